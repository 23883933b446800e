//! Whether the writes to a field build on its old value, as those to a log or a total do.

use std::collections::HashSet;

use abelian_spec::core::{
    Body, Builtin, Expr, ExprKind, Function, FunctionId, Local, Place, Program, Type, TypeId,
};

/// Follows the field's value through variables and calls. In doubt it answers yes.
pub(super) fn accumulates(program: &Program, record: TypeId, index: usize) -> bool {
    let mut flow = Flow { program, record, index, readers: Vec::new(), tainted: HashSet::new() };
    // Callees come before their callers.
    for function in &program.functions {
        let reads = match &function.body {
            Body::Defined(body) => any(body, &|part| flow.is_read(part)),
            _ => false,
        };
        flow.readers.push(reads);
    }
    program.functions.iter().enumerate().rev().any(|(index, function)| match &function.body {
        Body::Defined(body) => flow.writes_back(FunctionId(index as u32), body),
        Body::Contract(writes) => {
            let reads_old = |part: &Expr| matches!(&part.kind, ExprKind::Old(old) if any(old, &|each| flow.is_read(each)));
            let of_old_state = |part: &Expr| flow.is_read(part) && any(part, &|each| matches!(each.kind, ExprKind::Old(_)));
            writes.iter().any(|write| flow.is_field(function, &write.place))
                && function.ensures.iter().any(|clause| any(&clause.formula, &|part| reads_old(part) || of_old_state(part)))
        }
        Body::Abstract => false,
    })
}

/// If assigning this to a map changes it at one key: that key, and the new value unless it is removed.
pub(super) fn entry_write<'e>(place: &Place, value: &'e Expr) -> Option<(&'e Expr, Option<&'e Expr>)> {
    let ExprKind::Builtin(builtin, args) = &value.kind else { return None };
    let (map, written) = match (builtin, &args[..]) {
        (Builtin::MapSet, [map, key, value]) | (Builtin::FmapAdd, [key, value, map]) => {
            (map, (key, Some(value)))
        }
        (Builtin::FmapRemove, [key, map]) => (map, (key, None)),
        _ => return None,
    };
    (map.as_place().as_ref() == Some(place)).then_some(written)
}

fn any(expr: &Expr, test: &impl Fn(&Expr) -> bool) -> bool {
    test(expr) || expr.children().into_iter().any(|child| any(child, test))
}

struct Flow<'a> {
    program: &'a Program,
    record: TypeId,
    index: usize,
    /// For each function, whether it reads the field.
    readers: Vec<bool>,
    /// The variables that hold something computed from the field.
    tainted: HashSet<(FunctionId, Local)>,
}

impl Flow<'_> {
    fn is_ours(&self, record: &Type, index: u32) -> bool {
        matches!(record, Type::Named(id, _) if *id == self.record) && index as usize == self.index
    }

    fn is_read(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Field(record, index) => self.is_ours(&record.ty, *index),
            ExprKind::Call { function, .. } => self.readers.get(function.0 as usize) == Some(&true),
            _ => false,
        }
    }

    fn is_field(&self, function: &Function, place: &Place) -> bool {
        let Some((last, outer)) = place.fields.split_last() else { return false };
        let part = |ty: Type, index: &u32| self.program.shape(&ty).parts().swap_remove(*index as usize);
        self.is_ours(&outer.iter().fold(function[place.root].ty.clone(), part), *last)
    }

    fn is_tainted(&self, id: FunctionId, expr: &Expr) -> bool {
        let is_tainted =
            |part: &Expr| matches!(part.kind, ExprKind::Local(local) if self.tainted.contains(&(id, local)));
        any(expr, &|part| self.is_read(part) || is_tainted(part))
    }

    /// What an assignment stores. One that changes a map at one key stores only the value there, if any.
    fn stored<'e>(&self, id: FunctionId, place: &Place, value: &'e Expr) -> Option<&'e Expr> {
        match entry_write(place, value).filter(|_| self.is_field(&self.program[id], place)) {
            Some((_, stored)) => stored,
            None => Some(value),
        }
    }

    /// Whether a part of a function stores in the field something that was computed from it.
    fn writes_back(&mut self, id: FunctionId, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Assign(place, value)
                if self.stored(id, place, value).is_some_and(|it| self.is_tainted(id, it)) =>
            {
                if self.is_field(&self.program[id], place) {
                    return true;
                }
                // A local reference takes the value on. The state would taint all that is read from it.
                if place.root.0 as usize >= self.program[id].arity {
                    self.tainted.insert((id, place.root));
                }
            }
            ExprKind::Let(_, value, _) | ExprKind::Match(value, _) if self.is_tainted(id, value) => {
                self.tainted.extend(expr.binders().into_iter().map(|local| (id, local)));
            }
            ExprKind::Call { function, args, .. } => {
                let params = (0..).map(Local).zip(args).filter(|(_, arg)| self.is_tainted(id, arg));
                let params: Vec<_> = params.map(|(param, _)| (*function, param)).collect();
                self.tainted.extend(params);
            }
            _ => {}
        }
        expr.children().into_iter().any(|child| self.writes_back(id, child))
    }
}
