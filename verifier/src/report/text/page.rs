//! Lines of text, wrapped and coloured.

use anstyle::{AnsiColor, Style};
use itertools::Itertools;

pub(crate) const GOOD: Style = AnsiColor::Green.on_default();
pub(crate) const BAD: Style = AnsiColor::Red.on_default().bold();
pub(crate) const DOUBT: Style = AnsiColor::Yellow.on_default().bold();
pub(crate) const DIM: Style = Style::new().dimmed();
pub(crate) const STRONG: Style = Style::new().bold();

/// How text is laid out. The default is 80 columns without colour.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct TextStyle {
    width: usize,
    colour: bool,
}

impl Default for TextStyle {
    fn default() -> TextStyle {
        TextStyle { width: 80, colour: false }
    }
}

impl TextStyle {
    /// Sets the number of columns.
    #[must_use]
    pub fn with_width(self, width: usize) -> TextStyle {
        TextStyle { width, ..self }
    }

    /// Sets whether to use ANSI colours.
    #[must_use]
    pub fn with_colour(self, colour: bool) -> TextStyle {
        TextStyle { colour, ..self }
    }
}

/// Text as it is written.
pub(crate) struct Page {
    pub(crate) text: String,
    pub(crate) width: usize,
    colour: bool,
}

impl Page {
    pub(crate) fn new(style: TextStyle) -> Page {
        Page { text: String::new(), width: style.width, colour: style.colour }
    }

    pub(crate) fn paint(&self, style: Style, text: &str) -> String {
        if self.colour { format!("{style}{text}{style:#}") } else { text.to_owned() }
    }

    pub(crate) fn line(&mut self, line: impl AsRef<str>) {
        self.text.push_str(line.as_ref().trim_end_matches(' '));
        self.text.push('\n');
    }

    /// Items after a label, going on under the first where a line is full.
    pub(crate) fn wrapped(&mut self, label: &str, items: &[impl AsRef<str>], separator: &str) {
        let (indent, mut line) = (" ".repeat(label.chars().count()), label.to_owned());
        for (position, item) in items.iter().enumerate() {
            if position > 0 {
                line.push_str(separator);
                if line.chars().count() + item.as_ref().chars().count() >= self.width {
                    self.line(std::mem::replace(&mut line, indent.clone()));
                }
            }
            line.push_str(item.as_ref());
        }
        self.line(line);
    }

    pub(crate) fn paragraph(&mut self, label: &str, text: &str) {
        self.wrapped(label, &text.split(' ').collect_vec(), " ");
    }
}
