//! Prints what restarts, many authors and a long log cost, and what a durable replica does.

use std::time::Instant;

use abelian_benches::measure::{best_of, heap_of, time_each};
use abelian_crdts::{AddWinsSet, Change, Crdt, DurableReplica, Encoder, LwwRegister, Map, Replica, Version};

type Set = AddWinsSet<u64>;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Task {
    title: LwwRegister<String>,
    estimate: LwwRegister<u64>,
}

fn row(name: &str, value: f64, unit: &str) {
    println!("{name:62} {value:>10.1} {unit}");
}

/// One change from each of so many identities, each of which loads the save of the one before.
fn restarts(count: usize) -> Vec<Change<Set>> {
    let mut replica = Replica::<Set>::new();
    let restart = |_| {
        replica = replica.save().and_then(|bytes| Replica::load(&bytes)).expect("a set can be saved");
        replica.update(|set| set.insert(0))
    };
    (0..count).map(restart).collect()
}

fn receiver<T: Crdt>(changes: &[Change<T>]) -> Replica<T> {
    let mut replica = Replica::new();
    changes.iter().for_each(|change| drop(replica.receive(change).expect("the change is valid")));
    replica
}

fn authors(count: usize) {
    let changes = restarts(count);
    let last = changes[count - 1].to_bytes().expect("a change can be encoded");
    row(&format!("{count} identities: the last change"), last.len() as f64, "bytes");
    row("  a peer's heap, for each", heap_of(|| receiver(&changes)) / count as f64, "bytes");
    let peer = receiver(&changes);
    let [time] = best_of(7, [&|| time_each(count, || peer.changes_since(&Version::default()))]);
    row("  changes_since, for each", time, "ns");
}

/// `data` is the size of what the application gave.
fn writes<T: Crdt>(name: &str, data: f64, mut write: impl FnMut(&mut Replica<T>) -> Change<T>) {
    const COUNT: usize = 100_000;
    let mut author = Replica::new();
    let changes: Vec<_> = (0..COUNT).map(|_| write(&mut author)).collect();
    let compacted = || {
        let mut replica = receiver(&changes);
        replica.compact();
        replica
    };
    row(
        &format!("{name}: the log's heap"),
        (heap_of(|| receiver(&changes)) - heap_of(compacted)) / COUNT as f64,
        "bytes",
    );
    let answer = author.changes_since(&Version::default()).and_then(|answer| answer.to_bytes());
    let (mut encoder, beyond_data) = (Encoder::new(), |bytes| bytes as f64 / COUNT as f64 - data);
    row("  in a catch-up, beyond its data", beyond_data(answer.expect("it can be encoded").len()), "bytes");
    let sent = changes.iter().map(|change| encoder.encode(change).expect("it can be encoded").len());
    row("  on a connection, beyond its data", beyond_data(sent.sum()), "bytes");
}

/// These are wall-clock times, as most of a write is waiting for the disk.
fn durable(size: u64) -> Result<(), Box<dyn std::error::Error>> {
    const WRITES: u64 = 1_000;
    let folder = tempfile::tempdir()?;
    let path = folder.path().join("replica");
    let mut replica = DurableReplica::<Set>::open(&path)?;
    let _ = replica.update(|set| set.extend(0..size))?;
    replica.compact()?;
    let start = Instant::now();
    (0..WRITES).try_for_each(|element| replica.update(|set| set.insert(size + element)).map(drop))?;
    row(
        &format!("a durable set of {size}: an insert"),
        start.elapsed().as_secs_f64() * 1e6 / WRITES as f64,
        "µs",
    );
    drop(replica);
    let start = Instant::now();
    let _opened = DurableReplica::<Set>::open(&path)?;
    row("  opening it", start.elapsed().as_secs_f64() * 1e3, "ms");
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    [1_000, 10_000].into_iter().for_each(authors);
    // These numbers take 9 bytes, and the keys 3.
    let mut random = fastrand::Rng::with_seed(1);
    let mut number = move || random.u64(1 << 56..1 << 63);
    writes::<Set>("an insert into a set", 9.0, |replica| replica.update(|set| set.insert(number())));
    writes::<LwwRegister<u64>>("a write to a register", 9.0, |replica| replica.update(|it| it.set(number())));
    writes::<Map<u64, Task>>("a write to a field of a struct in a map", 12.0, |replica| {
        replica.update(|tasks| tasks.update(20_000 + number() % 10_000, |task| task.estimate().set(number())))
    });
    // Keys take 5 bytes, and titles 10 to 30. The clock moves on by up to ten seconds.
    let (mut random, mut now) = (fastrand::Rng::with_seed(2), 1 << 50);
    writes::<Map<u64, Task>>("mixed writes, seconds apart", 5.0 + (9.0 + 20.0) / 2.0, |replica| {
        now += random.u64(..10_000_000);
        replica.set_clock(move || now);
        let key = (1 << 28) + random.u64(..1_000).wrapping_mul(0x9e37_79b9) % (1 << 34);
        let title = (0..random.usize(9..30)).map(|_| random.alphanumeric()).collect();
        replica.update(|tasks| {
            tasks.update(key, |task| {
                if random.bool() { task.title().set(title) } else { task.estimate().set(number()) }
            })
        })
    });
    [1_000, 1_000_000].into_iter().try_for_each(durable)
}
