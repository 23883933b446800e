//! A teller is a process with one replica of the bank. It takes a command from each line of its
//! standard input, and answers each with a line.

use std::error::Error;
use std::io::{self, BufRead, BufReader, Write};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::Sender;
use std::{env, thread};

use abelian_nats::async_nats::ConnectOptions;
use abelian_nats::{Call, CallError, Document, Options, Tokens};
use serde::{Deserialize, Serialize};

use super::bank::{Bank, Books, Order};

const SETTINGS: &str = "ABELIAN_TELLER";
/// The file that `abelian verify` proves.
pub const TOKEN_FILE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples/bank/bank.tokens");

pub fn options(document: &str, directory: &Path, with_tokens: bool) -> Result<Options, abelian_nats::Error> {
    let tokens = if with_tokens { Tokens::read(TOKEN_FILE)? } else { Tokens::none() };
    let tokens =
        tokens.operation("deposit", &["account", "amount"]).operation("withdraw", &["account", "amount"]);
    Ok(Options::new(document, directory).tokens(tokens))
}

pub async fn carry_out(
    books: &Document<Books>,
    number: u64,
    order: Order,
) -> Result<(), CallError<abelian_crdts::Error>> {
    let (name, account, amount) = match order {
        Order::Deposit { account, amount } => ("deposit", account, amount),
        Order::Withdraw { account, amount } => ("withdraw", account, amount),
    };
    let call = Call::new(name).with("account", account).with("amount", amount);
    books.call(call, |books| books.carry_out(number, order)).await
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Settings {
    pub servers: Vec<String>,
    pub document: String,
    pub directory: std::path::PathBuf,
    pub with_tokens: bool,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub enum Request {
    Order(u64, Order),
    Sync,
}

#[derive(Debug, Serialize, Deserialize)]
pub enum Answer {
    Done(u64),
    Refused(u64),
    /// The server was away, or others kept coming first. Nothing has changed.
    NotDone(u64),
    Synced(Bank),
    Failed(String),
}

/// If this process was started as a teller, serves until the input ends, and then exits.
pub fn serve_if_teller() {
    let Ok(settings) = env::var(SETTINGS) else { return };
    if let Err(error) = serve(&settings) {
        answer(&Answer::Failed(error.to_string()));
    }
    std::process::exit(0);
}

fn serve(settings: &str) -> Result<(), Box<dyn Error>> {
    let Settings { servers, document, directory, with_tokens } = serde_json::from_str(settings)?;
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(1).enable_all().build()?;
    let client = runtime.block_on(ConnectOptions::new().retry_on_initial_connect().connect(servers))?;
    let options = options(&document, &directory, with_tokens)?.compact_every(Some(1_000));
    let books = runtime.block_on(until_online(|| options.clone().join(client.clone())))?;
    for line in io::stdin().lines() {
        let (request, books) = (serde_json::from_str(&line?)?, books.clone());
        runtime.spawn(async move {
            answer(&handle(&books, request).await.unwrap_or_else(|error| Answer::Failed(error.to_string())));
        });
    }
    Ok(())
}

async fn handle(books: &Document<Books>, request: Request) -> Result<Answer, abelian_nats::Error> {
    use abelian_nats::Error::{Contended, Offline};
    let Request::Order(number, order) = request else {
        until_online(|| books.sync()).await?;
        return Ok(Answer::Synced(books.state().bank));
    };
    Ok(match carry_out(books, number, order).await {
        Ok(()) => Answer::Done(number),
        Err(CallError::Refused(_)) => Answer::Refused(number),
        Err(CallError::InDoubt(outcome)) if outcome.took_effect().await? => Answer::Done(number),
        Err(CallError::InDoubt(_) | CallError::Failed(Offline { .. } | Contended)) => Answer::NotDone(number),
        Err(CallError::Failed(error)) => return Err(error),
    })
}

async fn until_online<R, F: Future<Output = Result<R, abelian_nats::Error>>>(
    attempt: impl Fn() -> F,
) -> Result<R, abelian_nats::Error> {
    loop {
        match attempt().await {
            Err(error @ abelian_nats::Error::Offline { .. }) => eprintln!("teller: {error}"),
            result => return result,
        }
    }
}

fn answer(answer: &Answer) {
    // The first line break ends whatever a test harness has printed. Failure means that the parent is gone.
    let _ = writeln!(io::stdout(), "\n{}", serde_json::json!(answer));
}

/// A teller, as its parent sees it. Dropping it kills the process.
pub struct Teller(Child);

impl Teller {
    /// Runs this program again, with `arguments`. Its answers go to `answers`, marked with `label`.
    pub fn start(
        arguments: &[&str],
        settings: &Settings,
        label: usize,
        answers: Sender<(usize, Answer)>,
    ) -> io::Result<Self> {
        let mut child = (Command::new(env::current_exe()?).args(arguments))
            .env(SETTINGS, serde_json::to_string(settings)?)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let lines = BufReader::new(child.stdout.take().expect("it is piped")).lines().map_while(Result::ok);
        let mut parsed = lines.filter_map(|line| serde_json::from_str(&line).ok());
        thread::spawn(move || parsed.try_for_each(|answer| answers.send((label, answer))));
        Ok(Self(child))
    }

    pub fn ask(&mut self, request: Request) -> io::Result<()> {
        let line = serde_json::to_string(&request)? + "\n";
        self.0.stdin.as_mut().expect("it is piped").write_all(line.as_bytes())
    }
}

impl Drop for Teller {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
