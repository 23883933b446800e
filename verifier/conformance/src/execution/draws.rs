//! The origin values and choices that the spec asks for, from what the implementation drew.

use std::collections::BTreeSet;

use abelian_spec::core::{Expr, Type};
use abelian_spec::{Choice, ChoiceKind, Choices, Site, Value};
use num_bigint::BigInt;

use crate::Origin;
use crate::convert::to_spec;
use crate::subject::Subject;

/// The harness's own tags are a replica's identity times this, plus a count.
const TAGS_PER_REPLICA: u32 = 1_000_000;
/// Within one call of a generated module, the tags that it does not show are counted from here.
const HIDDEN_TAGS: usize = 1 << 30;

/// Answers the spec's requests for origin values during one call.
pub(super) struct Draws<'a> {
    subject: &'a Subject<'a>,
    origin: &'a Origin,
    identity: u128,
    used_tags: &'a BTreeSet<Value>,
    pub(super) tags: Vec<Value>,
    hidden_tags: usize,
    places: usize,
    choices: usize,
    pub(super) misfit: Option<String>,
}

impl<'a> Draws<'a> {
    pub(super) fn new(
        subject: &'a Subject<'a>,
        origin: &'a Origin,
        identity: u128,
        used_tags: &'a BTreeSet<Value>,
    ) -> Self {
        Draws {
            subject,
            origin,
            identity,
            used_tags,
            tags: Vec::new(),
            hidden_tags: 0,
            places: 0,
            choices: 0,
            misfit: None,
        }
    }

    fn tag(&mut self, site: &Site) -> Result<Value, String> {
        let tag = if let Some(first) = &self.origin.generated.first_tag {
            let is_within = |calls: &[&Expr]| calls.iter().any(|call| site.is_within(call));
            if is_within(&self.subject.calls_that_make_places) {
                let reported = self.origin.generated.places.get(self.places);
                self.places += 1;
                Value::int(reported.ok_or("makes more places in the spec than in the module")?.clone())
            } else if is_within(&self.subject.calls_with_hidden_tags) {
                self.hidden_tags += 1;
                Value::int(first + HIDDEN_TAGS + self.hidden_tags)
            } else {
                Value::int(first + self.tags.len() - self.hidden_tags - self.places)
            }
        } else if self.origin.tags.is_empty() {
            let first = BigInt::from(self.identity) * TAGS_PER_REPLICA;
            let earlier = self
                .used_tags
                .range(Value::int(first.clone())..Value::int(&first + TAGS_PER_REPLICA))
                .count();
            Value::int(first + earlier + self.tags.len())
        } else {
            let reported = self.origin.tags.get(self.tags.len());
            Value::int(*reported.ok_or("draws more tags in the spec than its closure reports")?)
        };
        self.tags.push(tag.clone());
        Ok(tag)
    }

    fn choice(&mut self, ty: &Type) -> Result<Value, String> {
        let reported = self.origin.choices.get(self.choices);
        self.choices += 1;
        let reported = reported.ok_or("has an `any` for which its closure calls no `report_choice`")?;
        let value = reported.clone().and_then(|content| to_spec(self.subject.program(), &content, ty));
        value.map_err(|why| format!("reports as its choice {why}"))
    }
}

impl Choices for Draws<'_> {
    fn choose(&mut self, choice: Choice<'_>) -> Option<Value> {
        let drawn = match choice.kind {
            ChoiceKind::Replica => Ok(Value::int(self.identity)),
            ChoiceKind::Clock => Ok(Value::int(self.origin.clock())),
            ChoiceKind::FreshTag => self.tag(choice.site),
            ChoiceKind::Any => self.choice(choice.ty),
            ChoiceKind::Contract(id)
                if self.subject.hooks.generated.is_some()
                    && self.subject.program()[id].equations().is_none() =>
            {
                self.choice(choice.ty)
            }
            _ => return None,
        };
        drawn.map_err(|why| self.misfit = Some(why)).ok()
    }
}
