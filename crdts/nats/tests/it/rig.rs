//! A server, directories and a record of problems, for one test.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use abelian_crdts::{AddWinsSet, Crdt};
use abelian_nats::async_nats::jetstream::stream::Stream;
use abelian_nats::async_nats::{self, Client, jetstream};
use abelian_nats::{Document, Error, Options, Problem};
use futures_util::TryStreamExt;
use tempfile::TempDir;

use crate::link::Link;
use crate::server::Server;

pub type Words = AddWinsSet<String>;

/// Only a test that has failed waits this long.
pub const PATIENCE: Duration = Duration::from_secs(60);

pub struct Rig {
    pub server: Server,
    pub client: Client,
    directories: TempDir,
    problems: Arc<Mutex<Vec<Problem>>>,
}

impl Rig {
    pub async fn new() -> Self {
        Self::with_settings("").await
    }

    pub async fn with_settings(settings: &str) -> Self {
        let server = Server::start(settings).unwrap();
        let client = async_nats::connect(server.address()).await.unwrap();
        Self { server, client, directories: tempfile::tempdir().unwrap(), problems: Arc::default() }
    }

    pub fn directory(&self, replica: &str) -> PathBuf {
        self.directories.path().join(replica)
    }

    /// Options for a replica of the document `doc`.
    pub fn options(&self, replica: &str) -> Options {
        self.observe(Options::new("doc", self.directory(replica)))
    }

    pub fn observe(&self, options: Options) -> Options {
        let problems = self.problems.clone();
        options.timeout(PATIENCE).on_problem(move |problem| problems.lock().unwrap().push(problem.clone()))
    }

    pub async fn join<T: Crdt>(&self, replica: &str) -> Document<T> {
        self.options(replica).join(self.client.clone()).await.unwrap()
    }

    pub async fn link(&self) -> Link {
        Link::to(self.server.address()).await
    }

    pub async fn join_by_link<T: Crdt>(&self, replica: &str) -> (Document<T>, Link) {
        let link = self.link().await;
        (self.options(replica).join(link.client.clone()).await.unwrap(), link)
    }

    pub fn jetstream(&self) -> jetstream::Context {
        jetstream::new(self.client.clone())
    }

    pub async fn log(&self) -> Stream {
        self.jetstream().get_stream("ABELIAN_LOG_doc").await.unwrap()
    }

    pub async fn publish(&self, subject: &str, payload: impl Into<bytes::Bytes>) -> u64 {
        self.jetstream().publish(subject.to_owned(), payload.into()).await.unwrap().await.unwrap().sequence
    }

    pub async fn streams(&self) -> Vec<String> {
        self.jetstream().stream_names().try_collect().await.unwrap()
    }

    pub fn count_problems(&self, kind: impl Fn(&Problem) -> bool) -> usize {
        self.problems.lock().unwrap().iter().filter(|problem| kind(problem)).count()
    }
}

/// The settings for an account with these JetStream limits, in which every client lands.
pub fn account(limits: &str) -> String {
    format!(
        "accounts {{ app {{ jetstream {{ {limits} }}, users: [{{ user: app, password: app }}] }} }}\nno_auth_user: app"
    )
}

#[track_caller]
pub fn assert_refused<T: Crdt>(joined: Result<Document<T>, Error>, naming: &str) {
    let error = joined.unwrap_err();
    assert!(matches!(error, Error::UnsuitableServer { .. }) && error.to_string().contains(naming), "{error}");
}

pub async fn eventually(mut condition: impl FnMut() -> bool) {
    let poll = async {
        while !condition() {
            tokio::time::sleep(Duration::from_millis(5)).await;
        }
    };
    tokio::time::timeout(PATIENCE, poll).await.expect("the condition never came true");
}

pub async fn insert(document: &Document<Words>, word: &str) {
    document.update(|words| words.insert(word.into())).await.unwrap();
}

pub fn words(document: &Document<Words>) -> Vec<String> {
    let mut words: Vec<_> = document.state().iter().cloned().collect();
    words.sort();
    words
}

/// Has each replica send, then each read, and checks that they agree.
pub async fn converge<T: Crdt>(replicas: &[&Document<T>]) {
    for replica in replicas.iter().chain(replicas) {
        replica.sync().await.unwrap();
    }
    assert!(replicas.iter().all(|replica| replica.state() == replicas[0].state()));
}
