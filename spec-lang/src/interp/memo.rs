//! The results of costly calls within a quantifier.
//!
//! A quantifier's body is evaluated afresh for each case, though most of its calls read only some of the
//! variables. In `forall k v. get (find k m) = Some v -> v > 0`, the `get` is the same for every `v`.

use std::collections::{HashMap, VecDeque};
use std::sync::Arc;

use crate::Value;
use crate::core::{FunctionId, Type};

/// A call of fewer steps is as quick to repeat.
pub(super) const WORTH_KEEPING: usize = 40;
/// How many of a function's latest calls are kept.
const CALLS_KEPT: usize = 12;

struct Call {
    type_args: Arc<[Type]>,
    args: Vec<Value>,
    result: Value,
}

#[derive(Default)]
pub(super) struct Memo(HashMap<FunctionId, VecDeque<Call>>);

impl Memo {
    pub(super) fn result(&self, function: FunctionId, type_args: &[Type], args: &[Value]) -> Option<Value> {
        let is_this = |call: &&Call| are_identical(&call.args, args) && *call.type_args == *type_args;
        self.0.get(&function)?.iter().find(is_this).map(|call| call.result.clone())
    }

    pub(super) fn keep(
        &mut self,
        function: FunctionId,
        type_args: &Arc<[Type]>,
        args: &[Value],
        result: &Value,
    ) {
        // That leaves out a call with a probe.
        if are_identical(args, args) {
            let calls = self.0.entry(function).or_default();
            calls.truncate(CALLS_KEPT - 1);
            calls.push_front(Call {
                type_args: type_args.clone(),
                args: args.to_vec(),
                result: result.clone(),
            });
        }
    }

    pub(super) fn clear(&mut self) {
        self.0.clear();
    }
}

/// Collections are compared by address, which takes no time. A probe is identical to nothing, since it
/// stands for another region in each case.
fn are_identical(left: &[Value], right: &[Value]) -> bool {
    let is_identical = |pair: (&Value, &Value)| match pair {
        (Value::Bool(_) | Value::Int(_) | Value::Str(_), _) => pair.0 == pair.1,
        (Value::Struct(a), Value::Struct(b)) => are_identical(a, b),
        (Value::Variant(m, a), Value::Variant(n, b)) => m == n && are_identical(a, b),
        (Value::Set(a), Value::Set(b)) => Arc::ptr_eq(a, b),
        (Value::Map(a), Value::Map(b)) => Arc::ptr_eq(a, b),
        (Value::Fmap(a), Value::Fmap(b)) => Arc::ptr_eq(a, b),
        (Value::Seq(a), Value::Seq(b)) => Arc::ptr_eq(a, b),
        _ => false,
    };
    left.len() == right.len() && left.iter().zip(right).all(is_identical)
}
