//! A runnable [`Model`] as the text of a Rust module.

mod code;
mod collections;
mod comments;
mod expressions;
mod format;
mod functions;
mod lints;
mod names;
mod nats;
mod operations;
mod statements;
mod types;

use std::collections::{BTreeSet, HashSet};

use abelian_spec::{Application, Sources, Span, Tokens};
use itertools::Itertools;

use crate::THIS_FILE;
use crate::ir::{Ir, Model, Shipping, Ty, Var};
use code::Mode;
pub(crate) use format::by_rustfmt;
pub(crate) use names::is_keyword;
use names::{Names, Scope};

/// What each `use` may bring in. Only the names that the module mentions are written.
const IMPORTS: [(&str, &str); 5] = [
    (
        "use abelian_crdts::generated::support",
        "Inspector Origin Places check_depth chosen leads store_calls store_fields update",
    ),
    ("use abelian_crdts::generated", "Application Shipped"),
    (
        "use abelian_crdts",
        "AddWinsSet BoundedCounter CausalRemoveWinsSet Change ChangeId Crdt DisableWinsFlag Edit EnableWinsFlag \
         Error GCounter GrowOnlySet List LwwRegister Map MaxRegister MinRegister MvRegister Operations PnCounter \
         RemoveWinsSet Replica ReplicaId Text Tree",
    ),
    ("use serde", "Deserialize Serialize"),
    ("pub use abelian_crdts::generated", "FiniteMap Int Seq Set Tag Tagged TotalMap"),
];

struct Writer<'a> {
    model: &'a Model,
    ir: &'a Ir,
    names: &'a Names,
    sources: &'a Sources,
    tokens: &'a Tokens,
    /// The names in use in the function that is being written.
    scope: Scope,
    /// Its variables, the innermost last.
    variables: Vec<(Var, String, Mode)>,
    types_in_use: Vec<usize>,
    /// The types of the values that an `any` chooses.
    chosen: Vec<Ty>,
    /// The lints to allow.
    lints: BTreeSet<&'static str>,
    /// The traits whose methods are called.
    traits: BTreeSet<&'static str>,
}

/// The module, indented but not laid out. `command` is how to generate it again.
pub(crate) fn module(model: &Model, application: &Application, tokens: &Tokens, command: &str) -> String {
    let (names, ir, sources) = (&Names::new(model), &model.ir, &application.program().sources);
    let (Ty::Named(state), Some(members)) = (&model.state, ir.members(&model.state)) else {
        return String::new();
    };
    let (scope, variables, types_in_use, chosen) =
        (names.taken.clone(), Vec::new(), vec![*state], Vec::new());
    let (lints, traits) = Default::default();
    let mut writer =
        Writer { model, ir, names, sources, tokens, scope, variables, types_in_use, chosen, lints, traits };
    writer.allow(lints::ALWAYS);
    let mut methods = names
        .functions
        .values()
        .chain(&names.members[*state])
        .chain(names.operations.iter().map(|it| &it.method));
    writer.allow_if(methods.any(|name| lints::has_convention(name)), lints::METHOD_NAMES);
    let mut items = vec![
        writer.call_enum(),
        writer.refusal_enum(),
        writer.calls_trait(),
        writer.conflicts(),
        writer.violation(),
    ];
    let mut methods = writer.getters(*state, members);
    items.extend(writer.operations().map(|operation| writer.perform(operation)));
    if model.shipping == Shipping::Calls {
        methods.extend(writer.operations().map(|operation| writer.apply_method(operation)));
    }
    items.push(writer.functions(methods));
    if model.shipping == Shipping::Calls {
        items.extend([writer.plain_state(*state, members), writer.operations_impl()]);
    }
    items.push(writer.application_impl(application.fingerprint(tokens), command));
    items.extend(names.places.iter().filter_map(|(id, name)| {
        let (path, mark) = ir.libraries[*id].places.as_ref()?;
        Some(format!(
            "/// Gives the places in `{path}` their tags.\nconst {name}: Places = Places::new({mark:#010x});"
        ))
    }));
    let is_import =
        |name: &String| IMPORTS.iter().any(|(_, all)| all.split(' ').any(|import| import == name));
    writer.allow_if(names.of_members().any(is_import), lints::NAMES_OF_IMPORTS);
    let nats = writer.nats_module();
    let items = [writer.declarations()].into_iter().chain(items).join("\n\n");
    let about = comments::first(sources, ir.named[*state].span).unwrap_or_default();
    writer.allow_if(
        items
            .lines()
            .filter_map(|line| line.strip_prefix("///"))
            .chain(about.lines())
            .any(comments::starts_list),
        lints::LISTS_IN_COMMENTS,
    );
    let mut words = items.split(|letter: char| !letter.is_alphanumeric() && letter != '_');
    writer.allow_if(words.any(lints::is_placeholder), lints::PLACEHOLDERS);
    let header = writer.header(ir.named[*state].span, command);
    format::indented(&format!(
        "{header}\n{}\n{items}\n\n{nats}\n",
        imports(&items, &writer.traits, &names.types)
    ))
}

impl Writer<'_> {
    fn allow(&mut self, lints: &'static str) {
        self.lints.extend(lints.split(' '));
    }

    fn allow_if(&mut self, condition: bool, lints: &'static str) {
        self.lints.extend(lints.split(' ').filter(|_| condition));
    }

    fn header(&self, state: Span, command: &str) -> String {
        let about = comments::first(self.sources, state)
            .map(|text| comments::prefixed("//!", text) + "//!\n")
            .unwrap_or_default();
        let shipping = match self.model.shipping {
            Shipping::Effects => {
                "The state is made of library CRDTs, and a change carries what a call did to them."
            }
            Shipping::Calls => {
                "A change carries a call, which every replica runs. The state has no merge, so replicas\n//! catch up by changes."
            }
        };
        let lints = self.lints.iter().sorted_by_key(|lint| lint.starts_with("clippy")).join(", ");
        format!(
            "{about}//! {shipping}\n//!\n//! Generated from a verified spec. Do not edit it: change the spec, and run\n//!\n\
             //! ```sh\n//! {}\n//! ```\n\n#![allow({lints}, reason = \"the code keeps the shape of its spec\")]\n",
            command.replace(char::is_control, " ")
        )
    }

    /// The comment before a declaration, or else the given text, as lines of `///`.
    fn documentation(&self, name: Span, otherwise: Option<String>) -> String {
        let comment = comments::before(self.sources, name).filter(|text| !text.trim().is_empty());
        comment.or(otherwise.as_deref()).map(comments::documentation).unwrap_or_default()
    }

    fn application_impl(&mut self, fingerprint: u64, command: &str) -> String {
        self.start_function();
        self.scope.take("inspector");
        self.variables.push((self.model.inspected, "state".to_owned(), Mode::Shared));
        let mut fields = String::new();
        for view in &self.model.views {
            let value = self.expression(&view.value).dereferenced().borrowed().text;
            fields += &format!("inspector.see({:?}, &{:?}, {value});\n", view.path, view.reads);
        }
        let results = self.model.operations.iter().map(|operation| operation.body.ty.clone());
        let results = results.filter(|ty| !ty.is_unit() && !self.ir.is_crdt(ty));
        let choices = self.chosen.iter().cloned().chain(results).unique().collect_vec().into_iter().map(|ty| {
            format!("if let Some(value) = value.downcast_ref::<{}>() {{\ninspector.see(\"\", &[], value);\n}}", self.ty(&ty))
        });
        let choices = match choices.collect::<Vec<_>>().join(" else ") {
            none if none.is_empty() => none,
            choices => format!(
                "\n\nfn show_value(value: &dyn std::any::Any, inspector: &mut impl Inspector) {{\n{choices}\n}}"
            ),
        };
        let command = match command.strip_suffix(THIS_FILE) {
            Some(start) => format!("concat!({start:?}, file!())"),
            None => format!("{command:?}"),
        };
        format!(
            "impl Application for State {{\ntype Call = Call;\ntype Refusal = Refusal;\n\n\
             const FINGERPRINT: u64 = {fingerprint:#018x};\nconst COMMAND: &'static str = {command};\n\n\
             fn issue(replica: &mut Replica<State>, call: &Call) -> Result<Change<State>, Refusal> {{\nissue(replica, call)\n}}\n\n\
             fn conflicts(first: &Call, second: &Call) -> bool {{\nconflicts(first, second)\n}}\n\n\
             fn violation(state: &State) -> Option<&'static str> {{\nviolation(state)\n}}\n\n\
             fn show_fields(state: &State, inspector: &mut impl Inspector) {{\n{fields}}}{choices}\n}}"
        )
    }
}

fn imports(items: &str, traits: &BTreeSet<&str>, declared: &[String]) -> String {
    // Without the escapes, every other piece between quotes is a string.
    let unescaped = items.replace("\\\\", "").replace("\\\"", "");
    let lines = unescaped.lines().filter(|line| !line.starts_with("//"));
    let code = lines.flat_map(|line| line.split('"').step_by(2));
    let words: HashSet<_> =
        code.flat_map(|line| line.split(|letter: char| !letter.is_alphanumeric() && letter != '_')).collect();
    let mut traits = Some(traits.iter().copied());
    let mut text = "use std::fmt;\n\n".to_owned();
    for (path, names) in IMPORTS {
        let used = names
            .split(' ')
            .filter(|name| words.contains(name) && declared.iter().all(|own| own != name))
            .chain(traits.take().into_iter().flatten())
            .join(", ");
        if !used.is_empty() {
            text += &format!("{}{path}::{{{used}}};\n", if path.starts_with("pub") { "\n" } else { "" });
        }
    }
    text
}
