//! Logs a problem and turns it into a response, in the spec's format or the service's own.

use std::panic::{AssertUnwindSafe, catch_unwind};

use bytes::Bytes;
use http::header::{CONTENT_TYPE, HeaderValue, RETRY_AFTER, WWW_AUTHENTICATE};
use http::{HeaderMap, Response, StatusCode};
use serde_json::json;

use crate::operation::{Operation, Scheme};
use crate::server::body::ApiBody;
use crate::server::log::Entry;
use crate::server::problem::Problem;
use crate::server::request::context::{CallContext, Head};

/// What the function given to `Api::answer_problems` returns: an `http::Response` of a `String`, a
/// `Vec<u8>` or the like, or an `Option` of one, where `None` keeps the built-in answer.
pub trait ProblemAnswer {
    #[doc(hidden)]
    fn into_answer(self) -> Option<Response<Bytes>>;
}

impl<B: Into<Bytes>> ProblemAnswer for Response<B> {
    fn into_answer(self) -> Option<Response<Bytes>> {
        Some(self.map(Into::into))
    }
}

impl<B: Into<Bytes>> ProblemAnswer for Option<Response<B>> {
    fn into_answer(self) -> Option<Response<Bytes>> {
        self?.into_answer()
    }
}

/// The service's own answer to problems.
pub(crate) type OwnAnswer = dyn Fn(&Problem, &CallContext) -> Option<Response<Bytes>> + Send + Sync;

pub(crate) fn answer(
    problem: Problem,
    context: &CallContext,
    own_answer: Option<&OwnAnswer>,
) -> Response<ApiBody> {
    let head = &*context.0;
    let problem = head.settings.problems.give_type(problem);
    head.log(&Entry {
        title: problem.title(),
        status: problem.status(),
        detail: problem.message(),
        cause: problem.logged_cause(),
    });
    let own = match catch_unwind(AssertUnwindSafe(|| own_answer?(&problem, context))) {
        Ok(own) => own,
        Err(payload) => return answer(Problem::from_panic(&*payload), context, None),
    };
    let mut response = own.unwrap_or_else(|| built_in(&problem, head));
    let (status, headers) = (response.status(), response.headers_mut());
    add_missing(headers, problem.headers());
    if status == StatusCode::SERVICE_UNAVAILABLE {
        headers.entry(RETRY_AFTER).or_insert(HeaderValue::from(1));
    }
    if status == StatusCode::UNAUTHORIZED
        && let Some(challenge) = challenge(head.operation)
    {
        headers.entry(WWW_AUTHENTICATE).or_insert(challenge);
    }
    response.map(Into::into)
}

/// Adds the headers of `more` whose names `headers` does not have.
pub(crate) fn add_missing(headers: &mut HeaderMap, more: &HeaderMap) {
    for name in more.keys() {
        if !headers.contains_key(name) {
            for value in more.get_all(name) {
                headers.append(name, value.clone());
            }
        }
    }
}

fn built_in(problem: &Problem, head: &Head) -> Response<Bytes> {
    let (format, status) = (&head.settings.problems, problem.status());
    let declared = problem.problem_type();
    let mut body = json!({
        "type": declared.map_or("about:blank", |declared| declared.uri),
        "title": problem.title(),
        "status": if format.status_as_string { json!(status.as_str()) } else { json!(status.as_u16()) },
        "detail": problem.message(),
        format.correlation_field: head.arrival.request_id,
    });
    if !problem.fault_list().is_empty() {
        let field = declared.and_then(|declared| declared.faults_field);
        body[field.unwrap_or("invalidParams")] = json!(problem.fault_list());
    }
    let mut response = Response::new(body.to_string().into());
    *response.status_mut() = status;
    let media_type = HeaderValue::from_static("application/problem+json");
    response.headers_mut().insert(CONTENT_TYPE, media_type);
    response
}

fn challenge(operation: &Operation) -> Option<HeaderValue> {
    operation
        .requirements()
        .find_map(|requirement| match requirement.scheme {
            Scheme::Http(scheme) => format!("{scheme} realm=\"api\"").try_into().ok(),
            _ => None,
        })
}
