//! The numbers of format 2: counts as varints, and identities and hashes at their full width.

use crate::history::Head;
use crate::id::Seq;
use crate::{Error, ReplicaId};

/// Bytes that break the grammar. It carries nothing, so that reading a number stays cheap.
#[derive(Debug, PartialEq)]
pub(crate) struct Malformed;

impl From<Malformed> for Error {
    #[cold]
    fn from(_: Malformed) -> Self {
        Self::invalid("the message is malformed")
    }
}

pub(crate) trait Writer {
    fn put<const N: usize>(&mut self, bytes: [u8; N]);

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.put([number as u8 | 0x80]);
            number >>= 7;
        }
        self.put([number as u8]);
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn hash(&mut self, hash: u32) {
        self.put(hash.to_le_bytes());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn replica(&mut self, replica: ReplicaId) {
        self.put(replica.get().to_le_bytes());
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn head(&mut self, head: &Head) {
        self.varint(head.seq.get());
        self.hash(head.fingerprint);
        self.varint(head.run.0.get());
        self.hash(head.run.1);
    }
}

impl Writer for Vec<u8> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put<const N: usize>(&mut self, bytes: [u8; N]) {
        self.extend_from_slice(&bytes);
    }
}

/// Room for a change's author, head, parent and one count, which take at most 50 bytes. Writing there needs
/// no test of a list's capacity for each byte.
pub(crate) struct Room<'a> {
    bytes: &'a mut [u8; Room::SIZE],
    len: usize,
}

impl Room<'_> {
    pub const SIZE: usize = 64;

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn at_end_of(out: &mut Vec<u8>, write: impl FnOnce(&mut Room<'_>)) {
        let start = out.len();
        out.extend_from_slice(&[0; Self::SIZE]);
        let mut room = Room { bytes: out.last_chunk_mut().expect("just added"), len: 0 };
        write(&mut room);
        let end = start + room.len;
        out.truncate(end);
    }
}

impl Writer for Room<'_> {
    #[cfg_attr(not(debug_assertions), inline(always))]
    fn put<const N: usize>(&mut self, bytes: [u8; N]) {
        self.bytes[self.len..][..N].copy_from_slice(&bytes);
        self.len += N;
    }
}

pub(crate) struct Reader<'a>(&'a [u8]);

impl<'a> Reader<'a> {
    #[inline]
    pub fn new(bytes: &'a [u8]) -> Self {
        Self(bytes)
    }

    /// How many bytes are left.
    #[inline]
    pub fn remaining(&self) -> usize {
        self.0.len()
    }

    #[inline]
    fn array<const N: usize>(&mut self) -> Result<[u8; N], Malformed> {
        let (first, rest) = self.0.split_first_chunk().ok_or(Malformed)?;
        self.0 = rest;
        Ok(*first)
    }

    #[inline]
    pub fn byte(&mut self) -> Result<u8, Malformed> {
        self.array().map(|[byte]| byte)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn varint(&mut self) -> Result<u64, Malformed> {
        let (mut number, mut shift) = (0, 0);
        loop {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 {
                return Ok(number);
            }
            shift += 7;
            // Nothing is counted past 2^63, so adding two numbers that were read cannot overflow.
            if shift >= 63 {
                return Err(Malformed);
            }
        }
    }

    #[inline]
    pub fn hash(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn replica(&mut self) -> Result<ReplicaId, Malformed> {
        self.array().map(u64::from_le_bytes).map(ReplicaId::new)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn seq(&mut self) -> Result<Seq, Malformed> {
        Seq::new(self.varint()?).ok_or(Malformed)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn head(&mut self) -> Result<Head, Malformed> {
        Ok(Head { seq: self.seq()?, fingerprint: self.hash()?, run: (self.seq()?, self.hash()?) })
    }

    #[inline]
    pub fn take(&mut self, length: u64) -> Result<&'a [u8], Malformed> {
        let length = usize::try_from(length).map_err(|_| Malformed)?;
        let (first, rest) = self.0.split_at_checked(length).ok_or(Malformed)?;
        self.0 = rest;
        Ok(first)
    }

    #[inline]
    pub fn take_rest(&mut self) -> &'a [u8] {
        std::mem::take(&mut self.0)
    }

    #[inline]
    pub fn finish(self) -> Result<(), Malformed> {
        if self.0.is_empty() { Ok(()) } else { Err(Malformed) }
    }
}
