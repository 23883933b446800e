//! Formulas that follow a value's type: equality and the invariant.

use abelian_spec::core::{FunctionId, Shape, Type};

use super::keys::Generic;
use super::{Encoder, Sym};
use crate::goal::InvariantPart;
use crate::smt::{Term, TooLarge};

type Formula = Result<Term, TooLarge>;

/// A formula about a value, given its position among the [parts](Shape::parts) of the type around it.
type Test<'t, 'a> = dyn FnMut(&mut Encoder<'a>, usize, &Sym, &Type) -> Formula + 't;

impl<'a> Encoder<'a> {
    pub(super) fn equal(&mut self, left: &Sym, right: &Sym, ty: &Type) -> Formula {
        if left.is(right) {
            return Ok(Term::TRUE);
        }
        if let (Sym::Scalar(left), Sym::Scalar(right)) = (left, right) {
            return Ok(self.terms.eq(*left, *right));
        }
        match self.program.shape(ty) {
            Shape::Variant(constructors) => self.same_variant(left, right, constructors),
            Shape::Seq(element) => self.same_items(left, right, &element),
            Shape::Map(key, result) => self.at_valid_keys(&key, |this, key| {
                let [a, b] = [left, right].map(|side| side.at(&mut this.terms, &key.variables));
                this.equal(&a, &b, &result)
            }),
            Shape::Set(key) => self.same_entries(left, right, &key, None),
            Shape::Fmap(key, result) => self.same_entries(left, right, &key, Some(&result)),
            shape => self.same_fields(left, right, shape.parts()),
        }
    }

    fn same_variant(&mut self, left: &Sym, right: &Sym, constructors: Vec<Vec<Type>>) -> Formula {
        let mut parts = vec![self.terms.eq(left.head(), right.head())];
        // Where one side's constructor is known, the others drop out.
        let head = if self.terms.as_int(right.head()).is_some() { right.head() } else { left.head() };
        for (index, types) in constructors.into_iter().enumerate() {
            let chosen = self.is_constructor(head, index);
            let same = self.equal(left.payload(index), right.payload(index), &Type::Tuple(types.into()))?;
            parts.push(self.terms.implies(chosen, same));
        }
        Ok(self.terms.and(&parts))
    }

    fn same_items(&mut self, left: &Sym, right: &Sym, element: &Type) -> Formula {
        let index = self.generic(&Type::Int);
        let inside = self.terms.between(Term::ZERO, index.value.term(), left.head());
        let [a, b] = [left, right].map(|side| side.payload(0).at(&mut self.terms, &index.variables));
        let same = self.equal(&a, &b, element)?;
        let same = self.terms.implies(inside, same);
        let both = [self.terms.eq(left.head(), right.head()), index.forall(&mut self.terms, same)];
        Ok(self.terms.and(&both))
    }

    /// Two sets, or with a type for their values two finite maps.
    fn same_entries(&mut self, left: &Sym, right: &Sym, key: &Type, result: Option<&Type>) -> Formula {
        let key = self.generic(key);
        let [a, b] = [left, right].map(|side| side.at(&mut self.terms, &key.variables));
        let same = match result {
            Some(result) => {
                let same = self.equal(a.payload(0), b.payload(0), result)?;
                let both = [self.terms.eq(a.head(), b.head()), self.terms.implies(a.head(), same)];
                self.terms.and(&both)
            }
            None => self.terms.eq(a.term(), b.term()),
        };
        Ok(key.forall(&mut self.terms, same))
    }

    /// One equation for all the scalars makes `(x, y) = (a, b)` a point.
    fn same_fields(&mut self, left: &Sym, right: &Sym, types: Vec<Type>) -> Formula {
        let (mut parts, mut lefts, mut rights) = (Vec::new(), Vec::new(), Vec::new());
        for ((left, right), ty) in left.parts().iter().zip(right.parts()).zip(types) {
            if let (Sym::Scalar(left), Sym::Scalar(right)) = (left, right) {
                lefts.push(*left);
                rights.push(*right);
            } else {
                parts.push(self.equal(left, right, &ty)?);
            }
        }
        parts.push(self.terms.all_eq(&lefts, &rights));
        Ok(self.terms.and(&parts))
    }

    /// That a formula holds of every valid value of a type.
    pub(super) fn at_valid_keys(
        &mut self,
        ty: &Type,
        formula: impl FnOnce(&mut Self, &Generic) -> Formula,
    ) -> Formula {
        let each = self.generic(ty);
        let (valid, outer) = (self.valid(&each.value, ty)?, self.assumed_valid.len());
        self.take_as_valid(&each.value, ty);
        let holds = formula(self, &each)?;
        self.assumed_valid.truncate(outer);
        let holds = self.terms.implies(valid, holds);
        Ok(each.forall(&mut self.terms, holds))
    }

    /// Notes a value whose validity is a premise of what is encoded next. A map that is read under it
    /// is then plainly that entry, which the solver and the search for definitions do better with.
    pub(super) fn take_as_valid(&mut self, value: &Sym, ty: &Type) {
        if !self.program.has_invariant(ty) {
            return;
        }
        self.assumed_valid.push((ty.clone(), value.clone()));
        if let Shape::Struct(types) = self.program.shape(ty) {
            value.parts().iter().zip(&types).for_each(|(part, ty)| self.take_as_valid(part, ty));
        }
    }

    /// Like [`valid`](Encoder::valid), but true outright of what has been [taken as valid](Encoder::take_as_valid).
    pub(super) fn valid_key(&mut self, key: &Sym, ty: &Type) -> Formula {
        if self.assumed_valid.iter().any(|(known_type, known)| known.is(key) && known_type == ty) {
            return Ok(Term::TRUE);
        }
        match ty {
            Type::Tuple(_) => self.all_inside(key, ty, &mut |this, _, part, ty| this.valid_key(part, ty)),
            _ => self.valid(key, ty),
        }
    }

    /// Whether each value directly inside this one passes a test. A total map holds its values at valid
    /// keys, but not its keys.
    pub(super) fn all_inside(&mut self, value: &Sym, ty: &Type, test: &mut Test<'_, 'a>) -> Formula {
        let mut parts = Vec::new();
        match self.program.shape(ty) {
            Shape::Bool | Shape::Ordered | Shape::Str | Shape::Abstract => {}
            Shape::Struct(types) => parts.push(self.all_pass(value, &types, 0, test)?),
            Shape::Variant(constructors) => {
                let mut first = 0;
                for (index, types) in constructors.iter().enumerate() {
                    let chosen = self.is_constructor(value.head(), index);
                    let passes = self.all_pass(value.payload(index), types, first, test)?;
                    parts.push(self.terms.implies(chosen, passes));
                    first += types.len();
                }
            }
            Shape::Seq(element) => {
                let index = self.generic(&Type::Int);
                let inside = self.terms.between(Term::ZERO, index.value.term(), value.head());
                let item = value.payload(0).at(&mut self.terms, &index.variables);
                let passes = test(self, 0, &item, &element)?;
                let passes = self.terms.implies(inside, passes);
                parts.push(index.forall(&mut self.terms, passes));
            }
            Shape::Map(key, result) => parts.push(self.at_valid_keys(&key, |this, key| {
                let entry = value.at(&mut this.terms, &key.variables);
                test(this, 1, &entry, &result)
            })?),
            ref shape @ (Shape::Set(ref key_type) | Shape::Fmap(ref key_type, _)) => {
                let key = self.generic(key_type);
                let entry = value.at(&mut self.terms, &key.variables);
                let mut passes = vec![test(self, 0, &key.value, key_type)?];
                let present = match shape {
                    Shape::Fmap(_, result) => {
                        passes.push(test(self, 1, entry.payload(0), result)?);
                        entry.head()
                    }
                    _ => entry.term(),
                };
                let passes = self.terms.and(&passes);
                let passes = self.terms.implies(present, passes);
                parts.push(key.forall(&mut self.terms, passes));
            }
        }
        Ok(self.terms.and(&parts))
    }

    fn all_pass(&mut self, tuple: &Sym, types: &[Type], first: usize, test: &mut Test<'_, 'a>) -> Formula {
        let parts = tuple.parts().iter().zip(types).zip(first..);
        let parts = parts.map(|((part, ty), position)| test(self, position, part, ty));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        Ok(self.terms.and(&parts))
    }

    pub(super) fn valid(&mut self, value: &Sym, ty: &Type) -> Formula {
        if !self.program.has_invariant(ty) {
            return Ok(Term::TRUE);
        }
        let clauses: Vec<_> =
            (0..self.program.own_invariants(ty).0.len()).map(InvariantPart::Clause).collect();
        let own = self.meets(value, ty, &clauses)?;
        let inner = self.all_inside(value, ty, &mut |this, _, part, ty| this.valid(part, ty))?;
        Ok(self.terms.and(&[own, inner]))
    }

    fn meets_everywhere(&mut self, value: &Sym, ty: &Type, clause: FunctionId) -> Formula {
        let (clauses, type_args) = self.program.own_invariants(ty);
        if clauses.iter().any(|own| own.predicate == clause) {
            return Ok(self.call_logic(clause, type_args.into(), vec![value.clone()])?.term());
        }
        if !self.program.has_invariant(ty) {
            return Ok(Term::TRUE);
        }
        self.all_inside(value, ty, &mut |this, _, part, ty| this.meets_everywhere(part, ty, clause))
    }

    pub(super) fn meets(&mut self, value: &Sym, ty: &Type, parts: &[InvariantPart]) -> Formula {
        let (clauses, type_args) = self.program.own_invariants(ty);
        let mut formulas = Vec::new();
        for part in parts {
            formulas.push(match *part {
                InvariantPart::Clause(index) => {
                    self.call_logic(clauses[index].predicate, type_args.into(), vec![value.clone()])?.term()
                }
                InvariantPart::Inner(clause) => self.meets_everywhere(value, ty, clause)?,
                InvariantPart::Field(index) => {
                    self.valid(&value.parts()[index], &self.program.shape(ty).parts()[index])?
                }
            });
        }
        Ok(self.terms.and(&formulas))
    }
}
