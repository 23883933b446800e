//! Building and opening terms that bind variables.

use super::{Op, Sort, Term, Terms, Which};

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

    /// Like [`close`](Terms::close), for the solver to use where it meets terms like all the triggers.
    pub(crate) fn close_on(&mut self, triggers: &[Term], body: Term) -> Term {
        let variables = self[body].free.clone();
        // The solver takes no trigger with a connective in it, and needs a value for each variable.
        let is_plain = |term: &Term| {
            self[*term].sort != Sort::Bool && self[*term].op != Op::Ite
                || matches!(self[*term].op, Op::Apply(_) | Op::Var(_) | Op::Bool(_))
        };
        if variables.is_empty()
            || self.free_in(triggers) != variables
            || !self.subterms(triggers).iter().all(is_plain)
        {
            return self.close(body);
        }
        let triggered = self.node(Op::Triggered, &[&[body], triggers].concat(), Sort::Bool);
        self.binder(Op::Forall, &variables, triggered, Sort::Bool)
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

    /// The terms of an element of a finite set. They mean nothing if it is empty.
    pub(crate) fn element(&mut self, which: Which, variables: &[Term], member: Term) -> Vec<Term> {
        let (set, sorts) = (self.lambda(variables, member), self.sorts(variables));
        sorts
            .into_iter()
            .enumerate()
            .map(|(part, sort)| self.node(Op::Element(which, part), &[set], sort))
            .collect()
    }

    /// Whether a walk along a function, given part by part, gets from one node to another.
    pub(crate) fn reaches(&mut self, next: &[Term], from: &[Term], to: &[Term]) -> Term {
        if from == to { Term::TRUE } else { self.node(Op::Reaches, &[next, from, to].concat(), Sort::Bool) }
    }

    pub(crate) fn path(&mut self, edges: Term, from: &[Term], to: &[Term]) -> Term {
        if from.is_empty() {
            return self.instantiate(edges, &[]);
        }
        self.node(Op::Path, &[&[edges], from, to].concat(), Sort::Bool)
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
