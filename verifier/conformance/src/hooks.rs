//! An adapter with its types erased, so that the harness is compiled once.

use std::any::Any;
use std::collections::BTreeMap;
use std::rc::Rc;

use crate::convert::Content;
use crate::{Delivery, Origin};

/// One replica of the implementation.
pub(crate) type Replica = Box<dyn Any>;

/// What an operation sends to the other replicas.
pub(crate) type Message = Rc<dyn Any>;

/// A state, as the function that merges it into a replica.
pub(crate) type Snapshot = Rc<dyn Fn(&mut dyn Any)>;

/// Whether a closure's Rust type can take these arguments, and if not, why.
pub(crate) type Accepts = Rc<dyn Fn(Content) -> Result<(), String>>;

type Observe<T> = Box<dyn Fn(&dyn Any) -> T>;
type Absorb = Box<dyn Fn(&mut dyn Any, &dyn Any)>;
type Compare = Box<dyn Fn(&dyn Any, &dyn Any) -> bool>;
type Issue = Box<dyn Fn(&mut dyn Any, Content, &mut Origin) -> Result<Message, String>>;
type Read = Box<dyn Fn(&dyn Any, Content) -> Result<Content, String>>;
type Describe = Box<dyn Fn(Content) -> Result<Box<dyn Any>, String>>;
type Conflict = Box<dyn Fn(&dyn Any, &dyn Any) -> Result<bool, String>>;
type ReceiveChoosing = Box<dyn Fn(&mut dyn Any, &dyn Any) -> Vec<Result<Content, String>>>;
type SetClock = Box<dyn Fn(&mut dyn Any, u64)>;
type Task = Box<dyn Fn(&mut dyn Any)>;

pub(crate) struct Hooks {
    pub(crate) create: Box<dyn Fn(u8) -> Replica>,
    pub(crate) operations: Vec<OperationHook>,
    pub(crate) set_clock: Option<SetClock>,
    pub(crate) left_out: Vec<String>,
    pub(crate) reads: Vec<ReadHook>,
    pub(crate) receive: Option<Absorb>,
    pub(crate) delivery: Delivery,
    pub(crate) duplicates: bool,
    pub(crate) snapshot: Option<Observe<Snapshot>>,
    pub(crate) sync: Option<Absorb>,
    pub(crate) upkeep: Vec<UpkeepHook>,
    pub(crate) same_state: Option<Compare>,
    pub(crate) identity: Option<Observe<u128>>,
    pub(crate) start: Option<(String, Result<Content, String>)>,
    pub(crate) values: BTreeMap<String, Result<Vec<Content>, String>>,
    /// By operation, what builds the value from which a call's tokens are taken.
    pub(crate) descriptions: Vec<(String, Describe)>,
    pub(crate) conflict: Option<Conflict>,
    pub(crate) generated: Option<Generated>,
}

/// What the harness knows of a generated module, and not of other implementations.
#[cfg_attr(not(feature = "generated"), allow(dead_code))]
pub(crate) struct Generated {
    /// Receives a message, and gives what each `any` and `val` chose meanwhile.
    pub(crate) receive_choosing: ReceiveChoosing,
    /// Whether the library's Rust types stand for its specs, and so draw no tags that the harness could see.
    pub(crate) ships_effects: bool,
    /// Whether the spec may break its own rules, which the module must then do in just the same way.
    pub(crate) is_unverified: bool,
}

pub(crate) struct OperationHook {
    pub(crate) name: String,
    pub(crate) can_refuse: bool,
    pub(crate) accepts: Accepts,
    /// An error is a refusal.
    pub(crate) run: Issue,
}

pub(crate) struct ReadHook {
    pub(crate) name: String,
    pub(crate) of: ReadOf,
    pub(crate) accepts: Accepts,
    pub(crate) run: Read,
}

/// What of the spec a read is compared with.
#[cfg_attr(not(feature = "generated"), allow(dead_code))]
pub(crate) enum ReadOf {
    /// The function or the field that has its name.
    Name,
    /// What these functions of the library's specs give of the field that has its name.
    LibraryField(Vec<String>),
    /// Whether the invariant is broken.
    Violation,
}

pub(crate) struct UpkeepHook {
    pub(crate) description: String,
    pub(crate) run: Task,
}

impl Hooks {
    pub(crate) fn new(create: Box<dyn Fn(u8) -> Replica>) -> Hooks {
        Hooks {
            create,
            operations: Vec::new(),
            set_clock: None,
            left_out: Vec::new(),
            reads: Vec::new(),
            receive: None,
            delivery: Delivery::Causal,
            duplicates: true,
            snapshot: None,
            sync: None,
            upkeep: Vec::new(),
            same_state: None,
            identity: None,
            start: None,
            values: BTreeMap::new(),
            descriptions: Vec::new(),
            conflict: None,
            generated: None,
        }
    }

    /// Whether it is a failure if the spec itself breaks its invariant or a precondition, or diverges.
    pub(crate) fn expects_sound_spec(&self) -> bool {
        !self.generated.as_ref().is_some_and(|generated| generated.is_unverified)
    }
}
