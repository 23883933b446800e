//! The part that each function of a module plays in its CRDT.

use super::Crdt;
use super::state::{functions, is_named_merge};
use crate::application::refuse_unused_update;
use crate::core::{
    Body, ExprKind, Function, FunctionId, FunctionKind, ModuleId, ModuleOrigin, Program, Type,
};
use crate::{Application, Error, Instance, Merge, Operation};

/// Reads one module, given its state.
pub(super) struct Reader<'a> {
    pub(super) program: &'a Program,
    pub(super) state: Type,
    pub(super) module: ModuleId,
    /// The module that declares the state's type, if that is another.
    base: Option<ModuleId>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(program: &'a Program, module: ModuleId, state: Type) -> Reader<'a> {
        let base = match state {
            Type::Named(id, _) => Some(program[id].module),
            _ => None,
        };
        let base = base.filter(|base| *base != module && program[*base].origin != ModuleOrigin::Standard);
        Reader { program, state, module, base }
    }

    pub(super) fn read(&self) -> Result<Crdt, Error> {
        let merge = self.merge()?;
        let mutators = self.mutators(merge.as_ref())?;
        let is_mutator = |id: &FunctionId| mutators.iter().any(|mutator| mutator.function == *id);
        let contracts = self.own().filter(|id| !is_mutator(id) && has_checks(self.program, *id));
        let contracts = contracts.map(|id| self.generic(id)).collect();
        let state_eq = self.state_eq()?.map(|equality| (equality.function, equality.type_args));
        Ok(Crdt {
            name: self.program[self.module].name.clone(),
            reads: self.reads(),
            promises: self.promises(&mutators)?,
            view: self.view(&mutators)?,
            application: Application::from_parts(
                self.program.clone(),
                self.state.clone(),
                state_eq,
                mutators,
            )
            .merging(merge)
            .starting(self.constructors())?
            .with_facts(|fact, of| self.answers_for_fact(fact, of))?,
            contracts,
            siblings: Vec::new(),
        })
    }

    /// A fact of another module holds for that module's mutators, unless it stands beside its type.
    fn answers_for_fact(&self, fact: &Function, of: &Type) -> bool {
        fact.module == self.module
            || matches!(of, Type::Named(id, _) if self.program[*id].module == fact.module)
    }

    pub(super) fn has_mutator(&self) -> bool {
        self.own().map(|id| &self.program[id]).any(|function| {
            let states = function.params().iter().filter(|param| self.holds_state(&param.ty)).count();
            states == 1 && self.writes_state(function)
        })
    }

    /// Whether this module's state is, or has inside it, the other's.
    pub(super) fn holds(&self, other: &Reader<'_>) -> bool {
        other.holds_state(&self.state)
    }

    /// The functions that answer for this CRDT. Mutators that a user's other module has for the
    /// same type could run beside these, so they count; the library's only serve as building blocks.
    pub(super) fn own(&self) -> impl Iterator<Item = FunctionId> {
        let base = self.base.filter(|base| self.program[*base].origin != ModuleOrigin::Library);
        base.into_iter().chain([self.module]).flat_map(|module| functions(self.program, module))
    }

    pub(super) fn fault(&self, id: FunctionId, fault: &str, cure: impl Into<String>) -> Error {
        let function = &self.program[id];
        self.program.sources.error(function.span, format!("`{}` {fault}", function.name)).with_help(cure)
    }

    pub(super) fn instance(&self, function: FunctionId, params: &[Type]) -> Option<Instance> {
        self.program.instantiate(function, params).map(|type_args| Instance { function, type_args })
    }

    /// The module's functions that pass a test, or else those of the module that declares the state.
    fn nearest(&self, test: impl Fn(FunctionId) -> bool) -> Vec<FunctionId> {
        let within = |module| functions(self.program, module).filter(|id| test(*id)).collect::<Vec<_>>();
        let found = within(self.module);
        if found.is_empty() { self.base.map(within).unwrap_or_default() } else { found }
    }

    fn holds_state(&self, ty: &Type) -> bool {
        self.program.type_contains(ty, &|part| part.is_declared_as(&self.state))
    }

    fn writes_state(&self, function: &Function) -> bool {
        function.params().iter().any(|param| param.mutated && self.holds_state(&param.ty))
    }

    fn generic(&self, function: FunctionId) -> Instance {
        Instance { function, type_args: Type::rigid(&self.program[function].type_params) }
    }

    fn of_two_states(&self, function: FunctionId) -> Option<Instance> {
        self.instance(function, &[self.state.clone(), self.state.clone()])
    }

    fn mutators(&self, merge: Option<&Merge>) -> Result<Vec<Operation>, Error> {
        let mut mutators: Vec<Operation> = Vec::new();
        for id in self.own().filter(|id| merge.is_none_or(|merge| merge.instance.function != *id)) {
            let function = &self.program[id];
            self.refuse_if_passed_over(id)?;
            // One that returns a changed state is refused below, so that it does not go unchecked.
            let updates = self.writes_state(function) || self.holds_state(function.result_type());
            if function.kind != FunctionKind::Program || !updates {
                continue;
            }
            let Some(mutator) = Operation::new(self.program, id, &self.state)? else { continue };
            if mutators.iter().any(|earlier| earlier.name == mutator.name) {
                return Err(self.fault(
                    id,
                    "is the name of two mutators",
                    "rename one, or mark it `[@helper]`",
                ));
            }
            mutators.push(mutator);
        }
        if mutators.is_empty() {
            let module = &self.program[self.module];
            let message = format!("`{}` has no mutator", module.name);
            return Err(self.program.sources.error(module.span, message).with_help(
                "write each update as a `let` that takes the state and assigns to its `mutable` fields",
            ));
        }
        Ok(mutators)
    }

    /// An update that is no mutator of this state, and that nothing calls, would go unchecked.
    fn refuse_if_passed_over(&self, id: FunctionId) -> Result<(), Error> {
        let function = &self.program[id];
        let writes_elsewhere =
            function.params().iter().any(|param| param.mutated) && !self.writes_state(function);
        if writes_elsewhere && !self.program.is_called(id) {
            let fault = format!(
                "writes to something other than the state, `{}`",
                self.program.type_text(&self.state)
            );
            return Err(self.fault(id, &fault, "give each CRDT a module of its own, or mark it `[@helper]`"));
        }
        refuse_unused_update(self.program, id, &self.state)
    }

    /// The functions that compute some other value from one state.
    fn reads(&self) -> Vec<(Instance, usize)> {
        let read = |id: FunctionId| {
            let function = &self.program[id];
            let mut states = (0..function.arity).filter(|at| self.holds_state(&function.locals[*at].ty));
            let position = states.next().filter(|_| states.next().is_none())?;
            let is_claim = function.is_promise() || function.has_attribute("view");
            let is_read =
                !is_claim && !self.writes_state(function) && !self.holds_state(function.result_type());
            let type_args = self.program.instantiate_param(id, position, &self.state)?;
            is_read.then_some((Instance { function: id, type_args }, position))
        };
        self.own().filter_map(read).collect()
    }

    fn constructors(&self) -> Vec<Instance> {
        let constructor = |function: FunctionId| {
            let from_nothing =
                !self.program[function].params().iter().any(|param| self.holds_state(&param.ty));
            let is_state = self.program[function].result_type().is_declared_as(&self.state);
            let type_args = self.program.instantiate_result(function, &self.state)?;
            (from_nothing && is_state).then_some(Instance { function, type_args })
        };
        let witness = match self.state {
            Type::Named(id, _) => self.program[id].witness,
            _ => None,
        };
        witness
            .into_iter()
            .chain(self.nearest(|id| constructor(id).is_some()))
            .filter_map(constructor)
            .collect()
    }

    fn state_eq(&self) -> Result<Option<Instance>, Error> {
        match self.nearest(|id| self.program[id].has_attribute("state_eq"))[..] {
            [] => Ok(None),
            [id] => match self.of_two_states(id).filter(|_| self.program[id].is_predicate()) {
                None => Err(self.fault(id, "cannot be the `[@state_eq]`", "mark a predicate of two states")),
                equality => Ok(equality),
            },
            [_, second, ..] => Err(self.fault(second, "is a second `[@state_eq]`", "keep one")),
        }
    }

    fn merge(&self) -> Result<Option<Merge>, Error> {
        let mut found = self.nearest(|id| self.program[id].has_attribute("merge"));
        if found.is_empty() {
            found = self.nearest(|id| is_named_merge(&self.program[id]));
        }
        if found.is_empty() {
            // Under any name, so that a `join` is not passed over in silence.
            found = self.nearest(|id| self.as_merge(id).is_some());
        }
        let id = match found[..] {
            [] => return Ok(None),
            [id] => id,
            [_, second, ..] => {
                return Err(self.fault(
                    second,
                    "is a second merge",
                    "mark only the one that replicas use `[@merge]`",
                ));
            }
        };
        let Some(merge) = self.as_merge(id) else {
            let cure = "a merge takes two states, and either returns the result or writes it to one of them";
            return Err(self.fault(id, "is not a merge of this module's state", cure));
        };
        if !self.program[id].requires.is_empty() {
            let cure =
                "replicas merge whatever states they have: move the condition to the type's `invariant`";
            return Err(self.fault(id, "cannot have a `requires`", cure));
        }
        if self.program[id].chooses {
            let cure = "give it a body that uses no `val`, `any` or origin value";
            return Err(self.fault(id, "must depend on its two states alone", cure));
        }
        Ok(Some(merge))
    }

    pub(super) fn as_merge(&self, id: FunctionId) -> Option<Merge> {
        let function = &self.program[id];
        let instance = self.of_two_states(id)?;
        let returns_state = function.result_type().substitute(&instance.type_args) == self.state;
        let in_place = match (function.locals[0].mutated, function.locals[1].mutated, returns_state) {
            (false, false, true) => None,
            (true, false, false) => Some(0),
            (false, true, false) => Some(1),
            _ => return None,
        };
        function.locals[0].ty.is_declared_as(&self.state).then_some(Merge { instance, in_place })
    }
}

/// Whether a function has a body, and a run of it may fail a check: an `ensures`, an assertion, or a
/// callee's contract.
fn has_checks(program: &Program, id: FunctionId) -> bool {
    let Body::Defined(body) = &program[id].body else { return false };
    !program[id].ensures.is_empty()
        || body.any(&mut |part| match part.kind {
            ExprKind::Call { function, checked, .. } => {
                checked && (!program[function].requires.is_empty() || has_checks(program, function))
            }
            _ => matches!(part.kind, ExprKind::Assert(_) | ExprKind::Absurd),
        })
}
