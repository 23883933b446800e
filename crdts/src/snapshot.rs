use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::error::ensure;
use crate::format::frame::{self, Kind, Message};
use crate::format::nested::State;
use crate::format::payload::{self, Form, StateOf};
use crate::format::refuse;
use crate::format::wire::Reader;
use crate::{Crdt, Error, Format, Version};

/// A state and its version, frozen: for a reader to hold, or another replica to [merge](crate::Replica::merge).
///
/// Taking or cloning one is O(1), and it shares memory with the replica until that changes.
#[derive(Clone, Default, PartialEq, Eq, Serialize)]
pub struct Snapshot<T> {
    pub(crate) version: Version,
    pub(crate) state: T,
    #[serde(skip)]
    pub(crate) origin: Origin,
}

/// Where a snapshot came from, which bears on speed alone and so on no comparison.
#[derive(Clone, Copy, Default, Eq)]
pub(crate) struct Origin {
    pub is_decoded: bool,
}

impl PartialEq for Origin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl<T> Snapshot<T> {
    pub(crate) fn new(version: Version, state: T) -> Self {
        Self { version, state, origin: Origin::default() }
    }
}

impl<T: Crdt> Snapshot<T> {
    /// The state.
    pub fn state(&self) -> &T {
        &self.state
    }

    /// The changes that the state has applied.
    pub fn version(&self) -> &Version {
        &self.version
    }

    /// The snapshot in the stored format. Equal snapshots have equal bytes.
    ///
    /// # Errors
    /// [`Error::TooLarge`], [`Error::TooDeep`] or [`Error::Unstorable`], rather than bytes that no one could read.
    pub fn to_bytes(&self) -> Result<Vec<u8>, Error> {
        self.to_bytes_in(Format::V2)
    }

    /// Like [`to_bytes`](Self::to_bytes), in the given format.
    ///
    /// # Errors
    /// The same.
    pub fn to_bytes_in(&self, format: Format) -> Result<Vec<u8>, Error> {
        frame::encode(self, format)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are anything else.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        frame::decode(bytes)
    }

    /// The serde form, with a state of the application's own type checked as its other data is.
    /// `Serialize` cannot do that, as it does not ask for `T: Crdt`.
    pub(crate) fn serialize_stored<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        Snapshot::new(self.version.clone(), State(&self.state)).serialize(serializer)
    }

    /// Appends the state's form and the state, if it will load.
    pub(crate) fn write_state(&self, out: &mut Vec<u8>) -> Result<Form, Error> {
        let form_at = out.len();
        out.push(0);
        let written = payload::write::<StateOf<T>>(&self.state, out, Format::V2)?;
        out[form_at] = written.form as u8;
        // Only a type of the application's own can reach a state that it would not accept.
        if written.was_read_back() {
            self.check().map_err(payload::unstorable)?;
        }
        Ok(written.form)
    }

    fn decoded(version: Version, state: T) -> Result<Self, Error> {
        let snapshot = Self { version, state, origin: Origin { is_decoded: true } };
        snapshot.check().map(|()| snapshot)
    }

    /// Checks the state against its version, so that no inconsistent snapshot is read.
    fn check(&self) -> Result<(), Error> {
        let accounted_for = !self.version.is_empty() || self.state == T::default();
        ensure(accounted_for, "a state is not empty, though no change made it")?;
        self.state.check_state(&self.version)
    }
}

impl<T: fmt::Debug> fmt::Debug for Snapshot<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Snapshot").field("version", &self.version).field("state", &self.state).finish()
    }
}

impl<T: Crdt> Message for Snapshot<T> {
    const KIND: Kind = Kind::Snapshot;

    fn write_format_1<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.serialize_stored(serializer)
    }

    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        self.version.write(out)?;
        self.write_state(out).map(drop)
    }

    /// The state takes the rest of the input.
    fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        let (version, form) = (Version::read(input)?, Form::from_byte(input.byte()?)?);
        Self::decoded(version, payload::read::<StateOf<T>>(input.take_rest(), form)?.0)
    }
}

impl<'de, T: Crdt> Deserialize<'de> for Snapshot<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "Snapshot")]
        struct Unchecked<T> {
            version: Version,
            state: T,
        }
        let Unchecked::<T> { version, state } = Unchecked::deserialize(deserializer)?;
        Self::decoded(version, state).map_err(refuse)
    }
}
