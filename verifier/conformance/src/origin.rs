//! What the harness and the implementation tell each other while an operation is issued.

use num_bigint::BigInt;
use serde::Serialize;

use crate::convert::{self, Content};

/// The circumstances of one call at the replica that issues it.
///
/// A spec may ask for the issuing replica, a clock reading and fresh tags. The harness picks them,
/// and an adapter hands them to the implementation; where the implementation picks its own, the
/// adapter reports them here, and the spec uses those.
#[derive(Debug)]
pub struct Origin {
    replica: u8,
    clock: u64,
    pub(crate) tags: Vec<u128>,
    pub(crate) choices: Vec<Result<Content, String>>,
    /// What a generated module tells beside its choices.
    pub(crate) generated: Report,
}

#[derive(Debug, Default)]
pub(crate) struct Report {
    /// The number of the call's first tag. Its others follow.
    pub(crate) first_tag: Option<BigInt>,
    pub(crate) result: Option<Result<Content, String>>,
    /// The tag of each place that the call made in a text, a list or a tree.
    pub(crate) places: Vec<BigInt>,
    /// Whether the call was refused by a limit of a library type, such as a full counter. A spec knows of none.
    pub(crate) has_met_a_limit: bool,
}

impl Origin {
    pub(crate) fn new(replica: u8, clock: u64) -> Origin {
        Origin { replica, clock, tags: Vec::new(), choices: Vec::new(), generated: Report::default() }
    }

    /// The number that the issuing replica was [made](crate::Adapter::new) with.
    pub fn replica(&self) -> u8 {
        self.replica
    }

    /// What the replica's clock reads. From call to call it may stand still, jump or run backwards.
    pub fn clock(&self) -> u64 {
        self.clock
    }

    /// Reports that the implementation read a clock of its own.
    pub fn report_clock(&mut self, reading: u64) {
        self.clock = reading;
    }

    /// Reports a tag that the implementation drew, as a number with the same order. Call it once for
    /// each fresh tag of the spec, in turn.
    ///
    /// It is only needed where tags break ties, and the implementation does not order them by the
    /// replica's identity first and by their age second.
    pub fn report_tag(&mut self, tag: u128) {
        self.tags.push(tag);
    }

    /// Reports the value that the implementation picked for an `[@origin] any …` of the spec. Call it
    /// once for each, in turn.
    pub fn report_choice(&mut self, value: impl Serialize) {
        self.choices.push(convert::serialize(&value));
    }
}
