//! One request on its way from dropshot to the implementer's method.

use dropshot::Body;
use http::header::CONTENT_TYPE;
use http_body::Body as _;

use super::auth::{AuthRequest, Authenticate, missing_credentials};
use super::context::Head;
use super::decode::Input;
use super::in_flight::InFlightSlot;
use super::parameters;
use super::parse_body;
use super::receive::{self, IncomingBody};
use crate::server::negotiate;
use crate::server::problem::{Problem, Refusal};

/// A request that has been routed to its operation.
pub(crate) struct Exchange {
    pub(crate) head: Head,
    body: Body,
    /// Released when the method has answered.
    slot: InFlightSlot,
}

impl Exchange {
    pub(crate) fn new(head: Head, body: Body) -> Self {
        let slot = InFlightSlot::new(&head.shared.in_flight);
        Self { head, body, slot }
    }

    /// The caller; `None` only where the spec lets a request have no credentials.
    pub(crate) async fn authenticate<S: Authenticate>(
        &mut self,
        service: &S,
    ) -> Result<Option<S::Caller>, Problem> {
        let security = self.head.operation.security;
        match AuthRequest::new(&self.head) {
            Some(request) => service.authenticate(request).await.map(Some),
            None if security.is_empty()
                || security.iter().any(|alternative| alternative.is_empty()) =>
            {
                Ok(None)
            }
            None => Err(missing_credentials(&self.head)),
        }
    }

    /// Checks everything but the credentials, and counts the request as in flight. A body that the
    /// method reads itself stays unread, and its request does not count while it arrives.
    pub(crate) async fn read(&mut self, streams_body: bool) -> Result<Input, Problem> {
        let (head, operation) = (&self.head, self.head.operation);
        let schemas = head.shared.spec.schemas();
        let mut input = Input {
            operation,
            parameters: parameters::read(head, schemas)?,
            body: None,
            incoming: None,
        };
        check_accept(head)?;

        // `Content-Type` says nothing of an optional body that is left out.
        let has_body = operation.body_required || !self.body.is_end_stream();
        let content_type = head.header(CONTENT_TYPE).unwrap_or_default();
        let content = match has_body && !operation.bodies.is_empty() {
            true => Some(parse_body::content_of(head, &content_type)?),
            false => None,
        };
        if content.is_none() && !streams_body {
            self.slot.take()?;
            return Ok(input);
        }
        let incoming = IncomingBody::new(std::mem::take(&mut self.body), head, &self.slot)?;
        if streams_body {
            input.incoming = Some(incoming);
            return Ok(input);
        }
        let bytes = incoming.into_bytes().await?;
        if let Some(content) = content.filter(|_| operation.body_required || !bytes.is_empty()) {
            let payload = parse_body::parse(content, &content_type, bytes, schemas).await?;
            input.body = Some((content.variant, payload));
        }
        Ok(input)
    }

    /// Ends the exchange, leaving the connection usable.
    pub(crate) fn finish(self) {
        self.slot.release();
        receive::discard(self.body, self.head.shared.limits.body_timeout);
    }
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
    Err(Refusal::NotAcceptable.detail(detail))
}
