//! Fresh tags, and where they do not occur.

use abelian_spec::core::Type;
use abelian_spec::{Site, TagPlace};

use super::calls::Run;
use super::explicit::Use;
use super::{Encoder, Sym};
use crate::smt::{Term, TooLarge};

impl Encoder<'_> {
    pub(super) fn fresh_tag(&mut self, site: Site) -> Result<Term, TooLarge> {
        let tag = self.any_value("tag", &Type::Tag, Use::Choice(self.run.step, site)).term();
        match self.run.like.as_ref().and_then(|like| like.tags.get(self.run.tags.len())) {
            Some((_, same)) => {
                let same = self.terms.eq(tag, *same);
                self.assume(same);
            }
            None => {
                for earlier in self.drawn.clone() {
                    let differs = self.lacks_tag(&earlier.into(), &Type::Tag, None, tag)?;
                    self.assume(differs);
                }
                self.drawn.push(tag);
            }
        }
        let freshness = self.freshness;
        for (value, ty) in self.run.given.clone() {
            let absent = self.absent_from(&value, freshness.within(&ty), tag)?;
            self.assume(absent);
        }
        self.run.tags.push((self.path, tag));
        Ok(tag)
    }

    /// That a state holds none of a call's fresh tags, in the places where that can be told.
    pub(super) fn unseen(&mut self, call: &Run, state: &Sym, ty: &Type) -> Result<Term, TooLarge> {
        let (freshness, mut parts) = (self.freshness, Vec::new());
        for (drawn, tag) in &call.tags {
            let absent = self.absent_from(state, freshness.within(ty), *tag)?;
            parts.push(self.terms.implies(*drawn, absent));
        }
        Ok(self.terms.and(&parts))
    }

    pub(super) fn draws(&mut self, call: &Run, tag: Term) -> Term {
        let is_this = |(drawn, each): &(Term, Term)| {
            let same = self.terms.eq(*each, tag);
            self.terms.and(&[*drawn, same])
        };
        let cases: Vec<_> = call.tags.iter().map(is_this).collect();
        self.terms.or(&cases)
    }

    pub(super) fn absent_from<'p>(
        &mut self,
        state: &Sym,
        places: impl Iterator<Item = &'p TagPlace>,
        tag: Term,
    ) -> Result<Term, TooLarge> {
        let (freshness, mut parts) = (self.freshness, Vec::new());
        for place in places {
            let mut cases = vec![self.lacks_tag(state, &place.state, Some(&place.path), tag)?];
            for constant in freshness.constants.iter().filter(|_| place.holds_constants) {
                let constant = self.call_logic(*constant, [].into(), Vec::new())?;
                cases.push(self.terms.eq(constant.term(), tag));
            }
            parts.push(self.terms.or(&cases));
        }
        Ok(self.terms.and(&parts))
    }

    /// That a tag does not occur at the end of a path into a value; with none, anywhere in it.
    fn lacks_tag(
        &mut self,
        value: &Sym,
        ty: &Type,
        path: Option<&[usize]>,
        tag: Term,
    ) -> Result<Term, TooLarge> {
        if *ty == Type::Tag {
            let same = self.terms.eq(value.term(), tag);
            return Ok(self.terms.not(same));
        }
        if !self.program.type_contains(ty, &|part| *part == Type::Tag) {
            return Ok(Term::TRUE);
        }
        let rest = path.and_then(|path| path.get(1..));
        if let (Type::Map(key_type, _), Some([0, ..])) = (ty, path) {
            return self.at_valid_keys(key_type, |this, key| {
                let is_member = value.at(&mut this.terms, &key.variables).term();
                let lacks = this.lacks_tag(&key.value, key_type, rest, tag)?;
                Ok(this.terms.implies(is_member, lacks))
            });
        }
        // A total map has an entry even for a fresh tag, and that entry may well be the tag.
        if let Type::Map(key_type, result) = ty {
            return self.at_valid_keys(key_type, |this, key| {
                let entry = value.at(&mut this.terms, &key.variables);
                let is_old_key = this.lacks_tag(&key.value, key_type, None, tag)?;
                let lacks = this.lacks_tag(&entry, result, rest, tag)?;
                Ok(this.terms.implies(is_old_key, lacks))
            });
        }
        self.all_inside(value, ty, &mut |this, position, part, ty| match path {
            Some([next, ..]) if *next != position => Ok(Term::TRUE),
            _ => this.lacks_tag(part, ty, rest, tag),
        })
    }
}
