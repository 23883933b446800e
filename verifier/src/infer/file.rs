//! Writing a token file.

use std::collections::{BTreeMap, HashSet};

use abelian_spec::{Operation, TokenFile};
use itertools::Itertools;

use super::weakest::Equalities;

/// A `conflicts` line that is yet to be written.
pub(super) struct Line<'a> {
    pub(super) operations: [usize; 2],
    pub(super) equalities: Equalities,
    /// What it protects. Nothing, if it only stands in for a proof that was not found.
    pub(super) at_stake: Vec<&'a str>,
    /// Whether a weaker conflict might do, for all that is known.
    pub(super) is_in_doubt: bool,
}

/// The operation that takes a token, and the arguments that it is for.
type Token = (usize, Vec<usize>);

impl Line<'_> {
    fn tokens(&self) -> [Token; 2] {
        let (left, right) = self.equalities.iter().copied().unzip();
        [(self.operations[0], left), (self.operations[1], right)]
    }
}

/// One line, whatever the text holds.
pub(super) fn comment(text: &str) -> String {
    format!("(* {} *)\n", text.split_whitespace().join(" ").replace("(*", "( *").replace("*)", "* )"))
}

/// Each token under comments that say what it protects, then the conflicts.
pub(super) fn text(operations: &[Operation], lines: &[Line<'_>]) -> String {
    let mut comments: BTreeMap<Token, Vec<String>> = BTreeMap::new();
    for line in lines {
        for (token, other) in line.tokens().into_iter().zip(line.operations.iter().rev()) {
            comments.entry(token).or_default().extend(purposes(line, &operations[*other].name));
        }
    }
    let (mut file, mut names, mut taken) = (TokenFile::new(), BTreeMap::new(), HashSet::new());
    for token @ (operation, arguments) in comments.keys() {
        let operation = &operations[*operation];
        let arguments = arguments.iter().map(|index| operation.params[*index].name.as_str()).collect_vec();
        let mut name = format!(
            "{}_{}",
            operation.name,
            if arguments.is_empty() { "all".into() } else { arguments.join("_") }
        );
        while !taken.insert(name.clone()) {
            name.push('\'');
        }
        file.declare(&operation.name, &arguments, &name);
        names.insert(token, name);
    }
    let declarations = file.declarations().iter().zip(comments.values()).map(|(declaration, purposes)| {
        format!("\n{}{declaration}\n", purposes.iter().unique().map(|purpose| comment(purpose)).join(""))
    });
    let conflicts =
        lines.iter().map(|line| line.tokens().map(|token| names[&token].as_str()).join(" conflicts ") + "\n");
    declarations.chain(lines.first().map(|_| "\n".to_owned())).chain(conflicts).collect()
}

fn purposes(line: &Line<'_>, other: &str) -> Vec<String> {
    if line.at_stake.is_empty() {
        return vec![format!(
            "Not shown to be needed, but without it a concurrent `{other}` is not proved safe."
        )];
    }
    line.at_stake.iter().map(|what| format!("In a race with `{other}`, protects {what}.")).collect()
}
