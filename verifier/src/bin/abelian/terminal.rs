//! Standard output and standard error: colour, width, progress and closed pipes.

use std::io::{ErrorKind, Write};
use std::time::Duration;

use abelian_verifier::TextStyle;
use anstream::{AutoStream, ColorChoice};
use indicatif::{ProgressBar, ProgressStyle};

/// A run that ends sooner shows no progress.
const PATIENCE: Duration = Duration::from_millis(300);

pub fn text_style() -> TextStyle {
    let style =
        TextStyle::default().with_colour(AutoStream::choice(&std::io::stdout()) != ColorChoice::Never);
    console::Term::stdout().size_checked().map_or(style, |(_, columns)| style.with_width(columns.into()))
}

pub fn errors_have_colour() -> bool {
    AutoStream::choice(&std::io::stderr()) != ColorChoice::Never
}

/// A reader that has gone away is no error.
pub fn print(text: &str) -> std::io::Result<()> {
    let mut output = std::io::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        other => other,
    }
}

pub fn complain(text: &str) {
    // There is nowhere left to report a failure to.
    let _ = writeln!(std::io::stderr(), "{}", text.trim_end());
}

/// A count of goals on standard error, if that is a terminal. It is wiped when dropped.
pub struct Progress(ProgressBar);

impl Progress {
    pub fn new() -> Progress {
        let style = ProgressStyle::with_template("{bar:30} {pos} of {len} goals, {elapsed}");
        Progress(ProgressBar::new(0).with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())))
    }

    /// Hides the count while something else is printed.
    pub fn suspend<T>(&self, print: impl FnOnce() -> T) -> T {
        // Suspending draws the bar afterwards, even if it was not yet due.
        if self.0.position() == 0 { print() } else { self.0.suspend(print) }
    }

    pub fn reporter(&self) -> impl Fn(usize, usize) + Send + Sync + use<> {
        let bar = self.0.clone();
        move |decided, known| {
            if bar.elapsed() > PATIENCE {
                bar.set_length(known as u64);
                bar.set_position(decided as u64);
            }
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.finish_and_clear();
    }
}
