//! Sending changes over a connection that keeps their order, in fewer bytes than each takes alone.

use std::fmt;
use std::marker::PhantomData;

use crate::format::sequence::{Packer, Unpacker};
use crate::format::wire::Reader;
use crate::{Change, Crdt, Error, Format, MAX_BYTES};

/// What the first message starts with: the magic number, the format, and the kind of a connection.
const GREETING: [u8; 6] = [b'A', b'B', b'E', b'L', Format::V2 as u8, 6];
/// How many bytes of the running checksum end a message.
const CHECK: usize = 3;

/// Encodes the changes that go over one connection, for one [`Decoder`] at its other end.
///
/// A message leaves out what the earlier ones imply, so a small change takes about a dozen bytes beyond
/// its data. The transport must deliver each message whole, once and in order, as a WebSocket does, or
/// TCP with a length before each. The changes themselves may be any author's, in any order.
///
/// ```
/// use abelian_crdts::{AddWinsSet, Decoder, Encoder, Replica};
///
/// let (mut a, mut b) = (Replica::<AddWinsSet<u8>>::new(), Replica::<AddWinsSet<u8>>::new());
/// let (mut encoder, mut decoder) = (Encoder::new(), Decoder::new());
/// for element in 0..10 {
///     let message = encoder.encode(&a.update(|set| set.insert(element)))?;
///     assert!(element == 0 || message.len() <= 16);
///     b.receive(&decoder.decode(&message)?)?;
/// }
/// assert_eq!(a.state(), b.state());
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// Messages are not for storage, as none can be read without all those before it. Make a new pair for
/// each direction of each connection, and [catch up](crate::Replica::catch_up) after a reconnect.
pub struct Encoder<T> {
    packer: Packer,
    /// The CRC-32 of the messages so far, less their checks.
    checksum: Option<u32>,
    state: PhantomData<fn(T)>,
}

impl<T: Crdt> Encoder<T> {
    /// An encoder for a new connection.
    pub fn new() -> Self {
        Self { packer: Packer::default(), checksum: None, state: PhantomData }
    }

    /// The next message, which must be sent.
    ///
    /// # Errors
    /// Those of [`Change::to_bytes`]. The connection can go on without that change.
    pub fn encode(&mut self, change: &Change<T>) -> Result<Vec<u8>, Error> {
        let delta = change.encoded()?;
        let mut message = Vec::with_capacity(delta.bytes.len() + 24);
        if self.checksum.is_none() {
            message.extend_from_slice(&GREETING);
        }
        self.packer.write(change.header(), &delta, &mut message);
        let checksum = *self.checksum.insert(continued(self.checksum, &message));
        message.extend_from_slice(&checksum.to_le_bytes()[..CHECK]);
        Ok(message)
    }
}

/// Decodes the messages of one [`Encoder`].
pub struct Decoder<T> {
    /// `None` once a message has broken off halfway through.
    unpacker: Option<Unpacker>,
    checksum: Option<u32>,
    state: PhantomData<fn() -> T>,
}

impl<T: Crdt> Decoder<T> {
    /// A decoder for a new connection.
    pub fn new() -> Self {
        Self { unpacker: Some(Unpacker::default()), checksum: None, state: PhantomData }
    }

    /// The change in the next message.
    ///
    /// # Errors
    /// [`Error::Corrupt`] if the message is damaged or is not the next, and those of
    /// [`Change::from_bytes`]. Then connect anew, and catch up.
    pub fn decode(&mut self, message: &[u8]) -> Result<Change<T>, Error> {
        let (body, check) = message.split_last_chunk::<CHECK>().ok_or(Error::Truncated)?;
        let mut input = Reader::new(if self.checksum.is_some() { body } else { after_greeting(body)? });
        let checksum = continued(self.checksum, body);
        if checksum.to_le_bytes()[..CHECK] != *check {
            return Err(Error::Corrupt);
        }
        let unpacker = self.unpacker.as_mut().ok_or(Error::Corrupt)?;
        let record = unpacker.read(&mut input).and_then(|record| input.finish().map(|()| record));
        self.checksum = Some(checksum);
        match record {
            Ok(record) if record.delta.len() > MAX_BYTES => Err(Error::TooLarge),
            Ok(record) => Change::from_record(record),
            Err(malformed) => {
                self.unpacker = None;
                Err(malformed.into())
            }
        }
    }
}

fn after_greeting(body: &[u8]) -> Result<&[u8], Error> {
    match *body {
        _ if body.starts_with(&GREETING) => Ok(&body[GREETING.len()..]),
        [b'A', b'B', b'E', b'L', later, ..] if later > Format::V2 as u8 => {
            Err(Error::UnsupportedFormat(later))
        }
        _ => Err(Error::WrongKind { expected: "connection's first message" }),
    }
}

fn continued(checksum: Option<u32>, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(checksum.unwrap_or(0));
    hasher.update(bytes);
    hasher.finalize()
}

impl<T: Crdt> Default for Encoder<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T: Crdt> Default for Decoder<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for Encoder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Encoder").finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Decoder<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Decoder").finish_non_exhaustive()
    }
}
