//! The meaning of each primitive.

use std::collections::BTreeSet;
use std::sync::Arc;

use num_bigint::BigInt;
use num_traits::{Euclid, ToPrimitive, Zero};

use super::machine::{Eval, Frame, Machine, Stop};
use super::probe::Probe;
use super::{ChoiceKind, EvalError, OpenFunction};
use crate::Value;
use crate::core::{Builtin, Expr, Type};

/// The most elements that `interval` or `create` may produce.
const LENGTH_LIMIT: usize = 1 << 20;
/// The most bits that a product may have.
const PRODUCT_LIMIT: u64 = 1 << 20;

/// A primitive with the values of its operands.
#[derive(Clone, Copy)]
pub(super) struct Applied<'e> {
    pub(super) builtin: Builtin,
    pub(super) args: &'e [Value],
    /// The expression, which is only read for its types.
    pub(super) expr: &'e Expr,
    pub(super) frame: &'e Frame,
}

impl Applied<'_> {
    fn operand_type(self, index: usize) -> Type {
        let operands = self.expr.operands_of(self.builtin).unwrap_or_default();
        operands.get(index).map_or_else(Type::unit, |operand| self.frame.type_of(operand))
    }
}

impl Machine<'_> {
    pub(super) fn builtin(&mut self, applied: Applied) -> Eval<Value> {
        use Builtin::*;
        match applied.builtin {
            Equal | Valid | Not | Less | LessEqual | Negate | Plus | Minus | Times | Div | Mod => {
                self.on_scalars(applied)
            }
            SetEmpty | SetMem | SetAdd | SetRemove | SetUnion | SetInter | SetDiff | SetFilter | SetImage
            | SetCardinal | SetSum | SetPick | SetMin | SetMax | SetInterval => self.on_sets(applied),
            Apply | MapGet | MapSet | MapConst | FmapEmpty | FmapMake | FmapDomain | FmapFind | FmapAdd
            | FmapRemove => self.on_maps(applied),
            SeqEmpty | SeqCreate | SeqLength | SeqGet | SeqSet => self.on_sequences(applied),
            StrLength | Reaches | Path => match (applied.builtin, applied.args) {
                (StrLength, [Value::Str(text)]) => Ok(Value::int(text.chars().count())),
                (StrLength, [other]) => Err(self.unfit(other)),
                (Reaches, [next, from, to]) => {
                    self.reaches(next, from, to, &applied.operand_type(1)).map(Value::from)
                }
                (Path, [edges, from, to]) => self.has_path(edges, from, to).map(Value::from),
                _ => Err(EvalError::IllTyped.into()),
            },
            FreshTag => self.choose_at(ChoiceKind::FreshTag, applied.expr, applied.frame),
            SelfReplica => match self.issuer {
                Some(issuer) => Ok(issuer.clone()),
                None => self.choose_at(ChoiceKind::Replica, applied.expr, applied.frame),
            },
            Clock => self.choose_at(ChoiceKind::Clock, applied.expr, applied.frame),
        }
    }

    fn on_scalars(&mut self, applied: Applied) -> Eval<Value> {
        use Builtin::*;
        let Applied { builtin, args, .. } = applied;
        Ok(match (builtin, args) {
            (Equal, [left, right]) => self.equal(left, right, &applied.operand_type(0))?.into(),
            (Valid, [value]) => self.is_valid(value, &applied.operand_type(0))?.into(),
            (Not, [value]) => (!self.boolean(value)?).into(),
            (Less, [left, right]) => self.at_most(left, 1, right)?.into(),
            (LessEqual, [left, right]) => self.at_most(left, 0, right)?.into(),
            (Negate, [value]) => Value::Int(-self.number(value)?.clone()),
            (Plus, [value, Value::Int(shift)] | [Value::Int(shift), value]) => self.shifted(value, shift)?,
            (Minus, [value, Value::Int(shift)]) => self.shifted(value, &-shift)?,
            (Plus | Minus | Times | Div | Mod, [left, right]) => {
                let (left, right) = match (self.number(left), self.number(right)) {
                    (_, Err(split @ Stop::Split(..))) => return Err(split),
                    (left, right) => (left?, right?),
                };
                Value::Int(match builtin {
                    Plus => left + right,
                    Minus => left - right,
                    Times if left.bits() + right.bits() > PRODUCT_LIMIT => {
                        return Err(EvalError::TooLarge.into());
                    }
                    Times => left * right,
                    _ if right.is_zero() => return self.unspecified(applied, Some(0)),
                    Div => left.div_euclid(right),
                    _ => left.rem_euclid(right),
                })
            }
            _ => return Err(EvalError::IllTyped.into()),
        })
    }

    fn on_sets(&mut self, applied: Applied) -> Eval<Value> {
        use Builtin::*;
        let Applied { builtin, args, .. } = applied;
        Ok(match (builtin, args) {
            (SetEmpty, []) => Value::set([]),
            (SetMem, [element, set]) => self.contains(self.elements(set)?, element)?.into(),
            (SetAdd, [element, set]) => {
                self.expect_concrete(element)?;
                let mut set = self.copy(set)?;
                set.insert(element.clone());
                Value::Set(Arc::new(set))
            }
            (SetRemove, [element, set]) => {
                let mut set = self.copy(set)?;
                if self.contains(&set, element)? {
                    set.remove(element);
                }
                Value::Set(Arc::new(set))
            }
            (SetUnion | SetInter | SetDiff, [left, right]) => {
                let (left, right) = (self.elements(left)?, self.elements(right)?);
                self.spend(left.len() + right.len())?;
                Value::Set(Arc::new(match builtin {
                    SetUnion => left | right,
                    SetInter => left & right,
                    _ => left - right,
                }))
            }
            (SetFilter, [set, test]) => {
                let mut kept = Vec::new();
                for element in self.elements(set)? {
                    let verdict = self.get(test, element)?;
                    if self.boolean(&verdict)? {
                        kept.push(element.clone());
                    }
                }
                Value::set(kept)
            }
            (SetImage, [function, set]) => {
                Value::set(self.images(function, self.elements(set)?.iter().cloned())?)
            }
            (SetCardinal, [set]) => Value::int(self.elements(set)?.len()),
            (SetSum, [set, weight]) => {
                let weights = self.images(weight, self.elements(set)?.iter().cloned())?;
                Value::Int(weights.iter().map(|weight| self.number(weight)).sum::<Eval<BigInt>>()?)
            }
            (SetPick | SetMin | SetMax, [set]) => {
                let set = self.elements(set)?;
                match if builtin == SetMax { set.last() } else { set.first() } {
                    Some(element) => element.clone(),
                    None => self.unspecified(applied, None)?,
                }
            }
            (SetInterval, [low, high]) => {
                let low = self.number(low)?;
                let length = self.length(&(self.number(high)? - low))?;
                Value::set((0..length).map(|step| Value::Int(low + step)))
            }
            _ => return Err(EvalError::IllTyped.into()),
        })
    }

    fn on_maps(&mut self, applied: Applied) -> Eval<Value> {
        use Builtin::*;
        let Applied { builtin, args, .. } = applied;
        Ok(match (builtin, args) {
            (MapGet, [_, key]) if !self.is_valid(key, &applied.operand_type(1))? => {
                self.unspecified(applied, Some(1))?
            }
            (Apply | MapGet, [map, key]) => self.get(map, key)?,
            (MapSet, [Value::Map(map), key, value]) => {
                self.expect_concrete(key)?;
                self.expect_concrete(value)?;
                self.spend(map.exceptions.len())?;
                let mut map = (**map).clone();
                map.exceptions.insert(key.clone(), value.clone());
                Value::Map(Arc::new(map))
            }
            (MapSet, [other, _, _]) => return Err(self.unfit(other)),
            (MapConst, [value]) => {
                self.expect_concrete(value)?;
                Value::map(value.clone(), [])
            }
            (FmapEmpty, []) => Value::fmap([]),
            (FmapMake, [domain, function]) => {
                let keys = self.elements(domain)?.iter().cloned();
                Value::fmap(keys.clone().zip(self.images(function, keys)?))
            }
            (FmapDomain, [map]) => {
                let entries = self.entries(map)?;
                self.spend(entries.len())?;
                Value::set(entries.keys().cloned())
            }
            (FmapFind, [key, map]) => match self.lookup(self.entries(map)?, key)? {
                Some(value) => value.clone(),
                None => self.unspecified(applied, Some(0))?,
            },
            (FmapAdd, [key, value, map]) => {
                self.expect_concrete(key)?;
                self.expect_concrete(value)?;
                let mut entries = self.entries(map)?.clone();
                self.spend(entries.len())?;
                entries.insert(key.clone(), value.clone());
                Value::Fmap(Arc::new(entries))
            }
            (FmapRemove, [key, map]) => {
                let mut entries = self.entries(map)?.clone();
                self.spend(entries.len())?;
                if self.lookup(&entries, key)?.is_some() {
                    entries.remove(key);
                }
                Value::Fmap(Arc::new(entries))
            }
            _ => return Err(EvalError::IllTyped.into()),
        })
    }

    fn on_sequences(&mut self, applied: Applied) -> Eval<Value> {
        use Builtin::*;
        let Applied { builtin, args, .. } = applied;
        Ok(match (builtin, args) {
            (SeqEmpty, []) => Value::seq([]),
            (SeqCreate, [length, function]) => {
                let length = self.length(self.number(length)?)?;
                Value::seq(self.images(function, (0..length).map(Value::int))?)
            }
            (SeqLength, [seq]) => Value::int(self.items(seq)?.len()),
            (SeqGet, [seq, index]) => {
                let items = self.items(seq)?;
                match self.position(index, items)? {
                    Some(position) => items[position].clone(),
                    None => self.unspecified(applied, Some(1))?,
                }
            }
            (SeqSet, [seq, index, value]) => {
                let mut items = self.items(seq)?.to_vec();
                self.spend(items.len())?;
                if let Some(position) = self.position(index, &items)? {
                    self.expect_concrete(value)?;
                    items[position] = value.clone();
                }
                Value::seq(items)
            }
            _ => return Err(EvalError::IllTyped.into()),
        })
    }

    /// A result that Why3 leaves open. It depends on no operand but the key, if there is one.
    fn unspecified(&mut self, applied: Applied, key_index: Option<usize>) -> Eval<Value> {
        let Applied { builtin, args, expr, frame } = applied;
        let (key, key_type) = match key_index {
            Some(index) => (args[index].clone(), applied.operand_type(index)),
            None => (Value::unit(), Type::unit()),
        };
        let result = frame.type_of(expr);
        let function = OpenFunction::Unspecified { builtin, key: key_type, result: result.clone() };
        self.unspecified_value(&function, &key, &result)
    }

    fn shifted(&self, value: &Value, shift: &BigInt) -> Eval<Value> {
        if let Value::Probe(probe) = value
            && let Some(offset) = (shift + probe.offset).to_i64()
        {
            return Ok(Value::Probe(Probe { offset, ..*probe }));
        }
        Ok(Value::Int(self.number(value)? + shift))
    }

    fn copy(&mut self, set: &Value) -> Eval<BTreeSet<Value>> {
        let set = self.elements(set)?;
        self.spend(set.len())?;
        Ok(set.clone())
    }

    fn images(&mut self, function: &Value, keys: impl Iterator<Item = Value>) -> Eval<Vec<Value>> {
        keys.map(|key| {
            self.spend(1)?;
            let value = self.get(function, &key)?;
            self.expect_concrete(&value)?;
            Ok(value)
        })
        .collect()
    }

    fn length(&mut self, wanted: &BigInt) -> Eval<usize> {
        let length = wanted.max(&BigInt::ZERO).to_usize().filter(|length| *length <= LENGTH_LIMIT);
        let length = length.ok_or(EvalError::TooLarge)?;
        self.spend(length)?;
        Ok(length)
    }

    /// An index as a position, if it is within bounds.
    fn position(&self, index: &Value, items: &[Value]) -> Eval<Option<usize>> {
        let inside =
            self.at_most(&Value::int(0), 0, index)? && self.at_most(index, 1, &Value::int(items.len()))?;
        Ok(if inside { self.number(index)?.to_usize() } else { None })
    }
}
