//! Values as tuples of terms, so that they can be keys and bound variables.
//!
//! Equal values have equal keys. For that, what a value does not use, such as the arguments of its
//! other constructors, is set to the empty value. A collection is packed into one term.

use abelian_spec::core::{Shape, Type};
use itertools::Itertools;

use super::{Encoder, Sym};
use crate::smt::{Range, Sort, Symbol, Term, Terms};

/// A binder over at most this many combinations of constructors is written out case by case.
const EXPANDED_CASES: u32 = 64;

/// The sort that stands for a type of collections.
#[derive(Clone)]
pub(super) struct Packed {
    sort: Sort,
    selectors: Vec<Symbol>,
}

/// An arbitrary value, as new variables.
pub(super) struct Generic {
    pub(super) variables: Vec<Term>,
    pub(super) value: Sym,
    /// Whether the variables are the key of a value.
    pub(super) is_key: Term,
    /// The variables that have few values, with how many.
    small: Vec<(Term, u32)>,
}

impl Generic {
    pub(super) fn forall(&self, terms: &mut Terms, body: Term) -> Term {
        let body = terms.implies(self.is_key, body);
        let cases = self.cases(terms, body, Terms::forall);
        terms.and(&cases)
    }

    pub(super) fn exists(&self, terms: &mut Terms, body: Term) -> Term {
        let denied = terms.not(body);
        let never = self.forall(terms, denied);
        terms.not(never)
    }

    /// `member` must hold of finitely many values.
    pub(super) fn sum(&self, terms: &mut Terms, member: Term, weight: Term) -> Term {
        let counted = terms.and(&[self.is_key, member]);
        let body = terms.ite(counted, weight, Term::ZERO);
        let cases = self.cases(terms, body, Terms::sum);
        terms.add(&cases)
    }

    /// A binder for each combination of constructors, over the variables that it uses.
    fn cases(&self, terms: &mut Terms, body: Term, bind: fn(&mut Terms, &[Term], Term) -> Term) -> Vec<Term> {
        let mut cases: Vec<Vec<(Term, Term)>> = vec![Vec::new()];
        for (variable, count) in &self.small {
            if count.saturating_mul(cases.len() as u32) <= EXPANDED_CASES {
                let choices: Vec<_> = (0..*count).map(|value| (*variable, terms.int(value))).collect();
                let combined = cases.iter().cartesian_product(&choices);
                cases = combined.map(|(case, choice)| [&case[..], &[*choice]].concat()).collect();
            }
        }
        let bind_case = |mut fixed: Vec<(Term, Term)>| {
            let mut is_key = terms.substitute(self.is_key, &fixed);
            while let Some(unused) = terms.forced_value(&self.variables, is_key) {
                is_key = terms.substitute(is_key, &[unused]);
                fixed.push(unused);
            }
            let is_open = |variable: &Term| fixed.iter().all(|(each, _)| each != variable);
            let variables: Vec<_> = self.variables.iter().copied().filter(is_open).collect();
            let body = terms.substitute(body, &fixed);
            bind(terms, &variables, body)
        };
        cases.into_iter().map(bind_case).collect()
    }
}

impl Encoder<'_> {
    pub(super) fn key_variables(&mut self, ty: &Type) -> Vec<Term> {
        let shape = self.program.shape(ty);
        if let Some((sort, _)) = self.scalar_sort(ty, &shape) {
            return vec![self.terms.var(sort)];
        }
        let mut variables = match shape {
            Shape::Struct(_) => Vec::new(),
            Shape::Variant(_) => vec![self.terms.var(Sort::Int)],
            _ => {
                let sort = self.packed(ty).sort;
                return vec![self.terms.var(sort)];
            }
        };
        variables.extend(shape.parts().iter().flat_map(|part| self.key_variables(part)));
        variables
    }

    pub(super) fn generic(&mut self, ty: &Type) -> Generic {
        let variables = self.key_variables(ty);
        let mut small = Vec::new();
        let (value, is_key) = self.read_key(ty, &mut &variables[..], &mut small);
        Generic { variables, value, is_key, small }
    }

    pub(super) fn value_of_key(&mut self, ty: &Type, mut key: &[Term]) -> Sym {
        self.read_key(ty, &mut key, &mut Vec::new()).0
    }

    /// Takes a key off the front of `key`, and gives its value and whether it is a key at all.
    fn read_key(&mut self, ty: &Type, key: &mut &[Term], small: &mut Vec<(Term, u32)>) -> (Sym, Term) {
        let shape = self.program.shape(ty);
        if let Shape::Struct(types) = &shape {
            let (parts, conditions): (Vec<_>, Vec<_>) =
                types.iter().map(|ty| self.read_key(ty, key, small)).unzip();
            return (Sym::tuple(parts), self.terms.and(&conditions));
        }
        let first = key[0];
        *key = &key[1..];
        let range = match (self.scalar_sort(ty, &shape), &shape) {
            (Some((_, range)), _) => range,
            (None, Shape::Variant(constructors)) => Range::Below(constructors.len() as u32),
            _ => return (self.unpack(ty, first), Term::TRUE),
        };
        if let Range::Below(count) = range {
            small.push((first, count));
        }
        let mut conditions = vec![self.terms.in_range(first, range)];
        let Shape::Variant(constructors) = shape else { return (first.into(), conditions[0]) };
        let mut parts = vec![first.into()];
        for (index, types) in constructors.into_iter().enumerate() {
            let (payload, start) = (Type::Tuple(types.into()), *key);
            let (value, is_key) = self.read_key(&payload, key, small);
            let (chosen, unused) = (self.is_constructor(first, index), self.empty_key(&payload));
            let is_unused = self.terms.all_eq(&start[..unused.len()], &unused);
            conditions.push(self.terms.ite(chosen, is_key, is_unused));
            parts.push(value);
        }
        (Sym::tuple(parts), self.terms.and(&conditions))
    }

    pub(super) fn is_constructor(&mut self, head: Term, index: usize) -> Term {
        let index = self.terms.int(index);
        self.terms.eq(head, index)
    }

    fn empty_key(&mut self, ty: &Type) -> Vec<Term> {
        let empty = self.empty(ty);
        self.key(&empty, ty)
    }

    pub(super) fn key(&mut self, value: &Sym, ty: &Type) -> Vec<Term> {
        if let Sym::Scalar(term) = value {
            return vec![*term];
        }
        match self.program.shape(ty) {
            Shape::Struct(types) => {
                value.parts().iter().zip(&types).flat_map(|(part, ty)| self.key(part, ty)).collect()
            }
            Shape::Variant(constructors) => {
                let mut key = vec![value.head()];
                for (index, types) in constructors.into_iter().enumerate() {
                    let (ty, chosen) = (Type::Tuple(types.into()), self.is_constructor(value.head(), index));
                    let (used, unused) = (self.key(value.payload(index), &ty), self.empty_key(&ty));
                    key.extend(
                        used.into_iter()
                            .zip(unused)
                            .map(|(used, unused)| self.terms.ite(chosen, used, unused)),
                    );
                }
                key
            }
            _ => match self.unpacked.iter().find(|(known, _)| known.is(value)) {
                Some((_, variable)) => vec![*variable],
                None => {
                    let sort = self.packed(ty).sort;
                    let lambdas = self.tidy(value, ty).lambdas(&mut self.terms, &[]);
                    vec![self.terms.pack(sort, &lambdas)]
                }
            },
        }
    }

    /// An equal value with all that it does not use set to the empty value.
    fn tidy(&mut self, value: &Sym, ty: &Type) -> Sym {
        match self.program.shape(ty) {
            Shape::Bool | Shape::Ordered | Shape::Str | Shape::Abstract => value.clone(),
            Shape::Struct(types) => {
                Sym::tuple(value.parts().iter().zip(&types).map(|(part, ty)| self.tidy(part, ty)))
            }
            Shape::Variant(constructors) => {
                let payloads = constructors.into_iter().enumerate().map(|(index, types)| {
                    let chosen = self.is_constructor(value.head(), index);
                    self.tidy_if(chosen, value.payload(index), &Type::Tuple(types.into()))
                });
                Sym::tuple(std::iter::once(value.head().into()).chain(payloads))
            }
            Shape::Seq(element) => {
                let index = self.terms.var(Sort::Int);
                let inside = self.terms.between(Term::ZERO, index, value.head());
                let item = value.payload(0).at(&mut self.terms, &[index]);
                Sym::tuple([
                    value.head().into(),
                    Sym::table(vec![index], self.tidy_if(inside, &item, &element)),
                ])
            }
            ref shape @ (Shape::Set(ref key) | Shape::Map(ref key, _) | Shape::Fmap(ref key, _)) => {
                let key = self.generic(key);
                let entry = value.at(&mut self.terms, &key.variables);
                let entry = match shape {
                    Shape::Map(_, result) => self.tidy_if(key.is_key, &entry, result),
                    Shape::Fmap(_, result) => {
                        let present = self.terms.and(&[key.is_key, entry.head()]);
                        Sym::tuple([present.into(), self.tidy_if(present, entry.payload(0), result)])
                    }
                    _ => self.tidy_if(key.is_key, &entry, &Type::Bool),
                };
                Sym::table(key.variables, entry)
            }
        }
    }

    fn tidy_if(&mut self, used: Term, value: &Sym, ty: &Type) -> Sym {
        let (tidied, empty) = (self.tidy(value, ty), self.empty(ty));
        Sym::ite(&mut self.terms, used, &tidied, &empty)
    }

    fn packed(&mut self, ty: &Type) -> Packed {
        if let Some(known) = self.packed.get(ty) {
            return known.clone();
        }
        let sort = self.terms.new_sort(&self.program.type_text(ty));
        let [left, right] = [(); 2].map(|()| self.terms.var(sort));
        let (_, selectors) = self.unknown("part", ty, &[left]);
        let mut agreements = Vec::new();
        for (position, selector) in selectors.iter().enumerate() {
            self.terms.symbol_mut(*selector).selects = Some(position);
            let sorts = self.terms[*selector].params[1..].to_vec();
            let keys: Vec<_> = sorts.into_iter().map(|sort| self.terms.var(sort)).collect();
            let [left, right] =
                [left, right].map(|pack| self.terms.apply(*selector, &[&[pack], &keys[..]].concat()));
            let same = self.terms.eq(left, right);
            agreements.push(self.terms.forall(&keys, same));
        }
        let (agree, same) = (self.terms.and(&agreements), self.terms.eq(left, right));
        let extensional = self.terms.implies(agree, same);
        let extensional = self.terms.close(extensional);
        selectors.iter().for_each(|selector| self.terms.symbol_mut(*selector).facts.push(extensional));
        self.packed.entry(ty.clone()).or_insert(Packed { sort, selectors }).clone()
    }

    fn unpack(&mut self, ty: &Type, variable: Term) -> Sym {
        let mut selectors = self.packed(ty).selectors.into_iter();
        let value = self.build("", ty, &[variable], &mut |terms, leaf| match selectors.next() {
            Some(selector) => terms.apply(selector, leaf.keys),
            None => unreachable!("a type is built the same way each time"),
        });
        self.unpacked.push((value.clone(), variable));
        value
    }
}
