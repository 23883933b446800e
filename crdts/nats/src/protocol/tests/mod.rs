//! The protocol's tests, which need no server and no disk, and what they share.

#[path = "../../../examples/bank/bank.rs"]
mod bank;
mod formats;
mod recovery;
mod simulation;
mod upgrade;
mod verdicts;
mod versions;

use std::path::Path;
use std::{env, fs};

use abelian_crdts::{Crdt, Format, GCounter};
use bytes::Bytes;

use self::bank::{Books, Order};
use super::{
    CallRecord, Engine, FileStamp, Holds, Identity, JournalFile, RequestId, Side, StoredImage, Upgrade,
    Verdict,
};
use crate::{Error, Problem};

/// Both ends of one conflict, as a token that conflicts with itself gives.
pub(crate) fn lock_on(key: &str) -> Holds {
    let mut holds = Holds::default();
    holds.insert(key.as_bytes(), Side::Left);
    holds.insert(key.as_bytes(), Side::Right);
    holds
}

/// Compares with a file in tests/golden. `ABELIAN_BLESS=1` writes files that are missing, never others.
pub(crate) fn check_golden(name: &str, actual: &[u8]) {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/golden").join(name);
    if env::var_os("ABELIAN_BLESS").is_some() && !path.exists() {
        fs::write(&path, actual).unwrap();
    }
    assert!(fs::read(&path).unwrap() == actual, "{name} has changed, and the format is frozen");
}

fn identity() -> Identity {
    Identity {
        name: "bank".into(),
        version: 1,
        tokens: 1,
        named_tokens: None,
        schema: Some("books".into()),
        format: Format::V1,
    }
}

/// The program whose tokens have the fingerprint of its version.
fn program(version: u32) -> Identity {
    Identity { version, tokens: version.into(), ..identity() }
}

fn upgrade_to(version: u32, drained: &[&str]) -> Upgrade {
    Upgrade {
        version,
        tokens: version.into(),
        drained: drained.iter().map(|&name| name.to_owned()).collect(),
    }
}

fn call_of(operation: &str, number: u64) -> CallRecord {
    CallRecord { operation: operation.into(), arguments: Vec::new(), memo: number.to_le_bytes().into() }
}

/// Damage is an error here, and not a reason to look for another snapshot.
fn install<T: Crdt>(engine: &mut Engine<T>, snapshot: &[u8]) -> Result<(), Error> {
    let damaged = || Error::incompatible("the snapshot is damaged");
    let stored = StoredImage::open(snapshot)?.ok_or_else(damaged)?;
    engine.install(stored.decode(engine.identity())?.ok_or_else(damaged)?)
}

/// A journal file in memory.
#[derive(Clone, Default)]
struct Disk {
    bytes: Vec<u8>,
    synced: usize,
    inode: u64,
}

impl Disk {
    fn stamp(&self) -> FileStamp {
        FileStamp { inode: self.inode, created_nanos: 0 }
    }
}

/// A replica, with the test in the place of the runtime.
struct Node {
    engine: Engine<Books>,
    disk: Disk,
    verdicts: Vec<(RequestId, Verdict)>,
    problems: Vec<Problem>,
}

impl Node {
    fn new(seed: u64) -> Self {
        Self::founding(identity(), seed, None)
    }

    fn founding(identity: Identity, seed: u64, state: Option<Bytes>) -> Self {
        let mut engine = Engine::create(identity, seed);
        engine.found(state);
        Self::with(engine, Disk::default())
    }

    fn with(engine: Engine<Books>, disk: Disk) -> Self {
        Self { engine, disk, verdicts: Vec::new(), problems: Vec::new() }
    }

    fn joined(seed: u64, log: &mut Vec<Bytes>) -> Self {
        let mut node = Self::new(seed);
        node.read(log).unwrap();
        node.exchange(log);
        node
    }

    fn recover(seed: u64, disk: Disk) -> Result<Self, Error> {
        Self::recover_as(identity(), seed, disk)
    }

    fn recover_as(identity: Identity, seed: u64, disk: Disk) -> Result<Self, Error> {
        let mut node = Self::with(Engine::recover(identity, seed, &disk.bytes, disk.stamp())?, disk);
        node.take_events();
        Ok(node)
    }

    /// Writes a batch. Returns its ticket, with which the caller may `sync`, or else crash.
    fn write(&mut self) -> Option<u64> {
        let batch = self.engine.take_batch();
        let ticket = batch.ticket;
        if batch.starts_file() {
            self.disk = Disk { inode: self.disk.inode + 1, ..Disk::default() };
            self.disk.bytes.extend(self.file().encode(batch).unwrap());
            self.disk.synced = self.disk.bytes.len();
        } else {
            self.disk.bytes.extend(self.file().encode(batch).unwrap());
        }
        ticket
    }

    fn sync(&mut self, ticket: u64) {
        self.disk.synced = self.disk.bytes.len();
        self.disk.bytes.extend(self.file().synced());
        self.engine.durable(ticket);
    }

    fn flush(&mut self) -> u64 {
        self.engine.draw_ticket();
        let ticket = self.write().unwrap();
        self.sync(ticket);
        ticket
    }

    fn file(&self) -> JournalFile {
        JournalFile::new(self.disk.inode, self.disk.stamp())
    }

    /// All that is due to be sent.
    fn outgoing(&mut self) -> Vec<Bytes> {
        self.flush();
        std::iter::from_fn(|| self.engine.dispatch()).map(|(_, entry)| entry).collect()
    }

    fn read(&mut self, log: &[Bytes]) -> Result<(), Error> {
        let unread = &log[self.engine.position() as usize..];
        let result = unread.iter().try_for_each(|message| self.engine.read(message.clone()));
        self.take_events();
        result
    }

    fn exchange(&mut self, log: &mut Vec<Bytes>) {
        log.extend(self.outgoing());
        self.read(log).unwrap();
    }

    fn snapshot(&self) -> Bytes {
        self.engine.image().encode().unwrap()
    }

    fn install(&mut self, snapshot: &[u8]) -> Result<(), Error> {
        let result = install(&mut self.engine, snapshot);
        self.take_events();
        result
    }

    fn take_events(&mut self) {
        let events = self.engine.take_events();
        self.verdicts.extend(events.verdicts);
        self.problems.extend(events.problems);
    }

    fn deposit(&mut self, account: usize, amount: u32) {
        self.engine.update(|books| books.carry_out(0, Order::Deposit { account, amount })).unwrap();
    }

    fn withdraw(&mut self, account: usize, amount: u32) -> RequestId {
        let order = Order::Withdraw { account, amount };
        self.engine.claim(&lock_on(&account.to_string()), |books| books.carry_out(0, order)).unwrap().1
    }

    fn verdict(&self, request: RequestId) -> Option<Verdict> {
        self.verdicts.iter().find(|(decided, _)| *decided == request).map(|(_, verdict)| *verdict)
    }

    fn books(&self) -> Books {
        self.engine.snapshot().state().clone()
    }

    fn balances(&self) -> [i64; 3] {
        self.books().bank.balances
    }
}

/// Two replicas that have both read a log in which accounts 0 and 1 hold 100.
fn funded_pair() -> (Vec<Bytes>, Node, Node) {
    let mut log = Vec::new();
    let mut first = Node::joined(1, &mut log);
    first.deposit(0, 100);
    first.deposit(1, 100);
    first.exchange(&mut log);
    let second = Node::joined(2, &mut log);
    (log, first, second)
}

/// Runs `test` on one further range of seeds, or on range after range for `ABELIAN_FUZZ_SECONDS`.
/// Returns the number of seeds.
fn for_a_while(step: u64, test: impl Fn(std::ops::Range<u64>)) -> u64 {
    let seconds = env::var("ABELIAN_FUZZ_SECONDS").map_or(0, |seconds| seconds.parse().unwrap());
    let (start, mut done) = (std::time::Instant::now(), 0);
    while done == 0 || start.elapsed().as_secs() < seconds {
        test(1_000_000 + done..1_000_000 + done + step);
        done += step;
    }
    done
}
