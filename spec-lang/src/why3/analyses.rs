//! The last module: definitions about the state, and every goal.

use super::operations::Defined;
use super::script::{Script, State};
use super::{Definition, Export};
use crate::core::{Expr, ExprKind, Type};
use crate::print::{Names, unused_name};
use crate::source::Fallible;
use crate::symbolic::{Traversal, either, negation};
use crate::{Exclusion, Span, Tokens};

impl Export<'_> {
    /// The body of the last module.
    pub(super) fn analysis(&mut self, tokens: &Tokens) -> Fallible<String> {
        let mut text = String::new();
        let state = self.state(&mut text)?;
        let operations =
            self.application.operations().iter().map(|operation| self.operation(operation, &mut text));
        let operations = operations.collect::<Fallible<Vec<_>>>()?;
        for (index, first) in operations.iter().enumerate() {
            text += &self.ghost(&state, &format!("{}_safety", first.name), |script| script.safety(first));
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
        let mut script = Script::new(&self.names, state);
        let ends = script.commutativity(pair, exclusions);
        let [left, right] = ["left", "right"].map(|name| unused_name(name, |name| self.names.is_taken(name)));
        let ensures = format!("let ({left}, {right}) = result in {}", script.same(&left, &right));
        let (ty, steps) = (&state.ty, script.text);
        format!(
            "\n  let ghost {name} () : ({ty}, {ty})\n    ensures {{ {ensures} }}\n  =\n{steps}    {ends}\n"
        ) + &self
            .ghost(state, &format!("{first}_{second}_stability"), |script| script.stability(pair, exclusions))
    }

    fn ghost(&mut self, state: &State, name: &str, write: impl FnOnce(&mut Script)) -> String {
        let name = self.names.claim(name);
        let mut script = Script::new(&self.names, state);
        write(&mut script);
        format!("\n  let ghost {name} () : unit =\n{}    ()\n", script.text)
    }

    /// Adds to a text the definitions about the state, and the goals about it alone.
    fn state(&mut self, text: &mut String) -> Fallible<State> {
        let (program, ty) = (self.program, self.application.state_type());
        let (mut locals, span) = (Vec::new(), Span::default());
        let mut traversal = Traversal { program, locals: &mut locals };
        let [(first, state), (second, other)] =
            ["state", "other"].map(|name| traversal.variable(name, ty, span));
        let (fresh, tag) = traversal.variable("fresh", &Type::Tag, span);
        let (valid, lacks) = (traversal.valid(&state), traversal.lacks(&state, &tag));
        let same = match self.application.state_eq() {
            Some((function, type_args)) => {
                Expr::call(function, type_args.to_vec(), vec![state, other], Type::Bool, span)
            }
            None => traversal.same(&state, &other),
        };
        let mut define = |export: &mut Self, name: &str, params: &[_], body| {
            let name = export.names.claim(name);
            *text += &export.define(&locals, Definition { head: format!("predicate {name}"), params, body });
            name
        };
        let has_tags = !matches!(lacks.kind, ExprKind::Bool(true));
        let state = State {
            ty: self.type_text(ty),
            invariant: define(self, "valid_state", &[first], valid),
            same: define(self, "state_equality", &[first, second], same),
            lacks_tag: has_tags.then(|| define(self, "state_lacks_tag", &[fresh, first], lacks)),
        };
        *text += &self.initial_state()?;
        if self.application.state_eq().is_some() {
            *text += &self.ghost(&state, "equality_is_an_equivalence", |script| script.equivalence());
        }
        Ok(state)
    }

    fn initial_state(&mut self) -> Fallible<String> {
        let Type::Named(id, type_args) = self.application.state_type() else { return Ok(String::new()) };
        let Some(witness) = self.program[*id].witness else { return Ok(String::new()) };
        let mut executor = self.executor();
        let value = executor.run(witness, type_args, false)?.result;
        let unknowns: Vec<_> =
            executor.shipped.iter().map(|each| each.local).chain(executor.chosen.iter().copied()).collect();
        let known = executor.facts.iter().map(|fact| executor.close(fact.formula.clone())).collect();
        let value = executor.close(value);
        let valid = Traversal { program: self.program, locals: &mut executor.locals }.valid(&value);
        let body = either(negation(Expr::conjunction(known, value.span)), valid);
        let (name, goal) = (self.names.claim("initially_valid"), self.names.claim("initial_state"));
        let definition = self.define(
            &executor.locals,
            Definition { head: format!("predicate {name}"), params: &unknowns, body },
        );
        let values: String = (0..unknowns.len()).map(|index| format!(" x_{index}")).collect();
        let binder = if values.is_empty() { String::new() } else { format!("forall{values}. ") };
        Ok(format!("{definition}\n  goal {goal} : {binder}{name}{values}\n"))
    }
}
