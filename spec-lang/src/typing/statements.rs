//! Axioms and lemmas, with the axioms that a function without a body brings.

use super::Checker;
use super::body::Body;
use super::scope::Scope;
use crate::core::{
    self, Clause, Expr, Function, FunctionId, FunctionKind, Local, Quantifier, Statement, Type, add_local,
};
use crate::source::{Fallible, Fault};
use crate::symbolic::Traversal;
use crate::syntax::ast;
use crate::{Span, limits};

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
}

impl Checker {
    pub(super) fn declare_statement(
        &mut self,
        statement: &ast::Statement,
        scope: &mut Scope,
    ) -> Fallible<()> {
        scope.claim("axiom or lemma", &statement.name)?;
        let function = Body::new(self, &scope.visible).statement(&statement.name, 0, &statement.formula)?;
        let function = Function { skips_invalid_values: true, ..function };
        let name = statement.formula.explanation().unwrap_or(&statement.name.text).to_owned();
        self.add_statement(statement.is_axiom, name, statement.formula.span, function)
    }

    /// Adds the axioms that a logic function without a body brings: each clause of its `ensures`, and
    /// that its result meets its type's invariant.
    pub(super) fn assume_contract(&mut self, id: FunctionId, ensures: Vec<Clause>) -> Fallible<()> {
        let function = self.program[id].clone();
        for Clause { name, formula, span, .. } in ensures {
            let axiom =
                Function { skips_invalid_values: true, ..contract_axiom(id, function.clone(), formula)? };
            self.add_statement(true, name.unwrap_or_else(|| function.name.clone()), span, axiom)?;
        }
        if function.type_params.is_empty() && self.program.has_invariant(function.result_type()) {
            let (name, span) = (format!("{} meets its type's invariant", function.name), function.span);
            let result = Expr::local(function.result, function.result_type().clone(), span);
            let mut function = function;
            let valid = Traversal { program: &self.program, locals: &mut function.locals }.valid(&result);
            self.add_statement(true, name, span, contract_axiom(id, function, valid)?)?;
        }
        Ok(())
    }

    fn add_statement(
        &mut self,
        is_axiom: bool,
        name: String,
        span: Span,
        function: Function,
    ) -> Fallible<()> {
        if self.program.axioms.len() + self.program.lemmas.len() == limits::STATEMENTS {
            return Err(Fault::past_limit(span, "too many axioms and lemmas", limits::STATEMENTS));
        }
        let is_open = |ty: &Type| ty.mentions(&|part| matches!(part, Type::Rigid(_)));
        if is_axiom && function.expressions().any(|formula| formula.any(&mut |part| is_open(&part.ty))) {
            return Err(polymorphic_axiom(span));
        }
        let statement = Statement { name: Some(name), span, predicate: self.add_function(function, None)? };
        if is_axiom { &mut self.program.axioms } else { &mut self.program.lemmas }.push(statement);
        Ok(())
    }
}

fn polymorphic_axiom(span: Span) -> Fault {
    Fault::unsupported(span, "a polymorphic axiom")
        .help("state it at each type that is used, or define the function")
}

/// `forall params. requires -> let result = f params in formula`.
fn contract_axiom(id: FunctionId, mut function: Function, formula: Expr) -> Fallible<Function> {
    let span = formula.span;
    if !function.type_params.is_empty() {
        return Err(polymorphic_axiom(span));
    }
    let params: Vec<_> = (0..function.arity as u32).map(Local).collect();
    let args = params.iter().map(|local| Expr::local(*local, function[*local].ty.clone(), span)).collect();
    let call = Expr::call(id, Vec::new(), args, function.result_type().clone(), span);
    let mut parts: Vec<_> = function.requires.drain(..).map(|premise| premise.formula.negated()).collect();
    parts.push(Expr::bind(function.result, call, formula.without_old()));
    Ok(Function {
        attributes: Vec::new(),
        kind: FunctionKind::Hidden,
        arity: 0,
        result: add_local(&mut function.locals, "holds", Type::Bool),
        body: core::Body::Defined(Expr::disjunction(parts, span).quantified(Quantifier::Forall, &params)),
        ..function
    })
}
