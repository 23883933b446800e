//! The verifier's tests, in one binary so that Z3 is linked once.

mod api;
mod command;
mod contracts;
mod examples;
mod fixes;
mod frozen;
mod html;
mod infer;
mod language;
mod laws;
mod loops;
mod other_solvers;
mod postconditions;
mod random_specs;
mod reach;
mod readability;
mod rule;
mod spec_checks;
mod support;
mod theories;
mod tutorial;
mod warnings;
mod why3;
