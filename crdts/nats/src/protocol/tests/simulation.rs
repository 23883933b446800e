//! Random histories: a network that loses, repeats and reorders, a log that is trimmed, and replicas
//! that crash in the middle of a write or come back as copies. In some, the document is upgraded on the way.

use std::collections::{BTreeMap, BTreeSet};

use super::super::metadata::Metadata;
use super::super::{Dispatch, split_from};
use super::*;

const NODES: usize = 3;
const STEPS: usize = 400;

/// The member, and which of its lives, awaits the acknowledgement of a message.
type ReplyTo = (usize, u64, Dispatch);

#[derive(Clone, Copy, PartialEq)]
enum Plan {
    NoTokens,
    Tokens,
    /// Version 2 has other keys for withdrawals, and gives its first token to an operation that pays in 5 or more.
    Upgrade,
}

struct World {
    random: fastrand::Rng,
    plan: Plan,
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
    /// Orders that are to be drained, and which their issuer made after the log had the switch.
    too_late: BTreeSet<u64>,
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
    fn new(seed: u64, plan: Plan) -> Self {
        let (mut random, mut log) = (fastrand::Rng::with_seed(seed), Vec::new());
        let mut members: Vec<_> =
            (0..NODES).map(|_| Member::new(Node::joined(random.u64(..), &mut log), 0)).collect();
        members.iter_mut().for_each(|member| _ = member.node.flush());
        let (ledgers, acknowledged, failed) = Default::default();
        let (network, orders) = (Vec::new(), Vec::new());
        Self {
            random,
            plan,
            too_late: BTreeSet::new(),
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
            0..2 if self.plan == Plan::Upgrade && self.orders.len() > 20 => self.upgrade(index),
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

    /// Starts the new program, or has it switch the document.
    fn upgrade(&mut self, index: usize) {
        let engine = &mut self.members[index].node.engine;
        if engine.identity().version == 1 {
            self.crash_into(index, 2);
        } else {
            engine.upgrade(upgrade_to(2, &["large"]));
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
        let (version, is_large) = (engine.stage().version, is_deposit && amount >= 5);
        if is_large && version == 1 && self.ledgers.values().any(|ledger| ledger.stage().version == 2) {
            self.too_late.insert(number);
        }
        let issued = if (is_deposit && !(is_large && version == 2)) || self.plan == Plan::NoTokens {
            let call = call_of(if is_large { "large" } else { "other" }, number);
            let updated = engine.call(&call, |books| books.carry_out(number, order));
            updated.map(|((), ticket)| member.syncing.push((number, ticket))).is_ok()
        } else {
            let claimed = engine
                .claim(&lock_on(&format!("{version} {account}")), |books| books.carry_out(number, order));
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
        let read = match &self.snapshot {
            Some((trimmed, snapshot)) if position < *trimmed => node.install(snapshot),
            _ => node.read(&self.log[..self.log.len().min(position as usize + 1)]),
        };
        if matches!(read, Err(Error::TooOld { .. })) {
            // An engine that has failed writes no checkpoint.
            let disk = member.node.disk.clone();
            *member = Member::new(
                Node::recover_as(program(2), self.random.u64(..), disk).unwrap(),
                member.life + 1,
            );
            return;
        }
        read.unwrap();
        let metadata = node.engine.image().metadata;
        let first = self.ledgers.entry(metadata.position()).or_insert(metadata.clone());
        assert_eq!(*first, metadata, "verdicts differ");
        assert!(self.plan == Plan::NoTokens || !node.books().bank.was_overdrawn);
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
        self.crash_into(index, self.members[index].node.engine.identity().version);
    }

    fn crash_into(&mut self, index: usize, version: u32) {
        let member = &mut self.members[index];
        member.node.write();
        let mut disk = member.node.disk.clone();
        disk.bytes.truncate(self.random.usize(disk.synced..=disk.bytes.len()));
        if self.random.u8(..4) == 0 {
            disk.inode += 1_000;
        }
        *member = Member::new(
            Node::recover_as(program(version), self.random.u64(..), disk).unwrap(),
            member.life + 1,
        );
    }

    /// Mends the network. After one timeout, acknowledgements alone must get everything through.
    fn settle(&mut self) {
        self.members.iter_mut().for_each(|member| member.node.engine.resend());
        for _ in 0..6 {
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

    fn returned(&self) -> BTreeSet<u64> {
        let handed_back = self.members.iter().flat_map(|member| member.node.engine.handed_back());
        handed_back
            .filter_map(|it| Some(u64::from_le_bytes(it.call.as_ref()?.memo[..].try_into().unwrap())))
            .collect()
    }

    fn check_outcome(&self) -> Books {
        let mut witness = Node::founding(program(2), 0, None);
        witness.read(&self.log).unwrap();
        let books = witness.books();
        for Member { node, claims, .. } in &self.members {
            assert_eq!((node.engine.unsent(), claims.len()), (0, 0), "something was never decided");
            assert_eq!((node.balances(), &node.books().receipts), (books.bank.balances, &books.receipts));
        }
        let done: BTreeSet<u64> = books.receipts.keys().copied().collect();
        let returned = self.returned();
        assert!((&done | &returned).is_superset(&self.acknowledged), "an acknowledged order was lost");
        assert!(done.is_disjoint(&(&returned | &self.too_late)), "an order that came too late took effect");
        assert!(done.is_disjoint(&self.failed), "an order that failed took effect");
        assert_eq!(
            books.bank.balances,
            bank::balances_after(done.iter().map(|&it| self.orders[it as usize]))
        );
        books
    }
}

/// Returns the final books, how many withdrawals were acknowledged, and how many orders were handed back.
fn simulate(seed: u64, plan: Plan) -> (Books, usize, usize) {
    let run = std::panic::catch_unwind(|| {
        let mut world = World::new(seed, plan);
        (0..STEPS).for_each(|_| world.step());
        world.settle();
        let is_withdrawal = |number: &&u64| matches!(world.orders[**number as usize], Order::Withdraw { .. });
        (
            world.check_outcome(),
            world.acknowledged.iter().filter(is_withdrawal).count(),
            world.returned().len(),
        )
    });
    run.unwrap_or_else(|_| panic!("seed {seed} fails"))
}

#[test]
fn replicas_agree_lose_nothing_and_never_overdraw() {
    let withdrawals: usize = (0..100).map(|seed| simulate(seed, Plan::Tokens).1).sum();
    assert!(withdrawals > 300, "only {withdrawals} withdrawals got through");
}

#[test]
fn the_same_holds_across_an_upgrade() {
    let handed_back: usize = (0..60).map(|seed| simulate(seed, Plan::Upgrade).2).sum();
    assert!(handed_back > 30, "only {handed_back} orders were handed back");
}

#[test]
fn the_same_histories_overdraw_without_tokens() {
    assert!((0..10).filter(|&seed| simulate(seed, Plan::NoTokens).0.bank.was_overdrawn).count() >= 5);
}

#[test]
#[ignore = "a longer run; set ABELIAN_FUZZ_SECONDS for a much longer one"]
fn replicas_agree_in_a_long_run() {
    let seeds = for_a_while(20, |seeds| {
        seeds.for_each(|seed| {
            assert!(!simulate(seed, [Plan::Tokens, Plan::Upgrade][seed as usize % 2]).0.bank.was_overdrawn)
        })
    });
    println!("{seeds} histories");
}
