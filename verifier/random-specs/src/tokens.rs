//! Random token files.

use std::fmt;

use abelian_spec::Value;
use fastrand::Rng;
use itertools::Itertools;

use crate::Operation;

/// One token for each operation, and some conflicts. It displays as a token file.
pub struct TokenSystem {
    /// For each operation, the positions of the arguments that its token is for.
    arguments: Vec<&'static [usize]>,
    conflicts: Vec<(usize, usize)>,
}

impl TokenSystem {
    pub(crate) fn random(operations: &[Operation], rng: &mut Rng) -> TokenSystem {
        let token = |operation: &Operation| match (operation.arity, rng.u8(..4)) {
            (0, _) | (_, 0) => &[][..],
            (2, 1) => &[1],
            (2, 2) => &[0, 1],
            _ => &[0],
        };
        let arguments = operations.iter().map(token).collect_vec();
        let can_conflict = |(first, second): &(usize, usize)| {
            let [first, second] = [first, second].map(|operation| arguments[*operation].len());
            first == second || first.min(second) == 0
        };
        let pairs = (0..operations.len()).flat_map(|second| (0..=second).map(move |first| (first, second)));
        let conflicts = pairs.filter(can_conflict).filter(|_| rng.u8(..4) == 0).collect();
        TokenSystem { arguments, conflicts }
    }

    /// Whether two calls, each an operation's index with its arguments, must not be concurrent.
    pub fn conflict(&self, first: (usize, &[Value]), second: (usize, &[Value])) -> bool {
        // A plain token has no arguments, so it leaves nothing to compare.
        let mut positions = self.arguments[first.0].iter().zip(self.arguments[second.0]);
        self.conflicts.contains(&(first.0.min(second.0), first.0.max(second.0)))
            && positions.all(|(left, right)| first.1[*left] == second.1[*right])
    }
}

impl fmt::Display for TokenSystem {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, arguments) in self.arguments.iter().enumerate() {
            match arguments {
                [] => writeln!(out, "token op{index} t{index}")?,
                [only] => writeln!(out, "argtoken op{index} x{only} t{index}")?,
                _ => writeln!(out, "argtoken op{index} (x0, x1) t{index}")?,
            }
        }
        self.conflicts.iter().try_for_each(|(first, second)| writeln!(out, "t{first} conflicts t{second}"))
    }
}
