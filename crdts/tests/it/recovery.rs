//! Merging the two sides of a fork.

use abelian_crdts::{CatchUp, ChangeId, Error, Replica, ReplicaId, Snapshot};
use fastrand::Rng;

use crate::document::{Doc, replica};
use crate::oracle::{Action, read};
use crate::own_types::{Balance, pay};
use crate::support::{elements, insert, refusal};

const ID: ReplicaId = ReplicaId::new(1);

fn resume(id: ReplicaId, from: &Replica<Doc>) -> Replica<Doc> {
    Replica::resume(id, &from.save().unwrap()).unwrap()
}

fn sync(from: &Replica<Doc>, to: &mut Replica<Doc>) {
    to.catch_up(&from.changes_since(to.version()).unwrap()).unwrap();
}

/// Makes the same random edit in both worlds, at a time that no other edit has.
fn edit(replicas: [&mut Replica<Doc>; 2], random: &mut Rng) {
    let (x, yes, time) = (random.u8(..3), random.bool(), random.u64(..1 << 40));
    let (kind, mut path) = (random.u8(..12), vec![0; random.usize(..3)]);
    path.truncate(if kind >= 11 { 0 } else { 2 });
    for replica in replicas {
        let action = match kind {
            0 | 1 => Action::Count(x as i8 - 1),
            2 => Action::Up(x),
            3 => Action::Last(x),
            4 => Action::Max(x),
            5 => Action::Off(yes),
            6 | 7 => Action::Set(x, yes),
            8 => Action::Strict(x, yes),
            9 | 10 => Action::RemoveKey(0),
            _ => Action::TwoPhase(x, yes),
        };
        replica.set_clock(move || time);
        let _ = replica.try_update(|doc| action.perform(doc, &path)).unwrap();
    }
}

/// In one world the backup is resumed, and in the other it is loaded under a fresh identity, as it should
/// have been. Each side of the fork has a second replica that writes too.
#[test]
fn both_sides_end_as_if_the_backup_had_been_loaded() {
    for seed in 0..60 {
        let mut random = Rng::with_seed(seed);
        let mut origins = [replica(1), replica(1)];
        (0..random.u8(..8)).for_each(|_| edit(origins.each_mut(), &mut random));
        let backup = origins[0].snapshot();
        let [mut forked, mut sound] = [(&origins[0], 1), (&origins[1], 9)]
            .map(|(origin, id)| [1, 2, id, 4].map(|id| resume(ReplicaId::new(id), origin)));
        for step in 0..18 {
            let site = if step < 2 { 2 * step } else { random.usize(..4) };
            edit([&mut forked[site], &mut sound[site]], &mut random);
            for world in [&mut forked, &mut sound].into_iter().filter(|_| step % 3 != 2 && step < 14) {
                let [from, to] = world.get_disjoint_mut([site, site ^ 1]).unwrap();
                sync(from, to);
            }
        }
        let [kept, kept_peer, ours, our_peer] = &mut forked;
        assert_eq!(refusal(ours, |ours| ours.merge(&kept.snapshot())), Error::IdentityReused(ID));
        let [first, second] = if seed % 3 == 0 { [our_peer, ours] } else { [ours, our_peer] };
        first.merge_fork(&kept.snapshot(), &backup).unwrap();
        // What the second has yet to send must not reach the mended side, unless it is clear of the fork.
        if let Ok(CatchUp::Changes(late)) = second.changes_since(backup.version()) {
            late.iter().for_each(|change| drop(first.receive(change)));
            first.clear_waiting();
        }
        second
            .merge_fork(&if seed % 2 == 0 { first.snapshot() } else { kept_peer.snapshot() }, &backup)
            .unwrap();
        for world in [&mut forked, &mut sound] {
            for pair in [[0, 1], [1, 2], [2, 3], [3, 0], [0, 1], [1, 2]] {
                let [from, to] = world.get_disjoint_mut(pair).unwrap();
                sync(from, to);
            }
        }
        assert_eq!(read(forked[0].state(), &[]), read(sound[0].state(), &[]), "seed {seed}");
        assert!(forked.iter().all(|replica| replica.save() == forked[0].save()), "seed {seed}");
        assert_eq!(Replica::<Doc>::load(&forked[0].save().unwrap()).unwrap().state(), forked[0].state());
        for site in [2, 3] {
            let change = insert(&mut forked[site], 7);
            assert_eq!(forked[0].receive(&change).unwrap().applied, 1);
        }
    }
}

/// The two sides, a follower of the second, and the backup. Each has inserted an element of its own.
fn followed() -> ([Replica<Doc>; 3], Snapshot<Doc>) {
    let (mut kept, mut follower) = (replica(1), replica(2));
    let _ = insert(&mut kept, 0);
    let (backup, mut ours) = (kept.snapshot(), resume(ID, &kept));
    let _ = (insert(&mut kept, 1), insert(&mut ours, 2));
    follower.merge(&ours.snapshot()).unwrap();
    ours.receive(&insert(&mut follower, 3)).unwrap();
    ([kept, ours, follower], backup)
}

#[test]
fn a_late_change_from_the_side_that_gave_way_removes_nothing_of_the_other() {
    let ([kept, mut ours, mut follower], backup) = followed();
    let late = crate::support::edit(&mut follower, |root| root.set().clear());
    ours.merge_fork(&kept.snapshot(), &backup).unwrap();
    assert_eq!((ours.receive(&late).unwrap().applied, elements(&ours)), (0, vec![0, 1, 2, 3]));

    follower.compact();
    follower.merge_fork(&ours.snapshot(), &backup).unwrap();
    sync(&follower, &mut ours);
    assert_eq!([elements(&ours), elements(&follower)], [[1]; 2]);
}

#[test]
fn changes_that_may_follow_the_fork_must_be_in_the_log_or_be_forced() {
    let ([kept, mut ours, _], backup) = followed();
    ours.compact();
    assert!(reason(&mut ours, &kept, &backup).contains("replica 2 has changes"));
    ours.force_merge_fork(&kept.snapshot(), &backup).unwrap();
    assert_eq!(elements(&ours), [0, 1, 2, 3]);
}

#[test]
fn a_change_that_was_forced_to_move_never_counts_twice() {
    for shared in 0..2 {
        let ([mut kept, mut ours, _], backup) = followed();
        let (mut away, count) =
            (replica(3), |it: &mut Replica<Doc>| it.try_update(|doc| doc.root().up().increment(5)));
        (0..shared).for_each(|_| drop(kept.receive(&count(&mut away).unwrap()).unwrap()));
        let moved = count(&mut away).unwrap();
        ours.merge(&away.snapshot()).and(ours.force_merge_fork(&kept.snapshot(), &backup)).unwrap();
        sync(&ours, &mut kept);

        let (reused, _) = (Error::IdentityReused(away.id()), count(&mut away));
        let mut kept = resume(ID, &kept);
        assert_eq!(refusal(&mut kept, |kept| kept.receive(&moved)), reused);
        assert_eq!(refusal(&mut kept, |kept| kept.merge(&away.snapshot())), reused);
        assert_eq!(refusal(&mut away, |away| away.merge(&kept.snapshot())), reused);
        assert!(reason(&mut kept, &away, &backup).contains("the other must follow"));
        away.merge_fork(&kept.snapshot(), &backup).unwrap();
        sync(&away, &mut kept);
        assert_eq!((kept.state().root.up.value(), kept.save()), (5 * (shared + 2), away.save()));
    }
}

#[test]
fn a_change_that_does_not_follow_the_fork_keeps_its_author() {
    let ([kept, mut ours, _], backup) = followed();
    let apart = replica(3).try_update(|doc| doc.root().up().increment(5)).unwrap();
    ours.receive(&apart).and(ours.merge_fork(&kept.snapshot(), &backup)).unwrap();
    assert_eq!((ours.receive(&apart).unwrap().applied, ours.state().root.up.value()), (0, 5));
}

/// Replica 1 has 10 in stock and is backed up. The original then spends so much, and so does the backup.
fn spent_twice(amounts: [u64; 2]) -> ([Replica<Doc>; 2], Snapshot<Doc>) {
    let mut original = replica(1);
    let _ = original.try_update(|doc| doc.stock().increment(10)).unwrap();
    let (backup, resumed) = (original.snapshot(), resume(ID, &original));
    let mut sides = [original, resumed];
    for (side, amount) in sides.iter_mut().zip(amounts) {
        let _ = side.try_update(|doc| doc.stock().decrement(amount)).unwrap();
    }
    (sides, backup)
}

#[track_caller]
fn reason(ours: &mut Replica<Doc>, other: &Replica<Doc>, backup: &Snapshot<Doc>) -> String {
    match refusal(ours, |ours| ours.merge_fork(&other.snapshot(), backup)) {
        Error::CannotMergeFork(reason) => reason,
        other => panic!("{other}"),
    }
}

#[test]
fn rights_are_spent_at_most_once() {
    let ([mut kept, mut ours], backup) = spent_twice([3, 3]);
    ours.merge_fork(&kept.snapshot(), &backup).unwrap();
    sync(&ours, &mut kept);
    assert_eq!((kept.state().stock.value(), kept.state().stock.rights(ID)), (4, 4));

    let ([kept, mut ours], backup) = spent_twice([6, 6]);
    assert!(reason(&mut ours, &kept, &backup).contains("rights"));
}

#[test]
fn counters_need_the_backup_and_sets_do_not() {
    let ([kept, mut ours], _) = spent_twice([1, 2]);
    for wrong in [Snapshot::default(), ours.snapshot(), kept.snapshot()] {
        assert!(reason(&mut ours, &kept, &wrong).contains("just the first 1 changes of replica 1"));
    }
    let mut kept = replica(1);
    let _ = insert(&mut kept, 0);
    let mut ours = resume(ID, &kept);
    let _ = (insert(&mut kept, 1), insert(&mut ours, 2));
    ours.merge_fork(&kept.snapshot(), &Snapshot::default()).unwrap();
    assert_eq!(elements(&ours), [0, 1, 2]);
}

#[test]
fn only_one_side_gives_way() {
    let ([mut kept, mut ours], backup) = spent_twice([1, 2]);
    let straggler = Replica::load(&ours.save().unwrap()).unwrap();
    ours.merge_fork(&kept.snapshot(), &backup).unwrap();
    kept.merge_fork(&straggler.snapshot(), &backup).unwrap();
    assert!(reason(&mut ours, &kept, &backup).contains("given way already"));
    assert!(reason(&mut kept, &ours, &backup).contains("given way already"));
}

/// The successor is named alike in every release, or replicas of two would each add the side's edits.
#[test]
fn two_replicas_that_were_given_one_identity_can_be_merged() {
    let (mut kept, mut ours) = (replica(1), replica(1));
    let _ = (insert(&mut kept, 0), insert(&mut ours, 0));
    let backup = ours.snapshot();
    let _ = (insert(&mut kept, 1), insert(&mut ours, 2));
    ours.merge_fork(&kept.snapshot(), &backup).unwrap();
    assert_eq!((elements(&ours), ours.id().get()), (vec![0, 1, 2], 17_349_534_016_320_841_403));
}

#[test]
fn a_replica_whose_identity_has_gone_on_elsewhere_takes_a_fresh_one() {
    let mut ours = replica(1);
    let _ = insert(&mut ours, 0);
    let mut other = resume(ID, &ours);
    let _ = insert(&mut other, 1);
    assert_eq!(ours.merge(&other.snapshot()), Err(Error::IdentityReused(ID)));
    ours.merge_fork(&other.snapshot(), &Snapshot::default()).unwrap();
    assert!(ours.id() != ID && ours.snapshot() == other.snapshot());
}

/// As docs/crdts.md tells a type with no merge to do.
#[test]
fn operations_are_made_again_from_the_log() {
    let mut kept = Replica::<Balance>::new();
    let _ = pay(&mut kept, 1);
    let (backup, mut ours) = (kept.snapshot(), Replica::resume(kept.id(), &kept.save().unwrap()).unwrap());
    let _ = (pay(&mut kept, 2), pay(&mut ours, 4));
    let on_both_sides = pay(&mut Replica::new(), 8);
    kept.receive(&on_both_sides).and(ours.receive(&on_both_sides)).unwrap();
    assert!(matches!(ours.merge_fork(&kept.snapshot(), &backup), Err(Error::CannotMergeFork(_))));

    let mut mended = Replica::<Balance>::load(&kept.save().unwrap()).unwrap();
    let Ok(CatchUp::Changes(lost)) = ours.changes_since(backup.version()) else { panic!() };
    let is_lost = |id: ChangeId| id.replica() == ours.id() || !mended.version().contains(id);
    let lost: Vec<_> = lost.iter().filter(|change| is_lost(change.id())).collect();
    for &amount in lost.iter().flat_map(|change| change.operations()) {
        kept.receive(&pay(&mut mended, amount)).unwrap();
    }
    assert_eq!(crate::support::to_json(kept.state()), 15);
}
