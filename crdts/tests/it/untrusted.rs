//! What must hold whatever bytes arrive. The seeded test and the fuzz target share it.

use abelian_crdts::{CatchUp, Change, Crdt, Error, Replica, ReplicaId, Snapshot, Version};

/// A state to feed bytes to.
pub trait Fuzzed: Crdt {
    /// Writes to each part, whatever it holds. It may fail.
    fn scribble(editor: &mut Self::Editor<'_>) -> Result<(), Error>;
}

/// Puts a payload in a sound frame of format 1.
pub fn frame(kind: u8, payload: &[u8]) -> Vec<u8> {
    frame_in(1, kind, payload)
}

/// Puts a payload in a sound frame, as docs/format.md describes it.
pub fn frame_in(format: u8, kind: u8, payload: &[u8]) -> Vec<u8> {
    let mut bytes = [b"ABEL", &[format, kind][..], &(payload.len() as u32).to_le_bytes(), payload].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}

/// Gives the bytes to a replica at `base`, as each kind of message. Returns whether any was accepted.
pub fn feed<T: Fuzzed>(base: &Snapshot<T>, bytes: &[u8]) -> bool {
    let mut replica = Replica::with_id(ReplicaId::new(3));
    replica.merge(base).unwrap();
    let accepted = [
        atomically(&mut replica, |replica| replica.receive(&Change::from_bytes(bytes)?).map(drop)),
        atomically(&mut replica, |replica| replica.merge(&Snapshot::from_bytes(bytes)?).map(drop)),
        Version::from_bytes(bytes).and_then(|version| replica.changes_since(&version)).is_ok(),
        Replica::resume(ReplicaId::new(3), bytes).map(|loaded| replica = loaded).is_ok(),
        atomically(&mut replica, |replica| replica.catch_up(&CatchUp::from_bytes(bytes)?).map(drop)),
    ];
    let accepted = accepted.contains(&true);
    if accepted {
        check_usable(replica);
    }
    accepted
}

fn atomically<T: Crdt>(
    replica: &mut Replica<T>,
    step: impl FnOnce(&mut Replica<T>) -> Result<(), Error>,
) -> bool {
    let before = (replica.snapshot(), replica.waiting());
    let result = step(replica);
    assert!(result.is_ok() || before == (replica.snapshot(), replica.waiting()), "{result:?} left a trace");
    result.is_ok()
}

/// Whatever a replica accepts, it can still be read, written, saved and loaded.
fn check_usable<T: Fuzzed>(mut replica: Replica<T>) {
    assert!(!format!("{replica:?} {:?}", replica.missing()).is_empty());
    replica.changes_since(&Version::default()).unwrap().to_bytes().unwrap();
    let before = replica.snapshot();
    let undone = replica.try_update(|editor| T::scribble(editor).and(Err(Error::invalid("take it back"))));
    assert!(undone.is_err() && before == replica.snapshot());
    let _ = replica.update(|_| ());
    assert_eq!(Replica::<T>::load(&replica.save().unwrap()).unwrap().snapshot(), replica.snapshot());
}
