//! Specs whose first field is a graph, of which they ask what reaches what.

use fastrand::Rng;

use crate::Items;
use crate::fields::Kind;
use crate::formula::{Formula, Quantifier};
use crate::generator::Generator;

/// The items and the fields. Four nodes allow too many states for anything but a map alone.
pub(crate) fn plan(rng: &mut Rng) -> (Items, Vec<Kind>) {
    match rng.u8(..8) {
        0 | 1 => (Items::Nodes, vec![Kind::Next]),
        2 | 3 => (Items::NumberedNodes, vec![Kind::Next]),
        4 => (Items::NumberedNodes, vec![Kind::Next, Kind::Set]),
        5 => (Items::NumberedNodes, vec![Kind::Next, Kind::One]),
        _ => (Items::NumberedNodes, vec![Kind::Edges]),
    }
}

impl Generator {
    pub(crate) fn is_about_a_graph(&self) -> bool {
        matches!(self.draft.fields.first(), Some(Kind::Next | Kind::Edges))
    }

    fn has_two_arguments(&self) -> bool {
        self.scope.valid.iter().any(|variable| variable == "x1")
    }

    fn leads(&self, graph: &str, from: &str, to: &str) -> String {
        let predicate = if self.draft.fields[0] == Kind::Next { "reaches" } else { "path" };
        format!("({predicate} {graph} {from} {to})")
    }

    /// Often, a clause which says that the graph has no cycle. Random clauses would seldom say that.
    pub(crate) fn shape_of_graph(&mut self) -> Option<Formula> {
        if !self.is_about_a_graph() || self.one_in(3) {
            return None;
        }
        Some(self.binding(|it, node| {
            let body = if it.draft.fields[0] == Kind::Next {
                Formula::Atom(it.leads("f0", node, it.draft.items.constant(0)))
            } else {
                !Formula::Atom(it.leads("f0", node, node))
            };
            it.over_items(Quantifier::Forall, node, body)
        }))
    }

    /// Often, the guard under which an edge from the first argument to the second makes no cycle.
    pub(crate) fn guard_against_cycles(&mut self) -> Option<String> {
        if !self.is_about_a_graph() || !self.has_two_arguments() || self.one_in(3) {
            return None;
        }
        let guard = (!Formula::Atom(self.leads("s.f0", "x1", "x0"))).and(Formula::Atom("(x0 <> x1)".into()));
        Some(format!("  requires {{ {}{} }}\n", self.pick(&["", "[@origin] "]), self.embed(guard)))
    }

    pub(crate) fn graph_atom(&mut self, kind: Kind, field: &str, from: &str) -> String {
        let to = self.other_than(from, Generator::item);
        let (a, b) = (self.item(), self.item());
        match (kind, self.rng.u8(..10)) {
            (Kind::Next, 0) => format!("(M.get {field} {from} = {to})"),
            (Kind::Next, 1) => self.leads(field, &format!("(M.get {field} {from})"), &a),
            (Kind::Next, 2) => self.leads(&format!("(M.set {field} {a} {b})"), from, &to),
            (_, 0) => format!("(mem ({from}, {to}) {field})"),
            (_, 1) => self.leads(field, from, from),
            (_, 2) => {
                let change = self.pick(&["add", "remove"]);
                self.leads(&format!("({change} ({a}, {b}) {field})"), from, &to)
            }
            (_, 3..6) => self.leads(field, &to, from),
            _ => self.leads(field, from, &to),
        }
    }

    pub(crate) fn graph_update(
        &mut self,
        kind: Kind,
        field: &str,
        node: &str,
        shipped: &impl Fn(String) -> String,
    ) -> String {
        let is_from_arguments = self.has_two_arguments() && !self.one_in(3);
        let (from, to) = if is_from_arguments {
            ("x0", "x1".into())
        } else {
            (node, self.other_than(node, Generator::item))
        };
        match (kind, self.rng.u8(..10)) {
            (Kind::Next, 0) => {
                format!("{field} <- M.set {field} {from} {}", shipped(format!("(M.get {field} {to})")))
            }
            (Kind::Next, 1) => {
                format!("{field} <- M.set {field} {from} (M.get {field} (M.get {field} {from}))")
            }
            (Kind::Next, 2) => format!(
                "(let before = {field} in let gone = {from} in {field} <- (fun e -> if is_item e && M.get before e = gone then {to} else M.get before e))"
            ),
            (Kind::Next, _) => format!("{field} <- M.set {field} {from} {to}"),
            (_, 0) => format!("{field} <- filter {field} (fun p -> let (e, _) = p in e <> {to})"),
            (_, 1) => format!("{field} <- Fset.map (fun p -> let (e, d) = p in (d, e)) {field}"),
            (_, 2..4) => format!("{field} <- remove ({from}, {to}) {field}"),
            (_, 4) => format!("{field} <- add ({from}, {to}) (remove ({to}, {from}) {field})"),
            _ => format!("{field} <- add ({from}, {to}) {field}"),
        }
    }
}
