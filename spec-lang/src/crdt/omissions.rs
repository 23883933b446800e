//! Promises, facts, views and merges that belong to no CRDT, and must not be left out of a proof in silence.

use std::collections::HashSet;

use super::Crdt;
use super::parts::Reader;
use super::state::{is_named_merge, plays_a_part};
use crate::Error;
use crate::core::{FunctionId, Program};

/// Fails for the first that none of a text's CRDTs, each with its reader, has taken.
pub(super) fn refuse(program: &Program, readers: &[&Reader], crdts: &[Crdt]) -> Result<(), Error> {
    let taken: HashSet<_> = crdts.iter().flat_map(claims).collect();
    for id in program.function_ids().filter(|id| program.is_in_root(*id) && !taken.contains(id)) {
        let function = &program[id];
        if function.is_promise() || function.has_attribute("view") {
            let message = format!("`{}` belongs to no CRDT, and would go unchecked", function.name);
            let cure = "declare it in the module that has the mutators, and without `[@helper]`";
            return Err(program.sources.error(function.span, message).with_help(cure));
        }
        if function.is_fact() {
            let message = format!("`{}` belongs to no CRDT, and would go unchecked", function.name);
            let cure = "make it speak of a CRDT's state or of a field, and declare it in that CRDT's module";
            return Err(program.sources.error(function.span, message).with_help(cure));
        }
        let lacks_it = |(reader, crdt): &(&&Reader, &Crdt)| {
            (crdt.merge().is_none() || is_named_merge(function))
                && reader.as_merge(id).is_some()
                && reader.own().all(|own| own != id)
        };
        if let Some((reader, crdt)) =
            readers.iter().zip(crdts).find(lacks_it).filter(|_| plays_a_part(function))
        {
            let fault =
                format!("merges states of `{}`, but stands outside it and would go unchecked", crdt.name);
            return Err(reader.fault(
                id,
                &fault,
                "move it there, or give it another name and mark it `[@helper]`",
            ));
        }
    }
    Ok(())
}

fn claims(crdt: &Crdt) -> impl Iterator<Item = FunctionId> {
    let promises = crdt.promises.iter().map(|promise| &promise.predicate);
    let view = crdt.view.iter().map(|view| &view.relation);
    promises
        .chain(view)
        .chain(crdt.merge().into_iter().map(|merge| &merge.instance))
        .map(|claim| claim.function)
        .chain(crdt.application.facts().iter().map(|fact| fact.predicate))
}
