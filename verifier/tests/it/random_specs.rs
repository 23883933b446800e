//! Explanations on random specs. Their verdicts are judged in `verifier/cross-check`.

use abelian_random_specs::Spec;
use abelian_spec::Tokens;
use abelian_verifier::verify;

use crate::reach::assert_well_formed;
use crate::support::{application, patient, table};

#[test]
fn explanations_change_no_verdict() {
    let mut executions = 0;
    let specs = (0..).map(Spec::new).filter(|spec| spec.states.is_some() && !spec.starts_apart);
    for text in specs.take(30).map(|spec| spec.text()) {
        let application = application(&text);
        let [brief, full] = [false, true]
            .map(|explains| verify(&application, &Tokens::default(), &patient().with_explanations(explains)));
        assert_eq!(table(&brief), table(&full), "{text}");
        let found = full.pairs.iter().flat_map(|pair| &pair.reachability).flat_map(|reach| &reach.execution);
        executions += found.map(assert_well_formed).count();
    }
    assert!(executions >= 5, "only {executions} executions were found");
}
