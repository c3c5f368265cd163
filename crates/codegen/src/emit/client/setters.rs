//! The fields of a request builder, each of which has a setter.

use proc_macro2::TokenStream;
use quote::quote;

use crate::emit::Context;
use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::ir::{Operation, Parameter, Type};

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
    let setter = |name: &str, ty: &Type, required, docs| Setter {
        name: name.to_owned(),
        ty: spell.of(ty),
        required,
        docs,
        replacement: match ty {
            Type::List(item) => Some(list_setter(name, spell.of(item), required)),
            _ => None,
        },
    };
    let parameters = operation.parameters.iter().flat_map(|parameter| {
        let Parameter { name, required, .. } = parameter;
        let own = setter(
            name,
            &parameter.ty,
            *required,
            docs(&parameter.docs, name, *required),
        );
        let typed = parameter.typed.as_ref().map(|(typed_name, ty)| {
            let docs = format!("Sets `{name}` to any value of its schema, in place of the text.");
            setter(typed_name, ty, false, docs_or(&docs, ""))
        });
        [Some(own), typed].into_iter().flatten()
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
