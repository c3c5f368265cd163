//! The enum of a `oneOf` or `anyOf`.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::conversions;
use crate::emit::Context;
use crate::emit::docs::{docs_or, own_docs};
use crate::emit::source::ident;
use crate::ir::{Definitions, Kind, Type, Variant};
use crate::names::Scope;

pub(super) fn emit(context: Context<'_>, name: &Ident, variants: &[Variant]) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let mut accessor_names = Scope::new(&[], "");
    let (mut declarations, mut accessors, mut decoders, mut wrappers) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    for variant in variants {
        let (id, ty) = (ident(&variant.name), context.in_models().of(&variant.ty));
        let (stored, boxed, unboxed) = match variant.boxed {
            true => (quote!(Box<#ty>), quote!(Box::new(value)), quote!(*value)),
            false => (ty.clone(), quote!(value), quote!(value)),
        };
        let docs = docs_or(&variant.docs, &format!("The `{id}` alternative."));
        declarations.push(quote!(#docs #id(#stored)));
        let accessor = ident(&accessor_names.snake(&format!("into {id}")));
        let docs = own_docs(&format!("The content, if this is [`Self::{id}`]."));
        accessors.push(quote! {
            #docs
            pub fn #accessor(self) -> Option<#ty> {
                if let Self::#id(value) = self { Some(#unboxed) } else { None }
            }
        });
        // A union that holds itself directly could be entered for ever, so that way in is shut.
        let guard = guard(&context.api.definitions, variant, &[]).unwrap_or(quote!(Either(&[])));
        decoders.push(quote!((Guard::#guard, |value| read(value).map(Self::#id))));
        wrappers.push((ty, quote!(Self::#id(#boxed))));
    }
    let conversions = conversions(name, &wrappers);
    quote! {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, schemars::JsonSchema)]
        #[serde(untagged)]
        #[non_exhaustive]
        pub enum #name {
            #(#declarations,)*
            #[doc = " A value that is none of the alternatives which the spec lists."]
            #[schemars(skip)]
            Unknown(serde_json::Value),
        }
        impl #name { #(#accessors)* }
        #conversions
        impl<'de> serde::Deserialize<'de> for #name {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                use #runtime::union::{Guard, deserialize, read};
                deserialize(deserializer, &[#(#decoders),*], Self::Unknown)
            }
        }
    }
}

/// `None` if the variant leads back into one of the unions that it is inside.
fn guard(definitions: &Definitions, variant: &Variant, inside: &[&Type]) -> Option<TokenStream> {
    const MOST_LEVELS: usize = 6;
    let tags = variant
        .tags
        .iter()
        .map(|(field, values)| quote!((#field, &[#(#values),*])));
    Some(match (&variant.ty, definitions.kind_of(&variant.ty)) {
        _ if inside.contains(&&variant.ty) => return None,
        (_, Some(Kind::Union(nested))) if variant.tags.is_empty() && inside.len() < MOST_LEVELS => {
            let inside = [inside, &[&variant.ty]].concat();
            let guards = nested
                .iter()
                .map(|nested| guard(definitions, nested, &inside))
                .collect::<Option<Vec<_>>>()?;
            quote!(Either(&[#(Guard::#guards),*]))
        }
        (_, Some(Kind::Struct { fields, .. })) => {
            let fields = fields.iter().map(|field| &field.wire_name);
            quote!(Object(&[#(#tags),*], &[#(#fields),*]))
        }
        (_, Some(Kind::Enum(values))) => {
            let values = values.iter().map(|value| &value.wire_name);
            quote!(OneOf(&[#(#values),*]))
        }
        (Type::Map(_), _) => quote!(Object(&[#(#tags),*], &[])),
        (Type::Named(_), _) if !variant.tags.is_empty() => quote!(Object(&[#(#tags),*], &[])),
        (Type::Boolean, _) => quote!(Boolean),
        (Type::Integer(_), _) => quote!(Integer),
        (Type::Number, _) => quote!(Number),
        (Type::String | Type::Uuid | Type::Date | Type::DateTime(_), _) => quote!(String),
        (Type::List(_), _) => quote!(Array),
        (Type::Any | Type::File | Type::Nullable(_) | Type::Named(_), _) => quote!(Any),
    })
}
