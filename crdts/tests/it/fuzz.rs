//! A short, seeded twin of the fuzz target `decoders`.

use crate::document::sample_replica;
use crate::golden::{GOLDEN, GOLDEN_2};
use crate::untrusted::{feed, frame_in};

pub fn damage(payload: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let at = random.usize(..payload.len());
    match random.u8(..8) {
        0 => drop(payload.remove(at)),
        1 => payload.insert(at, random.u8(..)),
        2 => drop(payload.splice(at..=at, [0xff; 9].into_iter().chain([1]))),
        _ => payload[at] = random.u8(..4),
    }
}

fn run(rounds: u64) {
    let bases = [1, 2].map(|changes| sample_replica(changes).snapshot());
    let mut accepted = 0;
    for seed in 0..rounds {
        let mut random = fastrand::Rng::with_seed(seed);
        let bytes = [GOLDEN, GOLDEN_2][random.usize(..2)][random.usize(..GOLDEN.len())];
        let mut payload = bytes[10..bytes.len() - 4].to_vec();
        (0..random.u8(1..3)).for_each(|_| damage(&mut payload, &mut random));
        accepted += u64::from(feed(&bases[random.usize(..2)], &frame_in(bytes[4], bytes[5], &payload)));
    }
    assert!((rounds / 20..rounds / 2).contains(&accepted), "{accepted} of {rounds} were accepted");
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
