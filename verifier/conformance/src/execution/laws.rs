//! The laws of merge, checked on scratch replicas so that a replica need not be `Clone`.

use super::{Execution, Stop, catching};
use crate::failure::Fault;
use crate::history::{MAX_REPLICAS, replica_name};
use crate::hooks::{Replica, Snapshot};
use crate::{Event, FailureKind};

impl Execution<'_> {
    pub(super) fn check_laws(&mut self, replicas: [usize; 3]) -> Result<(), Stop> {
        let Some(take) = &self.subject.hooks.snapshot else { return Ok(()) };
        self.coverage.record(Event::MergeLaws, 1);
        let mut scratch_numbers = MAX_REPLICAS as u8..;
        let mut join = |states: &[&Snapshot]| -> Result<Replica, Fault> {
            let number = scratch_numbers.next().unwrap_or(u8::MAX);
            catching(|| {
                let mut scratch = (self.subject.hooks.create)(number);
                states.iter().for_each(|merge_into| merge_into(&mut *scratch));
                scratch
            })
        };
        let state_of = |replica: &Replica| catching(|| take(&**replica));
        let [a, b, c] = &catching(|| replicas.map(|replica| take(&*self.replicas[replica])))?;
        let [x, y, z] = replicas.map(replica_name);

        self.expect_law(
            "idempotent",
            [(format!("{x}"), join(&[a])?), (format!("{x} + {x}"), join(&[a, a])?)],
        )?;
        self.expect_law(
            "commutative",
            [(format!("{x} + {y}"), join(&[a, b])?), (format!("{y} + {x}"), join(&[b, a])?)],
        )?;
        let later_two = state_of(&join(&[b, c])?)?;
        let left = (format!("({x} + {y}) + {z}"), join(&[a, b, c])?);
        self.expect_law("associative", [left, (format!("{x} + ({y} + {z})"), join(&[a, &later_two])?)])
    }

    fn expect_law(&self, law: &str, sides: [(String, Replica); 2]) -> Result<(), Stop> {
        let heading = format!("merge must be {law}");
        let sides = sides.each_ref().map(|(name, replica)| (name.as_str(), &**replica));
        self.expect_same_reads(FailureKind::MergeLaw, &heading, sides, None)?;
        self.expect_same_state(FailureKind::MergeLaw, &heading, sides)
    }
}
