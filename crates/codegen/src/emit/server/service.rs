//! The file of one tag: its trait, the requests of its methods, and their endpoints.

use proc_macro2::TokenStream;
use quote::quote;

use super::failures::has_own_failures;
use super::requests;
use crate::emit::Context;
use crate::emit::docs::{docs_or, lines, own_docs};
use crate::emit::source::ident;
use crate::emit::spelling::constant;
use crate::ir::{Bodies, Format, Operation, Payload, Tag};
use crate::names::type_name;

pub(in crate::emit) fn served_tags(context: Context<'_>) -> impl Iterator<Item = &Tag> {
    context
        .api
        .tags
        .iter()
        .filter(|tag| served(tag).next().is_some())
}

pub(in crate::emit) fn served(tag: &Tag) -> impl Iterator<Item = &Operation> + Clone {
    tag.operations.iter().filter(|operation| operation.served)
}

pub(in crate::emit) fn is_secured(context: Context<'_>) -> bool {
    context
        .api
        .operations()
        .any(|operation| !operation.security.is_empty())
}

/// How an operation's method learns who calls.
pub(in crate::emit) enum Access {
    Open,
    Optional,
    Secured,
}

impl Access {
    pub(in crate::emit) fn of(operation: &Operation) -> Self {
        match &operation.security[..] {
            [] => Self::Open,
            alternatives if alternatives.iter().any(Vec::is_empty) => Self::Optional,
            _ => Self::Secured,
        }
    }

    /// The type of the method's `caller`, if it has one.
    pub(in crate::emit) fn caller(&self) -> Option<TokenStream> {
        match self {
            Self::Open => None,
            Self::Optional => Some(quote!(Option<Self::Caller>)),
            Self::Secured => Some(quote!(Self::Caller)),
        }
    }
}

/// What an operation's method returns.
pub(in crate::emit) fn outcome(context: Context<'_>, operation: &Operation) -> TokenStream {
    let spell = context.outside_models();
    let (success, failure) = (
        spell.payload(&operation.successes.payload),
        spell.payload(&operation.failures.payload),
    );
    match has_own_failures(context, operation) {
        true => quote!(Result<Reply<#success>, Failure<#failure>>),
        false => quote!(Result<Reply<#success>, Problem>),
    }
}

pub(super) fn tag_file(context: Context<'_>, tag: &Tag) -> TokenStream {
    let (name, module) = (ident(&tag.trait_name), ident(&tag.module));
    let secured = served(tag).any(|operation| !operation.security.is_empty());
    let bound = if secured {
        quote!(Authenticate)
    } else {
        quote!(Send + Sync + 'static)
    };
    let until_written = match context.api.settings.required_methods {
        true => "Each method must be implemented.",
        false => "Each method answers 501 until it is implemented.",
    };
    let docs = own_docs(&format!(
        "{}\n\n{until_written} [`Api::{module}`] serves them.",
        lines(&tag.docs).join("\n")
    ));
    let serve_docs = own_docs(&format!("Serves the service's [`{name}`]."));
    let methods = served(tag).map(|operation| methods(context, tag, operation));
    let through_arc = served(tag).map(|operation| methods_of_arc(context, tag, operation));
    let requests = served(tag).map(|operation| requests::types(context, operation));
    let endpoints = served(tag).map(|operation| endpoint(context, tag, operation));
    let registrations = served(tag).map(|operation| {
        let method = ident(operation.streamed_name.as_ref().unwrap_or(&operation.name));
        let (register, pattern, argument) = match Access::of(operation) {
            Access::Open => (quote!(open), quote!(()), None),
            Access::Optional => (quote!(optionally_secured), quote!(caller), Some(quote!(caller,))),
            Access::Secured => (quote!(secured), quote!(caller), Some(quote!(caller,))),
        };
        quote!(let router = router.#register(|service, #pattern, request| async move { #name::#method(&*service, #argument request).await });)
    });
    quote! {
        use super::prelude::*;
        #docs
        pub trait #name: #bound { #(#methods)* }
        impl<S: #name> #name for ::std::sync::Arc<S> { #(#through_arc)* }
        impl<S: #name> Api<S> {
            #serve_docs
            pub fn #module(self) -> Self {
                let Self(router) = self;
                #(#registrations)*
                Self(router)
            }
        }
        pub(super) const ENDPOINTS: &[Endpoint] = &[#(#endpoints),*];
        #(#requests)*
    }
}

/// An operation's method, and after it the one that reads the body as it arrives, if there is one.
fn methods(context: Context<'_>, tag: &Tag, operation: &Operation) -> TokenStream {
    let (name, request) = (ident(&operation.name), ident(&type_name(&operation.name)));
    let (docs, outcome) = (docs_or(&operation.docs, ""), outcome(context, operation));
    let (caller, argument, unused) = match Access::of(operation).caller() {
        Some(ty) => (
            Some(quote!(caller: #ty,)),
            Some(quote!(caller,)),
            quote!((caller, request)),
        ),
        None => (None, None, quote!(request)),
    };
    let streamed = operation.streamed_name.as_ref().map(|streamed| {
        let (service, request) = (ident(&tag.trait_name), ident(&type_name(streamed)));
        let (streamed, docs) = (ident(streamed), own_docs(&format!(
            "Implement this in place of `{name}` to read the body as it arrives.\n\n\
             By default it reads the whole body and calls `{name}`."
        )));
        quote! {
            #docs
            fn #streamed(&self, #caller request: #request) -> impl Future<Output = #outcome> + Send {
                async move { #service::#name(self, #argument request.read_whole().await?).await }
            }
        }
    });
    let body = match context.api.settings.required_methods {
        true => quote!(;),
        false => quote!({ let _ = #unused; not_implemented() }),
    };
    quote! {
        #docs
        fn #name(&self, #caller request: #request) -> impl Future<Output = #outcome> + Send #body
        #streamed
    }
}

/// The same methods for an `Arc`, which hands each call on.
fn methods_of_arc(context: Context<'_>, tag: &Tag, operation: &Operation) -> TokenStream {
    let (service, outcome) = (ident(&tag.trait_name), outcome(context, operation));
    let caller = Access::of(operation)
        .caller()
        .map(|ty| quote!(caller: #ty,));
    let argument = caller.as_ref().map(|_| quote!(caller,));
    let method = |name: &String| {
        let (name, request) = (ident(name), ident(&type_name(name)));
        quote! {
            fn #name(&self, #caller request: #request) -> impl Future<Output = #outcome> + Send {
                #service::#name(&**self, #argument request)
            }
        }
    };
    [&operation.name]
        .into_iter()
        .chain(&operation.streamed_name)
        .map(method)
        .collect()
}

fn endpoint(context: Context<'_>, tag: &Tag, operation: &Operation) -> TokenStream {
    let first_type = |bodies: &Bodies| match bodies
        .contents
        .first()
        .map(|first| (&first.format, &first.payload))
    {
        Some((Format::Json | Format::Form(_) | Format::Multipart(_), Payload::Data(ty))) => {
            Some(context.outside_models().described(ty))
        }
        _ => None,
    };
    let body = operation
        .body
        .as_ref()
        .and_then(|body| first_type(&body.bodies))
        .map(|ty| quote!(.body::<#ty>()));
    let response = first_type(&operation.successes).map(|ty| quote!(.response::<#ty>()));
    let (constant, tag) = (constant(operation), &tag.wire_name);
    quote!(Endpoint::new(&operations::#constant, #tag) #body #response)
}
