//! The models' `required` module: for each struct, a struct of the same name with only the fields that a
//! caller must give.
//!
//! A struct literal names each field and is checked by the compiler, and a struct with no derives costs
//! next to nothing to compile. In a module of their own, these names clash with no model.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::emit::Context;
use crate::emit::docs::own_docs;
use crate::emit::source::ident;
use crate::ir::{Definition, Field, Kind, Type};

/// The fields that `new` takes.
fn arguments(fields: &[Field]) -> impl Iterator<Item = &Field> {
    fields
        .iter()
        .filter(|it| it.required && it.preset.is_none())
}

/// The discriminator's value, if the conversion can fill it in for the caller.
fn known_tag<'a>(context: Context<'_>, field: &'a Field) -> Option<&'a str> {
    let definitions = &context.api.definitions;
    let is_enum = matches!(field.ty, Type::Named(_))
        && definitions.values_of(&field.ty).is_some()
        && !definitions.is_replaced(&field.ty);
    let tag = field.tag.as_deref();
    tag.filter(|_| field.ty == Type::String || is_enum)
}

fn fields_of(definition: &Definition) -> &[Field] {
    match (&definition.kind, &definition.replacement) {
        (Kind::Struct { fields, .. }, None) => fields,
        _ => &[],
    }
}

pub(super) fn is_needed(definition: &Definition) -> bool {
    arguments(fields_of(definition)).next().is_some()
}

/// `From<required::Name>` for the model.
pub(super) fn conversion(
    context: Context<'_>,
    name: &Ident,
    fields: &[Field],
) -> Option<TokenStream> {
    arguments(fields).next()?;
    let values = arguments(fields).map(|field| match known_tag(context, field) {
        Some(tag) if field.ty == Type::String => quote!(#tag),
        Some(tag) => quote!(#tag.into()),
        None => {
            let field = ident(&field.name);
            quote!(fields.#field)
        }
    });
    let is_used = arguments(fields).any(|field| known_tag(context, field).is_none());
    let parameter = if is_used { quote!(fields) } else { quote!(_) };
    Some(quote! {
        impl From<required::#name> for #name {
            #[inline]
            fn from(#parameter: required::#name) -> Self {
                Self::new(#(#values),*)
            }
        }
    })
}

/// The part of the module that stands in the file of these definitions.
pub(super) fn module(context: Context<'_>, definitions: &[&Definition]) -> Option<TokenStream> {
    let mut needed = definitions.iter().filter(|it| is_needed(it)).peekable();
    needed.peek()?;
    let structs = needed.map(|definition| {
        let name = ident(&definition.name);
        let docs = own_docs(&format!(
            "The required fields of [`{name}`](crate::{name})."
        ));
        let given = arguments(fields_of(definition)).filter(|it| known_tag(context, it).is_none());
        let fields = given.map(|field| {
            let (name, ty) = (ident(&field.name), context.in_models().of(&field.ty));
            let docs = own_docs(&format!("The model's `{name}`."));
            quote!(#docs pub #name: #ty)
        });
        quote!(#docs pub struct #name { #(#fields),* })
    });
    Some(quote!(pub(super) mod required { #(#structs)* }))
}

/// The whole module, gathered from the files that have a part of it.
pub(super) fn index(files: &[String]) -> TokenStream {
    let files = files.iter().map(|file| ident(file));
    let docs = own_docs(
        "The required fields of each model, to build it by name rather than by position:\n\
         `Model::from(required::Model { … })`.",
    );
    quote!(#docs pub mod required { #(pub use super::#files::required::*;)* })
}
