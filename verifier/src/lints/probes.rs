//! The goals that decide whether a suspect part of a spec is a slip.

use abelian_spec::Value;
use abelian_spec::core::{Program, Shape, Type};
use abelian_spec::lints::{Given, Probe, Slip, Suspect};

use super::Candidate;
use crate::decide::Prover;
use crate::goal::{Fact, Goal, InvariantPart, Scenario, Step, Val};
use crate::{WarningKind, WarningReport};

/// How many sets of small values a goal is run on before the solver is asked.
const SAMPLES: u64 = 12;

pub(super) fn candidate(program: &Program, suspect: Suspect) -> Candidate {
    let kind = match suspect.slip {
        Slip::AlwaysTrue => WarningKind::AlwaysTrue,
        Slip::PremiseNeverHolds => WarningKind::PremiseNeverHolds,
        Slip::MissingAssignment => WarningKind::MissingAssignment,
    };
    let goals = |probes: &[Probe]| probes.iter().map(|probe| goal(program, probe)).collect();
    Candidate {
        span: suspect.span,
        warning: WarningReport::new(kind, suspect.warning),
        goals: goals(&suspect.probes),
        unreached: goals(&suspect.unreached),
        explains: suspect.explains,
    }
}

fn goal(program: &Program, probe: &Probe) -> Goal {
    let (mut goal, mut args) = (Goal::new("a probe holds"), Vec::new());
    for param in program[probe.function].params() {
        let ty = param.ty.substitute(&probe.type_args);
        let arg = goal.input(&ty);
        match probe.given {
            Given::Nothing => {}
            Given::Valid => goal.assume(Fact::Valid(arg)),
            Given::ValidBesides(clause) => {
                let clauses = (0..program.own_invariants(&ty).0.len()).filter(|other| *other != clause);
                let fields = (0..program.shape(&ty).parts().len()).map(InvariantPart::Field);
                goal.assume(Fact::Meets(arg, clauses.map(InvariantPart::Clause).chain(fields).collect()));
            }
        }
        args.push(arg);
    }
    let holds = goal.eval(program, probe.function, &probe.type_args, &args);
    goal.require(Fact::Holds(holds));
    goal
}

/// Nearly every suspect is innocent, and the interpreter shows that of most far sooner than the solver.
pub(super) fn fails_on_a_sample(prover: &Prover<'_>, goal: &Goal) -> bool {
    (0..SAMPLES).any(|seed| {
        let mut sampler = Sampler { program: prover.program(), state: seed };
        let inputs =
            goal.steps.iter().enumerate().filter(|(_, (step, _))| matches!(step, Step::Input { .. }));
        // Empty values come first, as the likeliest to be valid.
        let mut value = |ty| if seed == 0 { Value::empty(prover.program(), ty) } else { sampler.value(ty) };
        let inputs = inputs.map(|(index, (_, ty))| (Val(index), ty.clone(), value(ty))).collect();
        prover.replay(goal, Scenario { inputs, ..Scenario::default() }).is_some()
    })
}

/// Small values, the same on every run.
struct Sampler<'a> {
    program: &'a Program,
    state: u64,
}

impl Sampler<'_> {
    /// A step of Knuth's linear congruential generator, whose high bits are the good ones.
    fn below(&mut self, bound: usize) -> usize {
        self.state =
            self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.state >> 33) as usize % bound.max(1)
    }

    fn values(&mut self, types: &[Type]) -> Vec<Value> {
        types.iter().map(|ty| self.value(ty)).collect()
    }

    fn value(&mut self, ty: &Type) -> Value {
        let pick = self.below(4);
        // A collection has one entry, or none.
        let entries = 0..pick % 2;
        match self.program.shape(ty) {
            Shape::Bool => (pick < 2).into(),
            Shape::Ordered => Value::int([0, 1, -1, 1][pick]),
            Shape::Str => ["", "a"][pick % 2].into(),
            Shape::Struct(parts) => Value::tuple(self.values(&parts)),
            Shape::Variant(constructors) => {
                let index = self.below(constructors.len());
                Value::Variant(index as u32, self.values(&constructors[index]).into())
            }
            Shape::Set(element) => Value::set(entries.map(|_| self.value(&element))),
            Shape::Seq(element) => Value::seq(entries.map(|_| self.value(&element))),
            Shape::Fmap(key, value) => Value::fmap(entries.map(|_| (self.value(&key), self.value(&value)))),
            Shape::Map(_, value) => Value::map(self.value(&value), []),
            Shape::Abstract => Value::empty(self.program, ty),
        }
    }
}
