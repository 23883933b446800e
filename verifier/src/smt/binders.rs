//! Building and opening terms that bind variables.

use super::{Op, Sort, Term, Terms};

/// A binder over at most this many truth values is written out case by case.
const EXPANDED_BOOLS: usize = 6;

impl Terms {
    pub(crate) fn forall(&mut self, variables: &[Term], body: Term) -> Term {
        let used: Vec<Term> =
            variables.iter().copied().filter(|each| self[body].free.contains(each)).collect();
        if used.is_empty() {
            return body;
        }
        if let Some((rest, cases)) = self.bool_cases(&used, body) {
            let cases = cases.map(|case| self.forall(&rest, case));
            return self.and(&cases);
        }
        let counterexample = self.not(body);
        if let Some(definition) = self.forced_value(&used, counterexample) {
            let body = self.substitute(body, &[definition]);
            return self.forall(&used, body);
        }
        if self[body].op == Op::Forall {
            let (inner, body) = self.open(body);
            return self.forall(&[used, inner].concat(), body);
        }
        self.binder(Op::Forall, &used, body, Sort::Bool)
    }

    /// A formula for all values of its free variables.
    pub(crate) fn close(&mut self, body: Term) -> Term {
        self.forall(&self[body].free.clone(), body)
    }

    /// The sum of a body that is zero at all but finitely many values of the variables.
    pub(crate) fn sum(&mut self, variables: &[Term], body: Term) -> Term {
        if variables.is_empty() || body == Term::ZERO {
            return body;
        }
        if let Some((rest, cases)) = self.bool_cases(variables, body) {
            let cases = cases.map(|case| self.sum(&rest, case));
            return self.add(&cases);
        }
        self.binder(Op::Sum, variables, body, Sort::Int)
    }

    pub(crate) fn lambda(&mut self, variables: &[Term], body: Term) -> Term {
        self.binder(Op::Lambda, variables, body, self[body].sort)
    }

    pub(crate) fn pack(&mut self, sort: Sort, lambdas: &[Term]) -> Term {
        self.node(Op::Pack, lambdas, sort)
    }

    fn binder(&mut self, op: Op, variables: &[Term], body: Term, sort: Sort) -> Term {
        self.node(op, &[variables, &[body]].concat(), sort)
    }

    /// The other variables, and the body at both values of one that is a truth value.
    fn bool_cases(&mut self, variables: &[Term], body: Term) -> Option<(Vec<Term>, [Term; 2])> {
        let bools: Vec<Term> =
            variables.iter().copied().filter(|each| self[*each].sort == Sort::Bool).collect();
        let chosen = *bools.first().filter(|_| bools.len() <= EXPANDED_BOOLS)?;
        let rest = variables.iter().copied().filter(|each| *each != chosen).collect();
        Some((rest, [Term::FALSE, Term::TRUE].map(|value| self.substitute(body, &[(chosen, value)]))))
    }

    /// One of the variables, with the only value at which the formula can hold.
    pub(crate) fn forced_value(&mut self, variables: &[Term], formula: Term) -> Option<(Term, Term)> {
        let conjuncts = self.conjuncts(formula);
        let mut sides = conjuncts.iter().flat_map(|conjunct| self.sides(*conjunct));
        sides.find(|(variable, value)| variables.contains(variable) && !self.mentions(*value, &[*variable]))
    }

    /// The variables and the body of a binder, as they stand.
    pub(crate) fn binding(&self, binder: Term) -> (Vec<Term>, Term) {
        let args = &self[binder].args;
        (args[..args.len() - 1].to_vec(), args[args.len() - 1])
    }

    /// The body of a binder over new variables, which nothing within it can shadow.
    pub(crate) fn open(&mut self, binder: Term) -> (Vec<Term>, Term) {
        let variables = self.vars_like(&self.binding(binder).0);
        let body = self.instantiate(binder, &variables);
        (variables, body)
    }

    /// The body of a binder at these values.
    pub(crate) fn instantiate(&mut self, binder: Term, values: &[Term]) -> Term {
        let (variables, body) = self.binding(binder);
        self.at(body, &variables, values)
    }
}
