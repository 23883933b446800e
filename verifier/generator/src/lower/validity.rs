//! The invariant of a value: its type's clauses, and those of every type inside it.

use abelian_spec::Error;

use super::Lowerer;
use crate::ir::{Op, Term, Ty, Var};

/// Clauses, each with its name.
type Clauses = Vec<(String, Term)>;

impl Lowerer<'_> {
    pub(super) fn is_valid(&mut self, value: &Term) -> Result<Term, Error> {
        let clauses = self.clauses(value)?;
        Ok(self.ir.all(clauses.into_iter().map(|(_, clause)| clause)))
    }

    pub(super) fn are_valid(&mut self, vars: &[Var]) -> Result<Term, Error> {
        let each = vars.iter().map(|var| self.is_valid(&self.ir.var(*var))).collect::<Result<Vec<_>, _>>()?;
        Ok(self.ir.all(each))
    }

    pub(super) fn own_clauses(&mut self, value: &Term) -> Result<Clauses, Error> {
        let Ty::Named(id) = value.ty else { return Ok(Clauses::new()) };
        let (statements, type_args) =
            (self.ir.named[id].invariants.clone(), self.ir.named[id].type_args.clone());
        let mut clauses = Clauses::new();
        for statement in statements {
            let name = statement.name.unwrap_or_else(|| self.text(statement.span));
            clauses.push((name, self.inline(statement.predicate, type_args.clone(), vec![value.clone()])?));
        }
        Ok(clauses)
    }

    pub(super) fn clauses(&mut self, value: &Term) -> Result<Clauses, Error> {
        if !self.ir.has_invariant(&value.ty) {
            return Ok(Clauses::new());
        }
        let mut clauses = self.own_clauses(value)?;
        match &value.ty {
            Ty::Set(_) | Ty::Seq(_) => {
                let each = self.ir.temporary("each", value.ty.element(), self.span);
                for (name, clause) in self.clauses(&self.ir.var(each))? {
                    clauses.push((name, self.ir.every(each, value.clone(), clause)));
                }
            }
            ty if matches!(ty, Ty::Fmap(..) | Ty::Map(..)) || self.is_map_of_crdts(ty) => {
                let key = self.ir.temporary("key", self.ir.entry(ty).0, self.span);
                let entry = self.ir.get(value.clone(), self.ir.var(key));
                let (of_key, of_entry) = (self.clauses(&self.ir.var(key))?, self.clauses(&entry)?);
                if !matches!(value.ty, Ty::Map(..)) {
                    let keys = self.ir.keys(value.clone());
                    for (name, clause) in of_key.into_iter().chain(of_entry) {
                        clauses.push((name, self.ir.every(key, keys.clone(), clause)));
                    }
                } else {
                    let has_entry = self.ir.all(of_key.into_iter().map(|(_, clause)| clause));
                    for (name, clause) in of_entry {
                        let clause = self.ir.implies(has_entry.clone(), clause);
                        clauses.push((name, self.ir.for_all(vec![key], clause)));
                    }
                }
            }
            // The library's own invariants hold by construction.
            Ty::Library(_) => {
                let (_, content) = self.content(value.clone());
                clauses.extend(self.clauses(&content)?);
            }
            ty => {
                for index in 0..self.ir.parts(ty).map_or(0, |parts| parts.len()) {
                    let part = self.ir.field(value.clone(), index);
                    clauses.extend(self.clauses(&part)?);
                }
                for (constructor, parts) in self.ir.constructors(ty).unwrap_or_default().iter().enumerate() {
                    let applies = self.ir.test(Op::Is(constructor), [value.clone()]);
                    for index in 0..parts.len() {
                        let part = self.ir.payload(value.clone(), constructor, index);
                        for (name, clause) in self.clauses(&part)? {
                            clauses.push((name, self.ir.implies(applies.clone(), clause)));
                        }
                    }
                }
            }
        }
        Ok(clauses)
    }
}
