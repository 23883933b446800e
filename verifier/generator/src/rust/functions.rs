//! The spec's functions as Rust's. One that takes the state is a method.

use itertools::Itertools;

use super::code::{Code, Mode};
use super::statements::Tail;
use super::{Writer, comments, lints};
use crate::ir::{Effects, Model, Op, Shipping, Term, Ty, Var};

/// Which parameter of a function becomes `self`.
pub(super) fn state_position(model: &Model, id: usize) -> Option<usize> {
    model.ir.functions[id].params.iter().position(|param| model.ir[*param].ty == model.state)
}

impl Writer<'_> {
    /// Every function that the module runs, with the methods in their `impl`s.
    pub(super) fn functions(&mut self, mut methods: Vec<String>) -> String {
        let (mut edits, mut free) = (Vec::new(), Vec::new());
        for id in self.names.functions.keys().copied() {
            let state = state_position(self.model, id).map(|position| self.ir.functions[id].params[position]);
            let home = match state {
                Some(state) if self.ir[state].is_mutated && self.model.shipping == Shipping::Effects => {
                    &mut edits
                }
                Some(_) => &mut methods,
                None => &mut free,
            };
            home.push(self.function(id, state));
        }
        let block = |head: &str, items: Vec<String>| {
            (!items.is_empty()).then(|| format!("impl {head} {{\n{}\n}}", items.join("\n\n")))
        };
        block("State", methods).into_iter().chain(block("StateEdit<'_>", edits)).chain(free).join("\n\n")
    }

    fn function(&mut self, id: usize, state: Option<Var>) -> String {
        let (function, is_read) = (&self.ir.functions[id], self.model.reads.contains(&id));
        let Some(body) = &function.runnable else { return String::new() };
        self.start_function();
        let mut params: Vec<_> = state.map(|state| self.receiver_parameter(state)).into_iter().collect();
        let mut conversions = String::new();
        for param in function
            .params
            .iter()
            .copied()
            .filter(|param| Some(*param) != state && !self.ir[*param].ty.is_unit())
        {
            let is_used = body.mentions(&[param]);
            let name = self.scope.lower(&self.ir[param].name);
            let name = if is_used { name } else { format!("_{name}") };
            if is_read && self.ir[param].ty == Ty::Int {
                conversions +=
                    &if is_used { format!("let {name} = {name}.into();\n") } else { String::new() };
                params.push(format!("{name}: impl Into<Int>"));
                self.variables.push((param, name, Mode::Place));
            } else {
                params.push(self.parameter(param, name));
            }
        }
        for unit in function.params.iter().filter(|param| self.ir[**param].ty.is_unit()) {
            self.variables.push((*unit, "()".to_owned(), Mode::Owned));
        }
        let documentation = match &function.about {
            Some(about) => comments::documentation(about),
            None => {
                self.documentation(function.span, is_read.then(|| format!("The spec's `{}`.", function.name)))
            }
        };
        let definition =
            self.definition(&self.names.functions[&id], params, function.effects, &conversions, body);
        format!("{documentation}{}{definition}", if is_read { "pub " } else { "" })
    }

    /// A function whose parameters have been declared.
    pub(super) fn definition(
        &mut self,
        name: &str,
        mut params: Vec<String>,
        effects: Effects,
        start: &str,
        body: &Term,
    ) -> String {
        params.extend(effects.asks_origin.then(|| "origin: &mut Origin<'_>".to_owned()));
        self.allow_if(params.len() > 7, lints::MANY_ARGUMENTS);
        let (result, tail) = match self.ty(&body.ty) {
            ty if effects.may_fail => (format!(" -> Result<{ty}, Error>"), Tail::Ok),
            _ if body.ty.is_unit() => (String::new(), Tail::Dropped),
            ty => (format!(" -> {ty}"), Tail::Known),
        };
        format!("fn {name}({}){result} {{\n{start}{}\n}}", params.join(", "), self.statements(body, tail))
    }

    pub(super) fn start_function(&mut self) {
        (self.scope, self.variables) = (self.names.taken.clone(), Vec::new());
    }

    pub(super) fn receiver_parameter(&mut self, state: Var) -> String {
        let is_mutated = self.ir[state].is_mutated;
        self.variables.push((state, "self".to_owned(), if is_mutated { Mode::Unique } else { Mode::Shared }));
        if is_mutated { "&mut self" } else { "&self" }.to_owned()
    }

    /// Binds a parameter, and gives its declaration.
    pub(super) fn parameter(&mut self, var: Var, name: String) -> String {
        let ty = &self.ir[var].ty;
        let (ty, mode) = match self.ir[var].is_mutated {
            true => (format!("&mut {}", self.ty(ty)), Mode::Unique),
            false => (self.parameter_type(ty), if self.ir.is_copy(ty) { Mode::Place } else { Mode::Shared }),
        };
        let declaration = format!("{name}: {ty}");
        self.variables.push((var, name, mode));
        declaration
    }

    pub(super) fn parameter_type(&mut self, ty: &Ty) -> String {
        match ty {
            Ty::Str => "&str".to_owned(),
            _ if self.ir.is_copy(ty) => self.ty(ty),
            _ => format!("&{}", self.ty(ty)),
        }
    }

    /// An argument for a parameter that is only read.
    pub(super) fn argument(&mut self, arg: &Term) -> String {
        if self.ir.is_copy(&arg.ty) { self.known(arg) } else { self.borrowed(arg) }
    }

    pub(super) fn call(&mut self, id: usize, args: &[Term]) -> Code {
        let (function, state) = (&self.ir.functions[id], state_position(self.model, id));
        let mut texts = Vec::new();
        for (position, (param, arg)) in function.params.iter().zip(args).enumerate() {
            texts.push(match self.ir[*param].is_mutated {
                _ if Some(position) == state || arg.ty.is_unit() => continue,
                true => match self.expression(arg) {
                    place if place.mode == Mode::Unique => place.text,
                    place => place.prefixed("&mut ", Mode::Unique).text,
                },
                false if arg.ty == Ty::Int && self.model.reads.contains(&id) => match arg.op {
                    Op::Widen => self.owned(&arg.args[0]).text,
                    _ => self.number(arg).text,
                },
                false => self.argument(arg),
            });
        }
        texts.extend(function.effects.asks_origin.then(|| "origin".to_owned()));
        let receiver = state.map(|position| self.receiver(&args[position]) + ".").unwrap_or_default();
        let failure = if function.effects.may_fail { "?" } else { "" };
        Code::atom(format!("{receiver}{}({}){failure}", self.names.functions[&id], texts.join(", ")))
    }
}
