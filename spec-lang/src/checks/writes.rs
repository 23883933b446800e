//! The `writes` clause.

use super::effects::Written;
use crate::Span;
use crate::core::{Body, Expr, ExprKind, Function, Place, Program, Type, Write};
use crate::source::{Fallible, Fault};

/// The items of `writes`, each with whether `.elts` follows it.
#[derive(Clone)]
pub(crate) struct WritesClause(pub(crate) Vec<(Expr, bool)>);

/// What a `writes` clause allows.
pub(super) struct Declared {
    named: Vec<Place>,
    writes: Vec<Write>,
}

impl WritesClause {
    pub(super) fn items(self, program: &Program, function: &Function) -> Fallible<Declared> {
        let mut declared = Declared { named: Vec::new(), writes: Vec::new() };
        for (item, elements_only) in self.0 {
            let Some(place) = item.as_place().filter(|place| (place.root.0 as usize) < function.arity) else {
                return Err(Fault::new(item.span, "`writes` lists parameters and their fields"));
            };
            let before = declared.writes.len();
            if !elements_only && is_mutable_field(program, &item) {
                declared.writes.push(Write {
                    place: place.clone(),
                    ty: item.ty.clone(),
                    keeps_length: false,
                });
            } else {
                mutable_parts(program, &place, &item.ty, &mut declared.writes);
            }
            if declared.writes.len() == before {
                let message = format!(
                    "`{}` has nothing that can be written",
                    program.place_text(&function.locals, &place)
                );
                let has_field = !place.fields.is_empty() || program.field_names(&item.ty).is_some();
                return Err(Fault::new(item.span, message).help(if has_field {
                    "declare the field `mutable`"
                } else {
                    "a parameter is not changed, only its mutable fields are: leave it out"
                }));
            }
            declared.named.push(place);
        }
        Ok(declared)
    }
}

fn is_mutable_field(program: &Program, item: &Expr) -> bool {
    let ExprKind::Field(record, index) = &item.kind else { return false };
    matches!(&record.ty, Type::Named(id, _) if program.fields(*id)[*index as usize].mutable)
}

/// As in Why3, a record stands for its own mutable fields. One that has none stands for those inside it.
fn mutable_parts(program: &Program, place: &Place, ty: &Type, writes: &mut Vec<Write>) {
    match ty {
        Type::Array(_) => writes.push(Write { place: place.clone(), ty: ty.clone(), keeps_length: true }),
        Type::Named(id, type_args) => {
            let fields = program.fields(*id);
            let has_own = fields.iter().any(|field| field.mutable);
            for (field, index) in fields.iter().zip(0..) {
                let (place, ty) = (place.then(&[index]), field.ty.substitute(type_args));
                if field.mutable {
                    writes.push(Write { place, ty, keeps_length: false });
                } else if !has_own {
                    mutable_parts(program, &place, &ty, writes);
                }
            }
        }
        _ => {}
    }
}

impl Declared {
    /// Gives a `val` its writes, without those that lie within another.
    pub(super) fn contract(&self, body: &mut Body, span: Span) -> Vec<Written> {
        let mut sorted = self.writes.clone();
        sorted.sort_by_cached_key(|write| (write.place.root, write.place.fields.clone(), write.keeps_length));
        sorted.dedup_by(|later, earlier| earlier.place.contains(&later.place));
        let written =
            |write: &Write| Written { place: write.place.clone(), in_place: write.keeps_length, span };
        let all = sorted.iter().map(written).collect();
        if let Body::Contract(writes) = body {
            *writes = sorted;
        }
        all
    }

    /// Fails if a body writes something that the clause leaves out.
    pub(super) fn cover(&self, program: &Program, function: &Function, writes: &[Written]) -> Fallible<()> {
        let is_named = |written: &&Written| self.named.iter().any(|place| place.contains(&written.place));
        let Some(extra) = writes.iter().find(|written| !is_named(written)) else { return Ok(()) };
        let place = program.place_text(&function.locals, &extra.place);
        Err(Fault::new(extra.span, format!("this changes `{place}`, which `writes` does not list"))
            .help("add it to the clause, or leave the clause out"))
    }
}
