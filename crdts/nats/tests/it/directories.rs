//! What people do to a replica's directory.

use std::fs;

use abelian_crdts::BoundedCounter;
use abelian_nats::{CallError, Document, Error, Options, Problem};

use crate::link::{Link, Mode};
use crate::rig::*;

/// Sends x, restores `backup` in place, and adds y while offline.
async fn write_around_a_restore(
    rig: &Rig,
    a: Document<Words>,
    link: &Link,
    backup: &[u8],
) -> Document<Words> {
    insert(&a, "x").await;
    a.sync().await.unwrap();
    a.close().await;

    fs::write(rig.directory("a/journal"), backup).unwrap();
    link.set(Mode::Cut).await;
    let a: Document<Words> = rig.options("a").join(link.client.clone()).await.unwrap();
    insert(&a, "y").await;
    link.set(Mode::Open).await;
    a
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_directory_serves_one_replica_of_one_document() {
    let rig = Rig::new().await;
    let a = rig.join::<Words>("a").await;
    assert!(matches!(
        rig.options("a").join::<Words>(rig.client.clone()).await,
        Err(Error::DirectoryInUse { .. })
    ));
    a.close().await;
    let other = Options::new("other", rig.directory("a")).join::<Words>(rig.client.clone()).await;
    assert!(matches!(other, Err(Error::WrongDirectory { .. })));
    let file = Options::new("doc", rig.directory("a/journal")).join::<Words>(rig.client.clone()).await;
    assert!(matches!(file, Err(Error::Storage { .. })));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_backup_restored_over_the_directory_loses_nothing() {
    let rig = Rig::new().await;
    let journal = rig.directory("a/journal");
    rig.join::<Words>("a").await.close().await;
    let backup = fs::read(&journal).unwrap();
    let (a, link) = rig.join_by_link::<Words>("a").await;
    let a = write_around_a_restore(&rig, a, &link, &backup).await;
    converge(&[&a, &rig.join("b").await]).await;
    assert_eq!(words(&a), ["x", "y"]);
    assert_eq!(rig.count_problems(|it| *it == Problem::NewIdentity), 1);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_rollback_that_cannot_be_seen_is_an_error_and_the_data_can_still_be_read() {
    let rig = Rig::new().await;
    let (journal, (a, link)) = (rig.directory("a/journal"), rig.join_by_link::<Words>("a").await);
    let backup = fs::read(&journal).unwrap();
    let a = write_around_a_restore(&rig, a, &link, &backup).await;
    assert!(matches!(a.sync().await, Err(Error::Forked)));
    a.close().await;
    assert!(rig.options("a").read_directory::<Words>().unwrap().unwrap().state().contains("y"));
    assert_eq!(words(&rig.join("b").await), ["x"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn escrow_rights_outlast_a_restart_and_do_not_pass_to_a_copy() {
    let rig = Rig::new().await;
    rig.join::<BoundedCounter>("a").await.try_update(|stock| stock.increment(5)).await.unwrap();
    fs::create_dir(rig.directory("copy")).unwrap();
    fs::copy(rig.directory("a/journal"), rig.directory("copy/journal")).unwrap();
    let (a, copy) = (rig.join::<BoundedCounter>("a").await, rig.join::<BoundedCounter>("copy").await);
    assert!(matches!(copy.try_update(|stock| stock.decrement(5)).await, Err(CallError::Refused(_))));
    a.try_update(|stock| stock.decrement(5)).await.unwrap();
    converge(&[&a, &copy]).await;
    assert_eq!(copy.state().value(), 0);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_journal_follows_the_state_and_not_its_history() {
    let rig = Rig::new().await;
    let a = rig.join::<abelian_crdts::LwwRegister<String>>("a").await;
    for round in 0..40 {
        a.update(|text| text.set(format!("{round:50000}"))).await.unwrap();
        a.sync().await.unwrap();
    }
    let state = a.snapshot();
    a.close().await;
    assert!(fs::metadata(rig.directory("a/journal")).unwrap().len() < 1_500_000);
    assert_eq!(rig.options("a").read_directory().unwrap(), Some(state));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_failing_disk_stops_the_document_and_keeps_what_was_acknowledged() {
    let rig = Rig::new().await;
    let a = rig.join::<Words>("a").await;
    fs::create_dir(rig.directory("a/journal.next")).unwrap();
    let mut acknowledged = 0;
    let error = loop {
        match a.update(|words| words.insert(format!("{acknowledged:60000}").repeat(4))).await {
            Ok(()) => acknowledged += 1,
            Err(error) => break error,
        }
        assert!(acknowledged < 20, "no checkpoint was attempted");
    };
    assert!(matches!(error, Error::Storage { .. }), "{error}");
    assert!(matches!(a.sync().await, Err(Error::Storage { .. })));
    a.close().await;
    fs::remove_dir(rig.directory("a/journal.next")).unwrap();
    assert!(rig.join::<Words>("a").await.state().len() >= acknowledged);
}

#[test]
fn a_damaged_journal_is_refused_and_left_alone() {
    let directory = tempfile::tempdir().unwrap();
    let (options, journal) = (Options::new("doc", directory.path()), directory.path().join("journal"));
    assert_eq!(options.read_directory::<Words>().unwrap(), None);
    for content in ["", "not a journal"] {
        fs::write(&journal, content).unwrap();
        assert!(matches!(options.read_directory::<Words>(), Err(Error::DamagedJournal { .. })));
        assert_eq!(fs::read_to_string(&journal).unwrap(), content);
    }
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1, "reading must work on a read-only backup");
}
