//! Putting the verdicts on one random spec to each oracle.

use std::collections::BTreeMap;
use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use abelian_random_specs::Spec;
use abelian_spec::{Application, Interpreter, Value};
use fastrand::Rng;

use crate::executions::{Stop, Subject, by_clause};
use crate::verdicts::{Claim, Status, Verdicts, load};
use crate::{Search, Verifier};

/// How many executions a spec gets if exhaustive search has judged it too, and if not.
const EXECUTIONS_BESIDE_SEARCH: usize = 2;
const EXECUTIONS_ALONE: usize = 12;

/// Z3 is slow to start, but also gets slower with each query that it has answered.
const SPECS_FOR_ONE_SOLVER: u64 = 10;

/// How often each thing has come up.
pub type Counts = BTreeMap<String, usize>;

/// A run of the cross-check.
pub struct CrossCheck {
    verifier: Verifier,
    rewrite_every: u64,
    /// What it has done so far.
    pub counts: Counts,
}

/// What found a fault.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Oracle {
    /// A spec was refused that is well formed, or accepted though it is not.
    Loading,
    /// Exhaustive search disagrees with a verdict.
    Search,
    /// What was proved went wrong when it was run.
    Execution,
    /// Of two equivalent specs, one is proved where the other is refuted.
    Rewriting,
    /// The verifier or an oracle panicked.
    Panic,
}

/// A wrong answer of the verifier. It displays with all that is needed to see it again.
pub struct Fault {
    /// The seed of the spec.
    pub seed: u64,
    /// What found it.
    pub oracle: Oracle,
    /// What is wrong.
    pub account: String,
}

impl CrossCheck {
    /// A spec is also verified in a rewritten form if its seed is a multiple of `rewrite_every`.
    pub fn new(verifier: Verifier, rewrite_every: u64) -> CrossCheck {
        CrossCheck { verifier, rewrite_every, counts: Counts::new() }
    }

    /// The faults in the verdicts on one spec, at most one from each oracle.
    pub fn check(&mut self, seed: u64) -> Vec<Fault> {
        if seed.is_multiple_of(SPECS_FOR_ONE_SOLVER) {
            self.verifier.restart_solver();
        }
        let found = catch_unwind(AssertUnwindSafe(|| self.verify_and_judge(seed)));
        let found = found.unwrap_or_else(|_| vec![(Oracle::Panic, "see the standard error".into())]);
        self.count("specs", 1);
        self.count("specs with a fault", usize::from(!found.is_empty()));
        found.into_iter().map(|(oracle, account)| Fault { seed, oracle, account }).collect()
    }

    fn count(&mut self, what: &str, times: usize) {
        *self.counts.entry(what.to_owned()).or_default() += times;
    }

    fn verify_and_judge(&mut self, seed: u64) -> Vec<(Oracle, String)> {
        let spec = Spec::new(seed);
        let (text, reference) = (spec.text(), spec.reference());
        self.count(&format!("specs of {:?}", spec.items).to_lowercase(), 1);
        self.count("specs with library CRDTs", usize::from(text.contains("use crdts.")));
        let application = load(&reference);
        let loaded = application.as_ref().ok().filter(|_| text == reference);
        let (verdicts, application) =
            match (self.verifier.verdicts(&text, loaded, &spec.tokens.to_string()), &application) {
                (Err(_), _) if spec.starts_apart => {
                    self.count("specs refused for their initial state", 1);
                    return Vec::new();
                }
                (Ok(_), _) if spec.starts_apart => {
                    return vec![(
                        Oracle::Loading,
                        "an initial state that may differ between replicas is accepted".into(),
                    )];
                }
                (Err(refusal), _) => return vec![(Oracle::Loading, refusal)],
                (_, Err(refusal)) => return vec![(Oracle::Loading, format!("in its reference: {refusal}"))],
                (Ok(verdicts), Ok(application)) => (verdicts, application),
            };
        self.judge(Subject { spec: &spec, application, verdicts: &verdicts }, seed)
    }

    fn judge(&mut self, subject: Subject<'_>, seed: u64) -> Vec<(Oracle, String)> {
        let Subject { spec, application, verdicts } = subject;
        if verdicts.status(&Claim::some_state_is_valid()) == Some(Status::Refuted) {
            // The verifier leaves all else unknown.
            self.count("specs without a valid state", 1);
        } else {
            for (claim, status) in &verdicts.0 {
                self.count(&format!("verdicts {status}"), 1);
                self.count(&format!("verdicts {status}: {}", claim.kind()), 1);
            }
        }
        let search = Search::new(application, spec);
        let found = [
            (Oracle::Search, search.as_ref().and_then(|search| self.compare_with_search(subject, search))),
            (Oracle::Execution, self.execute(subject, search.as_ref(), seed)),
            (Oracle::Rewriting, self.compare_with_rewriting(spec, verdicts, seed)),
        ];
        found.into_iter().filter_map(|(oracle, account)| Some((oracle, account?))).collect()
    }

    fn compare_with_search(&mut self, subject: Subject<'_>, search: &Search<'_>) -> Option<String> {
        self.count("specs searched exhaustively", 1);
        for (claim, holds) in truths(subject, search) {
            let status = subject.verdicts.status(&claim);
            match (status, holds) {
                (Some(Status::Unknown), _) => {}
                (Some(Status::Proved | Status::Excluded), true) | (Some(Status::Refuted), false) => {
                    self.count("verdicts confirmed by search", 1);
                }
                (Some(status), _) => {
                    return Some(format!("\"{claim}\" is {status}, but search finds it {holds}"));
                }
                (None, _) => return Some(format!("\"{claim}\" is missing from the report")),
            }
        }
        None
    }

    fn execute(&mut self, subject: Subject<'_>, search: Option<&Search<'_>>, seed: u64) -> Option<String> {
        let mut rng = Rng::with_seed(seed);
        let is_any_safe =
            (0..subject.spec.operations.len()).any(|index| subject.verdicts.is_proved(&Claim::Safe(index)));
        let count = if search.is_some() { EXECUTIONS_BESIDE_SEARCH } else { EXECUTIONS_ALONE };
        // With nothing to call, only the initial state is left to look at.
        for round in 0..if is_any_safe { count } else { 1 } {
            let start = search.filter(|_| round > 0).and_then(|search| rng.choice(&search.valid_states));
            match subject.execute(start, rng.fork()) {
                Ok(activity) => {
                    self.count("executions", usize::from(activity.calls > 0));
                    self.count("calls", activity.calls);
                    self.count("calls concurrent with an earlier one", activity.concurrent_calls);
                    self.count("calls with a tag carried ahead of its call", activity.carried_tags);
                }
                Err(Stop::NoStart) => self.count("executions without a valid start", 1),
                Err(Stop::Undecided) => self.count("executions left undecided by the interpreter", 1),
                Err(Stop::Fault(account)) => return Some(account),
            }
        }
        None
    }

    fn compare_with_rewriting(&mut self, spec: &Spec, verdicts: &Verdicts, seed: u64) -> Option<String> {
        let text = seed
            .is_multiple_of(self.rewrite_every)
            .then(|| spec.rewritten())
            .filter(|text| *text != spec.text())?;
        self.count("rewritings", 1);
        let others = match self.verifier.verdicts(&text, None, &spec.tokens.to_string()) {
            Ok(others) => others,
            Err(refusal) => return Some(format!("{refusal}\n{text}")),
        };
        for (claim, status) in &verdicts.0 {
            match (status, others.status(claim)) {
                (Status::Proved, Some(other @ Status::Refuted))
                | (Status::Refuted, Some(other @ Status::Proved)) => {
                    return Some(format!(
                        "\"{claim}\" is {status}, but {other} in this equivalent spec:\n{text}"
                    ));
                }
                (Status::Proved | Status::Refuted, Some(Status::Unknown)) => {
                    self.count("verdicts unknown once rewritten", 1)
                }
                _ => {}
            }
        }
        None
    }
}

/// Whether each claim holds, of those that search can decide.
fn truths(Subject { spec, application, .. }: Subject<'_>, search: &Search<'_>) -> Vec<(Claim, bool)> {
    let mut truths = vec![(Claim::some_state_is_valid(), !search.valid_states.is_empty())];
    if search.valid_states.is_empty() {
        return truths;
    }
    truths.extend(truths_of_closed_terms(application));
    let safe: Vec<_> = (0..spec.operations.len()).map(|index| search.is_safe(index)).collect();
    // What an unsafe call does to the state is unspecified if it has no one result, or uses a bad key.
    let is_specified = |index: usize| {
        safe[index] || (spec.operations[index].outcomes.is_empty() && !spec.has_keys_to_check())
    };
    for (second, is_safe) in safe.iter().enumerate() {
        truths.push((Claim::Safe(second), *is_safe));
        // Whether an operation can be called that never has a result is a matter of definition.
        if *is_safe || spec.operations[second].outcomes.is_empty() {
            truths.push((Claim::can_be_called(second), search.can_be_called(second)));
        }
        for first in (0..=second).filter(|first| is_specified(*first) && is_specified(second)) {
            let pair = [first, second];
            let (commutes, stable) =
                search.pair(pair, |left, right| spec.tokens.conflict((first, left), (second, right)));
            truths.extend([(Claim::Commutes(pair), commutes), (Claim::Stable(pair), stable)]);
        }
    }
    truths
}

fn truths_of_closed_terms(application: &Application) -> Vec<(Claim, bool)> {
    let interpreter = Interpreter::new(application.program());
    let value = |function| interpreter.call(function, &[], &[]).unwrap();
    let goals = application.program().lemmas.iter();
    let goals = goals.map(|goal| (Claim::closed_goal_holds(), value(goal.predicate) == Value::Bool(true)));
    let initial = by_clause(application).map(|by| {
        let failure = interpreter.failed_invariant(&value(by), application.state_type()).unwrap();
        (Claim::initial_state_is_valid(), failure.is_none())
    });
    goals.chain(initial).collect()
}

impl fmt::Display for Fault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (Fault { seed, oracle, account }, spec) = (self, Spec::new(self.seed));
        writeln!(out, "FAULT at seed {seed}, of {:?}, by {oracle:?}: {account}", spec.items)?;
        write!(out, "-- the spec\n{}-- its tokens\n{}", spec.text(), spec.tokens)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use abelian_random_specs::Items;

    use super::*;
    use crate::options;

    /// The oracles that object when a spec's refuted pairs are passed off as proved.
    fn objections(seed: u64) -> Vec<Oracle> {
        let mut run = CrossCheck::new(Verifier::Linked(options(Duration::from_secs(2))), 1);
        let spec = Spec::new(seed);
        let Ok(mut verdicts) = run.verifier.verdicts(&spec.text(), None, &spec.tokens.to_string()) else {
            return Vec::new();
        };
        let is_of_pair = |claim: &Claim| matches!(claim, Claim::Commutes(_) | Claim::Stable(_));
        let refuted =
            verdicts.0.iter_mut().filter(|(claim, status)| is_of_pair(claim) && **status == Status::Refuted);
        if refuted.map(|(_, status)| *status = Status::Proved).count() == 0 {
            return Vec::new();
        }
        let subject =
            Subject { spec: &spec, application: &load(&spec.reference()).unwrap(), verdicts: &verdicts };
        run.judge(subject, seed).into_iter().map(|(oracle, _)| oracle).collect()
    }

    #[test]
    fn each_oracle_catches_a_false_proof() {
        for (items, oracle) in [
            (Items::Number, Oracle::Search),
            (Items::Number, Oracle::Rewriting),
            (Items::Number, Oracle::Execution),
            (Items::Tags, Oracle::Execution),
        ] {
            let mut seeds = (0..).filter(|seed| Spec::new(*seed).items == items).take(30);
            assert!(seeds.any(|seed| objections(seed).contains(&oracle)), "{oracle:?} on {items:?}");
        }
    }
}
