//! Trimming the log without stranding anyone.

use std::time::{Duration, Instant};

use abelian_nats::async_nats::jetstream::stream::Config;
use abelian_nats::{Document, Error, Problem};
use futures_util::future::join_all;

use crate::link::Mode;
use crate::rig::*;

#[tokio::test]
#[ignore = "needs nats-server"]
async fn new_and_offline_replicas_catch_up_from_a_snapshot() {
    let rig = Rig::new().await;
    let (a, (b, link)) = (rig.join::<Words>("a").await, rig.join_by_link::<Words>("b").await);
    insert(&a, "removed").await;
    converge(&[&a, &b]).await;
    link.set(Mode::Cut).await;
    insert(&b, "unsent").await;
    a.update(|words| words.remove(&"removed".to_owned())).await.unwrap();
    insert(&a, "trimmed").await;
    a.compact().await.unwrap();
    assert_eq!(rig.log().await.cached_info().state.messages, 1);
    insert(&a, "later").await;
    link.set(Mode::Open).await;
    converge(&[&a, &b, &rig.join("c").await]).await;
    assert_eq!(words(&b), ["later", "trimmed", "unsent"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_log_is_trimmed_unasked_and_old_snapshots_go() {
    let rig = Rig::new().await;
    let a: Document<Words> = rig.options("a").compact_every(Some(20)).join(rig.client.clone()).await.unwrap();
    while rig.log().await.cached_info().state.first_sequence < 100 {
        insert(&a, &a.status().position.to_string()).await;
        assert!(a.status().position < 5_000, "the log is not being trimmed");
    }
    let snapshots = rig.jetstream().get_stream("ABELIAN_SNAPSHOTS_doc").await.unwrap();
    assert!(snapshots.cached_info().state.messages <= 2);
    converge(&[&a, &rig.join("b").await]).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn replicas_that_compact_at_the_same_time_leave_a_snapshot() {
    let rig = Rig::with_settings("max_payload: 4096").await;
    let replicas: Vec<Document<Words>> = join_all(["a", "b", "c"].map(|name| rig.join(name))).await;
    insert(&replicas[0], &"x".repeat(20_000)).await;
    for round in 0..5 {
        let compactions = replicas.iter().map(|replica| async move {
            insert(replica, &format!("{round} {}", replica.status().id)).await;
            replica.compact().await.unwrap();
        });
        join_all(compactions).await;
        assert_eq!(rig.join::<Words>(&round.to_string()).await.state().len(), 4 + 3 * round);
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_corrupt_snapshot_is_reported_and_passed_over() {
    let rig = Rig::new().await;
    let a = rig.join::<Words>("a").await;
    insert(&a, "kept").await;
    a.compact().await.unwrap();
    a.sync().await.unwrap();
    for subject in [format!("{}.1.1.0", a.status().position), format!("{}.1.1.0", u64::MAX), "stray".into()] {
        rig.publish(&format!("abelian.doc.snapshot.{subject}"), "junk").await;
    }
    assert_eq!(words(&rig.join("b").await), ["kept"]);
    assert_ne!(rig.count_problems(|it| matches!(it, Problem::CorruptSnapshot { .. })), 0);
    a.compact().await.unwrap();
    let snapshots = rig.jetstream().get_stream("ABELIAN_SNAPSHOTS_doc").await.unwrap();
    assert_eq!(snapshots.cached_info().state.messages, 1, "the strays go with the old snapshot");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_deleted_message_is_never_skipped_and_a_snapshot_mends_the_gap() {
    let rig = Rig::new().await;
    let (a, (b, link)) = (rig.join::<Words>("a").await, rig.join_by_link::<Words>("b").await);
    converge(&[&b, &a]).await;
    link.set(Mode::Cut).await;
    insert(&a, "deleted").await;
    eventually(|| a.status().unsent == 0).await;
    let deleted = a.status().position;
    a.sync().await.unwrap();
    rig.log().await.delete_message(deleted).await.unwrap();
    link.set(Mode::Open).await;
    eventually(|| rig.count_problems(|it| matches!(it, Problem::MissingMessage { .. })) > 0).await;
    assert_eq!(b.status().position, deleted - 1);
    a.compact().await.unwrap();
    eventually(|| words(&b) == ["deleted"]).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn compacting_makes_room_in_a_log_that_is_full() {
    let rig = Rig::new().await;
    let b = rig.join::<Words>("b").await;
    let brief = rig.options("a").timeout(Duration::from_secs(2));
    let a: Document<Words> = brief.join(rig.client.clone()).await.unwrap();
    let config = Config { max_messages: 10, ..rig.log().await.cached_info().config.clone() };
    rig.jetstream().update_stream(config).await.unwrap();
    for word in 0..10 {
        insert(&a, &word.to_string()).await;
    }
    eventually(|| a.status().position == 10).await;
    a.compact().await.unwrap();
    eventually(|| b.state().len() == 10).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_snapshot_that_cannot_be_stored_is_tried_less_and_less_often() {
    let rig = Rig::new().await;
    let a: Document<Words> = rig.options("a").compact_every(Some(4)).join(rig.client.clone()).await.unwrap();
    let snapshots = rig.jetstream().get_stream("ABELIAN_SNAPSHOTS_doc").await.unwrap();
    let config = Config { max_bytes: 200_000, ..snapshots.cached_info().config.clone() };
    rig.jetstream().update_stream(config).await.unwrap();
    let start = Instant::now();
    insert(&a, &"x".repeat(600_000)).await;
    eventually(|| rig.count_problems(|it| it.to_string().contains("storing a snapshot")) >= 3).await;
    assert!(start.elapsed() >= Duration::from_secs(5 + 10));
}

/// Has the replica store a snapshot at `position`, as each `sync` and the `compact` add one message.
async fn compact_at(replica: &Document<Words>, position: u64) {
    while replica.status().position < position - 1 {
        replica.sync().await.unwrap();
    }
    replica.compact().await.unwrap();
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_deleted_log_and_its_successor_never_mix_however_their_positions_fall() {
    for successor_at in [9, 10, 11, 12] {
        let rig = Rig::new().await;
        let old = rig.join::<Words>("old").await;
        insert(&old, "old").await;
        old.sync().await.unwrap();
        compact_at(&old, 10).await;
        old.close().await;
        rig.jetstream().delete_stream("ABELIAN_LOG_doc").await.unwrap();
        let new = rig.join::<Words>("new").await;
        insert(&new, "new").await;
        new.sync().await.unwrap();
        compact_at(&new, successor_at).await;

        assert_eq!(words(&rig.join("newcomer").await), ["new"]);
        let returning = rig.options("old").join::<Words>(rig.client.clone()).await;
        assert!(matches!(returning, Err(Error::LogReplaced)), "{successor_at}: {returning:?}");
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_log_that_someone_has_purged_goes_on() {
    let rig = Rig::new().await;
    let a = rig.join::<Words>("a").await;
    insert(&a, "purged").await;
    a.sync().await.unwrap();
    a.close().await;
    rig.log().await.purge().await.unwrap();
    let a = rig.join::<Words>("a").await;
    a.compact().await.unwrap();
    assert_eq!(words(&rig.join("b").await), ["purged"]);
}
