//! The twin of `bank/bank.mlw`. The balances are plain numbers with no merge, so each call travels,
//! and every replica runs it.
//!
//! ```
//! use abelian_crdts::Replica;
//! use abelian_examples::bank::{self, Bank, Refusal};
//!
//! let (mut branch, mut teller) = (Replica::<Bank>::new(), Replica::<Bank>::new());
//! teller.receive(&bank::deposit(&mut branch, 0, 50)?)?;
//! branch.receive(&bank::withdraw(&mut teller, 0, 30)?)?;
//! assert_eq!(bank::withdraw(&mut branch, 0, 30), Err(Refusal::NotCovered { balance: 20 }));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use abelian_crdts::{Change, ChangeId, Error, Operations, Replica};
use serde::{Deserialize, Serialize};

/// How many accounts there are; they are numbered from 0.
pub const ACCOUNTS: usize = 3;

/// The balance of each account.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Bank {
    /// Signed, so that a withdrawal made without its token shows as an overdraft on every replica,
    /// and is not refused on some.
    balances: [i128; ACCOUNTS],
}

/// A call, as it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Call {
    /// Adds to an account, by number, an amount.
    Deposit(usize, u64),
    /// Takes from an account, by number, an amount.
    Withdraw(usize, u64),
}

/// A precondition that does not hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The amount is zero.
    #[error("the amount must be positive")]
    ZeroAmount,
    /// The withdrawal would overdraw the account.
    #[error("the account holds only {balance}")]
    NotCovered {
        /// What the account holds.
        balance: i128,
    },
    /// No replica would apply the call.
    #[error(transparent)]
    Invalid(#[from] Error),
}

impl Bank {
    /// The balances, by account.
    pub fn balances(&self) -> [i128; ACCOUNTS] {
        self.balances
    }
}

impl Operations for Bank {
    type Op = Call;

    fn apply(&mut self, call: &Call, _: ChangeId) -> Result<(), Error> {
        let (account, change) = match *call {
            Call::Deposit(account, amount) => (account, i128::from(amount)),
            Call::Withdraw(account, amount) => (account, -i128::from(amount)),
        };
        let balance = self.balances.get_mut(account).ok_or(Error::invalid("there is no such account"))?;
        *balance = balance.checked_add(change).ok_or(Error::invalid("the balance is out of range"))?;
        Ok(())
    }
}

/// Adds money to an account.
pub fn deposit(replica: &mut Replica<Bank>, account: usize, amount: u64) -> Result<Change<Bank>, Refusal> {
    check_positive(amount)?;
    Ok(replica.try_update(|bank| bank.apply(Call::Deposit(account, amount)))?)
}

/// Takes money from an account. It needs the account's token `debit`.
pub fn withdraw(replica: &mut Replica<Bank>, account: usize, amount: u64) -> Result<Change<Bank>, Refusal> {
    check_positive(amount)?;
    match replica.state().balances.get(account) {
        Some(&balance) if balance < amount.into() => Err(Refusal::NotCovered { balance }),
        _ => Ok(replica.try_update(|bank| bank.apply(Call::Withdraw(account, amount)))?),
    }
}

fn check_positive(amount: u64) -> Result<(), Refusal> {
    if amount == 0 { Err(Refusal::ZeroAmount) } else { Ok(()) }
}
