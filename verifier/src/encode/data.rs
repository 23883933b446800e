//! Making symbolic values of a type: unknown ones, constants, and the plainest.

use abelian_spec::core::{Shape, Type};
use abelian_spec::{OpenFunction, Value};
use num_bigint::BigInt;

use super::{Encoder, Scope, Sym};
use crate::smt::{Range, Sort, Symbol, Term, Terms, TooLarge};

/// A scalar within a value that is being built.
pub(super) struct Leaf<'a> {
    pub(super) name: &'a str,
    pub(super) keys: &'a [Term],
    pub(super) sort: Sort,
    pub(super) range: Range,
}

impl Leaf<'_> {
    pub(super) fn new_symbol(&self, terms: &mut Terms) -> Symbol {
        terms.new_symbol(self.name, terms.sorts(self.keys), self.sort, self.range)
    }
}

type MakeLeaf<'a> = dyn FnMut(&mut Terms, Leaf<'_>) -> Term + 'a;

impl Encoder<'_> {
    /// The sort and range of a type that is one term; none for any other.
    pub(super) fn scalar_sort(&mut self, ty: &Type, shape: &Shape) -> Option<(Sort, Range)> {
        Some(match (shape, self.scope) {
            (Shape::Bool, _) => (Sort::Bool, Range::Any),
            (Shape::Ordered | Shape::Str, _) => (Sort::Int, Range::Any),
            (Shape::Abstract, Scope::Explicit(bounds)) => {
                self.decoder.note_abstract_type(ty, bounds.universe);
                (Sort::Int, bounds.universe.map_or(Range::Any, Range::Below))
            }
            (Shape::Abstract, Scope::General) => {
                let new_sort = || self.terms.new_sort(&self.program.type_text(ty));
                (*self.abstract_sorts.entry(ty.clone()).or_insert_with(new_sort), Range::Any)
            }
            _ => return None,
        })
    }

    /// Any function from `keys` to the type, with the symbols that it is made of.
    pub(super) fn unknown(&mut self, name: &str, ty: &Type, keys: &[Term]) -> (Sym, Vec<Symbol>) {
        let mut symbols = Vec::new();
        let value = self.build(name, ty, keys, &mut |terms, leaf| {
            let symbol = leaf.new_symbol(terms);
            symbols.push(symbol);
            terms.apply(symbol, leaf.keys)
        });
        (value, symbols)
    }

    /// A value whose scalars, from left to right, come from `make`.
    pub(super) fn build(&mut self, name: &str, ty: &Type, keys: &[Term], make: &mut MakeLeaf<'_>) -> Sym {
        let shape = self.program.shape(ty);
        let mut leaf = |encoder: &mut Self, keys: &[Term], sort, range| {
            Sym::from(make(&mut encoder.terms, Leaf { name, keys, sort, range }))
        };
        if let Some((sort, range)) = self.scalar_sort(ty, &shape) {
            return leaf(self, keys, sort, range);
        }
        let key = match &shape {
            Shape::Set(key) | Shape::Map(key, _) | Shape::Fmap(key, _) => self.key_variables(key),
            Shape::Seq(_) => self.key_variables(&Type::Int),
            _ => Vec::new(),
        };
        let (inner, membership) = (&[keys, &key].concat(), Range::FiniteIn(key.len()));
        match shape {
            Shape::Variant(constructors) => {
                let head = leaf(self, keys, Sort::Int, Range::Below(constructors.len() as u32));
                let payloads = constructors
                    .into_iter()
                    .map(|parts| self.build(name, &Type::Tuple(parts.into()), keys, make));
                Sym::tuple(std::iter::once(head).chain(payloads))
            }
            Shape::Set(_) => Sym::table(key, leaf(self, inner, Sort::Bool, membership)),
            Shape::Map(_, value) => Sym::table(key, self.build(name, &value, inner, make)),
            Shape::Fmap(_, value) => Sym::table(
                key,
                Sym::tuple([
                    leaf(self, inner, Sort::Bool, membership),
                    self.build(name, &value, inner, make),
                ]),
            ),
            Shape::Seq(element) => {
                let length = leaf(self, keys, Sort::Int, Range::Natural);
                Sym::tuple([length, Sym::table(key, self.build(name, &element, inner, make))])
            }
            _ => {
                let fields = self.program.field_names(ty).unwrap_or_default();
                let parts = shape.parts().into_iter().enumerate();
                Sym::tuple(
                    parts.map(|(at, part)| self.build(fields.get(at).unwrap_or(&name), &part, keys, make)),
                )
            }
        }
    }

    /// The interpreter's [`Value::empty`].
    pub(super) fn empty(&mut self, ty: &Type) -> Sym {
        let Ok(empty) = self.constant(&Value::empty(self.program, ty), ty) else {
            unreachable!("an empty value holds no `fun`")
        };
        empty
    }

    /// Fails on a function that no table describes.
    pub(super) fn constant(&mut self, value: &Value, ty: &Type) -> Result<Sym, TooLarge> {
        Ok(match (value, self.program.shape(ty)) {
            (Value::Bool(value), _) => Term::bool(*value).into(),
            (Value::Int(number), Shape::Abstract) if self.scope == Scope::General => {
                self.abstract_value(ty, number).into()
            }
            (Value::Int(number), _) => self.terms.int(number.clone()).into(),
            (Value::Str(text), _) => self.string(text).into(),
            (Value::Struct(parts), Shape::Struct(types)) => self.constants(parts, &types)?,
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                let payload = self.constants(parts, &constructors[*index as usize])?;
                self.construct(ty, *index, payload)
            }
            (Value::Set(elements), Shape::Set(element)) => {
                let key = self.key_variables(&element);
                let mut cases = Vec::new();
                for each in elements.iter() {
                    let each = self.constant_key(each, &element)?;
                    cases.push(self.terms.all_eq(&key, &each));
                }
                Sym::table(key, self.terms.or(&cases))
            }
            (Value::Map(map), Shape::Map(key, result)) => {
                let default = self.constant(map.default_value().ok_or(TooLarge)?, &result)?;
                self.constant_table(&key, default, map.exceptions(), &result, |value| value)?
            }
            (Value::Fmap(entries), Shape::Fmap(key, result)) => {
                let absent = Sym::tuple([Term::FALSE.into(), self.empty(&result)]);
                self.constant_table(&key, absent, entries.iter(), &result, |value| {
                    Sym::tuple([Term::TRUE.into(), value])
                })?
            }
            (Value::Seq(items), Shape::Seq(element)) => {
                let (indices, outside) =
                    ((0..items.len()).map(Value::int).collect::<Vec<_>>(), self.empty(&element));
                let table = self.constant_table(
                    &Type::Int,
                    outside,
                    indices.iter().zip(items.iter()),
                    &element,
                    |item| item,
                )?;
                Sym::tuple([self.terms.int(items.len()).into(), table])
            }
            _ => unreachable!("goals are well typed"),
        })
    }

    fn constants(&mut self, values: &[Value], types: &[Type]) -> Result<Sym, TooLarge> {
        values
            .iter()
            .zip(types)
            .map(|(value, ty)| self.constant(value, ty))
            .collect::<Result<_, _>>()
            .map(Sym::Struct)
    }

    fn constant_key(&mut self, value: &Value, ty: &Type) -> Result<Vec<Term>, TooLarge> {
        self.spend()?;
        let value = self.constant(value, ty)?;
        Ok(self.key(&value, ty))
    }

    fn constant_table<'v>(
        &mut self,
        key_type: &Type,
        default: Sym,
        entries: impl IntoIterator<Item = (&'v Value, &'v Value)>,
        value_type: &Type,
        entry: fn(Sym) -> Sym,
    ) -> Result<Sym, TooLarge> {
        let (variables, mut body) = (self.key_variables(key_type), default);
        for (key, value) in entries {
            let (key, value) = (self.constant_key(key, key_type)?, entry(self.constant(value, value_type)?));
            let here = self.terms.all_eq(&variables, &key);
            body = Sym::ite(&mut self.terms, here, &value, &body);
        }
        Ok(Sym::table(variables, body))
    }

    pub(super) fn construct(&mut self, ty: &Type, index: u32, payload: Sym) -> Sym {
        let Shape::Variant(constructors) = self.program.shape(ty) else {
            unreachable!("the core is well typed")
        };
        let mut parts = vec![self.terms.int(index).into()];
        for (each, types) in (0..).zip(constructors) {
            parts.push(if each == index { payload.clone() } else { self.empty(&Type::Tuple(types.into())) });
        }
        Sym::tuple(parts)
    }

    fn abstract_value(&mut self, ty: &Type, number: &BigInt) -> Term {
        let name = (ty.clone(), number.clone());
        if let Some(known) = self.abstract_values.get(&name) {
            return *known;
        }
        let value = self.unknown("value", ty, &[]).0.term();
        for (_, other) in self.abstract_values.iter().filter(|((other, _), _)| other == ty) {
            let same = self.terms.eq(value, *other);
            self.facts.push(self.terms.not(same));
        }
        self.abstract_values.insert(name, value);
        value
    }

    /// What the spec leaves open is the same throughout a goal.
    pub(super) fn open_function(&mut self, function: OpenFunction, name: &str, ty: &Type) -> Sym {
        if let Some(known) = self.open_functions.get(&function) {
            return known.clone();
        }
        let value = self.any_value(name, ty, super::explicit::Use::World(function.clone()));
        self.open_functions.insert(function, value.clone());
        value
    }
}
