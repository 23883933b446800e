//! Formulas about every value inside another, for an export. Their quantifiers range over all values.

use super::{both, either, negation, project};
use crate::Span;
use crate::core::{
    Arm, Builtin, Expr, ExprKind, Local, LocalDecl, Pattern, Program, Quantifier, Shape, Type, add_local,
};

pub(crate) struct Traversal<'a> {
    pub(crate) program: &'a Program,
    pub(crate) locals: &'a mut Vec<LocalDecl>,
}

/// A formula about a value, given its position among the [parts](Shape::parts) of the type around it.
type Property<'p, 'a> = dyn Fn(&mut Traversal<'a>, usize, &Expr) -> Expr + 'p;

/// Which keys of a total map count.
type KeyTest<'t, 'a> = dyn Fn(&mut Traversal<'a>, &Expr) -> Expr + 't;

impl<'a> Traversal<'a> {
    pub(crate) fn variable(&mut self, name: &str, ty: &Type, span: Span) -> (Local, Expr) {
        let local = add_local(self.locals, name, ty.clone());
        (local, Expr::local(local, ty.clone(), span))
    }

    /// That a value meets the invariant of its type and of every type inside it.
    pub(super) fn valid(&mut self, value: &Expr) -> Expr {
        if !self.program.has_invariant(&value.ty) {
            return Expr::truth(true, value.span);
        }
        let (invariants, type_args) = self.program.own_invariants(&value.ty);
        let holds = invariants.iter().map(|invariant| {
            Expr::call(invariant.predicate, type_args.to_vec(), vec![value.clone()], Type::Bool, value.span)
        });
        let own = Expr::conjunction(holds.collect(), value.span);
        both(own, self.all_inside(value, &Self::valid, &|this, _, part| this.valid(part)))
    }

    /// That every element of a set and every key of a finite map within a value is valid.
    pub(super) fn valid_keys(&mut self, value: &Expr) -> Expr {
        if !self.program.has_keys_with_invariant(&value.ty) {
            return Expr::truth(true, value.span);
        }
        let has_keys = matches!(value.ty, Type::Set(_) | Type::Fmap(..));
        self.all_inside(value, &Self::valid, &|this, position, part| {
            if has_keys && position == 0 { this.valid(part) } else { this.valid_keys(part) }
        })
    }

    /// That a tag does not occur at the end of a path into a value; with none, anywhere in it.
    pub(crate) fn lacks(&mut self, value: &Expr, path: Option<&[usize]>, tag: &Expr) -> Expr {
        if value.ty == Type::Tag {
            return value.clone().equals(tag.clone()).negated();
        }
        if !self.program.type_contains(&value.ty, &|ty| *ty == Type::Tag) {
            return Expr::truth(true, value.span);
        }
        if let (Type::Map(..), Some([0, rest @ ..])) = (&value.ty, path)
            && let Some((local, key)) = self.key(value)
        {
            let is_member = entry(value, &key).1.into_iter().fold(self.valid(&key), both);
            let lacks = self.lacks(&key, Some(rest), tag);
            return either(negation(is_member), lacks).quantified(Quantifier::Forall, &[local]);
        }
        // A total map has an entry even for a fresh tag, and that entry may well be the tag.
        let is_old_key = |this: &mut Self, key: &Expr| both(this.valid(key), this.lacks(key, None, tag));
        self.all_inside(value, &is_old_key, &|this, position, part| match path {
            Some([next, ..]) if *next != position => Expr::truth(true, part.span),
            _ => this.lacks(part, path.and_then(|path| path.get(1..)), tag),
        })
    }

    /// That each value directly inside a value has a property. A total map holds its values, but not its keys.
    fn all_inside(&mut self, value: &Expr, counts: &KeyTest<'_, 'a>, property: &Property<'_, 'a>) -> Expr {
        let span = value.span;
        let in_all = |this: &mut Self, first: usize, parts: &[Expr]| {
            let each = parts.iter().zip(first..).map(|(part, position)| property(this, position, part));
            each.fold(Expr::truth(true, span), both)
        };
        match self.program.shape(&value.ty) {
            Shape::Struct(types) => in_all(self, 0, &fields(value, &types)),
            Shape::Variant(constructors) => {
                let (mut arms, mut first) = (Vec::new(), 0);
                for (types, index) in constructors.iter().zip(0..) {
                    let (pattern, parts) = self.constructor(index, types, span);
                    arms.push(Arm { pattern, body: in_all(self, first, &parts) });
                    first += parts.len();
                }
                Expr { kind: ExprKind::Match(Box::new(value.clone()), arms), ty: Type::Bool, span }
            }
            shape => self.key(value).map_or(Expr::truth(true, span), |(local, key)| {
                let (is_present, stored) = entry(value, &key);
                let (is_present, first, parts) = match shape {
                    Shape::Map(..) => (counts(self, &key), 1, Vec::from_iter(stored)),
                    Shape::Seq(_) => (is_present, 0, Vec::from_iter(stored)),
                    _ => (is_present, 0, [key].into_iter().chain(stored).collect()),
                };
                either(negation(is_present), in_all(self, first, &parts))
                    .quantified(Quantifier::Forall, &[local])
            }),
        }
    }

    /// A pattern for one constructor, with a variable for each of its arguments.
    fn constructor(&mut self, index: u32, types: &[Type], span: Span) -> (Pattern, Vec<Expr>) {
        let (locals, parts): (Vec<_>, Vec<_>) =
            types.iter().map(|ty| self.variable("part", ty, span)).unzip();
        (Pattern::Construct(index, locals.into_iter().map(Pattern::variable).collect()), parts)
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

    /// That two values are equal, said entry by entry: provers are poor at extensionality, and total
    /// maps are compared at valid keys only.
    pub(crate) fn same(&mut self, left: &Expr, right: &Expr) -> Expr {
        let span = left.span;
        let hides_entries = self.program.has_map_with_invalid_keys(&left.ty);
        match self.program.shape(&left.ty) {
            Shape::Struct(types) if hides_entries || matches!(left.ty, Type::Named(..)) => {
                return self.same_parts(&fields(left, &types), &fields(right, &types), span);
            }
            Shape::Variant(constructors) if hides_entries => {
                return self.same_variant(left, right, &constructors);
            }
            _ => {}
        }
        let Some((local, key)) = self.key(left) else { return left.clone().equals(right.clone()) };
        let ((in_left, at_left), (in_right, at_right)) = (entry(left, &key), entry(right, &key));
        let counts = if matches!(left.ty, Type::Map(..)) { self.valid(&key) } else { in_left.clone() };
        let same_entry =
            at_left.zip(at_right).map(|(this, that)| either(negation(counts), self.same(&this, &that)));
        let each = |formula: Expr| formula.quantified(Quantifier::Forall, &[local]);
        let same_keys = match left.ty {
            Type::Map(..) => Expr::truth(true, span),
            Type::Array(_) | Type::Seq(_) => length(left).equals(length(right)),
            _ => each(in_left.equals(in_right)),
        };
        same_entry.map(each).into_iter().fold(same_keys, both)
    }

    fn same_parts(&mut self, left: &[Expr], right: &[Expr], span: Span) -> Expr {
        Expr::conjunction(left.iter().zip(right).map(|(this, that)| self.same(this, that)).collect(), span)
    }

    fn same_variant(&mut self, left: &Expr, right: &Expr, constructors: &[Vec<Type>]) -> Expr {
        let span = left.span;
        let matching = |subject: &Expr, arms| Expr {
            kind: ExprKind::Match(Box::new(subject.clone()), arms),
            ty: Type::Bool,
            span,
        };
        let arm = |(types, index): (&Vec<Type>, u32)| {
            let ((pattern, these), (twin, those)) =
                (self.constructor(index, types, span), self.constructor(index, types, span));
            let mut inner = vec![Arm { pattern: twin, body: self.same_parts(&these, &those, span) }];
            if constructors.len() > 1 {
                inner.push(Arm { pattern: Pattern::Wildcard, body: Expr::truth(false, span) });
            }
            Arm { pattern, body: matching(right, inner) }
        };
        matching(left, constructors.iter().zip(0..).map(arm).collect())
    }
}

fn fields(value: &Expr, types: &[Type]) -> Vec<Expr> {
    types.iter().zip(0..).map(|(ty, index)| project(value.clone(), index, ty)).collect()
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
