use postcard::ser_flavors::Flavor;
use serde::Serialize;

use crate::ReplicaId;
use crate::history::Head;

/// A quick hash of a value's postcard form, to tell two histories apart. It resists no adversary.
///
/// Only a change's author computes it, and everyone else compares it. But it also names the identity
/// that takes over one side of a fork, on which all releases must agree.
#[inline(never)]
pub(crate) fn fingerprint(value: &impl Serialize) -> u32 {
    postcard::serialize_with_flavor(value, Hasher::default()).unwrap_or_default()
}

/// The fingerprint of a change, from that of its author's previous one and that of its delta.
#[inline]
pub(crate) fn chained(parent: u32, after: &[(ReplicaId, Head)], content: u32) -> u32 {
    if !after.is_empty() {
        return fingerprint(&(parent, after, content));
    }
    // The same, without the detour through postcard.
    let mut hasher = Hasher::default();
    hasher.mix_varint(parent);
    hasher.mix(0);
    hasher.mix_varint(content);
    hasher.finalize().unwrap_or_default()
}

pub(super) struct Hasher(u64);

impl Hasher {
    #[inline]
    fn mix(&mut self, word: u64) {
        const GOLDEN_RATIO: u64 = 0x9e37_79b9_7f4a_7c15;
        self.0 = self.0.rotate_left(23).wrapping_add(word).wrapping_mul(GOLDEN_RATIO);
    }

    #[inline]
    fn mix_varint(&mut self, mut number: u32) {
        while number >= 0x80 {
            self.mix((number as u8 | 0x80).into());
            number >>= 7;
        }
        self.mix(number.into());
    }

    #[inline]
    pub fn mix_all(&mut self, bytes: &[u8]) {
        let (words, rest) = bytes.as_chunks();
        words.iter().for_each(|word| self.mix(u64::from_le_bytes(*word)));
        rest.iter().for_each(|&byte| self.mix(byte.into()));
    }
}

impl Default for Hasher {
    #[inline]
    fn default() -> Self {
        Self(1)
    }
}

impl Flavor for Hasher {
    type Output = u32;

    #[inline]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        self.mix(byte.into());
        Ok(())
    }

    #[inline]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        self.mix_all(bytes);
        Ok(())
    }

    #[inline]
    fn finalize(self) -> postcard::Result<u32> {
        Ok((self.0 >> 32) as u32)
    }
}
