//! Says how to install Z3 if it is missing, which the linker's own error does not.

use std::env;
use std::path::Path;
use std::process::{Command, Stdio};

fn main() {
    println!("cargo::rerun-if-env-changed=Z3_LIBRARY_PATH_OVERRIDE");
    let is_elsewhere = ["CARGO_FEATURE_VENDORED_Z3", "Z3_LIBRARY_PATH_OVERRIDE", "DOCS_RS"].map(env::var_os);
    let is_native_linux = cfg!(target_os = "linux") && env::var("HOST") == env::var("TARGET");
    if is_native_linux
        && is_elsewhere.iter().all(Option::is_none)
        && !pkg_config_has_z3()
        && linker_lacks_z3()
    {
        println!(
            "cargo::error=Z3's library is missing. On Debian or Ubuntu run `sudo apt-get install libz3-dev g++`; \
             or build Z3 from source with `--features vendored-z3`; or set Z3_LIBRARY_PATH_OVERRIDE to its folder."
        );
    }
}

fn pkg_config_has_z3() -> bool {
    Command::new("pkg-config").args(["--exists", "z3"]).status().is_ok_and(|status| status.success())
}

/// False if there is any doubt, so that an unusual toolchain gets its own chance.
fn linker_lacks_z3() -> bool {
    let Some(folder) = env::var_os("OUT_DIR") else { return false };
    let links = |libraries: &[&str]| {
        let mut linker = Command::new("cc");
        linker.args(["-shared", "-x", "c", "/dev/null", "-o"]).arg(Path::new(&folder).join("probe.so"));
        linker.args(libraries).stderr(Stdio::null()).status().is_ok_and(|status| status.success())
    };
    !links(&["-lz3"])
        && links(&[])
        && !env::var("CARGO_ENCODED_RUSTFLAGS").is_ok_and(|flags| flags.contains("-L"))
}
