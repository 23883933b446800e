//! Timing the `abelian` command, and other programs, from outside.

use std::error::Error;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

/// What a benchmark of commands gives.
pub type Outcome<T> = Result<T, Box<dyn Error>>;

/// The best of some runs of a command.
pub struct Timed {
    /// Until it began to print, in milliseconds.
    pub first_output: f64,
    /// Until it ended, in milliseconds.
    pub whole: f64,
    /// Its standard output.
    pub printed: String,
}

/// The command that `ABELIAN` names, or else the one that was built next to this program.
pub fn abelian() -> Outcome<Command> {
    let beside = std::env::current_exe()?.with_file_name("abelian");
    Ok(Command::new(std::env::var_os("ABELIAN").map_or(beside, PathBuf::from)))
}

/// The spec of each example. Its token file is beside it.
pub fn examples() -> Outcome<Vec<PathBuf>> {
    let folders = entries(&Path::new(env!("CARGO_MANIFEST_DIR")).join("../examples"))?;
    let specs =
        folders.iter().filter_map(|folder| Some(folder.join(folder.file_name()?).with_extension("mlw")));
    Ok(specs.filter(|spec| spec.exists()).collect())
}

/// What a folder holds, in order.
pub fn entries(folder: &Path) -> Outcome<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Outcome<Vec<_>>>()?;
    paths.sort();
    Ok(paths)
}

/// Runs a command so many times.
pub fn time(runs: usize, command: &mut Command) -> Outcome<Timed> {
    let mut best = Timed { first_output: f64::INFINITY, whole: f64::INFINITY, printed: String::new() };
    command.stdout(Stdio::piped()).stderr(Stdio::null());
    for _ in 0..runs {
        let start = Instant::now();
        let elapsed = || start.elapsed().as_secs_f64() * 1000.0;
        let mut child =
            command.spawn().map_err(|error| format!("cannot run {:?}: {error}", command.get_program()))?;
        let (mut output, mut printed) = (child.stdout.take().ok_or("no output")?, Vec::new());
        output.by_ref().take(1).read_to_end(&mut printed)?;
        best.first_output = best.first_output.min(elapsed());
        output.read_to_end(&mut printed)?;
        child.wait()?;
        (best.whole, best.printed) = (best.whole.min(elapsed()), String::from_utf8(printed)?);
    }
    Ok(best)
}
