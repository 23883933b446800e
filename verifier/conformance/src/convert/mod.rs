//! Values between the spec and Rust, by way of serde's data model.

mod to_rust;
mod to_spec;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_content::{Deserializer, Serializer};

use abelian_spec::core::{Constructor, Program, Type, TypeDefinition};
pub(crate) use to_rust::arguments_to_rust;
pub(crate) use to_spec::{arguments_to_spec, to_spec};

/// A Rust value, as serde sees it.
pub(crate) type Content = serde_content::Value<'static>;

pub(crate) fn serialize(value: &impl Serialize) -> Result<Content, String> {
    Serializer::new().serialize(value).map_err(|error| error.to_string())
}

pub(crate) fn deserialize<T: DeserializeOwned>(content: Content) -> Result<T, String> {
    Deserializer::new(content).coerce_numbers().deserialize().map_err(|error| error.to_string())
}

pub(crate) fn accepts<T: DeserializeOwned>(content: Content) -> Result<(), String> {
    deserialize::<T>(content).map(drop).map_err(|why| format!("`{}` ({why})", std::any::type_name::<T>()))
}

fn constructors<'a>(program: &'a Program, ty: &Type) -> &'a [Constructor] {
    match ty {
        Type::Named(id, _) => match &program[*id].definition {
            TypeDefinition::Variant(constructors) => constructors,
            _ => &[],
        },
        _ => &[],
    }
}

fn is_option(program: &Program, ty: &Type) -> bool {
    constructors(program, ty)
        .iter()
        .map(|each| (each.name.as_str(), each.arguments.len()))
        .eq([("None", 0), ("Some", 1)])
}
