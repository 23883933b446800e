//! One replica of a fleet that is being upgraded. `scripts/check-upgrade` builds this program against
//! the released library too, and has the two exchange files, messages and a NATS document.

mod hotel;
mod release;

use std::error::Error;
use std::io::{self, Read, Write};
use std::{env, fs};

use abelian_crdts::{AddWinsSet, CatchUp, Change, Crdt, LwwRegister, Map, PnCounter, Replica, Version};
use abelian_nats::{Document, Options, async_nats};
use release::encode;

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
struct Shop {
    words: AddWinsSet<String>,
    letters: Map<char, PnCounter>,
    last: LwwRegister<(String, usize)>,
}

type Outcome = Result<(), Box<dyn Error>>;

const USAGE: &str = "usage: fleet FORMAT write FILE ID WORD | (receive | ask | answer | take | show) FILE \
                     | (nats | nats-offline) ADDRESS DIRECTORY WORD \
                     | hotel (work | offline | upgrade | audit) ADDRESS DIRECTORY";

fn add(shop: &mut ShopEdit<'_>, word: &str) -> Result<(), abelian_crdts::Error> {
    shop.words().insert(word.into());
    shop.last().set((word.into(), word.len()));
    word.chars().try_for_each(|letter| shop.letters().update(letter, |count| count.increment(1)))
}

/// The words, once they are seen to agree with the rest of the state.
fn show(shop: &Shop) -> Outcome {
    let words: Vec<&str> = shop.words.iter().map(String::as_str).collect();
    let letters: i128 = shop.letters.values().map(PnCounter::value).sum();
    if letters != words.concat().len() as i128
        || !shop.last.get().is_some_and(|last| shop.words.contains(&last.0))
    {
        return Err(format!("the state is inconsistent: {shop:?}").into());
    }
    Ok(writeln!(io::stdout(), "{}", words.join(" "))?)
}

/// Runs one step on the replica that is saved in `file`. Messages pass through standard input and output.
fn step(format: &str, command: &str, file: &str, arguments: &[&str]) -> Outcome {
    let mut input = Vec::new();
    if ["receive", "answer", "take"].contains(&command) {
        io::stdin().read_to_end(&mut input)?;
    }
    let id = arguments.first().unwrap_or(&"0").parse()?;
    let mut replica: Replica<Shop> = match fs::read(file) {
        Ok(saved) if saved.starts_with(b"{") => serde_json::from_slice(&saved)?,
        Ok(saved) => Replica::resume(id, &saved)?,
        Err(_) => Replica::with_id(id),
    };
    macro_rules! read {
        ($type:ident) => {
            if input.starts_with(b"ABEL") {
                $type::from_bytes(&input)?
            } else {
                serde_json::from_slice(&input)?
            }
        };
    }
    let output = match (command, arguments) {
        ("write", [_, word]) => encode!(format, replica.try_update(|shop| add(shop, word))?),
        ("receive", []) => replica.receive(&read!(Change)).map(|_| Vec::new())?,
        ("ask", []) => encode!(format, replica.version()),
        ("answer", []) => encode!(format, replica.changes_since(&read!(Version))?),
        ("take", []) => replica.catch_up(&read!(CatchUp)).map(|_| Vec::new())?,
        ("show", []) => return show(replica.state()),
        _ => return Err(USAGE.into()),
    };
    if ["write", "receive", "take"].contains(&command) {
        fs::write(file, encode!(format, replica, save, save_in))?;
    }
    Ok(io::stdout().write_all(&output)?)
}

/// Joins, adds a word, and syncs unless offline. After a word that ends in `!`, it trims the log.
async fn on_nats(format: &str, is_online: bool, [address, directory, word]: [&str; 3]) -> Outcome {
    let client = async_nats::ConnectOptions::new();
    let client = if is_online { client } else { client.retry_on_initial_connect() }.connect(address).await?;
    let options = release::configure(Options::new("shop", directory), format);
    let shop: Document<Shop> = options.join(client).await?;
    shop.try_update(|shop| add(shop, word)).await?;
    if is_online {
        shop.sync().await?;
    }
    if word.ends_with('!') {
        shop.compact().await?;
    }
    show(&shop.state())?;
    shop.close().await;
    Ok(())
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Outcome {
    let arguments: Vec<String> = env::args().skip(1).collect();
    match arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        [_, "hotel", command, address, directory] => hotel::run(command, address, directory).await,
        [format, command @ ("nats" | "nats-offline"), address, directory, word] => {
            on_nats(format, command == "nats", [address, directory, word]).await
        }
        [format, command, file, ref arguments @ ..] => step(format, command, file, arguments),
        _ => Err(USAGE.into()),
    }
}
