use std::any::Any;
use std::cell::RefCell;

use serde::Serialize;

use crate::{Change, Crdt, Data, Error, Replica};

/// The `State` of a generated module, for code that drives any such module: `abelian-conformance` does.
/// Only the generator implements it.
pub trait Application: Crdt {
    /// The module's `Call`.
    type Call: Data;

    /// The module's `Refusal`.
    type Refusal: std::error::Error + From<Error> + PartialEq;

    /// The module's `issue`.
    ///
    /// # Errors
    /// The first guard that fails. Nothing has changed then.
    fn issue(replica: &mut Replica<Self>, call: &Self::Call) -> Result<Change<Self>, Self::Refusal>;

    /// The module's `conflicts`.
    fn conflicts(first: &Self::Call, second: &Self::Call) -> bool;

    /// The module's `violation`.
    fn violation(state: &Self) -> Option<&'static str>;

    /// Stands for the texts of the spec and the tokens that the module was generated from.
    #[doc(hidden)]
    const FINGERPRINT: u64;

    /// The command that generates the module again.
    #[doc(hidden)]
    const COMMAND: &'static str;

    /// Shows each field of the state.
    #[doc(hidden)]
    fn show_fields(state: &Self, inspector: &mut impl Inspector);

    /// Shows a value that [`watching`] gave.
    #[doc(hidden)]
    fn show_value(_value: &dyn Any, _inspector: &mut impl Inspector) {}
}

/// Looks at the values of a generated module, to compare them with the spec's.
pub trait Inspector {
    /// Takes the value of a field, whose path is written `a.b`.
    ///
    /// For a library CRDT the value is what a reader sees, and `reads` names the functions of the library's
    /// specs that give it, as `MODULE.FUNCTION`: for each map around it the two that give the keys and the
    /// value under one, and then its own.
    fn see(&mut self, path: &str, reads: &[&str], value: &impl Serialize);
}

thread_local! {
    /// The choices and results so far, while a test is watching.
    static WATCHED: RefCell<Option<Vec<Box<dyn Any>>>> = const { RefCell::new(None) };
}

/// Marks a value as the choice of an `any` or a `val`. The interpreter cannot find one, so a test must be told.
pub fn chosen<T: Any + Clone>(value: T) -> T {
    note(&value);
    value
}

/// Gives a value to the test that is watching, if there is one.
pub(crate) fn note<T: Any + Clone>(value: &T) {
    WATCHED.with_borrow_mut(|watched| watched.iter_mut().for_each(|all| all.push(Box::new(value.clone()))));
}

/// Does some work, and gives what it did on this thread: each choice, each place that it
/// [made](super::places::Made), and after those of a call its result.
pub fn watching<R>(work: impl FnOnce() -> R) -> (R, Vec<Box<dyn Any>>) {
    WATCHED.set(Some(Vec::new()));
    (work(), WATCHED.take().unwrap_or_default())
}

/// Runs an operation as one update, and gives its result with the change.
pub fn update<T: Crdt, R: Any + Clone, E: From<Error>>(
    replica: &mut Replica<T>,
    operation: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
) -> Result<(R, Change<T>), E> {
    let mut result = None;
    let change =
        replica.composed_update(|state| operation(state).map(|value| result = Some(chosen(value))))?;
    Ok((result.expect("an update that succeeds has run its edit"), change))
}
