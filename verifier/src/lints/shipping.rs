//! Whether an application may ship the effects that the origin computed, or must ship its calls.

use abelian_spec::core::{ModuleOrigin, Program, Shape, Type};
use abelian_spec::{Application, ReceiverUse};
use itertools::Itertools;

use super::Candidate;
use crate::WarningKind;

/// What the verdict depends on, where the state looks like a struct of library CRDTs but is not proved as one.
pub(crate) fn shipping_condition(application: &Application) -> Option<String> {
    let program = application.program();
    let mut uses = application.operations().iter().filter_map(|operation| {
        let place = program.sources.locate(operation.receiver_use?.span());
        Some(format!("`{}` ({}:{})", operation.name, place.file, place.line))
    });
    let uses = uses.join(", ");
    (!uses.is_empty() && is_all_crdts(program, application.state_type())).then(|| {
        format!(
            "The proofs hold only if calls are shipped, and not of a struct of library CRDTs, since the \
             receiving state is used by {uses}."
        )
    })
}

/// Whether it is a library type, or a record that holds nothing else.
pub(crate) fn is_all_crdts(program: &Program, ty: &Type) -> bool {
    match (ty, program.shape(ty)) {
        (Type::Named(id, _), _) if program[program[*id].module].origin == ModuleOrigin::Library => true,
        (_, Shape::Struct(parts)) => {
            !parts.is_empty() && parts.iter().all(|part| is_all_crdts(program, part))
        }
        _ => false,
    }
}

/// A warning for each operation that the natural Rust code would run otherwise than it was proved.
pub(super) fn surprises(application: &Application) -> Vec<Candidate> {
    let program = application.program();
    let operations =
        application.operations().iter().filter(|_| is_all_crdts(program, application.state_type()));
    let candidates = operations.filter_map(|operation| {
        let used = operation.receiver_use?;
        let (deed, cure) = match used {
            ReceiverUse::Read(span) => (
                "reads the receiving state here",
                format!("put `[@origin]` on `{}` to prove what that code does", program.quote(span)),
            ),
            ReceiverUse::Choice(_) => (
                "makes this choice again on each replica",
                "put `[@origin]` before the call, or the `any`, to choose once".to_owned(),
            ),
            ReceiverUse::Write(_) => {
                ("writes the receiving state directly here", "use the type's own mutators".to_owned())
            }
        };
        let message = format!("`{}` {deed}, so the proof holds only if calls are shipped", operation.name);
        let help = format!(
            "a struct of library CRDTs runs the body once, at the origin, and ships its effects; {cure}"
        );
        Some(Candidate::new(program, WarningKind::NeedsCalls, used.span(), message, help))
    });
    candidates.collect()
}
