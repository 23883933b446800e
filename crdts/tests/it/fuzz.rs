//! A short, seeded twin of the fuzz target `decoders`.

use abelian_crdts::Snapshot;

use crate::document::sample_replica;
use crate::golden::{GOLDEN, GOLDEN_2};
use crate::untrusted::{Fuzzed, feed, frame_in};

fn damage(payload: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let at = random.usize(..payload.len());
    match random.u8(..8) {
        0 => drop(payload.remove(at)),
        1 => payload.insert(at, random.u8(..)),
        2 => drop(payload.splice(at..=at, [0xff; 9].into_iter().chain([1]))),
        _ => payload[at] = random.u8(..4),
    }
}

/// Gives so many damaged copies of the messages to replicas that start from one of the bases.
pub fn feed_damaged<T: Fuzzed>(messages: &[&[u8]], bases: &[Snapshot<T>], rounds: u64) {
    let mut accepted = 0;
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        let bytes = messages[random.usize(..messages.len())];
        let mut payload = bytes[10..bytes.len() - 4].to_vec();
        (0..random.u8(1..3)).for_each(|_| damage(&mut payload, &mut random));
        let base = &bases[random.usize(..bases.len())];
        accepted += u64::from(feed(base, &frame_in(bytes[4], bytes[5], &payload)));
    }
    assert!((rounds / 20..rounds / 2).contains(&accepted), "{accepted} of {rounds} were accepted");
}

fn run(rounds: u64) {
    feed_damaged(
        &[GOLDEN, GOLDEN_2].concat(),
        &[1, 2].map(|changes| sample_replica(changes).snapshot()),
        rounds,
    );
}

#[test]
fn damaged_payloads_are_refused_or_harmless() {
    run(2_000);
}

#[test]
#[ignore = "takes minutes"]
fn long_damaged_payloads_are_refused_or_harmless() {
    run(300_000);
}
