//! The operations on `abelian-nats`, with the tokens inside.

use itertools::Itertools;

use super::Writer;
use super::operations::{Named, call_pattern};
use crate::ir::Ty;

impl Writer<'_> {
    pub(super) fn nats_module(&mut self) -> String {
        let (mut declared, mut methods, mut arms) = (String::new(), Vec::new(), Vec::new());
        for named @ (operation, names) in self.operations() {
            let arguments = self.token_arguments(named);
            declared += &format!(
                "\n.operation({:?}, &[{}])",
                operation.name,
                arguments.iter().map(|(name, _)| format!("{name:?}")).join(", ")
            );
            let given: String =
                arguments.iter().map(|(name, value)| format!(".with({name:?}, {value})")).collect();
            methods.push(format!(
                "{}pub async fn {}(&self, {}) -> Result<{}, CallError<Refusal>> {{\n\
                 self.0.call(abelian_nats::Call::new({:?}){given}, {}).await\n}}",
                self.method_documentation(named),
                names.method,
                self.typed_parameters(named),
                self.ty(&operation.body.ty),
                operation.name,
                self.perform_call(named),
            ));
            let dropped = if operation.body.ty.is_unit() { "" } else { ".map(|_| ())" };
            let arguments = self.arguments_from_call(named).join(", ");
            arms.push(format!(
                "{} => self.{}({arguments}).await{dropped},",
                call_pattern(named),
                names.method
            ));
        }
        let has_keys = self
            .operations()
            .flat_map(|named| self.token_arguments(named))
            .any(|(_, key)| key.starts_with("token_key("));
        let keys = if has_keys { "use abelian_crdts::generated::support::token_key;\n" } else { "" };
        format!(
            "#[cfg(feature = \"nats\")]\n#[allow(unused_imports)]\npub use nats::Service;\n\n\
             #[cfg(feature = \"nats\")]\nmod nats {{\n\
             {keys}use abelian_nats::async_nats::Client;\nuse abelian_nats::{{CallError, Document, Options, Tokens}};\n\n\
             use super::*;\n\n\
             /// The tokens with which the spec was verified.\nconst TOKENS: &str = \"\\\n{}\";\n\n\
             /// A replica on NATS. Its methods take the tokens for their arguments, so conflicting calls are never\n\
             /// concurrent. Clones share the replica.\n\
             #[derive(Clone, Debug)]\npub struct Service(Document<State>);\n\nimpl Service {{\n\
             /// Joins the document that the options name, with the verified tokens in the place of any that they have.\n\
             ///\n/// # Errors\n/// Those of [`Options::join`].\n\
             pub async fn join(options: Options, client: Client) -> Result<Self, abelian_nats::Error> {{\n\
             let tokens = Tokens::parse(TOKENS)?{declared};\noptions.tokens(tokens).join(client).await.map(Self)\n}}\n\n\
             /// The state as it is now.\npub fn state(&self) -> State {{\nself.0.state()\n}}\n\n\
             /// The document, to sync, watch, compact or close it. Writing through it would pass the guards by.\n\
             pub fn document(&self) -> &Document<State> {{\n&self.0\n}}\n\n\
             /// Makes any call, as its method does.\n///\n/// # Errors\n/// Those of [`Document::call`].\n\
             pub async fn issue(&self, call: &Call) -> Result<(), CallError<Refusal>> {{\nmatch call {{\n{}\n}}\n}}\n\n\
             {}\n}}\n}}",
            self.tokens
                .file()
                .to_string()
                .lines()
                .map(|line| format!("{}\n", line.escape_debug()))
                .collect::<String>(),
            arms.join("\n"),
            methods.join("\n\n"),
        )
    }

    /// The arguments that an operation's tokens are for: each name in the spec, and its value for a key.
    fn token_arguments(&self, (operation, names): Named) -> Vec<(String, String)> {
        let tokens =
            self.tokens.file().declarations().iter().filter(|token| token.operation == operation.name);
        let wanted: Vec<_> = tokens.flat_map(|token| &token.arguments).collect();
        let params = operation.params.iter().map(|param| &self.ir[*param]).zip(&names.params);
        let key = |ty: &Ty, name: &String| match ty {
            Ty::Narrow(_) | Ty::Bool | Ty::Str | Ty::Replica => name.clone(),
            _ => format!("token_key({}{name})", if self.ir.is_copy(ty) { "&" } else { "" }),
        };
        params
            .filter(|(param, _)| wanted.contains(&&param.name))
            .map(|(param, name)| (param.name.clone(), key(&param.ty, name)))
            .collect()
    }
}
