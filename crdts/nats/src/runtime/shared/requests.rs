//! Entries whose verdict a caller awaits: claims, marks, and the offer to found a document.

use abelian_crdts::Crdt;

use super::Shared;
use crate::protocol::{Engine, RequestId};
use crate::{Error, Outcome};

impl<T: Crdt> Shared<T> {
    /// Like [`Self::with`], for an action that makes a request.
    pub fn request<R, E: From<Error>>(
        &self,
        action: impl FnOnce(&mut Engine<T>) -> Result<(R, RequestId), E>,
    ) -> Result<(R, Awaited<'_, T>), E> {
        let (output, request, verdict) = self.with_inner(|inner| {
            let (output, request) = action(&mut inner.engine)?;
            Ok::<_, E>((output, request, inner.awaited.entry(request).or_default().subscribe()))
        })??;
        let outcome = Outcome::new(verdict, self.stopped.subscribe());
        Ok((output, Awaited { shared: self, request: Some(request), outcome }))
    }

    /// Sends a mark and reads it back. Asking for the log's end would not do: a leader that has been
    /// deposed and does not know it yet still answers, but cannot store anything.
    pub async fn catch_up(&self) -> Result<(), Error> {
        let ((), mut mark) = self.request(|engine| Ok::<_, Error>(((), engine.mark())))?;
        mark.verdict().await.map(drop)
    }
}

/// A request whose verdict someone awaits. Dropping it withdraws the request.
pub(crate) struct Awaited<'a, T: Crdt> {
    shared: &'a Shared<T>,
    request: Option<RequestId>,
    outcome: Outcome,
}

impl<T: Crdt> Awaited<'_, T> {
    /// Whether the request was accepted.
    pub async fn verdict(&mut self) -> Result<bool, Error> {
        let accepted = self.outcome.took_effect().await?;
        self.request = None;
        Ok(accepted)
    }

    /// Withdraws the request. Returns its outcome unless it is certain to have no effect.
    pub fn withdraw(&mut self) -> Option<Outcome> {
        let request = self.request.take()?;
        let open = self.shared.with_inner(|inner| {
            let open = inner.engine.withdraw(request);
            if !open {
                inner.awaited.remove(&request);
            }
            open
        });
        // A stopped engine may have sent the request, and no longer says.
        (open.unwrap_or(true) || self.outcome.is_accepted()).then(|| self.outcome.clone())
    }
}

impl<T: Crdt> Drop for Awaited<'_, T> {
    fn drop(&mut self) {
        self.withdraw();
    }
}
