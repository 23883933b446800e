//! Reachability along a function, and along a set of edges.

use std::collections::{BTreeMap, BTreeSet};

use super::EvalError;
use super::machine::{Eval, Machine};
use super::probe::any_probe;
use crate::Value;
use crate::core::Type;

/// The most nodes that one walk may pass, since a function such as `fun n -> n + 1` never repeats.
const WALK_LIMIT: usize = 200_000;
/// The most of those that may be probes, each of which is compared with all the others.
const PROBE_LIMIT: usize = 64;

impl Machine<'_> {
    pub(super) fn reaches(&mut self, next: &Value, from: &Value, to: &Value, ty: &Type) -> Eval<bool> {
        let (mut node, mut passed, mut probes) = (from.clone(), BTreeSet::new(), Vec::new());
        while !self.equal(&node, to, ty)? {
            // A probe may also equal a node that is not one. The walk then just goes round once more.
            if any_probe(&node).is_some() {
                for earlier in &probes {
                    if self.equal(earlier, &node, ty)? {
                        return Ok(false);
                    }
                }
                probes.push(node.clone());
            } else if !passed.insert(node.clone()) {
                return Ok(false);
            }
            if passed.len() > WALK_LIMIT || probes.len() > PROBE_LIMIT {
                return Err(EvalError::TooLarge.into());
            }
            self.spend(1)?;
            node = self.get(next, &node)?;
        }
        Ok(true)
    }

    pub(super) fn has_path(&mut self, edges: &Value, from: &Value, to: &Value) -> Eval<bool> {
        let edges = self.elements(edges)?;
        self.spend(edges.len())?;
        let mut ends: BTreeMap<Value, Vec<&Value>> = BTreeMap::new();
        for edge in edges {
            let Some([start, end]) = edge.fields() else { return Err(EvalError::IllTyped.into()) };
            ends.entry(start.clone()).or_default().push(end);
        }
        let mut pending = self.lookup(&ends, from)?.cloned().unwrap_or_default();
        let mut reached = BTreeSet::new();
        while let Some(node) = pending.pop() {
            if reached.insert(node.clone()) {
                pending.extend(ends.get(node).into_iter().flatten());
            }
        }
        self.contains(&reached, to)
    }
}
