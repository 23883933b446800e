//! `val` and `any`: results that are known only by their `ensures`.

use abelian_spec::Site;
use abelian_spec::core::{Clause, Expr, Local, Type, Write};

use super::explicit::Use;
use super::expressions::{Executed, Frame};
use super::{Encoder, Scope, Sym, results};
use crate::smt::{Term, TooLarge};

/// Whether a candidate is a result.
type Contract<'c, 'a> = dyn Fn(&mut Encoder<'a>, &Sym) -> Result<Term, TooLarge> + 'c;

impl<'a> Encoder<'a> {
    pub(super) fn any(&mut self, expr: &Expr, local: Local, clauses: &[Clause], frame: &Frame) -> Executed {
        self.choose(frame.site.at(expr), &frame.type_of(expr), None, &|this, candidate| {
            let mut frame = frame.clone();
            frame.bind(local, candidate.clone());
            let mut conditions = vec![this.all_hold(clauses, &mut frame)?];
            if !local.is_equated_in(clauses) {
                conditions.push(this.has_valid_keys(candidate, &frame.type_of(expr))?);
            }
            Ok(this.terms.and(&conditions))
        })
    }

    /// What is chosen is a tuple of all that the `val` writes, and then its result.
    pub(super) fn contract(&mut self, writes: &[Write], frame: &mut Frame) -> Executed {
        let function = &self.program[frame.function];
        let types = writes.iter().map(|write| &write.ty).chain([function.result_type()]);
        let ty = Type::Tuple(types.map(|ty| ty.substitute(&frame.type_args)).collect());
        let store = |outcome: &Sym, frame: &mut Frame| {
            writes
                .iter()
                .zip(outcome.parts())
                .for_each(|(write, new)| *frame.place(&write.place) = new.clone());
            frame.bind(function.result, outcome.parts()[writes.len()].clone());
        };
        let before = frame.clone();
        let computed = self.by_equations(frame)?;
        let is_computed = computed.is_some();
        let outcome = self.choose(frame.site.clone(), &ty, computed, &|this, candidate| {
            let (mut frame, mut conditions) = (before.clone(), Vec::new());
            for (write, new) in writes.iter().zip(candidate.parts()).filter(|(write, _)| write.keeps_length) {
                conditions.push(this.terms.eq(new.head(), frame.place(&write.place).head()));
            }
            store(candidate, &mut frame);
            conditions.push(this.all_hold(&function.ensures, &mut frame)?);
            if !is_computed {
                conditions.push(this.has_valid_keys(candidate, &ty)?);
            }
            Ok(this.terms.and(&conditions))
        })?;
        store(&outcome, frame);
        Ok(outcome.parts()[writes.len()].clone())
    }

    /// A contract describes a set with a quantifier, which cannot rule out an invalid element. So the
    /// sets and finite maps that it chooses have none.
    fn has_valid_keys(&mut self, value: &Sym, ty: &Type) -> Result<Term, TooLarge> {
        if !self.program.has_keys_with_invariant(ty) {
            return Ok(Term::TRUE);
        }
        let has_keys = matches!(ty, Type::Set(_) | Type::Fmap(..));
        self.all_inside(value, ty, &mut |this, position, part, ty| {
            if has_keys && position == 0 { this.valid(part, ty) } else { this.has_valid_keys(part, ty) }
        })
    }

    /// The only outcome that a `val` can have, if its contract gives one outright. A proof then
    /// reads it as a body. The interpreter computes it too, so a search need not fit it into its bounds.
    fn by_equations(&mut self, frame: &mut Frame) -> Result<Option<Sym>, TooLarge> {
        let Some(values) = self.program[frame.function].equations() else { return Ok(None) };
        let values =
            values.into_iter().map(|value| value.map_or(Ok(Sym::unit()), |value| self.logic(value, frame)));
        Ok(Some(Sym::tuple(values.collect::<Result<Vec<_>, _>>()?)))
    }

    fn choose(
        &mut self,
        site: Site,
        ty: &Type,
        computed: Option<Sym>,
        contract: &Contract<'_, 'a>,
    ) -> Executed {
        if self.seeks_results && self.run.checking {
            let exists = self.solve(ty, contract)?.exists(&mut self.terms)?;
            self.require(exists.unwrap_or(Term::FALSE));
        }
        let (value, condition) = if self.scope == Scope::General && computed.is_none() {
            self.solve(ty, contract).map(|solved| (solved.value, solved.condition))?
        } else {
            let value =
                computed.unwrap_or_else(|| self.any_value("result", ty, Use::Choice(self.run.step, site)));
            let condition = contract(self, &value)?;
            (value, condition)
        };
        self.assume(condition);
        Ok(value)
    }

    /// An unknown result, with the parts that the contract defines outright filled in.
    fn solve(&mut self, ty: &Type, contract: &Contract<'_, 'a>) -> Result<results::Candidate, TooLarge> {
        let (value, unknowns) = self.unknown("result", ty, &[]);
        let condition = contract(self, &value)?;
        let mut candidate = results::Candidate { value, unknowns, condition };
        candidate.fill_in_definitions(&mut self.terms)?;
        Ok(candidate)
    }
}
