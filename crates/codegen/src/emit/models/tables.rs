//! A constant for each operation, with all that the runtime needs to call or serve it.

use std::collections::HashMap;

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, format_ident, quote};

use super::index;
use crate::emit::source::{ident, render};
use crate::emit::spelling::constant;
use crate::emit::{Context, Job, MODELS};
use crate::ir::{
    Content, Format, Location, Operation, Parameter, Requirement, Scheme, Shape, Status, Tag,
};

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
#[derive(Default)]
struct Lists {
    names: HashMap<String, proc_macro2::Ident>,
    constants: TokenStream,
}

impl Lists {
    fn name(
        &mut self,
        operation: &Operation,
        role: &str,
        ty: TokenStream,
        items: impl Iterator<Item = TokenStream>,
    ) -> TokenStream {
        let list = quote!(&[#(#items),*]);
        let name = self.names.entry(list.to_string()).or_insert_with(|| {
            // No operation's own constant has two underscores in a row.
            let name = format_ident!("{role}__{}", constant(operation));
            self.constants.extend(quote!(const #name: &[#ty] = #list;));
            name
        });
        name.to_token_stream()
    }
}

fn file(context: Context<'_>, tag: &Tag) -> TokenStream {
    let runtime = context.crate_name("runtime");
    let mut lists = Lists::default();
    let operations: TokenStream = tag
        .operations
        .iter()
        .map(|operation| table(operation, &mut lists))
        .collect();
    let lists = lists.constants;
    quote!(use #runtime::operation::*; #operations #lists)
}

fn table(operation: &Operation, lists: &mut Lists) -> TokenStream {
    let Operation {
        id, method, path, ..
    } = operation;
    let mut table = quote!(Operation::new(#id, #method, #path));
    if !operation.security.is_empty() {
        let alternatives = operation
            .security
            .iter()
            .map(|all| all.iter().map(requirement))
            .map(|all| quote!(&[#(#all),*]));
        let list = lists.name(operation, "SECURITY", quote!(&[Requirement]), alternatives);
        table.extend(quote!(.security(#list)));
    }
    if !operation.parameters.is_empty() {
        let list = lists.name(
            operation,
            "PARAMETERS",
            quote!(Parameter),
            operation.parameters.iter().map(parameter),
        );
        table.extend(quote!(.parameters(#list)));
    }
    if let Some(body) = &operation.body {
        let (required, list) = (
            body.required,
            lists.name(
                operation,
                "BODIES",
                quote!(Content),
                body.bodies.contents.iter().map(content),
            ),
        );
        table.extend(quote!(.bodies(#required, #list)));
    }
    for (role, bodies) in [
        ("successes", &operation.successes),
        ("failures", &operation.failures),
    ] {
        if !bodies.contents.is_empty() {
            let list = lists.name(
                operation,
                &role.to_uppercase(),
                quote!((Status, Content)),
                bodies.contents.iter().map(content),
            );
            let role = ident(role);
            table.extend(quote!(.#role(#list)));
        }
    }
    let name = constant(operation);
    quote!(pub const #name: Operation = #table;)
}

pub(in crate::emit) fn location(location: Location) -> TokenStream {
    let variant = format_ident!("{}", format!("{location:?}"));
    quote!(Location::#variant)
}

fn requirement(
    Requirement {
        name,
        scheme,
        scopes,
    }: &Requirement,
) -> TokenStream {
    let scheme = match scheme {
        Scheme::Http(word) => quote!(Http(#word)),
        Scheme::ApiKey(place, name) => {
            let place = location(*place);
            quote!(ApiKey(#place, #name))
        }
        Scheme::Transport => quote!(Transport),
    };
    quote!(Requirement::new(#name, Scheme::#scheme, &[#(#scopes),*]))
}

fn parameter(parameter: &Parameter) -> TokenStream {
    let (place, shape) = (location(parameter.location), shape(&parameter.shape));
    let Parameter {
        wire_name, schema, ..
    } = parameter;
    let required =
        (parameter.required && parameter.location != Location::Path).then(|| quote!(.required()));
    let problem = parameter
        .problem
        .as_deref()
        .map(ident)
        .map(|problem| quote!(.problem(crate::problems::#problem)));
    quote!(Parameter::new(#place, #wire_name, #shape, #schema) #required #problem)
}

fn shape(of: &Shape) -> TokenStream {
    let variant = match of {
        Shape::Repeated(item) => call("Repeated", [by_reference(item)]),
        Shape::Joined(separator, item) => call("Joined", [quote!(#separator), by_reference(item)]),
        Shape::Exploded(all) => call("Exploded", [fields(all)]),
        Shape::Deep(all) => call("Deep", [fields(all)]),
        plain => ident(&format!("{plain:?}")).to_token_stream(),
    };
    quote!(Shape::#variant)
}

fn by_reference(item: &Shape) -> TokenStream {
    let item = shape(item);
    quote!(&#item)
}

fn call<const N: usize>(name: &str, arguments: [TokenStream; N]) -> TokenStream {
    let name = ident(name);
    quote!(#name(#(#arguments),*))
}

fn fields(fields: &[(String, Shape)]) -> TokenStream {
    let (names, shapes): (Vec<_>, Vec<_>) =
        fields.iter().map(|(name, of)| (name, shape(of))).unzip();
    quote!(&[#((#names, #shapes)),*])
}

/// A request's content, or a response's with its status.
fn content(content: &Content) -> TokenStream {
    let media_types = &content.media_types;
    let new = |format: TokenStream| quote!(Content::new(Format::#format, &[#(#media_types),*]));
    let mut result = match &content.format {
        Format::Empty => quote!(Content::EMPTY),
        Format::Form(all) => new(call("Form", [fields(all)])),
        Format::Multipart(all) => new(call("Multipart", [fields(all)])),
        plain => new(ident(&format!("{plain:?}")).to_token_stream()),
    };
    result.extend(
        content
            .schema
            .as_ref()
            .map(|schema| quote!(.schema(#schema))),
    );
    let variant = Literal::usize_unsuffixed(content.variant);
    result.extend((content.variant > 0).then(|| quote!(.variant(#variant))));
    let number = |number| Literal::u16_unsuffixed(number).to_token_stream();
    let status = match content.status {
        None => return result,
        Some(Status::Code(code)) => call("Code", [number(code)]),
        Some(Status::Class(class)) => call("Class", [number(class)]),
        Some(Status::Default) => quote!(Default),
    };
    quote!((Status::#status, #result))
}
