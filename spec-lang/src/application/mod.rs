//! A program read as an application: its state and its operations.

mod between;
mod fingerprint;
mod flow;
mod freshness;
mod omissions;
mod operation;
mod scene;
mod start;

pub use between::Between;
pub use flow::ReceiverUse;
pub use freshness::{Freshness, TagPlace};
pub(crate) use omissions::refuse_unused_update;
pub use operation::{Operation, Parameter};
pub use scene::Scene;

use crate::core::{Function, FunctionId, FunctionKind, ModuleId, ModuleOrigin, Program, Type, TypeId};
use crate::source::Fault;
use crate::{Error, limits};

/// A spec with one replicated state.
#[derive(Clone, Debug)]
pub struct Application {
    program: Program,
    state_type: Type,
    state_eq: Option<(FunctionId, Vec<Type>)>,
    operations: Vec<Operation>,
    starts: Vec<Instance>,
    merge: Option<Merge>,
    facts: Vec<Between>,
}

/// A function at the type arguments that fit a state.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Instance {
    /// The function.
    pub function: FunctionId,
    /// One type for each of its type parameters.
    pub type_args: Vec<Type>,
}

/// The function that joins two states.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Merge {
    /// It takes two states.
    pub instance: Instance,
    /// The parameter that it writes; none if it returns the merged state.
    pub in_place: Option<usize>,
}

impl Application {
    /// Finds the `[@state]` type, its `[@state_eq]` and the operations. What looks like an operation but
    /// is none is added to the program's [warnings](Program::warnings).
    ///
    /// # Errors
    ///
    /// Fails unless there is exactly one state. Fails if a function that takes the state cannot be an
    /// operation, as when it returns a state, or has an `[@origin]` value that some replicas would not reach.
    /// Fails if the initial state reads an origin value or makes a choice, or if `[@between]` marks
    /// something other than a predicate of two states.
    pub fn new(mut program: Program) -> Result<Application, Error> {
        let state_type = state_instance(&program, state_declaration(&program)?);
        let state_eq = state_equality(&program, &state_type)?;
        for id in program.function_ids().filter(|id| program.is_in_root(*id)) {
            refuse_unused_update(&program, id, &state_type)?;
        }
        let operations = operations(&program, &state_type)?;
        program.warnings.extend(omissions::warnings(&program, &state_type, &operations));
        let by_clause = match &state_type {
            Type::Named(id, type_args) => {
                program[*id].witness.map(|function| Instance { function, type_args: type_args.to_vec() })
            }
            _ => None,
        };
        if by_clause.is_none() {
            start::refuse_differing_constructors(&program, &state_type)?;
        }
        let mut application = Application::from_parts(program, state_type, state_eq, operations)
            .starting(Vec::from_iter(by_clause))?
            .with_facts(|_, _| true)?;
        let unchecked = omissions::unchecked_facts(&application);
        application.program.warnings.extend(unchecked);
        Ok(application)
    }

    /// An application whose parts were found by other rules. The operations must be
    /// [made](Operation::new) for this program and this state.
    #[doc(hidden)]
    pub fn from_parts(
        program: Program,
        state_type: Type,
        state_eq: Option<(FunctionId, Vec<Type>)>,
        operations: Vec<Operation>,
    ) -> Application {
        Application {
            program,
            state_type,
            state_eq,
            operations,
            starts: Vec::new(),
            merge: None,
            facts: Vec::new(),
        }
    }

    pub(crate) fn starting(self, starts: Vec<Instance>) -> Result<Application, Error> {
        starts.iter().try_for_each(|start| start::refuse_differing_start(&self.program, start.function))?;
        Ok(Application { starts, ..self })
    }

    /// Takes in the facts about the state, and about the records in it, that `applies` lets through. It is
    /// given each marked predicate with the type that it speaks of.
    pub(crate) fn with_facts(
        mut self,
        applies: impl Fn(&Function, &Type) -> bool,
    ) -> Result<Application, Error> {
        let stated = between::stated(&self.program, &self.state_type, applies)?;
        self.facts = stated.iter().map(|fact| fact.define(&mut self.program, &self.state_type)).collect();
        Ok(self)
    }

    /// What the spec says holds between replicas.
    #[doc(hidden)]
    pub fn facts(&self) -> &[Between] {
        &self.facts
    }

    pub(crate) fn merging(self, merge: Option<Merge>) -> Application {
        Application { merge, ..self }
    }

    /// The functions that give an initial state: the `by` clause, and a CRDT's constructors. If there
    /// is none, the initial state is [the empty value](crate::Value::empty).
    #[doc(hidden)]
    pub fn starts(&self) -> &[Instance] {
        &self.starts
    }

    /// The merge, if this is a CRDT that has one.
    #[doc(hidden)]
    pub fn merge(&self) -> Option<&Merge> {
        self.merge.as_ref()
    }

    /// The program.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The type of the state. A type parameter that no operation fixes is [rigid](Type::Rigid).
    #[doc(hidden)]
    pub fn state_type(&self) -> &Type {
        &self.state_type
    }

    /// The `[@state_eq]` predicate with its type arguments, if there is one.
    #[doc(hidden)]
    pub fn state_eq(&self) -> Option<(FunctionId, &[Type])> {
        self.state_eq.as_ref().map(|(function, type_args)| (*function, type_args.as_slice()))
    }

    /// The operations, in source order.
    pub fn operations(&self) -> &[Operation] {
        &self.operations
    }
}

fn operations(program: &Program, state: &Type) -> Result<Vec<Operation>, Error> {
    let mut operations: Vec<Operation> = Vec::new();
    for id in users_functions(program).filter(|id| may_be_operation(program, *id)) {
        let Some(operation) = Operation::new(program, id, state)? else { continue };
        if operations.iter().any(|earlier| earlier.name == operation.name) {
            let message = format!("there are two operations named `{}`", operation.name);
            return Err(program.sources.error(program[id].span, message).with_help(
                "reports and token files know an operation by its name: rename one, or mark it `[@helper]`",
            ));
        }
        if operations.len() == limits::OPERATIONS {
            let fault = Fault::past_limit(program[id].span, "too many operations", limits::OPERATIONS);
            return Err(fault
                .help("split the application by the state that they share")
                .within(&program.sources));
        }
        operations.push(operation);
    }
    Ok(operations)
}

fn is_users(program: &Program, module: ModuleId) -> bool {
    matches!(program[module].origin, ModuleOrigin::Root | ModuleOrigin::Imported)
}

fn users_functions(program: &Program) -> impl Iterator<Item = FunctionId> {
    program.function_ids().filter(|id| is_users(program, program[*id].module))
}

fn may_be_operation(program: &Program, id: FunctionId) -> bool {
    program[id].kind == FunctionKind::Program && !program[id].has_attribute("helper")
}

fn generic_instance(program: &Program, id: TypeId) -> Type {
    Type::Named(id, Type::rigid(&program[id].type_params).into())
}

/// A user's own CRDT marks its state too, so one that another module's state holds is passed over.
fn state_declaration(program: &Program) -> Result<TypeId, Error> {
    let marked: Vec<_> = program
        .type_ids()
        .filter(|id| is_users(program, program[*id].module) && program[*id].is_marked_state())
        .collect();
    let is_held = |inner: TypeId| {
        marked.iter().any(|outer| {
            program[*outer].module != program[inner].module
                && program.type_contains(&generic_instance(program, *outer), &|ty| ty.is_instance_of(inner))
        })
    };
    let outermost: Vec<_> = marked.iter().copied().filter(|id| !is_held(*id)).collect();
    let in_root = |id: &TypeId| program[program[*id].module].origin == ModuleOrigin::Root;
    let in_spec: Vec<_> = outermost.iter().copied().filter(in_root).collect();
    match if in_spec.is_empty() { &outermost[..] } else { &in_spec[..] } {
        [only] => Ok(*only),
        [] => {
            let last_type = program.types.iter().rfind(|ty| program[ty.module].origin == ModuleOrigin::Root);
            let span = last_type.map(|ty| ty.span).or(program.modules.last().map(|module| module.span));
            Err(program.sources.error(span.unwrap_or_default(), "no type is marked `[@state]`").with_help(
                "mark the replicated state, as in `type state [@state] = { mutable total : int }`",
            ))
        }
        [first, second, ..] => {
            let (first, second) = (&program[*first], &program[*second]);
            let message = format!("both `{}` and `{}` are marked `[@state]`", first.name, second.name);
            Err(program
                .sources
                .error(second.span, message)
                .with_help("put both in one record, mark only that, and let each operation take it"))
        }
    }
}

/// The state at the type arguments that the operations use.
fn state_instance(program: &Program, id: TypeId) -> Type {
    let is_ground = |ty: &Type| !program.type_contains(ty, &|part| matches!(part, Type::Param(_)));
    users_functions(program)
        .filter(|function| may_be_operation(program, *function))
        .flat_map(|function| program[function].params())
        .map(|param| &param.ty)
        .find(|ty| ty.is_instance_of(id) && ty.arguments().into_iter().all(is_ground))
        .cloned()
        .unwrap_or_else(|| generic_instance(program, id))
}

fn state_equality(program: &Program, state: &Type) -> Result<Option<(FunctionId, Vec<Type>)>, Error> {
    let mut found = None;
    for id in users_functions(program).filter(|id| program[*id].has_attribute("state_eq")) {
        let function = &program[id];
        let type_args = program.instantiate(id, &[state.clone(), state.clone()]);
        let of_another_state = matches!(
            function.params().first().map(|param| &param.ty),
            Some(Type::Named(other, _)) if !state.is_instance_of(*other) && program[*other].is_marked_state()
        );
        let fault = match type_args {
            _ if of_another_state => continue,
            Some(_) if found.is_some() => "a second predicate is marked `[@state_eq]`".to_owned(),
            Some(type_args) if function.is_predicate() => {
                found = Some((id, type_args));
                continue;
            }
            _ => {
                format!("`[@state_eq]` must mark a predicate of two values of `{}`", program.type_text(state))
            }
        };
        return Err(program.sources.error(function.span, fault));
    }
    Ok(found)
}
