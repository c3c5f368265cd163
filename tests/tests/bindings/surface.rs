//! The public surface of the three generated crates, one line to an item.

use std::collections::BTreeMap;

use astra_codegen::Output;
use quote::ToTokens;
use syn::{Attribute, Fields, ImplItem, Item, Signature, TraitItem, Visibility};

use crate::support::{generate, generate_edited, spec_path};

#[test]
fn the_public_surface_is_as_reviewed() {
    let output = generate(&spec_path());
    for package in ["models", "client", "server-stub"] {
        insta::assert_snapshot!(package, surface(&output, package));
    }
}

#[test]
fn a_changed_spec_shows_in_it() {
    let (before, after) = (
        generate(&spec_path()),
        generate_edited("operationId: getApp\n", "operationId: showApp\n"),
    );
    for package in ["client", "server-stub"] {
        assert!(!surface(&before, package).contains("fn show_app("));
        assert!(surface(&after, package).contains("fn show_app("));
    }
    let after = generate_edited("required: [name, reason]", "required: [name]");
    assert!(!surface(&before, "models").contains("reason: Option<String>"));
    assert!(surface(&after, "models").contains("reason: Option<String>"));
}

/// The lines about each item, by its name.
type Outline = BTreeMap<String, Vec<String>>;

fn surface(output: &Output, package: &str) -> String {
    let mut outline = Outline::new();
    let folder = format!("crates/{package}/src/generated");
    for (path, text) in output.files() {
        // The tables of operations and of fields are hidden from users.
        let is_hidden = path
            .iter()
            .any(|part| part == "operations" || part == "field_tables.rs");
        if path.starts_with(&folder) && path.extension().is_some_and(|it| it == "rs") && !is_hidden
        {
            syn::parse_file(text)
                .unwrap()
                .items
                .iter()
                .for_each(|item| describe(item, "", &mut outline));
        }
    }
    outline
        .into_values()
        .flatten()
        .collect::<Vec<_>>()
        .join("\n")
}

fn describe(item: &Item, module: &str, outline: &mut Outline) {
    let (name, lines) = match item {
        Item::Struct(it) if is_public(&it.vis) => {
            let head = format!(
                "struct {}{}{}",
                it.ident,
                text(&it.generics),
                traits(&it.attrs)
            );
            let fields = it.fields.iter().filter(|field| is_public(&field.vis));
            let field = |it: &syn::Field| {
                format!(
                    "  {}: {}{}",
                    text(&it.ident),
                    text(&it.ty),
                    wire_name(&it.attrs)
                )
            };
            (
                it.ident.to_string(),
                std::iter::once(head).chain(fields.map(field)).collect(),
            )
        }
        Item::Enum(it) if is_public(&it.vis) => {
            let variant = |it: &syn::Variant| {
                let holds = if matches!(it.fields, Fields::Unit) {
                    String::new()
                } else {
                    text(&it.fields)
                };
                format!("  {}{holds}{}", it.ident, wire_name(&it.attrs))
            };
            let head = format!("enum {}{}", it.ident, traits(&it.attrs));
            (
                it.ident.to_string(),
                std::iter::once(head)
                    .chain(it.variants.iter().map(variant))
                    .collect(),
            )
        }
        Item::Trait(it) if is_public(&it.vis) => {
            let methods = it.items.iter().filter_map(|item| match item {
                TraitItem::Fn(it) => Some(
                    signature(&it.sig)
                        + if it.default.is_some() {
                            ""
                        } else {
                            " (required)"
                        },
                ),
                _ => None,
            });
            let head = format!("trait {}: {}", it.ident, text(&it.supertraits));
            (
                it.ident.to_string(),
                std::iter::once(head).chain(methods).collect(),
            )
        }
        Item::Impl(it) => {
            let methods = it.items.iter().filter_map(|item| match item {
                ImplItem::Fn(it) if is_public(&it.vis) => Some(signature(&it.sig)),
                _ => None,
            });
            let implemented = it
                .trait_
                .iter()
                .map(|implemented| format!("  impl {}", text(&implemented.0)));
            let name = text(&it.self_ty).split('<').next().unwrap().to_owned();
            return outline
                .entry(name)
                .or_default()
                .extend(implemented.chain(methods));
        }
        Item::Mod(it)
            if is_public(&it.vis)
                && !it.attrs.iter().any(|it| text(it).contains("doc(hidden)")) =>
        {
            let inner = it.content.iter().flat_map(|(_, items)| items);
            inner.for_each(|item| describe(item, &format!("mod {}: ", it.ident), outline));
            (String::new(), vec![format!("mod {}", it.ident)])
        }
        // What a glob brings in is listed under its own name.
        Item::Use(it) if is_public(&it.vis) && !text(&it.tree).ends_with('*') => (
            String::new(),
            vec![format!("{module}use {}", text(&it.tree))],
        ),
        Item::Type(it) if is_public(&it.vis) => (
            it.ident.to_string(),
            vec![format!("type {} = {}", it.ident, text(&it.ty))],
        ),
        Item::Const(it) if is_public(&it.vis) => (
            String::new(),
            vec![format!("const {}: {}", it.ident, text(&it.ty))],
        ),
        Item::Fn(it) if is_public(&it.vis) => {
            (String::new(), vec![signature(&it.sig).trim().to_owned()])
        }
        _ => return,
    };
    // A type's methods may be met before the type.
    let known = outline.entry(name.clone()).or_default();
    let at = if name.is_empty() { known.len() } else { 0 };
    known.splice(at..at, lines);
}

fn is_public(visibility: &Visibility) -> bool {
    matches!(visibility, Visibility::Public(_))
}

fn signature(signature: &Signature) -> String {
    format!(
        "  {}",
        text(signature)
            .replace("mut self", "self")
            .trim_end_matches(',')
    )
}

/// The derived traits, and whether the type can grow.
fn traits(attributes: &[Attribute]) -> String {
    let words = attributes
        .iter()
        .filter_map(|attribute| match text(attribute.path()).as_str() {
            "derive" => Some(text(&attribute.meta.require_list().ok()?.tokens)),
            "non_exhaustive" => Some("non_exhaustive".to_owned()),
            _ => None,
        });
    words
        .reduce(|all, more| format!("{all}; {more}"))
        .map(|all| format!(" [{all}]"))
        .unwrap_or_default()
}

fn wire_name(attributes: &[Attribute]) -> String {
    let mut serde = attributes
        .iter()
        .filter(|attribute| attribute.path().is_ident("serde"));
    let renamed = |attribute: &Attribute| {
        let tokens = attribute.meta.to_token_stream().to_string();
        Some(format!(
            " = \"{}\"",
            tokens.split_once("rename = \"")?.1.split_once('"')?.0
        ))
    };
    serde.find_map(renamed).unwrap_or_default()
}

/// Tokens with the spacing of ordinary code, and without the paths that only lengthen a line.
fn text(tokens: &impl ToTokens) -> String {
    let spacing = [
        (" ::", "::"),
        (":: ", "::"),
        (" <", "<"),
        ("< ", "<"),
        (" >", ">"),
        (" ,", ","),
        (" :", ":"),
        (" (", "("),
        ("& ", "&"),
        (",)", ")"),
        (",>", ">"),
        (", }", " }"),
        ("->(", "-> ("),
    ];
    let paths = [
        "crate::",
        "models::",
        "std::convert::",
        "std::fmt::",
        "serde::",
        "schemars::",
        "uuid::",
        "chrono::",
    ];
    let text = spacing
        .iter()
        .fold(tokens.to_token_stream().to_string(), |text, (from, to)| {
            text.replace(from, to)
        });
    paths
        .iter()
        .fold(text.replace("_models::", "_models ::"), |text, path| {
            text.replace(path, "")
        })
        .replace(" ::", "::")
}
