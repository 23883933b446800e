//! Implements serde for the struct or its delta: a map from the names of the fields that are not empty.
//!
//! Serde's own derive would store fields by position in postcard, and a struct could never gain one.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Ident;

use crate::input::Struct;

/// `part` is what `ty` holds of each field: `state` or `delta`.
pub fn serde(input: &Struct, ty: &Ident, part: &str) -> TokenStream {
    let serialize = serialize(input, ty, &format_ident!("write_{part}"));
    let deserialize = deserialize(input, ty, &format_ident!("read_{part}"));
    quote! {
        const _: () = {
            use ::abelian_crdts::__private as __support;
            use ::core::result::Result as __Result;
            #serialize
            #deserialize
        };
    }
}

fn serialize(input: &Struct, ty: &Ident, write: &Ident) -> TokenStream {
    let (parameters, arguments, bounds) = input.generics.split_for_impl();
    // By stored name, so that the bytes do not depend on the order of declaration.
    let mut fields: Vec<_> = input.fields.iter().collect();
    fields.sort_by_key(|field| &field.stored_name);
    let (stored, names, types): (Vec<_>, Vec<_>, Vec<_>) =
        fields.into_iter().map(|field| (&field.stored_name, &field.name, &field.ty)).collect();
    quote! {
        #[automatically_derived]
        impl #parameters __support::serde::Serialize for #ty #arguments #bounds {
            fn serialize<__S: __support::serde::Serializer>(&self, serializer: __S) -> __Result<__S::Ok, __S::Error> {
                use __support::serde::ser::SerializeMap as _;
                let count = #(usize::from(!__support::is_default(&self.#names)))+*;
                let mut map = serializer.serialize_map(::core::option::Option::Some(count))?;
                #(if !__support::is_default(&self.#names) {
                    __support::#write::<#types, _>(&mut map, #stored, &self.#names)?;
                })*
                map.end()
            }
        }
    }
}

fn deserialize(input: &Struct, ty: &Ident, read: &Ident) -> TokenStream {
    let (names, types) = (input.field_names(), input.field_types());
    let indices = 0..names.len();
    let stored = input.fields.iter().map(|field| &field.stored_name);
    let locals: Vec<_> = (0..names.len()).map(|index| format_ident!("field{index}")).collect();
    let expected = format!("the fields of {}", input.name);
    let (declared, (_, arguments, bounds)) = (&input.generics, input.generics.split_for_impl());
    let mut generics = input.generics.clone();
    generics.params.insert(0, syn::parse_quote!('de));
    let (parameters, _, _) = generics.split_for_impl();
    quote! {
        struct __Visitor #declared (::core::marker::PhantomData<#ty #arguments>) #bounds;

        impl #parameters __support::serde::de::Visitor<'de> for __Visitor #arguments #bounds {
            type Value = #ty #arguments;

            fn expecting(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                f.write_str(#expected)
            }

            fn visit_map<__A: __support::serde::de::MapAccess<'de>>(
                self,
                mut map: __A,
            ) -> __Result<Self::Value, __A::Error> {
                #(let mut #locals = ::core::option::Option::None;)*
                while let ::core::option::Option::Some(index) = __support::next_field(&mut map, &[#(#stored),*])? {
                    #(if index == #indices {
                        __support::#read::<#types, _>(&mut map, &mut #locals)?;
                    })*
                }
                __Result::Ok(#ty { #(#names: #locals.unwrap_or_default(),)* })
            }
        }

        #[automatically_derived]
        impl #parameters __support::serde::Deserialize<'de> for #ty #arguments #bounds {
            fn deserialize<__D: __support::serde::Deserializer<'de>>(deserializer: __D) -> __Result<Self, __D::Error> {
                deserializer.deserialize_map(__Visitor(::core::marker::PhantomData))
            }
        }
    }
}
