use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::PerReplica;
use crate::crdt::{edited_in_place, undone_by_copy};
use crate::edit::Context;
use crate::error::ensure;
use crate::split::Split;
use crate::{Crdt, Cut, Edit, Error, ReplicaId, Reset, Sides, Version};

/// A counter that can be reset, and that can go down if `DOWN` is set.
///
/// Whoever resets it has seen some prefix of each replica's calls, so two running totals for each
/// replica stand for every call that it has made.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Tallies<const DOWN: bool>(PerReplica<Account>);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Account {
    made: Tally,
    /// The part of `made` that no longer counts.
    reset: Tally,
}

/// The totals of one replica's first so many calls.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Tally {
    calls: u64,
    up: u64,
    down: u64,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct CounterDelta {
    /// The author's new totals.
    made: Option<Tally>,
    reset: PerReplica<Tally>,
}

/// What one replica had counted on one counter of a value, all of it since reset.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Total {
    counter: usize,
    replica: ReplicaId,
    tally: Tally,
}

/// The totals of a value's counters, while they are packed or unpacked one counter after another.
#[derive(Default)]
pub struct Totals {
    /// The number of the next counter.
    counter: usize,
    rows: Vec<Total>,
}

impl From<&[Total]> for Totals {
    fn from(rows: &[Total]) -> Self {
        Self { counter: 0, rows: rows.to_vec() }
    }
}

impl From<Totals> for Arc<[Total]> {
    fn from(totals: Totals) -> Self {
        totals.rows.into()
    }
}

impl Tally {
    fn join(self, other: Self) -> Self {
        Self {
            calls: self.calls.max(other.calls),
            up: self.up.max(other.up),
            down: self.down.max(other.down),
        }
    }

    /// What has been counted since `earlier`.
    fn beyond(self, earlier: Self) -> Self {
        Self {
            calls: self.calls.saturating_sub(earlier.calls),
            up: self.up.saturating_sub(earlier.up),
            down: self.down.saturating_sub(earlier.down),
        }
    }

    fn is_within(self, other: Self) -> bool {
        self.join(other) == other
    }

    fn net(self) -> i128 {
        i128::from(self.up) - i128::from(self.down)
    }

    #[inline]
    fn after_call(self, up: u64, down: u64) -> Option<Self> {
        Some(Self {
            calls: self.calls.checked_add(1)?,
            up: self.up.checked_add(up)?,
            down: self.down.checked_add(down)?,
        })
    }
}

impl<const DOWN: bool> Tallies<DOWN> {
    pub(crate) fn value(&self) -> i128 {
        self.0.iter().map(|(_, account)| account.made.net() - account.reset.net()).sum()
    }

    fn made(&self, replica: ReplicaId) -> Tally {
        self.0.get(replica).map(|account| account.made).unwrap_or_default()
    }

    fn unreset(&self) -> impl Iterator<Item = (ReplicaId, &Account)> {
        self.0.iter().filter(|(_, account)| account.reset != account.made)
    }

    fn check_made(made: Tally, earlier: Tally) -> Result<(), Error> {
        let direction_allowed = DOWN || made.down == 0;
        ensure(
            direction_allowed && made.calls > 0 && earlier.is_within(made),
            "a counter's totals run backwards",
        )
    }
}

impl<const DOWN: bool> Edit<'_, Tallies<DOWN>> {
    #[inline]
    pub(crate) fn count(&mut self, up: u64, down: u64) -> Result<(), Error> {
        self.undo.get_or_insert_with(|| self.state.clone());
        // A first call cannot overflow, so a refusal leaves no empty account behind.
        let made = &mut self.state.0.get_or_default(self.context.id.replica).made;
        let Some(next) = made.after_call(up, down) else { return Err(Error::Overflow) };
        *made = next;
        self.delta.made = Some(next);
        Ok(())
    }
}

impl Edit<'_, Tallies<true>> {
    /// Counts the opposite of this replica's update, unless another's reset has taken that away already.
    /// Resets of up to `excused` of its calls were its own, and have been undone.
    pub(crate) fn invert(
        &mut self,
        before: &Tallies<true>,
        after: &Tallies<true>,
        excused: &mut u64,
    ) -> Result<(), Error> {
        if before == after {
            return Ok(());
        }
        let author = self.context.id.replica;
        let reset = |tallies: &Tallies<true>| tallies.0.get(author).map_or(0, |account| account.reset.calls);
        if reset(before) != reset(after) {
            *excused = reset(self);
        } else if reset(self) > before.made(author).calls.max(*excused)
            && before.made(author) != after.made(author)
        {
            return Ok(());
        }
        let gain = before.value() - after.value();
        let amount = u64::try_from(gain.unsigned_abs()).map_err(|_| Error::Overflow)?;
        if gain < 0 { self.count(0, amount) } else { self.count(amount, 0) }
    }
}

impl<const DOWN: bool> Crdt for Tallies<DOWN> {
    type Delta = CounterDelta;
    edited_in_place!();
    undone_by_copy!();

    fn apply_delta(
        &mut self,
        delta: &CounterDelta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        *undo = Some(self.clone());
        if let Some(made) = delta.made {
            Self::check_made(made, self.made(context.id.replica))?;
            self.0.get_or_default(context.id.replica).made = made;
        }
        for (replica, &reset) in delta.reset.iter() {
            let seen = reset.calls > 0 && reset.is_within(self.made(replica));
            ensure(seen, "a change resets counts that are not in its past")?;
            let account = self.0.get_or_default(replica);
            account.reset = account.reset.join(reset);
        }
        Ok(())
    }

    fn merge_state(&mut self, other: &Self, _: Sides<'_>) -> Result<(), Error> {
        for (replica, theirs) in other.0.iter() {
            let ours = self.0.get_or_default(replica);
            *ours = Account { made: ours.made.join(theirs.made), reset: ours.reset.join(theirs.reset) };
        }
        Ok(())
    }

    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        let (Some(&Account { made, reset }), shared) = (self.0.get(split.from), backup.made(split.from))
        else {
            return Ok(());
        };
        if made == shared {
            return Ok(());
        }
        split.need_totals()?;
        ensure(
            shared.is_within(made) && shared.calls < made.calls,
            "the backup has counts that this replica lacks",
        )?;
        self.0 = self.0.without(split.from);
        let (after, reset_after) = (made.beyond(shared), reset.beyond(shared));
        *self.0.get_or_default(split.to) = Account { made: after, reset: reset_after };
        if shared.calls > 0 {
            *self.0.get_or_default(split.from) = Account { made: shared, reset: reset.beyond(reset_after) };
        }
        Ok(())
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.0.iter().try_for_each(|(replica, account)| {
            version.check_author(replica)?;
            Self::check_made(account.made, account.reset)
        })
    }
}

impl<const DOWN: bool> Reset for Tallies<DOWN> {
    fn is_vacant(&self) -> bool {
        self.unreset().next().is_none()
    }

    fn observe(&self, _: &mut Cut) -> CounterDelta {
        let mut delta = CounterDelta::default();
        for (replica, account) in self.unreset() {
            *delta.reset.get_or_default(replica) = account.made;
        }
        delta
    }

    fn forget(&mut self, _: &Cut) {}

    fn pack_totals(&self, totals: &mut Totals) -> bool {
        let counter = totals.counter;
        totals.counter += 1;
        totals.rows.extend(self.0.iter().map(|(replica, account)| Total {
            counter,
            replica,
            tally: account.made,
        }));
        self.is_vacant()
    }

    fn unpack_totals(&mut self, totals: &mut Totals) {
        for &Total { replica, tally, .. } in totals.rows.iter().filter(|row| row.counter == totals.counter) {
            *self.0.get_or_default(replica) = Account { made: tally, reset: tally };
        }
        totals.counter += 1;
    }
}
