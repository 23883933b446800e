//! A value of a library map between `Map.edit` and `Map.put`.
//!
//! The spec edits a copy, and Rust the value itself. That is the same if the copy is always put back where it
//! came from, nothing else looks at the map meanwhile, and the copy is not used afterwards.

use abelian_spec::Error;
use abelian_spec::core::{Expr, ExprKind, FunctionId, Local};

use super::expressions::Lets;
use super::{Frame, Lowerer};
use crate::ir::{Op, Shipping, Term};

/// A value that is being edited.
pub(super) struct OpenEntry {
    /// What stands for the copy: the map at a variable that holds the key, and that no other entry has.
    entry: Term,
    key: Term,
    branches: usize,
}

impl Lowerer<'_> {
    pub(super) fn is_map_function(&self, id: FunctionId, name: &str) -> bool {
        let function = &self.program[id];
        self.shipping == Shipping::Effects && function.name == name && self.module_at(function.span) == "Map"
    }

    /// Whether a `let` binds a copy from `Map.edit` that is then written.
    pub(super) fn opens_entry(&self, local: Local, value: &Expr, frame: &Frame) -> bool {
        matches!(value.kind, ExprKind::Call { function, .. } if self.is_map_function(function, "edit"))
            && self.program[frame.function][local].mutated
    }

    pub(super) fn with_open_entry(
        &mut self,
        local: Local,
        value: &Expr,
        body: &Expr,
        frame: &mut Frame,
        lets: &mut Lets,
    ) -> Result<Term, Error> {
        let mut entry = self.lower(value, frame)?;
        if entry.op != Op::Get || self.ir.reads_mutated(&entry.args[1]) {
            return Err(self.error("the key of `Map.edit` may change before `Map.put`"));
        }
        let key = entry.args[1].clone();
        entry.args[1] = self.name(key.clone(), "key", lets);
        frame.locals[local.0 as usize] = Some(entry.clone());
        let depth = self.open_entries.len();
        self.open_entries.push(OpenEntry { entry, key, branches: self.branches });
        let body = self.lower(body, frame)?;
        if self.open_entries.len() > depth {
            return Err(self.error("a copy from `Map.edit` is written, and not put back"));
        }
        Ok(body)
    }

    /// `Map.put`, which has nothing left to do.
    pub(super) fn close_entry(&mut self, args: &[Expr], frame: &mut Frame) -> Result<Term, Error> {
        if let (Some(open), [key, copy, map]) = (self.open_entries.pop(), args)
            && let ExprKind::Local(copy) = copy.kind
            && open.branches == self.branches
            && self.local(copy, frame)? == open.entry
            && self.lower(key, frame)? == open.key
            && self.lower(map, frame)? == open.entry.args[0]
        {
            return Ok(Term::unit());
        }
        Err(self.error("`Map.put` does not always put back the last copy from `Map.edit`"))
    }

    /// Refuses a local, with any fields, if Rust would give it another value than the spec does.
    pub(super) fn check_not_open(&self, path: &Term) -> Result<(), Error> {
        let is_copy = path.op == Op::Get && self.ir.is_crdt(&path.ty);
        if is_copy && self.open_entries.iter().all(|open| open.entry != *path) {
            return Err(self.error("a copy from `Map.edit` is used after `Map.put`"));
        }
        if self.open_entries.iter().any(|open| leads_to(path, &open.entry.args[0])) {
            return Err(self.error("a map is used between `Map.edit` and `Map.put`"));
        }
        Ok(())
    }
}

/// Whether a place is another, or holds it.
fn leads_to(outer: &Term, inner: &Term) -> bool {
    outer == inner || (matches!(inner.op, Op::Field(_) | Op::Get) && leads_to(outer, &inner.args[0]))
}
