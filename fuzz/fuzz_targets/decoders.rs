//! Feeds bytes to every decoder of `abelian-crdts`, and what they accept to a replica.
//! The golden files in `crdts/tests/golden` are its seeds.

#![no_main]

#[path = "../../crdts/tests/it/document.rs"]
mod document;
#[allow(dead_code)]
#[path = "../../crdts/tests/it/untrusted.rs"]
mod untrusted;

use std::sync::LazyLock;

use abelian_crdts::Snapshot;

static BASES: LazyLock<[Snapshot<document::Doc>; 2]> =
    LazyLock::new(|| [1, 2].map(|changes| document::sample_replica(changes).snapshot()));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    untrusted::feed(&BASES[0], bytes);
    // A checksum stops nearly every mutation, so the payload is also tried in a sound frame.
    if let [_, _, _, _, format, kind, _, _, _, _, payload @ .., _, _, _, base] = bytes {
        untrusted::feed(&BASES[usize::from(base % 2)], &untrusted::frame_in(*format, *kind, payload));
    }
});
