//! The verifier's tests, in one binary so that Z3 is linked once.

mod api;
mod command;
mod contracts;
mod examples;
mod fixes;
mod frozen;
mod html;
mod infer;
mod initial_states;
mod language;
mod laws;
mod loops;
mod other_solvers;
mod outside_tags;
mod postconditions;
mod random_specs;
mod reach;
mod readability;
mod rule;
mod spec_checks;
mod support;
mod theories;
mod tutorial;
mod valid_values;
mod warnings;
mod why3;
