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
    fn varint(&mut self, number: u64);
    fn hash(&mut self, hash: u32);
    fn replica(&mut self, replica: ReplicaId);
    fn head(&mut self, head: &Head);
}

impl Writer for Vec<u8> {
    #[inline]
    fn varint(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.push(number as u8);
    }

    #[inline]
    fn hash(&mut self, hash: u32) {
        self.extend_from_slice(&hash.to_le_bytes());
    }

    #[inline]
    fn replica(&mut self, replica: ReplicaId) {
        self.extend_from_slice(&replica.get().to_le_bytes());
    }

    #[inline]
    fn head(&mut self, head: &Head) {
        for (seq, fingerprint) in [(head.seq, head.fingerprint), head.run] {
            self.varint(seq.get());
            self.hash(fingerprint);
        }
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

    #[inline]
    pub fn varint(&mut self) -> Result<u64, Malformed> {
        let mut number = 0;
        for index in 0..9 {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << (7 * index);
            if byte < 0x80 {
                return Ok(number);
            }
        }
        // Nothing is counted past 2^63, so adding two numbers that were read cannot overflow.
        Err(Malformed)
    }

    #[inline]
    pub fn hash(&mut self) -> Result<u32, Malformed> {
        self.array().map(u32::from_le_bytes)
    }

    #[inline]
    pub fn replica(&mut self) -> Result<ReplicaId, Malformed> {
        self.array().map(u64::from_le_bytes).map(ReplicaId::new)
    }

    #[inline]
    pub fn seq(&mut self) -> Result<Seq, Malformed> {
        Seq::new(self.varint()?).ok_or(Malformed)
    }

    #[inline]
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
