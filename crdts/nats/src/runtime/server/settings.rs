//! How streams are to be set up, what the server says of one, and whether that will do.

use std::collections::{BTreeMap, BTreeSet};

use serde::Deserialize;

use crate::Error;

/// Where streams are, and how they are created. See the methods of `Options` with these names.
#[derive(Clone, Debug, Default)]
pub(crate) struct Placement {
    pub domain: Option<String>,
    pub stream_replicas: Option<usize>,
    pub max_bytes: Option<u64>,
    pub max_payload: Option<usize>,
}

impl Placement {
    pub(super) fn api_prefix(&self) -> String {
        self.domain.as_ref().map_or("$JS.API".into(), |domain| format!("$JS.{domain}.API"))
    }
}

#[derive(Deserialize)]
pub(crate) struct StreamInfo {
    pub config: Config,
    pub state: State,
}

#[derive(Deserialize)]
pub(crate) struct State {
    pub messages: u64,
    pub bytes: u64,
    pub first_seq: u64,
    pub last_seq: u64,
    pub consumer_count: u64,
    /// Messages that are gone from between the first and the last.
    #[serde(default)]
    pub num_deleted: u64,
    /// Their sequences, if that was asked.
    #[serde(default)]
    pub deleted: BTreeSet<u64>,
    /// How many messages each subject has, if that was asked.
    #[serde(default)]
    pub subjects: BTreeMap<String, u64>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub(crate) struct Config {
    name: String,
    storage: String,
    retention: String,
    discard: String,
    max_age: i64,
    max_bytes: i64,
    max_msgs: i64,
    max_msgs_per_subject: i64,
    max_msg_size: i64,
    num_replicas: u64,
    /// Servers tell this from 2.10 on.
    compression: Option<String>,
    no_ack: bool,
    deny_purge: bool,
    persist_mode: String,
    metadata: BTreeMap<String, String>,
}

impl Config {
    /// Whether the server that holds the stream, which need not be the client's, is older than 2.11.
    pub(super) fn is_before_2_11(&self) -> bool {
        !self.metadata.contains_key("_nats.ver")
    }

    /// Refuses a stream that drops messages on its own, or cannot take ours.
    pub(super) fn check_usable(&self) -> Result<(), Error> {
        let limited = self.max_msgs > 0 || self.max_bytes > 0;
        self.require(&[
            (self.storage == "file", "file storage"),
            (self.retention == "limits", "the retention policy `limits`"),
            (self.max_age == 0, "no maximum age"),
            (self.max_msgs_per_subject <= 0, "no limit for each subject"),
            (!limited || self.discard == "new", "the discard policy `new`"),
            (!(1..256 << 10).contains(&self.max_msg_size), "room for messages of 256 KiB"),
            (!self.no_ack, "acknowledgements"),
        ])
    }

    /// Also refuses a stream on which a document works, but not for ever.
    pub(super) fn check_lasting(&self) -> Result<(), Error> {
        self.check_usable()?;
        self.require(&[
            (!self.deny_purge, "to be trimmed, which `deny_purge` forbids"),
            (
                self.persist_mode != "async",
                "to store what it acknowledges, which `persist_mode: async` does not",
            ),
        ])
    }

    /// Refuses a stream from which one document's messages cannot safely be removed.
    pub(super) fn check_shareable(&self) -> Result<(), Error> {
        let is_safe = self.num_replicas <= 1 || self.compression.is_some();
        self.require(&[(is_safe, "a cluster of version 2.10 or later to hold a group of documents")])
    }

    fn require(&self, needs: &[(bool, &str)]) -> Result<(), Error> {
        match needs.iter().find(|(met, _)| !met) {
            Some((_, need)) => {
                Err(Error::UnsuitableServer { reason: format!("the stream {} needs {need}", self.name) })
            }
            None => Ok(()),
        }
    }
}

/// A warning of the versions whose clusters can forget a stream when servers crash.
pub(super) fn warning_of(version: &str) -> Option<String> {
    let patch: u32 = version.strip_prefix("2.10.")?.split(['-', '+']).next()?.parse().ok()?;
    (20..=22).contains(&patch).then(|| {
        format!("nats-server {version} can lose whole streams when servers crash; upgrade it past 2.10.22")
    })
}

#[test]
fn only_the_versions_that_lose_streams_are_warned_of() {
    let versions =
        ["2.9.21", "2.10.2", "2.10.19", "2.10.20", "2.10.21-RC.1", "2.10.22", "2.10.23", "2.11.20", ""];
    let warned: Vec<_> = versions.into_iter().filter(|version| warning_of(version).is_some()).collect();
    assert_eq!(warned, ["2.10.20", "2.10.21-RC.1", "2.10.22"]);
}
