//! The bank demonstration, run as its documentation says.

use std::process::Command;

#[test]
#[ignore = "needs nats-server"]
fn the_bank_overdraws_without_tokens_and_never_with_them() {
    let output =
        (Command::new(env!("CARGO")).args(["run", "--quiet", "-p", "abelian-nats", "--example", "bank"]))
            .output()
            .unwrap();
    let (printed, errors) =
        (String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    assert!(output.status.success(), "{printed}{errors}");
    let (without, with) = printed.split_once("With examples/bank/bank.tokens").unwrap();
    assert!(without.contains("the replicas hold [-"), "{printed}");
    assert!(with.contains("round 1: 1 paid, 2 refused; the replicas hold [40, 40, 40]"), "{printed}");
}
