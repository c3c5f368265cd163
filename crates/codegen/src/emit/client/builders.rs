//! Has progenitor write an operation's request builder.
//!
//! progenitor refuses or panics on much that a spec may hold, so it gets a document that holds none
//! of it: one operation, parameters under their Rust names, and placeholder schemas that stand for
//! our own types. The body goes in as one more query parameter, since progenitor knows no optional
//! body. [`super::adapt`] then puts the wire back as the spec has it.

use proc_macro2::{Span, TokenStream, TokenTree};
use progenitor::{GenerationSettings, Generator, InterfaceStyle};
use serde_json::{Map, json};

use crate::emit::Context;
use crate::ir::{Location, Operation};

pub(super) const BODY: &str = "body";

/// The builder's struct and its `impl`.
pub(super) fn generate(
    context: Context<'_>,
    operation: &Operation,
) -> syn::Result<(syn::ItemStruct, syn::ItemImpl)> {
    let fault = |message: String| syn::Error::new(Span::call_site(), format!("{}: {message}", operation.id));
    let mut settings = GenerationSettings::new();
    settings.with_interface(InterfaceStyle::Builder);
    let document = document(context, operation, &mut settings).map_err(|error| fault(error.to_string()))?;
    let tokens =
        Generator::new(&settings).generate_tokens(&document).map_err(|error| fault(error.to_string()))?;
    let module: syn::File = syn::parse2(builder_module(tokens).unwrap_or_default())?;
    let mut items = module.items.into_iter().filter(|item| !matches!(item, syn::Item::Use(_)));
    match (items.next(), items.next()) {
        (Some(syn::Item::Struct(declaration)), Some(syn::Item::Impl(functions))) => {
            Ok((declaration, functions))
        }
        _ => Err(fault("progenitor wrote no builder".to_owned())),
    }
}

fn document(
    context: Context<'_>,
    operation: &Operation,
    settings: &mut GenerationSettings,
) -> serde_json::Result<openapiv3::OpenAPI> {
    let spell = context.outside_models();
    let parameters = operation.parameters.iter().map(|parameter| {
        let location = match parameter.location {
            Location::Path => "path",
            Location::Query => "query",
            Location::Header | Location::Cookie => "header",
        };
        (parameter.name.as_str(), location, parameter.required, spell.of(&parameter.ty))
    });
    let body =
        operation.body.iter().map(|body| (BODY, "query", body.required, spell.payload(&body.bodies.payload)));

    let mut schemas = Map::new();
    let mut declared = Vec::new();
    for (index, (name, location, required, ty)) in parameters.chain(body).enumerate() {
        let placeholder = format!("Type{index}");
        settings.with_replacement(&placeholder, ty.to_string().replace(' ', ""), std::iter::empty());
        let schema = json!({ "$ref": format!("#/components/schemas/{placeholder}") });
        declared.push(json!({ "name": name, "in": location, "required": required, "schema": schema }));
        schemas.insert(placeholder, json!({ "type": "string" }));
    }
    let method = json!({ "operationId": operation.name, "parameters": declared, "responses": {} });
    serde_json::from_value(json!({
        "openapi": "3.0.3",
        "info": { "title": "", "version": "" },
        "paths": { path(operation): { operation.method.to_lowercase(): method } },
        "components": { "schemas": schemas },
    }))
}

/// The path with each variable under its Rust name.
fn path(operation: &Operation) -> String {
    let rename = |part: &str| {
        let Some((variable, rest)) = part.split_once('}') else { return part.to_owned() };
        let mut parameters = operation.parameters.iter();
        let found = parameters.find(|found| found.location == Location::Path && found.wire_name == variable);
        format!("{{{}}}{rest}", found.map_or(variable, |found| &found.name))
    };
    operation.path.split('{').map(rename).collect()
}

/// What is inside `mod builder`. The rest is not needed, and so is not parsed.
fn builder_module(tokens: TokenStream) -> Option<TokenStream> {
    let mut trees =
        tokens.into_iter().skip_while(|tree| !matches!(tree, TokenTree::Ident(name) if name == "builder"));
    match trees.nth(1)? {
        TokenTree::Group(module) => Some(module.stream()),
        _ => None,
    }
}
