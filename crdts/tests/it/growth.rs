//! What restarts, many authors and many changes cost in bytes.

use abelian_crdts::{
    AddWinsSet, CatchUp, Change, Crdt, Encoder, Error, Format, LwwRegister, Map, PnCounter, Replica, Version,
};
use fastrand::Rng;
use serde_json::json;

use crate::document::{Doc, replica};
use crate::own_types::{Balance, pay};
use crate::support::{edit_at, forge, lacking, refusal, through_json};

type Set = AddWinsSet<u64>;
type Restart = fn(&Replica<Set>) -> Replica<Set>;

#[test]
fn a_change_stays_small_however_many_identities_came_before() {
    let restarts: [Restart; 3] = [
        |old| Replica::load(&old.save().unwrap()).unwrap(),
        through_json,
        |server| {
            let mut client = Replica::new();
            client.merge(&server.snapshot()).unwrap();
            client
        },
    ];
    let (mut replica, mut peer) = (Replica::new(), Replica::new());
    for round in 0..150 {
        replica = restarts[round % 3](&replica);
        let change = replica.update(|set| set.insert(0));
        assert!(change.to_bytes().unwrap().len() < 100, "round {round}");
        assert_eq!(peer.receive(&change).unwrap().applied, 1);
    }
    assert_eq!(peer.save(), replica.save());

    let mut upgraded = Replica::<Set>::load(&replica.save_in(Format::V1).unwrap()).unwrap();
    let first = upgraded.update(|_| ());
    assert_eq!((first.predecessors().count(), peer.receive(&first).unwrap().applied), (150, 1));
    assert_eq!(peer.save(), upgraded.save());
    assert_eq!(restarts[0](&upgraded).update(|_| ()).predecessors().count(), 1);
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Task {
    title: LwwRegister<String>,
    estimate: LwwRegister<u32>,
    votes: PnCounter,
}

/// Two replicas take turns, `turn` changes at a time. Returns the bytes for each change: in the log, in
/// a catch-up, and on a connection that carries the first replica's changes.
fn costs<T: Crdt>(turn: usize, mut edit: impl FnMut(&mut Replica<T>) -> Change<T>) -> [usize; 3] {
    const COUNT: usize = 2_000;
    let (mut replicas, mut encoder, mut sent) = (
        [u64::MAX / 7 * 4, u64::MAX / 11 * 9].map(|id| Replica::with_id(id.into())),
        Encoder::new(),
        Vec::new(),
    );
    for index in 0..COUNT {
        let author = index / turn % 2;
        replicas[author].set_clock(move || (1 << 50) + 1_000 * index as u64);
        let change = edit(&mut replicas[author]);
        replicas[1 - author].receive(&change).unwrap();
        sent.extend((author == 0).then(|| encoder.encode(&change).unwrap().len()));
    }
    let answer = replicas[0].changes_since(&Version::default()).unwrap().to_bytes().unwrap();
    let totals = [(replicas[0].log_size(), COUNT), (answer.len(), COUNT), (sent.iter().sum(), sent.len())];
    totals.map(|(bytes, count)| bytes.div_ceil(count))
}

#[test]
fn a_small_change_takes_at_most_16_bytes_beyond_its_data() {
    let mut random = Rng::with_seed(1);
    for turn in [usize::MAX, 10, 1] {
        // These numbers take 9 bytes.
        let set = costs::<Set>(turn, |a| a.update(|set| set.insert(random.u64(1 << 56..1 << 63))));
        assert!(set[1].max(set[2]) <= 9 + 16, "{set:?} with turns of {turn}");
    }
    let register = costs::<LwwRegister<u8>>(usize::MAX, |a| a.update(|it| it.set(random.u8(..))));
    assert!(register[1].max(register[2]) <= 1 + 16, "{register:?}");
    for turn in [usize::MAX, 100] {
        // A key takes 3 bytes, and a number 5.
        let field = costs::<Map<u32, Task>>(turn, |a| {
            let (key, number) = (random.u32(20_000..20_300), random.u32(1 << 28..));
            a.update(|tasks| tasks.update(key, |task| task.estimate().set(number)))
        });
        assert!(field[1].max(field[2]) <= 8 + 16, "{field:?} with turns of {turn}");
    }
}

#[test]
fn the_log_takes_at_most_64_bytes_for_a_write_to_a_field_in_a_map() {
    let mut random = Rng::with_seed(1);
    for turn in [usize::MAX, 1] {
        let [log, ..] = costs::<Map<String, Task>>(turn, |a| {
            a.update(|tasks| {
                tasks.update(format!("task-{}", random.u32(..300)), |task| match random.u8(..3) {
                    0 => task.title().set(format!("the title number {}", random.u32(..))),
                    1 => task.estimate().set(random.u32(..)),
                    _ => task.votes().increment(1).unwrap(),
                });
            })
        });
        assert!(log <= 64, "{log} with turns of {turn}");
    }
}

#[test]
fn a_limited_log_keeps_the_newest_changes() {
    let (mut a, mut b) = (Replica::<Set>::new(), Replica::<Set>::new());
    b.set_log_limit(20_000);
    let (mut changes, mut versions) = (Vec::new(), Vec::new());
    for element in 0..3_000 {
        versions.push(b.version().clone());
        changes.push(if element % 3 == 0 {
            b.update(|set| set.insert(element))
        } else {
            a.update(|set| set.insert(element))
        });
        changes
            .last()
            .into_iter()
            .for_each(|last| drop((a.receive(last).unwrap(), b.receive(last).unwrap())));
        assert!(b.log_size() <= 20_000);
    }
    assert_eq!(b.changes_since(&versions[2_600]), Ok(CatchUp::Changes(changes[2_600..].into())));
    assert_eq!(b.changes_since(&versions[1_000]), Ok(CatchUp::Snapshot(b.snapshot())));

    let whole = a.log_size();
    a.compact_to(&versions[2_600]);
    assert!(a.log_size() < whole / 4);
    a.set_log_limit(0);
    let _ = a.update(|_| ());
    assert_eq!(a.log_size(), 0);
}

/// Whatever has been dropped from the log or taken back, it answers with the right changes or with none.
#[test]
fn a_log_of_many_blocks_follows_compacting_merging_and_refusals() {
    for seed in 0..4 {
        let mut random = Rng::with_seed(seed);
        let (mut authors, mut keeper) = ([1, 2, 3].map(replica), replica(4));
        let mut past = vec![(keeper.snapshot(), true)];
        for _ in 0..30 {
            let author = &mut authors[random.usize(..3)];
            if random.bool() {
                author.catch_up(&keeper.changes_since(author.version()).unwrap()).unwrap();
            }
            let mut write = || edit_at(author, random.u8(..9), |node| node.set().extend([random.u8(..), 7]));
            let mut changes: Vec<Change<Doc>> = (0..1 + 40 * (seed % 4)).map(|_| write()).collect();
            let forged = forge(&write(), "/delta", json!({ "stock": [{ "Decrement": 1 }] })).unwrap();
            changes.push(forged);
            let error = refusal(&mut keeper, |keeper| keeper.catch_up(&CatchUp::Changes(changes)));
            assert!(matches!(error, Error::Invalid(_)));
            if random.u8(..12) == 0 {
                keeper.merge(&author.snapshot()).unwrap();
                past.iter_mut().for_each(|(_, is_logged)| *is_logged = false);
            }
            keeper.catch_up(&author.changes_since(keeper.version()).unwrap()).unwrap();
            past.push((keeper.snapshot(), true));
            if random.u8(..6) == 0 {
                let index = random.usize(..past.len());
                keeper.compact_to(past[index].0.version());
                past[..index].iter_mut().for_each(|(_, is_logged)| *is_logged = false);
            }
            let (earlier, is_logged) = &past[random.usize(past.len().saturating_sub(5)..past.len())];
            let mut peer = replica(5);
            peer.merge(earlier).unwrap();
            let answer = keeper.changes_since(peer.version()).unwrap();
            assert_eq!(matches!(answer, CatchUp::Changes(_)), *is_logged, "seed {seed}");
            peer.set_waiting_limit(0);
            peer.catch_up(&answer).unwrap();
            assert_eq!(peer.snapshot(), keeper.snapshot(), "seed {seed}");
        }
    }
}

#[test]
fn the_cheapest_answer_is_the_smaller_one() {
    let mut a = Replica::<Set>::new();
    let _ = a.update(|set| set.extend(0..1_000));
    let mut versions = Vec::new();
    for _ in 0..1_000 {
        versions.push(a.version().clone());
        let _ = a.update(|set| set.insert(0));
    }
    for (index, is_snapshot) in [(0, true), (850, false), (999, false)] {
        let [changes, snapshot] =
            [a.changes_since(&versions[index]).unwrap(), CatchUp::Snapshot(a.snapshot())];
        assert_eq!(snapshot.to_bytes().unwrap().len() < changes.to_bytes().unwrap().len(), is_snapshot);
        assert_eq!(a.cheapest_since(&versions[index]), Ok(if is_snapshot { snapshot } else { changes }));
    }
}

#[test]
fn with_no_merge_the_cheapest_answer_is_one_that_the_peer_can_take() {
    let (mut a, mut b) = (Replica::<Balance>::new(), Replica::<Balance>::new());
    (0..500).for_each(|_| drop(pay(&mut a, 1)));
    assert_eq!(a.cheapest_since(b.version()), Ok(CatchUp::Snapshot(a.snapshot())));
    let _ = pay(&mut b, 1);
    assert_eq!(a.cheapest_since(b.version()), Ok(CatchUp::Changes(lacking(&a, &b))));
}

#[test]
fn a_saved_log_is_loaded_in_a_causal_order() {
    let mut replicas = [3, 1, 2].map(|id| Replica::<Balance>::with_id(id.into()));
    let mut changes = Vec::new();
    for turn in 0..12 {
        changes.push(pay(&mut replicas[turn % 3], 1));
        replicas.iter_mut().for_each(|replica| drop(replica.receive(&changes[turn]).unwrap()));
    }
    assert_eq!(lacking(&Replica::load(&replicas[0].save().unwrap()).unwrap(), &Replica::new()), changes);
}
