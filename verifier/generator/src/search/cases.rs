//! The values of a type, by its structure.

use abelian_spec::Span;
use itertools::Itertools;

use super::Planner;
use crate::ir::{Op, Term, Ty, Var, Variable};

impl Planner<'_> {
    /// Every value of a type, unless there are more than `limit`.
    pub(super) fn all_values(&self, ty: &Ty, limit: usize) -> Option<Vec<Term>> {
        if *ty == Ty::Bool {
            return Some(vec![Term::bool(false), Term::bool(true)]);
        }
        let mut values = Vec::new();
        for (op, parts) in self.forms(ty)? {
            let each: Vec<_> =
                parts.iter().map(|part| self.all_values(part, limit)).collect::<Option<_>>()?;
            let products = each.into_iter().multi_cartesian_product().take(limit + 1);
            values.extend(products.map(|parts| Term::new(op.clone(), parts, ty.clone())));
        }
        (values.len() <= limit).then_some(values)
    }

    /// The ways to build a value of a tuple, a record or an algebraic type, each with the types of its parts.
    fn forms(&self, ty: &Ty) -> Option<Vec<(Op, Vec<Ty>)>> {
        let constructors = || Some((0..).map(Op::Construct).zip(self.ir.constructors(ty)?).collect());
        self.ir.parts(ty).map(|parts| vec![(Op::Struct, parts)]).or_else(constructors)
    }

    /// Each way to build a value for a variable, from new variables.
    pub(super) fn cases(&mut self, var: Var) -> Option<Vec<(Vec<Var>, Term)>> {
        let whole = self.ir[var].clone();
        let mut cases = Vec::new();
        for (op, types) in self.forms(&whole.ty)? {
            let (mut vars, mut parts) = (Vec::new(), Vec::new());
            for (index, ty) in types.iter().enumerate() {
                let part = self
                    .ir
                    .members(&whole.ty)
                    .map_or(index.to_string(), |members| members[index].name.clone());
                let name = format!("{}.{part}", whole.name);
                let var = self.ir.declare(Variable { name, ty: ty.widened(), ..whole.clone() });
                parts.push(self.ir.keep_as(ty, self.ir.var(var), whole.span));
                vars.push(var);
            }
            cases.push((vars, Term::new(op, parts, whole.ty.clone())));
        }
        Some(cases)
    }

    /// A value that a set lacks, if its type has a part with endlessly many values.
    pub(super) fn fresh(&mut self, set: Term, span: Span) -> Option<Term> {
        let ty = set.ty.element();
        if matches!(ty, Ty::Int | Ty::Str | Ty::Tag | Ty::Replica) {
            return Some(Term::new(Op::Fresh, [set], ty));
        }
        let mut value = self.ir.empty(&ty);
        for (index, part) in self.ir.parts(&ty)?.into_iter().enumerate() {
            let each = self.ir.temporary("each", ty.clone(), span);
            let image = [set.clone(), self.ir.member(self.ir.var(each), index)];
            let image = self.ir.make(Op::Image(each), image, Ty::set(part));
            if let Some(fresh) = self.fresh(image, span) {
                value.args[index] = fresh;
                return Some(value);
            }
        }
        None
    }
}
