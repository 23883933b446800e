//! Storing snapshots, trimming the log behind them, and loading them.
//!
//! Replicas do this without a lock, under one invariant: a snapshot is removed only by a replica
//! that has stored a whole one at the same or a later position. The one exception is
//! [`make_room`], for an account that is full.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use abelian_crdts::{Crdt, ReplicaId};
use bytes::Bytes;
use tokio::time::timeout;

use super::server::{Lookup, PATIENCE};
use super::setback::failed;
use super::{Cause, Setback, Shared, Streams, off_thread, token_file};
use crate::protocol::{Image, StoredImage, join, split};
use crate::{Error, Problem};

/// The pause after a failure doubles, as each try may leave parts that only a success removes.
const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(60 * 60);

/// One snapshot in the stream. Its parts have the subjects `POSITION.NONCE.PARTS.INDEX`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Label {
    position: u64,
    nonce: u64,
    parts: u64,
}

impl Label {
    fn key(&self, index: u64) -> String {
        format!("{}.{}.{}.{index}", self.position, self.nonce, self.parts)
    }

    fn parse(subject: &str) -> Option<Self> {
        let numbers: Option<Vec<u64>> =
            subject.rsplit('.').take(4).map(|number| number.parse().ok()).collect();
        let [index, parts, nonce, position] = numbers?[..] else { return None };
        (index < parts).then_some(Self { position, nonce, parts })
    }

    async fn has_part(&self, streams: &Streams, index: u64) -> Result<bool, Setback> {
        Ok(!streams.snapshots_info(&self.key(index)).await?.state.subjects.is_empty())
    }

    /// Parts are stored one after another, and removed from the front, so the last one tells.
    async fn is_whole(&self, streams: &Streams) -> Result<bool, Setback> {
        Ok(self.parts == 1 || self.has_part(streams, self.parts - 1).await?)
    }
}

/// The snapshots whose first part is in the stream. A list of all parts could pass the payload limit.
struct Listing(BTreeSet<Label>);

impl Listing {
    async fn fetch(streams: &Streams) -> Result<Self, Setback> {
        let subjects = streams.snapshots_info("*.*.*.0").await?.state.subjects;
        Ok(Self(subjects.keys().filter_map(|subject| Label::parse(subject)).collect()))
    }

    /// Leaves out what claims to lie beyond the log: strays, and snapshots of a log that was deleted.
    fn up_to(mut self, end: u64) -> Self {
        self.0.retain(|label| label.position <= end);
        self
    }

    fn has_any_beyond(&self, position: u64) -> bool {
        self.0.iter().any(|label| label.position > position)
    }

    /// Takes out the newest that is whole.
    async fn pop_whole(&mut self, streams: &Streams) -> Result<Option<Label>, Setback> {
        while let Some(label) = self.0.pop_last() {
            if label.is_whole(streams).await? {
                return Ok(Some(label));
            }
        }
        Ok(None)
    }
}

/// Compacts whenever the log has grown by about `interval` messages since anyone's last snapshot, and
/// stores a snapshot whenever this replica owes one.
pub(super) async fn run<T: Crdt>(
    shared: Arc<Shared<T>>,
    streams: Arc<Streams>,
    interval: Option<u64>,
) -> Error {
    let (mut status, mut owed) = (shared.status.subscribe(), shared.owed_snapshot.subscribe());
    let (mut newest, mut pause) = (0_u64, FIRST_PAUSE);
    let every = interval.unwrap_or(u64::MAX);
    loop {
        // Replicas are due at different moments, so that one does the work and the others find it done.
        let due = newest.saturating_add(every).saturating_add(fastrand::u64(..=every / 4));
        let is_owed = tokio::select! {
            true = async { owed.wait_for(Option::is_some).await.is_ok() } => true,
            () = async { drop(status.wait_for(|status| status.online && status.messages_read >= due).await) } => false,
        };
        // A call of `compact` that is under way may settle the debt.
        let alone = shared.compacting.lock().await;
        let compacted = if is_owed {
            Box::pin(settle_debt(&shared, &streams, interval.is_some())).await
        } else {
            Box::pin(compact_if_due(&shared, &streams, every)).await
        };
        drop(alone);
        match compacted {
            Ok(position) => (newest, pause) = (position, FIRST_PAUSE),
            Err(Setback::Stop(error)) => return error,
            Err(Setback::Retry(trouble)) => {
                shared.health.report(&trouble.problem);
                drop(timeout(pause, owed.changed()).await);
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        }
    }
}

/// Stores the snapshot that this replica owes, unless it or another has. Returns the newest one's position.
async fn settle_debt<T: Crdt>(shared: &Shared<T>, streams: &Streams, trims: bool) -> Result<u64, Setback> {
    let newest = newest_position(streams).await?;
    shared.owed_snapshot.send_if_modified(|owed| owed.take_if(|owed| *owed <= newest).is_some());
    if shared.owed_snapshot.borrow().is_none() {
        return Ok(newest);
    }
    compact(shared, streams, if trims { 0 } else { u64::MAX }).await
}

async fn newest_position(streams: &Streams) -> Result<u64, Setback> {
    let mut listing = Listing::fetch(streams).await?.up_to(streams.log_end().await?);
    Ok(listing.pop_whole(streams).await?.map_or(0, |label| label.position))
}

/// Returns how many messages the newest snapshot covers.
async fn compact_if_due<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    interval: u64,
) -> Result<u64, Setback> {
    // Positions tell nothing of how much of a shared stream is this document's.
    if streams.names.is_hosted() {
        let (held, read) = (streams.log_length().await?, shared.status.borrow().messages_read);
        if held < interval {
            return Ok(read.saturating_sub(held));
        }
        return compact(shared, streams, 0).await.map(|_| read);
    }
    let newest = newest_position(streams).await?;
    if shared.status.borrow().position < newest.saturating_add(interval) {
        return Ok(newest);
    }
    // The tail spares replicas that are a little behind from loading the snapshot.
    compact(shared, streams, interval / 2).await
}

/// Compacts as the application has asked, even in an account that is full.
pub(crate) async fn compact_now<T: Crdt>(shared: &Shared<T>, streams: &Streams) -> Result<(), Setback> {
    let _alone = shared.compacting.lock().await;
    let mut compacted = compact(shared, streams, 0).await;
    // Changes that were waiting for room may take it first.
    for _ in 0..3 {
        if compacted.as_ref().is_err_and(|it| it.is(Cause::StorageFull)) && make_room(shared, streams).await?
        {
            compacted = compact(shared, streams, 0).await;
        }
    }
    compacted.map(drop)
}

/// Trims both streams before there is a snapshot, if one then fits. Until it is stored, this replica's
/// journal stands in for it.
async fn make_room<T: Crdt>(shared: &Shared<T>, streams: &Streams) -> Result<bool, Setback> {
    // A hosted document's readers rely on a snapshot to learn that its log was trimmed.
    if streams.names.is_hosted() {
        return Ok(false);
    }
    let image = shared.with(|engine| engine.image())?;
    let last_read = image.last_read();
    shared.flush().await?;
    let length = off_thread(move || image.encode()).await?.len() as u64;
    let (log, snapshots) = (streams.log_info().await?.state, streams.snapshots_info("-").await?.state);
    // Trimming leaves the last message that was read, and all after it. Each part has some overhead.
    let (mut kept, mut searched) = (0, last_read.position.saturating_sub(1));
    while let Some(message) = streams.log_message_after(searched).await? {
        (kept, searched) = (kept + message.payload.len() as u64, message.position);
    }
    let needed = length + 256 * length.div_ceil(streams.server.message_limit() as u64);
    if (log.bytes + snapshots.bytes).saturating_sub(kept) < needed
        || streams.look_up(last_read).await? != Lookup::Same
        || Listing::fetch(streams).await?.up_to(streams.log_end().await?).has_any_beyond(last_read.position)
    {
        return Ok(false);
    }
    shared.owed_snapshot.send_replace(Some(last_read.position));
    streams.trim_log(last_read.position).await?;
    streams.trim_snapshots(snapshots.last_seq + 1).await?;
    Ok(true)
}

/// Stores a snapshot and trims the log to `tail` messages before it. Returns the snapshot's position.
async fn compact<T: Crdt>(shared: &Shared<T>, streams: &Streams, tail: u64) -> Result<u64, Setback> {
    let image = shared.with(|engine| engine.image())?;
    let last_read = image.last_read();
    let position = last_read.position;
    let snapshot = off_thread(move || image.encode()).await?;
    let (first_stored, mut listing) = store(shared, streams, position, snapshot).await?;
    shared.owed_snapshot.send_if_modified(|owed| owed.take_if(|owed| *owed <= position).is_some());
    match streams.look_up(last_read).await? {
        Lookup::Same => {}
        Lookup::Other => return Err(Error::LogReplaced.into()),
        // The log is trimmed further already, or is another one that is still short.
        Lookup::Absent => return Ok(position),
    }
    // The message at the position stays, for replicas to check that the log is the one they read.
    streams.trim_log(position.saturating_sub(tail)).await?;
    if listing.has_any_beyond(position) {
        // The end of the log as a stale leader tells it could make a real snapshot look like a stray.
        timeout(PATIENCE, shared.catch_up()).await.map_err(failed("catching up"))??;
        listing = listing.up_to(shared.status.borrow().position);
    }
    // Whatever lies before our first part was there when we listed.
    if !listing.has_any_beyond(position) {
        token_file::store(shared, streams).await?;
        streams.trim_snapshots(first_stored).await?;
    }
    Ok(position)
}

/// Publishes a snapshot and reads it back. Returns the sequence of its first part, and a listing that has it.
async fn store<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    position: u64,
    snapshot: Bytes,
) -> Result<(u64, Listing), Setback> {
    let parts = split(snapshot.clone(), streams.server.message_limit());
    let label = Label { position, nonce: ReplicaId::random().get(), parts: parts.len() as u64 };
    let mut first_stored = u64::MAX;
    for (index, part) in (0..).zip(parts) {
        first_stored = first_stored.min(streams.put(&label.key(index), part).await?);
        shared.health.note_activity();
    }
    let listing = Listing::fetch(streams).await?;
    if !listing.0.contains(&label) || download(shared, streams, label).await? != Some(snapshot) {
        return Err(failed("storing a snapshot")("it was gone or changed when it was read back"));
    }
    Ok((first_stored, listing))
}

/// Installs the newest snapshot that is intact and covers the message at `wanted`, if there is one.
pub(super) async fn load<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    wanted: u64,
) -> Result<bool, Setback> {
    let mut listing = Listing::fetch(streams).await?;
    listing.0.retain(|label| label.position >= wanted);
    if !listing.0.is_empty() {
        listing = listing.up_to(streams.log_end().await?);
    }
    while let Some(label) = listing.pop_whole(streams).await? {
        if let Some(image) = fetch(shared, streams, label).await? {
            shared.advance(|engine| engine.install(image))?;
            return Ok(true);
        }
        shared.health.report(&Problem::CorruptSnapshot { position: label.position });
    }
    Ok(false)
}

/// Returns `None` if the snapshot is damaged, or is left over from a log that was deleted.
async fn fetch<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    label: Label,
) -> Result<Option<Image<T>>, Setback> {
    let snapshot = download(shared, streams, label).await?.unwrap_or_default();
    let Some(stored) = off_thread(move || StoredImage::open(&snapshot)).await? else { return Ok(None) };
    let last_read = stored.last_read();
    if last_read.position != label.position || streams.look_up(last_read).await? == Lookup::Other {
        return Ok(None);
    }
    let identity = shared.with(|engine| engine.identity().clone())?;
    Ok(off_thread(move || stored.decode(&identity)).await?)
}

/// Returns `None` if a part is damaged or lost.
async fn download<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    label: Label,
) -> Result<Option<Bytes>, Setback> {
    let mut parts = Vec::new();
    for index in 0..label.parts {
        match streams.get(&label.key(index)).await? {
            Some(part) => parts.push(part),
            None if label.has_part(streams, 0).await? => return Ok(None),
            None => return Err(failed("reading a snapshot")("a newer one has replaced it")),
        }
        shared.health.note_activity();
    }
    Ok(join(&parts)?)
}

#[test]
fn the_subjects_of_a_snapshot_are_frozen() {
    let label = Label { position: 10, nonce: 7, parts: 3 };
    let subject = super::Names::new("a.b").unwrap().snapshot_subject(&label.key(2));
    assert_eq!((subject.as_str(), Label::parse(&subject)), ("abelian.a_2eb.snapshot.10.7.3.2", Some(label)));
}
