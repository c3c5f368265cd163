//! The models crate: a file for each schema, and the tables that client and stubs share.

mod choice;
mod enumeration;
mod guard;
mod required;
mod response_headers;
mod serde_options;
mod structure;
pub(super) mod tables;
mod union;

use indexmap::IndexMap;
use proc_macro2::TokenStream;
use quote::quote;

use super::docs::docs_or;
use super::source::{allow_spec_choices, ident, render};
use super::{Context, Job, MODELS};
use crate::ir::{Definition, Kind};
use crate::names::Scope;

/// Short enough for any filesystem, with room for a number that keeps names apart.
const MAX_FILE_NAME_CHARS: usize = 100;

pub(super) fn jobs(context: Context<'_>) -> Vec<Job<'_>> {
    let mut by_owner = IndexMap::<&str, Vec<&Definition>>::new();
    for definition in &context.api.definitions.0 {
        by_owner
            .entry(&definition.owner)
            .or_default()
            .push(definition);
    }
    by_owner.sort_keys();
    // Windows allows no file named `aux`, `con`, `nul` or `prn`, and the crate has modules of its
    // own named `required` and `types`.
    let reserved = ["aux", "con", "nul", "prn", "required", "types"];
    let mut names = Scope::new(&[&reserved], "model");
    let (mut modules, mut with_required) = (Vec::new(), Vec::new());
    let mut jobs = Vec::new();
    for (owner, definitions) in by_owner {
        let module = names.snake(&owner.chars().take(MAX_FILE_NAME_CHARS).collect::<String>());
        if definitions.iter().any(|it| required::is_needed(it)) {
            with_required.push(module.clone());
        }
        let items = move || {
            let items = definitions.iter().map(|it| item(context, it));
            let required = required::module(context, &definitions);
            quote!(#(#items)* #required)
        };
        jobs.push(Job::new(MODELS, &format!("types/{module}.rs"), move || {
            render(items())
        }));
        modules.push(module);
    }
    let has_types = !modules.is_empty();
    if has_types {
        jobs.push(Job::new(MODELS, "types/mod.rs", move || {
            let (index, required) = (index(&modules), required::index(&with_required));
            render(quote!(#index #required))
        }));
    }
    jobs.push(Job::new(MODELS, "mod.rs", move || {
        render(root(context, has_types))
    }));
    jobs.push(Job::new(MODELS, "problems.rs", move || {
        render(problems(context))
    }));
    jobs.extend(tables::jobs(context));
    jobs
}

fn item(context: Context<'_>, definition: &Definition) -> TokenStream {
    let name = ident(&definition.name);
    let docs = docs_or(&definition.docs, &format!("The `{name}` schema."));
    if let Some(replacement) = &definition.replacement {
        let runtime = context.crate_name("runtime");
        return quote! {
            #docs
            pub type #name = #replacement;
            const _: () = #runtime::adapter::a_replacement_must_implement::<#name>();
        };
    }
    if let Some(shared) = definition.same_as.map(|id| context.in_models().named(id)) {
        return quote!(#docs pub type #name = #shared;);
    }
    let item = match &definition.kind {
        Kind::Struct { fields, others } => structure::emit(context, &name, fields, others.as_ref()),
        Kind::Enum(values) => enumeration::of_strings(context, &name, values),
        Kind::IntegerEnum(integer, values) => enumeration::of_integers(&name, integer, values),
        Kind::Union(variants) => union::emit(context, &name, definition, variants),
        Kind::Choice(variants) => choice::emit(context, &name, variants),
        Kind::Alias(ty) => {
            let ty = context.in_models().of(ty);
            quote!(pub type #name = #ty;)
        }
    };
    quote!(#docs #item)
}

/// The `derive` attribute of a model. It lists the standard traits in `derives`, `Serialize`, and
/// the derives from the settings. `implements` names the traits for which the model has an `impl`
/// already, so that a derive from the settings does not repeat one.
///
/// `Deserialize` is written out, as its derive is slow to compile. `Serialize` stays derived because
/// other derives, such as those of schemars and utoipa, read the `serde` attributes.
fn derive(context: Context<'_>, derives: &[&str], implements: &[&str]) -> TokenStream {
    let settings = &context.api.settings;
    let present = [derives, implements, &["Serialize", "Deserialize"]].concat();
    let asked = settings.derives.iter();
    let asked = asked.filter(|path| !present.iter().any(|name| path.is_standard(name)));
    let derives = derives.iter().map(|name| ident(name));
    let schemars = settings.schemars.then(|| quote!(, schemars::JsonSchema));
    quote!(#[derive(#(#derives,)* serde::Serialize #schemars #(, #asked)*)])
}

/// A `Deserialize` that calls this function of the runtime.
fn deserialize_by(
    context: Context<'_>,
    name: &proc_macro2::Ident,
    function: TokenStream,
) -> TokenStream {
    let runtime = context.crate_name("runtime");
    quote! {
        impl<'de> serde::Deserialize<'de> for #name {
            fn deserialize<D: serde::Deserializer<'de>>(reader: D) -> Result<Self, D::Error> {
                #runtime::#function(reader)
            }
        }
    }
}

/// Declares modules, and gathers what they export.
pub(super) fn index(modules: &[String]) -> TokenStream {
    let modules: Vec<_> = modules.iter().map(|module| ident(module)).collect();
    quote!(#(mod #modules;)* #(pub use self::#modules::*;)*)
}

fn root(context: Context<'_>, has_types: bool) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let types = has_types.then(|| index(&["types".to_owned()]));
    let (allow, response_headers) = (allow_spec_choices(), response_headers::module(context));
    quote! {
        #allow
        #[doc(hidden)]
        pub mod operations;
        pub mod problems;
        #types
        pub use {chrono, serde_json, uuid};
        #[doc = " What binary bodies, binary fields and server-sent events are."]
        pub mod body {
            pub use #runtime::{Base64, Base64Error, Bytes, Event, File};
        }
        #response_headers
    }
}

fn problems(context: Context<'_>) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let constants = context.api.problems.types.iter().map(|problem| {
        let (constant, uri, title) = (ident(&problem.constant), &problem.uri, &problem.title);
        let docs = docs_or(&format!("{} {}. {}", problem.status, title, problem.docs), "");
        let status = proc_macro2::Literal::u16_unsuffixed(problem.status);
        let faults = problem.faults_field.as_ref().map_or(quote!(None), |field| quote!(Some(#field)));
        quote!(#docs pub const #constant: ProblemType = ProblemType::new(#uri, #status, #title, #faults);)
    });
    quote! {
        #![doc = " The kinds of problem that the API answers with."]
        pub use #runtime::ProblemType;
        #(#constants)*
    }
}

/// Writes `From<T>` for each variant that is the only one to hold a `T`. Each entry of `variants`
/// is a variant's `T`, and the expression that wraps `value` in that variant.
fn conversions(name: &proc_macro2::Ident, variants: &[(TokenStream, TokenStream)]) -> TokenStream {
    let spelled: Vec<_> = variants.iter().map(|(ty, _)| ty.to_string()).collect();
    let own = quote!(crate::#name).to_string();
    let is_sole =
        |text: &String| *text != own && spelled.iter().filter(|other| *other == text).count() == 1;
    let sole = variants
        .iter()
        .zip(&spelled)
        .filter(|(_, text)| is_sole(text));
    sole.map(|((ty, from_value), _)| {
        quote! {
            impl From<#ty> for #name {
                #[inline]
                fn from(value: #ty) -> Self {
                    #from_value
                }
            }
        }
    })
    .collect()
}
