//! Results, from Rust to the spec. The spec's type says what to make of each.

use abelian_spec::Value;
use abelian_spec::core::{Program, Shape, Type};
use serde_content::{Data, Number};

use super::{Content, constructors, is_option};

/// `()` is no value, a tuple is several, and anything else is one.
pub(crate) fn arguments_to_spec(
    program: &Program,
    content: &Content,
    types: &[Type],
) -> Result<Vec<Value>, String> {
    match (content, types) {
        (_, [ty]) => Ok(vec![to_spec(program, content, ty)?]),
        (Content::Unit, []) => Ok(Vec::new()),
        (Content::Tuple(parts) | Content::Seq(parts), _) if parts.len() == types.len() => {
            all_to_spec(program, parts, types)
        }
        _ => Err(misfit(program, content, &Type::Tuple(types.into()))),
    }
}

/// An error says which part does not fit which type.
pub(crate) fn to_spec(program: &Program, content: &Content, ty: &Type) -> Result<Value, String> {
    let unfit = || misfit(program, content, ty);
    Ok(match (content, program.shape(ty)) {
        (Content::Struct(named), shape) => match (&named.data, shape) {
            (Data::NewType { value }, _) => to_spec(program, value, ty)?,
            (Data::Struct { fields }, Shape::Struct(types)) if matches!(ty, Type::Named(..)) => {
                let names =
                    program.field_names(ty).filter(|names| names.len() == fields.len()).ok_or_else(unfit)?;
                let field = |name: &str| fields.iter().find(|(found, _)| found == name).map(|(_, part)| part);
                let parts: Vec<_> = names.into_iter().map(field).collect::<Option<_>>().ok_or_else(unfit)?;
                Value::tuple(all_to_spec(program, parts, &types)?)
            }
            // A generated module's `TotalMap`.
            (Data::Struct { fields }, Shape::Map(key, value)) => match &fields[..] {
                [(_, usual), (_, Content::Seq(pairs))] => {
                    Value::map(to_spec(program, usual, &value)?, pairs_to_spec(program, pairs, [key, value])?)
                }
                _ => return Err(unfit()),
            },
            (data, Shape::Struct(types)) => {
                Value::tuple(data_to_spec(program, data, &types).ok_or_else(unfit)??)
            }
            _ => return Err(unfit()),
        },
        (Content::Bool(value), Shape::Bool) => Value::Bool(*value),
        (Content::Number(number), Shape::Ordered | Shape::Abstract) => integer(*number).ok_or_else(unfit)?,
        (Content::String(digits), Shape::Ordered) => Value::Int(digits.parse().map_err(|_| unfit())?),
        (Content::String(text), Shape::Str) => Value::from(&**text),
        (Content::Char(letter), Shape::Str) => Value::from(letter.to_string().as_str()),
        (Content::Unit | Content::Tuple(_), Shape::Struct(types)) if types.len() != 1 => {
            Value::tuple(arguments_to_spec(program, content, &types)?)
        }
        (Content::Tuple(parts), Shape::Struct(types)) if parts.len() == 1 => {
            Value::tuple(all_to_spec(program, parts, &types)?)
        }
        (Content::Seq(pairs), Shape::Fmap(key, value)) => {
            Value::fmap(pairs_to_spec(program, pairs, [key, value])?)
        }
        (Content::Option(None), _) if is_option(program, ty) => Value::Variant(0, [].into()),
        (Content::Option(Some(inner)), Shape::Variant(argument_types)) if is_option(program, ty) => {
            Value::Variant(1, arguments_to_spec(program, inner, &argument_types[1])?.into())
        }
        (Content::Enum(variant), Shape::Variant(argument_types)) => {
            let named = constructors(program, ty).iter().position(|each| each.name == variant.variant);
            let index = named.ok_or_else(unfit)?;
            let parts = data_to_spec(program, &variant.data, &argument_types[index]).ok_or_else(unfit)??;
            Value::Variant(index as u32, parts.into())
        }
        (Content::Seq(parts) | Content::Tuple(parts), Shape::Set(element)) => {
            Value::set(all_to_spec(program, parts, std::iter::repeat(&element))?)
        }
        (Content::Seq(parts) | Content::Tuple(parts), Shape::Seq(element)) => {
            Value::seq(all_to_spec(program, parts, std::iter::repeat(&element))?)
        }
        (Content::Map(entries), Shape::Fmap(key, value)) => {
            Value::fmap(entries_to_spec(program, entries, &key, &value)?)
        }
        (Content::Map(entries), Shape::Map(key, value)) => {
            Value::map(Value::empty(program, &value), entries_to_spec(program, entries, &key, &value)?)
        }
        _ => return Err(unfit()),
    })
}

fn all_to_spec<'a>(
    program: &Program,
    parts: impl IntoIterator<Item = &'a Content>,
    types: impl IntoIterator<Item = &'a Type>,
) -> Result<Vec<Value>, String> {
    parts.into_iter().zip(types).map(|(part, ty)| to_spec(program, part, ty)).collect()
}

fn entries_to_spec(
    program: &Program,
    entries: &[(Content, Content)],
    key: &Type,
    value: &Type,
) -> Result<Vec<(Value, Value)>, String> {
    entries.iter().map(|(k, v)| Ok((to_spec(program, k, key)?, to_spec(program, v, value)?))).collect()
}

fn pairs_to_spec(
    program: &Program,
    pairs: &[Content],
    types: [Type; 2],
) -> Result<Vec<(Value, Value)>, String> {
    let entry =
        |pair| arguments_to_spec(program, pair, &types).map(|parts| (parts[0].clone(), parts[1].clone()));
    pairs.iter().map(entry).collect()
}

/// The parts of a struct or a variant, by position; none if their number is wrong.
fn data_to_spec(
    program: &Program,
    data: &Data<'static>,
    types: &[Type],
) -> Option<Result<Vec<Value>, String>> {
    let parts: Vec<&Content> = match data {
        Data::Unit => Vec::new(),
        Data::NewType { value } => vec![value],
        Data::Tuple { values } => values.iter().collect(),
        Data::Struct { fields } => fields.iter().map(|(_, part)| part).collect(),
    };
    (parts.len() == types.len()).then(|| all_to_spec(program, parts, types))
}

fn integer(number: Number) -> Option<Value> {
    Some(match number {
        Number::I8(number) => Value::int(number),
        Number::I16(number) => Value::int(number),
        Number::I32(number) => Value::int(number),
        Number::I64(number) => Value::int(number),
        Number::I128(number) => Value::int(number),
        Number::U8(number) => Value::int(number),
        Number::U16(number) => Value::int(number),
        Number::U32(number) => Value::int(number),
        Number::U64(number) => Value::int(number),
        Number::U128(number) => Value::int(number),
        _ => return None,
    })
}

fn misfit(program: &Program, content: &Content, ty: &Type) -> String {
    let found = match content {
        Content::Unit => "`()`".to_owned(),
        Content::Bool(_) => "a `bool`".to_owned(),
        Content::Number(Number::F32(_) | Number::F64(_)) => "a float".to_owned(),
        Content::Number(_) => "an integer".to_owned(),
        Content::Char(_) | Content::String(_) => "a string".to_owned(),
        Content::Bytes(_) => "bytes".to_owned(),
        Content::Seq(_) => "a sequence".to_owned(),
        Content::Map(_) => "a map".to_owned(),
        Content::Option(_) => "an `Option`".to_owned(),
        Content::Tuple(parts) => format!("a tuple of {}", parts.len()),
        Content::Struct(named) => format!("the struct `{}`", named.name),
        Content::Enum(variant) => format!("`{}::{}`", variant.name, variant.variant),
    };
    format!("{found} where the spec has `{}`", program.type_text(ty))
}
