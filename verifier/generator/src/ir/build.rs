//! Building terms. Each is simplified as it is built, above all so that asking about one element or key
//! never builds a collection.

use abelian_spec::Span;

use super::{Ir, Op, Term, Ty, Var};

impl Ir {
    pub(crate) fn make(&mut self, op: Op, args: impl Into<Vec<Term>>, ty: Ty) -> Term {
        let term = Term::new(op, args, ty);
        if let (Op::Let(var), [_, _]) = (&term.op, &term.args[..]) {
            let (var, mut args) = (*var, term.args.into_iter());
            let (value, body) = (args.next(), args.next());
            return self.let_in(var, value.unwrap_or_else(Term::unit), body.unwrap_or_else(Term::unit));
        }
        self.simpler(&term).unwrap_or(term)
    }

    pub(crate) fn test(&mut self, op: Op, args: impl Into<Vec<Term>>) -> Term {
        self.make(op, args, Ty::Bool)
    }

    pub(crate) fn not(&mut self, condition: Term) -> Term {
        self.test(Op::Not, [condition])
    }

    pub(crate) fn all(&mut self, conditions: impl IntoIterator<Item = Term>) -> Term {
        conditions.into_iter().fold(Term::bool(true), |all, next| self.test(Op::And, [all, next]))
    }

    pub(crate) fn implies(&mut self, premise: Term, conclusion: Term) -> Term {
        let premise = self.not(premise);
        self.test(Op::Or, [premise, conclusion])
    }

    /// Whether every element of a set or a sequence meets a condition.
    pub(crate) fn every(&mut self, var: Var, source: Term, condition: Term) -> Term {
        let broken = self.not(condition);
        let exception = self.test(Op::Any(var), [source, broken]);
        self.not(exception)
    }

    pub(crate) fn for_all(&mut self, vars: Vec<Var>, condition: Term) -> Term {
        let broken = self.not(condition);
        let exception = self.test(Op::Exists(vars), [broken]);
        self.not(exception)
    }

    pub(crate) fn branch(&mut self, condition: Term, yes: Term, no: Term) -> Term {
        let ty = yes.ty.clone();
        self.make(Op::If, [condition, yes, no], ty)
    }

    /// A part of a tuple or a record, in the type in which it is kept.
    pub(crate) fn member(&mut self, whole: Term, index: usize) -> Term {
        let ty = self.parts(&whole.ty).map_or_else(Ty::unit, |parts| parts[index].clone());
        self.make(Op::Field(index), [whole], ty)
    }

    pub(crate) fn field(&mut self, whole: Term, index: usize) -> Term {
        let member = self.member(whole, index);
        self.widen(member)
    }

    pub(crate) fn widen(&mut self, value: Term) -> Term {
        if matches!(value.ty, Ty::Narrow(_)) { self.make(Op::Widen, [value], Ty::Int) } else { value }
    }

    /// A value in the type in which a place keeps it.
    pub(crate) fn keep_as(&mut self, ty: &Ty, value: Term, span: Span) -> Term {
        if matches!(ty, Ty::Narrow(_)) { self.make(Op::Narrow(span), [value], ty.clone()) } else { value }
    }

    pub(crate) fn structure(&mut self, ty: Ty, parts: Vec<Term>, span: Span) -> Term {
        let types = self.parts(&ty).unwrap_or_default();
        let parts: Vec<_> = types.iter().zip(parts).map(|(ty, part)| self.keep_as(ty, part, span)).collect();
        Term::new(Op::Struct, parts, ty)
    }

    pub(crate) fn payload(&mut self, value: Term, constructor: usize, index: usize) -> Term {
        let ty = self.constructors(&value.ty).map_or_else(Ty::unit, |all| all[constructor][index].clone());
        let fallback = self.empty(&ty);
        self.make(Op::Payload(constructor, index), [value, fallback], ty)
    }

    pub(crate) fn get(&mut self, collection: Term, key: Term) -> Term {
        let ty = self.entry(&collection.ty).1;
        let fallback = matches!(collection.ty, Ty::Fmap(..) | Ty::Seq(_)).then(|| self.empty(&ty));
        self.make(Op::Get, [collection, key].into_iter().chain(fallback).collect::<Vec<_>>(), ty)
    }

    /// The keys of a map, or the indices of a sequence.
    pub(crate) fn keys(&mut self, collection: Term) -> Term {
        let ty = Ty::set(self.entry(&collection.ty).0);
        if !matches!(collection.ty, Ty::Seq(_)) {
            return self.make(Op::Domain, [collection], ty);
        }
        let length = self.make(Op::Size, [collection], Ty::Int);
        self.make(Op::Interval, [Term::int(0), length], ty)
    }

    /// The value that the interpreter gives a result which the spec leaves open.
    pub(crate) fn empty(&mut self, ty: &Ty) -> Term {
        let (op, parts) = match (ty, self.parts(ty), self.constructors(ty)) {
            (Ty::Int, ..) => return Term::int(0),
            (Ty::Bool, ..) => return Term::bool(false),
            (Ty::Map(_, value), ..) => (Op::Const, vec![(**value).clone()]),
            (_, Some(parts), _) => (Op::Struct, parts),
            (_, _, Some(mut constructors)) => {
                let index = constructors.iter().position(Vec::is_empty).unwrap_or(0);
                (Op::Construct(index), constructors.swap_remove(index))
            }
            _ => (Op::Empty, Vec::new()),
        };
        Term::new(op, parts.iter().map(|part| self.empty(part)).collect::<Vec<_>>(), ty.clone())
    }

    fn simpler(&mut self, term: &Term) -> Option<Term> {
        let first = term.args.first()?;
        match (&term.op, &first.op) {
            (Op::Field(index), Op::Struct) => Some(first.args[*index].clone()),
            (Op::Is(wanted), Op::Construct(found)) => Some(Term::bool(wanted == found)),
            (Op::Payload(wanted, index), Op::Construct(found)) => {
                Some(if wanted == found { &first.args[*index] } else { &term.args[1] }.clone())
            }
            (Op::Unwrap, Op::Construct(1)) | (Op::Widen, Op::Narrow(_)) => Some(first.args[0].clone()),
            (Op::Unwrap | Op::OrElse, Op::Construct(0)) => Some(term.args[1].clone()),
            (Op::OrElse, _) if term.args[1].is_none() || first.op == Op::Construct(1) => Some(first.clone()),
            (Op::Widen, Op::Empty) => Some(Term::int(0)),
            (Op::Narrow(_) | Op::Clamp, Op::Widen) if first.args[0].ty == term.ty => {
                Some(first.args[0].clone())
            }
            (Op::Origin, Op::FreshTag | Op::SelfReplica | Op::Clock) => Some(first.clone()),
            (Op::Not, _) => self.negation(first),
            (Op::And | Op::Or | Op::If, _) => self.connective(term),
            (Op::Equal, _) => self.equation(first, &term.args[1]),
            (Op::Negate | Op::Plus | Op::Minus | Op::Times | Op::Less | Op::LessEqual, _) => arithmetic(term),
            (Op::Exists(_), Op::Bool(_)) => Some(first.clone()),
            (Op::Sequence, _) if term.args.len() == 1 => Some(first.clone()),
            (Op::Mem | Op::Get | Op::Size | Op::Domain, Op::Let(var)) => {
                let inner = [&first.args[1]].into_iter().chain(&term.args[1..]).cloned().collect::<Vec<_>>();
                let inner = self.make(term.op.clone(), inner, term.ty.clone());
                Some(self.let_in(*var, first.args[0].clone(), inner))
            }
            (Op::Mem, _) => self.membership(first, &term.args[1]),
            (Op::Get, _) if matches!(first.ty, Ty::Map(..)) => self.application(first, &term.args[1]),
            _ => self.collection(term),
        }
    }

    /// Negation goes inward, so that it stands only before an atom or a search.
    fn negation(&mut self, inner: &Term) -> Option<Term> {
        let (op, kept) = match &inner.op {
            Op::Bool(value) => return Some(Term::bool(!value)),
            Op::Not => return Some(inner.args[0].clone()),
            Op::Less | Op::LessEqual => {
                let op = if inner.op == Op::Less { Op::LessEqual } else { Op::Less };
                return Some(Term::new(op, [inner.args[1].clone(), inner.args[0].clone()], Ty::Bool));
            }
            Op::And => (Op::Or, 0),
            Op::Or => (Op::And, 0),
            Op::If | Op::Let(_) | Op::Match(_) => (inner.op.clone(), 1),
            _ => return None,
        };
        let mut args = inner.args[..kept].to_vec();
        args.extend(inner.args[kept..].iter().map(|arg| self.not(arg.clone())));
        Some(Term::new(op, args, Ty::Bool))
    }

    fn connective(&mut self, term: &Term) -> Option<Term> {
        let truth = |part: &Term| if let Op::Bool(value) = part.op { Some(value) } else { None };
        let decisive = term.op == Op::Or;
        Some(match (&term.args[..], term.args.iter().map(truth).collect::<Vec<_>>().as_slice()) {
            ([left, right], [Some(value), _]) => if *value == decisive { left } else { right }.clone(),
            ([left, _], [_, Some(value)]) if *value != decisive => left.clone(),
            ([left, right], [_, Some(_)]) if self.is_pure(left) => right.clone(),
            ([_, yes, no], [Some(value), ..]) => if *value { yes } else { no }.clone(),
            ([condition, yes, no], [_, Some(value), _] | [_, _, Some(value)]) => {
                let is_yes = truth(yes).is_some();
                let condition =
                    if is_yes == *value { condition.clone() } else { self.not(condition.clone()) };
                self.test(
                    if *value { Op::Or } else { Op::And },
                    [condition, if is_yes { no } else { yes }.clone()],
                )
            }
            ([condition, yes, no], _) if yes == no && self.is_pure(condition) => yes.clone(),
            _ => return None,
        })
    }

    fn equation(&mut self, left: &Term, right: &Term) -> Option<Term> {
        if left == right || left.ty.is_unit() {
            return Some(Term::bool(true));
        }
        let is_empty = |term: &Term| term.op == Op::Empty && matches!(term.ty, Ty::Set(_));
        Some(match (&left.op, &right.op) {
            (Op::Int(_), Op::Int(_)) | (Op::Str(_), Op::Str(_)) | (Op::Bool(_), Op::Bool(_)) => {
                Term::bool(false)
            }
            (Op::Construct(one), Op::Construct(other)) if one != other => Term::bool(false),
            (Op::Struct, Op::Struct) | (Op::Construct(_), Op::Construct(_)) => {
                let equations: Vec<_> = (left.args.iter().zip(&right.args))
                    .map(|(left, right)| {
                        let sides = [self.widen(left.clone()), self.widen(right.clone())];
                        self.test(Op::Equal, sides)
                    })
                    .collect();
                self.all(equations)
            }
            (Op::Bool(_), _) => self.test(Op::Equal, [right.clone(), left.clone()]),
            _ if is_empty(left) => self.test(Op::Equal, [right.clone(), left.clone()]),
            (Op::Not, _) | (_, Op::Not) => {
                let (negated, other) = if left.op == Op::Not { (left, right) } else { (right, left) };
                let opposite = self.test(Op::Equal, [negated.args[0].clone(), other.clone()]);
                self.not(opposite)
            }
            (_, Op::Bool(true)) => left.clone(),
            (_, Op::Bool(false)) => self.not(left.clone()),
            (Op::Filter(var) | Op::Image(var), _) if is_empty(right) => {
                let is_kept =
                    if left.op == Op::Filter(*var) { left.args[1].clone() } else { Term::bool(true) };
                let has_one = self.test(Op::Any(*var), [left.args[0].clone(), is_kept]);
                self.not(has_one)
            }
            (Op::Interval, _) if is_empty(right) => {
                self.test(Op::LessEqual, [left.args[1].clone(), left.args[0].clone()])
            }
            _ => return None,
        })
    }

    fn membership(&mut self, set: &Term, element: &Term) -> Option<Term> {
        let within =
            |ir: &mut Ir, position: usize| ir.test(Op::Mem, [set.args[position].clone(), element.clone()]);
        let is = |ir: &mut Ir, other: &Term| ir.test(Op::Equal, [other.clone(), element.clone()]);
        let (op, sides) = match &set.op {
            Op::Empty => return Some(Term::bool(false)),
            Op::Add => (Op::Or, [is(self, &set.args[1]), within(self, 0)]),
            Op::Union => (Op::Or, [within(self, 0), within(self, 1)]),
            Op::Inter => (Op::And, [within(self, 0), within(self, 1)]),
            Op::Remove | Op::Diff => {
                let gone = if set.op == Op::Diff { within(self, 1) } else { is(self, &set.args[1]) };
                (Op::And, [within(self, 0), self.not(gone)])
            }
            Op::Filter(var) => {
                (Op::And, [within(self, 0), self.substitute(&set.args[1], [(*var, element.clone())])])
            }
            Op::Image(var) => {
                let other = self.declare(self[*var].clone());
                let value = self.substitute(&set.args[1], [(*var, self.var(other))]);
                (Op::Any(other), [set.args[0].clone(), is(self, &value)])
            }
            Op::Interval => {
                let above = self.test(Op::LessEqual, [set.args[0].clone(), element.clone()]);
                (Op::And, [above, self.test(Op::Less, [element.clone(), set.args[1].clone()])])
            }
            Op::If => {
                let (yes, no) = (within(self, 1), within(self, 2));
                return Some(self.branch(set.args[0].clone(), yes, no));
            }
            _ => return None,
        };
        Some(self.test(op, sides))
    }

    /// The value of a total map at a key.
    fn application(&mut self, map: &Term, key: &Term) -> Option<Term> {
        Some(match &map.op {
            Op::Const => map.args[0].clone(),
            Op::Lambda(param) => {
                let var = self.temporary(&self[*param].name.clone(), key.ty.clone(), self[*param].span);
                let body = self.substitute(&map.args[0], [(*param, self.var(var))]);
                self.let_in(var, key.clone(), body)
            }
            Op::Put => {
                let is_new = self.test(Op::Equal, [key.clone(), map.args[1].clone()]);
                let old = self.get(map.args[0].clone(), key.clone());
                self.branch(is_new, map.args[2].clone(), old)
            }
            Op::If | Op::Match(_) => {
                let mut args = vec![map.args[0].clone()];
                args.extend(map.args[1..].iter().map(|arm| self.get(arm.clone(), key.clone())));
                self.make(map.op.clone(), args, self.entry(&map.ty).1)
            }
            _ => return None,
        })
    }

    fn collection(&mut self, term: &Term) -> Option<Term> {
        let (first, last) = (term.args.first()?, term.args.last()?);
        Some(match (&term.op, &first.op) {
            (Op::Any(_), Op::Empty) => Term::bool(false),
            (Op::Any(_), _) if last.op == Op::Bool(false) => Term::bool(false),
            (Op::First(_), _) if last.is_none() => last.clone(),
            (Op::Union | Op::Concat, Op::Empty) | (Op::Min | Op::Max, Op::Empty) => last.clone(),
            (Op::Union | Op::Diff | Op::Concat, _) if last.op == Op::Empty => first.clone(),
            (Op::Size | Op::Sum(_), Op::Empty) => Term::int(0),
            (Op::Image(_) | Op::Filter(_) | Op::Gather(_) | Op::Domain, Op::Empty) => self.empty(&term.ty),
            (Op::Image(var), _) if last.as_var() == Some(*var) => first.clone(),
            (Op::Filter(_), _) if last.op == Op::Bool(true) => first.clone(),
            (Op::Filter(outer), Op::Filter(inner)) => {
                let earlier = self.substitute(&first.args[1], [(*inner, self.var(*outer))]);
                let both = self.all([earlier, last.clone()]);
                self.make(term.op.clone(), [first.args[0].clone(), both], term.ty.clone())
            }
            (Op::Size, Op::Interval) => {
                let (low, high) = (first.args[0].clone(), first.args[1].clone());
                let has_some = self.test(Op::Less, [low.clone(), high.clone()]);
                let width = self.make(Op::Minus, [high, low], Ty::Int);
                self.branch(has_some, width, Term::int(0))
            }
            (Op::Domain, Op::Make(_)) => first.args[0].clone(),
            (Op::Domain, Op::Put | Op::Remove) if matches!(first.ty, Ty::Fmap(..)) => {
                let keys = self.keys(first.args[0].clone());
                let op = if first.op == Op::Put { Op::Add } else { Op::Remove };
                self.make(op, [keys, first.args[1].clone()], term.ty.clone())
            }
            _ => return None,
        })
    }
}

fn arithmetic(term: &Term) -> Option<Term> {
    let numbers: Vec<_> = term.args.iter().map(Term::as_int).collect();
    Some(match (&term.op, &numbers[..]) {
        (Op::Negate, [Some(number)]) => Term::int(-*number),
        (Op::Plus, [Some(left), Some(right)]) => Term::int(*left + *right),
        (Op::Minus, [Some(left), Some(right)]) => Term::int(*left - *right),
        (Op::Times, [Some(left), Some(right)]) if left.bits() + right.bits() < 128 => {
            Term::int(*left * *right)
        }
        (Op::Less, [Some(left), Some(right)]) => Term::bool(left < right),
        (Op::LessEqual, [Some(left), Some(right)]) => Term::bool(left <= right),
        (Op::Less | Op::LessEqual, _) if term.args[0] == term.args[1] => Term::bool(term.op == Op::LessEqual),
        (Op::Plus | Op::Minus, [_, Some(right)]) if right.bits() == 0 => term.args[0].clone(),
        (Op::Plus, [Some(left), _]) if left.bits() == 0 => term.args[1].clone(),
        (Op::Plus, _) if term.args[1].op == Op::Negate => {
            Term::new(Op::Minus, [term.args[0].clone(), term.args[1].args[0].clone()], Ty::Int)
        }
        _ => return None,
    })
}
