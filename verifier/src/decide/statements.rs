//! A program's axioms and lemmas.

use abelian_spec::core::{Body, Program, Statement, Type};
use abelian_spec::{EvalError, Interpreter};

use super::{Example, Prover};
use crate::goal::{Fact, Goal, Outcome, Step, Story};

impl Prover<'_> {
    /// Whether the axioms can all hold; none if there are none.
    pub(crate) fn check_axioms(&mut self) -> Option<Example> {
        self.context.program.axioms.first()?;
        self.set_theorems_aside();
        let mut goal = Goal::new("the axioms are satisfiable");
        goal.ask_for_example();
        self.find_examples([&goal]).pop()
    }

    /// Decides a lemma by its [goal](statement_goal). Once it is proved, later proofs may use it.
    pub(crate) fn prove_lemma(&mut self, lemma: &Statement, goal: &Goal) -> Outcome {
        let outcome = self.decide_all([goal]).remove(0);
        if matches!(outcome, Outcome::Proved) {
            self.context.lemmas.push(lemma.predicate);
        }
        outcome
    }

    /// An axiom that the interpreter cannot decide would spoil every replay. If it can be proved
    /// outright it need not be replayed.
    fn set_theorems_aside(&mut self) {
        let program = self.context.program;
        let mut axioms = std::mem::take(&mut self.context.axioms);
        for axiom in &program.axioms {
            if Interpreter::new(program).call(axiom.predicate, &[], &[]) == Err(EvalError::Undecided)
                && matches!(self.prove_lemma(axiom, &statement_goal(program, axiom).0), Outcome::Proved)
            {
                axioms.retain(|each| *each != axiom.predicate);
            }
        }
        self.context.axioms = axioms;
    }
}

/// The leading `forall` variables are inputs, so that a counterexample names their values.
pub(crate) fn statement_goal(program: &Program, statement: &Statement) -> (Goal, Story) {
    let (formula, function) = (statement.predicate, &program[statement.predicate]);
    let mut goal = Goal::new(format!("lemma {}", statement.name.as_deref().unwrap_or(&function.name)));
    let variables =
        if let Body::Defined(body) = &function.body { body.leading_universals().0 } else { Vec::new() };
    let mut story = Story::default();
    for variable in variables.into_iter().map(|variable| &function[variable]) {
        story.values.push((variable.name.clone(), goal.valid_input(&variable.ty)));
    }
    let values = story.values.iter().map(|(_, value)| *value).collect();
    let holds = goal.push(Step::Instance { formula, values }, Type::Bool);
    story.complaints.push((goal.require(Fact::Holds(holds)), "the lemma is false".into()));
    (goal, story)
}
