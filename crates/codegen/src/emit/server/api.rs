//! The stubs' `Api`, which gathers a service's traits and settings and hands them to a host.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::service::{is_secured, served_tags};
use crate::emit::Context;
use crate::emit::docs::own_docs;
use crate::emit::source::ident;
use crate::names::Scope;

/// The name of one of `Api`'s own methods. Each tag has a method there too, and keeps its name: if a tag
/// is named `layer`, our own method becomes `layer_2`.
pub(in crate::emit) fn method_name(context: Context<'_>, wanted: &str) -> Ident {
    let mut names = Scope::new(&[], "");
    for tag in &context.api.tags {
        names.take(tag.module.clone());
    }
    ident(&names.snake(wanted))
}

pub(super) fn emit(context: Context<'_>) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let (bound, router) = match is_secured(context) {
        true => (quote!(Authenticate), quote!(authenticating)),
        false => (quote!(Send + Sync + 'static), quote!(anonymous)),
    };
    let as_ref = context.as_ref_trait();
    // `signature` is what follows the name, and the router has a method of the same name.
    let setter = |name: &str, docs: &str, signature: TokenStream, call: TokenStream| {
        let (docs, own, routers) = (own_docs(docs), method_name(context, name), ident(name));
        quote!(#docs pub fn #own #signature -> Self { Self(self.0.#routers #call) })
    };
    let setters = [
        setter(
            "limits",
            "Replaces the default limits.",
            quote!((self, limits: Limits)),
            quote!((limits)),
        ),
        setter(
            "public_url",
            "Sets the URL that `Location` headers start with, in place of the request's own host.",
            quote!((self, url: impl #as_ref<str>)),
            quote!((url.as_ref())),
        ),
        setter(
            "base_path",
            "Serves every path below this one, such as `/api/v2`. Of a whole URL it takes the path.",
            quote!((self, path: impl #as_ref<str>)),
            quote!((path.as_ref())),
        ),
        setter(
            "ignore_unknown_query_parameters",
            "Lets a query have parameters that the spec does not know, such as a cache buster.",
            quote!((self)),
            quote!(()),
        ),
        setter(
            "max_body_bytes",
            "Sets the size limit of the body of the operation whose request is `R`.",
            quote!(<R: support::Request>(self, bytes: usize)),
            quote!(::<R>(bytes)),
        ),
        setter(
            "query_rules",
            "Lets a refusal list every fault of a query, also those that only the service can find.\n\n\
             `rules` gets the operation's id and the query's names and values. It is asked only about a\n\
             query that already breaks the spec, and so never reaches the service's method.",
            quote!((self, rules: QueryRules)),
            quote!((rules)),
        ),
        setter(
            "answer_problems",
            "Answers every problem in the service's own format: the stubs' refusals, those of\n\
             `authenticate` and of the methods, and a panic.\n\n\
             `answer` gives an `http::Response`, or an `Option` of one whose `None` keeps the built-in\n\
             answer. The problem is logged either way, and its headers, such as `Allow`, are added.",
            quote!(<A: support::ProblemAnswer>(
                self,
                answer: impl ::std::ops::Fn(&Problem, &support::CallContext) -> A + Send + Sync + 'static,
            )),
            quote!((answer)),
        ),
        setter(
            "layer",
            "Puts a tower layer around the API and the layers so far, under either host.",
            quote!((self, layer: impl support::ApiLayer)),
            quote!((layer)),
        ),
        setter(
            "check_replies",
            "Makes a reply a logged 500 if its status, body or required headers break the spec.",
            quote!((self)),
            quote!(()),
        ),
        setter(
            "serve_document",
            "Serves [`OPENAPI_JSON`] to anyone at this path below the base path, such as `/openapi.json`.",
            quote!((self, path: impl #as_ref<str>)),
            quote!((path.as_ref(), OPENAPI_JSON)),
        ),
    ];
    let [all, into_service, add_to_dropshot] =
        ["all", "into_service", "add_to_dropshot"].map(|name| method_name(context, name));
    let traits = served_tags(context).map(|tag| ident(&tag.trait_name));
    let tags = served_tags(context).map(|tag| ident(&tag.module));
    let docs = own_docs(
        "A service on its way to a host: dropshot, or any server that speaks tower.\n\n\
         Each tag has a method here that serves its trait. The operations of a tag that is not served are\n\
         authenticated and checked like any other, and answer 501; so a new tag breaks no program.",
    );
    quote! {
        #docs
        #[must_use]
        pub struct Api<S>(support::Router<S>);
        impl<S: #bound> Api<S> {
            #[doc = " Starts with no tag served. The service may be in an `Arc`."]
            pub fn new(service: S) -> Self {
                Self(support::Router::#router(&SPEC, service))
            }
            #[doc = " Serves every tag. It does not compile until the service implements each one's trait."]
            pub fn #all(self) -> Self where #(S: #traits),* {
                self #(.#tags())*
            }
            #(#setters)*
            #[doc = " The API as a tower `Service`, for axum, hyper or a test with no socket."]
            pub fn #into_service(self) -> ::#runtime::server::ApiService {
                self.0.into_service()
            }
            #[doc = " The endpoints of every operation. They ignore dropshot's context, so it is yours to choose."]
            pub fn into_dropshot<C: dropshot::ServerContext>(self) -> dropshot::ApiDescription<C> {
                self.0.into_dropshot()
            }
            #[doc = " Adds the endpoints to others, such as a second API's. dropshot panics if their paths clash."]
            pub fn #add_to_dropshot<C: dropshot::ServerContext>(self, api: &mut dropshot::ApiDescription<C>) {
                self.0.add_to_dropshot(api);
            }
        }
    }
}
