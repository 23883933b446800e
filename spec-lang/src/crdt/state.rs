//! Which type a module replicates.

use crate::Error;
use crate::core::{Function, FunctionId, FunctionKind, ModuleId, Program, Type};

/// The state of a module, with rigid types for the parameters that its mutators leave open; none if
/// nothing in the module speaks of a CRDT.
pub(super) fn find(program: &Program, module: ModuleId) -> Result<Option<Type>, Error> {
    let functions: Vec<_> = functions(program, module).map(|id| &program[id]).collect();
    let written: Vec<_> = functions.iter().filter_map(|function| written_type(function)).collect();
    let merged = functions
        .iter()
        .find(|function| is_named_merge(function))
        .and_then(|merge| merge.params().first().map(|param| with_rigid_parameters(merge, &param.ty)));
    let declared = || program.type_ids().filter(|id| program[*id].module == module);
    let mut marked = declared().filter(|id| program[*id].is_marked_state());
    let chosen = match (marked.next(), marked.next()) {
        (Some(_), Some(second)) => {
            let error = program.sources.error(program[second].span, "a second type is marked `[@state]`");
            return Err(error.with_help("give each CRDT a module of its own"));
        }
        (None, _) if written.is_empty() && merged.is_none() => return Ok(None),
        (None, _) => declared().find(|id| program[*id].name == "t"),
        (only, None) => only,
    };
    if let Some(id) = chosen {
        let rigid = Type::rigid(&program[id].type_params);
        let used = written.into_iter().find(|ty| ty.is_instance_of(id));
        return Ok(Some(used.unwrap_or_else(|| Type::Named(id, rigid.into()))));
    }
    if written.iter().any(|ty| !ty.is_declared_as(&written[0])) {
        let error = program.sources.error(program[module].span, "this module writes to more than one type");
        return Err(error.with_help(
            "mark the one that is replicated `[@state]`, and the functions that write to another `[@helper]`",
        ));
    }
    Ok(written.into_iter().next().or(merged))
}

/// A module's own functions that play a part.
pub(super) fn functions(program: &Program, module: ModuleId) -> impl Iterator<Item = FunctionId> {
    program.function_ids().filter(move |id| program[*id].module == module && plays_a_part(&program[*id]))
}

/// Whether a function has a name and is not marked `[@helper]`. A merge counts even with that mark, which
/// it needs so that `verify` does not take it for an operation.
pub(super) fn plays_a_part(function: &Function) -> bool {
    let has_own_name = function.kind != FunctionKind::Hidden && !function.is_specialised;
    has_own_name && (is_named_merge(function) || !function.has_attribute("helper"))
}

pub(super) fn is_named_merge(function: &Function) -> bool {
    function.name == "merge" || function.has_attribute("merge")
}

fn written_type(function: &Function) -> Option<Type> {
    let written = function.params().iter().rfind(|param| param.mutated)?;
    Some(with_rigid_parameters(function, &written.ty))
}

fn with_rigid_parameters(function: &Function, ty: &Type) -> Type {
    ty.substitute(&Type::rigid(&function.type_params))
}
