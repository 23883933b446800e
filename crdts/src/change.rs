use std::borrow::Cow;
use std::fmt;

use serde::{Deserialize, Deserializer, Serialize, Serializer};
use triomphe::{Arc, UniqueArc};

use crate::error::ensure;
use crate::format::bytes::Bytes;
use crate::format::frame::{self, Kind, Message};
use crate::format::nested::{Delta, DeltaRef};
use crate::format::payload::{self, DeltaOf, Form};
use crate::format::sequence::Record;
use crate::format::wire::{Malformed, Reader, Room, Writer};
use crate::history::Head;
use crate::id::Seq;
use crate::{ChangeId, Crdt, Error, Format, ReplicaId, Version};

/// What one update did, for other replicas to [receive](crate::Replica::receive). Cloning is O(1).
#[derive(Clone)]
#[must_use = "send the change to the other replicas, or discard it with `let _ =` if they catch up another way"]
pub struct Change<T: Crdt>(Arc<Body<T::Delta>>);

struct Body<D> {
    header: Header,
    delta: D,
    /// Kept from making or decoding the change, so that logging and sending it only copy bytes.
    encoded: Option<Encoded>,
}

/// A change's place among the others.
#[derive(Debug, PartialEq)]
pub(crate) struct Header {
    pub author: ReplicaId,
    pub head: Head,
    /// The fingerprint of the author's previous change, or 0.
    pub parent: u32,
    /// Changes of other authors that, with the author's previous one, have all of this one's past in theirs.
    /// Their heads keep it from being applied on another history of those authors.
    pub after: Vec<(ReplicaId, Head)>,
}

impl Header {
    #[inline]
    pub fn id(&self) -> ChangeId {
        ChangeId { replica: self.author, seq: self.head.seq }
    }

    /// Whether the change comes right after `last` in its author's history, and in the same run.
    #[inline]
    pub fn continues(&self, last: &Head) -> bool {
        last.seq.next() == self.head.seq && last.fingerprint == self.parent && last.run == self.head.run
    }
}

/// A delta in format 2, which is known to read back.
#[derive(Clone)]
pub(crate) struct Encoded {
    pub form: Form,
    /// Its items beyond those that its length pays for.
    pub excess: u32,
    pub bytes: Bytes,
}

impl<T: Crdt> Change<T> {
    /// `encoded` is the delta's form, its excess of items and its bytes.
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn new(header: Header, delta: T::Delta, encoded: Option<(Form, u32, &[u8])>) -> Self {
        let mut body = UniqueArc::new(Body { header, delta, encoded: None });
        if let Some((form, excess, bytes)) = encoded {
            body.encoded.insert(Encoded { form, excess, bytes: Bytes::default() }).bytes.set(bytes);
        }
        Self(body.shareable())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub(crate) fn from_record(Record { header, form, delta: bytes }: Record<'_>) -> Result<Self, Error> {
        let (delta, excess) = payload::read::<DeltaOf<T>>(bytes, form)?;
        Ok(Self::new(header, delta, Some((form, excess, bytes))))
    }

    /// The change's name.
    pub fn id(&self) -> ChangeId {
        self.0.header.id()
    }

    /// The changes that must be applied before this one.
    ///
    /// With their own predecessors, and so on, they are everything that the origin had applied.
    pub fn predecessors(&self) -> impl Iterator<Item = ChangeId> {
        let Header { author, head, after, .. } = self.header();
        let previous = head.seq.previous().map(|seq| ChangeId { replica: *author, seq });
        previous.into_iter().chain(after.iter().map(|&(replica, head)| ChangeId { replica, seq: head.seq }))
    }

    /// The change in the stored format. To send many over one connection, an [`Encoder`](crate::Encoder)
    /// takes far fewer bytes.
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
    #[inline]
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

    pub(crate) fn header(&self) -> &Header {
        &self.0.header
    }

    pub(crate) fn delta(&self) -> &T::Delta {
        &self.0.delta
    }

    /// The delta's bytes, unless the change came through serde or cannot be encoded.
    #[inline]
    pub(crate) fn kept_bytes(&self) -> Option<&Encoded> {
        self.0.encoded.as_ref()
    }

    #[inline]
    pub(crate) fn encoded(&self) -> Result<Cow<'_, Encoded>, Error> {
        match &self.0.encoded {
            Some(encoded) => Ok(Cow::Borrowed(encoded)),
            None => self.encode_now().map(Cow::Owned),
        }
    }

    /// For a change that came through serde, or one that cannot be encoded, where this tells why.
    #[cold]
    fn encode_now(&self) -> Result<Encoded, Error> {
        let (mut buffer, mut bytes) = (Vec::new(), Bytes::default());
        let written = payload::write::<DeltaOf<T>>(self.delta(), &mut buffer, Format::V2)?;
        bytes.set(&buffer);
        Ok(Encoded { form: written.form, excess: written.excess.unwrap_or(0), bytes })
    }

    /// The first predecessor that `version` lacks.
    #[inline]
    pub(crate) fn blocker(&self, version: &Version) -> Option<ChangeId> {
        self.predecessors().find(|&id| !version.contains(id))
    }

    /// Whether this is, or follows, a change of `author` that `version` lacks.
    pub(crate) fn shows_more_of(&self, author: ReplicaId, version: &Version) -> bool {
        self.predecessors().chain([self.id()]).any(|id| id.replica == author && !version.contains(id))
    }

    /// Checks what can be checked of the change alone.
    #[inline]
    pub(crate) fn check_header(&self) -> Result<(), Error> {
        let Header { author, head, parent, after } = self.header();
        ensure(after.iter().all(|(other, _)| other != author), "a change lists its author among the others")?;
        ensure(head.run.0 <= head.seq, "a change comes before the start of its run")?;
        ensure(head.seq != Seq::FIRST || *parent == 0, "a first change has a parent")
    }
}

impl<T: Crdt> Message for Change<T> {
    const KIND: Kind = Kind::Change;

    #[inline]
    fn size_hint(&self) -> usize {
        Room::SIZE
            + 32 * self.header().after.len()
            + self.0.encoded.as_ref().map_or(0, |delta| delta.bytes.room())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn write(&self, out: &mut Vec<u8>) -> Result<(), Error> {
        write_parts(self.header(), &*self.encoded()?, out);
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn read(input: &mut Reader<'_>) -> Result<Self, Error> {
        let (author, head, parent) = (input.replica()?, input.head()?, input.hash()?);
        let after = match input.varint()? {
            0 => Vec::new(),
            count => read_heads(count, input)?,
        };
        let header = Header { author, head, parent, after };
        Self::from_record(Record { header, form: Form::from_byte(input.byte()?)?, delta: input.take_rest() })
    }
}

#[cfg_attr(not(debug_assertions), inline(always))]
fn write_parts(Header { author, head, parent, after }: &Header, delta: &Encoded, out: &mut Vec<u8>) {
    Room::at_end_of(out, |room| {
        room.replica(*author);
        room.head(head);
        room.hash(*parent);
        room.varint(after.len() as u64);
    });
    if !after.is_empty() {
        write_heads(after, out);
    }
    out.push(delta.form as u8);
    delta.bytes.append_to(out);
}

#[inline(never)]
fn write_heads(heads: &[(ReplicaId, Head)], out: &mut Vec<u8>) {
    for (replica, head) in heads {
        out.replica(*replica);
        out.head(head);
    }
}

#[inline(never)]
fn read_heads(count: u64, input: &mut Reader<'_>) -> Result<Vec<(ReplicaId, Head)>, Malformed> {
    (0..count).map(|_| Ok((input.replica()?, input.head()?))).collect()
}

/// A change's serde form.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Change")]
struct Fields<A, D> {
    author: ReplicaId,
    head: Head,
    parent: u32,
    after: A,
    delta: D,
}

impl<T: Crdt> Serialize for Change<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let &Header { author, head, parent, ref after } = self.header();
        Fields { author, head, parent, after, delta: DeltaRef::<T>(self.delta()) }.serialize(serializer)
    }
}

impl<'de, T: Crdt> Deserialize<'de> for Change<T> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Fields { author, head, parent, after, delta: Delta::<T>(delta) } =
            Fields::deserialize(deserializer)?;
        Ok(Self::new(Header { author, head, parent, after }, delta, None))
    }
}

impl<T: Crdt> PartialEq for Change<T> {
    fn eq(&self, other: &Self) -> bool {
        self.header() == other.header() && self.delta() == other.delta()
    }
}

impl<T: Crdt> fmt::Debug for Change<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Change").field(self.header()).field(self.delta()).finish()
    }
}
