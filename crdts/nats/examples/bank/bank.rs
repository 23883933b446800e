//! The application of examples/bank/bank.mlw.

use abelian_crdts::{ChangeId, Crdt, Error, GCounter, Map, Operations};
use serde::{Deserialize, Serialize};

pub const ACCOUNTS: usize = 3;

/// The spec's state. It ships its calls, and has no merge.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bank {
    pub balances: [i64; ACCOUNTS],
    /// Whether this replica has ever broken the invariant, even for a moment.
    pub was_overdrawn: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Order {
    Deposit { account: usize, amount: u32 },
    Withdraw { account: usize, amount: u32 },
}

impl Operations for Bank {
    type Op = Order;

    fn apply(&mut self, order: &Order, _: ChangeId) -> Result<(), Error> {
        let (account, gain) = match *order {
            Order::Deposit { account, amount } => (account, i64::from(amount)),
            Order::Withdraw { account, amount } => (account, -i64::from(amount)),
        };
        let balance = self.balances.get_mut(account).ok_or(Error::invalid("no such account"))?;
        *balance += gain;
        self.was_overdrawn |= *balance < 0;
        Ok(())
    }
}

/// The bank, and how often each numbered order has been carried out.
#[derive(Clone, Debug, Default, PartialEq, Crdt)]
pub struct Books {
    pub bank: Bank,
    pub receipts: Map<u64, GCounter>,
}

impl BooksEdit<'_> {
    /// Checks the spec's preconditions, and carries out the order.
    pub fn carry_out(&mut self, number: u64, order: Order) -> Result<(), Error> {
        let (Order::Deposit { account, amount } | Order::Withdraw { account, amount }) = order;
        let balance = *self.bank.balances.get(account).ok_or(Error::invalid("no such account"))?;
        if amount == 0 || (matches!(order, Order::Withdraw { .. }) && i64::from(amount) > balance) {
            return Err(Error::invalid("the amount is zero, or the balance does not cover it"));
        }
        self.bank().apply(order)?;
        self.receipts().update(number, |count| count.increment(1))
    }
}

/// What the balances must be once each of `orders` has been carried out, worked out without a replica.
#[cfg(test)]
pub fn balances_after(orders: impl Iterator<Item = Order>) -> [i64; ACCOUNTS] {
    let mut balances = [0; ACCOUNTS];
    for order in orders {
        match order {
            Order::Deposit { account, amount } => balances[account] += i64::from(amount),
            Order::Withdraw { account, amount } => balances[account] -= i64::from(amount),
        }
    }
    balances
}
