//! Holds a method's answer against the spec, for `Api::check_replies`.

use http::header::CONTENT_TYPE;
use http::{Response, StatusCode};
use serde_json::{Map, Value};

use crate::charset;
use crate::operation::{Content, Format, Operation, Status};
use crate::schemas::{Fault, Schemas};
use crate::server::body::ApiBody;
use crate::server::one_way::REPLY_REQUIRED;
use crate::server::problem::{Problem, ProblemKind};
use crate::server::request::context::Head;

/// How many faults of one reply the log gets.
const MAX_FAULTS_LOGGED: usize = 20;

/// The headers that a host adds after the check.
const HOST_HEADERS: [&str; 5] = [
    "connection",
    "content-length",
    "date",
    "transfer-encoding",
    "x-request-id",
];

/// The schemas as they apply to replies, which need their `readOnly` fields and lack `writeOnly` ones.
pub(crate) fn reply_schemas(mut definitions: Map<String, Value>) -> Schemas {
    let mut pending: Vec<_> = definitions.values_mut().collect();
    while let Some(value) = pending.pop() {
        match value {
            Value::Array(items) => pending.extend(items),
            Value::Object(members) => {
                // Under `properties`, a member of this name would be a schema and not a list.
                if let Some(required @ Value::Array(_)) = members.get(REPLY_REQUIRED).cloned() {
                    members.insert("required".to_owned(), required);
                }
                pending.extend(members.values_mut());
            }
            _ => {}
        }
    }
    Schemas::new(definitions)
}

/// The 500 for an answer that breaks the spec.
pub(crate) fn broken(reason: impl std::fmt::Display) -> Problem {
    Problem::internal(format!("the reply breaks the spec: {reason}"))
}

/// A method's own problem, or a 500 if the spec does not declare its status. A server error passes, as
/// few specs declare them all and the client could do nothing else about it.
pub(crate) fn problem(problem: Problem, head: &Head) -> Problem {
    let (status, is_own) = (problem.status(), problem.kind() == ProblemKind::Service);
    let is_checked = head.settings.reply_schemas.is_some() && is_own && !status.is_server_error();
    match is_checked && declared_status(head.operation, status).is_none() {
        true => broken(format!(
            "the status {status} is not declared, for the problem: {problem}"
        )),
        false => problem,
    }
}

/// Checks a reply's status, required headers, and body. The items of a stream are checked as they go.
pub(crate) fn reply(response: &Response<ApiBody>, head: &Head) -> Result<(), Problem> {
    let (operation, status) = (head.operation, response.status());
    let Some(schemas) = &head.settings.reply_schemas else {
        return Ok(());
    };
    let declared = match declared_status(operation, status) {
        // `Reply::not_modified` needs no declaration.
        Some(Status::Default) | None if status == StatusCode::NOT_MODIFIED => return Ok(()),
        Some(declared) => declared,
        None => return Err(broken(format!("the status {status} is not declared"))),
    };
    let is_missing =
        |name: &str| !response.headers().contains_key(name) && !HOST_HEADERS.contains(&name);
    let mut required = operation.required_headers.iter();
    if let Some((_, name)) = required.find(|(own, name)| *own == declared && is_missing(name)) {
        return Err(broken(format!(
            "the status {status} needs the header {name}"
        )));
    }
    let Some(bytes) = response.body().whole() else {
        return Ok(());
    };
    let media_type = response.headers().get(CONTENT_TYPE);
    let media_type = media_type
        .and_then(|value| value.to_str().ok())
        .unwrap_or_default();
    let fit = |content: &Content| match content.format {
        Format::Empty => bytes.is_empty().then_some(0),
        _ => content.covers(media_type),
    };
    let contents = responses(operation).filter(|(own, _)| *own == declared);
    let fits = contents.filter_map(|(_, content)| Some((fit(content)?, content)));
    let Some((_, content)) = fits.max_by_key(|(fit, _)| *fit) else {
        return Err(broken(format!(
            "the status {status} has no body of the type `{media_type}`"
        )));
    };
    let value = match (content.schema, content.format) {
        (Some(_), Format::Json) => serde_json::from_slice(bytes).map_err(broken)?,
        (Some(_), Format::Text) => charset::decode(media_type, bytes).map_err(broken)?.into(),
        _ => return Ok(()),
    };
    body(schemas, content.schema.unwrap_or_default(), &value)
}

/// Checks a body, or one item of a stream, against the schema of this name.
pub(crate) fn body(schemas: &Schemas, name: &str, value: &Value) -> Result<(), Problem> {
    let faults = schemas.check(name, value);
    let listed = faults.iter().take(MAX_FAULTS_LOGGED).map(Fault::to_string);
    match faults.is_empty() {
        true => Ok(()),
        false => Err(broken(listed.collect::<Vec<_>>().join("; "))),
    }
}

fn responses(operation: &Operation) -> impl Iterator<Item = &'static (Status, Content)> + use<> {
    operation.successes.iter().chain(operation.failures)
}

/// The most specific of the declared statuses that cover this one.
fn declared_status(operation: &Operation, status: StatusCode) -> Option<Status> {
    let streamed = operation.sequences.iter().map(|sequence| sequence.status);
    let declared = responses(operation).map(|(own, _)| *own).chain(streamed);
    let covering = declared.filter_map(|own| Some((own.covers(status.as_u16())?, own)));
    covering.max_by_key(|(fit, _)| *fit).map(|(_, own)| own)
}
