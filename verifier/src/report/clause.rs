//! Clauses of a spec, with where they stand.

use std::fmt;

use abelian_spec::core::{ModuleOrigin, Program, Statement};
use abelian_spec::{Span, Violation, ViolationKind};
use serde::Serialize;

use super::NamedValue;

/// A clause of a spec.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Clause {
    /// What it is.
    pub kind: ClauseKind,
    /// Its name, or the text of its `[@expl:…]`.
    pub name: Option<String>,
    /// Its text.
    pub text: String,
    /// Its file.
    pub file: String,
    /// The line on which it starts, from 1.
    pub line: usize,
    /// The column at which it starts, from 1.
    pub column: usize,
    /// The whole lines that hold it.
    pub source: Vec<String>,
    /// Values of its `forall` variables at which it is false.
    pub witness: Vec<NamedValue>,
    /// The calls through which it was reached, outermost first.
    pub called_from: Vec<Clause>,
}

/// What a [`Clause`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ClauseKind {
    /// A type's `invariant`.
    Invariant,
    /// A `requires`.
    Requires,
    /// An `ensures`.
    Ensures,
    /// An `assert` or an `absurd`.
    Assert,
    /// A `lemma` or a `goal`.
    Lemma,
    /// An `axiom`.
    Axiom,
    /// A `val`, or a function with an `any`, that has no result.
    Val,
    /// A call on the way to another clause.
    Call,
}

/// The word that the JSON has.
impl fmt::Display for ClauseKind {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(formatter)
    }
}

impl Clause {
    pub(super) fn new(program: &Program, kind: ClauseKind, name: Option<String>, span: Span) -> Clause {
        let (place, text) = (program.sources.locate(span), program.sources.text(span));
        let lines =
            program.sources.file_text(span).lines().skip(place.line - 1).take(text.lines().count().max(1));
        Clause {
            kind,
            name,
            text: text.to_owned(),
            file: place.file,
            line: place.line,
            column: place.column,
            source: lines.map(|line| line.trim_end().to_owned()).collect(),
            witness: Vec::new(),
            called_from: Vec::new(),
        }
    }

    pub(crate) fn axioms(program: &Program) -> Vec<Clause> {
        let clause =
            |axiom: &Statement| Clause::new(program, ClauseKind::Axiom, axiom.name.clone(), axiom.span);
        program.axioms.iter().map(clause).collect()
    }

    pub(super) fn violated(program: &Program, violation: &Violation) -> Clause {
        let kind = match violation.kind {
            ViolationKind::Invariant => ClauseKind::Invariant,
            ViolationKind::Requires(_) => ClauseKind::Requires,
            ViolationKind::Ensures(_) => ClauseKind::Ensures,
            _ => ClauseKind::Assert,
        };
        let is_users =
            |span: &&Span| program.origin_of(**span).is_some_and(|origin| origin != ModuleOrigin::Standard);
        let witness = violation
            .witness
            .iter()
            .map(|each| NamedValue::new(&each.name, each.value.text(program, &each.ty)));
        Clause {
            witness: witness.collect(),
            called_from: violation
                .calls
                .iter()
                .filter(is_users)
                .map(|call| Clause::new(program, ClauseKind::Call, None, *call))
                .collect(),
            ..Clause::new(program, kind, violation.name.clone(), violation.span)
        }
    }
}
