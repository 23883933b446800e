//! Arguments, from the spec to Rust.

use abelian_spec::Value;
use abelian_spec::core::{Program, Shape, Type};
use serde_content::Number;

use super::{Content, constructors, is_option};

/// No value is `()`, one is itself, and several are a tuple. None if Rust has no form for one.
pub(crate) fn arguments_to_rust(program: &Program, values: &[Value], types: &[Type]) -> Option<Content> {
    match (values, types) {
        ([], _) => Some(Content::Unit),
        ([value], [ty]) => to_rust(program, value, ty),
        _ => all_to_rust(program, values.iter().zip(types)).map(Content::Seq),
    }
}

fn all_to_rust<'a>(
    program: &Program,
    values: impl Iterator<Item = (&'a Value, &'a Type)>,
) -> Option<Vec<Content>> {
    values.map(|(value, ty)| to_rust(program, value, ty)).collect()
}

fn to_rust(program: &Program, value: &Value, ty: &Type) -> Option<Content> {
    Some(match (value, program.shape(ty)) {
        (Value::Bool(value), _) => Content::Bool(*value),
        (Value::Int(number), _) if *ty == Type::Replica && number.bits() <= 64 => {
            Content::Number(Number::U64(number.try_into().ok()?))
        }
        // Serde's narrow integers take 64-bit numbers that fit, and no wider ones.
        (Value::Int(number), _) => Content::Number(
            (number.try_into().map(Number::I64).ok())
                .or_else(|| number.try_into().map(Number::U64).ok())
                .or_else(|| number.try_into().map(Number::I128).ok())
                .or_else(|| number.try_into().map(Number::U128).ok())?,
        ),
        (Value::Str(text), _) => text.to_string().into(),
        (Value::Struct(parts), Shape::Struct(types)) => match program.field_names(ty) {
            Some(names) => {
                let names = names.into_iter().map(|name| name.to_owned().into());
                Content::Map(names.zip(all_to_rust(program, parts.iter().zip(&types))?).collect())
            }
            None => arguments_to_rust(program, parts, &types)?,
        },
        (Value::Variant(index, parts), Shape::Variant(argument_types)) => {
            let name = constructors(program, ty).get(*index as usize)?.name.clone().into();
            let payload = arguments_to_rust(program, parts, argument_types.get(*index as usize)?)?;
            match (is_option(program, ty), parts.is_empty()) {
                (true, empty) => Content::Option((!empty).then(|| Box::new(payload))),
                (false, true) => name,
                (false, false) => Content::Map(vec![(name, payload)]),
            }
        }
        (Value::Set(set), Shape::Set(ty)) => {
            Content::Seq(all_to_rust(program, set.iter().map(|each| (each, &ty)))?)
        }
        (Value::Seq(seq), Shape::Seq(ty)) => {
            Content::Seq(all_to_rust(program, seq.iter().map(|each| (each, &ty)))?)
        }
        (Value::Fmap(entries), Shape::Fmap(key, value)) => Content::Map(
            (entries.iter())
                .map(|(k, v)| to_rust(program, k, &key).zip(to_rust(program, v, &value)))
                .collect::<Option<_>>()?,
        ),
        _ => return None,
    })
}
