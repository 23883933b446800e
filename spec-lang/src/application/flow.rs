//! What in an operation's body depends on the state of the replica that applies it.

use std::collections::HashMap;

use crate::Error;
use crate::core::{Body, Clause, Expr, ExprKind, FunctionId, Local, ModuleOrigin, Program};

/// What an operation's body does with the receiving state.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flow {
    /// Its effect is more than library mutators on what the call carries.
    pub(super) needs_receiver: bool,
    pub(super) has_origin_values: bool,
}

/// Fails if replicas could disagree on whether an `[@origin]` is reached.
pub(super) fn analyse(program: &Program, id: FunctionId, state_param: usize) -> Result<Flow, Error> {
    let mut args = vec![Source::Call; program[id].arity];
    args[state_param] = Source::State;
    let mut analysis = Analysis { program, flow: Flow::default(), seen: HashMap::new() };
    analysis.enter(id, args, Context::Everywhere)?;
    Ok(analysis.flow)
}

/// What a value is computed from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Source {
    /// Arguments and origin values alone: it is the same on every replica.
    Call,
    /// The receiving state, or a choice.
    Receiver,
    /// It is the receiving state, or a part of it that can be written.
    State,
}

/// Which replicas reach an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Context {
    Everywhere,
    Conditional,
    /// Within a clause, a quantifier or a `fun`, which is not run at any one point of the body.
    Logic,
}

impl Context {
    fn under(self, condition: Source) -> Context {
        if condition == Source::Call { self } else { self.max(Context::Conditional) }
    }
}

type Entry = (FunctionId, Vec<Source>, Context);

struct Analysis<'a> {
    program: &'a Program,
    flow: Flow,
    /// The result and the final parameters of each activation seen, so that helpers cost once.
    seen: HashMap<Entry, (Source, Vec<Source>)>,
}

struct Frame {
    locals: Vec<Source>,
    in_library: bool,
}

impl Analysis<'_> {
    fn enter(
        &mut self,
        id: FunctionId,
        args: Vec<Source>,
        context: Context,
    ) -> Result<(Source, Vec<Source>), Error> {
        let entry = (id, args.clone(), context);
        if let Some(known) = self.seen.get(&entry) {
            return Ok(known.clone());
        }
        let function = &self.program[id];
        let inputs = args.iter().copied().max().unwrap_or(Source::Call).min(Source::Receiver);
        let in_library = self.program[function.module].origin == ModuleOrigin::Library;
        let mut frame = Frame { locals: args, in_library };
        frame.locals.resize(function.locals.len(), Source::Call);
        self.clauses(function.requires.iter().chain(&function.ensures), &mut frame)?;
        let result = match &function.body {
            Body::Defined(body) => self.visit(body, &mut frame, context)?,
            Body::Abstract => inputs,
            Body::Contract(writes) => {
                for write in writes {
                    self.write(write.place.root, Source::Receiver, &mut frame);
                }
                Source::Receiver
            }
        };
        frame.locals.truncate(function.arity);
        self.seen.insert(entry, (result, frame.locals.clone()));
        Ok((result, frame.locals))
    }

    fn clauses<'c>(
        &mut self,
        clauses: impl IntoIterator<Item = &'c Clause>,
        frame: &mut Frame,
    ) -> Result<(), Error> {
        self.visit_all(clauses.into_iter().map(|clause| &clause.formula), frame, Context::Logic).map(|_| ())
    }

    fn write(&mut self, root: Local, source: Source, frame: &mut Frame) {
        let local = &mut frame.locals[root.0 as usize];
        self.flow.needs_receiver |= *local == Source::State && !frame.in_library;
        *local = source.max(*local);
    }

    fn visit_all<'e>(
        &mut self,
        exprs: impl IntoIterator<Item = &'e Expr>,
        frame: &mut Frame,
        context: Context,
    ) -> Result<Source, Error> {
        exprs.into_iter().try_fold(Source::Call, |most, expr| Ok(most.max(self.visit(expr, frame, context)?)))
    }

    fn visit(&mut self, expr: &Expr, frame: &mut Frame, context: Context) -> Result<Source, Error> {
        Ok(match &expr.kind {
            ExprKind::Local(local) => frame.locals[local.0 as usize].min(Source::Receiver),
            ExprKind::Call { function, args, .. } => self.call(expr, *function, args, frame, context)?,
            ExprKind::And(condition, _) | ExprKind::Or(condition, _) | ExprKind::If(condition, ..) => {
                let condition = self.visit(condition, frame, context)?;
                let branches = expr.children().into_iter().skip(1);
                condition.max(self.visit_all(branches, frame, context.under(condition))?)
            }
            ExprKind::Match(subject, arms) => {
                let subject = self.visit(subject, frame, context)?;
                expr.binders().into_iter().for_each(|local| frame.locals[local.0 as usize] = subject);
                let choice = if arms.len() > 1 { subject } else { Source::Call };
                choice.max(self.visit_all(arms.iter().map(|arm| &arm.body), frame, context.under(choice))?)
            }
            ExprKind::Let(local, value, body) => {
                frame.locals[local.0 as usize] = self.visit(value, frame, context)?;
                self.visit(body, frame, context)?
            }
            ExprKind::Sequence(steps) => {
                steps.iter().try_fold(Source::Call, |_, step| self.visit(step, frame, context))?
            }
            ExprKind::Assign(place, value) => {
                let value = self.visit(value, frame, context)?;
                let reached = if context == Context::Everywhere { Source::Call } else { Source::Receiver };
                self.write(place.root, value.max(reached), frame);
                Source::Call
            }
            ExprKind::For { variable, set, body, .. } => {
                let set = self.visit(set, frame, context)?;
                frame.locals[variable.0 as usize] = set;
                self.rounds(body, frame, context.under(set)).map(|()| Source::Call)?
            }
            ExprKind::Origin(_) if context == Context::Everywhere => {
                self.flow.has_origin_values = true;
                Source::Call
            }
            ExprKind::Origin(_) => return Err(self.misplaced(expr, "an `[@origin]` value", context)),
            ExprKind::Lambda(..) | ExprKind::Quantified(..) => {
                self.visit_all(expr.children(), frame, Context::Logic)?
            }
            ExprKind::Assert(clause) => self.clauses([&**clause], frame).map(|()| Source::Call)?,
            ExprKind::Any(_, clauses) => self.clauses(clauses, frame).map(|()| Source::Receiver)?,
            _ => self.visit_all(expr.children(), frame, context)?,
        })
    }

    /// Follows a loop's body until a round learns nothing more from what an earlier one wrote.
    fn rounds(&mut self, body: &Expr, frame: &mut Frame, context: Context) -> Result<(), Error> {
        for _ in 0..=frame.locals.len() {
            let before = frame.locals.clone();
            self.visit(body, frame, context)?;
            if frame.locals == before {
                break;
            }
        }
        Ok(())
    }

    fn call(
        &mut self,
        call: &Expr,
        id: FunctionId,
        args: &[Expr],
        frame: &mut Frame,
        context: Context,
    ) -> Result<Source, Error> {
        let function = &self.program[id];
        let mut sources = Vec::new();
        let mut written = Vec::new();
        for (position, (param, arg)) in function.params().iter().zip(args).enumerate() {
            match arg.as_place().filter(|_| param.mutated) {
                Some(place) => {
                    sources.push(frame.locals[place.root.0 as usize]);
                    written.push((position, place.root));
                }
                None => sources.push(self.visit(arg, frame, context)?),
            }
        }
        let is_library = self.program[function.module].origin == ModuleOrigin::Library;
        if is_library && !frame.in_library && sources.contains(&Source::State) {
            self.flow.needs_receiver |= context != Context::Everywhere || sources.contains(&Source::Receiver);
        }
        let is_built_in = is_library || self.program[function.module].origin == ModuleOrigin::Standard;
        let (result, after) = self.enter(id, sources, context).map_err(|error| match context {
            // The cure is in the user's text, not in the library's.
            Context::Conditional | Context::Logic if is_built_in => {
                self.misplaced(call, &format!("`{}` computes an origin value, which", function.name), context)
            }
            _ => error,
        })?;
        for (position, root) in written {
            let local = &mut frame.locals[root.0 as usize];
            *local = after[position].max(*local);
        }
        Ok(result)
    }

    fn misplaced(&self, expr: &Expr, subject: &str, context: Context) -> Error {
        let (place, cure) = if context == Context::Logic {
            (
                "inside a clause, a quantifier or a `fun`",
                "bind it first with `let x = [@origin] … in`; to check a whole `requires` at the origin, \
                 put `[@origin]` first in its braces",
            )
        } else {
            (
                "under a condition or loop that depends on the receiving state",
                "the issuing replica may not have reached it; decide there, as in \
                 `if [@origin] (condition) then`, or compute the value before the condition",
            )
        };
        self.program.sources.error(expr.span, format!("{subject} cannot stand {place}")).with_help(cure)
    }
}
