//! A constant for each operation, with all that the runtime needs to call or serve it.

use std::collections::HashMap;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

use super::index;
use crate::emit::source::{ident, render};
use crate::emit::spelling::constant;
use crate::emit::{Context, Job, MODELS};
use crate::ir::{
    Content, Encoding, Format, Item, Location, NextPage, Operation, Paging, Parameter, Payload,
    Requirement, Scheme, Sequence, Status, Style, Tag,
};
use crate::names::Scope;

/// How much of a list's description goes into its name.
const MAX_DESCRIPTION_CHARS: usize = 60;

pub(super) fn jobs(context: Context<'_>) -> Vec<Job<'_>> {
    let tags = &context.api.tags;
    let modules: Vec<_> = tags.iter().map(|tag| tag.module.clone()).collect();
    let of_tag = |tag: &'_ Tag| format!("operations/{}.rs", tag.module);
    let mut jobs: Vec<_> = tags
        .iter()
        .map(|tag| Job::new(MODELS, &of_tag(tag), move || render(file(context, tag))))
        .collect();
    jobs.push(Job::new(MODELS, "operations/mod.rs", move || {
        render(index(&modules))
    }));
    jobs
}

/// The lists of one file, each written once however many operations have it.
struct Lists {
    by_text: HashMap<String, proc_macro2::Ident>,
    names: Scope,
    constants: TokenStream,
}

impl Lists {
    /// The constant for a list, named after its role and the words that describe its items.
    fn constant<T>(
        &mut self,
        (role, ty): (&str, TokenStream),
        items: &[T],
        write: impl Fn(&T) -> TokenStream,
        describe: impl Fn(&T) -> String,
    ) -> TokenStream {
        let written = items.iter().map(write);
        let list = quote!(&[#(#written),*]);
        let name = self.by_text.entry(list.to_string()).or_insert_with(|| {
            let mut words: Vec<_> = items.iter().map(describe).collect();
            words.dedup();
            while words.len() > 1 && words.join(" ").len() > MAX_DESCRIPTION_CHARS {
                words.pop();
            }
            // The double underscore, as in `PARAMETERS__ID`, keeps this name apart from the
            // constants of operations, which never have one.
            let name = self.names.snake(&format!("{role} {}", words.join(" ")));
            let name = ident(&name.replacen('_', "__", 1).to_uppercase());
            self.constants.extend(quote!(const #name: &[#ty] = #list;));
            name
        });
        name.to_token_stream()
    }
}

fn file(context: Context<'_>, tag: &Tag) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let mut lists = Lists {
        by_text: HashMap::new(),
        names: Scope::new(&[], ""),
        constants: TokenStream::new(),
    };
    let operations: TokenStream = tag
        .operations
        .iter()
        .map(|operation| table(context, operation, &mut lists))
        .collect();
    let lists = lists.constants;
    quote!(use #runtime::operation::*; #operations #lists)
}

fn table(context: Context<'_>, operation: &Operation, lists: &mut Lists) -> TokenStream {
    let Operation {
        id, method, route, ..
    } = operation;
    let describe_content = |content: &Content| describe_content(context, content);
    let has_stubs = context.api.settings.has_stubs;
    let content = |own: &Content| content(own, has_stubs);
    let mut table = quote!(Operation::new(#id, #method, #route));
    if !operation.security.is_empty() {
        let write = |all: &Vec<_>| list(all, requirement);
        let describe = |all: &Vec<Requirement>| match all.first() {
            Some(first) => format!("by {}", first.name),
            None => "optional".to_owned(),
        };
        let role = ("security", quote!(&[Requirement]));
        let constant = lists.constant(role, &operation.security, write, describe);
        table.extend(quote!(.security(#constant)));
    }
    if !operation.parameters.is_empty() {
        let role = ("parameters", quote!(Parameter));
        let constant = lists.constant(role, &operation.parameters, parameter, |one| {
            one.name.clone()
        });
        table.extend(quote!(.parameters(#constant)));
    }
    if let Some(body) = &operation.body {
        let (role, required) = (("bodies", quote!(Content)), body.required);
        let constant = lists.constant(role, &body.bodies.contents, content, describe_content);
        table.extend(quote!(.bodies(#required, #constant)));
    }
    for (role, bodies) in [
        ("successes", &operation.successes),
        ("failures", &operation.failures),
    ] {
        if !bodies.contents.is_empty() {
            let (method, role) = (ident(role), (role, quote!((Status, Content))));
            let constant = lists.constant(role, &bodies.contents, content, describe_content);
            table.extend(quote!(.#method(#constant)));
        }
    }
    let required = Vec::from_iter(
        operation
            .response_headers
            .iter()
            .filter(|own| own.required && has_stubs),
    );
    if !required.is_empty() {
        let headers = list(&required, |header| {
            let (status, name) = (status(header.status), &header.name);
            quote!((#status, #name))
        });
        table.extend(quote!(.required_headers(#headers)));
    }
    if !operation.sequences.is_empty() {
        let sequences = list(&operation.sequences, |own| sequence(own, has_stubs));
        table.extend(quote!(.sequences(#sequences)));
    }
    table.extend(operation.paging.as_ref().map(paging));
    if !operation.servers.is_empty() {
        let servers = list(&operation.servers, |(from, to)| quote!((#from, #to)));
        table.extend(quote!(.servers(#servers)));
    }
    let limit = operation.max_body_bytes.map(Literal::usize_unsuffixed);
    table.extend(limit.map(|limit| quote!(.max_body_bytes(#limit))));
    let name = constant(operation);
    quote!(pub const #name: Operation = #table;)
}

/// Words for a body: its status, and its model or else its media type.
fn describe_content(context: Context<'_>, content: &Content) -> String {
    let subtype = content
        .media_types
        .last()
        .and_then(|name| name.rsplit('/').next());
    let model = match &content.payload {
        Payload::Data(ty) => ty
            .held()
            .map(|id| context.api.definitions[id].name.as_str()),
        _ => None,
    };
    let what = model.or(subtype).unwrap_or("empty");
    match content.status {
        None => format!("of {what}"),
        Some(Status::Code(code @ 400..)) => code.to_string(),
        Some(Status::Code(code)) => format!("{code} {what}"),
        Some(Status::Class(class)) => format!("{class}xx"),
        Some(Status::Default) => "default".to_owned(),
    }
}

fn list<T>(items: &[T], write: impl Fn(&T) -> TokenStream) -> TokenStream {
    let items = items.iter().map(write);
    quote!(&[#(#items),*])
}

/// The name of a variant that has no fields.
fn variant(value: impl std::fmt::Debug) -> proc_macro2::Ident {
    ident(&format!("{value:?}"))
}

fn optional(text: Option<&str>) -> TokenStream {
    text.map_or(quote!(None), |text| quote!(Some(#text)))
}

fn requirement(requirement: &Requirement) -> TokenStream {
    let Requirement { name, scopes, .. } = requirement;
    let scheme = match &requirement.scheme {
        Scheme::Http(word) => quote!(Http(#word)),
        Scheme::ApiKey(location, name) => {
            let location = variant(location);
            quote!(ApiKey(Location::#location, #name))
        }
        Scheme::Transport => quote!(Transport),
    };
    let token_url = requirement.token_url.iter();
    quote!(Requirement::new(#name, Scheme::#scheme, &[#(#scopes),*]) #(.token_url(#token_url))*)
}

fn parameter(parameter: &Parameter) -> TokenStream {
    let (location, style) = (variant(parameter.location), style(parameter.style));
    let (name, schema) = (&parameter.wire_name, &parameter.schema);
    let required =
        (parameter.required && parameter.location != Location::Path).then(|| quote!(.required()));
    let may_be_empty = parameter.may_be_empty.then(|| quote!(.may_be_empty()));
    let problem = parameter.problem.as_deref().map(ident).into_iter();
    quote! {
        Parameter::new(Location::#location, #name, #style, #schema)
            #required #may_be_empty #(.problem(crate::problems::#problem))*
    }
}

fn style(style: Style) -> TokenStream {
    let name = match style {
        Style::Joined(separator) => return quote!(Style::Joined(#separator)),
        plain => variant(plain),
    };
    quote!(Style::#name)
}

fn encoding(encoding: &Encoding) -> TokenStream {
    let (field, style) = (optional(encoding.field.as_deref()), style(encoding.style));
    let media_type = optional(encoding.media_type.as_deref());
    quote!(Encoding::new(#field, #style, #media_type))
}

fn status(status: Status) -> TokenStream {
    let (name, number) = match status {
        Status::Code(code) => (quote!(Code), Literal::u16_unsuffixed(code)),
        Status::Class(class) => (quote!(Class), Literal::u16_unsuffixed(class)),
        Status::Default => return quote!(Status::Default),
    };
    quote!(Status::#name(#number))
}

/// A request's content, or a response's with its status. Only the stubs need a response's schema.
fn content(content: &Content, has_stubs: bool) -> TokenStream {
    let media_types = &content.media_types;
    let new = |format: TokenStream| quote!(Content::new(Format::#format, &[#(#media_types),*]));
    let form = |name: TokenStream, encodings| {
        let encodings = list(encodings, encoding);
        new(quote!(#name(#encodings)))
    };
    let mut result = match &content.format {
        Format::Empty => quote!(Content::EMPTY),
        Format::Form(encodings) => form(quote!(Form), encodings),
        Format::Multipart(encodings) => form(quote!(Multipart), encodings),
        plain => new(variant(plain).to_token_stream()),
    };
    let (schema, index) = (
        content
            .schema
            .iter()
            .filter(|_| has_stubs || content.status.is_none()),
        Literal::usize_unsuffixed(content.variant),
    );
    result.extend(quote!(#(.schema(#schema))*));
    result.extend((content.variant > 0).then(|| quote!(.variant(#index))));
    match content.status.map(status) {
        Some(status) => quote!((#status, #result)),
        None => result,
    }
}

fn sequence(sequence: &Sequence, has_stubs: bool) -> TokenStream {
    let items = list(
        &sequence.items,
        |Item {
             event,
             is_json,
             schema,
         }| {
            let (kind, event) = (ident(if *is_json { "JSON" } else { "TEXT" }), event.iter());
            let schema = schema.iter().filter(|_| has_stubs);
            quote!(Item::#kind #(.event(#event))* #(.schema(#schema))*)
        },
    );
    let (status, framing) = (status(sequence.status), variant(sequence.framing));
    let (media_type, repeats) = (&sequence.media_type, sequence.repeats.iter().map(variant));
    quote!(Sequence::new(#status, #media_type, Framing::#framing, #items) #(.repeats(Repeats::#repeats))*)
}

fn paging(paging: &Paging) -> TokenStream {
    let path = |steps: &Vec<String>| quote!(&[#(#steps),*]);
    let index = |index: &usize| Literal::usize_unsuffixed(*index).to_token_stream();
    let call = |name: TokenStream, arguments: &[TokenStream]| quote!(#name(#(#arguments),*));
    let next = match &paging.next {
        NextPage::Token(at, next) => call(quote!(Token), &[index(at), path(next)]),
        NextPage::DropshotToken(at, next) => call(quote!(DropshotToken), &[index(at), path(next)]),
        NextPage::Offset(at, first) => call(quote!(Offset), &[index(at), quote!(#first)]),
        NextPage::Number(at, first) => call(quote!(Number), &[index(at), quote!(#first)]),
        NextPage::Url(next) => call(quote!(Url), &[path(next)]),
        NextPage::Link => quote!(Link),
    };
    let (items, items_optional) = (path(&paging.items), paging.items_optional);
    let [more, total_items, total_pages] = [&paging.more, &paging.total_items, &paging.total_pages]
        .map(|steps| steps.iter().map(path));
    quote! {
        .paging(
            Paging::new(#items, #items_optional, NextPage::#next)
                #(.more(#more))* #(.total_items(#total_items))* #(.total_pages(#total_pages))*
        )
    }
}
