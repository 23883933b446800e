//! Putting terms in the place of variables.

use std::collections::HashMap;

use super::{Ir, Op, Term, Var};

impl Ir {
    /// A copy of the term with variables replaced, and simplified again. Each variable that the term
    /// binds is a new one in the copy, so that none can capture a variable of a replacement.
    pub(crate) fn substitute(
        &mut self,
        term: &Term,
        replacements: impl IntoIterator<Item = (Var, Term)>,
    ) -> Term {
        self.copy(term, &mut replacements.into_iter().collect())
    }

    fn copy(&mut self, term: &Term, replacements: &mut HashMap<Var, Term>) -> Term {
        if let Some(replacement) = term.as_var().and_then(|var| replacements.get(&var)) {
            return replacement.clone();
        }
        let (outside, inside) = term.args.split_at(term.op.scope().min(term.args.len()));
        let mut args: Vec<Term> = outside.iter().map(|arg| self.copy(arg, replacements)).collect();
        let (mut op, mut renamed, mut hidden) = (term.op.clone(), HashMap::new(), Vec::new());
        for var in op.binders_mut() {
            *var = *renamed.entry(*var).or_insert_with(|| {
                let new = self.declare(self[*var].clone());
                hidden.push((*var, replacements.insert(*var, self.var(new))));
                new
            });
        }
        args.extend(inside.iter().map(|arg| self.copy(arg, replacements)));
        for (var, outer) in hidden {
            match outer {
                Some(outer) => replacements.insert(var, outer),
                None => replacements.remove(&var),
            };
        }
        self.make(op, args, term.ty.clone())
    }

    /// `let var = value in body`, or just the body with the value put in, where that is as good.
    pub(crate) fn let_in(&mut self, var: Var, value: Term, body: Term) -> Term {
        if body.as_var() == Some(var) {
            return value;
        }
        if !self[var].is_mutated && self.is_pure(&value) {
            let is_steady = self.is_pure(&body) || !self.reads_mutated(&value);
            let bare = if value.op == Op::Widen { &value.args[0] } else { &value };
            let is_trivial = bare.args.is_empty() || (!self[var].is_named && is_path(bare));
            match body.uses(var) {
                0 => return body,
                uses if is_steady && (is_trivial || (uses == 1 && !self[var].is_named)) => {
                    return self.substitute(&body, [(var, value)]);
                }
                // Whether a narrow field can take a value is judged from the value's form.
                _ if is_steady && narrows(&body, var) => return self.substitute(&body, [(var, value)]),
                _ => {}
            }
        }
        // A step without a result needs no name.
        if !self[var].is_mutated && value.ty.is_unit() && !self.is_pure(&value) {
            let body = self.substitute(&body, [(var, Term::unit())]);
            return Term::new(Op::Sequence, [value, body.clone()], body.ty);
        }
        let ty = body.ty.clone();
        Term::new(Op::Let(var), [value, body], ty)
    }

    /// The body under some `let`s, the outermost first.
    pub(crate) fn let_all(&mut self, lets: Vec<(Var, Term)>, body: Term) -> Term {
        lets.into_iter().rev().fold(body, |body, (var, value)| self.let_in(var, value, body))
    }
}

fn is_path(term: &Term) -> bool {
    term.as_var().is_some() || (matches!(term.op, Op::Field(_)) && is_path(&term.args[0]))
}

fn narrows(body: &Term, var: Var) -> bool {
    body.any(&mut |part| matches!(part.op, Op::Narrow(_)) && part.args[0].as_var() == Some(var))
}
