//! The stored forms: they stay as they are, and damage to them is refused or harmless.

use abelian_crdts::{Change, Error, Replica, Text, Version};
use serde_json::json;

use crate::fuzz::feed_damaged;
use crate::page::{Page, replica, sample_changes, sample_replica};
use crate::support::{forge, refusal, to_json};

#[test]
fn golden_bytes_are_written_and_read() {
    let (saved, change) =
        (include_bytes!("../../golden/ordered.bin"), include_bytes!("../../golden/ordered_change.bin"));
    assert_eq!(sample_replica(3).save().unwrap(), saved);
    assert_eq!(Replica::<Page>::load(saved).unwrap().state(), sample_replica(3).state());
    assert_eq!(sample_changes()[1].to_bytes().unwrap(), change);
    assert_eq!(Change::from_bytes(change).unwrap(), sample_changes()[1]);
}

#[test]
fn places_that_do_not_fit_together_are_refused() {
    let read = |chains: &[u64], removed: &[u32], text: &str| {
        let other = json!({ "id": "2", "chains": [4 + 2, 1, 0], "removed": [0, 1] });
        let places = json!([{ "id": "1", "chains": chains, "removed": removed }, other]);
        serde_json::from_value::<Text>(json!({ "places": places, "text": text }))
            .map(|text| text.to_string())
            .ok()
    };
    assert_eq!(read(&[3 * 4 + 2, 0, 4 + 1, 2], &[2, 1], "axb").as_deref(), Some("axb"));
    let refused = [
        ("a circle", read(&[4 + 2, 2, 0], &[], "a")),
        ("its own parent", read(&[4, 0], &[], "a")),
        ("no such parent", read(&[4 + 2, 2, 1], &[], "a")),
        ("left of the root", read(&[4 + 3, 0], &[], "a")),
        ("an empty chain", read(&[2, 0, 4 + 2, 0], &[], "a")),
        ("too little text", read(&[u64::from(u32::MAX) * 4 + 2, 0], &[], "a")),
        ("too much text", read(&[4 + 2, 0], &[], "ab")),
        ("too much removed", read(&[4 + 2, 0], &[1, 1], "a")),
    ];
    assert!(refused.iter().all(|(_, text)| text.is_none()), "{refused:?}");
}

#[test]
fn a_change_that_fails_half_way_is_taken_back() {
    let ([_, change, _], mut b) = (sample_changes(), sample_replica(1));
    let unknown = json!({ "author": "1", "number": 99 });
    let faults = [
        ("/delta/text/1/Remove/0", unknown.clone()),
        ("/delta/text/1/Remove/1", json!(u32::MAX)),
        ("/delta/text/0/Insert/1", json!("")),
        ("/delta/list/0/Move/item", unknown.clone()),
        ("/delta/list/0/Move/moves", json!(2)),
        ("/delta/tree/0/time", json!(u64::MAX)),
        ("/delta/tree/1/time", json!(4)),
        ("/delta/tree/0/to", json!({ "Top": { "After": unknown } })),
        ("/delta/tree/0/to", json!({ "Under": [2, "Start"] })),
        ("/delta/tree/0/to", json!({ "Withdrawn": [[2, "1"], [1, "1"]] })),
    ];
    for (pointer, part) in faults {
        let forged = forge(&change, pointer, part).unwrap();
        assert!(matches!(refusal(&mut b, |b| b.receive(&forged)), Error::Invalid(_)), "{}", to_json(&forged));
    }
    b.receive(&change).unwrap();
    assert_eq!(b.state(), sample_replica(2).state());
}

fn run(rounds: u64) {
    let [_, second, third] = sample_changes();
    let mut other = replica(4);
    other.merge(&sample_replica(1).snapshot()).and(other.receive(&third)).unwrap();
    let catch_up = sample_replica(3).changes_since(&Version::default()).unwrap();
    let messages = [
        second.to_bytes(),
        third.to_bytes(),
        other.snapshot().to_bytes(),
        sample_replica(3).save(),
        catch_up.to_bytes(),
    ]
    .map(Result::unwrap);
    let bases = [1, 2].map(|changes| sample_replica(changes).snapshot());
    feed_damaged(&messages.each_ref().map(Vec::as_slice), &bases, rounds);
}

#[test]
fn damaged_payloads_are_refused_or_harmless() {
    run(2_000);
}

#[test]
#[ignore = "takes minutes"]
fn long_damaged_payloads_are_refused_or_harmless() {
    run(200_000);
}
