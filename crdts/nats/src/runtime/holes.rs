//! Getting past messages that an old server stored, and then deleted because the account was full.
//!
//! No replica reads beyond such a hole, so nothing after it has counted yet. One replica appends a
//! *bridge*, and all go on from there, as if everything in between had been lost on its way. They
//! send that again. A message that someone has read is never bridged: only a snapshot gets past it.

use abelian_crdts::Crdt;

use super::server::{Lookup, Room};
use super::setback::failed;
use super::{Setback, Shared, Streams};
use crate::protocol::seen_by_claim;

/// More than a bridge takes in the server's store.
const BRIDGE_BYTES: i64 = 512;

/// Crosses the hole that follows the replica's position, and builds the bridge if there is none.
pub(super) async fn cross<T: Crdt>(shared: &Shared<T>, streams: &Streams) -> Result<(), Setback> {
    let last_read = shared.with(|engine| engine.last_read())?;
    let (hole, quota) = (last_read.position + 1, &streams.server.quota);
    // Trimming takes a log's start, so what is gone together with its predecessor is no hole.
    if last_read.position == 0 || streams.look_up(last_read).await? != Lookup::Same {
        return Err(Setback::missing(hole));
    }
    // One answer must prove the hole, and say what else there is. A message that is merely not found
    // may have been trimmed since, or be unknown to a leader that is behind.
    let log = streams.log_with_holes().await?;
    let end = log.last_seq;
    if log.first_seq > last_read.position || !log.deleted.contains(&hole) {
        return Err(Setback::missing(hole));
    }
    for position in (hole..=end).filter(|position| !log.deleted.contains(position)) {
        let found = streams.log_message(position).await?;
        let message = found.ok_or("it changed meanwhile").map_err(failed("searching the log"))?;
        if shared.with(|engine| engine.is_bridge(position, &message.payload))?? {
            if streams.count_lasting(std::slice::from_ref(&message)).await? == 0 {
                return Err(Setback::missing(hole));
            }
            return go_over(shared, position, &message.payload);
        }
        // Release 0.1.0 says what it has read only in its claims. Only a refusal of our own outweighs the doubt.
        let had_read = message.sender_had_read.or_else(|| seen_by_claim(&message.payload));
        if had_read.map_or(!quota.has_refused(), |read| read >= hole) {
            return Err(Setback::missing(hole));
        }
    }
    let room = if quota.may_take_back() { streams.server.room().await } else { Room::Unlimited };
    if !quota.has_refused() && !matches!(room, Room::Left(_)) {
        return Err(Setback::missing(hole));
    }
    room.check_fits(BRIDGE_BYTES)?;
    // The server takes it only directly behind what was searched, so a hole gets one bridge.
    let bridge = shared.with(|engine| engine.bridge(end + 1))?;
    let position = streams.append(bridge.clone(), last_read.position, Some(end)).await?.await?;
    go_over(shared, position, &bridge)
}

fn go_over<T: Crdt>(shared: &Shared<T>, position: u64, bridge: &[u8]) -> Result<(), Setback> {
    shared.advance(|engine| engine.cross(position, bridge))?;
    // Release 0.1.0 knows no bridges, and follows by the snapshot.
    shared.owed_snapshot.send_replace(Some(position));
    Ok(())
}
