//! The specs of the library's types, as text.
//!
//! An application's spec imports one as `crdts.NAME`. `abelian prove` proves their laws, and the
//! Rust types are tested against them.

macro_rules! embed {
    ($($name:literal => $file:literal,)*) => {
        &[$(($name, include_str!(concat!("../specs/", $file, ".mlw")))),*]
    };
}

/// Each module's name, without `crdts.`, and its text.
pub const ALL: &[(&str, &str)] = embed! {
    "AddWinsSet" => "AddWinsSet",
    "LwwRegister" => "LwwRegister",
    "PnCounter" => "PnCounter",
    "RemoveWinsSet" => "RemoveWinsSet",
    "Store" => "Store",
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
