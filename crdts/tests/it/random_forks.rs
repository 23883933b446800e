//! A fork among five replicas that also restart, merge and compact, and its recovery as the docs give it.
//!
//! Each write adds one bit to a set and to a counter, so both a loss and a double count show.

use abelian_crdts::{AddWinsSet, Change, Crdt, Error, GCounter, Map, Replica, Snapshot};
use fastrand::Rng;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Bits {
    sum: Map<(), GCounter>,
    set: AddWinsSet<u8>,
}

impl Bits {
    fn read(&self) -> [u128; 2] {
        [self.sum.values().map(GCounter::value).sum(), self.set.iter().map(|bit| 1 << bit).sum()]
    }
}

/// The replica that has the write which the backup lacks.
const OTHER: usize = 4;

struct World {
    replicas: Vec<Replica<Bits>>,
    sent: Vec<Change<Bits>>,
    random: Rng,
    written: u8,
    cleared: u128,
}

impl World {
    fn write(&mut self, at: usize) -> Change<Bits> {
        let bit = self.written;
        self.written += 1;
        self.replicas[at].update(|bits| {
            bits.set().insert(bit);
            bits.sum().update((), |count| count.increment(1 << bit).unwrap());
        })
    }

    fn pull(&mut self, to: usize, from: usize) -> Result<(), Error> {
        let answer = self.replicas[from].changes_since(self.replicas[to].version())?;
        self.replicas[to].catch_up(&answer).map(drop)
    }

    /// Something happens among the first so many replicas. What meets the fork is refused.
    fn step(&mut self, among: usize) {
        let [a, b] = [(); 2].map(|()| self.random.usize(..among));
        match self.random.u8(..13) {
            0..=2 if self.written < 56 => {
                let change = self.write(a);
                self.sent.push(change);
            }
            3 => {
                self.cleared |= self.replicas[a].state().read()[1];
                self.sent.push(self.replicas[a].update(|bits| {
                    bits.set().clear();
                    bits.sum().clear();
                }));
            }
            4..=6 => drop(self.random.choice(&self.sent).map(|change| self.replicas[a].receive(change))),
            7..=9 => drop(self.pull(a, b)),
            10 => {
                let snapshot = self.replicas[b].snapshot();
                drop(self.replicas[a].merge(&snapshot));
            }
            11 => {
                self.replicas[a] =
                    Replica::resume(self.replicas[a].id(), &self.replicas[a].save().unwrap()).unwrap()
            }
            _ => self.replicas[a].compact(),
        }
    }

    /// Replica 0 is resumed from a backup, which this returns, and the others go on around it.
    fn fork(&mut self, steps: usize) -> Snapshot<Bits> {
        (0..steps).for_each(|_| self.step(5));
        let (saved, backup) = (self.replicas[0].save().unwrap(), self.replicas[0].snapshot());
        let _ = self.write(0);
        self.pull(OTHER, 0).unwrap();
        self.replicas[0] = Replica::resume(self.replicas[0].id(), &saved).unwrap();
        let change = self.write(0);
        self.sent.push(change);
        (0..2 * steps).for_each(|_| self.step(4));
        (0..steps).for_each(|_| self.step(5));
        backup
    }

    /// The steps of `force_merge_fork`, though some replicas are out of reach at first, and old changes still
    /// arrive. Returns whether `merge_fork` would not do.
    fn recover(&mut self, backup: &Snapshot<Bits>) -> bool {
        let (mut order, mut was_forced) = (Vec::from_iter(0..OTHER), false);
        self.random.shuffle(&mut order);
        (0..self.random.usize(..=OTHER)).for_each(|from| drop(self.pull(OTHER, from)));
        for at in order {
            for _ in 0..5 {
                let (to, late) = ([at, OTHER][self.random.usize(..2)], self.random.usize(..self.sent.len()));
                drop(self.replicas[to].receive(&self.sent[late]));
            }
            if self.pull(OTHER, at).is_ok() {
                continue;
            }
            let other = self.replicas[OTHER].snapshot();
            if self.replicas[at].merge_fork(&other, backup).is_err() {
                self.replicas[at].force_merge_fork(&other, backup).unwrap();
                was_forced = true;
            }
            self.pull(OTHER, at).unwrap();
        }
        was_forced
    }
}

fn run(seeds: u64) {
    let mut forced = 0;
    for seed in 0..seeds {
        let replicas = (0..5).map(|id| Replica::with_id(id.into())).collect();
        let mut world =
            World { replicas, sent: Vec::new(), random: Rng::with_seed(seed), written: 0, cleared: 0 };
        let backup = world.fork(3 + seed as usize % 23);
        forced += u64::from(world.recover(&backup));
        for at in 0..OTHER {
            let _ = world.write(at);
            world.pull(OTHER, at).unwrap();
        }
        (0..OTHER).for_each(|at| world.pull(at, OTHER).unwrap());
        world.replicas.iter_mut().for_each(Replica::clear_waiting);
        let expected = ((1 << world.written) - 1) & !world.cleared;
        for replica in &world.replicas {
            assert_eq!(replica.state().read(), [expected; 2], "seed {seed}");
            assert_eq!(replica.save(), world.replicas[OTHER].save(), "seed {seed}");
        }
    }
    assert!(forced > seeds / 10, "{forced}");
}

#[test]
fn every_write_of_both_sides_is_there_once() {
    run(150);
}

#[test]
#[ignore = "takes minutes"]
fn long_every_write_of_both_sides_is_there_once() {
    run(5_000);
}
