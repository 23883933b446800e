//! Values in the language's notation.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::Sign;

use super::Value;
use crate::core::{Program, Shape, Type, TypeDefinition};

/// Runs of consecutive integers, or of equal elements, at least this long are abbreviated.
const LONG_RUN: usize = 6;

impl Value {
    /// The value as the language writes it.
    ///
    /// The language has no literal for a set, so one is shown as `{1, 2}`, and a long run as
    /// `{1 .. 19}`. Maps and sequences use WhyML's `[| key => value; _ => default |]` and
    /// `[| a; b |]`. Values of abstract types are numbered, as in `user#0`.
    pub fn text(&self, program: &Program, ty: &Type) -> String {
        match (self, program.shape(ty)) {
            (Value::Bool(value), _) => value.to_string(),
            (Value::Int(number), _) => match ty {
                Type::Int => number.to_string(),
                Type::Named(id, _) => format!("{}#{number}", program[*id].name),
                _ => format!("{}#{number}", program.type_text(ty).trim_start_matches('\'')),
            },
            (Value::Str(text), _) => format!("{text:?}"),
            (Value::Struct(parts), Shape::Struct(types)) => {
                let parts = parts.iter().zip(&types).map(|(part, ty)| part.text(program, ty));
                match program.field_names(ty) {
                    Some(names) => {
                        let fields = names.iter().zip(parts).map(|(name, part)| format!("{name} = {part}"));
                        format!("{{ {} }}", join(fields, "; "))
                    }
                    None => format!("({})", join(parts, ", ")),
                }
            }
            (Value::Variant(index, parts), Shape::Variant(constructors)) => {
                let types = constructors.get(*index as usize).into_iter().flatten();
                let parts = parts.iter().zip(types).map(|(part, ty)| part.argument_text(program, ty));
                join(std::iter::once(constructor_name(program, ty, *index)).chain(parts), " ")
            }
            (Value::Set(elements), Shape::Set(element)) => set_text(program, elements, &element),
            (Value::Fmap(entries), Shape::Fmap(key, value)) => {
                bracketed(entry_texts(program, entries, &key, &value))
            }
            (Value::Map(map), Shape::Map(key, value)) => {
                let mut entries = entry_texts(program, map.exceptions(), &key, &value);
                entries.push(match map.default_value() {
                    Some(default) => format!("_ => {}", default.text(program, &value)),
                    None => "_ => (computed by a fun)".into(),
                });
                bracketed(entries)
            }
            (Value::Seq(elements), Shape::Seq(element)) => {
                let runs = elements.chunk_by(|left, right| left == right).flat_map(|run| {
                    let text = run[0].text(program, &element);
                    if run.len() < LONG_RUN {
                        vec![text; run.len()]
                    } else {
                        vec![format!("{text} (* {} times *)", run.len())]
                    }
                });
                bracketed(runs.collect())
            }
            _ => format!("{self:?}"),
        }
    }

    /// Like [`text`](Value::text), in parentheses where a function's argument needs them.
    pub fn argument_text(&self, program: &Program, ty: &Type) -> String {
        let text = self.text(program, ty);
        match self {
            Value::Int(number) if number.sign() == Sign::Minus && *ty == Type::Int => format!("({text})"),
            Value::Variant(_, parts) if !parts.is_empty() => format!("({text})"),
            _ => text,
        }
    }
}

fn constructor_name(program: &Program, ty: &Type, index: u32) -> String {
    if let Type::Named(id, _) = ty
        && let TypeDefinition::Variant(constructors) = &program[*id].definition
        && let Some(constructor) = constructors.get(index as usize)
    {
        return constructor.name.clone();
    }
    format!("#{index}")
}

fn set_text(program: &Program, elements: &BTreeSet<Value>, ty: &Type) -> String {
    if elements.is_empty() {
        return "empty".into();
    }
    let elements: Vec<_> = elements.iter().collect();
    let runs = elements.chunk_by(|left, right| follows(left, right)).flat_map(|run| match run {
        [first, .., last] if run.len() >= LONG_RUN => {
            vec![format!("{} .. {}", first.text(program, ty), last.text(program, ty))]
        }
        _ => run.iter().map(|element| element.text(program, ty)).collect(),
    });
    format!("{{{}}}", join(runs, ", "))
}

fn follows(left: &Value, right: &Value) -> bool {
    matches!((left, right), (Value::Int(left), Value::Int(right)) if left + 1 == *right)
}

fn entry_texts(program: &Program, entries: &BTreeMap<Value, Value>, key: &Type, value: &Type) -> Vec<String> {
    entries.iter().map(|(k, v)| format!("{} => {}", k.text(program, key), v.text(program, value))).collect()
}

fn bracketed(items: Vec<String>) -> String {
    if items.is_empty() { "empty".into() } else { format!("[| {} |]", items.join("; ")) }
}

fn join(items: impl Iterator<Item = String>, separator: &str) -> String {
    items.collect::<Vec<_>>().join(separator)
}
