//! Replaying recorded editing, on `Text` and on its peers.

pub mod ours;
#[cfg(feature = "documents")]
pub mod peers;
mod trace;

use std::cell::OnceCell;
use std::marker::PhantomData;

use crate::measure::{heap_of, time_each};
use trace::Step;
pub use trace::{Patch, Trace};

/// One replica of a text, in some library.
pub trait Editor: Sized {
    /// Whether it may order concurrent insertions otherwise than a recording does.
    const MAY_REORDER: bool = false;

    /// So many replicas of one empty text.
    fn replicas(count: usize) -> Vec<Self>;

    /// Makes the patches as one local update, and encodes nothing.
    fn edit<'a>(&mut self, patches: impl Iterator<Item = &'a Patch>);

    /// Makes the patches as one local update, and returns what the others must receive.
    fn transact(&mut self, patches: &[Patch]) -> Vec<u8>;

    /// Decodes and applies another replica's update.
    fn receive(&mut self, bytes: &[u8]);

    /// What the replica reads as.
    fn text(&self) -> String;

    /// Drops what history the library can do without.
    fn compact(&mut self) {}

    /// The replica, whose text is `text`, in its smallest stored form.
    fn save(&self, text: &str) -> Vec<u8>;

    /// Loads that, as far as it takes to edit it.
    fn load(bytes: &[u8]) -> Self;
}

/// Makes each transaction at its author's replica, and brings it to the others as bytes.
fn replay<E: Editor>(trace: &Trace) -> Vec<E> {
    let (mut replicas, mut sent) =
        (E::replicas(trace.replicas), Vec::with_capacity(trace.transactions.len()));
    for step in &trace.steps {
        match *step {
            Step::Make { at, transaction } => {
                sent.push(replicas[at].transact(&trace.transactions[transaction]))
            }
            Step::Deliver { to, transaction } => replicas[to].receive(&sent[transaction]),
        }
    }
    replicas
}

fn edited<E: Editor>(trace: &Trace) -> E {
    let mut replica = E::replicas(1).remove(0);
    replica.edit(trace.transactions.iter().flatten());
    replica
}

/// Times `work`, and then checks that each replica that it returns reads as the trace ends.
fn time_checked<E: Editor>(trace: &Trace, work: impl FnOnce() -> Vec<E>) -> f64 {
    let mut replicas = Vec::new();
    let time = time_each(1, || replicas = work());
    let is_right = |text: String| {
        text == trace.end
            || (E::MAY_REORDER && trace.is_concurrent && text.chars().count() == trace.end.chars().count())
    };
    assert!(replicas.iter().map(E::text).all(is_right), "a replica does not end as the trace does");
    time
}

/// What is measured of a trace.
#[derive(Clone, Copy, PartialEq)]
pub enum Measure {
    /// Each transaction made, encoded, decoded and applied at the other replicas.
    EndToEnd,
    /// The whole trace as one local update.
    OneUpdate,
    /// The size of the saved replica.
    SavedBytes,
    /// Loading that.
    Load,
    /// The memory of a replica whose history is compacted.
    HeapBytes,
}

impl Measure {
    /// Those that apply to a trace. A concurrent one cannot be one update.
    pub fn all_of(trace: &Trace) -> impl Iterator<Item = Self> {
        let all = [Self::EndToEnd, Self::OneUpdate, Self::SavedBytes, Self::Load, Self::HeapBytes];
        all.into_iter().filter(|measure| !trace.is_concurrent || *measure != Self::OneUpdate)
    }

    /// The start of its cases' names.
    pub fn name(self) -> &'static str {
        match self {
            Self::EndToEnd => "end_to_end",
            Self::OneUpdate => "one_update",
            Self::SavedBytes => "saved_bytes",
            Self::Load => "load",
            Self::HeapBytes => "heap_bytes",
        }
    }

    /// `"ns"` or `"bytes"`, for the whole trace.
    pub fn unit(self) -> &'static str {
        if matches!(self, Self::SavedBytes | Self::HeapBytes) { "bytes" } else { "ns" }
    }
}

/// One library on one trace.
pub trait Trial {
    /// Measures once. It panics if a replica ends with the wrong text.
    fn run(&self, measure: Measure) -> f64;
}

/// The trial of a library on a trace, whose offsets must be in that library's unit.
pub fn trial<E: Editor>(trace: &Trace) -> impl Trial {
    TrialOf::<E> { trace, finished: OnceCell::new(), editor: PhantomData }
}

struct TrialOf<'a, E> {
    trace: &'a Trace,
    /// The heap and the save of a replica that has the whole trace. Making one takes some peers many seconds.
    finished: OnceCell<(f64, Vec<u8>)>,
    editor: PhantomData<E>,
}

impl<E: Editor> TrialOf<'_, E> {
    fn finished(&self) -> &(f64, Vec<u8>) {
        self.finished.get_or_init(|| {
            let (trace, mut finished) = (self.trace, None);
            let heap = heap_of(|| {
                let replica = if trace.is_concurrent { replay::<E>(trace).remove(0) } else { edited(trace) };
                finished.insert(replica).compact();
            });
            (heap, finished.expect("it was just made").save(&trace.end))
        })
    }
}

impl<E: Editor> Trial for TrialOf<'_, E> {
    fn run(&self, measure: Measure) -> f64 {
        let trace = self.trace;
        match measure {
            Measure::EndToEnd => time_checked(trace, || replay::<E>(trace)),
            Measure::OneUpdate => time_checked(trace, || vec![edited::<E>(trace)]),
            Measure::SavedBytes => self.finished().1.len() as f64,
            Measure::Load => {
                let (_, bytes) = self.finished();
                time_checked(trace, || vec![E::load(bytes)])
            }
            Measure::HeapBytes => self.finished().0,
        }
    }
}
