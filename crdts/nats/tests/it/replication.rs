//! Operations without tokens, and what the server may do to them.

use std::time::Duration;

use abelian_crdts::SetDiff;
use abelian_nats::async_nats::jetstream::stream::Config;
use abelian_nats::{CallError, Document, Error, Options, Problem};
use futures_util::FutureExt;

use crate::link::Mode;
use crate::rig::*;

#[tokio::test]
#[ignore = "needs nats-server"]
async fn remote_changes_can_be_awaited_until_the_document_is_closed() {
    let rig = Rig::new().await;
    let (a, b) = tokio::join!(rig.join::<Words>("a"), rig.join::<Words>("b"));
    let mut changes = b.changes();
    insert(&a, "one").await;
    assert!(changes.next().await.unwrap().contains("one"));
    insert(&a, "two").await;
    b.wait_for(|words| words.contains("two")).await.unwrap();
    b.clone().close().await;
    assert_eq!(changes.next().await.unwrap().len(), 2);
    assert!(matches!(changes.next().await, Err(Error::Closed)));
    assert!(matches!(b.update(|words| words.clear()).await, Err(Error::Closed)));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn differences_start_from_a_known_state_and_skip_writes_that_change_nothing() {
    let rig = Rig::new().await;
    let (a, b) = tokio::join!(rig.join::<Words>("a"), rig.join::<Words>("b"));
    insert(&b, "old").await;
    let mut diffs = b.diffs();
    assert!(diffs.state().contains("old"));
    insert(&b, "old").await;
    assert!(diffs.next().now_or_never().is_none());

    converge(&[&b, &a]).await;
    let replace = a.update(|words| {
        words.clear();
        words.insert("new".into());
    });
    replace.await.unwrap();
    let (new, old) = ("new".to_owned(), "old".to_owned());
    assert!(diffs.next().await.unwrap().iter().eq([SetDiff::Inserted(&new), SetDiff::Removed(&old)]));
    b.close().await;
    assert!(matches!(diffs.next().await, Err(Error::Closed)));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn offline_updates_apply_at_once_survive_a_restart_and_are_sent_later() {
    let rig = Rig::new().await;
    let ((a, link), b) = (rig.join_by_link::<Words>("a").await, rig.join::<Words>("b").await);
    insert(&b, "remote").await;
    converge(&[&b, &a]).await;
    link.set(Mode::Cut).await;
    insert(&a, "offline").await;
    let id = a.status().id;
    drop(a);
    let a: Document<Words> = rig.options("a").join(link.client.clone()).await.unwrap();
    assert_eq!(words(&a), ["offline", "remote"]);
    assert_eq!((a.status().id, a.status().unsent, a.status().online), (id, 1, false));
    link.set(Mode::Open).await;
    eventually(|| words(&b) == ["offline", "remote"] && a.status().unsent == 0).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_change_is_applied_once_whether_it_or_its_acknowledgement_is_lost() {
    let rig = Rig::new().await;
    let ((a, link), b) = (rig.join_by_link::<abelian_crdts::GCounter>("a").await, rig.join("b").await);
    for mode in [Mode::Deaf, Mode::Mute] {
        link.set(mode).await;
        a.try_update(|counter| counter.increment(1)).await.unwrap();
        tokio::time::sleep(Duration::from_millis(100)).await;
        link.set(Mode::Open).await;
        a.sync().await.unwrap();
    }
    // Everything once more, as a repeat outside any duplicate window would come.
    let log = rig.log().await;
    for position in 1..=log.cached_info().state.last_sequence {
        rig.publish("abelian.doc.log", log.get_raw_message(position).await.unwrap().payload).await;
    }
    converge(&[&a, &b]).await;
    assert_eq!(b.state().value(), 2);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn replication_goes_on_after_the_server_is_killed() {
    let mut rig = Rig::new().await;
    let (a, b) = (rig.join::<Words>("a").await, rig.join::<Words>("b").await);
    insert(&a, "before").await;
    converge(&[&a, &b]).await;
    rig.server.kill();
    insert(&b, "during").await;
    rig.server.launch().unwrap();
    converge(&[&a, &b]).await;
    assert_eq!(words(&a), ["before", "during"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_corrupt_message_is_reported_and_replication_goes_on() {
    let rig = Rig::new().await;
    let (a, b) = (rig.join::<Words>("a").await, rig.join::<Words>("b").await);
    let at = rig.publish("abelian.doc.log", "not a frame").await;
    rig.publish("abelian.doc.log", "").await;
    insert(&a, "after").await;
    converge(&[&a, &b]).await;
    assert_eq!(words(&b), ["after"]);
    assert_eq!(rig.count_problems(|it| matches!(it, Problem::CorruptMessage { .. })), 4);
    assert_eq!(
        rig.count_problems(|it| matches!(it, Problem::CorruptMessage { position, .. } if *position == at)),
        2
    );
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn changes_and_snapshots_may_exceed_the_payload_limit() {
    let rig = Rig::with_settings("max_payload: 4096").await;
    let (a, b) = (rig.join::<Words>("a").await, rig.join::<Words>("b").await);
    insert(&a, &"x".repeat(300_000)).await;
    converge(&[&a, &b]).await;
    b.compact().await.unwrap();
    assert_eq!(rig.join::<Words>("c").await.state(), a.state());
    let refused = a.update(|words| words.insert("x".repeat(16 << 20))).await;
    assert!(matches!(refused, Err(Error::ChangeTooLarge { .. })));
    assert_eq!(a.state().len(), 1);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_large_change_gets_through_connections_that_each_carry_a_part_of_it() {
    let rig = Rig::new().await;
    let ((a, link), b) = (rig.join_by_link::<Words>("a").await, rig.join::<Words>("b").await);
    link.set(Mode::Brittle(1_500_000)).await;
    insert(&a, &"x".repeat(3_000_000)).await;
    eventually(|| b.state().len() == 1).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_slow_link_carries_what_takes_longer_than_the_timeout_in_both_directions() {
    let rig = Rig::new().await;
    let brief = |name| rig.options(name).timeout(Duration::from_secs(3));
    let (up, down) = (rig.link().await, rig.link().await);
    let mut replica = abelian_crdts::Replica::<Words>::new();
    let _ = replica.update(|words| words.insert("x".repeat(4_000_000)));
    up.set(Mode::Slow(500_000)).await;
    let a = brief("a").join_from(up.client.clone(), &replica.snapshot()).await.unwrap();

    let b: Document<Words> = brief("b").join(down.client.clone()).await.unwrap();
    a.close().await;
    down.set(Mode::Slow(500_000)).await;
    let c = rig.join::<Words>("c").await;
    insert(&c, &"y".repeat(5_000_000)).await;
    c.sync().await.unwrap();
    b.sync().await.unwrap();
    assert_eq!(b.state().len(), 2);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_stray_message_that_fits_no_pull_is_skipped() {
    let rig = Rig::new().await;
    let a = rig.join::<Words>("a").await;
    for _ in 0..2 {
        rig.publish("abelian.doc.log", vec![0; 500_000]).await;
    }
    a.sync().await.unwrap();
    assert_eq!(rig.count_problems(|it| matches!(it, Problem::CorruptMessage { .. })), 2);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn an_update_that_fails_panics_or_is_cancelled_leaves_nothing_half_done() {
    let rig = Rig::new().await;
    let (a, b) = (rig.join::<Words>("a").await, rig.join::<Words>("b").await);
    let failed = a.try_update(|words| {
        words.insert("failed".into());
        Err::<(), _>("no")
    });
    assert!(matches!(failed.await, Err(CallError::Refused("no"))));
    let panicking = a.clone();
    let panicked = tokio::spawn(async move {
        let edit = |words: &mut abelian_crdts::Edit<'_, Words>| {
            words.insert("panicked".into());
            panic!("on purpose");
        };
        panicking.update(edit).await
    });
    assert!(panicked.await.unwrap_err().is_panic());
    a.update(|words| words.insert("cancelled".into())).now_or_never();
    converge(&[&a, &b]).await;
    assert_eq!(words(&b), ["cancelled"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn documents_with_awkward_names_stay_apart() {
    let rig = Rig::new().await;
    let mut documents = Vec::new();
    for (index, name) in
        ["a", "A", "a.log", "*", ">", "a b\r\n", "../é", &"n".repeat(200)].into_iter().enumerate()
    {
        let options = rig.observe(Options::new(name, rig.directory(&index.to_string())));
        let document = options.join(rig.client.clone()).await.unwrap();
        insert(&document, name).await;
        documents.push((name.to_owned(), document));
    }
    for (name, document) in documents {
        document.compact().await.unwrap();
        assert_eq!(words(&document), [name]);
    }
    assert_eq!(rig.count_problems(|it| !matches!(it, Problem::Server { .. })), 0);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_first_join_refuses_an_unfit_server_and_invalid_options() {
    let rig = Rig::new().await;
    let join = |options: Options| options.join::<Words>(rig.client.clone());
    let brief = rig.options("a").timeout(Duration::from_millis(300));
    assert!(matches!(join(brief.clone().domain("elsewhere")).await, Err(Error::Offline { .. })));
    for invalid in
        [brief.clone().domain("a.b"), brief.clone().stream_replicas(0), brief.compact_every(Some(0))]
    {
        assert!(matches!(join(invalid).await, Err(Error::InvalidOption { .. })));
    }
    let (name, subjects) = ("ABELIAN_LOG_doc".into(), vec!["abelian.doc.log".into()]);
    let expiring = Config { name, subjects, max_age: Duration::from_secs(3600), ..Config::default() };
    rig.jetstream().create_stream(expiring).await.unwrap();
    assert!(matches!(join(rig.options("a")).await, Err(Error::UnsuitableServer { .. })));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_replica_refuses_a_log_that_was_deleted_and_founded_anew() {
    let rig = Rig::new().await;
    let a = rig.join::<Words>("a").await;
    insert(&a, "old").await;
    a.sync().await.unwrap();
    a.close().await;
    rig.jetstream().delete_stream("ABELIAN_LOG_doc").await.unwrap();
    let b = rig.join::<Words>("b").await;
    for _ in 0..10 {
        b.sync().await.unwrap();
    }
    assert!(matches!(rig.options("a").join::<Words>(rig.client.clone()).await, Err(Error::LogReplaced)));

    let saved = rig.options("a").read_directory::<Words>().unwrap().unwrap();
    let successor = rig.observe(Options::new("successor", rig.directory("c")));
    assert_eq!(words(&successor.join_from(rig.client.clone(), &saved).await.unwrap()), ["old"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_plain_replica_founds_a_document_with_its_state() {
    let rig = Rig::with_settings("max_payload: 4096").await;
    let mut replica = abelian_crdts::Replica::<Words>::new();
    let _ = replica.update(|words| words.insert("x".repeat(10_000)));
    for _ in 0..2 {
        let a = rig.options("a").join_from(rig.client.clone(), &replica.snapshot()).await.unwrap();
        insert(&a, "shared").await;
        converge(&[&a, &rig.join("b").await]).await;
        assert_eq!(a.state().len(), 2);
    }
    let _ = replica.update(|words| words.insert("late".into()));
    let late = rig.options("c").join_from(rig.client.clone(), &replica.snapshot()).await;
    assert!(matches!(late, Err(Error::AlreadyFounded)));
    replica.merge(&rig.join("c").await.snapshot()).unwrap();
    assert_eq!(replica.state().len(), 3);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_domain_and_the_permissions_of_the_first_release_suffice() {
    let requests = "STREAM.INFO STREAM.CREATE STREAM.MSG.GET STREAM.PURGE CONSUMER.CREATE CONSUMER.MSG.NEXT";
    // The server maps its own domain's prefix to the plain one before it checks permissions.
    let allowed: String = requests.split(' ').map(|request| format!(", \"$JS.API.{request}.>\"")).collect();
    let permissions = format!("publish: [\"abelian.doc.>\"{allowed}], subscribe: \"_INBOX.>\"");
    let rig = Rig::with_settings(&format!(
        "jetstream {{ store_dir: store, domain: hub }}\nno_auth_user: app\n\
         authorization {{ users: [{{ user: app, permissions: {{ {permissions} }} }}] }}"
    ))
    .await;
    let join = |name| rig.options(name).domain("hub").join::<Words>(rig.client.clone());
    let a = join("a").await.unwrap();
    insert(&a, "allowed").await;
    a.compact().await.unwrap();
    assert_eq!(words(&join("b").await.unwrap()), ["allowed"]);
}
