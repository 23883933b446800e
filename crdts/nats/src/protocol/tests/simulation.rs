//! Random histories: a network that loses, repeats and reorders, a log that is trimmed, and replicas
//! that crash in the middle of a write or come back as copies.

use std::collections::{BTreeMap, BTreeSet};

use super::super::metadata::Metadata;
use super::super::{Dispatch, split_from};
use super::*;

const NODES: usize = 3;
const STEPS: usize = 400;

/// The member, and which of its lives, awaits the acknowledgement of a message.
type ReplyTo = (usize, u64, Dispatch);

struct World {
    random: fastrand::Rng,
    with_tokens: bool,
    members: Vec<Member>,
    network: Vec<(Bytes, Option<ReplyTo>)>,
    log: Vec<Bytes>,
    /// The log is trimmed up to this snapshot's position.
    snapshot: Option<(u64, Bytes)>,
    /// What the first replica to reach each position made of the log.
    ledgers: BTreeMap<u64, Metadata>,
    orders: Vec<Order>,
    acknowledged: BTreeSet<u64>,
    failed: BTreeSet<u64>,
}

struct Member {
    node: Node,
    life: u64,
    /// Orders that wait for the disk, with their tickets, and for a verdict.
    syncing: Vec<(u64, u64)>,
    claims: BTreeMap<RequestId, u64>,
}

impl Member {
    fn new(node: Node, life: u64) -> Self {
        Self { node, life, syncing: Vec::new(), claims: BTreeMap::new() }
    }
}

impl World {
    fn new(seed: u64, with_tokens: bool) -> Self {
        let (mut random, mut log) = (fastrand::Rng::with_seed(seed), Vec::new());
        let mut members: Vec<_> =
            (0..NODES).map(|_| Member::new(Node::joined(random.u64(..), &mut log), 0)).collect();
        members.iter_mut().for_each(|member| _ = member.node.flush());
        let (ledgers, acknowledged, failed) = Default::default();
        let (network, orders) = (Vec::new(), Vec::new());
        Self {
            random,
            with_tokens,
            members,
            network,
            log,
            snapshot: None,
            ledgers,
            orders,
            acknowledged,
            failed,
        }
    }

    fn step(&mut self) {
        let index = self.random.usize(..NODES);
        match self.random.u8(..100) {
            0..20 => self.order(index),
            20..32 => self.flush(index),
            32..48 => self.send(index),
            48..66 => (0..self.random.usize(1..8)).for_each(|_| self.deliver(true)),
            66..88 => (0..self.random.usize(1..12)).for_each(|_| self.read_one(index)),
            88..93 => self.members[index].node.engine.resend(),
            93..95 => self.give_up(index),
            95..97 => self.compact(index),
            97 => self.members[index].node.engine.request_checkpoint(),
            _ => self.crash(index),
        }
    }

    fn order(&mut self, index: usize) {
        let (number, account, amount) =
            (self.orders.len() as u64, self.random.usize(..2), self.random.u32(1..10));
        let is_deposit = self.random.u8(..3) == 0;
        let order =
            if is_deposit { Order::Deposit { account, amount } } else { Order::Withdraw { account, amount } };
        self.orders.push(order);
        let member = &mut self.members[index];
        let engine = &mut member.node.engine;
        let issued = if is_deposit || !self.with_tokens {
            let updated = engine.update(|books| books.carry_out(number, order));
            updated.map(|((), ticket)| member.syncing.push((number, ticket))).is_ok()
        } else {
            let claimed =
                engine.claim(&lock_on(&account.to_string()), |books| books.carry_out(number, order));
            claimed.map(|((), request)| member.claims.insert(request, number)).is_ok()
        };
        if !issued {
            self.failed.insert(number);
        }
    }

    fn flush(&mut self, index: usize) {
        let member = &mut self.members[index];
        let durable = member.node.flush();
        for (number, ticket) in member.syncing.drain(..) {
            assert!(ticket <= durable);
            self.acknowledged.insert(number);
        }
    }

    fn send(&mut self, index: usize) {
        let member = &mut self.members[index];
        while let Some((dispatch, entry)) = member.node.engine.dispatch() {
            let limit = if self.random.u8(..5) == 0 { self.random.usize(110..160) } else { 1000 };
            let start = member.node.engine.received_of(&entry);
            let mut parts = split_from(entry, limit, start);
            let last = parts.pop().unwrap();
            self.network.extend(parts.into_iter().map(|part| (part, None)));
            self.network.push((last, Some((index, member.life, dispatch))));
        }
    }

    fn deliver(&mut self, faulty: bool) {
        if self.network.is_empty() {
            return;
        }
        let fault = if faulty { self.random.u8(..40) } else { u8::MAX };
        let (message, awaited) =
            self.network.remove(if fault < 2 { self.random.usize(..self.network.len()) } else { 0 });
        match fault {
            2 => return,
            3 => self.network.push((message.clone(), None)),
            4 => self.log.push(message.slice(1..)),
            _ => {}
        }
        self.log.push(message);
        let acknowledged = awaited.filter(|&(index, life, _)| fault != 5 && self.members[index].life == life);
        if let Some((index, _, dispatch)) = acknowledged {
            self.members[index].node.engine.stored(dispatch, self.log.len() as u64);
        }
    }

    fn read_one(&mut self, index: usize) {
        let member = &mut self.members[index];
        let node = &mut member.node;
        let position = node.engine.position();
        match &self.snapshot {
            Some((trimmed, snapshot)) if position < *trimmed => node.install(snapshot).unwrap(),
            _ => node.read(&self.log[..self.log.len().min(position as usize + 1)]).unwrap(),
        }
        let metadata = node.engine.image().metadata;
        let first = self.ledgers.entry(metadata.position()).or_insert(metadata.clone());
        assert_eq!(*first, metadata, "verdicts differ");
        assert!(!(self.with_tokens && node.books().bank.was_overdrawn));
        for (request, verdict) in node.verdicts.drain(..) {
            let outcome =
                if verdict == Verdict::Accepted { &mut self.acknowledged } else { &mut self.failed };
            outcome.extend(member.claims.remove(&request));
        }
    }

    fn give_up(&mut self, index: usize) {
        let member = &mut self.members[index];
        if let Some(&request) = self.random.choice(member.claims.keys())
            && !member.node.engine.withdraw(request)
        {
            self.failed.extend(member.claims.remove(&request));
        }
    }

    fn compact(&mut self, index: usize) {
        let node = &self.members[index].node;
        self.snapshot = self.snapshot.take().max(Some((node.engine.position(), node.snapshot())));
    }

    fn crash(&mut self, index: usize) {
        let member = &mut self.members[index];
        member.node.write();
        let mut disk = member.node.disk.clone();
        disk.bytes.truncate(self.random.usize(disk.synced..=disk.bytes.len()));
        if self.random.u8(..4) == 0 {
            disk.inode += 1_000;
        }
        *member = Member::new(Node::recover(self.random.u64(..), disk).unwrap(), member.life + 1);
    }

    /// Mends the network. After one timeout, acknowledgements alone must get everything through.
    fn settle(&mut self) {
        self.members.iter_mut().for_each(|member| member.node.engine.resend());
        for _ in 0..4 {
            for index in 0..NODES {
                self.flush(index);
                self.send(index);
            }
            while !self.network.is_empty() {
                self.deliver(false);
            }
            for index in 0..NODES {
                while self.members[index].node.engine.position() < self.log.len() as u64 {
                    self.read_one(index);
                }
            }
        }
    }

    fn check_outcome(&self) -> Books {
        let mut witness = Node::new(0);
        witness.read(&self.log).unwrap();
        let books = witness.books();
        for Member { node, claims, .. } in &self.members {
            assert_eq!((node.engine.unsent(), claims.len()), (0, 0), "something was never decided");
            assert_eq!((node.balances(), &node.books().receipts), (books.bank.balances, &books.receipts));
        }
        let done: BTreeSet<u64> = books.receipts.keys().copied().collect();
        assert!(done.is_superset(&self.acknowledged), "an acknowledged order was lost");
        assert!(done.is_disjoint(&self.failed), "an order that failed took effect");
        assert_eq!(
            books.bank.balances,
            bank::balances_after(done.iter().map(|&it| self.orders[it as usize]))
        );
        books
    }
}

/// Returns the final books, and how many withdrawals were acknowledged.
fn simulate(seed: u64, with_tokens: bool) -> (Books, usize) {
    let run = std::panic::catch_unwind(|| {
        let mut world = World::new(seed, with_tokens);
        (0..STEPS).for_each(|_| world.step());
        world.settle();
        let is_withdrawal = |number: &&u64| matches!(world.orders[**number as usize], Order::Withdraw { .. });
        (world.check_outcome(), world.acknowledged.iter().filter(is_withdrawal).count())
    });
    run.unwrap_or_else(|_| panic!("seed {seed} fails"))
}

#[test]
fn replicas_agree_lose_nothing_and_never_overdraw() {
    let withdrawals: usize = (0..100).map(|seed| simulate(seed, true).1).sum();
    assert!(withdrawals > 300, "only {withdrawals} withdrawals got through");
}

#[test]
fn the_same_histories_overdraw_without_tokens() {
    assert!((0..10).filter(|&seed| simulate(seed, false).0.bank.was_overdrawn).count() >= 5);
}

#[test]
#[ignore = "a longer run; set ABELIAN_FUZZ_SECONDS for a much longer one"]
fn replicas_agree_in_a_long_run() {
    let seeds =
        for_a_while(20, |seeds| seeds.for_each(|seed| assert!(!simulate(seed, true).0.bank.was_overdrawn)));
    println!("{seeds} histories");
}
