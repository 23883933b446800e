//! What `abelian prove` found, as plain data and as text.

use abelian_spec::Crdt;
use itertools::Itertools;
use serde::Serialize;

use super::judge::Law;
use super::promises;
use crate::report::{
    CheckKind, Clause, Edit, Evidence, FORMAT, Page, STRONG, Status, TextStyle, Verdict, WarningReport,
    counted, tally,
};

/// The result of [`prove`](crate::prove). Its JSON is what `abelian prove --json` prints.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[must_use = "a refuted law is a report, not an error: look at `verdict`"]
pub struct LawsReport {
    /// The version of this format.
    pub format: u32,
    /// The overall result.
    pub verdict: Verdict,
    /// Every CRDT, in the order given.
    pub modules: Vec<ModuleReport>,
    /// Likely slips in their specs.
    pub warnings: Vec<WarningReport>,
}

/// What was found of one CRDT.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ModuleReport {
    /// The name of its module.
    pub name: String,
    /// The result of its laws together.
    pub verdict: Verdict,
    /// The functions that were taken as its mutators.
    pub mutators: Vec<String>,
    /// Whether it has a merge. If not, no law speaks of one.
    pub merges: bool,
    /// The names of the laws that are its promises.
    pub promises: Vec<String>,
    /// Every law that was checked.
    pub laws: Vec<LawReport>,
    /// The axioms that the proofs assume.
    pub axioms: Vec<Clause>,
    /// What the spec could say between replicas, if that would prove more of its laws.
    pub missing_facts: Option<MissingFacts>,
}

/// Facts between replicas that a spec does not state. They have been proved.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct MissingFacts {
    /// The change that states them.
    pub edit: Edit,
    /// The laws that are proved with them, and not without.
    pub proves: Vec<String>,
}

/// What was found of one law.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct LawReport {
    /// What it claims.
    pub name: String,
    /// What became of it.
    pub status: Status,
    /// Whether a law of merge is proved of the states that one execution reaches, and not of all
    /// that satisfy the invariant.
    pub only_reachable: bool,
    /// Why it is not proved.
    #[serde(flatten)]
    pub evidence: Evidence,
}

impl ModuleReport {
    pub(super) fn new(crdt: &Crdt, laws: Vec<Law>) -> ModuleReport {
        let program = crdt.application().program();
        let laws = laws.into_iter().map(|Law { name, finding, only_reachable }| {
            let mut evidence = Evidence::default();
            LawReport {
                status: evidence.add(program, CheckKind::Law, &finding),
                name,
                only_reachable,
                evidence,
            }
        });
        let laws = laws.collect_vec();
        ModuleReport {
            name: crdt.name().to_owned(),
            verdict: Verdict::of(laws.iter().map(|law| law.status)),
            mutators: crdt.application().operations().iter().map(|mutator| mutator.name.clone()).collect(),
            merges: crdt.merge().is_some(),
            promises: crdt.promises().iter().map(|promise| promises::name(crdt, promise)).collect(),
            laws,
            axioms: Clause::axioms(program),
            missing_facts: None,
        }
    }

    /// Takes in the laws of another form of the same type, each marked with `form`.
    pub(super) fn absorb(&mut self, other: ModuleReport, form: &str) {
        let marked = |name: String| format!("{name} ({form})");
        self.merges |= other.merges;
        self.promises.extend(other.promises.into_iter().map(marked));
        self.laws.extend(other.laws.into_iter().map(|law| LawReport { name: marked(law.name), ..law }));
        self.axioms.extend(other.axioms);
        self.verdict = Verdict::of(self.laws.iter().map(|law| law.status));
    }

    /// The report on the law of this name.
    pub fn law(&self, name: &str) -> Option<&LawReport> {
        self.laws.iter().find(|law| law.name == name)
    }

    fn write(&self, page: &mut Page) {
        page.line(format!("{}: {}", page.paint(STRONG, &self.name), tally_of(&self.laws)));
        page.wrapped("  mutators  ", &self.mutators, ", ");
        if !self.promises.is_empty() {
            page.wrapped("  promises  ", &self.promises, "; ");
        }
        if !self.merges {
            page.line("  It has no merge, so only the laws of operations were checked.");
        }
        let only_reachable =
            self.laws.iter().filter(|law| law.only_reachable).map(|law| &law.name).join("; ");
        if !only_reachable.is_empty() {
            page.paragraph(
                "  ",
                &format!("Proved of reachable states, not of all valid ones: {only_reachable}."),
            );
        }
        for law in &self.laws {
            page.claim(&law.name, law.status, &law.evidence);
        }
        if let Some(MissingFacts { edit, proves }) = &self.missing_facts {
            page.line("");
            let laws = proves.join("; ");
            page.paragraph(
                "Fix: ",
                &format!(
                    "state a fact between replicas. The one below is proved, and with it so are: {laws}."
                ),
            );
            page.edit(edit);
        }
        page.axioms(&self.axioms);
    }
}

impl LawsReport {
    pub(super) fn new(modules: Vec<ModuleReport>) -> LawsReport {
        let verdict = Verdict::of(modules.iter().flat_map(|module| &module.laws).map(|law| law.status));
        LawsReport { format: FORMAT, verdict, modules, warnings: Vec::new() }
    }

    /// What was checked of each module, each law that is not proved, and the verdict.
    pub fn to_text(&self, style: TextStyle) -> String {
        let mut page = Page::new(style);
        for (position, module) in self.modules.iter().enumerate() {
            if position > 0 {
                page.line("");
            }
            module.write(&mut page);
        }
        let laws = tally_of(self.modules.iter().flat_map(|module| &module.laws));
        page.verdict(self.verdict, "", &format!("{}, {laws}", counted(self.modules.len(), "module")));
        page.text
    }
}

fn tally_of<'a>(laws: impl IntoIterator<Item = &'a LawReport>) -> String {
    tally("law", laws.into_iter().map(|law| law.status))
}
