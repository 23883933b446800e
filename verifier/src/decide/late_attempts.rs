//! Tests of the attempts that only hard goals get to, which the cross-check's small specs seldom do.

use abelian_random_specs::Spec;
use abelian_spec::{Application, Tokens};

use super::attempt::{Attempt, Method};
use super::inquiry::Inquiry;
use crate::analysis::Analysis;
use crate::goal::Outcome;
use crate::lower::Effort;
use crate::obligations::{Pair, PairCheck};
use crate::{Options, loader};

const EFFORTS: [Effort; 4] =
    [Effort::STRICT, Effort::by_instances(1), Effort::by_instances(2), Effort::FOCUSED];

/// Makes each attempt by itself on each goal of some specs. None may prove a goal that is refuted, and each
/// must prove most of those that hold.
fn check(seeds: impl Iterator<Item = u64>) {
    let options = Options::default().with_spare_solvers();
    let (mut refuted, mut holding, mut proved) = (0, 0, [0; EFFORTS.len()]);
    for (seed, spec) in seeds.map(|seed| (seed, Spec::new(seed))).filter(|(_, spec)| !spec.starts_apart) {
        let application = loader().load_text("random.mlw", &spec.text()).and_then(Application::new).unwrap();
        let Analysis { rule, mut prover, .. } = Analysis::new(&application, &options);
        prover.be_brief();
        let pairs = Pair::all(spec.operations.len(), &Tokens::default());
        let checks = pairs
            .iter()
            .flat_map(|pair| [PairCheck::Commutes, PairCheck::Stable].map(|check| rule.pair(pair, check)));
        let safety = (0..spec.operations.len()).flat_map(|index| rule.safe(index));
        for goal in checks.chain(safety).map(|obligation| obligation.goal) {
            let outcome = prover.decide_all([&goal]).remove(0);
            let (holds, fails) = (matches!(outcome, Outcome::Proved), matches!(outcome, Outcome::Refuted(_)));
            (holding, refuted) = (holding + usize::from(holds), refuted + usize::from(fails));
            for (effort, count) in EFFORTS.into_iter().zip(&mut proved) {
                let attempt = Attempt { method: Method::ProveEach(effort), sliced: false, round: 0 };
                let alone = prover.pursue(vec![Inquiry::by(&goal, vec![attempt])]).remove(0).into_outcome();
                let is_proved = matches!(alone, Outcome::Proved);
                assert!(!(is_proved && fails), "seed {seed}: {effort:?} proves \"{}\"", goal.name);
                *count += usize::from(is_proved && holds);
            }
        }
    }
    println!("{refuted} goals refuted; of {holding} that hold, each attempt proves {proved:?}");
    assert!(refuted >= 10 && proved.iter().all(|count| count * 2 > holding));
}

#[test]
fn none_proves_what_is_refuted() {
    check((0..10).chain(Spec::FIRST_GRAPH..Spec::FIRST_GRAPH + 2));
}

#[test]
#[ignore = "takes minutes"]
fn long_none_proves_what_is_refuted() {
    check((0..600).chain(Spec::FIRST_GRAPH..Spec::FIRST_GRAPH + 60));
}
