//! The last module: definitions about the state, and every goal.

use super::operations::Defined;
use super::script::{Script, State};
use super::{Definition, Export};
use crate::core::{Expr, ExprKind, Quantifier, Type};
use crate::print::{Names, unused_name};
use crate::source::Fallible;
use crate::symbolic::{Executor, both, either};
use crate::{Exclusion, Span, Tokens};

impl<'a> Export<'a> {
    /// The body of the last module.
    pub(super) fn analysis(&mut self, tokens: &Tokens) -> Fallible<String> {
        let mut text = String::new();
        let state = self.state(&mut text)?;
        let operations =
            self.application.operations().iter().map(|operation| self.operation(operation, &mut text));
        let operations = operations.collect::<Fallible<Vec<_>>>()?;
        text += &self.facts(&state, &operations);
        for (index, first) in operations.iter().enumerate() {
            text += &self.ghost(&state, &format!("{}_safety", first.name), |script| script.safety(first));
            if let Some(lacks_tag) = &state.lacks_tag {
                text += &self.ghost(&state, &format!("{}_freshness", first.name), |script| {
                    script.freshness(first, lacks_tag)
                });
            }
            if self.application.state_eq().is_some() {
                text += &self.ghost(&state, &format!("{}_respects_equality", first.name), |script| {
                    script.congruence(first)
                });
            }
            for (other, second) in operations.iter().enumerate().skip(index) {
                text += &self.pair(&state, [first, second], &tokens.between(index, other));
            }
        }
        Ok(text)
    }

    fn pair(&mut self, state: &State, pair: [&Defined; 2], exclusions: &[Exclusion]) -> String {
        let [first, second] = pair.map(|each| &each.name);
        if exclusions.iter().any(|exclusion| exclusion.arguments.is_empty()) {
            return format!("\n  (* The tokens never let {first} and {second} be concurrent. *)\n");
        }
        let name = self.names.claim(&format!("{first}_{second}_commutativity"));
        let mut script = Script::new(&mut self.names, state, self.facts);
        let ends = script.commutativity(pair, exclusions);
        let [left, right] =
            ["left", "right"].map(|name| unused_name(name, |name| script.names.is_taken(name)));
        let ensures = format!("let ({left}, {right}) = result in {}", script.same(&left, &right));
        let (ty, steps) = (&state.ty, script.text);
        format!(
            "\n  let ghost {name} () : ({ty}, {ty})\n    ensures {{ {ensures} }}\n  =\n{steps}    {ends}\n"
        ) + &self
            .ghost(state, &format!("{first}_{second}_stability"), |script| script.stability(pair, exclusions))
    }

    pub(super) fn ghost(
        &mut self,
        state: &State,
        name: &str,
        write: impl for<'s> FnOnce(&mut Script<'s, 'a>),
    ) -> String {
        let name = self.names.claim(name);
        let mut script = Script::new(&mut self.names, state, self.facts);
        write(&mut script);
        format!("\n  let ghost {name} () : unit =\n{}    ()\n", script.text)
    }

    /// Adds to a text the definitions about the state, and the goals about it alone.
    fn state(&mut self, text: &mut String) -> Fallible<State> {
        let (ty, span, mut executor) = (self.application.state_type(), Span::default(), self.executor());
        let [(first, state), (second, other)] =
            ["state", "other"].map(|name| executor.fresh(name, ty.clone(), span));
        let (fresh, tag) = executor.fresh("fresh", Type::Tag, span);
        let (valid, lacks) = (executor.valid(&state)?, self.lacks_tag(&mut executor, &state, &tag)?);
        let same = match self.application.state_eq() {
            Some((function, type_args)) => {
                Expr::call(function, type_args.to_vec(), vec![state, other], Type::Bool, span)
            }
            None => executor.traversal().same(&state, &other),
        };
        let (same, locals) = (executor.for_export(same)?, executor.locals);
        let mut define = |export: &mut Self, name: &str, params: &[_], body| {
            let name = export.names.claim(name);
            *text += &export.define(&locals, Definition { head: format!("predicate {name}"), params, body });
            name
        };
        let has_tags = !matches!(lacks.kind, ExprKind::Bool(true));
        let mut state = State {
            ty: self.type_text(ty),
            invariant: define(self, "valid_state", &[first], valid),
            same: define(self, "state_equality", &[first, second], same),
            lacks_tag: has_tags.then(|| define(self, "state_lacks_tag", &[fresh, first], lacks)),
            is_initial: None,
        };
        *text += &self.initial_state(&mut state)?;
        if self.application.state_eq().is_some() {
            *text += &self.ghost(&state, "equality_is_an_equivalence", |script| script.equivalence());
        }
        Ok(state)
    }

    /// That a tag is in none of the places of a state from which fresh ones are absent.
    fn lacks_tag(&self, executor: &mut Executor, state: &Expr, tag: &Expr) -> Fallible<Expr> {
        let span = state.span;
        let constants = self.freshness.constants.iter().map(|constant| {
            Expr::call(*constant, Vec::new(), Vec::new(), Type::Tag, span).equals(tag.clone())
        });
        let is_constant = Expr::disjunction(constants.collect(), span);
        let lacks = self.freshness.within(&state.ty).map(|place| {
            let absent = executor.traversal().lacks(state, Some(&place.path), tag);
            if place.holds_constants { either(is_constant.clone(), absent) } else { absent }
        });
        let formula = Expr::conjunction(lacks.collect(), span);
        executor.for_export(formula)
    }

    /// The goal that the `by` clause is valid, holds no fresh tag, and leaves no choice.
    fn initial_state(&mut self, state: &mut State) -> Fallible<String> {
        let [start] = self.application.starts() else { return Ok(String::new()) };
        let mut executor = self.executor();
        let value = executor.run(start.function, &start.type_args, false)?.result;
        let (value, span) = (executor.close(value), self.program[start.function].span);
        let unknowns: Vec<_> =
            executor.shipped.iter().map(|each| each.local).chain(executor.chosen.iter().copied()).collect();
        let known = executor.facts.iter().map(|fact| executor.close(fact.formula.clone())).collect();
        let (local, initial) = executor.fresh("state", value.ty.clone(), span);
        let body = both(Expr::conjunction(known, span), initial.equals(value))
            .quantified(Quantifier::Exists, &unknowns);
        let (name, goal) = (self.names.claim("is_initial"), self.names.claim("initial_state"));
        let definition = self.define(
            &executor.locals,
            Definition { head: format!("predicate {name}"), params: &[local], body },
        );
        let mut claims = vec![format!("{} x_0", state.invariant)];
        claims.extend(state.lacks_tag.iter().map(|lacks| format!("(forall x_1. {lacks} x_1 x_0)")));
        if !unknowns.is_empty() {
            claims.push(format!("(forall x_1. {name} x_1 -> {} x_0 x_1)", state.same));
        }
        state.is_initial = Some(name.clone());
        Ok(format!("{definition}\n  goal {goal} : forall x_0. {name} x_0 -> {}\n", claims.join(" /\\ ")))
    }
}
