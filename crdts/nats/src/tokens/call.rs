//! The name and arguments of one use of an operation.

use std::str::FromStr;

use super::Argument;
use crate::protocol::CallRecord;

/// Says which operation of the spec an update is, and with which arguments.
///
/// ```
/// let call = abelian_nats::Call::new("withdraw").with("account", 7).with("amount", 50);
/// assert_eq!((call.operation(), call.argument("amount")), ("withdraw", Some(50)));
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Call(pub(crate) CallRecord);

impl Call {
    /// A call of the operation that was declared under this name.
    pub fn new(operation: &str) -> Self {
        Self(CallRecord { operation: operation.to_owned(), arguments: Vec::new(), memo: Vec::new() })
    }

    /// Gives an argument. Each one that was declared must be given, once, in any order.
    pub fn with(mut self, name: &str, value: impl Argument) -> Self {
        let mut key = String::new();
        value.write_key(&mut key);
        self.0.arguments.push((name.to_owned(), key));
        self
    }

    /// Attaches whatever else it takes to make the call again, should it be [returned](crate::Returned).
    /// It goes to this replica's journal, and no further.
    pub fn with_memo(mut self, memo: impl Into<Vec<u8>>) -> Self {
        self.0.memo = memo.into();
        self
    }

    /// The name of the operation.
    pub fn operation(&self) -> &str {
        &self.0.operation
    }

    /// The argument of this name, if it was given as a scalar or a string, and reads as a `V`.
    pub fn argument<V: FromStr>(&self, name: &str) -> Option<V> {
        self.value(name).filter(|key| !key.starts_with('('))?.split_once(':')?.1.parse().ok()
    }

    /// What was given to [`with_memo`](Self::with_memo), or nothing.
    pub fn memo(&self) -> &[u8] {
        &self.0.memo
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.0.arguments.iter().map(|(name, _)| name.as_str())
    }

    pub(super) fn value(&self, name: &str) -> Option<&str> {
        self.0.arguments.iter().find(|(given, _)| given == name).map(|(_, key)| key.as_str())
    }
}
