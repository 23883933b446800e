//! Replaying recorded editing, on `Text` and on its peers.

pub mod ours;
#[cfg(feature = "documents")]
pub mod peers;
mod trace;

use crate::measure::{heap_of, time_each};
use trace::Step;
pub use trace::{Patch, Trace};

/// One replica of a text, in some library.
pub trait Editor: Sized {
    /// So many replicas of one empty text.
    fn replicas(count: usize) -> Vec<Self>;

    /// Makes the patches as one local update, and encodes nothing.
    fn edit<'a>(&mut self, patches: impl Iterator<Item = &'a Patch>);

    /// Makes the patches as one local update, and returns what the others must receive.
    fn transact(&mut self, patches: &[Patch]) -> Vec<u8>;

    /// Decodes and applies another replica's update.
    fn receive(&mut self, bytes: &[u8]);

    /// Whether the replica reads as this string.
    fn reads(&self, text: &str) -> bool;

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

/// A replica that has the whole trace, with its history compacted.
fn finished<E: Editor>(trace: &Trace) -> E {
    let mut replica = if trace.is_concurrent { replay::<E>(trace).remove(0) } else { edited(trace) };
    replica.compact();
    replica
}

/// Times `work`, and then checks that each replica that it returns reads as the trace ends.
fn time_checked<E: Editor>(trace: &Trace, work: impl FnOnce() -> Vec<E>) -> f64 {
    let mut replicas = Vec::new();
    let time = time_each(1, || replicas = work());
    assert!(
        replicas.iter().all(|replica| replica.reads(&trace.end)),
        "a replica does not end as the trace does"
    );
    time
}

/// One measure of a trace.
pub struct Measure {
    /// The start of its case's name.
    pub name: &'static str,
    /// `"ns"` or `"bytes"`, for the whole trace.
    pub unit: &'static str,
    /// Measures it once. It panics if a replica ends with the wrong text.
    pub run: fn(&Trace) -> f64,
}

/// What can be measured of this trace in one library. A concurrent trace cannot be one update.
pub fn measures<E: Editor>(trace: &Trace) -> Vec<Measure> {
    let measure = |name, unit, run| Measure { name, unit, run };
    let mut all = vec![
        measure("end_to_end", "ns", |trace| time_checked(trace, || replay::<E>(trace))),
        measure("one_update", "ns", |trace| time_checked(trace, || vec![edited::<E>(trace)])),
        measure("saved_bytes", "bytes", |trace| finished::<E>(trace).save(&trace.end).len() as f64),
        measure("load", "ns", |trace| {
            let bytes = finished::<E>(trace).save(&trace.end);
            time_checked(trace, || vec![E::load(&bytes)])
        }),
        measure("heap_bytes", "bytes", |trace| heap_of(|| finished::<E>(trace))),
    ];
    all.retain(|measure| !trace.is_concurrent || measure.name != "one_update");
    all
}
