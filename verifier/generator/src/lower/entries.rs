//! The values of a library map.
//!
//! The spec edits a copy, and Rust the value itself. That is the same if the copy is always put back where it
//! came from, nothing else looks at the map meanwhile, and the copy is not used afterwards. The language sees to
//! that for `update m[k]`. For `Map.edit` and `Map.put` it is checked here.

use abelian_spec::core::{EntryUpdate, Expr, ExprKind, FunctionId, Local, Type};
use abelian_spec::{Error, Interpreter, Value};

use super::expressions::Lets;
use super::types::is_made_of_crdts;
use super::{Frame, Lowerer};
use crate::ir::{Op, Reading, Shipping, Term, Ty, View};

/// A value that is being edited.
pub(super) struct OpenEntry {
    /// What stands for the copy: the map at a variable that holds the key, and that no other entry has.
    entry: Term,
    key: Term,
    branches: usize,
}

impl Lowerer<'_> {
    /// Whether it is a map whose values are CRDTs in the spec too, and not the entries of a store.
    pub(super) fn is_map_of_crdts(&self, ty: &Ty) -> bool {
        matches!(ty, Ty::Library(id) if self.ir.libraries[*id].module == Some("parts.Map"))
    }

    /// The type of such a map's values.
    pub(super) fn map_value(&mut self, ty: &Type) -> Result<Ty, Error> {
        if !is_made_of_crdts(self.program, ty) {
            return Err(self.error("a map's value holds a tuple of CRDTs, where Rust has only structs"));
        }
        self.crdt(ty)
    }

    /// For such a map, the type of its values and what the spec reads under a key that nobody has written.
    pub(super) fn start_of_values(&self, map: &Ty) -> Result<Option<(Ty, Value)>, Error> {
        let (Ty::Library(id), true) = (map, self.is_map_of_crdts(map)) else { return Ok(None) };
        let (program, in_spec) = (self.program, &self.ir.libraries[*id].in_spec);
        let types = [in_spec.arguments()[0].clone(), in_spec.clone()];
        let is_its_get = |id: &FunctionId| {
            program[*id].name == "get" && program[*id].params().iter().map(|param| &param.ty).eq(&types)
        };
        let get = (0..program.functions.len() as u32).map(FunctionId).find(is_its_get);
        let args = types.each_ref().map(|ty| Value::empty(program, ty));
        let start = get.and_then(|get| Interpreter::new(program).call(get, &[], &args).ok());
        let start = start.ok_or_else(|| self.error("the initial value under a map's key is not known"))?;
        Ok(Some((self.ir.entry(map).1, start)))
    }

    pub(super) fn update_entry(&mut self, update: &EntryUpdate, frame: &mut Frame) -> Result<Term, Error> {
        let entry = self.lower(update.read, frame)?;
        if entry.op != Op::Get {
            return Err(self.error("a copy of a library CRDT is written"));
        }
        frame.locals[update.value.0 as usize] = Some(entry.clone());
        self.open_entries.push(OpenEntry { key: entry.args[1].clone(), entry, branches: self.branches });
        let updated = self.lower(update.update, frame);
        self.open_entries.pop();
        updated
    }

    /// `is_written`, or with a value `holds`, of a last-writer-wins register.
    pub(super) fn register_writes(&mut self, register: Term, value: Option<Term>) -> Option<Term> {
        let Ty::Library(id) = register.ty else { return None };
        let (module, held) =
            (self.ir.libraries[id].module?, self.ir.libraries[id].arguments.first()?.clone());
        let winner =
            Term::new(Op::Read(Reading::Winner), [register.clone()], Ty::Option(held.clone().into()));
        Some(match value {
            None => self.ir.test(Op::Is(1), [winner]),
            // Outside a map the spec keeps only the write that wins.
            Some(value) if module == "LwwRegister" => self.ir.test(Op::Equal, [winner, Term::some(value)]),
            Some(value) => {
                let writes = Term::new(Op::Read(Reading::Values), [register], Ty::set(held));
                self.ir.test(Op::Mem, [writes, value])
            }
        })
    }

    /// For each CRDT within the values of a map, what it reads under each key. Its path has `[]` for the key.
    pub(super) fn views_by_key(&mut self, path: &str, map: Term) -> Vec<View> {
        let key_type = self.ir.entry(&map.ty).0;
        let key = self.ir.temporary("key", key_type.clone(), self.span);
        let (keys, entry) = (self.ir.keys(map.clone()), self.ir.get(map, self.ir.var(key)));
        let by_key = |inner: View| {
            let fields = inner.path.split('[').nth(1).unwrap_or_default().split('.').skip(1);
            let mut reads = vec!["parts.Map.keys".to_owned(), "parts.Map.get".to_owned()];
            reads.extend(fields.map(|field| format!(".{field}")).chain(inner.reads));
            let ty = Ty::Fmap(key_type.clone().into(), inner.value.ty.clone().into());
            let value = Term::new(Op::Make(key), [keys.clone(), inner.value], ty);
            View { path: format!("{path}{}", inner.path), reads, value }
        };
        self.views("[]", entry).into_iter().map(by_key).collect()
    }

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
