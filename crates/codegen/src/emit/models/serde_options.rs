//! The attributes that tell serde and schemars how to treat a field or a variant.

use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::Context;
use crate::emit::spelling::without_replacements;
use crate::ir::Type;

/// A type's adapter, for code that has imported the runtime's `adapter::*`.
pub(super) fn adapter(context: Context<'_>, ty: &Type) -> TokenStream {
    let adapter = context.in_models().adapter(ty, &TokenStream::new());
    adapter.unwrap_or(quote!(Plain))
}

/// The given `serde` options, with those that the type needs. `is_optional` adds an `Option` to it.
pub(super) fn attributes(
    context: Context<'_>,
    mut options: Vec<TokenStream>,
    ty: &Type,
    is_optional: bool,
) -> TokenStream {
    let (runtime, spell) = (context.crate_name("runtime"), context.in_models());
    let held = match is_optional {
        true => Type::Nullable(Box::new(ty.clone())),
        false => ty.clone(),
    };
    let adapter = spell.adapter(&held, &quote!(#runtime::adapter::));
    if let Some(adapter) = adapter.filter(|_| is_written_by_adapter(ty)) {
        let path = text_of(quote!(#runtime::adapter::write::<#adapter, _, _>));
        options.push(quote!(serialize_with = #path));
    }
    let mut attributes = TokenStream::new();
    attributes.extend((!options.is_empty()).then(|| quote!(#[serde(#(#options),*)])));
    attributes.extend(schemars(context, &held));
    attributes
}

/// Describes to schemars a type that holds a replacement.
pub(super) fn schemars(context: Context<'_>, ty: &Type) -> Option<TokenStream> {
    let has_replacement = without_replacements(&context.api.definitions, ty) != *ty;
    (context.api.settings.schemars && has_replacement).then(|| {
        let described = text_of(context.in_models().described(ty));
        quote!(#[schemars(with = #described)])
    })
}

/// Whether the type needs `serialize_with`. Only the adapters of doubles and of date-times with
/// fixed digits change how a value is written.
fn is_written_by_adapter(ty: &Type) -> bool {
    match ty {
        Type::Number | Type::DateTime(Some(_)) => true,
        Type::List(inner) | Type::Map(inner) | Type::Nullable(inner) => {
            is_written_by_adapter(inner)
        }
        _ => false,
    }
}

/// A path or a type as the string that an attribute takes.
pub(super) fn text_of(tokens: TokenStream) -> String {
    tokens.to_string().replace(' ', "").replace(',', ", ")
}
