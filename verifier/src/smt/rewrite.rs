//! Substitution and rewriting.

use rustc_hash::FxHashMap;

use super::{Op, Sort, Term, Terms};

/// Replaces free variables, all at once and without capture. It can be reused across terms.
pub(crate) struct Substitution {
    pairs: Vec<(Term, Term)>,
    done: FxHashMap<Term, Term>,
}

impl Substitution {
    pub(crate) fn new(variables: &[Term], values: &[Term]) -> Substitution {
        Substitution::of(variables.iter().copied().zip(values.iter().copied()).collect())
    }

    fn of(pairs: Vec<(Term, Term)>) -> Substitution {
        Substitution { done: pairs.iter().copied().collect(), pairs }
    }

    pub(crate) fn apply(&mut self, terms: &mut Terms, term: Term) -> Term {
        if !self.pairs.iter().any(|(variable, _)| terms[term].free.contains(variable)) {
            return term;
        }
        if let Some(known) = self.done.get(&term) {
            return *known;
        }
        let clashes = terms[term].op.is_binder() && {
            let bound = terms.binding(term).0;
            self.pairs
                .iter()
                .any(|(variable, value)| bound.contains(variable) || terms.mentions(*value, &bound))
        };
        let mut args = terms[term].args.to_vec();
        if clashes {
            let (variables, body) = terms.open(term);
            args = [variables, vec![body]].concat();
        }
        args.iter_mut().for_each(|arg| *arg = self.apply(terms, *arg));
        let result = terms.rebuild(term, &args);
        self.done.insert(term, result);
        result
    }
}

impl Terms {
    pub(crate) fn substitute(&mut self, term: Term, pairs: &[(Term, Term)]) -> Term {
        Substitution::of(pairs.to_vec()).apply(self, term)
    }

    /// A term with its variables at these values.
    pub(crate) fn at(&mut self, term: Term, variables: &[Term], values: &[Term]) -> Term {
        Substitution::new(variables, values).apply(self, term)
    }

    /// Replaces each outermost subterm for which `rule` has an answer. Binders are not looked at,
    /// so the rule must neither match nor give a variable that one within the term binds.
    pub(crate) fn rewrite(
        &mut self,
        term: Term,
        rule: &mut dyn FnMut(&mut Terms, Term) -> Option<Term>,
    ) -> Term {
        self.rewrite_once_each(term, rule, &mut FxHashMap::default())
    }

    fn rewrite_once_each(
        &mut self,
        term: Term,
        rule: &mut dyn FnMut(&mut Terms, Term) -> Option<Term>,
        done: &mut FxHashMap<Term, Term>,
    ) -> Term {
        if let Some(known) = done.get(&term) {
            return *known;
        }
        let result = rule(self, term).unwrap_or_else(|| {
            let args = self[term].args.clone();
            let args: Vec<_> = args.iter().map(|arg| self.rewrite_once_each(*arg, rule, done)).collect();
            self.rebuild(term, &args)
        });
        done.insert(term, result);
        result
    }

    /// A term of the same form with other arguments, simplified.
    pub(crate) fn rebuild(&mut self, term: Term, args: &[Term]) -> Term {
        if self[term].args[..] == *args {
            return term;
        }
        let (variables, body) = (&args[..args.len() - 1], args[args.len() - 1]);
        match self[term].op.clone() {
            Op::Bool(_) | Op::Int(_) | Op::Var(_) => term,
            Op::Apply(symbol) => self.apply(symbol, args),
            Op::Not => self.not(args[0]),
            Op::And => self.and(args),
            Op::Or => self.or(args),
            Op::Ite => self.ite(args[0], args[1], args[2]),
            Op::Eq => {
                let (left, right): (Vec<_>, Vec<_>) =
                    args.chunks_exact(2).map(|pair| (pair[0], pair[1])).unzip();
                self.all_eq(&left, &right)
            }
            Op::Le => self.le(args[0], args[1]),
            Op::Add => self.add(args),
            Op::Mul => self.mul(args[0], args[1]),
            op @ (Op::Div | Op::Mod) => self.divide(op, args[0], args[1]),
            Op::Forall => self.forall(variables, body),
            Op::Sum => self.sum(variables, body),
            Op::Lambda => self.lambda(variables, body),
            op @ (Op::Pack | Op::Element(..) | Op::Reaches | Op::Path | Op::Triggered) => {
                self.node(op, args, self[term].sort)
            }
        }
    }

    /// Whether a term is an `if` or an equation between formulas, which reads its parts both ways.
    pub(crate) fn is_two_way(&self, term: Term) -> bool {
        let node = &self[term];
        matches!(node.op, Op::Ite | Op::Eq) && self[node.args[1]].sort == Sort::Bool
    }

    /// Such a term with only `and`, `or` and `not` at its top.
    pub(crate) fn one_way(&mut self, term: Term) -> Term {
        let args = self[term].args.clone();
        let otherwise = if self[term].op == Op::Ite { args[2] } else { self.not(args[1]) };
        let cases = [self.implies(args[0], args[1]), self.or(&[args[0], otherwise])];
        self.and(&cases)
    }
}
