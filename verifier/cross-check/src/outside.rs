//! What an execution gets from outside the spec: arguments, tags, choices, and the meaning of functions
//! that have no body.

use abelian_random_specs::{Items, Spec};
use abelian_spec::core::{Body, Builtin, FunctionId, Program, Type};
use abelian_spec::{Choice, ChoiceKind, OpenFunction, Value, World};
use fastrand::Rng;

/// More tags than an execution draws.
const TAG_COUNT: u32 = 100;

pub(crate) struct Outside<'a> {
    spec: &'a Spec,
    pub(crate) rng: Rng,
    replicas: usize,
    /// The tags that `fresh_tag ()` has given. A client can learn any of them, and name it at any replica.
    drawn: Vec<Value>,
    /// The tags that it will give, from the last to the first. They come in no particular order.
    to_draw: Vec<Value>,
}

impl<'a> Outside<'a> {
    pub(crate) fn new(spec: &'a Spec, replicas: usize, mut rng: Rng) -> Outside<'a> {
        let mut to_draw: Vec<_> = (0..TAG_COUNT).map(Value::int).collect();
        rng.shuffle(&mut to_draw);
        Outside { spec, rng, replicas, drawn: Vec::new(), to_draw }
    }

    /// Any valid item. A tag is mostly a recent one, whose call may not have arrived everywhere yet, and
    /// otherwise one that is soon to be drawn.
    pub(crate) fn item(&mut self) -> Value {
        let recent =
            |tags: &[Value], rng: &mut Rng| rng.choice(&tags[tags.len().saturating_sub(3)..]).cloned();
        let item = match self.spec.items {
            Items::Tags if !self.drawn.is_empty() && self.rng.u8(..5) > 0 => {
                recent(&self.drawn, &mut self.rng)
            }
            Items::Tags => recent(&self.to_draw, &mut self.rng),
            Items::Replicas => Some(Value::int(self.rng.usize(..self.replicas))),
            finite => self.rng.choice(finite.values()),
        };
        item.unwrap_or_else(|| Value::int(0))
    }

    /// A meaning for each function without a body, and for the unspecified results that are items.
    pub(crate) fn world(&mut self, program: &Program) -> World {
        let mut world = World::default();
        for (id, function) in (0..).map(FunctionId).zip(&program.functions) {
            if matches!(function.body, Body::Abstract) {
                let is_number = function.name == "open_number";
                let result = if is_number { Value::int(self.rng.i8(-2..=3)) } else { self.item() };
                let meaning = if function.arity == 0 { result } else { Value::map(result, []) };
                world.functions.insert(OpenFunction::Declared(id, Vec::new()), meaning);
            }
        }
        if !self.spec.items.is_finite() {
            let result = if self.spec.items == Items::Tags { Type::Tag } else { Type::Replica };
            for (builtin, key) in [(Builtin::SetPick, Type::unit()), (Builtin::FmapFind, Type::Bool)] {
                let function = OpenFunction::Unspecified { builtin, key, result: result.clone() };
                world.functions.insert(function, Value::map(self.item(), []));
            }
        }
        world
    }

    /// What a replica is given when a body asks. A fresh tag is only one that has not been drawn before.
    /// A choice is a guess, which its contract may reject.
    pub(crate) fn choose(&mut self, choice: Choice<'_>, replica: usize, outcomes: &[Value]) -> Option<Value> {
        match (choice.kind, choice.ty) {
            (ChoiceKind::FreshTag, _) => {
                self.drawn.push(self.to_draw.pop()?);
                self.drawn.last().cloned()
            }
            (ChoiceKind::Replica, _) => Some(Value::int(replica)),
            (ChoiceKind::Clock, _) => Some(Value::int(self.rng.i8(-1..=2))),
            _ if !outcomes.is_empty() => self.rng.choice(outcomes).cloned(),
            (ChoiceKind::Contract(_), _) => Some(Value::tuple([self.item()])),
            (_, Type::Bool) => Some(self.rng.bool().into()),
            (_, Type::Replica) => Some(Value::int(self.rng.usize(..self.replicas))),
            _ => Some(self.item()),
        }
    }
}
