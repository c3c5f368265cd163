//! The fields of a request builder, each of which has a setter.

use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::Context;
use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::ir::{Operation, Type};

/// One field of a builder, and the method of the same name that sets it.
pub(super) struct Setter {
    pub(super) name: String,
    pub(super) ty: TokenStream,
    pub(super) required: bool,
    pub(super) docs: TokenStream,
    /// The method, where progenitor's would not do.
    pub(super) replacement: Option<TokenStream>,
}

pub(super) fn of(context: Context<'_>, operation: &Operation) -> Vec<Setter> {
    let spell = context.outside_models();
    let parameters = operation.parameters.iter().map(|parameter| Setter {
        name: parameter.name.clone(),
        ty: spell.of(&parameter.ty),
        required: parameter.required,
        docs: docs(&parameter.docs, &parameter.name, parameter.required),
        replacement: match &parameter.ty {
            Type::List(item) => Some(list_setter(
                &parameter.name,
                spell.of(item),
                parameter.required,
            )),
            _ => None,
        },
    });
    let body = operation.body.iter().map(|body| Setter {
        name: "body".to_owned(),
        ty: spell.payload(&body.bodies.payload),
        required: body.required,
        docs: docs(&body.docs, "body", body.required),
        replacement: None,
    });
    parameters.chain(body).collect()
}

fn docs(docs: &str, name: &str, required: bool) -> TokenStream {
    let docs = if docs.trim().is_empty() {
        format!("Sets `{name}`.")
    } else {
        docs.to_owned()
    };
    docs_or(
        &if required {
            format!("Required. {docs}")
        } else {
            docs
        },
        "",
    )
}

/// progenitor's setter would take nothing but a `Vec` of the exact item type.
fn list_setter(name: &str, item: TokenStream, required: bool) -> TokenStream {
    let name = ident(name);
    let items = quote!(values.into_iter().map(Into::into).collect());
    let value = if required {
        items
    } else {
        quote!(Some(#items))
    };
    quote! {
        pub fn #name(mut self, values: impl IntoIterator<Item = impl Into<#item>>) -> Self {
            self.#name = Ok(#value);
            self
        }
    }
}
