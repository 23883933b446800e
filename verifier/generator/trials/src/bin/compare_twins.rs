//! Times the generated school, bank and auction against their hand-written twins.
//!
//! ```text
//! cargo run --release -p abelian-generator-trials --bin compare_twins
//! ```
//!
//! Each call is issued at one replica, encoded, decoded, and applied at a second. The time is the thread's CPU
//! time, and the least of several rounds in which the two sides take turns.

use std::fmt::Debug;

use abelian_crdts::{Change, Crdt, Replica};
use abelian_examples as twins;
use cpu_time::ThreadTime;
use generated::{auction, bank, school};

mod generated {
    include!(concat!(env!("OUT_DIR"), "/twins.rs"));
}

const ROUNDS: usize = 15;

/// Nanoseconds for each of so many calls, none of which may be refused.
fn time<T: Crdt, E: Debug>(calls: u32, issue: impl Fn(&mut Replica<T>, u32) -> Result<Change<T>, E>) -> f64 {
    let (mut origin, mut peer) = (Replica::new(), Replica::<T>::new());
    let start = ThreadTime::now();
    for number in 0..calls {
        let bytes =
            issue(&mut origin, number).expect("the guards hold").to_bytes().expect("it can be stored");
        peer.receive(&Change::from_bytes(&bytes).expect("it is whole")).expect("it comes in order");
    }
    let elapsed = start.elapsed();
    assert_eq!(origin.state(), peer.state());
    elapsed.as_nanos() as f64 / f64::from(calls)
}

fn row(name: &str, generated: impl Fn() -> f64, twin: impl Fn() -> f64) {
    let best = |(ours, theirs): (f64, f64), _| (ours.min(generated()), theirs.min(twin()));
    let (ours, theirs) = (0..ROUNDS).fold((f64::INFINITY, f64::INFINITY), best);
    println!("{name:<28} {ours:>9.0} {theirs:>9.0} {:>6.2}", ours / theirs);
}

/// A student, a course, and an enrolment in it. With `removes`, each hundredth call removes an empty course,
/// for which both sides scan the enrolments.
fn schools(name: &str, calls: u32, removes: bool) {
    use school::Calls;
    let step = |number: u32| match number % 100 {
        98 if removes => (1, u32::MAX - number),
        99 if removes => (3, u32::MAX - (number - 1)),
        turn => (if turn < 96 { turn % 3 } else { 0 }, number / 100 * 32 + turn / 3),
    };
    let generated = |replica: &mut Replica<school::State>, number| match step(number) {
        (0, key) => replica.add_student(key.into()),
        (1, key) => replica.add_course(key.into()),
        (2, key) => replica.enroll(key.into(), key.into()),
        (_, key) => replica.rem_course(key.into()),
    };
    let twin = |replica: &mut Replica<twins::school::School>, number| match step(number) {
        (0, key) => Ok(replica.update(|school| school.add_student(key))),
        (1, key) => Ok(replica.update(|school| school.add_course(key))),
        (2, key) => replica.try_update(|school| school.enroll(key, key)),
        (_, key) => replica.try_update(|school| school.remove_course(key)),
    };
    row(name, || time(calls, generated), || time(calls, twin));
}

fn banks(calls: u32) {
    use bank::Calls;
    let generated =
        |replica: &mut Replica<bank::State>, number: u32| match (number % 2, i64::from(number / 2 % 3)) {
            (0, account) => replica.deposit(account, 50),
            (_, account) => replica.withdraw(account, 30),
        };
    let twin =
        |replica: &mut Replica<twins::bank::Bank>, number: u32| match (number % 2, number as usize / 2 % 3) {
            (0, account) => twins::bank::deposit(replica, account, 50),
            (_, account) => twins::bank::withdraw(replica, account, 30),
        };
    row("bank", || time(calls, generated), || time(calls, twin));
}

/// Bids, and last the sale to the highest. Each auction is short, and so is run many times.
fn auctions(bids: u32) {
    use auction::Calls;
    let generated = |replica: &mut Replica<auction::State>, number: u32| match i64::from(number) {
        _ if number == bids => replica.close(i64::from(bids - 1), bids.into()),
        bidder => replica.place(bidder, bidder + 1),
    };
    let twin = |replica: &mut Replica<twins::auction::Auction>, number: u32| {
        let bid = |bidder: u32| twins::auction::Bid { bidder, amount: u64::from(bidder) + 1 };
        if number == bids {
            twins::auction::close(replica, bid(bids - 1))
        } else {
            twins::auction::place(replica, bid(number))
        }
    };
    let mean =
        |run: &dyn Fn() -> f64| (0..5_000 / bids).map(|_| run()).sum::<f64>() / f64::from(5_000 / bids);
    row(
        &format!("auction of {bids} bids"),
        || mean(&|| time(bids + 1, generated)),
        || mean(&|| time(bids + 1, twin)),
    );
}

fn main() {
    println!("{:<28} {:>9} {:>9} {:>6}", "ns for each call", "generated", "twin", "ratio");
    schools("school", 30_000, false);
    schools("school, with removals", 10_000, true);
    banks(30_000);
    auctions(20);
    auctions(1_000);
}
