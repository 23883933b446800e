//! Formulas that follow a value's type: equality, the invariant, and where a tag occurs.

use abelian_spec::core::{Shape, Type};

use super::{Encoder, Sym};
use crate::goal::InvariantPart;
use crate::smt::{Term, TooLarge};

type Test<'t, 'a> = dyn FnMut(&mut Encoder<'a>, &Sym, &Type) -> Result<Term, TooLarge> + 't;

impl<'a> Encoder<'a> {
    pub(super) fn equal(&mut self, left: &Sym, right: &Sym, ty: &Type) -> Term {
        if left.is(right) {
            return Term::TRUE;
        }
        if let (Sym::Scalar(left), Sym::Scalar(right)) = (left, right) {
            return self.terms.eq(*left, *right);
        }
        let parts = match self.program.shape(ty) {
            Shape::Variant(constructors) => self.same_variant(left, right, constructors),
            Shape::Seq(element) => self.same_items(left, right, &element),
            ref shape @ (Shape::Set(ref key) | Shape::Map(ref key, _) | Shape::Fmap(ref key, _)) => {
                vec![self.same_entries(left, right, key, shape)]
            }
            shape => self.same_fields(left, right, shape.parts()),
        };
        self.terms.and(&parts)
    }

    fn same_variant(&mut self, left: &Sym, right: &Sym, constructors: Vec<Vec<Type>>) -> Vec<Term> {
        let mut parts = vec![self.terms.eq(left.head(), right.head())];
        // Where one side's constructor is known, the others drop out.
        let head = if self.terms.as_int(right.head()).is_some() { right.head() } else { left.head() };
        for (index, types) in constructors.into_iter().enumerate() {
            let chosen = self.is_constructor(head, index);
            let same = self.equal(left.payload(index), right.payload(index), &Type::Tuple(types.into()));
            parts.push(self.terms.implies(chosen, same));
        }
        parts
    }

    fn same_items(&mut self, left: &Sym, right: &Sym, element: &Type) -> Vec<Term> {
        let index = self.generic(&Type::Int);
        let inside = self.terms.between(Term::ZERO, index.value.term(), left.head());
        let [a, b] = [left, right].map(|side| side.payload(0).at(&mut self.terms, &index.variables));
        let same = self.equal(&a, &b, element);
        let same = self.terms.implies(inside, same);
        vec![self.terms.eq(left.head(), right.head()), index.forall(&mut self.terms, same)]
    }

    fn same_entries(&mut self, left: &Sym, right: &Sym, key: &Type, shape: &Shape) -> Term {
        let key = self.generic(key);
        let [a, b] = [left, right].map(|side| side.at(&mut self.terms, &key.variables));
        let same = match shape {
            Shape::Map(_, result) => self.equal(&a, &b, result),
            Shape::Fmap(_, result) => {
                let same = self.equal(a.payload(0), b.payload(0), result);
                let both = [self.terms.eq(a.head(), b.head()), self.terms.implies(a.head(), same)];
                self.terms.and(&both)
            }
            _ => self.terms.eq(a.term(), b.term()),
        };
        key.forall(&mut self.terms, same)
    }

    /// One equation for all the scalars makes `(x, y) = (a, b)` a point.
    fn same_fields(&mut self, left: &Sym, right: &Sym, types: Vec<Type>) -> Vec<Term> {
        let (mut parts, mut lefts, mut rights) = (Vec::new(), Vec::new(), Vec::new());
        for ((left, right), ty) in left.parts().iter().zip(right.parts()).zip(types) {
            if let (Sym::Scalar(left), Sym::Scalar(right)) = (left, right) {
                lefts.push(*left);
                rights.push(*right);
            } else {
                parts.push(self.equal(left, right, &ty));
            }
        }
        parts.push(self.terms.all_eq(&lefts, &rights));
        parts
    }

    /// Whether each value directly inside this one passes a test. A total function holds its
    /// values but not its keys.
    fn all_inside(&mut self, value: &Sym, ty: &Type, test: &mut Test<'_, 'a>) -> Result<Term, TooLarge> {
        let mut parts = Vec::new();
        match self.program.shape(ty) {
            Shape::Bool | Shape::Ordered | Shape::Str | Shape::Abstract => {}
            Shape::Struct(types) => {
                for (part, ty) in value.parts().iter().zip(&types) {
                    parts.push(test(self, part, ty)?);
                }
            }
            Shape::Variant(constructors) => {
                for (index, types) in constructors.into_iter().enumerate() {
                    let chosen = self.is_constructor(value.head(), index);
                    let passes = self.all_inside(value.payload(index), &Type::Tuple(types.into()), test)?;
                    parts.push(self.terms.implies(chosen, passes));
                }
            }
            Shape::Seq(element) => {
                let index = self.generic(&Type::Int);
                let inside = self.terms.between(Term::ZERO, index.value.term(), value.head());
                let item = value.payload(0).at(&mut self.terms, &index.variables);
                let passes = test(self, &item, &element)?;
                let passes = self.terms.implies(inside, passes);
                parts.push(index.forall(&mut self.terms, passes));
            }
            ref shape @ (Shape::Set(ref key_type)
            | Shape::Map(ref key_type, _)
            | Shape::Fmap(ref key_type, _)) => {
                let key = self.generic(key_type);
                let entry = value.at(&mut self.terms, &key.variables);
                let (present, passes) = match shape {
                    Shape::Map(_, result) => (Term::TRUE, test(self, &entry, result)?),
                    Shape::Fmap(_, result) => {
                        let both = [test(self, &key.value, key_type)?, test(self, entry.payload(0), result)?];
                        (entry.head(), self.terms.and(&both))
                    }
                    _ => (entry.term(), test(self, &key.value, key_type)?),
                };
                let passes = self.terms.implies(present, passes);
                parts.push(key.forall(&mut self.terms, passes));
            }
        }
        Ok(self.terms.and(&parts))
    }

    pub(super) fn valid(&mut self, value: &Sym, ty: &Type) -> Result<Term, TooLarge> {
        if !self.program.has_invariant(ty) {
            return Ok(Term::TRUE);
        }
        let clauses: Vec<_> =
            (0..self.program.own_invariants(ty).0.len()).map(InvariantPart::Clause).collect();
        let both = [self.meets(value, ty, &clauses)?, self.all_inside(value, ty, &mut Self::valid)?];
        Ok(self.terms.and(&both))
    }

    pub(super) fn meets(
        &mut self,
        value: &Sym,
        ty: &Type,
        parts: &[InvariantPart],
    ) -> Result<Term, TooLarge> {
        let (clauses, type_args) = self.program.own_invariants(ty);
        let mut formulas = Vec::new();
        for part in parts {
            formulas.push(match *part {
                InvariantPart::Clause(index) => {
                    self.call_logic(clauses[index].predicate, type_args.into(), vec![value.clone()])?.term()
                }
                InvariantPart::Field(index) => {
                    self.valid(&value.parts()[index], &self.program.shape(ty).parts()[index])?
                }
            });
        }
        Ok(self.terms.and(&formulas))
    }

    pub(super) fn lacks_tag(&mut self, value: &Sym, ty: &Type, tag: Term) -> Result<Term, TooLarge> {
        if *ty == Type::Tag {
            let same = self.terms.eq(value.term(), tag);
            return Ok(self.terms.not(same));
        }
        if !self.program.type_contains(ty, &|part| *part == Type::Tag) {
            return Ok(Term::TRUE);
        }
        // A total function has an entry even for a fresh tag, and that entry may well be the tag.
        if let Type::Map(key_type, result) = ty {
            let key = self.generic(key_type);
            let entry = value.at(&mut self.terms, &key.variables);
            let (is_old_key, lacks) =
                (self.lacks_tag(&key.value, key_type, tag)?, self.lacks_tag(&entry, result, tag)?);
            let lacks = self.terms.implies(is_old_key, lacks);
            return Ok(key.forall(&mut self.terms, lacks));
        }
        self.all_inside(value, ty, &mut |encoder, part, ty| encoder.lacks_tag(part, ty, tag))
    }
}
