//! The whole adapter for a module of `abelian generate`, which tells the harness all that it needs.

use std::any::Any;
use std::rc::Rc;

use abelian_crdts::generated::support::{Inspector, Made, limits, watching};
use abelian_crdts::generated::{Application, Tag};
use abelian_crdts::{Change, Replica};
use abelian_spec::Operation;
use abelian_spec::core::Type;
use serde::Serialize;
use serde_content::{Deserializer, Serializer};

use crate::adapter::{own, own_mut};
use crate::convert::{self, Content};
use crate::hooks::{Generated, Message, OperationHook, ReadHook, ReadOf};
use crate::library::has_merge;
use crate::{Adapter, Delivery, Error, Origin, Spec};

impl Adapter<(), ()> {
    /// The adapter for the `State` of a generated module. It needs the feature `generated`.
    ///
    /// It has all that [`for_replica`](Adapter::for_replica) has. After every step it compares each field and
    /// `violation` with the spec, and after every call the refusal and the result. It compares `conflicts` with
    /// the tokens. Integers include the ends of `i64`, unless the spec counts through a range. An operation
    /// that takes a total map is left out.
    ///
    /// # Errors
    ///
    /// [`Error::Stale`] if the module is not that of this spec and its tokens.
    pub fn for_generated<State: Application>(
        spec: &Spec,
    ) -> Result<Adapter<Replica<State>, Change<State>>, Error> {
        spec.check_generated::<State>()?;
        let mut adapter = Adapter::for_replica()
            .conflicts(|first, second| Ok::<_, String>(State::conflicts(first, second)));
        for operation in spec.operations() {
            let holds_map = |ty| spec.program().type_contains(ty, &|part| matches!(part, Type::Map(..)));
            if operation.params.iter().any(|param| holds_map(&param.ty)) {
                adapter = adapter.without(&operation.name);
                continue;
            }
            adapter.hooks.operations.push(operation_hook::<State>(spec, operation));
            let describe = call_of::<State>(operation);
            adapter
                .hooks
                .descriptions
                .push((operation.name.clone(), Box::new(move |args| Ok(Box::new(describe(args)?)))));
        }
        for Seen { path, reads, .. } in fields(&State::default(), None) {
            let of = if reads.is_empty() { ReadOf::Name } else { ReadOf::LibraryField(reads) };
            adapter.hooks.reads.push(read_hook(path.clone(), of, move |state: &State| {
                fields(state, Some(&path)).pop().map_or(Err("nothing".to_owned()), |seen| seen.value)
            }));
        }
        let is_broken = |state: &State| convert::serialize(&State::violation(state).is_some());
        adapter.hooks.reads.push(read_hook("violation".to_owned(), ReadOf::Violation, is_broken));
        let receive_choosing = |replica: &mut dyn Any, change: &dyn Any| {
            let (receipt, choices) = watching(|| own_mut::<Replica<State>>(replica).receive(own(change)));
            receipt.expect("a replica refuses what a peer sent");
            shown::<State>(&choices)
        };
        let receive_choosing = Box::new(receive_choosing);
        adapter.hooks.generated =
            Some(Generated { receive_choosing, ships_effects: has_merge::<State>(), is_unverified: false });
        Ok(adapter)
    }
}

impl<State: Application> Adapter<Replica<State>, Change<State>> {
    /// For a test of the generator: where the spec breaks its invariant or diverges, the module must too. Changes
    /// then travel one by one in causal order, so that both sides apply them in the same order.
    #[doc(hidden)]
    pub fn of_unverified_spec(mut self) -> Self {
        (self.hooks.delivery, self.hooks.snapshot, self.hooks.sync) = (Delivery::Causal, None, None);
        self.hooks.generated.iter_mut().for_each(|generated| generated.is_unverified = true);
        self
    }
}

fn operation_hook<State: Application>(spec: &Spec, operation: &Operation) -> OperationHook {
    let (accepted, call) = (call_of::<State>(operation), call_of::<State>(operation));
    let has_result = *spec.program()[operation.function].result_type() != Type::unit();
    let run = move |replica: &mut dyn Any, args, origin: &mut Origin| {
        let call = call(args)?;
        let (outcome, values) = watching(|| State::issue(own_mut(replica), &call));
        let change = outcome.map_err(|refusal| {
            origin.generated.has_met_a_limit = limits().into_iter().any(|limit| refusal == limit.into());
            refusal.to_string()
        })?;
        let (places, mut values): (Vec<_>, Vec<_>) = values.into_iter().partition(|value| value.is::<Made>());
        let number = |place: &dyn Any| place.downcast_ref::<Made>()?.0.to_string().parse().ok();
        origin.generated.places = places.iter().filter_map(|place| number(&**place)).collect();
        origin.generated.result = shown::<State>(values.pop().filter(|_| has_result).as_slice()).pop();
        (origin.choices, origin.generated.first_tag) =
            (shown::<State>(&values), Tag::new(change.id(), 0).to_string().parse().ok());
        Ok(Rc::new(change) as Message)
    };
    let accepts = Rc::new(move |args| accepted(args).map(drop));
    OperationHook { name: operation.name.clone(), can_refuse: true, accepts, run: Box::new(run) }
}

/// What makes the module's `Call` of an operation from the harness's arguments.
fn call_of<State: Application>(
    operation: &Operation,
) -> impl Fn(Content) -> Result<State::Call, String> + use<State> {
    let name = operation.name.clone();
    let params: Vec<_> = operation.params.iter().map(|param| param.name.clone()).collect();
    move |args| {
        let args = match args {
            Content::Seq(args) if params.len() > 1 && args.len() < params.len() => {
                return Err("too few".to_owned());
            }
            Content::Seq(args) if params.len() > 1 => args,
            only => vec![only],
        };
        let fields = params.iter().map(|param| param.clone().into()).zip(args).collect();
        let call = Deserializer::new(Content::Map(vec![(name.clone().into(), Content::Map(fields))]));
        call.human_readable().coerce_numbers().deserialize().map_err(|error| error.to_string())
    }
}

fn read_hook<State: Application>(
    name: String,
    of: ReadOf,
    read: impl Fn(&State) -> Result<Content, String> + 'static,
) -> ReadHook {
    let run = Box::new(move |replica: &dyn Any, _| read(own::<Replica<State>>(replica).state()));
    ReadHook { name, of, accepts: Rc::new(convert::accepts::<()>), run }
}

/// In the form for people, integers and tags are numbers.
fn serialize(value: &impl Serialize) -> Result<Content, String> {
    Serializer::new().human_readable().serialize(value).map_err(|error| error.to_string())
}

struct Seen {
    path: String,
    reads: Vec<String>,
    value: Result<Content, String>,
}

/// Keeps the values with one path, or all.
struct Collector<'a>(Option<&'a str>, Vec<Seen>);

impl Inspector for Collector<'_> {
    fn see(&mut self, path: &str, reads: &[&str], value: &impl Serialize) {
        if self.0.is_none_or(|wanted| wanted == path) {
            let reads = reads.iter().map(|read| (*read).to_owned()).collect();
            self.1.push(Seen { path: path.to_owned(), reads, value: serialize(value) });
        }
    }
}

fn fields<State: Application>(state: &State, path: Option<&str>) -> Vec<Seen> {
    let mut collector = Collector(path, Vec::new());
    State::show_fields(state, &mut collector);
    collector.1
}

fn shown<State: Application>(values: &[Box<dyn Any>]) -> Vec<Result<Content, String>> {
    let mut collector = Collector(None, Vec::new());
    values.iter().for_each(|value| State::show_value(&**value, &mut collector));
    collector.1.into_iter().map(|seen| seen.value).collect()
}
