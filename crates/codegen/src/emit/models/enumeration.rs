//! The enums of strings and of integers, which keep the values that they do not know.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::{derive, deserialize_by};
use crate::emit::Context;
use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::ir::EnumValue;

pub(super) fn of_strings(context: Context<'_>, name: &Ident, values: &[EnumValue]) -> TokenStream {
    let names: Vec<_> = values.iter().map(|value| ident(&value.name)).collect();
    let texts: Vec<_> = values.iter().map(|value| &value.wire_name).collect();
    let docs = values
        .iter()
        .map(|value| docs_or(&value.docs, &format!("`{:?}`", value.wire_name)));
    let derive = derive(context, &["Clone", "Debug", "PartialEq", "Eq", "Hash"], &[]);
    let deserialize = deserialize_by(context, name, quote!(object::deserialize_enum));
    quote! {
        #derive
        #[non_exhaustive]
        pub enum #name {
            #(#docs #[serde(rename = #texts)] #names,)*
            #[doc = " A value that the spec does not list."]
            #[serde(untagged, skip_deserializing)]
            Unknown(String),
        }
        impl #name {
            #[doc = " The value as it is sent."]
            #[inline]
            pub fn as_str(&self) -> &str {
                match self {
                    #(Self::#names => #texts,)*
                    Self::Unknown(text) => text,
                }
            }
        }
        impl From<&str> for #name {
            #[inline]
            fn from(text: &str) -> Self {
                match text {
                    #(#texts => Self::#names,)*
                    _ => Self::Unknown(text.to_owned()),
                }
            }
        }
        impl std::fmt::Display for #name {
            #[inline]
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.as_str())
            }
        }
        #deserialize
    }
}

pub(super) fn of_integers(name: &Ident, integer: &str, values: &[EnumValue]) -> TokenStream {
    let integer = ident(integer);
    let names: Vec<_> = values.iter().map(|value| ident(&value.name)).collect();
    let numbers = values
        .iter()
        .filter_map(|value| value.wire_name.parse().ok());
    let numbers: Vec<_> = numbers.map(Literal::i128_unsuffixed).collect();
    let docs = values.iter().map(|value| format!(" `{}`", value.wire_name));
    quote! {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum #name {
            #(#[doc = #docs] #names,)*
            #[doc = " A value that the spec does not list."]
            Unknown(#integer),
        }
        impl From<#integer> for #name {
            #[inline]
            fn from(number: #integer) -> Self {
                match number {
                    #(#numbers => Self::#names,)*
                    _ => Self::Unknown(number),
                }
            }
        }
        impl From<#name> for #integer {
            #[inline]
            fn from(value: #name) -> Self {
                match value {
                    #(#name::#names => #numbers,)*
                    #name::Unknown(number) => number,
                }
            }
        }
    }
}
