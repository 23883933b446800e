//! Replication and tokens for Abelian over NATS JetStream.
//!
//! A [`Document`] is one replica of a CRDT, or of an application that `abelian verify` has proved.
//! It provides what the proof assumes: each change is applied once and in causal order, and
//! operations whose [`Tokens`] conflict are never concurrent.
//!
//! ```no_run
//! use abelian_crdts::{Error as Refusal, PnCounter};
//! use abelian_nats::{Call, Document, Options, Tokens, async_nats};
//!
//! # async fn example() -> Result<(), Box<dyn std::error::Error>> {
//! let client = async_nats::connect("127.0.0.1:4222").await?;
//! let tokens = Tokens::parse("token sell selling\nselling conflicts selling")?
//!     .operation("restock", &[])
//!     .operation("sell", &[]);
//! let stock: Document<PnCounter> = Options::new("stock", "data/stock").tokens(tokens).join(client).await?;
//!
//! // No token: applied at once, also offline, and on disk when this returns.
//! stock.call(Call::new("restock"), |stock| stock.increment(10)).await?;
//!
//! // A token: takes effect only on a state that has every earlier sale.
//! stock.call(Call::new("sell"), |stock| match stock.value() {
//!     1.. => stock.decrement(1),
//!     _ => Err(Refusal::invalid("sold out")),
//! }).await?;
//! # Ok(())
//! # }
//! ```
//!
//! Start at [`Options`]. The manual's page `docs/nats.md` gives the guarantees and the limits,
//! `docs/nats-operations.md` what the server needs, and `docs/nats-protocol.md` the stored formats.

#![forbid(unsafe_code)]

mod document;
mod error;
mod options;
mod problem;
mod protocol;
mod returned;
mod runtime;
mod session;
mod tokens;
mod undo;
mod watch;

/// The NATS client, in the version that [`Options::join`] takes. Only its `Client` appears in this crate.
pub use async_nats;
pub use document::Document;
pub use error::{CallError, Error};
pub use options::{Host, Options};
pub use problem::Problem;
pub use returned::Returned;
pub use tokens::{Argument, Call, Tokens};
pub use undo::UndoStack;
pub use watch::{Changes, Diffs, Outcome, Status};
