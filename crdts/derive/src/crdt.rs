//! Implements `Crdt` and `Reset`, field by field.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use syn::Generics;

use crate::input::{Field, Struct};
use crate::{editor, stored};

/// Comes first, so that the first error about a field that is no CRDT points at the field.
pub fn check_fields(input: &Struct) -> TokenStream {
    let (types, generics) = (input.field_types(), &input.generics);
    let bounds = &generics.where_clause;
    quote! {
        const _: () = {
            #[allow(dead_code)]
            struct __Fields #generics (#(::abelian_crdts::Replica<#types>,)*) #bounds;
        };
    }
}

/// The structs of the fields' deltas and undo records.
pub fn companions(input: &Struct) -> TokenStream {
    let (names, types) = (input.field_names(), input.field_types());
    let (generics, visibility) = (&input.generics, &input.visibility);
    let (parameters, arguments, bounds) = generics.split_for_impl();
    let delta_serde = stored::serde(input, &format_ident!("__Delta"), "delta");
    let defaults = [quote!(__Delta), quote!(__Undo)].map(|companion| {
        quote! {
            impl #parameters ::core::default::Default for #companion #arguments #bounds {
                fn default() -> Self {
                    Self { #(#names: ::core::default::Default::default(),)* }
                }
            }
        }
    });
    quote! {
        #[doc(hidden)]
        #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::cmp::PartialEq)]
        #visibility struct __Delta #generics #bounds { #(#names: <#types as ::abelian_crdts::Crdt>::Delta,)* }

        #[doc(hidden)]
        #visibility struct __Undo #generics #bounds { #(#names: <#types as ::abelian_crdts::Crdt>::Undo,)* }

        #(#defaults)*
        #delta_serde
    }
}

pub fn crdt(input: &Struct) -> TokenStream {
    let (name, names, types) = (&input.name, input.field_names(), input.field_types());
    let (editor_name, editor_type) = (input.editor_name(), editor::type_of(input));
    let (parameters, arguments, bounds) = input.generics.split_for_impl();
    let numbers = 0..names.len();
    let result = quote!(::core::result::Result<(), ::abelian_crdts::Error>);
    // Without it, a fork is refused if the struct has changed.
    let split_author = (!input.stores_change_ids).then(|| {
        quote! {
            fn split_author(&mut self, backup: &Self, split: &::abelian_crdts::__private::Split) -> #result {
                #(::abelian_crdts::Crdt::split_author(&mut self.#names, &backup.#names, split)?;)*
                ::core::result::Result::Ok(())
            }
        }
    });
    quote! {
        #[automatically_derived]
        impl #parameters ::abelian_crdts::Crdt for #name #arguments #bounds {
            type Editor<'edit> = #editor_type;
            type Delta = __Delta #arguments;
            type Undo = __Undo #arguments;

            fn editor<'edit>(
                &'edit mut self,
                __delta: &'edit mut Self::Delta,
                __undo: &'edit mut Self::Undo,
                __context: ::abelian_crdts::__private::Context<'edit>,
            ) -> Self::Editor<'edit> {
                #editor_name { __state: self, __delta, __undo, __context }
            }

            fn apply_delta(
                &mut self,
                delta: &Self::Delta,
                undo: &mut Self::Undo,
                context: ::abelian_crdts::__private::Context<'_>,
            ) -> #result {
                #(::abelian_crdts::Crdt::apply_delta(&mut self.#names, &delta.#names, &mut undo.#names, context)?;)*
                ::core::result::Result::Ok(())
            }

            fn revert_delta(&mut self, delta: &Self::Delta, undo: Self::Undo) {
                #(::abelian_crdts::Crdt::revert_delta(&mut self.#names, &delta.#names, undo.#names);)*
            }

            fn merge_state(&mut self, other: &Self, sides: ::abelian_crdts::Sides<'_>) -> #result {
                #(::abelian_crdts::Crdt::merge_state(&mut self.#names, &other.#names, sides)?;)*
                ::core::result::Result::Ok(())
            }

            fn has_merge(open: &mut ::std::vec::Vec<::core::any::TypeId>) -> bool {
                #(<#types as ::abelian_crdts::Crdt>::has_merge(open))&&*
            }

            fn needs_checking(open: &mut ::std::vec::Vec<::core::any::TypeId>) -> bool {
                #(<#types as ::abelian_crdts::Crdt>::needs_checking(open))||*
            }

            fn copy_edited(&self, delta: ::core::option::Option<&Self::Delta>, part: &mut Self) {
                #(::abelian_crdts::Crdt::copy_edited(&self.#names, delta.map(|delta| &delta.#names), &mut part.#names);)*
            }

            fn reads_like(&self, other: &Self) -> bool {
                #(::abelian_crdts::Crdt::reads_like(&self.#names, &other.#names))&&*
            }

            #split_author

            fn invert(
                editor: &mut Self::Editor<'_>,
                before: &Self,
                after: &Self,
                memory: &mut ::abelian_crdts::__private::Memory,
            ) -> #result {
                #(memory.of_part(&#numbers, |memory| {
                    <#types as ::abelian_crdts::Crdt>::invert(&mut editor.#names(), &before.#names, &after.#names, memory)
                })?;)*
                ::core::result::Result::Ok(())
            }

            fn check_state(&self, version: &::abelian_crdts::Version) -> #result {
                #(::abelian_crdts::Crdt::check_state(&self.#names, version)?;)*
                ::core::result::Result::Ok(())
            }
        }
    }
}

/// The struct's generics, with a bound on the type of each field that is `chosen`.
fn bounded(input: &Struct, chosen: fn(&Field) -> bool, bound: TokenStream) -> Generics {
    let mut generics = input.generics.clone();
    for Field { ty, .. } in input.fields.iter().filter(|field| chosen(field)) {
        // Without `for`, a bound that does not hold would be an error, not an impl that does not apply.
        generics.make_where_clause().predicates.push(syn::parse_quote!(for<'any> #ty: #bound));
    }
    generics
}

pub fn undoable(input: &Struct) -> TokenStream {
    let name = &input.name;
    let generics = bounded(
        input,
        |field| !field.holds_own_struct,
        quote!(::abelian_crdts::__private::UndoableField<'any>),
    );
    let (parameters, arguments, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        impl #parameters ::abelian_crdts::Undoable for #name #arguments #bounds {
            const SEALED: () = ();
        }
    }
}

pub fn reset(input: &Struct) -> TokenStream {
    let (name, names) = (&input.name, input.field_names());
    let generics = bounded(input, |field| !field.may_recur, quote!(::abelian_crdts::Reset));
    let (parameters, arguments, bounds) = generics.split_for_impl();
    quote! {
        #[automatically_derived]
        impl #parameters ::abelian_crdts::Reset for #name #arguments #bounds {
            fn is_vacant(&self) -> bool {
                #(::abelian_crdts::Reset::is_vacant(&self.#names))&&*
            }

            fn observe(&self, cut: &mut ::abelian_crdts::Cut) -> Self::Delta {
                __Delta { #(#names: ::abelian_crdts::Reset::observe(&self.#names, cut),)* }
            }

            fn forget(&mut self, cut: &::abelian_crdts::Cut) {
                #(::abelian_crdts::Reset::forget(&mut self.#names, cut);)*
            }

            fn pack_totals(&self, totals: &mut ::abelian_crdts::__private::Totals) -> bool {
                #(::abelian_crdts::Reset::pack_totals(&self.#names, totals))&&*
            }

            fn unpack_totals(&mut self, totals: &mut ::abelian_crdts::__private::Totals) {
                #(::abelian_crdts::Reset::unpack_totals(&mut self.#names, totals);)*
            }
        }
    }
}
