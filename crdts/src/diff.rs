//! What changed between two states.

pub use crate::types::list::splice::ListSplice;
pub use crate::types::text::splice::Splice;
use crate::{Crdt, Snapshot};

/// The difference between two states of a CRDT, as a reader sees them. The two may be in any
/// relation: one before the other, after it, or concurrent.
///
/// | of | read it with |
/// |---|---|
/// | a struct | [`field`](Self::field) |
/// | a [`Map`](crate::Map) | `iter`, for each key that differs, with a [`MapDiff`] |
/// | a set | `iter`, for a [`SetDiff`] of each element that came or went |
/// | a [`Text`](crate::Text), [`List`](crate::List) or [`Tree`](crate::Tree) | `splices`, for the edits that an editor can apply |
/// | a counter | `amount` |
/// | a register, a flag or a type of your own | [`is_empty`](Self::is_empty), [`before`](Self::before) and [`after`](Self::after) |
///
/// ```
/// use abelian_crdts::{AddWinsSet, Crdt, Map, MapDiff, PnCounter, Replica};
///
/// #[derive(Clone, Debug, Default, PartialEq, Crdt)]
/// struct Post {
///     tags: AddWinsSet<String>,
///     likes: PnCounter,
/// }
///
/// let mut posts = Replica::<Map<u32, Post>>::new();
/// let _ = posts.update(|posts| (1..100).for_each(|id| posts.update(id, |post| post.tags().insert("new".into()))));
///
/// let shown = posts.snapshot();
/// let _ = posts.try_update(|posts| posts.update(7, |post| post.likes().increment(2)))?;
///
/// let now = posts.snapshot();
/// let changed: Vec<_> = shown.diff(&now).iter().collect();
/// let [(7, MapDiff::Updated(post))] = changed[..] else { panic!("only post 7 differs") };
/// assert_eq!(post.field(|post| &post.likes).amount(), 2);
/// assert!(post.field(|post| &post.tags).is_empty());
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// Reading it skips the memory that the two states share, so for two states of one replica the time
/// follows the size of the difference. States that share none are read whole: those of two replicas,
/// and those from before and after a merge in which a snapshot replaced the state. One that was decoded
/// does so only if it more than doubles the replica's changes, or if the type has no merge.
#[derive(Debug)]
pub struct Diff<'a, T> {
    before: &'a T,
    after: &'a T,
}

/// How the value under a key of a [`Map`](crate::Map) differs.
#[derive(Debug)]
pub enum MapDiff<'a, V> {
    /// The key is new, and has this value.
    Inserted(&'a V),
    /// The key is there in both states, and its value reads otherwise.
    Updated(Diff<'a, V>),
    /// The key is gone, and had this value.
    Removed(&'a V),
}

/// An element that is in just one of two states of a set.
#[derive(Debug, PartialEq, Eq)]
pub enum SetDiff<'a, T> {
    /// It is only in the second.
    Inserted(&'a T),
    /// It is only in the first.
    Removed(&'a T),
}

impl<'a, T: Crdt> Diff<'a, T> {
    /// What turns `before` into `after`. Nothing is compared until it is read.
    pub fn new(before: &'a T, after: &'a T) -> Self {
        Self { before, after }
    }

    /// The first state.
    pub fn before(self) -> &'a T {
        self.before
    }

    /// The second state.
    pub fn after(self) -> &'a T {
        self.after
    }

    /// Whether the two hold the same values. Writing a value over an equal one makes no difference.
    pub fn is_empty(self) -> bool {
        self.before.reads_like(self.after)
    }

    /// The difference in one field of a struct.
    pub fn field<F: Crdt>(self, field: impl Fn(&'a T) -> &'a F) -> Diff<'a, F> {
        Diff::new(field(self.before), field(self.after))
    }
}

impl<T: Crdt> Snapshot<T> {
    /// What turns this snapshot's state into that of `after`.
    pub fn diff<'a>(&'a self, after: &'a Self) -> Diff<'a, T> {
        Diff::new(self.state(), after.state())
    }
}

/// `Clone` and `Copy` for a type that holds only references, whatever they refer to.
macro_rules! copied {
    ($($type:ident),*) => {$(
        impl<T> Clone for $type<'_, T> {
            fn clone(&self) -> Self {
                *self
            }
        }

        impl<T> Copy for $type<'_, T> {}
    )*};
}

copied!(Diff, MapDiff, SetDiff);
