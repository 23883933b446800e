//! What a sequence holds, the characters of a `String` or the items of a `Vec`, and how that is measured.

use std::iter::Sum;
use std::ops::{Add, AddAssign, Deref, Index, Range, Sub};

use crate::store::Held;

/// The length of some content, in each unit in which it can be addressed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Size {
    pub items: usize,
    /// What its slice is indexed by: bytes, for a text.
    pub units: usize,
    pub utf16: usize,
}

impl Size {
    /// Of items that each take one of every unit.
    #[inline]
    fn plain(count: usize) -> Self {
        Self { items: count, units: count, utf16: count }
    }

    pub fn of_char(character: char) -> Self {
        Self { items: 1, units: character.len_utf8(), utf16: character.len_utf16() }
    }
}

/// Sizes wrap, so that one can also stand for a loss.
impl Add for Size {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self {
            items: self.items.wrapping_add(other.items),
            units: self.units.wrapping_add(other.units),
            utf16: self.utf16.wrapping_add(other.utf16),
        }
    }
}

impl Sub for Size {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self {
            items: self.items.wrapping_sub(other.items),
            units: self.units.wrapping_sub(other.units),
            utf16: self.utf16.wrapping_sub(other.utf16),
        }
    }
}

impl AddAssign for Size {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sum for Size {
    fn sum<I: Iterator<Item = Self>>(sizes: I) -> Self {
        sizes.fold(Self::default(), Add::add)
    }
}

/// A buffer of items, which dereferences to a slice of them.
pub(crate) trait Content: Clone + Default + 'static + Deref<Target = Self::Slice> {
    type Slice: ?Sized + PartialEq + Index<Range<usize>, Output = Self::Slice>;

    /// The units beyond which a leaf is split.
    const LEAF_UNITS: usize;

    fn units(slice: &Self::Slice) -> usize;

    /// Something to compare each item by.
    fn items(slice: &Self::Slice) -> impl Iterator<Item: PartialEq>;

    /// Whether two slices are equal. Values that they share need not be read: one may be large, or a NaN.
    fn same(ours: &Self::Slice, theirs: &Self::Slice) -> bool {
        ours == theirs
    }

    fn size(slice: &Self::Slice) -> Size;

    /// The units of the first so many items, if there are that many.
    fn units_of(slice: &Self::Slice, items: usize) -> Option<usize>;

    /// The last boundary between items that is not after `unit`.
    fn boundary(slice: &Self::Slice, unit: usize) -> usize;

    fn insert_at(&mut self, unit: usize, slice: &Self::Slice);

    fn remove_units(&mut self, units: Range<usize>);

    #[inline]
    fn append(&mut self, slice: &Self::Slice) {
        self.insert_at(Self::units(self), slice);
    }

    #[inline]
    fn split(slice: &Self::Slice, unit: usize) -> (&Self::Slice, &Self::Slice) {
        (&slice[0..unit], &slice[unit..Self::units(slice)])
    }
}

impl Content for String {
    type Slice = str;
    const LEAF_UNITS: usize = 1024;

    #[inline]
    fn units(text: &str) -> usize {
        text.len()
    }

    fn items(text: &str) -> impl Iterator<Item: PartialEq> {
        text.chars()
    }

    #[inline]
    fn size(text: &str) -> Size {
        if text.is_ascii() { Size::plain(text.len()) } else { text.chars().map(Size::of_char).sum() }
    }

    #[inline]
    fn units_of(text: &str, items: usize) -> Option<usize> {
        if text.as_bytes().get(..items)?.is_ascii() {
            return Some(items);
        }
        text.char_indices().map(|(offset, _)| offset).chain([text.len()]).nth(items)
    }

    #[inline]
    fn boundary(text: &str, unit: usize) -> usize {
        (0..=unit.min(text.len())).rfind(|&offset| text.is_char_boundary(offset)).unwrap_or(0)
    }

    #[inline]
    fn insert_at(&mut self, unit: usize, text: &str) {
        self.insert_str(unit, text);
    }

    #[inline]
    fn remove_units(&mut self, units: Range<usize>) {
        self.drain(units);
        // A leaf stays for its places, so what a long passage took would stay too.
        if self.capacity() > 4 * self.len().max(64) {
            self.shrink_to_fit();
        }
    }
}

impl<T: Clone + PartialEq + 'static> Content for Vec<Held<T>> {
    type Slice = [Held<T>];
    const LEAF_UNITS: usize = 32;

    fn units(items: &[Held<T>]) -> usize {
        items.len()
    }

    fn items(items: &[Held<T>]) -> impl Iterator<Item: PartialEq> {
        items.iter()
    }

    fn same(ours: &[Held<T>], theirs: &[Held<T>]) -> bool {
        ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| a.is_same(b))
    }

    fn size(items: &[Held<T>]) -> Size {
        Size::plain(items.len())
    }

    fn units_of(slice: &[Held<T>], items: usize) -> Option<usize> {
        (items <= slice.len()).then_some(items)
    }

    fn boundary(items: &[Held<T>], unit: usize) -> usize {
        unit.min(items.len())
    }

    fn insert_at(&mut self, unit: usize, items: &[Held<T>]) {
        self.splice(unit..unit, items.iter().cloned());
    }

    fn remove_units(&mut self, units: Range<usize>) {
        self.drain(units);
    }
}
