//! Symbolic execution of expressions. Both sides of a branch are run, and their effects merged.

use std::sync::Arc;

use abelian_spec::Site;
use abelian_spec::core::{
    Arm, Builtin, Expr, ExprKind, FunctionId, Local, Pattern, Place, Program, Quantifier, Type,
};

use super::{Encoder, Sym};
use crate::smt::{Term, TooLarge};

pub(super) type Executed = Result<Sym, TooLarge>;

/// One activation of a function.
#[derive(Clone)]
pub(super) struct Frame {
    pub(super) function: FunctionId,
    pub(super) type_args: Arc<[Type]>,
    locals: Vec<Option<Sym>>,
    /// The parameters on entry, for `old`.
    pub(super) entry: Vec<Sym>,
    /// Whether this is program code, as opposed to logic.
    pub(super) program_code: bool,
    pub(super) site: Site,
}

impl Frame {
    pub(super) fn new(
        program: &Program,
        function: FunctionId,
        type_args: Arc<[Type]>,
        args: Vec<Sym>,
    ) -> Frame {
        let mut locals: Vec<_> = args.iter().cloned().map(Some).collect();
        locals.resize(program[function].locals.len(), None);
        Frame { function, type_args, locals, entry: args, program_code: false, site: Site::default() }
    }

    /// A copy with the parameters as they were on entry.
    fn on_entry(&self) -> Frame {
        let mut before = self.clone();
        before.locals.iter_mut().zip(&self.entry).for_each(|(local, entry)| *local = Some(entry.clone()));
        before
    }

    pub(super) fn type_of(&self, expr: &Expr) -> Type {
        expr.ty.substitute(&self.type_args)
    }

    pub(super) fn bind(&mut self, local: Local, value: Sym) {
        self.locals[local.0 as usize] = Some(value);
    }

    pub(super) fn local(&mut self, index: usize) -> &mut Sym {
        let Some(value) = &mut self.locals[index] else { unreachable!("a local is bound before it is used") };
        value
    }

    pub(super) fn place(&mut self, place: &Place) -> &mut Sym {
        place
            .fields
            .iter()
            .fold(self.local(place.root.0 as usize), |value, field| value.field_mut(*field as usize))
    }
}

impl Encoder<'_> {
    pub(super) fn eval(&mut self, expr: &Expr, frame: &mut Frame) -> Executed {
        self.spend()?;
        Ok(match &expr.kind {
            ExprKind::Int(number) => self.terms.int(number.clone()).into(),
            ExprKind::Bool(value) => Term::bool(*value).into(),
            ExprKind::Str(text) => self.string(text).into(),
            ExprKind::Local(local) => frame.local(local.0 as usize).clone(),
            ExprKind::Struct(parts) => Sym::tuple(self.eval_all(parts, frame)?),
            ExprKind::Field(record, field) => self.eval(record, frame)?.parts()[*field as usize].clone(),
            ExprKind::Construct(index, parts) => {
                let payload = Sym::tuple(self.eval_all(parts, frame)?);
                self.construct(&frame.type_of(expr), *index, payload)
            }
            ExprKind::Builtin(Builtin::FreshTag, _) => self.fresh_tag(frame.site.at(expr))?.into(),
            ExprKind::Builtin(Builtin::Clock, _) => self.clock(frame.site.at(expr)).into(),
            ExprKind::Builtin(Builtin::SelfReplica, _) => self.run.issuer.into(),
            ExprKind::Builtin(builtin, operands) => {
                let args = self.eval_all(operands, frame)?;
                let types: Vec<_> = operands.iter().map(|operand| frame.type_of(operand)).collect();
                self.check_key(expr, &args, frame)?;
                self.builtin(*builtin, &args, &types, &frame.type_of(expr))?
            }
            ExprKind::Call { function, type_args, args, checked } => {
                self.call(expr, *function, type_args, args, *checked, frame)?
            }
            ExprKind::Lambda(param, body) => {
                let key = self.generic(&self.local_type(*param, frame));
                frame.bind(*param, key.value);
                Sym::table(key.variables, self.logic(body, frame)?)
            }
            ExprKind::And(left, right) => self.conditional(left, Some(right), None, frame)?,
            ExprKind::Or(left, right) => self.conditional(left, None, Some(right), frame)?,
            ExprKind::If(condition, yes, no) => self.conditional(condition, Some(yes), Some(no), frame)?,
            ExprKind::Match(subject, arms) => {
                let subject = self.eval(subject, frame)?;
                self.arms(&subject, arms, frame)?
            }
            ExprKind::Let(local, value, body) => {
                let value = self.eval(value, frame)?;
                frame.bind(*local, value);
                self.eval(body, frame)?
            }
            ExprKind::Quantified(quantifier, variables, body) => {
                self.quantify(*quantifier, variables, body, frame)?
            }
            ExprKind::Old(inner) => self.eval(inner, &mut frame.on_entry())?,
            ExprKind::Sequence(steps) => match expr.as_pure() {
                Some(inner) => self.logic(inner, frame)?,
                None => steps.iter().try_fold(Sym::unit(), |_, step| self.eval(step, frame))?,
            },
            ExprKind::Assign(place, value) => {
                *frame.place(place) = self.eval(value, frame)?;
                Sym::unit()
            }
            ExprKind::Assert(clause) => self.check(clause, frame).map(|()| Sym::unit())?,
            ExprKind::Absurd => self.absurd(expr, frame),
            ExprKind::Any(local, clauses) => self.any(expr, *local, clauses, frame)?,
            ExprKind::Origin(inner) => self.origin(expr, inner, frame)?,
            ExprKind::For { summary, .. } => self.eval(summary, frame)?,
        })
    }

    pub(super) fn eval_all(&mut self, exprs: &[Expr], frame: &mut Frame) -> Result<Vec<Sym>, TooLarge> {
        exprs.iter().map(|expr| self.eval(expr, frame)).collect()
    }

    /// Evaluates with nothing checked.
    pub(super) fn logic(&mut self, expr: &Expr, frame: &mut Frame) -> Executed {
        let program_code = std::mem::replace(&mut frame.program_code, false);
        let value = self.eval(expr, frame);
        frame.program_code = program_code;
        value
    }

    pub(super) fn local_type(&self, local: Local, frame: &Frame) -> Type {
        self.program[frame.function][local].ty.substitute(&frame.type_args)
    }

    /// A branch that is missing gives the condition's own truth, as in `&&` and `||`.
    fn conditional(
        &mut self,
        condition: &Expr,
        yes: Option<&Expr>,
        no: Option<&Expr>,
        frame: &mut Frame,
    ) -> Executed {
        let condition = self.eval(condition, frame)?.term();
        self.branch(
            condition,
            frame,
            |this, frame| yes.map_or(Ok(Term::TRUE.into()), |yes| this.eval(yes, frame)),
            |this, frame| no.map_or(Ok(Term::FALSE.into()), |no| this.eval(no, frame)),
        )
    }

    fn branch(
        &mut self,
        condition: Term,
        frame: &mut Frame,
        yes: impl FnOnce(&mut Self, &mut Frame) -> Executed,
        no: impl FnOnce(&mut Self, &mut Frame) -> Executed,
    ) -> Executed {
        match condition {
            Term::TRUE => return yes(self, frame),
            Term::FALSE => return no(self, frame),
            _ => {}
        }
        let (path, before, denied) = (self.path, frame.locals.clone(), self.terms.not(condition));
        // Logic neither checks nor chooses, so it has no use for its path.
        let program_code = frame.program_code;
        let narrowed =
            |this: &mut Self, side| if program_code { this.terms.and(&[path, side]) } else { path };
        self.path = narrowed(self, condition);
        let yes = yes(self, frame)?;
        let after_yes = std::mem::replace(&mut frame.locals, before);
        self.path = narrowed(self, denied);
        let no = no(self, frame)?;
        self.path = path;
        for (after_yes, after_no) in after_yes.iter().zip(&mut frame.locals) {
            if let (Some(after_yes), Some(after_no)) = (after_yes, after_no) {
                *after_no = Sym::ite(&mut self.terms, condition, after_yes, after_no);
            }
        }
        Ok(Sym::ite(&mut self.terms, condition, &yes, &no))
    }

    fn arms(&mut self, subject: &Sym, arms: &[Arm], frame: &mut Frame) -> Executed {
        let (arm, later) = (&arms[0], &arms[1..]);
        let mut bindings = Vec::new();
        let fits = self.fits(&arm.pattern, subject, &mut bindings);
        let take = |this: &mut Self, frame: &mut Frame| {
            bindings.into_iter().for_each(|(local, value)| frame.bind(local, value));
            this.eval(&arm.body, frame)
        };
        // A `match` is exhaustive, so the last arm needs no test.
        let fits = if later.is_empty() { Term::TRUE } else { fits };
        self.branch(fits, frame, take, |this, frame| this.arms(subject, later, frame))
    }

    fn fits(&mut self, pattern: &Pattern, value: &Sym, bindings: &mut Vec<(Local, Sym)>) -> Term {
        let (head, patterns, parts) = match pattern {
            Pattern::Wildcard => return Term::TRUE,
            Pattern::Bool(wanted) => return self.terms.eq(value.term(), Term::bool(*wanted)),
            Pattern::Bind(local, inner) => {
                bindings.push((*local, value.clone()));
                return self.fits(inner, value, bindings);
            }
            Pattern::Or(left, right) => {
                let (mut on_left, mut on_right) = (Vec::new(), Vec::new());
                let sides = [self.fits(left, value, &mut on_left), self.fits(right, value, &mut on_right)];
                [&mut on_left, &mut on_right]
                    .into_iter()
                    .for_each(|side| side.sort_by_key(|(local, _)| *local));
                for ((local, left), (_, right)) in on_left.iter().zip(&on_right) {
                    bindings.push((*local, Sym::ite(&mut self.terms, sides[0], left, right)));
                }
                return self.terms.or(&sides);
            }
            Pattern::Struct(patterns) => (Term::TRUE, patterns, value),
            Pattern::Construct(index, patterns) => {
                (self.is_constructor(value.head(), *index as usize), patterns, value.payload(*index as usize))
            }
        };
        let inner =
            patterns.iter().zip(parts.parts()).map(|(pattern, part)| self.fits(pattern, part, bindings));
        let all: Vec<_> = std::iter::once(head).chain(inner).collect();
        self.terms.and(&all)
    }

    fn quantify(
        &mut self,
        quantifier: Quantifier,
        variables: &[Local],
        body: &Expr,
        frame: &mut Frame,
    ) -> Executed {
        let ty = Type::Tuple(variables.iter().map(|variable| self.local_type(*variable, frame)).collect());
        // `exists x. p` is `not forall x. not p`.
        let signed = |this: &mut Self, formula| match quantifier {
            Quantifier::Forall => formula,
            Quantifier::Exists => this.terms.not(formula),
        };
        let always = self.at_valid_keys(&ty, |this, each| {
            this.terms.note_source(&each.variables, body.span);
            let values = variables.iter().zip(each.value.parts());
            values.for_each(|(variable, value)| frame.bind(*variable, value.clone()));
            let body = this.logic(body, frame)?.term();
            Ok(signed(this, body))
        })?;
        Ok(signed(self, always).into())
    }
}
