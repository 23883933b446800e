//! What types' invariants add to quantifiers, to the keys of maps and to equality.
//!
//! The core leaves that unsaid, and so do summaries and contracts, which are read as the core is. An
//! export says it outright, since its types have no invariants.

use super::{Executor, FactKind, Frame, Purpose, Traversal, both, conditional, either, negation};
use crate::Span;
use crate::core::{Builtin, Expr, ExprKind, Local, Quantifier, Type};
use crate::source::Fallible;

impl<'a> Executor<'a> {
    /// An export defines a polymorphic function only for type arguments without invariants.
    pub(crate) fn may_be_invalid(&self, ty: &Type) -> bool {
        match self.purpose {
            Purpose::Export => self.program.has_invariant(ty),
            _ => self.program.may_be_invalid(ty),
        }
    }

    /// Whether the spec's own text is being exported, and not what has already been made of it.
    fn spells_out(&self, frame: &Frame<'a>) -> bool {
        matches!(self.purpose, Purpose::Export) && frame.function.is_some()
    }

    pub(crate) fn traversal(&mut self) -> Traversal<'_> {
        Traversal { program: self.program, locals: &mut self.locals }
    }

    /// That a value meets the invariant of its type and of every type inside it.
    pub(crate) fn valid(&mut self, value: &Expr) -> Fallible<Expr> {
        if !matches!(self.purpose, Purpose::Export) {
            return Ok(value.clone().validity());
        }
        let formula = self.traversal().valid(value);
        self.for_export(formula)
    }

    /// What is known of chosen values besides their contract. In the language that goes without saying.
    pub(super) fn valid_keys(&mut self, chosen: &[Expr]) -> Fallible<Vec<Expr>> {
        let mut known = Vec::new();
        for value in if matches!(self.purpose, Purpose::Export) { chosen } else { &[] } {
            let formula = self.traversal().valid_keys(value);
            known.extend(self.for_export(formula)?.conjuncts());
        }
        Ok(known)
    }

    /// A formula without the calls that an export does not keep.
    pub(crate) fn for_export(&mut self, formula: Expr) -> Fallible<Expr> {
        let has_call_to_expand = formula.any(&mut |part| {
            matches!(&part.kind, ExprKind::Call { function, type_args, .. } if !self.keeps(*function, type_args))
        });
        if has_call_to_expand { self.substitute(&formula, []) } else { Ok(formula) }
    }

    pub(super) fn quantified(
        &mut self,
        quantifier: Quantifier,
        variables: &[Local],
        body: &Expr,
        frame: &mut Frame<'a>,
    ) -> Fallible<Expr> {
        let variables: Vec<_> = variables.iter().map(|local| self.rebind(*local, frame, body)).collect();
        let mut formula = self.formula(body, frame)?;
        let mut narrowed: Vec<_> = variables.iter().map(|local| self.local(*local, body.span)).collect();
        narrowed.retain(|variable| self.may_be_invalid(&variable.ty));
        if self.spells_out(frame) {
            for variable in narrowed.iter().rev() {
                let valid = self.valid(variable)?;
                formula = match quantifier {
                    Quantifier::Forall => either(negation(valid), formula),
                    Quantifier::Exists => both(valid, formula),
                };
            }
        } else if !narrowed.is_empty() && !matches!(self.purpose, Purpose::Export) {
            // Even a variable that is not used matters, if its type has no valid value.
            let kind = ExprKind::Quantified(quantifier, variables, Box::new(formula));
            return Ok(Expr { kind, ty: Type::Bool, span: body.span });
        }
        Ok(formula.quantified(quantifier, &variables))
    }

    /// A primitive of the core, on operands that have been evaluated.
    pub(super) fn primitive(
        &mut self,
        builtin: Builtin,
        args: Vec<Expr>,
        ty: Type,
        span: Span,
        frame: &Frame<'a>,
    ) -> Fallible<Expr> {
        let checks_keys = frame.program_code && frame.function.is_none_or(|function| function.is_program);
        match (builtin, &args[..]) {
            (Builtin::Valid, [value]) => return self.valid(value),
            (Builtin::Apply, [function, argument]) => return self.apply(function, argument, ty),
            (Builtin::Equal, [left, right])
                if self.spells_out(frame) && self.program.has_map_with_invalid_keys(&left.ty) =>
            {
                let formula = self.traversal().same(left, right);
                return self.for_export(formula);
            }
            (Builtin::MapGet | Builtin::MapSet, [_, key, ..]) if checks_keys => {
                let is_checked = frame.checked && self.may_be_invalid(&key.ty);
                if is_checked {
                    let (name, valid) = (Some(Builtin::VALID_KEY.to_owned()), self.valid(key)?);
                    self.note(FactKind::Check { name, at_origin: self.in_origin }, valid, span);
                }
            }
            (Builtin::MapGet, [map, key]) if self.may_be_invalid(&key.ty) => {
                if self.spells_out(frame) {
                    let otherwise = Expr::unspecified_at("invalid key", vec![key.clone()], &ty, span);
                    return Ok(conditional(self.valid(key)?, self.apply(map, key, ty)?, otherwise));
                }
                if !matches!(self.purpose, Purpose::Export) {
                    // What was written under the key is only there if the key is valid.
                    return Ok(Expr::builtin(builtin, args, ty, span));
                }
            }
            _ => {}
        }
        self.builtin(builtin, args, ty, span)
    }
}
