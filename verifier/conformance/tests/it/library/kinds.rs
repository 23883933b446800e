//! Each simple type's mutators and main read, written once for its test alone and its test in a map.

use std::fmt::Write as _;

use abelian_conformance::Spec;
use abelian_crdts::{
    AddWinsSet, CausalRemoveWinsSet, Crdt, DisableWinsFlag, EnableWinsFlag, GCounter, GrowOnlySet,
    LwwRegister, Map, MaxRegister, MinRegister, MvRegister, PnCounter, RemoveWinsSet, Reset,
};
use serde::Serialize;

use super::{Case, LibraryAdapter, case};

/// A mutator: its name in the spec, whether it takes an argument there, and the Rust that it stands for.
type Mutator<T> = (&'static str, bool, fn(&mut <T as Crdt>::Editor<'_>, u8));

pub struct Kind<T: Crdt, Reading> {
    module: &'static str,
    mutators: Vec<Mutator<T>>,
    read: (&'static str, fn(&T) -> Reading),
}

fn run_all<T: Crdt>(mutators: &[Mutator<T>], editor: &mut T::Editor<'_>, x: u8) {
    mutators.iter().rev().for_each(|(.., mutate)| mutate(editor, x));
}

impl<T: Crdt, Reading: Serialize + 'static> Kind<T, Reading> {
    fn adapter(self) -> LibraryAdapter<T> {
        let (Kind { mutators, read: (name, read), .. }, mut adapter) =
            (self, LibraryAdapter::<T>::for_replica());
        for &(name, takes_argument, mutate) in &mutators {
            adapter =
                match takes_argument {
                    true => adapter
                        .operation(name, move |replica, x, _| replica.update(|editor| mutate(editor, x))),
                    false => adapter
                        .operation(name, move |replica, (), _| replica.update(|editor| mutate(editor, 0))),
                };
        }
        adapter.read(name, move |replica, ()| read(replica.state())).upkeep(
            "abandons an update",
            move |replica| {
                let abandoned = replica.try_update(|editor| {
                    run_all::<T>(&mutators, editor, 1);
                    Err(())
                });
                assert!(abandoned.is_err());
            },
        )
    }

    pub fn alone(self) -> Case {
        let spec = Spec::library(self.module).unwrap();
        case(self.adapter(), spec)
    }
}

impl<V: Reset, Reading: Serialize + 'static> Kind<V, Reading> {
    /// The spec of a map of this type. `value` is the module's `t`, or its `entry` in a store.
    /// `renew` and `discard` put several writes into one change.
    fn map_spec(&self, module: &str, value: &str) -> String {
        let call = |(name, takes_argument, _): &Mutator<V>| {
            format!("V.{name} {} v", if *takes_argument { "x" } else { "" })
        };
        let update = |calls: String| match value.starts_with("entry") {
            true => format!("(let v = Map.edit k s.map in {calls}; Map.put k v s.map)"),
            false => format!("(let v = s.map[k] in {calls})"),
        };
        let all = update(self.mutators.iter().rev().map(call).collect::<Vec<_>>().join("; "));
        let mut text = format!(
            "use crdts.Map as Map
             use crdts.{module} as V
             type state [@state] = {{ map : Map.t int (V.{value}) }}
             let ghost keys (s : state) = Map.keys s.map
             let ghost at_key (k : int) (s : state) = let v = Map.get k s.map in {read}
             let ghost remove_key (k : int) (s : state) : unit = Map.remove k s.map
             let ghost remove_all (s : state) : unit = Map.clear s.map
             let ghost renew (k x : int) (s : state) : unit = Map.remove k s.map; {all}
             let ghost discard (k x : int) (s : state) : unit = {all}; Map.remove k s.map\n",
            read = format_args!("V.{} v", self.read.0),
        );
        for mutator in &self.mutators {
            writeln!(
                text,
                "let ghost {} (k x : int) (s : state) : unit = {}",
                mutator.0,
                update(call(mutator))
            )
            .unwrap();
        }
        text
    }

    pub fn in_map(self, module: &str, value: &str) -> Case {
        let spec = crate::spec(&self.map_spec(module, value));
        let (Kind { mutators, read: (_, read), .. }, mut adapter) =
            (self, LibraryAdapter::<Map<u8, V>>::for_replica());
        for &(name, _, mutate) in &mutators {
            adapter = adapter.operation(name, move |replica, (k, x), _| {
                replica.update(|map| map.update(k, |v| mutate(v, x)))
            });
        }
        let all = move |v: &mut V::Editor<'_>, x| run_all::<V>(&mutators, v, x);
        let (renewed, discarded) = (all.clone(), all.clone());
        let adapter = adapter
            .operation("remove_key", |replica, k: u8, _| replica.update(|map| map.remove(&k)))
            .operation("remove_all", |replica, (), _| replica.update(|map| map.clear()))
            .operation("renew", move |replica, (k, x), _| {
                replica.update(|map| {
                    map.remove(&k);
                    map.update(k, |v| renewed(v, x));
                })
            })
            .operation("discard", move |replica, (k, x), _| {
                replica.update(|map| {
                    map.update(k, |v| discarded(v, x));
                    map.remove(&k);
                })
            })
            .upkeep("abandons an update", move |replica| {
                let abandoned = replica.try_update(|map| {
                    map.update(2, |v| all(v, 1));
                    map.remove(&1);
                    Err(())
                });
                assert!(abandoned.is_err());
            })
            .read("keys", |replica, ()| listed(replica.state().keys(), replica.state().len()))
            .read("at_key", move |replica, k: u8| read(replica.state().get(&k).unwrap_or(&V::default())))
            .values("k", [1, 2]);
        case(adapter, spec)
    }
}

/// A collection's elements, which must be in order and as many as it says.
fn listed<'a>(elements: impl Iterator<Item = &'a u8>, len: usize) -> Vec<u8> {
    let elements: Vec<u8> = elements.copied().collect();
    assert!(elements.is_sorted_by(|a, b| a < b) && elements.len() == len, "{elements:?} has length {len}");
    elements
}

/// A set's elements, on which all its reads must agree.
macro_rules! elements {
    () => {
        ("elements", |set| {
            let elements = listed(set.iter(), set.len());
            assert_eq!(set.is_empty(), elements.is_empty());
            assert!((0..4).all(|x| set.contains(&x) == elements.contains(&x)));
            elements
        })
    };
}

pub fn g_counter() -> Kind<GCounter, u128> {
    Kind {
        module: "GCounter",
        mutators: vec![("increment", true, |counter, n| counter.increment(n.into()).unwrap())],
        read: ("value", GCounter::value),
    }
}

pub fn pn_counter() -> Kind<PnCounter, i128> {
    Kind {
        module: "PnCounter",
        mutators: vec![
            ("increment", true, |counter, n| counter.increment(n.into()).unwrap()),
            ("decrement", true, |counter, n| counter.decrement(n.into()).unwrap()),
        ],
        read: ("value", PnCounter::value),
    }
}

pub fn lww_register() -> Kind<LwwRegister<u8>, Option<u8>> {
    Kind {
        module: "LwwRegister",
        mutators: vec![("set", true, |register, v| register.set(v))],
        read: ("get", |register| register.get().copied()),
    }
}

/// The spec's register always holds a value, which stands for Rust's `None` until the first write.
pub fn lww_register_from<const UNWRITTEN: u8>() -> Kind<LwwRegister<u8>, u8> {
    let Kind { module, mutators, .. } = lww_register();
    Kind { module, mutators, read: ("get", |register| register.get().copied().unwrap_or(UNWRITTEN)) }
}

pub fn bare_lww_register() -> Case {
    case(lww_register_from::<99>().adapter().starts_as("make", 99), Spec::library("LwwRegister").unwrap())
}

pub fn mv_register() -> Kind<MvRegister<u8>, Vec<u8>> {
    Kind {
        module: "MvRegister",
        mutators: vec![("set", true, |register, v| register.set(v))],
        read: ("values", |register| register.values().copied().collect()),
    }
}

pub fn max_register() -> Kind<MaxRegister<u8>, Option<u8>> {
    Kind {
        module: "MaxRegister",
        mutators: vec![("set", true, |register, v| register.set(v))],
        read: ("get", |register| register.get().copied()),
    }
}

pub fn min_register() -> Kind<MinRegister<u8>, Option<u8>> {
    Kind {
        module: "MinRegister",
        mutators: vec![("set", true, |register, v| register.set(v))],
        read: ("get", |register| register.get().copied()),
    }
}

pub fn enable_wins_flag() -> Kind<EnableWinsFlag, bool> {
    Kind {
        module: "EnableWinsFlag",
        mutators: vec![
            ("enable", false, |flag, _| flag.enable()),
            ("disable", false, |flag, _| flag.disable()),
        ],
        read: ("is_enabled", EnableWinsFlag::is_enabled),
    }
}

pub fn disable_wins_flag() -> Kind<DisableWinsFlag, bool> {
    Kind {
        module: "DisableWinsFlag",
        mutators: vec![
            ("enable", false, |flag, _| flag.enable()),
            ("disable", false, |flag, _| flag.disable()),
        ],
        read: ("is_enabled", DisableWinsFlag::is_enabled),
    }
}

pub fn grow_only_set() -> Kind<GrowOnlySet<u8>, Vec<u8>> {
    Kind {
        module: "GrowOnlySet",
        mutators: vec![("insert", true, |set, x| set.insert(x))],
        read: elements!(),
    }
}

pub fn remove_wins_set() -> Kind<RemoveWinsSet<u8>, Vec<u8>> {
    Kind {
        module: "RemoveWinsSet",
        mutators: vec![
            ("add_element", true, |set, x| set.insert(x)),
            ("remove_element", true, |set, x| set.remove(x)),
        ],
        read: elements!(),
    }
}

pub fn causal_remove_wins_set() -> Kind<CausalRemoveWinsSet<u8>, Vec<u8>> {
    Kind {
        module: "CausalRemoveWinsSet",
        mutators: vec![("insert", true, |set, x| set.insert(x)), ("remove", true, |set, x| set.remove(x))],
        read: elements!(),
    }
}

pub fn add_wins_set() -> Kind<AddWinsSet<u8>, Vec<u8>> {
    Kind {
        module: "AddWinsSet",
        mutators: vec![
            ("add", true, |set, x| set.insert(x)),
            ("remove", true, |set, x| set.remove(&x)),
            ("clear", false, |set, _| set.clear()),
        ],
        read: elements!(),
    }
}
