//! The server stubs: for each tag a trait, the requests of its methods, and their endpoints.

mod requests;

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use super::docs::{docs_or, lines, own_docs};
use super::source::{allow_spec_choices, ident, render};
use super::spelling::constant;
use super::{Context, Job, SERVER_STUB};
use crate::ir::{Bodies, Format, Operation, Payload, Tag};
use crate::names::{Scope, type_name};
use crate::output::MARKER;

pub(super) fn jobs(context: Context<'_>) -> Vec<Job<'_>> {
    let api = context.api;
    let of_tag = |tag: &Tag| format!("{}.rs", tag.module);
    let mut jobs: Vec<_> = served_tags(context)
        .map(|tag| {
            Job::new(SERVER_STUB, &of_tag(tag), move || {
                render(tag_file(context, tag))
            })
        })
        .collect();
    jobs.extend(super::fields::job(context));
    jobs.push(Job::new(SERVER_STUB, "mod.rs", move || {
        render(root(context))
    }));
    jobs.push(Job::new(SERVER_STUB, "openapi.json", || {
        Ok(api.document_json.clone())
    }));
    jobs.push(Job::new(SERVER_STUB, "schemas.json", || {
        // One schema a line, so that a diff names the schema that changed.
        let lines: Vec<_> = api
            .schemas
            .iter()
            .map(|(name, schema)| format!("    \"{name}\": {schema}"))
            .collect();
        Ok(format!(
            "{{\n  \"$comment\": \"{MARKER}\",\n  \"$defs\": {{\n{}\n  }}\n}}\n",
            lines.join(",\n")
        ))
    }));
    jobs
}

pub(super) fn served_tags(context: Context<'_>) -> impl Iterator<Item = &Tag> {
    context
        .api
        .tags
        .iter()
        .filter(|tag| served(tag).next().is_some())
}

pub(super) fn served(tag: &Tag) -> impl Iterator<Item = &Operation> + Clone {
    tag.operations.iter().filter(|operation| operation.served)
}

pub(super) fn is_secured(context: Context<'_>) -> bool {
    context
        .api
        .operations()
        .any(|operation| !operation.security.is_empty())
}

fn root(context: Context<'_>) -> TokenStream {
    let api = context.api;
    let (runtime, models) = (context.crate_name("runtime"), context.crate_name("models"));
    let modules: Vec<_> = served_tags(context).map(|tag| ident(&tag.module)).collect();
    let (bound, router) = match is_secured(context) {
        true => (quote!(Authenticate), quote!(authenticating)),
        false => (quote!(Send + Sync + 'static), quote!(anonymous)),
    };
    let body_bytes = Literal::usize_unsuffixed(api.max_body_bytes);
    let (correlation_field, status_as_string) = (
        &api.problems.correlation_field,
        api.problems.status_as_string,
    );
    let refusals = api.problems.refusals.iter().map(|(refusal, problem)| {
        let (refusal, problem) = (ident(refusal), ident(problem));
        quote!((support::Refusal::#refusal, problems::#problem))
    });
    let api_docs = own_docs(
        "A service on its way to being dropshot endpoints.\n\n\
         Each tag has a method here that serves its trait. The operations of a tag that is not served are\n\
         authenticated and checked like any other, and answer 501; so a new tag breaks no program.",
    );
    let allow = allow_spec_choices();
    // Each tag has a method on `Api`. If a tag is named `base_path`, our own method becomes `base_path_2`.
    let mut names = Scope::new(&[], "");
    for tag in &api.tags {
        names.snake(&tag.module);
    }
    let [base_path, ignore_unknown, max_body_bytes] = [
        "base_path",
        "ignore_unknown_query_parameters",
        "max_body_bytes",
    ]
    .map(|name| ident(&names.snake(name)));
    let incoming_body =
        exports_incoming_body(context).then(|| quote!(pub use ::#runtime::server::IncomingBody;));
    let field_tables = super::fields::declaration(context);
    let as_ref = context.as_ref_trait();
    quote! {
        #allow
        #(mod #modules;)*
        #field_tables
        pub use ::#models as models;
        pub use ::#models::problems;
        pub use ::#runtime::server::{AuthRequest, Authenticate, Failure, Fault, Limits, Problem, QueryRules, Reply, dropshot, http};
        #incoming_body
        #(pub use self::#modules::*;)*
        use ::#runtime::server::support;
        #[allow(unused_imports)]
        mod prelude {
            pub(super) use ::#models::{self as models, chrono, operations, serde_json, uuid};
            pub(super) use ::#runtime::codec::{Binary, Data, Empty};
            pub(super) use ::#runtime::operation::Operation;
            pub(super) use ::#runtime::server::support::{self, Endpoint, Input, Request, not_implemented};
            pub(super) use super::{Api, Authenticate, Failure, Problem, Reply};
        }
        #[doc = " The spec as one JSON document."]
        pub const OPENAPI_JSON: &str = include_str!("openapi.json");
        static SPEC: support::Spec = support::Spec::new(&[#(self::#modules::ENDPOINTS),*], include_str!("schemas.json"), #body_bytes)
            .problems(#correlation_field, #status_as_string, &[#(#refusals),*]);
        #[doc = " Every way in which a value breaks the schema of this name under `components.schemas`."]
        pub fn check(schema: &str, value: &models::serde_json::Value) -> Vec<Fault> {
            SPEC.schemas().check(schema, value)
        }
        #api_docs
        #[must_use]
        pub struct Api<S>(support::Router<S>);
        impl<S: #bound> Api<S> {
            #[doc = " Starts with no tag served."]
            pub fn new(service: S) -> Self {
                Self(support::Router::#router(&SPEC, service))
            }
            #[doc = " Replaces the default limits."]
            pub fn limits(self, limits: Limits) -> Self {
                Self(self.0.limits(limits))
            }
            #[doc = " Sets the URL that `Location` headers start with, in place of the request's own host."]
            pub fn public_url(self, url: impl #as_ref<str>) -> Self {
                Self(self.0.public_url(url.as_ref()))
            }
            #[doc = " Serves every path below this one, such as `/api/v2`. Of a whole URL it takes the path."]
            pub fn #base_path(self, path: impl #as_ref<str>) -> Self {
                Self(self.0.base_path(path.as_ref()))
            }
            #[doc = " Lets a query have parameters that the spec does not know, such as a cache buster."]
            pub fn #ignore_unknown(self) -> Self {
                Self(self.0.ignore_unknown_query_parameters())
            }
            #[doc = " Sets the size limit of the body of the operation whose request is `R`."]
            pub fn #max_body_bytes<R: support::Request>(self, bytes: usize) -> Self {
                Self(self.0.max_body_bytes::<R>(bytes))
            }
            #[doc = " Lets a refusal list every fault of a query, also those that only the service can find."]
            #[doc = ""]
            #[doc = " `rules` gets the operation's id and the query's names and values. It is asked only about a"]
            #[doc = " query that already breaks the spec, and so never reaches the service's method."]
            pub fn query_rules(self, rules: QueryRules) -> Self {
                Self(self.0.query_rules(rules))
            }
            #[doc = " The endpoints of every operation. They ignore dropshot's context, so it is yours to choose."]
            pub fn into_dropshot<C: dropshot::ServerContext>(self) -> dropshot::ApiDescription<C> {
                self.0.into_dropshot()
            }
        }
    }
}

/// Whether a method streams its body, and no trait, request or model is named `IncomingBody`. Programs
/// import those with `*`, and a second item of that name would be ambiguous.
fn exports_incoming_body(context: Context<'_>) -> bool {
    let (api, name) = (context.api, "IncomingBody");
    api.operations()
        .any(|operation| operation.streamed_name.is_some())
        && api
            .operations()
            .all(|operation| type_name(&operation.name) != name)
        && api.tags.iter().all(|tag| tag.trait_name != name)
        && api.definitions.0.iter().all(|model| model.name != name)
}

/// How an operation's method learns who calls.
pub(super) enum Access {
    Open,
    Optional,
    Secured,
}

impl Access {
    pub(super) fn of(operation: &Operation) -> Self {
        match &operation.security[..] {
            [] => Self::Open,
            alternatives if alternatives.iter().any(Vec::is_empty) => Self::Optional,
            _ => Self::Secured,
        }
    }

    /// The type of the method's `caller`, if it has one.
    pub(super) fn caller(&self) -> Option<TokenStream> {
        match self {
            Self::Open => None,
            Self::Optional => Some(quote!(Option<Self::Caller>)),
            Self::Secured => Some(quote!(Self::Caller)),
        }
    }
}

/// What an operation's method returns.
pub(super) fn outcome(context: Context<'_>, operation: &Operation) -> TokenStream {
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

/// Whether an operation declares failures that the stubs' `Problem` does not stand for.
pub(super) fn has_own_failures(context: Context<'_>, operation: &Operation) -> bool {
    let problem = context.api.problems.body.clone().map(Payload::Data);
    !operation.failures.contents.is_empty() && Some(&operation.failures.payload) != problem.as_ref()
}

fn tag_file(context: Context<'_>, tag: &Tag) -> TokenStream {
    let (name, module) = (ident(&tag.trait_name), ident(&tag.module));
    let secured = served(tag).any(|operation| !operation.security.is_empty());
    let bound = if secured {
        quote!(Authenticate)
    } else {
        quote!(Send + Sync + 'static)
    };
    let docs = own_docs(&format!(
        "{}\n\nEach method answers 501 until it is implemented. [`Api::{module}`] serves them.",
        lines(&tag.docs).join("\n")
    ));
    let serve_docs = own_docs(&format!("Serves the service's [`{name}`]."));
    let methods = served(tag).map(|operation| methods(context, tag, operation));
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
    quote! {
        #docs
        fn #name(&self, #caller request: #request) -> impl Future<Output = #outcome> + Send {
            let _ = #unused;
            not_implemented()
        }
        #streamed
    }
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
