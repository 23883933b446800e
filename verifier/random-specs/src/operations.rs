//! Random operations.

use abelian_spec::Value;
use itertools::Itertools;

use crate::draft::words;
use crate::fields::Kind;
use crate::formula::{Connective, Formula};
use crate::generator::Generator;
use crate::{Items, Operation};

impl Generator {
    pub(crate) fn operation(&mut self, index: usize) -> Operation {
        self.enter("s.");
        let items = self.draft.items;
        // An operation on tags that has no argument mostly draws one, and a spec needs such an operation.
        let is_maker = items == Items::Tags && index == 0;
        let arity = if self.is_about_a_graph() {
            self.pick(&[1, 2, 2])
        } else if is_maker {
            self.pick(&[0, 0, 0, 1])
        } else {
            self.pick(&[0, 0, 1, 1, 1, 1, 2])
        };
        let arguments = (0..arity).map(|position| format!("x{position}")).collect_vec();
        self.scope.valid = arguments.clone();
        let parameters = arguments.iter().map(|name| format!("({name} : item) ")).join("") + "(s : state)";
        let validity = |name| items.unless_implied(&format!("  requires {{ is_item {name} }}\n"));
        let mut contract = arguments.iter().map(validity).join("");
        let is_guarded = !self.one_in(2) || (items.is_finite() && self.one_in(4));
        for _ in 0..if is_guarded && (arity > 0 || items.is_finite()) { self.pick(&[1, 1, 1, 2]) } else { 0 }
        {
            contract += &self.requires();
        }
        contract.extend(self.guard_against_cycles());
        if let Some((clauses, outcomes)) = self.contract() {
            self.draft.body += &format!("val op{index} {parameters} : unit\n{contract}{clauses}");
            return Operation { arity, outcomes };
        }
        if self.one_in(10) {
            let (after, before) = (self.formula(1), self.formula(0));
            contract += &format!("  ensures {{ {} \\/ old {} }}\n", self.embed(after), self.embed(before));
        }
        let helper = self.one_in(8).then(|| self.formula(0).or(self.formula(0)));
        let (mut body, outcomes) = self.body(is_maker);
        if let Some(precondition) = helper {
            let precondition = self.embed(precondition);
            let requires =
                if self.rng.bool() { format!(" requires {{ {precondition} }}") } else { String::new() };
            self.draft.body += &format!("let help{index} [@helper] {parameters}{requires} =\n  {body}\n");
            body = format!("help{index} {} s", arguments.join(" "));
        }
        self.draft.body += &format!("let op{index} {parameters}\n{contract}= {body}\n");
        Operation { arity, outcomes }
    }

    /// For tags it is often a guard that finds an argument in the state, or only seems to.
    fn requires(&mut self) -> String {
        use Connective::*;
        let is_about_tags = self.draft.items == Items::Tags && !self.scope.valid.is_empty();
        let argument = self.valid_item();
        let formula = match self.membership(&argument).filter(|_| is_about_tags && self.rng.bool()) {
            Some(found) if self.rng.bool() => Formula::Atom(found),
            Some(found) => {
                Formula::Atom(found).join(self.pick(&[And, And, Or, Implies, Iff]), self.formula(0))
            }
            None => self.formula(1),
        };
        let mark = if self.one_in(if is_about_tags { 4 } else { 2 }) { "" } else { "[@origin] " };
        format!("  requires {{ {mark}{} }}\n", self.embed(formula))
    }

    /// Now and then, the `writes` and `ensures` of a `val`, with its outcomes. Some allow no outcome,
    /// and some many.
    fn contract(&mut self) -> Option<(String, Vec<Value>)> {
        let (kind, field) = self.field().filter(|(kind, _)| matches!(kind, Kind::Flag | Kind::Set))?;
        let values = kind.values(self.draft.items).filter(|_| self.one_in(3))?;
        let (condition, item) = (self.formula(1), self.valid_item());
        let condition = format!("old {}", self.embed(condition));
        let ensures = match (kind, self.rng.u8(..6)) {
            (Kind::Flag, 0) => format!("({condition}) -> {field}"),
            (Kind::Flag, 3) => format!("{field} /\\ ({condition})"),
            (Kind::Flag, _) => format!("{field} <-> ({condition})"),
            (_, 0) => format!("subset {field} (old {field}) /\\ not (mem {item} {field})"),
            (_, 1) => format!(
                "if ({condition}) then {field} = remove {item} (old {field}) else {field} = old {field}"
            ),
            (_, 2) => format!("{field} = old (union {field} (singleton {item}))"),
            (_, 3) => format!(
                "(forall i. mem i {field} <-> (i = {item} \\/ mem i (old {field}))) /\\ (({condition}) -> is_empty {field})"
            ),
            _ => format!(
                "mem {item} {field} /\\ forall i. i <> {item} -> (mem i {field} <-> mem i (old {field}))"
            ),
        };
        let outcomes = values.into_iter().map(|value| Value::tuple([value, Value::unit()])).collect();
        Some((format!("  writes {{ {field} }}\n  ensures {{ {ensures} }}\n"), outcomes))
    }

    /// A body, with the outcomes of its choice if it makes one.
    fn body(&mut self, is_maker: bool) -> (String, Vec<Value>) {
        let (items, mut outcomes) = (self.draft.items, Vec::new());
        let local = if is_maker {
            Some(items.origin_value().to_owned())
        } else if !items.is_finite() {
            (self.scope.valid.is_empty() || self.one_in(4)).then(|| self.tag_or_replica())
        } else if self.one_in(10) {
            outcomes = items.values();
            Some(self.choice())
        } else {
            (items.has_invariant() && self.one_in(3)).then(|| self.built_item())
        };
        let is_doubtful = items.has_invariant() && outcomes.is_empty();
        let variables = if is_doubtful { &mut self.scope.doubtful } else { &mut self.scope.valid };
        variables.extend(local.as_ref().map(|_| "k0".to_owned()));
        let statement = |it: &mut Generator| it.statement(1, true);
        let stores_local =
            |_: &Generator, text: &str| words(text).contains("k0") && !words(text).contains("remove");
        let mut statements =
            if is_maker { self.preferring(stores_local, statement) } else { statement(self) };
        if self.one_in(3) {
            statements += &format!(";\n  {}", statement(self));
        }
        let body =
            local.map_or(statements.clone(), |local| format!("let k0 = {local} in\n  {statements};\n  k0"));
        (body, outcomes)
    }

    /// An `any` that gives a valid item, if it gives one at all.
    fn choice(&mut self) -> String {
        let condition = self.binding(|it, variable| {
            let membership = it.membership(variable).filter(|_| it.rng.bool());
            let condition = membership.map_or_else(|| it.formula(1), Formula::Atom);
            Formula::Let(variable.to_owned(), "result".into(), condition.into())
        });
        let mark = if self.one_in(4) { "" } else { "[@origin] " };
        format!("({mark}any item ensures {{ is_item result /\\ {} }})", self.embed(condition))
    }

    /// From any of the places that a spec can get one from.
    fn tag_or_replica(&mut self) -> String {
        let read = self.field().and_then(|(kind, field)| match kind {
            Kind::One => Some(field),
            Kind::Choice => Some(format!("(match {field} with Some e -> e | None -> root end)")),
            Kind::Slots => Some(format!("(F.find true {field})")),
            Kind::LwwRegister => Some(format!("(LwwRegister.get {field})")),
            _ => None,
        });
        match (self.rng.u8(..12), read) {
            (0, _) => "([@origin] any item)".into(),
            (1, _) => self.choice(),
            (2, _) => format!("([@origin] {})", self.pick(&["obtain ()", "parse 0", "root"])),
            (3..8, Some(read)) => format!("({}{read})", self.pick(&["[@origin] ", "[@origin] ", ""])),
            (3, None) => format!("([@origin] pick {})", self.set(0)),
            _ => self.draft.items.origin_value().into(),
        }
    }
}
