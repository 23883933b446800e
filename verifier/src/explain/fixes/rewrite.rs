//! Rewriting the text of a spec so that plain fields become library CRDTs.
//!
//! It need not be right: what it writes is loaded and verified before anything is said of it.

use abelian_spec::Application;
use abelian_spec::core::{
    Body, Builtin, Expr, ExprKind, Function, FunctionKind, ModuleOrigin, Place, Program, Type,
};
use itertools::Itertools;

use super::accumulation::entry_write;
use super::declarations::{declaration, imports};
use super::edits::{Splice, atom, spliced};
use super::plain::{Change, Form, Replacement};

pub(super) struct Rewritten {
    pub(super) splices: Vec<Splice>,
    /// The operations whose effects change. The others read the same values as before.
    pub(super) writers: Vec<usize>,
}

/// None if the spec does something to a field for which its new type has no mutator.
pub(super) fn rewrite(application: &Application, changes: &[Change<'_>]) -> Option<Rewritten> {
    let program = application.program();
    let mut splices = vec![imports(program, changes)?];
    for change in changes {
        splices.push(declaration(program, *change)?);
    }
    // Callees come before their callers.
    let mut writes = Vec::new();
    for function in &program.functions {
        let mut rewriter = Rewriter { program, function, changes, callee_writes: &writes, writes: false };
        if matches!(program[function.module].origin, ModuleOrigin::Root | ModuleOrigin::Imported) {
            rewriter.function(&mut splices)?;
        }
        writes.push(rewriter.writes);
    }
    let writers =
        application.operations().iter().positions(|operation| writes[operation.function.0 as usize]);
    Some(Rewritten { splices, writers: writers.collect() })
}

struct Rewriter<'a> {
    program: &'a Program,
    function: &'a Function,
    changes: &'a [Change<'a>],
    callee_writes: &'a [bool],
    /// Whether the function writes one of the fields.
    writes: bool,
}

impl<'a> Rewriter<'a> {
    fn function(&mut self, splices: &mut Vec<Splice>) -> Option<()> {
        let function = self.function;
        for clause in function.requires.iter().chain(&function.ensures) {
            self.expression(&clause.formula, splices)?;
        }
        match &function.body {
            Body::Defined(body) => self.expression(body, splices),
            Body::Abstract => Some(()),
            Body::Contract(writes) => {
                let is_changed = |place: &Place| self.assigned(place).0.is_some();
                writes
                    .iter()
                    .all(|write| !is_changed(&write.place) && !self.holds_a_field(&write.ty))
                    .then_some(())
            }
        }
    }

    fn change(&self, record: &Type, index: usize) -> Option<&'a Replacement> {
        let Type::Named(id, _) = record else { return None };
        let found = self.changes.iter().find(|(field, _)| field.record == *id && field.index == index);
        found.map(|(_, replacement)| *replacement)
    }

    fn holds_a_field(&self, ty: &Type) -> bool {
        let is_record = |ty: &Type| matches!(ty, Type::Named(id, _) if self.changes.iter().any(|(field, _)| field.record == *id));
        self.program.type_contains(ty, &is_record)
    }

    /// The new type of the field that an expression reads, if it is one of them.
    fn read(&self, expr: &Expr) -> Option<&'a Replacement> {
        let ExprKind::Field(record, index) = &expr.kind else { return None };
        self.change(&record.ty, *index as usize)
    }

    /// The new type of a place, if it is one of the fields, and its old type.
    fn assigned(&self, place: &Place) -> (Option<&'a Replacement>, Type) {
        place.fields.iter().fold((None, self.function[place.root].ty.clone()), |(_, ty), index| {
            (self.change(&ty, *index as usize), self.program.shape(&ty).parts().swap_remove(*index as usize))
        })
    }

    fn source(&self, expr: &Expr) -> &'a str {
        self.program.sources.text(expr.span)
    }

    fn expression(&mut self, expr: &Expr, splices: &mut Vec<Splice>) -> Option<()> {
        let text = match &expr.kind {
            _ if self.map_read_by(expr).is_some() => Some(self.read_of_map(expr)?),
            // No function gives the plain form of a whole map.
            ExprKind::Field(..) if self.read(expr).is_some_and(|to| to.of_values().is_some()) => return None,
            ExprKind::Field(..) => {
                self.read(expr).map(|to| format!("({}.{} {})", to.module, to.read, self.source(expr)))
            }
            ExprKind::Builtin(Builtin::SetMem, args) => match self.read(&args[1]) {
                Some(Replacement { module, form: Form::Set { contains, .. }, .. }) => {
                    let test =
                        format!("{module}.{contains} {} {}", self.argument(&args[0])?, self.source(&args[1]));
                    Some(if self.source(expr).starts_with('(') { format!("({test})") } else { test })
                }
                _ => None,
            },
            ExprKind::Assign(place, value) => match self.assigned(place) {
                (Some(to), _) => {
                    Some(self.write(to, place, value, self.source(expr).split("<-").next()?.trim())?)
                }
                (None, ty) if self.holds_a_field(&ty) => return None,
                _ => None,
            },
            ExprKind::Struct(parts) => return self.record(&expr.ty, parts, splices),
            ExprKind::Call { function, .. } => {
                self.writes |= self.callee_writes.get(function.0 as usize) == Some(&true);
                None
            }
            _ => None,
        };
        match text {
            Some(text) => splices.push(Splice::over(expr.span, text)),
            None => expr.children().into_iter().try_for_each(|child| self.expression(child, splices))?,
        }
        Some(())
    }

    /// The field that becomes a map of CRDTs, if the expression reads one's keys, or a key or its value.
    fn map_read_by<'e>(&self, expr: &'e Expr) -> Option<&'e Expr> {
        let ExprKind::Builtin(builtin, args) = &expr.kind else { return None };
        match (builtin, &args[..]) {
            (Builtin::MapGet, [map, _]) | (Builtin::FmapFind, [_, map]) | (Builtin::FmapDomain, [map]) => {
                self.read(map)?.of_values().map(|_| map)
            }
            (Builtin::SetMem, [_, keys @ Expr { kind: ExprKind::Builtin(Builtin::FmapDomain, _), .. }]) => {
                self.map_read_by(keys)
            }
            _ => None,
        }
    }

    fn read_of_map(&mut self, expr: &Expr) -> Option<String> {
        let map = self.map_read_by(expr)?;
        let (values, map) = (self.read(map)?.of_values()?, self.source(map));
        let ExprKind::Builtin(builtin, args) = &expr.kind else { return None };
        Some(match (builtin, &args[..]) {
            (Builtin::MapGet, [_, key]) | (Builtin::FmapFind, [key, _]) => {
                format!("({}.{} {map}[{}])", values.module, values.read, self.argument(key)?)
            }
            (Builtin::SetMem, [key, _]) => format!("(Map.contains_key {} {map})", self.argument(key)?),
            _ => format!("(Map.keys {map})"),
        })
    }

    /// The call that does to a map what a write under one key did.
    fn write_entry(
        &mut self,
        values: &Replacement,
        place: &Place,
        value: &Expr,
        map: &str,
    ) -> Option<String> {
        let (key, value) = entry_write(place, value)?;
        let Some(value) = value else { return Some(format!("Map.remove {} {map}", self.shipped(key)?)) };
        let is_entry = |expr: &Expr| match &expr.kind {
            ExprKind::Builtin(Builtin::MapGet | Builtin::FmapFind, args) => {
                args.iter().any(|arg| arg.as_place().as_ref() == Some(place))
                    && args.iter().any(|arg| self.source(arg) == self.source(key))
            }
            _ => false,
        };
        let (mutator, argument) = mutator_for(&values.form, value, is_entry)?;
        Some(format!("{}.{mutator} {} {map}[{}]", values.module, self.shipped(argument)?, self.shipped(key)?))
    }

    fn argument(&mut self, expr: &Expr) -> Option<String> {
        let mut splices = Vec::new();
        self.expression(expr, &mut splices)?;
        Some(atom(&spliced(self.program.sources.file_text(expr.span), expr.span.range(), &splices)?))
    }

    /// The argument of a mutator. What it takes from the state, it takes at the origin.
    fn shipped(&mut self, expr: &Expr) -> Option<String> {
        fn mentions(expr: &Expr, test: &impl Fn(&Type) -> bool) -> bool {
            test(&expr.ty) || expr.children().into_iter().any(|child| mentions(child, test))
        }
        let text = self.argument(expr)?;
        Some(if mentions(expr, &|ty| self.holds_a_field(ty)) { format!("([@origin] {text})") } else { text })
    }

    /// The call that does what `target <- value` did.
    fn write(&mut self, to: &Replacement, place: &Place, value: &Expr, target: &str) -> Option<String> {
        self.writes = true;
        match (&to.form, &value.kind) {
            (Form::Entries(values), _) => self.write_entry(values, place, value, target),
            (Form::Flag, ExprKind::Bool(is_set)) => {
                Some(format!("{}.{} {target}", to.module, if *is_set { "enable" } else { "disable" }))
            }
            (form, _) => {
                let (mutator, argument) =
                    mutator_for(form, value, |expr| expr.as_place().as_ref() == Some(place))?;
                Some(format!("{}.{mutator} {} {target}", to.module, self.shipped(argument)?))
            }
        }
    }

    /// Only a `by` clause may give one of the fields a value outright.
    fn record(&mut self, ty: &Type, parts: &[Expr], splices: &mut Vec<Splice>) -> Option<()> {
        for (index, part) in parts.iter().enumerate() {
            let Some(to) = self.change(ty, index) else {
                self.expression(part, splices)?;
                continue;
            };
            let constructor = match (&to.form, &part.kind) {
                _ if self.function.kind != FunctionKind::Hidden => return None,
                (Form::Set { empty, .. }, ExprKind::Builtin(Builtin::SetEmpty, _)) => format!("{empty} ()"),
                (Form::Entries(_), ExprKind::Builtin(Builtin::FmapEmpty, _)) => "empty ()".into(),
                (Form::Entries(_), ExprKind::Builtin(Builtin::MapConst, all))
                    if ["0", "false", "\"\"", "None"].contains(&self.source(&all[0])) =>
                {
                    "empty ()".into()
                }
                (Form::Flag, ExprKind::Bool(false)) => "disabled ()".into(),
                (Form::Counter, _) if self.source(part) == "0" => "zero ()".into(),
                (Form::Counter, _) => {
                    let start = format!("{{ {}.total = {} }}", to.module, self.source(part));
                    splices.push(Splice::over(part.span, start));
                    continue;
                }
                (Form::Register, _) => format!("make {}", self.argument(part)?),
                _ => return None,
            };
            splices.push(Splice::over(part.span, format!("{}.{constructor}", to.module)));
        }
        Some(())
    }
}

/// The mutator that stores a value, with its argument. `is_old` tells the expression for what is replaced.
fn mutator_for<'e>(
    form: &Form,
    value: &'e Expr,
    is_old: impl Fn(&Expr) -> bool,
) -> Option<(&'static str, &'e Expr)> {
    if *form == Form::Register {
        return Some(("set", value));
    }
    let ExprKind::Builtin(builtin, args) = &value.kind else { return None };
    Some(match (form, builtin, &args[..]) {
        (Form::Set { insert, .. }, Builtin::SetAdd, [element, set]) if is_old(set) => (*insert, element),
        (Form::Set { remove, .. }, Builtin::SetRemove, [element, set]) if is_old(set) => (*remove, element),
        (Form::Counter, Builtin::Plus, [total, amount] | [amount, total]) if is_old(total) => {
            ("increment", amount)
        }
        (Form::Counter, Builtin::Minus, [total, amount]) if is_old(total) => ("decrement", amount),
        _ => return None,
    })
}
