//! Small random specs with token files, for tests. A seed always gives the same spec.
//!
//! A spec has up to three fields, plain or library CRDTs, and up to three operations. Its fields and
//! arguments hold one type, `item`, which [`Items`] chooses. Many specs are wrong, on purpose.
//!
//! ```
//! use abelian_random_specs::Spec;
//!
//! let spec = Spec::new(7);
//! assert!(spec.text().contains("[@state]"));
//! assert_eq!(spec.text(), Spec::new(7).text());
//! ```

mod draft;
mod expressions;
mod fields;
mod formula;
mod generator;
mod goals;
mod graphs;
mod items;
mod operations;
mod preamble;
mod rewrite;
mod statements;
mod tokens;

use abelian_spec::Value;
use fastrand::Rng;

use draft::{Draft, Reading};
use fields::Kind;
pub use goals::ClosedGoal;
pub use items::Items;
pub use tokens::TokenSystem;

/// A random application.
pub struct Spec {
    /// What its type `item` is.
    pub items: Items,
    /// Its operations, in source order.
    pub operations: Vec<Operation>,
    /// Its token file.
    pub tokens: TokenSystem,
    /// A list that holds every valid state. There is none if the spec has tags, replicas or a function
    /// without a body, whether of its own or in a library CRDT.
    pub states: Option<Vec<Value>>,
    /// Whether its `by` clause reads an origin value or makes a choice, which is an error.
    pub starts_apart: bool,
    seed: u64,
    draft: Draft,
}

/// An operation of a [`Spec`].
pub struct Operation {
    /// How many arguments it takes. Each is an item.
    pub arity: usize,
    /// For a `val`, or a body with an `any`, a list that holds every outcome that the contract allows.
    /// It is empty if there is no choice, or if the choice is of a tag or a replica.
    pub outcomes: Vec<Value>,
}

impl Spec {
    /// The specs from this seed on are about a graph, and use `abelian.Reach`.
    pub const FIRST_GRAPH: u64 = 1_000_000_000;

    /// The spec of a seed.
    pub fn new(seed: u64) -> Spec {
        generator::spec(seed)
    }

    /// Whether a body may use an invalid record as the key of a map, or its rank as an index.
    pub fn has_keys_to_check(&self) -> bool {
        let has_keys = |kind: &Kind| matches!(kind, Kind::Table | Kind::Array | Kind::Entries);
        self.items.has_invariant() && self.draft.fields.iter().any(has_keys)
    }

    /// The text of the spec.
    pub fn text(&self) -> String {
        self.draft.text(Reading::AsWritten)
    }

    /// The same spec, with what the language leaves implicit spelt out, for an oracle to run.
    ///
    /// Its `item` has no invariant. Instead each quantifier is expanded over the valid items, and
    /// clauses say that the state, the arguments and the keys of maps are valid. `absurd` is a constant
    /// without a body. So it does not rest on how the interpreter treats any of those.
    pub fn reference(&self) -> String {
        self.draft.text(Reading::SpeltOut)
    }

    /// The same spec, with formulas replaced by logically equivalent ones.
    pub fn rewritten(&self) -> String {
        self.draft.rewritten(&mut Rng::with_seed(!self.seed)).text(Reading::AsWritten)
    }
}
