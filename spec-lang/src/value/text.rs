//! Values in the language's notation.

use std::collections::{BTreeMap, BTreeSet};

use num_bigint::Sign;

use super::Value;
use crate::core::{Program, Shape, Type, TypeDefinition};

/// Runs of consecutive integers, or of equal elements, at least this long are abbreviated.
const LONG_RUN: usize = 6;

type Writer<'a> = dyn Fn(&Value, &Type) -> String + 'a;

impl Value {
    /// The value as the language writes it.
    ///
    /// The language has no literal for a set, so one is shown as `{1, 2}`, and a long run as
    /// `{1 .. 19}` or `{(7, 1) .. (7, 19)}`. Maps and sequences use WhyML's `[| key => value; _ => default |]` and
    /// `[| a; b |]`. Values of abstract types are numbered, as in `user#0`.
    pub fn text(&self, program: &Program, ty: &Type) -> String {
        self.text_by(program, ty, &|part, ty| part.text(program, ty))
    }

    /// Like [`text`](Value::text), with the parts that are no keys written by `inner`.
    pub(crate) fn text_by(&self, program: &Program, ty: &Type, inner: &Writer<'_>) -> String {
        match (self, program.shape(ty)) {
            (Value::Bool(value), _) => value.to_string(),
            (Value::Int(number), _) => match ty {
                Type::Int => number.to_string(),
                Type::Named(id, _) => format!("{}#{number}", program[*id].name),
                _ => format!("{}#{number}", program.type_text(ty).trim_start_matches('\'')),
            },
            (Value::Str(text), _) => format!("{text:?}"),
            (Value::Struct(parts), Shape::Struct(types)) => {
                let parts = parts.iter().zip(&types).map(|(part, ty)| inner(part, ty));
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
                let parts = parts.iter().zip(types).map(|(part, ty)| part.as_argument(inner(part, ty), ty));
                join(std::iter::once(constructor_name(program, ty, *index)).chain(parts), " ")
            }
            (Value::Set(elements), Shape::Set(element)) => set_text(program, elements, &element),
            (Value::Fmap(entries), Shape::Fmap(key, value)) => {
                bracketed(entry_texts(program, entries, &key, &value, inner))
            }
            (Value::Map(map), Shape::Map(key, value)) => {
                let mut entries = entry_texts(program, map.exceptions(), &key, &value, inner);
                entries.push(match map.default_value() {
                    Some(default) => format!("_ => {}", inner(default, &value)),
                    None => "_ => (computed by a fun)".into(),
                });
                bracketed(entries)
            }
            (Value::Seq(elements), Shape::Seq(element)) => {
                let runs = elements.chunk_by(|left, right| left == right).flat_map(|run| {
                    let text = inner(&run[0], &element);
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
        self.as_argument(self.text(program, ty), ty)
    }

    fn as_argument(&self, text: String, ty: &Type) -> String {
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
    format!("{{{}}}", abbreviated(program, &Vec::from_iter(elements), ty).join(", "))
}

fn entry_texts(
    program: &Program,
    entries: &BTreeMap<Value, Value>,
    key: &Type,
    value: &Type,
    inner: &Writer<'_>,
) -> Vec<String> {
    let entries = Vec::from_iter(entries);
    let texts = entries.chunk_by(|left, right| left.1 == right.1).flat_map(|alike| {
        let keys = abbreviated(program, &Vec::from_iter(alike.iter().map(|entry| entry.0)), key);
        let value = inner(alike[0].1, value);
        keys.into_iter().map(move |key| format!("{key} => {value}"))
    });
    texts.collect()
}

/// The text of each value, but only the ends of a long run in which one integer counts up.
fn abbreviated(program: &Program, mut values: &[&Value], ty: &Type) -> Vec<String> {
    let mut texts = Vec::new();
    while let [first, ..] = values {
        let mut steps = values.windows(2).map(|pair| counter(pair[0], pair[1]));
        let run = steps
            .next()
            .flatten()
            .map_or(1, |at| 2 + steps.take_while(|next| next.as_ref() == Some(&at)).count());
        let taken = if run < LONG_RUN { 1 } else { run };
        texts.push(match taken {
            1 => first.text(program, ty),
            _ => format!("{} .. {}", first.text(program, ty), values[run - 1].text(program, ty)),
        });
        values = &values[taken..];
    }
    texts
}

/// The path to the only part in which two values differ, if that is an integer that goes up by one.
fn counter(left: &Value, right: &Value) -> Option<Vec<usize>> {
    match (left, right) {
        (Value::Int(left), Value::Int(right)) => (left + 1 == *right).then(Vec::new),
        (Value::Struct(left), Value::Struct(right)) => {
            let mut differing =
                left.iter().zip(right.iter()).enumerate().filter(|(_, (left, right))| left != right);
            let (Some((index, (left, right))), None) = (differing.next(), differing.next()) else {
                return None;
            };
            Some([vec![index], counter(left, right)?].concat())
        }
        _ => None,
    }
}

fn bracketed(items: Vec<String>) -> String {
    if items.is_empty() { "empty".into() } else { format!("[| {} |]", items.join("; ")) }
}

fn join(items: impl Iterator<Item = String>, separator: &str) -> String {
    items.collect::<Vec<_>>().join(separator)
}
