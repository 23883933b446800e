//! Turns a panic of the implementation into a fault.

use std::cell::{Cell, RefCell};
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::FailureKind;
use crate::failure::Fault;

thread_local! {
    static CATCHING: Cell<bool> = const { Cell::new(false) };
    static LOCATION: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs the user's code. The history ends at a panic, so no broken state is looked at afterwards.
pub(crate) fn catching<T>(task: impl FnOnce() -> T) -> Result<T, Fault> {
    silence_caught_panics();
    let outer = CATCHING.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(task));
    CATCHING.set(outer);
    outcome.map_err(|payload| {
        let message =
            payload.downcast_ref::<String>().map(String::as_str).or(payload.downcast_ref().copied());
        let fault = Fault::new(FailureKind::Panic, "the implementation panics".to_owned())
            .with("message", message.unwrap_or("(not a string)"));
        LOCATION.take().into_iter().fold(fault, |fault, location| fault.with("at", location))
    })
}

/// Shrinking repeats a panic hundreds of times. Every other panic still reaches the earlier hook.
fn silence_caught_panics() {
    static INSTALL: Once = Once::new();
    INSTALL.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if CATCHING.get() {
                LOCATION.set(info.location().map(ToString::to_string))
            } else {
                earlier(info)
            }
        }));
    });
}
