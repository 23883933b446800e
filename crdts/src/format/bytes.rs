//! The bytes of a delta, which is usually short.

use std::ops::Deref;

/// Up to so many are held in place.
const SHORT: usize = 48;

/// Unlike a `SmallVec`, this has its whole array initialised. Copying all of that and cutting off the rest
/// takes a few instructions, where a length that is only known at run time takes a call.
#[derive(Clone)]
pub(crate) enum Bytes {
    Short(u8, [u8; SHORT]),
    Long(Box<[u8]>),
}

impl Bytes {
    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn set(&mut self, bytes: &[u8]) {
        match self {
            Self::Short(len, array) if bytes.len() <= SHORT => {
                *len = bytes.len() as u8;
                array[..bytes.len()].copy_from_slice(bytes);
            }
            _ => *self = Self::Long(bytes.into()),
        }
    }

    /// How much room `append_to` needs, to spare the list from growing.
    #[inline]
    pub fn room(&self) -> usize {
        self.len().max(SHORT)
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    pub fn append_to(&self, out: &mut Vec<u8>) {
        match self {
            Self::Short(len, array) => {
                let end = out.len() + usize::from(*len);
                out.extend_from_slice(array);
                out.truncate(end);
            }
            Self::Long(bytes) => out.extend_from_slice(bytes),
        }
    }
}

impl Default for Bytes {
    #[inline]
    fn default() -> Self {
        Self::Short(0, [0; SHORT])
    }
}

impl Deref for Bytes {
    type Target = [u8];

    #[inline]
    fn deref(&self) -> &[u8] {
        match self {
            Self::Short(len, array) => &array[..usize::from(*len).min(SHORT)],
            Self::Long(bytes) => bytes,
        }
    }
}
