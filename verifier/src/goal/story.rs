//! How to tell a goal's counterexample.

use super::{Call, Val};

/// Which of a goal's values a reader should see, and in what roles.
#[derive(Clone, Debug, Default)]
pub(crate) struct Story {
    /// The state that it starts from.
    pub(crate) state: Option<Val>,
    /// Other values, by the names to show them under.
    pub(crate) values: Vec<(String, Val)>,
    pub(crate) calls: Vec<Call>,
    /// Each order in which calls are applied to the state, with the state after each call.
    pub(crate) orders: Vec<Vec<(Call, Val)>>,
    /// What it means for each requirement, or checked run, to fail.
    pub(crate) complaints: Vec<(Val, String)>,
}
