//! Formats tokens as the text of a generated file.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use crate::output::MARKER;

pub(super) fn ident(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

/// Turns off the lints on names and sizes, which the spec decides and the generator cannot.
pub(super) fn allow_spec_choices() -> TokenStream {
    quote!(#![allow(clippy::disallowed_names, clippy::large_enum_variant, clippy::too_many_arguments, clippy::type_complexity)])
}

/// A marked Rust file of these items.
pub(super) fn render(items: TokenStream) -> syn::Result<String> {
    Ok(render_file(&syn::parse2(items)?))
}

pub(super) fn render_file(file: &syn::File) -> String {
    format!("// {MARKER}\n\n{}", spaced(&prettyplease::unparse(file)))
}

/// Adds the blank lines between items and between methods, which prettyplease leaves out.
pub(super) fn spaced(code: &str) -> String {
    let mut result = String::with_capacity(code.len() + code.len() / 32);
    let mut previous = "";
    for line in code.lines() {
        let is_import = |line: &str| {
            ["use ", "pub use ", "pub(super) use ", "mod ", "pub mod "]
                .iter()
                .any(|start| line.starts_with(start))
        };
        let (before, here) = (previous.trim_start(), line.trim_start());
        let starts_item =
            ["///", "#[", "pub ", "pub(", "fn ", "async ", "impl", "use ", "mod ", "const ", "static "];
        let ends_item = (before.ends_with(['}', ';']) || previous == ")]") && !before.starts_with("//");
        let ends_header = before.starts_with("//!") && !here.starts_with("//!");
        if ends_header
            || (ends_item
                && starts_item.iter().any(|start| here.starts_with(start))
                && !(is_import(before) && is_import(here)))
        {
            result.push('\n');
        }
        result.extend([line, "\n"]);
        previous = line;
    }
    result
}
