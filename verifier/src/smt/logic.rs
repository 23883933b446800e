//! Building connectives, equations and applications.

use rustc_hash::FxHashSet;

use super::{Op, Range, Sort, Symbol, Term, Terms};

const FEW_PARTS: usize = 16;

impl Terms {
    pub(crate) fn not(&mut self, term: Term) -> Term {
        match self[term].op {
            Op::Bool(value) => Term::bool(!value),
            Op::Not => self[term].args[0],
            _ => self.node(Op::Not, &[term], Sort::Bool),
        }
    }

    pub(crate) fn and(&mut self, parts: &[Term]) -> Term {
        self.junction(Op::And, Term::TRUE, Term::FALSE, parts)
    }

    pub(crate) fn or(&mut self, parts: &[Term]) -> Term {
        self.junction(Op::Or, Term::FALSE, Term::TRUE, parts)
    }

    fn junction(&mut self, op: Op, neutral: Term, decisive: Term, parts: &[Term]) -> Term {
        let mut kept = Vec::with_capacity(parts.len());
        for part in parts {
            let flat = if self[*part].op == op { &self[*part].args[..] } else { std::slice::from_ref(part) };
            kept.extend(flat.iter().filter(|each| **each != neutral));
        }
        // Most have a few parts, which are quicker to search than to hash.
        let mut seen = FxHashSet::default();
        if kept.len() > FEW_PARTS {
            kept.retain(|part| seen.insert(*part));
        } else {
            for at in (1..kept.len()).rev() {
                if kept[..at].contains(&kept[at]) {
                    kept.remove(at);
                }
            }
        }
        let has = |part: &Term| if seen.is_empty() { kept.contains(part) } else { seen.contains(part) };
        let is_denied = |part: &Term| self[*part].op == Op::Not && has(&self[*part].args[0]);
        match kept[..] {
            _ if has(&decisive) || kept.iter().any(is_denied) => decisive,
            [] => neutral,
            [only] => only,
            _ => self.node(op, &kept, Sort::Bool),
        }
    }

    pub(crate) fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let denied = self.not(premise);
        self.or(&[denied, conclusion])
    }

    /// Formulas whose conjunction is this one.
    pub(crate) fn conjuncts(&mut self, term: Term) -> Vec<Term> {
        let args = self[term].args.clone();
        match self[term].op {
            Op::And => args.iter().flat_map(|part| self.conjuncts(*part)).collect(),
            Op::Not if self[args[0]].op == Op::Or => {
                let denied: Vec<_> = self[args[0]].args.clone().iter().map(|part| self.not(*part)).collect();
                denied.into_iter().flat_map(|part| self.conjuncts(part)).collect()
            }
            _ => vec![term],
        }
    }

    pub(crate) fn ite(&mut self, condition: Term, yes: Term, no: Term) -> Term {
        match (condition, yes, no) {
            (Term::TRUE, ..) => yes,
            (Term::FALSE, ..) => no,
            _ if yes == no => yes,
            _ if self[condition].op == Op::Not => self.ite(self[condition].args[0], no, yes),
            _ if self[yes].op == Op::Ite && self[yes].args[0] == condition => {
                self.ite(condition, self[yes].args[1], no)
            }
            (_, Term::TRUE, _) => self.or(&[condition, no]),
            (_, _, Term::FALSE) => self.and(&[condition, yes]),
            (_, _, Term::TRUE) => self.implies(condition, yes),
            (_, Term::FALSE, _) => {
                let denied = self.not(condition);
                self.and(&[denied, no])
            }
            _ => self.node(Op::Ite, &[condition, yes, no], self[yes].sort),
        }
    }

    pub(crate) fn eq(&mut self, left: Term, right: Term) -> Term {
        self.all_eq(&[left], &[right])
    }

    /// Whether two tuples are equal.
    pub(crate) fn all_eq(&mut self, left: &[Term], right: &[Term]) -> Term {
        let (mut pairs, mut rest) = (Vec::new(), Vec::new());
        for (left, right) in left.iter().zip(right) {
            match self.settled_eq(*left, *right).or_else(|| self.settled_eq(*right, *left)) {
                Some(formula) => rest.push(formula),
                None if self[*left].sort == Sort::Bool => {
                    rest.push(self.node(Op::Eq, &[*left, *right], Sort::Bool))
                }
                None => pairs.extend([*left, *right]),
            }
        }
        if !pairs.is_empty() {
            rest.push(self.node(Op::Eq, &pairs, Sort::Bool));
        }
        self.and(&rest)
    }

    /// An equation as something simpler, if the form of its left side allows.
    fn settled_eq(&mut self, left: Term, right: Term) -> Option<Term> {
        let args = self[left].args.clone();
        let is_number = |term: &Term| self.as_int(*term).is_some();
        Some(match (&self[left].op, &self[right].op) {
            _ if left == right => Term::TRUE,
            (Op::Bool(true), _) => right,
            (Op::Bool(false), _) => self.not(right),
            (Op::Int(_), Op::Int(_)) => Term::FALSE,
            (Op::Ite, Op::Int(_)) if args[1..].iter().any(is_number) => {
                let (yes, no) = (self.eq(args[1], right), self.eq(args[2], right));
                self.ite(args[0], yes, no)
            }
            (Op::Pack, Op::Pack) => {
                let parts = args
                    .iter()
                    .zip(self[right].args.clone().iter().copied())
                    .map(|(a, b)| (*a, b))
                    .collect::<Vec<_>>();
                let same: Vec<_> =
                    parts.into_iter().map(|(left, right)| self.same_function(left, right)).collect();
                self.and(&same)
            }
            _ => return None,
        })
    }

    fn same_function(&mut self, left: Term, right: Term) -> Term {
        let (variables, left) = self.open(left);
        let right = self.instantiate(right, &variables);
        let same = self.eq(left, right);
        self.forall(&variables, same)
    }

    /// The two sides of each equation in an [`Op::Eq`], both ways round; none for any other term.
    pub(crate) fn sides(&self, term: Term) -> impl Iterator<Item = (Term, Term)> {
        let args: &[Term] = if self[term].op == Op::Eq { &self[term].args } else { &[] };
        args.chunks_exact(2).flat_map(|pair| [(pair[0], pair[1]), (pair[1], pair[0])])
    }

    pub(crate) fn apply(&mut self, symbol: Symbol, args: &[Term]) -> Term {
        if let (Some(part), [pack, keys @ ..]) = (self[symbol].selects, args) {
            let inner = self[*pack].args.clone();
            match self[*pack].op {
                Op::Pack => return self.instantiate(inner[part], keys),
                Op::Ite => {
                    let [yes, no] =
                        [inner[1], inner[2]].map(|pack| self.apply(symbol, &[&[pack], keys].concat()));
                    return self.ite(inner[0], yes, no);
                }
                _ => {}
            }
        }
        self.node(Op::Apply(symbol), args, self[symbol].result)
    }

    /// Whether a value is one that a symbol of this range can give.
    pub(crate) fn in_range(&mut self, value: Term, range: Range) -> Term {
        match range {
            Range::Any | Range::FiniteIn(_) => Term::TRUE,
            Range::Natural => self.le(Term::ZERO, value),
            Range::Below(bound) => {
                let bound = self.int(bound);
                self.between(Term::ZERO, value, bound)
            }
        }
    }
}
