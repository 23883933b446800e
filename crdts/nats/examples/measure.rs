//! Measures throughput and latency, with and without tokens, on servers that it starts on loopback.
//!
//! ```text
//! cargo run --release -p abelian-nats --example measure
//! ```

#[path = "bank/server.rs"]
mod server;

use std::error::Error;
use std::fs::File;
use std::io::Write;
use std::time::{Duration, Instant};

use abelian_crdts::{Map, PnCounter};
use abelian_nats::{Call, Document, Options, Tokens, async_nats};
use futures_util::future::try_join_all;
use server::Server;

type Result<T> = std::result::Result<T, Box<dyn Error>>;
type Accounts = Document<Map<usize, PnCounter>>;

const REPLICAS: usize = 3;
const PERIOD: Duration = Duration::from_secs(3);

#[derive(Clone, Copy, PartialEq)]
enum Work {
    Deposit,
    /// The same, timed until another replica has applied it.
    DepositSeen,
    WithdrawFromOwn,
    WithdrawFromShared,
}

/// A name, the work, and the number of callers, which are spread over the replicas.
const CASES: [(&str, Work, usize); 6] = [
    ("no tokens", Work::Deposit, 1),
    ("no tokens, until another replica has it", Work::DepositSeen, 1),
    ("no tokens", Work::Deposit, 96),
    ("tokens", Work::WithdrawFromOwn, 1),
    ("tokens, an account for each caller", Work::WithdrawFromOwn, 96),
    ("tokens, all on one account", Work::WithdrawFromShared, 3),
];

#[tokio::main]
async fn main() -> Result<()> {
    println!("Appending to a file and syncing it takes {:.2} ms here (median).\n", sync_time()?);
    println!("| servers | operation | callers | operations/s | median, ms | 99th percentile, ms |");
    println!("|--:|---|--:|--:|--:|--:|");
    measure_all(&[Server::start("")?]).await?;
    measure_all(&Server::cluster()?).await
}

async fn measure_all(servers: &[Server]) -> Result<()> {
    for (index, (name, work, callers)) in CASES.into_iter().enumerate() {
        let directory = tempfile::tempdir()?;
        let mut replicas = Vec::new();
        for replica in 0..REPLICAS {
            let tokens = Tokens::parse("argtoken withdraw account debit\ndebit conflicts debit")?
                .operation("deposit", &["account"])
                .operation("withdraw", &["account"]);
            let options = Options::new(index.to_string(), directory.path().join(replica.to_string()));
            let client = async_nats::connect(servers[replica % servers.len()].address()).await?;
            replicas.push(options.tokens(tokens).timeout(Duration::from_secs(60)).join(client).await?);
        }
        let (rate, latencies) = measure(&replicas, work, callers).await?;
        let [median, slow] = [50, 99].map(|percent| percentile(latencies.clone(), percent));
        println!("| {} | {name} | {callers} | {rate:.0} | {median:.2} | {slow:.2} |", servers.len());
    }
    Ok(())
}

/// The rate counts the time until every replica has applied every operation.
async fn measure(replicas: &[Accounts], work: Work, callers: usize) -> Result<(f64, Vec<Duration>)> {
    let start = Instant::now();
    let tasks = (0..callers).map(|caller| {
        let (own, other) = (replicas[caller % REPLICAS].clone(), replicas[(caller + 1) % REPLICAS].clone());
        tokio::spawn(
            async move { keep_calling(&own, &other, work, caller).await.map_err(|it| it.to_string()) },
        )
    });
    let latencies =
        try_join_all(tasks).await?.into_iter().collect::<std::result::Result<Vec<_>, _>>()?.concat();
    for _ in 0..2 {
        try_join_all(replicas.iter().map(Document::sync)).await?;
    }
    let rate = latencies.len() as f64 / start.elapsed().as_secs_f64();
    for replica in replicas {
        let applied: i128 = replica.state().values().map(PnCounter::value).sum();
        assert_eq!(applied.unsigned_abs(), latencies.len() as u128);
    }
    Ok((rate, latencies))
}

async fn keep_calling(own: &Accounts, other: &Accounts, work: Work, caller: usize) -> Result<Vec<Duration>> {
    let account = if work == Work::WithdrawFromShared { 0 } else { caller };
    let (end, mut latencies) = (Instant::now() + PERIOD, Vec::new());
    while Instant::now() < end {
        let start = Instant::now();
        if let Work::Deposit | Work::DepositSeen = work {
            let call = Call::new("deposit").with("account", account);
            own.call(call, |accounts| accounts.update(account, |balance| balance.increment(1))).await?;
        } else {
            let call = Call::new("withdraw").with("account", account);
            own.call(call, |accounts| accounts.update(account, |balance| balance.decrement(1))).await?;
        }
        if work == Work::DepositSeen {
            let made = Some(latencies.len() as i128 + 1);
            other.wait_for(|accounts| accounts.get(&account).map(PnCounter::value) == made).await?;
        }
        latencies.push(start.elapsed());
    }
    Ok(latencies)
}

/// Every operation waits for one sync, so this is the floor under all latencies.
fn sync_time() -> Result<f64> {
    let mut file: File = tempfile::tempfile()?;
    let time = |_| {
        let start = Instant::now();
        file.write_all(&[0; 100]).and_then(|()| file.sync_data()).map(|()| start.elapsed())
    };
    Ok(percentile((0..200).map(time).collect::<std::io::Result<_>>()?, 50))
}

/// In milliseconds.
fn percentile(mut times: Vec<Duration>, percent: usize) -> f64 {
    times.sort();
    times[times.len() * percent / 100].as_secs_f64() * 1e3
}
