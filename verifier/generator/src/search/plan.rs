//! The search for values that meet some conditions: it binds one variable after another.

use abelian_spec::Error;

use super::Planner;
use crate::ir::{Op, Pattern, Term, Ty, Var};

/// The most values of a finite type that are tried from a list, and not constructor by constructor.
const LISTED_VALUES: usize = 16;

/// What is left of a search.
#[derive(Clone)]
pub(super) struct Search {
    /// The variables that have no value yet.
    pub(super) open: Vec<Var>,
    pub(super) conditions: Vec<Term>,
    /// What to give, as an option, for the first values that are found. Without it the search only
    /// says whether there are any.
    pub(super) result: Option<Term>,
}

/// A way to go on with a search; none if it does not apply.
type Attempt = Option<Result<Term, Error>>;

impl Search {
    pub(super) fn is_open(&self, term: &Term) -> bool {
        term.mentions(&self.open)
    }

    pub(super) fn close(&mut self, var: Var) {
        self.open.retain(|open| *open != var);
    }

    fn nothing_found(&self) -> Term {
        self.result
            .as_ref()
            .map_or(Term::bool(false), |result| Term::none(Ty::Option(result.ty.clone().into())))
    }

    /// Whether a value for the term gives one for a variable.
    fn is_pattern(&self, term: &Term) -> bool {
        match (&term.op, &term.args[..]) {
            (Op::Var(var), _) => self.open.contains(var),
            (Op::Struct | Op::Construct(_) | Op::Negate | Op::Narrow(_), parts) => {
                parts.iter().any(|part| self.is_pattern(part))
            }
            (Op::Plus | Op::Minus, [left, right]) => {
                (self.is_pattern(left) && !self.is_open(right))
                    || (self.is_pattern(right) && !self.is_open(left))
            }
            _ => false,
        }
    }

    /// An equation as a pattern and the value that it must have.
    fn as_equation<'t>(&self, condition: &'t Term) -> Option<(&'t Term, &'t Term)> {
        let (Op::Equal, [left, right]) = (&condition.op, &condition.args[..]) else { return None };
        [(left, right), (right, left)]
            .into_iter()
            .find(|(pattern, value)| self.is_pattern(pattern) && !self.is_open(value))
    }

    fn is_membership(&self, condition: &Term) -> bool {
        condition.op == Op::Mem && !self.is_open(&condition.args[0]) && self.is_pattern(&condition.args[1])
    }

    /// Whether a condition says outright which values some variable can have.
    fn lists_values(&self, condition: &Term) -> bool {
        match condition.op {
            Op::And => condition.args.iter().any(|part| self.lists_values(part)),
            Op::Or => condition.args.iter().all(|part| self.lists_values(part)),
            Op::Exists(_) | Op::Any(_) => false,
            _ => self.as_equation(condition).is_some() || self.is_membership(condition),
        }
    }
}

impl Planner<'_> {
    pub(super) fn plan(&mut self, mut search: Search) -> Result<Term, Error> {
        self.flatten(&mut search);
        let (open, settled): (Vec<_>, Vec<_>) =
            std::mem::take(&mut search.conditions).into_iter().partition(|each| search.is_open(each));
        let (settled, nothing) = (self.ir.all(settled), search.nothing_found());
        if settled.op == Op::Bool(false) {
            return Ok(nothing);
        }
        search.open.retain(|var| open.iter().chain(&search.result).any(|term| term.mentions(&[*var])));
        search.conditions = open;
        let found = match (search.open.first(), &search.result) {
            (Some(first), _) => {
                let steps_left = self.steps_left.and_then(|steps| steps.checked_sub(1));
                self.steps_left = Some(steps_left.ok_or_else(|| self.too_many_values(*first))?);
                self.bind_one(&search)?
            }
            (None, Some(result)) => Term::some(self.runnable(result)?),
            (None, None) => Term::bool(true),
        };
        let settled = self.runnable(&settled)?;
        Ok(self.ir.branch(settled, found, nothing))
    }

    /// Takes the conditions apart as far as they are conjunctions, and opens the variables that they
    /// say exist.
    pub(super) fn flatten(&mut self, search: &mut Search) {
        let mut pending: Vec<Term> = search.conditions.drain(..).rev().collect();
        while let Some(condition) = pending.pop() {
            match (&condition.op, &condition.args[..]) {
                (Op::Bool(true), _) => {}
                (Op::And, _) => pending.extend(condition.args.into_iter().rev()),
                _ if !search.is_open(&condition) || !self.ir.is_pure(&condition) => {
                    search.conditions.push(condition)
                }
                (Op::Let(var), [value, body]) => {
                    pending.push(self.ir.substitute(body, [(*var, value.clone())]))
                }
                (Op::Exists(vars), [body]) => {
                    let copies = self.open_copies(vars, search);
                    pending.push(self.ir.substitute(body, copies));
                }
                (Op::Any(var), [set, body]) if matches!(set.ty, Ty::Set(_)) => {
                    let copies = self.open_copies(&[*var], search);
                    let is_element = self.ir.test(Op::Mem, [set.clone(), copies[0].1.clone()]);
                    pending.extend([self.ir.substitute(body, copies), is_element]);
                }
                (Op::Equal, [left, right])
                    if [left, right].iter().any(|side| side.op == Op::Struct && search.is_open(side)) =>
                {
                    pending.extend(self.part_by_part(left, right).into_iter().rev());
                }
                _ => search.conditions.push(condition),
            }
        }
    }

    fn open_copies(&mut self, vars: &[Var], search: &mut Search) -> Vec<(Var, Term)> {
        let copies: Vec<_> = vars.iter().map(|var| self.ir.declare(self.ir[*var].clone())).collect();
        search.open.extend(&copies);
        vars.iter().zip(copies).map(|(var, copy)| (*var, self.ir.var(copy))).collect()
    }

    /// An equation for each part of two tuples or records.
    pub(super) fn part_by_part(&mut self, left: &Term, right: &Term) -> Vec<Term> {
        let count = self.ir.parts(&left.ty).map_or(0, |parts| parts.len());
        let equation = |index| {
            let sides = [left, right].map(|whole| self.ir.field(whole.clone(), index));
            self.ir.test(Op::Equal, sides)
        };
        (0..count).map(equation).collect()
    }

    fn bind_one(&mut self, search: &Search) -> Result<Term, Error> {
        if let Some(found) = self.by_equation(search).or_else(|| self.by_membership(search)) {
            return found;
        }
        if let Some(free) =
            search.open.iter().find(|var| search.conditions.iter().all(|each| !each.mentions(&[**var])))
        {
            let any = self.ir.empty(&self.ir[*free].ty.clone());
            return self.with_value(search.clone(), *free, &any);
        }
        // Named predicates are looked into only now, so that the code keeps their names where it can.
        let mut normal = search.clone();
        normal.conditions = search.conditions.iter().map(|each| self.normal(each, &search.open)).collect();
        self.flatten(&mut normal);
        if let Some(position) = normal.conditions.iter().position(|each| normal.lists_values(each)) {
            let is_direct = |each: &Term| each.op != Op::Or && normal.lists_values(each);
            return if normal.conditions.iter().any(is_direct) {
                self.plan(normal)
            } else {
                self.either(normal, position)
            };
        }
        // The variables that a named predicate says exist stay inside it, unless they are needed out here.
        let mut first_error = None;
        for search in [search].into_iter().chain((normal.open.len() != search.open.len()).then_some(&normal))
        {
            let ways: [fn(&mut Self, &Search, Var) -> Attempt; 6] = [
                Self::by_list,
                Self::by_short_interval,
                Self::by_points,
                Self::by_cases,
                Self::by_interval,
                Self::by_entries,
            ];
            for (way, var) in ways.iter().flat_map(|way| search.open.iter().map(move |var| (way, *var))) {
                match way(self, search, var) {
                    Some(Ok(found)) => return Ok(found),
                    Some(Err(error)) => _ = first_error.get_or_insert(error),
                    None => {}
                }
            }
        }
        match normal
            .conditions
            .iter()
            .position(|each| matches!(each.op, Op::Or | Op::If) && normal.is_open(each))
        {
            Some(position) => self.either(normal, position),
            None => Err(first_error.unwrap_or_else(|| self.too_many_values(search.open[0]))),
        }
    }

    /// Goes on with a variable at each element of a set or a sequence, which is runnable already.
    pub(super) fn for_each(&mut self, mut search: Search, var: Var, source: Term) -> Result<Term, Error> {
        search.close(var);
        let op = if search.result.is_some() { Op::First(var) } else { Op::Any(var) };
        let found = self.plan(search)?;
        let ty = found.ty.clone();
        Ok(self.ir.make(op, [source, found], ty))
    }

    /// Goes on with a variable at one value.
    pub(super) fn with_value(&mut self, mut search: Search, var: Var, value: &Term) -> Result<Term, Error> {
        search.close(var);
        let (value, found) = (self.runnable(value)?, self.plan(search)?);
        Ok(self.ir.let_in(var, value, found))
    }

    /// The first of several searches that finds something.
    fn any_of(&mut self, searches: Vec<Search>) -> Result<Term, Error> {
        let mut all = searches.first().map_or(Term::bool(false), Search::nothing_found);
        for search in searches {
            let op = if search.result.is_some() { Op::OrElse } else { Op::Or };
            let (ty, found) = (all.ty.clone(), self.plan(search)?);
            all = self.ir.make(op, [all, found], ty);
        }
        Ok(all)
    }

    /// Searches each side of a disjunction, or each branch of an `if`.
    fn either(&mut self, mut search: Search, position: usize) -> Result<Term, Error> {
        let mut sides = search.conditions.remove(position).args;
        if let [condition, yes, no] = &sides[..] {
            let otherwise = self.ir.not(condition.clone());
            sides = vec![self.ir.all([condition.clone(), yes.clone()]), self.ir.all([otherwise, no.clone()])];
        }
        let with = |side: Term| {
            let mut search = search.clone();
            search.conditions.insert(position, side);
            search
        };
        self.any_of(sides.into_iter().map(with).collect())
    }

    fn by_equation(&mut self, search: &Search) -> Attempt {
        let (position, (pattern, value)) = search
            .conditions
            .iter()
            .enumerate()
            .find_map(|(at, each)| Some((at, search.as_equation(each)?)))?;
        let mut rest = search.clone();
        rest.conditions.remove(position);
        Some(match &pattern.op {
            Op::Var(var) => self.with_value(rest, *var, value),
            Op::Construct(constructor) => {
                let (span, mut variables) = (self.ir[search.open[0]].span, Vec::new());
                for part in &pattern.args {
                    let own = part.as_var().filter(|var| rest.open.contains(var));
                    let var = own.unwrap_or_else(|| self.ir.temporary("held", part.ty.clone(), span));
                    rest.close(var);
                    rest.conditions.push(self.ir.test(Op::Equal, [self.ir.var(var), part.clone()]));
                    variables.push(Pattern::variable(var));
                }
                let (op, nothing) = (
                    Op::Match(vec![Pattern::Construct(*constructor, variables), Pattern::Wildcard]),
                    rest.nothing_found(),
                );
                let ty = nothing.ty.clone();
                self.runnable(value)
                    .and_then(|value| Ok(Term::new(op, [value, self.plan(rest)?, nothing], ty)))
            }
            _ => {
                let (inner, value) = self.undo(pattern, value, &search.open)?;
                rest.conditions.insert(position, Term::new(Op::Equal, [inner, value], Ty::Bool));
                self.plan(rest)
            }
        })
    }

    /// From a sum, a difference or a negation and its value, the one operand that mentions the variables
    /// and its value.
    pub(super) fn undo(&mut self, term: &Term, value: &Term, vars: &[Var]) -> Option<(Term, Term)> {
        let (inner, op, args) = match (&term.op, &term.args[..]) {
            (Op::Negate, [inner]) => (inner, Op::Negate, vec![value]),
            (Op::Plus, [inner, other] | [other, inner]) if !other.mentions(vars) => {
                (inner, Op::Minus, vec![value, other])
            }
            (Op::Minus, [inner, other]) if !other.mentions(vars) => (inner, Op::Plus, vec![value, other]),
            (Op::Minus, [other, inner]) if !other.mentions(vars) => (inner, Op::Minus, vec![other, value]),
            _ => return None,
        };
        Some((inner.clone(), self.ir.make(op, args.into_iter().cloned().collect::<Vec<_>>(), Ty::Int)))
    }

    /// Goes through a set of which a condition wants an element: one that can be entered by a key, if any.
    fn by_membership(&mut self, search: &Search) -> Attempt {
        let mut best: Option<(Search, Var, Term)> = None;
        for (position, condition) in
            search.conditions.iter().enumerate().filter(|(_, each)| search.is_membership(each))
        {
            let (mut rest, pattern) = (search.clone(), &condition.args[1]);
            let span = self.ir[search.open[0]].span;
            let element =
                pattern.as_var().unwrap_or_else(|| self.ir.temporary("each", pattern.ty.clone(), span));
            rest.conditions[position] = self.ir.test(Op::Equal, [self.ir.var(element), pattern.clone()]);
            self.flatten(&mut rest);
            rest.close(element);
            let source = match self.by_key(element, &condition.args[0], &mut rest.conditions, &rest.open) {
                Ok(source) => source,
                Err(error) => return Some(Err(error)),
            };
            let is_keyed = |source: &Term| matches!(source.op, Op::Range(_));
            if best.as_ref().is_none_or(|(.., other)| is_keyed(&source) && !is_keyed(other)) {
                best = Some((rest, element, source));
            }
        }
        best.map(|(rest, element, source)| self.for_each(rest, element, source))
    }

    fn by_list(&mut self, search: &Search, var: Var) -> Attempt {
        let ty = self.ir[var].ty.clone();
        let values = self.all_values(&ty, LISTED_VALUES)?;
        Some(self.for_each(search.clone(), var, Term::new(Op::Items, values, Ty::Seq(ty.into()))))
    }

    /// Puts new variables for the parts of a record in the place of one, or does so for each constructor.
    fn by_cases(&mut self, search: &Search, var: Var) -> Attempt {
        let mut searches = Vec::new();
        for (parts, value) in self.cases(var)? {
            let mut replace = |term: &Term| {
                let normal = self.normal(term, &[var]);
                self.ir.substitute(&normal, [(var, value.clone())])
            };
            let conditions = search.conditions.iter().map(&mut replace).collect();
            let open =
                search.open.iter().flat_map(|open| if *open == var { parts.clone() } else { vec![*open] });
            searches.push(Search {
                open: open.collect(),
                conditions,
                result: search.result.as_ref().map(replace),
            });
        }
        Some(self.any_of(searches))
    }

    fn by_points(&mut self, search: &Search, var: Var) -> Attempt {
        let points = self.points(var, &search.conditions, &search.open)?;
        let (span, ty) = (self.ir[var].span, points.set.ty.clone());
        let named = self.ir.temporary("points", ty.clone(), span);
        let source = match points.radius {
            Some(radius) => Term::new(Op::Around(radius), [self.ir.var(named)], ty),
            None => Term::new(Op::Add, [self.ir.var(named), self.fresh(self.ir.var(named), span)?], ty),
        };
        Some(self.runnable(&points.set).and_then(|set| {
            let found = self.for_each(search.clone(), var, source)?;
            Ok(self.ir.let_in(named, set, found))
        }))
    }
}
