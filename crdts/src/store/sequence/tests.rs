//! The tree against Fugue as it is defined: each place has its path from the root, and paths are sorted.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;

use super::node::Node;
use super::*;
use crate::store::Held;
use crate::store::walk::Branching;

/// A side, where 0 is the end of a path, and the child taken.
type Path = Vec<(i8, Option<Place>)>;

#[derive(Clone, Default)]
struct Model {
    places: BTreeMap<Place, (Path, char)>,
    removed: BTreeSet<Place>,
}

impl Model {
    fn order(&self) -> Vec<Place> {
        let mut order: Vec<_> = self.places.keys().copied().collect();
        order.sort_by_key(|place| &self.places[place].0);
        order
    }

    fn shown(&self) -> Vec<Place> {
        self.order().into_iter().filter(|place| !self.removed.contains(place)).collect()
    }

    fn insert(&mut self, index: usize, start: Place, text: &str) {
        let (order, steps) =
            (self.order(), |place: &Place| self.places[place].0.split_last().unwrap().1.to_vec());
        let left = index.checked_sub(1).map(|index| self.shown()[index]);
        let right = order.get(order.iter().position(|place| Some(*place) == left).map_or(0, |at| at + 1));
        let mut path = left.as_ref().map(steps).unwrap_or_default();
        let mut side = 1;
        if let Some(below) = right.map(steps).filter(|below| below.starts_with(&path)) {
            (path, side) = (below, -1);
        }
        for (place, character) in (0..).map(|offset| start.plus(offset)).zip(text.chars()) {
            path.push((std::mem::replace(&mut side, 1), Some(place)));
            self.places.insert(place, ([&path[..], &[(0, None)]].concat(), character));
        }
    }
}

/// Checks sizes, names and heights in the tree, and that the index finds both ends of every run.
fn check_shape<C: Content>(sequence: &Sequence<C>) {
    let mut pending = Vec::from_iter(&sequence.root);
    while let Some(subtree) = pending.pop() {
        if let Node::Leaf(leaf) = &*subtree.node {
            assert!(!leaf.runs.is_empty() && subtree.size == C::size(&leaf.content));
            assert_eq!(subtree.size.items, leaf.runs.iter().map(|run| run.items()).sum::<usize>());
            for place in leaf.runs.iter().flat_map(|run| [run.start, run.last()]) {
                assert!(std::ptr::eq(sequence.find_place(place).unwrap().leaf, leaf));
            }
        } else {
            assert_eq!(subtree.size, subtree.children().map(|child| child.size).sum());
            assert!(subtree.children().all(|child| child.height() + 1 == subtree.height()));
            pending.extend(subtree.children());
        }
    }
}

fn check(sequence: &Sequence<String>, model: &Model) {
    check_shape(sequence);
    let places = sequence
        .pieces()
        .flat_map(|piece| (0..piece.run.len).map(move |offset| piece.run.start.plus(offset)));
    assert!(places.eq(model.order()));
    let text: String = model.shown().iter().map(|place| model.places[place].1).collect();
    assert_eq!(sequence.chunks(0..sequence.len()).collect::<String>(), text);
}

fn edit(sequence: &mut Sequence<String>, model: &mut Model, author: ReplicaId, random: &mut Rng) {
    let len = sequence.len();
    // The ends are where concurrent siblings meet.
    let mut index = [0, len, random.usize(..=len), random.usize(..=len)][random.usize(..4)];
    if random.u8(..3) == 0 {
        let range = index..len.min(index + random.usize(1..6));
        model.removed.extend(&model.shown()[range.clone()]);
        return sequence.remove_at(range, |_, _, _| ());
    }
    let length = if random.u8(..150) == 0 { 300 } else { random.usize(1..4) };
    let text: String = (0..length).map(|_| ['a', 'é', '🦀', '🦞'][random.usize(..4)]).collect();
    for _ in 0..random.usize(1..3) {
        let anchor = sequence.gap_at(index).unwrap().anchor;
        let continued = match random.bool() {
            true => sequence.continue_at(index, author, &text),
            false => sequence.continue_from(anchor, author, &text),
        };
        let start = continued
            .unwrap_or_else(|| sequence.insert(sequence.gap_at(index).unwrap(), author, &text).unwrap());
        model.insert(index, start, &text);
        index += length;
    }
}

fn run(seeds: u64) {
    for seed in 0..seeds {
        let mut random = Rng::with_seed(seed);
        let mut sites = vec![(Sequence::<String>::default(), Model::default()); 4];
        for _ in 0..if seed % 8 == 0 { 200 } else { 40 } {
            let (site, (peer, peer_model)) = (random.usize(..4), sites[random.usize(..4)].clone());
            let (sequence, model) = &mut sites[site];
            if random.u8(..3) > 0 {
                edit(sequence, model, ReplicaId::new(site as u64), &mut random);
                continue;
            }
            sequence.merge(&peer).unwrap();
            model.places.extend(peer_model.places);
            model.removed.extend(peer_model.removed);
            check(sequence, model);
            let text: String = sequence.chunks(0..sequence.len()).collect();
            let loaded = Sequence::from_layout(&sequence.layout(), text.as_str()).unwrap();
            assert!(loaded == *sequence && loaded.layout() == sequence.layout());
            if random.bool() {
                *sequence = loaded;
            }
        }
    }
}

#[test]
fn the_order_is_that_of_fugue() {
    run(24);
}

#[test]
#[ignore = "takes minutes"]
fn long_the_order_is_that_of_fugue() {
    run(2_000);
}

#[test]
fn a_tall_tree_grows_and_is_taken_back() {
    let (mut random, author) = (Rng::with_seed(1), ReplicaId::new(1));
    let (mut sequence, mut model) = (Sequence::<Vec<Held<u32>>>::default(), Vec::new());
    let mut earlier = vec![sequence.clone()];
    for value in 0..16_000 {
        let index = random.usize(..=model.len());
        sequence.insert(sequence.gap_at(index).unwrap(), author, &[Held::new(value)]).unwrap();
        model.insert(index, value);
        earlier.extend((value % 6_000 == 100).then(|| sequence.clone()));
    }
    assert!(sequence.root.as_ref().unwrap().height() >= 3 && sequence.iter().map(Held::as_ref).eq(&model));
    while let Some(state) = earlier.pop() {
        check_shape(&sequence);
        sequence.unmake(state.next_place(author));
        assert!(sequence == state);
    }
    assert!(sequence.root.is_none() && sequence.index.parents.is_empty() && sequence.index.leaves.is_empty());
}
