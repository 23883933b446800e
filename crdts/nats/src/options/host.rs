//! Many documents that share two streams, one consumer and one descriptor.

use std::fmt;
use std::sync::Arc;

use abelian_crdts::Crdt;
use async_nats::Client;
use tokio::time::timeout;

use super::Options;
use crate::protocol::digest;
use crate::runtime::{Feed, FileLock, Names, Server, Streams, create_durably, lock_new, off_thread};
use crate::{Document, Error};

/// The folder, in a host's directory, that has a directory for each document.
const DOCUMENTS: &str = "documents";

/// This process's replicas of a *group* of documents, made by [`Options::host`].
///
/// A hosted [`Document`] has its own type, tokens, version and snapshots, like any other. While it is idle,
/// it costs only memory. Other processes reach it through a host of the same group; a document that is
/// joined without one is another document, even if it has the same name.
///
/// The host's directory is free again once the host, its clones, and its options and documents are dropped.
#[derive(Clone)]
pub struct Host {
    client: Client,
    /// What the options of each document start from.
    template: Options,
    group: Arc<Group>,
}

pub(super) struct Group {
    pub names: Names,
    pub server: Arc<Server>,
    pub feed: Arc<Feed>,
    pub lock: Arc<FileLock>,
}

impl Options {
    /// Opens a host for the group that has this name, of at most 32 bytes, in this directory. The other options
    /// pass to its documents. The directory's first use needs the server, and creates the group's streams.
    ///
    /// # Errors
    /// [`Error::UnsuitableServer`], also for a cluster that is older than 2.10; [`Error::Offline`],
    /// [`Error::DirectoryInUse`], and the other errors about options and the directory.
    pub async fn host(self, client: Client) -> Result<Host, Error> {
        self.check()?;
        if self.host.is_some() {
            return Err(Error::InvalidOption { reason: "a hosted document cannot be a host".into() });
        }
        let (names, path) = (Names::of_group(&self.name)?, self.directory.clone());
        let open = move || Ok((lock_new(&path)?, path.join(DOCUMENTS).exists()));
        let (lock, has_been_used) = off_thread(open).await?;
        let server = Arc::new(Server::new(client.clone(), self.placement.clone()));
        let streams = Streams::new(server.clone(), names.clone());
        // Only a new host creates streams: the documents of another would find them empty.
        if !has_been_used {
            let mut cause = format!("no answer within {:?}", self.timeout);
            let created = timeout(self.timeout, streams.create_for_group(&mut cause)).await;
            if let Err(error) = created.unwrap_or(Err(Error::Offline { cause })) {
                streams.remove_unused().await;
                return Err(error);
            }
            let documents = self.directory.join(DOCUMENTS);
            off_thread(move || create_durably(&documents)).await?;
        }
        let owner = digest(self.directory.as_os_str().as_encoded_bytes());
        let feed = Arc::new(Feed::start(streams, owner, self.reporter()));
        Ok(Host { client, template: self, group: Arc::new(Group { names, server, feed, lock }) })
    }
}

impl Host {
    /// Joins the group's document `name`, as [`Options::join`] does.
    ///
    /// # Errors
    /// The same.
    pub async fn join<T: Crdt>(&self, name: &str) -> Result<Document<T>, Error> {
        self.options(name).join(self.client()).await
    }

    /// The options of the group's document `name`, to change some, to delete it, or to pass to generated code.
    /// It uses the host's client, domain and streams, whatever it is then given.
    pub fn options(&self, name: &str) -> Options {
        // A name that is not valid is refused before the directory is used.
        let directory = self.template.directory.join(DOCUMENTS).join(Names::escape(name));
        Options { name: name.to_owned(), directory, host: Some(self.group.clone()), ..self.template.clone() }
    }

    /// The client with which the host was opened.
    pub fn client(&self) -> Client {
        self.client.clone()
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_tuple("Host").field(&self.template).finish()
    }
}
