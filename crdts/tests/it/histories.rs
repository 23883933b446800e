//! Seeded random histories that mix every way of replicating, checked against the oracle at each step.

use std::collections::BTreeSet;

use abelian_crdts::{AddWinsSet, CatchUp, Change, Error, Receipt, Replica, ReplicaId};
use fastrand::Rng;

use crate::document::{Doc, DocEdit, replica};
use crate::mirror::Mirror;
use crate::oracle::{Action, Event, expected, expected_node, expected_rights, read};
use crate::support::through_json;

const REPLICAS: usize = 3;

/// A replica, and the indices of the changes that it should have applied, and have waiting.
struct Site {
    replica: Replica<Doc>,
    applied: BTreeSet<usize>,
    waiting: BTreeSet<usize>,
}

struct World {
    random: Rng,
    /// The kinds of action that this history uses; few, so that they collide.
    kinds: Vec<u8>,
    sites: Vec<Site>,
    /// Each change, with the indices of those in its past.
    changes: Vec<(Change<Doc>, BTreeSet<usize>)>,
    events: Vec<Event>,
}

/// The identities of the replicas, then their spare ones.
fn identities() -> Vec<ReplicaId> {
    (0..2 * REPLICAS as u64).map(ReplicaId::new).collect()
}

impl World {
    fn new(seed: u64) -> Self {
        let mut random = Rng::with_seed(seed);
        let kinds = vec![(seed % 15) as u8, (seed % 15) as u8, random.u8(..15), random.u8(..15), 15];
        let site = |id| Site { replica: replica(id), applied: BTreeSet::new(), waiting: BTreeSet::new() };
        Self {
            random,
            kinds,
            sites: (0..REPLICAS as u64).map(site).collect(),
            changes: vec![],
            events: vec![],
        }
    }

    fn action(&mut self) -> (Vec<u8>, Action) {
        let random = &mut self.random;
        let (x, yes) = (random.u8(..3), random.bool());
        let mut path: Vec<u8> = (0..random.usize(..3)).map(|_| random.u8(..4) / 3).collect();
        let action = match self.kinds[random.usize(..self.kinds.len())] {
            0 => Action::Up(x),
            1 => Action::Count(random.i8(-2..3)),
            2 => Action::Last(x),
            3 => Action::Multi(x),
            4 => Action::Max(x),
            5 => Action::Min(x),
            6 => Action::On(yes),
            7 => Action::Off(yes),
            8 | 9 if random.u8(..8) == 0 => Action::ClearSet,
            8 | 9 => Action::Set(x, yes),
            10 => Action::Strict(x, yes),
            11 => return (vec![], Action::Grow(x)),
            12 => return (vec![], Action::TwoPhase(x, random.u8(..4) > 0)),
            13 | 14 if x == 0 => {
                return (vec![], Action::Transfer(ReplicaId::new(random.u64(..3)), random.u8(..3)));
            }
            13 | 14 => return (vec![], Action::Stock(random.i8(-3..4))),
            _ => {
                path.truncate(random.usize(..2));
                if x == 0 { Action::ClearMap } else { Action::RemoveKey(u8::from(x == 1 && yes)) }
            }
        };
        (path, action)
    }

    fn events_at(&self, site: usize) -> Vec<Event> {
        let ids: BTreeSet<_> =
            self.sites[site].applied.iter().map(|&index| self.changes[index].0.id()).collect();
        self.events.iter().filter(|event| ids.contains(&event.change)).cloned().collect()
    }

    /// Makes an update, or prepares one under a spare identity. Some are rolled back, or voided.
    fn update(&mut self, site: usize) {
        let actions: Vec<_> = (0..self.random.usize(1..4)).map(|_| self.action()).collect();
        let (clock, abandon, prepare) =
            (self.random.u64(..3), self.random.u8(..6) == 0, self.random.u8(..6) == 0);
        let (mut seen, first_index) = (self.events_at(site), self.events.len());
        let known = seen.len();
        let edit = |doc: &mut DocEdit<'_>| {
            for (path, action) in actions {
                let index = first_index + seen.len() - known;
                seen.extend(perform(doc, &seen.iter().collect::<Vec<_>>(), index, clock, path, action));
            }
            if abandon && !prepare { Err(()) } else { Ok(()) }
        };
        let Site { replica, applied, .. } = &mut self.sites[site];
        replica.set_clock(move || clock);
        let before = replica.snapshot();
        let result = if prepare {
            replica.prepare(identities()[REPLICAS + site], edit)
        } else {
            replica.try_update(edit)
        };
        if prepare || abandon {
            assert_eq!(replica.snapshot(), before);
        }
        if let Some(change) = result.ok().filter(|_| !abandon) {
            assert_eq!(replica.receive(&change).unwrap().applied, usize::from(prepare));
            let sent = through_json(&change);
            assert_eq!(sent, change);
            self.changes.push((sent, applied.clone()));
            applied.insert(self.changes.len() - 1);
            self.events.extend(seen.drain(known..));
        }
    }

    /// Checks a receipt against the model, in which the site gains `applied` and receives `arrived`.
    fn settle(&mut self, site: usize, receipt: Receipt, gained: BTreeSet<usize>, arrived: Option<usize>) {
        let Site { applied, waiting, .. } = &mut self.sites[site];
        let before = applied.len();
        applied.extend(gained);
        waiting.extend(arrived);
        for &index in waiting.iter() {
            if self.changes[index].1.is_subset(applied) {
                applied.insert(index);
            }
        }
        waiting.retain(|index| !applied.contains(index));
        assert_eq!((receipt.applied, receipt.rejected), (applied.len() - before, vec![]));
        assert_eq!(receipt.missing.is_empty(), arrived.is_none_or(|index| applied.contains(&index)));
    }

    fn step(&mut self) {
        let (site, peer) = (self.random.usize(..REPLICAS), self.random.usize(..REPLICAS));
        let peer_has = self.sites[peer].applied.clone();
        let before = self.sites[site].replica.snapshot();
        match self.random.u8(..16) {
            0..=5 if !self.changes.is_empty() => {
                let index = self.random.usize(self.changes.len().saturating_sub(6)..self.changes.len());
                let receipt = self.sites[site].replica.receive(&self.changes[index].0).unwrap();
                self.settle(site, receipt, BTreeSet::new(), Some(index));
            }
            6 | 7 => {
                let snapshot = self.sites[peer].replica.snapshot();
                let snapshot = if self.random.bool() { through_json(&snapshot) } else { snapshot };
                let receipt = self.sites[site].replica.merge(&snapshot).unwrap();
                self.settle(site, receipt, peer_has, None);
            }
            8 => {
                let version = through_json(self.sites[site].replica.version());
                let answer = through_json(&self.sites[peer].replica.changes_since(&version).unwrap());
                if let CatchUp::Changes(changes) = &answer {
                    assert_eq!(changes.len(), peer_has.difference(&self.sites[site].applied).count());
                }
                let answer = CatchUp::from_bytes(&answer.to_bytes().unwrap()).unwrap();
                let receipt = self.sites[site].replica.catch_up(&answer).unwrap();
                self.settle(site, receipt, peer_has, None);
            }
            9 if self.random.bool() => {
                let version = self.sites[peer].replica.version().clone();
                self.sites[site].replica.compact_to(&version);
            }
            9 => {
                let replica = &mut self.sites[site].replica;
                *replica = Replica::resume(replica.id(), &through_json(replica).save().unwrap()).unwrap();
            }
            _ => self.update(site),
        }
        self.check(site);

        // From before the step to after it, and on to a state that may be older or concurrent.
        let [after, other] = [site, peer].map(|index| self.sites[index].replica.snapshot());
        let mut mirror = Mirror::of(before.state());
        for (from, to) in [(&before, &after), (&after, &other)] {
            mirror.follow(from.diff(to));
            assert_eq!(mirror, Mirror::of(to.state()));
        }
    }

    fn check(&self, site: usize) {
        let (Site { replica, waiting, .. }, events) = (&self.sites[site], self.events_at(site));
        let expected = expected(&events.iter().collect::<Vec<_>>(), &identities());
        assert_eq!(read(replica.state(), &identities()), expected, "after {events:#?}");
        assert_eq!(replica.waiting(), waiting.len());
    }

    /// Merging ends in the very bytes that the changes alone give. Saving runs the deep checks.
    fn converge(mut self) {
        let mut by_changes = replica(9);
        for (change, _) in self.changes.iter().rev() {
            by_changes.receive(change).unwrap();
        }
        let (snapshots, saved) = (
            Vec::from_iter(self.sites.iter().map(|site| site.replica.snapshot())),
            by_changes.save().unwrap(),
        );
        for site in &mut self.sites {
            snapshots.iter().for_each(|snapshot| drop(site.replica.merge(snapshot).unwrap()));
            assert_eq!(site.replica.snapshot(), by_changes.snapshot());
            assert_eq!(site.replica.save().unwrap(), saved);
        }
    }
}

/// Performs an action, and returns its event unless it was rightly refused.
fn perform(
    doc: &mut DocEdit<'_>,
    seen: &[&Event],
    index: usize,
    clock: u64,
    path: Vec<u8>,
    action: Action,
) -> Option<Event> {
    let change = doc.stock().change_id();
    let held = expected_rights(seen, change.replica()) as u128;
    let needed = match action {
        Action::Stock(n) => (-n).max(0) as u64,
        Action::Transfer(_, n) => n.into(),
        _ => 0,
    };
    let refusal = action.perform(doc, &path).err().map(|error| match error {
        Error::InsufficientRights { needed, held, .. } => (needed, held),
        other => panic!("{other}"),
    });
    assert_eq!(refusal, (held < needed.into()).then_some((needed, held)));
    let last = matches!(action, Action::Last(_)).then(|| expected_node(seen, &path).last).flatten();
    let time = last.map_or(clock, |(time, _)| clock.max(time + 1));
    let past = seen.iter().map(|event| event.index).collect();
    refusal.is_none().then_some(Event { index, change, past, path, action, time })
}

fn run(seeds: u64) {
    for seed in 0..seeds {
        println!("seed {seed}");
        let mut world = World::new(seed);
        (0..50).for_each(|_| world.step());
        world.converge();
    }
}

#[test]
fn every_read_follows_the_oracle() {
    run(90);
}

#[test]
#[ignore = "takes minutes"]
fn long_every_read_follows_the_oracle() {
    run(20_000);
}

/// Only trees of several levels have shared subtrees for a merge to skip.
#[test]
fn large_sets_that_share_memory_merge_exactly() {
    let mut random = Rng::with_seed(1);
    let (mut a, mut b) = (Replica::<AddWinsSet<u16>>::new(), Replica::<AddWinsSet<u16>>::new());
    let mut model: BTreeSet<u16> = (0..2_000).step_by(2).collect();
    let _ = a.update(|set| set.extend(model.iter().copied()));
    for _ in 0..40 {
        b.merge(&a.snapshot()).unwrap();
        let [added, removed] = [(); 2].map(|()| [random.u16(..2_000), random.u16(..2_000)]);
        for (side, replica) in [&mut a, &mut b].into_iter().enumerate() {
            let _ = replica.update(|set| {
                set.remove(&removed[side]);
                set.insert(added[side]);
            });
            model.remove(&removed[side]);
        }
        model.extend(added);
        a.merge(&b.snapshot()).unwrap();
        assert!(a.state().iter().eq(&model));
    }
}
