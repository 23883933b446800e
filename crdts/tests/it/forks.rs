//! An identity that is resumed from backups of any age. Two replicas that meet must get an error exactly
//! when neither's history of it is the start of the other's.

use abelian_crdts::{AddWinsSet, CatchUp, Change, Error, Format, Replica, ReplicaId, Snapshot, Version};
use fastrand::Rng;

use crate::support::{refusal, through_json, through_postcard};

type Set = AddWinsSet<u8>;

const ID: ReplicaId = ReplicaId::new(1);
const REUSED: Error = Error::IdentityReused(ID);

/// A save, with a number for each write in it. No two writes have the same, however alike they are.
struct Backup {
    bytes: Vec<u8>,
    writes: Vec<usize>,
    last: Change<Set>,
}

/// Every save along a tree of histories. All writes insert one of two elements, so many are alike.
fn backups(random: &mut Rng, is_prepared: bool) -> Vec<Backup> {
    let mut backups = Vec::<Backup>::new();
    let empty = Replica::<Set>::new().save().unwrap();
    for _ in 0..6 {
        let from = backups.get(random.usize(backups.len().saturating_sub(4)..=backups.len()));
        let mut writes = from.map_or(Vec::new(), |backup| backup.writes.clone());
        let bytes = from.map_or(&empty, |backup| &backup.bytes);
        let mut replica =
            if is_prepared { Replica::load(bytes) } else { Replica::<Set>::resume(ID, bytes) }.unwrap();
        for _ in 0..random.usize(1..4) {
            let element = random.u8(..4) / 3;
            let last = if is_prepared {
                replica
                    .prepare(ID, |set| {
                        set.insert(element);
                        Ok::<_, Error>(())
                    })
                    .unwrap()
            } else {
                replica.update(|set| set.insert(element))
            };
            replica.receive(&last).unwrap();
            writes.push(backups.len());
            backups.push(Backup { bytes: replica.save().unwrap(), writes: writes.clone(), last });
        }
    }
    backups
}

#[test]
fn a_fork_is_an_error_on_every_path_and_a_restart_is_none() {
    let mut outcomes = [0; 2];
    for seed in 0..12 {
        let backups = backups(&mut Rng::with_seed(seed), seed % 3 == 0);
        for (ours, theirs) in backups.iter().flat_map(|a| backups.iter().map(move |b| (a, b))) {
            let is_fork = ours.writes.iter().zip(&theirs.writes).any(|(a, b)| a != b);
            let expected = if is_fork { Err(REUSED) } else { Ok(()) };
            let load = |backup: &Backup| Replica::<Set>::load(&backup.bytes).unwrap();
            let (version, snapshot) = (load(ours).version().clone(), load(theirs).snapshot());
            let (version, snapshot) = if seed % 4 == 0 {
                (through_json(&version), through_json(&snapshot))
            } else if seed % 4 == 1 {
                (through_postcard(&version), through_postcard(&snapshot))
            } else {
                let version = Version::from_bytes(&version.to_bytes().unwrap()).unwrap();
                (version, Snapshot::from_bytes(&snapshot.to_bytes().unwrap()).unwrap())
            };
            assert_eq!(load(theirs).changes_since(&version).map(drop), expected, "seed {seed}");
            assert_eq!(load(theirs).cheapest_since(&version).map(drop), expected, "seed {seed}");
            assert_eq!(load(ours).catch_up(&CatchUp::Snapshot(snapshot)).map(drop), expected, "seed {seed}");
            // A change from further ahead may wait for those that will show the fork.
            match load(ours).receive(&theirs.last) {
                Ok(receipt) => assert!(!is_fork || !receipt.missing.is_empty(), "seed {seed}"),
                Err(error) => assert_eq!(Err(error), expected, "seed {seed}"),
            }
            outcomes[usize::from(is_fork)] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 300), "{outcomes:?}");
}

/// A peer that holds a write which the identity has lost, and the identity after two more restarts.
fn twice_resumed() -> (Replica<Set>, Replica<Set>) {
    let (mut a, mut peer) = (Replica::<Set>::with_id(ID), Replica::new());
    peer.receive(&a.update(|set| set.insert(0))).unwrap();
    let mut saved = a.save().unwrap();
    peer.receive(&a.update(|set| set.insert(1))).unwrap();
    for element in [2, 3] {
        a = Replica::resume(ID, &saved).unwrap();
        let _ = a.update(|set| set.insert(element));
        saved = a.save().unwrap();
    }
    (peer, a)
}

#[test]
fn a_change_that_follows_the_lost_write_is_refused_after_later_restarts() {
    let (mut peer, mut a) = twice_resumed();
    let removal = peer.update(|set| set.remove(&1));
    assert_eq!(refusal(&mut a, |a| a.receive(&removal)), REUSED);
}

#[test]
fn a_replica_from_format_1_learns_the_earlier_runs_from_a_snapshot() {
    let (peer, a) = twice_resumed();
    let mut upgraded = Replica::<Set>::load(&a.save_in(Format::V1).unwrap()).unwrap();
    assert_eq!(upgraded.snapshot(), a.snapshot());
    assert_ne!(upgraded.save(), a.save());
    upgraded.merge(&a.snapshot()).unwrap();
    assert_eq!(upgraded.save(), a.save());
    assert_eq!(upgraded.changes_since(peer.version()), Err(REUSED));
}

#[test]
fn a_binary_format_keeps_the_earlier_runs_unless_format_1_is_asked_for() {
    let (peer, a) = twice_resumed();
    assert_eq!(through_postcard(&a).changes_since(peer.version()), Err(REUSED));
    assert_eq!(through_postcard(&a).save(), a.save());

    let framed = a.version().to_bytes_in(Format::V1).unwrap();
    let plain = postcard::to_allocvec(&Version::from_bytes(&framed).unwrap()).unwrap();
    assert_eq!((plain[0], &plain[..]), (1, &framed[10..framed.len() - 4]));
}
