//! An object's struct.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::emit::Context;
use crate::emit::docs::{docs_or, own_docs};
use crate::emit::record::{Member, Start, constructor};
use crate::emit::source::ident;
use crate::ir::{Field, Type};
use crate::lower::OTHERS_FIELD;
use crate::names::Scope;

pub(super) fn emit(
    context: Context<'_>,
    name: &Ident,
    fields: &[Field],
    others: Option<&Type>,
) -> TokenStream {
    let mut members: Vec<_> = fields.iter().map(|field| member(context, field)).collect();
    members.extend(others.map(|value| {
        let attributes =
            quote!(#[doc = " The members that are none of the other fields."] #[serde(flatten)]);
        let ty = context.in_models().of(&Type::Map(Box::new(value.clone())));
        Member::exact(
            OTHERS_FIELD,
            attributes,
            ty,
            Start::Preset(quote!(std::collections::BTreeMap::new())),
        )
    }));
    let declarations = members.iter().map(Member::declaration);
    let mut setter_names = Scope::new(&[], "");
    let setters = members.iter().filter_map(
        |Member {
             name,
             argument,
             value,
             start,
             ..
         }| {
            let value = match start {
                Start::Argument => return None,
                Start::Absent => quote!(Some(#value)),
                Start::Preset(_) => value.clone(),
            };
            let (setter, docs) = (
                ident(&setter_names.snake(&format!("with {name}"))),
                own_docs(&format!("Sets `{name}`.")),
            );
            Some(quote! {
                #docs
                #[must_use]
                pub fn #setter(mut self, #name: #argument) -> Self {
                    self.#name = #value;
                    self
                }
            })
        },
    );
    let functions = constructor(name, &members, setters.collect());
    quote! {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[non_exhaustive]
        pub struct #name { #(#declarations),* }
        #functions
    }
}

fn member(context: Context<'_>, field: &Field) -> Member {
    let (runtime, spell) = (context.crate_name("runtime"), context.in_models());
    let wire_name = &field.wire_name;
    let mut options = Vec::new();
    if field.name != *wire_name {
        options.push(quote!(rename = #wire_name));
    }
    if !field.required {
        options.push(quote!(skip_serializing_if = "Option::is_none"));
        if matches!(field.ty, Type::Nullable(_) | Type::Any) {
            let present = format!("{runtime}::field::present");
            options.push(quote!(default, deserialize_with = #present));
        }
    }
    if let Type::DateTime(Some(digits)) = field.ty.non_null() {
        let timestamp = format!("{runtime}::field::timestamp::<{digits}, _, _>");
        options.push(quote!(serialize_with = #timestamp));
    }
    let docs = docs_or(&field.docs, &format!("The `{}` field.", field.name));
    let serde = (!options.is_empty()).then(|| quote!(#[serde(#(#options),*)]));
    let start = match field
        .preset
        .zip(context.api.definitions.values_of(&field.ty))
    {
        Some((index, values)) => {
            let (ty, value) = (spell.of(&field.ty), ident(&values[index].name));
            Start::Preset(quote!(#ty::#value))
        }
        None if field.required => Start::Argument,
        None => Start::Absent,
    };
    Member::lenient(
        &field.name,
        quote!(#docs #serde),
        &field.ty,
        field.boxed,
        start,
        spell,
    )
}
