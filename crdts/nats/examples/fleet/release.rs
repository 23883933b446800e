//! All that differs between releases. `released.rs` takes the place of this file in the older build.

use abelian_nats::Options;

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
