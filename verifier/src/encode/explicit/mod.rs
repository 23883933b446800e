//! Inputs that are written out entry by entry, so that a model of them is a finite value.

mod decode;
mod runs;
mod selections;

use std::rc::Rc;

use abelian_spec::core::{Shape, Type};
use abelian_spec::{OpenFunction, Site, Value};

pub(crate) use decode::Decoder;
use runs::Run;

use super::expressions::Executed;
use super::{Bounds, Encoder, Likeness, Runs, Scope, Sym};
use crate::goal::{Slice, Val};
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
#[derive(Clone, Debug)]
enum Template {
    Known(Value),
    Scalar(Symbol),
    Struct(Vec<Template>),
    Variant(Symbol, Vec<Template>),
    Collection(Box<Collection>),
}

/// A set, a map or a sequence. Of two entries with one key, the later counts.
#[derive(Clone, Debug)]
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

    /// Whether a function of collections has values that must be valid. The solver seldom sees that they
    /// all are, unless there is only one.
    fn is_best_constant(&self, shape: &Shape) -> bool {
        matches!(shape, Shape::Map(key, value) if self.program.has_invariant(value) && self.holds_collection(key))
    }

    fn holds_collection(&self, ty: &Type) -> bool {
        self.program.type_contains(ty, &|part| {
            matches!(
                self.program.shape(part),
                Shape::Set(_) | Shape::Map(..) | Shape::Fmap(..) | Shape::Seq(_)
            )
        })
    }

    fn collection(&mut self, shape: &Shape, bounds: Bounds) -> (Collection, Sym) {
        let (key_type, value_type) = decode::entry_types(shape);
        // Nested collections multiply, so the inner ones grow more slowly, and stop past the limit.
        let has_entries = self.terms.within_limit().is_ok()
            && !(bounds.likeness != Likeness::None && self.is_best_constant(shape));
        let count = if has_entries { bounds.entries } else { 0 };
        let (count, within) = match shape {
            // Replicas that lag are told apart by several writes under one key, rather than by several keys.
            Shape::Fmap(_, value) if bounds.likeness == Likeness::Entries && self.holds_collection(value) => {
                (count / 2, count.min(3))
            }
            _ => (count, count.min(count / 2 + 1)),
        };
        let inner = Bounds { entries: within, ..bounds };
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
            // Only the runs of a finite map have its default.
            let is_first = position == 0 && matches!(shape, Shape::Fmap(..)) && bounds.runs == Runs::None;
            value = if is_first { own_value } else { Sym::ite(&mut self.terms, here, &own_value, &value) };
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
                let is_plainest = bounds.likeness != Likeness::None && bounds.runs == Runs::None;
                let limit = if is_plainest { SHORT_LENGTH } else { LENGTH_LIMIT };
                let (symbol, length) = self.slot(Sort::Int, Range::Below(limit));
                collection.length = Some(symbol);
                self.decoder.lengths.push(symbol);
                Sym::tuple([length.into(), Sym::table(key, value)])
            }
            _ => Sym::table(key, value),
        };
        (collection, value)
    }
}
