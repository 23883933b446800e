//! Example applications: specs, tokens and Rust twins.
