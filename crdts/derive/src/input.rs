//! Reads the struct that the macro is applied to.

use proc_macro2::{Group, TokenStream, TokenTree};
use quote::{ToTokens, format_ident, quote};
use syn::ext::IdentExt;
use syn::{Data, DataStruct, DeriveInput, Error, Fields, Generics, Ident, LitStr, Result, Type, Visibility};

pub struct Struct {
    pub visibility: Visibility,
    pub name: Ident,
    pub generics: Generics,
    pub fields: Vec<Field>,
    /// Whether its data is made from the ids of changes, which the two sides of a fork share.
    pub stores_change_ids: bool,
}

pub struct Field {
    pub visibility: Visibility,
    pub name: Ident,
    pub stored_name: String,
    /// With `Self` spelled out, since it is also used in other types.
    pub ty: TokenStream,
    /// Whether the type is a map or contains the struct itself. Such a field can be reset if it is a
    /// CRDT at all, and asking the compiler would send it in a circle.
    pub may_recur: bool,
    pub holds_own_struct: bool,
}

impl Struct {
    pub fn new(input: DeriveInput) -> Result<Self> {
        let DeriveInput { vis: visibility, ident: name, mut generics, data, attrs } = input;
        let mut stores_change_ids = false;
        for attribute in attrs.iter().filter(|attribute| attribute.path().is_ident("crdt")) {
            stores_change_ids = attribute.parse_args::<Ident>().is_ok_and(|word| word == "stores_change_ids");
            if !stores_change_ids {
                return Err(Error::new_spanned(attribute, "`#[crdt(…)]` belongs on a field"));
            }
        }
        let declared = match data {
            Data::Struct(DataStruct { fields: Fields::Named(fields), .. }) if !fields.named.is_empty() => {
                fields
            }
            _ => {
                return Err(Error::new(
                    name.span(),
                    "`Crdt` can be derived only for a struct with named fields",
                ));
            }
        };
        let (_, arguments, _) = generics.split_for_impl();
        let own_type = quote!(#name #arguments);
        let mut fields: Vec<Field> = Vec::new();
        for field in declared.named {
            let field = Field::new(field, &name, &own_type)?;
            if fields.iter().any(|earlier| earlier.stored_name == field.stored_name) {
                let message = format!("two fields are stored as `{}`", field.stored_name);
                return Err(Error::new(field.name.span(), message));
            }
            fields.push(field);
        }
        // The standard derives bound each parameter, so a generic struct may lack these for some arguments.
        if !generics.params.is_empty() {
            let standard = syn::parse_quote!(#own_type: ::core::default::Default);
            generics.make_where_clause().predicates.push(standard);
        }
        Ok(Self { visibility, name, generics, fields, stores_change_ids })
    }

    pub fn field_names(&self) -> Vec<&Ident> {
        self.fields.iter().map(|field| &field.name).collect()
    }

    pub fn field_types(&self) -> Vec<&TokenStream> {
        self.fields.iter().map(|field| &field.ty).collect()
    }

    pub fn editor_name(&self) -> Ident {
        format_ident!("{}Edit", self.name)
    }
}

impl Field {
    fn new(field: syn::Field, owner: &Ident, own_type: &TokenStream) -> Result<Self> {
        let name = field.ident.expect("the fields are named");
        let mut stored_name = name.unraw().to_string();
        for attribute in field.attrs.iter().filter(|attribute| attribute.path().is_ident("crdt")) {
            attribute.parse_nested_meta(|option| {
                if !option.path.is_ident("rename") {
                    return Err(option.error("the only option is `rename = \"…\"`"));
                }
                stored_name = option.value()?.parse::<LitStr>()?.value();
                Ok(())
            })?;
        }
        let is_map = matches!(&field.ty, Type::Path(ty) if ty.path.segments.last().is_some_and(|last| last.ident == "Map"));
        let ty = replace_self(field.ty.to_token_stream(), own_type);
        let holds_own_struct = mentions(ty.clone(), owner);
        let may_recur = is_map || holds_own_struct;
        Ok(Self { visibility: field.vis, name, stored_name, ty, may_recur, holds_own_struct })
    }
}

fn replace_self(tokens: TokenStream, own_type: &TokenStream) -> TokenStream {
    let replace = |token| match token {
        TokenTree::Ident(name) if name == "Self" => own_type.clone(),
        TokenTree::Group(group) => {
            Group::new(group.delimiter(), replace_self(group.stream(), own_type)).into_token_stream()
        }
        other => other.into(),
    };
    tokens.into_iter().map(replace).collect()
}

fn mentions(tokens: TokenStream, wanted: &Ident) -> bool {
    tokens.into_iter().any(|token| match token {
        TokenTree::Ident(name) => name == *wanted,
        TokenTree::Group(group) => mentions(group.stream(), wanted),
        _ => false,
    })
}
