//! Changes that are packed one after another, on a connection or in a catch-up.

use abelian_crdts::{CatchUp, Change, Decoder, Encoder, Error};
use fastrand::Rng;

use crate::document::{Doc, replica};
use crate::support::{edit_at, insert};

/// The changes of ten authors who hear of each other late, with a few left out or out of order.
pub fn tangled_changes(seed: u64, count: usize) -> Vec<Change<Doc>> {
    let mut random = Rng::with_seed(seed);
    let mut replicas: Vec<_> = (1..=10).map(|n| replica(n << 56)).collect();
    let mut changes = Vec::new();
    for _ in 0..count {
        let most = random.usize(1..=replicas.len());
        let replica = &mut replicas[random.usize(..most)];
        for change in &changes[..changes.len().saturating_sub(random.usize(..5).pow(2))] {
            replica.receive(change).unwrap();
        }
        let x = random.u8(..4);
        changes.push(if random.bool() {
            insert(replica, x)
        } else {
            edit_at(replica, x, |it| it.last().set(x))
        });
    }
    changes.retain(|_| random.u8(..8) > 0);
    for _ in 0..3 {
        let [a, b] = [(); 2].map(|()| random.usize(..changes.len()));
        changes.swap(a, b);
    }
    changes
}

#[test]
fn any_changes_in_any_order_come_through() {
    for seed in 0..20 {
        let changes = tangled_changes(seed, 80);
        let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
        for change in changes.iter().chain(&changes[..5]) {
            assert_eq!(decoder.decode(&encoder.encode(change).unwrap()).as_ref(), Ok(change));
        }
        let answer = CatchUp::Changes(changes);
        assert_eq!(CatchUp::from_bytes(&answer.to_bytes().unwrap()), Ok(answer));
    }
}

#[test]
fn a_change_can_name_one_from_long_ago_or_many_at_once() {
    let (mut a, mut all) = (replica(1), replica(2));
    let mut changes: Vec<_> = (0..600).map(|_| a.update(|_| ())).collect();
    let mut follower = replica(3);
    for index in 0..600 {
        follower.receive(&changes[index]).unwrap();
        changes.push(follower.update(|_| ()));
    }
    (10..30).for_each(|id| drop(all.receive(&insert(&mut replica(id), 1)).unwrap()));
    changes.push(all.update(|_| ()));
    let answer = CatchUp::Changes(changes);
    assert_eq!(CatchUp::from_bytes(&answer.to_bytes().unwrap()), Ok(answer));
}

#[test]
fn a_message_that_is_damaged_lost_or_repeated_is_refused() {
    let (changes, mut encoder, mut decoder) = (tangled_changes(1, 9), Encoder::new(), Decoder::<Doc>::new());
    let messages: Vec<_> = changes.iter().map(|change| encoder.encode(change).unwrap()).collect();
    assert!(matches!(decoder.decode(&messages[1]), Err(Error::WrongKind { .. })));
    assert_eq!(decoder.decode(b"ABEL\x03\x06..."), Err(Error::UnsupportedFormat(3)));
    assert_eq!(decoder.decode(&messages[0]).as_ref(), Ok(&changes[0]));
    for wrong in [&messages[0], &messages[2]] {
        assert_eq!(decoder.decode(wrong), Err(Error::Corrupt));
    }
    for bit in 0..8 * messages[1].len() {
        let mut damaged = messages[1].clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        assert_eq!(decoder.decode(&damaged), Err(Error::Corrupt));
        assert!(decoder.decode(&messages[1][..bit / 8]).is_err());
    }
    assert_eq!(decoder.decode(&messages[1]).as_ref(), Ok(&changes[1]));
}
