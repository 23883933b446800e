//! How a user describes an implementation to the harness.

use std::any::Any;
use std::fmt;
use std::marker::PhantomData;
use std::rc::Rc;

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::convert::{self, Content};
use crate::hooks::{Hooks, Message, OperationHook, ReadHook, ReadOf, UpkeepHook};
use crate::subject::Subject;
use crate::{Coverage, Error, Origin, Search, Spec};

/// The order in which an implementation needs its messages.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Delivery {
    /// A message arrives only after everything that its sender had seen.
    Causal,
    /// The messages of one sender arrive in order; those of different senders in any order.
    /// Otherwise like [`Any`](Delivery::Any).
    PerSender,
    /// Any order, and the implementation applies what it can at once.
    ///
    /// A spec says nothing of a replica that has an update and lacks one of its predecessors. Until
    /// the gap is filled, that replica issues nothing, and is compared only with its peers.
    Any,
    /// Any order, and the implementation holds a message back until it has everything that the
    /// sender had seen. A waiting message shows in no read, survives a reload, and is not passed on
    /// by a merge.
    Buffered,
}

/// Ties an implementation to the names in a spec. `R` is one replica, and `M` is the message that
/// an operation sends to the others: `()` for a type that only merges.
///
/// Arguments and results cross through serde. A closure takes `()` for no argument, the value itself
/// for one, and a tuple for several, in the spec's order and without the state. The
/// [crate's front page](crate) has a whole adapter, and the table of types.
///
/// A panic in any closure is a [failure](crate::FailureKind::Panic) like another, so `unwrap` freely.
/// The first check wraps the process's panic hook, to keep those panics from being printed.
#[must_use = "an adapter tests nothing until `check` is called"]
pub struct Adapter<R, M = ()> {
    pub(crate) hooks: Hooks,
    types: PhantomData<fn(R, M)>,
}

impl<R: 'static, M: Clone + 'static> Adapter<R, M> {
    /// Starts from a function that makes a replica in its initial state.
    ///
    /// The replica's number is its identity. Those that issue updates are numbered from 0 to 4;
    /// higher numbers go to scratch replicas, which only merge.
    pub fn new(create: impl Fn(u8) -> R + 'static) -> Self {
        Adapter { hooks: Hooks::new(Box::new(move |number| Box::new(create(number)))), types: PhantomData }
    }

    /// Adapts the spec's operation `name`: `run` applies it to the issuing replica, and returns the
    /// message for the others. It is only called where the operation's preconditions hold.
    pub fn operation<A: DeserializeOwned>(
        self,
        name: &str,
        run: impl Fn(&mut R, A, &mut Origin) -> M + 'static,
    ) -> Self {
        self.with_operation(name, false, move |replica, args, origin| Ok(run(replica, args, origin)))
    }

    /// Like [`operation`](Self::operation), for an implementation that checks the preconditions
    /// itself. It is also called where they fail, and must then, and only then, return an error and
    /// change nothing. A call that, in the spec, answers `false` and writes nothing counts as refused too.
    pub fn try_operation<A: DeserializeOwned, E: fmt::Debug>(
        self,
        name: &str,
        run: impl Fn(&mut R, A, &mut Origin) -> Result<M, E> + 'static,
    ) -> Self {
        self.with_operation(name, true, move |replica, args, origin| {
            run(replica, args, origin).map_err(|refusal| format!("{refusal:?}"))
        })
    }

    fn with_operation<A: DeserializeOwned>(
        mut self,
        name: &str,
        can_refuse: bool,
        run: impl Fn(&mut R, A, &mut Origin) -> Result<M, String> + 'static,
    ) -> Self {
        self.hooks.operations.push(OperationHook {
            name: name.to_owned(),
            can_refuse,
            accepts: Rc::new(convert::accepts::<A> as fn(_) -> _),
            run: Box::new(move |replica, args, origin| {
                let message = run(own_mut(replica), convert::deserialize(args)?, origin)?;
                Ok(Rc::new(message) as Message)
            }),
        });
        self
    }

    /// Says how the operation `name` builds the value from which its tokens are taken, such as an
    /// `abelian_nats::Call`. Give the function that the application itself uses, and then [`conflicts`](Self::conflicts).
    pub fn describes<A: DeserializeOwned, C: 'static>(
        mut self,
        name: &str,
        build: impl Fn(A) -> C + 'static,
    ) -> Self {
        let build = move |args| Ok(Box::new(build(convert::deserialize(args)?)) as Box<dyn Any>);
        self.hooks.descriptions.push((name.to_owned(), Box::new(build)));
        self
    }

    /// Says whether two calls are kept apart, given what [`describes`](Self::describes) builds for them. A check
    /// then starts by comparing that with the spec's tokens, on many pairs of calls. Every adapted operation
    /// must be described.
    pub fn conflicts<C: 'static, E: fmt::Display>(
        mut self,
        conflict: impl Fn(&C, &C) -> Result<bool, E> + 'static,
    ) -> Self {
        self.hooks.conflict =
            Some(Box::new(move |first, second| match (first.downcast_ref(), second.downcast_ref()) {
                (Some(first), Some(second)) => conflict(first, second).map_err(|error| error.to_string()),
                _ => Err(format!("`describes` does not give a `{}`", std::any::type_name::<C>())),
            }));
        self
    }

    /// Hands the clock's reading to a replica that is about to issue a call.
    pub(crate) fn before_each_call(mut self, set_clock: impl Fn(&mut R, u64) + 'static) -> Self {
        self.hooks.set_clock = Some(Box::new(move |replica, now| set_clock(own_mut(replica), now)));
        self
    }

    /// Says that the implementation lacks one of the spec's operations. Without this, an operation
    /// that is not adapted is an error.
    pub fn without(mut self, operation: &str) -> Self {
        self.hooks.left_out.push(operation.to_owned());
        self
    }

    /// Adapts a read, which is compared with the spec on every replica after every step.
    ///
    /// `name` is a function or predicate of the spec that takes the state, or a field of the state,
    /// such as `balance` or `stock.limit`. A function's other parameters take all the values that
    /// operations draw from, wherever its `requires` hold.
    pub fn read<A: DeserializeOwned, T: Serialize>(
        mut self,
        name: &str,
        read: impl Fn(&R, A) -> T + 'static,
    ) -> Self {
        self.hooks.reads.push(ReadHook {
            name: name.to_owned(),
            of: ReadOf::Name,
            accepts: Rc::new(convert::accepts::<A> as fn(_) -> _),
            run: Box::new(move |replica, args| {
                convert::serialize(&read(own(replica), convert::deserialize(args)?))
            }),
        });
        self
    }

    /// Says that replicas exchange the messages that operations return, and in which order they must
    /// arrive. Messages also arrive twice, and at their own sender, unless
    /// [`exactly_once`](Self::exactly_once) is called.
    pub fn receives(mut self, delivery: Delivery, receive: impl Fn(&mut R, M) + 'static) -> Self {
        self.hooks.delivery = delivery;
        self.hooks.receive =
            Some(Box::new(move |replica, message| receive(own_mut(replica), own::<M>(message).clone())));
        self
    }

    /// Says that a replica must never receive an update that it already has.
    pub fn exactly_once(mut self) -> Self {
        self.hooks.duplicates = false;
        self
    }

    /// Says that replicas exchange whole states: `snapshot` takes one, and `merge` takes one in, at
    /// once or much later. Merge is also checked to be commutative, associative and idempotent.
    pub fn merges<S: Clone + 'static>(
        mut self,
        snapshot: impl Fn(&R) -> S + 'static,
        merge: impl Fn(&mut R, S) + 'static,
    ) -> Self {
        let merge = Rc::new(merge);
        self.hooks.snapshot = Some(Box::new(move |replica| {
            let (state, merge) = (snapshot(own(replica)), merge.clone());
            Rc::new(move |target| merge(own_mut(target), state.clone()))
        }));
        self
    }

    /// Says that the first replica can fetch all that it lacks from the second, by a protocol of the
    /// implementation's own.
    pub fn syncs(mut self, sync: impl Fn(&mut R, &R) + 'static) -> Self {
        self.hooks.sync = Some(Box::new(move |target, source| sync(own_mut(target), own(source))));
        self
    }

    /// Says that a replica can be saved and loaded: `reload` does both, and its result carries on in
    /// the replica's place.
    pub fn reloads(self, reload: impl Fn(&R) -> R + 'static) -> Self {
        self.upkeep("saves and loads", move |replica| *replica = reload(replica))
    }

    /// Adds a local task that must change no read, now or later, such as compaction. Histories show
    /// it as the replica's name followed by `description`.
    pub fn upkeep(mut self, description: &str, task: impl Fn(&mut R) + 'static) -> Self {
        let run = Box::new(move |replica: &mut dyn Any| task(own_mut(replica)));
        self.hooks.upkeep.push(UpkeepHook { description: description.to_owned(), run });
        self
    }

    /// Adds a comparison of whole states. It must hold, beside equal reads, of replicas that have the
    /// same updates, and of both sides of each law of merge.
    pub fn compares(mut self, same_state: impl Fn(&R, &R) -> bool + 'static) -> Self {
        self.hooks.same_state = Some(Box::new(move |left, right| same_state(own(left), own(right))));
        self
    }

    /// Reads a replica's identity from the implementation, for one that picks its own or changes it
    /// on a reload. The numbers must be ordered as the implementation orders identities. They are
    /// what the spec's `self ()` gives, and what arguments of type `replica` hold.
    pub fn identity(mut self, identity: impl Fn(&R) -> u128 + 'static) -> Self {
        self.hooks.identity = Some(Box::new(move |replica| identity(own(replica))));
        self
    }

    /// Names the function of the spec that gives the initial state, with its arguments. It is needed
    /// only where the spec has no `by` clause and no single constructor without arguments.
    pub fn starts_as(mut self, constructor: &str, args: impl Serialize) -> Self {
        self.hooks.start = Some((constructor.to_owned(), convert::serialize(&args)));
        self
    }

    /// Sets the values of every parameter called `parameter`, simplest first.
    ///
    /// By default an integer is one of 1, 2, 0, 3 and -1, as far as its Rust type allows, or lies next
    /// to a larger literal of the spec, or is taken from the state when no other meets the
    /// preconditions.
    pub fn values<T: Serialize>(mut self, parameter: &str, values: impl IntoIterator<Item = T>) -> Self {
        let values: Result<Vec<Content>, String> =
            values.into_iter().map(|value| convert::serialize(&value)).collect();
        self.hooks.values.insert(parameter.to_owned(), values);
        self
    }

    /// Tests the implementation on [random histories](Search::random), and says what they covered.
    ///
    /// # Errors
    ///
    /// [`Error::Failed`] holds the smallest failing history that was found. The other variants mean
    /// that the test could not be carried out in full.
    pub fn check(&self, spec: &Spec) -> Result<Coverage, Error> {
        self.check_with(spec, Search::random())
    }

    /// Like [`check`](Self::check), with a search of your choice.
    ///
    /// # Errors
    ///
    /// Those of [`check`](Self::check).
    pub fn check_with(&self, spec: &Spec, search: Search) -> Result<Coverage, Error> {
        search.run(&Subject::new(spec, &self.hooks)?)
    }
}

impl<R, M> fmt::Debug for Adapter<R, M> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let operations: Vec<_> = self.hooks.operations.iter().map(|hook| &hook.name).collect();
        let reads: Vec<_> = self.hooks.reads.iter().map(|hook| &hook.name).collect();
        formatter
            .debug_struct("Adapter")
            .field("operations", &operations)
            .field("reads", &reads)
            .finish_non_exhaustive()
    }
}

const OWN_VALUES_ONLY: &str = "hooks are only given what hooks of the same adapter made";

pub(crate) fn own<T: 'static>(value: &dyn Any) -> &T {
    value.downcast_ref().expect(OWN_VALUES_ONLY)
}

pub(crate) fn own_mut<T: 'static>(value: &mut dyn Any) -> &mut T {
    value.downcast_mut().expect(OWN_VALUES_ONLY)
}
