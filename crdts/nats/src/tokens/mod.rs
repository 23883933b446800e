//! From a token file and a call to the ends of conflicts that the call holds.

mod argument;
mod call;
mod editions;
#[cfg(test)]
mod tests;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use abelian_spec::{TokenDeclaration, TokenFile};

pub use self::argument::Argument;
pub use self::call::Call;
pub(crate) use self::editions::{Declared, Editions};
use crate::Error;
use crate::protocol::{Holds, Side, digest};

/// A token file, and the operations of the application that it was verified with.
///
/// A token file is silent about operations without tokens, so it cannot tell them from misspelt
/// ones. Hence every operation is declared: joining fails if the file names an operation or argument
/// that is not, and so does a [`Call`] that differs from its declaration.
///
/// ```
/// use abelian_nats::Tokens;
///
/// let tokens = Tokens::parse("argtoken withdraw account debit\ndebit conflicts debit")?
///     .operation("deposit", &["account", "amount"])
///     .operation("withdraw", &["account", "amount"]);
/// # Ok::<(), abelian_nats::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Tokens {
    file: TokenFile,
    operations: Vec<(String, Vec<String>)>,
}

impl Tokens {
    /// Reads a token file.
    ///
    /// # Errors
    /// [`Error::Tokens`] if the file cannot be read or parsed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::new(TokenFile::read(path.as_ref()))
    }

    /// Parses the text of a token file, as `include_str!` gives it.
    ///
    /// # Errors
    /// [`Error::Tokens`] if the text cannot be parsed.
    pub fn parse(text: &str) -> Result<Self, Error> {
        Self::new(TokenFile::parse("tokens", text))
    }

    /// No tokens, as in an empty file: every operation applies at once.
    pub fn none() -> Self {
        Self::default()
    }

    /// Declares an operation, by its name in the spec, and the arguments that its calls will give.
    /// Arguments that no token names may be left out.
    pub fn operation(mut self, name: &str, arguments: &[&str]) -> Self {
        self.operations.push((name.to_owned(), arguments.iter().map(|&name| name.to_owned()).collect()));
        self
    }

    /// Whether these tokens keep two calls from being concurrent. With it, `abelian-conformance` can test that
    /// each operation builds the right [`Call`].
    ///
    /// # Errors
    /// [`Error::Tokens`] or [`Error::InvalidCall`], where joining or calling would give them.
    pub fn conflict(&self, first: &Call, second: &Call) -> Result<bool, Error> {
        let rules = Rules::new(self, Naming::ByRole)?;
        Ok(rules.holds(first)?.conflicts_with(&rules.holds(second)?))
    }

    fn new(file: Result<TokenFile, abelian_spec::Error>) -> Result<Self, Error> {
        Ok(Self { file: file.map_err(|error| misfit(error.to_string()))?, operations: Vec::new() })
    }
}

/// How a token is called in keys and fingerprints.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Naming {
    /// By its name in the file, as release 0.1.0 does.
    ByName,
    /// By its operation and arguments, as in `enroll(student,course)`.
    ByRole,
}

impl Naming {
    fn label(self, token: &TokenDeclaration) -> String {
        match self {
            Self::ByName => token.token.clone(),
            Self::ByRole => format!("{}({})", token.operation, token.arguments.join(",")),
        }
    }
}

/// [`Tokens`] that have been checked, arranged by operation.
#[derive(Debug)]
struct Rules {
    operations: BTreeMap<String, Operation>,
    fingerprint: u64,
}

#[derive(Debug)]
struct Operation {
    arguments: Vec<String>,
    ends: Vec<End>,
}

/// One end of a conflict.
#[derive(Debug)]
struct End {
    /// What both tokens are called.
    conflict: String,
    side: Side,
    /// The arguments that must equal those at the other end; none if either token is plain.
    arguments: Vec<String>,
}

impl Operation {
    fn add_holds(&self, call: &Call, holds: &mut Holds) {
        for end in &self.ends {
            let values = end.arguments.iter().filter_map(|name| call.value(name));
            let key = values.fold(end.conflict.clone(), |key, value| key + value);
            holds.insert(key.as_bytes(), end.side);
        }
    }
}

impl Rules {
    fn new(tokens: &Tokens, naming: Naming) -> Result<Self, Error> {
        let file = &tokens.file;
        let mut rules =
            Self { operations: BTreeMap::new(), fingerprint: digest(file.canonical().as_bytes()) };
        for (name, arguments) in &tokens.operations {
            let operation = Operation { arguments: arguments.clone(), ends: Vec::new() };
            if rules.operations.insert(name.clone(), operation).is_some() {
                return Err(misfit(format!("the operation `{name}` is declared twice")));
            }
        }
        file.declarations().iter().try_for_each(|declaration| rules.check(declaration))?;
        let declaration = |token: &String| {
            let found = file.declarations().iter().find(|declaration| declaration.token == *token);
            found.ok_or_else(|| misfit(format!("the token `{token}` is not declared")))
        };
        let mut conflicts = BTreeSet::new();
        for conflict in file.conflicts() {
            let mut ends = [declaration(&conflict.left)?, declaration(&conflict.right)?];
            // A file may name the two in either order and keep its fingerprint.
            ends.sort_by_key(|end| naming.label(end));
            let conflict = ends.map(|end| naming.label(end) + " ").concat();
            rules.add_conflict(&conflict, ends);
            conflicts.insert(conflict);
        }
        if naming == Naming::ByRole {
            rules.fingerprint = digest(String::from_iter(conflicts).as_bytes());
        }
        Ok(rules)
    }

    /// Refuses an update without a name if it might be an operation that needs tokens.
    fn check_unnamed(&self) -> Result<(), Error> {
        if self.operations.values().all(|operation| operation.ends.is_empty()) {
            return Ok(());
        }
        Err(invalid(
            "the document has tokens, so an update must name its operation: use Document::call".into(),
        ))
    }

    fn holds(&self, call: &Call) -> Result<Holds, Error> {
        let name = call.operation();
        let operation = self.operations.get(name).ok_or_else(|| {
            invalid(format!("`{name}` is not an operation; declared are: {}", list(self.operations.keys())))
        })?;
        let declared = &operation.arguments;
        if call.names().count() != declared.len() || declared.iter().any(|name| call.value(name).is_none()) {
            let (declared, given) = (list(declared), list(call.names()));
            return Err(invalid(format!(
                "`{name}` takes the arguments {declared}, and the call gives {given}"
            )));
        }
        let mut holds = Holds::default();
        operation.add_holds(call, &mut holds);
        Ok(holds)
    }

    fn check(&self, declaration: &TokenDeclaration) -> Result<(), Error> {
        let name = &declaration.operation;
        let Some(operation) = self.operations.get(name) else {
            return Err(misfit(format!(
                "the token file names the operation `{name}`; declared with Tokens::operation are: {}",
                list(self.operations.keys())
            )));
        };
        match declaration.arguments.iter().find(|argument| !operation.arguments.contains(argument)) {
            Some(argument) => Err(misfit(format!(
                "the token file names the argument `{argument}` of `{name}`; declared are: {}",
                list(&operation.arguments)
            ))),
            None => Ok(()),
        }
    }

    fn add_conflict(&mut self, conflict: &str, [left, right]: [&TokenDeclaration; 2]) {
        let by_arguments = left.arguments.len() == right.arguments.len();
        for (declaration, side) in [(left, Side::Left), (right, Side::Right)] {
            let arguments = if by_arguments { declaration.arguments.clone() } else { Vec::new() };
            let end = End { conflict: conflict.to_owned(), side, arguments };
            self.operations.entry(declaration.operation.clone()).and_modify(|it| it.ends.push(end));
        }
    }
}

fn list(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{}`", name.as_ref())).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}

fn misfit(reason: String) -> Error {
    Error::Tokens { reason }
}

fn invalid(reason: String) -> Error {
    Error::InvalidCall { reason }
}
