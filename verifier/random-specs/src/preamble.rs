//! The imports and the small declarations that a spec needs. It gets no others, since each costs time.

use std::collections::HashSet;

use crate::Items;
use crate::draft::words;
use crate::fields::LIBRARY;

/// Each import, with the words that call for it.
const IMPORTS: &[(&str, &[&str])] = &[
    ("int.EuclideanDivision", &["mod"]),
    ("option.Option", &["option", "Some", "None"]),
    ("set.Fset", &["fset", "mem", "singleton", "cardinal", "is_empty", "pick", "subset", "filter", "Fset"]),
    ("set.FsetSum as Sum", &["Sum"]),
    ("map.Map as M", &["M"]),
    ("map.Const as Const", &["Const"]),
    ("fmap.Fmap as F", &["F"]),
    ("array.Array", &["array"]),
    ("abelian.Origin", &["tag", "replica", "clock", "self"]),
    ("abelian.Reach", &["reaches", "path"]),
    ("crdts.Store as Store", &["Store"]),
    ("crdts.Map as CrdtMap", &["CrdtMap"]),
    ("crdts.in_map.GCounter as Counter", &["Counter"]),
];

/// A whole file, from the declaration of `item` and what follows it.
pub(crate) fn complete(items: Items, item: &str, rest: &str) -> String {
    // Each may use those that come after it here.
    let helpers = [
        ("valid_key", "let valid_key (i : item) : item requires { is_item i } = i".to_owned()),
        ("is_item", format!("predicate is_item (i : item) = {}", items.validity())),
        ("rank", format!("function rank (i : item) : int = {}", items.rank())),
        ("root", "constant root : item".to_owned()),
        ("parse", "function parse (n : int) : item".to_owned()),
        ("obtain", "val obtain () : item".to_owned()),
        ("open_number", "constant open_number : int".to_owned()),
        ("one_or_absurd", "function one_or_absurd (c : bool) : int = one_if c".to_owned()),
        (
            "one_if",
            "let function one_if (c : bool) : int requires { c } = if c then 1 else absurd".to_owned(),
        ),
    ];
    let mut used: HashSet<_> = words(item).chain(words(rest)).collect();
    let mut declarations = String::new();
    for (name, declaration) in &helpers {
        if used.contains(name) {
            used.extend(words(declaration));
            declarations = format!("{declaration}\n{declarations}");
        }
    }
    let mut text = "use int.Int\n".to_owned();
    for (import, _) in IMPORTS.iter().filter(|(_, signs)| signs.iter().any(|sign| used.contains(sign))) {
        text += &format!("use {import}\n");
    }
    for name in LIBRARY.iter().map(|kind| format!("{kind:?}")).filter(|name| used.contains(name.as_str())) {
        text += &format!("use crdts.{name} as {name}\n");
    }
    format!("{text}{item}\n{declarations}{rest}")
}
