//! How types and crates are spelled in generated code.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::{ToTokens, quote};

use super::Context;
use super::source::ident;
use crate::ir::{Definitions, Kind, Operation, Payload, Type, TypeId};
use crate::settings::Zone;

/// Spells types as seen from one crate.
#[derive(Clone, Copy)]
pub(super) struct Spelling<'a> {
    context: Context<'a>,
    in_models: bool,
}

impl<'a> Context<'a> {
    /// The trait `AsRef`, by its full path if an operation's builder or a tag's trait has that name.
    pub(super) fn as_ref_trait(self) -> TokenStream {
        let hides_it = |tag: &crate::ir::Tag| {
            tag.trait_name == "AsRef" || tag.operations.iter().any(|it| it.name == "as_ref")
        };
        match self.api.tags.iter().any(hides_it) {
            true => quote!(::std::convert::AsRef),
            false => quote!(AsRef),
        }
    }

    pub(super) fn crate_name(self, suffix: &str) -> Ident {
        ident(&format!("{}_{suffix}", self.name.replace('-', "_")))
    }

    pub(super) fn in_models(self) -> Spelling<'a> {
        Spelling {
            context: self,
            in_models: true,
        }
    }

    /// For the client and the stubs, whose preludes bring `models` and the codecs into scope.
    pub(super) fn outside_models(self) -> Spelling<'a> {
        Spelling {
            context: self,
            in_models: false,
        }
    }
}

impl Spelling<'_> {
    fn models(self) -> Ident {
        ident(if self.in_models { "crate" } else { "models" })
    }

    pub(super) fn named(self, id: TypeId) -> TokenStream {
        let definition = &self.context.api.definitions[id];
        let (models, name) = (self.models(), ident(&definition.name));
        match &definition.replacement {
            // Other crates use the alias, and so need no dependency on the crate of the user's type.
            Some(replacement) if self.in_models => replacement.to_token_stream(),
            _ => quote!(#models::#name),
        }
    }

    /// The type as schemars is told of it: with no replacement, so that none needs `JsonSchema`.
    pub(super) fn described(self, ty: &Type) -> TokenStream {
        self.of(&without_replacements(&self.context.api.definitions, ty))
    }

    /// The runtime's adapter for a type, unless serde's own rules suit it. `module` is the path to
    /// the adapters, with its last `::`.
    pub(super) fn adapter(self, ty: &Type, module: &TokenStream) -> Option<TokenStream> {
        let settings = &self.context.api.settings;
        let around = |outer, inner| {
            Some(wrapped(
                quote!(#module #outer),
                self.adapter(inner, module)?,
            ))
        };
        let collection = |outer, inner| match (around(outer, inner), settings.null_as_empty) {
            (adapter, false) => adapter,
            (adapter, true) => {
                let adapter = adapter.unwrap_or(quote!(#module Plain));
                Some(wrapped(quote!(#module OrEmpty), adapter))
            }
        };
        match ty {
            Type::Integer(_) => Some(quote!(#module Integer)),
            Type::Number => Some(quote!(#module Number)),
            Type::DateTime(digits) => {
                let reader = match settings.date_time_without_zone {
                    Some(Zone::Utc) => quote!(#module AssumedUtc),
                    None => quote!(#module Timestamp),
                };
                Some(match digits.map(Literal::u8_unsuffixed) {
                    Some(digits) => quote!(#module SecondDigits<#digits, #reader>),
                    None => reader,
                })
            }
            Type::List(item) => collection(quote!(List), item),
            Type::Map(value) => collection(quote!(Map), value),
            Type::Nullable(inner) => around(quote!(Nullable), inner),
            _ => None,
        }
    }

    pub(super) fn of(self, ty: &Type) -> TokenStream {
        let models = self.models();
        match ty {
            Type::Any => quote!(serde_json::Value),
            Type::Boolean => quote!(bool),
            Type::Integer(name) => ident(name).into_token_stream(),
            Type::Number => quote!(f64),
            Type::String => quote!(String),
            Type::Uuid => quote!(uuid::Uuid),
            Type::Date => quote!(chrono::NaiveDate),
            Type::DateTime(_) => quote!(chrono::DateTime<chrono::Utc>),
            Type::File => quote!(#models::body::File),
            Type::List(item) => wrapped(quote!(Vec), self.of(item)),
            Type::Map(value) => {
                let value = self.of(value);
                quote!(std::collections::BTreeMap<String, #value>)
            }
            Type::Nullable(inner) => wrapped(quote!(Option), self.of(inner)),
            Type::Named(id) => self.named(*id),
        }
    }

    pub(super) fn payload(self, payload: &Payload) -> TokenStream {
        let models = self.models();
        match payload {
            Payload::Empty => quote!(()),
            Payload::Bytes => quote!(#models::body::Bytes),
            Payload::Data(ty) => self.of(ty),
            Payload::Choice(id) => self.named(*id),
        }
    }

    /// The runtime's `Codec` for a payload.
    pub(super) fn codec(self, payload: &Payload) -> TokenStream {
        let runtime = self.context.crate_name("runtime");
        let module = self.in_models.then(|| quote!(#runtime::codec::));
        match payload {
            Payload::Empty => quote!(#module Empty),
            Payload::Bytes => quote!(#module Binary),
            Payload::Data(ty) => {
                let adapter = self.adapter(ty, &quote!(::#runtime::adapter::));
                let arguments = [self.of(ty)].into_iter().chain(adapter);
                quote!(#module Data<#(#arguments),*>)
            }
            Payload::Choice(id) => self.named(*id),
        }
    }
}

/// The type with the document's own scalar in place of each replaced one, and `Value` in place of
/// each replaced struct or enum.
pub(super) fn without_replacements(definitions: &Definitions, ty: &Type) -> Type {
    let inner = |ty| Box::new(without_replacements(definitions, ty));
    match ty {
        Type::List(item) => Type::List(inner(item)),
        Type::Map(value) => Type::Map(inner(value)),
        Type::Nullable(content) => Type::Nullable(inner(content)),
        Type::Named(id) if definitions.is_replaced(ty) => match &definitions[*id].kind {
            Kind::Alias(original) => without_replacements(definitions, original),
            _ => Type::Any,
        },
        _ => ty.clone(),
    }
}

pub(super) fn wrapped(outer: TokenStream, inner: TokenStream) -> TokenStream {
    quote!(#outer<#inner>)
}

/// The name of the constant that describes an operation.
pub(super) fn constant(operation: &Operation) -> Ident {
    ident(&operation.name.to_uppercase())
}
