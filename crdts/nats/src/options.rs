//! How to join a document.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use abelian_crdts::{Crdt, Format, ReplicaId, Snapshot};
use async_nats::Client;

use crate::protocol::{Engine, Identity};
use crate::runtime::{
    Directory, Names, OnProblem, Placement, Server, Shared, Streams, Workers, off_thread, recover,
};
use crate::session::Session;
use crate::tokens::Rules;
use crate::{Document, Error, Problem, Tokens};

/// As good as no timeout, and small enough to add to any instant.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);

/// Says which document to join, and where this replica keeps its copy.
#[derive(Clone)]
#[must_use]
pub struct Options {
    name: String,
    directory: PathBuf,
    tokens: Tokens,
    schema: Option<String>,
    format: Format,
    timeout: Duration,
    compact_every: Option<u64>,
    placement: Placement,
    on_problem: OnProblem,
}

impl Options {
    /// The document `name`, which may be any text, kept in `directory`, which is created if need be.
    /// Each replica of each document needs a directory of its own.
    pub fn new(name: impl Into<String>, directory: impl Into<PathBuf>) -> Self {
        let name = name.into();
        let document = name.clone();
        Self {
            name,
            directory: directory.into(),
            tokens: Tokens::none(),
            schema: None,
            format: Format::V1,
            timeout: Duration::from_secs(15),
            compact_every: Some(10_000),
            placement: Placement::default(),
            on_problem: Arc::new(move |problem| tracing::warn!(%document, "{problem}")),
        }
    }

    /// The token file and the operations. All replicas must use the same file; comments, layout and
    /// the order of lines may differ. By default there are no tokens.
    pub fn tokens(mut self, tokens: Tokens) -> Self {
        self.tokens = tokens;
        self
    }

    /// A name for the type of the state, such as `"shop.Cart"`. The founder's is recorded, and a replica
    /// with another, or with none, gets [`Error::SchemaDiffers`]. Keep it when the type gains a field.
    ///
    /// # Pitfalls
    /// By default there is none, and a program of another type may join. One change of its then stops
    /// the document's other replicas for good, with [`Error::Incompatible`].
    pub fn schema(mut self, name: impl Into<String>) -> Self {
        self.schema = Some(name.into());
        self
    }

    /// The library's format in which this replica writes changes and states. It reads all of them.
    ///
    /// The default is [`Format::V1`], which every release reads. Set [`Format::V2`] once all of the
    /// document's replicas run a release that has it. That keeps values such as a `serde_json::Value`,
    /// which are otherwise refused with [`Error::Unencodable`].
    ///
    /// # Pitfalls
    /// A replica of an older release stops with [`Error::Incompatible`] at the first such change. It loses
    /// nothing, and goes on once it is upgraded.
    pub fn format(mut self, format: Format) -> Self {
        self.format = format;
        self
    }

    /// How long an operation with tokens may take, and how long [`join`](Self::join),
    /// [`sync`](Document::sync) and [`compact`](Document::compact) wait without progress. The default
    /// of 15 seconds outlasts a cluster's election.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.min(LONGEST_TIMEOUT);
        self
    }

    /// After about so many messages, store a snapshot and trim the log, unless another replica has.
    /// The default is 10,000. With `None`, this replica does so only in [`Document::compact`].
    pub fn compact_every(mut self, messages: Option<u64>) -> Self {
        self.compact_every = messages;
        self
    }

    /// On how many servers, 1 to 5, the streams are kept, if this replica is the one to create them.
    /// The default is 3 if JetStream runs on a cluster, and otherwise 1.
    pub fn stream_replicas(mut self, servers: usize) -> Self {
        self.placement.stream_replicas = Some(servers);
        self
    }

    /// The size limit of each of the two streams, if this replica is the one to create them. By default
    /// there is none, which some accounts refuse. Leave room for several snapshots.
    pub fn max_bytes(mut self, bytes: u64) -> Self {
        self.placement.max_bytes = Some(bytes);
        self
    }

    /// The least `max_payload` of all servers between the document's replicas and its streams, if that is
    /// below both 128 KiB and that of the server to which the client is connected.
    pub fn max_payload(mut self, bytes: usize) -> Self {
        self.placement.max_payload = Some(bytes);
        self
    }

    /// The JetStream domain, if it is not that of the server to which the client is connected. To found a
    /// document from a leaf node that has a JetStream of its own, it must be given either way.
    pub fn domain(mut self, domain: impl Into<String>) -> Self {
        self.placement.domain = Some(domain.into());
        self
    }

    /// Is called with each [`Problem`], on a background task or thread, and must not block. By
    /// default problems are logged as `tracing` warnings.
    pub fn on_problem(mut self, report: impl Fn(&Problem) + Send + Sync + 'static) -> Self {
        self.on_problem = Arc::new(report);
        self
    }

    /// Joins the document, founding it if it does not exist, and catches up with it. Must be called
    /// in a Tokio runtime, on which the document's background tasks then run.
    ///
    /// A directory's first join needs the server, so that no update is acknowledged for a document
    /// that would refuse it. Later joins also succeed offline, with the state in the directory.
    ///
    /// # Errors
    /// [`Error::Offline`] if a first join cannot reach JetStream, [`Error::TokensDiffer`],
    /// [`Error::SchemaDiffers`], [`Error::UnsuitableServer`], [`Error::DirectoryInUse`], and the other errors about options, the
    /// directory and the server.
    pub async fn join<T: Crdt>(self, client: Client) -> Result<Document<T>, Error> {
        self.open(client, None).await
    }

    /// Like [`join`](Self::join), but a document that does not exist yet starts with `state`: that
    /// of a plain `Replica`, or of another document. Only the founder needs to use this.
    ///
    /// # Errors
    /// [`Error::AlreadyFounded`] if the document exists and lacks some of `state`,
    /// [`Error::ChangeTooLarge`] if `state` takes more than a change may, or the errors of `join`.
    pub async fn join_from<T: Crdt>(self, client: Client, state: &Snapshot<T>) -> Result<Document<T>, Error> {
        let document = self.open(client, Some(state.clone())).await?;
        if document.snapshot().version() >= state.version() {
            return Ok(document);
        }
        document.close().await;
        Err(Error::AlreadyFounded)
    }

    /// Reads the state in the directory, unsent changes included, without a server and without
    /// changing it; `None` if no replica has lived there. This blocks. It is the way to the data of a
    /// replica that can no longer join, or of a backup. The name, tokens and schema must be the replica's.
    ///
    /// # Errors
    /// The errors of [`join`](Self::join) about the directory.
    pub fn read_directory<T: Crdt>(&self) -> Result<Option<Snapshot<T>>, Error> {
        let identity = self.identity(&Rules::new(&self.tokens)?);
        Ok(recover(&self.directory, identity)?.as_ref().map(Engine::snapshot))
    }

    async fn open<T: Crdt>(
        self,
        client: Client,
        first_state: Option<Snapshot<T>>,
    ) -> Result<Document<T>, Error> {
        self.check()?;
        let (names, rules) = (Names::new(&self.name)?, Rules::new(&self.tokens)?);
        let (path, identity) = (self.directory.clone(), self.identity(&rules));
        let (directory, engine) = off_thread(move || {
            let directory = Directory::open(&path)?;
            let found = recover(&path, identity.clone())?;
            Ok((directory, found.unwrap_or_else(|| Engine::create(identity, ReplicaId::random().get()))))
        })
        .await?;
        let shared = Arc::new(Shared::new(engine, self.on_problem));
        // This reports what recovery found, before a worker can.
        shared.with(|_| ())?;
        let streams = Arc::new(Streams::new(Arc::new(Server::new(client, self.placement)), names));
        let workers = Workers::start(&shared, &streams, directory, self.compact_every);
        let workers = Arc::new(workers.map_err(Error::storage(&self.directory))?);
        let session = Session::new(shared, streams.clone(), self.timeout);
        if let Err(error) = session.start(first_state).await {
            workers.shut_down().await;
            if matches!(error, Error::UnsuitableServer { .. }) {
                streams.remove_unused().await;
            }
            return Err(error);
        }
        Ok(Document::new(self.name, rules, session, workers))
    }

    fn identity(&self, rules: &Rules) -> Identity {
        Identity {
            name: self.name.clone(),
            tokens: rules.fingerprint(),
            schema: self.schema.clone(),
            format: self.format,
        }
    }

    fn check(&self) -> Result<(), Error> {
        let is_one_word = |domain: &String| {
            !domain.is_empty()
                && !domain.contains(|c: char| c.is_whitespace() || c.is_control() || ".*>".contains(c))
        };
        let rules = [
            (!self.timeout.is_zero(), "the timeout must be longer than zero"),
            (self.compact_every != Some(0), "compact_every must be at least 1, or None"),
            (
                self.placement.stream_replicas.is_none_or(|servers| (1..=5).contains(&servers)),
                "stream_replicas must be 1 to 5",
            ),
            (self.placement.max_bytes != Some(0), "max_bytes must be at least 1"),
            (
                self.placement.max_payload.is_none_or(|bytes| bytes >= 1024),
                "max_payload must be at least 1024",
            ),
            (self.schema.as_ref().is_none_or(|name| name.len() <= 200), "the schema name must fit 200 bytes"),
            (
                self.placement.domain.as_ref().is_none_or(is_one_word),
                "the domain must be one word, without . * or >",
            ),
        ];
        match rules.iter().find(|(kept, _)| !kept) {
            Some(&(_, reason)) => Err(Error::InvalidOption { reason: reason.into() }),
            None => Ok(()),
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        (formatter.debug_struct("Options"))
            .field("name", &self.name)
            .field("directory", &self.directory)
            .finish_non_exhaustive()
    }
}
