//! Terms about collections as Rust expressions. A set that is only gone through is never built.

use itertools::Itertools;

use super::code::{Code, Level, Mode};
use super::{Writer, lints};
use crate::ir::{Mutation, Op, Reading, Term, Ty, Var};

impl Writer<'_> {
    pub(super) fn collection(&mut self, term: &Term) -> Code {
        let args = &term.args[..];
        Code::atom(match &term.op {
            Op::Mem => {
                if let Op::Read(Reading::Ordered(set @ ("entries" | "items" | "shown" | "values"))) =
                    args[0].op
                {
                    let (crdt, element) = (&args[0].args[0], self.borrowed(&args[1]));
                    return self.method(crdt, &format!("spec_{set}_has"), &[self.places_of(crdt), element]);
                }
                let method = if args[0].op == Op::Domain { "contains_key" } else { "contains" };
                format!("{}.{method}({})", self.holder(&args[0]), self.borrowed(&args[1]))
            }
            Op::Add | Op::Put | Op::Remove => {
                let (collection, method) =
                    (self.owned(&args[0]).receiver(), if term.op == Op::Remove { "without" } else { "with" });
                format!("{collection}.{method}({})", self.update_arguments(term, None))
            }
            Op::Union | Op::Inter | Op::Diff => {
                let method = match term.op {
                    Op::Union => "union",
                    Op::Inter => "intersection",
                    _ => "difference",
                };
                format!("{}.{method}({})", self.receiver(&args[0]), self.borrowed(&args[1]))
            }
            Op::Concat => {
                format!("{}.followed_by({})", self.owned(&args[0]).receiver(), self.known(&args[1]))
            }
            Op::Items => {
                format!("Seq::from_iter([{}])", args.iter().map(|item| self.owned(item).text).join(", "))
            }
            Op::Filter(_) | Op::Interval | Op::Domain | Op::Elements | Op::Range(_) => {
                format!("{}.collect::<Set<_>>()", self.owned_items(term))
            }
            Op::Image(var) => {
                format!("{}.collect::<Set<_>>()", self.consume(&args[0], "map", *var, &args[1]).text)
            }
            Op::Gather(var) => {
                format!(
                    "{}.fold(Set::new(), |all, more| all.union(&more))",
                    self.consume(&args[0], "map", *var, &args[1]).text
                )
            }
            Op::Sum(var) => format!("{}.sum::<Int>()", self.consume(&args[0], "map", *var, &args[1]).text),
            Op::Make(var) if matches!(term.ty, Ty::Seq(_)) => {
                format!("{}.collect::<Seq<_>>()", self.consume(&args[0], "map", *var, &args[1]).text)
            }
            Op::Make(var) => {
                let entry = Term::new(Op::Struct, [self.ir.var(*var), args[1].clone()], Ty::unit());
                format!("{}.collect::<FiniteMap<_, _>>()", self.consume(&args[0], "map", *var, &entry).text)
            }
            Op::Any(_) if args[1].op == Op::Bool(true) => return self.emptiness(&args[0], false),
            Op::Leads(node) => {
                let successors = |this: &mut Self| match (&args[2].op, &args[2].args[..]) {
                    (Op::Items, [next]) => format!("[{}]", this.owned(next).text),
                    (Op::Image(var), [source, next]) => {
                        format!("{}.collect::<Vec<_>>()", this.consume(source, "map", *var, next).text)
                    }
                    _ => format!("{}.collect::<Vec<_>>()", this.owned_items(&args[2])),
                };
                // Both ends must have the same type, so a string is not lent as a `&str`.
                let [from, to] = [0, 1].map(|end| match args[end].ty {
                    Ty::Str => self.owned(&args[end]).borrowed().text,
                    _ => self.borrowed(&args[end]),
                });
                let (name, successors) = self.with_variable(*node, Mode::Shared, &args[2], successors);
                format!("leads({from}, {to}, |{name}| {successors})")
            }
            Op::Any(var) => return self.consume(&args[0], "any", *var, &args[1]),
            Op::First(var) => return self.first(&args[0], *var, &args[1]),
            Op::Size if args[0].ty == Ty::Str => {
                format!("Int::from({}.chars().count())", self.receiver(&args[0]))
            }
            Op::Size if is_lazy(&args[0]) => format!("Int::from({}.count())", self.items(&args[0]).0),
            Op::Size => format!("Int::from({}.len())", self.holder(&args[0])),
            Op::Min | Op::Max => {
                let end = match term.op {
                    Op::Max if is_lazy(&args[0]) => Some("max()"),
                    Op::Max => Some("next_back()"),
                    _ => term.ty.as_tagged().map(|_| "min_by_key(|tagged| tagged.0)"),
                };
                let (found, mode) = match end {
                    Some(end) => {
                        let (items, mode) = self.items(&args[0]);
                        (format!("{items}.{end}"), mode)
                    }
                    None => self.first_item(&args[0]),
                };
                let owning = if mode == Mode::Shared {
                    format!(".{}()", self.cloned(&term.ty))
                } else {
                    String::new()
                };
                return self.or_fallback(format!("{found}{owning}"), &args[1]);
            }
            Op::Get => {
                let found = format!("{}.get({})", self.receiver(&args[0]), self.borrowed(&args[1]));
                let option = format!("{found}.{}()", self.cloned(&term.ty));
                match args.get(2) {
                    Some(fallback) => return self.or_fallback(option, fallback),
                    None if self.ir.is_crdt(&term.ty) => format!("{option}.unwrap_or_default()"),
                    None => return Code::new(found, Level::Atom, Mode::Shared),
                }
            }
            Op::Usual => return Code { mode: Mode::Shared, ..self.method(&args[0], "usual", &[]) },
            Op::Fresh => {
                self.traits.insert("Fresh");
                return self.method(&args[0], "fresh", &[]);
            }
            Op::Around(radius) => return self.method(&args[0], "around", &[radius.to_string()]),
            op => {
                format!("compile_error!({:?})", format!("the generator left a term that cannot run: {op:?}"))
            }
        })
    }

    /// The arguments of the method that makes an `Add`, a `Put` or a `Remove`. Those that are borrowed
    /// must not lie in the variable that the method writes.
    pub(super) fn update_arguments(&mut self, update: &Term, written: Option<Var>) -> String {
        let is_borrowed = update.op == Op::Remove || matches!(update.ty, Ty::Seq(_));
        let key = match &update.args[1] {
            key if !is_borrowed => self.known(key),
            key if key.mentions(written.as_slice()) => self.owned(key).borrowed().text,
            key => self.borrowed(key),
        };
        [key].into_iter().chain(update.args.get(2).map(|value| self.known(value))).join(", ")
    }

    /// What has a set's elements or keys, and Rust's usual methods for them.
    fn holder(&mut self, set: &Term) -> String {
        match (&set.op, set.args.first()) {
            (Op::Domain, Some(map)) if matches!(map.ty, Ty::Map(..)) => {
                format!("{}.exceptions()", self.receiver(map))
            }
            (Op::Domain | Op::Elements, Some(holder)) => self.receiver(holder),
            _ => self.receiver(set),
        }
    }

    /// The condition that a collection is empty, or that it is not.
    pub(super) fn emptiness(&mut self, collection: &Term, is_empty: bool) -> Code {
        let test = match &collection.op {
            Op::Filter(var) => self.consume(&collection.args[0], "any", *var, &collection.args[1]),
            _ if is_lazy(collection) => {
                let method = if is_empty { "is_none" } else { "is_some" };
                return Code::atom(format!("{}.next().{method}()", self.items(collection).0));
            }
            _ => Code::atom(format!("{}.is_empty()", self.holder(collection))),
        };
        if is_empty == matches!(collection.op, Op::Filter(_)) {
            test.prefixed("!", Mode::Owned)
        } else {
            test
        }
    }

    /// An iterator over a set or a sequence, and what its items are.
    pub(super) fn items(&mut self, source: &Term) -> (String, Mode) {
        let args = &source.args[..];
        match &source.op {
            Op::Interval => {
                (format!("Int::range({}, {})", self.borrowed(&args[0]), self.borrowed(&args[1])), Mode::Place)
            }
            Op::Items => (
                format!("[{}].iter()", args.iter().map(|item| self.owned(item).text).join(", ")),
                Mode::Shared,
            ),
            Op::Domain => (format!("{}.keys()", self.holder(source)), Mode::Shared),
            Op::Filter(var) => {
                let (items, mode) = self.items(&args[0]);
                (format!("{items}.filter({})", self.test(*var, mode, &args[1])), mode)
            }
            Op::Range(var) => {
                let keys = if args[0].op == Op::Domain { ".map(|(key, _)| key)" } else { "" };
                let mut items = format!(
                    "{}.range({}..){keys}",
                    self.holder(&args[0]),
                    self.owned(&args[1]).at(Level::Or)
                );
                if args[2].op != Op::Bool(true) {
                    items += &format!(".take_while({})", self.test(*var, Mode::Shared, &args[2]));
                }
                (items, Mode::Shared)
            }
            _ => (format!("{}.iter()", self.holder(source)), Mode::Shared),
        }
    }

    /// An option of the first item.
    fn first_item(&mut self, source: &Term) -> (String, Mode) {
        if let Op::Filter(var) = source.op {
            return self.found_item(&source.args[0], var, &source.args[1]);
        }
        let (items, mode) = self.items(source);
        (format!("{items}.next()"), mode)
    }

    /// An option of the first item that meets a condition.
    fn found_item(&mut self, source: &Term, var: Var, condition: &Term) -> (String, Mode) {
        let (items, mode) = self.items(source);
        (format!("{items}.find({})", self.test(var, mode, condition)), mode)
    }

    fn owned_items(&mut self, source: &Term) -> String {
        match self.items(source) {
            (items, Mode::Shared) => format!("{items}.{}()", self.cloned(&source.ty.element())),
            (items, _) => items,
        }
    }

    /// A method of the iterator over a source, with a closure that takes each item.
    pub(super) fn consume(&mut self, source: &Term, method: &str, var: Var, body: &Term) -> Code {
        self.allow_if(
            matches!(body.op, Op::Call(_) | Op::Supplied(_) | Op::Construct(_) | Op::Widen),
            lints::CLOSURE,
        );
        self.allow_if(method == "find_map", lints::CHOICE);
        let (items, mode) = self.items(source);
        let (name, body) = self.with_variable(var, mode, body, |this| this.owned(body).text);
        Code::atom(format!("{items}.{method}(|{name}| {body})"))
    }

    /// The closure for a method such as `filter`, which lends it each item.
    fn test(&mut self, var: Var, mode: Mode, condition: &Term) -> String {
        self.allow_if(matches!(condition.op, Op::Call(_) | Op::Supplied(_)), lints::CLOSURE);
        let (name, condition) =
            self.with_variable(var, Mode::Shared, condition, |this| this.owned(condition).text);
        format!("|{}{name}| {condition}", if mode == Mode::Shared && name != "_" { "&" } else { "" })
    }

    fn first(&mut self, source: &Term, var: Var, option: &Term) -> Code {
        let is_itself = |found: &Term| *found == Term::some(self.ir.var(var));
        let condition = match &option.args[..] {
            _ if is_itself(option) => None,
            [condition, found, none] if option.op == Op::If && is_itself(found) && none.is_none() => {
                Some(condition)
            }
            _ => return self.consume(source, "find_map", var, option),
        };
        let (found, mode) = match condition {
            Some(condition) => self.found_item(source, var, condition),
            None => self.first_item(source),
        };
        let owning = if mode == Mode::Shared {
            format!(".{}()", self.cloned(&self.ir[var].ty))
        } else {
            String::new()
        };
        Code::atom(format!("{found}{owning}"))
    }

    pub(super) fn mutation(&mut self, mutation: Mutation, args: &[Term]) -> Code {
        let places = self.places_of(&args[0]);
        if !places.is_empty() {
            let arguments =
                [places].into_iter().chain(args[1..].iter().map(|arg| self.known(arg))).join(", ");
            return Code::atom(self.edited(&args[0], format!(".spec_{}({arguments})?", mutation.method)));
        }
        self.traits.extend(mutation.may_fail.then_some(if mutation.method == "add" {
            "Counting"
        } else {
            "Escrow"
        }));
        let argument = |this: &mut Self, arg| {
            if mutation.borrows_arguments { this.borrowed(arg) } else { this.known(arg) }
        };
        let call =
            format!(".{}({})", mutation.method, args[1..].iter().map(|arg| argument(self, arg)).join(", "));
        Code::atom(self.edited(&args[0], call) + if mutation.may_fail { "?" } else { "" })
    }

    /// The constant that names the places of a text, a list or a tree; empty for any other type.
    pub(super) fn places_of(&self, crdt: &Term) -> String {
        let Ty::Library(id) = crdt.ty else { return String::new() };
        self.names.places.get(&id).cloned().unwrap_or_default()
    }

    /// A call of a method on the editor of a place.
    fn edited(&mut self, place: &Term, call: String) -> String {
        match (&place.op, &place.args[..]) {
            (Op::Field(index), [whole @ Term { ty: Ty::Named(id), .. }]) => {
                self.edited(whole, format!(".{}(){call}", self.names.members[*id][*index]))
            }
            (Op::Get, [map, key]) => {
                let name = self.scope.lower("entry");
                self.scope.release(&name);
                let call = format!(".update({}, |{name}| {name}{call})", self.known(key));
                self.edited(map, call)
            }
            _ => self.receiver(place) + &call,
        }
    }
}

/// Whether a set is an iterator in Rust, and no collection.
fn is_lazy(set: &Term) -> bool {
    matches!(set.op, Op::Filter(_) | Op::Interval | Op::Range(_))
}
