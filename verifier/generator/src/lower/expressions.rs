//! Expressions as terms.

use abelian_spec::Error;
use abelian_spec::core::{self, Arm, Expr, ExprKind, Local, Place, Quantifier, Type};

use super::types::is_ref;
use super::{Frame, Lowerer};
use crate::ir::{Op, Pattern, Shipping, Term, Ty, Var};

/// The `let`s that must run before the term that is being built.
pub(super) type Lets = Vec<(Var, Term)>;

impl Lowerer<'_> {
    pub(super) fn lower(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Term, Error> {
        self.at(expr.span, |this| {
            let mut lets = Lets::new();
            let term = this.form(expr, frame, &mut lets)?;
            Ok(this.ir.let_all(lets, term))
        })
    }

    fn form(&mut self, expr: &Expr, frame: &mut Frame, lets: &mut Lets) -> Result<Term, Error> {
        if let Some(entry) = self.program.entry_update(expr).filter(|_| self.shipping == Shipping::Effects) {
            return self.update_entry(&entry, frame);
        }
        Ok(match &expr.kind {
            ExprKind::Int(number) => Term::int(number.clone()),
            ExprKind::Bool(value) => Term::bool(*value),
            ExprKind::Str(text) => Term::new(Op::Str((**text).into()), [], Ty::Str),
            ExprKind::Local(_) | ExprKind::Field(..) => {
                let path = self.path(expr, frame, lets)?;
                self.check_not_open(&path)?;
                self.ir.widen(path)
            }
            ExprKind::Struct(parts) if is_ref(&expr.ty) => self.lower(&parts[0], frame)?,
            ExprKind::Struct(parts) => {
                let (ty, parts) = (self.plain_type(expr, frame)?, self.operands(parts, frame, lets)?);
                self.ir.structure(ty, parts, self.span)
            }
            ExprKind::Construct(index, parts) => {
                let (ty, parts) = (self.plain_type(expr, frame)?, self.operands(parts, frame, lets)?);
                Term::new(Op::Construct(*index as usize), parts, ty)
            }
            ExprKind::Builtin(builtin, operands) => {
                let args = self.operands(operands, frame, lets)?;
                let ty = self.plain_type(expr, frame)?;
                self.builtin(*builtin, args, ty)?
            }
            ExprKind::Call { function, args, .. } if self.is_map_function(*function, "put") => {
                self.close_entry(args, frame)?
            }
            ExprKind::Call { function, type_args, args, .. } => {
                let type_args = type_args.iter().map(|ty| ty.substitute(&frame.type_args)).collect();
                let args = self.operands(args, frame, lets)?;
                self.call(*function, type_args, args, lets)?
            }
            ExprKind::Lambda(param, body) => {
                let (ty, var) = (self.plain_type(expr, frame)?, self.bind_plain(*param, frame)?);
                Term::new(Op::Lambda(var), [self.lower(body, frame)?], ty)
            }
            ExprKind::And(left, right) | ExprKind::Or(left, right) => {
                let sides = [self.lower(left, frame)?, self.conditional(right, frame)?];
                self.ir.test(if matches!(expr.kind, ExprKind::And(..)) { Op::And } else { Op::Or }, sides)
            }
            ExprKind::If(condition, yes, no) => {
                let condition = self.lower(condition, frame)?;
                let (yes, no) = (self.conditional(yes, frame)?, self.conditional(no, frame)?);
                self.check_alike(&[&yes, &no])?;
                self.ir.branch(condition, yes, no)
            }
            ExprKind::Match(subject, arms) => {
                let subject = self.operand(subject, frame, lets)?;
                self.matching(subject, arms, frame)?
            }
            ExprKind::Let(local, value, body) if self.opens_entry(*local, value, frame) => {
                self.with_open_entry(*local, value, body, frame, lets)?
            }
            ExprKind::Let(local, value, body) => {
                let value = self.lower(value, frame)?;
                let bound = self.bind(frame.function, local.0 as usize, value, lets);
                frame.locals[local.0 as usize] = Some(bound);
                self.lower(body, frame)?
            }
            ExprKind::Quantified(quantifier, locals, body) => {
                let vars = locals
                    .iter()
                    .map(|local| self.bind_plain(*local, frame))
                    .collect::<Result<Vec<_>, _>>()?;
                let (premise, body) = (self.are_valid(&vars)?, self.lower(body, frame)?);
                if *quantifier == Quantifier::Forall {
                    let condition = self.ir.implies(premise, body);
                    self.ir.for_all(vars, condition)
                } else {
                    let condition = self.ir.all([body, premise]);
                    self.ir.test(Op::Exists(vars), [condition])
                }
            }
            ExprKind::Old(inner) => {
                let mut before = frame.clone();
                for (local, on_entry) in before.locals.iter_mut().zip(frame.on_entry.iter().flatten()) {
                    local.clone_from(on_entry);
                }
                self.lower(inner, &mut before)?
            }
            ExprKind::Sequence(steps) => {
                let steps = steps.iter().map(|step| self.lower(step, frame)).collect::<Result<_, _>>()?;
                self.sequence(steps)
            }
            ExprKind::Assign(place, value) => {
                let value = self.operand(value, frame, lets)?;
                self.assign(place, value, frame)?
            }
            // The verifier has proved it.
            ExprKind::Assert(_) => Term::unit(),
            ExprKind::Absurd => {
                let ty = self.plain_type(expr, frame)?;
                self.ir.empty(&ty)
            }
            ExprKind::Any(local, clauses) => {
                let var = self.bind_plain(*local, frame)?;
                let choice = self.choose(vec![var], clauses, self.ir.var(var), frame)?;
                Term::new(Op::Chosen, [choice], self.ir[var].ty.clone())
            }
            ExprKind::Origin(inner) => {
                let value = self.lower(inner, frame)?;
                let ty = value.ty.clone();
                if self.shipping == Shipping::Effects { value } else { self.ir.make(Op::Origin, [value], ty) }
            }
            ExprKind::For { variable, set, body, .. } => {
                let (set, var) = (self.operand(set, frame, lets)?, self.bind_plain(*variable, frame)?);
                Term::new(Op::For(var), [set, self.conditional(body, frame)?], Ty::unit())
            }
            #[allow(unreachable_patterns)]
            _ => return Err(self.error("this form cannot be generated")),
        })
    }

    /// The type of an expression that builds a value, which a library CRDT is never.
    fn plain_type(&mut self, expr: &Expr, frame: &Frame) -> Result<Ty, Error> {
        let ty = self.ty(&expr.ty.substitute(&frame.type_args))?;
        self.check_plain(&ty).map(|()| ty)
    }

    pub(super) fn check_plain(&self, ty: &Ty) -> Result<(), Error> {
        if self.ir.is_crdt(ty) { Err(self.error("a library CRDT is used as plain data")) } else { Ok(()) }
    }

    fn check_alike(&self, branches: &[&Term]) -> Result<(), Error> {
        let are_alike = branches.windows(2).all(|pair| pair[0].ty == pair[1].ty);
        if are_alike { Ok(()) } else { Err(self.error("a condition chooses between library CRDTs")) }
    }

    fn conditional(&mut self, expr: &Expr, frame: &mut Frame) -> Result<Term, Error> {
        self.branches += 1;
        let term = self.lower(expr, frame);
        self.branches -= 1;
        term
    }

    pub(super) fn operands(
        &mut self,
        exprs: &[Expr],
        frame: &mut Frame,
        lets: &mut Lets,
    ) -> Result<Vec<Term>, Error> {
        exprs.iter().map(|expr| self.operand(expr, frame, lets)).collect()
    }

    /// A pure term for an expression. What is not pure in it goes into `lets`.
    fn operand(&mut self, expr: &Expr, frame: &mut Frame, lets: &mut Lets) -> Result<Term, Error> {
        let term = self.lower(expr, frame)?;
        let term = self.without_lets(term, lets);
        Ok(if self.ir.is_pure(&term) { term } else { self.name(term, "value", lets) })
    }

    /// A formula, or a term with effects, without the `let`s around it, which go into `lets`.
    fn without_lets(&self, mut term: Term, lets: &mut Lets) -> Term {
        while let Op::Let(var) = term.op
            && (term.is_formula() || !self.ir.is_pure(&term))
        {
            let body = term.args.swap_remove(1);
            lets.push((var, term.args.swap_remove(0)));
            term = body;
        }
        term
    }

    /// A variable that holds the term's present value.
    pub(super) fn name(&mut self, term: Term, name: &str, lets: &mut Lets) -> Term {
        let var = self.ir.temporary(name, term.ty.clone(), self.span);
        lets.push((var, term));
        self.ir.var(var)
    }

    /// What stands for a local that is given a value. A formula stands for itself, so that it is applied
    /// where it is used; it keeps copies of what it reads and the body may write.
    pub(super) fn bind(
        &mut self,
        function: core::FunctionId,
        local: usize,
        value: Term,
        lets: &mut Lets,
    ) -> Term {
        let value = self.without_lets(value, lets);
        if !value.is_formula() || !self.ir.is_pure(&value) || self.program[function].locals[local].mutated {
            let var = self.declare(function, local, value.ty.clone());
            lets.push((var, value));
            return self.ir.var(var);
        }
        let mut copies: Vec<(Var, Term)> = Vec::new();
        let mut read = Vec::new();
        value.walk(&mut |part| read.extend(part.as_var()));
        for var in read {
            if self.ir[var].is_mutated && copies.iter().all(|(copied, _)| *copied != var) {
                copies.push((var, self.name(self.ir.var(var), "before", lets)));
            }
        }
        self.ir.substitute(&value, copies)
    }

    /// Gives a local a new variable of its declared type.
    pub(super) fn bind_plain(&mut self, local: Local, frame: &mut Frame) -> Result<Var, Error> {
        let ty = self.ty(&self.program[frame.function][local].ty.substitute(&frame.type_args))?;
        self.check_plain(&ty)?;
        let var = self.declare(frame.function, local.0 as usize, ty);
        frame.locals[local.0 as usize] = Some(self.ir.var(var));
        Ok(var)
    }

    pub(super) fn local(&self, local: Local, frame: &Frame) -> Result<Term, Error> {
        let term = frame.locals[local.0 as usize].clone();
        term.ok_or_else(|| self.error("a variable is used where it has no value"))
    }

    /// A local or any other expression, followed by fields.
    fn path(&mut self, expr: &Expr, frame: &mut Frame, lets: &mut Lets) -> Result<Term, Error> {
        match &expr.kind {
            ExprKind::Local(local) => self.local(*local, frame),
            ExprKind::Field(record, index) => {
                let whole = self.path(record, frame, lets)?;
                self.part(whole, &record.ty.substitute(&frame.type_args), *index as usize)
            }
            _ => self.operand(expr, frame, lets),
        }
    }

    fn part(&mut self, whole: Term, ty: &Type, index: usize) -> Result<Term, Error> {
        match whole.ty {
            _ if is_ref(ty) => Ok(whole),
            Ty::Library(_) => self.library_field(whole, index),
            _ => Ok(self.ir.member(whole, index)),
        }
    }

    pub(super) fn place(&mut self, place: &Place, frame: &Frame) -> Result<Term, Error> {
        let mut term = self.local(place.root, frame)?;
        let mut ty = self.program[frame.function][place.root].ty.substitute(&frame.type_args);
        for index in place.fields.iter().map(|index| *index as usize) {
            term = self.part(term, &ty, index)?;
            ty = self.program.shape(&ty).parts().swap_remove(index);
        }
        Ok(term)
    }

    pub(super) fn assign(&mut self, place: &Place, value: Term, frame: &Frame) -> Result<Term, Error> {
        let place = self.place(place, frame)?;
        if place.root().is_none_or(|root| self.ir.is_crdt(&self.ir[root].ty)) {
            return Err(self.error("a library CRDT is written other than by its mutators"));
        }
        let value = self.ir.keep_as(&place.ty, value, self.span);
        Ok(if value == place { Term::unit() } else { Term::new(Op::Assign, [place, value], Ty::unit()) })
    }

    /// The steps that do something, and the last.
    pub(super) fn sequence(&mut self, mut steps: Vec<Term>) -> Term {
        let last = steps.pop().unwrap_or_else(Term::unit);
        steps.retain(|step| !self.ir.is_pure(step));
        let ty = last.ty.clone();
        if !last.is_unit() || steps.last().is_none_or(|step| !step.ty.is_unit()) {
            steps.push(last);
        }
        self.ir.make(Op::Sequence, steps, ty)
    }

    fn matching(&mut self, subject: Term, arms: &[Arm], frame: &mut Frame) -> Result<Term, Error> {
        let (mut patterns, mut args) = (Vec::new(), vec![subject]);
        for arm in arms {
            let mut bound = Vec::new();
            patterns.push(self.pattern(&arm.pattern, &args[0].ty.clone(), frame, &mut bound)?);
            let mut copies = Lets::new();
            for (local, var) in bound {
                let value = self.ir.widen(self.ir.var(var));
                let is_mutated = self.program[frame.function][local].mutated;
                let value = if is_mutated {
                    self.bind(frame.function, local.0 as usize, value, &mut copies)
                } else {
                    value
                };
                frame.locals[local.0 as usize] = Some(value);
            }
            let body = if arms.len() == 1 {
                self.lower(&arm.body, frame)?
            } else {
                self.conditional(&arm.body, frame)?
            };
            args.push(self.ir.let_all(copies, body));
        }
        self.check_alike(&args[1..].iter().collect::<Vec<_>>())?;
        let ty = args.get(1).map_or_else(Ty::unit, |arm| arm.ty.clone());
        Ok(Term::new(Op::Match(patterns), args, ty))
    }

    fn pattern(
        &mut self,
        pattern: &core::Pattern,
        ty: &Ty,
        frame: &Frame,
        bound: &mut Vec<(Local, Var)>,
    ) -> Result<Pattern, Error> {
        let mut all = |this: &mut Self, parts: &[core::Pattern], types: Option<Vec<Ty>>| {
            let types = types.filter(|types| types.len() == parts.len());
            let types =
                types.ok_or_else(|| this.error("a pattern cannot take apart a `ref` or a library CRDT"))?;
            parts
                .iter()
                .zip(&types)
                .map(|(part, ty)| this.pattern(part, ty, frame, bound))
                .collect::<Result<_, Error>>()
        };
        Ok(match pattern {
            core::Pattern::Wildcard => Pattern::Wildcard,
            core::Pattern::Bool(value) => Pattern::Bool(*value),
            core::Pattern::Struct(parts) => Pattern::Struct(all(self, parts, self.ir.parts(ty))?),
            core::Pattern::Construct(index, parts) => {
                let types = self.ir.constructors(ty).map(|mut types| types.swap_remove(*index as usize));
                Pattern::Construct(*index as usize, all(self, parts, types)?)
            }
            core::Pattern::Or(left, right) => Pattern::Or(
                self.pattern(left, ty, frame, bound)?.into(),
                self.pattern(right, ty, frame, bound)?.into(),
            ),
            core::Pattern::Bind(local, inner) => {
                let var = match bound.iter().find(|(known, _)| known == local) {
                    Some((_, var)) if self.ir[*var].ty == *ty => *var,
                    Some(_) => {
                        return Err(self.error("the sides of `|` keep a variable in different Rust types"));
                    }
                    None => {
                        let name = self.program[frame.function][*local].name.clone();
                        self.ir.temporary(&name, ty.clone(), self.span)
                    }
                };
                bound.push((*local, var));
                Pattern::Bind(var, self.pattern(inner, ty, frame, bound)?.into())
            }
        })
    }
}
