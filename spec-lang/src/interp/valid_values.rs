//! Keeping to the values that meet their types' invariants, as quantifiers and the keys of maps do.

use super::machine::{Eval, Frame, Machine, Stop};
use super::probe::{Probe, find_probe};
use super::{EvalError, ViolationKind};
use crate::Value;
use crate::core::{Builtin, Expr, Shape, Type};

/// How many values to try for each number, and in all, in a case whose validity cannot be decided.
const SAMPLES_OF_A_NUMBER: usize = 3;
const SAMPLES_OF_A_CASE: usize = 256;

type Visit<'v, 'a, T> = dyn FnMut(&mut Machine<'a>, &Value) -> Eval<Option<T>> + 'v;

impl<'a> Machine<'a> {
    pub(super) fn is_valid(&mut self, value: &Value, ty: &Type) -> Eval<bool> {
        Ok(self.failed_invariant(value, ty)?.is_none())
    }

    /// Records a read or a write of a map at an invalid key, in a body that is being checked.
    pub(super) fn check_key(&mut self, access: &Expr, args: &[Value], frame: &Frame) -> Eval<()> {
        if self.checking
            && frame.program_code
            && self.program[frame.function].is_program
            && let Some(key) = access.map_key()
            && !self.is_valid(&args[1], &frame.type_of(key))?
        {
            let violation = self.violation(ViolationKind::Assertion, Some(Builtin::VALID_KEY), access.span);
            self.violations.push(violation);
        }
        Ok(())
    }

    /// Whether every element of a set and every key of a finite map within a value is valid.
    pub(super) fn has_valid_keys(&mut self, value: &Value, ty: &Type) -> Eval<bool> {
        if !self.program.has_keys_with_invariant(ty) {
            return Ok(true);
        }
        let (keys, others): (Vec<_>, Vec<_>) = match (value, self.program.shape(ty)) {
            (Value::Set(_), _) => return self.is_valid(value, ty),
            (Value::Fmap(entries), Shape::Fmap(key, result)) => {
                entries.iter().map(|(k, v)| ((k, key.clone()), (v, result.clone()))).unzip()
            }
            (Value::Seq(items), Shape::Seq(item)) => {
                (Vec::new(), items.iter().map(|each| (each, item.clone())).collect())
            }
            (Value::Map(_), Shape::Map(key, result)) => {
                let invalid = self.explore_valid(&key, &mut |machine, key| {
                    let entry = machine.get(value, key)?;
                    Ok((!machine.has_valid_keys(&entry, &result)?).then_some(()))
                })?;
                return Ok(invalid.is_none());
            }
            _ => {
                let (parts, types) = self.typed_parts(value, ty).ok_or_else(|| self.unfit(value))?;
                (Vec::new(), parts.iter().zip(types).collect())
            }
        };
        let are_valid =
            keys.iter().try_fold(true, |all, (key, ty)| Eval::Ok(all && self.is_valid(key, ty)?))?;
        others.iter().try_fold(are_valid, |all, (part, ty)| Ok(all && self.has_valid_keys(part, ty)?))
    }

    /// Like [`explore`](Machine::explore), over the valid values alone.
    ///
    /// Most cases give no value whether they are valid or not, so validity is looked at last.
    pub(super) fn explore_valid<T>(&mut self, ty: &Type, visit: &mut Visit<'_, 'a, T>) -> Eval<Option<T>> {
        if !self.program.has_invariant(ty) {
            return self.explore(ty, visit);
        }
        self.explore(ty, &mut |machine, case| {
            let found = machine.assuming_valid(case, ty, |machine| visit(machine, case));
            if matches!(found, Ok(None) | Err(Stop::Split(..))) {
                return found;
            }
            match machine.is_valid(case, ty) {
                Ok(true) => found,
                Ok(false) => Ok(None),
                Err(Stop::Error(EvalError::Undecided)) => machine.visit_samples(case, ty, visit).map(Some),
                Err(stop) => Err(stop),
            }
        })
    }

    pub(super) fn assuming_valid<T>(
        &mut self,
        case: &Value,
        ty: &Type,
        task: impl FnOnce(&mut Self) -> T,
    ) -> T {
        let outer = self.assumed_valid.len();
        self.assume_valid(case, ty);
        let outcome = task(self);
        self.assumed_valid.truncate(outer);
        outcome
    }

    fn assume_valid(&mut self, value: &Value, ty: &Type) {
        if !self.program.has_invariant(ty) {
            return;
        }
        // Two values that could not be computed look alike, and need not be.
        if find_probe(value, &|probe| probe == Probe::UNDECIDED).is_none() {
            self.assumed_valid.push((ty.clone(), value.clone()));
        }
        if let Some((parts, types)) = self.typed_parts(value, ty) {
            parts.iter().zip(&types).for_each(|(part, ty)| self.assume_valid(part, ty));
        }
    }

    fn typed_parts<'v>(&self, value: &'v Value, ty: &Type) -> Option<(&'v [Value], Vec<Type>)> {
        match (value, self.program.shape(ty)) {
            (Value::Struct(parts), Shape::Struct(types)) => Some((parts, types)),
            (Value::Variant(index, parts), Shape::Variant(all)) => {
                Some((parts, all.into_iter().nth(*index as usize)?))
            }
            _ => None,
        }
    }

    /// An invariant such as `low <= high` cannot be decided of whole regions. One valid value that
    /// gives a result still settles the search exactly.
    fn visit_samples<T>(&mut self, case: &Value, ty: &Type, visit: &mut Visit<'_, 'a, T>) -> Eval<T> {
        for sample in self.samples(case, ty) {
            if !matches!(self.is_valid(&sample, ty), Ok(true)) {
                continue;
            }
            match visit(self, &sample) {
                Ok(Some(found)) => return Ok(found),
                Ok(None) | Err(Stop::Error(EvalError::Undecided)) => {}
                Err(stop) => return Err(stop),
            }
        }
        Err(EvalError::Undecided.into())
    }

    /// Some values without probes that are like a case.
    fn samples(&self, case: &Value, ty: &Type) -> Vec<Value> {
        let Some((parts, types)) = self.typed_parts(case, ty) else {
            let Value::Probe(probe) = case else { return vec![case.clone()] };
            return match (self.regions.get(probe.id), self.program.shape(ty)) {
                (Some(region), Shape::Ordered) => region.members().take(SAMPLES_OF_A_NUMBER).collect(),
                _ => vec![Value::empty(self.program, ty)],
            };
        };
        let mut products = vec![Vec::new()];
        for (part, ty) in parts.iter().zip(&types) {
            let options = self.samples(part, ty);
            let longer = options.iter().flat_map(|last| {
                products.iter().map(move |start| [start.as_slice(), std::slice::from_ref(last)].concat())
            });
            products = longer.take(SAMPLES_OF_A_CASE).collect();
        }
        let rebuild = |parts: Vec<Value>| match case {
            Value::Variant(index, _) => Value::Variant(*index, parts.into()),
            _ => Value::tuple(parts),
        };
        products.into_iter().map(rebuild).collect()
    }
}
