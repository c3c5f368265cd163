//! The enum of a request or response that has several bodies.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::conversions;
use crate::emit::Context;
use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::ir::{ChoiceVariant, Payload};

pub(super) fn emit(context: Context<'_>, name: &Ident, variants: &[ChoiceVariant]) -> TokenStream {
    let (runtime, spell) = (context.crate_name("runtime"), context.in_models());
    let (mut declarations, mut indexes, mut encoders, mut decoders) =
        (Vec::new(), Vec::new(), Vec::new(), Vec::new());
    let mut wrappers = Vec::new();
    for (index, variant) in variants.iter().enumerate() {
        let (id, ty, codec) = (
            ident(&variant.name),
            spell.payload(&variant.payload),
            spell.codec(&variant.payload),
        );
        let docs = docs_or(&variant.docs, &format!("The `{id}` body."));
        let literal = Literal::usize_unsuffixed(index);
        let pattern = if index + 1 == variants.len() {
            quote!(_)
        } else {
            quote!(#literal)
        };
        if variant.payload == Payload::Empty {
            declarations.push(quote!(#docs #id));
            indexes.push(quote!(Self::#id => #literal));
            encoders.push(quote!(Self::#id => <#codec>::encode((), format)));
            decoders.push(quote!(#pattern => Ok(Self::#id)));
        } else {
            declarations.push(quote!(#docs #id(#ty)));
            indexes.push(quote!(Self::#id(_) => #literal));
            encoders.push(quote!(Self::#id(body) => <#codec>::encode(body, format)));
            decoders.push(quote!(#pattern => <#codec>::decode(0, payload).map(Self::#id)));
            wrappers.push((ty, quote!(Self::#id(value))));
        }
    }
    let conversions = conversions(name, &wrappers);
    quote! {
        #[derive(Clone, Debug, PartialEq)]
        #[non_exhaustive]
        pub enum #name { #(#declarations),* }
        #conversions
        impl #runtime::codec::Codec for #name {
            type Value = Self;
            fn variant(value: &Self) -> usize {
                match value { #(#indexes),* }
            }
            fn encode(
                value: Self,
                format: #runtime::operation::Format,
            ) -> Result<#runtime::codec::Payload, #runtime::codec::CodecError> {
                match value { #(#encoders),* }
            }
            fn decode(variant: usize, payload: #runtime::codec::Payload) -> Result<Self, #runtime::codec::CodecError> {
                match variant { #(#decoders),* }
            }
        }
    }
}
