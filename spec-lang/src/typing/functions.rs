//! Declarations of functions.

use super::Checker;
use super::body::{Binding, Body, Context};
use super::scope::{Scope, Symbol};
use crate::checks::WritesClause;
use crate::core::{self, Builtin, Clause, Expr, ExprKind, Function, FunctionId, FunctionKind, Local, Type};
use crate::source::{Fallible, Fault};
use crate::syntax::ast;

impl Body<'_> {
    fn result_type(&mut self, declaration: &ast::Function) -> Fallible<Type> {
        match &declaration.contract.result {
            Some(written) => {
                let ty = self.ty(written)?;
                if declaration.is_predicate {
                    self.expect("this predicate", &ty, &Type::Bool, written.span)?;
                }
                Ok(ty)
            }
            None if declaration.is_predicate => Ok(Type::Bool),
            None if declaration.body.is_some() => Ok(self.table.fresh()),
            None if !declaration.is_logic && !declaration.params.is_empty() => Ok(Type::unit()),
            None => {
                Err(Fault::new(declaration.name.span, format!("`{}` needs a type", declaration.name.text))
                    .help("add `: int`, or whatever its result is"))
            }
        }
    }

    /// The `ensures` of a contract, which know a local as the result.
    pub(super) fn postconditions(
        &mut self,
        contract: &ast::Contract,
        result: Local,
    ) -> Fallible<Vec<Clause>> {
        let outer = self.result.replace(result);
        let clauses = self.scoped(|body| {
            let ty = body.locals[result.0 as usize].ty.clone();
            let hides_nothing = *body.table.head(&ty) != Type::unit() || body.binding("result").is_none();
            if contract.result_names.is_none() && hides_nothing {
                body.bindings.push(Binding {
                    name: "result".to_owned(),
                    local: result,
                    field: None,
                    ty: ty.clone(),
                });
            }
            contract.ensures.iter().map(|clause| body.postcondition(clause, contract, result)).collect()
        });
        self.result = outer;
        clauses
    }

    fn postcondition(
        &mut self,
        clause: &ast::Clause,
        contract: &ast::Contract,
        result: Local,
    ) -> Fallible<Clause> {
        let Some(names) = &contract.result_names else { return self.clause(clause) };
        let subject = self.read(result, clause.span);
        self.scoped(|body| {
            let pattern = body.bind_pattern(names, &subject.ty)?;
            let clause = body.clause(clause)?;
            Ok(Clause { formula: Expr::destructure(pattern, subject, clause.formula), ..clause })
        })
    }

    /// An item of `writes`, and whether it is the `.elts` of that.
    fn written(&mut self, item: &ast::Expr) -> Fallible<(Expr, bool)> {
        if let ast::ExprKind::Dot(array, field) = &item.kind
            && field.name.text == "elts"
        {
            let array = self.infer(array)?;
            if matches!(self.table.head(&array.ty), Type::Array(_)) {
                return Ok((array, true));
            }
        }
        Ok((self.infer(item)?, false))
    }

    pub(super) fn function(
        mut self,
        declaration: &ast::Function,
    ) -> Fallible<(Function, Option<WritesClause>)> {
        let contract = &declaration.contract;
        let arity = self.bind_variables(&declaration.params)?.len();
        let result_type = self.result_type(declaration)?;
        let result = self.add_local("result", result_type.clone());
        let requires = contract.requires.iter().map(|clause| self.clause(clause)).collect::<Fallible<_>>()?;
        let written: Fallible<Vec<_>> =
            contract.writes.iter().flatten().map(|item| self.written(item)).collect();
        let (mut items, elements_only): (Vec<_>, Vec<_>) = written?.into_iter().unzip();
        contract.mentions.iter().try_for_each(|item| self.infer(item).map(drop))?;
        let kind =
            if declaration.is_logic || arity == 0 { FunctionKind::Logic } else { FunctionKind::Program };
        self.context = if declaration.is_program { Context::Program } else { Context::Logic };
        let body = match &declaration.body {
            Some(body) => core::Body::Defined(self.check(body, &result_type)?),
            None if kind == FunctionKind::Logic => core::Body::Abstract,
            None => core::Body::Contract(Vec::new()),
        };
        self.allows_old = true;
        let ensures = self.postconditions(contract, result)?;
        let plain = self.plain_function(&declaration.name, arity, result, body);
        let function =
            Function { attributes: declaration.attributes.clone(), kind, requires, ensures, ..plain };
        let function = Function { declares_result: contract.result.is_some(), ..function };
        let function = self.finish(function, &mut items)?;
        let writes =
            contract.writes.as_ref().map(|_| WritesClause(items.into_iter().zip(elements_only).collect()));
        Ok((function, writes))
    }
}

impl Checker {
    pub(super) fn add_function(
        &mut self,
        mut function: Function,
        writes: Option<WritesClause>,
    ) -> Fallible<FunctionId> {
        self.warn_of_compared_maps(&function);
        self.specialise_calls(&mut function)?;
        let template = self.is_template(&function).then(|| (function.clone(), writes.clone()));
        self.checks.add_function(&self.program, &mut function, writes)?;
        for expr in function.expressions() {
            expr.walk(&mut |part| {
                if let ExprKind::Call { function: callee, .. } = part.kind {
                    self.program.called.insert(callee);
                    self.program.called.extend(self.forms.original_of(callee));
                }
            });
        }
        self.program.functions.push(function);
        let id = FunctionId(self.program.functions.len() as u32 - 1);
        self.templates.add(id, template);
        Ok(id)
    }

    pub(super) fn declare_function(
        &mut self,
        declaration: &ast::Function,
        scope: &mut Scope,
    ) -> Fallible<()> {
        // As in Why3, logic and programs may each have a function of one name.
        if declaration.is_program {
            scope.claim("function", &declaration.name)?;
        }
        if declaration.is_logic || declaration.params.is_empty() {
            scope.claim("logic function", &declaration.name)?;
        }
        let body = Body { function: Some(declaration), ..Body::new(self, &scope.visible) };
        let (mut function, writes) = body.function(declaration)?;
        if !declaration.is_logic && function.arity == 0 && self.checks.is_mutable(function.result_type()) {
            return Err(Fault::unsupported(function.span, "a global mutable variable")
                .help("make it a field of the state, or a function of `()` that builds the value"));
        }
        self.warn_of_missing_writes(&function, writes.as_ref());
        let assumed = take_assumptions(&mut function);
        let id = self.add_function(function, writes)?;
        assumed.into_iter().try_for_each(|ensures| self.assume_contract(id, ensures))?;
        // Its own axioms are no use of it.
        self.program.called.remove(&id);
        // One that shares its name with a field of the module must not give way to that field.
        let is_namesake =
            scope.exported.meanings(&declaration.name.text).any(|each| matches!(each, Symbol::Field(..)));
        if !is_namesake && (!declaration.is_program || self.program[id].kind == FunctionKind::Program) {
            self.one_sided.insert(id);
        }
        self.declare_again_for_maps(id, declaration, scope);
        scope.add_value(&declaration.name, Symbol::Function(id));
        Ok(())
    }

    fn warn_of_missing_writes(&mut self, function: &Function, writes: Option<&WritesClause>) {
        let reads_old = |clause: &Expr| clause.any(&mut |part| matches!(part.kind, ExprKind::Old(_)));
        let is_contract = matches!(function.body, core::Body::Contract(_));
        if is_contract && writes.is_none() && function.expressions().any(reads_old) {
            let message =
                format!("`{}` speaks of `old`, but changes nothing: it has no `writes`", function.name);
            self.program.warnings.push(Fault::new(function.span, message));
        }
    }
}

/// Takes the `ensures` of a logic function without a body. If it says what the result is, that becomes
/// the body, and there is nothing to assume.
fn take_assumptions(function: &mut Function) -> Option<Vec<Clause>> {
    let core::Body::Abstract = function.body else { return None };
    let ensures = std::mem::take(&mut function.ensures);
    let Some(definition) = definition(function, &ensures) else { return Some(ensures) };
    function.body = core::Body::Defined(definition.clone());
    None
}

/// What the result is, if all that a contract says is `result = e`.
fn definition<'a>(function: &Function, ensures: &'a [Clause]) -> Option<&'a Expr> {
    let is_result = |expr: &Expr| matches!(expr.kind, ExprKind::Local(local) if local == function.result);
    let [Clause { formula, .. }] = ensures else { return None };
    let ExprKind::Builtin(Builtin::Equal, sides) = &formula.kind else { return None };
    let defines = is_result(&sides[0]) && !sides[1].any(&mut |part| is_result(part));
    (defines && function.requires.is_empty()).then(|| &sides[1])
}
