//! Collections that are given by a formula for each key.

use abelian_spec::Error;

use super::Planner;
use super::plan::Search;
use crate::ir::{Op, Term, Ty, Var, Variable};

/// The most keys of a finite type for which a table is written out.
const LISTED_KEYS: usize = 256;

impl Planner<'_> {
    /// A total map as its usual value with the exceptions. Those can only be at the points of the key.
    pub(super) fn table(&mut self, key: Var, value: &Term, ty: &Ty) -> Result<Term, Error> {
        let Variable { ty: key_type, span, .. } = self.ir[key].clone();
        let cannot = |planner: &Self| {
            let error = planner
                .sources
                .error(span, "this function cannot be stored as one value with finitely many exceptions");
            error.with_help("keep an `fmap` instead, and give the other keys their value where it is read")
        };
        let (mut lets, usual, keys);
        if self.ir.is_finite(&key_type) {
            let values = self.all_values(&key_type, LISTED_KEYS).ok_or_else(|| cannot(self))?;
            (lets, usual, keys) =
                (Vec::new(), self.ir.empty(ty), Term::new(Op::Items, values, Ty::Seq(key_type.into())));
        } else if let Some((interval, elsewhere)) = self.stretch(key, value) {
            (lets, usual, keys) = (Vec::new(), self.table(key, &elsewhere, ty)?, self.runnable(&interval)?);
        } else if value.mentions(&[key]) {
            let points = self
                .points(key, std::slice::from_ref(value), &[key])
                .filter(|points| points.radius.is_none());
            let points = points.ok_or_else(|| cannot(self))?.set;
            let (named, other) = (
                self.ir.temporary("points", points.ty.clone(), span),
                self.ir.temporary("other", key_type, span),
            );
            keys = self.ir.var(named);
            lets = vec![
                (named, self.runnable(&points)?),
                (other, self.fresh(keys.clone(), span).ok_or_else(|| cannot(self))?),
            ];
            let elsewhere = self.ir.substitute(value, [(key, self.ir.var(other))]);
            usual = Term::new(Op::Const, [self.runnable(&elsewhere)?], ty.clone());
        } else {
            return Ok(Term::new(Op::Const, [self.runnable(value)?], ty.clone()));
        }
        let name = "table".to_owned();
        let table =
            self.ir.declare(Variable { name, ty: ty.clone(), span, is_mutated: true, is_named: false });
        lets.push((table, usual));
        let put =
            Term::new(Op::Put, [self.ir.var(table), self.ir.var(key), self.runnable(value)?], ty.clone());
        let fill = Term::new(
            Op::For(key),
            [keys, Term::new(Op::Assign, [self.ir.var(table), put], Ty::unit())],
            Ty::unit(),
        );
        Ok(self.ir.let_all(lets, Term::new(Op::Sequence, [fill, self.ir.var(table)], ty.clone())))
    }

    /// For a formula such as `if 0 <= key < n then a else b`, the interval and what holds outside it.
    fn stretch(&mut self, key: Var, value: &Term) -> Option<(Term, Term)> {
        let value = self.normal(value, &[key]);
        let cases = match (&value.op, &value.args[..]) {
            (Op::If, [condition, yes, no]) => {
                [(condition.clone(), no.clone()), (self.ir.not(condition.clone()), yes.clone())]
            }
            (Op::And | Op::Or, _) => {
                [(value.clone(), Term::bool(false)), (self.ir.not(value.clone()), Term::bool(true))]
            }
            _ => return None,
        };
        cases.into_iter().find_map(|(inside, elsewhere)| {
            let search = Search { open: vec![key], conditions: vec![inside], result: None };
            Some((self.interval(&search, key)?.1, elsewhere))
        })
    }

    /// Finds a collection of which a contract speaks entry by entry, as in `forall i. i <> n -> a[i] = old a[i]`.
    /// No condition may relate two entries: each entry can then be chosen on its own.
    pub(super) fn by_entries(&mut self, search: &Search, var: Var) -> Option<Result<Term, Error>> {
        let Variable { ty, span, .. } = self.ir[var].clone();
        let (key_type, entry_type) = match &ty {
            Ty::Set(element) => ((**element).clone(), Ty::Bool),
            Ty::Map(..) | Ty::Seq(_) => self.ir.entry(&ty),
            _ => return None,
        };
        // Only a `val` or an `any` is known to have a result, so that the conditions need no further check.
        search.result.as_ref()?;
        let (key, entry) =
            (self.ir.temporary("key", key_type, span), self.ir.temporary("entry", entry_type.clone(), span));
        let (mut rest, mut facts) = (search.clone(), Vec::new());
        rest.conditions.retain(|condition| !condition.mentions(&[var]));
        for condition in search.conditions.iter().filter(|condition| condition.mentions(&[var])) {
            facts.extend(self.normal(condition, &[var]).conjuncts());
        }
        let size = Term::new(Op::Size, [self.ir.var(var)], Ty::Int);
        let length = facts
            .iter()
            .find_map(|fact| super::ranges::other_side(fact, &size).filter(|it| !search.is_open(it)));
        let length = if matches!(ty, Ty::Seq(_)) { Some(length?.clone()) } else { None };
        let mut at_key = Vec::new();
        for fact in &facts {
            let fact = length.iter().fold(fact.clone(), |fact, length| replaced(&fact, &size, length));
            let fact = if matches!(ty, Ty::Set(_)) { self.element_by_element(fact, var) } else { fact };
            at_key.push(self.at_key(&fact, var, key, entry)?);
        }
        let condition = self.ir.all(at_key);
        if search.is_open(&condition) {
            return None;
        }
        let choice = Term::new(
            Op::Choose(vec![entry]),
            [condition.clone(), self.ir.var(entry)],
            Ty::Option(entry_type.clone().into()),
        );
        let value = Term::new(Op::Unwrap, [choice, self.ir.empty(&entry_type)], entry_type);
        let collection = match (&ty, length) {
            (_, Some(length)) => {
                let indices = Term::new(Op::Interval, [Term::int(0), length], Ty::set(Ty::Int));
                Term::new(Op::Make(key), [indices, value], ty)
            }
            (Ty::Set(_), _) => {
                // An element is in the set if it may not be left out.
                let may_lack = self.ir.substitute(&condition, [(entry, Term::bool(false))]);
                let is_kept = self.ir.not(may_lack);
                self.solutions(key, is_kept)?
            }
            _ => Term::new(Op::Lambda(key), [value], ty),
        };
        Some(self.with_value(rest, var, &collection))
    }

    /// An equation between sets that a collection is a part of, such as `subset`, as a fact about every element.
    fn element_by_element(&mut self, fact: Term, collection: Var) -> Term {
        let (Op::Equal, [left @ Term { ty: Ty::Set(_), .. }, right]) = (&fact.op, &fact.args[..]) else {
            return fact;
        };
        let each = self.ir.temporary("each", left.ty.element(), self.ir[collection].span);
        let sides = [left, right].map(|set| self.ir.test(Op::Mem, [set.clone(), self.ir.var(each)]));
        let agree = self.ir.test(Op::Equal, sides);
        self.ir.for_all(vec![each], agree)
    }

    /// The set of the values that meet a condition, which are known to be finitely many.
    fn solutions(&mut self, var: Var, condition: Term) -> Option<Term> {
        let (ty, span) = (self.ir[var].ty.clone(), self.ir[var].span);
        let (mut candidates, set) = (self.ir.empty(&Ty::set(ty.clone())), Ty::set(ty.clone()));
        if let Some(values) = self.all_values(&ty, LISTED_KEYS) {
            candidates = values
                .into_iter()
                .fold(candidates, |all, value| Term::new(Op::Add, [all, value], set.clone()));
        } else if !self.is_among_named(var, &condition, &mut candidates) {
            // All values but the points are alike, and they are too many to be in.
            candidates = self
                .points(var, std::slice::from_ref(&condition), &[var])
                .filter(|it| it.radius.is_none())?
                .set;
            self.fresh(candidates.clone(), span)?;
        }
        Some(self.ir.make(Op::Filter(var), [candidates, condition], set))
    }

    /// Whether a condition holds only of values that it names, or finds in a set. Those are added to `named`.
    fn is_among_named(&mut self, var: Var, condition: &Term, named: &mut Term) -> bool {
        let is_known = |term: &Term| !term.mentions(&[var]);
        let (op, more) = match (&condition.op, &condition.args[..]) {
            (Op::Bool(false), _) => return true,
            (Op::And, parts) => return parts.iter().any(|part| self.is_among_named(var, part, named)),
            (Op::Or, parts) | (Op::If, [_, parts @ ..]) => {
                return parts.iter().all(|part| self.is_among_named(var, part, named));
            }
            (Op::Mem, [set, element]) if element.as_var() == Some(var) && is_known(set) => (Op::Union, set),
            (Op::Equal, [this, value] | [value, this]) if this.as_var() == Some(var) && is_known(value) => {
                (Op::Add, value)
            }
            _ => return false,
        };
        *named = self.ir.make(op, [named.clone(), more.clone()], named.ty.clone());
        true
    }

    /// What a fact about one entry of a collection, or about every entry, says of the entry at a key.
    fn at_key(&mut self, fact: &Term, collection: Var, key: Var, entry: Var) -> Option<Term> {
        let mut read = None;
        fact.walk(&mut |part| {
            if matches!(part.op, Op::Get | Op::Mem) && part.args[0].as_var() == Some(collection) {
                read.get_or_insert(part);
            }
        });
        let Some(read) = read else { return (!fact.mentions(&[collection])).then(|| fact.clone()) };
        let about_entry = replaced(fact, read, &self.ir.var(entry));
        let is_at_key = self.ir.test(Op::Equal, [self.ir.var(key), read.args[1].clone()]);
        let said = match (&about_entry.op, about_entry.args.first()) {
            (Op::Not, Some(Term { op: Op::Exists(vars), args, .. })) => {
                if let [only] = vars[..]
                    && read.args[1].as_var() == Some(only)
                {
                    let exception = self.ir.substitute(&args[0], [(only, self.ir.var(key))]);
                    return Some(self.ir.not(exception)).filter(|said| !said.mentions(&[collection]));
                }
                let exception = self.ir.all([is_at_key, args[0].clone()]);
                let exception = self.ir.test(Op::Exists(vars.clone()), [exception]);
                self.ir.not(exception)
            }
            _ => self.ir.implies(is_at_key, about_entry),
        };
        // The key that is read must be known where the fact starts, or under its leading `forall`.
        let mut bound = Vec::new();
        let body = if fact.op == Op::Not && matches!(fact.args[0].op, Op::Exists(_)) {
            &fact.args[0].args[0]
        } else {
            fact
        };
        body.walk(&mut |part| bound.extend(part.op.binders()));
        (!said.mentions(&[collection]) && !read.args[1].mentions(&bound)).then_some(said)
    }
}

/// The term with one part replaced wherever it occurs, and nothing simplified.
fn replaced(term: &Term, old: &Term, new: &Term) -> Term {
    if term == old {
        return new.clone();
    }
    Term::new(
        term.op.clone(),
        term.args.iter().map(|arg| replaced(arg, old, new)).collect::<Vec<_>>(),
        term.ty.clone(),
    )
}
