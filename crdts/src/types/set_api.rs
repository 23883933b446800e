//! The reads and traits that the four sets share. Each keeps a tree from elements to their records.

/// For a set whose tree holds just its members, or else those whose record passes `is_member`.
macro_rules! set_api {
    ($set:ident) => {
        impl<T: $crate::Data + Ord> $set<T> {
            /// The elements, in ascending order.
            pub fn iter(&self) -> impl DoubleEndedIterator<Item = &T> + ExactSizeIterator {
                self.0.0.iter().map(|(element, _)| element)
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

            /// The elements in a range, in ascending order. A range that ends before it starts is empty.
            pub fn range<Q: Ord + ?Sized, R: std::ops::RangeBounds<Q>>(
                &self,
                range: R,
            ) -> impl DoubleEndedIterator<Item = &T> + use<'_, T, Q, R>
            where
                T: std::borrow::Borrow<Q>,
            {
                let records = self.0.0.range(|element| $crate::prefix::cmp_range(element.borrow(), &range));
                records.filter(|(_, record)| $is_member(record)).map(|(element, _)| element)
            }

            /// The elements that [start with](crate::HasPrefix) `prefix`, in ascending order.
            pub fn with_prefix<'a, P: ?Sized>(
                &'a self,
                prefix: &P,
            ) -> impl DoubleEndedIterator<Item = &'a T> + use<'a, T, P>
            where
                T: $crate::HasPrefix<P>,
            {
                let records = self.0.0.range(|element| element.cmp_prefix(prefix));
                records.filter(|(_, record)| $is_member(record)).map(|(element, _)| element)
            }

            fn has_elements_of(&self, other: &Self) -> bool {
                $crate::Diff::new(self, other).iter().next().is_none()
            }
        }

        impl<'a, T: $crate::Data + Ord> $crate::Diff<'a, $set<T>> {
            /// The elements that came or went, in ascending order.
            pub fn iter(self) -> impl Iterator<Item = $crate::SetDiff<'a, T>> {
                self.before().0.0.unshared(&self.after().0.0).filter_map(|(element, before, after)| {
                    match (before.is_some_and($is_member), after.is_some_and($is_member)) {
                        (false, true) => Some($crate::SetDiff::Inserted(element)),
                        (true, false) => Some($crate::SetDiff::Removed(element)),
                        _ => None,
                    }
                })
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
    };
}

pub(super) use set_api;
