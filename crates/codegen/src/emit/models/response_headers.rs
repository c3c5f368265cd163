//! The models' `response_headers`: a typed constant for each header that a response declares.

use indexmap::IndexMap;
use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::Context;
use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::names::Scope;

/// The module, if any response has a header. A header of several types has a constant for each.
pub(super) fn module(context: Context<'_>) -> Option<TokenStream> {
    let mut headers = IndexMap::new();
    for header in context
        .api
        .operations()
        .flat_map(|own| &own.response_headers)
    {
        headers
            .entry((&header.name, &header.ty))
            .or_insert(&header.docs);
    }
    headers.first()?;
    let (runtime, mut names) = (context.crate_name("runtime"), Scope::new(&[], ""));
    let constants = headers.into_iter().map(|((name, ty), docs)| {
        let (constant, ty) = (
            ident(&names.snake(name).to_uppercase()),
            context.in_models().of(ty),
        );
        let docs = docs_or(docs, &format!("The `{constant}` header."));
        quote!(#docs pub const #constant: ResponseHeader<#ty> = ResponseHeader::new(#name);)
    });
    Some(quote! {
        #[doc = " The headers that responses declare, for `typed_header` on a stub's reply and a client's response."]
        pub mod response_headers {
            pub use #runtime::{InvalidHeader, ResponseHeader};
            #(#constants)*
        }
    })
}
