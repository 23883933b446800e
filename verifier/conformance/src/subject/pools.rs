//! The few values that each parameter draws from, so that updates collide.

use std::collections::BTreeSet;

use abelian_spec::Value;
use abelian_spec::core::{Builtin, ExprKind, Shape, Type};

use super::{Signature, values_within, walk};
use crate::convert::to_spec;
use crate::history::MAX_REPLICAS;
use crate::hooks::Hooks;
use crate::{Error, Spec};

/// The first fits every Rust integer and most preconditions.
const INTEGERS: [i64; 5] = [1, 2, 0, 3, -1];
const EXTREMES: [i64; 3] = [i64::MAX, i64::MIN, i64::MAX - 1];
const STRINGS: [&str; 3] = ["a", "b", "c"];
/// How many of the spec's literals of one type join the pools.
const MAX_LITERALS: usize = 4;
/// How many values one tuple, record or constructor has, as the argument of an operation.
const MAX_COMPOUNDS: usize = 16;
/// How many tuples of arguments one read is tried on.
pub(super) const MAX_QUERIES_PER_READ: usize = 256;

/// What one parameter draws from, simplest first.
pub(crate) struct Pool {
    pub(crate) values: Vec<Value>,
    /// Whether the adapter listed the values, so that no others may be used.
    pub(crate) is_given: bool,
}

pub(super) struct Pools<'a> {
    spec: &'a Spec,
    hooks: &'a Hooks,
    integers: Vec<Value>,
    strings: Vec<Value>,
    /// The operations' arguments, once the pools of reads are being made.
    written: Vec<(Value, Type)>,
    max_compounds: usize,
    /// The names, of those given to `Adapter::values`, that some parameter has.
    used: BTreeSet<String>,
}

impl<'a> Pools<'a> {
    pub(super) fn new(spec: &'a Spec, hooks: &'a Hooks) -> Pools<'a> {
        let program = spec.program();
        let invariants = program.own_invariants(spec.state_type()).0.iter().map(|clause| clause.predicate);
        let roots = spec.operations().iter().map(|operation| operation.function).chain(invariants);
        let (mut numbers, mut texts) = (BTreeSet::new(), BTreeSet::new());
        let mut counts_up = false;
        for expr in walk::reachable(program, roots) {
            match &expr.kind {
                ExprKind::Builtin(Builtin::SetInterval | Builtin::SeqCreate, _) => counts_up = true,
                ExprKind::Int(number) if !INTEGERS.iter().any(|small| *number == (*small).into()) => {
                    numbers.insert(number);
                }
                // Their lengths differ from each other's, and from their numbers of bytes.
                ExprKind::Builtin(Builtin::StrLength, _) => texts.extend(["", "née"]),
                ExprKind::Str(text) => {
                    texts.insert(&**text);
                }
                _ => {}
            }
        }
        let edges = numbers
            .into_iter()
            .take(MAX_LITERALS)
            .flat_map(|number| [number.clone(), number + 1, number - 1]);
        // Only generated code promises not to overflow, and no code can count up to such numbers.
        let extremes =
            EXTREMES.into_iter().filter(|_| hooks.generated.is_some() && !counts_up).map(Value::int);
        let integers =
            distinct(INTEGERS.map(Value::int).into_iter().chain(edges.map(Value::Int)).chain(extremes));
        let strings =
            distinct(STRINGS.into_iter().chain(texts.into_iter().take(MAX_LITERALS)).map(Value::from));
        let (written, used) = Default::default();
        Pools { spec, hooks, integers, strings, written, max_compounds: MAX_COMPOUNDS, used }
    }

    pub(super) fn for_parameter(&mut self, name: &str, ty: &Type) -> Result<Pool, Error> {
        let Some(given) = self.hooks.values.get(name) else {
            let values = self.of_type(ty);
            let is_valid =
                |value: &Value| !matches!(self.spec.interpreter().failed_invariant(value, ty), Ok(Some(_)));
            return Ok(Pool { values: values.into_iter().filter(is_valid).collect(), is_given: false });
        };
        self.used.insert(name.to_owned());
        let values = (given.clone())
            .and_then(|given| given.iter().map(|value| to_spec(self.spec.program(), value, ty)).collect())
            .map_err(|why| Error::Misfit(format!("`values` gives `{name}` {why}")))?;
        Ok(Pool { values, is_given: true })
    }

    /// Lets later parameters, those of reads, take whatever these operations can write.
    pub(super) fn prepare_for_reads<'s>(&mut self, operations: impl Iterator<Item = &'s Signature<'s>>) {
        let mut ranked = Vec::new();
        for (ty, pool) in operations.flat_map(|each| each.types.iter().zip(&each.pools)) {
            ranked.extend(pool.values.iter().enumerate().map(|(rank, it)| ((rank, !pool.is_given), it, ty)));
        }
        // The pools take turns, so that a long one does not crowd out the others.
        ranked.sort_by_key(|(rank, ..)| *rank);
        self.written = ranked.into_iter().map(|(_, value, ty)| (value.clone(), ty.clone())).collect();
        self.max_compounds = MAX_QUERIES_PER_READ;
    }

    pub(super) fn check_all_used(&self) -> Result<(), Error> {
        match self.hooks.values.keys().find(|name| !self.used.contains(*name)) {
            Some(name) => Err(Error::Misfit(format!(
                "`values` names `{name}`, but no operation or read has that parameter"
            ))),
            None => Ok(()),
        }
    }

    /// Long pools are cut from the end, so what operations write comes early: right after the simplest
    /// value, by which the closure's type is judged.
    fn of_type(&self, ty: &Type) -> Vec<Value> {
        let within = |(value, whole): &(Value, Type)| values_within(self.spec.program(), value, whole, ty);
        let mut usual = self.usual_values(ty).into_iter();
        distinct(usual.next().into_iter().chain(self.written.iter().flat_map(within)).chain(usual))
    }

    /// Empty for what Rust cannot be given: functions, and tags unless the code is generated.
    fn usual_values(&self, ty: &Type) -> Vec<Value> {
        let all = |types: &[Type]| {
            combinations(types.iter().map(|ty| self.of_type(ty)).collect(), self.max_compounds)
        };
        let collections = |elements: Vec<Vec<Value>>| {
            let singles = elements.iter().take(2).map(|element| vec![element.clone()]);
            singles
                .chain([Vec::new(), elements.iter().take(2).cloned().collect()])
                .collect::<Vec<_>>()
                .into_iter()
        };
        match (ty, self.spec.program().shape(ty)) {
            // No call makes these tags. Those that calls have made are taken from the state.
            (Type::Tag, _) if self.hooks.generated.is_some() => vec![Value::int(1), Value::int(2)],
            (Type::Tag, _) | (_, Shape::Map(..)) => Vec::new(),
            (Type::Replica, _) => (0..MAX_REPLICAS).map(Value::int).collect(),
            (_, Shape::Bool) => vec![false.into(), true.into()],
            (_, Shape::Ordered) => self.integers.clone(),
            (_, Shape::Abstract) => {
                INTEGERS.into_iter().filter(|number| *number >= 0).map(Value::int).collect()
            }
            (_, Shape::Str) => self.strings.clone(),
            (_, Shape::Struct(types)) => all(&types).into_iter().map(Value::tuple).collect(),
            (_, Shape::Variant(constructors)) => {
                let mut ranked = Vec::new();
                for (index, types) in (0..).zip(&constructors) {
                    ranked.extend(
                        all(types).into_iter().map(|parts| Value::Variant(index, parts.into())).enumerate(),
                    );
                }
                ranked.sort_by_key(|(rank, _)| *rank);
                ranked.into_iter().map(|(_, value)| value).collect()
            }
            (_, Shape::Set(element)) => {
                collections(all(&[element])).map(|each| Value::set(each.concat())).collect()
            }
            (_, Shape::Seq(element)) => {
                collections(all(&[element])).map(|each| Value::seq(each.concat())).collect()
            }
            (_, Shape::Fmap(key, value)) => {
                let entries =
                    self.of_type(&key).into_iter().zip(self.of_type(&value)).map(|(k, v)| vec![k, v]);
                let pair = |entry: Vec<Value>| (entry[0].clone(), entry[1].clone());
                collections(entries.collect()).map(|each| Value::fmap(each.into_iter().map(pair))).collect()
            }
        }
    }
}

/// Every way to take one value from each pool, with the longest pools cut until at most `limit` remain.
pub(crate) fn combinations(mut pools: Vec<Vec<Value>>, limit: usize) -> Vec<Vec<Value>> {
    while pools.iter().map(Vec::len).fold(1, usize::saturating_mul) > limit {
        pools.iter_mut().max_by_key(|pool| pool.len()).and_then(Vec::pop);
    }
    pools.iter().fold(vec![Vec::new()], |prefixes, pool| {
        let extended = |prefix: &Vec<Value>, value: &Value| prefix.iter().chain([value]).cloned().collect();
        prefixes.iter().flat_map(|prefix| pool.iter().map(move |value| extended(prefix, value))).collect()
    })
}

fn distinct(values: impl Iterator<Item = Value>) -> Vec<Value> {
    let mut seen = BTreeSet::new();
    values.filter(|value| seen.insert(value.clone())).collect()
}
