//! Updates and calls: at once if they hold no token, and otherwise by claims.

use std::time::Duration;

use abelian_crdts::Crdt;
use tokio::time::{Instant, sleep, timeout_at};

use super::Session;
use crate::protocol::{Engine, Holds, Stage};
use crate::runtime::Awaited;
use crate::{Call, CallError, Error};

/// After losing so many races in a row, a call pauses for a random time, to break a lockstep.
const EAGER_ATTEMPTS: u32 = 4;

/// Why a call made no claim.
enum Unclaimed<E> {
    Switched,
    Failed(CallError<E>),
}

impl<E> From<Error> for Unclaimed<E> {
    fn from(error: Error) -> Self {
        Self::Failed(error.into())
    }
}

impl<T: Crdt> Session<T> {
    /// Makes a change that is no call of a declared operation.
    pub async fn update<R, E>(
        &self,
        edit: impl FnOnce(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<R, CallError<E>> {
        self.write(|engine| engine.update(edit)).await
    }

    /// Lets `changes` make such changes, and awaits the ticket that it returns.
    pub async fn write<R, E>(
        &self,
        changes: impl FnOnce(&mut Engine<T>) -> Result<(R, u64), CallError<E>>,
    ) -> Result<R, CallError<E>> {
        let (output, ticket) = self.shared.with(|engine| {
            self.editions.check_unnamed(engine.stage())?;
            changes(engine)
        })??;
        self.shared.await_durable(ticket).await?;
        Ok(output)
    }

    /// Runs a call under the tokens that are in force, and starts over if an upgrade comes between.
    pub async fn call<R, E>(
        &self,
        call: &Call,
        mut edit: impl FnMut(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<R, CallError<E>> {
        loop {
            let (stage, holds, applied) = self.shared.with(|engine| {
                let stage = engine.stage();
                let holds = self.editions.holds(stage, call)?;
                let applied = holds.is_empty().then(|| engine.call(&call.0, &mut edit)).transpose()?;
                Ok::<_, CallError<E>>((stage, holds, applied))
            })??;
            if let Some((output, ticket)) = applied {
                self.shared.await_durable(ticket).await?;
                return Ok(output);
            }
            if let Some(output) = self.coordinate(stage, &holds, &mut edit).await? {
                return Ok(output);
            }
        }
    }

    /// Runs `edit` and claims its tokens, again and again until a claim is accepted. Returns `None`, with
    /// nothing done, once the document has left `stage`.
    async fn coordinate<R, E>(
        &self,
        stage: Stage,
        holds: &Holds,
        mut edit: impl FnMut(&mut T::Editor<'_>) -> Result<R, E>,
    ) -> Result<Option<R>, CallError<E>> {
        let deadline = Instant::now() + self.timeout;
        self.check_connected()?;
        let turn = timeout_at(deadline, self.turns.take(holds)).await.map_err(|_| self.out_of_time())?;
        let (mut up_to_date, mut losses) = (false, 0);
        let output = loop {
            self.check_connected()?;
            if Instant::now() >= deadline {
                return Err(self.out_of_time().into());
            }
            if self.shared.health.trouble().is_some() {
                // A mark that goes unanswered leaves nothing in doubt, as a claim would.
                self.catch_up_by(deadline).await?;
            }
            let claimed = self.shared.request(|engine| match engine.stage() == stage {
                true => engine.claim(holds, &mut edit).map_err(Unclaimed::Failed),
                false => Err(Unclaimed::Switched),
            });
            let claimed = match claimed {
                Ok(claimed) => Some(claimed),
                Err(Unclaimed::Switched) => return Ok(None),
                Err(Unclaimed::Failed(CallError::Refused(_))) if !up_to_date => None,
                Err(Unclaimed::Failed(error)) => return Err(error),
            };
            let Some((output, claim)) = claimed else {
                // The precondition failed, but perhaps only for want of changes that are on their way.
                self.catch_up_by(deadline).await?;
                up_to_date = true;
                continue;
            };
            if self.is_accepted(claim, deadline, losses > 0).await? {
                break output;
            }
            losses += 1;
            if losses % EAGER_ATTEMPTS == 0 {
                sleep(Duration::from_micros(fastrand::u64(..2_000))).await;
            }
        };
        drop(turn);
        // The log holds the change, so a failing disk is news for the next call, not for this one.
        let _ = self.shared.flush().await;
        Ok(Some(output))
    }

    async fn is_accepted<E>(
        &self,
        mut claim: Awaited<'_, T>,
        deadline: Instant,
        has_lost: bool,
    ) -> Result<bool, CallError<E>> {
        // A retry that was sent just before the deadline gets time for its answer, so that
        // contention alone never leaves a call in doubt.
        let grace = if has_lost { self.timeout.min(Duration::from_secs(3)) } else { Duration::ZERO };
        let error = match timeout_at(deadline + grace, claim.verdict()).await {
            Ok(Ok(accepted)) => return Ok(accepted),
            Ok(Err(stopped)) => stopped,
            Err(_) => self.offline(),
        };
        match claim.withdraw() {
            Some(outcome) if outcome.is_accepted() => Ok(true),
            Some(outcome) => Err(CallError::InDoubt(outcome)),
            None => Err(error.into()),
        }
    }
}
