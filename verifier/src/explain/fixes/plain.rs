//! The plain fields that diverge, and the library types that could take their place.

use abelian_spec::core::{ModuleOrigin, Program, Type, TypeDefinition, TypeId};
use abelian_spec::{Application, Value};
use itertools::Itertools;

use super::accumulation::accumulates;
use crate::analysis::Finding;

/// A library type that converges.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Replacement {
    pub(super) module: &'static str,
    pub(super) form: Form,
    /// The function that gives the plain value.
    pub(super) read: &'static str,
    pub(super) gives_up: &'static str,
}

impl Replacement {
    /// The type of a map's values, if it is one.
    pub(super) fn of_values(&self) -> Option<&'static Replacement> {
        if let Form::Entries(values) = self.form { Some(values) } else { None }
    }

    /// What a fix calls it.
    pub(super) fn name(&self) -> String {
        let values = self.of_values().map(|values| format!(" of {}", values.name()));
        format!("`crdts.{}`{}", self.module, values.unwrap_or_default())
    }
}

/// The writes that a type has mutators for.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Form {
    Set {
        empty: &'static str,
        contains: &'static str,
        insert: &'static str,
        remove: &'static str,
    },
    Counter,
    Flag,
    Register,
    /// A map, with this under each key.
    Entries(&'static Replacement),
    /// Its operations are too unlike the plain ones for a spec to be rewritten.
    ByHand,
}

/// The quickest to verify comes first.
const SETS: [Replacement; 3] = [
    Replacement {
        module: "RemoveWinsSet",
        form: Form::Set {
            empty: "empty_set",
            contains: "in_set",
            insert: "add_element",
            remove: "remove_element",
        },
        read: "elements",
        gives_up: "adding again what was ever removed",
    },
    Replacement {
        module: "AddWinsSet",
        form: Form::Set { empty: "empty", contains: "mem", insert: "add", remove: "remove" },
        read: "elements",
        gives_up: "removals that race with an addition",
    },
    Replacement {
        module: "CausalRemoveWinsSet",
        form: Form::Set { empty: "empty", contains: "contains", insert: "insert", remove: "remove" },
        read: "elements",
        gives_up: "additions that race with a removal",
    },
];

const FLAGS: [Replacement; 2] = [
    Replacement {
        module: "EnableWinsFlag",
        form: Form::Flag,
        read: "is_enabled",
        gives_up: "writes of false that race with one of true",
    },
    Replacement {
        module: "DisableWinsFlag",
        form: Form::Flag,
        read: "is_enabled",
        gives_up: "writes of true that race with one of false",
    },
];

const COUNTER: Replacement = Replacement {
    module: "PnCounter",
    form: Form::Counter,
    read: "value",
    gives_up: "amounts that reflect concurrent updates: each is worked out once, at the origin",
};

const REGISTER: Replacement = Replacement {
    module: "LwwRegister",
    form: Form::Register,
    read: "get",
    gives_up: "one of any two concurrent writes (a `crdts.MvRegister` keeps both)",
};

const REGISTERS: Replacement = Replacement {
    module: "Map",
    form: Form::Entries(&REGISTER),
    read: "get",
    gives_up: "one of any two concurrent writes under a key, and removals that race with a write",
};

const COUNTERS: Replacement =
    Replacement { form: Form::Entries(&COUNTER), gives_up: COUNTER.gives_up, ..REGISTERS };

const TABLE: Replacement = Replacement {
    form: Form::ByHand,
    gives_up: "plain values: each must be a CRDT too, or a record of them, updated as in `update s.map[key].field`",
    ..REGISTERS
};

const LOG: Replacement = Replacement {
    module: "List",
    form: Form::ByHand,
    read: "content",
    gives_up: "the order of arrival: concurrent entries take one order everywhere, each after those that it saw",
};

/// A field of one of the user's records that holds no CRDT.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct PlainField {
    pub(super) record: TypeId,
    pub(super) index: usize,
    pub(super) name: String,
    ty: Type,
    /// Whether some write to it builds on its old value.
    accumulates: bool,
}

/// A field with the type that is to take its place.
pub(super) type Change<'a> = (&'a PlainField, &'a Replacement);

impl PlainField {
    /// Families of alternatives. A later family is for a field whose writes no earlier one fits.
    ///
    /// A register keeps one of two concurrent writes. That suits a field that is only overwritten. Where
    /// writes build on each other it would throw updates away, so it is never offered.
    pub(super) fn replacements(&self) -> Vec<&'static [Replacement]> {
        match (&self.ty, self.accumulates) {
            (Type::Set(_), _) => vec![&SETS],
            (Type::Map(_, value) | Type::Fmap(_, value), true) if **value == Type::Int => vec![&[COUNTERS]],
            (Type::Map(..) | Type::Fmap(..), false) => vec![&[REGISTERS]],
            (Type::Map(..) | Type::Fmap(..) | Type::Array(_), _) => vec![&[TABLE]],
            (Type::Bool, false) => vec![&FLAGS, &[REGISTER]],
            (_, false) => vec![&[REGISTER]],
            (Type::Bool, true) => vec![&FLAGS],
            (Type::Int, true) => vec![&[COUNTER]],
            (Type::Seq(_), true) => vec![&[LOG]],
            (_, true) => Vec::new(),
        }
    }
}

/// The way from the state to each plain field in which a counterexample's two orders differ. Unlike
/// a [`PlainField`], it means the same in a changed copy of the spec.
pub(super) fn diverging(application: &Application, finding: &Finding) -> Vec<Vec<usize>> {
    let Some(refutation) = finding.refutation() else { return Vec::new() };
    let Some((left, right)) = refutation.ends().collect_tuple() else { return Vec::new() };
    let (program, mut paths) = (application.program(), Vec::new());
    let interpreter = refutation.interpreter(program);
    let mut open: Vec<(Vec<usize>, &Value, &Value, Type)> =
        vec![(Vec::new(), left, right, application.state_type().clone())];
    while let Some((path, left, right, ty)) = open.pop() {
        if left == right || is_library(program, &ty) || interpreter.equal(left, right, &ty) == Ok(true) {
            continue;
        }
        match (left.fields(), right.fields()) {
            (Some(left), Some(right)) if is_updated_by_field(program, &ty) => {
                let parts = program.shape(&ty).parts().into_iter().enumerate().rev();
                open.extend(
                    parts
                        .map(|(index, ty)| ([&path[..], &[index]].concat(), &left[index], &right[index], ty)),
                );
            }
            _ => paths.push(path),
        }
    }
    paths
}

pub(super) fn field_at(application: &Application, path: &[usize]) -> Option<PlainField> {
    let (program, (index, outer)) = (application.program(), path.split_last()?);
    let part = |ty: &Type, index: usize| program.shape(ty).parts().swap_remove(index);
    let holder = outer.iter().fold(application.state_type().clone(), |ty, index| part(&ty, *index));
    let Type::Named(record, _) = holder else { return None };
    let name = program.field_names(&holder)?[*index].to_owned();
    Some(PlainField {
        record,
        index: *index,
        name,
        ty: part(&holder, *index),
        accumulates: accumulates(program, record, *index),
    })
}

fn is_library(program: &Program, ty: &Type) -> bool {
    matches!(ty, Type::Named(id, _) if program[program[*id].module].origin == ModuleOrigin::Library)
}

fn is_updated_by_field(program: &Program, ty: &Type) -> bool {
    let is_mutable = |ty: &Type| match ty {
        Type::Named(id, _) => {
            matches!(&program[*id].definition, TypeDefinition::Record(fields) if fields.iter().any(|field| field.mutable))
        }
        other => matches!(other, Type::Array(_)),
    };
    matches!(ty, Type::Named(id, _) if program[program[*id].module].origin != ModuleOrigin::Standard)
        && program.type_contains(ty, &is_mutable)
}
