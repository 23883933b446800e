//! Limits, stream settings and permissions, as operators set them.

use std::time::Duration;

use abelian_nats::async_nats::jetstream::consumer::pull;
use abelian_nats::async_nats::{self, Client};
use futures_util::future::join_all;
use serde_json::{Value, json};

use crate::rig::*;

/// Creates the log with further settings, and returns whether the server knows them all.
async fn create_log(rig: &Rig, settings: Value) -> bool {
    let mut config = json!({ "name": "ABELIAN_LOG_doc", "subjects": ["abelian.doc.log"], "storage": "file" });
    let settings = settings.as_object().unwrap();
    config.as_object_mut().unwrap().extend(settings.clone());
    let created: Value = rig.jetstream().request("STREAM.CREATE.ABELIAN_LOG_doc", &config).await.unwrap();
    assert!(created["error"].is_null(), "{created}");
    settings.iter().all(|(name, value)| created["config"][name] == *value)
}

async fn consumers(rig: &Rig) -> usize {
    rig.log().await.cached_info().state.consumer_count
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_replica_keeps_to_the_limits_on_consumers_and_leaves_none_behind() {
    let batch = "jetstream { store_dir: store, limits { max_request_batch: 3 } }";
    let rig = Rig::with_settings(&format!("{batch}\n{}", account("max_consumers: 1"))).await;
    create_log(&rig, json!({ "consumer_limits": { "inactive_threshold": 2_000_000_000 } })).await;
    for round in 0..2 {
        let a = rig.join::<Words>("a").await;
        join_all((0..20).map(|word| format!("{round} {word}")).map(async |word| insert(&a, &word).await))
            .await;
        a.sync().await.unwrap();
        assert_eq!((a.status().unsent, consumers(&rig).await), (0, 1));
        assert_eq!(rig.count_problems(|it| it.to_string().contains("answered 409")), 0);
        let crowded =
            rig.options(&round.to_string()).timeout(Duration::from_secs(2)).join::<Words>(rig.client.clone());
        assert_refused(crowded.await, "`max_consumers`");
        let id = a.status().id.get();
        a.close().await;
        assert_eq!(consumers(&rig).await, 0);
        // As a crash would leave it.
        let left_over =
            pull::Config { durable_name: Some(format!("abelian-{id:016x}-0")), ..Default::default() };
        rig.log().await.create_consumer(left_over).await.unwrap();
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_refusal_names_its_setting_and_leaves_no_stream() {
    for (limits, max_bytes, naming) in [
        ("max_streams: 1", None, "`max_streams`"),
        ("max_bytes_required: true", None, "`max_bytes_required`"),
        ("disk_max_stream_bytes: 1000000", Some(2_000_000), "`disk_max_stream_bytes`"),
        ("max_file: 3000000", Some(2_000_000), "`max_file`"),
    ] {
        let rig = Rig::with_settings(&account(limits)).await;
        let options = max_bytes.into_iter().fold(rig.options("a"), |options, bytes| options.max_bytes(bytes));
        assert_refused(options.join::<Words>(rig.client.clone()).await, naming);
        assert!(rig.streams().await.is_empty(), "{limits}");
        if limits != "max_streams: 1" {
            rig.options("a").max_bytes(1_000_000).join::<Words>(rig.client.clone()).await.unwrap();
            assert_eq!(rig.log().await.cached_info().config.max_bytes, 1_000_000);
        }
    }
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn no_document_is_founded_on_a_stream_that_would_not_last_and_one_that_exists_is_warned_of() {
    for (settings, naming) in [
        (json!({ "deny_purge": true }), "`deny_purge`"),
        (json!({ "persist_mode": "async" }), "`persist_mode: async`"),
    ] {
        let rig = Rig::new().await;
        if !create_log(&rig, settings).await {
            assert!(naming.contains("persist_mode") && !rig.client.is_server_compatible(2, 12, 0));
            continue;
        }
        assert_refused(rig.options("a").join::<Words>(rig.client.clone()).await, naming);
        assert_eq!(rig.streams().await, ["ABELIAN_LOG_doc"]);
        rig.publish("abelian.doc.log", "so the log is in use").await;
        rig.join::<Words>("a").await;
        assert_eq!(rig.count_problems(|it| it.to_string().contains(naming)), 1);
    }
}

/// The manual's configuration without the lines that contain `left_out`, and a client of its user.
async fn with_permissions(left_out: &str) -> (Rig, Client) {
    let manual = include_str!("../../../../docs/nats-operations.md");
    let block = manual.split("```conf\n").nth(1).unwrap().split("```").next().unwrap();
    let lines: Vec<_> = block.lines().filter(|line| !line.contains(left_out)).collect();
    let users = lines.join("\n").replace("shop", "doc").replace("$APP_PASSWORD", "secret");
    let users = users.replace("users: [", "users: [\n{ user: admin, password: admin }");
    let rig = Rig::with_settings(&format!("{users}\nno_auth_user: admin")).await;
    let options = async_nats::ConnectOptions::with_user_and_password("app".into(), "secret".into());
    let client = options.connect(rig.server.address()).await.unwrap();
    (rig, client)
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn the_permissions_in_the_manual_suffice() {
    let (rig, client) = with_permissions("nothing is left out").await;
    let a = rig.options("a").join(client.clone()).await.unwrap();
    insert(&a, "allowed").await;
    a.compact().await.unwrap();
    a.close().await;
    assert_eq!(consumers(&rig).await, 0);
    assert_eq!(words(&rig.options("b").join(client).await.unwrap()), ["allowed"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_missing_permission_is_named_and_leaves_no_stream() {
    let without = async |subject: &str| {
        let (rig, client) = with_permissions(subject).await;
        assert_refused(rig.options("a").timeout(Duration::from_secs(7)).join::<Words>(client).await, subject);
        assert!(rig.streams().await.is_empty(), "{subject}");
    };
    let subjects = ["STREAM.INFO.", "STREAM.CREATE.ABELIAN_LOG", "CONSUMER.CREATE", "MSG.NEXT", "abelian."];
    join_all(subjects.map(without)).await;
}
