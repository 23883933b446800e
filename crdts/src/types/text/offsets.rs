//! Addressing a text by bytes of UTF-8, or by code units of UTF-16.

use std::ops::{Range, RangeBounds};

use super::Text;
use crate::store::sequence::{Size, checked_range};
use crate::{Cursor, Edit, Error};

type Unit = fn(Size) -> usize;

const CHARACTERS: Unit = |size| size.items;
const UTF8: Unit = |size| size.units;
const UTF16: Unit = |size| size.utf16;

impl Text {
    /// The size of the text up to an offset.
    fn measure(&self, offset: usize, unit: Unit) -> Result<Size, Error> {
        let Some((mut size, chunk)) = self.0.chunk_at(offset, unit) else {
            let len = unit(self.0.size());
            return if offset == len {
                Ok(self.0.size())
            } else {
                Err(Error::OutOfRange { index: offset, len })
            };
        };
        for character in chunk.chars() {
            if unit(size) >= offset {
                break;
            }
            size += Size::of_char(character);
        }
        if unit(size) == offset { Ok(size) } else { Err(Error::InsideCharacter { offset }) }
    }

    fn indices(&self, offsets: impl RangeBounds<usize>, unit: Unit) -> Result<Range<usize>, Error> {
        let offsets = checked_range(offsets, unit(self.0.size()))?;
        Ok(self.measure(offsets.start, unit)?.items..self.measure(offsets.end, unit)?.items)
    }
}

/// The same methods for each encoding.
macro_rules! in_encoding {
    ($unit:ident, $units:literal: $len:ident, $from:ident, $to:ident, $cursor:ident, $insert:ident, $remove:ident) => {
        impl Text {
            #[doc = concat!("The length in ", $units, ".")]
            pub fn $len(&self) -> usize {
                $unit(self.0.size())
            }

            #[doc = concat!("The index of the character at an offset in ", $units, ".")]
            ///
            /// # Errors
            /// [`Error::OutOfRange`] or [`Error::InsideCharacter`].
            pub fn $from(&self, offset: usize) -> Result<usize, Error> {
                self.measure(offset, $unit).map(CHARACTERS)
            }

            #[doc = concat!("The offset in ", $units, " of the character with an index.")]
            ///
            /// # Errors
            /// [`Error::OutOfRange`].
            pub fn $to(&self, index: usize) -> Result<usize, Error> {
                self.measure(index, CHARACTERS).map($unit)
            }

            #[doc = concat!("[`cursor`](Self::cursor), at an offset in ", $units, ".")]
            ///
            /// # Errors
            /// [`Error::OutOfRange`] or [`Error::InsideCharacter`].
            pub fn $cursor(&self, offset: usize) -> Result<Cursor, Error> {
                self.cursor(self.$from(offset)?)
            }
        }

        impl Edit<'_, Text> {
            #[doc = concat!("Inserts a string at an offset in ", $units, ".")]
            ///
            /// # Errors
            /// [`Error::OutOfRange`] or [`Error::InsideCharacter`].
            pub fn $insert(&mut self, offset: usize, text: &str) -> Result<(), Error> {
                self.insert(self.$from(offset)?, text)
            }

            #[doc = concat!("Removes a range that is given in ", $units, ".")]
            ///
            /// # Errors
            /// [`Error::OutOfRange`] or [`Error::InsideCharacter`].
            pub fn $remove(&mut self, offsets: impl RangeBounds<usize>) -> Result<(), Error> {
                self.remove(self.indices(offsets, $unit)?)
            }
        }
    };
}

in_encoding!(UTF8, "bytes of UTF-8": len_utf8, index_from_utf8, index_to_utf8, cursor_utf8, insert_utf8, remove_utf8);
in_encoding!(
    UTF16, "code units of UTF-16":
    len_utf16, index_from_utf16, index_to_utf16, cursor_utf16, insert_utf16, remove_utf16
);
