//! Seeded random histories that mix every way of replicating.

use std::collections::BTreeMap;

use abelian_crdts::{CatchUp, Change, Replica, Snapshot, Tree};
use fastrand::Rng;
use serde_json::json;

use super::plain::Plain;
use crate::page::{Page, replica};
use crate::support::{lacking, through_json, to_json};

/// Checks each node's parent against the stored moves, made one by one in the order of their stamps.
fn check_replay(tree: &Tree<u8>) {
    let (stored, mut moves) = (to_json(tree), Vec::new());
    for author in stored.as_array().unwrap() {
        moves.extend(author[1].as_array().unwrap().iter().map(|made| (made, &author[0])));
    }
    moves.sort_by_key(|(made, _)| made["time"].as_u64());
    let (mut parents, mut standing) = (BTreeMap::<u64, Option<u64>>::new(), Vec::new());
    for (made, author) in moves {
        let (node, parent) = (made["node"].as_u64().unwrap(), made["to"]["Under"][0].as_u64());
        if parent.is_some() || !made["to"]["Top"].is_null() || made["to"] == "Upheld" {
            standing.push((json!([made["time"], author]), node));
        }
        if let Some(former) = made["to"]["Detached"].as_u64() {
            parents.retain(|child, parent| (*child, *parent) != (node, Some(former)));
        } else if let Some(stamps) = made["to"]["Withdrawn"].as_array() {
            standing.retain(|(stamp, _)| !stamps.contains(stamp));
        } else if made["to"] == "Upheld" {
            continue;
        } else if made["to"] == "Removed" {
            parents.remove(&node);
        } else if !std::iter::successors(parent, |above| *parents.get(above)?).any(|above| above == node) {
            parents.insert(node, parent);
        }
    }
    let line = |node: u64| std::iter::successors(Some(node), |above| *parents.get(above)?);
    for (node, parent) in &parents {
        let is_rooted = parents.contains_key(&line(*node).last().unwrap());
        let shows = standing.iter().any(|(_, below)| line(*below).any(|above| above == *node));
        let expected = (is_rooted && shows).then_some(parent.map(|parent| parent as u8));
        assert_eq!(tree.contains(&(*node as u8)).then(|| tree.parent(&(*node as u8)).copied()), expected);
    }
}

fn step(sites: &mut [Replica<Page>], changes: &mut Vec<Change<Page>>, kind: u8, random: &mut Rng) {
    let (site, peer) = (random.usize(..sites.len()), random.usize(..sites.len()));
    let (before, other) = (sites[site].snapshot(), sites[peer].snapshot());
    let answer = sites[peer].changes_since(before.version()).unwrap();
    let replica = &mut sites[site];
    match random.u8(..14) {
        0..4 if !changes.is_empty() => {
            replica.receive(&changes[random.usize(changes.len().saturating_sub(4)..changes.len())]).unwrap();
        }
        4 => drop(replica.merge(&other).unwrap()),
        5 => drop(replica.merge(&Snapshot::from_bytes(&other.to_bytes().unwrap()).unwrap()).unwrap()),
        6 => drop(replica.catch_up(&CatchUp::from_bytes(&answer.to_bytes().unwrap()).unwrap()).unwrap()),
        7 => *replica = Replica::resume(replica.id(), &through_json(replica).save().unwrap()).unwrap(),
        _ => {
            let (mut plain, abandon) = (Plain::of(replica.state()), random.u8(..5) == 0);
            let change = replica.try_update(|page| {
                (0..random.usize(1..5)).for_each(|_| plain.edit_with(page, kind, random));
                if abandon { Err(()) } else { Ok(()) }
            });
            assert!(!abandon || replica.snapshot() == before);
            changes.extend(change.map(|change| through_json(&change)));
        }
    }
    let after = replica.snapshot();
    after.state().pages.values().chain([after.state()]).for_each(|page| check_replay(&page.tree));
    let mut mirror = Plain::of(before.state());
    for (from, to) in [(&before, &after), (&after, &other)] {
        mirror.follow(from.diff(to));
        assert_eq!(mirror, Plain::of(to.state()));
    }
}

fn run(seeds: u64) {
    for seed in 0..seeds {
        println!("seed {seed}");
        let (mut random, mut sites, mut changes) = (Rng::with_seed(seed), [1, 2, 3].map(replica), Vec::new());
        (0..50).for_each(|_| step(&mut sites, &mut changes, (seed % 3) as u8, &mut random));

        let mut by_changes = replica(9);
        for change in changes.iter().rev() {
            assert_eq!(by_changes.receive(change).unwrap().rejected, []);
        }
        let snapshots = sites.each_ref().map(Replica::snapshot);
        for site in &mut sites {
            snapshots.iter().for_each(|snapshot| drop(site.merge(snapshot).unwrap()));
            assert_eq!(
                (site.state(), Plain::of(site.state())),
                (by_changes.state(), Plain::of(by_changes.state()))
            );
            assert_eq!(to_json(site.state()), to_json(by_changes.state()));
        }
    }
}

#[test]
fn edits_read_as_on_plain_collections_and_replicas_converge() {
    run(60);
}

#[test]
#[ignore = "takes minutes"]
fn long_edits_read_as_on_plain_collections_and_replicas_converge() {
    run(6_000);
}

/// Each late move may change the outcome of others, and those that of more.
#[test]
fn trees_that_were_long_apart_agree_with_the_replay() {
    for seed in 0..12 {
        let (mut random, mut sites) = (Rng::with_seed(seed), [1, 2, 3].map(replica));
        for site in &mut sites {
            for _ in 0..50 {
                let mut plain = Plain::of(site.state());
                let _ = site.update(|page| plain.edit_tree(page, &mut random));
            }
        }
        let changes = sites.each_ref().map(|site| lacking(site, &replica(9)));
        for change in changes.iter().flatten() {
            sites[2].receive(change).unwrap();
            check_replay(&sites[2].state().tree);
        }
    }
}
