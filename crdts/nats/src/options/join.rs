//! What is done with the options: joining a document, reading its directory, and deleting it.

use std::sync::Arc;

use abelian_crdts::{Crdt, ReplicaId, Snapshot};
use async_nats::Client;

use super::Options;
use crate::protocol::{Engine, Identity};
use crate::runtime::{
    Directory, Names, Server, Setback, Shared, Streams, Workers, off_thread, recover, summarise, token_file,
};
use crate::session::Session;
use crate::tokens::{Editions, Naming};
use crate::{Document, Error};

impl Options {
    /// Joins the document, founding it if it does not exist, and catches up with it. Must be called
    /// in a Tokio runtime, on which the document's background tasks then run.
    ///
    /// A directory's first join needs the server, so that no update is acknowledged for a document
    /// that would refuse it. Later joins also succeed offline, with the state in the directory.
    ///
    /// # Errors
    /// [`Error::Offline`] if a first join cannot reach JetStream, [`Error::TokensDiffer`],
    /// [`Error::SchemaDiffers`], [`Error::TooOld`], [`Error::NotUpgraded`], [`Error::UnsuitableServer`],
    /// [`Error::DirectoryInUse`], and the other errors about options and the directory.
    pub async fn join<T: Crdt>(self, client: Client) -> Result<Document<T>, Error> {
        Box::pin(self.open(client, None)).await
    }

    /// Like [`join`](Self::join), but a document that does not exist yet starts with `state`: that
    /// of a plain `Replica`, or of another document. Only the founder needs to use this. Release 0.1.0
    /// cannot read the start of a log whose first state takes more than 16 MiB.
    ///
    /// # Errors
    /// [`Error::AlreadyFounded`] if the document exists and lacks some of `state`,
    /// [`Error::Unencodable`], or the errors of `join`.
    pub async fn join_from<T: Crdt>(self, client: Client, state: &Snapshot<T>) -> Result<Document<T>, Error> {
        let document = Box::pin(self.open(client, Some(state))).await?;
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
        self.names()?;
        let editions = self.editions(self.token_file_in_journal()?.as_deref())?;
        Ok(recover(&self.directory, self.identity(&editions))?.as_ref().map(Engine::snapshot))
    }

    /// Removes the document from the server for good, and then this replica's journal. If it fails, repeat it.
    /// If the journal is of an earlier document than the one that has the name now, it removes only the journal.
    ///
    /// # Pitfalls
    /// It asks no one. [Retire](Document::retire) the document first, and close its replicas: one that is
    /// left stays offline or stops, and one with an empty directory would found the document anew. Without a journal,
    /// this deletes whichever document has the name.
    ///
    /// # Errors
    /// [`Error::DirectoryInUse`] and [`Error::WrongDirectory`], before anything is removed;
    /// [`Error::Offline`] and [`Error::Storage`].
    pub async fn delete(self, client: Client) -> Result<(), Error> {
        let (streams, options) = (self.streams(client)?, self.clone());
        let directory = off_thread(move || {
            let directory = options.lock_directory()?;
            match summarise(&options.directory) {
                Some(journal) if journal.name != options.name => {
                    Err(Error::WrongDirectory { document: journal.name })
                }
                journal => Ok((directory, journal.and_then(|journal| journal.document))),
            }
        });
        let (directory, document) = directory.await?;
        streams.delete(document).await.map_err(Setback::into_error)?;
        off_thread(move || directory.remove()).await
    }

    /// The document may know version 1's tokens by other names than this program does. They are in the
    /// journal if the replica has joined before, and otherwise on the server.
    async fn open<T: Crdt>(
        self,
        client: Client,
        first_state: Option<&Snapshot<T>>,
    ) -> Result<Document<T>, Error> {
        let (streams, options) = (Arc::new(self.streams(client)?), self.clone());
        let in_journal = off_thread(move || options.token_file_in_journal()).await?;
        let editions = self.editions(in_journal.as_deref())?;
        let Some(mut tried) = editions.named().cloned() else {
            return self.open_with(editions, &streams, first_state).await;
        };
        let mut opened = self.open_with(editions, &streams, first_state).await;
        for asks_server in [false, true] {
            if !matches!(opened, Err(Error::TokensDiffer)) {
                break;
            }
            let mut file = None;
            if asks_server && streams.server.is_connected() {
                file = token_file::fetch(&streams, &tried).await.map_err(Setback::into_error)?;
            }
            let editions = self.editions(file.as_deref())?;
            if let Some(other) = editions.named().filter(|named| named.text != tried.text) {
                tried = other.clone();
                opened = self.open_with(editions, &streams, first_state).await;
            }
        }
        opened
    }

    async fn open_with<T: Crdt>(
        &self,
        editions: Editions,
        streams: &Arc<Streams>,
        first_state: Option<&Snapshot<T>>,
    ) -> Result<Document<T>, Error> {
        let (options, identity) = (self.clone(), self.identity(&editions));
        let (directory, engine) = off_thread(move || {
            let directory = options.lock_directory()?;
            let found = recover(&options.directory, identity.clone())?;
            Ok((directory, found.unwrap_or_else(|| Engine::create(identity, ReplicaId::random().get()))))
        })
        .await?;
        let shared = Shared::new(engine, directory, self.reporter());
        // This reports what recovery found, before a worker can.
        shared.with(|_| ())?;
        let feed = self.host.as_ref().map(|host| host.feed.clone());
        let interval = self.compact_every.unwrap_or(Some(if feed.is_some() { 1_000 } else { 10_000 }));
        let workers = Workers::start(&shared, streams, feed, interval);
        let session = Session::new(shared, streams.clone(), editions, self.timeout);
        if let Err(error) = session.start(first_state.cloned()).await {
            workers.shut_down().await;
            if matches!(error, Error::UnsuitableServer { .. }) {
                streams.remove_unused().await;
            }
            return Err(error);
        }
        Ok(Document::new(self.name.clone(), session, workers))
    }

    fn lock_directory(&self) -> Result<Directory, Error> {
        Directory::open(&self.directory, self.host.as_ref().map(|host| host.lock.clone()))
    }

    fn names(&self) -> Result<Names, Error> {
        self.host.as_ref().map_or_else(|| Names::new(&self.name), |host| host.names.of_document(&self.name))
    }

    fn streams(&self, client: Client) -> Result<Streams, Error> {
        self.check()?;
        let own = || Arc::new(Server::new(client, self.placement.clone()));
        Ok(Streams::new(self.host.as_ref().map_or_else(own, |host| host.server.clone()), self.names()?))
    }

    fn editions(&self, first_file: Option<&str>) -> Result<Editions, Error> {
        // Release 0.1.0 has no hosts, so there nothing need go by names.
        let naming = if self.host.is_some() { Naming::ByRole } else { Naming::ByName };
        Editions::new(&self.declared, naming, first_file)
    }

    /// This blocks.
    fn token_file_in_journal(&self) -> Result<Option<String>, Error> {
        if self.editions(None)?.named().is_none() {
            return Ok(None);
        }
        Ok(summarise(&self.directory).and_then(|journal| journal.token_file))
    }

    fn identity(&self, editions: &Editions) -> Identity {
        Identity {
            name: self.name.clone(),
            version: self.declared.version,
            tokens: editions.fingerprint(),
            named_tokens: editions.named().cloned(),
            schema: self.schema.clone(),
            format: self.format,
        }
    }
}
