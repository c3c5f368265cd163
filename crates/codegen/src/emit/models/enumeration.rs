//! An enum of strings, which keeps the values that it does not know.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::ir::EnumValue;

pub(super) fn emit(name: &Ident, values: &[EnumValue]) -> TokenStream {
    let names: Vec<_> = values.iter().map(|value| ident(&value.name)).collect();
    let texts: Vec<_> = values.iter().map(|value| &value.wire_name).collect();
    let docs = values
        .iter()
        .map(|value| docs_or(&value.docs, &format!("`{:?}`", value.wire_name)));
    quote! {
        #[derive(Clone, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[non_exhaustive]
        pub enum #name {
            #(#docs #[serde(rename = #texts)] #names,)*
            #[doc = " A value that the spec does not list."]
            #[serde(untagged)]
            #[schemars(skip)]
            Unknown(String),
        }
        impl #name {
            #[doc = " The value as it is sent."]
            pub fn as_str(&self) -> &str {
                match self {
                    #(Self::#names => #texts,)*
                    Self::Unknown(text) => text,
                }
            }
        }
        impl From<&str> for #name {
            fn from(text: &str) -> Self {
                match text {
                    #(#texts => Self::#names,)*
                    _ => Self::Unknown(text.to_owned()),
                }
            }
        }
        impl std::fmt::Display for #name {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.as_str())
            }
        }
    }
}
