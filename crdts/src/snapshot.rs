use serde::{Deserialize, Deserializer, Serialize};

use crate::error::ensure;
use crate::format::{self, Kind, refuse};
use crate::{Crdt, Error, Version};

/// A state and its version, frozen: for a reader to hold, or another replica to [merge](crate::Replica::merge).
///
/// Taking or cloning one is O(1), and it shares memory with the replica until that changes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Snapshot<T> {
    pub(crate) version: Version,
    pub(crate) state: T,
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
        format::encode(Kind::Snapshot, self)
    }

    /// Reads what [`to_bytes`](Self::to_bytes) wrote.
    ///
    /// # Errors
    /// If the bytes are anything else.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self, Error> {
        format::decode(Kind::Snapshot, bytes)
    }
}

/// Checks the state against its version, so that no inconsistent snapshot exists.
impl<'de, T: Crdt> Deserialize<'de> for Snapshot<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(rename = "Snapshot")]
        struct Unchecked<T> {
            version: Version,
            state: T,
        }
        let Unchecked::<T> { version, state } = Unchecked::deserialize(deserializer)?;
        let accounted_for = !version.is_empty() || state == T::default();
        ensure(accounted_for, "a state is not empty, though no change made it").map_err(refuse)?;
        state.check_state(&version).map_err(refuse)?;
        Ok(Self { version, state })
    }
}
