//! How types and crates are spelled in generated code.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, quote};

use super::Context;
use super::source::ident;
use crate::ir::{Operation, Payload, Type, TypeId};

/// Spells types as seen from one crate.
#[derive(Clone, Copy)]
pub(super) struct Spelling<'a> {
    context: Context<'a>,
    in_models: bool,
}

impl<'a> Context<'a> {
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
        let (models, name) = (self.models(), ident(&self.context.api.definitions[id].name));
        quote!(#models::#name)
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
            Payload::Data(ty) => wrapped(quote!(#module Data), self.of(ty)),
            Payload::Choice(id) => self.named(*id),
        }
    }
}

pub(super) fn wrapped(outer: TokenStream, inner: TokenStream) -> TokenStream {
    quote!(#outer<#inner>)
}

/// The name of the constant that describes an operation.
pub(super) fn constant(operation: &Operation) -> Ident {
    ident(&operation.name.to_uppercase())
}
