//! What a verification found, as plain data. Its JSON is what `--json` prints.

mod counterexample;
mod explanations;
mod explanations_text;
mod html;
mod matrix;
mod narrate;
mod text;

use std::fmt;

use serde::Serialize;

pub use counterexample::{CallText, Clause, Counterexample, NamedValue, StateText, Step};
pub use explanations::{
    Dependency, Edit, Event, Execution, Fix, Reach, Reachability, Timeline, UnneededConflict,
};
pub(crate) use narrate::narrate;
pub use text::TextStyle;
pub(crate) use text::{Page, STRONG, counted};

use crate::analysis::{Analysis, Finding, PairFinding};

/// The version of the JSON reports. Later versions of Abelian only add fields to it.
pub(crate) const FORMAT: u32 = 1;

/// What became of one check.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Status {
    /// It holds.
    Proved,
    /// It does not hold.
    Refuted,
    /// Neither could be shown.
    Unknown,
    /// Tokens keep the two operations from being concurrent.
    Excluded,
}

/// What became of all the checks together.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// Every check is proved or excluded.
    Proved,
    /// Some check is refuted.
    Refuted,
    /// None is refuted, but some is unknown.
    Unknown,
}

/// The result of [`verify`](crate::verify).
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
#[must_use = "a refuted application is a report, not an error: look at `verdict`"]
pub struct Report {
    /// The version of this format.
    pub format: u32,
    /// The overall result.
    pub verdict: Verdict,
    /// The spec's file.
    pub spec: String,
    /// Every operation, in source order.
    pub operations: Vec<OperationReport>,
    /// Every pair of operations once, each operation with itself included.
    pub pairs: Vec<PairReport>,
    /// The checks of the spec itself.
    pub checks: Vec<CheckReport>,
    /// The axioms that the proofs assume.
    pub axioms: Vec<Clause>,
    /// Whether every operation [ships its effects](OperationReport::ships_effects).
    pub ships_effects: bool,
    /// Which operations can make the precondition of which true.
    pub dependencies: Vec<Dependency>,
    /// Lines of the token file that can all be dropped together.
    pub unneeded_conflicts: Vec<UnneededConflict>,
    /// A sentence for each explanation that ran out of its budget.
    pub notes: Vec<String>,
}

/// What was found of one operation.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct OperationReport {
    /// Its name.
    pub name: String,
    /// Whether it is safe on its own.
    pub safe: Status,
    /// Whether it touches the state solely through `[@origin]` and library mutators, so that a
    /// struct of library CRDTs runs it as it was proved. If not, its calls must be shipped.
    pub ships_effects: bool,
    /// Why it is not proved safe.
    #[serde(flatten)]
    pub evidence: Evidence,
}

/// What was found of two operations run concurrently.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct PairReport {
    /// Their names, in source order.
    pub ops: [String; 2],
    /// Whether both orders end in the same state.
    pub commutes: Status,
    /// Whether either is still admitted after the other.
    pub stable: Status,
    /// Whether argument tokens let the checks assume that some arguments differ.
    pub assumes_tokens: bool,
    /// Why either check is not proved.
    #[serde(flatten)]
    pub evidence: Evidence,
    /// For each counterexample, whether such a conflict can arise from the initial state.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub reachability: Vec<Reachability>,
    /// Changes to the spec that need no coordination.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub fixes: Vec<Fix>,
}

/// One check of the spec itself.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct CheckReport {
    /// What it claims.
    pub name: String,
    /// What became of it.
    pub status: Status,
    /// Why it is not proved.
    #[serde(flatten)]
    pub evidence: Evidence,
}

/// Why something is not proved.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Evidence {
    /// One for each check that an example refutes.
    pub counterexamples: Vec<Counterexample>,
    /// One for each check that is unknown, or that is refuted because nothing satisfies it.
    pub reasons: Vec<String>,
}

impl Status {
    /// Whether it is proved or excluded.
    pub fn holds(self) -> bool {
        matches!(self, Status::Proved | Status::Excluded)
    }
}

/// The word that the JSON has.
impl fmt::Display for Status {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.pad(match self {
            Status::Proved => "proved",
            Status::Refuted => "refuted",
            Status::Unknown => "unknown",
            Status::Excluded => "excluded",
        })
    }
}

/// The word that the JSON has.
impl fmt::Display for Verdict {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let status = match self {
            Verdict::Proved => Status::Proved,
            Verdict::Refuted => Status::Refuted,
            Verdict::Unknown => Status::Unknown,
        };
        status.fmt(formatter)
    }
}

impl Verdict {
    pub(crate) fn of(statuses: impl IntoIterator<Item = Status>) -> Verdict {
        statuses.into_iter().fold(Verdict::Proved, |so_far, status| match (so_far, status) {
            (_, Status::Refuted) => Verdict::Refuted,
            (Verdict::Proved, Status::Unknown) => Verdict::Unknown,
            _ => so_far,
        })
    }
}

impl PairReport {
    fn holds(&self) -> bool {
        self.commutes.holds() && self.stable.holds()
    }

    /// What it is for one of its checks to be refuted.
    fn headline(&self, check: &str) -> String {
        format!("{} {}", self.ops.join(" and "), if check == "commutes" { "diverge" } else { "are unstable" })
    }
}

impl Evidence {
    /// Takes in what a finding has to show, and gives its status.
    pub(crate) fn add(
        &mut self,
        program: &abelian_spec::core::Program,
        check: &str,
        finding: &Finding,
    ) -> Status {
        match finding {
            Finding::Refuted(found) => self.counterexamples.push(narrate(program, check, &found.0, &found.1)),
            Finding::Absurd(reason) | Finding::Unknown(reason) => self.reasons.push(reason.clone()),
            Finding::Proved | Finding::Excluded => {}
        }
        match finding {
            Finding::Proved => Status::Proved,
            Finding::Excluded => Status::Excluded,
            Finding::Refuted(_) | Finding::Absurd(_) => Status::Refuted,
            Finding::Unknown(_) => Status::Unknown,
        }
    }
}

impl Report {
    pub(crate) fn new(analysis: &Analysis<'_>, pairs: &[PairFinding]) -> Report {
        let (program, declared) = (analysis.application.program(), analysis.application.operations());
        let operations = declared.iter().zip(&analysis.safe).map(|(operation, finding)| {
            let mut evidence = Evidence::default();
            let safe = evidence.add(program, "safe", finding);
            OperationReport {
                name: operation.name.clone(),
                safe,
                ships_effects: operation.ships_effects,
                evidence,
            }
        });
        let pairs = pairs.iter().map(|found| {
            let mut evidence = Evidence::default();
            PairReport {
                ops: found.pair.operations.map(|index| declared[index].name.clone()),
                commutes: evidence.add(program, "commutes", &found.commutes),
                stable: evidence.add(program, "stable", &found.stable),
                assumes_tokens: !found.pair.differing.is_empty() && !found.pair.is_excluded(),
                evidence,
                reachability: Vec::new(),
                fixes: Vec::new(),
            }
        });
        let checks = analysis.spec.iter().map(|found| {
            let mut evidence = Evidence::default();
            let status = evidence.add(program, "spec", &found.finding);
            if let (Some(lemma), [counterexample]) = (&found.statement, &mut evidence.counterexamples[..]) {
                counterexample.clause = Some(Clause::new(program, "lemma", lemma.name.clone(), lemma.span));
            }
            CheckReport { name: found.name.clone(), status, evidence }
        });
        let mut report = Report {
            format: FORMAT,
            verdict: Verdict::Unknown,
            spec: program
                .modules
                .last()
                .map(|root| program.sources.locate(root.span).file)
                .unwrap_or_default(),
            operations: operations.collect(),
            pairs: pairs.collect(),
            checks: checks.collect(),
            axioms: program
                .axioms
                .iter()
                .map(|axiom| Clause::new(program, "axiom", axiom.name.clone(), axiom.span))
                .collect(),
            ships_effects: declared.iter().all(|operation| operation.ships_effects),
            dependencies: Vec::new(),
            unneeded_conflicts: Vec::new(),
            notes: Vec::new(),
        };
        report.verdict = Verdict::of(report.statuses());
        report
    }

    fn statuses(&self) -> impl Iterator<Item = Status> {
        let pairs = self.pairs.iter().flat_map(|pair| [pair.commutes, pair.stable]);
        pairs
            .chain(self.operations.iter().map(|operation| operation.safe))
            .chain(self.checks.iter().map(|check| check.status))
    }

    /// The report on two operations, named in either order.
    pub fn pair(&self, first: &str, second: &str) -> Option<&PairReport> {
        self.pairs.iter().find(|pair| pair.ops == [first, second] || pair.ops == [second, first])
    }
}
