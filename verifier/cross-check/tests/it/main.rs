//! The seeded runs of the cross-check, in one binary so that Z3 is linked once.

mod inference;
mod seeds;
mod why3;

use abelian_spec::Application;
use abelian_verifier::{Options, loader};

/// Verdicts alone. A goal that takes longer than this is rare, and is left unknown.
fn options() -> Options {
    abelian_cross_check::options(std::time::Duration::from_secs(1))
}

#[track_caller]
fn application(spec: &str) -> Application {
    let application = loader().load_text("random.mlw", spec).and_then(Application::new);
    application.unwrap_or_else(|error| panic!("{}", error.render(false)))
}
