//! No text makes the parser of token files panic, and a file that it accepts prints as it reads.

#![no_main]

use abelian_spec::TokenFile;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match TokenFile::parse("fuzz.tokens", &String::from_utf8_lossy(bytes)) {
        Ok(file) => {
            assert_eq!(TokenFile::parse("printed", &file.to_string()).unwrap().canonical(), file.canonical())
        }
        Err(error) => assert!(error.render(false).starts_with("error: ")),
    }
});
