//! The durable replica in real files: restarts, kills, copies and damage.

use std::io::{BufRead, BufReader};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Duration;
use std::{env, fs, thread};

use abelian_crdts::{
    AddWinsSet, CatchUp, Change, ChangeId, DurableReplica, Error, Format, MvRegister, Operations, Replica,
    Snapshot, Version,
};
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::own_types::{Balance, pay};
use crate::support::lacking;
use crate::values::{Lossy, Record, sample_record};

type Set = AddWinsSet<u64>;

fn scratch() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("replica");
    (folder, path)
}

fn open(path: &Path) -> DurableReplica<Set> {
    DurableReplica::open(path).unwrap()
}

fn insert(replica: &mut DurableReplica<Set>, element: u64) -> Change<Set> {
    replica.update(|set| set.insert(element)).unwrap()
}

#[test]
fn the_identity_the_log_and_the_waiting_changes_survive_a_restart() {
    let ((_folder, path), mut peer) = (scratch(), Replica::<Set>::new());
    let theirs = [1, 2, 3].map(|element| peer.update(|set| set.insert(element)));
    let mut a = open(&path);
    let (id, own) = (a.id(), insert(&mut a, 0));
    a.receive(&theirs[0]).and(a.receive(&theirs[2])).unwrap();
    assert_eq!(DurableReplica::<Set>::open(&path).err(), Some(Error::InUse(path.clone())));
    drop(a);

    let mut a = open(&path);
    assert_eq!((a.id(), a.was_restored(), a.waiting()), (id, false, 1));
    assert_eq!(lacking(&a, &Replica::new()), [own, theirs[0].clone()]);
    assert_eq!(a.receive(&theirs[1]).unwrap().applied, 2);
    assert_eq!(insert(&mut a, 4).id().replica(), id);
    peer.catch_up(&a.changes_since(peer.version()).unwrap()).unwrap();
    drop(a);
    assert_eq!(open(&path).save(), peer.save());
}

#[test]
fn the_log_survives_as_merging_and_compacting_left_it() {
    let ((_folder, path), mut peer, mut third) = (scratch(), Replica::<Set>::new(), Replica::new());
    let mut a = open(&path);
    let own = insert(&mut a, 0);
    a.receive(&peer.update(|set| set.insert(1))).unwrap();
    let _ = peer.update(|set| set.insert(2));
    a.merge(&peer.snapshot()).and(third.merge(&peer.snapshot())).unwrap();
    let later = peer.update(|set| set.insert(3));
    a.receive(&later).unwrap();
    drop(a);

    let mut a = open(&path);
    assert_eq!(lacking(&a, &third), [own, later]);
    assert_eq!(a.changes_since(&Version::default()), Ok(CatchUp::Snapshot(a.snapshot())));
    a.compact().unwrap();
    drop(a);
    let a = open(&path);
    assert_eq!((a.log_size(), a.state().len()), (0, 4));
}

#[test]
fn a_transaction_that_fails_or_panics_leaves_no_trace() {
    let (_folder, path) = scratch();
    let mut a = open(&path);
    let (first, before) = (insert(&mut a, 0), a.save());
    let write = |replica: &mut Replica<Set>| [1, 2].map(|element| replica.update(|set| set.insert(element)));
    let mut leaked = Vec::new();
    let result = a.transact(|replica| {
        leaked.extend(write(replica));
        replica.compact();
        Err::<(), _>(Error::Overflow)
    });
    let panicking = |replica: &mut Replica<Set>| -> Result<(), Error> {
        std::panic::resume_unwind(Box::new(write(replica)));
    };
    assert!(result.is_err() && catch_unwind(AssertUnwindSafe(|| a.transact(panicking))).is_err());
    assert_eq!((a.save(), lacking(&a, &Replica::new())), (before, vec![first.clone()]));

    let second = insert(&mut a, 1);
    assert_eq!(a.receive(&leaked[1]), Err(Error::IdentityReused(a.id())));
    drop(a);
    assert_eq!(lacking(&open(&path), &Replica::new()), [first, second]);
}

#[test]
fn a_value_that_cannot_be_stored_does_not_wedge_it() {
    let (_folder, path) = scratch();
    let mut a = DurableReplica::<MvRegister<Lossy>>::open(&path).unwrap();
    let [lossy, sound] = [1, 0].map(|lost| Lossy { reading: 1.0, lost });
    let mut peer = Replica::<MvRegister<Lossy>>::new();
    let change = peer.update(|register| register.set(lossy.clone()));
    let results = [
        a.update(|register| register.set(lossy)).map(drop),
        a.receive(&change).map(drop),
        a.merge(&peer.snapshot()).map(drop),
    ];
    assert!(results.iter().all(|result| matches!(result, Err(Error::Unstorable(_)))), "{results:?}");
    assert_eq!(a.update(|register| register.set(sound.clone())).unwrap().id().seq(), 1);
    drop(a);
    assert!(DurableReplica::<MvRegister<Lossy>>::open(&path).unwrap().state().values().eq([&sound]));
}

#[test]
fn a_state_that_cannot_be_stored_is_kept_by_its_changes() {
    #[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
    struct Length {
        #[serde(skip)]
        bytes: usize,
    }

    impl Operations for Length {
        type Op = String;

        fn apply(&mut self, text: &String, _: ChangeId) -> Result<(), Error> {
            self.bytes += text.len();
            Ok(())
        }
    }

    let (_folder, path) = scratch();
    for total in [200_000, 400_000, 600_000] {
        let mut a = DurableReplica::<Length>::open(&path).unwrap();
        a.set_log_limit(0);
        assert!(matches!(a.try_update(|length| length.apply("x".into())), Err(Error::Unstorable(_))));
        let unchecked = Replica::<Length>::new().try_update(|length| length.apply("x".repeat(200_000)));
        a.receive(&unchecked.unwrap()).unwrap();
        assert!(a.state().bytes == total && matches!(a.save(), Err(Error::Unstorable(_))));
    }
}

#[test]
fn a_saved_replica_can_be_moved_into_a_file() {
    let ((_folder, path), mut old) = (scratch(), Replica::<Balance>::new());
    let changes = [pay(&mut old, 1), pay(&mut old, 2)];
    let import =
        |replica: &mut Replica<Balance>| Replica::resume(old.id(), &old.save()?).map(|it| *replica = it);
    DurableReplica::open(&path).unwrap().transact(import).unwrap();
    let moved = DurableReplica::<Balance>::open(&path).unwrap();
    assert_eq!((moved.id(), lacking(&moved, &Replica::new())), (old.id(), changes.into()));
}

#[test]
fn a_copy_takes_a_fresh_identity_and_a_renamed_file_keeps_its_own() {
    let (_folder, path) = scratch();
    let id = insert(&mut open(&path), 1).id().replica();
    let [copy, renamed] = ["copy", "renamed"].map(|extension| path.with_extension(extension));
    fs::copy(&path, &copy).and(fs::rename(&path, &renamed)).unwrap();
    let (copied, moved) = (open(&copy), open(&renamed));
    assert_eq!(
        [&copied, &moved].map(|it| (it.was_restored(), it.id() == id)),
        [(true, false), (false, true)]
    );
    assert_eq!(copied.snapshot(), moved.snapshot());

    let fresh = copied.id();
    drop(copied);
    assert_eq!(open(&copy).id(), fresh);
}

/// A file that has been overwritten with its backup, a peer that holds the two lost changes, and those.
fn set_back(path: &Path) -> (DurableReplica<Set>, Replica<Set>, [Change<Set>; 2]) {
    let mut peer = Replica::new();
    peer.receive(&insert(&mut open(path), 0)).unwrap();
    let backup = fs::read(path).unwrap();
    let lost = [1, 2].map(|element| insert(&mut open(path), element));
    peer.catch_up(&CatchUp::Changes(lost.to_vec())).unwrap();
    fs::write(path, backup).unwrap();
    (open(path), peer, lost)
}

#[test]
fn a_file_that_was_set_back_is_noticed_on_meeting_a_peer_that_has_seen_more() {
    for way in 0..6 {
        let (_folder, path) = scratch();
        let (mut a, mut peer, lost) = set_back(&path);
        assert!(!a.was_restored());
        match way {
            0 => drop(a.changes_since(peer.version()).unwrap()),
            1 => drop(a.merge(&peer.snapshot()).unwrap()),
            2 | 3 => drop(a.receive(&lost[way - 2]).unwrap()),
            4 => drop(
                a.merge(&Snapshot::from_bytes(&peer.snapshot().to_bytes_in(Format::V1).unwrap()).unwrap())
                    .unwrap(),
            ),
            _ => {
                a.cheapest_since(peer.version()).unwrap();
                drop(a);
                a = open(&path);
            }
        }
        assert!(a.was_restored(), "way {way}");
        let change = insert(&mut a, 3);
        assert_ne!(change.id().replica(), lost[0].id().replica());
        peer.catch_up(&a.changes_since(peer.version()).unwrap()).unwrap();
        drop(a);
        assert_eq!((open(&path).id(), peer.state().len()), (change.id().replica(), 4));
    }
}

#[test]
fn a_file_that_was_set_back_and_written_to_recovers_both_sides() {
    let (_folder, path) = scratch();
    let (mut a, mut peer, _) = set_back(&path);
    let (backup, _) = (a.snapshot(), insert(&mut a, 3));
    assert_eq!(a.changes_since(peer.version()), Err(Error::IdentityReused(a.id())));
    a.transact(|replica| replica.merge_fork(&peer.snapshot(), &backup)).unwrap();
    drop(a);

    let mut a = open(&path);
    let _ = insert(&mut a, 4);
    peer.catch_up(&a.changes_since(peer.version()).unwrap()).unwrap();
    assert!(peer.state().iter().eq(&[0, 1, 2, 3, 4]) && peer.save() == a.save());
}

#[test]
fn a_damaged_file_is_refused_or_unharmed() {
    let (_folder, path) = scratch();
    let mut a = open(&path);
    (0..30).for_each(|element| drop(insert(&mut a, element)));
    let snapshot = a.snapshot();
    drop(a);
    assert!(matches!(DurableReplica::<Record>::open(&path), Err(Error::UnknownField(_) | Error::Invalid(_))));

    let (whole, mut random, mut refused) = (fs::read(&path).unwrap(), fastrand::Rng::with_seed(1), 0);
    let used: Vec<_> = (0..whole.len()).filter(|&at| whole[at] != 0 && whole[at] != 0xff).collect();
    for round in 0..40 {
        let (mut bytes, at) = (whole.clone(), used[random.usize(..used.len())]);
        if round % 8 == 0 {
            bytes.truncate(at + 1)
        } else {
            bytes[at] ^= 1 << random.u8(..8)
        }
        fs::write(&path, bytes).unwrap();
        match DurableReplica::<Set>::open(&path) {
            Ok(a) => assert_eq!(a.snapshot(), snapshot, "round {round}"),
            Err(_) => refused += 1,
        }
    }
    assert!(refused > 5, "{refused}");

    fs::write(&path, "some notes").unwrap();
    assert!(matches!(DurableReplica::<Set>::open(&path), Err(Error::Storage(_))));
    assert_eq!(fs::read(&path).unwrap(), b"some notes");
}

/// It has the first change in its checkpoint alone, the second also in the log, the third after the
/// checkpoint, and the last two waiting.
#[test]
fn a_golden_file_is_read() {
    let (_folder, path) = scratch();
    let (expected, changes) = sample_record();
    fs::write(&path, include_bytes!("../golden/format-2/durable.bin")).unwrap();
    let (mut a, mut peer) = (DurableReplica::<Record>::open(&path).unwrap(), Replica::new());
    assert_eq!(
        a.receive(&changes[3]).and(peer.receive(&changes[0])).map(|_| a.snapshot()),
        Ok(expected.snapshot())
    );
    assert_eq!(lacking(&a, &peer), changes[1..]);
}

/// Set in the process that is killed, to the file that it writes.
const VICTIM: &str = "ABELIAN_KILLED_REPLICA";

/// Inserts 0, 1, 2 and so on, and prints each change's id once it is acknowledged.
fn write_until_killed(path: &Path) -> ! {
    println!("\nopening");
    let mut replica = open(path);
    loop {
        let count = replica.state().len() as u64;
        println!("stored {}", insert(&mut replica, count).id());
        if count % 5 == 4 {
            replica.compact().unwrap();
        }
    }
}

#[test]
fn an_acknowledged_update_survives_a_kill_at_any_point() {
    if let Some(path) = env::var_os(VICTIM) {
        write_until_killed(path.as_ref());
    }
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let mut acknowledged = Vec::new();
    for round in 0..40 {
        // Each file is killed four times: about when it is created, written, repaired, and written again.
        let path = folder.path().join((round / 4).to_string());
        let mut victim = Command::new(env::current_exe().unwrap())
            .args(["--exact", "durable::an_acknowledged_update_survives_a_kill_at_any_point", "--nocapture"])
            .env(VICTIM, &path)
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(victim.stdout.take().unwrap()).lines().map(Result::unwrap);
        assert!(lines.any(|line| line == "opening"));
        let awaited = if round % 2 == 0 { 0 } else { random.usize(1..8) };
        acknowledged.extend(lines.by_ref().take(awaited));
        thread::sleep(Duration::from_micros(random.u64(..30_000)));
        victim.kill().and(victim.wait()).unwrap();
        acknowledged.extend(lines);
        if round % 4 == 3 {
            let replica = open(&path);
            let count = replica.version().get(replica.id());
            assert!(replica.state().iter().copied().eq(0..count) && !replica.was_restored());
            let stored: Vec<_> = (1..=count).map(|seq| format!("stored {}:{seq}", replica.id())).collect();
            let mut stored = stored.iter();
            assert!(
                acknowledged.len() >= 2 && acknowledged.drain(..).all(|line| stored.any(|it| *it == line))
            );
        }
    }
}
