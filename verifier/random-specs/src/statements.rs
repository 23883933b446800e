//! Random statements.

use crate::fields::Kind::{self, *};
use crate::generator::Generator;

impl Generator {
    /// `everywhere` says that all replicas reach it or none, so that it may have origin values.
    pub(crate) fn statement(&mut self, depth: u8, everywhere: bool) -> String {
        if depth > 0 && self.one_in(5) {
            let needs_origin = self.scope.fields.iter().any(|at| self.draft.fields[*at].has_origin_values());
            let (at_origin, test) = (needs_origin || self.rng.bool(), self.test(1));
            let test = if at_origin { format!("([@origin] {test})") } else { test };
            let yes = self.statement(0, at_origin);
            let no = if self.rng.bool() {
                format!(" else ({})", self.statement(0, at_origin))
            } else {
                String::new()
            };
            return format!("if {test} then ({yes}){no}");
        }
        if depth > 0 && self.one_in(30) {
            let formula = self.formula(1).or(self.formula(1));
            return format!("assert {{ {} }}", self.embed(formula));
        }
        let (kind, field) = self.field().expect("an operation has a field in scope");
        let at_origin = everywhere && self.rng.u8(..3) < if self.draft.items.is_finite() { 1 } else { 2 };
        self.update(kind, &field, |text| if at_origin { format!("([@origin] {text})") } else { text })
    }

    /// `shipped` may make an origin value of an operand.
    fn update(&mut self, kind: Kind, field: &str, shipped: impl Fn(String) -> String) -> String {
        let item = shipped(self.item());
        // The amounts are mostly constants, which meet the counters' preconditions.
        let amount = if self.one_in(3) { shipped(self.number(1)) } else { self.rng.u8(1..3).to_string() };
        let edit = |key: &str, update: &str| {
            format!(
                "(let key = {key} in let entry = CrdtMap.edit key {field} in {update} entry; CrdtMap.put key entry {field})"
            )
        };
        match (kind, self.rng.u8(..12)) {
            (Flag, _) => format!("{field} <- {}", shipped(self.test(1))),
            (Count, 0..4) => format!("{field} <- {field} + {amount}"),
            (Count, 4..7) => format!("{field} <- {field} - 1"),
            (Count, _) => format!("{field} <- mod {} 3", shipped(self.number(1))),
            (One, _) => format!("{field} <- {item}"),
            (Choice, 0..3) => format!("{field} <- None"),
            (Choice, _) => format!("{field} <- Some {item}"),
            (Set, 0..4) => format!("{field} <- add {item} {field}"),
            (Set, 4..6) => format!("{field} <- remove {item} {field}"),
            (Set, 6..9) => format!("{field} <- diff {field} {}", shipped(self.set(1))),
            (Set, 9..11) => {
                format!("{field} <- union {field} {}", shipped(self.other_than(field, |it| it.set(1))))
            }
            (Set, _) => {
                let change = self.pick(&["add", "remove"]);
                format!("for each in {} do {field} <- {change} each {field} done", shipped(self.set(0)))
            }
            (Pairs, 0..3) => format!(
                "(let key = {item} in {field} <- filter {field} (fun p -> let (e, _) = p in e <> key))"
            ),
            (Pairs, 3) => format!("{field} <- diff {field} {}", shipped(field.to_owned())),
            (Pairs, _) => format!("{field} <- add ({item}, {}) {field}", self.item()),
            (Table, 0..2) if self.draft.items.is_finite() => format!("{field} <- {}", self.table()),
            (Table, 2..7) => format!("{field} <- M.set {field} {} {}", shipped(self.key()), self.rng.bool()),
            (Table, _) => format!("{field} <- M.set {field} {} {}", self.key(), shipped(self.test(0))),
            (Entries, 0..4) => format!("{field} <- F.remove {} {field}", shipped(self.valid_item())),
            (Entries, _) => format!("{field} <- F.add {item} (mod {amount} 2) {field}"),
            (Slots, 0..3) => format!("{field} <- F.remove {} {field}", self.rng.bool()),
            (Slots, _) => format!("{field} <- F.add {} {item} {field}", !self.one_in(3)),
            (Next | Edges, _) => self.graph_update(kind, field, &item, &shipped),
            (Array, _) => format!("{field}[rank {item}] <- {}", shipped(self.test(0))),
            (GrowOnlySet, _) | (CausalRemoveWinsSet, 0..6) => format!("{kind:?}.insert {item} {field}"),
            (RemoveWinsSet, 0..6) => format!("RemoveWinsSet.add_element {item} {field}"),
            (RemoveWinsSet, _) => format!("RemoveWinsSet.remove_element {item} {field}"),
            (AddWinsSet, 0) => format!("AddWinsSet.clear {field}"),
            (AddWinsSet, 1..7) => format!("AddWinsSet.add {item} {field}"),
            (AddWinsSet | CausalRemoveWinsSet, _) => format!("{kind:?}.remove {item} {field}"),
            (GCounter, _) | (PnCounter | BoundedCounter, 0..6) => {
                format!("{kind:?}.increment {amount} {field}")
            }
            (PnCounter, _) => format!("PnCounter.decrement {amount} {field}"),
            (BoundedCounter, _) => format!("(let _ = BoundedCounter.decrement {amount} {field} in ())"),
            (MaxRegister | MinRegister, _) => format!("{kind:?}.set {} {field}", shipped(self.number(0))),
            (MvRegister | LwwRegister, _) => format!("{kind:?}.set {item} {field}"),
            (EnableWinsFlag | DisableWinsFlag, 0..6) => format!("{kind:?}.enable {field}"),
            (EnableWinsFlag | DisableWinsFlag, _) => format!("{kind:?}.disable {field}"),
            (MapOfCounters, 0..4) => format!("CrdtMap.remove {item} {field}"),
            (MapOfCounters, _) => edit(&item, &format!("Counter.increment {amount}")),
            (MapOfSets, 0..3) => format!("CrdtMap.remove true {field}"),
            (MapOfSets, 3..6) => edit("true", &format!("AddWinsSet.remove {item}")),
            (MapOfSets, _) => edit(self.pick(&["true", "true", "false"]), &format!("AddWinsSet.add {item}")),
        }
    }
}
