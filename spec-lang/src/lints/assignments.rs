//! `=` where `<-` was meant, and a changed copy of a field that is never stored.
//!
//! Where a statement is expected, the types refuse both. What is left is the last expression of a body,
//! which becomes its result, and a value that a `let` drops. A query looks the same, so each warning
//! needs a further sign that no result was meant.

use std::collections::BTreeSet;

use super::probe::{self, Layer};
use super::usage::{Fate, FieldId, Usage, dropped_value, field_read_by, last_parts, promises_result};
use super::{Given, Slip, Suspects, is_users};
use crate::core::{
    Body, Builtin, Expr, ExprKind, Function, FunctionId, FunctionKind, ModuleOrigin, Program, Type, add_local,
};

/// An expression that gives a body its value, with all that runs before it.
struct Ending<'a> {
    value: &'a Expr,
    earlier: Vec<&'a Expr>,
}

/// `left = right`, where `left <- right` would have been an assignment.
struct Comparison<'a> {
    left: &'a Expr,
    right: &'a Expr,
    field: FieldId,
    /// If `left` is an entry of a collection in the field: that collection, and the key.
    entry: Option<(&'a Expr, &'a Expr)>,
}

struct Finder<'a> {
    program: &'a Program,
    usage: Usage<'a>,
    suspects: &'a mut Suspects,
}

pub(super) fn find(program: &Program, suspects: &mut Suspects) {
    let mut finder = Finder { program, usage: Usage::new(program), suspects };
    for id in program.function_ids() {
        let function = &program[id];
        let Body::Defined(body) = &function.body else { continue };
        if function.kind != FunctionKind::Program || !is_users(program, function) {
            continue;
        }
        body.walk(&mut |part| {
            for Ending { value, .. } in dropped_value(part).map(endings).unwrap_or_default() {
                finder.warn(value, "its value is dropped");
            }
        });
        if finder.usage.fates[id.0 as usize] != Fate::Used {
            endings(body).iter().for_each(|ending| finder.result(id, body, ending));
        }
    }
}

fn endings(expr: &Expr) -> Vec<Ending<'_>> {
    let last = last_parts(expr);
    if last.is_empty() {
        return vec![Ending { value: expr, earlier: Vec::new() }];
    }
    let mut earlier = expr.children();
    earlier.truncate(earlier.len() - last.len());
    let mut all: Vec<_> = last.into_iter().flat_map(endings).collect();
    all.iter_mut().for_each(|ending| ending.earlier.extend(&earlier));
    all
}

impl<'a> Finder<'a> {
    fn result(&mut self, id: FunctionId, body: &Expr, ending: &Ending<'a>) {
        let (function, value) = (&self.program[id], ending.value);
        let consequence = format!("it only becomes the result of `{}`", function.name);
        let is_promised = promises_result(function);
        let Some(comparison) = self.comparison(value) else {
            return if !is_promised {
                self.warn(value, &consequence);
            };
        };
        let is_update = comparison.right.any(&mut |part| part.is_same(comparison.left));
        if !is_promised && (is_update || self.takes_the_place_of_a_write(id, ending, &comparison)) {
            self.warn(value, &consequence);
        } else if !is_promised || is_update {
            // No one asks a question whose answer is always no.
            let locals = &mut self.suspects.program.functions[id.0 as usize].locals;
            let answer = add_local(locals, "answer", Type::Bool);
            let is_no =
                Expr::bind(answer, body.clone(), Expr::local(answer, Type::Bool, body.span).negated());
            let layers: Vec<_> = function.requires.iter().map(|each| Layer::Sibling(&each.formula)).collect();
            let [probe, unreached] = [is_no, Expr::truth(false, body.span)].map(|formula| {
                probe::add(&mut self.suspects.program, id, layers.iter(), formula, Given::Nothing)
            });
            self.warn(value, "it is always false");
            if let Some(suspect) = self.suspects.all.last_mut() {
                (suspect.probes, suspect.unreached) = (vec![probe], vec![unreached]);
            }
        }
    }

    /// An update that ends by comparing what it has just written is reporting on it. One that ends by
    /// comparing another field is not; nor is a function whose answer is dropped, or that asks about a
    /// `mutable` field which nothing ever writes.
    fn takes_the_place_of_a_write(
        &self,
        id: FunctionId,
        ending: &Ending<'_>,
        compared: &Comparison<'_>,
    ) -> bool {
        let function: &Function = &self.program[id];
        let written: BTreeSet<_> =
            ending.earlier.iter().flat_map(|step| self.usage.written_by(function, step)).collect();
        let has_same_key = compared
            .entry
            .is_none_or(|(_, key)| ending.earlier.iter().any(|step| step.any(&mut |part| part.is_same(key))));
        if self.usage.writes[id.0 as usize].contains(&compared.field) && written.is_empty() {
            return false;
        }
        let is_update = function.params().iter().any(|param| param.mutated);
        !(written.contains(&compared.field) && has_same_key)
            && (is_update
                || self.usage.fates[id.0 as usize] == Fate::Dropped
                || self.usage.writes.iter().all(|fields| !fields.contains(&compared.field)))
    }

    /// Does nothing unless the value is a comparison with a field, or a changed copy of one.
    fn warn(&mut self, value: &Expr, consequence: &str) {
        let quote = |expr: &Expr| self.program.quote(expr.span);
        let (message, intent) = if let Some(Comparison { left, right, entry, .. }) = self.comparison(value) {
            let intent = match entry {
                Some((map, key)) if !matches!(map.ty, Type::Array(_)) => {
                    format!("{0} <- {0}[{1} <- {2}]", quote(map), quote(key), quote(right))
                }
                _ => format!("{} <- {}", quote(left), quote(right)),
            };
            ("this `=` compares and does not assign", intent)
        } else if let Some(field) = self.copied_field(value) {
            (
                "this makes a changed copy and does not store it",
                format!("{} <- {}", quote(field), quote(value)),
            )
        } else {
            return;
        };
        let mut help = format!("did you mean `{intent}`?");
        if consequence.contains("result") {
            help += " If the result is meant, declare its type";
        }
        self.suspects.add(Slip::MissingAssignment, value.span, format!("{message}: {consequence}"), help);
    }

    fn comparison<'e>(&self, value: &'e Expr) -> Option<Comparison<'e>> {
        let [left, right] = value.operands_of(Builtin::Equal)? else { return None };
        let entry = self.entry(left);
        let field = self.assignable(entry.map_or(left, |(collection, _)| collection))?;
        Some(Comparison { left, right, field, entry })
    }

    /// The collection and the key of `c[k]`.
    fn entry<'e>(&self, read: &'e Expr) -> Option<(&'e Expr, &'e Expr)> {
        match &read.kind {
            ExprKind::Builtin(Builtin::MapGet | Builtin::SeqGet, operands) => {
                Some((&operands[0], &operands[1]))
            }
            ExprKind::Builtin(Builtin::FmapFind, operands) => Some((&operands[1], &operands[0])),
            ExprKind::Call { function, args, .. } => {
                let function = &self.program[*function];
                let is_standard = self.program[function.module].origin == ModuleOrigin::Standard;
                (is_standard && function.name == "([])").then(|| (&args[0], &args[1]))
            }
            _ => None,
        }
    }

    /// The field in `add x s.field` and the like.
    fn copied_field<'e>(&self, value: &'e Expr) -> Option<&'e Expr> {
        use Builtin::{FmapAdd, FmapRemove, MapSet, SeqSet, SetAdd, SetRemove};
        let original = match &value.kind {
            ExprKind::Builtin(SetAdd | SetRemove | FmapAdd | FmapRemove, operands) => operands.last()?,
            ExprKind::Builtin(MapSet | SeqSet, operands) => operands.first()?,
            _ => return None,
        };
        self.assignable(original).map(|_| original)
    }

    /// The field that an expression reads, if it or its elements can be assigned.
    fn assignable(&self, read: &Expr) -> Option<FieldId> {
        let field @ (record, index) = read.as_place().and(field_read_by(read))?;
        let is_mutable = self.program.fields(record).get(index as usize)?.mutable;
        (is_mutable || matches!(read.ty, Type::Array(_))).then_some(field)
    }
}
