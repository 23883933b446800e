//! CRDTs as the values of a map.
//!
//! Removing a key resets its value, and a counter that is one integer cannot be reset. So within a map's value a CRDT
//! stands for another *form* of it: a type whose `[@view]` it is, and which has the [fieldwise](super::fieldwise)
//! functions that a map needs. Where a function of the CRDT's module is applied to that form, the form's function of
//! the same name stands in. `abelian prove` shows that the two do the same.
//!
//! The map has a second form too. An alias marked `[@of_crdts:MODULE]` means the type of that library module when its
//! last argument is made of CRDTs, and the modules that it imports have the other forms.

use std::cell::{Cell, RefCell};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::Checker;
use super::body::Body;
use super::scope::{Namespace, Scope, Symbol};
use crate::core::{self, Builtin, ExprKind, Function, FunctionId, ModuleId, ModuleOrigin, Type, TypeId};
use crate::source::{Fallible, Fault};
use crate::syntax::ast;
use crate::{Error, Span, limits};

const ONLY_ONE_IN_A_MAP: &str = "only one of the two is within a map's value, where a CRDT keeps more so that it \
    can be reset. Update a value where it is, as in `update s.map[key].field`, and pass on what it reads";

pub(super) const UPDATED_IN_PLACE: &str = "a map of CRDTs is updated through its keys, with no `edit`, `put` or \
    `update`: pass `s.map[key]`, or a field of it, to a function of its CRDT. A function or an alias over \
    `Map.t 'k 'v` does not take such a map: write out the type of its values";

/// What an earlier attempt at loading a spec found out, and its declarations need to know from the start.
#[derive(Clone, Default, PartialEq, Eq)]
pub(crate) struct Foresight {
    map_module: Option<String>,
    /// The records within the values of maps, each by its file and where its name starts.
    records: BTreeSet<(String, u32)>,
}

impl Foresight {
    /// The library module for maps of CRDTs, if the spec has such a map.
    pub(crate) fn map_module(&self) -> Option<&str> {
        self.map_module.as_deref()
    }
}

#[derive(Default)]
pub(super) struct Forms {
    known: Foresight,
    learned: RefCell<Foresight>,
    /// Where the first map of CRDTs is written.
    first_map: Cell<Option<Span>>,
    /// The type of those maps, and the function that reads the value under a key.
    pub(super) map: Option<(TypeId, FunctionId)>,
    namespace: Option<Arc<Namespace>>,
    /// What the type of such a map's values must have, unless it is a record of types that do.
    needed: Vec<FunctionId>,
    /// The form of each type, module and user's function that has one.
    types: HashMap<TypeId, TypeId>,
    modules: HashMap<ModuleId, ModuleId>,
    functions: HashMap<FunctionId, FunctionId>,
}

impl Forms {
    pub(super) fn new(known: Foresight) -> Forms {
        Forms { learned: known.clone().into(), known, ..Forms::default() }
    }

    /// The user's function of which another is the form.
    pub(super) fn original_of(&self, form: FunctionId) -> Option<FunctionId> {
        self.functions.iter().find_map(|(original, each)| (*each == form).then_some(*original))
    }
}

impl Checker {
    pub(crate) fn learned(&self) -> Foresight {
        self.forms.learned.borrow().clone()
    }

    /// Finds the forms, once the module for maps of CRDTs has been added and nothing else has.
    pub(crate) fn link_forms(&mut self, module: Arc<Namespace>) {
        self.forms.namespace = Some(module);
        let program = &self.program;
        for id in program.function_ids() {
            let function = &program[id];
            match function.params().iter().map(|param| &param.ty).collect::<Vec<_>>()[..] {
                [Type::Named(form, _), Type::Named(viewed, _)] if function.has_attribute("view") => {
                    self.forms.types.insert(*viewed, *form);
                    self.forms.modules.insert(program[*viewed].module, function.module);
                }
                [_, Type::Named(map, _)] if function.writes_back_with().is_some() => {
                    self.forms.map.get_or_insert((*map, id));
                }
                [_, ..] if function.is_fieldwise() => self.forms.needed.push(id),
                _ => {}
            }
        }
    }

    /// The `MODULE` of an alias's `[@of_crdts:MODULE]`, which is then the form of the present module.
    pub(super) fn note_map_alias(&mut self, attributes: &[String], scope: &mut Scope) -> Option<String> {
        let name = attributes.iter().find_map(|attribute| attribute.strip_prefix("of_crdts:"))?;
        if let (Some((map, _)), Some(namespace)) = (self.forms.map, &self.forms.namespace) {
            // A strongest postcondition speaks of the forms, and so needs names for them.
            scope.add_module("OfCrdts", namespace, false);
            self.forms.modules.insert(self.module(), self.program[map].module);
        }
        Some(name.to_owned())
    }

    /// What such an alias means at some arguments, unless that is what it is declared as.
    pub(super) fn map_of_crdts(&self, module: &str, given: &[Type], span: Span) -> Fallible<Option<Type>> {
        let [key, value] = given else { return Ok(None) };
        if !self.holds_crdt(value) {
            return Ok(None);
        }
        self.forms.first_map.set(self.forms.first_map.get().or(Some(span)));
        self.forms.learned.borrow_mut().map_module.get_or_insert_with(|| module.to_owned());
        self.note_records(value);
        let Some((map, _)) = self.forms.map else { return Ok(None) };
        Ok(Some(Type::Named(map, [key.clone(), self.within_map(value, span)?].into())))
    }

    /// Whether a type is a CRDT of the library: one of its types that can be written to.
    pub(super) fn is_crdt(&self, ty: &Type) -> bool {
        let Type::Named(id, _) = ty else { return false };
        let has_mutable_field = self.program.fields(*id).iter().any(|field| field.mutable);
        self.program[self.program[*id].module].origin == ModuleOrigin::Library
            && (has_mutable_field || self.program[*id].name == "t")
    }

    /// The types of the fields of a record or a tuple.
    fn parts(&self, ty: &Type) -> Option<Vec<Type>> {
        if let core::Shape::Struct(parts) = self.program.shape(ty) { Some(parts) } else { None }
    }

    pub(super) fn holds_crdt(&self, ty: &Type) -> bool {
        self.is_crdt(ty) || self.parts(ty).into_iter().flatten().any(|part| self.holds_crdt(&part))
    }

    fn name_at(&self, span: Span) -> (String, u32) {
        (self.program.sources.locate(span).file.to_string(), span.start)
    }

    fn note_records(&self, value: &Type) {
        if self.is_crdt(value) || !self.holds_crdt(value) {
            return;
        }
        if let Type::Named(id, _) = value {
            self.forms.learned.borrow_mut().records.insert(self.name_at(self.program[*id].span));
        }
        self.parts(value).into_iter().flatten().for_each(|part| self.note_records(&part));
    }

    /// Whether the record that is declared with this name is within a map's value.
    pub(super) fn is_map_value(&self, name: Span) -> bool {
        !self.forms.known.records.is_empty() && self.forms.known.records.contains(&self.name_at(name))
    }

    /// The form of a CRDT that has one; any other type stays as it is.
    pub(super) fn form_of(&self, ty: &Type) -> Type {
        match ty {
            Type::Named(id, arguments) => {
                Type::Named(*self.forms.types.get(id).unwrap_or(id), arguments.clone())
            }
            _ => ty.clone(),
        }
    }

    /// What a type stands for within a map's value. A record has seen to its own fields.
    pub(super) fn within_map(&self, ty: &Type, span: Span) -> Fallible<Type> {
        let ty = self.form_of(ty);
        match &ty {
            Type::Tuple(parts) if self.holds_crdt(&ty) => {
                parts.iter().map(|part| self.within_map(part, span)).collect::<Fallible<_>>().map(Type::Tuple)
            }
            Type::Named(id, _) if self.is_crdt(&ty) => {
                if self.forms.needed.iter().all(|needed| self.own_version(*needed, &ty).is_some()) {
                    return Ok(ty);
                }
                let name = &self.program[self.program[*id].module].name;
                Err(Fault::new(span, format!("a `{name}` cannot be within a map's value: it has no reset"))
                    .help("keep it beside the map, in a field of the state"))
            }
            _ if self.holds_crdt(&ty) => Ok(ty),
            _ => Err(self.plain_data_in_map(&ty, span)),
        }
    }

    pub(super) fn plain_data_in_map(&self, ty: &Type, span: Span) -> Fault {
        let text = self.program.type_text(ty);
        Fault::new(span, format!("a map's value is made of CRDTs, and this `{text:.60}` is plain data"))
            .help("keep it in a register, which says what becomes of concurrent writes")
    }

    /// The form of a function.
    pub(super) fn stand_in(&self, symbol: Symbol) -> Option<Symbol> {
        let Symbol::Function(id) = symbol else { return None };
        let function = &self.program[id];
        let namesake =
            || self.program.function_named(*self.forms.modules.get(&function.module)?, &function.name);
        self.forms.functions.get(&id).copied().or_else(namesake).map(Symbol::Function)
    }

    /// Gives a user's function of a bare CRDT, such as `(c : Counter.t)`, a form for the CRDTs within maps.
    pub(super) fn declare_again_for_maps(
        &mut self,
        id: FunctionId,
        declaration: &ast::Function,
        scope: &Scope,
    ) {
        let function = &self.program[id];
        let has_form = |ty: &Type| self.form_of(ty) != *ty;
        if declaration.body.is_none()
            || self.program[function.module].origin == ModuleOrigin::Library
            || !(function.params().iter().any(|param| has_form(&param.ty))
                || has_form(function.result_type()))
        {
            return;
        }
        let body =
            Body { function: Some(declaration), is_within_map: true, ..Body::new(self, &scope.visible) };
        // One that reads what only the plain CRDT has gets no form, and a call on a map's value then says so.
        if let Ok(form) = body.function(declaration).and_then(|(copy, writes)| self.add_copy(copy, writes)) {
            self.forms.functions.insert(id, form);
        }
    }

    /// The modules that say how a type is shown, given those that it is written with.
    pub(super) fn showing_modules(
        &self,
        written: Vec<ModuleId>,
        meaning: impl FnOnce() -> Option<Type>,
    ) -> Vec<ModuleId> {
        let Some(form) = written.first().and_then(|module| self.forms.modules.get(module)) else {
            return written;
        };
        match self.forms.map {
            Some((map, _)) if self.program[map].module == *form => {
                if meaning().is_some_and(|ty| ty.is_instance_of(map)) { vec![*form] } else { written }
            }
            _ => [vec![*form], written].concat(),
        }
    }

    /// What to do where one type is found and another expected, if a map of CRDTs has to do with that.
    pub(super) fn cure_for_forms(&self, found: TypeId, expected: TypeId) -> Option<&'static str> {
        let is_form = |plain, form| self.forms.types.get(plain) == Some(form);
        if is_form(&found, &expected) || is_form(&expected, &found) {
            return Some(ONLY_ONE_IN_A_MAP);
        }
        let is_library = self.program[self.program[expected].module].origin == ModuleOrigin::Library;
        self.forms.map.filter(|(map, _)| *map == found && is_library).map(|_| UPDATED_IN_PLACE)
    }

    /// `=` compares all that two maps keep, which is more than a reader sees. Beside `old`, it only says "untouched".
    pub(super) fn warn_of_compared_maps(&mut self, function: &Function) {
        let program = &self.program;
        let is_users = program[function.module].origin != ModuleOrigin::Library && !function.is_specialised;
        let Some((map, _)) = self.forms.map.filter(|_| is_users) else { return };
        let mut found = None;
        for expr in function.expressions() {
            expr.walk(&mut |part| {
                if let Some(sides) = part.operands_of(Builtin::Equal)
                    && program.type_contains(&sides[0].ty, &|ty| ty.is_instance_of(map))
                    && !part.any(&mut |each| matches!(each.kind, ExprKind::Old(_)))
                {
                    found.get_or_insert(part.span);
                }
            });
        }
        let warning = |span| {
            Fault::new(
                span,
                "this compares all that two maps keep, and a map keeps something of each removed key",
            )
            .help("compare what they read, with `is_empty`, `keys` or `contains_key`")
        };
        if self.program.warnings.len() < limits::WARNINGS {
            self.program.warnings.extend(found.map(warning));
        }
    }

    pub(crate) fn warn_of_crdts_as_entries(&mut self, as_crdts: &Error) {
        let Some(span) = self.forms.first_map.get() else { return };
        let cure = as_crdts.help().map(|help| format!("; {help}")).unwrap_or_default();
        let place = as_crdts.location().map(|at| format!(", in line {}", at.line)).unwrap_or_default();
        let warning =
            Fault::new(span, "the values of this map are taken for entries of a store, and not for CRDTs");
        self.program.warnings.push(warning.help(format!("as CRDTs{place}: {}{cure}", as_crdts.message())));
    }
}
