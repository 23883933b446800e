//! What every read must give, from nothing but the list of writes and which had seen which.

use std::collections::{BTreeMap, BTreeSet};

use abelian_crdts::{ChangeId, Error, ReplicaId};

use crate::document::{Doc, DocEdit, Node, NodeEdit};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Action {
    Up(u8),
    Count(i8),
    Last(u8),
    Multi(u8),
    Max(u8),
    Min(u8),
    On(bool),
    Off(bool),
    Set(u8, bool),
    ClearSet,
    Strict(u8, bool),
    RemoveKey(u8),
    ClearMap,
    Grow(u8),
    TwoPhase(u8, bool),
    Stock(i8),
    Transfer(ReplicaId, u8),
}

/// One write, to the node that `path` leads to.
#[derive(Clone, Debug)]
pub struct Event {
    pub index: usize,
    pub change: ChangeId,
    /// The indices of the events that its origin had applied.
    pub past: BTreeSet<usize>,
    pub path: Vec<u8>,
    pub action: Action,
    /// The stamp, if it writes the last-writer-wins register.
    pub time: u64,
}

#[derive(Debug, Default, PartialEq)]
pub struct NodeView {
    counts: (u128, i128),
    pub last: Option<(u64, u8)>,
    multi: Vec<u8>,
    bounds: (Option<u8>, Option<u8>),
    flags: (bool, bool),
    sets: [BTreeSet<u8>; 2],
    map: BTreeMap<u8, NodeView>,
}

#[derive(Debug, PartialEq)]
pub struct DocView {
    root: NodeView,
    sets: [BTreeSet<u8>; 3],
    stock: i128,
    rights: Vec<i128>,
}

impl Action {
    pub fn perform(self, doc: &mut DocEdit<'_>, path: &[u8]) -> Result<(), Error> {
        match self {
            Self::Grow(x) => doc.grow_only().insert(x),
            Self::TwoPhase(x, true) => doc.two_phase().insert(x),
            Self::TwoPhase(x, false) => doc.two_phase().remove(x),
            Self::Stock(n @ 0..) => doc.stock().increment(n as u64)?,
            Self::Stock(n) => doc.stock().decrement(-n as u64)?,
            Self::Transfer(to, n) => doc.stock().transfer(to, n.into())?,
            _ => self.perform_in(&mut doc.root(), path)?,
        }
        Ok(())
    }

    fn perform_in(self, node: &mut NodeEdit<'_>, path: &[u8]) -> Result<(), Error> {
        if let [key, rest @ ..] = path {
            return node.map().update(*key, |child| self.perform_in(child, rest));
        }
        match self {
            Self::Up(n) => node.up().increment(n.into())?,
            Self::Count(n @ 0..) => node.count().increment(n as u64)?,
            Self::Count(n) => node.count().decrement(-n as u64)?,
            Self::Last(x) => node.last().set(x),
            Self::Multi(x) => {
                node.multi().set(x);
                node.optional().set(x.checked_sub(1));
            }
            Self::Max(x) => node.max().set(x),
            Self::Min(x) => node.min().set(x),
            Self::On(true) => node.on().enable(),
            Self::On(false) => node.on().disable(),
            Self::Off(true) => node.off().enable(),
            Self::Off(false) => node.off().disable(),
            Self::Set(x, true) => node.set().insert(x),
            Self::Set(x, false) => node.set().remove(&x),
            Self::ClearSet => node.set().clear(),
            Self::Strict(x, true) => node.strict().insert(x),
            Self::Strict(x, false) => node.strict().remove(x),
            Self::RemoveKey(key) => node.map().remove(&key),
            Self::ClearMap => node.map().clear(),
            _ => unreachable!("not an action on a node"),
        }
        Ok(())
    }
}

impl Event {
    /// Whether this event cancels an earlier one that it had seen.
    fn cancels(&self, earlier: &Self) -> bool {
        use Action::{ClearMap, ClearSet, Last, Multi, Off, On, RemoveKey, Set, Strict};
        let Some(below) = earlier.path.strip_prefix(self.path.as_slice()) else { return false };
        let same_place = match (self.action, earlier.action, below) {
            (RemoveKey(key), _, [first, ..]) => key == *first,
            (ClearMap, _, [_, ..]) | (ClearSet, Set(..), []) => true,
            (Last(_), Last(_), []) | (Multi(_), Multi(_), []) | (On(_), On(_), []) | (Off(_), Off(_), []) => {
                true
            }
            (Set(x, _), Set(y, _), []) | (Strict(x, _), Strict(y, _), []) => x == y,
            _ => false,
        };
        same_place && self.past.contains(&earlier.index)
    }

    fn leaves_a_write(&self) -> bool {
        use Action::{ClearMap, ClearSet, On, RemoveKey, Set};
        !matches!(self.action, On(false) | Set(_, false) | ClearSet | RemoveKey(_) | ClearMap)
    }
}

fn standing<'a>(events: &[&'a Event]) -> Vec<&'a Event> {
    let stands = |event: &&Event| event.leaves_a_write() && !events.iter().any(|later| later.cancels(event));
    let mut standing: Vec<_> = events.iter().copied().filter(stands).collect();
    standing.sort_by_key(|event| event.change);
    standing
}

/// The node at `path`, after these events.
pub fn expected_node(events: &[&Event], path: &[u8]) -> NodeView {
    view_of(&standing(events), path)
}

fn view_of(standing: &[&Event], path: &[u8]) -> NodeView {
    let here: Vec<_> = standing.iter().filter(|event| event.path == path).collect();
    let has = |action| here.iter().any(|event| event.action == action);
    let flags = (has(Action::On(true)), has(Action::Off(true)) && !has(Action::Off(false)));
    let mut view = NodeView { flags, ..NodeView::default() };
    for event in &here {
        match event.action {
            Action::Up(n) => view.counts.0 += u128::from(n),
            Action::Count(n) => view.counts.1 += i128::from(n),
            Action::Last(x) if view.last.is_none_or(|(time, _)| time <= event.time) => {
                view.last = Some((event.time, x))
            }
            Action::Multi(x) => view.multi.push(x),
            Action::Max(x) => view.bounds.0 = view.bounds.0.max(Some(x)),
            Action::Min(x) => view.bounds.1 = Some(view.bounds.1.map_or(x, |least| least.min(x))),
            Action::Set(x, _) => drop(view.sets[0].insert(x)),
            Action::Strict(x, _) if !has(Action::Strict(x, false)) => drop(view.sets[1].insert(x)),
            _ => {}
        }
    }
    for &key in standing.iter().filter_map(|event| event.path.strip_prefix(path)?.first()) {
        view.map.entry(key).or_insert_with(|| view_of(standing, &[path, &[key]].concat()));
    }
    view
}

pub fn expected_rights(events: &[&Event], holder: ReplicaId) -> i128 {
    let gain = |event: &&Event| {
        let own = i128::from(event.change.replica() == holder);
        match event.action {
            Action::Stock(n) => own * i128::from(n),
            Action::Transfer(to, n) => (i128::from(to == holder) - own) * i128::from(n),
            _ => 0,
        }
    };
    events.iter().map(gain).sum()
}

pub fn expected(events: &[&Event], holders: &[ReplicaId]) -> DocView {
    let has = |action| events.iter().any(|event| event.action == action);
    let set = |test: &dyn Fn(u8) -> bool| (0..4).filter(|&x| test(x)).collect();
    let removed = |x| has(Action::TwoPhase(x, false));
    let rights: Vec<_> = holders.iter().map(|&holder| expected_rights(events, holder)).collect();
    DocView {
        root: expected_node(events, &[]),
        sets: [
            set(&|x| has(Action::Grow(x))),
            set(&|x| has(Action::TwoPhase(x, true)) && !removed(x)),
            set(&removed),
        ],
        stock: rights.iter().sum(),
        rights,
    }
}

/// Reads a set in every way, which must all agree.
macro_rules! read_set {
    ($set:expr) => {{
        let elements: BTreeSet<u8> = (0..4).filter(|x| $set.contains(x)).collect();
        assert!($set.iter().eq(&elements) && (&$set).into_iter().eq(&elements));
        assert_eq!(($set.len(), $set.is_empty()), (elements.len(), elements.is_empty()));
        elements
    }};
}

fn read_node(node: &Node) -> NodeView {
    let map = &node.map;
    let keys: Vec<u8> = (0..4).filter(|key| map.contains_key(key)).collect();
    assert!(map.keys().eq(&keys) && map.values().eq(keys.iter().filter_map(|key| map.get(key))));
    assert_eq!((map.len(), map.is_empty()), (keys.len(), keys.is_empty()));
    assert!(node.optional.values().copied().eq(node.multi.values().map(|x| x.checked_sub(1))));
    NodeView {
        counts: (node.up.value(), node.count.value()),
        last: node.last.timestamp().zip(node.last.get().copied()),
        multi: node.multi.values().copied().collect(),
        bounds: (node.max.get().copied(), node.min.get().copied()),
        flags: (node.on.is_enabled(), node.off.is_enabled()),
        sets: [read_set!(node.set), read_set!(node.strict)],
        map: map.into_iter().map(|(&key, child)| (key, read_node(child))).collect(),
    }
}

pub fn read(doc: &Doc, holders: &[ReplicaId]) -> DocView {
    let removed = (0..4).filter(|x| doc.two_phase.is_removed(x)).collect();
    DocView {
        root: read_node(&doc.root),
        sets: [read_set!(doc.grow_only), read_set!(doc.two_phase), removed],
        stock: doc.stock.value() as i128,
        rights: holders.iter().map(|&holder| doc.stock.rights(holder) as i128).collect(),
    }
}
