//! The library's counters with the arguments and results that they have in a spec.

use super::Int;
use crate::{BoundedCounter, Edit, Error, GCounter, PnCounter, ReplicaId};

/// A counter inside an update.
pub trait Counting {
    /// Adds to the counter, or gives [`Error::Overflow`] if this replica's total cannot take the amount.
    fn add(&mut self, amount: &Int) -> Result<(), Error>;
}

impl Counting for Edit<'_, GCounter> {
    fn add(&mut self, amount: &Int) -> Result<(), Error> {
        self.increment(word(amount)?)
    }
}

impl Counting for Edit<'_, BoundedCounter> {
    fn add(&mut self, amount: &Int) -> Result<(), Error> {
        self.increment(word(amount)?)
    }
}

impl Counting for Edit<'_, PnCounter> {
    fn add(&mut self, amount: &Int) -> Result<(), Error> {
        if *amount < 0 { self.decrement(word(&-amount)?) } else { self.increment(word(amount)?) }
    }
}

/// A bounded counter inside an update. Too few rights are an answer, `false`, and no error.
pub trait Escrow {
    /// Subtracts from the counter.
    fn spend(&mut self, amount: &Int) -> Result<bool, Error>;

    /// Transfers rights.
    fn give(&mut self, receiver: &ReplicaId, amount: &Int) -> Result<bool, Error>;
}

impl Escrow for Edit<'_, BoundedCounter> {
    fn spend(&mut self, amount: &Int) -> Result<bool, Error> {
        if !has_rights(self, amount) {
            return Ok(false);
        }
        self.decrement(word(amount)?).map(|()| true)
    }

    fn give(&mut self, receiver: &ReplicaId, amount: &Int) -> Result<bool, Error> {
        if !has_rights(self, amount) {
            return Ok(false);
        }
        self.transfer(*receiver, word(amount)?).map(|()| true)
    }
}

fn has_rights(counter: &Edit<'_, BoundedCounter>, amount: &Int) -> bool {
    Int::from(counter.rights(counter.change_id().replica())) >= *amount
}

fn word(amount: &Int) -> Result<u64, Error> {
    amount.try_into().map_err(|_| Error::Overflow)
}
