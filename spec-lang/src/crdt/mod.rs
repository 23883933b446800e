//! A module read as a replicated data type: its state, mutators, merge and promises.

mod claims;
mod omissions;
mod parts;
mod state;

use crate::core::{ModuleId, ModuleOrigin, Program, Statement};
use crate::{Application, Error, Instance, Merge};
use parts::Reader;

/// A module that specifies a CRDT.
#[derive(Clone, Debug)]
pub struct Crdt {
    name: String,
    application: Application,
    reads: Vec<(Instance, usize)>,
    contracts: Vec<Instance>,
    promises: Vec<Promise>,
    view: Option<View>,
    /// The modules of the other CRDTs in the same text.
    siblings: Vec<ModuleId>,
}

/// A predicate marked `[@promise]` or `[@promise:mutator]`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Promise {
    /// Its last parameter is the state of which it speaks.
    pub predicate: Instance,
    /// The index of the mutator after which it holds, and whose arguments it takes first. With
    /// none, it holds in every state, whatever its other arguments.
    pub mutator: Option<usize>,
    /// How many states of the issuing replica it takes next: none, the one before the call, or
    /// also the one after it.
    pub origin_states: usize,
}

/// The more abstract CRDT that a representation stands for.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct View {
    /// The `[@view]` predicate, of a state of the representation and one of the view.
    pub relation: Instance,
    /// The view. The representation has each of its mutators, with the same name and arguments.
    pub crdt: Box<Crdt>,
}

impl Crdt {
    /// Every CRDT among the modules of the text that was loaded.
    ///
    /// # Errors
    ///
    /// Fails if there is none, if a mutator, merge, promise or view does not fit its state, or if one
    /// belongs to no CRDT and so would go unchecked.
    pub fn all(program: &Program) -> Result<Vec<Crdt>, Error> {
        let modules = (0..program.modules.len() as u32).map(ModuleId);
        let mut readers = Vec::new();
        for module in modules.filter(|module| program[*module].origin == ModuleOrigin::Root) {
            readers.extend(state::find(program, module)?.map(|state| Reader::new(program, module, state)));
        }
        // A module without mutators, such as a vector clock's, may only serve another.
        let is_held = |inner: &Reader| readers.iter().any(|outer| outer.has_mutator() && outer.holds(inner));
        let kept: Vec<_> = readers.iter().filter(|reader| reader.has_mutator() || !is_held(reader)).collect();
        let read = |reader: &&Reader| {
            let siblings = kept.iter().map(|other| other.module).filter(|other| *other != reader.module);
            Ok(Crdt { siblings: siblings.collect(), ..reader.read()? })
        };
        let crdts = kept.iter().map(read).collect::<Result<Vec<_>, Error>>()?;
        if crdts.is_empty() {
            let span = program.modules.last().map(|module| module.span).unwrap_or_default();
            return Err(program.sources.error(span, "no module here is a CRDT").with_help(
                "a CRDT has a type `t`, or one marked `[@state]`, and `let` functions that write to it",
            ));
        }
        omissions::refuse(program, &kept, &crdts)?;
        Ok(crdts)
    }

    /// The name of its module.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its state and equality, with its mutators as the operations.
    pub fn application(&self) -> &Application {
        &self.application
    }

    /// The functions that give an initial state, the `by` clause among them.
    #[doc(hidden)]
    pub fn constructors(&self) -> &[Instance] {
        self.application.starts()
    }

    /// The functions that compute some other value from one state, each with the position of that
    /// parameter.
    #[doc(hidden)]
    pub fn reads(&self) -> &[(Instance, usize)] {
        &self.reads
    }

    /// Its merge, if it has one.
    #[doc(hidden)]
    pub fn merge(&self) -> Option<&Merge> {
        self.application.merge()
    }

    /// The functions, other than mutators, that have an `ensures` or check anything in their bodies.
    #[doc(hidden)]
    pub fn contracts(&self) -> &[Instance] {
        &self.contracts
    }

    /// Its promises, in source order.
    #[doc(hidden)]
    pub fn promises(&self) -> &[Promise] {
        &self.promises
    }

    /// Whether a lemma of the program is this CRDT's to prove, and not that of another in its file.
    #[doc(hidden)]
    pub fn answers_for(&self, lemma: &Statement) -> bool {
        !self.siblings.contains(&self.application.program()[lemma.predicate].module)
    }

    /// What it is a representation of, if it has a `[@view]`.
    #[doc(hidden)]
    pub fn view(&self) -> Option<&View> {
        self.view.as_ref()
    }
}
