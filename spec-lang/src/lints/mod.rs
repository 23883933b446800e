//! Places in a spec that may be slips, such as a clause that can never fail.
//!
//! This crate has no solver. So each suspect comes with *probes*: predicates, added to a copy of the
//! program, that hold of all their arguments if the slip is real. The verifier tries to prove them.

mod assignments;
mod clauses;
mod conjuncts;
mod implications;
mod probe;
mod usage;

use crate::core::{Function, FunctionId, ModuleOrigin, Program, Type};
use crate::source::Fault;
use crate::{Application, Span, Warning};

/// Past this many probes, further clauses are not looked at.
const MOST_PROBES: usize = 5000;

/// All that may be wrong with a spec.
pub struct Suspects {
    /// The spec's program, with the probes added.
    pub program: Program,
    /// The suspects. Several may be about one place, and then the first that is shown says most.
    pub all: Vec<Suspect>,
}

/// A possible slip.
pub struct Suspect {
    /// What it would be.
    pub slip: Slip,
    /// Where it is.
    pub span: Span,
    /// What to say if it is shown.
    pub warning: Warning,
    /// It is shown if all of these hold; without any, it needs no proof.
    pub probes: Vec<Probe>,
    /// If there are some and all hold, the place is never reached, and the slip lies further out.
    pub unreached: Vec<Probe>,
    /// The calls and quantifiers around it, of which nothing more need be said once it is shown.
    pub explains: Vec<Span>,
}

/// The kinds of slip.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slip {
    /// A clause, or a conjunct of one, can never fail.
    AlwaysTrue,
    /// The premise of an implication can never hold.
    PremiseNeverHolds,
    /// A value is computed where it should have been assigned.
    MissingAssignment,
}

/// A predicate that may hold of all arguments.
#[derive(Clone, Debug)]
pub struct Probe {
    /// The predicate.
    pub function: FunctionId,
    /// One type for each of its type parameters.
    pub type_args: Vec<Type>,
    /// What may be assumed of its arguments.
    pub given: Given,
}

/// What may be assumed of the arguments of a [`Probe`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Given {
    /// They are any values, valid or not.
    Nothing,
    /// They are valid.
    Valid,
    /// Its one argument is a record that meets all of its invariant but the n-th clause.
    ValidBesides(usize),
}

impl Suspects {
    /// Looks through what the user has written; the library's and the standard modules are left out.
    pub fn of(application: &Application) -> Suspects {
        let mut suspects = Suspects { program: application.program().clone(), all: Vec::new() };
        clauses::find(application, &mut suspects);
        assignments::find(application.program(), &mut suspects);
        suspects
    }

    fn add(&mut self, slip: Slip, span: Span, message: String, help: String) -> &mut Suspect {
        let (warning, index) = (self.program.warning(span, message, help), self.all.len());
        let (probes, unreached, explains) = Default::default();
        self.all.push(Suspect { slip, span, warning, probes, unreached, explains });
        &mut self.all[index]
    }
}

#[doc(hidden)]
impl Program {
    /// A warning about a place in this program.
    pub fn warning(&self, span: Span, message: String, help: String) -> Warning {
        Warning(Fault::new(span, message).help(help).within(&self.sources))
    }

    /// A span's text on one line, cut short if it is long.
    pub fn quote(&self, span: Span) -> String {
        const LENGTH: usize = 60;
        let text = self.sources.text(span).split_whitespace().collect::<Vec<_>>().join(" ");
        format!("{text:.LENGTH$}{}", if text.chars().count() > LENGTH { "..." } else { "" })
    }
}

fn is_users(program: &Program, function: &Function) -> bool {
    matches!(program[function.module].origin, ModuleOrigin::Root | ModuleOrigin::Imported)
}
