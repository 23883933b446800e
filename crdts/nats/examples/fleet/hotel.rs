//! An application under load while it is upgraded. Its version 1 is built against the released library,
//! and its version 2 against today's; `release` has what differs.

use std::time::Duration;

use abelian_crdts::{Error as Refusal, ReplicaId};
use abelian_nats::{Call, CallError, Document, Options, Tokens, async_nats};

use crate::Outcome;
use crate::release::{self, Hotel, HotelEdit};

/// A replica that nobody stops ends by itself.
const MAX_CALLS: usize = 10_000;

pub const FIRST_TOKENS: &str = "argtoken book room booking  booking conflicts booking";

pub fn declare(file: &str) -> Result<Tokens, abelian_nats::Error> {
    Ok(Tokens::parse(file)?.operation("book", &["room"]).operation("rate", &[]).operation("visit", &[]))
}

/// `work` makes calls, and prints the receipt of each that returned `Ok`. `offline` makes a few without a server.
pub async fn run(command: &str, address: &str, directory: &str) -> Outcome {
    let client = async_nats::ConnectOptions::new();
    let client = if command == "offline" { client.retry_on_initial_connect() } else { client };
    let options = release::configure_hotel(Options::new("hotel", directory).compact_every(Some(200)))?;
    let hotel: Document<Hotel> = options.join(client.connect(address).await?).await?;
    let (operations, calls) = match command {
        "work" => (&["visit", "book", "rate", "book"][..], MAX_CALLS),
        "offline" => (&["visit", "rate"][..], 2),
        _ => return release::administer(command, &hotel).await,
    };
    for operation in operations.iter().cycle().take(calls) {
        let receipt = format!("receipt-{:016x}", ReplicaId::random().get());
        // All replicas go for the same room.
        let room = hotel.state().rooms.len();
        let call =
            if *operation == "book" { Call::new("book").with("room", room) } else { Call::new(operation) };
        let edit = |hotel: &mut HotelEdit<'_>| {
            if *operation == "book" {
                if hotel.rooms.contains_key(&room) {
                    return Err(Refusal::invalid("the room is taken"));
                }
                hotel.rooms().update(room, |guests| guests.increment(1))?;
            }
            hotel.receipts().update(receipt.clone(), |count| count.increment(1))
        };
        match hotel.call(call, edit).await {
            Ok(()) => println!("{receipt}"),
            Err(CallError::Refused(_)) => {}
            Err(CallError::InDoubt(outcome)) => _ = outcome.took_effect().await?,
            Err(CallError::Failed(error)) => return Err(error.into()),
        }
        tokio::time::sleep(Duration::from_millis(2)).await;
    }
    Ok(())
}
