//! `abelian prove`.

mod applications;
mod exhaustive;
mod library;
mod manual;
mod modules;

use abelian_spec::Crdt;
use abelian_verifier::{LawReport, LawsReport, Status, loader, prove};

use crate::support::patient;

pub fn prove_text(text: &str) -> LawsReport {
    let crdts = loader().load_text("Counter.mlw", text).and_then(|program| Crdt::all(&program));
    prove(&crdts.unwrap_or_else(|error| panic!("{}\n{text}", error.render(false))), &patient())
}

/// Whether a history from the initial state breaks the law.
pub fn is_reached(law: &LawReport) -> bool {
    law.status == Status::Refuted && law.evidence.counterexamples[0].summary.ends_with("so it can happen.")
}
