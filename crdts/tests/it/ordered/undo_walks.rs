//! Seeded random walks of updates, undos and redos, over every type that has an undo.

use std::sync::atomic::{AtomicU64, Ordering};

use abelian_crdts::{
    AddWinsSet, CausalRemoveWinsSet, Change, Crdt, DisableWinsFlag, EnableWinsFlag, Error, List, LwwRegister,
    Map, MvRegister, PnCounter, Replica, ReplicaId, Text, Tree, UndoStack,
};
use fastrand::Rng;

use crate::support::lacking;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct All {
    text: Text,
    list: List<u32>,
    tree: Tree<u32>,
    count: PnCounter,
    last: LwwRegister<u32>,
    multi: MvRegister<u32>,
    set: AddWinsSet<u32>,
    strict: CausalRemoveWinsSet<u32>,
    on: EnableWinsFlag,
    off: DisableWinsFlag,
}

type Doc = Map<u8, All>;

/// A walk keeps to one kind of field, so that its edits meet. Trees have the most ways to go wrong.
const KINDS: u64 = 9;

/// One edit, which may be refused. It writes `new`, or else picks from few values, so that those come again.
fn edit(doc: &mut <Doc as Crdt>::Editor<'_>, kind: u64, new: Option<u32>, random: &mut Rng) {
    if random.u8(..12) == 0 {
        return doc.remove(&0);
    }
    let _ = doc.update(0, |all| {
        let (x, y, few) = (random.usize(..4), random.usize(..4), random.u32(..4));
        let value = new.unwrap_or(few);
        let [node, parent] = [x, random.usize(..5)].map(|at| all.tree.iter().nth(at).map(|(node, _)| *node));
        match (kind, random.u8(..3)) {
            (0, 0) => all.text().remove(x..y)?,
            (0, _) => all.text().insert(x, &format!("{}{}", letter(value), ["", "é"][y % 2]))?,
            (1, 0) => all.list().remove(x)?,
            (1, 1) => all.list().insert(x, value)?,
            (1, _) => all.list().move_to(x, y)?,
            (2, 0) => all.count().decrement(few.into())?,
            (2, _) => all.count().increment(few.into())?,
            (3, _) => (all.last().set(value), all.multi().set(value)).0,
            (4, 0) if x == 0 => all.set().clear(),
            (4, 0) => (all.set().remove(&few), all.strict().remove(few)).0,
            (4, _) => (all.set().insert(value), all.strict().insert(value)).0,
            (5, 0) => (all.on().disable(), all.off().disable()).0,
            (5, _) => (all.on().enable(), all.off().enable()).0,
            (_, 0) => all.tree().remove(&node.unwrap_or(few))?,
            (_, 1) => all.tree().insert(value, parent.as_ref(), y % 2)?,
            (_, _) => all.tree().move_to(&node.unwrap_or(few), parent.as_ref(), y % 2)?,
        }
        Ok::<(), Error>(())
    });
}

fn letter(value: u32) -> char {
    char::from_u32(u32::from('a') + value).unwrap()
}

fn read(replica: &Replica<Doc>) -> String {
    let mut all = replica.state().get(&0).cloned().unwrap_or_default();
    // The order of concurrent values is that of their authors, which an undo changes.
    let multi = sorted(std::mem::take(&mut all.multi).values().copied());
    format!("{all:?} {multi:?}")
}

fn sorted(values: impl Iterator<Item = u32>) -> Vec<u32> {
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values
}

/// A replica, with what it must read after each undo and redo. That is unknown once it has heard from a peer.
struct Walker {
    replica: Replica<Doc>,
    stack: UndoStack<Doc>,
    after_undo: Vec<Option<String>>,
    after_redo: Vec<Option<String>>,
}

impl Walker {
    fn new(id: u64) -> Self {
        let mut replica = Replica::with_id(ReplicaId::new(id));
        // No two readings tie, as a tie goes by author too.
        static TIME: AtomicU64 = AtomicU64::new(0);
        replica.set_clock(|| TIME.fetch_add(1, Ordering::Relaxed));
        Self { replica, stack: UndoStack::new(), after_undo: Vec::new(), after_redo: Vec::new() }
    }

    fn step(&mut self, kind: u64, mut new: impl FnMut() -> Option<u32>, random: &mut Rng) {
        let Self { replica, stack, after_undo, after_redo } = self;
        assert_eq!((stack.can_undo(), stack.can_redo()), (!after_undo.is_empty(), !after_redo.is_empty()));
        let reading = Some(read(replica));
        let (changes, from, to) = match random.u8(..8) {
            0..3 => (stack.undo(replica), after_undo, after_redo),
            3 => (stack.redo(replica), after_redo, after_undo),
            _ => {
                let edits = random.usize(1..5);
                let _ = stack.update(replica, |doc| (0..edits).for_each(|_| edit(doc, kind, new(), random)));
                if !after_undo.is_empty() && random.u8(..5) == 0 {
                    stack.join_last();
                } else {
                    after_undo.push(reading);
                }
                return after_redo.clear();
            }
        };
        assert_eq!(changes.unwrap().is_empty(), from.is_empty());
        if let Some(expected) = from.pop() {
            to.push(reading);
            expected.inspect(|expected| assert_eq!(read(replica), *expected));
        }
    }

    fn hear(&mut self, peer: &Replica<Doc>) {
        for change in lacking(peer, &self.replica) {
            self.replica.receive(&Change::from_bytes(&change.to_bytes().unwrap()).unwrap()).unwrap();
            self.after_undo.iter_mut().chain(&mut self.after_redo).for_each(|reading| *reading = None);
        }
    }
}

/// Between two words from a peer, undo and redo lead through the earlier readings. In the end all agree.
fn retrace(seed: u64) {
    let (mut random, mut walkers) = (Rng::with_seed(seed), [1, 2, 3].map(Walker::new));
    let is_alone = seed.is_multiple_of(2);
    for _ in 0..if is_alone { 40 } else { 70 } {
        let site = if is_alone { 0 } else { random.usize(..3) };
        let [walker, peer] = walkers.get_disjoint_mut([site, (site + random.usize(1..3)) % 3]).unwrap();
        if random.u8(..5) == 0 {
            walker.hear(&peer.replica);
        } else {
            walker.step(seed % KINDS, || None, &mut random);
        }
    }
    let [a, b, c] = &mut walkers;
    let snapshots = [&a, &b].map(|walker| walker.replica.snapshot());
    a.hear(&b.replica);
    a.hear(&c.replica);
    snapshots.iter().for_each(|snapshot| drop(c.replica.merge(snapshot).unwrap()));
    let loaded = Replica::<Doc>::load(&a.replica.save().unwrap()).unwrap();
    for other in [&c.replica, &loaded] {
        assert_eq!((other.state(), read(other)), (a.replica.state(), read(&a.replica)));
    }
}

/// One replica only adds. Once the other has undone all that it did, just that is left.
fn leave_alone(seed: u64) {
    let (mut random, [mut a, mut b]) = (Rng::with_seed(seed), [1, 2].map(Walker::new));
    let (mut own_values, mut added) = (100.., Vec::new());
    for value in 0..50 {
        match random.u8(..8) {
            0 => a.hear(&b.replica),
            1 => b.hear(&a.replica),
            2 | 3 => {
                let add = |all: &mut AllEdit<'_>| {
                    let parent = all.tree.iter().nth(random.usize(..5)).map(|(node, _)| *node);
                    let [in_text, in_list] = [all.text.len(), all.list.len()].map(|len| random.usize(..=len));
                    all.set().insert(value);
                    all.count().increment(1)?;
                    all.text().insert(in_text, &letter(value).to_string())?;
                    all.list().insert(in_list, value)?;
                    all.tree().insert(value, parent.as_ref(), 0)
                };
                let _ = b.replica.try_update(|doc| doc.update(0, add)).unwrap();
                added.push(value);
            }
            _ => a.step(seed % KINDS, || own_values.next(), &mut random),
        }
    }
    while a.stack.can_undo() {
        a.stack.undo(&mut a.replica).unwrap();
    }
    a.hear(&b.replica);
    let all = a.replica.state().get(&0).cloned().unwrap_or_default();
    // A node stays for what is under it.
    let nodes = all.tree.iter().map(|(node, _)| *node);
    let left = [
        sorted(all.text.chars().map(|letter| u32::from(letter) - u32::from('a'))),
        sorted(all.list.iter().copied()),
        sorted(all.set.iter().copied()),
        sorted(nodes.filter(|node| *node < 100 || all.tree.children(node).next().is_none())),
    ];
    assert_eq!((left, all.count.value()), ([(); 4].map(|()| added.clone()), added.len() as i128));
}

fn run(walk: fn(u64), seeds: u64) {
    let failed = (0..seeds).filter(|&seed| std::panic::catch_unwind(|| walk(seed)).is_err());
    assert_eq!(Vec::from_iter(failed.take(5)), [0; 0], "these seeds failed");
}

#[test]
fn undo_and_redo_retrace_a_replicas_steps() {
    run(retrace, 108);
    // In these, a peer's node lands between a node's first place and the one that an undo gave it.
    [3_455, 3_607].into_iter().for_each(retrace);
}

#[test]
fn undoing_everything_leaves_what_another_added() {
    run(leave_alone, 54);
}

#[test]
#[ignore = "takes a minute"]
fn long_undo_walks() {
    run(retrace, 6_000);
    run(leave_alone, 3_000);
}
