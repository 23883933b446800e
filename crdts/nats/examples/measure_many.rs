//! Measures what many documents cost one process, on Linux: `measure_many [hosted|alone] [DOCUMENTS]`.

#[path = "bank/server.rs"]
mod server;

use std::error::Error;
use std::time::{Duration, Instant};
use std::{env, fs};

use abelian_crdts::GCounter;
use abelian_nats::{Document, Options, async_nats};
use futures_util::{StreamExt, TryStreamExt, stream};

const JOINS_AT_ONCE: usize = 64;
const PHASE: Duration = Duration::from_secs(10);
const UPDATES_PER_SECOND: u32 = 10;

#[tokio::main]
async fn main() -> Result<(), Box<dyn Error>> {
    let is_hosted = env::args().nth(1).is_none_or(|mode| mode == "hosted");
    let count: usize = env::args().nth(2).map_or(Ok(10_000), |count| count.parse())?;
    let (server, directory) = (server::Server::start("")?, tempfile::tempdir()?);
    let client = async_nats::connect(server.address()).await?;
    let host = Options::new("tenants", directory.path().join("host")).host(client.clone()).await?;
    let join = |index: usize| {
        let name = index.to_string();
        let options =
            if is_hosted { host.options(&name) } else { Options::new(&name, directory.path().join(&name)) };
        options.join::<GCounter>(client.clone())
    };
    let start = Instant::now();
    let documents: Vec<Document<_>> =
        stream::iter(0..count).map(join).buffered(JOINS_AT_ONCE).try_collect().await?;
    println!(
        "nats-server {}: founded {count} documents in {:.1?}",
        client.server_info().version,
        start.elapsed()
    );
    println!("threads: {}", fs::read_dir("/proc/self/task")?.count());
    println!("descriptors: {}", fs::read_dir("/proc/self/fd")?.count());
    println!(
        "{}",
        fs::read_to_string("/proc/self/status")?.lines().find(|it| it.starts_with("VmRSS")).unwrap_or("")
    );

    for updates in [0, UPDATES_PER_SECOND * PHASE.as_secs() as u32] {
        let (start, used) = (Instant::now(), processor_time()?);
        for _ in 0..updates {
            documents[fastrand::usize(..count)].try_update(|counter| counter.increment(1)).await?;
            tokio::time::sleep(PHASE / updates).await;
        }
        tokio::time::sleep(PHASE.saturating_sub(start.elapsed())).await;
        let share = (processor_time()? - used).div_duration_f64(start.elapsed());
        println!("{updates} updates in {PHASE:?}: {:.1}% of a core", 100.0 * share);
    }
    Ok(())
}

/// User and system time, which the kernel gives in hundredths of a second.
fn processor_time() -> Result<Duration, Box<dyn Error>> {
    let stat = fs::read_to_string("/proc/self/stat")?;
    let ticks: Result<u64, _> = stat.split(' ').skip(13).take(2).map(str::parse::<u64>).sum();
    Ok(Duration::from_millis(10 * ticks?))
}
