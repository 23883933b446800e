//! From our terms to plain first-order logic: sums, reachability and packed collections go, and what is known of
//! each symbol is added.
//!
//! For a proof, every fact added here is true of finite sets, so `unsat` can be believed. For a
//! search the result may be only near the formula; the interpreter judges what is found.

mod counting;
mod effort;
mod elements;
mod estimate;
mod finite;
mod instances;
mod keys;
mod outline;
mod points;
mod reach;
mod shifts;
mod sum_laws;
mod witnesses;

use itertools::Itertools;
use rustc_hash::{FxHashMap, FxHashSet};

use counting::Residue;
pub(crate) use effort::{Effort, Focus, Laws};
use elements::Pick;
pub(crate) use estimate::Segment;
pub(crate) use finite::is_finite;
use outline::{Named, OutlinePart};
pub(crate) use points::forall_by_points;
use reach::Reachability;
use witnesses::Witnesses;

use crate::smt::{Op, Range, Sort, Symbol, Term, Terms, TooLarge, Which};

/// What the lowered formula is for.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Purpose<'a> {
    Proof(Effort),
    /// Among explicit finite collections, which may hold these segments.
    Search(&'a [Segment], Focus),
}

/// The assertions that stand for a formula.
pub(crate) struct Lowered {
    pub(crate) assertions: Vec<Term>,
    /// Whether a model of them is a model of the formula, with every set finite.
    pub(crate) is_exact: bool,
}

pub(crate) fn lower(terms: &mut Terms, formula: Term, purpose: Purpose<'_>) -> Result<Lowered, TooLarge> {
    let mut lowering = Lowering::new(terms, purpose);
    let formula = outline::without_repeats(lowering.terms, formula);
    let (Purpose::Proof(Effort { focus, .. }) | Purpose::Search(_, focus)) = purpose;
    let focused = lowering.focus_on_witnesses(formula, focus);
    let formula = focused.unwrap_or_else(|| lowering.name_witnesses(formula));
    let Purpose::Proof(Effort { generations: Some(generations), .. }) = purpose else {
        return Ok(Lowered { assertions: lowering.assertions(formula)?, is_exact: lowering.is_exact });
    };
    let mut cases = Vec::new();
    for case in keys::cases_by_keys(terms, formula) {
        let assertions = Lowering::new(terms, purpose).assertions(case)?;
        cases.push(instances::by_instances(terms, &assertions, generations)?);
    }
    let some_case = terms.or(&cases);
    Ok(Lowered { assertions: terms.conjuncts(some_case), is_exact: false })
}

struct Lowering<'a> {
    terms: &'a mut Terms,
    purpose: Purpose<'a>,
    done: FxHashMap<Term, Term>,
    witnesses: Vec<Witnesses>,
    elements: FxHashMap<(Which, Term), Vec<Term>>,
    picks: Vec<Pick>,
    /// Lowered formulas that are still to be asserted.
    facts: Vec<Term>,
    residues: Vec<Residue>,
    reachability: Reachability,
    outlines: FxHashMap<(Named, Vec<OutlinePart>), Symbol>,
    quantifiers: FxHashMap<(Vec<OutlinePart>, Vec<Term>), Term>,
    standard_vars: FxHashMap<(bool, Sort, usize), Term>,
    is_exact: bool,
}

impl<'a> Lowering<'a> {
    fn new(terms: &'a mut Terms, purpose: Purpose<'a>) -> Lowering<'a> {
        Lowering {
            terms,
            purpose,
            done: FxHashMap::default(),
            witnesses: Vec::new(),
            elements: FxHashMap::default(),
            picks: Vec::new(),
            facts: Vec::new(),
            residues: Vec::new(),
            reachability: Reachability::default(),
            outlines: FxHashMap::default(),
            quantifiers: FxHashMap::default(),
            standard_vars: FxHashMap::default(),
            is_exact: true,
        }
    }

    /// A formula, lowered, with what is known of its symbols.
    fn assertions(&mut self, formula: Term) -> Result<Vec<Term>, TooLarge> {
        let formula = self.lower(formula)?;
        let mut assertions = self.terms.conjuncts(formula);
        if formula != Term::FALSE {
            self.add_facts(&mut assertions)?;
        }
        Ok(assertions)
    }

    fn lower(&mut self, term: Term) -> Result<Term, TooLarge> {
        if !self.terms[term].has_binder {
            return Ok(term);
        }
        if let Some(known) = self.done.get(&term) {
            return Ok(*known);
        }
        self.terms.within_limit()?;
        let result = match self.terms[term].op {
            Op::Forall => self.lower_forall(term)?,
            Op::Sum => self.lower_sum(term)?,
            Op::Pack => self.lower_pack(term)?,
            Op::Element(which, part) => self.lower_element(which, self.terms[term].args[0])?[part],
            Op::Reaches => self.lower_reaches(term)?,
            Op::Path => self.lower_path(term)?,
            _ => {
                let args = self.terms[term].args.clone();
                let args = self.lower_all(&args)?;
                self.terms.rebuild(term, &args)
            }
        };
        self.done.extend([(term, result), (result, result)]);
        Ok(result)
    }

    fn lower_all(&mut self, all: &[Term]) -> Result<Vec<Term>, TooLarge> {
        all.iter().map(|term| self.lower(*term)).collect()
    }

    fn lower_forall(&mut self, term: Term) -> Result<Term, TooLarge> {
        let (variables, body) = self.terms.open(term);
        if matches!(self.purpose, Purpose::Proof(_)) {
            let body = self.lower(body)?;
            let quantifier = self.terms.forall(&variables, body);
            return Ok(self.first_alike(quantifier));
        }
        // Outer points come first, since they make inner collections explicit. Inner quantifiers
        // may in turn hide points of the outer variables.
        let (mut parts, rest) = points::split_forall(self.terms, &variables, body)?;
        let rest = rest.map_body(|body| self.lower(body))?;
        let (later, rest) = rest.split_further(self.terms)?;
        parts.extend(later);
        let mut parts = self.lower_all(&parts)?;
        parts.push(rest.into_formula(self.terms));
        Ok(self.terms.and(&parts))
    }

    /// Names the collection, and says what each of its parts is.
    fn lower_pack(&mut self, term: Term) -> Result<Term, TooLarge> {
        let (sort, free) = (self.terms[term].sort, self.terms[term].free.clone());
        let name = self.terms.unknown("packed", &free, sort);
        let selectors = self.terms.selectors_of(sort);
        for (selector, lambda) in selectors.into_iter().zip(self.terms[term].args.clone().iter()) {
            let (variables, body) = self.terms.open(*lambda);
            let (part, body) =
                (self.terms.apply(selector, &[&[name], &variables[..]].concat()), self.lower(body)?);
            // Where the goal's assumptions fail, a length may be negative; the fact must still be true.
            let fits = self.terms.in_range(body, self.terms[selector].range);
            let body = self.terms.ite(fits, body, Term::ZERO);
            let same = self.terms.eq(part, body);
            self.facts.push(self.terms.close(same));
        }
        Ok(name)
    }

    /// Adds what is known of each symbol that occurs, and of the symbols that this brings in.
    fn add_facts(&mut self, assertions: &mut Vec<Term>) -> Result<(), TooLarge> {
        let (mut known, mut scanned) = (FxHashSet::default(), 0);
        assertions.append(&mut self.facts);
        while scanned < assertions.len() {
            let found = self.terms.subterms(&assertions[scanned..]);
            scanned = assertions.len();
            let symbols: Vec<_> = found.into_iter().filter_map(|term| self.terms.symbol_of(term)).collect();
            for symbol in symbols.into_iter().filter(|symbol| known.insert(*symbol)) {
                let mut facts = self.terms[symbol].facts.clone();
                facts.push(self.range_fact(symbol));
                for fact in self.lower_all(&facts)? {
                    if fact != Term::TRUE && !assertions.contains(&fact) {
                        assertions.push(fact);
                    }
                }
            }
            assertions.append(&mut self.facts);
        }
        // Sets with one outline give the same facts.
        *assertions = assertions.iter().copied().unique().collect();
        let Purpose::Proof(effort) = self.purpose else { return Ok(()) };
        if effort.laws == Laws::None {
            return Ok(());
        }
        let mut laws = self.reachability.laws(self.terms, assertions, effort)?;
        laws.extend(elements::equal_picks(self.terms, &self.picks, effort));
        if effort.laws > Laws::Few {
            let witnesses = self.witness_constants();
            laws.extend(sum_laws::instances(self.terms, &self.residues, assertions, effort, &witnesses)?);
        }
        assertions.extend(laws);
        Ok(())
    }

    fn range_fact(&mut self, symbol: Symbol) -> Term {
        let info = self.terms[symbol].clone();
        self.is_exact &= info.selects.is_none() && !matches!(info.range, Range::FiniteIn(_));
        let args: Vec<_> = info.params.iter().map(|sort| self.terms.var(*sort)).collect();
        let value = self.terms.apply(symbol, &args);
        let fact = match (info.range, self.purpose) {
            (Range::FiniteIn(count), Purpose::Proof(Effort { laws: Laws::All, .. })) => {
                let (keys, element) = args.split_at(args.len() - count);
                let bounded = self.bounded(symbol, keys, element);
                self.terms.implies(value, bounded)
            }
            (range, _) => self.terms.in_range(value, range),
        };
        self.terms.close(fact)
    }

    /// The integers in a finite set lie between two bounds. A set of integers holds both.
    fn bounded(&mut self, set: Symbol, keys: &[Term], element: &[Term]) -> Term {
        let [low, high] = ["low", "high"].map(|name| self.terms.unknown(name, keys, Sort::Int));
        let integers: Vec<_> = element.iter().filter(|part| self.terms[**part].sort == Sort::Int).collect();
        let mut within = Vec::new();
        for part in &integers {
            within.extend([self.terms.le(low, **part), self.terms.le(**part, high)]);
        }
        if element.len() == 1 && integers.len() == 1 {
            within.extend([low, high].map(|bound| self.terms.apply(set, &[keys, &[bound]].concat())));
        }
        self.terms.and(&within)
    }
}
