//! An object's struct.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::{derive, deserialize_by, serde_options};
use crate::emit::Context;
use crate::emit::docs::{docs_or, own_docs};
use crate::emit::record::{Member, Start, constructor, hiding_debug};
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
        let map = Type::Map(Box::new(value.clone()));
        let options = serde_options::attributes(context, vec![quote!(flatten)], &map, false);
        let attributes =
            quote!(#[doc = " The members that are none of the other fields."] #options);
        let ty = context.in_models().of(&map);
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
                #[inline]
                #[must_use]
                pub fn #setter(mut self, #name: #argument) -> Self {
                    self.#name = #value;
                    self
                }
            })
        },
    );
    let functions = constructor(name, &members, setters.collect());
    let takes_arguments = members.iter().any(|it| matches!(it.start, Start::Argument));
    let debug = hiding_debug(name, quote!(), &members);
    let implements: &[&str] = if takes_arguments {
        &["Debug"]
    } else {
        &["Debug", "Default"]
    };
    let derive = match debug {
        Some(_) => derive(context, &["Clone", "PartialEq"], implements),
        None => derive(context, &["Clone", "Debug", "PartialEq"], implements),
    };
    let (from_required, reader) = (
        super::required::conversion(context, name, fields),
        reader(context, name, fields, others),
    );
    quote! {
        #derive
        #[non_exhaustive]
        pub struct #name { #(#declarations),* }
        #debug
        #functions
        #from_required
        #reader
    }
}

/// The struct's `Deserialize`, which has the runtime fill one slot for each field.
fn reader(
    context: Context<'_>,
    name: &Ident,
    fields: &[Field],
    others: Option<&Type>,
) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let indexes: Vec<_> = (0..fields.len()).map(Literal::usize_unsuffixed).collect();
    let (slots, takes): (Vec<_>, Vec<_>) = fields.iter().map(|it| slot(context, it)).unzip();
    let names = fields.iter().map(|field| ident(&field.name));
    let mut values = quote!(#(#names: slots.#indexes.#takes(),)*);
    let places = quote!(&mut [#(&mut slots.#indexes),*]);
    let fill = match others {
        Some(ty) => {
            let (field, adapter) = (ident(OTHERS_FIELD), serde_options::adapter(context, ty));
            values.extend(quote!(#field));
            quote!(let #field = members.fill_keeping_others::<#adapter, _>(#places)?;)
        }
        None => quote!(members.fill(#places)?;),
    };
    let start = match (fields, others) {
        ([], None) => quote!(),
        ([], Some(_)) => quote!(use #runtime::adapter::*;),
        _ => quote!(use #runtime::{adapter::*, object::*}; let mut slots = (#(#slots,)*);),
    };
    let keeps_others = others.map(|_| {
        quote!(
            const KEEPS_OTHERS: bool = true;
        )
    });
    let (text, wire_names) = (
        name.to_string(),
        fields.iter().map(|field| &field.wire_name),
    );
    let deserialize = deserialize_by(context, name, quote!(object::deserialize));
    quote! {
        #deserialize
        impl #runtime::object::Object for #name {
            const NAME: &str = #text;
            const FIELDS: &[&str] = &[#(#wire_names),*];
            #keeps_others
            fn read<'de, M: serde::de::MapAccess<'de>>(
                members: #runtime::object::Members<M>,
            ) -> Result<Self, M::Error> {
                #start
                #fill
                Ok(Self { #values })
            }
        }
    }
}

/// The expression that makes a field's slot, and the method that takes the field's value from it.
fn slot(context: Context<'_>, field: &Field) -> (TokenStream, TokenStream) {
    let is_nullable = matches!(field.ty, Type::Nullable(_));
    let is_collection = matches!(field.ty, Type::List(_) | Type::Map(_));
    let null_is_a_value = is_nullable
        || field.ty == Type::Any
        || (is_collection && context.api.settings.null_as_empty);
    let (make, read_as, take) = match field.required {
        true if is_nullable => (quote!(optional), field.ty.clone(), quote!(or_none)),
        true => (quote!(required), field.ty.clone(), quote!(value)),
        false if null_is_a_value => (quote!(optional), field.ty.clone(), quote!(if_present)),
        // Many servers write `null` for an optional field that they mean to leave out.
        false => (
            quote!(optional),
            field.ty.clone().nullable_if(true),
            quote!(or_none),
        ),
    };
    let adapter = serde_options::adapter(context, &read_as);
    (quote!(#make::<#adapter, _>()), take)
}

fn member(context: Context<'_>, field: &Field) -> Member {
    let (spell, wire_name) = (context.in_models(), &field.wire_name);
    let mut options = Vec::new();
    if field.name != *wire_name {
        options.push(quote!(rename = #wire_name));
    }
    if !field.required {
        options.push(quote!(skip_serializing_if = "Option::is_none"));
    }
    let docs = docs_or(&field.docs, &format!("The `{}` field.", field.name));
    let serde = serde_options::attributes(context, options, &field.ty, !field.required);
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
    let member = Member::lenient(
        &field.name,
        quote!(#docs #serde),
        &field.ty,
        field.boxed,
        start,
        spell,
    );
    Member {
        is_secret: field.is_secret,
        ..member
    }
}
