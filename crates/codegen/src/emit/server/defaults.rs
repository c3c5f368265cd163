//! An accessor for each parameter that has a `default`, such as `request.limit_or_default()`.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};
use serde_json::Value;

use crate::emit::Context;
use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::emit::spelling::without_replacements;
use crate::ir::{Kind, Operation, Parameter, Type};

pub(super) fn accessors(context: Context<'_>, operation: &Operation) -> TokenStream {
    let optional = operation.parameters.iter().filter(|own| !own.required);
    optional
        .filter_map(|parameter| accessor(context, parameter))
        .collect()
}

fn accessor(context: Context<'_>, parameter: &Parameter) -> Option<TokenStream> {
    let default = parameter.default.as_ref()?;
    let (name, ty) = match &parameter.typed {
        Some((name, ty)) => (name, ty),
        None => (&parameter.name, &parameter.ty),
    };
    let (field, fallback) = (ident(name), fallback(context, ty, default)?);
    let is_copy = matches!(
        ty,
        Type::Boolean
            | Type::Integer(_)
            | Type::Number
            | Type::Uuid
            | Type::Date
            | Type::DateTime(_)
    );
    let copy = (!is_copy).then(|| quote!(.clone()));
    let method = ident(&format!("{}_or_default", name.trim_end_matches('_')));
    let docs = docs_or(
        &format!("`{name}`, or else the spec's default: {default}."),
        "",
    );
    let ty = context.outside_models().of(ty);
    Some(quote!(#docs #[inline] pub fn #method(&self) -> #ty { self.#field #copy .#fallback }))
}

/// The call that turns the field's `Option` into its value or the default. `None` where the generator
/// cannot be sure that the default is of the type, as for a type of the user's.
fn fallback(context: Context<'_>, ty: &Type, default: &Value) -> Option<TokenStream> {
    let (definitions, settings) = (&context.api.definitions, &context.api.settings);
    let has_parts = |ty| {
        matches!(
            definitions.kind_of(ty),
            Some(Kind::Struct { .. } | Kind::Union(_))
        )
    };
    let inner = match ty {
        Type::List(inner) | Type::Map(inner) => inner,
        _ => ty,
    };
    let replaces_any = !settings.replace.is_empty() || !settings.formats.is_empty();
    if without_replacements(definitions, ty) != *ty || (replaces_any && has_parts(inner)) {
        return None;
    }
    let literal = match ty {
        Type::Boolean => default.as_bool()?.into_token_stream(),
        Type::Integer(name) => {
            let whole = default.as_f64().map(|float| float as i128);
            let number = default.as_number()?.as_i128().or(whole)?;
            let fits = *name != "i64" || i64::try_from(number).is_ok();
            Literal::i128_unsuffixed(fits.then_some(number)?).into_token_stream()
        }
        Type::Number => Literal::f64_unsuffixed(default.as_f64()?).into_token_stream(),
        Type::String => {
            let text = default.as_str()?;
            return Some(quote!(unwrap_or_else(|| #text.to_owned())));
        }
        _ => {
            let json = default.to_string();
            return Some(quote!(unwrap_or_else(|| support::parameter_default(#json))));
        }
    };
    Some(quote!(unwrap_or(#literal)))
}
