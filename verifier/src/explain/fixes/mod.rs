//! Fixes that need no coordination. One is said to work only after the changed spec was verified.

mod accumulation;
mod crdts;
mod declarations;
mod edits;
mod origin;
mod plain;
mod rewrite;

use abelian_spec::Application;

use crate::analysis::{Analysis, Finding, PairFinding};
use crate::decide::Prover;
use crate::obligations::{Pair, PairCheck};
use crate::report::counted;
use crate::{CheckKind, Edit, Fix, Options, Report};

/// How many changed specs are verified for one report, of each of the two kinds of fix.
const TRIALS: usize = 9;

/// Verifies changed copies of an application.
struct Trials<'a, 'b> {
    analysis: &'b mut Analysis<'a>,
    /// What was found of the application as it is.
    pairs: &'b [PairFinding],
    options: Options,
    /// How many more changed copies the budget allows.
    left: usize,
    /// How many fixes were not tried, for want of trials.
    skipped: usize,
}

/// What became of a changed spec.
enum Trial {
    /// The check is proved, and so is all that was proved before.
    Works,
    /// The check is proved, and nothing else was asked.
    Helps,
    /// The check is proved, but this became of something else.
    Breaks(String),
    /// What was found of the check instead.
    Fails(Finding),
}

pub(super) fn add_to(
    report: &mut Report,
    analysis: &mut Analysis<'_>,
    pairs: &[PairFinding],
    options: &Options,
) {
    let options = options.clone().with_progress(|_, _| {});
    let mut trials = Trials { analysis, pairs, options, left: 0, skipped: 0 };
    for suggest in [crdts::suggest, origin::suggest] {
        trials.left = TRIALS;
        for (found, shown) in pairs.iter().zip(&mut report.pairs) {
            let fixes = suggest(&mut trials, found, shown);
            shown.fixes.extend(fixes);
        }
    }
    if trials.skipped > 0 {
        let conflicts = counted(trials.skipped, "conflict");
        report.notes.push(format!("The budget for verifying fixes was spent before {conflicts}."));
    }
}

impl Trials<'_, '_> {
    /// Whether the budget allows this many more trials. If not, the conflict is counted as skipped.
    fn can_afford(&mut self, count: usize) -> bool {
        self.skipped += usize::from(self.left < count);
        self.left >= count
    }

    /// Decides a check of a pair in a changed application. Given the operations that have changed, it
    /// goes on to all else that the change can affect.
    fn try_out(
        &mut self,
        changed: &Application,
        pair: &Pair,
        check: PairCheck,
        operations: Option<&[usize]>,
    ) -> Trial {
        self.left = self.left.saturating_sub(1);
        let mut prover = Prover::new(changed.program(), &self.options);
        prover.be_brief();
        prover.swap_resources(&mut self.analysis.prover);
        let has_changed = |index| operations.is_some_and(|operations| operations.contains(&index));
        let known = |index| (!has_changed(index)).then(|| self.analysis.safe[index].clone());
        let mut after = Analysis::of_operations(changed, prover, known);
        let trial = match (after.checks([(pair, check)]).remove(0), operations) {
            (Finding::Proved, Some(operations)) => {
                self.loss(&mut after, operations).map_or(Trial::Works, Trial::Breaks)
            }
            (Finding::Proved, None) => Trial::Helps,
            (other, _) => Trial::Fails(other),
        };
        after.prover.swap_resources(&mut self.analysis.prover);
        trial
    }

    /// What became of the first thing that was proved before a change to some operations, and now is not.
    fn loss(&self, after: &mut Analysis<'_>, operations: &[usize]) -> Option<String> {
        let before = &*self.analysis;
        let name = |index: usize| &before.application.operations()[index].name;
        let held = |name: &str| before.spec.iter().all(|check| check.name != name || check.finding.holds());
        let spec = after.spec.iter().filter(|check| held(&check.name));
        let safe = operations.iter().filter(|index| before.safe[**index].holds());
        let mut alone = (spec.map(|check| (check.name.clone(), &check.finding)))
            .chain(safe.map(|index| (format!("`{}` is safe", name(*index)), &after.safe[*index])));
        if let Some(loss) = alone.find_map(|(claim, finding)| lost(&claim, finding)) {
            return Some(loss);
        }
        let affected = self
            .pairs
            .iter()
            .filter(|found| found.pair.operations.iter().any(|each| operations.contains(each)));
        let mut checks = affected
            .flat_map(|found| {
                found.checks().map(|(check, finding)| finding.holds().then_some((&found.pair, check)))
            })
            .flatten();
        // One at a time, since a counterexample is dear and the first is enough.
        checks.find_map(|(pair, check)| {
            let finding = after.checks([(pair, check)]).remove(0);
            let [first, second] = pair.operations.map(name);
            lost(&format!("`{first}` and `{second}` {}", check.claim()), &finding)
        })
    }
}

fn lost(claim: &str, finding: &Finding) -> Option<String> {
    match finding {
        Finding::Proved | Finding::Excluded => None,
        Finding::Unknown(_) => Some(format!("in the changed spec there is no quick proof that {claim}")),
        Finding::Refuted(_) | Finding::Unsatisfiable(_) => {
            Some(format!("in the changed spec it is false that {claim}"))
        }
    }
}

/// A change to a spec, before it is known what comes of it.
struct Proposal {
    check: PairCheck,
    summary: String,
    gives_up: String,
    edits: Vec<Edit>,
}

impl Proposal {
    /// None if the trial has shown that it does not help.
    fn after(self, trial: &Trial) -> Option<Fix> {
        let claim = self.check.claim();
        Some(match trial {
            Trial::Works => {
                self.into_fix(true, format!("in the changed spec the two {claim}, and no proof is lost"))
            }
            Trial::Helps => self.into_fix(
                false,
                format!("in the changed spec the two {claim}, but its other checks were not run"),
            ),
            Trial::Breaks(loss) => self.into_fix(false, loss.clone()),
            Trial::Fails(Finding::Unknown(_)) => {
                self.into_fix(false, "the changed spec is not quickly decided".into())
            }
            Trial::Fails(_) => return None,
        })
    }

    fn into_fix(self, verified: bool, outcome: String) -> Fix {
        let Proposal { check, summary, gives_up, edits } = self;
        Fix { check: CheckKind::of_pair(check), summary, gives_up, verified, outcome, edits }
    }
}
