//! Calls, the checks within them, and origin values.

use std::sync::Arc;

use abelian_spec::core::{Body, Clause, Expr, FunctionId, Type};
use abelian_spec::{OpenFunction, Site};

use super::explicit::Use;
use super::expressions::{Executed, Frame};
use super::{Encoder, Sym};
use crate::goal::Val;
use crate::smt::{Term, TooLarge};

/// Which replica a body runs on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Role {
    Issuing,
    /// Within `[@origin] e`, where a further `[@origin]` ships nothing of its own.
    InsideOrigin,
    Receiving,
}

/// What the issuing replica computed at one `[@origin]`, if it got there.
#[derive(Clone)]
pub(super) struct Shipped {
    site: Site,
    value: Sym,
}

/// One run of an outermost function.
#[derive(Clone)]
pub(super) struct Run {
    pub(super) step: Val,
    pub(super) role: Role,
    pub(super) checking: bool,
    pub(super) issuer: Term,
    /// The origin's state, or a function's arguments, in which its fresh tags are unseen.
    pub(super) given: Vec<(Sym, Type)>,
    pub(super) shipped: Vec<Shipped>,
    /// Each fresh tag, with the condition under which it is drawn.
    pub(super) tags: Vec<(Term, Term)>,
    pub(super) readings: Vec<Term>,
    /// The run whose tags and clock readings this one draws again.
    pub(super) like: Option<Box<Run>>,
}

impl Default for Run {
    fn default() -> Run {
        Run {
            step: Val(0),
            role: Role::Issuing,
            checking: false,
            issuer: Term::ZERO,
            given: Vec::new(),
            shipped: Vec::new(),
            tags: Vec::new(),
            readings: Vec::new(),
            like: None,
        }
    }
}

impl Encoder<'_> {
    pub(super) fn call_logic(
        &mut self,
        function: FunctionId,
        type_args: Arc<[Type]>,
        args: Vec<Sym>,
    ) -> Executed {
        self.enter(&mut Frame::new(self.program, function, type_args, args))
    }

    pub(super) fn call(
        &mut self,
        expr: &Expr,
        id: FunctionId,
        type_args: &[Type],
        args: &[Expr],
        checked: bool,
        caller: &mut Frame,
    ) -> Executed {
        let function = &self.program[id];
        let type_args = type_args.iter().map(|ty| ty.substitute(&caller.type_args)).collect();
        let mut frame = Frame::new(self.program, id, type_args, self.eval_all(args, caller)?);
        if checked && caller.program_code {
            frame.program_code = true;
            frame.site = caller.site.at(expr);
            function.requires.iter().try_for_each(|clause| self.check(clause, &mut frame))?;
        }
        let result = self.enter(&mut frame)?;
        for (position, (param, arg)) in function.params().iter().zip(args).enumerate() {
            if let Some(place) = arg.as_place().filter(|_| param.mutated) {
                *caller.place(&place) = frame.local(position).clone();
            }
        }
        Ok(result)
    }

    /// Runs the body of a frame's function, and binds its result.
    pub(super) fn enter(&mut self, frame: &mut Frame) -> Executed {
        let function = &self.program[frame.function];
        let result = match &function.body {
            Body::Defined(body) => self.eval(body, frame)?,
            Body::Abstract => self.abstract_result(frame),
            Body::Contract(writes) => return self.contract(writes, frame),
        };
        frame.bind(function.result, result.clone());
        if self.run.role != Role::Receiving {
            function.ensures.iter().try_for_each(|clause| self.check(clause, frame))?;
        }
        Ok(result)
    }

    fn abstract_result(&mut self, frame: &mut Frame) -> Sym {
        let function = &self.program[frame.function];
        let open = OpenFunction::Declared(frame.function, frame.type_args.to_vec());
        let meaning = self.open_function(open.clone(), &function.name, &open.value_type(self.program));
        if function.arity == 0 {
            return meaning;
        }
        let params = Type::Tuple(
            function.params().iter().map(|param| param.ty.substitute(&frame.type_args)).collect(),
        );
        let args = Sym::tuple((0..function.arity).map(|position| frame.local(position).clone()));
        self.get(&meaning, &args, &params)
    }

    pub(super) fn absurd(&mut self, expr: &Expr, frame: &Frame) -> Sym {
        if self.is_checking(frame) {
            self.require(Term::FALSE);
        }
        let params = if frame.program_code { &[] } else { self.program[frame.function].params() };
        let function = OpenFunction::absurd(expr, params, &frame.type_args);
        let ty = function.value_type(self.program);
        let table = self.open_function(function, "absurd", &ty);
        self.get(&table, &Sym::tuple(frame.entry[..params.len()].iter().cloned()), ty.arguments()[0])
    }

    /// Requires that a body reads or writes a total map at a valid key.
    pub(super) fn check_key(&mut self, access: &Expr, args: &[Sym], frame: &Frame) -> Result<(), TooLarge> {
        if self.is_checking(frame)
            && self.program[frame.function].is_program
            && let Some(key) = access.map_key()
        {
            let valid = self.valid_key(&args[1], &frame.type_of(key))?;
            self.require(valid);
        }
        Ok(())
    }

    pub(super) fn is_checking(&self, frame: &Frame) -> bool {
        self.run.checking && frame.program_code && !self.seeks_results
    }

    /// Requires a clause, if this replica is one that checks it.
    pub(super) fn check(&mut self, clause: &Clause, frame: &mut Frame) -> Result<(), TooLarge> {
        if self.is_checking(frame) && !(clause.at_origin && self.run.role == Role::Receiving) {
            let holds = self.logic(&clause.formula, frame)?;
            self.require(holds.term());
        }
        Ok(())
    }

    pub(super) fn all_hold<'c>(
        &mut self,
        clauses: impl IntoIterator<Item = &'c Clause>,
        frame: &mut Frame,
    ) -> Result<Term, TooLarge> {
        let each = clauses.into_iter().map(|clause| Ok(self.logic(&clause.formula, frame)?.term()));
        let all = each.collect::<Result<Vec<_>, _>>()?;
        Ok(self.terms.and(&all))
    }

    pub(super) fn origin(&mut self, expr: &Expr, inner: &Expr, frame: &mut Frame) -> Executed {
        let site = frame.site.at(expr);
        match self.run.role {
            Role::InsideOrigin => self.eval(inner, frame),
            Role::Issuing => {
                self.run.role = Role::InsideOrigin;
                let value = self.eval(inner, frame)?;
                self.run.role = Role::Issuing;
                self.run.shipped.push(Shipped { site, value: value.clone() });
                Ok(value)
            }
            // Conditions around an origin value are the same everywhere, so one that the origin
            // plainly did not reach is dead here too.
            Role::Receiving => Ok(match self.run.shipped.iter().find(|shipped| shipped.site == site) {
                Some(shipped) => shipped.value.clone(),
                None => self.unknown("unreached", &frame.type_of(inner), &[]).0,
            }),
        }
    }

    pub(super) fn clock(&mut self, site: Site) -> Term {
        let reading = self.any_value("clock", &Type::Int, Use::Choice(self.run.step, site)).term();
        if let Some(same) = self.run.like.as_ref().and_then(|like| like.readings.get(self.run.readings.len()))
        {
            let same = self.terms.eq(reading, *same);
            self.assume(same);
        }
        self.run.readings.push(reading);
        reading
    }
}
