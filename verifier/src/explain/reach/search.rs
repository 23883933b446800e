//! The interpreter's search for an execution: breadth first with very few values, and straight for
//! the counterexample's own state.

use std::collections::{BTreeSet, VecDeque};

use abelian_spec::Value;
use itertools::Itertools;

use super::likeness::distance_to;
use super::pool::Pool;
use super::replicas::{Found, Issued, Move, Replicas};
use super::{Target, names_replicas};

/// With no more earlier calls than this, no shorter execution is looked for.
const SHORT: usize = 3;
/// The most calls that a climb makes.
const LONGEST: usize = 128;
/// Once a climb has seen a step that gains, it compares this many more before it takes the best.
const LOOKAHEAD: usize = 16;

enum Strategy {
    /// Every sequence of calls, with this many plain values of each type.
    Sweep(usize),
    /// Always the call that comes closest to the counterexample's state.
    Climb,
    /// Every sequence of calls with the counterexample's values, and with a third replica.
    WideSweep,
}

/// Each strategy with its steps.
const STRATEGIES: [(Strategy, usize); 4] = [
    (Strategy::Sweep(1), 400),
    (Strategy::Climb, 2500),
    (Strategy::Sweep(2), 1200),
    (Strategy::WideSweep, 1500),
];

pub(super) fn shortest(replicas: &mut Replicas<'_>, conflict: &Target<'_>) -> Option<Found> {
    let program = replicas.application.program();
    let mut best: Option<Found> = None;
    for (strategy, steps) in STRATEGIES {
        let pool = match strategy {
            Strategy::Sweep(width) => Pool::plain(program, conflict, width),
            Strategy::Climb | Strategy::WideSweep => Pool::hinted(program, conflict),
        };
        replicas.allow(steps);
        let mut search = Search::new(replicas, conflict, &pool);
        let found = match strategy {
            Strategy::Sweep(_) => search.sweep(false),
            Strategy::Climb => search.climb(conflict),
            Strategy::WideSweep => search.sweep(true),
        };
        best = best.into_iter().chain(found).min_by_key(|found| found.earlier.len());
        // The sweeps cannot get as far as a climb.
        if best
            .as_ref()
            .is_some_and(|best| best.earlier.len() <= SHORT || matches!(strategy, Strategy::Climb))
        {
            break;
        }
    }
    best
}

struct Search<'a, 'b> {
    replicas: &'b mut Replicas<'a>,
    /// The calls that can come before the pair.
    moves: Vec<Move>,
    /// The calls of each of the pair.
    endings: [Vec<Move>; 2],
}

impl<'a, 'b> Search<'a, 'b> {
    fn new(replicas: &'b mut Replicas<'a>, conflict: &Target<'_>, pool: &Pool<'_>) -> Search<'a, 'b> {
        let application = replicas.application;
        let calls = |operation: usize, replica: usize| {
            let all = pool.arguments(&application.operations()[operation]).into_iter();
            all.map(|args| Move { operation, replica, args }).collect_vec()
        };
        let turns = conflict.preparing.iter().cartesian_product(0..=usize::from(names_replicas(application)));
        let moves = turns.flat_map(|(operation, replica)| calls(*operation, replica)).collect();
        Search { replicas, moves, endings: [0, 1].map(|side| calls(conflict.pair.operations[side], side)) }
    }

    fn state_after(&self, earlier: &[Issued]) -> Value {
        earlier.last().map_or(&self.replicas.initial, |last| &last.after).clone()
    }

    fn sweep(&mut self, with_stragglers: bool) -> Option<Found> {
        if let Some(found) = self.end(&[]) {
            return Some(found);
        }
        let mut seen = BTreeSet::from([self.state_after(&[])]);
        let mut queue = VecDeque::from([Vec::new()]);
        while let Some(path) = queue.pop_front().filter(|_| !self.replicas.is_spent()) {
            let state = self.state_after(&path);
            for index in 0..self.moves.len() {
                let issued = self.replicas.issue(&self.moves[index], path.len(), &state);
                let Some(issued) = issued.filter(|issued| seen.insert(issued.after.clone())) else {
                    continue;
                };
                let longer = [&path[..], &[issued]].concat();
                let mut stragglers = (0..2).filter(|_| with_stragglers);
                let found =
                    self.end(&longer).or_else(|| stragglers.find_map(|side| self.end_late(&longer, side)));
                if found.is_some() {
                    return found;
                }
                queue.push_back(longer);
            }
        }
        None
    }

    fn climb(&mut self, conflict: &Target<'_>) -> Option<Found> {
        let application = self.replicas.application;
        let target = conflict.trace.value(conflict.obligation.story.state?)?;
        let how_far =
            |state: &Value| distance_to(application.program(), state, target, application.state_type());
        let mut own_calls = [0, 1].map(|side| {
            let args = conflict.obligation.goal.called(conflict.obligation.story.calls[side]).1;
            let args = args.iter().map(|arg| conflict.trace.values[arg.0].clone()).collect();
            vec![Move { operation: conflict.pair.operations[side], replica: side, args }]
        });
        let (mut path, mut start) = (Vec::new(), 0);
        while path.len() < LONGEST {
            // Trying every ending is dear, so on the way only the counterexample's own calls are tried.
            std::mem::swap(&mut self.endings, &mut own_calls);
            let found = self.end(&path);
            std::mem::swap(&mut self.endings, &mut own_calls);
            if let Some(found) = found {
                return Some(self.trimmed(found));
            }
            let state = self.state_after(&path);
            let (mut best, mut nearest, mut patience) = (None, how_far(&state), LOOKAHEAD);
            for index in (start..self.moves.len()).chain(0..start) {
                if let Some(issued) = self.replicas.issue(&self.moves[index], path.len(), &state)
                    && how_far(&issued.after) < nearest
                {
                    (nearest, best) = (how_far(&issued.after), Some((index, issued)));
                }
                patience -= usize::from(best.is_some());
                if patience == 0 {
                    break;
                }
            }
            let Some((index, issued)) = best else { break };
            start = index;
            path.push(issued);
        }
        self.end(&path).map(|found| self.trimmed(found))
    }

    /// Without each earlier call that the conflict does not need.
    fn trimmed(&mut self, mut found: Found) -> Found {
        self.endings = found.pair.clone().map(|issued| vec![issued.call]);
        for index in (0..found.earlier.len()).rev() {
            let rest = found.earlier[index + 1..].iter().try_fold(
                found.earlier[..index].to_vec(),
                |mut path, later| {
                    let state = self.state_after(&path);
                    path.push(self.replicas.issue(&later.call, path.len(), &state)?);
                    Some(path)
                },
            );
            found = rest.and_then(|path| self.end(&path)).unwrap_or(found);
        }
        found
    }

    /// The calls of one of the pair that a replica can issue in a state, after `count` other calls.
    fn issuable(&mut self, side: usize, replica: usize, count: usize, state: &Value) -> Vec<Issued> {
        let calls = self.endings[side].iter().map(|call| Move { replica, ..call.clone() });
        calls.filter_map(|call| self.replicas.issue(&call, count + side, state)).collect()
    }

    /// Ends an execution with two calls that are issued in its last state.
    fn end(&mut self, earlier: &[Issued]) -> Option<Found> {
        let state = self.state_after(earlier);
        let firsts = Some(self.issuable(0, 0, earlier.len(), &state)).filter(|calls| !calls.is_empty())?;
        let seconds = self.issuable(1, 1, earlier.len(), &state);
        let pair = self.clashing([firsts, seconds])?;
        Some(Found { earlier: earlier.to_vec(), pair, straggler: None })
    }

    /// Ends an execution with two calls, one of which is issued before the last earlier call arrives.
    fn end_late(&mut self, earlier: &[Issued], straggler: usize) -> Option<Found> {
        let (last, before) = earlier.split_last()?;
        let (count, other, state) = (earlier.len(), 1 - straggler, self.state_after(before));
        let issued = self.issuable(straggler, 2, count, &state).into_iter();
        let mut calls = [Vec::new(), Vec::new()];
        calls[straggler] = issued.filter_map(|call| self.replicas.receive_after(call, last)).collect();
        calls[other] = self.issuable(other, other, count, &last.after);
        Some(Found { pair: self.clashing(calls)?, earlier: earlier.to_vec(), straggler: Some(straggler) })
    }

    fn clashing(&mut self, [firsts, mut seconds]: [Vec<Issued>; 2]) -> Option<[Issued; 2]> {
        // Two different calls make a better example than one call twice.
        if firsts.first()?.call.operation == seconds.first()?.call.operation {
            seconds.rotate_left(1);
        }
        for (first, second) in firsts.iter().cartesian_product(&seconds) {
            if self.replicas.is_spent() {
                break;
            }
            if self.replicas.clash(first, second) {
                return Some([first.clone(), second.clone()]);
            }
        }
        None
    }
}
