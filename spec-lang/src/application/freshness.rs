//! The places in a state from which a fresh tag is known to be absent.
//!
//! A tag that `fresh_tag ()` did not make, such as an argument, may be any tag. Once a call has stored
//! one, that place may hold a fresh tag before the call that draws it has arrived.

use super::Application;
use crate::core::{FunctionId, FunctionKind, Program, Shape, Type};
use crate::{Interpreter, Value};

/// A path to some of the tags inside a state.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TagPlace {
    /// The type of the state.
    pub state: Type,
    /// At each level, a position among the [parts](Shape::parts) of the type.
    pub path: Vec<usize>,
    /// Whether the place may hold the spec's constant tags, and so a fresh tag that equals one.
    pub holds_constants: bool,
}

/// Where a call's fresh tags do not occur, in a state that has not applied it. The default is nowhere.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Freshness {
    /// The places.
    pub places: Vec<TagPlace>,
    /// The spec's constants of the type `tag`.
    pub constants: Vec<FunctionId>,
}

impl Freshness {
    /// Every place of the state. That is too many if a tag from outside can reach one.
    pub fn everywhere(application: &Application) -> Freshness {
        let (program, state) = (application.program(), application.state_type());
        if !program.type_contains(state, &|part| *part == Type::Tag) {
            return Freshness::default();
        }
        let is_constant_tag = |id: &FunctionId| {
            let function = &program[*id];
            function.kind == FunctionKind::Logic
                && function.arity == 0
                && *function.result_type() == Type::Tag
        };
        // Without a `by`, what is claimed of keys rests on the empty state, so that must be a start.
        let empty = Interpreter::new(program).failed_invariant(&Value::empty(program, state), state);
        let with_keys = !application.starts().is_empty() || empty == Ok(None);
        let place = |path| TagPlace { state: state.clone(), path, holds_constants: false };
        Freshness {
            places: paths_to_tags(program, state, with_keys).into_iter().map(place).collect(),
            constants: program.function_ids().filter(is_constant_tag).collect(),
        }
    }

    /// The places in states of one type.
    pub fn within<'a>(&'a self, state: &'a Type) -> impl Iterator<Item = &'a TagPlace> {
        self.places.iter().filter(move |place| place.state == *state)
    }
}

fn paths_to_tags(program: &Program, ty: &Type, with_keys: bool) -> Vec<Vec<usize>> {
    if *ty == Type::Tag {
        return vec![Vec::new()];
    }
    let shape = program.shape(ty);
    // A total map has every key. One that gives truth values is a set, and holds the keys where it is true.
    let skipped = usize::from(matches!(&shape, Shape::Map(_, value) if *value != Type::Bool || !with_keys));
    let within = |(position, part): (usize, Type)| {
        paths_to_tags(program, &part, with_keys)
            .into_iter()
            .map(move |rest| [&[position], &rest[..]].concat())
    };
    shape.parts().into_iter().enumerate().skip(skipped).flat_map(within).collect()
}
