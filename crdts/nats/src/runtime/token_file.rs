//! A copy of version 1's token file beside the snapshots.
//!
//! That version's keys are made of the tokens' names, as release 0.1.0 makes them, and the log has only their
//! hash. A program that has renamed its tokens learns the document's names from this copy.

use abelian_crdts::Crdt;

use super::{Setback, Shared, Streams};
use crate::protocol::RecordedTokens;

/// The file with the same roles as `ours` that a replica has left, if any.
pub(crate) async fn fetch(streams: &Streams, ours: &RecordedTokens) -> Result<Option<String>, Setback> {
    Ok(streams.get(&key(ours)).await?.and_then(|text| String::from_utf8(text.into()).ok()))
}

/// Leaves the copy if it is missing, as it is after release 0.1.0 has founded or trimmed the document.
pub(crate) async fn ensure<T: Crdt>(shared: &Shared<T>, streams: &Streams) -> Result<(), Setback> {
    match shared.with(|engine| engine.named_tokens_in_force().cloned())? {
        Some(ours) if fetch(streams, &ours).await?.as_ref() != Some(&ours.text) => {
            store(shared, streams).await
        }
        _ => Ok(()),
    }
}

pub(super) async fn store<T: Crdt>(shared: &Shared<T>, streams: &Streams) -> Result<(), Setback> {
    let ours = shared.with(|engine| engine.named_tokens_in_force().cloned())?;
    if let Some(ours) = ours.filter(|ours| ours.text.len() <= streams.server.message_limit()) {
        streams.put(&key(&ours), ours.text.into()).await?;
    }
    Ok(())
}

fn key(tokens: &RecordedTokens) -> String {
    format!("tokens.{}", tokens.roles)
}
