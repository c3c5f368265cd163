//! The client: request builders whose fields and setters progenitor writes, and whose `send` we write.

mod builders;
mod pages;
mod send;
mod setters;

use proc_macro2::TokenStream;
use quote::quote;

use super::docs::{docs_or, inline, own_docs};
use super::source::{allow_spec_choices, ident, render, render_file};
use super::{CLIENT, Context, Job};
use crate::ir::Tag;
use crate::names::type_name;

pub(super) fn jobs(context: Context<'_>) -> Vec<Job<'_>> {
    let of_tag = |tag| Job::new(CLIENT, &file_name(tag), move || tag_file(context, tag));
    let mut jobs: Vec<_> = context.api.tags.iter().map(of_tag).collect();
    jobs.push(Job::new(CLIENT, "mod.rs", move || render(root(context))));
    jobs
}

fn file_name(tag: &Tag) -> String {
    format!("{}.rs", module(tag))
}

/// The name of the private module that holds a tag's builders. The client has a public module
/// `transport`, so a tag of that name gets `transport_`. No other tag can have that name, since
/// only keywords get a final underscore.
fn module(tag: &Tag) -> &str {
    match tag.module.as_str() {
        "transport" => "transport_",
        other => other,
    }
}

fn root(context: Context<'_>) -> TokenStream {
    let (runtime, models) = (context.crate_name("runtime"), context.crate_name("models"));
    let modules: Vec<_> = context
        .api
        .tags
        .iter()
        .map(|tag| ident(module(tag)))
        .collect();
    let docs = own_docs(&format!(
        "A client for {}.\n\n\
         Each operation is a method that gives a builder: set its parameters, then `send` it. Clones share\n\
         their connections.",
        inline(&context.api.title)
    ));
    let server_url = context.api.server_url().map(|url| {
        quote! {
            #[doc = " The URL of the first server that the spec names."]
            pub const SERVER_URL: &str = #url;
        }
    });
    let requirements = context
        .api
        .operations()
        .flat_map(|operation| &operation.security);
    let has_token_url = requirements.flatten().any(|one| one.token_url.is_some());
    let allow = allow_spec_choices();
    let unused = modules.is_empty().then(|| quote!(#[allow(dead_code)]));
    quote! {
        #allow
        #(mod #modules;)*
        pub use ::#models as models;
        pub use ::#runtime::client::{BuildError, Error, ErrorResponse, Response, Retry, reqwest};
        #[doc = " The request builder of each operation."]
        pub mod builder {
            #(pub use super::#modules::*;)*
        }
        #[doc = " What hooks, token sources and streams take and give."]
        pub mod transport {
            pub use ::#runtime::client::{Attempt, BoxError, ClientCredentials, Outcome, Streaming, Token, TokenRequest};
        }
        #[allow(unused_imports)]
        mod prelude {
            pub(super) use ::#models::{self as models, chrono, operations, serde_json, uuid};
            pub(super) use ::#runtime::client::support::{self, Stream};
            pub(super) use ::#runtime::codec::{Binary, Data, Empty};
            pub(super) use super::{Client, Error, Response, reqwest, transport};
        }
        #server_url
        #[doc = " Sets up a [`Client`]: its credentials, certificates, timeout and retries."]
        pub type ClientBuilder = ::#runtime::client::ClientBuilder<Client>;
        #docs
        #[derive(Clone, Debug)]
        #unused
        pub struct Client {
            transport: ::#runtime::client::support::Transport,
        }
        impl Client {
            #[doc = " Starts a client for the server at this URL, to which the spec's paths are added."]
            pub fn builder(base_url: impl Into<String>) -> ClientBuilder {
                let user_agent = concat!(env!("CARGO_PKG_NAME"), "/", env!("CARGO_PKG_VERSION"));
                ClientBuilder::new(base_url.into(), user_agent, #has_token_url, |transport| Self { transport })
            }
        }
    }
}

/// Functions that are not generic are `#[inline]`, so that a debug build compiles only those that a program
/// calls.
fn tag_file(context: Context<'_>, tag: &Tag) -> syn::Result<String> {
    let methods = tag.operations.iter().map(|operation| {
        let (name, builder) = (ident(&operation.name), ident(&type_name(&operation.name)));
        let docs = docs_or(&operation.docs, "");
        quote!(#docs #[inline] pub fn #name(&self) -> #builder<'_> { #builder::new(self) })
    });
    let mut file: syn::File =
        syn::parse2(quote!(use super::prelude::*; impl Client { #(#methods)* }))?;
    for operation in &tag.operations {
        let (declaration, mut functions) = builders::generate(context, operation)?;
        let mut names = send::method_names(operation);
        let (pages, send) = (
            pages::methods(context, operation, &mut names),
            send::methods(context, operation, &mut names),
        );
        let own: syn::ItemImpl = syn::parse2(quote!(impl Builder { #send #pages }))?;
        functions.items.extend(own.items);
        let debug = builders::hiding_debug(operation, &declaration)
            .map(syn::parse2)
            .transpose()?;
        file.items
            .extend([syn::Item::Struct(declaration), syn::Item::Impl(functions)]);
        file.items.extend(debug);
    }
    Ok(render_file(&file))
}
