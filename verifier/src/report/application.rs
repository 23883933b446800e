//! The report on an application.

use abelian_spec::core::Program;
use abelian_spec::{Application, Operation};
use serde::Serialize;

use super::{
    CheckKind, Clause, ClauseKind, Dependency, Evidence, FORMAT, Fix, Reachability, Status, UnneededConflict,
    Verdict, WarningReport, counted,
};
use crate::analysis::{Analysis, Finding, PairFinding, SpecFinding};
use crate::lints::shipping_condition;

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
    /// Where the state is all library CRDTs and yet calls must be shipped, a sentence that says so and why.
    pub condition: Option<String>,
    /// Likely slips in the spec.
    pub warnings: Vec<WarningReport>,
    /// Which operations can make the precondition of which true.
    pub dependencies: Vec<Dependency>,
    /// Lines of the token file that can all be dropped together.
    pub unneeded_conflicts: Vec<UnneededConflict>,
    /// A sentence for each budget that ran out.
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
    /// For each counterexample, in the same order, whether such a conflict can arise from the initial state.
    pub reachability: Vec<Reachability>,
    /// Changes to the spec that need no coordination.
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

impl OperationReport {
    fn new(program: &Program, operation: &Operation, finding: &Finding) -> OperationReport {
        let mut evidence = Evidence::default();
        let safe = evidence.add(program, CheckKind::Safe, finding);
        OperationReport {
            name: operation.name.clone(),
            safe,
            ships_effects: operation.ships_effects,
            evidence,
        }
    }
}

impl PairReport {
    fn new(application: &Application, found: &PairFinding) -> PairReport {
        let (program, mut evidence) = (application.program(), Evidence::default());
        PairReport {
            ops: found.pair.operations.map(|index| application.operations()[index].name.clone()),
            commutes: evidence.add(program, CheckKind::Commutes, &found.commutes),
            stable: evidence.add(program, CheckKind::Stable, &found.stable),
            assumes_tokens: !found.pair.differing.is_empty() && !found.pair.is_excluded(),
            evidence,
            reachability: Vec::new(),
            fixes: Vec::new(),
        }
    }

    /// Whether both checks are proved or excluded.
    pub fn holds(&self) -> bool {
        self.commutes.holds() && self.stable.holds()
    }

    pub(crate) fn breaks_invariant(&self) -> bool {
        let mut clauses = self.evidence.counterexamples.iter().flat_map(|found| &found.clause);
        clauses.any(|clause| clause.kind == ClauseKind::Invariant)
    }

    /// What it is for one of its checks to be refuted.
    pub(super) fn headline(&self, check: CheckKind) -> String {
        let fault = if check == CheckKind::Commutes { "diverge" } else { "are unstable" };
        format!("{} {fault}", self.ops.join(" and "))
    }
}

impl CheckReport {
    fn new(program: &Program, found: &SpecFinding) -> CheckReport {
        let mut evidence = Evidence::default();
        let status = evidence.add(program, CheckKind::Spec, &found.finding);
        if let (Some(lemma), [counterexample]) = (&found.statement, &mut evidence.counterexamples[..]) {
            counterexample.clause =
                Some(Clause::new(program, ClauseKind::Lemma, lemma.name.clone(), lemma.span));
        }
        CheckReport { name: found.name.clone(), status, evidence }
    }
}

impl Report {
    pub(crate) fn new(analysis: &Analysis<'_>, pairs: &[PairFinding]) -> Report {
        let (application, program) = (analysis.application, analysis.application.program());
        let operations = application.operations().iter().zip(&analysis.safe);
        let mut report = Report {
            format: FORMAT,
            verdict: Verdict::Unknown,
            spec: program
                .modules
                .last()
                .map(|root| program.sources.locate(root.span).file)
                .unwrap_or_default(),
            operations: operations.map(|(each, safe)| OperationReport::new(program, each, safe)).collect(),
            pairs: pairs.iter().map(|found| PairReport::new(application, found)).collect(),
            checks: analysis.spec.iter().map(|found| CheckReport::new(program, found)).collect(),
            axioms: Clause::axioms(program),
            ships_effects: application.operations().iter().all(|operation| operation.ships_effects),
            condition: shipping_condition(application),
            warnings: Vec::new(),
            dependencies: Vec::new(),
            unneeded_conflicts: Vec::new(),
            notes: Vec::new(),
        };
        report.verdict = Verdict::of(report.statuses());
        if analysis.prover.cut_short > 0 {
            report.notes.push(format!(
                "So much time went on goals without an answer that {} got less time, or none. `--timeout` \
                 gives every goal its own.",
                counted(analysis.prover.cut_short, "other goal")
            ));
        }
        report
    }

    pub(crate) fn statuses(&self) -> impl Iterator<Item = Status> {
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
