//! Calls, contracts and `any`.

use std::rc::Rc;

use super::evaluate::UNNAMED;
use super::simplify::record;
use super::{Executor, FactKind, Frame, Purpose, Shipped};
use crate::Span;
use crate::core::{
    Body, Builtin, Clause, Expr, ExprKind, Function, FunctionId, FunctionKind, Local, ModuleOrigin, Shape,
    Type, Write,
};
use crate::source::Fallible;

impl<'a> Executor<'a> {
    pub(super) fn activation(
        &mut self,
        function: &'a Function,
        type_args: Rc<[Type]>,
        args: Vec<Expr>,
    ) -> Frame<'a> {
        let shared =
            args.into_iter().zip(function.params()).map(|(arg, param)| Rc::new(self.share(arg, &param.name)));
        let entry: Rc<[_]> = shared.collect();
        let values = (0..).map(Local).zip(entry.iter().cloned()).collect();
        Frame { function: Some(function), type_args, values, entry, ..Frame::default() }
    }

    /// Whether a call stands in the results, rather than the callee's body.
    pub(super) fn keeps(&self, id: FunctionId, type_args: &[Type]) -> bool {
        let function = &self.program[id];
        let Body::Defined(body) = &function.body else { return function.kind == FunctionKind::Logic };
        let is_primitive = self.program[function.module].origin == ModuleOrigin::Standard
            && matches!(&body.kind, ExprKind::Builtin(_, operands) if operands.iter().all(|each| each.as_local().is_some()));
        let is_wanted = match self.purpose {
            Purpose::Reading(keeps) => keeps(id),
            Purpose::Export => !type_args.iter().any(|ty| self.program.has_invariant(ty)),
            Purpose::Analysis => false,
        };
        is_wanted && function.kind != FunctionKind::Program && !is_primitive
    }

    pub(super) fn call(
        &mut self,
        id: FunctionId,
        type_args: Vec<Type>,
        args: &[Expr],
        checked: bool,
        span: Span,
        caller: &mut Frame<'a>,
    ) -> Fallible<Expr> {
        let function = &self.program[id];
        let (program_code, checked) = (checked && caller.program_code, checked && caller.checked);
        let values = self.evaluate_all(args, caller)?;
        let result_type = function.result_type().substitute(&type_args);
        let kept = self
            .keeps(id, &type_args)
            .then(|| Expr::call(id, type_args.clone(), values.clone(), result_type, span));
        if !checked && let Some(kept) = kept {
            return Ok(kept);
        }
        let mut frame =
            Frame { program_code, checked, ..self.activation(function, type_args.into(), values) };
        function.requires.iter().try_for_each(|clause| self.check(clause, false, &mut frame))?;
        let result = self.enter(function, &mut frame)?;
        for ((param, arg), local) in function.params().iter().zip(args).zip((0..).map(Local)) {
            if let (true, Some(place), Some(value)) = (param.mutated, arg.as_place(), frame.value(local)) {
                self.store(&place, value.clone(), caller)?;
            }
        }
        Ok(kept.unwrap_or(result))
    }

    /// Runs a function's body, and gives its result.
    pub(super) fn enter(&mut self, function: &'a Function, frame: &mut Frame<'a>) -> Fallible<Expr> {
        let result = match &function.body {
            Body::Defined(body) => self.evaluate(body, frame)?,
            Body::Abstract => {
                return Ok(Expr::unspecified(
                    &function.result_type().substitute(&frame.type_args),
                    function.span,
                ));
            }
            Body::Contract(writes) => return self.contract(function, writes, frame),
        };
        let result = self.share(result, "result");
        frame.bind(function.result, result.clone());
        // The library's `ensures` are among its laws, so a loop need not summarise them.
        let is_law = self.program[function.module].origin == ModuleOrigin::Library;
        if !(is_law && matches!(self.purpose, Purpose::Analysis)) {
            function.ensures.iter().try_for_each(|clause| self.check(clause, true, frame))?;
        }
        Ok(result)
    }

    fn contract(
        &mut self,
        function: &'a Function,
        writes: &[Write],
        frame: &mut Frame<'a>,
    ) -> Fallible<Expr> {
        let (span, before) = (function.span, frame.clone());
        let (mut unknowns, mut outcomes, mut known) = (Vec::new(), Vec::new(), Vec::new());
        for write in writes {
            let name = self.program.place_text(&function.locals, &write.place);
            let value = self.unknown(
                name.rsplit('.').next().unwrap_or(UNNAMED),
                &write.ty.substitute(&frame.type_args),
                span,
                &mut unknowns,
            );
            if write.keeps_length {
                let earlier =
                    self.evaluate(&self.program.place_expr(&function.locals, &write.place, span), frame)?;
                let [now, then] = [value.clone(), earlier]
                    .map(|array| Expr::builtin(Builtin::SeqLength, vec![array], Type::Int, span));
                known.push(now.equals(then));
            }
            self.store(&write.place, value.clone(), frame)?;
            outcomes.push(value);
        }
        let result =
            self.unknown("result", &function.result_type().substitute(&frame.type_args), span, &mut unknowns);
        frame.bind(function.result, result.clone());
        outcomes.push(result);
        if function.equations().is_none() {
            known.extend(self.valid_keys(&outcomes)?);
        }
        self.constrain(unknowns, known, &function.ensures, &mut outcomes, frame)?;
        *frame = before;
        let result = outcomes.pop().unwrap_or(Expr::unit(span));
        writes.iter().zip(outcomes).try_for_each(|(write, value)| self.store(&write.place, value, frame))?;
        Ok(result)
    }

    pub(super) fn any(
        &mut self,
        local: Local,
        clauses: &[Clause],
        ty: &Type,
        span: Span,
        frame: &mut Frame<'a>,
    ) -> Fallible<Expr> {
        let mut unknowns = Vec::new();
        let mut outcome = [self.unknown(UNNAMED, ty, span, &mut unknowns)];
        frame.bind(local, outcome[0].clone());
        let known = if local.is_equated_in(clauses) { Vec::new() } else { self.valid_keys(&outcome)? };
        self.constrain(unknowns, known, clauses, &mut outcome, frame)?;
        Ok(outcome[0].take())
    }

    /// A value made of new unknowns, one for each field, so that each can be solved for alone.
    pub(super) fn unknown(&mut self, name: &str, ty: &Type, span: Span, unknowns: &mut Vec<Local>) -> Expr {
        let Shape::Struct(types) = self.program.shape(ty) else {
            let (local, read) = self.fresh(name, ty.clone(), span);
            unknowns.push(local);
            return read;
        };
        let names = self.program.field_names(ty).unwrap_or_default();
        let part = |(index, ty)| self.unknown(names.get(index).copied().unwrap_or(name), ty, span, unknowns);
        record(types.iter().enumerate().map(part).collect(), ty.clone(), span)
    }

    /// Takes some clauses for granted, and replaces the unknowns that they define in the outcomes.
    fn constrain(
        &mut self,
        mut unknowns: Vec<Local>,
        mut known: Vec<Expr>,
        clauses: &[Clause],
        outcomes: &mut [Expr],
        frame: &mut Frame<'a>,
    ) -> Fallible<()> {
        for clause in clauses {
            known.extend(self.formula(&clause.formula, frame)?.conjuncts());
        }
        self.solve(&mut unknowns, &mut known, outcomes)?;
        let kind = if self.in_origin { FactKind::Shipped } else { FactKind::Chosen };
        for formula in known {
            let span = formula.span;
            self.note(kind.clone(), formula, span);
        }
        match kind {
            FactKind::Shipped => {
                self.shipped.extend(unknowns.into_iter().map(|local| Shipped { local, primitive: None }))
            }
            _ => self.chosen.extend(unknowns),
        }
        Ok(())
    }
}
