//! Lets conflicting calls on one replica run in the order of their arrival, and not void each other.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use tokio::sync::watch;

use crate::protocol::Holds;

type Queue = BTreeMap<u64, (Holds, watch::Sender<()>)>;

#[derive(Default)]
pub(crate) struct Turns(Mutex<Queue>);

/// A place in the queue, given up when it is dropped.
pub(crate) struct Turn<'a> {
    turns: &'a Turns,
    number: u64,
}

impl Turns {
    /// Waits until every earlier call that conflicts with `holds` has ended.
    pub async fn take(&self, holds: &Holds) -> Turn<'_> {
        let turn = self.enter(holds);
        while let Some(mut earlier) = self.blocker(turn.number, holds) {
            // Nothing is ever sent: this ends when the earlier turn is dropped.
            let _ = earlier.changed().await;
        }
        turn
    }

    fn enter(&self, holds: &Holds) -> Turn<'_> {
        let mut queue = self.queue();
        let number = queue.last_key_value().map_or(0, |(last, _)| last + 1);
        queue.insert(number, (holds.clone(), watch::Sender::default()));
        Turn { turns: self, number }
    }

    fn blocker(&self, number: u64, holds: &Holds) -> Option<watch::Receiver<()>> {
        let queue = self.queue();
        let (_, (_, ended)) = queue.range(..number).rfind(|(_, (other, _))| other.conflicts_with(holds))?;
        Some(ended.subscribe())
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        self.turns.queue().remove(&self.number);
    }
}

#[cfg(test)]
mod tests {
    use futures_util::FutureExt;

    use super::*;
    use crate::protocol::tests::lock_on;

    #[test]
    fn only_conflicting_calls_wait_and_a_cancelled_one_gives_way() {
        let (turns, a, b) = (Turns::default(), lock_on("a"), lock_on("b"));
        let first = turns.take(&a).now_or_never().unwrap();
        let (mut second, mut third) = (Box::pin(turns.take(&a)), Box::pin(turns.take(&a)));
        assert!(second.as_mut().now_or_never().is_none() && third.as_mut().now_or_never().is_none());
        assert!(turns.take(&b).now_or_never().is_some());
        drop(second);
        assert!(third.as_mut().now_or_never().is_none());
        drop(first);
        assert!(third.now_or_never().is_some());
    }
}
