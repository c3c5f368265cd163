//! Writes the methods that send a builder's request.
//!
//! They only hand the builder's fields to the runtime's `Call`, which writes the request as the operation's
//! table says.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::emit::Context;
use crate::emit::source::ident;
use crate::emit::spelling::constant;
use crate::ir::Operation;

pub(super) fn functions(
    context: Context<'_>,
    operation: &Operation,
) -> syn::Result<Vec<syn::ImplItem>> {
    let (spell, call) = (context.outside_models(), call(context, operation));
    let (success, failure) = (&operation.successes.payload, &operation.failures.payload);
    let (success_type, failure_type) = (spell.payload(success), spell.payload(failure));
    let (success_codec, failure_codec) = (spell.codec(success), spell.codec(failure));
    Ok(vec![syn::parse2(quote! {
        #[doc = " Sends the request."]
        pub async fn send(self) -> Result<Response<#success_type>, Error<#failure_type>> {
            #call.send::<#success_codec, #failure_codec>().await
        }
    })?])
}

/// An expression that makes a `Call` of the builder `self`.
pub(super) fn call(context: Context<'_>, operation: &Operation) -> TokenStream {
    let parameters = operation
        .parameters
        .iter()
        .enumerate()
        .map(|(index, parameter)| {
            let method = ident(if parameter.required {
                "required"
            } else {
                "optional"
            });
            let (index, field) = (Literal::usize_unsuffixed(index), ident(&parameter.name));
            quote!(.#method(#index, &self.#field))
        });
    let body = operation.body.as_ref().map(|body| {
        let method = ident(if body.required {
            "body"
        } else {
            "optional_body"
        });
        let codec = context.outside_models().codec(&body.bodies.payload);
        quote!(.#method::<#codec>(self.body))
    });
    let constant = constant(operation);
    quote!(self.client.transport.call(&operations::#constant) #(#parameters)* #body)
}
