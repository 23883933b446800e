//! The derive macro of `abelian-crdts`. Use it through that crate, which documents it.

#![forbid(unsafe_code)]

mod crdt;
mod editor;
mod input;
mod stored;

use proc_macro::TokenStream;
use quote::quote;

use input::Struct;

/// The macro itself is defined in `abelian-derive`.
#[proc_macro_derive(Crdt, attributes(crdt))]
pub fn derive_crdt(input: TokenStream) -> TokenStream {
    let input = match syn::parse(input).and_then(Struct::new) {
        Ok(input) => input,
        Err(error) => return error.into_compile_error().into(),
    };
    let (check, editor) = (crdt::check_fields(&input), editor::declaration(&input));
    let (accessors, crdt, reset) = (editor::methods(&input), crdt::crdt(&input), crdt::reset(&input));
    let (companions, state_serde) = (crdt::companions(&input), stored::serde(&input, &input.name, "state"));
    let undoable = crdt::undoable(&input);
    quote! {
        #check
        #editor
        const _: () = { #accessors #companions #state_serde #crdt #reset #undoable };
    }
    .into()
}
