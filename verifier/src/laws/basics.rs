//! The goals about a module's functions other than its mutators: initial states, contracts and reads.

use abelian_spec::core::{Function, FunctionKind};
use abelian_spec::{Checks, Crdt, Instance};
use itertools::Itertools;

use super::script::{Script, Start};
use crate::goal::{Fact, Goal};

pub(super) fn initially_valid(crdt: &Crdt) -> Vec<Goal> {
    let mut goals = Vec::new();
    for start in Start::initial(crdt.application()) {
        let mut script = Script::new(crdt, "the initial state");
        let state = script.start(start);
        goals.push(script.concluding(Fact::Valid(state)));
    }
    // A `val` whose contract no state meets would pass the check above.
    goals.extend(crdt.constructors().iter().flat_map(|constructor| checked_run(crdt, constructor)));
    goals
}

/// Each constructor that has a `requires`, with a goal whose examples are its calls.
pub(super) fn guarded_constructors(crdt: &Crdt) -> Vec<(&str, Goal)> {
    let program = crdt.application().program();
    let guarded = crdt.constructors().iter().filter(|each| !program[each.function].requires.is_empty());
    let call = |constructor: &Instance| {
        let mut script = Script::new(crdt, "an initial state");
        script.start(Start::Constructed(constructor));
        script.goal.ask_for_example();
        (program[constructor.function].name.as_str(), script.goal)
    };
    guarded.map(call).collect()
}

/// The goals of each function that has an `ensures`, and of each read or merge that is a program.
pub(super) fn contracts(crdt: &Crdt) -> Vec<Vec<Goal>> {
    let program = crdt.application().program();
    let others = crdt.reads().iter().map(|(read, _)| read).chain(crdt.merge().map(|merge| &merge.instance));
    let programs = others.filter(|each| program[each.function].kind == FunctionKind::Program);
    let functions = crdt.contracts().iter().chain(programs).unique_by(|each| each.function);
    functions.map(|function| checked_run(crdt, function)).collect()
}

/// Whether a function is a helper or a `by` clause of the CRDT's own, of which no other law speaks.
pub(super) fn plays_no_part(crdt: &Crdt, function: &Function) -> bool {
    let (program, mutators) = (crdt.application().program(), crdt.application().operations());
    let is_merge = crdt.merge().is_some_and(|merge| program[merge.instance.function].span == function.span);
    mutators.iter().any(|mutator| program[mutator.function].module == function.module)
        && (function.kind == FunctionKind::Hidden || (function.has_attribute("helper") && !is_merge))
}

/// No check fails in the function, and each `val` and `any` in it has a result.
fn checked_run(crdt: &Crdt, function: &Instance) -> Vec<Goal> {
    let name = &crdt.application().program()[function.function].name;
    let mut script = Script::new(crdt, format!("{name} meets its contract"));
    let args = script.any_arguments(function);
    script.run(function, &args, None, Checks::On);
    let results = script.goal.asking_for_results();
    vec![script.goal, results]
}

/// Replicas converge only up to `[@state_eq]`, which is worthless if a read can tell them apart.
pub(super) fn reads_respect_equality(crdt: &Crdt) -> Vec<Goal> {
    let goal = |(read, position): &(Instance, usize)| {
        let name = &crdt.application().program()[read.function].name;
        let mut script = Script::new(crdt, format!("{name} respects [@state_eq]"));
        let types = script.parameter_types(read);
        let twins = script.any_twins();
        let others = types.iter().enumerate().filter(|(at, _)| at != position);
        let others: Vec<_> = others.map(|(_, ty)| script.goal.valid_input(ty)).collect();
        let [first, second] = twins.map(|state| {
            let args = [&others[..*position], &[state], &others[*position..]].concat();
            script.run(read, &args, None, Checks::Off)
        });
        script.concluding(Fact::Equal(first, second))
    };
    crdt.reads().iter().filter(|_| crdt.application().state_eq().is_some()).map(goal).collect()
}
