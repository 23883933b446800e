//! The types, functions, axioms and lemmas of the spec that the goals need.

use std::collections::BTreeMap;

use super::{Definition, Export};
use crate::core::{Body, FunctionId, Local, ModuleId, Type, TypeDefinition, TypeId};
use crate::print::{Item, Names, Printer};
use crate::source::Fallible;

impl Export<'_> {
    /// The name and the text of each module from which anything is needed.
    pub(super) fn modules(&mut self) -> Fallible<Vec<(String, String)>> {
        let program = self.program;
        self.names
            .functions
            .extend(program.axioms.iter().chain(&program.lemmas).map(|statement| statement.predicate));
        // A declaration only needs earlier ones, so the last that is wanted is never wanted again.
        let mut texts: BTreeMap<ModuleId, BTreeMap<(bool, u32), String>> = BTreeMap::new();
        while let Some(id) = self.names.functions.last().copied() {
            // A specialised function needs the types of the function for which it was made, which comes after it.
            let home = program.functions[id.0 as usize..].iter().find(|each| !each.is_specialised);
            let module = home.map_or(ModuleId(program.modules.len() as u32 - 1), |home| home.module);
            texts.entry(module).or_default().insert((true, id.0), self.function(id)?);
            self.names.functions.remove(&id);
        }
        while let Some(id) = self.names.types.last().copied() {
            texts.entry(program[id].module).or_default().insert((false, id.0), self.type_declaration(id));
            self.names.types.remove(&id);
        }
        let module = |(id, texts): (ModuleId, BTreeMap<_, String>)| {
            let letters = program[id].name.replace(|character: char| !character.is_ascii_alphanumeric(), "_");
            let name = match letters.split_at_checked(1) {
                Some((first, rest)) if first.starts_with(char::is_alphabetic) => first.to_uppercase() + rest,
                _ => format!("Spec{letters}"),
            };
            (self.names.claim(&name), texts.into_values().collect())
        };
        Ok(texts.into_iter().map(module).collect())
    }

    fn function(&mut self, id: FunctionId) -> Fallible<String> {
        let (program, name) = (self.program, self.names.name(Item::Function(id)));
        let function = &program[id];
        let is_predicate = *function.result_type() == Type::Bool;
        let head = format!("{} {name}", if is_predicate { "predicate" } else { "function" });
        if let Body::Abstract = function.body {
            let mut printer = Printer::new(program, &mut self.names, &[]);
            let params: String = function
                .params()
                .iter()
                .map(|param| format!(" {}", printer.type_argument(&param.ty)))
                .collect();
            let result = if is_predicate {
                String::new()
            } else {
                format!(" : {}", printer.ty(function.result_type()))
            };
            return Ok(format!("\n  {head}{params}{result}\n"));
        }
        let mut executor = self.executor();
        let result = executor.run(id, &[], false)?.result;
        let (body, locals) = (executor.close(result), executor.locals);
        let statements = [("axiom", &program.axioms), ("lemma", &program.lemmas)];
        let Some((word, _)) =
            statements.iter().find(|(_, all)| all.iter().any(|statement| statement.predicate == id))
        else {
            let params: Vec<_> = (0..function.arity as u32).map(Local).collect();
            return Ok(self.define(&locals, Definition { head, params: &params, body }));
        };
        Ok(format!(
            "\n{}",
            Printer::new(program, &mut self.names, &locals).line(&format!("  {word} {name} : "), &body, "")
        ))
    }

    fn type_declaration(&mut self, id: TypeId) -> String {
        let declaration = &self.program[id];
        let params = (0..declaration.type_params.len() as u32).map(Type::Param).collect();
        let head = self.type_text(&Type::Named(id, params));
        let mut definition = String::new();
        match &declaration.definition {
            TypeDefinition::Abstract => {}
            TypeDefinition::Record(fields) => {
                for (field, index) in fields.iter().zip(0..) {
                    definition += &format!(
                        "    {} : {};\n",
                        self.names.name(Item::Field(id, index)),
                        self.type_text(&field.ty)
                    );
                }
                definition = format!(" = {{\n{definition}  }}");
            }
            TypeDefinition::Variant(constructors) => {
                definition += " =";
                for (constructor, index) in constructors.iter().zip(0..) {
                    definition += &format!("\n    | {}", self.names.name(Item::Constructor(id, index)));
                    let mut printer = Printer::new(self.program, &mut self.names, &[]);
                    definition.extend(
                        constructor.arguments.iter().map(|ty| format!(" {}", printer.type_argument(ty))),
                    );
                }
            }
        }
        format!("\n  type {head}{definition}\n")
    }
}
