//! The `conflicts` lines of a token file that the proof does not need.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use abelian_spec::{Exclusion, Tokens};
use itertools::Itertools;

use crate::analysis::{Analysis, PairFinding};
use crate::obligations::Pair;
use crate::report::counted;
use crate::{Report, UnneededConflict};

const MOST_LINES: usize = 1000;

/// Lines are dropped one after another, so all those that are reported can go together. A line
/// bears on one pair alone, so each round tries a line of every pair.
pub(super) fn add_to(
    report: &mut Report,
    analysis: &mut Analysis<'_>,
    pairs: &[PairFinding],
    tokens: &Tokens,
) {
    let proved = pairs.iter().filter(|found| found.holds());
    let queues = (proved.filter(|found| !found.pair.differing.is_empty()))
        .map(|found| (found.pair.operations, lines(tokens, found.pair.operations)))
        .collect_vec();
    let (mut unneeded, mut tried) = (BTreeSet::new(), 0);
    for round in 0.. {
        let next = queues.iter().filter_map(|(operations, lines)| Some((*operations, *lines.get(round)?)));
        let next = next.take(MOST_LINES - tried).collect_vec();
        if next.is_empty() {
            break;
        }
        tried += next.len();
        let without = next.iter().map(|(operations @ [first, second], line)| {
            let is_kept = |each: &Exclusion| each.conflict != *line && !unneeded.contains(&each.conflict);
            let kept = tokens.between(*first, *second).into_iter().filter(is_kept);
            Pair { operations: *operations, differing: kept.map(|each| each.arguments).collect() }
        });
        for (found, (_, line)) in analysis.pairs(without.collect()).iter().zip(next) {
            unneeded.extend(found.holds().then_some(line));
        }
    }
    report.unneeded_conflicts = (unneeded.into_iter().map(|line| &tokens.file().conflicts()[line]))
        .map(|conflict| {
            let place = tokens.file().sources().locate(conflict.span);
            UnneededConflict { text: conflict.to_string(), file: place.file, line: place.line }
        })
        .collect();
    let untried = queues.iter().map(|(_, lines)| lines.len()).sum::<usize>() - tried;
    if untried > 0 {
        report.notes.push(format!(
            "The budget did not reach to ask whether the proof needs {}.",
            counted(untried, "more conflict")
        ));
    }
}

/// The lines about a pair. Those that cost the most coordination come first, and then the later ones.
fn lines(tokens: &Tokens, [first, second]: [usize; 2]) -> Vec<usize> {
    let exclusions = tokens.between(first, second).into_iter();
    let ranked = exclusions.sorted_by_key(|each| (each.arguments.len(), Reverse(each.conflict)));
    ranked.map(|each| each.conflict).dedup().collect()
}
