//! Random items, formulas, numbers and sets over what is in scope.

use itertools::Itertools;

use crate::Items;
use crate::draft::words;
use crate::fields::Kind::{self, *};
use crate::formula::{Connective, Formula, Quantifier};
use crate::generator::Generator;

/// The text that says that a field holds an item, if its kind holds any.
fn holds(kind: Kind, field: &str, item: &str) -> Option<String> {
    Some(match kind {
        One => format!("({field} = {item})"),
        Choice => format!("({field} = Some {item})"),
        Set => format!("(mem {item} {field})"),
        Pairs => format!("(mem ({item}, {item}) {field})"),
        Table => format!("(M.get {field} {item})"),
        Entries => format!("(F.mem {item} {field})"),
        Slots => format!("(F.mapsto true {item} {field})"),
        GrowOnlySet | CausalRemoveWinsSet => format!("({kind:?}.contains {item} {field})"),
        RemoveWinsSet => format!("(RemoveWinsSet.in_set {item} {field})"),
        AddWinsSet => format!("(AddWinsSet.mem {item} {field})"),
        MvRegister => format!("(MvRegister.holds {item} {field})"),
        LwwRegister => format!("(LwwRegister.get {field} = {item})"),
        MapOfCounters => format!("(CrdtMap.contains_key {item} {field})"),
        MapOfSets => format!("(AddWinsSet.mem {item} (CrdtMap.get true {field}))"),
        _ => return None,
    })
}

/// A set of items that a field holds.
fn elements(kind: Kind, field: &str) -> Option<String> {
    Some(match kind {
        One => format!("(singleton {field})"),
        Choice => format!("(match {field} with None -> Fset.empty | Some e -> singleton e end)"),
        Set => field.to_owned(),
        Pairs => format!("(Fset.map (fun p -> let (e, _) = p in e) {field})"),
        Entries => format!("(F.domain {field})"),
        GrowOnlySet => format!("{field}.GrowOnlySet.elements"),
        RemoveWinsSet | AddWinsSet => format!("({kind:?}.elements {field})"),
        MvRegister => format!("(MvRegister.values {field})"),
        _ => return None,
    })
}

impl Generator {
    /// What one of the fields in scope gives, of those that give anything.
    fn of_a_field<T>(&mut self, read: impl Fn(Kind, &str) -> Option<T>) -> Option<T> {
        let name = |index| format!("{}f{index}", self.scope.prefix);
        let read = self.scope.fields.iter().filter_map(|index| read(self.draft.fields[*index], &name(index)));
        self.rng.choice(read.collect_vec())
    }

    pub(crate) fn field(&mut self) -> Option<(Kind, String)> {
        self.of_a_field(|kind, field| Some((kind, field.to_owned())))
    }

    pub(crate) fn valid_item(&mut self) -> String {
        let constants = if self.draft.items.is_finite() { 4 } else { 16 };
        if self.scope.valid.is_empty() || (!self.is_for_why3 && self.one_in(constants)) {
            return self.draft.items.constant(self.rng.usize(..self.draft.items.count())).to_owned();
        }
        // The innermost variable is the likeliest.
        let count = self.scope.valid.len();
        self.scope.valid[self.rng.usize(..=count).min(count - 1)].clone()
    }

    /// An item that may be invalid.
    pub(crate) fn item(&mut self) -> String {
        if !self.scope.doubtful.is_empty() && self.rng.bool() {
            return self.pick(&self.scope.doubtful.clone());
        }
        if self.draft.items.has_invariant() && !self.is_for_why3 && self.one_in(10) {
            return self.built_item();
        }
        self.valid_item()
    }

    pub(crate) fn built_item(&mut self) -> String {
        let rank = match self.rng.u8(..3) {
            0 => format!("(rank {} + 1)", self.valid_item()),
            1 => format!("(1 - rank {})", self.valid_item()),
            _ => self.number(0),
        };
        self.draft.items.built(&rank)
    }

    /// An item at which to read or write a total map. A body must check that it is valid. In a formula it
    /// is, since a read at any other key is unspecified.
    pub(crate) fn key(&mut self) -> String {
        if self.scope.is_logic || !self.draft.items.has_invariant() {
            return self.valid_item();
        }
        format!("(⟨¦valid_key ⟩{})", self.item())
    }

    /// A test of whether some field holds a valid item.
    pub(crate) fn membership(&mut self, item: &str) -> Option<String> {
        let atom = self.of_a_field(|kind, field| holds(kind, field, item))?;
        self.scope.atoms.push(atom.clone());
        Some(atom)
    }

    pub(crate) fn formula(&mut self, depth: u8) -> Formula {
        use Connective::*;
        self.in_logic(|it| match it.rng.u8(..if depth == 0 { 5 } else { 14 }) {
            // Without a variable, there are few tags to speak of.
            _ if it.scope.valid.is_empty() && !it.draft.items.is_finite() => it.quantified(depth.max(1)),
            0 => !Formula::Atom(it.atom()),
            1..6 => Formula::Atom(it.atom()),
            6..9 => it
                .formula(depth - 1)
                .join(it.pick(&[And, Or, Or, Implies, Implies, Iff]), it.formula(depth - 1)),
            9 if it.rng.bool() => {
                Formula::If(it.formula(depth - 1).into(), it.formula(0).into(), it.formula(0).into())
            }
            9 => !it.formula(depth),
            10 if it.rng.bool() => it.formula(depth).named(),
            _ => it.quantified(depth),
        })
    }

    pub(crate) fn quantified(&mut self, depth: u8) -> Formula {
        self.binding(|it, variable| {
            let quantifier = it.pick(&[Quantifier::Forall, Quantifier::Exists]);
            let depth = depth - u8::from(!it.one_in(3));
            let is_restricted = !it.one_in(if it.draft.items.is_finite() { 2 } else { 5 });
            let premise = is_restricted.then(|| it.membership(variable)).flatten();
            let mut body = it.formula(depth);
            if let Some(premise) = premise {
                body = quantifier.restrict(Formula::Atom(premise), body);
            }
            it.over_items(quantifier, variable, body)
        })
    }

    /// Over the valid items. Only integers need a premise for that.
    pub(crate) fn over_items(&self, quantifier: Quantifier, variable: &str, mut body: Formula) -> Formula {
        if self.draft.items.is_integer() {
            body = quantifier.restrict(Formula::Atom(format!("(is_item {variable})")), body);
        }
        quantifier.bind(variable, body)
    }

    /// A condition that a program may hold. A quantifier can stand there only in a named formula.
    pub(crate) fn test(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 5 } else { 9 }) {
            0 => format!("(not {})", self.atom()),
            1..6 => self.atom(),
            6 => format!("({} {} {})", self.test(0), self.pick(&["&&", "||"]), self.test(0)),
            _ => {
                let formula = self.quantified(1).named();
                self.embed(formula)
            }
        }
    }

    /// Tries a few times for a text that passes a test. That keeps most specs from being trivial.
    pub(crate) fn preferring(
        &mut self,
        is_good: impl Fn(&Generator, &str) -> bool,
        make: impl Fn(&mut Generator) -> String,
    ) -> String {
        let mut text = make(self);
        for _ in 0..8 {
            if is_good(self, &text) {
                break;
            }
            text = make(self);
        }
        text
    }

    /// If it can be, it is new to this clause or operation, and reads the innermost variable or else a field.
    fn atom(&mut self) -> String {
        let is_telling = |it: &Generator, atom: &str| {
            let innermost = it.scope.valid.last().filter(|variable| variable.starts_with('q'));
            let is_variable = |word: &str| word.len() == 2 && word.starts_with(['f', 'x', 'k']);
            !it.scope.atoms.iter().any(|earlier| earlier == atom)
                && words(atom)
                    .any(|word| innermost.map_or_else(|| is_variable(word), |variable| word == variable))
        };
        let atom = self.preferring(is_telling, Generator::any_atom);
        self.scope.atoms.push(atom.clone());
        atom
    }

    pub(crate) fn other_than(&mut self, text: &str, make: impl Fn(&mut Generator) -> String) -> String {
        self.preferring(|_, other| other != text, make)
    }

    fn any_atom(&mut self) -> String {
        let ranks = if self.draft.items.has_invariant() { 2 } else { 8 };
        let Some((kind, field)) = self.field().filter(|_| !self.one_in(ranks)) else {
            return self.comparison_of_items();
        };
        let item = match kind {
            Table => self.key(),
            Entries | Array => self.valid_item(),
            _ => self.item(),
        };
        match (kind, self.rng.u8(..8)) {
            (Flag, _) => field,
            (Next | Edges, _) => self.graph_atom(kind, &field, &item),
            (Array, _) => format!("({field}[rank {item}])"),
            (EnableWinsFlag | DisableWinsFlag, _) => format!("({kind:?}.is_enabled {field})"),
            (Set, 0) => {
                let set = self.set(1);
                format!("(subset {set} {})", self.other_than(&set, |it| it.set(0)))
            }
            (Set, 1) => format!("(is_empty {})", self.set(1)),
            (Choice, 0..3) => format!("(match {field} with None -> true | Some e -> e <> {item} end)"),
            (Pairs, 0..7) => format!("(mem ({item}, {}) {field})", self.item()),
            (Table, 0) if !self.is_for_why3 && self.draft.items.is_finite() => {
                format!("({field} = {})", self.table())
            }
            (Set | Pairs | Entries | MapOfCounters, 7) if self.draft.items.is_finite() => self.comparison(),
            _ => holds(kind, &field, &item).unwrap_or_else(|| self.comparison()),
        }
    }

    fn comparison(&mut self) -> String {
        let number = self.number(1);
        format!(
            "({number} {} {})",
            self.pick(&["<", "<=", ">=", "="]),
            self.other_than(&number, |it| it.number(0))
        )
    }

    fn comparison_of_items(&mut self) -> String {
        let (items, item) = (self.draft.items, self.item());
        let other = self.other_than(&item, Generator::item);
        match (items, self.rng.u8(..4)) {
            (_, 0) if item != other => format!("({item} {} {other})", self.pick(&["=", "<>"])),
            (Items::Tags, 1) if item != other => format!("(tag_lt {item} {other})"),
            (Items::Replicas, 1) if item != other => format!("(replica_lt {item} {other})"),
            (Items::Tags | Items::Replicas, _) => format!("(mem {item} {})", self.set(1)),
            _ => {
                let (rank, order) = (format!("(rank {item})"), self.pick(&["<", "<=", ">", ">=", "=", "<>"]));
                format!("({rank} {order} {})", self.other_than(&rank, |it| it.number(0)))
            }
        }
    }

    pub(crate) fn number(&mut self, depth: u8) -> String {
        let item = self.valid_item();
        let read = self.of_a_field(|kind, field| match kind {
            Count => Some(field.to_owned()),
            PnCounter | GCounter | BoundedCounter => Some(format!("({kind:?}.value {field})")),
            MaxRegister | MinRegister => Some(format!("({kind:?}.get_or 0 {field})")),
            MapOfCounters => Some(format!("(Counter.value (CrdtMap.get {item} {field}))")),
            Entries => Some(format!("(Sum.sum (F.domain {field}) (fun e -> F.find e {field}))")),
            Pairs => Some(format!("(cardinal {field})")),
            _ => None,
        });
        let is_finite = self.draft.items.is_finite();
        match (read, self.rng.u8(..8 + 2 * depth)) {
            (_, 8) => format!("({} + {})", self.number(0), self.number(0)),
            (_, 9) if !self.is_for_why3 && self.one_in(4) => {
                let test = self.in_logic(|it| it.test(0));
                let test = self.embed(Formula::Atom(test).named());
                format!("⟨(one_or_absurd {test})¦(if {test} then 1 else open_number)⟩")
            }
            (_, 9) => format!("(if {} then 1 else 0)", self.test(1)),
            (Some(number), 0..5) => number,
            (None, 0) if is_finite => format!("(cardinal {})", self.set(depth)),
            (_, 1 | 5) if is_finite && !self.scope.valid.is_empty() => format!("(rank {item})"),
            _ => self.rng.u8(..3).to_string(),
        }
    }

    pub(crate) fn set(&mut self, depth: u8) -> String {
        match (self.of_a_field(elements), self.rng.u8(..5 + 3 * depth)) {
            (_, 5) => format!("(remove {} {})", self.item(), self.set(0)),
            (_, 6) => format!("({} {} {})", self.pick(&["inter", "union", "diff"]), self.set(0), self.set(0)),
            (_, 7) => {
                let (set, variable) = (self.set(0), self.new_variable());
                self.scope.doubtful.push(variable.clone());
                let test = self.in_logic(|it| it.test(1));
                self.scope.doubtful.pop();
                format!("(filter {set} (fun ({variable} : item) -> {test}))")
            }
            (None, _) => format!("(singleton {})", self.item()),
            (_, 0) if self.draft.items.is_finite() => format!("(singleton {})", self.item()),
            (Some(set), _) => set,
        }
    }

    /// A total map from items. Where the spec is spelt out, it is false at every invalid key.
    pub(crate) fn table(&mut self) -> String {
        self.binding(|it, variable| {
            let validity = it.draft.items.unless_implied(&format!("is_item {variable} && "));
            let test =
                if it.draft.items.is_finite() { it.test(0) } else { format!("mem {variable} {}", it.set(0)) };
            format!("(fun ({variable} : item) -> {validity}{test})")
        })
    }
}
