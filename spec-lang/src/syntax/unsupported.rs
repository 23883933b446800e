//! WhyML that lies outside the language, and what to write in its place.

use super::lexer::{Kind, Token};
use crate::source::Fault;
use crate::{Span, standard};

pub(super) fn real_number(span: Span) -> Fault {
    Fault::unsupported(span, "a `real` number").help("count in the smallest unit, with `int`")
}

/// The fault of a token that only belongs to WhyML outside the language.
pub(super) fn construct(token: Token) -> Option<Fault> {
    const NO_EXCEPTIONS: &str = "guard the operation with `requires`, or return an `option`";
    let (construct, cure) = match token.text {
        _ if token.kind == Kind::Real => return Some(real_number(token.span)),
        "while" => (
            "a `while` loop",
            "count with `for i = low to high do … done`, or go over a set with `for x in set do … done`",
        ),
        "exception" => ("an `exception`", NO_EXCEPTIONS),
        "raise" => ("raising an exception with `raise`", NO_EXCEPTIONS),
        "raises" => ("declaring an exception with `raises`", NO_EXCEPTIONS),
        "try" => ("catching an exception with `try`", NO_EXCEPTIONS),
        "return" => ("an early `return`", "put the rest of the body under `else`"),
        "break" => ("`break`", "put the rest of the loop's body under `if`"),
        "continue" => ("`continue`", "put the rest of the loop's body under `if`"),
        "assume" => ("`assume`", "state the condition in `requires`"),
        "at" => ("a label with `at`", "use `old`, or keep the earlier value with `let`"),
        "by" => ("a proof hint with `by`", "state the formula alone, and the hint as a `lemma`"),
        "so" => ("a proof hint with `so`", "state the formula alone, and the hint as a `lemma`"),
        "rec" => ("recursion with `let rec`", standard::INSTEAD_OF_RECURSION),
        "clone" => ("`clone`", "make the module polymorphic, and `use` it"),
        "inductive" => ("an `inductive` predicate", standard::INSTEAD_OF_RECURSION),
        "coinductive" => ("a `coinductive` predicate", standard::INSTEAD_OF_RECURSION),
        "meta" => ("a `meta` declaration", "remove it"),
        "epsilon" => ("`epsilon`", "use `pick` on a set, or `any`"),
        "alias" => ("aliasing with an `alias` clause", "return a copy"),
        "diverges" => ("a `diverges` clause", "every function terminates; remove it"),
        "partial" => ("a `partial` function", "every function terminates; remove the word"),
        "private" => ("a `private` type", "use a plain record"),
        "abstract" => ("an `abstract` record", "use a plain record, or a type without a definition"),
        _ => return None,
    };
    Some(Fault::unsupported(token.span, construct).help(cure))
}
