//! One way of putting a goal to the solver.

use abelian_spec::core::{FunctionId, Program};

use crate::encode::{Bounds, Decoder, Scope, encode};
use crate::goal::Goal;
use crate::lower::{Effort, Purpose, lower};
use crate::smt::{Script, Term, TooLarge, script};

#[derive(Clone, Copy, Debug)]
pub(super) struct Attempt {
    pub(super) method: Method,
    /// Whether to use the goal's slice.
    pub(super) sliced: bool,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Method {
    Prove(Effort),
    Search(Bounds),
}

/// A goal as SMT-LIB, which is unsatisfiable if the goal holds within the attempt's scope.
pub(super) struct Posed {
    pub(super) script: Script,
    pub(super) decoder: Decoder,
    /// Whether a model of it is a counterexample, even one that cannot be read back.
    pub(super) is_exact: bool,
    /// Whether it simplified to false.
    pub(super) is_trivial: bool,
}

/// Cheap and likely attempts come first.
pub(super) fn attempts(goal: &Goal) -> Vec<Attempt> {
    let search = |entries, runs, universe, usual| Method::Search(Bounds { entries, runs, universe, usual });
    let early = [
        Method::Prove(Effort::Bare),
        Method::Prove(Effort::Quick),
        search(1, false, None, true),
        search(2, false, None, true),
    ];
    let late = [
        search(1, true, None, true),
        Method::Prove(Effort::Thorough),
        search(1, false, None, false),
        search(2, false, None, false),
        search(3, false, None, true),
        search(3, false, None, false),
        search(2, true, None, false),
        search(2, false, Some(1), false),
        search(2, false, Some(2), false),
        search(4, false, Some(3), false),
        search(5, false, None, false),
        search(3, true, None, false),
        search(9, false, None, false),
    ];
    let sliced = early.iter().chain(&late[..4]).filter(|_| goal.slice.is_some());
    let sliced = sliced.map(|method| Attempt { method: *method, sliced: true });
    sliced.chain(early.into_iter().chain(late).map(|method| Attempt { method, sliced: false })).collect()
}

impl Attempt {
    pub(super) fn pose(
        self,
        program: &Program,
        goal: &Goal,
        given: &[FunctionId],
    ) -> Result<Posed, TooLarge> {
        let scope =
            if let Method::Search(bounds) = self.method { Scope::Explicit(bounds) } else { Scope::General };
        let mut encoded = encode(program, goal, given, scope, goal.slice.as_ref().filter(|_| self.sliced))?;
        let segments = encoded.decoder.segments();
        let purpose = if let Method::Prove(effort) = self.method {
            Purpose::Proof(effort)
        } else {
            Purpose::Search(&segments)
        };
        let lowered = lower(&mut encoded.terms, encoded.formula, purpose)?;
        Ok(Posed {
            script: script(&encoded.terms, &lowered.assertions)?,
            decoder: encoded.decoder,
            is_exact: lowered.is_exact && !self.sliced,
            is_trivial: lowered.assertions == [Term::FALSE],
        })
    }
}

/// The strongest statement of a goal that a proof is tried on; none if it is too large.
pub(crate) fn proof_script(
    program: &Program,
    goal: &Goal,
    given: &[FunctionId],
    sliced: bool,
) -> Option<String> {
    let attempt = Attempt { method: Method::Prove(Effort::Thorough), sliced };
    attempt.pose(program, goal, given).ok().map(|posed| posed.script.text)
}
