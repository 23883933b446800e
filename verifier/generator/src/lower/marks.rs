//! The attribute `[@rust:…]`, which names a Rust type or function.

use abelian_spec::core::{Body, FunctionKind, Program, TypeDefinition};
use abelian_spec::{Application, Error, Span};

use crate::ir::{Primitive, Ty};

/// The marks on fields and on the arguments of operations.
pub(super) struct Marks(Vec<Mark>);

struct Mark {
    /// The name of the type or the operation.
    owner: Span,
    name: String,
    span: Span,
    primitive: Primitive,
}

impl Marks {
    /// Fails if a mark would have no effect.
    pub(super) fn new(application: &Application) -> Result<Marks, Error> {
        let program = application.program();
        let misplaced = |span: Span| {
            program.sources.error(span, "`[@rust:…]` has no meaning here").with_help(
                "it marks an `int` that is a field or an operation's argument, an abstract type, or a \
                 function without a body",
            )
        };
        let mut owners: Vec<(Span, Vec<&str>)> = Vec::new();
        for ty in &program.types {
            let names = match &ty.definition {
                TypeDefinition::Record(fields) => fields.iter().map(|field| field.name.as_str()).collect(),
                _ => Vec::new(),
            };
            if path(&ty.attributes).is_some() && !matches!(ty.definition, TypeDefinition::Abstract) {
                return Err(misplaced(ty.span));
            }
            owners.push((ty.span, names));
        }
        for function in program.functions.iter().filter(|function| function.kind != FunctionKind::Hidden) {
            if path(&function.attributes).is_some() && !matches!(function.body, Body::Abstract) {
                return Err(misplaced(function.span));
            }
            let operation =
                application.operations().iter().find(|each| program[each.function].span == function.span);
            let names = operation.iter().flat_map(|each| &each.params).map(|param| param.name.as_str());
            owners.push((function.span, names.collect()));
        }
        let mut marks = Vec::new();
        for (span, attribute) in &program.name_marks {
            let name = program.sources.text(*span);
            let owner = owners.iter().filter(|(owner, _)| owner <= span).max_by_key(|(owner, _)| *owner);
            let (owner, _) =
                owner.filter(|(_, names)| names.contains(&name)).ok_or_else(|| misplaced(*span))?;
            let ty = path(std::slice::from_ref(attribute)).unwrap_or_default();
            let primitive = Primitive::named(ty).ok_or_else(|| {
                program.sources.error(*span, format!("`{ty}` is not one of Rust's integer types")).with_help(
                    "write one of `i8` to `i128` or `u8` to `u128`; for a type of your own, declare an abstract \
                     type, as in `type id [@rust:uuid::Uuid]`",
                )
            })?;
            marks.push(Mark { owner: *owner, name: name.to_owned(), span: *span, primitive });
        }
        Ok(Marks(marks))
    }

    /// The type in which a field or an argument is kept.
    pub(super) fn narrowed(
        &self,
        program: &Program,
        owner: Span,
        name: &str,
        usual: Ty,
    ) -> Result<Ty, Error> {
        match self.0.iter().find(|mark| mark.owner == owner && mark.name == name) {
            None => Ok(usual),
            Some(mark) if usual.widened() == Ty::Int => Ok(Ty::Narrow(mark.primitive)),
            Some(mark) => Err(program.sources.error(mark.span, format!("`{name}` is not an `int`")).with_help(
                "to narrow what a collection holds, make that a record with a marked field, or an abstract type \
                 such as `type id [@rust:u32]`",
            )),
        }
    }
}

/// Whether the spec names a Rust function, or a Rust type that is no integer.
pub(crate) fn names_users_code(program: &Program) -> bool {
    let attributes = program
        .types
        .iter()
        .map(|ty| &ty.attributes)
        .chain(program.functions.iter().map(|it| &it.attributes));
    attributes.filter_map(|attributes| path(attributes)).any(|path| Primitive::named(path).is_none())
}

/// The Rust path that a declaration is marked with.
pub(super) fn path(attributes: &[String]) -> Option<&str> {
    attributes.iter().find_map(|attribute| attribute.strip_prefix("rust:")).map(str::trim)
}
