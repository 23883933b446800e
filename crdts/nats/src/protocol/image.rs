//! A ledger at one moment, as snapshots and the journal's checkpoints store it.

use abelian_crdts::{Crdt, Format, Snapshot};
use bytes::Bytes;
use serde::{Deserialize, Serialize};

use super::frame::{self, Frame, Kind};
use super::metadata::{Bookmark, Identity, Metadata};
use super::state::unless_damaged;
use super::versions::Versions;
use crate::Error;

/// Cheap to take, and slow to encode.
pub(crate) struct Image<T: Crdt> {
    pub(super) metadata: Metadata,
    pub(super) state: Snapshot<T>,
    pub(super) format: Format,
}

/// An image whose state is still encoded, as it may be of another document and type.
#[derive(Serialize, Deserialize)]
pub(crate) struct StoredImage {
    pub(super) metadata: Metadata,
    state: Bytes,
}

impl<T: Crdt> Image<T> {
    pub fn last_read(&self) -> Bookmark {
        self.metadata.last_read
    }

    pub fn encode(self) -> Result<Bytes, Error> {
        // A replica that was upgraded earlier may have written a value that format 1 cannot keep.
        // No replica that reads only format 1 has got past that value, so none is shut out here.
        let state = self.state.to_bytes_in(self.format).or_else(|error| match error {
            abelian_crdts::Error::Unstorable(_) if self.format == Format::V1 => self.state.to_bytes(),
            error => Err(error),
        });
        let state = state.map_err(Error::unencodable)?.into();
        let document = self.metadata.document();
        let stored = StoredImage { metadata: self.metadata, state };
        let Metadata { versions, foreign, .. } = &stored.metadata;
        Ok(if *versions == Versions::default() && *foreign == 0 {
            frame::seal(Kind::Snapshot, document, &stored)
        } else {
            frame::seal(Kind::LaterSnapshot, document, &(&stored, versions, foreign))
        })
    }
}

impl StoredImage {
    /// Returns `None` if the bytes are damaged.
    pub fn open(bytes: &[u8]) -> Result<Option<Self>, Error> {
        let Ok(frame) = Frame::open(bytes) else { return Ok(None) };
        frame.check_version()?;
        let whole = |(stored, versions, foreign): (Self, _, _)| Self {
            metadata: Metadata { versions, foreign, ..stored.metadata },
            state: stored.state,
        };
        Ok(frame.decode(Kind::Snapshot).or_else(|_| frame.decode(Kind::LaterSnapshot).map(whole)).ok())
    }

    pub fn last_read(&self) -> Bookmark {
        self.metadata.last_read
    }

    /// Returns `None` if the state is damaged.
    pub fn decode<T: Crdt>(self, identity: &Identity) -> Result<Option<Image<T>>, Error> {
        self.metadata.check_identity(identity)?;
        let state = unless_damaged(Snapshot::from_bytes(&self.state))?;
        Ok(state.map(|state| Image { metadata: self.metadata, state, format: identity.format }))
    }
}
