//! The kinds of field that a state may have. In their texts, `#` stands for the field.

use abelian_spec::Value;
use itertools::Itertools;

use crate::Items;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Flag,
    Count,
    One,
    Choice,
    Set,
    Pairs,
    /// A total map from items.
    Table,
    /// A finite map from items.
    Entries,
    /// A finite map to items.
    Slots,
    Array,
    /// A total map from each node to the next.
    Next,
    /// The edges of a graph in which no node has one to itself.
    Edges,
    GrowOnlySet,
    RemoveWinsSet,
    PnCounter,
    GCounter,
    MaxRegister,
    MinRegister,
    AddWinsSet,
    CausalRemoveWinsSet,
    MvRegister,
    LwwRegister,
    EnableWinsFlag,
    DisableWinsFlag,
    BoundedCounter,
    MapOfCounters,
    MapOfSets,
}

use Kind::*;

/// A kind that is listed twice is twice as likely.
pub(crate) const PLAIN: &[Kind] =
    &[Flag, Count, Count, One, Choice, Set, Set, Set, Pairs, Table, Entries, Slots, Array];

/// Mostly sets, since those are what a proof needs fresh tags for.
pub(crate) const FOR_TAGS: &[Kind] =
    &[Set, Set, Set, Set, Set, Set, Set, GrowOnlySet, Flag, One, Choice, Pairs, Table, Entries, Slots];

pub(crate) const LIBRARY: &[Kind] = &[
    GrowOnlySet,
    RemoveWinsSet,
    PnCounter,
    GCounter,
    MaxRegister,
    MinRegister,
    AddWinsSet,
    CausalRemoveWinsSet,
    MvRegister,
    LwwRegister,
    EnableWinsFlag,
    DisableWinsFlag,
    BoundedCounter,
    MapOfCounters,
    MapOfSets,
];

impl Kind {
    pub(crate) fn declaration(self) -> &'static str {
        match self {
            Flag => "mutable # : bool",
            Count => "mutable # : int",
            One => "mutable # : item",
            Choice => "mutable # : option item",
            Set => "mutable # : fset item",
            Pairs | Edges => "mutable # : fset (item, item)",
            Next => "mutable # : item -> item",
            Table => "mutable # : item -> bool",
            Entries => "mutable # : F.fmap item int",
            Slots => "mutable # : F.fmap bool item",
            Array => "mutable # : array bool",
            GrowOnlySet => "# : GrowOnlySet.t item",
            RemoveWinsSet => "# : RemoveWinsSet.t item",
            PnCounter => "# : PnCounter.t",
            GCounter => "# : GCounter.t",
            MaxRegister => "# : MaxRegister.t",
            MinRegister => "# : MinRegister.t",
            AddWinsSet => "# : AddWinsSet.t item",
            CausalRemoveWinsSet => "# : CausalRemoveWinsSet.t item",
            MvRegister => "# : MvRegister.t item",
            LwwRegister => "# : LwwRegister.t item",
            EnableWinsFlag => "# : EnableWinsFlag.t",
            DisableWinsFlag => "# : DisableWinsFlag.t",
            BoundedCounter => "# : BoundedCounter.t",
            MapOfCounters => "# : CrdtMap.t item Counter.entry",
            MapOfSets => "# : CrdtMap.t bool (AddWinsSet.entry item)",
        }
    }

    pub(crate) fn type_text(self) -> &'static str {
        self.declaration().split_once(" : ").map_or("", |(_, ty)| ty)
    }

    /// Whether its mutators take origin values, and so cannot stand under a test of the receiving state.
    pub(crate) fn has_origin_values(self) -> bool {
        matches!(
            self,
            AddWinsSet
                | CausalRemoveWinsSet
                | MvRegister
                | LwwRegister
                | EnableWinsFlag
                | DisableWinsFlag
                | BoundedCounter
                | MapOfCounters
                | MapOfSets
        )
    }

    /// A clause which says that each item in it is valid.
    pub(crate) fn holds_valid_items(self) -> Option<&'static str> {
        Some(match self {
            One => "is_item #",
            Choice => "match # with None -> true | Some i -> is_item i end",
            Set => "forall i. mem i # -> is_item i",
            Next => "forall i. if is_item i then is_item (# i) else # i = 0",
            Pairs | Edges => "forall i j. mem (i, j) # -> is_item i /\\ is_item j",
            Table => "forall i. # i -> is_item i",
            Entries => "forall i. F.mem i # -> is_item i",
            Slots => "forall i. F.mem i # -> is_item (F.find i #)",
            GrowOnlySet => "forall i. GrowOnlySet.contains i # -> is_item i",
            RemoveWinsSet => {
                "forall i. RemoveWinsSet.in_set i # \\/ RemoveWinsSet.is_removed i # -> is_item i"
            }
            AddWinsSet | MvRegister => "forall i. Store.holds i # -> is_item i",
            CausalRemoveWinsSet => "forall i j. Store.holds (i, j) # -> is_item i",
            LwwRegister => "is_item (LwwRegister.get #)",
            MapOfCounters => "forall i. CrdtMap.contains_key i # -> is_item i",
            MapOfSets => "forall i j. Store.holds (j, i) # -> is_item i",
            _ => return None,
        })
    }

    /// A clause that keeps it to its [`values`](Kind::values).
    pub(crate) fn bound(self) -> Option<&'static str> {
        Some(match self {
            Count => "0 <= # <= 2",
            Entries => "forall i. F.mem i # -> 0 <= F.find i # <= 1",
            Array => "length # = 2",
            Edges => "forall i. not mem (i, i) #",
            PnCounter => "0 <= PnCounter.value # <= 2",
            GCounter => "GCounter.value # <= 2",
            MaxRegister => "0 <= MaxRegister.get_or 0 # <= 1",
            MinRegister => "0 <= MinRegister.get_or 0 # <= 1",
            _ => return None,
        })
    }

    /// Its value before anything is put in it. A kind that must hold an item holds the given one.
    pub(crate) fn empty(self, item: &str) -> String {
        match self {
            Flag => "false".into(),
            Count => "0".into(),
            One => item.into(),
            Choice => "None".into(),
            Set | Pairs | Edges => "Fset.empty".into(),
            Next => format!("Const.const {item}"),
            Table => "Const.const false".into(),
            Entries | Slots => "F.empty".into(),
            Array => "make 2 false".into(),
            RemoveWinsSet => "RemoveWinsSet.empty_set ()".into(),
            LwwRegister => format!("LwwRegister.make {item}"),
            PnCounter | GCounter | BoundedCounter => format!("{self:?}.zero ()"),
            EnableWinsFlag | DisableWinsFlag => format!("{self:?}.disabled ()"),
            MapOfCounters | MapOfSets => "CrdtMap.empty ()".into(),
            _ => format!("{self:?}.empty ()"),
        }
    }

    /// Its valid values within its [bound](Kind::bound); none if they cannot be listed.
    pub(crate) fn values(self, items: Items) -> Option<Vec<Value>> {
        let items = items.is_finite().then(|| items.values())?;
        let bools = [false, true].map(Value::from);
        let numbers = |count| (0..count).map(Value::int).collect_vec();
        let sets = |elements: Vec<Value>| elements.into_iter().powerset().map(Value::set).collect_vec();
        let records = |fields: Vec<Value>| fields.into_iter().map(|each| Value::tuple([each])).collect();
        Some(match self {
            Flag => bools.into(),
            Count => numbers(3),
            One => items,
            Choice => options(items),
            Set => sets(items),
            Pairs => sets(pairs(&items).map(Value::tuple).collect()),
            Table => {
                pairs(&bools).map(|each| Value::map(false.into(), items.iter().cloned().zip(each))).collect()
            }
            Edges => sets(pairs(&items).filter(|[from, to]| from != to).map(Value::tuple).collect()),
            Next => {
                let tables = std::iter::repeat_n(items.clone(), items.len()).multi_cartesian_product();
                tables.map(|next| Value::map(items[0].clone(), items.iter().cloned().zip(next))).collect()
            }
            Entries => finite_maps(&items, &numbers(2)),
            Slots => finite_maps(&bools, &items),
            Array => pairs(&bools).map(Value::seq).collect(),
            GrowOnlySet => records(sets(items)),
            RemoveWinsSet => pairs(&sets(items)).map(Value::tuple).collect(),
            PnCounter | GCounter => records(numbers(3)),
            MaxRegister | MinRegister => records(options(numbers(2))),
            _ => return None,
        })
    }
}

fn pairs(values: &[Value]) -> impl Iterator<Item = [Value; 2]> {
    values.iter().cartesian_product(values).map(|(first, second)| [first.clone(), second.clone()])
}

fn options(values: Vec<Value>) -> Vec<Value> {
    let some = values.into_iter().map(|value| Value::Variant(1, [value].into()));
    std::iter::once(Value::Variant(0, [].into())).chain(some).collect()
}

fn finite_maps(keys: &[Value], values: &[Value]) -> Vec<Value> {
    let entry = |key: &Value| {
        values.iter().map(|value| Some((key.clone(), value.clone()))).chain([None]).collect_vec()
    };
    let maps = keys.iter().map(entry).multi_cartesian_product();
    maps.map(|entries| Value::fmap(entries.into_iter().flatten())).collect()
}
