//! Applications, and the choice among the meanings of a name.

use std::sync::Arc;

use num_traits::Zero;

use super::body::{Body, Context};
use super::scope::Symbol;
use super::{arguments, inline, names};
use crate::core::{Builtin, Expr, ExprKind, FunctionKind, ModuleOrigin, Type, TypeDefinition};
use crate::source::{Fallible, Fault};
use crate::syntax::ast::{self, Path};
use crate::{Span, standard};

/// An argument, which is checked as late as possible so that its type is known.
pub(super) enum Operand<'e> {
    Written(&'e ast::Expr),
    Done(Expr),
}

/// The type of a symbol at fresh type arguments.
pub(super) struct Signature {
    type_args: Vec<Type>,
    pub(super) params: Vec<Type>,
    pub(super) result: Type,
}

fn curried(params: &[Type], result: Type) -> Type {
    params.iter().rfold(result, |result, param| Type::Map(Arc::new(param.clone()), Arc::new(result)))
}

impl Body<'_> {
    pub(super) fn instantiate(&mut self, symbol: Symbol) -> Signature {
        let program = &self.checker.program;
        let count = match symbol {
            Symbol::Function(id) => program[id].type_params.len(),
            Symbol::Constructor(id, _) | Symbol::Field(id, _) => program[id].type_params.len(),
        };
        let type_args = self.table.fresh_list(count);
        let at_args = |ty: &Type| ty.substitute(&type_args);
        let (params, result) = match symbol {
            Symbol::Function(id) => (
                program[id].params().iter().map(|param| at_args(&param.ty)).collect(),
                at_args(program[id].result_type()),
            ),
            Symbol::Field(id, index) => (
                vec![Type::Named(id, type_args.as_slice().into())],
                at_args(&program.fields(id)[index as usize].ty),
            ),
            Symbol::Constructor(id, index) => {
                let params = match &program[id].definition {
                    TypeDefinition::Variant(all) => {
                        all[index as usize].arguments.iter().map(at_args).collect()
                    }
                    _ => Vec::new(),
                };
                match &type_args[..] {
                    [item] if self.is_list_constructor(symbol) => (params, Type::Seq(item.clone().into())),
                    _ => (params, Type::Named(id, type_args.as_slice().into())),
                }
            }
        };
        Signature { type_args, params, result }
    }

    /// The name of the standard module that declares a symbol.
    fn standard_home(&self, symbol: Symbol) -> Option<&str> {
        let program = &self.checker.program;
        let home = &program[match symbol {
            Symbol::Function(id) => program[id].module,
            Symbol::Constructor(id, _) | Symbol::Field(id, _) => program[id].module,
        }];
        (home.origin == ModuleOrigin::Standard).then_some(&home.name)
    }

    fn is_list_constructor(&self, symbol: Symbol) -> bool {
        matches!(symbol, Symbol::Constructor(..)) && self.standard_home(symbol) == Some("List")
    }

    /// Outside a pattern, `Nil` is `Seq.empty` and `Cons` is `Seq.cons`.
    fn as_applied(&self, symbol: Symbol) -> Symbol {
        let (Symbol::Constructor(_, index), true) = (symbol, self.is_list_constructor(symbol)) else {
            return symbol;
        };
        let (program, name) = (&self.checker.program, if index == 0 { "empty" } else { "cons" });
        let named = program.function_ids().filter(|id| program[*id].name == name).map(Symbol::Function);
        named.into_iter().find(|each| self.standard_home(*each) == Some("Seq")).unwrap_or(symbol)
    }

    fn operand(&mut self, operand: Operand, expected: &Type) -> Fallible<Expr> {
        match operand {
            Operand::Written(written) => self.check(written, expected),
            Operand::Done(done) => self.coerce(done, expected),
        }
    }

    /// A name, applied to any number of arguments.
    pub(super) fn apply_name(
        &mut self,
        path: &Path,
        operands: Vec<Operand>,
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        self.checker.checks.work.spend(self.bindings.len() / 16, span)?;
        if let Some(binding) = path.plain().and_then(|name| self.binding(name)) {
            return self.apply_value(self.read_binding(binding, path.span()), operands, expected, span);
        }
        if self.checker.in_standard_module()
            && let Some(builtin) = standard::primitive(path)
        {
            let types = self.table.fresh_list(operands.len());
            let args = operands.into_iter().zip(&types).map(|(operand, ty)| self.operand(operand, ty));
            return Ok(Expr::builtin(builtin, args.collect::<Fallible<_>>()?, expected.clone(), span));
        }
        if path.plain() == Some("([])") {
            return self.index(path, operands, expected, span);
        }
        self.call(path, self.symbols(path)?, operands, expected, span)
    }

    /// `m[k]`.
    fn index(
        &mut self,
        path: &Path,
        mut operands: Vec<Operand>,
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        let written =
            if let Some(Operand::Written(written)) = operands.first() { Some(*written) } else { None };
        if let Some(get) = self.lookup_in_map(&mut operands)? {
            return self.call(path, vec![get], operands, expected, span);
        }
        let fault = match self.call(path, self.symbols(path)?, operands, expected, span) {
            Ok(done) => return Ok(done),
            Err(fault) => fault,
        };
        // What holds an index of its own is not read again, or each level of them would double the work.
        let written = written.filter(|map| !self.checker.program.sources.text(map.span).contains('['));
        let is_crdt = (written.and_then(|map| self.infer(map).ok()))
            .is_some_and(|map| self.checker.is_crdt(self.table.head(&map.ty)));
        let cure = "of the library's types, only a map of CRDTs has `m[k]`: keep plain data in a register, as in \
                    `Map.t int (LwwRegister.t int)`";
        Err(fault.maybe_help(is_crdt.then(|| cure.to_owned())))
    }

    /// Makes `m[k]` into `get k m`, if `m` is a map of CRDTs.
    fn lookup_in_map(&mut self, operands: &mut [Operand]) -> Fallible<Option<Symbol>> {
        let (Some((map_type, get)), [map, _]) = (self.checker.forms.map, &mut *operands) else {
            return Ok(None);
        };
        if let Operand::Written(written) = *map {
            *map = Operand::Done(self.infer(written)?);
        }
        if !matches!(map, Operand::Done(map) if self.table.head(&map.ty).is_instance_of(map_type)) {
            return Ok(None);
        }
        operands.swap(0, 1);
        Ok(Some(Symbol::Function(get)))
    }

    /// Applies the meaning of a name that fits.
    pub(super) fn call(
        &mut self,
        path: &Path,
        mut symbols: Vec<Symbol>,
        mut operands: Vec<Operand>,
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        // In logic a function's own name is in scope; after `let` it still means an earlier one.
        if let Some(own) = self.function
            && path.plain() == Some(&own.name.text)
            && (symbols.is_empty() || !own.is_program)
            && !symbols.iter().any(|symbol| matches!(symbol, Symbol::Field(..)))
        {
            return Err(Fault::unsupported(path.span(), &format!("the recursive definition of `{path}`"))
                .help(format!(
                    "{}. To mean another module's `{path}`, qualify it",
                    standard::INSTEAD_OF_RECURSION
                )));
        }
        // A `length` of which no type is known yet is that of a collection, whatever the order of the imports.
        let is_of_strings =
            |symbol| path.name.text == "length" && self.standard_home(symbol) == Some("String");
        // A name that the library gained after a release is marked, so that it hides none that a spec had.
        let yields = |symbol| {
            is_of_strings(symbol)
                || matches!(symbol, Symbol::Function(id) if self.checker.program[id].has_attribute("yields"))
        };
        symbols.sort_by_key(|each| (yields(*each), self.is_assumed(path, *each), self.is_foreign(*each)));
        let forms: Vec<_> = symbols.iter().filter_map(|each| self.checker.stand_in(*each)).collect();
        let last_first = !forms.is_empty();
        let symbols = if self.is_within_map { [forms, symbols] } else { [symbols, forms] }.concat();
        let Some(symbol) = self.choose(symbols, &mut operands, last_first, expected, span)? else {
            let is_constructor = path.name.text.starts_with(char::is_uppercase);
            return Err(self.unknown_value(path, if is_constructor { "constructor" } else { "name" }));
        };
        let symbol = self.as_applied(symbol);
        let signature = self.instantiate(symbol);
        let arity = signature.params.len();
        let extra = operands.split_off(arity.min(operands.len()));
        let is_function = |ty: &Type| matches!(ty, Type::Map(..) | Type::Fmap(..) | Type::Param(_));
        let too_few = operands.len() < arity && !is_function(self.table.head(expected));
        if too_few || (!extra.is_empty() && !is_function(&signature.result)) {
            let given = operands.len() + extra.len();
            return Err(Fault::new(span, format!("`{path}` takes {}, but has {given}", arguments(arity)))
                .help(format!(
                    "its type is `{}`",
                    self.show(&curried(&signature.params, signature.result))
                )));
        }
        if extra.is_empty() && operands.len() == arity {
            // What is expected helps with the arguments. A mismatch is reported after theirs.
            self.table.unify(&signature.result, expected, span)?;
        }
        let args = operands.into_iter().zip(&signature.params).map(|(operand, ty)| self.operand(operand, ty));
        let args = args.collect::<Fallible<Vec<_>>>()?;
        let value = if args.len() < arity {
            self.partial_call(symbol, signature, args, span)
        } else {
            self.full_call(symbol, signature, args, span)
        };
        self.apply_value(value, extra, expected, span)
    }

    /// Whether a meaning is only there because the file has no `use`, so that any other shadows it.
    fn is_assumed(&self, path: &Path, symbol: Symbol) -> bool {
        self.checker.assumed.iter().any(|module| module.meanings(&path.name.text).any(|each| each == symbol))
    }

    /// Whether a meaning is a program's in logic, or logic's in a program. Why3 keeps the two apart, so
    /// it hides no other.
    fn is_foreign(&self, symbol: Symbol) -> bool {
        let Symbol::Function(id) = symbol else { return false };
        let is_for_programs = self.checker.program[id].kind == FunctionKind::Program;
        self.checker.one_sided.contains(&id) && is_for_programs == (self.context == Context::Logic)
    }

    /// The first meaning whose type fits. Why3 takes the first or fails, so this accepts more.
    /// Operands are read until they tell: from the last, which is the CRDT, if the meanings are forms of one.
    fn choose(
        &mut self,
        mut symbols: Vec<Symbol>,
        operands: &mut [Operand],
        last_first: bool,
        expected: &Type,
        span: Span,
    ) -> Fallible<Option<Symbol>> {
        while symbols.len() > 1 {
            let mut fitting = Vec::new();
            for symbol in &symbols {
                if self.fits(*symbol, operands, expected, span)? {
                    fitting.push(*symbol);
                }
            }
            if fitting.is_empty() {
                break;
            }
            symbols = fitting;
            let mut unchecked = operands.iter_mut().filter(|operand| matches!(operand, Operand::Written(_)));
            let unchecked = if last_first { unchecked.next_back() } else { unchecked.next() };
            let Some(operand) = unchecked.filter(|_| symbols.len() > 1) else { break };
            if let Operand::Written(written) = *operand {
                *operand = Operand::Done(self.infer(written)?);
            }
        }
        Ok(symbols.first().copied())
    }

    fn fits(&mut self, symbol: Symbol, operands: &[Operand], expected: &Type, span: Span) -> Fallible<bool> {
        let mark = self.table.mark();
        let Signature { params, result, .. } = self.instantiate(symbol);
        let mut rest = Some(curried(&params, result));
        for operand in operands {
            let Some((key, value)) = rest.map(|ty| self.as_function(&ty, span)).transpose()?.flatten() else {
                rest = None;
                break;
            };
            let agrees = match operand {
                Operand::Done(done) => self.converts(&done.ty, &key, span)?,
                Operand::Written(_) => true,
            };
            rest = agrees.then_some(value);
        }
        let fits = rest.map_or(Ok(false), |ty| self.converts(&ty, expected, span));
        self.table.undo(mark);
        fits
    }

    fn converts(&mut self, found: &Type, expected: &Type, span: Span) -> Fallible<bool> {
        match (self.table.head(found).clone(), self.table.head(expected)) {
            (Type::Fmap(key, value), Type::Map(..)) => {
                self.table.unify(&Type::Map(key, value), expected, span)
            }
            _ => self.table.unify(found, expected, span),
        }
    }

    /// The argument and result of a type that can be applied.
    fn as_function(&mut self, ty: &Type, span: Span) -> Fallible<Option<(Type, Type)>> {
        if let Type::Map(key, value) | Type::Fmap(key, value) = self.table.head(ty) {
            return Ok(Some(((**key).clone(), (**value).clone())));
        }
        let (key, value) = (self.table.fresh(), self.table.fresh());
        let function = Type::Map(Arc::new(key.clone()), Arc::new(value.clone()));
        Ok(self.table.unify(ty, &function, span)?.then_some((key, value)))
    }

    fn is_checked(&self, symbol: Symbol, args: &[Expr]) -> bool {
        let (Symbol::Function(id), program) = (symbol, &self.checker.program) else { return false };
        if program[program[id].module].origin != ModuleOrigin::Standard {
            return self.context != Context::Logic;
        }
        let is_safe_division = matches!(program[id].name.as_str(), "div" | "mod")
            && matches!(&args[1].kind, ExprKind::Int(divisor) if !divisor.is_zero());
        self.context == Context::Program && !is_safe_division
    }

    fn full_call(&self, symbol: Symbol, signature: Signature, mut args: Vec<Expr>, span: Span) -> Expr {
        let checked = self.is_checked(symbol, &args);
        let kind = match symbol {
            Symbol::Constructor(_, index) => ExprKind::Construct(index, args),
            Symbol::Field(_, index) => ExprKind::Field(Box::new(args.remove(0)), index),
            Symbol::Function(function) => {
                match inline::template(&self.checker.program, function, &args, checked) {
                    Some(template) => return inline::expand(template, args, &signature.type_args, span),
                    None => ExprKind::Call { function, type_args: signature.type_args, args, checked },
                }
            }
        };
        Expr { kind, ty: signature.result, span }
    }

    /// `f a` becomes `let v = a in fun x -> f v x`.
    fn partial_call(&mut self, symbol: Symbol, signature: Signature, given: Vec<Expr>, span: Span) -> Expr {
        let mut lets = Vec::new();
        let mut args: Vec<_> = given.into_iter().map(|arg| self.share(arg, &mut lets)).collect();
        let missing: Vec<_> =
            signature.params[args.len()..].iter().map(|ty| self.add_local("x", ty.clone())).collect();
        args.extend(missing.iter().map(|local| self.read(*local, span)));
        let call = self.full_call(symbol, signature, args, span);
        let function = missing
            .into_iter()
            .rfold(call, |body, local| Expr::lambda(local, self.read(local, span).ty, body));
        Expr::bind_all(lets, function)
    }

    pub(super) fn apply_value(
        &mut self,
        mut value: Expr,
        operands: Vec<Operand>,
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        let arity =
            value.as_local().and_then(|local| self.local_functions.get(&local)).map_or(0, |arity| *arity);
        for (position, operand) in operands.into_iter().enumerate() {
            let Some((key, result)) = self.as_function(&value.ty, span)? else {
                let message =
                    format!("this has type `{}`, and cannot take an argument", self.show(&value.ty));
                let is_word =
                    |word: &&str| matches!(operand, Operand::Written(written) if written.is_name(word));
                let cure = ["and", "or"].into_iter().find(is_word).and_then(names::habit);
                let cure = cure.unwrap_or("is an operator or a `;` missing after it?");
                return Err(Fault::new(value.span, message).help(cure));
            };
            let key = self.operand(operand, &key)?;
            value = match self.table.head(&value.ty) {
                Type::Fmap(..) => Expr::builtin(Builtin::FmapFind, vec![key, value], result, span),
                _ if position < arity => Expr::builtin(Builtin::Apply, vec![value, key], result, span),
                _ => Expr::builtin(Builtin::MapGet, vec![value, key], result, span),
            };
        }
        self.coerce(value, expected)
    }
}
