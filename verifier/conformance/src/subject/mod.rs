//! An adapter fitted to its spec: every name resolved, and every argument known to cross over.

mod content;
mod initial;
mod oracle;
mod pools;
mod read;
mod signature;
mod walk;

use std::cell::{Cell, RefCell};

use abelian_spec::core::{Body, Builtin, Expr, ExprKind, ModuleOrigin, Program};
use abelian_spec::{Operation, Value};

use crate::hooks::{Hooks, OperationHook};
use crate::{Coverage, Error, Spec};
use initial::initial_state;
use oracle::Memo;
pub(crate) use oracle::Query;
use pools::Pools;
pub(crate) use pools::combinations;
pub(crate) use read::Read;
pub(crate) use signature::Signature;
pub(crate) use walk::{map_leaves, values_within};

pub(crate) struct Subject<'a> {
    pub(crate) spec: &'a Spec,
    pub(crate) hooks: &'a Hooks,
    pub(crate) operations: Vec<AdaptedOperation<'a>>,
    pub(crate) reads: Vec<Read<'a>>,
    pub(crate) initial: Value,
    /// Whether any call has changed what the spec gives for any read.
    pub(crate) has_changed_a_read: Cell<bool>,
    /// The calls of the library's functions, if an implementation does not show the tags that they draw.
    pub(crate) calls_with_hidden_tags: Vec<&'a Expr>,
    /// Those of them that edit a text, a list or a tree, whose places the implementation names.
    pub(crate) calls_that_make_places: Vec<&'a Expr>,
    /// Whether some operation has an `any` or a `val`.
    pub(crate) has_choices: bool,
    /// The greatest number that the spec mentions, up to a limit.
    pub(crate) greatest_literal: usize,
    memo: RefCell<Memo>,
}

pub(crate) struct AdaptedOperation<'a> {
    pub(crate) operation: &'a Operation,
    /// The operation's place in the spec.
    pub(crate) index: usize,
    pub(crate) hook: &'a OperationHook,
    pub(crate) signature: Signature<'a>,
    pub(crate) reads_clock: bool,
    /// The text of each `requires`, if the implementation checks them.
    pub(crate) guards: Vec<String>,
}

impl<'a> Subject<'a> {
    pub(crate) fn new(spec: &'a Spec, hooks: &'a Hooks) -> Result<Subject<'a>, Error> {
        spec.check_axioms()?;
        check_operation_names(spec, hooks)?;
        check_abilities(hooks)?;
        let mut pools = Pools::new(spec, hooks);
        let operations = (hooks.operations.iter())
            .map(|hook| AdaptedOperation::new(spec, hook, &mut pools))
            .collect::<Result<Vec<_>, _>>()?;
        pools.prepare_for_reads(operations.iter().map(|operation| &operation.signature));
        let reads =
            hooks.reads.iter().map(|hook| Read::new(spec, hook, &mut pools)).collect::<Result<_, _>>()?;
        pools.check_all_used()?;
        let initial = initial_state(spec, hooks)?;
        let (has_changed_a_read, memo) = Default::default();
        let program = spec.program();
        let exprs = walk::reachable(program, spec.operations().iter().map(|operation| operation.function));
        let callee = |expr: &Expr| match expr.kind {
            ExprKind::Call { function, .. } => Some(&program[function]),
            _ => None,
        };
        let hides_tags = hooks.generated.as_ref().is_some_and(|generated| generated.ships_effects);
        let is_of_library =
            |expr: &&Expr| callee(expr).is_some_and(|it| program[it.module].origin == ModuleOrigin::Library);
        let calls_with_hidden_tags: Vec<_> =
            exprs.iter().copied().filter(|_| hides_tags).filter(is_of_library).collect();
        let makes_places = |expr: &&Expr| {
            let file = callee(expr).map(|it| program.sources.locate(it.span).file);
            file.is_some_and(|file| ["crdts.Text", "crdts.List", "crdts.Tree"].contains(&file.as_str()))
        };
        let mut functions = exprs
            .iter()
            .filter_map(|expr| callee(expr))
            .chain(spec.operations().iter().map(|it| &program[it.function]));
        let has_choices = functions.any(|function| matches!(function.body, Body::Contract(_)))
            || exprs.iter().any(|expr| matches!(expr.kind, ExprKind::Any(..)));
        let literals = exprs.iter().filter_map(|expr| match &expr.kind {
            ExprKind::Int(number) => u8::try_from(number).ok(),
            _ => None,
        });
        Ok(Subject {
            spec,
            hooks,
            operations,
            reads,
            initial,
            has_changed_a_read,
            calls_that_make_places: calls_with_hidden_tags.iter().copied().filter(makes_places).collect(),
            calls_with_hidden_tags,
            has_choices,
            greatest_literal: literals.max().map_or(0, usize::from),
            memo,
        })
    }

    pub(crate) fn program(&self) -> &'a Program {
        self.spec.program()
    }

    pub(crate) fn empty_coverage(&self) -> Coverage {
        Coverage::new(self.operations.iter().map(|each| (each.hook.name.clone(), each.guards.clone())))
    }

    /// Refuses a run that passed only because some part of it was never put to the test.
    pub(crate) fn check_exercised(&self, coverage: &Coverage) -> Result<(), Error> {
        // Nobody chose a generated module's values or reads: it is compared whole, and so are its refusals.
        if self.hooks.generated.is_some() {
            return Ok(());
        }
        let idle_read = self.reads.iter().find(|read| !read.has_run.get());
        if let Some(name) = coverage.never_ran().or(idle_read.map(|read| read.hook.name.as_str())) {
            return Err(Error::NeverRan { name: name.to_owned() });
        }
        if self.has_changed_a_read.get() {
            return Ok(());
        }
        Err(Error::Misfit(
            "no call changed what any read gives, so operations that do nothing would pass; \
             add a read of what they write"
                .to_owned(),
        ))
    }
}

impl<'a> AdaptedOperation<'a> {
    fn new(spec: &'a Spec, hook: &'a OperationHook, pools: &mut Pools<'a>) -> Result<Self, Error> {
        let index = find_operation(spec, &hook.name)?;
        let operation = &spec.operations()[index];
        let params = operation.params.iter().map(|param| (param.name.clone(), param.ty.clone())).collect();
        let signature = Signature::new(spec.program(), &hook.name, params, &hook.accepts, pools)?;
        let reads_clock = walk::reachable(spec.program(), [operation.function])
            .iter()
            .any(|expr| matches!(expr.kind, ExprKind::Builtin(Builtin::Clock, _)));
        let clauses = spec.program()[operation.function].requires.iter().filter(|_| hook.can_refuse);
        let text = |span| {
            spec.program()
                .sources
                .text(span)
                .trim()
                .trim_start_matches("[@origin]")
                .split_whitespace()
                .collect::<Vec<_>>()
                .join(" ")
        };
        let guards = clauses.map(|clause| clause.name.clone().unwrap_or_else(|| text(clause.span))).collect();
        Ok(AdaptedOperation { operation, index, hook, signature, reads_clock, guards })
    }
}

fn find_operation(spec: &Spec, name: &str) -> Result<usize, Error> {
    spec.operations().iter().position(|operation| operation.name == name).ok_or_else(|| {
        let known = listed(spec.operations().iter().map(|operation| operation.name.as_str()));
        Error::Misfit(format!("{} has no operation `{name}`; it has {known}", spec.name()))
    })
}

fn check_operation_names(spec: &Spec, hooks: &Hooks) -> Result<(), Error> {
    let named: Vec<_> = hooks.operations.iter().map(|hook| &hook.name).chain(&hooks.left_out).collect();
    for name in &named {
        find_operation(spec, name)?;
    }
    for Operation { name, function, state_param, .. } in spec.operations() {
        let writes = spec.program()[*function].params()[*state_param].mutated;
        let fault = match named.iter().filter(|each| **each == name).count() {
            1 => continue,
            0 if !writes => continue,
            0 => format!("is not adapted; adapt it, or leave it out with `.without(\"{name}\")`"),
            _ => "is named twice".to_owned(),
        };
        return Err(Error::Misfit(format!("the operation `{name}` {fault}")));
    }
    Ok(())
}

/// Refuses an adapter whose check could not fail.
fn check_abilities(hooks: &Hooks) -> Result<(), Error> {
    let fault = if hooks.operations.is_empty() {
        "it has no operation; add one with `operation`"
    } else if hooks.reads.is_empty() {
        "it has no read, so nothing would be compared; add one with `read`"
    } else if hooks.receive.is_none() && hooks.snapshot.is_none() && hooks.sync.is_none() {
        "its replicas never hear from each other; add `receives`, `merges` or both"
    } else {
        return Ok(());
    };
    Err(Error::Misfit(fault.to_owned()))
}

/// Names for a message.
fn listed<'n>(names: impl IntoIterator<Item = &'n str>) -> String {
    let names: Vec<_> = names.into_iter().map(|name| format!("`{name}`")).collect();
    if names.is_empty() { "none".to_owned() } else { names.join(", ") }
}
