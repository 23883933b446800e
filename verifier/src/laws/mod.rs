//! The laws of a CRDT, proved for any number of replicas and operations.
//!
//! `docs/laws.md` says what they are, and why the goals written here are enough.

mod agreement;
mod basics;
mod histories;
mod judge;
mod lattice;
mod promises;
mod report;
mod script;
#[cfg(test)]
mod second_opinion;
mod story;
mod view;

use abelian_spec::Crdt;
use itertools::Itertools;

pub use report::{LawReport, LawsReport, ModuleReport};

use crate::{Options, lints, loader, threads};

/// The prefixes of the modules that hold a library type's other forms, with what a report calls them.
const FORMS: [(&str, &str); 2] = [("merged.", "as merged"), ("in_map.", "in a map")];

/// Checks the laws of each CRDT.
///
/// ```
/// use abelian_verifier::spec::Crdt;
/// use abelian_verifier::{Options, Status, loader, prove};
///
/// let spec = "
///     use int.Int use int.MinMax
///     type t = { mutable count : int }
///     let increment (c : t) = c.count <- c.count + 1
///     function merge (a b : t) : t = { count = max a.count b.count }
/// ";
/// let crdts = Crdt::all(&loader().load_text("counter.mlw", spec)?)?;
/// let counter = &prove(&crdts, &Options::default()).modules[0];
/// assert_eq!(counter.law("merge is associative").unwrap().status, Status::Proved);
/// assert_eq!(counter.law("merging agrees with operations").unwrap().status, Status::Refuted);
/// # Ok::<(), abelian_verifier::spec::Error>(())
/// ```
pub fn prove(crdts: &[Crdt], options: &Options) -> LawsReport {
    let mut report = LawsReport::new(threads::map(crdts.iter().collect(), |crdt| prove_one(crdt, options)));
    // The modules of one file share its warnings.
    let warnings = crdts.iter().flat_map(|crdt| lints::of_crdt(crdt.application(), options));
    report.warnings = warnings.unique_by(|each| each.render(false)).collect();
    report
}

/// Checks the laws of every type of the library, in all the forms in which it is specified.
pub fn prove_library(options: &Options) -> LawsReport {
    let types = abelian_crdts::specs::ALL.iter().map(|(name, _)| *name).filter(|name| !name.contains('.'));
    LawsReport::new(threads::map(types.collect(), |name| {
        let mut report = prove_one(&library_module(name), options);
        for (prefix, form) in FORMS {
            let name = format!("{prefix}{name}");
            if abelian_crdts::specs::get(&name).is_some() {
                report.absorb(prove_one(&library_module(&name), options), form);
            }
        }
        report
    }))
}

fn library_module(name: &str) -> Crdt {
    let crdts = loader().load_library(name).and_then(|program| Crdt::all(&program));
    crdts.expect("the tests read every built-in spec").swap_remove(0)
}

fn prove_one(crdt: &Crdt, options: &Options) -> ModuleReport {
    ModuleReport::new(crdt, judge::laws_of(crdt, options))
}
