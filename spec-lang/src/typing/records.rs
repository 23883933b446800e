//! Records, their fields, and assignment.

use super::body::Body;
use super::calls::Operand;
use super::scope::Symbol;
use crate::Span;
use crate::core::{Expr, ExprKind, Place, Type, TypeId};
use crate::source::{Fallible, Fault, did_you_mean};
use crate::syntax::ast::{self, Path};

/// A record type at fresh type arguments, with the position of each field that was written.
pub(super) struct RecordType {
    id: TypeId,
    pub(super) ty: Type,
    pub(super) field_types: Vec<Type>,
    pub(super) positions: Vec<usize>,
}

impl Body<'_> {
    /// The field of that name, if the type is already known to be a record that has one.
    fn field_of(&self, ty: &Type, name: &str) -> Option<Symbol> {
        let Type::Named(id, _) = self.table.head(ty) else { return None };
        let index = self.checker.program.fields(*id).iter().position(|field| field.name == name)?;
        Some(Symbol::Field(*id, index as u32))
    }

    fn no_such_field(&self, ty: &Type, field: &Path) -> Fault {
        let program = &self.checker.program;
        let name = &field.name.text;
        let own = program.field_names(self.table.head(ty)).unwrap_or_default();
        let owner = self.symbols(field).unwrap_or_default().into_iter().find_map(|symbol| match symbol {
            Symbol::Field(id, _) => Some(format!("`{name}` is a field of `{}`", program[id].name)),
            _ => None,
        });
        let listing =
            (!own.is_empty() && own.len() <= 12).then(|| format!("its fields are `{}`", own.join("`, `")));
        Fault::new(field.span(), format!("a value of type `{}` has no field `{name}`", self.show(ty)))
            .maybe_help(did_you_mean(name, own).or(owner).or(listing))
    }

    /// The record that has these fields: the expected one if it can be, or else the newest.
    pub(super) fn record_type<T>(&mut self, fields: &[(Path, T)], expected: &Type) -> Fallible<RecordType> {
        let program = &self.checker.program;
        let first = &fields[0].0;
        let position = |id: TypeId, path: &Path| {
            program.fields(id).iter().position(|field| field.name == path.name.text)
        };
        let symbols = self.field_of(expected, &first.name.text).into_iter().chain(self.symbols(first)?);
        let owners: Vec<_> = symbols
            .filter_map(|symbol| if let Symbol::Field(id, _) = symbol { Some(id) } else { None })
            .collect();
        let complete = owners.iter().find(|id| fields.iter().all(|(path, _)| position(**id, path).is_some()));
        let Some(&id) = complete.or(owners.first()) else {
            return Err(match program.field_names(self.table.head(expected)) {
                Some(_) => self.no_such_field(expected, first),
                None => self.unknown_value(first, "field"),
            });
        };
        let type_args = self.table.fresh_list(program[id].type_params.len());
        let field_types: Vec<_> =
            program.fields(id).iter().map(|field| field.ty.substitute(&type_args)).collect();
        self.checker.checks.work.allocate(field_types.len() * (1 + fields.len() / 512), first.span())?;
        let ty = Type::Named(id, type_args.into());
        let mut positions = Vec::new();
        for (path, _) in fields {
            let index = position(id, path).ok_or_else(|| self.no_such_field(&ty, path))?;
            if positions.contains(&index) {
                return Err(Fault::new(path.span(), format!("the field `{path}` is given twice")));
            }
            positions.push(index);
        }
        Ok(RecordType { id, ty, field_types, positions })
    }

    pub(super) fn record(
        &mut self,
        base: Option<&ast::Expr>,
        fields: &[(Path, ast::Expr)],
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        let base = base.map(|base| self.infer(base)).transpose()?;
        let record = self.record_type(fields, base.as_ref().map_or(expected, |base| &base.ty))?;
        let mut lets = Vec::new();
        let base = base.map(|base| self.coerce(base, &record.ty)).transpose()?;
        let base =
            base.map(|base| if base.as_place().is_some() { base } else { self.share(base, &mut lets) });
        self.expect("this record", &record.ty, expected, span)?;
        let mut given = vec![None; record.field_types.len()];
        for ((_, value), index) in fields.iter().zip(record.positions) {
            given[index] = Some(self.check(value, &record.field_types[index])?);
        }
        let declared = self.checker.program.fields(record.id);
        let part = |((value, ty), index): ((Option<Expr>, Type), u32)| {
            value.or_else(|| Some(base.clone()?.field(index, ty))).ok_or_else(|| {
                Fault::new(span, format!("this record lacks the field `{}`", declared[index as usize].name))
            })
        };
        let parts = given.into_iter().zip(record.field_types).zip(0..).map(part).collect::<Fallible<_>>()?;
        Ok(Expr::bind_all(lets, Expr { kind: ExprKind::Struct(parts), ty: record.ty, span }))
    }

    /// `subject.name`, which applies a field or any other function.
    pub(super) fn dot(
        &mut self,
        subject: &ast::Expr,
        path: &Path,
        expected: &Type,
        span: Span,
    ) -> Fallible<Expr> {
        let subject = self.infer(subject)?;
        let mut symbols = self.symbols(path)?;
        let own = self.field_of(&subject.ty, &path.name.text);
        symbols.extend(own.filter(|own| !symbols.contains(own)));
        if let Some(local) = path.plain().and_then(|name| self.binding(name)).cloned()
            && own.is_none()
            && matches!(self.table.head(&local.ty), Type::Map(..))
        {
            return self.apply_value(
                self.read_binding(&local, path.span()),
                vec![Operand::Done(subject)],
                expected,
                span,
            );
        }
        let is_known = !matches!(self.table.head(&subject.ty), Type::Param(_));
        if own.is_none() && is_known && symbols.iter().all(|symbol| matches!(symbol, Symbol::Field(..))) {
            let fault = self.no_such_field(&subject.ty, path);
            return Err(if symbols.is_empty() {
                fault.or_help(self.unknown_value(path, "field").into_help())
            } else {
                fault
            });
        }
        if own.is_some() || !is_known {
            self.drop_namesakes_of_fields(&mut symbols);
        }
        self.call(path, symbols, vec![Operand::Done(subject)], expected, span)
    }

    /// Why3 refuses a function beside a field of the same name. Here it stands, but a dot means the field.
    fn drop_namesakes_of_fields(&self, symbols: &mut Vec<Symbol>) {
        let program = &self.checker.program;
        let home = |symbol: &Symbol| {
            if let Symbol::Field(id, _) = symbol { Some(program[*id].module) } else { None }
        };
        let homes: Vec<_> = symbols.iter().filter_map(home).collect();
        symbols
            .retain(|symbol| !matches!(symbol, Symbol::Function(id) if homes.contains(&program[*id].module)));
    }

    pub(super) fn assignment(&mut self, target: &ast::Expr, value: &ast::Expr, span: Span) -> Fallible<Expr> {
        let unit = |kind| Expr { kind, ty: Type::unit(), span };
        match &target.kind {
            ast::ExprKind::Apply(head, operands) if operands.len() == 2 && head.is_name("([])") => {
                self.store_element(&operands[0], &operands[1], value, span)
            }
            ast::ExprKind::Tuple(targets) => {
                let (places, types): (Vec<_>, Vec<_>) = targets
                    .iter()
                    .map(|target| self.place(target))
                    .collect::<Fallible<Vec<_>>>()?
                    .into_iter()
                    .unzip();
                if places
                    .iter()
                    .enumerate()
                    .any(|(at, place)| places[..at].iter().any(|other| other.overlaps(place)))
                {
                    return Err(Fault::new(target.span, "this assigns twice to the same place"));
                }
                let values = self.check(value, &Type::Tuple(types.as_slice().into()))?;
                let all = self.add_local("values", values.ty.clone());
                let stores = places.into_iter().zip(types).zip(0..).map(|((place, ty), index)| {
                    unit(ExprKind::Assign(place, Box::new(self.read(all, value.span).field(index, ty))))
                });
                Ok(Expr::bind(all, values, unit(ExprKind::Sequence(stores.collect()))))
            }
            _ => {
                let (place, ty) = self.place(target)?;
                Ok(unit(ExprKind::Assign(place, Box::new(self.check(value, &ty)?))))
            }
        }
    }

    /// `array[index] <- value`.
    fn store_element(
        &mut self,
        array: &ast::Expr,
        index: &ast::Expr,
        value: &ast::Expr,
        span: Span,
    ) -> Fallible<Expr> {
        let array = self.infer(array)?;
        if matches!(self.table.head(&array.ty), Type::Map(..) | Type::Fmap(..) | Type::Seq(_)) {
            let text = self.checker.program.sources.text(array.span);
            return Err(Fault::new(
                span,
                format!("a value of type `{}` cannot be changed in place", self.show(&array.ty)),
            )
            .help(format!("assign a changed copy: `{text:.60} <- {text:.60}[key <- value]`")));
        }
        let path = Path::from(ast::Name { text: "([]<-)".to_owned(), span });
        let is_crdt = self.checker.is_crdt(self.table.head(&array.ty));
        let operands = vec![Operand::Done(array), Operand::Written(index), Operand::Written(value)];
        let stored = self.call(&path, self.symbols(&path)?, operands, &Type::unit(), span);
        stored.map_err(|fault| if is_crdt { assigned_crdt(span) } else { fault })
    }

    fn place(&mut self, target: &ast::Expr) -> Fallible<(Place, Type)> {
        let read = self.infer(target)?;
        let field = match &read.kind {
            ExprKind::Field(record, index) => match self.table.head(&record.ty) {
                Type::Named(id, _) => self.checker.program.fields(*id).get(*index as usize),
                _ => None,
            },
            _ => None,
        };
        let fault = match (read.as_place(), field) {
            (Some(place), Some(field)) if field.mutable => return Ok((place, read.ty)),
            // This is how the standard modules change an array in place.
            (Some(place), None) if self.checker.in_standard_module() => return Ok((place, read.ty)),
            _ if self.checker.is_crdt(self.table.head(&read.ty)) => assigned_crdt(target.span),
            (Some(_), Some(field)) => {
                Fault::new(target.span, format!("the field `{}` is not mutable", field.name))
                    .help(format!("declare it as `mutable {} : …`", field.name))
            }
            (None, Some(_)) => {
                Fault::unsupported(target.span, "assigning to a field of a computed value (aliasing)")
                    .help("build the new value with `{ r with field = … }`, and store that")
            }
            _ if matches!(read.kind, ExprKind::Origin(_)) => {
                Fault::new(target.span, "`[@origin]` cannot mark an assignment")
                    .help("mark the value: `place <- [@origin] value`")
            }
            _ => Fault::new(target.span, "this cannot be assigned").help(
                "`<-` assigns a mutable field, an element of an array, or a variable declared with `let ref`",
            ),
        };
        Err(fault)
    }
}

fn assigned_crdt(span: Span) -> Fault {
    Fault::new(span, "a CRDT cannot be assigned here")
        .help("update it with the functions of its CRDT's module")
}
