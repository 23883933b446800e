//! The body of each analysis function, as the paper writes them: over arbitrary calls and states.

use super::names::FlatNames;
use super::operations::{Carried, Defined};
use crate::core::Builtin;
use crate::print::{Item, Names, unused_name};
use crate::{Between, Exclusion, Scene};

/// The names of what is defined about the state.
pub(super) struct State {
    pub(super) ty: String,
    pub(super) invariant: String,
    pub(super) same: String,
    pub(super) lacks_tag: Option<String>,
    /// None if the spec has no one way to start.
    pub(super) is_initial: Option<String>,
}

/// One call of an operation, by the names of what it carries.
pub(super) struct Call<'d> {
    of: &'d Defined,
    values: Vec<String>,
    /// The state in which it is issued, if that says anything of it.
    origin: Option<String>,
}

impl Call<'_> {
    fn says(&self, predicate: &Option<String>, last: &str) -> Option<String> {
        predicate.as_ref().map(|name| self.applied(name, last))
    }

    fn applied(&self, name: &str, last: &str) -> String {
        self.values.iter().fold(name.to_owned(), |text, value| format!("{text} {value}")) + " " + last
    }

    fn drawn(&self, primitive: Builtin) -> impl Iterator<Item = &String> {
        self.of
            .carried
            .iter()
            .zip(&self.values)
            .filter(move |(each, _)| each.primitive == Some(primitive))
            .map(|(_, name)| name)
    }
}

/// The body of one analysis function.
pub(super) struct Script<'s, 'p> {
    pub(super) names: &'s mut FlatNames<'p>,
    pub(super) state: &'s State,
    /// The facts between replicas that it assumes.
    pub(super) facts: &'s [Between],
    bound: Vec<String>,
    pub(super) text: String,
}

impl<'s, 'p> Script<'s, 'p> {
    pub(super) fn new(names: &'s mut FlatNames<'p>, state: &'s State, facts: &'s [Between]) -> Self {
        Script { names, state, facts, bound: Vec::new(), text: String::new() }
    }

    fn unused(&self, wanted: &str) -> String {
        unused_name(wanted, |name| self.names.is_taken(name) || self.bound.iter().any(|each| each == name))
    }

    pub(super) fn bind(&mut self, wanted: &str, value: &str) -> String {
        let name = self.unused(wanted);
        self.text += &format!("    let ghost {name} = {value} in\n");
        self.bound.push(name.clone());
        name
    }

    pub(super) fn assume(&mut self, formulas: impl IntoIterator<Item = String>) {
        self.text.extend(formulas.into_iter().map(|formula| format!("    assume {{ {formula} }};\n")));
    }

    pub(super) fn assert(&mut self, claim: &str, formula: Option<String>) {
        self.text.extend(formula.map(|formula| format!("    assert {{ [@expl:{claim}] {formula} }};\n")));
    }

    pub(super) fn holds(&self, state: &str) -> Option<String> {
        Some(format!("{} {state}", self.state.invariant))
    }

    pub(super) fn same(&self, left: &str, right: &str) -> String {
        format!("{} {left} {right}", self.state.same)
    }

    fn any_state(&mut self, name: &str) -> String {
        self.bind(name, &format!("any {}", self.state.ty))
    }

    pub(super) fn valid_state(&mut self, name: &str) -> String {
        let state = self.any_state(name);
        self.assume(self.holds(&state));
        state
    }

    fn arbitrary<'d>(&mut self, of: &'d Defined, suffix: &str) -> Call<'d> {
        let value = |each: &Carried| {
            self.bind(
                &format!("{}{suffix}", if each.name == "_" { "x" } else { &each.name }),
                &format!("any {}", each.ty),
            )
        };
        Call { of, values: of.carried.iter().map(value).collect(), origin: None }
    }

    /// Assumes that a call's plain `requires` hold in a state, and that its tags are new there.
    fn allow(&mut self, call: &Call, state: &str) {
        self.assume(call.says(&call.of.requires, state));
        self.assume_unseen(call, state);
    }

    pub(super) fn assume_unseen(&mut self, call: &Call, state: &str) {
        let unseen =
            self.state.lacks_tag.iter().flat_map(|lacks| {
                call.drawn(Builtin::FreshTag).map(move |tag| format!("{lacks} {tag} {state}"))
            });
        self.assume(unseen);
    }

    /// A valid state in which a call is issued.
    fn origin(&mut self, call: &Call, suffix: &str) -> String {
        let origin = self.valid_state(&format!("origin{suffix}"));
        self.allow(call, &origin);
        self.assume(call.says(&call.of.issued, &origin));
        origin
    }

    /// A call that was issued somewhere, and that a state allows.
    pub(super) fn arriving<'d>(&mut self, of: &'d Defined, suffix: &str, state: &str) -> Call<'d> {
        let mut call = self.arbitrary(of, suffix);
        call.origin = of.issued.as_ref().map(|_| self.origin(&call, suffix));
        self.allow(&call, state);
        call
    }

    pub(super) fn apply(&mut self, call: &Call, state: &str, name: &str) -> String {
        let effect = call.applied(&call.of.effect, state);
        if !call.of.chooses {
            return self.bind(name, &effect);
        }
        let after = self.any_state(name);
        self.assume([format!("{effect} {after}")]);
        after
    }

    fn has_result(&mut self, call: &Call, state: &str) {
        let outcome = self.unused("outcome");
        let some = format!("exists {outcome}. {} {outcome}", call.applied(&call.of.effect, state));
        self.assert("it has a result", call.of.chooses.then_some(some));
    }

    /// Adds a call that a state is ready for to a scene, and gives its issuer.
    pub(super) fn enter(&mut self, scene: &mut Scene<String>, call: &Call, state: &str) -> String {
        let drawn = call.drawn(Builtin::SelfReplica).next().cloned();
        let issuer = drawn.unwrap_or_else(|| self.any_replica("issuer"));
        let receiver = [state.to_owned()];
        scene.call(&issuer, call.origin.as_ref().unwrap_or(&receiver[0]), &receiver);
        issuer
    }

    pub(super) fn any_replica(&mut self, name: &str) -> String {
        let ty = self.names.name(Item::StandardType("Origin", "replica"));
        self.bind(name, &format!("any {ty}"))
    }

    pub(super) fn assume_facts(&mut self, scene: &Scene<String>) {
        for (form, args) in scene.instances(self.facts) {
            let form = self.names.name(Item::Function(form));
            self.assume([format!("{form} {}", args.join(" "))]);
        }
    }

    /// Assumes the facts between a state and the origins of some concurrent calls that it is ready for.
    pub(super) fn assume_facts_around(&mut self, state: &str, calls: &[&Call]) {
        if self.facts.is_empty() {
            return;
        }
        let mut scene = Scene::default();
        scene.state(&state.to_owned());
        let issuers: Vec<_> = calls.iter().map(|call| self.enter(&mut scene, call, state)).collect();
        self.assume(issuers.windows(2).map(|pair| pair.join(" <> ")));
        self.assume_facts(&scene);
    }

    pub(super) fn safety(&mut self, of: &Defined) {
        let mut call = self.arbitrary(of, "");
        let origin = self.origin(&call, "");
        self.assume_facts_around(&origin, &[]);
        self.assert("its checks and ensures hold at its origin", call.says(&of.checks_at_origin, &origin));
        self.has_result(&call, &origin);
        let after = self.apply(&call, &origin, "after");
        self.assert("it keeps the invariant at its origin", self.holds(&after));
        if of.chooses || of.checks_elsewhere.is_some() {
            let state = self.valid_state("elsewhere");
            self.allow(&call, &state);
            call.origin = Some(origin);
            self.assume_facts_around(&state, &[&call]);
            self.assert("its checks hold on other replicas", call.says(&of.checks_elsewhere, &state));
            self.has_result(&call, &state);
            if of.chooses {
                let [once, again] = ["once", "again"].map(|name| self.apply(&call, &state, name));
                self.assert("it has only one result", Some(self.same(&once, &again)));
            }
        }
    }

    fn assume_not_drawn(&mut self, call: &Call, tag: &str) {
        self.assume(call.drawn(Builtin::FreshTag).map(|drawn| format!("{drawn} <> {tag}")));
    }

    /// That an operation does not store the fresh tag of a call that it has not seen.
    pub(super) fn freshness(&mut self, of: &Defined, lacks_tag: &str) {
        let (tag, state) = (self.bind("fresh", "any tag"), self.valid_state("state"));
        let call = self.arriving(of, "", &state);
        self.assume_not_drawn(&call, &tag);
        self.assume(call.origin.iter().chain([&state]).map(|state| format!("{lacks_tag} {tag} {state}")));
        let after = self.apply(&call, &state, "after");
        self.assert("it stores no tag from outside", Some(format!("{lacks_tag} {tag} {after}")));
    }

    /// That an operation treats alike two states that count as the same.
    pub(super) fn congruence(&mut self, of: &Defined) {
        let [state, other] = [self.valid_state("state"), self.any_state("other")];
        self.assume([self.same(&state, &other)]);
        if let (Some(issued), Some(guards)) = (&of.issued, &of.origin_requires) {
            let call = self.arbitrary(of, "");
            let premises = call.says(&of.requires, &state).into_iter().chain([call.applied(issued, &state)]);
            let formula =
                premises.rfold(call.applied(guards, &other), |rest, premise| format!("{premise} -> {rest}"));
            self.assert("its requires at the origin respect the equality", Some(formula));
        }
        let call = self.arriving(of, "", &state);
        self.assert("its requires respect the equality", call.says(&of.requires, &other));
        let [left, right] = [&state, &other].map(|before| self.apply(&call, before, "after"));
        self.assert("its effect respects the equality", Some(self.same(&left, &right)));
    }

    /// Two concurrent calls that a state admits, each with the state after it alone.
    fn admitted<'d>(&mut self, pair: [&'d Defined; 2], exclusions: &[Exclusion]) -> [(Call<'d>, String); 2] {
        let state = self.valid_state("state");
        let calls = [(pair[0], "1"), (pair[1], "2")].map(|(of, suffix)| {
            let call = self.arriving(of, suffix, &state);
            let after = self.apply(&call, &state, &format!("after{suffix}"));
            self.assume(self.holds(&after));
            (call, after)
        });
        let [(first, _), (second, _)] = &calls;
        let issuers = first.drawn(Builtin::SelfReplica).zip(second.drawn(Builtin::SelfReplica));
        self.assume(issuers.map(|(this, that)| format!("{this} <> {that}")));
        for (this, that) in [(first, second), (second, first)] {
            that.origin.iter().for_each(|origin| self.assume_unseen(this, origin));
        }
        first.drawn(Builtin::FreshTag).for_each(|tag| self.assume_not_drawn(second, tag));
        self.assume_facts_around(&state, &[first, second]);
        let differ =
            |(left, right): &(usize, usize)| format!("{} <> {}", first.values[*left], second.values[*right]);
        self.assume(
            exclusions
                .iter()
                .map(|exclusion| exclusion.arguments.iter().map(differ).collect::<Vec<_>>().join(" \\/ ")),
        );
        calls
    }

    pub(super) fn commutativity(&mut self, pair: [&Defined; 2], exclusions: &[Exclusion]) -> String {
        let [(first, after_first), (second, after_second)] = self.admitted(pair, exclusions);
        format!(
            "({}, {})",
            self.apply(&second, &after_first, "after12"),
            self.apply(&first, &after_second, "after21")
        )
    }

    pub(super) fn stability(&mut self, pair: [&Defined; 2], exclusions: &[Exclusion]) {
        let [(first, after_first), (second, after_second)] = self.admitted(pair, exclusions);
        let orders = [(&second, after_first, "after12"), (&first, after_second, "after21")];
        // With itself an operation is symmetric, and so are its tokens.
        let orders = &orders[..if std::ptr::eq(pair[0], pair[1]) { 1 } else { 2 }];
        for (call, state, _) in orders {
            self.assert(
                &format!("the requires of {} still hold", call.of.name),
                call.says(&call.of.requires, state),
            );
        }
        for (call, state, name) in orders {
            let end = self.apply(call, state, name);
            self.assert(&format!("{} still keeps the invariant", call.of.name), self.holds(&end));
        }
    }

    pub(super) fn equivalence(&mut self) {
        let first = self.valid_state("first");
        self.assert("it is reflexive", Some(self.same(&first, &first)));
        let [second, third] = ["second", "third"].map(|name| self.any_state(name));
        self.assume([self.same(&first, &second)]);
        self.assert("the invariant respects it", self.holds(&second));
        self.assert("it is symmetric", Some(self.same(&second, &first)));
        self.assume([self.same(&second, &third)]);
        self.assert("it is transitive", Some(self.same(&first, &third)));
    }
}
