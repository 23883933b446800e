//! Ranges and prefixes, and how much of a large map a read or a difference looks at.

use std::cell::Cell;
use std::cmp::Ordering;
use std::ops::Bound::{Excluded, Included, Unbounded};

use abelian_crdts::{
    AddWinsSet, CausalRemoveWinsSet, Crdt, Diff, LwwRegister, Map, MapDiff, PnCounter, Replica, SetDiff,
};
use serde::{Deserialize, Serialize};

thread_local! {
    static COMPARISONS: Cell<usize> = const { Cell::new(0) };
}

/// A key that counts how often it is compared.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Key(u32);

impl Ord for Key {
    fn cmp(&self, other: &Self) -> Ordering {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0.cmp(&other.0)
    }
}

impl PartialOrd for Key {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

fn comparisons(read: impl FnOnce()) -> usize {
    COMPARISONS.set(0);
    read();
    COMPARISONS.get()
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Item {
    price: LwwRegister<f64>,
    sold: PnCounter,
    buyers: AddWinsSet<Key>,
}

const ITEMS: u32 = 5_000;

fn shop() -> Replica<Map<Key, Item>> {
    let mut shop = Replica::<Map<Key, Item>>::new();
    let stocked = shop.try_update(|items| {
        items.update(Key(7), |item| item.buyers().extend((0..ITEMS).map(Key)));
        (0..ITEMS).try_for_each(|id| {
            items.update(Key(id), |item| {
                item.price().set(f64::NAN);
                item.sold().increment(2)
            })
        })
    });
    assert!(stocked.is_ok());
    shop
}

#[test]
fn a_small_difference_is_found_without_reading_the_rest() {
    let mut shop = shop();
    let before = shop.snapshot();
    let _ = shop.update(|items| {
        items.update(Key(7), |item| item.buyers().remove(&Key(3_000)));
        items.remove(&Key(4_000));
    });
    let count = comparisons(|| {
        let found: Vec<_> = Diff::new(before.state(), shop.state()).iter().collect();
        let [(Key(7), MapDiff::Updated(item)), (Key(4_000), MapDiff::Removed(_))] = found[..] else {
            panic!("{found:?}");
        };
        assert!(item.field(|item| &item.buyers).iter().eq([SetDiff::Removed(&Key(3_000))]));
    });
    assert!(count < 200, "{count} keys were compared");
}

#[test]
fn an_emptied_map_keeps_its_totals_out_of_the_way() {
    let (mut shop, mut branch) = (shop(), Replica::<Map<Key, Item>>::new());
    branch.merge(&shop.snapshot()).unwrap();
    let _ = shop.update(|items| items.clear());
    let first =
        || assert!(shop.state().iter().next().is_none() && shop.state().range(Key(9)..).next().is_none());
    assert_eq!(comparisons(first), 0);

    let sale = branch.try_update(|items| items.update(Key(9), |item| item.sold().increment(1)));
    shop.receive(&sale.unwrap()).unwrap();
    branch.merge(&shop.snapshot()).unwrap();
    assert!(branch.state().iter().map(|(key, item)| (key.0, item.sold.value())).eq([(9, 1)]));
}

#[test]
fn ranges_take_every_kind_of_bound() {
    let mut replica = Replica::<CausalRemoveWinsSet<u8>>::new();
    let _ =
        replica.update(|set| (0..200).for_each(|n| if n % 2 == 0 { set.insert(n) } else { set.remove(n) }));
    let set = replica.state();
    assert!(set.range(31..=36).eq(&[32, 34, 36]));
    assert!(set.range(..4).rev().eq(&[2, 0]));
    assert!(set.range((Excluded(196), Unbounded)).eq(&[198]));
    assert_eq!(set.range((Included(9), Excluded(3))).next_back(), None);
}

#[test]
fn a_prefix_finds_just_the_keys_that_start_with_it() {
    let mut replica = Replica::<Map<String, AddWinsSet<Vec<u8>>>>::new();
    let _ = replica.update(|map| {
        for key in ["a", "ab", "ab\u{10ffff}", "abc", "ac"] {
            map.update(key.into(), |set| set.extend([vec![1], vec![1, 255], vec![1, 255, 0], vec![2]]));
        }
    });
    let map = replica.state();
    assert!(map.with_prefix("ab").map(|(key, _)| key).eq(["ab", "abc", "ab\u{10ffff}"]));
    assert_eq!((map.with_prefix("").count(), map.with_prefix("b").count()), (5, 0));
    assert!(map.range::<str, _>((Included("abc"), Unbounded)).map(|(key, _)| key.len()).eq([3, 6, 2]));
    assert!(map.get("a").unwrap().with_prefix(&[1, 255]).map(Vec::len).eq([2, 3]));
}
