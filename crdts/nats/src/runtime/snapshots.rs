//! Storing snapshots, trimming the log behind them, and loading them.
//!
//! Replicas do this without a lock, under one invariant: a snapshot is removed only by a replica
//! that has stored a whole one at the same or a later position.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use abelian_crdts::{Crdt, ReplicaId};
use bytes::Bytes;
use futures_util::TryStreamExt;
use tokio::time::{sleep, timeout};

use super::streams::{Lookup, PATIENCE, failed, if_present, purge_before};
use super::{Names, Setback, Shared, Streams, off_thread};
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
    fn subject(&self, names: &Names, index: u64) -> String {
        names.snapshot_subject(&format!("{}.{}.{}.{index}", self.position, self.nonce, self.parts))
    }

    fn parse(subject: &str) -> Option<Self> {
        let numbers: Option<Vec<u64>> =
            subject.split('.').skip(3).map(|number| number.parse().ok()).collect();
        let [position, nonce, parts, index] = numbers?[..] else { return None };
        (index < parts).then_some(Self { position, nonce, parts })
    }
}

/// The snapshots in the stream, each with the number of its parts that are there.
struct Listing(BTreeMap<Label, u64>);

impl Listing {
    async fn fetch(streams: &Streams) -> Result<Self, Setback> {
        let listed = streams.snapshots.info_with_subjects(streams.names.snapshot_subject(">")).await;
        let mut subjects = listed.map_err(failed("listing snapshots"))?;
        let mut found = BTreeMap::new();
        while let Some((subject, _)) = subjects.try_next().await.map_err(failed("listing snapshots"))? {
            if let Some(label) = Label::parse(&subject) {
                *found.entry(label).or_default() += 1;
            }
        }
        Ok(Self(found))
    }

    /// Leaves out what claims to lie beyond the log: strays, and snapshots of a log that was deleted.
    fn up_to(mut self, end: u64) -> Self {
        self.0.retain(|label, _| label.position <= end);
        self
    }

    fn has_any_beyond(&self, position: u64) -> bool {
        self.0.keys().any(|label| label.position > position)
    }

    /// Those that are whole, the newest first.
    fn whole(&self) -> impl Iterator<Item = Label> {
        self.0.iter().rev().filter(|(label, parts)| label.parts == **parts).map(|(label, _)| *label)
    }
}

/// Compacts whenever the log has grown by about `interval` messages since anyone's last snapshot.
pub(super) async fn run<T: Crdt>(shared: Arc<Shared<T>>, streams: Arc<Streams>, interval: u64) -> Error {
    let mut status = shared.status.subscribe();
    let (mut newest, mut pause) = (0_u64, FIRST_PAUSE);
    loop {
        // Replicas are due at different moments, so that one does the work and the others find it done.
        let due = newest.saturating_add(interval).saturating_add(fastrand::u64(..=interval / 4));
        drop(status.wait_for(|status| status.online && status.position >= due).await);
        match compact_if_due(&shared, &streams, interval).await {
            Ok(position) => (newest, pause) = (position, FIRST_PAUSE),
            Err(Setback::Stop(error)) => return error,
            Err(Setback::Retry(problem)) => {
                shared.health.report(&problem);
                sleep(pause).await;
                pause = LONGEST_PAUSE.min(pause * 2);
            }
        }
    }
}

async fn compact_if_due<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    interval: u64,
) -> Result<u64, Setback> {
    let listing = Listing::fetch(streams).await?.up_to(streams.log_end().await?.0);
    let newest = listing.whole().next().map_or(0, |label| label.position);
    if shared.status.borrow().position < newest.saturating_add(interval) {
        return Ok(newest);
    }
    // The tail spares replicas that are a little behind from loading the snapshot.
    compact(shared, streams, interval / 2).await
}

/// Stores a snapshot and trims the log to `tail` messages before it. Returns the snapshot's position.
pub(crate) async fn compact<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    tail: u64,
) -> Result<u64, Setback> {
    let image = shared.with(|engine| engine.image())?;
    let last_read = image.last_read();
    let position = last_read.position;
    let snapshot = off_thread(move || image.encode()).await?;
    let (first_stored, mut listing) = store(shared, streams, position, snapshot).await?;
    match streams.look_up(last_read).await? {
        Lookup::Same => {}
        Lookup::Other => return Err(Error::LogReplaced.into()),
        // The log is trimmed further already, or is another one that is still short.
        Lookup::Absent => return Ok(position),
    }
    // The message at the position stays, for replicas to check that the log is the one they read.
    purge_before(&streams.log, position.saturating_sub(tail)).await?;
    if listing.has_any_beyond(position) {
        // The end of the log as a stale leader tells it could make a real snapshot look like a stray.
        timeout(PATIENCE, shared.catch_up()).await.map_err(failed("catching up"))??;
        listing = listing.up_to(shared.status.borrow().position);
    }
    // Whatever lies before our first part was there when we listed.
    if !listing.has_any_beyond(position) {
        purge_before(&streams.snapshots, first_stored).await?;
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
    let parts = split(snapshot.clone(), streams.message_limit());
    let label = Label { position, nonce: ReplicaId::random().get(), parts: parts.len() as u64 };
    let mut first_stored = u64::MAX;
    for (index, part) in (0..).zip(parts) {
        let published = streams.context.publish(label.subject(&streams.names, index), part).await;
        let stored = published.map_err(failed("storing a snapshot"))?.await;
        first_stored = first_stored.min(stored.map_err(failed("storing a snapshot"))?.sequence);
        shared.health.note_activity();
    }
    let listing = Listing::fetch(streams).await?;
    if !listing.whole().any(|whole| whole == label)
        || download(shared, streams, label).await? != Some(snapshot)
    {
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
    let listing = Listing::fetch(streams).await?.up_to(streams.log_end().await?.0);
    let covering: Vec<Label> = listing.whole().filter(|label| label.position >= wanted).collect();
    for label in covering {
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

/// Returns `None` if a part is damaged.
async fn download<T: Crdt>(
    shared: &Shared<T>,
    streams: &Streams,
    label: Label,
) -> Result<Option<Bytes>, Setback> {
    let mut parts = Vec::new();
    for index in 0..label.parts {
        let found =
            streams.snapshots.get_last_raw_message_by_subject(&label.subject(&streams.names, index)).await;
        let part = if_present(found)?.ok_or("a newer one has replaced it");
        parts.push(part.map_err(failed("reading a snapshot"))?);
        shared.health.note_activity();
    }
    Ok(join(&parts)?)
}

#[test]
fn the_subjects_of_a_snapshot_are_frozen() {
    let label = Label { position: 10, nonce: 7, parts: 3 };
    let subject = label.subject(&Names::new("a.b").unwrap(), 2);
    assert_eq!((subject.as_str(), Label::parse(&subject)), ("abelian.a_2eb.snapshot.10.7.3.2", Some(label)));
}
