//! Every type of `abelian-crdts` against its spec: alone, as the value of a map, and in a struct.

mod composed;
mod kinds;
mod ordered;

use abelian_conformance::{Adapter, Event, Search, Spec};
use abelian_crdts::{BoundedCounter, Change, Crdt, Replica};

type LibraryAdapter<T> = Adapter<Replica<T>, Change<T>>;

/// An adapter with its spec, ready for any search.
type Case = Box<dyn Fn(Search)>;

fn case<T: Crdt>(adapter: LibraryAdapter<T>, spec: Spec) -> Case {
    Box::new(move |search| {
        let coverage = adapter.check_with(&spec, search).unwrap();
        println!("{coverage}");
        for event in [Event::Duplicate, Event::Merge, Event::Sync, Event::Upkeep] {
            assert!(coverage.count(event) > 0, "no {event:?}");
        }
    })
}

fn bounded_counter() -> Case {
    let adapter = LibraryAdapter::<BoundedCounter>::for_replica()
        .try_operation("increment", |replica, n, _| replica.try_update(|counter| counter.increment(n)))
        .try_operation("decrement", |replica, n, _| replica.try_update(|counter| counter.decrement(n)))
        .try_operation("transfer", |replica, (to, n), _| {
            replica.try_update(|counter| counter.transfer(to, n))
        })
        .read("value", |replica, ()| replica.state().value())
        .read("rights", |replica, holder| replica.state().rights(holder))
        .values("n", [1, 2, 0, 1_u64 << 56]);
    case(adapter, Spec::library("BoundedCounter").unwrap())
}

/// A quick seeded test of each case, and an ignored one that is long, unseeded and also exhaustive.
macro_rules! cases {
    ($($name:ident: $case:expr,)*) => {
        $(#[test]
        fn $name() {
            $case(Search::random().histories(30).seed(1));
        })*

        mod long_runs {
            use super::*;

            $(#[test]
            #[ignore = "the cases together take about three minutes"]
            fn $name() {
                let case = $case;
                case(Search::exhaustive().distinct_values(1));
                case(Search::random().histories(100));
                case(Search::random().histories(8).steps(100));
            })*
        }
    };
}

cases! {
    g_counter: kinds::g_counter().alone(),
    pn_counter: kinds::pn_counter().alone(),
    escrow_counter: bounded_counter(),
    lww_register: kinds::bare_lww_register(),
    mv_register: kinds::mv_register().alone(),
    max_register: kinds::max_register().alone(),
    min_register: kinds::min_register().alone(),
    enable_wins_flag: kinds::enable_wins_flag().alone(),
    disable_wins_flag: kinds::disable_wins_flag().alone(),
    grow_only_set: kinds::grow_only_set().alone(),
    remove_wins_set: kinds::remove_wins_set().alone(),
    causal_remove_wins_set: kinds::causal_remove_wins_set().alone(),
    add_wins_set: kinds::add_wins_set().alone(),
    map_of_g_counter: kinds::g_counter().in_map("in_map.GCounter", "entry"),
    map_of_pn_counter: kinds::pn_counter().in_map("in_map.PnCounter", "entry"),
    map_of_lww_register: kinds::lww_register().in_map("in_map.LwwRegister", "entry int"),
    map_of_mv_register: kinds::mv_register().in_map("MvRegister", "entry int"),
    map_of_max_register: kinds::max_register().in_map("in_map.MaxRegister", "entry"),
    map_of_min_register: kinds::min_register().in_map("in_map.MinRegister", "entry"),
    map_of_enable_wins_flag: kinds::enable_wins_flag().in_map("EnableWinsFlag", "entry"),
    map_of_disable_wins_flag: kinds::disable_wins_flag().in_map("DisableWinsFlag", "entry"),
    map_of_causal_remove_wins_set: kinds::causal_remove_wins_set().in_map("CausalRemoveWinsSet", "entry int"),
    map_of_add_wins_set: kinds::add_wins_set().in_map("AddWinsSet", "entry int"),
    by_key_g_counter: kinds::g_counter().in_map("GCounter", "t"),
    by_key_pn_counter: kinds::pn_counter().in_map("PnCounter", "t"),
    by_key_lww_register: kinds::lww_register_from::<0>().in_map("LwwRegister", "t int"),
    by_key_mv_register: kinds::mv_register().in_map("MvRegister", "t int"),
    by_key_max_register: kinds::max_register().in_map("MaxRegister", "t"),
    by_key_min_register: kinds::min_register().in_map("MinRegister", "t"),
    by_key_enable_wins_flag: kinds::enable_wins_flag().in_map("EnableWinsFlag", "t"),
    by_key_disable_wins_flag: kinds::disable_wins_flag().in_map("DisableWinsFlag", "t"),
    by_key_causal_remove_wins_set: kinds::causal_remove_wins_set().in_map("CausalRemoveWinsSet", "t int"),
    by_key_add_wins_set: kinds::add_wins_set().in_map("AddWinsSet", "t int"),
    text: ordered::text(),
    list: ordered::list(),
    tree: ordered::tree(),
    nested_maps_of_structs: composed::nested_maps(include_str!("shelves.mlw")),
    nested_maps_of_entries: composed::nested_maps(include_str!("shelves_of_entries.mlw")),
    derived_struct: composed::derived_struct(),
}

#[test]
fn every_short_history_of_an_add_wins_set() {
    kinds::add_wins_set().alone()(Search::exhaustive().distinct_values(1));
}

/// A type that gains a spec must gain a case here.
#[test]
fn every_library_spec_has_a_case() {
    let tests = [
        include_str!("mod.rs"),
        include_str!("kinds.rs"),
        include_str!("composed.rs"),
        include_str!("ordered.rs"),
        include_str!("forest.mlw"),
    ]
    .concat();
    let is_a_type = |name: &&str| !name.contains('.') && *name != "Store";
    for name in abelian_crdts::specs::ALL.iter().map(|(name, _)| *name).filter(is_a_type) {
        assert!(
            tests.contains(&format!("\"{name}\"")) || tests.contains(&format!("use crdts.{name} ")),
            "{name}"
        );
    }
}
