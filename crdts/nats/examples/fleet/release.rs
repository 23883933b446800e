//! All that differs between releases. `released.rs` takes the place of this file in the older build.

use abelian_crdts::{Crdt, GCounter, Map};
use abelian_nats::{Call, Document, Error, Options};

use crate::hotel::{FIRST_TOKENS, declare};

/// The bytes of a message or a replica, in the format `1`, in `json`, or else in the default.
macro_rules! encode {
    ($format:expr, $value:expr) => {
        encode!($format, $value, to_bytes, to_bytes_in)
    };
    ($format:expr, $value:expr, $by_default:ident, $on_request:ident) => {
        match $format {
            "1" => $value.$on_request(abelian_crdts::Format::V1)?,
            "json" => serde_json::to_vec(&$value)?,
            _ => $value.$by_default()?,
        }
    };
}

pub(crate) use encode;

pub fn configure(options: Options, format: &str) -> Options {
    if format == "2" { options.format(abelian_crdts::Format::V2) } else { options }
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Hotel {
    pub rooms: Map<usize, GCounter>,
    pub receipts: Map<String, GCounter>,
    pub inspections: GCounter,
}

/// Version 2 has a new field and operation, another token for bookings, and a first one for ratings.
pub fn configure_hotel(options: Options) -> Result<Options, Error> {
    let file = "token book desk  token rate rating  token inspect round  desk conflicts desk  round conflicts rating";
    let tokens = declare(file)?.operation("inspect", &[]);
    Ok(options.version(2).tokens(tokens).upgrades_from(declare(FIRST_TOKENS)?))
}

/// `upgrade` switches the document and uses the new field. `audit` prints the receipts, and what was returned.
pub async fn administer(command: &str, hotel: &Document<Hotel>) -> crate::Outcome {
    if command == "upgrade" {
        hotel.upgrade().await?;
        return Ok(hotel.call(Call::new("inspect"), |hotel| hotel.inspections().increment(1)).await?);
    }
    hotel.sync().await?;
    let Hotel { rooms, receipts, inspections } = hotel.state();
    if rooms.values().chain(receipts.values()).chain([&inspections]).any(|count| count.value() != 1) {
        return Err("a room was booked twice, a call took effect twice, or the new field was lost".into());
    }
    receipts.keys().for_each(|receipt| println!("done {receipt}"));
    hotel.returned()?.iter().for_each(|returned| println!("returned {:?}", returned.change()));
    Ok(())
}
