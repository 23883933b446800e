//! The goals about a module's functions other than its mutators: initial states and contracts.

use abelian_spec::core::FunctionKind;
use abelian_spec::{Checks, Crdt, Instance};

use super::script::{Script, Start};
use crate::goal::{Fact, Goal};

pub(super) fn initially_valid(crdt: &Crdt) -> Vec<Goal> {
    let mut goals = Vec::new();
    for start in Start::initial(crdt) {
        let mut script = Script::new(crdt, "the initial state");
        let state = script.start(start);
        goals.push(script.concluding(Fact::Valid(state)));
    }
    // A `val` whose contract no state meets would pass the check above.
    goals.extend(
        crdt.constructors().iter().map(|constructor| checked_run(crdt, constructor).asking_for_results()),
    );
    goals
}

/// Each function that has something to check, with the goal that it runs without a failed check.
pub(super) fn contracts(crdt: &Crdt) -> Vec<Goal> {
    let program = crdt.application().program();
    let is_program = |instance: &&Instance| program[instance.function].kind == FunctionKind::Program;
    let is_listed =
        |instance: &Instance| crdt.contracts().iter().any(|each| each.function == instance.function);
    let merge =
        crdt.merge().map(|merge| &merge.instance).filter(is_program).filter(|merge| !is_listed(merge));
    crdt.contracts().iter().chain(merge).map(|function| checked_run(crdt, function)).collect()
}

fn checked_run(crdt: &Crdt, function: &Instance) -> Goal {
    let name = &crdt.application().program()[function.function].name;
    let mut script = Script::new(crdt, format!("{name} meets its contract"));
    let args = script.any_arguments(function);
    script.run(function, &args, None, Checks::On);
    script.goal
}
