//! What a type comes to once the types of its fields are written out.

use super::Checks;
use super::cost::Cost;
use crate::core::{Type, TypeDecl, TypeDefinition, TypeId};
use crate::source::{Fallible, Fault};
use crate::{Span, limits};

pub(crate) fn type_too_large(span: Span) -> Fault {
    Fault::past_limit(span, "a type here has too many parts", limits::TYPE_SIZE)
}

pub(crate) fn type_too_deep(span: Span) -> Fault {
    Fault::past_limit(span, "a type here is nested too deeply", limits::TYPE_NESTING)
}

/// Whether a value has parts that can be assigned. Those inside a collection cannot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Mutability {
    #[default]
    Immutable,
    /// It depends on a type parameter.
    Possible,
    Mutable,
}

/// Upper bounds on a type, which may mention parameters.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measure {
    /// Its parts, other than parameters.
    parts: usize,
    /// How often a parameter occurs.
    holes: usize,
    depth: usize,
    /// The cost of the invariants inside it.
    pub(super) invariants: Cost,
    mutability: Mutability,
    holds_function: bool,
    /// A bit for each parameter that occurs, and for each that occurs in a key.
    params: u64,
    keys: u64,
    has_function_key: bool,
}

impl Measure {
    /// Both types, side by side.
    fn plus(self, other: Measure) -> Measure {
        Measure {
            parts: self.parts.saturating_add(other.parts),
            holes: self.holes.saturating_add(other.holes),
            invariants: self.invariants.plus(other.invariants),
            ..self.max(other)
        }
    }

    /// Either type.
    pub(super) fn max(self, other: Measure) -> Measure {
        Measure {
            parts: self.parts.max(other.parts),
            holes: self.holes.max(other.holes),
            depth: self.depth.max(other.depth),
            invariants: self.invariants.max(other.invariants),
            mutability: self.mutability.max(other.mutability),
            holds_function: self.holds_function || other.holds_function,
            params: self.params | other.params,
            keys: self.keys | other.keys,
            has_function_key: self.has_function_key || other.has_function_key,
        }
    }

    fn wrapped(self) -> Measure {
        Measure { parts: self.parts.saturating_add(1), depth: self.depth + 1, ..self }
    }

    fn as_key(self) -> Measure {
        Measure { keys: self.params, has_function_key: self.has_function_key || self.holds_function, ..self }
    }

    /// This type with others for its parameters.
    pub(super) fn at(self, args: &[Measure]) -> Measure {
        let placed =
            |(index, arg): (usize, &Measure)| if self.keys >> index & 1 == 1 { arg.as_key() } else { *arg };
        let largest = args.iter().enumerate().map(placed).fold(Measure::default(), Measure::max);
        Measure {
            parts: self.parts.saturating_add(self.holes.saturating_mul(largest.parts)),
            holes: self.holes.saturating_mul(largest.holes),
            depth: self.depth + largest.depth,
            invariants: self.invariants.plus(largest.invariants.times(self.holes)),
            mutability: if self.mutability == Mutability::Possible {
                largest.mutability
            } else {
                self.mutability
            },
            holds_function: self.holds_function || largest.holds_function,
            has_function_key: self.has_function_key || largest.has_function_key,
            ..largest
        }
    }

    pub(super) fn within_limits(self, span: Span) -> Fallible<Measure> {
        if self.has_function_key {
            return Err(Fault::unsupported(span, "a function or a map as an element of a set, or as a key,")
                .help("use a finite map (`fmap`) or a set of pairs there"));
        }
        if self.parts.saturating_add(self.holes) > limits::TYPE_SIZE {
            return Err(type_too_large(span));
        }
        if self.depth > limits::TYPE_NESTING { Err(type_too_deep(span)) } else { Ok(self) }
    }
}

impl Checks {
    pub(super) fn measure(&self, ty: &Type) -> Measure {
        let frozen = |measure: Measure| Measure { mutability: Mutability::Immutable, ..measure.wrapped() };
        let entries = |key, value| frozen(self.measure(key).as_key().plus(self.measure(value)));
        match ty {
            Type::Param(index) => Measure {
                holes: 1,
                params: 1 << index,
                mutability: Mutability::Possible,
                ..Measure::default()
            },
            Type::Tuple(parts) => self.measure_all(parts.iter()),
            Type::Named(id, args) if args.is_empty() => self.types[id.0 as usize],
            Type::Named(id, args) => {
                self.types[id.0 as usize].at(&args.iter().map(|arg| self.measure(arg)).collect::<Vec<_>>())
            }
            Type::Set(element) => frozen(self.measure(element).as_key()),
            Type::Seq(element) => frozen(self.measure(element)),
            Type::Array(element) => {
                Measure { mutability: Mutability::Mutable, ..self.measure(element).wrapped() }
            }
            Type::Fmap(key, value) => entries(key, value),
            Type::Map(key, value) => Measure { holds_function: true, ..entries(key, value) },
            _ => Measure::default().wrapped(),
        }
    }

    fn measure_all<'a>(&self, parts: impl Iterator<Item = &'a Type>) -> Measure {
        parts.map(|part| self.measure(part)).fold(Measure::default(), Measure::plus).wrapped()
    }

    pub(super) fn mutability(&self, ty: &Type) -> Mutability {
        self.measure(ty).mutability
    }

    /// Whether a value of the type has a field or an element that can be assigned.
    pub(crate) fn is_mutable(&self, ty: &Type) -> bool {
        self.mutability(ty) == Mutability::Mutable
    }

    pub(crate) fn check_type(&self, ty: &Type, span: Span) -> Fallible<()> {
        self.measure(ty).within_limits(span).map(drop)
    }

    /// Checks the next type of the program.
    pub(crate) fn add_type(&mut self, declaration: &TypeDecl) -> Fallible<()> {
        let mut measure = match &declaration.definition {
            TypeDefinition::Abstract => Measure::default().wrapped(),
            TypeDefinition::Record(fields) => self.measure_all(fields.iter().map(|field| &field.ty)),
            TypeDefinition::Variant(all) => self.measure_all(all.iter().flat_map(|each| &each.arguments)),
        };
        if matches!(&declaration.definition, TypeDefinition::Record(fields) if fields.iter().any(|field| field.mutable))
        {
            measure.mutability = Mutability::Mutable;
        }
        // A parameter that no field uses is still part of the type's name.
        measure.holes = measure.holes.max(declaration.type_params.len());
        self.types.push(measure.within_limits(declaration.span)?);
        Ok(())
    }

    /// Counts a type's invariants in, since they are evaluated wherever one of its values is made up.
    pub(crate) fn add_invariants(&mut self, id: TypeId, declaration: &TypeDecl) -> Fallible<()> {
        let mut measure = self.types[id.0 as usize];
        for invariant in &declaration.invariants {
            let cost = self.facts(invariant.predicate).cost;
            measure.invariants = measure.invariants.plus(cost.expanded).within_limits(invariant.span)?;
            measure.keys |= cost.types.keys;
        }
        self.types[id.0 as usize] = measure;
        Ok(())
    }
}
