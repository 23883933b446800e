use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::debug_as;
use crate::crdt::{edited_in_place, undone_by_copy};
use crate::edit::Context;
use crate::error::ensure;
use crate::split::Split;
use crate::store::PerReplica;
use crate::{Crdt, Diff, Edit, Error, ReplicaId, Sides, Version};

/// A counter that stays at or above zero with no coordination.
///
/// Each unit of the value is a right, held by one replica. An increment gives rights to the replica
/// that makes it, which can spend them on decrements or transfer them to another.
///
/// ```
/// use abelian_crdts::{BoundedCounter, Replica};
///
/// let (mut depot, mut shop) = (Replica::<BoundedCounter>::new(), Replica::<BoundedCounter>::new());
/// let delivery = depot.try_update(|stock| {
///     stock.increment(10)?;
///     stock.transfer(shop.id(), 4)
/// })?;
/// shop.receive(&delivery)?;
/// assert!(shop.try_update(|stock| stock.decrement(5)).is_err());
/// let _ = shop.try_update(|stock| stock.decrement(4))?;
/// assert_eq!(shop.state().value(), 6);
/// # Ok::<(), abelian_crdts::Error>(())
/// ```
///
/// # Pitfalls
/// Rights belong to an identity. A replica from [`Replica::load`](crate::Replica::load) has a new
/// one and so no rights, which keeps a restored backup from spending them twice. To keep rights
/// over a restart, use [`Replica::resume`](crate::Replica::resume), or transfer them first.
///
/// It cannot be a value of a map: a reset concurrent with a decrement would take it below zero.
///
/// ```compile_fail,E0277
/// # use abelian_crdts::{BoundedCounter, Map, Replica};
/// fn stock(_: Replica<Map<String, BoundedCounter>>) {}
/// ```
#[derive(Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BoundedCounter(PerReplica<Account>);

/// Running totals, which only their owner raises.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Account {
    up: u64,
    down: u64,
    given: PerReplica<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum EscrowOp {
    Increment(u64),
    Decrement(u64),
    Transfer(ReplicaId, u64),
}

debug_as!([] BoundedCounter, |counter| counter.value());

impl BoundedCounter {
    /// The sum of the increments, less that of the decrements.
    pub fn value(&self) -> u128 {
        self.balances().values().sum::<i128>().unsigned_abs()
    }

    /// How much of the value `replica` may spend or transfer, as far as this state knows.
    pub fn rights(&self, replica: ReplicaId) -> u128 {
        let own = self.postings().filter(|(holder, _)| *holder == replica);
        own.map(|(_, amount)| amount).sum::<i128>().unsigned_abs()
    }

    /// Every gain and loss of rights.
    fn postings(&self) -> impl Iterator<Item = (ReplicaId, i128)> {
        self.0.iter().flat_map(|(owner, account)| {
            let transfers =
                account.given.iter().flat_map(move |(to, &n)| [(owner, -i128::from(n)), (to, i128::from(n))]);
            transfers.chain([(owner, i128::from(account.up) - i128::from(account.down))])
        })
    }

    fn balances(&self) -> BTreeMap<ReplicaId, i128> {
        let mut balances = BTreeMap::new();
        self.postings().for_each(|(holder, amount)| *balances.entry(holder).or_default() += amount);
        balances
    }

    fn check_solvent(&self) -> Result<(), Error> {
        ensure(
            self.balances().values().all(|&rights| rights >= 0),
            "a replica has spent rights that it lacks",
        )
    }

    /// Rights are taken away only by their holder, so what the origin accepts, every replica does.
    fn perform(&mut self, author: ReplicaId, op: EscrowOp) -> Result<(), Error> {
        if let EscrowOp::Decrement(needed) | EscrowOp::Transfer(_, needed) = op {
            let held = self.rights(author);
            if held < needed.into() {
                return Err(Error::InsufficientRights { needed, held });
            }
        }
        let (total, amount) = match op {
            EscrowOp::Transfer(to, _) if to == author => return Ok(()),
            EscrowOp::Transfer(to, amount) => {
                (self.0.get_or_default(author).given.get_or_default(to), amount)
            }
            EscrowOp::Increment(amount) => (&mut self.0.get_or_default(author).up, amount),
            EscrowOp::Decrement(amount) => (&mut self.0.get_or_default(author).down, amount),
        };
        *total = total.checked_add(amount).ok_or(Error::Overflow)?;
        Ok(())
    }
}

impl Diff<'_, BoundedCounter> {
    /// The second value less the first.
    pub fn amount(self) -> i128 {
        self.after().value().cast_signed() - self.before().value().cast_signed()
    }
}

impl Edit<'_, BoundedCounter> {
    /// Adds to the counter, and to this replica's rights.
    ///
    /// # Errors
    /// [`Error::Overflow`] if this replica's increments would pass `u64::MAX`.
    pub fn increment(&mut self, amount: u64) -> Result<(), Error> {
        self.record(EscrowOp::Increment(amount))
    }

    /// Subtracts from the counter, and from this replica's rights.
    ///
    /// # Errors
    /// [`Error::InsufficientRights`], or [`Error::Overflow`] if its decrements would pass `u64::MAX`.
    pub fn decrement(&mut self, amount: u64) -> Result<(), Error> {
        self.record(EscrowOp::Decrement(amount))
    }

    /// Gives some of this replica's rights to another, which can use them once it has this change.
    ///
    /// # Errors
    /// [`Error::InsufficientRights`], or [`Error::Overflow`] if its transfers to `to` would pass `u64::MAX`.
    pub fn transfer(&mut self, to: ReplicaId, amount: u64) -> Result<(), Error> {
        self.record(EscrowOp::Transfer(to, amount))
    }

    fn record(&mut self, op: EscrowOp) -> Result<(), Error> {
        self.undo.get_or_insert_with(|| self.state.clone());
        self.state.perform(self.context.id.replica, op)?;
        self.delta.push(op);
        Ok(())
    }
}

impl Crdt for BoundedCounter {
    type Delta = Vec<EscrowOp>;
    edited_in_place!();
    undone_by_copy!();

    fn apply_delta(
        &mut self,
        ops: &Self::Delta,
        undo: &mut Self::Undo,
        context: Context<'_>,
    ) -> Result<(), Error> {
        *undo = Some(self.clone());
        let applied = ops.iter().try_for_each(|&op| self.perform(context.id.replica, op));
        applied.map_err(|_| Error::invalid("a change overdraws or overflows a bounded counter"))
    }

    fn merge_state(&mut self, other: &Self, _: Sides<'_>) -> Result<(), Error> {
        for (replica, theirs) in other.0.iter() {
            let ours = self.0.get_or_default(replica);
            ours.up = ours.up.max(theirs.up);
            ours.down = ours.down.max(theirs.down);
            for (to, &amount) in theirs.given.iter() {
                let given = ours.given.get_or_default(to);
                *given = amount.max(*given);
            }
        }
        self.check_solvent()
    }

    /// Rights count, as they can be read.
    fn reads_like(&self, other: &Self) -> bool {
        let rights = |counter: &Self| counter.balances().into_iter().filter(|(_, rights)| *rights != 0);
        self == other || rights(self).eq(rights(other))
    }

    fn split_author(&mut self, backup: &Self, split: &Split) -> Result<(), Error> {
        let shared = backup.0.get(split.from).cloned().unwrap_or_default();
        let Some(all) = self.0.get(split.from).filter(|all| **all != shared).cloned() else { return Ok(()) };
        split.need_totals()?;
        let beyond = |all: u64, shared| all.checked_sub(shared).ok_or_else(|| split.wrong_backup());
        let mut after = Account {
            up: beyond(all.up, shared.up)?,
            down: beyond(all.down, shared.down)?,
            given: PerReplica::default(),
        };
        for (to, &amount) in all.given.iter() {
            *after.given.get_or_default(to) = beyond(amount, shared.given.get(to).copied().unwrap_or(0))?;
        }
        // The old author hands over what the new one has spent, and gets back what that one's increments
        // cover. Both amounts only grow, so replicas that split at different points agree once they merge.
        let spent = after.given.iter().fold(after.down, |sum, (_, &amount)| sum.saturating_add(amount));
        self.0 = self.0.without(split.from);
        if backup.0.get(split.from).is_some() {
            *self.0.get_or_default(split.from) = shared;
        }
        if spent > 0 && split.shared > 0 {
            *self.0.get_or_default(split.from).given.get_or_default(split.to) = spent;
            *after.given.get_or_default(split.from) = spent.min(after.up);
        }
        *self.0.get_or_default(split.to) = after;
        Ok(())
    }

    fn check_state(&self, version: &Version) -> Result<(), Error> {
        self.0.iter().try_for_each(|(replica, _)| version.check_author(replica))?;
        self.check_solvent()
    }
}
