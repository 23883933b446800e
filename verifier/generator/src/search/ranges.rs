//! Searching a stretch of an ordered set, or of the integers, in the place of all of it.

use abelian_spec::Error;

use super::Planner;
use super::plan::Search;
use crate::ir::{Op, Term, Ty, Var};

/// The most integers between two literals that are tried in turn before anything else is considered.
const SHORT: i64 = 1024;

/// A limit on an integer, as a condition gives it.
struct Bound {
    value: Term,
    is_strict: bool,
}

impl Planner<'_> {
    /// The runnable part of a set in which the elements that meet some conditions lie. If those fix the first
    /// parts of an element, or bound the next, that is a range, and the conditions that it ensures are dropped.
    pub(super) fn by_key(
        &mut self,
        element: Var,
        set: &Term,
        conditions: &mut Vec<Term>,
        open: &[Var],
    ) -> Result<Term, Error> {
        let whole = self.runnable(set)?;
        if matches!(whole.op, Op::Filter(_) | Op::Interval | Op::Range(_) | Op::Empty) {
            return Ok(whole);
        }
        let unknown = [open, &[element]].concat();
        let facts = self.facts(conditions, element, open);
        let (mut start, mut tests) = (Vec::new(), Vec::new());
        for part in self.sort_order(self.ir.var(element)) {
            let Some(key) =
                facts.iter().find_map(|fact| other_side(fact, &part).filter(|key| !key.mentions(&unknown)))
            else {
                let known = |bound: &Bound| part.ty == Ty::Int && !bound.value.mentions(&unknown);
                let [low, high] = [false, true].map(|is_upper| bounds(&facts, &part, is_upper).find(known));
                start.extend(low.map(|low| (part.clone(), low.value)));
                tests.extend(high.map(|high| Term::new(Op::LessEqual, [part, high.value], Ty::Bool)));
                break;
            };
            start.push((part.clone(), key.clone()));
            tests.push(Term::new(Op::Equal, [part, key.clone()], Ty::Bool));
        }
        if start.is_empty() && tests.is_empty() {
            return Ok(whole);
        }
        let Some(start) = self.least(self.ir.var(element), &start) else { return Ok(whole) };
        let is_ensured = |condition: &Term| {
            tests.iter().any(|test| {
                test.op == Op::Equal && other_side(condition, &test.args[0]) == Some(&test.args[1])
            })
        };
        conditions.retain(|condition| !is_ensured(condition));
        let test = self.ir.all(tests);
        let ty = whole.ty.clone();
        Ok(Term::new(Op::Range(element), [whole, self.runnable(&start)?, self.runnable(&test)?], ty))
    }

    /// What the conditions say of a variable, with equations taken apart as far as they go.
    fn facts(&mut self, conditions: &[Term], var: Var, open: &[Var]) -> Vec<Term> {
        // In `mem (x, y) set /\ x > 0`, the bound on `x` is one on a part of the element.
        let is_part = |term: &&Term| term.mentions(&[var]) && !term.mentions(open);
        let part_for = |open: &Var| {
            conditions.iter().find_map(|each| other_side(each, &self.ir.var(*open)).filter(is_part))
        };
        let parts: Vec<_> = open.iter().filter_map(|open| Some((*open, part_for(open)?.clone()))).collect();
        let mut pending = Vec::new();
        for condition in conditions {
            let condition = self.ir.substitute(condition, parts.clone());
            pending.extend(self.normal(&condition, &[var]).conjuncts());
        }
        let mut facts = Vec::new();
        while let Some(fact) = pending.pop() {
            match (&fact.op, &fact.args[..]) {
                _ if !fact.mentions(&[var]) || !self.ir.is_pure(&fact) => {}
                (Op::Equal, [left, right]) if self.ir.parts(&left.ty).is_some() => {
                    pending.extend(self.part_by_part(left, right).into_iter().flat_map(Term::conjuncts));
                }
                _ => facts.push(fact),
            }
        }
        facts.reverse();
        facts
    }

    /// The parts of a value that are no tuples or records, in the order in which they decide how it sorts.
    fn sort_order(&mut self, value: Term) -> Vec<Term> {
        let Some(parts) = self.ir.parts(&value.ty) else { return vec![value] };
        let order: Vec<_> =
            if value.ty.as_tagged().is_some() { vec![1, 0] } else { (0..parts.len()).collect() };
        let parts: Vec<_> = order.into_iter().map(|index| self.ir.field(value.clone(), index)).collect();
        parts.into_iter().flat_map(|part| self.sort_order(part)).collect()
    }

    /// The least value of a place's type in which some parts of the place have the given values.
    fn least(&mut self, place: Term, given: &[(Term, Term)]) -> Option<Term> {
        let (ty, read) = (place.ty.clone(), self.ir.widen(place.clone()));
        let known = given.iter().find(|(part, _)| *part == read).map(|(_, value)| value.clone());
        let least_integer = Term::new(Op::Least, [], Ty::Int);
        Some(match (&ty, known) {
            (Ty::Narrow(_), known) => self.ir.make(Op::Clamp, [known.unwrap_or(least_integer)], ty),
            (_, Some(value)) => value,
            (Ty::Int, _) => least_integer,
            (Ty::Own(_) | Ty::Map(..), _) => return None,
            _ => match (self.ir.parts(&ty), self.ir.constructors(&ty)) {
                (Some(parts), _) => {
                    let places: Vec<_> =
                        (0..parts.len()).map(|index| self.ir.member(place.clone(), index)).collect();
                    let parts: Vec<_> =
                        places.into_iter().map(|part| self.least(part, given)).collect::<Option<_>>()?;
                    Term::new(Op::Struct, parts, ty)
                }
                (_, Some(constructors)) => {
                    let places: Vec<_> =
                        (0..constructors[0].len()).map(|at| self.ir.payload(place.clone(), 0, at)).collect();
                    let parts: Vec<_> =
                        places.into_iter().map(|part| self.least(part, &[])).collect::<Option<_>>()?;
                    Term::new(Op::Construct(0), parts, ty)
                }
                _ => self.ir.empty(&ty),
            },
        })
    }

    pub(super) fn by_short_interval(&mut self, search: &Search, var: Var) -> Option<Result<Term, Error>> {
        let (rest, interval) = self.interval(search, var)?;
        let is_short = match (interval.args[0].as_int(), interval.args[1].as_int()) {
            (Some(low), Some(high)) => high - low <= SHORT.into(),
            (Some(low), None) => low.bits() < 8 && is_near_length(&interval.args[1]),
            _ => false,
        };
        is_short.then(|| self.runnable(&interval).and_then(|interval| self.for_each(rest, var, interval)))
    }

    pub(super) fn by_interval(&mut self, search: &Search, var: Var) -> Option<Result<Term, Error>> {
        let (rest, interval) = self.interval(search, var)?;
        Some(self.runnable(&interval).and_then(|interval| self.for_each(rest, var, interval)))
    }

    /// The integers that the conditions allow a variable, and the search without the conditions that say so.
    pub(super) fn interval(&mut self, search: &Search, var: Var) -> Option<(Search, Term)> {
        if self.ir[var].ty != Ty::Int {
            return None;
        }
        let facts: Vec<_> =
            search.conditions.iter().flat_map(|each| self.normal(each, &search.open).conjuncts()).collect();
        let (low, high) =
            (self.limit(&facts, var, false, &search.open)?, self.limit(&facts, var, true, &search.open)?);
        let mut rest = search.clone();
        for (bound, is_upper) in [(&low, false), (&high, true)] {
            let says_it = |condition: &Term| {
                let mut said = bounds(std::slice::from_ref(condition), &self.ir.var(var), is_upper)
                    .collect::<Vec<_>>()
                    .into_iter();
                said.any(|said| said.value == bound.value && said.is_strict == bound.is_strict)
            };
            rest.conditions.retain(|condition| !says_it(condition));
        }
        let low = self.ir.make(Op::Plus, [low.value, Term::int(i32::from(low.is_strict))], Ty::Int);
        let high = self.ir.make(Op::Plus, [high.value, Term::int(i32::from(!high.is_strict))], Ty::Int);
        Some((rest, Term::new(Op::Interval, [low, high], Ty::set(Ty::Int))))
    }

    /// A bound that mentions no open variable. In `0 <= i < j < n`, each variable is bounded through the other.
    fn limit(&mut self, facts: &[Term], var: Var, is_upper: bool, open: &[Var]) -> Option<Bound> {
        let (mut reached, mut next) = (vec![var], 0);
        while let Some(var) = reached.get(next).map(|var| self.ir.var(*var)) {
            next += 1;
            let mut found: Vec<_> = bounds(facts, &var, is_upper).collect();
            // `i + 1 < n` bounds `i` as `i < n - 1` does.
            for fact in facts.iter().filter(|fact| matches!(fact.op, Op::Less | Op::LessEqual)) {
                let (side, other) = (&fact.args[usize::from(!is_upper)], &fact.args[usize::from(is_upper)]);
                if matches!(side.op, Op::Plus | Op::Minus) && side.args[0] == var {
                    let moved = self.undo(side, other, open).filter(|(inner, _)| *inner == var);
                    found.extend(moved.map(|(_, value)| Bound { value, is_strict: fact.op == Op::Less }));
                }
            }
            let further =
                found.iter().filter_map(|bound| bound.value.as_var()).filter(|var| open.contains(var));
            let further: Vec<_> = further.filter(|var| !reached.contains(var)).collect();
            found.retain(|bound| !bound.value.mentions(open));
            if let Some(bound) = found.into_iter().min_by_key(|bound| !is_near_length(&bound.value)) {
                return Some(bound);
            }
            reached.extend(further);
        }
        None
    }
}

/// Whether an integer is the size of a collection, give or take a constant.
fn is_near_length(term: &Term) -> bool {
    let is_small = |term: &Term| term.as_int().is_some_and(|number| number.bits() < 8);
    term.op == Op::Size
        || (matches!(term.op, Op::Plus | Op::Minus)
            && is_near_length(&term.args[0])
            && is_small(&term.args[1]))
}

/// What a fact equates a term with.
pub(super) fn other_side<'t>(fact: &'t Term, side: &Term) -> Option<&'t Term> {
    match (&fact.op, &fact.args[..]) {
        (Op::Equal, [this, other] | [other, this]) if this == side => Some(other),
        _ => None,
    }
}

fn bounds<'t>(facts: &'t [Term], term: &'t Term, is_upper: bool) -> impl Iterator<Item = Bound> + 't {
    let applies = move |fact: &&Term| {
        matches!(fact.op, Op::Less | Op::LessEqual) && fact.args[usize::from(!is_upper)] == *term
    };
    facts.iter().filter(applies).map(move |fact| Bound {
        value: fact.args[usize::from(is_upper)].clone(),
        is_strict: fact.op == Op::Less,
    })
}
