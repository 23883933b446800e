//! The operations: their guards and bodies, and the ways to call them.

use itertools::Itertools;

use super::code::{Code, Level, Mode};
use super::expressions::negated;
use super::names::OperationNames;
use super::statements::Tail;
use super::{Writer, comments, lints};
use crate::ir::{Op, Operation, Shipping, Term, Ty};

/// An operation with its names.
pub(super) type Named<'a> = (&'a Operation, &'a OperationNames);

impl<'a> Writer<'a> {
    pub(super) fn operations(&self) -> impl Iterator<Item = Named<'a>> + use<'a> {
        self.model.operations.iter().zip(&self.names.operations)
    }

    pub(super) fn call_enum(&mut self) -> String {
        let mut variants = Vec::new();
        for (operation, names) in self.operations() {
            let mut fields = operation.params.iter().zip(&names.params).map(|(param, name)| {
                let in_spec = &self.ir[*param].name;
                let renamed =
                    if in_spec == name { String::new() } else { format!("#[serde(rename = {in_spec:?})] ") };
                format!("{renamed}{name}: {}", self.ty(&self.ir[*param].ty))
            });
            let fields = fields.join(", ");
            self.allow_if(operation.params.len() > 5, lints::MANY_ARGUMENTS);
            let about = self.documentation(operation.span, Some(format!("The spec's `{}`.", operation.name)));
            variants.push(format!(
                "{about}#[serde(rename = {:?})]\n{} {{ {fields} }},",
                operation.name, names.variant
            ));
        }
        format!(
            "/// An operation with its arguments, for code that treats all alike. [`Calls`] has a method for each.\n\
             #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]\n#[serde(deny_unknown_fields)]\n\
             pub enum Call {{\n{}\n}}",
            variants.join("\n")
        )
    }

    pub(super) fn refusal_enum(&self) -> String {
        let (mut variants, mut messages) = (String::new(), String::new());
        for (operation, names) in self.operations() {
            for (guard, name) in operation.guards.iter().zip(&names.refusals) {
                let message = format!("`{}` requires: {}", operation.name, guard.text);
                variants += &format!("{}{name},\n", comments::documentation(&message));
                messages += &format!("Refusal::{name} => f.write_str({message:?}),\n");
            }
        }
        format!(
            "/// Why a call was refused. It has changed nothing.\n#[derive(Clone, Debug, PartialEq, Eq)]\n\
             pub enum Refusal {{\n{variants}\
             /// The guards hold, but this replica cannot make the change: its share of a counter is full, say.\n\
             Failed(Error),\n}}\n\n\
             impl fmt::Display for Refusal {{\nfn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {{\n\
             match self {{\n{messages}Refusal::Failed(error) => fmt::Display::fmt(error, f),\n}}\n}}\n}}\n\n\
             impl std::error::Error for Refusal {{}}\n\n\
             impl From<Error> for Refusal {{\nfn from(error: Error) -> Self {{\nRefusal::Failed(error)\n}}\n}}"
        )
    }

    /// The trait with a method for each operation, and `issue`.
    pub(super) fn calls_trait(&mut self) -> String {
        let (mut signatures, mut methods, mut arms) = (Vec::new(), Vec::new(), Vec::new());
        for named @ (operation, names) in self.operations() {
            self.allow_if(super::types::weight(&operation.body.ty) > 2, lints::LARGE_TYPES);
            let perform = format!("update(self, {})", self.perform_call(named));
            let (result, body) = match self.ty(&operation.body.ty) {
                _ if operation.body.ty.is_unit() => {
                    ("Change<State>".to_owned(), perform + ".map(|((), change)| change)")
                }
                ty => (format!("({ty}, Change<State>)"), perform),
            };
            let signature = format!(
                "fn {}(&mut self, {}) -> Result<{result}, Refusal>",
                names.method,
                self.typed_parameters(named)
            );
            signatures.push(format!("{}{signature};", self.method_documentation(named)));
            methods.push(format!("{signature} {{\n{body}\n}}"));
            let call =
                format!("Calls::{}(replica, {})", names.method, self.arguments_from_call(named).join(", "));
            let change = if operation.body.ty.is_unit() { call } else { call + ".map(|(_, change)| change)" };
            arms.push(format!("{} => {change},", call_pattern(named)));
        }
        format!(
            "/// The operations, as methods of a replica. Each checks its guards, and gives the change to send to the\n\
             /// other replicas, after its result if it has one.\n///\n/// # Pitfalls\n\
             /// They take no tokens. Two calls that [`conflicts`] names must not be concurrent.\n\
             pub trait Calls {{\n{}\n}}\n\nimpl Calls for Replica<State> {{\n{}\n}}\n\n\
             /// Makes any call, as its method of [`Calls`] does.\n///\n/// # Errors\n/// The first guard that fails.\n\
             pub fn issue(replica: &mut Replica<State>, call: &Call) -> Result<Change<State>, Refusal> {{\n\
             match call {{\n{}\n}}\n}}",
            signatures.join("\n\n"),
            methods.join("\n\n"),
            arms.join("\n")
        )
    }

    pub(super) fn method_documentation(&self, (operation, names): Named) -> String {
        let mut text = self.documentation(operation.span, Some(format!("The spec's `{}`.", operation.name)));
        let tokens =
            self.tokens.file().declarations().iter().filter(|token| token.operation == operation.name);
        let mut tokens = tokens.map(|token| match &token.arguments[..] {
            [] => format!("`{}`", token.token),
            arguments => format!("`{}` for its `{}`", token.token, arguments.join("` and `")),
        });
        match tokens.join("; ") {
            tokens if tokens.is_empty() => {}
            tokens => text += &format!("///\n{}", comments::documentation(&format!("Its tokens: {tokens}."))),
        }
        if !operation.guards.is_empty() {
            text += "///\n/// # Errors\n/// The first of these guards that fails:\n";
        }
        for (guard, name) in operation.guards.iter().zip(&names.refusals) {
            text += &format!("/// - [`Refusal::{name}`] for {}\n", comments::escaped(&guard.text));
        }
        text
    }

    pub(super) fn typed_parameters(&mut self, (operation, names): Named) -> String {
        let params = operation.params.iter().zip(&names.params);
        params.map(|(param, name)| format!("{name}: {}", self.parameter_type(&self.ir[*param].ty))).join(", ")
    }

    /// The function that checks the guards and makes the change, with the typed parameters given.
    pub(super) fn perform_call(&self, (_, names): Named) -> String {
        if names.params.is_empty() {
            names.perform.clone()
        } else {
            format!("|state| {}(state, {})", names.perform, names.params.join(", "))
        }
    }

    /// The typed arguments, from the fields of a borrowed `Call`.
    pub(super) fn arguments_from_call(&self, (operation, names): Named) -> Vec<String> {
        let is_copy = operation.params.iter().map(|param| self.ir.is_copy(&self.ir[*param].ty));
        names
            .params
            .iter()
            .zip(is_copy)
            .map(|(name, is_copy)| if is_copy { format!("*{name}") } else { name.clone() })
            .collect()
    }

    /// Declares an operation's parameters, of which the terms may use only some.
    fn declare(
        &mut self,
        (operation, names): Named,
        is_used: impl Fn(crate::ir::Var) -> bool,
    ) -> Vec<String> {
        self.start_function();
        let mut declarations = Vec::new();
        for (param, name) in operation.params.iter().zip(&names.params) {
            self.scope.take(name);
            declarations.push(
                self.parameter(*param, if is_used(*param) { name.clone() } else { format!("_{name}") }),
            );
        }
        declarations
    }

    /// Returns this unless a condition holds.
    pub(super) fn unless(&mut self, condition: &Term, returned: &str) -> String {
        if condition.op == Op::Bool(true) {
            return String::new();
        }
        let fails = match &condition.op {
            Op::Any(_) | Op::Equal | Op::Is(_) => self.negation(condition),
            _ => self.owned(&negated(condition)),
        };
        if fails.level > Level::Braced {
            return format!("if {} {{\nreturn {returned};\n}}\n", fails.text);
        }
        let name = self.scope.lower("fails");
        self.scope.release(&name);
        format!("let {name} = {};\nif {name} {{\nreturn {returned};\n}}\n", fails.text)
    }

    /// The function that checks an operation's guards and makes its change.
    pub(super) fn perform(&mut self, named @ (operation, names): Named) -> String {
        let ships_calls = self.model.shipping == Shipping::Calls;
        let mut terms: Vec<_> = operation.guards.iter().map(|guard| &guard.condition).collect();
        terms.extend((!ships_calls).then_some(&operation.body));
        let params =
            self.declare(named, |param| ships_calls || terms.iter().any(|term| term.mentions(&[param])));
        self.variables.push((operation.state, "state".to_owned(), Mode::Unique));
        let asks_origin = terms.iter().any(|term| self.ir.effects(term).asks_origin);
        let mut body =
            if asks_origin { format!("let origin = &mut {};\n", self.new_origin()) } else { String::new() };
        for (guard, name) in operation.guards.iter().zip(&names.refusals) {
            body += &self.unless(&guard.condition, &format!("Err(Refusal::{name})"));
        }
        for (param, name) in operation.params.iter().zip(&names.params) {
            if ships_calls && self.ir.has_own_type(&self.ir[*param].ty) {
                body += &format!("check_depth({name})?;\n");
            }
        }
        body += &if ships_calls { self.shipment(named) } else { self.statements(&operation.body, Tail::Ok) };
        let is_state_used =
            ships_calls || asks_origin || terms.iter().any(|term| term.mentions(&[operation.state]));
        format!(
            "fn {}({}state: &mut {}, {}) -> Result<{}, Refusal> {{\n{body}\n}}",
            names.perform,
            if is_state_used { "" } else { "_" },
            if ships_calls { "Edit<'_, State>" } else { "StateEdit<'_>" },
            params.join(", "),
            self.ty(&operation.body.ty),
        )
    }

    /// The origin of the change that `state` edits. In a derived struct, the editor of any CRDT knows it.
    fn new_origin(&self) -> String {
        let (mut editor, mut ty) = ("state".to_owned(), &self.model.state);
        while let (Ty::Named(id), Some([first, ..])) =
            (ty, self.ir.members(ty).filter(|_| self.ir.is_crdt(ty)))
        {
            editor += &format!(".{}()", self.names.members[*id][0]);
            ty = &first.ty;
        }
        format!("Origin::issuing({editor}.change_id(), {editor}.now())")
    }

    /// Adds a call to the change. A body that has a result or origin values runs on a copy first, to find them.
    fn shipment(&mut self, (operation, names): Named) -> String {
        let fields = operation.params.iter().zip(&names.params).map(|(param, name)| {
            match self.owned(&self.ir.var(*param)).text {
                value if value == *name => value,
                value => format!("{name}: {value}"),
            }
        });
        let call = format!("Call::{} {{ {} }}", names.variant, fields.collect::<Vec<_>>().join(", "));
        let (asks_origin, has_result) =
            (self.ir.effects(&operation.body).asks_origin, !operation.body.ty.is_unit());
        let copy = if self.ir[operation.state].is_mutated { "State::clone(state)" } else { "state" };
        let mut arguments =
            names.params.iter().map(String::as_str).chain(asks_origin.then_some("&mut origin"));
        let trial = format!("{copy}.{}({})", names.apply, arguments.join(", "));
        let result = self.scope.lower("result");
        let (trial, end) = match (has_result, asks_origin) {
            (true, _) => (format!("let {result} = {trial};\n"), format!("Ok({result})")),
            (false, true) => (format!("{trial};\n"), "Ok(())".to_owned()),
            (false, false) => (String::new(), "Ok(())".to_owned()),
        };
        if asks_origin {
            format!(
                "let mut origin = {};\n{trial}state.apply(origin.ship({call})?)?;\n{end}",
                self.new_origin()
            )
        } else {
            format!("{trial}state.apply(Shipped::new({call}))?;\n{end}")
        }
    }

    /// The method that runs an operation's body on every replica.
    pub(super) fn apply_method(&mut self, named @ (operation, names): Named) -> String {
        let mut params = self.declare(named, |param| operation.body.mentions(&[param]));
        params.insert(0, self.receiver_parameter(operation.state));
        self.definition(&names.apply, params, self.ir.effects(&operation.body), "", &operation.body)
    }

    /// `Operations`, and how its calls are stored.
    pub(super) fn operations_impl(&mut self) -> String {
        let (mut arms, mut stored, mut has_origin) = (String::new(), String::new(), false);
        for named @ (operation, names) in self.operations() {
            let mut arguments = self.arguments_from_call(named);
            if self.ir.effects(&operation.body).asks_origin {
                arguments.push("&mut origin".to_owned());
                has_origin = true;
            }
            let dropped = if operation.body.ty.is_unit() { "" } else { "_ = " };
            arms += &format!(
                "{} => {dropped}self.{}({}),\n",
                call_pattern(named),
                names.apply,
                arguments.join(", ")
            );
            stored +=
                &format!("    {} {:?} {{ {} }},\n", names.variant, operation.name, names.params.join(", "));
        }
        // A type of the user's may not survive postcard, and a collection may have more items than a reader takes.
        let is_doubtful =
            |ty: &Ty| matches!(ty, Ty::Own(_) | Ty::Set(_) | Ty::Map(..) | Ty::Fmap(..) | Ty::Seq(_));
        let mut params = self.model.operations.iter().flat_map(|operation| &operation.params);
        let survive = match params.any(|param| self.ir.contains(&self.ir[*param].ty, &is_doubtful)) {
            true => "",
            false => "const OPS_SURVIVE: bool = true;\n\n",
        };
        format!(
            "impl Operations for State {{\ntype Op = Shipped<Call>;\n\n{survive}\
             /// The guards are not checked again: the verifier has proved that no concurrent call breaks them.\n\
             fn apply(&mut self, shipped: &Shipped<Call>, change: ChangeId) -> Result<(), Error> {{\n\
             let {}origin = Origin::receiving(change, shipped);\nmatch shipped.call() {{\n{arms}}}\norigin.finish()\n}}\n}}\n\n\
             store_calls! {{ Call {{\n{stored}}} }}",
            if has_origin { "mut " } else { "" }
        )
    }

    pub(super) fn conflicts(&mut self) -> String {
        let mut arms = Vec::new();
        for ((one, first), (other, second)) in self
            .operations()
            .enumerate()
            .collect_vec()
            .into_iter()
            .cartesian_product(self.operations().enumerate().collect_vec())
        {
            let mut reasons: Vec<_> =
                self.tokens.between(one, other).into_iter().map(|reason| reason.arguments).unique().collect();
            if reasons.iter().any(Vec::is_empty) {
                reasons = vec![Vec::new()];
            }
            let equal = |(left, right): &(usize, usize)| {
                let sides = [("first", first, left), ("second", second, right)]
                    .map(|(side, (_, names), at)| format!("{side}_{}", names.params[*at]));
                let [one, other] = [(first, left), (second, right)]
                    .map(|((operation, _), at)| &self.ir[operation.params[*at]].ty);
                let [left, right] =
                    sides.map(|side| if one == other { side } else { format!("Int::from(*{side})") });
                Code::new(format!("{left} == {right}"), Level::Comparison, Mode::Owned)
            };
            let all = |pairs: &Vec<_>| {
                pairs.iter().map(equal).reduce(|all, next| all.binary("&&", &next, Level::And))
            };
            let each = reasons.iter().map(|pairs| all(pairs).unwrap_or(Code::atom("true")));
            let Some(test) = each.reduce(|any, next| any.binary("||", &next, Level::Or)) else { continue };
            self.allow_if(test.text == "true", lints::MATCH_AS_TEST);
            self.allow_if(test.level == Level::Or, lints::LOGIC);
            let pattern = |side: &str, (_, names): Named, used: Vec<usize>| {
                let bound = names.params.iter().enumerate().filter(|(at, _)| used.contains(at));
                let rest = (used.iter().unique().count() < names.params.len()).then(|| "..".to_owned());
                format!(
                    "Call::{} {{ {} }}",
                    names.variant,
                    bound.map(|(_, name)| format!("{name}: {side}_{name}")).chain(rest).join(", ")
                )
            };
            let (lefts, rights) = reasons.iter().flatten().copied().unzip();
            arms.push(format!(
                "({}, {}) => {},",
                pattern("first", first, lefts),
                pattern("second", second, rights),
                test.text
            ));
        }
        arms.extend((arms.len() < self.model.operations.len().pow(2)).then(|| "_ => false,".to_owned()));
        let (unused, body) = match &arms[..] {
            [only] if only.starts_with('_') => ("_", "false".to_owned()),
            arms => ("", format!("match (first, second) {{\n{}\n}}", arms.join("\n"))),
        };
        format!(
            "/// Whether the tokens keep two calls apart: one must then have been applied where the other is issued.\n\
             pub fn conflicts({unused}first: &Call, {unused}second: &Call) -> bool {{\n{body}\n}}"
        )
    }
}

pub(super) fn call_pattern((_, names): Named) -> String {
    format!("Call::{} {{ {} }}", names.variant, names.params.join(", "))
}
