//! Threads with room for deep terms.

use std::sync::{Mutex, PoisonError};
use std::thread::Builder;

/// Only the pages that are touched cost memory.
const STACK_BYTES: usize = 512 << 20;

pub(crate) fn deep() -> Builder {
    Builder::new().stack_size(STACK_BYTES)
}

/// Does the work for each item, on all cores, and gives the results in the items' order.
pub(crate) fn map<T: Send, R: Send>(items: Vec<T>, work: impl Fn(T) -> R + Sync) -> Vec<R> {
    let workers = std::thread::available_parallelism().map_or(1, usize::from).min(items.len());
    let (queue, results) = (Mutex::new(items.into_iter().enumerate()), Mutex::new(Vec::new()));
    let take = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
    let drain = || {
        while let Some((index, item)) = take() {
            let result = work(item);
            results.lock().unwrap_or_else(PoisonError::into_inner).push((index, result));
        }
    };
    std::thread::scope(|scope| (0..workers).for_each(|_| drop(deep().spawn_scoped(scope, drain))));
    // Anything is left only if no thread could be started.
    drain();
    let mut results = results.into_inner().unwrap_or_else(PoisonError::into_inner);
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}
