//! What `release.rs` is for release 0.1.0, which has one format.

use abelian_crdts::{Crdt, GCounter, Map};
use abelian_nats::{Document, Error, Options};

use crate::hotel::{FIRST_TOKENS, declare};

macro_rules! encode {
    ($format:expr, $value:expr) => {
        encode!($format, $value, to_bytes, to_bytes_in)
    };
    ($format:expr, $value:expr, $by_default:ident, $on_request:ident) => {
        if $format == "json" { serde_json::to_vec(&$value)? } else { $value.$by_default()? }
    };
}

pub(crate) use encode;

pub fn configure(options: Options, _format: &str) -> Options {
    options
}

#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Hotel {
    pub rooms: Map<usize, GCounter>,
    pub receipts: Map<String, GCounter>,
}

pub fn configure_hotel(options: Options) -> Result<Options, Error> {
    Ok(options.tokens(declare(FIRST_TOKENS)?))
}

pub async fn administer(_command: &str, _hotel: &Document<Hotel>) -> crate::Outcome {
    Err(crate::USAGE.into())
}
