//! A constructor for each failure that an operation declares, such as `CreatePet::conflict(body)`.

use proc_macro2::{Literal, TokenStream};
use quote::{ToTokens, quote};

use crate::emit::Context;
use crate::emit::docs::docs_or;
use crate::emit::source::ident;
use crate::ir::{Content, Kind, Operation, Payload, Status};
use crate::names::Scope;

/// The names of RFC 9110 and its kin. They are listed here so that no upgrade of a crate renames a function.
const NAMES: &[(u16, &str)] = &[
    (400, "bad_request"),
    (401, "unauthorized"),
    (402, "payment_required"),
    (403, "forbidden"),
    (404, "not_found"),
    (405, "method_not_allowed"),
    (406, "not_acceptable"),
    (408, "request_timeout"),
    (409, "conflict"),
    (410, "gone"),
    (412, "precondition_failed"),
    (413, "content_too_large"),
    (415, "unsupported_media_type"),
    (416, "range_not_satisfiable"),
    (422, "unprocessable_content"),
    (423, "locked"),
    (424, "failed_dependency"),
    (428, "precondition_required"),
    (429, "too_many_requests"),
    (500, "internal_server_error"),
    (501, "not_implemented"),
    (502, "bad_gateway"),
    (503, "service_unavailable"),
    (504, "gateway_timeout"),
];

/// Whether an operation declares failures that the stubs' `Problem` does not stand for.
pub(in crate::emit) fn has_own_failures(context: Context<'_>, operation: &Operation) -> bool {
    let problem = context.api.problems.body.clone().map(Payload::Data);
    !operation.failures.contents.is_empty() && Some(&operation.failures.payload) != problem.as_ref()
}

pub(super) fn constructors(context: Context<'_>, operation: &Operation) -> TokenStream {
    let (spell, failures) = (context.outside_models(), &operation.failures);
    if !has_own_failures(context, operation) {
        return TokenStream::new();
    }
    let (failure, mut names) = (spell.payload(&failures.payload), Scope::new(&[], ""));
    let mut seen = Vec::new();
    let constructor = |content: &Content| {
        let status = content.status?;
        // One body in several formats needs one constructor.
        if seen.contains(&(status, content.variant)) {
            return None;
        }
        seen.push((status, content.variant));
        let (name, label) = name_and_label(status);
        let (takes_status, code) = match status {
            Status::Code(code) => (None, Literal::u16_unsuffixed(code).into_token_stream()),
            _ => (
                Some(quote!(status: super::http::StatusCode,)),
                quote!(status.as_u16()),
            ),
        };
        let ty = spell.payload(&content.payload);
        let takes_body = (content.payload != Payload::Empty).then(|| quote!(body: #ty));
        let body = match (&failures.payload, &takes_body) {
            (Payload::Choice(id), _) => {
                let Kind::Choice(variants) = &context.api.definitions[*id].kind else {
                    return None;
                };
                let variant = ident(&variants[content.variant].name);
                let held = takes_body.as_ref().map(|_| quote!((body)));
                quote!(#failure::#variant #held)
            }
            (_, Some(_)) => quote!(body),
            (_, None) => quote!(()),
        };
        let docs = docs_or(&format!("Fails with {label}. {}", content.docs), "");
        let name = ident(&names.snake(&name));
        Some(quote! {
            #docs
            #[inline]
            pub fn #name(#takes_status #takes_body) -> Failure<#failure> {
                support::failure(#code, #body)
            }
        })
    };
    failures.contents.iter().filter_map(constructor).collect()
}

/// The name of a status's constructor, and the words for the status in its documentation.
fn name_and_label(status: Status) -> (String, String) {
    match status {
        Status::Code(code) => {
            let known = NAMES.iter().find(|(known, _)| *known == code);
            let name = known.map_or(format!("status_{code}"), |(_, name)| (*name).to_owned());
            (name, code.to_string())
        }
        Status::Class(4) => ("client_error".to_owned(), "a 4xx status".to_owned()),
        Status::Class(_) => ("server_error".to_owned(), "a 5xx status".to_owned()),
        Status::Default => (
            "other_failure".to_owned(),
            "a status that has no response of its own".to_owned(),
        ),
    }
}
