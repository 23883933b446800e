//! A program's axioms and lemmas.

use abelian_spec::core::{Body, Program, Statement};
use abelian_spec::{EvalError, Interpreter};

use super::{Example, Prover};
use crate::goal::{Fact, Goal, Outcome, Step, Story};

/// What became of the axioms, or of one lemma.
pub(crate) enum StatementCheck {
    /// Whether they can all hold. It is only checked where there are any.
    Axioms(Example),
    Lemma {
        statement: Statement,
        goal: Goal,
        story: Story,
        outcome: Outcome,
    },
}

impl Prover<'_> {
    /// Checks that the axioms are satisfiable, and proves each lemma from those before it.
    pub(crate) fn check_statements(&mut self) -> Vec<StatementCheck> {
        let program = self.context.program;
        let mut checks = Vec::new();
        if !program.axioms.is_empty() {
            self.set_theorems_aside();
            let mut goal = Goal::new("the axioms are satisfiable");
            goal.ask_for_example();
            checks.extend(self.find_examples([&goal]).into_iter().map(StatementCheck::Axioms));
        }
        for lemma in &program.lemmas {
            let (goal, story) = statement_goal(program, lemma);
            let outcome = self.decide_all([&goal]).remove(0);
            if matches!(outcome, Outcome::Proved) && program[lemma.predicate].type_params.is_empty() {
                self.context.lemmas.push(lemma.predicate);
            }
            checks.push(StatementCheck::Lemma { statement: lemma.clone(), goal, story, outcome });
        }
        checks
    }

    /// An axiom that the interpreter cannot decide would spoil every replay. If it can be proved
    /// outright it need not be replayed.
    fn set_theorems_aside(&mut self) {
        let program = self.context.program;
        let mut axioms = std::mem::take(&mut self.context.axioms);
        for axiom in &program.axioms {
            if Interpreter::new(program).call(axiom.predicate, &[], &[]) == Err(EvalError::Undecided)
                && matches!(self.decide_all([&statement_goal(program, axiom).0])[..], [Outcome::Proved])
            {
                axioms.retain(|each| *each != axiom.predicate);
                self.context.lemmas.push(axiom.predicate);
            }
        }
        self.context.axioms = axioms;
    }
}

/// The leading `forall` variables are inputs, so that a counterexample names their values.
pub(crate) fn statement_goal(program: &Program, statement: &Statement) -> (Goal, Story) {
    let (formula, function) = (statement.predicate, &program[statement.predicate]);
    let mut goal = Goal::new(format!("lemma {}", statement.name.as_deref().unwrap_or(&function.name)));
    let type_args = program.instantiate(formula, &[]).unwrap_or_default();
    let variables =
        if let Body::Defined(body) = &function.body { body.leading_universals().0 } else { Vec::new() };
    let mut story = Story::default();
    for variable in variables.into_iter().map(|variable| &function[variable]) {
        story.values.push((variable.name.clone(), goal.valid_input(&variable.ty.substitute(&type_args))));
    }
    let values = story.values.iter().map(|(_, value)| *value).collect();
    let holds = goal.push(Step::Instance { formula, type_args, values }, abelian_spec::core::Type::Bool);
    story.complaints.push((goal.require(Fact::Holds(holds)), "the lemma is false".into()));
    (goal, story)
}
