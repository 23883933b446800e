//! What the tokens of two versions keep apart before the switch.

use abelian_spec::{Application, TokenFile, Tokens};
use itertools::iproduct;

/// Whether an operation takes part in a conflict. A token without one is never taken.
pub(super) fn takes_tokens(application: &Application, tokens: &Tokens, operation: usize) -> bool {
    (0..application.operations().len()).any(|other| !tokens.between(operation, other).is_empty())
}

/// Adds the tokens of a file under names that start with `prefix`. `holders` gives the operations that take
/// the tokens which the file declares for one.
pub(super) fn add(
    all: &mut TokenFile,
    prefix: &str,
    file: &TokenFile,
    holders: impl Fn(&str) -> Vec<String>,
) {
    let copies = |token: &str| {
        let declared = file.declarations().iter().enumerate().filter(|(_, it)| it.token == token);
        let copies = declared.flat_map(|(line, declaration)| {
            let holders = holders(&declaration.operation).into_iter().enumerate();
            holders.map(move |(copy, holder)| (holder, format!("{prefix}_{line}_{copy}")))
        });
        copies.collect::<Vec<_>>()
    };
    for declaration in file.declarations() {
        let arguments: Vec<_> = declaration.arguments.iter().map(String::as_str).collect();
        copies(&declaration.token).iter().for_each(|(holder, token)| all.declare(holder, &arguments, token));
    }
    for conflict in file.conflicts() {
        for ((_, left), (_, right)) in iproduct!(copies(&conflict.left), copies(&conflict.right)) {
            all.add_conflict(&left, &right);
        }
    }
}
