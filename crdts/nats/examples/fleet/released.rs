//! What `release.rs` is for release 0.1.0, which has one format.

use abelian_nats::Options;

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
