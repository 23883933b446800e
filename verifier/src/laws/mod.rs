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

pub(crate) use histories::against_fact;
pub use report::{LawReport, LawsReport, MissingFacts, ModuleReport};

use crate::decide::Prover;
use crate::{Options, Verdict, facts, lints, loader, threads};

/// The prefixes of the modules that hold a library type's other forms, with what a report calls them.
const FORMS: [(&str, &str); 3] =
    [("merged.", "as merged"), ("in_map.", "in a map"), ("resettable.", "within a map's value")];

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
        for (module, _) in abelian_crdts::specs::ALL {
            if let Some(form) = form_of(name, module) {
                report.absorb(prove_one(&library_module(module), options), &form);
            }
        }
        report
    }))
}

/// What a report calls a module that is another form of a type, such as `merged.Map` or `merged.MapOfCounters`.
fn form_of(name: &str, module: &str) -> Option<String> {
    if let Some(values) = module.strip_prefix(&format!("merged.{name}Of")) {
        return Some(format!("of {}, key by key", values.to_lowercase()));
    }
    let form = FORMS.iter().find(|(prefix, _)| module.strip_prefix(prefix) == Some(name));
    form.map(|(_, form)| (*form).to_owned())
}

/// The last CRDT of a file. An earlier one is its view, on whose laws its own rest.
fn library_module(name: &str) -> Crdt {
    let crdts = loader().load_library(name).and_then(|program| Crdt::all(&program));
    crdts.ok().and_then(|mut all| all.pop()).expect("the tests read every built-in spec")
}

fn prove_one(crdt: &Crdt, options: &Options) -> ModuleReport {
    let laws = judge::laws_of(crdt, Prover::new(crdt.application().program(), options), options);
    let mut report = ModuleReport::new(crdt, laws);
    if options.explains && report.verdict != Verdict::Proved {
        report.missing_facts = missing_facts(crdt, &report, &options.clone().with_progress(|_, _| {}));
    }
    report
}

/// Facts between replicas that hold, and with which more laws are proved.
fn missing_facts(crdt: &Crdt, report: &ModuleReport, options: &Options) -> Option<MissingFacts> {
    let read = |program| Crdt::all(&program).ok()?.into_iter().find(|each| each.name() == crdt.name());
    let settled_in = |changed: &Crdt| {
        let mut prover = Prover::new(changed.application().program(), options);
        prover.be_brief();
        let laws = judge::laws_of(changed, prover, options);
        let was_proved = |name: &str| report.law(name).map(|law| law.status.holds());
        let are_true = laws.iter().all(|law| law.finding.holds() || was_proved(&law.name).is_some());
        let settled =
            laws.into_iter().filter(|law| law.finding.holds() && was_proved(&law.name) == Some(false));
        settled.filter(|_| are_true).map(|law| law.name).collect()
    };
    let advice = facts::advice(crdt.application(), options, read, Crdt::application, settled_in)?;
    Some(MissingFacts { edit: advice.edit, proves: advice.settled })
}
