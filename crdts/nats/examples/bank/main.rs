//! The bank as three processes on a real `nats-server`, first without its tokens and then with them.
//!
//! ```text
//! cargo run -p abelian-nats --example bank
//! ```
//!
//! In each round an account holds 100, and all three tellers try to withdraw 60 at the same moment.

mod bank;
mod server;
mod teller;

use std::error::Error;
use std::process::ExitCode;
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use bank::{Bank, Order};
use server::Server;
use teller::{Answer, Request, Settings, Teller};

type Result<T> = std::result::Result<T, Box<dyn Error>>;

const TELLERS: usize = 3;
const ROUNDS: u64 = 100;

fn main() -> ExitCode {
    teller::serve_if_teller();
    match demonstrate() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn demonstrate() -> Result<()> {
    let server = Server::start("")?;
    println!("nats-server listens on {}.", server.address());
    println!("In each round an account holds 100, and {TELLERS} processes each try to withdraw 60.");

    println!("\nWithout tokens:");
    if !overdraws(&server, false)? {
        return Err("the withdrawals never ran concurrently".into());
    }
    println!("  The account is overdrawn, as `abelian verify examples/bank/bank.mlw` predicts.");

    println!("\nWith examples/bank/bank.tokens:");
    if overdraws(&server, true)? {
        return Err("the tokens did not protect the account".into());
    }
    println!("  In {ROUNDS} rounds, no replica ever overdrew the account.");
    Ok(())
}

/// Plays rounds until the account is overdrawn, and says whether it came to that.
fn overdraws(server: &Server, with_tokens: bool) -> Result<bool> {
    let directory = tempfile::tempdir()?;
    let mut branch = Branch::open(server, directory.path(), with_tokens)?;
    let mut balance = 0;
    for round in 1..=ROUNDS {
        branch.order(1, Order::Deposit { account: 0, amount: u32::try_from(100 - balance)? })?;
        branch.sync()?;
        let paid = branch.order(TELLERS, Order::Withdraw { account: 0, amount: 60 })?;
        let banks = branch.sync()?;
        let balances: Vec<i64> = banks.iter().map(|bank| bank.balances[0]).collect();
        let overdrawn = banks.iter().any(|bank| bank.was_overdrawn);
        if round <= 3 || overdrawn {
            println!(
                "  round {round}: {paid} paid, {} refused; the replicas hold {balances:?}",
                TELLERS - paid
            );
        }
        if overdrawn {
            return Ok(true);
        }
        balance = balances[0];
    }
    Ok(false)
}

/// The tellers of one document.
struct Branch {
    tellers: Vec<Teller>,
    answers: Receiver<(usize, Answer)>,
    orders: u64,
}

impl Branch {
    fn open(server: &Server, directory: &std::path::Path, with_tokens: bool) -> Result<Self> {
        let (sender, answers) = mpsc::channel();
        let document = if with_tokens { "bank" } else { "bank-without-tokens" };
        let start = |index: usize| {
            let (servers, directory) = (vec![server.address()], directory.join(index.to_string()));
            let settings = Settings { servers, document: document.into(), directory, with_tokens };
            Teller::start(&[], &settings, index, sender.clone())
        };
        Ok(Self { tellers: (0..TELLERS).map(start).collect::<std::io::Result<_>>()?, answers, orders: 0 })
    }

    /// Gives `order` to the first `tellers` tellers at once, and returns how many carried it out.
    fn order(&mut self, tellers: usize, order: Order) -> Result<usize> {
        for teller in &mut self.tellers[..tellers] {
            self.orders += 1;
            teller.ask(Request::Order(self.orders, order))?;
        }
        Ok(self.collect(tellers)?.iter().filter(|answer| matches!(answer, Answer::Done(_))).count())
    }

    /// Has every teller send its changes, and then read those of the others.
    fn sync(&mut self) -> Result<Vec<Bank>> {
        let mut answers = Vec::new();
        for _ in 0..2 {
            self.tellers.iter_mut().try_for_each(|teller| teller.ask(Request::Sync))?;
            answers = self.collect(TELLERS)?;
        }
        let bank = |answer| if let Answer::Synced(bank) = answer { Some(bank) } else { None };
        Ok(answers.into_iter().filter_map(bank).collect())
    }

    fn collect(&self, count: usize) -> Result<Vec<Answer>> {
        let next = |_| match self.answers.recv_timeout(Duration::from_secs(60))? {
            (teller, Answer::Failed(error)) => Err(format!("teller {teller}: {error}").into()),
            (_, answer) => Ok(answer),
        };
        (0..count).map(next).collect()
    }
}
