//! Where a fresh tag does not occur, in the values that a replay has computed.

use abelian_spec::core::{Shape, Type};
use abelian_spec::{EvalError, TagPlace, Value};

use super::Replay;

impl Replay<'_> {
    /// Whether a state holds none of some fresh tags, in the places where that can be told.
    pub(super) fn are_unseen(&self, tags: &[Value], state: &Value, ty: &Type) -> Result<bool, EvalError> {
        let freshness = &self.setup.goal.freshness;
        tags.iter().try_fold(true, |all, tag| Ok(all && self.is_absent(state, freshness.within(ty), tag)?))
    }

    pub(super) fn is_absent<'p>(
        &self,
        state: &Value,
        places: impl Iterator<Item = &'p TagPlace>,
        tag: &Value,
    ) -> Result<bool, EvalError> {
        for place in places.filter(|place| !self.lacks_tag(state, &place.state, Some(&place.path), tag)) {
            if !place.holds_constants || !self.is_constant(tag)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn is_constant(&self, tag: &Value) -> Result<bool, EvalError> {
        let mut constants = self.setup.goal.freshness.constants.iter();
        constants.try_fold(false, |found, each| Ok(found || self.interpreter.call(*each, &[], &[])? == *tag))
    }

    /// Whether a tag does not occur at the end of a path into a value; with none, anywhere in it.
    fn lacks_tag(&self, value: &Value, ty: &Type, path: Option<&[usize]>, tag: &Value) -> bool {
        let program = self.setup.program;
        let lacks = |position: usize, part: &Value, ty: &Type| match path {
            Some([next, ..]) if *next != position => true,
            _ => self.lacks_tag(part, ty, path.and_then(|path| path.get(1..)), tag),
        };
        let all_lack = |parts: &[Value], types: &[Type], first: usize| {
            parts.iter().zip(types).zip(first..).all(|((part, ty), position)| lacks(position, part, ty))
        };
        match (value, program.shape(ty)) {
            _ if !program.type_contains(ty, &|part| *part == Type::Tag) => true,
            (Value::Struct(parts), Shape::Struct(types)) => all_lack(parts, &types, 0),
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                let (earlier, later) = constructors.split_at(*index as usize);
                all_lack(parts, &later[0], earlier.iter().map(Vec::len).sum())
            }
            (Value::Set(elements), Shape::Set(ty)) => elements.iter().all(|each| lacks(0, each, &ty)),
            (Value::Seq(items), Shape::Seq(ty)) => items.iter().all(|each| lacks(0, each, &ty)),
            (Value::Fmap(entries), Shape::Fmap(key, result)) => {
                entries.iter().all(|(k, v)| lacks(0, k, &key) && lacks(1, v, &result))
            }
            (Value::Map(map), Shape::Map(Type::Tag, _)) if path == Some(&[0]) => {
                map.exceptions().get(tag).or(map.default_value()) == Some(&false.into())
            }
            (Value::Map(map), Shape::Map(key, _)) if matches!(path, Some([0, ..])) => {
                map.default_value() == Some(&false.into())
                    && map.exceptions().keys().all(|each| lacks(0, each, &key))
            }
            (Value::Map(map), Shape::Map(key, result)) => map.default_value().is_some_and(|default| {
                let is_invalid = |k| matches!(self.interpreter.failed_invariant(k, &key), Ok(Some(_)));
                let is_fine =
                    |(k, v)| lacks(1, v, &result) || !self.lacks_tag(k, &key, None, tag) || is_invalid(k);
                lacks(1, default, &result) && map.exceptions().iter().all(is_fine)
            }),
            _ => value != tag,
        }
    }
}
