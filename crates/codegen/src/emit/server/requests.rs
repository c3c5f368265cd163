//! The typed request that each stub method takes.

use proc_macro2::{Ident, Literal, TokenStream};
use quote::quote;

use super::{defaults, failures};
use crate::emit::Context;
use crate::emit::docs::{docs_or, own_docs};
use crate::emit::record::{Member, Start, constructor, hiding_debug};
use crate::emit::source::ident;
use crate::emit::spelling::constant;
use crate::ir::{Operation, Parameter};
use crate::names::type_name;

/// A field of a request, and the expression that takes its value from `input`.
type Field = (Member, TokenStream);

/// The operation's request, and for a body of bytes a second one whose body is a stream.
pub(super) fn types(context: Context<'_>, operation: &Operation) -> TokenStream {
    let spell = context.outside_models();
    let mut fields = parameters(context, operation);
    if let Some(body) = &operation.body {
        let (ty, codec) = (
            spell.payload(&body.bodies.payload),
            spell.codec(&body.bodies.payload),
        );
        let docs = docs_or(&body.docs, "The request's body.");
        let take = ident(if body.required {
            "body"
        } else {
            "optional_body"
        });
        let member = Member::exact("body", docs, ty, start(body.required));
        fields.push((member, quote!(input.#take::<#codec>()?)));
    }
    fields.push(context_field());
    let name = ident(&type_name(&operation.name));
    let docs = own_docs(&format!(
        "The request of `{}`, checked against the spec.",
        operation.name
    ));
    let decoder = decoder(context, operation, &name, &fields, TokenStream::new());
    let members: Vec<_> = fields.into_iter().map(|(member, _)| member).collect();
    let declarations = members.iter().map(Member::declaration);
    let methods = [
        context_method(),
        defaults::accessors(context, operation),
        stream_methods(context, operation),
        failures::constructors(context, operation),
    ];
    let constructor = constructor(&name, &members, methods.into_iter().collect());
    let streamed = streamed(context, operation, &name);
    let debug = hiding_debug(&name, quote!(), &members);
    let derived_debug = debug.is_none().then(|| quote!(Debug,));
    quote! {
        #docs
        #[derive(Clone, #derived_debug PartialEq)]
        #[non_exhaustive]
        pub struct #name { #(#declarations),* }
        #debug
        #constructor
        #decoder
        #streamed
    }
}

/// The one private field. No parameter's name starts with an underscore.
fn context_field() -> Field {
    let empty = Start::Preset(quote!(Default::default()));
    let member = Member::exact(
        "_context",
        TokenStream::new(),
        quote!(support::CallContext),
        empty,
    );
    (
        Member {
            is_public: false,
            ..member
        },
        quote!(input.context()),
    )
}

fn context_method() -> TokenStream {
    quote! {
        #[doc = " The request's headers, extensions, peer, id and bytes."]
        #[inline]
        pub fn context(&self) -> &support::CallContext {
            &self._context
        }
    }
}

fn start(required: bool) -> Start {
    match required {
        true => Start::Argument,
        false => Start::Absent,
    }
}

fn parameters(context: Context<'_>, operation: &Operation) -> Vec<Field> {
    let spell = context.outside_models();
    let mut fields = Vec::new();
    for (index, parameter) in operation.parameters.iter().enumerate() {
        let Parameter { name, ty, .. } = parameter;
        let index = Literal::usize_unsuffixed(index);
        let docs = docs_or(&parameter.docs, &format!("The `{name}` parameter."));
        let member = Member::lenient(name, docs, ty, false, start(parameter.required), spell);
        let is_secret = parameter.is_secret;
        let member = Member {
            is_secret,
            ..member
        };
        let Some((typed_name, ty)) = &parameter.typed else {
            fields.push((member, quote!(input.parameter(#index)?)));
            continue;
        };
        let docs = own_docs(&format!(
            "`{name}` in its schema's type. `{name}` itself has the text that was sent, or JSON if that had several keys."
        ));
        let typed = Member::exact(typed_name, docs, spell.of(ty), Start::Absent);
        fields.push((member, quote!(input.parameter_text(#index)?)));
        fields.push((
            Member { is_secret, ..typed },
            quote!(input.parameter(#index)?),
        ));
    }
    fields
}

/// The `impl Request` of a struct with these fields.
fn decoder(
    context: Context<'_>,
    operation: &Operation,
    name: &Ident,
    fields: &[Field],
    further_items: TokenStream,
) -> TokenStream {
    let (spell, constant) = (context.outside_models(), constant(operation));
    let success = spell.codec(&operation.successes.payload);
    let failure = spell.codec(&operation.failures.payload);
    let values = fields
        .iter()
        .map(|(Member { name, .. }, value)| quote!(#name: #value));
    quote! {
        impl Request for #name {
            const OPERATION: &'static Operation = &operations::#constant;
            #further_items
            type Success = #success;
            type Failure = #failure;
            fn decode(input: &mut Input) -> Result<Self, Problem> {
                Ok(Self { #(#values),* })
            }
        }
    }
}

/// The request of `op_streamed`, whose body is still arriving. Its `read_whole` gives the request of `op`,
/// whose type is named `whole`.
fn streamed(context: Context<'_>, operation: &Operation, whole: &Ident) -> Option<TokenStream> {
    let (method, runtime) = (
        operation.streamed_name.as_ref()?,
        context.crate_name("runtime"),
    );
    let mut fields = parameters(context, operation);
    fields.push(context_field());
    let names: Vec<_> = fields
        .iter()
        .map(|(member, _)| member.name.clone())
        .collect();
    let docs = own_docs("The request's body, as it arrives.");
    let body = Member::exact(
        "body",
        docs,
        quote!(::#runtime::server::IncomingBody),
        Start::Argument,
    );
    fields.push((body, quote!(input.incoming()?)));
    let name = ident(&type_name(method));
    let docs = own_docs(&format!(
        "The request of `{method}`. All but its body is checked against the spec."
    ));
    let decoder = decoder(
        context,
        operation,
        &name,
        &fields,
        quote!(
            const STREAMS_BODY: bool = true;
        ),
    );
    let body = match operation.body.as_ref()?.required {
        true => quote!(body),
        false => quote!(body: (!body.is_empty()).then_some(body)),
    };
    let members: Vec<_> = fields.into_iter().map(|(member, _)| member).collect();
    let (declarations, debug) = (
        members.iter().map(Member::declaration),
        hiding_debug(&name, quote!(), &members),
    );
    let derived_debug = debug.is_none().then(|| quote!(#[derive(Debug)]));
    let (context_method, accessors) = (context_method(), defaults::accessors(context, operation));
    Some(quote! {
        #docs
        #derived_debug
        #[non_exhaustive]
        pub struct #name { #(#declarations),* }
        #debug
        impl #name {
            #context_method
            #accessors
            async fn read_whole(self) -> Result<#whole, Problem> {
                let body = self.body.into_bytes().await?;
                Ok(#whole { #(#names: self.#names,)* #body })
            }
        }
        #decoder
    })
}

/// The functions that make a reply of a stream, for those kinds that the operation's successes allow.
fn stream_methods(context: Context<'_>, operation: &Operation) -> TokenStream {
    let spell = context.outside_models();
    let success = spell.payload(&operation.successes.payload);
    let reply = |name: &str, docs: &str, item: TokenStream, call: TokenStream| {
        let (name, docs) = (
            ident(name),
            own_docs(&format!(
                "{docs}\n\nThe stream is dropped when the client goes. An error is logged and aborts the connection."
            )),
        );
        quote! {
            #docs
            pub fn #name(
                stream: impl support::Stream<Item = Result<#item, impl Into<support::BoxError> + 'static>> + Send + 'static,
            ) -> Reply<#success> {
                Reply::#call(stream)
            }
        }
    };
    let mut methods = TokenStream::new();
    if let Some(data) = operation.event_data() {
        let (ty, codec) = (spell.payload(data), spell.codec(data));
        let (item, call) = (
            quote!(models::body::Event<#ty>),
            quote!(stream_events::<#codec, _>),
        );
        methods.extend(reply(
            "reply_events",
            "Answers with these events, each as it comes.",
            item,
            call,
        ));
    }
    if let Some(item) = operation.item() {
        let (ty, codec) = (spell.payload(item), spell.codec(item));
        let call = quote!(stream_items::<#codec, _>);
        methods.extend(reply(
            "reply_items",
            "Answers with these items, each as it comes.",
            ty,
            call,
        ));
    }
    if operation.has_raw_success() {
        let (item, docs) = (
            quote!(impl Into<models::body::Bytes> + 'static),
            "Answers with these bytes, as they come.",
        );
        methods.extend(reply("reply_bytes", docs, item, quote!(stream_bytes)));
    }
    let mut parameters = operation.parameters.iter();
    let accept = parameters.rfind(|parameter| parameter.wire_name == "Accept");
    if let Some(accept) = accept.filter(|_| operation.has_optional_sequence()) {
        let (accept, constant) = (ident(&accept.name), constant(operation));
        methods.extend(quote! {
            #[doc = " Whether the client would rather have a stream than the body that is offered beside it."]
            pub fn prefers_stream(&self) -> bool {
                let accept = self.#accept.as_deref().unwrap_or_default();
                support::preferred_sequence(&operations::#constant, accept).is_some()
            }
        });
    }
    methods
}
