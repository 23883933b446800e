//! Replicas that reach their document through a leaf node.

use std::time::Duration;

use abelian_nats::async_nats::{self, Client};
use futures_util::StreamExt;

use crate::rig::*;
use crate::server::{Port, Server};

fn accepts_leaves(port: &Port) -> String {
    format!("leafnodes {{ listen: \"127.0.0.1:{}\" }}", port.number)
}

async fn leaf(port: &Port, settings: &str) -> Rig {
    let remote = format!("leafnodes {{ remotes: [{{ url: \"nats://127.0.0.1:{}\" }}] }}", port.number);
    Rig::with_settings(&format!("{remote}\n{settings}")).await
}

fn domain(name: &str) -> String {
    format!("jetstream {{ store_dir: store, domain: {name} }}")
}

/// Waits until all that `to` has subscribed to so far is known at the server of `from`.
async fn until_linked(from: &Client, to: &Client) {
    let subject = to.new_inbox();
    let mut greetings = to.subscribe(subject.clone()).await.unwrap();
    for _ in 0..1_000 {
        from.publish(subject.clone(), "".into()).await.unwrap();
        if tokio::time::timeout(Duration::from_millis(50), greetings.next()).await.is_ok() {
            return;
        }
    }
    panic!("the leaf node never connected");
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn a_hub_and_a_leaf_node_never_both_have_a_document() {
    let port = Port::reserve().unwrap();
    let hub = Rig::with_settings(&format!("{}\n{}", accepts_leaves(&port), domain("hub"))).await;
    let edge = leaf(&port, &domain("edge")).await;
    // For all that the leaf node can tell, its link is down and the hub has the document.
    assert_refused(edge.options("b").join::<Words>(edge.client.clone()).await, "Options::domain");

    let a = hub.join::<Words>("a").await;
    until_linked(&edge.client, &hub.client).await;
    assert_refused(
        edge.options("b").domain("edge").join::<Words>(edge.client.clone()).await,
        "another JetStream",
    );
    assert!(edge.streams().await.is_empty());
    let b = edge.options("b").domain("hub").join(edge.client.clone()).await.unwrap();
    insert(&b, "one document").await;
    converge(&[&a, &b]).await;
    assert_eq!(words(&a), ["one document"]);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn through_a_lone_leaf_node_a_cluster_keeps_three_copies() {
    let port = Port::reserve().unwrap();
    let settings = |index| {
        format!("{}\n{}", domain("hub"), if index == 0 { accepts_leaves(&port) } else { String::new() })
    };
    let cluster = Server::cluster_with(settings).unwrap();
    let edge = leaf(&port, &domain("edge")).await;
    edge.options("a").domain("hub").join::<Words>(edge.client.clone()).await.unwrap();
    let hub = async_nats::jetstream::new(async_nats::connect(cluster[0].address()).await.unwrap());
    assert_eq!(hub.get_stream("ABELIAN_LOG_doc").await.unwrap().cached_info().config.num_replicas, 3);
}

#[tokio::test]
#[ignore = "needs nats-server"]
async fn no_answer_passes_the_payload_limit_of_a_leaf_link() {
    let port = Port::reserve().unwrap();
    let hub = Rig::with_settings(&format!("{}\n{}", accepts_leaves(&port), domain("hub"))).await;
    let edge = leaf(&port, &format!("max_payload: 4096\n{}", domain("edge"))).await;
    let a = hub.options("a").max_payload(4096).join(hub.client.clone()).await.unwrap();
    insert(&a, &"x".repeat(300_000)).await;
    a.compact().await.unwrap();
    until_linked(&edge.client, &hub.client).await;
    let b = edge.options("b").domain("hub").join(edge.client.clone()).await.unwrap();
    insert(&b, &"y".repeat(20_000)).await;
    b.compact().await.unwrap();
    converge(&[&a, &b]).await;
    assert_eq!(b.state().len(), 2);
}
