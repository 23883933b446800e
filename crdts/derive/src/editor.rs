//! Declares the type through which an update edits the struct.

use proc_macro2::TokenStream;
use quote::quote;
use syn::Generics;

use crate::input::{Field, Struct};

fn generics(input: &Struct) -> Generics {
    let mut generics = input.generics.clone();
    generics.params.insert(0, syn::parse_quote!('edit));
    generics
}

/// The editor's type, with the lifetime `'edit`.
pub fn type_of(input: &Struct) -> TokenStream {
    let (editor, generics) = (input.editor_name(), generics(input));
    let (_, arguments, _) = generics.split_for_impl();
    quote!(#editor #arguments)
}

pub fn declaration(input: &Struct) -> TokenStream {
    let Struct { visibility, name, .. } = input;
    let (editor, generics) = (input.editor_name(), generics(input));
    let (_, arguments, bounds) = input.generics.split_for_impl();
    let doc = format!(
        "A [`{name}`] inside an update. It has a method to edit each field, and dereferences to the state."
    );
    // The editor's own fields are named so that none hides a field of the state.
    quote! {
        #[doc = #doc]
        #visibility struct #editor #generics #bounds {
            __state: &'edit mut #name #arguments,
            __delta: &'edit mut <#name #arguments as ::abelian_crdts::Crdt>::Delta,
            __undo: &'edit mut <#name #arguments as ::abelian_crdts::Crdt>::Undo,
            __context: ::abelian_crdts::__private::Context<'edit>,
        }
    }
}

pub fn methods(input: &Struct) -> TokenStream {
    let (name, editor, generics) = (&input.name, type_of(input), generics(input));
    let (parameters, _, bounds) = generics.split_for_impl();
    let (_, arguments, _) = input.generics.split_for_impl();
    let accessors = input.fields.iter().map(accessor);
    quote! {
        #[allow(dead_code)]
        impl #parameters #editor #bounds { #(#accessors)* }

        impl #parameters ::core::ops::Deref for #editor #bounds {
            type Target = #name #arguments;

            fn deref(&self) -> &Self::Target {
                self.__state
            }
        }

        impl #parameters ::core::fmt::Debug for #editor #bounds {
            fn fmt(&self, f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                ::core::fmt::Debug::fmt(&*self.__state, f)
            }
        }
    }
}

fn accessor(Field { visibility, name, ty, .. }: &Field) -> TokenStream {
    let doc = format!("Edits the field `{name}`.");
    quote! {
        #[doc = #doc]
        #[inline]
        #visibility fn #name(&mut self) -> <#ty as ::abelian_crdts::Crdt>::Editor<'_> {
            ::abelian_crdts::Crdt::editor(
                &mut self.__state.#name,
                &mut self.__delta.#name,
                &mut self.__undo.#name,
                self.__context,
            )
        }
    }
}
