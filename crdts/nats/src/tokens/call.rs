//! The name and arguments of one use of an operation.

use super::Argument;

/// Says which operation of the spec an update is, and with which arguments.
///
/// ```
/// let call = abelian_nats::Call::new("withdraw").with("account", 7).with("amount", 50);
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Call {
    operation: String,
    /// Names, and values as they go into a token's key.
    arguments: Vec<(String, String)>,
}

impl Call {
    /// A call of the operation that was declared under this name.
    pub fn new(operation: &str) -> Self {
        Self { operation: operation.to_owned(), arguments: Vec::new() }
    }

    /// Gives an argument. Each one that was declared must be given, once, in any order.
    pub fn with(mut self, name: &str, value: impl Argument) -> Self {
        let mut key = String::new();
        value.write_key(&mut key);
        self.arguments.push((name.to_owned(), key));
        self
    }

    pub(super) fn operation(&self) -> &str {
        &self.operation
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.arguments.iter().map(|(name, _)| name.as_str())
    }

    pub(super) fn value(&self, name: &str) -> Option<&str> {
        self.arguments.iter().find(|(given, _)| given == name).map(|(_, key)| key.as_str())
    }
}
