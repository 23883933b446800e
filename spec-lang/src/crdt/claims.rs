//! What a module claims beyond the common laws: its promises, and the view that it represents.

use super::parts::Reader;
use super::{Promise, View};
use crate::Instance;
use crate::core::{FunctionId, Type};
use crate::{Error, Operation};

impl Reader<'_> {
    pub(super) fn promises(&self, mutators: &[Operation]) -> Result<Vec<Promise>, Error> {
        let mut promises = Vec::new();
        for id in self.own() {
            for mark in &self.program[id].attributes {
                match mark.split_once(':') {
                    Some(("promise", name)) => {
                        promises.push(self.promise_after(id, name.trim(), mutators)?)
                    }
                    None if mark == "promise" => promises.push(self.standing_promise(id)?),
                    _ => {}
                }
            }
        }
        Ok(promises)
    }

    fn standing_promise(&self, function: FunctionId) -> Result<Promise, Error> {
        let last =
            self.program[function].arity.checked_sub(1).filter(|_| self.program[function].is_predicate());
        let Some(type_args) =
            last.and_then(|last| self.program.instantiate_param(function, last, &self.state))
        else {
            return Err(self.fault(
                function,
                "cannot be a promise",
                "mark a predicate that takes the state last",
            ));
        };
        Ok(Promise { predicate: Instance { function, type_args }, mutator: None, origin_states: 0 })
    }

    fn promise_after(&self, id: FunctionId, name: &str, mutators: &[Operation]) -> Result<Promise, Error> {
        let Some(index) = mutators.iter().position(|mutator| mutator.name == name) else {
            let names: Vec<_> = mutators.iter().map(|mutator| format!("`{}`", mutator.name)).collect();
            let fault = format!("is a promise of `{name}`, which is not a mutator");
            return Err(self.fault(id, &fault, format!("the mutators are {}", names.join(", "))));
        };
        let mut params = argument_types(&mutators[index]);
        let origin_states = self.program[id].arity.saturating_sub(params.len() + 1).min(2);
        params.extend(std::iter::repeat_n(self.state.clone(), 1 + origin_states));
        let Some(predicate) = self.instance(id, &params).filter(|_| self.program[id].is_predicate()) else {
            let cure = format!(
                "mark a predicate that takes the arguments of `{name}`, then the origin's states before \
                 and after the call if it needs them, then the state"
            );
            return Err(self.fault(id, &format!("cannot be a promise of `{name}`"), cure));
        };
        Ok(Promise { predicate, mutator: Some(index), origin_states })
    }

    pub(super) fn view(&self, mutators: &[Operation]) -> Result<Option<View>, Error> {
        let mut marked = self.own().filter(|id| self.program[*id].has_attribute("view"));
        let Some(id) = marked.next() else { return Ok(None) };
        if let Some(second) = marked.next() {
            return Err(self.fault(second, "is a second `[@view]`", "keep one"));
        }
        let Some((relation, reader)) = self.viewed(id) else {
            let cure = "mark a predicate of this module's state and the state of an earlier module";
            return Err(self.fault(id, "cannot be a `[@view]`", cure));
        };
        let crdt = reader.read()?;
        for wanted in crdt.application().operations() {
            let fits =
                |own: &Operation| own.name == wanted.name && argument_types(own) == argument_types(wanted);
            if !mutators.iter().any(fits) {
                let fault =
                    format!("is a view of `{}`, whose `{}` is missing here", crdt.name(), wanted.name);
                return Err(self.fault(id, &fault, "define a mutator with the same name and arguments"));
            }
        }
        Ok(Some(View { relation, crdt: Box::new(crdt) }))
    }

    fn viewed(&self, id: FunctionId) -> Option<(Instance, Reader<'_>)> {
        let function = &self.program[id];
        let ([_, viewed], true) = (function.params(), function.is_predicate()) else { return None };
        let type_args = self.program.instantiate_param(id, 0, &self.state)?;
        let state = viewed.ty.substitute(&type_args);
        let Type::Named(declaration, _) = state else { return None };
        let module = self.program[declaration].module;
        let is_earlier = module < function.module && state != self.state;
        is_earlier.then(|| (Instance { function: id, type_args }, Reader::new(self.program, module, state)))
    }
}

fn argument_types(mutator: &Operation) -> Vec<Type> {
    mutator.params.iter().map(|param| param.ty.clone()).collect()
}
