//! What is known by its `ensures` alone: an `any`, or a `val`.

use abelian_spec::Error;
use abelian_spec::core::{Clause, Type, Write};

use super::expressions::Lets;
use super::types::is_ref;
use super::{Frame, Lowerer};
use crate::ir::{Op, Term, Ty, Var};

impl Lowerer<'_> {
    /// The result, for values of the variables that meet the clauses. The verifier has proved that there are
    /// some, and outside `[@origin]` that it does not matter which are taken.
    pub(super) fn choose(
        &mut self,
        vars: Vec<Var>,
        clauses: &[Clause],
        result: Term,
        frame: &mut Frame,
    ) -> Result<Term, Error> {
        let conditions =
            clauses.iter().map(|clause| self.lower(&clause.formula, frame)).collect::<Result<_, _>>()?;
        Ok(self.meeting(vars, conditions, result))
    }

    fn meeting(&mut self, vars: Vec<Var>, conditions: Vec<Term>, result: Term) -> Term {
        let (ty, condition) = (result.ty.clone(), self.ir.all(conditions));
        let found = Term::new(Op::Choose(vars), [condition, result], Ty::Option(ty.clone().into()));
        Term::new(Op::Unwrap, [found, self.ir.empty(&ty)], ty)
    }

    /// The body of a `val`: it finds all the new values, and then stores them.
    pub(super) fn contract(&mut self, writes: &[Write], frame: &mut Frame) -> Result<Term, Error> {
        let function = &self.program[frame.function];
        let mut lets = Lets::new();
        let mut values = Vec::new();
        if let Some(equations) = function.equations() {
            for equation in equations {
                let value = equation.map_or(Ok(Term::unit()), |value| self.lower(value, frame))?;
                values.push(self.name(value, "new", &mut lets));
            }
        } else {
            let outcome = self.outcome(writes, frame)?;
            let ty = outcome.ty.clone();
            let outcome = Term::new(Op::Chosen, [outcome], ty);
            let outcome = self.name(outcome, "outcome", &mut lets);
            values.extend((0..=writes.len()).map(|index| self.ir.field(outcome.clone(), index)));
        }
        let result = values.pop();
        let mut steps = Vec::new();
        for (write, value) in writes.iter().zip(values) {
            steps.push(self.assign(&write.place, value, frame)?);
        }
        steps.extend(result);
        let steps = self.sequence(steps);
        Ok(self.ir.let_all(lets, steps))
    }

    /// A tuple of what a `val` writes and its result.
    fn outcome(&mut self, writes: &[Write], frame: &Frame) -> Result<Term, Error> {
        let function = &self.program[frame.function];
        let mut after = Frame { on_entry: Some(frame.locals[..function.arity].to_vec()), ..frame.clone() };
        let (mut vars, mut conditions) = (Vec::new(), Vec::new());
        for write in writes {
            let old = self.place(&write.place, frame)?;
            let var = self.ir.temporary("new", old.ty.widened(), self.span);
            if write.keeps_length {
                let lengths = [self.ir.var(var), old].map(|array| self.ir.make(Op::Size, [array], Ty::Int));
                conditions.push(self.ir.test(Op::Equal, lengths));
            }
            let (root, ty) = (write.place.root, function[write.place.root].ty.substitute(&frame.type_args));
            let whole = after.locals[root.0 as usize].take().unwrap_or_else(Term::unit);
            self.check_plain(&whole.ty)?;
            after.locals[root.0 as usize] =
                Some(self.replaced(whole, &ty, &write.place.fields, self.ir.var(var)));
            vars.push(var);
        }
        vars.push(self.bind_plain(function.result, &mut after)?);
        for clause in &function.ensures {
            conditions.push(self.lower(&clause.formula, &mut after)?);
        }
        let parts: Vec<_> = vars.iter().map(|var| self.ir.var(*var)).collect();
        let ty = Ty::Tuple(parts.iter().map(|part| part.ty.clone()).collect());
        Ok(self.meeting(vars, conditions, Term::new(Op::Struct, parts, ty)))
    }

    /// A record with another value at the end of some fields.
    fn replaced(&mut self, whole: Term, ty: &Type, fields: &[u32], new: Term) -> Term {
        let Some((first, rest)) = fields.split_first() else { return new };
        let types = self.program.shape(ty).parts();
        if is_ref(ty) {
            return self.replaced(whole, &types[0], rest, new);
        }
        let mut parts: Vec<_> = (0..types.len()).map(|index| self.ir.field(whole.clone(), index)).collect();
        let index = *first as usize;
        parts[index] = self.replaced(parts[index].clone(), &types[index], rest, new);
        self.ir.structure(whole.ty, parts, self.span)
    }
}
