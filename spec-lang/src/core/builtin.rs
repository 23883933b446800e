//! The primitives over which the standard modules are written.

/// A primitive function, always fully applied. Arguments are in the order shown.
///
/// All are total. Where Why3 leaves a result unspecified it is marked so here: such a result is
/// arbitrary, and depends only on the key, index or dividend.
///
/// `SetFilter`, `SetImage`, `SetSum`, `FmapMake` and `Reaches` call their function as `Apply` does. Where its argument
/// may be invalid, the function of each of these is a `fun`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Builtin {
    /// `a = b` at any type, with collections compared by content, and total maps at valid keys.
    Equal,
    /// Whether `a` meets the invariant of its type and of every type inside it.
    Valid,
    /// `not a`.
    Not,
    /// `a < b` on integers, tags or replicas.
    Less,
    /// `a <= b` on integers, tags or replicas.
    LessEqual,
    /// `-a`.
    Negate,
    /// `a + b`.
    Plus,
    /// `a - b`.
    Minus,
    /// `a * b`.
    Times,
    /// Euclidean `div a b`; unspecified when `b` is zero.
    Div,
    /// Euclidean `mod a b`; unspecified when `b` is zero.
    Mod,

    /// `empty`.
    SetEmpty,
    /// `mem x s`.
    SetMem,
    /// `add x s`.
    SetAdd,
    /// `remove x s`.
    SetRemove,
    /// `union a b`.
    SetUnion,
    /// `inter a b`.
    SetInter,
    /// `diff a b`.
    SetDiff,
    /// `filter s p`.
    SetFilter,
    /// `map f s`.
    SetImage,
    /// `cardinal s`.
    SetCardinal,
    /// `sum s f`.
    SetSum,
    /// `pick s`; unspecified on the empty set.
    SetPick,
    /// `min_elt s`; unspecified on the empty set.
    SetMin,
    /// `max_elt s`; unspecified on the empty set.
    SetMax,
    /// `interval low high`, without `high`.
    SetInterval,

    /// `f x` of a local function, which runs on invalid records too.
    Apply,
    /// `m[k]` or `m k` of a total map; unspecified at an invalid key.
    MapGet,
    /// `set m k v`, which changes nothing at an invalid key.
    MapSet,
    /// `const v`.
    MapConst,

    /// `empty`.
    FmapEmpty,
    /// `mk domain f`.
    FmapMake,
    /// `domain m`.
    FmapDomain,
    /// `find k m`; unspecified outside the domain.
    FmapFind,
    /// `add k v m`.
    FmapAdd,
    /// `remove k m`.
    FmapRemove,

    /// The empty sequence or array.
    SeqEmpty,
    /// `create n f`, as a sequence or an array; empty when `n` is negative.
    SeqCreate,
    /// `length s` of a sequence or an array.
    SeqLength,
    /// `get s i` of a sequence or an array; unspecified out of bounds.
    SeqGet,
    /// `set s i v` of a sequence or an array; `s` itself out of bounds.
    SeqSet,

    /// `length s` of a string, in Unicode scalar values.
    StrLength,

    /// `reaches next a b`: whether `b` is `a`, or `next a`, and so on.
    Reaches,
    /// `path edges a b`: whether one or more edges lead from `a` to `b`.
    Path,

    /// A fresh tag, with no argument. It occurs only under `Origin`.
    FreshTag,
    /// The issuing replica, with no argument. It occurs only under `Origin`, or in a `requires` that is
    /// checked at the origin.
    SelfReplica,
    /// A reading of the clock, with no argument. It occurs only under `Origin`.
    Clock,
}

impl Builtin {
    /// The name of the check that a body makes where it reads or writes a total map.
    pub const VALID_KEY: &str = "the key meets its type's invariant";
}
