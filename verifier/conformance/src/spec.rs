//! The spec that an implementation is held to.

use std::fmt;
use std::path::Path;

use abelian_spec::core::{Body, FunctionId, ModuleOrigin, Program, Type};
use abelian_spec::{
    Application, Crdt, EvalError, Interpreter, Loader, OpenFunction, Operation, TokenFile, Tokens, Value,
    World,
};
use serde::Serialize;

use crate::Error;
use crate::convert::{serialize, to_spec};

/// A function that gives an initial state, with its type arguments.
pub(crate) type Constructor = (FunctionId, Vec<Type>);

/// A loaded `.mlw` file: the same text that `abelian verify` or `abelian prove` reads.
///
/// It may describe an application or a CRDT; of several CRDTs in one file, the last is taken. Its type
/// parameters, such as a set's `'a`, stand for integers.
#[derive(Clone)]
pub struct Spec {
    name: String,
    application: Application,
    constructors: Vec<Constructor>,
    tokens: Tokens,
    world: World,
}

impl Spec {
    /// The library's spec of one of its types, such as `AddWinsSet`.
    ///
    /// # Errors
    ///
    /// [`Error::Spec`] if the library has no such module.
    pub fn library(name: &str) -> Result<Spec, Error> {
        let name = name.strip_prefix("crdts.").unwrap_or(name);
        Spec::new(format!("crdts.{name}"), loader().load_library(name))
    }

    /// Reads a file. It may `use` the library's modules, and modules in files beside it.
    ///
    /// # Errors
    ///
    /// [`Error::Spec`] if the file cannot be read or is not a valid spec.
    pub fn from_file(path: impl AsRef<Path>) -> Result<Spec, Error> {
        let path = path.as_ref();
        Spec::new(path.display().to_string(), loader().load_file(path))
    }

    /// Reads a text, which messages call `name`. It may `use` the library's modules.
    ///
    /// # Errors
    ///
    /// [`Error::Spec`] if the text is not a valid spec.
    pub fn from_text(name: &str, text: &str) -> Result<Spec, Error> {
        Spec::new(name.to_owned(), loader().load_text(name, text))
    }

    /// Reads a token file. Calls whose tokens conflict are then never concurrent in a history.
    ///
    /// # Errors
    ///
    /// [`Error::Spec`] if the file cannot be read or does not fit the spec.
    pub fn with_token_file(self, path: impl AsRef<Path>) -> Result<Spec, Error> {
        self.with_tokens(TokenFile::read(path.as_ref()))
    }

    /// Like [`with_token_file`](Self::with_token_file), from a text.
    ///
    /// # Errors
    ///
    /// [`Error::Spec`] if the text is not a token file that fits the spec.
    pub fn with_token_text(self, text: &str) -> Result<Spec, Error> {
        self.with_tokens(TokenFile::parse("tokens", text))
    }

    /// Gives a value to a `constant` that the spec declares without one. The spec's axioms must hold
    /// of it.
    ///
    /// # Errors
    ///
    /// [`Error::Misfit`] if there is no such constant, or the value does not have its type.
    pub fn with_constant(mut self, name: &str, value: impl Serialize) -> Result<Spec, Error> {
        let program = self.application.program();
        let index = (program.functions.iter())
            .rposition(|each| each.name == name && each.arity == 0 && matches!(each.body, Body::Abstract))
            .ok_or_else(|| {
                Error::Misfit(format!("{} has no constant `{name}` that lacks a value", self.name))
            })?;
        let constant = FunctionId(index as u32);
        let value = (serialize(&value)
            .and_then(|value| to_spec(program, &value, program[constant].result_type())))
        .map_err(|why| Error::Misfit(format!("`with_constant` gives `{name}` {why}")))?;
        self.world.functions.insert(OpenFunction::Declared(constant, Vec::new()), value);
        Ok(self)
    }

    fn new(name: String, program: Result<Program, abelian_spec::Error>) -> Result<Spec, Error> {
        let (generic, constructors) = interpret(program.map_err(unreadable)?).map_err(unreadable)?;
        let state = over_integers(generic.state_type());
        let all_over_integers = |types: &[Type]| types.iter().map(over_integers).collect::<Vec<_>>();
        let mut operations = Vec::new();
        for operation in generic.operations() {
            operations
                .extend(Operation::new(generic.program(), operation.function, &state).map_err(unreadable)?);
        }
        let state_eq = generic.state_eq().map(|(function, types)| (function, all_over_integers(types)));
        Ok(Spec {
            name,
            application: Application::from_parts(generic.program().clone(), state, state_eq, operations),
            constructors: constructors
                .into_iter()
                .map(|(id, types)| (id, all_over_integers(&types)))
                .collect(),
            tokens: Tokens::default(),
            world: World::default(),
        })
    }

    fn with_tokens(self, file: Result<TokenFile, abelian_spec::Error>) -> Result<Spec, Error> {
        let tokens = file.and_then(|file| Tokens::new(&file, &self.application)).map_err(unreadable)?;
        Ok(Spec { tokens, ..self })
    }

    /// Checks that a module of `abelian generate` is that of this spec and these tokens.
    ///
    /// # Errors
    ///
    /// [`Error::Stale`], with the command that mends it.
    #[cfg(feature = "generated")]
    pub fn check_generated<State: abelian_crdts::generated::Application>(&self) -> Result<(), Error> {
        let is_current = self.application.fingerprint(&self.tokens) == State::FINGERPRINT;
        if is_current { Ok(()) } else { Err(Error::Stale { command: State::COMMAND.to_owned() }) }
    }

    pub(crate) fn name(&self) -> &str {
        &self.name
    }

    pub(crate) fn program(&self) -> &Program {
        self.application.program()
    }

    pub(crate) fn state_type(&self) -> &Type {
        self.application.state_type()
    }

    pub(crate) fn operations(&self) -> &[Operation] {
        self.application.operations()
    }

    pub(crate) fn constructors(&self) -> &[Constructor] {
        &self.constructors
    }

    pub(crate) fn interpreter(&self) -> Interpreter<'_> {
        Interpreter::in_world(self.program(), &self.world)
    }

    /// Whether the tokens keep two calls, of operations given by their index, from being concurrent.
    pub(crate) fn conflict(&self, one: (usize, &[Value]), other: (usize, &[Value])) -> bool {
        self.tokens.conflict(one.0, one.1, other.0, other.1)
    }

    pub(crate) fn same_state(&self, left: &Value, right: &Value) -> Result<bool, Error> {
        let interpreter = self.interpreter();
        let same = match self.application.state_eq() {
            _ if left == right => Ok(true),
            Some((equality, type_args)) => interpreter
                .call(equality, type_args, &[left.clone(), right.clone()])
                .map(|same| same == true.into()),
            None => interpreter.equal(left, right, self.state_type()),
        };
        same.map_err(|error| self.cannot_run("[@state_eq]", &error))
    }

    /// An axiom that the interpreter cannot decide is trusted, as the verifier trusts it.
    pub(crate) fn check_axioms(&self) -> Result<(), Error> {
        let is_false = |predicate| self.interpreter().call(predicate, &[], &[]) == Ok(false.into());
        let Some(axiom) = self.program().axioms.iter().find(|axiom| is_false(axiom.predicate)) else {
            return Ok(());
        };
        let formula = self.program().sources.text(axiom.span);
        Err(Error::Misfit(format!("the axiom `{formula}` does not hold of the constants that were given")))
    }

    pub(crate) fn cannot_run(&self, part: &str, error: &EvalError) -> Error {
        let advice = match error {
            EvalError::NoChoice(_) => {
                "; only what has a body, with each `any` under `[@origin]`, can be tested against"
            }
            EvalError::Uninterpreted(_) => " (for a constant, with `Spec::with_constant`)",
            _ => "",
        };
        Error::Spec(format!("cannot run `{part}` of {}: {error}{advice}", self.name))
    }
}

impl fmt::Debug for Spec {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("Spec").field("name", &self.name).finish_non_exhaustive()
    }
}

fn loader() -> Loader {
    Loader::new().with_library(abelian_crdts::specs::ALL)
}

fn unreadable(error: abelian_spec::Error) -> Error {
    Error::Spec(error.render(false))
}

/// Reads a program as `abelian verify` would, or else as `abelian prove` would.
fn interpret(program: Program) -> Result<(Application, Vec<Constructor>), abelian_spec::Error> {
    let has_marked_state = (program.types.iter()).any(|ty| {
        program[ty.module].origin == ModuleOrigin::Root && ty.attributes.iter().any(|mark| mark == "state")
    });
    let constructors = |crdt: &Crdt| {
        crdt.constructors().iter().map(|each| (each.function, each.type_args.clone())).collect()
    };
    let as_crdt = Crdt::all(&program).map(|mut crdts| crdts.pop());
    match (Application::new(program), as_crdt) {
        (Ok(application), as_crdt) => {
            let alike = as_crdt
                .ok()
                .flatten()
                .filter(|crdt| crdt.application().state_type() == application.state_type());
            Ok((application, alike.as_ref().map(constructors).unwrap_or_default()))
        }
        (Err(_), Ok(Some(crdt))) => Ok((crdt.application().clone(), constructors(&crdt))),
        (Err(_), Err(error)) if !has_marked_state => Err(error),
        (Err(error), _) => Err(error),
    }
}

fn over_integers(ty: &Type) -> Type {
    ty.map_leaves(&|leaf| if matches!(leaf, Type::Rigid(_)) { Type::Int } else { leaf.clone() })
}
