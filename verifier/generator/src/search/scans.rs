//! Which guards take time in the size of the state.

use crate::ir::{Ir, Op, Reading, Term, Ty, Var};

/// Whether a runnable term goes through all of a collection that lies in one of these variables.
pub(crate) fn scans(ir: &Ir, term: &Term, holders: &[Var]) -> bool {
    let is_held = |term: &Term| lies_in(term, holders);
    let mut holders = holders.to_vec();
    match (&term.op, &term.args[..]) {
        (Op::Call(id), args) => {
            let function = &ir.functions[*id];
            let params = function.params.iter().zip(args).filter(|(_, arg)| is_held(arg));
            let params: Vec<_> = params.map(|(param, _)| *param).collect();
            if !params.is_empty() && function.runnable.as_ref().is_some_and(|body| scans(ir, body, &params)) {
                return true;
            }
        }
        (Op::Let(_) | Op::Match(_), [value, ..]) if is_held(value) => holders.extend(term.op.binders()),
        (Op::Range(_), _) => {}
        // A text or a list finds a tag at once, but not a value, and builds each set that a spec reads of it.
        (Op::Mem, [Term { op: Op::Read(Reading::Ordered(set)), .. }, element])
            if !matches!(*set, "values" | "content") =>
        {
            return scans(ir, element, &holders);
        }
        (Op::Read(Reading::Ordered(_)), [crdt, ..]) if matches!(term.ty, Ty::Set(_)) && is_held(crdt) => {
            return true;
        }
        (Op::Union | Op::Inter | Op::Diff, [left, right]) if is_held(left) && is_held(right) => return true,
        (Op::Around(_) | Op::Fresh, [set]) if is_held(set) => return true,
        (op, [source, ..]) if op.element_variable().is_some() && is_held(source) => return true,
        _ => {}
    }
    term.args.iter().any(|arg| scans(ir, arg, &holders))
}

/// Whether a term is a part of one of the variables, or about as large as one.
fn lies_in(term: &Term, holders: &[Var]) -> bool {
    match &term.op {
        Op::Var(var) => holders.contains(var),
        Op::Field(_) | Op::Elements | Op::Domain | Op::Size | Op::Add | Op::Remove | Op::Diff => {
            lies_in(&term.args[0], holders)
        }
        Op::Union => term.args.iter().any(|arg| lies_in(arg, holders)),
        Op::Interval => term.args[1].any(&mut |part| part.op == Op::Size && lies_in(part, holders)),
        _ => false,
    }
}
