//! The values at which a formula can tell a variable from others.
//!
//! Suppose that a variable is only ever compared, or used as an element or a key. Its *points* are all the
//! values that it can be compared with. The formula treats every other value alike, so it is enough to try the
//! points and one more. Where integers are compared by order, the neighbours of the points stand for the
//! stretches between them.
//!
//! A variable is *wild* if it ranges over a whole type. Two wild variables that are compared with each other
//! share their points.

use std::collections::HashMap;

use itertools::Itertools;

use super::Planner;
use crate::ir::{Op, Term, Ty, Var};

/// The most neighbours that are tried on each side of a point.
const WIDEST: i64 = 512;
/// The most loops that may gather the points of one variable.
const MOST_SOURCES: usize = 256;

pub(super) struct Points {
    pub(super) set: Term,
    /// How many neighbours of each point matter, if order does.
    pub(super) radius: Option<i64>,
}

/// How a formula uses its wild variables.
#[derive(Default)]
struct Uses {
    wild: Vec<Var>,
    /// The wild variables, and all others that the formula binds.
    inner: Vec<Var>,
    /// The set through which each of those goes, if it does.
    ranges: HashMap<Var, Term>,
    /// Two wild variables that are compared, and the constant between them.
    links: Vec<(Var, Var, i64)>,
    comparisons: Vec<(Var, Term)>,
    ordered: Vec<Var>,
    /// Those that are used in any other way.
    escaped: Vec<Var>,
}

/// The values of a term in some nested loops, each a variable with its set.
#[derive(Clone)]
struct Source {
    loops: Vec<(Var, Term)>,
    value: Term,
}

impl Planner<'_> {
    /// The points of one of the open variables of some terms. They mention none of those variables.
    pub(super) fn points(&mut self, var: Var, terms: &[Term], open: &[Var]) -> Option<Points> {
        let mut uses = Uses { wild: open.to_vec(), inner: open.to_vec(), ..Uses::default() };
        for term in terms {
            let normal = self.normal(term, open);
            // In the copy no two binders share a variable, so each has one range.
            let normal = self.ir.substitute(&normal, []);
            self.visit(&normal, &mut uses);
        }
        let mut class = vec![var];
        while let Some((one, other, _)) =
            uses.links.iter().find(|(one, other, _)| class.contains(one) != class.contains(other))
        {
            class.push(if class.contains(one) { *other } else { *one });
        }
        if uses.escaped.iter().any(|escaped| class.contains(escaped)) {
            return None;
        }
        let ty = Ty::set(self.ir[var].ty.clone());
        let mut sets = Vec::new();
        for (_, other) in uses.comparisons.iter().filter(|(compared, _)| class.contains(compared)) {
            for source in self.possible(other, &uses)? {
                let set = self.gather(source, &ty);
                if !sets.contains(&set) {
                    sets.push(set);
                }
            }
        }
        let set = sets.into_iter().fold(self.ir.empty(&ty), |all, set| match set.op {
            Op::Add if set.args[0].op == Op::Empty => {
                Term::new(Op::Add, [all, set.args[1].clone()], ty.clone())
            }
            _ => self.ir.make(Op::Union, [all, set], ty.clone()),
        });
        let gap = uses
            .links
            .iter()
            .filter(|(one, ..)| class.contains(one))
            .map(|(.., gap)| *gap)
            .max()
            .unwrap_or(0);
        if gap == 0 && !uses.ordered.iter().any(|ordered| class.contains(ordered)) {
            return Some(Points { set, radius: None });
        }
        // Each further variable can halve the room that is left between two points.
        let radius = 2_i64.checked_pow(class.len() as u32 - 1)?.checked_mul(gap + 1)?;
        (self.ir[var].ty == Ty::Int && radius <= WIDEST).then_some(Points { set, radius: Some(radius) })
    }

    fn gather(&mut self, Source { mut loops, value }: Source, ty: &Ty) -> Term {
        let Some((var, set)) = loops.pop() else {
            return Term::new(Op::Add, [self.ir.empty(ty), value], ty.clone());
        };
        let innermost = self.ir.make(Op::Image(var), [set, value], ty.clone());
        loops
            .into_iter()
            .rev()
            .fold(innermost, |inner, (var, set)| self.ir.make(Op::Gather(var), [set, inner], ty.clone()))
    }

    fn visit(&mut self, term: &Term, uses: &mut Uses) {
        if !term.mentions(&uses.wild) {
            // Its own variables are then of no interest, and a source may mention it whole.
            return;
        }
        match (&term.op, &term.args[..]) {
            (Op::Var(var), _) => uses.escaped.push(*var),
            (Op::Equal, [left, right]) => self.compare(left, right, false, uses),
            (Op::Less | Op::LessEqual, [left, right]) => self.compare(left, right, true, uses),
            (Op::Mem | Op::Get, [collection, key, rest @ ..]) => {
                let keys =
                    if term.op == Op::Mem { collection.clone() } else { self.ir.keys(collection.clone()) };
                let each = self.element_of(keys, uses);
                self.compare(key, &each, false, uses);
                [collection].into_iter().chain(rest).for_each(|part| self.visit(part, uses));
            }
            // A walk only compares the values that it passes, so those are one more wild variable.
            (Op::Leads(node), [from, to, successors]) => {
                uses.wild.push(*node);
                uses.inner.push(*node);
                let node = self.ir.var(*node);
                let mut passed = vec![from.clone(), to.clone()];
                if successors.op == Op::Items {
                    passed.extend(successors.args.iter().cloned());
                } else {
                    passed.push(self.element_of(successors.clone(), uses));
                    self.visit(successors, uses);
                }
                passed.iter().for_each(|value| self.compare(&node, value, false, uses));
            }
            (Op::Exists(vars), [body]) => {
                let Some((whole, cases)) = vars.iter().find_map(|var| Some((*var, self.cases(*var)?))) else {
                    return self.visit_parts(term, uses);
                };
                for (parts, value) in cases {
                    let vars = vars.iter().copied().filter(|var| *var != whole).chain(parts).collect();
                    let case =
                        Term::new(Op::Exists(vars), [self.ir.substitute(body, [(whole, value)])], Ty::Bool);
                    self.visit(&case, uses);
                }
            }
            _ => self.visit_parts(term, uses),
        }
    }

    /// A new inner variable that goes through a set.
    fn element_of(&mut self, set: Term, uses: &mut Uses) -> Term {
        let each = self.ir.temporary("each", set.ty.element(), Default::default());
        uses.inner.push(each);
        uses.ranges.insert(each, set);
        self.ir.var(each)
    }

    fn visit_parts(&mut self, term: &Term, uses: &mut Uses) {
        let binders = term.op.binders();
        uses.inner.extend(&binders);
        match term.op.element_variable() {
            Some(var) => _ = uses.ranges.insert(var, term.args[0].clone()),
            None if term.op.scope() == 0 => uses.wild.extend(binders),
            None => {}
        }
        term.args.iter().for_each(|arg| self.visit(arg, uses));
    }

    fn compare(&mut self, left: &Term, right: &Term, by_order: bool, uses: &mut Uses) {
        if let (Some((one, shift)), Some((other, other_shift))) = (shifted(left, uses), shifted(right, uses))
        {
            uses.links.push((one, other, (shift - other_shift).abs()));
            uses.ordered.extend(by_order.then_some(one));
            return;
        }
        let sides = if right.op == Op::If && right.mentions(&uses.wild) {
            [(right, left), (left, right)]
        } else {
            [(left, right), (right, left)]
        };
        for (side, other) in sides {
            if !side.mentions(&uses.wild) {
                continue;
            }
            match &side.op {
                Op::Var(var) => {
                    uses.comparisons.push((*var, other.clone()));
                    uses.ordered.extend(by_order.then_some(*var));
                    self.visit(other, uses);
                }
                Op::If => {
                    self.visit(&side.args[0], uses);
                    side.args[1..].iter().for_each(|branch| self.compare(branch, other, by_order, uses));
                }
                Op::Struct | Op::Construct(_)
                    if other.as_var().is_none_or(|var| !uses.wild.contains(&var)) =>
                {
                    for (index, part) in side.args.iter().enumerate() {
                        let other = match side.op {
                            Op::Construct(constructor) => self.ir.payload(other.clone(), constructor, index),
                            _ => self.ir.field(other.clone(), index),
                        };
                        let part = self.ir.widen(part.clone());
                        self.compare(&part, &other, by_order, uses);
                    }
                }
                // This ends, since it takes only a variable's own side apart.
                _ if holds_bare_variable(side, uses) && !holds_bare_variable(other, uses) => {
                    let bare: Vec<_> =
                        uses.wild.iter().copied().filter(|var| is_bare_in(side, *var)).collect();
                    let Some((inner, other)) = self.undo(side, other, &bare) else { continue };
                    self.compare(&inner, &other, by_order, uses);
                }
                _ => continue,
            }
            return;
        }
        [left, right].into_iter().for_each(|side| self.visit(side, uses));
    }

    /// Sources of all the values that a term can have, whatever its inner variables are.
    fn possible(&mut self, term: &Term, uses: &Uses) -> Option<Vec<Source>> {
        let just = |value: Term| Source { loops: Vec::new(), value };
        if !term.mentions(&uses.inner) {
            return Some(vec![just(term.clone())]);
        }
        let sources = match (&term.op, &term.args[..]) {
            _ if term.ty == Ty::Bool => vec![just(Term::bool(false)), just(Term::bool(true))],
            (Op::Var(var), _) => self.elements(uses.ranges.get(var)?, uses)?,
            (Op::If, [_, yes, no]) => [self.possible(yes, uses)?, self.possible(no, uses)?].concat(),
            (Op::Min | Op::Max, [set, fallback]) => {
                [self.elements(set, uses)?, self.possible(fallback, uses)?].concat()
            }
            (Op::Get, [collection, key, ..]) if key.mentions(&uses.inner) => {
                let mut sources = Vec::new();
                for Source { loops, value: collection } in self.possible(collection, uses)? {
                    let elsewhere = match collection.ty {
                        Ty::Map(..) => Term::new(Op::Usual, [collection.clone()], term.ty.clone()),
                        _ => self.ir.empty(&term.ty),
                    };
                    sources.push(Source { loops: loops.clone(), value: elsewhere });
                    let keys = Source { loops, value: self.ir.keys(collection.clone()) };
                    let Source { loops, value: key } = self.each_element(keys);
                    sources.push(Source { loops, value: self.ir.get(collection, key) });
                }
                sources
            }
            (op, args) if op.binders().is_empty() && self.ir.is_pure(term) => {
                let each: Vec<_> = args.iter().map(|arg| self.possible(arg, uses)).collect::<Option<_>>()?;
                let mut sources = Vec::new();
                for operands in each.into_iter().multi_cartesian_product().take(MOST_SOURCES + 1) {
                    let (loops, values): (Vec<_>, Vec<_>) =
                        operands.into_iter().map(|it| (it.loops, it.value)).unzip();
                    sources.push(Source {
                        loops: loops.concat(),
                        value: self.ir.make(op.clone(), values, term.ty.clone()),
                    });
                }
                sources
            }
            _ => return None,
        };
        (sources.len() <= MOST_SOURCES).then_some(sources)
    }

    /// Sources of all the elements that a set or a sequence can have.
    fn elements(&mut self, set: &Term, uses: &Uses) -> Option<Vec<Source>> {
        Some(match (&set.op, &set.args[..]) {
            _ if !set.mentions(&uses.inner) => {
                vec![self.each_element(Source { loops: Vec::new(), value: set.clone() })]
            }
            (Op::Filter(_) | Op::Inter | Op::Diff | Op::Remove, [larger, _]) => {
                self.elements(larger, uses)?
            }
            (Op::Union, [left, right]) | (Op::If, [_, left, right]) => {
                [self.elements(left, uses)?, self.elements(right, uses)?].concat()
            }
            (Op::Add, [rest, element]) => {
                [self.elements(rest, uses)?, self.possible(element, uses)?].concat()
            }
            (Op::Image(var), [source, value]) => {
                let mut within =
                    Uses { inner: uses.inner.clone(), ranges: uses.ranges.clone(), ..Uses::default() };
                within.inner.push(*var);
                within.ranges.insert(*var, source.clone());
                self.possible(value, &within)?
            }
            _ => self.possible(set, uses)?.into_iter().map(|sets| self.each_element(sets)).collect(),
        })
    }

    fn each_element(&mut self, Source { mut loops, value: set }: Source) -> Source {
        let each = self.ir.temporary("each", set.ty.element(), Default::default());
        loops.push((each, set));
        Source { loops, value: self.ir.var(each) }
    }
}

/// A wild variable plus a small constant.
fn shifted(term: &Term, uses: &Uses) -> Option<(Var, i64)> {
    let small = |term: &Term| i32::try_from(term.as_int()?).ok().map(i64::from);
    let (inner, shift) = match (&term.op, &term.args[..]) {
        (Op::Var(var), _) => return uses.wild.contains(var).then_some((*var, 0)),
        (Op::Plus, [inner, shift] | [shift, inner]) if small(shift).is_some() => (inner, small(shift)?),
        (Op::Minus, [inner, shift]) => (inner, -small(shift)?),
        _ => return None,
    };
    shifted(inner, uses).map(|(var, more)| (var, more + shift))
}

/// Whether a variable is a term of a sum.
fn is_bare_in(term: &Term, var: Var) -> bool {
    let is_sum = matches!(term.op, Op::Plus | Op::Minus | Op::Negate);
    term.op == Op::Var(var) || (is_sum && term.args.iter().any(|arg| is_bare_in(arg, var)))
}

fn holds_bare_variable(term: &Term, uses: &Uses) -> bool {
    uses.wild.iter().any(|var| is_bare_in(term, *var))
}
