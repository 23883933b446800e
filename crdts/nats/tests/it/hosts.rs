//! Many documents in one group.

use abelian_crdts::GCounter;
use abelian_nats::async_nats::Client;
use abelian_nats::async_nats::jetstream::stream::Stream;
use abelian_nats::{Call, Document, Error, Host, Options, Problem, Tokens};
use futures_util::future::join_all;

use crate::link::Mode;
use crate::rig::*;

async fn host(rig: &Rig, directory: &str, client: &Client) -> Host {
    rig.observe(Options::new("group", rig.directory(directory))).host(client.clone()).await.unwrap()
}

async fn join(host: &Host, name: &str) -> Document<Words> {
    host.join(name).await.unwrap()
}

async fn group_log(rig: &Rig) -> Stream {
    rig.jetstream().get_stream("ABELIAN_GROUP_LOG_group").await.unwrap()
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn documents_of_a_group_share_two_streams_and_nothing_else() {
    let rig = Rig::new().await;
    let (a, b) = tokio::join!(host(&rig, "a", &rig.client), host(&rig, "b", &rig.client));
    let names = ["x", "X", "x.y", "*", ">", "../lock", &"n".repeat(200)];
    let share = async |name: &str| {
        let (here, there) = tokio::join!(join(&a, name), join(&b, name));
        insert(&here, name).await;
        there.wait_for(|words| !words.is_empty()).await.unwrap();
        there.compact().await.unwrap();
        converge(&[&here, &there]).await;
    };
    join_all(names.map(share)).await;
    let c = host(&rig, "c", &rig.client).await;
    for name in names {
        assert_eq!(words(&join(&c, name).await), [name]);
    }
    assert_eq!((rig.streams().await.len(), group_log(&rig).await.cached_info().state.consumer_count), (2, 3));

    let _open = join(&a, "x").await;
    assert!(matches!(a.join::<Words>("x").await, Err(Error::DirectoryInUse { .. })));
    assert!(matches!(a.join::<Words>("").await, Err(Error::InvalidOption { .. })));
    let second = Options::new("group", rig.directory("a")).host(rig.client.clone()).await;
    assert!(matches!(second, Err(Error::DirectoryInUse { .. })));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn conflicting_calls_on_hosted_documents_are_never_concurrent() {
    let rig = Rig::new().await;
    let (a, b) = tokio::join!(host(&rig, "a", &rig.client), host(&rig, "b", &rig.client));
    let take_turns = async |host: &Host, name: &str, token: &str| {
        let tokens = Tokens::parse(&format!("token take {token}  {token} conflicts {token}")).unwrap();
        let options = host.options(name).tokens(tokens.operation("take", &[])).compact_every(Some(10));
        let (counter, mut turns) = (options.join::<GCounter>(host.client()).await.unwrap(), Vec::new());
        for _ in 0..30 {
            let turn = counter.call(Call::new("take"), |count| count.increment(1).map(|()| count.value()));
            turns.push(turn.await.unwrap());
        }
        turns
    };
    let race = async |name: &str| {
        let (mut turns, others) = tokio::join!(take_turns(&a, name, "t"), take_turns(&b, name, "renamed"));
        turns.extend(others);
        turns.sort_unstable();
        assert_eq!(turns, Vec::from_iter(1..=60));
    };
    join_all(["x", "y", "z"].map(race)).await;
    assert!(group_log(&rig).await.cached_info().state.messages < 180, "the logs are trimmed unasked");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_host_that_was_away_or_restarted_catches_up_past_a_trimmed_log() {
    for restarts in [false, true] {
        let rig = Rig::new().await;
        let link = rig.link().await;
        let (a, mut b) = (host(&rig, "a", &rig.client).await, host(&rig, "b", &link.client).await);
        let (here, mut there) = (join(&a, "x").await, join(&b, "x").await);
        let (other, mut other_there) = (join(&a, "y").await, join(&b, "y").await);
        link.set(Mode::Cut).await;
        insert(&there, "unsent").await;
        for word in ["trimmed", "kept"] {
            insert(&other, word).await;
            insert(&here, word).await;
        }
        here.compact().await.unwrap();
        if restarts {
            drop((there, other_there, b));
            b = host(&rig, "b", &link.client).await;
            (there, other_there) = (join(&b, "x").await, join(&b, "y").await);
            assert_eq!(words(&there), ["unsent"]);
        }
        link.set(Mode::Open).await;
        eventually(|| [&here, &there, &other_there].map(|it| it.state().len()) == [3, 3, 2]).await;
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn trimming_one_document_hides_no_message_of_another_from_a_host_that_lags() {
    let rig = Rig::new().await;
    let link = rig.link().await;
    let (a, b) = (host(&rig, "a", &rig.client).await, host(&rig, "b", &link.client).await);
    let (bulky, trimmed) = (join(&a, "bulky").await, join(&a, "trimmed").await);
    let (here, there) = (join(&a, "idle").await, join(&b, "idle").await);
    link.set(Mode::Slow(1_000_000)).await;
    // It takes several pulls, so the consumer is still before the next message when the log is trimmed.
    insert(&bulky, &"x".repeat(1_500_000)).await;
    bulky.sync().await.unwrap();
    insert(&here, "last").await;
    eventually(|| here.status().unsent == 0).await;
    trimmed.compact().await.unwrap();
    eventually(|| words(&there) == ["last"]).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_hosted_message_that_someone_has_read_is_not_skipped() {
    let rig = Rig::new().await;
    let link = rig.link().await;
    let (a, b) = (host(&rig, "a", &rig.client).await, host(&rig, "b", &link.client).await);
    let (there, here) = (join(&b, "x").await, join(&a, "x").await);
    link.set(Mode::Cut).await;
    insert(&here, "deleted").await;
    eventually(|| here.status().unsent == 0).await;
    let deleted = here.status().position;
    here.sync().await.unwrap();
    group_log(&rig).await.delete_message(deleted).await.unwrap();
    link.set(Mode::Open).await;
    eventually(|| rig.count_problems(|it| matches!(it, Problem::MissingMessage { .. })) > 0).await;
    here.compact().await.unwrap();
    eventually(|| words(&there) == ["deleted"]).await;
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn deleting_a_hosted_document_frees_its_name_and_spares_the_others() {
    let rig = Rig::new().await;
    let a = host(&rig, "a", &rig.client).await;
    for name in ["x", "y"] {
        let document = join(&a, name).await;
        insert(&document, name).await;
        document.compact().await.unwrap();
    }
    a.options("x").delete(a.client()).await.unwrap();
    let b = host(&rig, "b", &rig.client).await;
    assert!(words(&join(&a, "x").await).is_empty() && words(&join(&b, "x").await).is_empty());
    assert_eq!(words(&join(&b, "y").await), ["y"]);

    let forgotten =
        b.options("y").timeout(std::time::Duration::from_secs(2)).join::<Words>(b.client()).await.unwrap();
    a.options("y").delete(a.client()).await.unwrap();
    assert!(matches!(forgotten.sync().await, Err(Error::LogReplaced | Error::Offline { .. })));
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn hosted_documents_go_on_once_a_full_account_has_room() {
    let mut rig = Rig::with_settings(&account("max_file: 50000")).await;
    let (a, b) = tokio::join!(host(&rig, "a", &rig.client), host(&rig, "b", &rig.client));
    let (here, there) = (join(&a, "x").await, join(&b, "x").await);
    for word in 0..20 {
        insert(&here, &format!("{word:0$}", [10, 9_000][word % 2])).await;
    }
    eventually(|| rig.count_problems(|it| it.to_string().contains("`max_file`")) > 0).await;
    rig.server.reconfigure("max_file: 50000", "max_file: 50000000").unwrap();
    converge(&[&here, &there]).await;
    assert_eq!(there.state().len(), 20);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_cluster_holds_a_group_unless_it_is_too_old_to_trim_one() {
    let cluster = crate::server::Server::cluster().unwrap();
    let client = abelian_nats::async_nats::connect(cluster[0].address()).await.unwrap();
    let directory = tempfile::tempdir().unwrap();
    let open =
        |name| Options::new("group", directory.path().join(name)).timeout(PATIENCE).host(client.clone());
    if !client.is_server_compatible(2, 10, 0) {
        return assert!(matches!(open("a").await, Err(Error::UnsuitableServer { .. })));
    }
    let document = join(&open("a").await.unwrap(), "x").await;
    insert(&document, "copied").await;
    document.compact().await.unwrap();
    assert_eq!(words(&join(&open("b").await.unwrap(), "x").await), ["copied"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn idle_hosted_documents_ask_nothing_of_the_server() {
    let rig = Rig::new().await;
    let a = host(&rig, "a", &rig.client).await;
    let _documents = join_all((0..100).map(async |index| join(&a, &format!("{index}")).await)).await;
    let sent = || rig.client.statistics().out_messages.load(std::sync::atomic::Ordering::Relaxed);
    let (before, start) = (sent(), std::time::Instant::now());
    tokio::time::sleep(std::time::Duration::from_millis(1_500)).await;
    assert!(sent() - before <= 10 + 3 * start.elapsed().as_secs(), "{} requests", sent() - before);
}
