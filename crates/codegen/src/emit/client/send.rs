//! Writes the methods that send a builder's request, and those that set what is no parameter.
//!
//! They only hand the builder's fields to the runtime's `Call`, which writes the request as the operation's
//! table says.

use proc_macro2::{Literal, TokenStream};
use quote::quote;

use crate::emit::Context;
use crate::emit::docs::own_docs;
use crate::emit::source::ident;
use crate::emit::spelling::constant;
use crate::ir::{Operation, Style, Type};
use crate::names::Scope;

/// The names on a builder, with those of its setters taken. Every other method makes way for a setter.
pub(super) fn method_names(operation: &Operation) -> Scope {
    let mut names = Scope::new(&[], "");
    for parameter in &operation.parameters {
        names.snake(&parameter.name);
        if let Some((name, _)) = &parameter.typed {
            names.snake(name);
        }
    }
    names
}

pub(super) fn methods(
    context: Context<'_>,
    operation: &Operation,
    names: &mut Scope,
) -> TokenStream {
    let (spell, call) = (context.outside_models(), call(context, operation));
    let (success, failure) = (&operation.successes.payload, &operation.failures.payload);
    let (success, success_codec) = (spell.payload(success), spell.codec(success));
    let (failure, failure_codec) = (spell.payload(failure), spell.codec(failure));
    let mut methods = options(context, operation, names);
    methods.extend(quote! {
        #[doc = " Sends the request."]
        pub async fn send(self) -> Result<Response<#success>, Error<#failure>> {
            #call.send::<#success_codec, #failure_codec>().await
        }
    });
    let mut stream = |what: &str, item: TokenStream, item_codec: Option<TokenStream>| {
        let (of_call, item_codec) = (ident(&format!("send_{what}")), item_codec.into_iter());
        let name = ident(&names.snake(&of_call.to_string()));
        let docs = own_docs(&format!(
            "Sends the request, and gives the answer's {what} as they arrive. Only silence times out."
        ));
        methods.extend(quote! {
            #docs
            pub async fn #name(self) -> Result<Response<transport::Streaming<#item, #failure>>, Error<#failure>> {
                #call.#of_call::<#(#item_codec,)* #failure_codec>().await
            }
        });
    };
    if let Some(data) = operation.event_data() {
        let ty = spell.payload(data);
        stream(
            "events",
            quote!(models::body::Event<#ty>),
            Some(spell.codec(data)),
        );
    }
    if let Some(item) = operation.item() {
        stream("items", spell.payload(item), Some(spell.codec(item)));
    }
    if operation.has_raw_success() {
        stream("bytes", quote!(models::body::Bytes), None);
    }
    methods
}

/// `header`, `timeout` and, for a body of bytes, `body_stream`.
fn options(context: Context<'_>, operation: &Operation, names: &mut Scope) -> TokenStream {
    let as_ref = context.as_ref_trait();
    // Many APIs have a parameter named `timeout`, and `call_timeout` says more than `timeout_2`.
    let [header, timeout] = ["header", "timeout"].map(|name| {
        let is_taken = operation.parameters.iter().any(|own| own.name == name);
        let prefix = if is_taken { "call_" } else { "" };
        ident(&names.snake(&format!("{prefix}{name}")))
    });
    let body_stream = operation.has_raw_body().then(|| {
        let name = ident(&names.snake("body_stream"));
        quote! {
            #[doc = " Sends these chunks as the body, in place of `body`. Only silence then times out, and the"]
            #[doc = " request is not repeated once it has begun."]
            pub fn #name(
                mut self,
                chunks: impl Stream<Item = Result<impl Into<models::body::Bytes> + 'static, impl Into<transport::BoxError> + 'static>> + Send + 'static,
            ) -> Self {
                self.options_.body_stream(chunks);
                self
            }
        }
    });
    quote! {
        #body_stream
        #[doc = " Sets a header for this call alone."]
        pub fn #header(mut self, name: impl #as_ref<str>, value: impl #as_ref<str>) -> Self {
            self.options_.header(name.as_ref(), value.as_ref());
            self
        }
        #[doc = " Replaces the client's timeout for this call."]
        #[inline]
        pub fn #timeout(mut self, timeout: std::time::Duration) -> Self {
            self.options_.timeout(timeout);
            self
        }
    }
}

/// An expression that makes a `Call` of the builder `self`.
pub(super) fn call(context: Context<'_>, operation: &Operation) -> TokenStream {
    let mut steps = TokenStream::new();
    for (index, parameter) in operation.parameters.iter().enumerate() {
        let (index, field) = (Literal::usize_unsuffixed(index), ident(&parameter.name));
        // The first field that is set wins, so the typed one goes first.
        let step = |is_required, field, ty: &Type| {
            let method = if is_required { "required" } else { "optional" };
            // Elsewhere the `null` that a NaN turns into is refused.
            let may_hold_null = parameter.style == Style::Json || has_map(ty);
            let runtime = context.crate_name("runtime");
            let adapter = context
                .outside_models()
                .adapter(ty, &quote!(::#runtime::adapter::));
            match adapter.filter(|_| may_hold_null && has_number(ty)) {
                Some(adapter) => {
                    let method = ident(&format!("{method}_with"));
                    quote!(.#method::<#adapter, _>(#index, &self.#field))
                }
                None => {
                    let method = ident(method);
                    quote!(.#method(#index, &self.#field))
                }
            }
        };
        let typed = parameter.typed.iter();
        steps.extend(typed.map(|(name, ty)| step(false, ident(name), ty)));
        steps.extend(step(parameter.required, field, &parameter.ty));
    }
    if let Some(body) = &operation.body {
        let method = ident(if body.required {
            "body"
        } else {
            "optional_body"
        });
        let codec = context.outside_models().codec(&body.bodies.payload);
        steps.extend(quote!(.#method::<#codec>(self.body)));
    }
    let constant = constant(operation);
    quote!(self.client.transport.call(&operations::#constant, self.options_) #steps)
}

fn has_map(ty: &Type) -> bool {
    match ty {
        Type::List(inner) | Type::Nullable(inner) => has_map(inner),
        _ => matches!(ty, Type::Map(_)),
    }
}

/// Whether a double lies in the type with no model around it, which would refuse a NaN itself.
fn has_number(ty: &Type) -> bool {
    match ty {
        Type::List(inner) | Type::Map(inner) | Type::Nullable(inner) => has_number(inner),
        _ => *ty == Type::Number,
    }
}
