//! The core that every host calls: an `http::Request` goes in, and an `http::Response` comes out.
//!
//! It is driven by tables alone. A [`Target`](routes::Target) is an operation's table and a function,
//! whether generated code made them or a program did at run time.

pub(super) mod answer;
pub(super) mod layer;
pub(super) mod routes;
pub(super) mod template;

use std::sync::Arc;

use http::header::CONTENT_LENGTH;
use http::{HeaderName, HeaderValue, Method, Request, Response};
use http_body::Body as _;

use self::answer::Operations;
use self::layer::{AddLayer, ApiService};
use self::routes::Target;
use super::body::ApiBody;
use super::request::arrival::Arrival;

/// An API's operations under its layers.
pub(crate) struct Service {
    pub(crate) operations: Arc<Operations>,
    outermost_layer: Option<ApiService>,
}

impl Service {
    /// Each of the `layers` goes around those before it.
    pub(crate) fn new(operations: Operations, layers: Vec<AddLayer>) -> Self {
        let operations = Arc::new(operations);
        let outermost_layer = (!layers.is_empty()).then(|| {
            let innermost = ApiService::under_layers(&operations);
            layers
                .into_iter()
                .fold(innermost, |inner, add| add(inner, &operations))
        });
        Self {
            operations,
            outermost_layer,
        }
    }

    /// Whether a layer or the service's own answer to problems waits for requests that fit no operation.
    pub(crate) fn wants_every_request(&self) -> bool {
        self.outermost_layer.is_some() || self.operations.own_answer.is_some()
    }

    /// Answers a request. A host with a router of its own gives the `candidates` that it found.
    pub(crate) async fn serve(
        &self,
        mut request: Request<ApiBody>,
        arrival: Arrival,
        candidates: Option<&[Arc<Target>]>,
    ) -> Response<ApiBody> {
        let is_head = request.method() == Method::HEAD;
        #[cfg(feature = "tracing")]
        let (arrival, span) = with_span(arrival, &request);
        let respond = async {
            match &self.outermost_layer {
                None => self.operations.answer(request, arrival, candidates).await,
                Some(layer) => {
                    // Layers that limit a peer's rate look for its address here.
                    arrival
                        .peer
                        .map(|peer| request.extensions_mut().insert(peer));
                    request.extensions_mut().insert(arrival);
                    let Ok(response) = layer.respond(request).await;
                    response
                }
            }
        };
        #[cfg(feature = "tracing")]
        let respond = tracing::Instrument::instrument(respond, span.clone());
        let mut response = respond.await;
        #[cfg(feature = "tracing")]
        span.record("status", response.status().as_u16());
        if is_head {
            remove_body(&mut response);
        }
        response
    }

    /// The service for a host that speaks tower. It gives each request an id, as dropshot does.
    pub(crate) fn into_tower(self) -> ApiService {
        const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
        let service = Arc::new(self);
        ApiService::new(move |request| {
            let service = Arc::clone(&service);
            async move {
                let arrival = Arrival::from_extensions(request.extensions());
                let id = HeaderValue::from_str(&arrival.request_id);
                let mut response = service.serve(request, arrival, None).await;
                response.headers_mut().extend(id.map(|id| (REQUEST_ID, id)));
                response
            }
        })
    }
}

/// Starts the request's span. It has the path but not the query, which may hold an API key.
#[cfg(feature = "tracing")]
fn with_span(mut arrival: Arrival, request: &Request<ApiBody>) -> (Arrival, tracing::Span) {
    let span = tracing::info_span!(
        "request",
        operation_id = tracing::field::Empty,
        request_id = arrival.request_id,
        method = request.method().as_str(),
        path = request.uri().path(),
        status = tracing::field::Empty,
    );
    arrival.log.span = span.clone();
    (arrival, span)
}

/// Leaves only the body's length. Over HTTP/2, hyper would send a body even in answer to HEAD.
fn remove_body(response: &mut Response<ApiBody>) {
    let length = std::mem::take(response.body_mut()).size_hint().exact();
    if let Some(length) = length.filter(|length| *length > 0) {
        let headers = response.headers_mut();
        headers.entry(CONTENT_LENGTH).or_insert(length.into());
    }
}
