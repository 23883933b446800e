//! What the rule is for: replicas that obey a report never break the invariant, and converge.

use std::collections::BTreeSet;

use abelian_spec::{Tokens, Value};
use abelian_verifier::Report;
use fastrand::Rng;
use itertools::Itertools;

use super::exhaustive::{Call, Search};

const EXECUTIONS: usize = 20;
const STEPS: usize = 24;

#[derive(Clone)]
struct Replica {
    state: Value,
    applied: BTreeSet<usize>,
}

/// Runs three replicas at random, with causal delivery. They call only what is proved safe, and
/// coordinate where the tokens say so or a pair is not proved. Says whether any calls were concurrent.
pub fn check(search: &Search<'_>, report: &Report, tokens: &Tokens, seed: u64) -> Result<bool, String> {
    let mut rng = Rng::with_seed(seed);
    let safe = report.operations.iter().positions(|operation| operation.safe.holds()).collect_vec();
    let must_be_ordered = |a: &Call, b: &Call| {
        let pair =
            report.pair(&report.operations[a.operation].name, &report.operations[b.operation].name).unwrap();
        !pair.commutes.holds()
            || !pair.stable.holds()
            || tokens.conflict(a.operation, &a.arguments, b.operation, &b.arguments)
    };
    let mut any_concurrent = false;
    for _ in 0..EXECUTIONS {
        let start = rng.choice(&search.valid_states).unwrap();
        let mut replicas = vec![Replica { state: start.clone(), applied: BTreeSet::new() }; 3];
        let mut history: Vec<(Call, BTreeSet<usize>)> = Vec::new();
        // The last steps only deliver, so that every replica ends with every call.
        for step in 0..STEPS * 8 {
            let replica = &mut replicas[if step < STEPS { rng.usize(..3) } else { step % 3 }];
            let unseen = (0..history.len()).filter(|index| !replica.applied.contains(index)).collect_vec();
            let mut ready = unseen
                .iter()
                .copied()
                .filter(|index| history[*index].1.is_subset(&replica.applied))
                .collect_vec();
            if step < STEPS && rng.u8(..3) > 0 {
                let Some(operation) = rng.choice(&safe) else { break };
                let arguments = rng.choice(&search.spec.operations[*operation].arguments).unwrap();
                let Some((call, _)) = search.issue(*operation, arguments, &replica.state) else { continue };
                if unseen.iter().any(|index| must_be_ordered(&history[*index].0, &call)) {
                    continue;
                }
                any_concurrent |= !unseen.is_empty();
                ready = vec![history.len()];
                history.push((call, replica.applied.clone()));
            }
            let Some(index) = rng.choice(ready) else { continue };
            let refusal = || format!("call {index} is not admitted, from {start:?} in {history:#?}");
            replica.state = search.deliver(&history[index].0, &replica.state).ok_or_else(refusal)?;
            replica.applied.insert(index);
            if replicas
                .iter()
                .tuple_combinations()
                .any(|(a, b)| a.applied == b.applied && !search.same(&a.state, &b.state))
            {
                return Err(format!("replicas diverge, from {start:?} in {history:#?}"));
            }
        }
    }
    Ok(any_concurrent)
}
