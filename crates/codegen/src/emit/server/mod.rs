//! The server stubs: for each tag a trait, the requests of its methods, and their endpoints.

mod api;
mod defaults;
mod failures;
mod requests;
mod service;

use proc_macro2::{Literal, TokenStream};
use quote::quote;

pub(super) use self::api::method_name;
pub(super) use self::failures::has_own_failures;
use self::service::tag_file;
pub(super) use self::service::{Access, is_secured, outcome, served, served_tags};
use super::source::{allow_spec_choices, ident, render};
use super::{Context, Job};
use crate::ir::Tag;
use crate::names::type_name;
use crate::output::MARKER;
use crate::settings::SERVER_STUB;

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

fn root(context: Context<'_>) -> TokenStream {
    let api = context.api;
    let (runtime, models) = (context.crate_name("runtime"), context.crate_name("models"));
    let modules: Vec<_> = served_tags(context).map(|tag| ident(&tag.module)).collect();
    let body_bytes = Literal::usize_unsuffixed(api.max_body_bytes);
    let (correlation_field, status_as_string) = (
        &api.problems.correlation_field,
        api.problems.status_as_string,
    );
    let refusals = api.problems.refusals.iter().map(|(refusal, problem)| {
        let (refusal, problem) = (ident(refusal), ident(problem));
        quote!((support::Refusal::#refusal, problems::#problem))
    });
    let allow = allow_spec_choices();
    let exports = later_exports(context);
    let field_tables = super::fields::declaration(context);
    let builder = api::emit(context);
    quote! {
        #allow
        #(mod #modules;)*
        #field_tables
        pub use ::#models as models;
        pub use ::#models::problems;
        pub use ::#runtime::server::{AuthRequest, Authenticate, Failure, Fault, Limits, Problem, QueryRules, Reply, dropshot, http};
        pub use ::#runtime::server::{#(#exports,)* hide_queries};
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
        #builder
    }
}

/// The runtime's types that a trait, a request or a model may share a name with. Programs import those
/// with `*`, where a second item of one name would be ambiguous, so ours then gets a number.
fn later_exports(context: Context<'_>) -> Vec<TokenStream> {
    let api = context.api;
    let mut taken = std::collections::HashSet::new();
    taken.extend(api.operations().map(|operation| type_name(&operation.name)));
    taken.extend(api.tags.iter().map(|tag| tag.trait_name.clone()));
    taken.extend(api.definitions.0.iter().map(|model| model.name.clone()));
    let streams = api
        .operations()
        .any(|operation| operation.streamed_name.is_some());
    let names = ["ApiBody", "ApiService", "CallContext", "ProblemKind"];
    let export = |name: &str| {
        let mut numbered = (2..).map(|number| format!("{name}{number}"));
        let alias = numbered
            .find(|alias| !taken.contains(alias))
            .filter(|_| taken.contains(name));
        let (name, alias) = (ident(name), alias.as_deref().map(ident).into_iter());
        quote!(#name #(as #alias)*)
    };
    names
        .into_iter()
        .chain(streams.then_some("IncomingBody"))
        .map(export)
        .collect()
}
