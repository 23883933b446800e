//! Like `decoders`, for a state of `Text`, `List` and `Tree`. Its seeds are `crdts/tests/golden/ordered*`.

#![no_main]

#[path = "../../crdts/tests/it/page.rs"]
mod page;
#[allow(dead_code)]
#[path = "../../crdts/tests/it/untrusted.rs"]
mod untrusted;

use std::sync::LazyLock;

use abelian_crdts::Snapshot;

static BASES: LazyLock<[Snapshot<page::Page>; 2]> =
    LazyLock::new(|| [1, 2].map(|changes| page::sample_replica(changes).snapshot()));

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let [_, _, _, _, format, kind, _, _, _, _, payload @ .., _, _, _, base] = bytes {
        untrusted::feed(&BASES[usize::from(base % 2)], &untrusted::frame_in(*format, *kind, payload));
    }
});
