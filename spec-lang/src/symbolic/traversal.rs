//! Formulas about every value inside another.

use super::{both, either, negation, project};
use crate::Span;
use crate::core::{
    Arm, Builtin, Expr, ExprKind, Local, LocalDecl, Pattern, Program, Quantifier, Shape, Type, add_local,
};

pub(crate) struct Traversal<'a> {
    pub(crate) program: &'a Program,
    pub(crate) locals: &'a mut Vec<LocalDecl>,
}

impl Traversal<'_> {
    pub(crate) fn variable(&mut self, name: &str, ty: &Type, span: Span) -> (Local, Expr) {
        let local = add_local(self.locals, name, ty.clone());
        (local, Expr::local(local, ty.clone(), span))
    }

    /// That a value meets the invariant of its type and of every type inside it.
    pub(crate) fn valid(&mut self, value: &Expr) -> Expr {
        let program = self.program;
        self.everywhere(value, &|ty| !program.own_invariants(ty).0.is_empty(), &|part| {
            let (invariants, type_args) = program.own_invariants(&part.ty);
            let holds = invariants.iter().map(|invariant| {
                Expr::call(invariant.predicate, type_args.to_vec(), vec![part.clone()], Type::Bool, part.span)
            });
            Expr::conjunction(holds.collect(), part.span)
        })
    }

    /// The body of a quantifier, with its variable kept to valid values.
    pub(crate) fn over_valid(&mut self, quantifier: Quantifier, variable: &Expr, body: Expr) -> Expr {
        let valid = self.valid(variable);
        match quantifier {
            Quantifier::Forall => either(negation(valid), body),
            Quantifier::Exists => both(valid, body),
        }
    }

    /// That a tag occurs nowhere in a value.
    pub(crate) fn lacks(&mut self, value: &Expr, tag: &Expr) -> Expr {
        self.everywhere(value, &|ty| *ty == Type::Tag, &|part| part.clone().equals(tag.clone()).negated())
    }

    /// That each value of some types within a value has a property.
    fn everywhere(
        &mut self,
        value: &Expr,
        applies: &impl Fn(&Type) -> bool,
        property: &impl Fn(&Expr) -> Expr,
    ) -> Expr {
        let span = value.span;
        if !self.program.type_contains(&value.ty, applies) {
            return Expr::truth(true, span);
        }
        let inside = match self.program.shape(&value.ty) {
            Shape::Struct(types) => {
                let parts = types.iter().zip(0..).map(|(ty, index)| project(value.clone(), index, ty));
                self.in_all(&parts.collect::<Vec<_>>(), applies, property, span)
            }
            Shape::Variant(constructors) => {
                let arm = |(types, index): (&Vec<Type>, u32)| {
                    let (locals, parts): (Vec<_>, Vec<_>) =
                        types.iter().map(|ty| self.variable("part", ty, span)).unzip();
                    let pattern =
                        Pattern::Construct(index, locals.into_iter().map(Pattern::variable).collect());
                    Arm { pattern, body: self.in_all(&parts, applies, property, span) }
                };
                let arms = constructors.iter().zip(0..).map(arm).collect();
                Expr { kind: ExprKind::Match(Box::new(value.clone()), arms), ty: Type::Bool, span }
            }
            _ => self.key(value).map_or(Expr::truth(true, span), |(local, key)| {
                let (is_present, stored) = entry(value, &key);
                // A total map holds its values, but not its keys.
                let held_key = Some(key).filter(|_| !matches!(value.ty, Type::Map(..)));
                let holds = self.in_all(stored.iter().chain(&held_key), applies, property, span);
                either(negation(is_present), holds).quantified(Quantifier::Forall, &[local])
            }),
        };
        if applies(&value.ty) { both(property(value), inside) } else { inside }
    }

    fn in_all<'e>(
        &mut self,
        parts: impl IntoIterator<Item = &'e Expr>,
        applies: &impl Fn(&Type) -> bool,
        property: &impl Fn(&Expr) -> Expr,
        span: Span,
    ) -> Expr {
        parts
            .into_iter()
            .map(|part| self.everywhere(part, applies, property))
            .fold(Expr::truth(true, span), both)
    }

    /// A variable for the keys of a collection.
    fn key(&mut self, collection: &Expr) -> Option<(Local, Expr)> {
        match &collection.ty {
            Type::Set(key) | Type::Map(key, _) | Type::Fmap(key, _) => {
                Some(self.variable("key", key, collection.span))
            }
            Type::Array(_) | Type::Seq(_) => Some(self.variable("i", &Type::Int, collection.span)),
            _ => None,
        }
    }

    /// That two values are equal, said entry by entry, since provers are poor at extensionality.
    pub(crate) fn same(&mut self, left: &Expr, right: &Expr) -> Expr {
        let span = left.span;
        if let (Type::Named(..), Shape::Struct(types)) = (&left.ty, self.program.shape(&left.ty)) {
            let part = |(ty, index)| {
                self.same(&project(left.clone(), index, ty), &project(right.clone(), index, ty))
            };
            return Expr::conjunction(types.iter().zip(0..).map(part).collect(), span);
        }
        let Some((local, key)) = self.key(left) else { return left.clone().equals(right.clone()) };
        let ((in_left, at_left), (in_right, at_right)) = (entry(left, &key), entry(right, &key));
        let same_entry = at_left
            .zip(at_right)
            .map(|(this, that)| either(negation(in_left.clone()), self.same(&this, &that)));
        let each = |formula: Expr| formula.quantified(Quantifier::Forall, &[local]);
        let same_keys = match left.ty {
            Type::Map(..) => Expr::truth(true, span),
            Type::Array(_) | Type::Seq(_) => length(left).equals(length(right)),
            _ => each(in_left.equals(in_right)),
        };
        same_entry.map(each).into_iter().fold(same_keys, both)
    }
}

fn length(sequence: &Expr) -> Expr {
    Expr::builtin(Builtin::SeqLength, vec![sequence.clone()], Type::Int, sequence.span)
}

/// Whether a collection has a key, and what it holds there.
fn entry(collection: &Expr, key: &Expr) -> (Expr, Option<Expr>) {
    let apply = |builtin, args: &[&Expr], ty: &Type| {
        Expr::builtin(builtin, args.iter().map(|arg| (*arg).clone()).collect(), ty.clone(), key.span)
    };
    let is_in = |set: &Expr| apply(Builtin::SetMem, &[key, set], &Type::Bool);
    match &collection.ty {
        Type::Map(_, value) => {
            (Expr::truth(true, key.span), Some(apply(Builtin::MapGet, &[collection, key], value)))
        }
        Type::Fmap(keys, value) => {
            let domain = apply(Builtin::FmapDomain, &[collection], &Type::Set(keys.clone()));
            (is_in(&domain), Some(apply(Builtin::FmapFind, &[key, collection], value)))
        }
        Type::Array(value) | Type::Seq(value) => (
            key.clone().lies_below(length(collection)),
            Some(apply(Builtin::SeqGet, &[collection, key], value)),
        ),
        _ => (is_in(collection), None),
    }
}
