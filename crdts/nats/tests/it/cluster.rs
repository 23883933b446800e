//! 10,000 operations on a three-node cluster, while replica processes and a server are killed.
//!
//! Faults are scheduled by progress and not by the clock, so a slow machine only takes longer.

use std::collections::BTreeSet;
use std::sync::mpsc::{self, Receiver, Sender};
use std::time::{Duration, Instant};

use abelian_nats::async_nats::{self, jetstream};
use tempfile::TempDir;
use tokio::runtime::Runtime;

use crate::bank::{ACCOUNTS, Books, Order, balances_after};
use crate::server::Server;
use crate::teller::{self, Answer, Request, Settings, Teller};

const OPERATIONS: usize = 10_000;
const TELLERS: usize = 4;
/// How many orders each teller works on at once.
const OPEN_ORDERS: usize = 8;
/// A teller is killed and restarted after each so many acknowledged operations.
const KILL_EVERY: usize = 500;
/// While the count is in this range, the server that led the log at its start is down.
const SERVER_DOWN: std::ops::Range<usize> = 2_250..4_250;
/// And in this one the last teller is, for long enough that the log is trimmed past it.
const TELLER_DOWN: std::ops::Range<usize> = 5_250..8_250;
const STALL: Duration = Duration::from_secs(120);

const THIS_TEST: &str = "cluster::ten_thousand_operations_survive_killed_replicas_and_a_killed_server";

#[test]
#[ignore = "needs nats-server"]
fn ten_thousand_operations_survive_killed_replicas_and_a_killed_server() {
    teller::serve_if_teller();
    let mut run = Run::start();
    while run.acknowledged.len() < OPERATIONS {
        run.hand_out_orders();
        if run.take_answer() {
            run.inject_faults();
        }
    }
    run.finish();

    let books = run.newcomer();
    assert!(!books.bank.was_overdrawn);
    for index in 0..TELLERS {
        assert!(run.read_directory(index) == books, "teller {index} has not converged");
    }
    let done: BTreeSet<u64> = books.receipts.keys().copied().collect();
    assert!(done.is_superset(&run.acknowledged), "an acknowledged operation was lost");
    assert!(done.is_disjoint(&run.failed), "an operation that failed took effect");
    assert!(books.receipts.values().all(|count| count.value() == 1), "an operation took effect twice");
    let orders = || done.iter().map(|&number| run.orders[number as usize]);
    assert_eq!(books.bank.balances, balances_after(orders()));
    let withdrawals = orders().filter(|order| matches!(order, Order::Withdraw { .. })).count();
    run.say(&format!(
        "{} took effect, {withdrawals} of them withdrawals; {} were refused",
        done.len(),
        run.refused
    ));
    assert!(withdrawals > 1_000 && run.refused > 100, "the accounts must often be nearly empty");
}

type Labelled = (usize, Answer);

struct Run {
    /// Each teller that is running, with the label of its process and its number of open orders.
    tellers: Vec<Option<(Teller, usize, usize)>>,
    servers: Vec<Server>,
    killed_server: usize,
    processes: usize,
    answers: (Sender<Labelled>, Receiver<Labelled>),
    directory: TempDir,
    runtime: Runtime,
    random: fastrand::Rng,
    started: Instant,
    progressed: Instant,
    orders: Vec<Order>,
    acknowledged: BTreeSet<u64>,
    failed: BTreeSet<u64>,
    refused: usize,
}

impl Run {
    fn start() -> Self {
        let mut run = Self {
            tellers: (0..TELLERS).map(|_| None).collect(),
            servers: Server::cluster().unwrap(),
            killed_server: 0,
            processes: 0,
            answers: mpsc::channel(),
            directory: tempfile::tempdir().unwrap(),
            runtime: Runtime::new().unwrap(),
            random: fastrand::Rng::with_seed(7),
            started: Instant::now(),
            progressed: Instant::now(),
            orders: Vec::new(),
            acknowledged: BTreeSet::new(),
            failed: BTreeSet::new(),
            refused: 0,
        };
        (0..TELLERS).for_each(|index| run.start_teller(index));
        run.sync();
        run.say("all tellers have joined");
        run
    }

    fn say(&self, what: &str) {
        println!(
            "{:5.1} s, {:5} operations: {what}",
            self.started.elapsed().as_secs_f64(),
            self.acknowledged.len()
        );
    }

    fn settings(&self, index: usize) -> Settings {
        let servers = self.servers.iter().map(Server::address).collect();
        let directory = self.directory.path().join(index.to_string());
        Settings { servers, document: "bank".into(), directory, with_tokens: true }
    }

    fn start_teller(&mut self, index: usize) {
        self.processes += 1;
        let arguments = ["--exact", THIS_TEST, "--ignored", "--nocapture"];
        let teller = Teller::start(&arguments, &self.settings(index), self.processes, self.answers.0.clone());
        self.tellers[index] = Some((teller.unwrap(), self.processes, 0));
    }

    /// Also checks, by its journal, that the teller never broke the invariant.
    fn kill_teller(&mut self, index: usize) {
        self.tellers[index] = None;
        assert!(!self.read_directory(index).bank.was_overdrawn);
    }

    /// More is asked for than is paid in, so the balances stay near zero.
    fn hand_out_orders(&mut self) {
        for (teller, _, open) in self.tellers.iter_mut().flatten() {
            for _ in *open..OPEN_ORDERS {
                let account = self.random.usize(..ACCOUNTS);
                let order = match self.random.u8(..4) {
                    0 => Order::Withdraw { account, amount: self.random.u32(1..50) },
                    _ => Order::Deposit { account, amount: self.random.u32(1..10) },
                };
                teller.ask(Request::Order(self.orders.len() as u64, order)).unwrap();
                self.orders.push(order);
            }
            *open = OPEN_ORDERS;
        }
    }

    /// Returns whether the answer acknowledges an operation.
    fn take_answer(&mut self) -> bool {
        let left = STALL.checked_sub(self.progressed.elapsed()).expect("no operation succeeds any more");
        let (label, answer) = self.answers.1.recv_timeout(left).expect("the tellers have stalled");
        if let Some((_, _, open)) =
            self.tellers.iter_mut().flatten().find(|(_, process, _)| *process == label)
        {
            *open -= 1;
        }
        match answer {
            Answer::Done(number) => {
                self.progressed = Instant::now();
                return self.acknowledged.insert(number);
            }
            Answer::Refused(number) | Answer::NotDone(number) => {
                self.refused += usize::from(matches!(answer, Answer::Refused(_)));
                self.failed.insert(number);
            }
            Answer::Synced(bank) => assert!(!bank.was_overdrawn),
            Answer::Failed(error) => panic!("a teller failed: {error}"),
        }
        false
    }

    fn inject_faults(&mut self) {
        let count = self.acknowledged.len();
        if count == SERVER_DOWN.start {
            self.killed_server = self.log_leader();
            self.servers[self.killed_server].kill();
            self.say("killed the server that leads the log");
        } else if count == SERVER_DOWN.end {
            self.servers[self.killed_server].launch().unwrap();
            self.say("restarted the server");
        } else if count == TELLER_DOWN.start {
            self.kill_teller(TELLERS - 1);
        } else if count == TELLER_DOWN.end {
            self.start_teller(TELLERS - 1);
        } else if count.is_multiple_of(KILL_EVERY) {
            let index = self.random.usize(..TELLERS - 1);
            self.kill_teller(index);
            self.start_teller(index);
            self.say(&format!("killed and restarted teller {index}"));
        }
    }

    fn log_leader(&self) -> usize {
        let ask = async {
            let client = async_nats::connect(self.settings(0).servers).await.unwrap();
            loop {
                let log = jetstream::new(client.clone()).get_stream("ABELIAN_LOG_bank").await;
                if let Some(leader) = log.ok().and_then(|log| log.cached_info().cluster.clone()?.leader) {
                    return leader.trim_start_matches('n').parse().unwrap();
                }
                tokio::time::sleep(Duration::from_millis(100)).await;
            }
        };
        self.runtime
            .block_on(async { tokio::time::timeout(STALL, ask).await })
            .expect("the log has no leader")
    }

    fn await_answers(&mut self) {
        while self.tellers.iter().flatten().any(|(_, _, open)| *open > 0) {
            self.take_answer();
        }
    }

    fn sync(&mut self) {
        for (teller, _, open) in self.tellers.iter_mut().flatten() {
            teller.ask(Request::Sync).unwrap();
            *open += 1;
        }
        self.await_answers();
    }

    /// Lets the open orders end, has every teller send and then read, and kills them all.
    fn finish(&mut self) {
        self.await_answers();
        self.sync();
        self.sync();
        (0..TELLERS).for_each(|index| self.tellers[index] = None);
    }

    fn read_directory(&self, index: usize) -> Books {
        let options = teller::options("bank", &self.settings(index).directory, true).unwrap();
        options.read_directory::<Books>().unwrap().unwrap().state().clone()
    }

    /// The state of a new replica, which joins through the server that was killed, from a snapshot.
    fn newcomer(&self) -> Books {
        self.runtime.block_on(async {
            let client = async_nats::connect(self.servers[self.killed_server].address()).await.unwrap();
            let options = teller::options("bank", &self.settings(TELLERS).directory, true).unwrap();
            let books = options.timeout(STALL).join::<Books>(client.clone()).await.unwrap().state();
            let log = jetstream::new(client).get_stream("ABELIAN_LOG_bank").await.unwrap();
            assert_eq!(log.cached_info().config.num_replicas, 3);
            assert!(
                log.cached_info().state.first_sequence > OPERATIONS as u64 / 2,
                "the log was not trimmed"
            );
            books
        })
    }
}
