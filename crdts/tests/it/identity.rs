//! Restarts, backups, prepared changes, and identities that were wrongly used twice.

use abelian_crdts::{Change, Error, Replica, ReplicaId};

use crate::document::{Doc, replica, sample_replica};
use crate::support::{edit, elements, insert, refusal};

const REUSED: Error = Error::IdentityReused(ReplicaId::new(1));

/// Replica 1 makes a change and is backed up. It makes `lost` more, is resumed from the backup, and makes
/// `new` others. Returns a peer that holds the lost ones, the resumed replica, and its changes.
fn fork(lost: u8, new: u8) -> (Replica<Doc>, Replica<Doc>, Vec<Change<Doc>>) {
    let (mut a, mut peer) = (replica(1), replica(2));
    peer.receive(&insert(&mut a, 0)).unwrap();
    let mut resumed = Replica::resume(a.id(), &a.save().unwrap()).unwrap();
    (0..lost).for_each(|x| drop(peer.receive(&insert(&mut a, 10 + x)).unwrap()));
    let changes = (0..new).map(|x| insert(&mut resumed, 20 + x)).collect();
    (peer, resumed, changes)
}

#[test]
fn resuming_from_a_backup_is_reported_on_every_path() {
    for (lost, new) in [(1, 1), (1, 2), (2, 1), (3, 3)] {
        let (mut peer, mut resumed, changes) = fork(lost, new);
        peer.compact();
        resumed.compact();
        for change in &changes {
            assert_eq!(refusal(&mut peer, |peer| peer.receive(change)), REUSED);
        }
        assert_eq!(refusal(&mut peer, |peer| peer.merge(&resumed.snapshot())), REUSED);
        assert_eq!(refusal(&mut resumed, |resumed| resumed.merge(&peer.snapshot())), REUSED);
        assert_eq!(peer.changes_since(resumed.version()), Err(REUSED));
        assert_ne!(peer.version().partial_cmp(resumed.version()), Some(std::cmp::Ordering::Equal));
    }
}

#[test]
fn resuming_from_a_backup_is_reported_also_if_changes_are_prepared_first() {
    // Each bit says whether that change is prepared and received, after one that is dropped, or is an update.
    for prepared in 0..8 {
        let (mut peer, mut resumed, _) = fork(1, 0);
        for x in 0..3 {
            if prepared >> x & 1 == 0 {
                let _ = insert(&mut resumed, 20 + x);
                continue;
            }
            let [_, change] = [1, 2].map(|n| resumed.prepare(resumed.id(), |doc| doc.stock().increment(n)));
            resumed.receive(&change.unwrap()).unwrap();
        }
        assert_eq!(peer.merge(&resumed.snapshot()), Err(REUSED), "{prepared:03b}");
    }
}

#[test]
fn a_change_is_not_applied_on_another_history_of_a_third_replica() {
    for (lost, new) in [(1, 1), (1, 2), (2, 1)] {
        let (mut peer, mut resumed, _) = fork(lost, new);
        let clear = edit(&mut peer, |root| root.set().clear());
        resumed.compact();
        let mut bystander = Replica::load(&resumed.save().unwrap()).unwrap();
        for replica in [&mut resumed, &mut bystander] {
            assert_eq!(refusal(replica, |replica| replica.receive(&clear)), REUSED);
        }
    }
}

#[test]
fn a_waiting_change_is_rejected_if_another_history_arrives() {
    let ((mut peer, mut resumed, _), mut bystander) = (fork(1, 0), replica(3));
    let clear = edit(&mut peer, |root| root.set().clear());
    bystander.merge(&resumed.snapshot()).and(bystander.receive(&clear)).unwrap();
    assert_eq!(bystander.receive(&insert(&mut resumed, 20)).unwrap().rejected, [(clear.id(), REUSED)]);
    assert_eq!(elements(&bystander), [0, 20]);
}

#[test]
fn a_replica_that_knows_its_identity_has_gone_further_takes_a_fresh_one() {
    let (mut peer, mut resumed, _) = fork(1, 0);
    resumed.receive(&edit(&mut peer, |root| root.set().clear())).unwrap();
    refusal(&mut resumed, |resumed| resumed.try_update(|doc| doc.stock().decrement(1)));
    assert_eq!(resumed.id(), ReplicaId::new(1));

    let change = insert(&mut resumed, 20);
    assert_ne!(resumed.id(), ReplicaId::new(1));
    assert_eq!(Replica::<Doc>::load(&resumed.save().unwrap()).unwrap().waiting(), 1);
    peer.receive(&change).and(resumed.merge(&peer.snapshot())).unwrap();
    assert_eq!([elements(&peer), elements(&resumed)], [[20]; 2]);
}

#[test]
fn an_update_never_takes_the_id_of_a_waiting_change() {
    let own = insert(&mut sample_replica(1), 1);
    let [mut outrun, mut other] = [3, 4].map(replica);
    outrun.receive(&own).and(other.receive(&own)).unwrap();
    assert_ne!(insert(&mut outrun, 2).id(), own.id());
    assert_eq!(insert(&mut other, 2).id().replica(), ReplicaId::new(4));
}

/// Two changes of one run with the same id: the first was prepared, and sent though it was dropped.
fn rivals() -> (Replica<Doc>, [Change<Doc>; 4]) {
    let mut a = replica(3);
    let next = |a: &mut Replica<Doc>, x| {
        let write = |doc: &mut crate::document::DocEdit<'_>| {
            doc.root().set().insert(x);
            Ok::<(), Error>(())
        };
        a.prepare(ReplicaId::new(1), write).unwrap()
    };
    let first = next(&mut a, 1);
    a.receive(&first).unwrap();
    let (dropped, second) = (next(&mut a, 9), next(&mut a, 2));
    a.receive(&second).unwrap();
    let third = next(&mut a, 3);
    a.receive(&third).unwrap();
    (a, [first, dropped, second, third])
}

#[test]
fn a_rival_change_is_found_in_the_log() {
    let (mut a, [_, dropped, ..]) = rivals();
    assert_eq!(refusal(&mut a, |a| a.receive(&dropped)), REUSED);
}

#[test]
fn a_change_on_another_parent_is_refused() {
    let ([first, dropped, _, third], mut b) = (rivals().1, replica(2));
    b.receive(&first).unwrap();
    b.receive(&dropped).unwrap();
    assert_eq!(refusal(&mut b, |b| b.receive(&third)), REUSED);
}

#[test]
fn a_rival_of_a_waiting_change_is_reported() {
    let ((a, [_, dropped, second, third]), mut b) = (rivals(), replica(2));
    b.receive(&dropped).unwrap();
    assert_eq!(refusal(&mut b, |b| b.receive(&second)), REUSED);

    let mut at_second = replica(4);
    for change in crate::support::lacking(&a, &at_second).iter().filter(|change| **change != third) {
        at_second.receive(change).unwrap();
    }
    assert_eq!(b.merge(&at_second.snapshot()).unwrap().rejected, [(dropped.id(), REUSED)]);
}

#[test]
fn a_replica_that_has_written_refuses_later_changes_under_its_identity() {
    let (mut a, mut twin) = (replica(1), replica(1));
    assert_eq!(insert(&mut a, 1), insert(&mut twin, 1));
    let _ = a.prepare(ReplicaId::new(2), |_| Ok::<(), Error>(())).unwrap();
    assert_eq!(refusal(&mut a, |a| a.receive(&insert(&mut twin, 2))), REUSED);
}

#[test]
fn a_journal_of_own_changes_can_be_replayed() {
    let (mut a, mut b) = (replica(1), replica(2));
    let saved = a.save().unwrap();
    let journal = [insert(&mut a, 1), insert(&mut a, 2)];
    b.merge(&a.snapshot()).unwrap();

    let mut a = Replica::resume(a.id(), &saved).unwrap();
    journal.iter().for_each(|change| drop(a.receive(change).unwrap()));
    b.receive(&insert(&mut a, 3)).unwrap();
    assert_eq!(elements(&b), [1, 2, 3]);
}

#[test]
fn a_replica_can_prepare_under_its_own_identity() {
    let mut a = replica(1);
    let _ = insert(&mut a, 1);
    let change = a.prepare(a.id(), |doc| doc.stock().increment(1)).unwrap();
    assert_eq!((change.id().seq(), a.state().stock.value()), (2, 0));
    a.receive(&change).unwrap();
    assert_eq!((insert(&mut a, 2).id().seq(), a.state().stock.value()), (3, 1));
}

#[test]
fn a_restored_backup_cannot_spend_rights_again() {
    let mut a = replica(1);
    let _ = a.try_update(|doc| doc.stock().increment(5)).unwrap();
    let backup = a.save().unwrap();
    let spend = |replica: &mut Replica<Doc>| replica.try_update(|doc| doc.stock().decrement(5));

    let mut restored = Replica::load(&backup).unwrap();
    assert!(matches!(refusal(&mut restored, spend), Error::InsufficientRights { needed: 5, held: 0, .. }));
    assert!(spend(&mut Replica::resume(a.id(), &backup).unwrap()).is_ok());
}

#[test]
fn fresh_identities_differ() {
    assert_ne!(Replica::<Doc>::new().id(), Replica::<Doc>::default().id());
    assert_eq!((ReplicaId::new(7).get(), ReplicaId::new(7).to_string()), (7, "7".into()));
    assert_eq!("7".parse(), Ok(ReplicaId::from(7)));
}
