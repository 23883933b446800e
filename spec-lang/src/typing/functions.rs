//! Declarations of functions, axioms and lemmas.

use super::Checker;
use super::body::{Binding, Body, Context};
use super::scope::{Scope, Symbol};
use crate::checks::WritesClause;
use crate::core::{
    self, Builtin, Clause, Expr, ExprKind, Function, FunctionId, FunctionKind, Local, Quantifier, Statement,
    Type,
};
use crate::source::{Fallible, Fault};
use crate::syntax::ast;

impl Body<'_> {
    /// The hidden predicate of a formula, over the first `arity` locals.
    pub(super) fn statement(
        mut self,
        name: &ast::Name,
        arity: usize,
        formula: &ast::Expr,
    ) -> Fallible<Function> {
        let result = self.add_local("result", Type::Bool);
        let formula = self.check(formula, &Type::Bool)?;
        let function = self.plain_function(name, arity, result, core::Body::Defined(formula));
        self.finish(function, &mut [])
    }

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

    fn function(mut self, declaration: &ast::Function) -> Fallible<(Function, Option<WritesClause>)> {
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
        self.checks.add_function(&self.program, &mut function, writes)?;
        self.program.functions.push(function);
        Ok(FunctionId(self.program.functions.len() as u32 - 1))
    }

    pub(super) fn declare_function(
        &mut self,
        declaration: &ast::Function,
        scope: &mut Scope,
    ) -> Fallible<()> {
        scope.claim("function", &declaration.name)?;
        let body = Body { function: Some(declaration), ..Body::new(self, &scope.visible) };
        let (mut function, writes) = body.function(declaration)?;
        if !declaration.is_logic && function.arity == 0 && self.checks.is_mutable(function.result_type()) {
            return Err(Fault::unsupported(function.span, "a global mutable variable")
                .help("make it a field of the state, or a function of `()` that builds the value"));
        }
        let reads_old = function
            .expressions()
            .any(|clause| clause.any(&mut |part| matches!(part.kind, ExprKind::Old(_))));
        if reads_old && writes.is_none() && matches!(function.body, core::Body::Contract(_)) {
            let message =
                format!("`{}` speaks of `old`, but changes nothing: it has no `writes`", function.name);
            self.program.warnings.push(Fault::new(function.span, message));
        }
        let mut assumed = Vec::new();
        if matches!(function.body, core::Body::Abstract) {
            assumed = std::mem::take(&mut function.ensures);
            if let Some(definition) = definition(&function, &assumed) {
                function.body = core::Body::Defined(definition.clone());
                assumed.clear();
            }
        }
        let id = self.add_function(function, writes)?;
        for clause in assumed {
            let (name, span) = (clause.name.clone().unwrap_or(declaration.name.text.clone()), clause.span);
            let axiom = contract_axiom(id, &self.program[id], clause)?;
            self.add_statement(true, Some(name), span, axiom)?;
        }
        scope.add_value(&declaration.name, Symbol::Function(id));
        Ok(())
    }

    pub(super) fn declare_statement(
        &mut self,
        statement: &ast::Statement,
        scope: &mut Scope,
    ) -> Fallible<()> {
        scope.claim("axiom or lemma", &statement.name)?;
        let function = Body::new(self, &scope.visible).statement(&statement.name, 0, &statement.formula)?;
        let name = Some(statement.formula.explanation().unwrap_or(&statement.name.text).to_owned());
        self.add_statement(statement.is_axiom, name, statement.formula.span, function)
    }

    fn add_statement(
        &mut self,
        is_axiom: bool,
        name: Option<String>,
        span: crate::Span,
        function: Function,
    ) -> Fallible<()> {
        let is_open = |ty: &Type| ty.mentions(&|part| matches!(part, Type::Rigid(_)));
        if is_axiom && function.expressions().any(|formula| formula.any(&mut |part| is_open(&part.ty))) {
            return Err(polymorphic_axiom(span));
        }
        let statement = Statement { name, span, predicate: self.add_function(function, None)? };
        if is_axiom { &mut self.program.axioms } else { &mut self.program.lemmas }.push(statement);
        Ok(())
    }
}

fn polymorphic_axiom(span: crate::Span) -> Fault {
    Fault::unsupported(span, "a polymorphic axiom")
        .help("state it at each type that is used, or define the function")
}

/// What the result is, if all that a contract says is `result = e`.
fn definition<'a>(function: &Function, ensures: &'a [Clause]) -> Option<&'a Expr> {
    let is_result = |expr: &Expr| matches!(expr.kind, ExprKind::Local(local) if local == function.result);
    let [Clause { formula, .. }] = ensures else { return None };
    let ExprKind::Builtin(Builtin::Equal, sides) = &formula.kind else { return None };
    let defines = is_result(&sides[0]) && !sides[1].any(&mut |part| is_result(part));
    (defines && function.requires.is_empty()).then(|| &sides[1])
}

/// `forall params. requires -> let result = f params in ensures`.
fn contract_axiom(id: FunctionId, function: &Function, clause: Clause) -> Fallible<Function> {
    let span = clause.span;
    if !function.type_params.is_empty() {
        return Err(polymorphic_axiom(span));
    }
    let params: Vec<_> = (0..function.arity as u32).map(Local).collect();
    let args = params.iter().map(|local| Expr::local(*local, function[*local].ty.clone(), span)).collect();
    let kind = ExprKind::Call { function: id, type_args: Vec::new(), args, checked: false };
    let call = Expr { kind, ty: function.result_type().clone(), span };
    let mut parts: Vec<_> =
        function.requires.iter().map(|premise| premise.formula.clone().negated()).collect();
    parts.push(Expr::bind(function.result, call, clause.formula.without_old()));
    let mut formula = Expr::disjunction(parts, span);
    if !params.is_empty() {
        formula = Expr {
            kind: ExprKind::Quantified(Quantifier::Forall, params, Box::new(formula)),
            ty: Type::Bool,
            span,
        };
    }
    let mut locals = function.locals.clone();
    locals.push(core::LocalDecl { name: "holds".to_owned(), ty: Type::Bool, mutated: false });
    Ok(Function {
        attributes: Vec::new(),
        kind: FunctionKind::Hidden,
        arity: 0,
        result: Local(locals.len() as u32 - 1),
        locals,
        requires: Vec::new(),
        body: core::Body::Defined(formula),
        ..function.clone()
    })
}
