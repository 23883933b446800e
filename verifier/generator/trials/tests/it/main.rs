//! What the generator makes of many specs: `build.rs` says which.

#[cfg(usual_trials)]
mod behaviour;
#[cfg(usual_trials)]
mod ordered;
mod refusals;

use std::path::Path;

use abelian_conformance::{Adapter, Event, Search, Spec};
use abelian_crdts::generated::Application;

/// The generated modules, each with a test that calls [`compare`].
mod modules {
    include!(concat!(env!("OUT_DIR"), "/modules.rs"));
}

/// What `specs/own_code.mlw` names.
#[cfg(usual_trials)]
use behaviour::{Code, price};

/// Plays histories on a module and in the interpreter, and compares them after every step.
fn compare<State: Application>(path: &str, is_verified: bool) {
    let (spec, tokens) = (Spec::from_file(path).unwrap(), Path::new(path).with_extension("tokens"));
    let spec = if tokens.exists() { spec.with_token_file(tokens).unwrap() } else { spec };
    let adapter = Adapter::for_generated::<State>(&spec).unwrap();
    let adapter = if is_verified { adapter } else { adapter.of_unverified_spec() };
    let histories = std::env::var("ABELIAN_HISTORIES").map_or(20, |count| count.parse().unwrap());
    let coverage = match adapter.check_with(&spec, Search::random().seed(1).histories(histories)) {
        // Some random specs fail their own checks at every call.
        Err(abelian_conformance::Error::Spec(why)) if path.contains("random_") => return println!("{why}"),
        outcome => outcome.unwrap(),
    };
    println!("{coverage}");
    assert!(!is_verified || coverage.count(Event::Unfinished) == 0);
}
