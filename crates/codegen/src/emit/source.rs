//! Formats tokens as the text of a generated file.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use crate::output::MARKER;

pub(super) fn ident(name: &str) -> Ident {
    Ident::new(name, Span::call_site())
}

/// Turns off clippy's lints on names and sizes, since the document decides those.
pub(super) fn allow_spec_choices() -> TokenStream {
    quote!(#![allow(clippy::disallowed_names, clippy::large_enum_variant, clippy::too_many_arguments, clippy::type_complexity)])
}

/// The text of a Rust file that holds these items, and is marked as generated.
pub(super) fn render(items: TokenStream) -> syn::Result<String> {
    Ok(render_file(&syn::parse2(items)?))
}

pub(super) fn render_file(file: &syn::File) -> String {
    format!("// {MARKER}\n\n{}", spaced(&prettyplease::unparse(file)))
}

/// Adds the blank lines between items and between methods, which prettyplease leaves out.
pub(super) fn spaced(code: &str) -> String {
    const IMPORTS: [&str; 5] = ["use ", "pub use ", "pub(super) use ", "mod ", "pub mod "];
    const ITEMS: [&str; 11] = [
        "///", "#[", "pub ", "pub(", "fn ", "async ", "impl", "use ", "mod ", "const ", "static ",
    ];
    let starts = |line: &str, beginnings: &[&str]| {
        beginnings
            .iter()
            .any(|beginning| line.starts_with(beginning))
    };

    let mut result = String::with_capacity(code.len() + code.len() / 32);
    // The header is the file's `//!` docs and `#![…]` attributes.
    let mut in_header = starts(code, &["//!", "#!["]);
    let mut before = "";
    for line in code.lines() {
        let here = line.trim_start();
        let after_item = before.ends_with(['}', ';']) && !before.starts_with("//");
        let among_imports = starts(before, &IMPORTS) && starts(here, &IMPORTS);
        if starts(here, &ITEMS)
            && (std::mem::take(&mut in_header) || (after_item && !among_imports))
        {
            result.push('\n');
        }
        result.extend([line, "\n"]);
        before = here;
    }
    result
}
