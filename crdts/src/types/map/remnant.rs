//! What a map keeps of a value whose key is gone.

use std::sync::Arc;

use crate::Reset;
use crate::store::{Total, Totals};

/// A vacant value that is not the default. Equal values give equal remnants.
#[derive(Clone, PartialEq, Eq)]
pub(super) enum Remnant<V> {
    /// All that it holds are the totals of counters.
    Totals(Arc<[Total]>),
    Whole(Arc<V>),
}

impl<V: Reset> Remnant<V> {
    pub fn of(value: V) -> Self {
        let mut totals = Totals::default();
        if value.pack_totals(&mut totals) {
            Self::Totals(totals.into())
        } else {
            Self::Whole(Arc::new(value))
        }
    }

    pub fn into_value(self) -> V {
        match self {
            Self::Whole(value) => Arc::unwrap_or_clone(value),
            Self::Totals(totals) => {
                let mut value = V::default();
                value.unpack_totals(&mut Totals::from(&*totals));
                value
            }
        }
    }
}
