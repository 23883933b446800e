//! Two versions of an application in one program, with the old operations beside the new ones.
//! `docs/upgrades.md` says what is proved of them.

mod outline;
mod start;
mod transplant;
mod whole_state;

use transplant::Transplant;

use crate::core::{Program, Statement, Type, TypeId};
use crate::load::on_large_stack;
use crate::{Application, Error, Operation};

/// An old and a new version, both over the new state.
#[derive(Clone, Debug)]
pub struct Versions {
    /// The new version. Its program has the old one's functions too.
    pub new: Application,
    /// The old version's operations, in their order.
    pub old: Vec<OldOperation>,
    /// The positions of the fields that the old state lacks.
    pub new_fields: Vec<usize>,
    /// The old state's own clauses, and that each new field has its initial value.
    pub old_invariant: Vec<Statement>,
    old_lemmas: Vec<Statement>,
    state: TypeId,
}

/// An operation of the old version.
#[derive(Clone, Debug)]
pub struct OldOperation {
    /// It, as an operation on the new state.
    pub operation: Operation,
    /// The position of the new version's operation of that name.
    pub successor: Option<usize>,
    /// Whether that has the same arguments, and does the same with them.
    pub keeps_body: bool,
    /// Whether it has the same guards as well.
    pub is_unchanged: bool,
}

impl Versions {
    /// Fails if the new state is not the old one with further fields and other clauses.
    pub fn new(old: &Application, new: &Application) -> Result<Versions, Error> {
        on_large_stack(|| Versions::join(old, new))
    }

    fn join(old: &Application, new: &Application) -> Result<Versions, Error> {
        let (before, now) = (old.program(), new.program());
        let (old_state, state) = (state_record(old)?, state_record(new)?);
        let refuse = |message: String| {
            let error = now.sources.error(now[state].span, message);
            error.with_help("stored data has the old fields, so keep them and their types, and add new ones")
        };
        let positions = before.fields(old_state).iter().map(|field| {
            let position = now.fields(state).iter().position(|it| it.name == field.name);
            position.map(|at| at as u32).ok_or_else(|| refuse(format!("the field `{}` is gone", field.name)))
        });
        let positions = positions.collect::<Result<Vec<_>, _>>()?;
        let mut transplant = Transplant::new(before, now, [old_state, state], positions.clone());
        if transplant.ty(old.state_type())? != *new.state_type() {
            return Err(refuse("the state has other type arguments".to_owned()));
        }
        for (field, at) in before.fields(old_state).iter().zip(&positions) {
            if transplant.ty(&field.ty)? != now.fields(state)[*at as usize].ty {
                return Err(refuse(format!("the type of the field `{}` has changed", field.name)));
            }
        }
        start::refuse_other_start([old, new], state, &positions)?;
        transplant.specialised_invariants()?;

        let mut old_invariant = Vec::new();
        for clause in &before[old_state].invariants {
            whole_state::refuse(before, old_state, clause.predicate)?;
            old_invariant.push(transplant.statement(clause)?);
        }
        let mut operations = Vec::new();
        for operation in old.operations() {
            whole_state::refuse(before, old_state, operation.function)?;
            let function = transplant.function(operation.function)?;
            let program = &transplant.program;
            let lost = || refuse(format!("`{}` does not fit the new state", operation.name));
            let mut moved = Operation::new(program, function, new.state_type())?.ok_or_else(lost)?;
            // The twin of a function may have other names for its parameters, and tokens go by the old ones.
            moved.params.iter_mut().zip(&operation.params).for_each(|(it, old)| it.name = old.name.clone());
            let successor = new.operations().iter().position(|it| it.name == operation.name);
            let next = successor.map(|index| &new.operations()[index]);
            next.map_or(Ok(()), |next| whole_state::refuse(now, state, next.function))?;
            let alike = next.filter(|next| next.params == moved.params);
            operations.push(OldOperation {
                keeps_body: alike
                    .is_some_and(|it| outline::does_the_same(&program[it.function], &program[function])),
                is_unchanged: alike.is_some_and(|it| it.function == function),
                operation: moved,
                successor,
            });
        }
        let mut old_lemmas = Vec::new();
        for lemma in
            before.lemmas.iter().filter(|it| whole_state::refuse(before, old_state, it.predicate).is_ok())
        {
            let lemma = transplant.statement(lemma)?;
            old_lemmas.extend(now.lemmas.iter().all(|it| it.predicate != lemma.predicate).then_some(lemma));
        }

        let mut program = transplant.program;
        let new_fields: Vec<_> =
            (0..now.fields(state).len()).filter(|at| !positions.contains(&(*at as u32))).collect();
        for field in &new_fields {
            old_invariant.push(start::still_initial(&mut program, state, *field as u32)?);
        }
        let new = rebuilt(new, program, new.operations().to_vec())?;
        Ok(Versions { new, old: operations, new_fields, old_invariant, old_lemmas, state })
    }

    /// An application with these operations, the old invariant, and no facts between replicas.
    pub fn before_switch(&self, operations: Vec<Operation>) -> Result<Application, Error> {
        let mut program = self.new.program().clone();
        program.types[self.state.0 as usize].invariants = self.old_invariant.clone();
        program.lemmas.extend(self.old_lemmas.iter().cloned());
        rebuilt(&self.new, program, operations)
    }

    /// An application with these operations, the new invariant, and no facts between replicas.
    pub fn after_switch(&self, operations: Vec<Operation>) -> Result<Application, Error> {
        rebuilt(&self.new, self.new.program().clone(), operations)
    }
}

fn rebuilt(like: &Application, program: Program, operations: Vec<Operation>) -> Result<Application, Error> {
    let state_eq = like.state_eq().map(|(function, type_args)| (function, type_args.to_vec()));
    Application::from_parts(program, like.state_type().clone(), state_eq, operations)
        .starting(like.starts().to_vec())
}

fn state_record(application: &Application) -> Result<TypeId, Error> {
    match application.state_type() {
        Type::Named(id, _) if !application.program().fields(*id).is_empty() => Ok(*id),
        _ => {
            Err(Error::without_location("an upgrade can be judged only if each version's state is a record"))
        }
    }
}
