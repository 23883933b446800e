//! Symbolic execution: from a goal to a formula that holds of its counterexamples.
//!
//! A collection is a term over its keys, so `add`, `remove` and `union` are expanded here and the
//! solver needs no axioms for them. This module mirrors the interpreter form by form.

mod builtins;
mod calls;
mod cases;
mod contracts;
mod data;
mod explicit;
mod expressions;
mod keys;
mod predicates;
mod results;
mod steps;
mod strings;
mod sym;
mod tags;

use std::collections::BTreeMap;
use std::sync::Arc;

use abelian_spec::core::{FunctionId, Program, Type};
use abelian_spec::{Freshness, OpenFunction};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

use calls::Run;
use cases::Event;
pub(crate) use cases::{Case, Encoded};
pub(crate) use explicit::Decoder;
use keys::Packed;
use sym::Sym;

use crate::goal::{Goal, Slice, Val};
use crate::smt::{Sort, Symbol, Term, Terms, TooLarge};

/// How many expressions one goal may take to execute, with its helpers inlined.
const STEP_LIMIT: usize = 2_000_000;

/// What inputs range over.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Scope {
    /// All values.
    General,
    /// Collections that are written out, so that a model can be read back.
    Explicit(Bounds),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Bounds {
    /// The most single entries in a collection.
    pub(crate) entries: usize,
    pub(crate) runs: Runs,
    /// How many values each abstract type has, if not infinitely many.
    pub(crate) universe: Option<u32>,
    pub(crate) likeness: Likeness,
}

/// How an input that is usually another value is related to that value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Likeness {
    Same,
    /// Its collections hold other choices among the same entries, as those of a replica that lags do.
    Entries,
    None,
}

/// Whether a collection may also hold long runs of like elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Runs {
    None,
    Free,
    /// The runs of all types count through the same integers, as those of sets that are joined must.
    Aligned,
}

/// `given` are closed formulas to assume. With a slice, a proof still holds of the whole goal.
pub(crate) fn encode(
    program: &Program,
    goal: &Goal,
    given: &[FunctionId],
    scope: Scope,
    slice: Option<&Slice>,
    terms: Terms,
) -> Result<Encoded, TooLarge> {
    let mut encoder = Encoder {
        program,
        terms,
        scope,
        events: Vec::new(),
        case: Case { step: Val(0), part: 0 },
        facts: Vec::new(),
        run: Run::default(),
        seeks_results: goal.seeks_results,
        freshness: &goal.freshness,
        drawn: Vec::new(),
        length_symbol: None,
        assumed_valid: Vec::new(),
        path: Term::TRUE,
        steps_left: STEP_LIMIT,
        decoder: Decoder::default(),
        open_functions: BTreeMap::new(),
        abstract_sorts: FxHashMap::default(),
        abstract_values: BTreeMap::new(),
        packed: FxHashMap::default(),
        unpacked: Vec::new(),
    };
    for formula in given {
        let holds = encoder.call_logic(*formula, Arc::new([]), Vec::new())?;
        encoder.facts.push(holds.term());
    }
    encoder.run_steps(goal, slice)?;
    encoder.state_lengths();
    let Encoder { terms, events, facts, decoder, .. } = encoder;
    Ok(Encoded { terms, decoder, facts, events })
}

struct Encoder<'a> {
    program: &'a Program,
    terms: Terms,
    scope: Scope,
    events: Vec<Event>,
    /// What a requirement belongs to, if it is met now.
    case: Case,
    /// Formulas that hold whatever the goal assumes.
    facts: Vec<Term>,
    run: Run,
    seeks_results: bool,
    freshness: &'a Freshness,
    /// The fresh tags of all the steps so far.
    drawn: Vec<Term>,
    /// Values whose validity is a premise of the present expression.
    assumed_valid: Vec<(Type, Sym)>,
    /// The condition under which the present expression is reached.
    path: Term,
    steps_left: usize,
    decoder: Decoder,
    /// For a proof, by how many characters a string is longer than one.
    length_symbol: Option<Symbol>,
    open_functions: BTreeMap<OpenFunction, Sym>,
    abstract_sorts: FxHashMap<Type, Sort>,
    abstract_values: BTreeMap<(Type, BigInt), Term>,
    packed: FxHashMap<Type, Packed>,
    /// Collections that were read out of a packed variable, which is then their key.
    unpacked: Vec<(Sym, Term)>,
}

impl Encoder<'_> {
    fn spend(&mut self) -> Result<(), TooLarge> {
        self.steps_left = self.steps_left.checked_sub(1).ok_or(TooLarge)?;
        self.terms.within_limit()
    }

    fn assume(&mut self, formula: Term) {
        self.events.push(Event::Assume(self.terms.implies(self.path, formula)));
    }

    fn require(&mut self, formula: Term) {
        self.events.push(Event::Require(self.case, self.terms.implies(self.path, formula)));
    }
}
