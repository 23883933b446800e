//! Patterns.

use std::collections::{BTreeMap, BTreeSet};

use super::expressions::{braced, listed};
use super::{Doc, Item, Level, Printer, parenthesised, text};
use crate::core::{Arm, Expr, ExprKind, Local, Pattern, Shape, Type};

impl Printer<'_> {
    /// An expression that nothing follows, after a `let` for each tuple variable whose parts it reads.
    pub(super) fn block(&mut self, body: &Expr) -> Doc {
        let (mut inner, mut read) = (Vec::new(), BTreeMap::<Local, BTreeSet<u32>>::new());
        body.walk(&mut |part| {
            inner.extend(part.binders());
            if let ExprKind::Field(whole, index) = &part.kind
                && let (Some(local), Type::Tuple(_)) = (whole.as_local(), &whole.ty)
                && !inner.contains(&local)
                && !self.unpacked.iter().any(|(known, ..)| *known == local)
            {
                read.entry(local).or_default().insert(*index);
            }
        });
        self.scoped(|printer| {
            let lets: Vec<_> = read.iter().map(|(local, parts)| printer.unpack(*local, parts)).collect();
            Doc::concat(lets).append(printer.expr(body, Level::Open)).group()
        })
    }

    fn unpack(&mut self, local: Local, read: &BTreeSet<u32>) -> Doc {
        let whole = self.named.get(&local).cloned().unwrap_or_default();
        let mut parts = vec!["_".to_owned(); self.locals[local.0 as usize].ty.arguments().len()];
        for index in read {
            let name = self.unused(&format!("{whole}{}", index + 1));
            self.in_scope.push(name.clone());
            self.unpacked.push((local, *index, name.clone()));
            parts[*index as usize] = name;
        }
        text(format!("let ({}) = {whole} in", parts.join(", "))).append(Doc::line())
    }

    /// The pattern of an arm. The variables that its body uses come into scope.
    pub(super) fn arm_pattern(&mut self, arm: &Arm, ty: &Type) -> Doc {
        let mut used: Vec<_> = arm.pattern.variables().into_iter().map(|(local, _)| local).collect();
        used.retain(|local| arm.body.mentions(&[*local]));
        used.sort();
        used.dedup();
        for local in &used {
            self.bind(*local);
        }
        self.pattern(&arm.pattern, ty, &used).0
    }

    /// With whether it can be the argument of a constructor.
    fn pattern(&mut self, pattern: &Pattern, ty: &Type, used: &[Local]) -> (Doc, bool) {
        match (pattern, self.program.shape(ty), ty) {
            (Pattern::Bool(value), ..) => (text(if *value { "True" } else { "False" }), true),
            (Pattern::Bind(local, inner), ..) if !used.contains(local) => self.pattern(inner, ty, used),
            (Pattern::Bind(local, inner), ..) if matches!(**inner, Pattern::Wildcard) => {
                (text(&self.named[local]), true)
            }
            (Pattern::Bind(local, inner), ..) => (
                self.inner_pattern(inner, ty, used).append(text(format!(" as {}", self.named[local]))),
                false,
            ),
            (Pattern::Or(left, right), ..) => (
                self.inner_pattern(left, ty, used).append(" | ").append(self.inner_pattern(right, ty, used)),
                false,
            ),
            (Pattern::Construct(index, parts), Shape::Variant(constructors), Type::Named(id, _)) => {
                let head = text(self.names.name(Item::Constructor(*id, *index)));
                let args = self.inner_patterns(parts, &constructors[*index as usize], used);
                (Doc::intersperse(std::iter::once(head).chain(args), " "), parts.is_empty())
            }
            (Pattern::Struct(parts), Shape::Struct(types), Type::Named(id, _)) => {
                let values = self.inner_patterns(parts, &types, used).into_iter().zip(0..);
                let field = |(value, index)| {
                    text(self.names.name(Item::Field(*id, index))).append(" = ").append(value)
                };
                (braced(listed(values.map(field).collect(), ";")), true)
            }
            (Pattern::Struct(parts), Shape::Struct(types), _) => {
                (parenthesised(listed(self.inner_patterns(parts, &types, used), ",")), true)
            }
            _ => (text("_"), true),
        }
    }

    fn inner_pattern(&mut self, pattern: &Pattern, ty: &Type, used: &[Local]) -> Doc {
        let (doc, is_atom) = self.pattern(pattern, ty, used);
        if is_atom { doc } else { parenthesised(doc) }
    }

    fn inner_patterns(&mut self, patterns: &[Pattern], types: &[Type], used: &[Local]) -> Vec<Doc> {
        patterns.iter().zip(types).map(|(pattern, ty)| self.inner_pattern(pattern, ty, used)).collect()
    }
}
