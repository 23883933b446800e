//! Shorthands for the tests.

use abelian_crdts::{CatchUp, Change, Crdt, Error, Replica};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use crate::document::{Doc, NodeEdit};

/// Edits the root node.
pub fn edit(replica: &mut Replica<Doc>, write: impl FnOnce(&mut NodeEdit<'_>)) -> Change<Doc> {
    replica.update(|doc| write(&mut doc.root()))
}

/// Edits the node under a key of the root.
pub fn edit_at(replica: &mut Replica<Doc>, key: u8, write: impl FnOnce(&mut NodeEdit<'_>)) -> Change<Doc> {
    edit(replica, |root| root.map().update(key, write))
}

pub fn insert(replica: &mut Replica<Doc>, element: u8) -> Change<Doc> {
    edit(replica, |root| root.set().insert(element))
}

pub fn elements(replica: &Replica<Doc>) -> Vec<u8> {
    replica.state().root.set.iter().copied().collect()
}

/// The changes that `to` lacks, which must be in the log of `from`.
pub fn lacking<T: Crdt>(from: &Replica<T>, to: &Replica<T>) -> Vec<Change<T>> {
    match from.changes_since(to.version()).unwrap() {
        CatchUp::Changes(changes) => changes,
        other => panic!("expected changes, not {other:?}"),
    }
}

pub fn to_json(value: &impl Serialize) -> Value {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

pub fn through_json<T: Serialize + DeserializeOwned>(value: &T) -> T {
    serde_json::from_str(&serde_json::to_string(value).unwrap()).unwrap()
}

/// Through a binary serde format, with no frame.
pub fn through_postcard<T: Serialize + DeserializeOwned>(value: &T) -> T {
    postcard::from_bytes(&postcard::to_allocvec(value).unwrap()).unwrap()
}

/// A copy of `value` with one part of its JSON form replaced.
pub fn forge<T: Serialize + DeserializeOwned>(value: &T, pointer: &str, part: Value) -> Result<T, String> {
    let mut json = to_json(value);
    let whole = json.to_string();
    *json.pointer_mut(pointer).unwrap_or_else(|| panic!("no {pointer} in {whole}")) = part;
    serde_json::from_str(&json.to_string()).map_err(|error| error.to_string())
}

/// Checks that `step` fails and leaves no trace, and returns its error.
#[track_caller]
pub fn refusal<T: Crdt, R>(
    replica: &mut Replica<T>,
    step: impl FnOnce(&mut Replica<T>) -> Result<R, Error>,
) -> Error {
    let before = (replica.snapshot(), replica.waiting());
    let error = step(replica).err().expect("a refusal");
    assert_eq!((replica.snapshot(), replica.waiting()), before);
    error
}
