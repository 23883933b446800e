//! An input that holds another choice among the entries of an earlier one.

use rustc_hash::FxHashMap;

use super::{Template, Use};
use crate::encode::{Encoder, Sym};
use crate::goal::Val;
use crate::smt::{Range, Sort, Symbol, Term};

impl Encoder<'_> {
    /// If `earlier` is no input, the new one is just the same, and a replay takes it for that too.
    pub(in crate::encode) fn with_same_entries(&mut self, step: Val, earlier: Val, value: &Sym) -> Sym {
        let is_earlier =
            |(destination, ..): &&(Use, _, _)| matches!(destination, Use::Input(step) if *step == earlier);
        let Some((_, ty, mut template)) = self.decoder.templates.iter().find(is_earlier).cloned() else {
            return value.clone();
        };
        let mut renamed = FxHashMap::default();
        self.choose_again(&mut template, &mut renamed);
        self.decoder.templates.push((Use::Input(step), ty, template));
        value.map(&mut |term| self.terms.rewrite(term, &mut |_, part| renamed.get(&part).copied()))
    }

    /// Gives a new constant to each choice of whether an entry is there.
    fn choose_again(&mut self, template: &mut Template, renamed: &mut FxHashMap<Term, Term>) {
        match template {
            Template::Known(_) | Template::Scalar(_) => {}
            Template::Struct(parts) | Template::Variant(_, parts) => {
                parts.iter_mut().for_each(|part| self.choose_again(part, renamed));
            }
            Template::Collection(collection) => {
                for (present, _, value) in &mut collection.entries {
                    self.rename(present, renamed);
                    self.choose_again(value, renamed);
                }
            }
        }
    }

    fn rename(&mut self, present: &mut Symbol, renamed: &mut FxHashMap<Term, Term>) {
        let (symbol, term) = self.slot(Sort::Bool, Range::Any);
        renamed.insert(self.terms.apply(std::mem::replace(present, symbol), &[]), term);
    }
}
