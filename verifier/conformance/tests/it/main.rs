//! The harness on sound and broken implementations, and the library against its specs.

mod applications;
mod faults;
mod library;
mod misfits;
mod origins;
mod searches;
mod toy_set;
mod types;

use abelian_conformance::{Coverage, Error, Failure, Search, Spec};

fn quick() -> Search {
    Search::random().histories(40).seed(1)
}

/// Enough histories for any of the planted faults; the search stops at the first that fails.
fn patient() -> Search {
    Search::random().histories(2000).seed(1)
}

fn spec(text: &str) -> Spec {
    Spec::from_text("test.mlw", text).unwrap()
}

#[track_caller]
fn failure(outcome: Result<Coverage, Error>) -> Failure {
    match outcome {
        Err(Error::Failed(failure)) => *failure,
        other => panic!("expected a failing history, got {other:?}"),
    }
}
