//! Starting again from a journal that is whole, torn, damaged, copied or rolled back.

use super::*;

/// A replica whose journal holds a checkpoint, messages, and three unsent deposits of 1, each synced.
fn with_unsent_deposits() -> (Node, Vec<usize>) {
    let (_, mut node, _) = funded_pair();
    node.flush();
    let ends = (0..3).map(|_| {
        node.deposit(2, 1);
        node.flush();
        node.disk.synced
    });
    let ends = ends.collect();
    (node, ends)
}

#[test]
fn a_journal_cut_anywhere_keeps_all_that_was_synced_before_the_cut() {
    let (node, ends) = with_unsent_deposits();
    for length in ends[0]..=node.disk.bytes.len() {
        let mut disk = node.disk.clone();
        disk.bytes.truncate(length);
        let recovered = Node::recover(9, disk).unwrap();
        let deposits = ends.iter().filter(|&&end| end <= length).count();
        assert_eq!(
            (recovered.balances(), recovered.engine.unsent()),
            ([100, 100, deposits as i64], deposits)
        );
        assert_eq!(recovered.engine.id(), node.engine.id());
    }
}

#[test]
fn damage_to_any_synced_byte_is_an_error_and_not_a_silent_loss() {
    let (node, _) = with_unsent_deposits();
    for index in 0..node.disk.bytes.len() {
        let mut disk = node.disk.clone();
        disk.bytes[index] ^= 0x10;
        match Node::recover(9, disk) {
            Ok(recovered) => {
                assert!(index >= node.disk.synced, "damage at byte {index} went unnoticed");
                assert_eq!(recovered.balances()[2], 3);
                assert!(matches!(recovered.problems[..], [Problem::TornJournal { .. }]));
            }
            Err(error) => assert!(matches!(error, Error::DamagedJournal { .. }), "{error}"),
        }
    }
}

#[test]
fn a_journal_is_refused_for_another_document_or_token_file() {
    let (mut node, _) = with_unsent_deposits();
    node.engine.request_checkpoint();
    node.flush();
    let disk = node.disk;
    let recover = |identity| Engine::<GCounter>::recover(identity, 9, &disk.bytes, disk.stamp()).err();
    assert!(matches!(
        recover(Identity { name: "shop".into(), ..identity() }),
        Some(Error::WrongDirectory { .. })
    ));
    assert!(matches!(recover(Identity { tokens: 2, ..identity() }), Some(Error::TokensDiffer)));
}

/// Backs up a replica with an unsent deposit of 1; it then deposits 10 and 10, and sends all three.
fn outdated_backup() -> (Vec<Bytes>, Node, Disk) {
    let (mut log, mut node, _) = funded_pair();
    node.deposit(2, 1);
    node.flush();
    let backup = node.disk.clone();
    node.deposit(2, 10);
    node.deposit(2, 10);
    node.exchange(&mut log);
    (log, node, backup)
}

#[test]
fn a_restored_copy_takes_a_new_id_and_loses_nothing() {
    for by_snapshot in [false, true] {
        let (mut log, mut original, backup) = outdated_backup();
        let mut restored = Node::recover(9, Disk { inode: 77, ..backup }).unwrap();
        assert_eq!(restored.problems, [Problem::NewIdentity]);
        restored.deposit(2, 100);
        if by_snapshot {
            restored.install(&original.snapshot()).unwrap();
        }
        restored.exchange(&mut log);
        original.exchange(&mut log);
        assert_eq!([original.balances()[2], restored.balances()[2]], [121, 121]);
    }
}

#[test]
fn an_unnoticed_rollback_that_catches_up_before_it_writes_loses_nothing() {
    let (mut log, original, backup) = outdated_backup();
    let mut restored = Node::recover(9, backup).unwrap();
    restored.read(&log).unwrap();
    assert_ne!(restored.engine.id(), original.engine.id());
    restored.deposit(2, 100);
    restored.exchange(&mut log);
    assert_eq!((restored.balances()[2], restored.engine.unsent()), (121, 0));
}

#[test]
fn an_unnoticed_rollback_that_writes_first_is_an_error_and_harms_no_one_else() {
    for (deposits, by_snapshot) in [1, 2, 3].into_iter().flat_map(|count| [(count, false), (count, true)]) {
        let (mut log, mut original, backup) = outdated_backup();
        let mut restored = Node::recover(9, backup).unwrap();
        (0..deposits).for_each(|_| restored.deposit(2, 100));
        restored.withdraw(2, 100);
        log.extend(restored.outgoing().into_iter().rev());
        let result = if by_snapshot { restored.install(&original.snapshot()) } else { restored.read(&log) };
        assert!(matches!(result, Err(Error::Forked)), "{result:?}");
        original.exchange(&mut log);
        assert_eq!(original.balances()[2], 21);
    }
}
