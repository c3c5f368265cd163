//! Has progenitor write the struct, constructor and setters of an operation's request builder.
//!
//! progenitor refuses or panics on much that a spec may hold, so it is told nothing about the wire. It gets
//! a document of one operation, with a query parameter for each of the builder's fields and placeholder
//! schemas that stand for our own types. The `send` that it writes for that document is dropped.

use proc_macro2::{Span, TokenStream, TokenTree};
use progenitor::{GenerationSettings, Generator, InterfaceStyle};
use quote::quote;
use serde_json::{Map, json};
use syn::parse::Parser;
use syn::{Attribute, Expr, ImplItem, ImplItemFn, Stmt};

use super::setters::{self, Setter};
use crate::emit::Context;
use crate::emit::docs::own_docs;
use crate::emit::record::{self, Member, Start};
use crate::ir::Operation;

/// The builder's struct, and its `impl` with no method that sends.
pub(super) fn generate(
    context: Context<'_>,
    operation: &Operation,
) -> syn::Result<(syn::ItemStruct, syn::ItemImpl)> {
    let setters = setters::of(context, operation);
    let (mut declaration, mut functions) = run_progenitor(operation, &setters)?;
    let docs = own_docs(&format!(
        "The request builder of [`Client::{}`].",
        operation.name
    ));
    let debug = secret_fields(operation).is_empty().then(|| quote!(Debug));
    declaration.attrs = attributes(
        quote!(#docs #[derive(Clone, #debug)] #[must_use = "nothing is sent until `send` is awaited"]),
    )?;
    if let syn::Fields::Named(fields) = &mut declaration.fields {
        // `options_` cannot clash with a parameter, whose name ends in an underscore only if it is
        // a keyword, such as `type_`.
        let options = quote!(options_: support::CallOptions);
        fields.named.push(syn::Field::parse_named.parse2(options)?);
    }
    for item in std::mem::take(&mut functions.items) {
        let ImplItem::Fn(mut function) = item else {
            continue;
        };
        match setters
            .iter()
            .find(|setter| function.sig.ident == setter.name)
        {
            Some(setter) => {
                if let Some(replacement) = &setter.replacement {
                    function = syn::parse2(replacement.clone())?;
                }
                function.attrs = attributes(setter.docs.clone())?;
            }
            None if function.sig.ident == "new" => complete_constructor(&mut function)?,
            None => continue,
        }
        functions.items.push(ImplItem::Fn(function));
    }
    Ok((declaration, functions))
}

fn secret_fields(operation: &Operation) -> Vec<&String> {
    let secret = operation.parameters.iter().filter(|own| own.is_secret);
    let names = secret.map(|own| [Some(&own.name), own.typed.as_ref().map(|(name, _)| name)]);
    names.flatten().flatten().collect()
}

/// The `Debug` of a builder that has secret parameters, and so does not derive one.
pub(super) fn hiding_debug(
    operation: &Operation,
    builder: &syn::ItemStruct,
) -> Option<TokenStream> {
    let secret = secret_fields(operation);
    secret.first()?;
    let member = |field: &syn::Field| {
        let name = field.ident.as_ref()?.to_string();
        let member = Member::exact(
            &name,
            TokenStream::new(),
            TokenStream::new(),
            Start::Argument,
        );
        Some(Member {
            is_secret: secret.contains(&&name),
            ..member
        })
    };
    let (name, members) = (
        &builder.ident,
        Vec::from_iter(builder.fields.iter().filter_map(member)),
    );
    record::hiding_debug(name, quote!(<'_>), &members)
}

fn attributes(tokens: TokenStream) -> syn::Result<Vec<Attribute>> {
    Attribute::parse_outer.parse2(tokens)
}

/// Makes `new` private, since only the client calls it, and has it start the call's options. Also shortens
/// its `client: client`, to which clippy objects.
fn complete_constructor(function: &mut ImplItemFn) -> syn::Result<()> {
    function.vis = syn::Visibility::Inherited;
    function.attrs = attributes(quote!(#[inline]))?;
    if let Some(Stmt::Expr(Expr::Struct(literal), _)) = function.block.stmts.first_mut() {
        literal
            .fields
            .iter_mut()
            .take(1)
            .for_each(|client| client.colon_token = None);
        literal
            .fields
            .push(syn::parse2(quote!(options_: Default::default()))?);
    }
    Ok(())
}

fn run_progenitor(
    operation: &Operation,
    setters: &[Setter],
) -> syn::Result<(syn::ItemStruct, syn::ItemImpl)> {
    let fault = |message: String| {
        syn::Error::new(Span::call_site(), format!("{}: {message}", operation.id))
    };
    let mut settings = GenerationSettings::new();
    settings.with_interface(InterfaceStyle::Builder);
    let document =
        document(operation, setters, &mut settings).map_err(|error| fault(error.to_string()))?;
    let tokens = Generator::new(&settings)
        .generate_tokens(&document)
        .map_err(|error| fault(error.to_string()))?;
    let module: syn::File = syn::parse2(builder_module(tokens).unwrap_or_default())?;
    let mut items = module
        .items
        .into_iter()
        .filter(|item| !matches!(item, syn::Item::Use(_)));
    match (items.next(), items.next()) {
        (Some(syn::Item::Struct(declaration)), Some(syn::Item::Impl(functions))) => {
            Ok((declaration, functions))
        }
        _ => Err(fault("progenitor wrote no builder".to_owned())),
    }
}

fn document(
    operation: &Operation,
    setters: &[Setter],
    settings: &mut GenerationSettings,
) -> serde_json::Result<openapiv3::OpenAPI> {
    let mut schemas = Map::new();
    let mut parameters = Vec::new();
    for (
        index,
        Setter {
            name, ty, required, ..
        },
    ) in setters.iter().enumerate()
    {
        let placeholder = format!("Type{index}");
        settings.with_replacement(
            &placeholder,
            ty.to_string().replace(' ', ""),
            std::iter::empty(),
        );
        let schema = json!({ "$ref": format!("#/components/schemas/{placeholder}") });
        parameters
            .push(json!({ "name": name, "in": "query", "required": required, "schema": schema }));
        schemas.insert(placeholder, json!({ "type": "string" }));
    }
    serde_json::from_value(json!({
        "openapi": "3.0.3",
        "info": { "title": "", "version": "" },
        "paths": { "/": { "get": { "operationId": operation.name, "parameters": parameters, "responses": {} } } },
        "components": { "schemas": schemas },
    }))
}

/// What is inside `mod builder`. The rest is not needed, and so is not parsed.
fn builder_module(tokens: TokenStream) -> Option<TokenStream> {
    let mut trees = tokens
        .into_iter()
        .skip_while(|tree| !matches!(tree, TokenTree::Ident(name) if name == "builder"));
    match trees.nth(1)? {
        TokenTree::Group(module) => Some(module.stream()),
        _ => None,
    }
}
