//! No text makes the spec's parser panic, or any pass after it that needs no solver.

#![no_main]

use abelian_spec::{Application, Loader, Tokens};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let program = Loader::new()
        .with_library(abelian_crdts::specs::ALL)
        .load_text("fuzz.mlw", &String::from_utf8_lossy(bytes));
    let printed = program.and_then(Application::new).and_then(|application| {
        application.strongest_postconditions(None)?;
        application.export_why3(&Tokens::default())
    });
    if let Err(error) = printed {
        assert!(error.render(false).starts_with("error: "));
    }
});
