//! The values that a call takes from the replica that issues it.

use std::marker::PhantomData;

use serde::{Deserializer, Serializer};
use serde_json::Value;

use super::{Int, Shipped, Tag};
use crate::format::payload::{Payload, read_first};
use crate::{ChangeId, Data, Error, ReplicaId};

/// What a body asks for its origin values. At the issuing replica it computes and records them, and
/// at every other it reads them back. A spec is refused unless all replicas ask in the same order.
pub struct Origin<'a> {
    change: ChangeId,
    now: u64,
    tags: u32,
    role: Role<'a>,
    /// Whether a value could not be written or read. The body runs on, and its change is refused.
    has_failed: bool,
}

enum Role<'a> {
    /// With the values so far, in postcard.
    Issuing(Vec<u8>),
    /// Within an origin value, where a further one is not shipped on its own.
    Computing,
    /// With the values that are still to be read.
    Receiving(&'a [u8]),
}

impl<'a> Origin<'a> {
    /// At the replica that makes this change, whose clock reads `now`.
    #[inline]
    pub fn issuing(change: ChangeId, now: u64) -> Self {
        Self { change, now, tags: 0, role: Role::Issuing(Vec::new()), has_failed: false }
    }

    /// At a replica that applies this change.
    #[inline]
    pub fn receiving<C>(change: ChangeId, shipped: &'a Shipped<C>) -> Self {
        Self { role: Role::Receiving(&shipped.origin_values), ..Self::issuing(change, 0) }
    }

    /// `self ()`.
    pub fn replica(&self) -> ReplicaId {
        self.change.replica()
    }

    /// `clock ()`.
    pub fn clock(&mut self) -> Int {
        self.value(|origin| origin.now.into())
    }

    /// `fresh_tag ()`.
    pub fn fresh_tag(&mut self) -> Tag {
        self.value(|origin| {
            origin.tags += 1;
            Tag::new(origin.change, origin.tags - 1)
        })
    }

    /// `[@origin] e`.
    pub fn value<T: Data>(&mut self, compute: impl FnOnce(&mut Self) -> T) -> T {
        match std::mem::replace(&mut self.role, Role::Computing) {
            Role::Computing => compute(self),
            Role::Issuing(values) => {
                let value = compute(self);
                let start = values.len();
                match postcard::to_extend(&value, values) {
                    // The others read it within limits, and must not refuse what was applied here.
                    Ok(values) if read_one::<T>(&values[start..]).is_some() => {
                        self.role = Role::Issuing(values)
                    }
                    _ => self.has_failed = true,
                }
                value
            }
            Role::Receiving(values) => match read_one(values) {
                Some((value, later)) => {
                    self.role = Role::Receiving(later);
                    value
                }
                None => {
                    self.has_failed = true;
                    compute(self)
                }
            },
        }
    }

    /// The call with the values that its body asked for.
    pub fn ship<C>(self, call: C) -> Result<Shipped<C>, Error> {
        match self.role {
            Role::Issuing(origin_values) if !self.has_failed => Ok(Shipped { call, origin_values }),
            _ => Err(Error::invalid("an origin value is too deep, or cannot be written in postcard")),
        }
    }

    /// Refuses a call that did not carry just the values that its body asked for.
    #[inline]
    pub fn finish(self) -> Result<(), Error> {
        match self.role {
            Role::Receiving([]) if !self.has_failed => Ok(()),
            _ => Err(Error::invalid("a call's origin values do not fit its operation")),
        }
    }
}

/// How deep a value may be that a shipped call puts in the state. A state that falls back on JSON can be saved
/// with 128 levels, and the generator sees to it that the types around the value need less than the other half.
const LEVELS: usize = 64;

/// A value that is read within [`LEVELS`].
struct Storable<T>(PhantomData<T>);

impl<T: Data> Payload for Storable<T> {
    type Value = T;
    const LEVELS: usize = LEVELS;

    fn serialize<S: Serializer>(value: &T, serializer: S) -> Result<S::Ok, S::Error> {
        value.serialize(serializer)
    }

    fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<T, D::Error> {
        T::deserialize(deserializer)
    }
}

/// Refuses an argument that a state might be too deep to save with. Only a type of the user's can be that deep.
pub fn check_depth<T: Data>(argument: &T) -> Result<(), Error> {
    fn depth(json: &Value) -> usize {
        match json {
            Value::Array(items) => 1 + items.iter().map(depth).max().unwrap_or(0),
            Value::Object(fields) => 1 + fields.values().map(depth).max().unwrap_or(0),
            _ => 0,
        }
    }
    let is_too_deep = match postcard::to_allocvec(argument).map(|bytes| read_first::<Storable<T>>(&bytes)) {
        Ok(Ok(_)) => false,
        Ok(Err(Error::TooDeep)) => true,
        // What postcard cannot keep is stored as JSON.
        _ => serde_json::to_value(argument).is_ok_and(|json| depth(&json) > LEVELS),
    };
    if is_too_deep { Err(Error::invalid("an argument is nested more than 64 levels deep")) } else { Ok(()) }
}

/// The first value, and the bytes after it.
fn read_one<T: Data>(values: &[u8]) -> Option<(T, &[u8])> {
    let (value, _, rest) = read_first::<Storable<T>>(values).ok()?;
    Some((value, values.get(values.len().checked_sub(rest)?..)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{GCounter, Replica};

    #[test]
    fn a_value_that_claims_endless_items_is_refused_on_both_sides() {
        let change = Replica::<GCounter>::new().try_update(|counter| counter.increment(1)).unwrap().id();
        let shipped = Shipped { call: (), origin_values: postcard::to_allocvec(&u64::MAX).unwrap() };
        let mut receiver = Origin::receiving(change, &shipped);
        assert_eq!(receiver.value(|_| Vec::<()>::new()), []);
        assert!(receiver.finish().is_err());

        let mut issuer = Origin::issuing(change, 0);
        issuer.value(|_| vec![(); 1_000_000]);
        assert!(issuer.ship(()).is_err());
    }
}
