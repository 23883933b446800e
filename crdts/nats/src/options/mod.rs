//! How to join a document.

mod host;
mod join;

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use abelian_crdts::Format;

use self::host::Group;
pub use self::host::Host;
use crate::runtime::{OnProblem, Placement};
use crate::tokens::Declared;
use crate::{Error, Problem, Tokens};

/// As good as no timeout, and small enough to add to any instant.
const LONGEST_TIMEOUT: Duration = Duration::from_secs(10 * 365 * 24 * 60 * 60);

/// Says which document to join, and where this replica keeps its copy.
#[derive(Clone)]
#[must_use]
pub struct Options {
    name: String,
    directory: PathBuf,
    declared: Declared,
    schema: Option<String>,
    format: Format,
    timeout: Duration,
    /// `None` for the default, which depends on `host`.
    compact_every: Option<Option<u64>>,
    placement: Placement,
    on_problem: Option<OnProblem>,
    host: Option<Arc<Group>>,
}

impl Options {
    /// The document `name`, which may be any text, kept in `directory`, which is created if need be.
    /// Each replica of each document needs a directory of its own.
    pub fn new(name: impl Into<String>, directory: impl Into<PathBuf>) -> Self {
        Self {
            name: name.into(),
            directory: directory.into(),
            declared: Declared { version: 1, tokens: Tokens::none(), previous: None, drained: Vec::new() },
            schema: None,
            format: Format::V1,
            timeout: Duration::from_secs(15),
            compact_every: None,
            placement: Placement::default(),
            on_problem: None,
            host: None,
        }
    }

    /// The token file and the operations. All replicas of one [version](Self::version) must use the same file;
    /// comments, layout, the order of lines and the names of tokens may differ. By default there are no tokens.
    pub fn tokens(mut self, tokens: Tokens) -> Self {
        self.declared.tokens = tokens;
        self
    }

    /// The version of the application, 1 by default. Raise it by one when the token file changes, or when old
    /// programs must be kept from writing, as for a new field. A new document starts at its founder's version;
    /// one that exists moves on by [`upgrades_from`](Self::upgrades_from) and [`Document::upgrade`](crate::Document::upgrade).
    pub fn version(mut self, version: u32) -> Self {
        self.declared.version = version;
        self
    }

    /// The tokens and operations of the version before this one. With them, this program runs beside the old one
    /// until the upgrade: it makes only calls of the old operations, and holds both the old and the new tokens.
    /// Leave it out once all documents are upgraded.
    ///
    /// # Pitfalls
    /// Until the upgrade, the old operations must not write to new fields: old programs cannot read those.
    pub fn upgrades_from(mut self, previous: Tokens) -> Self {
        self.declared.previous = Some(previous);
        self
    }

    /// Has the upgrade refuse the old version's calls of `operation` that arrive after it, and
    /// [return](crate::Document::returned) them. That goes without saying for one that gains its first token or is
    /// gone. Say it for one that stays without tokens, and whose old calls are not safe beside the new ones.
    pub fn drain(mut self, operation: &str) -> Self {
        self.declared.drained.push(operation.to_owned());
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
    /// [`sync`](crate::Document::sync) and [`compact`](crate::Document::compact) wait without progress. The default
    /// of 15 seconds outlasts a cluster's election.
    pub fn timeout(mut self, timeout: Duration) -> Self {
        self.timeout = timeout.min(LONGEST_TIMEOUT);
        self
    }

    /// After about so many messages, store a snapshot and trim the log, unless another replica has.
    /// The default is 10,000, or 1,000 on a [`Host`]. With `None`, this replica trims only in
    /// [`compact`](crate::Document::compact).
    pub fn compact_every(mut self, messages: Option<u64>) -> Self {
        self.compact_every = Some(messages);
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
        self.on_problem = Some(Arc::new(report));
        self
    }

    fn reporter(&self) -> OnProblem {
        let document = self.name.clone();
        self.on_problem
            .clone()
            .unwrap_or_else(|| Arc::new(move |problem| tracing::warn!(%document, "{problem}")))
    }

    fn check(&self) -> Result<(), Error> {
        let is_one_word = |domain: &String| {
            !domain.is_empty()
                && !domain.contains(|c: char| c.is_whitespace() || c.is_control() || ".*>".contains(c))
        };
        let Declared { version, previous, drained, .. } = &self.declared;
        let rules = [
            (*version >= 1, "the version must be at least 1"),
            (*version >= 2 || previous.is_none(), "upgrades_from needs a version of at least 2"),
            (drained.is_empty() || previous.is_some(), "drain needs upgrades_from"),
            (!self.timeout.is_zero(), "the timeout must be longer than zero"),
            (self.compact_every != Some(Some(0)), "compact_every must be at least 1, or None"),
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
