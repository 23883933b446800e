//! Inputs that are written out entry by entry, so that a model of them is a finite value.

mod decode;

use std::rc::Rc;

use abelian_spec::core::{Shape, Type};
use abelian_spec::{OpenFunction, Site, Value};

pub(crate) use decode::Decoder;

use super::expressions::Executed;
use super::{Bounds, Encoder, Runs, Scope, Sym};
use crate::goal::{Slice, Val};
use crate::lower::Segment;
use crate::smt::{Range, Sort, Symbol, Term};

/// The longest sequence, and the longest run of elements, that a counterexample may hold.
const LENGTH_LIMIT: u32 = 100_000;
/// The first searches keep to shorter sequences than this, since a long one can be too slow to replay.
const SHORT_LENGTH: u32 = 16;

/// Where a value goes in a [`Scenario`](crate::goal::Scenario).
#[derive(Clone, Debug)]
pub(super) enum Use {
    Input(Val),
    Choice(Val, Site),
    World(OpenFunction),
}

/// A value, up to the solver's choice of some constants.
#[derive(Debug)]
enum Template {
    Known(Value),
    Scalar(Symbol),
    Struct(Vec<Template>),
    Variant(Symbol, Vec<Template>),
    Collection(Box<Collection>),
}

/// A set, a map or a sequence. Of two entries with one key, the later counts.
#[derive(Debug)]
struct Collection {
    length: Option<Symbol>,
    /// Whether each entry is there, its key and its value.
    entries: Vec<(Symbol, Template, Template)>,
    /// Whether each run is there. Its keys have the default value.
    runs: Vec<(Symbol, Rc<Run>)>,
    default: Template,
    /// Whether the default counts up along a sequence, and the integer in it that does.
    ramp: Option<(Symbol, Symbol)>,
}

/// Keys that differ only in one integer, which counts up. The runs of a type do not overlap, and
/// all its sets share them.
#[derive(Debug)]
struct Run {
    first: Template,
    counter: Symbol,
    count: Symbol,
    segment: Segment,
}

impl Encoder<'_> {
    /// Any value of the type that the scope allows.
    pub(super) fn any_value(&mut self, name: &str, ty: &Type, destination: Use) -> Sym {
        let Scope::Explicit(bounds) = self.scope else { return self.unknown(name, ty, &[]).0 };
        let (template, value) = self.template(ty, bounds);
        self.decoder.templates.push((destination, ty.clone(), template));
        value
    }

    /// A search leaves the fields outside a slice as they are in its base.
    pub(super) fn input(&mut self, step: Val, ty: &Type, slice: Option<&Slice>) -> Executed {
        let (Scope::Explicit(bounds), Some(slice)) = (self.scope, slice) else {
            return Ok(self.any_value("input", ty, Use::Input(step)));
        };
        let base = slice.base.clone().unwrap_or_else(|| Value::empty(self.program, ty));
        let fields = self.program.shape(ty).parts().into_iter().zip(base.fields().unwrap_or_default());
        let (mut templates, mut values) = (Vec::new(), Vec::new());
        for (index, (ty, known)) in fields.enumerate() {
            let (template, value) = if slice.fields.contains(&index) {
                self.template(&ty, bounds)
            } else {
                (Template::Known(known.clone()), self.constant(known, &ty)?)
            };
            templates.push(template);
            values.push(value);
        }
        self.decoder.templates.push((Use::Input(step), ty.clone(), Template::Struct(templates)));
        Ok(Sym::tuple(values))
    }

    fn slot(&mut self, sort: Sort, range: Range) -> (Symbol, Term) {
        let symbol = self.terms.new_symbol("slot", Vec::new(), sort, range);
        (symbol, self.terms.apply(symbol, &[]))
    }

    fn template(&mut self, ty: &Type, bounds: Bounds) -> (Template, Sym) {
        let shape = self.program.shape(ty);
        if let Some((sort, range)) = self.scalar_sort(ty, &shape) {
            let (symbol, term) = self.slot(sort, range);
            return (Template::Scalar(symbol), term.into());
        }
        match shape {
            Shape::Struct(types) => {
                let (templates, values): (_, Vec<_>) =
                    types.iter().map(|ty| self.template(ty, bounds)).unzip();
                (Template::Struct(templates), Sym::tuple(values))
            }
            Shape::Variant(constructors) => {
                let (symbol, head) = self.slot(Sort::Int, Range::Below(constructors.len() as u32));
                let payloads =
                    constructors.into_iter().map(|types| self.template(&Type::Tuple(types.into()), bounds));
                let (templates, values): (_, Vec<_>) = payloads.unzip();
                (Template::Variant(symbol, templates), Sym::tuple(std::iter::once(head.into()).chain(values)))
            }
            shape => {
                let (collection, value) = self.collection(&shape, bounds);
                (Template::Collection(Box::new(collection)), value)
            }
        }
    }

    fn collection(&mut self, shape: &Shape, bounds: Bounds) -> (Collection, Sym) {
        let (key_type, value_type) = decode::entry_types(shape);
        // Nested collections multiply, so the inner ones grow more slowly, and stop past the limit.
        let count = if self.terms.within_limit().is_ok() { bounds.entries } else { 0 };
        let inner = Bounds { entries: count.min(count / 2 + 1), ..bounds };
        let key = self.key_variables(&key_type);
        let (default, mut value) = self.template(&value_type, inner);
        let mut collection =
            Collection { length: None, entries: Vec::new(), runs: Vec::new(), default, ramp: None };
        let is_sequence = matches!(shape, Shape::Seq(_));
        if bounds.runs != Runs::None && is_sequence {
            collection.ramp = self.ramp(&mut value, &value_type, key[0]);
        }
        let mut members = Vec::new();
        for position in 0..count {
            let (symbol, present) = self.slot(Sort::Bool, Range::Any);
            // Fixed places are far easier to solve for; two loose ones reach far into a long sequence.
            let (key_template, own_key) = match position.checked_sub(2).filter(|_| is_sequence) {
                Some(index) => (Template::Known(Value::int(index)), self.terms.int(index).into()),
                None => self.template(&key_type, inner),
            };
            let (value_template, own_value) = self.template(&value_type, inner);
            let own_key = self.key(&own_key, &key_type);
            let here = self.terms.all_eq(&key, &own_key);
            let here = self.terms.and(&[present, here]);
            value = Sym::ite(&mut self.terms, here, &own_value, &value);
            members.push(here);
            collection.entries.push((symbol, key_template, value_template));
        }
        if bounds.runs != Runs::None && matches!(shape, Shape::Set(_) | Shape::Fmap(..)) {
            for run in self.runs(&key_type, inner) {
                let (symbol, present) = self.slot(Sort::Bool, Range::Any);
                let within = self.within_run(&run, &key);
                members.push(self.terms.and(&[present, within]));
                collection.runs.push((symbol, run));
            }
        }
        let member = Sym::from(self.terms.or(&members));
        let value = match shape {
            Shape::Set(_) => Sym::table(key, member),
            Shape::Fmap(..) => Sym::table(key, Sym::tuple([member, value])),
            Shape::Seq(_) => {
                let is_plainest = bounds.usual && bounds.runs == Runs::None;
                let limit = if is_plainest { SHORT_LENGTH } else { LENGTH_LIMIT };
                let (symbol, length) = self.slot(Sort::Int, Range::Below(limit));
                collection.length = Some(symbol);
                Sym::tuple([length.into(), Sym::table(key, value)])
            }
            _ => Sym::table(key, value),
        };
        (collection, value)
    }

    /// The parts of a key that may count up without bound.
    fn counters(&self, key: &[Term]) -> Vec<Symbol> {
        let symbols = key.iter().filter_map(|part| self.terms.symbol_of(*part));
        symbols
            .filter(|symbol| {
                self.terms[*symbol].result == Sort::Int && self.terms[*symbol].range == Range::Any
            })
            .collect()
    }

    /// Lets a sequence's default grow with the index, so that a long one can be sorted or distinct.
    fn ramp(&mut self, default: &mut Sym, ty: &Type, index: Term) -> Option<(Symbol, Symbol)> {
        let key = self.key(default, ty);
        let counter = *self.counters(&key).first()?;
        let (symbol, counts) = self.slot(Sort::Bool, Range::Any);
        let (start, step) = (self.terms.apply(counter, &[]), self.terms.ite(counts, index, Term::ZERO));
        let grown = self.terms.add(&[start, step]);
        *default = default.map(&mut |term| if term == start { grown } else { term });
        Some((symbol, counter))
    }

    /// The runs of a type: one for each of its integers, and at least two.
    fn runs(&mut self, ty: &Type, bounds: Bounds) -> Vec<Rc<Run>> {
        if let Some(known) = self.decoder.runs.get(ty) {
            return known.clone();
        }
        let mut runs: Vec<Rc<Run>> = Vec::new();
        loop {
            let (first, value) = self.template(ty, bounds);
            let key = self.key(&value, ty);
            let counters = self.counters(&key);
            if counters.is_empty() || runs.len() >= counters.len().clamp(2, 3) {
                break;
            }
            let (count, count_term) = self.slot(Sort::Int, Range::Below(LENGTH_LIMIT));
            let segment = Segment { first: key, count: count_term };
            let run = Run { first, counter: counters[runs.len() % counters.len()], count, segment };
            for other in &runs {
                let apart = self.apart(&run, other);
                self.terms.symbol_mut(count).facts.push(apart);
            }
            let like = self.decoder.runs.values().find_map(|others| others.get(runs.len())).cloned();
            if let (Runs::Aligned, Some(other)) = (bounds.runs, like) {
                let [own, theirs] =
                    [&run, &*other].map(|run| [self.terms.apply(run.counter, &[]), run.segment.count]);
                let aligned = self.terms.all_eq(&own, &theirs);
                self.terms.symbol_mut(count).facts.push(aligned);
            }
            runs.push(Rc::new(run));
        }
        self.decoder.runs.insert(ty.clone(), runs.clone());
        runs
    }

    /// Where the n-th part of a run's keys ends, if it is the one that counts up.
    fn end_of(&mut self, run: &Run, part: Term) -> Option<Term> {
        (self.terms.symbol_of(part) == Some(run.counter)).then(|| self.terms.add(&[part, run.segment.count]))
    }

    fn within_run(&mut self, run: &Run, key: &[Term]) -> Term {
        let parts = key.iter().zip(&run.segment.first).map(|(part, first)| match self.end_of(run, *first) {
            Some(end) => self.terms.between(*first, *part, end),
            None => self.terms.eq(*part, *first),
        });
        let parts: Vec<_> = parts.collect();
        self.terms.and(&parts)
    }

    fn apart(&mut self, left: &Run, right: &Run) -> Term {
        let mut ways = Vec::new();
        for (a, b) in left.segment.first.iter().zip(&right.segment.first) {
            for (run, start, other) in [(left, *a, *b), (right, *b, *a)] {
                if self.terms[start].sort == Sort::Int {
                    let end = self.end_of(run, start).unwrap_or_else(|| self.terms.add(&[start, Term::ONE]));
                    ways.push(self.terms.le(end, other));
                }
            }
        }
        self.terms.or(&ways)
    }
}
