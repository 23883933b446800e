//! `abelian generate` and `abelian new` as commands. What they generate is tested in `generator/trials`,
//! and `scripts/check-new` builds a package.

use std::fs;

use crate::support::{Folder, read};

const TILL: &str = "type till [@state] = { mutable cash : int } invariant { cash >= 0 }
let put (n : int) (t : till) requires { n > 0 } = t.cash <- t.cash + n
let take (n : int) (t : till) requires { 0 < n <= t.cash } = t.cash <- t.cash - n
";
const TOKENS: &str = "token take taking\ntaking conflicts taking\n";

/// What the command says on the standard error, given that it prints nothing and exits with `code`.
#[track_caller]
fn complaint(folder: &Folder, arguments: &str, code: i32) -> String {
    let output = folder.command(arguments).output().unwrap();
    let errors = String::from_utf8(output.stderr).unwrap();
    assert_eq!((output.status.code(), output.stdout.len()), (Some(code), 0), "{errors}");
    errors
}

#[test]
fn nothing_is_written_unless_all_is_proved_and_can_run() {
    let open = format!(
        "constant fee : int  axiom paid : fee > 0\n{}",
        TILL.replace("t.cash + n", "t.cash + n + fee")
    );
    let folder = Folder::with(&[("till.mlw", TILL), ("till.tokens", TOKENS), ("open.mlw", &open)]);
    assert!(
        complaint(&folder, "generate till.mlw --output till.rs", 1).contains("take and take are unstable")
    );
    assert!(complaint(&folder, "new till --spec till.mlw", 1).contains("take and take are unstable"));
    assert!(complaint(&folder, "new till --spec open.mlw --tokens till.tokens", 2).contains("open.mlw:1"));
    assert!(complaint(&folder, "new 7up", 2).contains("cannot name a package"));
    assert!(complaint(&folder, "new till --path .", 2).contains("not a checkout"));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 3);
    assert!(folder.output("generate till.mlw --tokens till.tokens", 0).contains("pub fn issue("));
}

#[test]
fn a_printed_module_names_a_command_that_checks_its_stored_data() {
    let folder = Folder::with(&[("till.mlw", TILL), ("t", TOKENS)]);
    let module = folder.output("generate till.mlw --tokens t", 0);
    assert!(module.contains("//! abelian generate till.mlw --tokens t --output THIS_FILE"));
    assert!(
        module.contains("\"abelian generate till.mlw --tokens t --output \",") && module.contains("file!()")
    );
}

#[test]
fn a_module_is_not_replaced_by_one_that_would_not_read_its_data() {
    let (grown, renamed) =
        (TILL.replace("mutable cash", "mutable open : bool; mutable cash"), TILL.replace("cash", "coins"));
    let files =
        [("a.mlw", TILL), ("b.mlw", &grown), ("c.mlw", &renamed), ("t", TOKENS), ("mine.rs", "fn main() {}")];
    let folder = Folder::with(&files);
    let module = || fs::read_to_string(folder.path().join("till.rs")).unwrap();
    folder.output("generate a.mlw --tokens t --output till.rs", 0);
    folder.output("generate b.mlw --tokens t --output till.rs", 0);
    assert!(
        complaint(&folder, "generate c.mlw --tokens t --output till.rs", 2)
            .contains("field cash: would be gone")
    );
    assert!(module().contains("abelian generate b.mlw --tokens t --output till.rs"));
    folder.output("generate c.mlw --tokens t --output till.rs --force", 0);
    assert!(module().contains("coins"));
    assert!(
        complaint(&folder, "generate a.mlw --tokens t --output mine.rs", 2)
            .contains("not a generated module")
    );
}

#[test]
fn a_package_has_the_files_of_its_spec_and_the_module_that_its_command_generates() {
    let spec = format!("use int.Int, Limits\n{}", TILL.replace("n > 0", "n > least"));
    let folder =
        Folder::with(&[("till.mlw", &spec), ("Limits.mlw", "constant least : int = 5"), ("t", TOKENS)]);
    folder.output("new my-till --spec till.mlw --tokens t --git file:///abelian", 0);
    let file = |path: &str| fs::read_to_string(folder.path().join("my-till").join(path)).unwrap();
    assert!(file("Cargo.toml").contains("abelian-crdts = { git = \"file:///abelian\", features"));
    assert!(file("src/main.rs").contains("use my_till::"));
    let mut again =
        folder.command("generate spec/till.mlw --tokens spec/till.tokens --output src/generated.rs");
    let before = file("src/generated.rs");
    assert!(again.current_dir(folder.path().join("my-till")).status().unwrap().success());
    assert_eq!(file("src/generated.rs"), before);
    assert!(complaint(&folder, "new my-till", 2).contains("is not empty"));
}

#[test]
fn the_room_service_is_what_the_generator_writes_now() {
    let mut command = Folder::with(&[]).command("generate rooms/rooms.mlw --tokens rooms/rooms.tokens");
    let printed = command.current_dir(crate::support::repository().join("examples")).output().unwrap().stdout;
    // Versions of rustfmt break lines in different places.
    let words = |module: &str| {
        // A module that is printed does not know its file's name.
        let named = module.replace("THIS_FILE", "src/rooms.rs").replace("file!()", "src/rooms.rs");
        named.replace("concat!", "").replace(|it: char| !it.is_alphanumeric(), "")
    };
    assert!(
        words(&String::from_utf8(printed).unwrap()) == words(&read("examples/src/rooms.rs")),
        "run the command in its header"
    );
}
