//! The spec's types as Rust's.

use std::rc::Rc;

use abelian_spec::Error;
use abelian_spec::core::{
    Body, ExprKind, FunctionId, ModuleOrigin, Program, Shape, Type, TypeDefinition, TypeId,
};
use itertools::Itertools;

use super::{Lowerer, marks, ordered};
use crate::ir::{Definition, Library, Member, Named, Shipping, Ty};

/// Rust's traits stop at tuples of this length.
const LONGEST_TUPLE: usize = 12;

/// How many types may lie around one of the user's in a state that ships calls. Each takes up to three levels in
/// stored data, and the user's value may take 64 of the 128 that there are in JSON.
const DEEPEST_OWN_TYPE: usize = 20;

/// `ref 'a` is the prelude's one type. It is kept as what it holds.
pub(super) fn is_ref(ty: &Type) -> bool {
    matches!(ty, Type::Named(TypeId(0), _))
}

/// Whether it is one of the library's types, but for those that are plain data, such as a gap in a list.
pub(super) fn is_library(program: &Program, ty: &Type) -> bool {
    matches!(ty, Type::Named(id, _)
        if program[program[*id].module].origin == ModuleOrigin::Library && !ordered::is_plain(program, *id))
}

/// Whether it is a library CRDT, or a record of such types.
pub(super) fn is_made_of_crdts(program: &Program, ty: &Type) -> bool {
    let is_record = program.field_names(ty).is_some() && !is_ref(ty);
    is_library(program, ty)
        || (is_record && program.shape(ty).parts().iter().all(|part| is_made_of_crdts(program, part)))
}

impl Lowerer<'_> {
    pub(super) fn state_type(&mut self) -> Result<Ty, Error> {
        let state = self.state_in_spec.clone();
        if let Type::Named(id, _) = &state {
            self.span = self.program[*id].span;
        }
        if self.program.field_names(&state).is_none() {
            return Err(self
                .error("the state is not a record")
                .with_help("put it in a record's `mutable` field"));
        }
        let ty = if self.shipping == Shipping::Effects { self.crdt(&state)? } else { self.ty(&state)? };
        self.types.insert(state, ty.clone());
        Ok(ty)
    }

    /// A type of the user's may be recursive, and the state must be saved with any value that a call can bring.
    pub(super) fn check_room_for_own_types(&self) -> Result<(), Error> {
        let mut level = vec![self.state.clone()];
        for _ in 0..DEEPEST_OWN_TYPE {
            level = level.iter().flat_map(|ty| self.ir.inner_types(ty)).unique().collect();
        }
        if level.iter().any(|ty| self.ir.has_own_type(ty)) {
            return Err(
                self.error(format!("a type of your own lies {DEEPEST_OWN_TYPE} types deep in the state"))
            );
        }
        Ok(())
    }

    /// The type of one place in a state of library CRDTs. Each place gets its own, since two with one type
    /// in the spec may be different CRDTs.
    pub(super) fn crdt(&mut self, ty: &Type) -> Result<Ty, Error> {
        match ty {
            Type::Named(id, arguments) if !is_library(self.program, ty) => self.named(*id, arguments, true),
            _ => {
                let (in_spec, arguments) = (ty.clone(), Vec::new());
                self.ir.libraries.push(Library {
                    in_spec,
                    module: None,
                    arguments,
                    initial: None,
                    places: None,
                });
                let id = self.ir.libraries.len() - 1;
                self.identify_by_type(id)?;
                Ok(Ty::Library(id))
            }
        }
    }

    pub(super) fn ty(&mut self, ty: &Type) -> Result<Ty, Error> {
        if let Some(known) = self.types.get(ty) {
            return Ok(known.clone());
        }
        let lowered = match ty {
            Type::Int | Type::Param(_) | Type::Rigid(_) => Ty::Int,
            Type::Bool => Ty::Bool,
            Type::Str => Ty::Str,
            Type::Tag => Ty::Tag,
            Type::Replica => Ty::Replica,
            Type::Tuple(parts) if parts.len() > LONGEST_TUPLE => {
                let message = format!("Rust cannot compare a tuple of more than {LONGEST_TUPLE} parts");
                return Err(self.error(message).with_help("use a record"));
            }
            Type::Tuple(parts) => {
                Ty::Tuple(parts.iter().map(|part| self.data(part)).collect::<Result<_, _>>()?)
            }
            Type::Set(element) => Ty::Set(self.data(element)?.into()),
            Type::Array(element) | Type::Seq(element) => Ty::Seq(self.data(element)?.into()),
            Type::Map(key, value) => Ty::Map(self.ty(key)?.into(), self.ty(value)?.into()),
            Type::Fmap(key, value) => Ty::Fmap(self.data(key)?.into(), self.data(value)?.into()),
            Type::Named(_, arguments) if is_ref(ty) => self.ty(&arguments[0])?,
            Type::Named(..) if self.shipping == Shipping::Effects && is_library(self.program, ty) => {
                return Err(self.error("a library CRDT is used as plain data"));
            }
            Type::Named(id, arguments) => match &self.program[*id].definition {
                TypeDefinition::Abstract => self.abstract_type(*id, ty)?,
                _ if self.is_option(*id) => Ty::Option(self.data(&arguments[0])?.into()),
                _ => self.named(*id, arguments, false)?,
            },
        };
        self.types.insert(ty.clone(), lowered.clone());
        Ok(lowered)
    }

    /// A type that stands inside another, and so must be ordered and stored.
    fn data(&mut self, ty: &Type) -> Result<Ty, Error> {
        if *ty == self.state_in_spec {
            let error = self.error("the state cannot be kept inside another value");
            return Err(error.with_help("take the fields that are needed out of it first"));
        }
        self.ty(ty)
    }

    fn is_option(&self, id: TypeId) -> bool {
        self.program[id].name == "option"
            && self.program[self.program[id].module].origin == ModuleOrigin::Standard
    }

    fn abstract_type(&self, id: TypeId, ty: &Type) -> Result<Ty, Error> {
        let declared = &self.program[id];
        if let Some(path) = marks::path(&declared.attributes) {
            return Ok(Ty::Own(Rc::from(path)));
        }
        // An axiom that calls no open function can only limit how many values the type has.
        let limits_it = |predicate: FunctionId| {
            let function = &self.program[predicate];
            let Body::Defined(formula) = &function.body else { return false };
            let (mut pending, mut is_open) = (vec![formula], false);
            while let Some(expr) = pending.pop() {
                if let ExprKind::Call { function, .. } = expr.kind {
                    match &self.program[function].body {
                        Body::Defined(body) => pending.push(body),
                        _ => is_open |= marks::path(&self.program[function].attributes).is_some(),
                    }
                }
                pending.extend(expr.children());
            }
            !is_open && function.locals.iter().any(|local| local.ty == *ty)
        };
        let Some(axiom) = self.program.axioms.iter().find(|axiom| limits_it(axiom.predicate)) else {
            return Ok(Ty::Int);
        };
        let name = &declared.name;
        let error = self
            .program
            .sources
            .error(axiom.span, format!("this axiom may not hold if `{name}` is an integer"));
        Err(error
            .with_help(format!("name a Rust type of which it holds: `type {name} [@rust:crate::MyType]`")))
    }

    fn named(&mut self, id: TypeId, arguments: &[Type], is_crdt: bool) -> Result<Ty, Error> {
        let declared = &self.program[id];
        let definition = match &declared.definition {
            TypeDefinition::Record(fields) => {
                let mut members = Vec::new();
                for field in fields {
                    let ty = field.ty.substitute(arguments);
                    let ty = if is_crdt { self.crdt(&ty)? } else { self.data(&ty)? };
                    let ty = self.marks.narrowed(self.program, declared.span, &field.name, ty)?;
                    members.push(Member { name: field.name.clone(), ty });
                }
                Definition::Record(members)
            }
            TypeDefinition::Variant(constructors) => {
                let mut variants = Vec::new();
                for constructor in constructors {
                    let parts = constructor.arguments.iter().map(|ty| self.data(&ty.substitute(arguments)));
                    variants.push((constructor.name.clone(), parts.collect::<Result<_, _>>()?));
                }
                Definition::Variant(variants)
            }
            TypeDefinition::Abstract => Definition::Variant(Vec::new()),
        };
        self.ir.named.push(Named {
            name: self.words(&Type::Named(id, arguments.into())),
            span: declared.span,
            definition,
            is_crdt,
            invariants: declared.invariants.clone(),
            type_args: arguments.to_vec(),
        });
        Ok(Ty::Named(self.ir.named.len() - 1))
    }

    /// Words for the name of a type, such as "pair of int string".
    fn words(&self, ty: &Type) -> String {
        let arguments: Vec<_> = ty.arguments().into_iter().map(|argument| self.words(argument)).collect();
        let head = match ty {
            Type::Tuple(parts) if !parts.is_empty() => return arguments.join(" "),
            Type::Named(id, _) if self.program[*id].name == "t" => {
                self.program[self.program[*id].module].name.clone()
            }
            Type::Named(id, _) => self.program[*id].name.clone(),
            _ if self.program.shape(ty) == Shape::Abstract => "int".to_owned(),
            _ => self.program.type_text(ty).split(' ').next().unwrap_or_default().to_owned(),
        };
        if arguments.is_empty() { head } else { format!("{head} of {}", arguments.join(" ")) }
    }
}
