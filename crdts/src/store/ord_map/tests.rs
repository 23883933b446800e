use std::collections::BTreeMap;

use super::*;
use crate::store::walk::Branching;

/// Large keys and values, for small nodes and so a deep tree.
type Value = [u64; 20];

/// Checks the shape of a subtree, and that its keys lie within the bounds.
fn check(node: &Node<u128, Value>, low: Option<u128>, high: Option<u128>) {
    match node {
        Node::Leaf(entries) => {
            assert!((1..=Node::<u128, Value>::LEAF).contains(&entries.len()));
            assert!(entries.is_sorted_by(|a, b| a.0 < b.0));
            assert!(
                entries.iter().all(|entry| low <= Some(entry.0) && high.is_none_or(|high| entry.0 < high))
            );
        }
        Node::Branch(branch) => {
            let Branch { bounds, children } = &**branch;
            assert!(
                (2..=Node::<u128, Value>::FANOUT).contains(&children.len())
                    && bounds.len() + 1 == children.len()
            );
            for (index, child) in children.iter().enumerate() {
                assert_eq!(child.height() + 1, node.height());
                let below = index.checked_sub(1).map(|index| bounds[index]);
                check(child, below.or(low), bounds.get(index).copied().or(high));
            }
        }
    }
}

#[test]
fn it_follows_a_plain_map_while_it_grows_and_shrinks() {
    let mut random = fastrand::Rng::with_seed(1);
    let (mut map, mut model) = (OrdMap::<u128, Value>::default(), BTreeMap::new());
    for round in 0..120 {
        let (map_before, model_before) = (map.clone(), model.clone());
        for _ in 0..random.usize(..200) {
            let key = random.u128(..1_500);
            if round % 60 < 20 {
                assert_eq!(map.insert(key, [round; 20]), model.insert(key, [round; 20]));
            } else {
                let key = model.range(key..).next().map_or(key, |(key, _)| *key);
                assert_eq!(map.remove(&key), model.remove_entry(&key));
            }
        }
        map.root().iter().for_each(|root| check(root, None, None));
        assert!(map.iter().eq(&model) && map.len() == model.len() && map_before.iter().eq(&model_before));

        let differing = map_before.unshared(&map).filter(|(_, before, after)| before != after);
        let expected = (0..1_500).filter(|key| model_before.get(key) != model.get(key));
        assert!(differing.map(|(key, _, _)| *key).eq(expected));

        let (low, width) = (random.u128(..1_500), random.u128(..100));
        let mut ours = map.range(|key| key.cmp(&(*key).clamp(low, low + width)));
        let mut theirs = model.range(low..=low + width);
        for _ in 0..=width + 1 {
            if random.bool() {
                assert_eq!(ours.next(), theirs.next());
            } else {
                assert_eq!(ours.next_back(), theirs.next_back());
            }
        }
        if round % 7 == 0 {
            map = OrdMap::from_sorted(model.clone().into_iter().collect());
        }
    }
}

/// Keys repeat within a batch, and each write moves entries that later hints point to.
#[test]
fn batches_are_written_as_if_one_by_one() {
    let mut random = fastrand::Rng::with_seed(2);
    let (mut map, mut model) = (OrdMap::<u128, Value>::default(), BTreeMap::new());
    for round in 0..150 {
        let (map_before, model_before) = (map.clone(), model.clone());
        let (low, width) = (random.u128(..5_000), random.u128(1..5_000) >> (round % 3 * 4));
        let keys: Vec<_> = (0..random.usize(..90)).map(|_| random.u128(low..=low + width)).collect();
        let (mut written, stop) = (0, random.usize(..300));
        let write = |map: &mut OrdMap<_, _>, key: &u128, hint| {
            if key.is_multiple_of(5) {
                assert_eq!(map.remove(&(key + 1)), model.remove_entry(&(key + 1)));
            } else {
                assert_eq!(map.insert_near(hint, *key, [round; 20]), model.insert(*key, [round; 20]));
            }
            written += 1;
            if written > stop { Err(()) } else { Ok(()) }
        };
        let result = map.write_each(keys.iter(), |key| Some(*key).filter(|key| *key % 7 > 0), write);
        assert_eq!((result.is_ok(), written), (keys.len() <= stop, keys.len().min(stop + 1)));
        map.root().iter().for_each(|root| check(root, None, None));
        assert!(map.iter().eq(&model) && map.len() == model.len() && map_before.iter().eq(&model_before));
    }
    assert!(map.root.height() >= 2);
}

#[test]
fn keys_that_own_memory_are_moved_by_a_split() {
    let (mut map, mut copies) = (OrdMap::default(), Vec::new());
    for number in 0..300 {
        map.insert((number * 7 % 300).to_string(), ());
        copies.extend((number % 11 == 0).then(|| (map.clone(), number + 1)));
    }
    for (copy, len) in copies {
        assert!(copy.iter().count() == len && copy.iter().is_sorted_by(|a, b| a.0 < b.0));
    }
}
