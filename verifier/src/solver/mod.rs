//! Asking an SMT solver. Whatever goes wrong here is an unknown answer.

mod program;
mod z3;
mod z3_thread;

use std::sync::{Arc, Mutex};
use std::time::Duration;

use num_bigint::BigInt;

pub use program::{Solver, SolverError};
use z3_thread::Z3Thread;

/// How far a solver may go.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// Z3's own count of its work, which unlike time is the same on every run.
    pub(crate) work: u32,
    /// Processor time.
    pub(crate) time: Duration,
    pub(crate) engine: Engine,
}

/// How Z3 is set up for a query.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Engine {
    Incremental,
    /// With its older solver of arithmetic, which takes half the time on a linear search.
    Simplex,
    /// It uses a quantifier only where its triggers match, and so soon gives up on a goal that is false.
    Matching,
    /// Afresh and with all its preprocessing, which costs some milliseconds.
    Preprocessing,
}

pub(crate) struct Query {
    /// Declarations and assertions.
    pub(crate) text: String,
    /// The constants whose values are wanted.
    pub(crate) wanted: Vec<String>,
    pub(crate) limits: Limits,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Answer {
    Unsat,
    /// With the values that the solver gave, by name.
    Sat(Vec<(String, BigInt)>),
    /// More work or time might help.
    Exhausted,
    /// It will not, for this reason.
    GaveUp(String),
}

/// Solvers that their sessions have finished with, for later sessions to take.
#[derive(Clone, Default)]
pub(crate) struct Spares(Arc<Mutex<Vec<Z3Thread>>>);

impl Spares {
    /// New solvers, which get ready on their own threads.
    pub(crate) fn started(count: usize) -> Spares {
        Spares(Arc::new(Mutex::new((0..count).filter_map(|_| Z3Thread::start().ok()).collect())))
    }
}

/// A solver that is kept from one query to the next.
pub(crate) struct Session {
    solver: Solver,
    z3: Option<Z3Thread>,
    spares: Option<Spares>,
    /// The processor time of all its queries so far.
    pub(crate) spent: Duration,
}

impl Session {
    pub(crate) fn new(solver: &Solver) -> Session {
        Session { solver: solver.clone(), z3: None, spares: None, spent: Duration::ZERO }
    }

    /// Takes a spare solver if there is one, and in the end leaves its own with the spares.
    pub(crate) fn sharing(mut self, spares: Option<&Spares>) -> Session {
        self.z3 = spares.and_then(|spares| spares.0.lock().ok()?.pop());
        self.spares = spares.cloned();
        self
    }

    pub(crate) fn ask(&mut self, query: Query) -> Answer {
        if let Some(answer) = self.solver.run_program(&query, &mut self.spent) {
            return answer;
        }
        match self.z3.take().map_or_else(Z3Thread::start, Ok) {
            Ok(thread) => {
                let (answer, kept) = thread.ask(query, &mut self.spent);
                self.z3 = kept;
                answer
            }
            Err(error) => Answer::GaveUp(format!("Z3 could not be started: {error}")),
        }
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        if let Some(Ok(mut spares)) = self.spares.as_ref().map(|spares| spares.0.lock()) {
            spares.extend(self.z3.take());
        }
    }
}

/// The names and values in `((a 1) (b (- 2)) (c true))`, with true as one.
fn parse_values(text: &str) -> Vec<(String, BigInt)> {
    let mut words =
        text.split(|each: char| each.is_whitespace() || "()|".contains(each)).filter(|word| !word.is_empty());
    let mut next_pair = || {
        let name = words.next()?.to_owned();
        let value = match words.next()? {
            "true" => 1.into(),
            "false" => 0.into(),
            "-" => -words.next()?.parse::<BigInt>().ok()?,
            digits => digits.parse().ok()?,
        };
        Some((name, value))
    };
    std::iter::from_fn(&mut next_pair).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ask(text: &str, wanted: &[&str]) -> Answer {
        let limits = Limits { work: 100_000, time: Duration::from_secs(60), engine: Engine::Incremental };
        let wanted = wanted.iter().map(|name| (*name).to_owned()).collect();
        Session::new(&Solver::default()).ask(Query { text: text.to_owned(), wanted, limits })
    }

    #[test]
    fn a_model_gives_negative_numbers_and_truth_values() {
        let text = "(declare-fun a () Int) (declare-fun b () Bool) (assert (= a (- 7))) (assert b)";
        let Answer::Sat(mut values) = ask(text, &["a", "b"]) else { panic!("not satisfiable") };
        values.sort();
        assert_eq!(values, [("a".to_owned(), (-7).into()), ("b".to_owned(), 1.into())]);
    }

    #[test]
    fn text_that_z3_cannot_read_has_no_answer() {
        assert!(matches!(ask("(assert false) (assert undeclared)", &[]), Answer::GaveUp(_)));
    }
}
