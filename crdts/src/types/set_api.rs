//! The reads and traits that the four sets share. Each keeps a tree from elements to their records.

/// For a set whose tree holds just its members, or else those whose record passes `is_member`.
macro_rules! set_api {
    ($set:ident) => {
        impl<T: $crate::Data + Ord> $set<T> {
            /// The elements, in ascending order.
            pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> + ExactSizeIterator {
                self.0.0.keys()
            }

            /// The number of elements.
            pub fn len(&self) -> usize {
                self.0.0.len()
            }
        }

        set_api!(@common $set, |_| true);
    };
    ($set:ident, is_member: $is_member:expr) => {
        impl<T: $crate::Data + Ord> $set<T> {
            /// The elements, in ascending order.
            pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> {
                self.0.0.iter().filter(|(_, record)| $is_member(record)).map(|(element, _)| element)
            }

            /// The number of elements. This counts them.
            pub fn len(&self) -> usize {
                self.iter().count()
            }
        }

        set_api!(@common $set, $is_member);
    };
    (@common $set:ident, $is_member:expr) => {
        impl<T: $crate::Data + Ord> $set<T> {
            /// Whether the set holds this element.
            pub fn contains<Q: Ord + ?Sized>(&self, element: &Q) -> bool
            where
                T: std::borrow::Borrow<Q>,
            {
                self.0.0.get(element).is_some_and($is_member)
            }

            /// Whether the set has no element.
            pub fn is_empty(&self) -> bool {
                self.iter().next().is_none()
            }
        }

        impl<T: $crate::Data + Ord> std::fmt::Debug for $set<T> {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.debug_set().entries(self.iter()).finish()
            }
        }

        impl<'a, T: $crate::Data + Ord> IntoIterator for &'a $set<T> {
            type Item = &'a T;
            type IntoIter = Box<dyn DoubleEndedIterator<Item = &'a T> + Send + 'a>;

            fn into_iter(self) -> Self::IntoIter {
                Box::new(self.iter())
            }
        }

        impl<T: $crate::Data + Ord> Extend<T> for $crate::Edit<'_, $set<T>> {
            fn extend<I: IntoIterator<Item = T>>(&mut self, elements: I) {
                elements.into_iter().for_each(|element| self.insert(element));
            }
        }
    };
}

pub(super) use set_api;
