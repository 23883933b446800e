//! Places, which a body can write to.

use super::{Expr, ExprKind, Local, LocalDecl, Program, Type};
use crate::Span;

/// Somewhere to store a value: a local, or a field within one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Place {
    /// The local.
    pub root: Local,
    /// The fields to follow, outermost first.
    pub fields: Vec<u32>,
}

impl Place {
    pub(crate) fn whole(root: Local) -> Place {
        Place { root, fields: Vec::new() }
    }

    pub(crate) fn then(&self, fields: &[u32]) -> Place {
        Place { root: self.root, fields: [&self.fields, fields].concat() }
    }

    /// The fields that lead from this place to one that is the same or within it.
    pub(crate) fn path_to<'a>(&self, inner: &'a Place) -> Option<&'a [u32]> {
        inner.fields.strip_prefix(self.fields.as_slice()).filter(|_| self.root == inner.root)
    }

    pub(crate) fn contains(&self, inner: &Place) -> bool {
        self.path_to(inner).is_some()
    }

    pub(crate) fn overlaps(&self, other: &Place) -> bool {
        self.contains(other) || other.contains(self)
    }
}

impl Expr {
    /// The place that this expression reads, if it is a local followed by fields.
    pub fn as_place(&self) -> Option<Place> {
        match &self.kind {
            ExprKind::Local(root) => Some(Place { root: *root, fields: Vec::new() }),
            ExprKind::Field(record, field) => {
                let mut place = record.as_place()?;
                place.fields.push(*field);
                Some(place)
            }
            _ => None,
        }
    }
}

impl Program {
    /// An expression that reads a place.
    pub(crate) fn place_expr(&self, locals: &[LocalDecl], place: &Place, span: Span) -> Expr {
        let root = Expr::local(place.root, locals[place.root.0 as usize].ty.clone(), span);
        place.fields.iter().fold(root, |whole, index| {
            let ty = self.shape(&whole.ty).parts().swap_remove(*index as usize);
            whole.field(*index, ty)
        })
    }

    /// A place as the language writes it, up to the first step that is no field of a record.
    pub(crate) fn place_text(&self, locals: &[LocalDecl], place: &Place) -> String {
        let Some(root) = locals.get(place.root.0 as usize) else { return "a temporary value".to_owned() };
        let (mut text, mut ty) = (root.name.clone(), root.ty.clone());
        for index in &place.fields {
            let Type::Named(id, type_args) = &ty else { break };
            let Some(field) = self.fields(*id).get(*index as usize) else { break };
            text = format!("{text}.{}", field.name);
            ty = field.ty.substitute(type_args);
        }
        text
    }
}
