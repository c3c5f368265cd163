//! Checks a request against its operation, step by step.

use http::header::CONTENT_TYPE;

use super::context::{CallContext, Head};
use super::decode::Input;
use super::incoming_body::IncomingBody;
use super::{parameters, parse_body};
use crate::server::negotiate;
use crate::server::problem::{Problem, ProblemKind};

/// Checks everything but the credentials, and counts the request as in flight. A body that the method
/// reads itself stays unread, and its request does not count while it arrives.
pub(crate) async fn read(context: &CallContext, streams_body: bool) -> Result<Input, Problem> {
    let (head, operation) = (&*context.0, context.0.operation);
    let mut input = Input {
        context: context.clone(),
        parameters: parameters::read(head, &head.settings.schemas)?,
        body: None,
        incoming: None,
    };
    check_accept(head)?;

    // `Content-Type` says nothing of an optional body that is left out.
    let has_body = (operation.body_required || head.has_body) && !operation.bodies.is_empty();
    let content_type = head.header(CONTENT_TYPE).unwrap_or_default();
    let content = has_body
        .then(|| parse_body::content_of(head, &content_type))
        .transpose()?;
    match content {
        _ if streams_body => {
            let (chunks, context) = (head.take_body()?, context.clone());
            input.incoming = Some(IncomingBody { chunks, context });
        }
        Some(content) => input.body = parse_body::read(context, content, &content_type).await?,
        None => head.count_in_flight()?,
    }
    Ok(input)
}

/// Refuses a request whose every success has a body that `Accept` rules out.
fn check_accept(head: &Head) -> Result<(), Problem> {
    let successes = head.operation.successes.iter();
    let contents = successes.map(|(_, content)| content.media_types);
    let sequences = head.operation.sequences.iter().map(|own| own.media_type);
    let offers = contents.clone().flatten().copied().chain(sequences);
    if contents.clone().any(<[_]>::is_empty)
        || negotiate::choose(&head.accept(), offers.clone().map(|offer| (offer, ()))).is_some()
    {
        return Ok(());
    }
    let mut offers: Vec<_> = offers.collect();
    offers.dedup();
    let detail = format!("`Accept` must allow one of {}.", offers.join(", "));
    Err(ProblemKind::NotAcceptable.detail(detail))
}
