//! What stored data depends on. A module lists it in its last lines, so that the next one can be compared.

use itertools::Itertools;

use crate::ir::{Definition, Ir, Model, Op, Shipping, Term, Ty};

const PREFIX: &str = "// stored ";

/// The comment that ends a module. Each line is `// stored WHAT: FORM`.
pub(crate) fn comment(model: &Model) -> String {
    let mut layout = Layout { ir: &model.ir, lines: Vec::new() };
    let ships_calls = model.shipping == Shipping::Calls;
    layout.lines.push(format!("changes: {}", if ships_calls { "calls" } else { "effects" }));
    layout.fields("", &model.state);
    for operation in model.operations.iter().filter(|_| ships_calls) {
        let params = operation
            .params
            .iter()
            .map(|param| format!("{} {}", model.ir[*param].name, layout.form(&model.ir[*param].ty)));
        let params = params.collect::<Vec<_>>().join(", ");
        let mut shipped = Vec::new();
        layout.origin_values(&operation.body, &mut shipped);
        let shipped = if shipped.is_empty() {
            String::new()
        } else {
            format!(" with origin values ({})", shipped.join(", "))
        };
        layout.lines.push(format!("operation {}: ({params}){shipped}", operation.name));
    }
    let lines: String = layout.lines.iter().unique().map(|line| format!("{PREFIX}{line}\n")).collect();
    format!(
        "\n// How this module stores its data. `abelian generate --output` compares the next module with it.\n{lines}"
    )
}

/// What a new module would not read of the data that an old one stored.
pub(crate) fn differences(old: &str, new: &str) -> Vec<String> {
    let lines = |module| str::lines(module).filter_map(|line| line.strip_prefix(PREFIX)?.split_once(": "));
    let lost = lines(old).filter(|line| !lines(new).contains(line));
    lost.map(|(what, form)| match lines(new).find(|(same, _)| *same == what) {
        Some((_, now)) => format!("{what}: was `{form}`, and would be `{now}`"),
        None => format!("{what}: would be gone"),
    })
    .collect()
}

/// Whether a text is a module that says how it stores its data.
pub(crate) fn is_listed_in(module: &str) -> bool {
    module.lines().any(|line| line.starts_with(PREFIX))
}

struct Layout<'a> {
    ir: &'a Ir,
    lines: Vec<String>,
}

impl Layout<'_> {
    /// Fields that are stored by name get a line each, so that a new one changes no line.
    fn fields(&mut self, path: &str, ty: &Ty) {
        for member in self.ir.members(ty).unwrap_or_default() {
            let path = format!("{path}{}", member.name);
            if self.ir.members(&member.ty).is_some() && self.ir.is_crdt(&member.ty) {
                self.fields(&format!("{path}."), &member.ty);
            } else {
                let form = self.form(&member.ty);
                self.lines.push(format!("field {path}: {form}"));
            }
        }
    }

    fn form(&mut self, ty: &Ty) -> String {
        let head = match ty {
            Ty::Named(id) => return self.named(*id),
            Ty::Narrow(primitive) => return primitive.name(),
            Ty::Own(path) => return path.to_string(),
            Ty::Option(inner) => return format!("option({})", self.form(inner)),
            Ty::Int => "int",
            Ty::Bool => "bool",
            Ty::Str => "string",
            Ty::Tag => "tag",
            Ty::Replica => "replica",
            Ty::Tuple(_) => "tuple",
            Ty::Set(_) => "fset",
            Ty::Map(..) => "map",
            Ty::Fmap(..) => "fmap",
            Ty::Seq(_) => "seq",
            Ty::Library(id) => self.ir.libraries[*id].rust_name(),
        };
        let inner = self.ir.inner_types(ty).iter().map(|inner| self.form(inner)).join(", ");
        if inner.is_empty() { head.to_owned() } else { format!("{head}({inner})") }
    }

    /// A constructor is stored by its position, so each gets a line, and a new one may come last.
    fn named(&mut self, id: usize) -> String {
        let name = &self.ir.named[id].name;
        match &self.ir.named[id].definition {
            Definition::Record(members) => {
                format!(
                    "{{{}}}",
                    members
                        .iter()
                        .map(|member| format!("{} {}", member.name, self.form(&member.ty)))
                        .join(", ")
                )
            }
            Definition::Variant(constructors) => {
                for (position, (constructor, parts)) in (1..).zip(constructors) {
                    let parts = parts.iter().map(|part| self.form(part)).join(", ");
                    self.lines.push(format!("constructor {position} of {name}: {constructor}({parts})"));
                }
                name.clone()
            }
        }
    }

    fn origin_values(&mut self, term: &Term, forms: &mut Vec<String>) {
        if matches!(term.op, Op::Origin | Op::FreshTag | Op::Clock) {
            return forms.push(self.form(&term.ty));
        }
        term.args.iter().for_each(|arg| self.origin_values(arg, forms));
        if let Op::Call(id) = term.op
            && let function @ crate::ir::Function { runnable: Some(body), .. } = &self.ir.functions[id]
            && function.effects.asks_origin
        {
            self.origin_values(body, forms);
        }
    }
}
