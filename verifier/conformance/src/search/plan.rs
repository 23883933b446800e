//! The outline of a random history, drawn and shrunk by quickcheck without a look at any state.

use quickcheck::{Arbitrary, Gen};

use crate::history::MAX_REPLICAS;

/// Each history has a style of its own, since a fault that needs three updates of one key, or no
/// merge in between, hides from a uniform mix.
#[derive(Clone, Debug)]
pub(super) struct Plan {
    pub(super) replicas: usize,
    /// How many values each parameter takes.
    pub(super) spread: usize,
    /// Where those start among the parameter's values.
    pub(super) first_value: usize,
    /// Out of four exchanges, how many go by whole states where both ways are possible.
    pub(super) by_state: usize,
    pub(super) moves: Vec<Move>,
}

#[derive(Clone, Debug)]
pub(super) struct Move {
    pub(super) kind: MoveKind,
    pub(super) at: usize,
    /// Seeds the choices that depend on the state, so that dropping one move leaves the others alike.
    pub(super) seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum MoveKind {
    Update,
    /// Every replica updates, and none hears of the others.
    Round,
    /// Takes in a little of what a peer has: one message, or an old state.
    Hear,
    /// Takes in all that a peer has.
    CatchUp,
    /// Takes in all that every peer has, then updates.
    Gather,
    /// Takes in something for the second time.
    Repeat,
    Snapshot,
    Upkeep,
    Laws,
    /// Splits the replicas into two groups, or joins them again.
    Partition,
}

impl Arbitrary for Plan {
    fn arbitrary(dice: &mut Gen) -> Plan {
        let length = dice.size().div_ceil(4).max(1 + below(dice, dice.size()));
        Plan {
            replicas: pick(dice, &[2, 2, 2, 3, 3, 3, 4, 5]),
            spread: pick(dice, &[1, 2, 2, 2, 3, 3, usize::MAX]),
            first_value: if bool::arbitrary(dice) { 0 } else { below(dice, 60) },
            by_state: pick(dice, &[0, 1, 2, 4]),
            moves: (0..length).map(|_| Move::arbitrary(dice)).collect(),
        }
    }

    fn shrink(&self) -> Box<dyn Iterator<Item = Plan>> {
        let plan = self.clone();
        Box::new(self.moves.shrink().map(move |moves| Plan { moves, ..plan.clone() }))
    }
}

impl Arbitrary for Move {
    fn arbitrary(dice: &mut Gen) -> Move {
        let kind = match below(dice, 32) {
            0..11 => MoveKind::Update,
            11..13 => MoveKind::Round,
            13..18 => MoveKind::Hear,
            18..21 => MoveKind::CatchUp,
            21..24 => MoveKind::Gather,
            24..27 => MoveKind::Repeat,
            27 => MoveKind::Snapshot,
            28 | 29 => MoveKind::Upkeep,
            30 => MoveKind::Laws,
            _ => MoveKind::Partition,
        };
        // A multiple of every number of replicas, so that each is as likely.
        let at = below(dice, (1..=MAX_REPLICAS).product());
        Move { kind, at, seed: u64::arbitrary(dice) }
    }
}

/// A number below `bound`, or zero if there is none. Quickcheck's own integers favour the extremes.
pub(super) fn below(dice: &mut Gen, bound: usize) -> usize {
    let numbers: Vec<usize> = (0..bound).collect();
    dice.choose(&numbers).copied().unwrap_or(0)
}

fn pick(dice: &mut Gen, options: &[usize]) -> usize {
    options[below(dice, options.len())]
}
