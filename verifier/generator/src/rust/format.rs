//! Laying out the module.

use std::io::Write;
use std::path::Path;
use std::process::{Command, Stdio};

/// The code as `rustfmt` lays it out with the settings that hold in a folder; none if it is not installed.
pub(crate) fn by_rustfmt(code: &str, folder: &Path) -> Option<String> {
    let mut rustfmt = Command::new("rustfmt");
    rustfmt.args(["--edition", "2024"]).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
    let mut child = if folder.is_dir() { rustfmt.current_dir(folder) } else { &mut rustfmt }.spawn().ok()?;
    // It reads all of its input before it writes, so neither side waits for the other.
    let written = child.stdin.take()?.write_all(code.as_bytes());
    let output = child.wait_with_output().ok()?;
    String::from_utf8(output.stdout)
        .ok()
        .filter(|code| written.is_ok() && output.status.success() && !code.is_empty())
}

/// The code with each line indented by the braces around it. A line that has an indent keeps that too.
pub(super) fn indented(code: &str) -> String {
    let (mut depth, mut text) = (0_usize, String::new());
    let mut is_in_string = false;
    for line in code.lines() {
        let is_prose = is_in_string || line.starts_with("//") || line.starts_with(' ');
        let is_macro = line.starts_with("store_") || line == "} }";
        depth = depth.saturating_sub(usize::from(!is_prose && !is_macro && line.starts_with('}')));
        // A block that turned out to be empty leaves a blank line behind.
        if line.is_empty() && text.ends_with("{\n") {
            continue;
        }
        let indent = if line.is_empty() || is_in_string { 0 } else { 4 * depth };
        text += &format!("{:indent$}{line}\n", "");
        depth += usize::from(!is_prose && !is_macro && line.ends_with('{'));
        is_in_string = line.ends_with("\"\\") || (is_in_string && line != "\";");
    }
    text
}
