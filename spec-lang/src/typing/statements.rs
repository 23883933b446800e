//! Axioms and lemmas, with the axioms that a function without a body brings.

use super::Checker;
use super::body::Body;
use super::scope::Scope;
use crate::core::{
    self, Clause, Expr, ExprKind, Function, FunctionId, FunctionKind, Local, LocalDecl, Program, Quantifier,
    Shape, Statement, Type, add_local,
};
use crate::source::{Fallible, Fault};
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
        let name = statement.formula.explanation().unwrap_or(&statement.name.text).to_owned();
        self.add_statement(statement.is_axiom, name, statement.formula.span, function)
    }

    /// Adds the axioms that a logic function without a body brings: each clause of its `ensures`, and
    /// that its result meets its type's invariant.
    pub(super) fn assume_contract(&mut self, id: FunctionId, ensures: Vec<Clause>) -> Fallible<()> {
        let function = self.program[id].clone();
        for Clause { name, formula, span, .. } in ensures {
            let axiom = contract_axiom(id, function.clone(), formula, Arguments::Valid)?;
            self.add_statement(true, name.unwrap_or_else(|| function.name.clone()), span, axiom)?;
        }
        if function.type_params.is_empty() && self.program.has_invariant(function.result_type()) {
            let (name, span) = (format!("{} meets its type's invariant", function.name), function.span);
            let result = Expr::local(function.result, function.result_type().clone(), span);
            let axiom =
                contract_axiom(id, function, result.validity(), Arguments::AnyRecords(&self.program))?;
            self.add_statement(true, name, span, axiom)?;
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

/// The arguments of which an axiom about a function speaks.
#[derive(Clone, Copy)]
enum Arguments<'a> {
    Valid,
    /// Also records that break their invariants, which a body may build and pass.
    AnyRecords(&'a Program),
}

/// `forall params. requires -> let result = f params in formula`.
fn contract_axiom(
    id: FunctionId,
    mut function: Function,
    formula: Expr,
    over: Arguments,
) -> Fallible<Function> {
    let span = formula.span;
    if !function.type_params.is_empty() {
        return Err(polymorphic_axiom(span));
    }
    let params: Vec<_> = (0..function.arity as u32).map(Local).collect();
    let args = params.iter().map(|local| Expr::local(*local, function[*local].ty.clone(), span)).collect();
    let call = Expr::call(id, Vec::new(), args, function.result_type().clone(), span);
    let mut parts: Vec<_> = function.requires.drain(..).map(|premise| premise.formula.negated()).collect();
    parts.push(Expr::bind(function.result, call, formula.without_old()));
    let (mut variables, mut records) = (Vec::new(), Vec::new());
    for param in params {
        let LocalDecl { name, ty, .. } = function[param].clone();
        match over {
            Arguments::AnyRecords(program) if program.has_invariant(&ty) => {
                let mut fields = Fields { program, locals: &mut function.locals, variables: &mut variables };
                records.push((param, fields.any_value(&name, ty, span)));
            }
            _ => variables.push(param),
        }
    }
    let formula = Expr::bind_all(records, Expr::disjunction(parts, span));
    Ok(Function {
        attributes: Vec::new(),
        kind: FunctionKind::Hidden,
        is_program: false,
        arity: 0,
        result: add_local(&mut function.locals, "holds", Type::Bool),
        body: core::Body::Defined(formula.quantified(Quantifier::Forall, &variables)),
        ..function
    })
}

/// Builds a record from a variable for each field, so that a quantifier over those reaches invalid records too.
struct Fields<'a> {
    program: &'a Program,
    locals: &'a mut Vec<LocalDecl>,
    variables: &'a mut Vec<Local>,
}

impl Fields<'_> {
    fn any_value(&mut self, name: &str, ty: Type, span: Span) -> Expr {
        if let Shape::Struct(types) = self.program.shape(&ty) {
            let parts = types.into_iter().map(|part| self.any_value(name, part, span)).collect();
            return Expr { kind: ExprKind::Struct(parts), ty, span };
        }
        let variable = add_local(self.locals, name, ty.clone());
        self.variables.push(variable);
        Expr::local(variable, ty, span)
    }
}
