//! The specs of the library's types, as text.
//!
//! An application's spec imports one as `crdts.NAME`. `abelian prove` proves their laws, and the
//! Rust types are tested against them.

macro_rules! embed {
    ($($first:ident $(/ $second:ident)?,)*) => {
        &[$((
            concat!(stringify!($first) $(, ".", stringify!($second))?),
            include_str!(concat!("../specs/", stringify!($first) $(, "/", stringify!($second))?, ".mlw")),
        )),*]
    };
}

/// Each module's name, without `crdts.`, and its text.
///
/// A type's spec has the type's name. Where replicas merge more than applications see, that is
/// `merged.NAME`; where a value of a map needs more, that is `resettable.NAME`, or as entries of a store `in_map.NAME`.
/// `Store`, `Sequence` and `parts.*` are what those are built from. A later release may add modules.
pub const ALL: &[(&str, &str)] = embed! {
    AddWinsSet,
    BoundedCounter,
    CausalRemoveWinsSet,
    DisableWinsFlag,
    EnableWinsFlag,
    GCounter,
    GrowOnlySet,
    List,
    LwwRegister,
    Map,
    MaxRegister,
    MinRegister,
    MvRegister,
    PnCounter,
    RemoveWinsSet,
    Sequence,
    Store,
    Text,
    Tree,
    in_map / GCounter,
    in_map / LwwRegister,
    in_map / MaxRegister,
    in_map / MinRegister,
    in_map / PnCounter,
    merged / BoundedCounter,
    merged / GCounter,
    merged / Map,
    merged / MapOfCounters,
    merged / MapOfRecords,
    merged / MapOfRegisters,
    merged / MapOfStores,
    merged / PnCounter,
    parts / Map,
    parts / Path,
    parts / Tally,
    parts / Value,
    resettable / GCounter,
    resettable / LwwRegister,
    resettable / MaxRegister,
    resettable / MinRegister,
    resettable / PnCounter,
};

/// The text of the module `crdts.NAME`.
///
/// ```
/// let spec = abelian_crdts::specs::get("AddWinsSet").unwrap();
/// assert!(spec.contains("add_wins"));
/// ```
pub fn get(name: &str) -> Option<&'static str> {
    ALL.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}
