//! A plain copy of the test document, which is kept in step from differences alone.

use std::collections::{BTreeMap, BTreeSet};

use abelian_crdts::{Crdt, Diff, MapDiff, SetDiff};

use crate::document::{Doc, Node};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Mirror {
    root: PlainNode,
    sets: [BTreeSet<u8>; 2],
    stock: i128,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct PlainNode {
    counts: [i128; 2],
    registers: [Option<u8>; 3],
    multi: Vec<u8>,
    optional: Vec<Option<u8>>,
    flags: [bool; 2],
    sets: [BTreeSet<u8>; 2],
    map: BTreeMap<u8, PlainNode>,
}

fn follow_set<'a>(set: &mut BTreeSet<u8>, differences: impl Iterator<Item = SetDiff<'a, u8>>) {
    for difference in differences {
        match difference {
            SetDiff::Inserted(element) => assert!(set.insert(*element)),
            SetDiff::Removed(element) => assert!(set.remove(element)),
        }
    }
}

fn follow_value<T: Crdt, V: PartialEq>(value: &mut V, diff: Diff<'_, T>, read: impl Fn(&T) -> V) {
    if !diff.is_empty() {
        assert!(std::mem::replace(value, read(diff.after())) != *value, "a difference that is none");
    }
}

impl Mirror {
    /// By plain reads.
    pub fn of(doc: &Doc) -> Self {
        let sets = [doc.grow_only.iter().copied().collect(), doc.two_phase.iter().copied().collect()];
        Self { root: PlainNode::of(&doc.root), sets, stock: doc.stock.value() as i128 }
    }

    pub fn follow(&mut self, diff: Diff<'_, Doc>) {
        self.root.follow(diff.field(|doc| &doc.root));
        follow_set(&mut self.sets[0], diff.field(|doc| &doc.grow_only).iter());
        follow_set(&mut self.sets[1], diff.field(|doc| &doc.two_phase).iter());
        self.stock += diff.field(|doc| &doc.stock).amount();
    }
}

impl PlainNode {
    fn of(node: &Node) -> Self {
        Self {
            counts: [node.up.value() as i128, node.count.value()],
            registers: [node.last.get().copied(), node.max.get().copied(), node.min.get().copied()],
            multi: node.multi.values().copied().collect(),
            optional: node.optional.values().copied().collect(),
            flags: [node.on.is_enabled(), node.off.is_enabled()],
            sets: [node.set.iter().copied().collect(), node.strict.iter().copied().collect()],
            map: node.map.iter().map(|(key, child)| (*key, Self::of(child))).collect(),
        }
    }

    fn follow(&mut self, diff: Diff<'_, Node>) {
        let before = self.clone();
        self.counts[0] += diff.field(|node| &node.up).amount();
        self.counts[1] += diff.field(|node| &node.count).amount();
        follow_value(&mut self.registers[0], diff.field(|node| &node.last), |last| last.get().copied());
        follow_value(&mut self.registers[1], diff.field(|node| &node.max), |max| max.get().copied());
        follow_value(&mut self.registers[2], diff.field(|node| &node.min), |min| min.get().copied());
        follow_value(&mut self.multi, diff.field(|node| &node.multi), |all| all.values().copied().collect());
        follow_value(&mut self.optional, diff.field(|node| &node.optional), |all| {
            all.values().copied().collect()
        });
        follow_value(&mut self.flags[0], diff.field(|node| &node.on), |flag| flag.is_enabled());
        follow_value(&mut self.flags[1], diff.field(|node| &node.off), |flag| flag.is_enabled());
        follow_set(&mut self.sets[0], diff.field(|node| &node.set).iter());
        follow_set(&mut self.sets[1], diff.field(|node| &node.strict).iter());
        for (key, difference) in diff.field(|node| &node.map).iter() {
            match difference {
                MapDiff::Inserted(child) => assert!(self.map.insert(*key, Self::of(child)).is_none()),
                MapDiff::Removed(child) => assert_eq!(self.map.remove(key), Some(Self::of(child))),
                MapDiff::Updated(diff) => {
                    assert!(!diff.is_empty());
                    self.map.get_mut(key).unwrap().follow(diff);
                }
            }
        }
        assert_eq!(diff.is_empty(), before == *self);
    }
}
