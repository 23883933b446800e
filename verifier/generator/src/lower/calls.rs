//! Calls: of a Rust function for each instance of the spec's, or with the callee's body in their place.

use abelian_spec::Error;
use abelian_spec::core::{Body, FunctionId, ModuleOrigin, Type};

use super::expressions::Lets;
use super::{Frame, Lowerer, marks};
use crate::ir::{Function, Op, Term, Ty};

impl Lowerer<'_> {
    pub(super) fn call(
        &mut self,
        id: FunctionId,
        type_args: Vec<Type>,
        mut args: Vec<Term>,
        lets: &mut Lets,
    ) -> Result<Term, Error> {
        let function = &self.program[id];
        let origin = self.program[function.module].origin;
        let writes = function.params().iter().any(|param| param.mutated);
        // A callee that writes must not see its other arguments change, and Rust would not lend them.
        for (position, (param, arg)) in function.params().iter().zip(&mut args).enumerate() {
            let is_place = arg.root().is_some_and(|root| self.ir[root].is_mutated);
            if if param.mutated { !is_place } else { writes && self.ir.reads_mutated(arg) } {
                *arg = self.bind(id, position, arg.clone(), lets);
            }
        }
        if origin == ModuleOrigin::Library && args.iter().any(|arg| self.ir.is_crdt(&arg.ty)) {
            return self.library_call(id, args);
        }
        if matches!(function.body, Body::Abstract) {
            return self.supplied(id, &type_args, args);
        }
        if origin == ModuleOrigin::Standard
            && let Some(joined) = self.joined_sequences(id, &args)
        {
            return Ok(joined);
        }
        // A collection that is asked about one key need not be built, if its formula is in sight.
        let gives_collection = match function.result_type().substitute(&type_args) {
            Type::Map(..) => true,
            Type::Set(_) => origin == ModuleOrigin::Library,
            _ => false,
        };
        let writes_part_of_crdt = (function.params().iter().zip(&args)).any(|(param, arg)| {
            param.mutated
                && self.ir.is_crdt(&arg.ty)
                && arg.as_var().is_none_or(|var| !self.editors.contains(&var))
        });
        if origin == ModuleOrigin::Standard
            || gives_collection
            || writes_part_of_crdt
            || args.iter().any(Term::is_formula)
        {
            return self.inline(id, type_args, args);
        }
        let instance =
            self.instance(id, type_args.clone(), args.iter().map(|arg| arg.ty.clone()).collect())?;
        let body = &self.ir.functions[instance].body;
        // Whether a narrow field can take a value depends on where the caller got it.
        if body.any(&mut |part| matches!(part.op, Op::Narrow(_))) {
            return self.inline(id, type_args, args);
        }
        Ok(Term::new(Op::Call(instance), args, body.ty.clone()))
    }

    /// The body of a function, at these arguments. One that the function writes must be a place.
    pub(super) fn inline(
        &mut self,
        id: FunctionId,
        type_args: Vec<Type>,
        args: Vec<Term>,
    ) -> Result<Term, Error> {
        let (mut lets, mut bound) = (Lets::new(), Vec::new());
        for (param, arg) in self.program[id].params().iter().zip(args) {
            bound.push(if param.mutated || arg.is_formula() {
                arg
            } else {
                self.name(arg, &param.name, &mut lets)
            });
        }
        let body = self.body(&mut Frame::new(self.program, id, type_args, bound))?;
        Ok(self.ir.let_all(lets, body))
    }

    pub(super) fn instance(
        &mut self,
        id: FunctionId,
        type_args: Vec<Type>,
        types: Vec<Ty>,
    ) -> Result<usize, Error> {
        let key = (id, type_args.clone(), types.clone());
        if let Some(known) = self.instances.get(&key) {
            return Ok(*known);
        }
        let declared = &self.program[id];
        let params: Vec<_> =
            types.into_iter().enumerate().map(|(at, ty)| self.parameter(id, at, ty)).collect();
        let args = params.iter().map(|param| self.ir.var(*param)).collect();
        let body = self.body(&mut Frame::new(self.program, id, type_args, args))?;
        let mut effects = self.ir.effects(&body);
        // What a function writes to its own variables, no caller sees.
        effects.writes = params.iter().any(|param| self.ir[*param].is_mutated);
        let name = match self.program[declared.module].origin {
            ModuleOrigin::Library => format!("{} {}", self.program[declared.module].name, declared.name),
            _ => declared.name.clone(),
        };
        self.ir.functions.push(Function {
            name,
            span: declared.span,
            about: None,
            params,
            body,
            runnable: None,
            effects,
        });
        self.instances.insert(key, self.ir.functions.len() - 1);
        Ok(self.ir.functions.len() - 1)
    }

    pub(super) fn body(&mut self, frame: &mut Frame) -> Result<Term, Error> {
        let function = &self.program[frame.function];
        match &function.body {
            Body::Defined(body) => self.lower(body, frame),
            Body::Contract(writes) => self.at(function.span, |this| this.contract(writes, frame)),
            Body::Abstract => Err(self.error(format!("`{}` has no body", function.name))),
        }
    }

    fn supplied(&mut self, id: FunctionId, type_args: &[Type], args: Vec<Term>) -> Result<Term, Error> {
        let function = &self.program[id];
        let name = &function.name;
        let path = marks::path(&function.attributes).ok_or_else(|| {
            self.program.sources.error(function.span, format!("`{name}` has no body to run")).with_help(format!(
                "define it, or name a Rust function that meets its axioms and gives the same result on every \
                 replica: `{name} [@rust:crate::{name}]`"
            ))
        })?;
        let ty = self.ty(&function.result_type().substitute(type_args))?;
        args.iter().map(|arg| &arg.ty).chain([&ty]).try_for_each(|ty| self.check_plain(ty))?;
        Ok(Term::new(Op::Supplied(path.into()), args, ty))
    }

    /// The standard functions that join sequences are defined item by item, which would copy them.
    fn joined_sequences(&mut self, id: FunctionId, args: &[Term]) -> Option<Term> {
        let function = &self.program[id];
        let one = |item: &Term| Term::new(Op::Items, [item.clone()], Ty::Seq(item.ty.clone().into()));
        let sides = match (self.program[function.module].name.as_str(), function.name.as_str(), args) {
            ("Seq", "singleton", [item]) => return Some(one(item)),
            ("Seq", "cons", [item, rest]) => [one(item), rest.clone()],
            ("Seq", "snoc", [start, item]) => [start.clone(), one(item)],
            ("Seq", "(++)", [start, rest]) | ("Array", "append", [start, rest]) => {
                [start.clone(), rest.clone()]
            }
            _ => return None,
        };
        let ty = sides[0].ty.clone();
        Some(self.ir.make(Op::Concat, sides, ty))
    }
}
