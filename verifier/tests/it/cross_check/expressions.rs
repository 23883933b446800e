//! Random formulas, numbers and sets over the fields of a random spec.

use itertools::Itertools;

use super::generate::{Generator, Kind};

impl Generator {
    pub(super) fn constant(&self, index: usize) -> &'static str {
        if self.integers { ["0", "1"][index] } else { ["A", "B"][index] }
    }

    pub(super) fn item(&mut self) -> String {
        let choice = self.rng.usize(..2 + 4 * self.items.len());
        if choice < 2 {
            self.constant(choice).to_owned()
        } else {
            self.items[choice % self.items.len()].clone()
        }
    }

    pub(super) fn field(&mut self, fits: impl Fn(Kind) -> bool) -> Option<(String, Kind)> {
        let fitting = self.focus.iter().filter(|index| fits(self.fields[**index])).collect_vec();
        let index = **self.rng.choice(&fitting)?;
        Some((format!("{}f{index}", self.prefix), self.fields[index]))
    }

    pub(super) fn formula(&mut self, depth: u8) -> String {
        if depth == 0 || self.rng.u8(..3) > 0 {
            return self.test(depth);
        }
        let (name, set) = (format!("q{}", self.items.len()), self.set(0));
        self.items.push(name.clone());
        let body = self.formula(depth - u8::from(self.rng.clone().u8(..4) > 0));
        self.items.pop();
        if self.rng.bool() {
            format!("(forall {name}. mem {name} {set} -> {body})")
        } else {
            format!("(exists {name}. mem {name} {set} /\\ {body})")
        }
    }

    /// A formula without quantifiers, which programs may hold too.
    pub(super) fn test(&mut self, depth: u8) -> String {
        match self.rng.u8(..if depth == 0 { 6 } else { 9 }) {
            0 => return format!("(not {})", self.test(0)),
            6 => return format!("({} && {})", self.test(depth - 1), self.test(depth - 1)),
            7 => return format!("({} || {})", self.test(depth - 1), self.test(depth - 1)),
            8 => return format!("({} <= {})", self.number(1), self.number(0)),
            _ => {}
        }
        let ((field, kind), item, other) = (self.field(|_| true).unwrap(), self.item(), self.item());
        match (kind, self.rng.u8(..3)) {
            (Kind::Flag, _) => field,
            (Kind::Count, _) | (Kind::Set | Kind::Entries | Kind::Pairs, 0) => {
                format!("({} < {})", self.number(0), self.number(0))
            }
            (Kind::Set, 1) => format!("(subset {} {})", self.set(1), self.set(0)),
            (Kind::Set, _) => format!("(mem {item} {field})"),
            (Kind::Choice, 0) => format!("(match {field} with None -> true | Some v -> v <> {item} end)"),
            (Kind::Choice, _) => format!("({field} = Some {item})"),
            (Kind::Table, _) => format!("(M.get {field} {item})"),
            (Kind::Entries, _) => format!("(F.mem {item} {field})"),
            (Kind::Array, _) => format!("({field}[rank {item}])"),
            (Kind::Pairs, _) => format!("(mem ({item}, {other}) {field})"),
        }
    }

    pub(super) fn number(&mut self, depth: u8) -> String {
        let counted =
            self.field(|kind| matches!(kind, Kind::Count | Kind::Set | Kind::Entries | Kind::Pairs));
        match (counted, self.rng.u8(..4 + depth)) {
            (_, 4) => format!("({} + {})", self.number(0), self.number(0)),
            (None, _) | (_, 0) => self.rng.u8(..3).to_string(),
            (Some((field, Kind::Count)), _) => field,
            (Some((field, Kind::Entries)), 1) => {
                format!("(Sum.sum (F.domain {field}) (fun k -> F.find k {field}))")
            }
            (Some((field, Kind::Pairs)), _) => format!("(cardinal {field})"),
            _ => format!("(cardinal {})", self.set(depth)),
        }
    }

    pub(super) fn set(&mut self, depth: u8) -> String {
        let held = self.field(|kind| matches!(kind, Kind::Set | Kind::Entries | Kind::Pairs));
        match (held, self.rng.u8(..4 + 3 * depth)) {
            (_, 4) => format!("(remove {} {})", self.item(), self.set(0)),
            (_, 5) => format!("(inter {} {})", self.set(0), self.set(0)),
            (_, 6) => format!("(union {} {})", self.set(0), self.set(0)),
            (None, _) | (_, 0) => format!("(singleton {})", self.item()),
            (Some((field, Kind::Entries)), _) => format!("(F.domain {field})"),
            (Some((field, Kind::Pairs)), _) => format!("(Fset.map (fun p -> let (a, _) = p in a) {field})"),
            (Some((field, _)), _) => field,
        }
    }
}
