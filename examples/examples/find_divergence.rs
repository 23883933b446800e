//! Finds, by random search, a history after which two replicas of the `Map` of `MVReg` in the crate
//! `crdts` 7.3.2 have the same updates and read different values.
//!
//! Delivery is causal and exactly once, so the history asks nothing unusual of the map.

use std::process::ExitCode;

use abelian_conformance::{Adapter, Coverage, Delivery, Error, FailureKind, Search, Spec};
use crdts::{CmRDT, MVReg, Map};

type Registers = Map<String, MVReg<u8, u8>, u8>;
type Op = <Registers as CmRDT>::Op;

fn applied(map: &mut Registers, op: Op) -> Op {
    map.apply(op.clone());
    op
}

fn search(search: Search) -> Result<Coverage, Error> {
    let spec = Spec::from_text("map_of_registers.mlw", include_str!("map_of_registers.mlw"))?;
    Adapter::new(|_| Registers::new())
        .operation("write", |map, (key, value): (String, u8), origin| {
            let context = map.read_ctx().derive_add_ctx(origin.replica());
            applied(map, map.update(key, context, |register, context| register.write(value, context)))
        })
        .operation("remove", |map, key: String, _| {
            let context = map.get(&key).derive_rm_ctx();
            applied(map, map.rm(key, context))
        })
        .read("values", |map, key: String| {
            map.get(&key).val.map(|register| register.read().val).unwrap_or_default()
        })
        .receives(Delivery::Causal, Registers::apply)
        .exactly_once()
        .check_with(&spec, search.histories(100_000).convergence_only())
}

fn main() -> ExitCode {
    // Shrinking can stop short of the shortest history, so a long one gets another search.
    let is_long = |error: &Error| error.failure().is_some_and(|failure| failure.steps().len() > 10);
    let mut outcomes = (0..5).map(|_| search(Search::random()));
    let short = outcomes.find(|outcome| !outcome.as_ref().is_err_and(is_long));
    match short.unwrap_or_else(|| search(Search::random())) {
        Err(Error::Failed(failure)) if failure.kind() == FailureKind::Divergence => {
            println!("{failure}");
            return ExitCode::SUCCESS;
        }
        Err(error) => eprintln!("{error}"),
        Ok(coverage) => eprintln!("no divergence was found in\n{coverage}"),
    }
    ExitCode::FAILURE
}

#[test]
fn the_divergence_is_found_and_shrunk() {
    // Dropping steps alone leaves these two at 10 and 12.
    for seed in [103, 124] {
        let error = search(Search::random().seed(seed)).unwrap_err();
        let failure = error.failure().unwrap();
        assert_eq!(failure.kind(), FailureKind::Divergence, "{failure}");
        assert_eq!(failure.steps().len(), 8, "{failure}");
    }
}

#[test]
fn the_manual_shows_a_real_report() {
    let report = search(Search::random().seed(1)).unwrap_err().to_string();
    assert!(include_str!("../../docs/conformance.md").contains(&report), "{report}");
}
