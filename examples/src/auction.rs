//! The twin of `auction/auction.mlw`. Like the [bank](crate::bank), it ships its calls.
//!
//! ```
//! use abelian_crdts::Replica;
//! use abelian_examples::auction::{self, Auction, Bid, Refusal};
//!
//! let (mut room, mut phone) = (Replica::<Auction>::new(), Replica::<Auction>::new());
//! let (low, high) = (Bid { bidder: 1, amount: 40 }, Bid { bidder: 2, amount: 55 });
//! phone.receive(&auction::place(&mut room, low)?)?;
//! room.receive(&auction::place(&mut phone, high)?)?;
//! assert_eq!(auction::close(&mut room, low), Err(Refusal::NotHighest));
//! phone.receive(&auction::close(&mut room, high)?)?;
//! assert_eq!(phone.state().sale(), Some(high));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

use std::collections::BTreeSet;

use abelian_crdts::{Change, ChangeId, Error, Operations, Replica};
use serde::{Deserialize, Serialize};

/// An offer for the lot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Bid {
    /// Who offers.
    pub bidder: u32,
    /// How much.
    pub amount: u64,
}

/// The bids for one lot, and the one that bought it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Auction {
    bids: BTreeSet<Bid>,
    sale: Option<Bid>,
}

/// A call, as it is sent.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Call {
    /// Records a bid.
    Place(Bid),
    /// Sells the lot to a bid.
    Close(Bid),
}

/// A precondition that does not hold.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    /// The amount is zero.
    #[error("the amount must be positive")]
    ZeroAmount,
    /// The lot is sold.
    #[error("the auction is closed")]
    Closed,
    /// The bid was never placed, or another is higher.
    #[error("that is not a highest bid")]
    NotHighest,
    /// No replica would apply the call.
    #[error(transparent)]
    Invalid(#[from] Error),
}

impl Auction {
    /// Every bid.
    pub fn bids(&self) -> impl Iterator<Item = Bid> {
        self.bids.iter().copied()
    }

    /// The bid that bought the lot, once the auction is closed.
    pub fn sale(&self) -> Option<Bid> {
        self.sale
    }

    fn is_highest(&self, bid: Bid) -> bool {
        self.bids.contains(&bid) && self.bids().all(|rival| rival.amount <= bid.amount)
    }
}

impl Operations for Auction {
    type Op = Call;

    fn apply(&mut self, call: &Call, _: ChangeId) -> Result<(), Error> {
        match *call {
            Call::Place(bid) => _ = self.bids.insert(bid),
            Call::Close(bid) => self.sale = Some(bid),
        }
        Ok(())
    }
}

/// Places a bid. It needs the token `bidding`.
pub fn place(replica: &mut Replica<Auction>, bid: Bid) -> Result<Change<Auction>, Refusal> {
    if bid.amount == 0 {
        return Err(Refusal::ZeroAmount);
    }
    while_open(replica, Call::Place(bid))
}

/// Sells the lot to a highest bid. It needs the token `closing`.
pub fn close(replica: &mut Replica<Auction>, bid: Bid) -> Result<Change<Auction>, Refusal> {
    if !replica.state().is_highest(bid) {
        return Err(Refusal::NotHighest);
    }
    while_open(replica, Call::Close(bid))
}

fn while_open(replica: &mut Replica<Auction>, call: Call) -> Result<Change<Auction>, Refusal> {
    if replica.state().sale.is_some() {
        return Err(Refusal::Closed);
    }
    Ok(replica.try_update(|auction| auction.apply(call))?)
}
