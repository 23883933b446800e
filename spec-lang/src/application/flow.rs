//! What in an operation's body depends on the state of the replica that applies it.

use std::collections::HashMap;
use std::mem::{Discriminant, discriminant};

use crate::core::{Body, Clause, Expr, ExprKind, FunctionId, Local, ModuleOrigin, Program};
use crate::{Error, Span};

/// What an operation's body does with the receiving state.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Flow {
    /// Where its effect first becomes more than library mutators on what the call carries.
    pub(super) receiver_use: Option<ReceiverUse>,
    pub(super) has_origin_values: bool,
}

/// A place at which an operation's effect comes to depend on the replica that applies it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum ReceiverUse {
    /// An `any`, or a call of a `val`, outside `[@origin]`.
    Choice(Span),
    /// A read of the state.
    Read(Span),
    /// A write to the state other than by a library mutator.
    Write(Span),
}

impl ReceiverUse {
    /// Where it is.
    pub fn span(self) -> Span {
        let (ReceiverUse::Choice(span) | ReceiverUse::Read(span) | ReceiverUse::Write(span)) = self;
        span
    }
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
    /// The receiving state, or a choice; with one place from which it comes.
    Receiver(ReceiverUse),
    /// It is the receiving state, or a part of it that can be written.
    State,
}

impl Source {
    /// What a value is computed from, if it is read from this at a place.
    fn read_at(self, span: Span) -> Source {
        if self == Source::State { Source::Receiver(ReceiverUse::Read(span)) } else { self }
    }

    fn cause(self) -> Option<ReceiverUse> {
        if let Source::Receiver(cause) = self { Some(cause) } else { None }
    }

    /// Without its place, on which nothing but a message depends.
    fn anywhere(self) -> Source {
        self.cause().map_or(self, |_| Source::Receiver(ReceiverUse::Read(Span::default())))
    }
}

/// Which replicas reach an expression.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
enum Context {
    Everywhere,
    Conditional(ReceiverUse),
    /// Within a clause, a quantifier or a `fun`, which is not run at any one point of the body.
    Logic,
}

impl Context {
    fn under(self, condition: Source) -> Context {
        condition.cause().map_or(self, |cause| self.max(Context::Conditional(cause)))
    }

    /// What it adds to the source of a value that is written in it, at a place.
    fn as_source(self, span: Span) -> Source {
        match self {
            Context::Everywhere => Source::Call,
            Context::Conditional(cause) => Source::Receiver(cause),
            Context::Logic => Source::State.read_at(span),
        }
    }
}

type Entry = (FunctionId, Vec<Source>, Discriminant<Context>);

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

/// Whether an expression is the receiving state, or a field within it.
fn reads_state(expr: &Expr, frame: &Frame) -> bool {
    expr.as_place().is_some_and(|place| frame.locals[place.root.0 as usize] == Source::State)
}

impl Analysis<'_> {
    fn enter(
        &mut self,
        id: FunctionId,
        args: Vec<Source>,
        context: Context,
    ) -> Result<(Source, Vec<Source>), Error> {
        let entry = (id, args.iter().map(|source| source.anywhere()).collect(), discriminant(&context));
        if let Some(known) = self.seen.get(&entry) {
            return Ok(known.clone());
        }
        let function = &self.program[id];
        let inputs = args.iter().copied().max().unwrap_or(Source::Call).read_at(function.span);
        let in_library = self.program[function.module].origin == ModuleOrigin::Library;
        let mut frame = Frame { locals: args, in_library };
        frame.locals.resize(function.locals.len(), Source::Call);
        self.clauses(function.requires.iter().chain(&function.ensures), &mut frame)?;
        let result = match &function.body {
            Body::Defined(body) => self.visit(body, &mut frame, context)?,
            Body::Abstract => inputs,
            Body::Contract(writes) => {
                let chosen = Source::Receiver(ReceiverUse::Choice(function.span));
                writes
                    .iter()
                    .for_each(|write| self.write(write.place.root, chosen, function.span, &mut frame));
                chosen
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

    fn write(&mut self, root: Local, source: Source, span: Span, frame: &mut Frame) {
        let local = &mut frame.locals[root.0 as usize];
        if *local == Source::State && !frame.in_library {
            self.flow.receiver_use.get_or_insert(ReceiverUse::Write(span));
        }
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

    /// A read within a quantifier or a `fun` is blamed on the nearest expression that `[@origin]` can mark.
    fn visit(&mut self, expr: &Expr, frame: &mut Frame, context: Context) -> Result<Source, Error> {
        let source = self.visit_form(expr, frame, context)?;
        let Source::Receiver(ReceiverUse::Read(read)) = source else { return Ok(source) };
        let hides_it =
            |part: &Expr| part.span.file == read.file && part.span.range().contains(&read.range().start);
        let is_hidden = match &expr.kind {
            ExprKind::Quantified(..) => hides_it(expr),
            ExprKind::Builtin(_, args) | ExprKind::Call { args, .. } => {
                args.iter().any(|arg| matches!(arg.kind, ExprKind::Lambda(..)) && hides_it(arg))
            }
            _ => false,
        };
        Ok(if is_hidden { Source::State.read_at(expr.span) } else { source })
    }

    fn visit_form(&mut self, expr: &Expr, frame: &mut Frame, context: Context) -> Result<Source, Error> {
        if let Some(entry) = self.program.entry_update(expr)
            && let ExprKind::Call { function, .. } = entry.write_back.kind
            && self.program[self.program[function].module].origin == ModuleOrigin::Library
            && reads_state(entry.map, frame)
        {
            // The value under a key is a part of the state, like a field.
            let key = self.visit(entry.key, frame, context)?;
            self.flow.receiver_use = self.flow.receiver_use.or(key.cause());
            frame.locals[entry.value.0 as usize] = Source::State;
            return self.visit(entry.update, frame, context);
        }
        Ok(match &expr.kind {
            ExprKind::Local(local) => frame.locals[local.0 as usize].read_at(expr.span),
            ExprKind::Field(..) if reads_state(expr, frame) => Source::State.read_at(expr.span),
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
                self.write(place.root, value.max(context.as_source(expr.span)), expr.span, frame);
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
            ExprKind::Any(_, clauses) => {
                self.clauses(clauses, frame).map(|()| Source::Receiver(ReceiverUse::Choice(expr.span)))?
            }
            _ => self.visit_all(expr.children(), frame, context)?,
        })
    }

    /// Follows a loop's body until a round learns nothing more from what an earlier one wrote.
    fn rounds(&mut self, body: &Expr, frame: &mut Frame, context: Context) -> Result<(), Error> {
        for _ in 0..=frame.locals.len() {
            let before: Vec<_> = frame.locals.iter().map(|source| source.anywhere()).collect();
            self.visit(body, frame, context)?;
            if frame.locals.iter().map(|source| source.anywhere()).eq(before) {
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
        let is_update = function.params().iter().any(|param| param.mutated);
        let mut sources = Vec::new();
        let mut written = Vec::new();
        for (position, (param, arg)) in function.params().iter().zip(args).enumerate() {
            match arg.as_place().filter(|_| param.mutated) {
                Some(place) => {
                    sources.push(frame.locals[place.root.0 as usize]);
                    written.push((position, place.root));
                }
                // The whole call is the read, unless it is an update.
                None if reads_state(arg, frame) && !is_update => {
                    sources.push(Source::State.read_at(call.span))
                }
                None => sources.push(self.visit(arg, frame, context)?),
            }
        }
        let is_library = self.program[function.module].origin == ModuleOrigin::Library;
        if is_library && !frame.in_library && sources.contains(&Source::State) {
            let cause = [context.as_source(call.span)].iter().chain(&sources).find_map(|each| each.cause());
            self.flow.receiver_use = self.flow.receiver_use.or(cause);
        }
        let is_built_in = is_library || self.program[function.module].origin == ModuleOrigin::Standard;
        let (result, after) = self.enter(id, sources, context).map_err(|error| match context {
            // The cure is in the user's text, not in the library's.
            Context::Conditional(_) | Context::Logic if is_built_in => {
                self.misplaced(call, &format!("`{}` computes an origin value, which", function.name), context)
            }
            _ => error,
        })?;
        // A cause that lies in a module that the user did not write is blamed on the call.
        let in_users_text =
            |source: Source| match source.cause().and_then(|cause| self.program.origin_of(cause.span())) {
                Some(ModuleOrigin::Library | ModuleOrigin::Standard) => Source::State.read_at(call.span),
                _ => source,
            };
        for (position, root) in written {
            let local = &mut frame.locals[root.0 as usize];
            *local = in_users_text(after[position]).max(*local);
        }
        Ok(in_users_text(result))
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
                 `if [@origin] (condition) then` or `for x in [@origin] (set)`, or compute the value before the condition",
            )
        };
        self.program.sources.error(expr.span, format!("{subject} cannot stand {place}")).with_help(cure)
    }
}
