//! An account that reaches its limit on storage.

use abelian_crdts::LwwRegister;
use abelian_nats::{Document, Error, Problem};

use crate::link::Mode;
use crate::rig::*;

async fn small_account() -> Rig {
    Rig::with_settings(&account("max_file: 100000")).await
}

async fn until_full(rig: &Rig) {
    eventually(|| rig.count_problems(|it| it.to_string().contains("`max_file`")) > 0).await;
}

/// Writes more than fits, in sizes such that small changes are stored after large ones were refused.
async fn overfill(replicas: [&Document<Words>; 2]) {
    let write = |(index, replica): (usize, _)| async move {
        for word in 0..30 {
            insert(replica, &format!("{index} {word:0$}", [10, 9_000, 300][word % 3])).await;
        }
    };
    futures_util::future::join_all(replicas.into_iter().enumerate().map(write)).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn replicas_go_on_by_themselves_once_the_limit_is_raised() {
    for restarts in [false, true] {
        let mut rig = small_account().await;
        let (mut a, mut b) = (rig.join::<Words>("a").await, rig.join::<Words>("b").await);
        overfill([&a, &b]).await;
        until_full(&rig).await;
        if restarts {
            tokio::join!(a.clone().close(), b.clone().close());
        }
        rig.server.reconfigure("max_file: 100000", "max_file: 100000000").unwrap();
        if restarts {
            (a, b) = tokio::join!(rig.join("a"), rig.join("b"));
        }
        converge(&[&a, &b, &rig.join("c").await]).await;
        assert_eq!(a.state().len(), 60);
        let has_bridged = rig.count_problems(|it| matches!(it, Problem::RefusedMessages { .. })) > 0;
        assert!(has_bridged || rig.client.is_server_compatible(2, 10, 0), "a 2.9 server leaves holes");
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn compacting_frees_an_account_that_has_no_room_for_the_snapshot() {
    let rig = small_account().await;
    let a = rig.join::<LwwRegister<String>>("a").await;
    let (behind, link) = rig.join_by_link("behind").await;
    link.set(Mode::Cut).await;
    for round in 0..11 {
        a.update(|text| text.set(format!("{round:10000}"))).await.unwrap();
    }
    until_full(&rig).await;
    a.compact().await.unwrap();
    link.set(Mode::Open).await;
    converge(&[&a, &behind, &rig.join("new").await]).await;
    assert_eq!(behind.state().get().unwrap().trim(), "10");
    assert!(rig.log().await.cached_info().state.bytes < 20_000);
}

/// A state that is much larger than its changes.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize)]
struct Padding(String);

impl abelian_crdts::Operations for Padding {
    type Op = usize;

    fn apply(&mut self, length: &usize, _: abelian_crdts::ChangeId) -> Result<(), abelian_crdts::Error> {
        self.0 += &"x".repeat(*length);
        Ok(())
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn compacting_trims_nothing_if_the_snapshot_would_not_fit_even_then() {
    let rig = small_account().await;
    let a = rig.join::<Padding>("a").await;
    a.try_update(|padding| padding.apply(150_000)).await.unwrap();
    let refused = a.compact().await.unwrap_err();
    assert!(
        matches!(refused, Error::Offline { .. }) && refused.to_string().contains("`max_file`"),
        "{refused}"
    );
    assert_eq!(rig.join::<Padding>("b").await.state(), a.state());
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_message_that_someone_has_read_is_not_taken_for_a_refused_one() {
    let rig = small_account().await;
    let (a, (b, link)) = (rig.join::<Words>("a").await, rig.join_by_link::<Words>("b").await);
    link.set(Mode::Cut).await;
    insert(&a, "deleted").await;
    eventually(|| a.status().unsent == 0).await;
    let deleted = a.status().position;
    a.sync().await.unwrap();
    rig.log().await.delete_message(deleted).await.unwrap();
    link.set(Mode::Open).await;
    eventually(|| rig.count_problems(|it| matches!(it, Problem::MissingMessage { .. })) > 0).await;
    a.compact().await.unwrap();
    eventually(|| words(&b) == ["deleted"]).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_first_state_that_does_not_fit_is_refused_and_can_be_offered_again() {
    let mut rig = Rig::with_settings(&account("max_file: 10000")).await;
    // A current server lets the first message of an account pass, whatever its size.
    let other = abelian_nats::Options::new("other", rig.directory("other"));
    other.join::<Words>(rig.client.clone()).await.unwrap().close().await;
    let mut replica = abelian_crdts::Replica::<Words>::new();
    let _ = replica.update(|words| words.insert("x".repeat(20_000)));
    assert_refused(rig.options("a").join_from(rig.client.clone(), &replica.snapshot()).await, "`max_file`");
    assert!(rig.streams().await.iter().all(|name| name.ends_with("other")));
    rig.server.reconfigure("max_file: 10000", "max_file: 1000000").unwrap();
    rig.options("a").join_from(rig.client.clone(), &replica.snapshot()).await.unwrap();
}
