//! Registers operations with dropshot, and takes each request from there to its handler.

pub(crate) mod describe;

use std::any::Any;
use std::collections::BTreeMap;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use dropshot::{
    ApiDescription, ApiEndpoint, ApiEndpointVersions, Body, HttpError, RawRequest, RequestContext,
    ServerContext,
};
use futures::FutureExt;
use futures::future::BoxFuture;
use http::header::CONTENT_LENGTH;
use http::{Method, Response};
use http_body::Body as _;

use self::describe::Endpoint;
use crate::server::problem::{Problem, Refusal};
use crate::server::request::check::Exchange;
use crate::server::request::context::{Head, Shared};
use crate::server::service::template::{self, Template};

type Outcome = Result<Response<Body>, Problem>;
pub(crate) type Handler =
    Arc<dyn for<'a> Fn(&'a mut Exchange) -> BoxFuture<'a, Outcome> + Send + Sync>;

/// An operation as a route reaches it.
pub(crate) struct Target {
    pub(crate) endpoint: &'static Endpoint,
    pub(crate) template: Template,
    pub(crate) handler: Handler,
}

impl Target {
    fn method(&self) -> &'static str {
        self.endpoint.operation.method
    }
}

pub(crate) fn register<C: ServerContext>(
    shared: &Arc<Shared>,
    targets: Vec<Target>,
) -> ApiDescription<C> {
    let templates: Vec<_> = targets.iter().map(|target| &target.template).collect();
    let routes = template::plan(&templates);
    let mut by_route = BTreeMap::<_, Vec<Arc<Target>>>::new();
    for (route, target) in routes.into_iter().zip(targets.into_iter().map(Arc::new)) {
        // HTTP wants HEAD served wherever GET is.
        let head = (target.method() == "GET").then_some("HEAD");
        for method in head.into_iter().chain([target.method()]) {
            let alike = by_route.entry((route.clone(), method)).or_default();
            alike.push(Arc::clone(&target));
        }
    }
    let mut api = ApiDescription::new();
    for ((route, method), mut targets) in by_route {
        // A request goes to the first target that fits: the most literal path, and for one path the
        // spec's own HEAD operation before the GET that would serve it otherwise.
        targets.sort_by_cached_key(|own| (own.template.generality(), own.method() != method));
        // dropshot has room for one description of a route: that of the most general path.
        let declared = targets.iter().rfind(|target| target.method() == method);
        let (described, is_declared) =
            (declared.unwrap_or(&targets[0]).endpoint, declared.is_some());
        let (own, targets) = (Arc::clone(shared), Arc::<[_]>::from(targets));
        let mut endpoint = ApiEndpoint::new(
            described.operation.id.to_owned(),
            move |context, request| serve(Arc::clone(&own), Arc::clone(&targets), context, request),
            method
                .parse()
                .expect("the generator writes only the methods of OpenAPI"),
            dropshot::CONTENT_TYPE_JSON,
            &route.path,
            ApiEndpointVersions::All,
        );
        described.describe(&route, shared.spec.schemas(), &mut endpoint);
        api.register(endpoint.visible(is_declared))
            .expect("routes are planned, and parameters described, as dropshot requires");
    }
    api
}

async fn serve<C: ServerContext>(
    shared: Arc<Shared>,
    targets: Arc<[Arc<Target>]>,
    context: RequestContext<C>,
    request: RawRequest,
) -> Result<Response<Body>, HttpError> {
    let (mut parts, body) = request.into_inner().into_parts();
    let is_head = parts.method == Method::HEAD;
    let found = targets
        .iter()
        .find_map(|target| Some((target, target.template.capture(parts.uri.path())?)));
    let (operation, outcome) = match found {
        None => (
            targets[0].endpoint.operation,
            Err(Refusal::NotFound.detail("No operation has this method and path.")),
        ),
        Some((target, path)) => {
            // When a GET operation serves a HEAD, the service sees GET. So an `authenticate` that
            // has a rule for GET applies it to HEAD as well.
            if target.method() == "GET" {
                parts.method = Method::GET;
            }
            let operation = target.endpoint.operation;
            let head = Head::new(Arc::clone(&shared), operation, path, &context, parts);
            let mut exchange = Exchange::new(head, body);
            let outcome = AssertUnwindSafe((target.handler)(&mut exchange))
                .catch_unwind()
                .await;
            exchange.finish();
            let outcome = outcome.unwrap_or_else(|payload| Err(panicked(&*payload)));
            (operation, outcome)
        }
    };
    // Sent through `Ok`, since dropshot gives every `Err` the media type `application/json`.
    let mut response = outcome.unwrap_or_else(|problem| {
        let format = &shared.spec.problems;
        problem.into_response(format, operation, &context.request_id, &context.log)
    });
    for name in shared.response_headers.keys() {
        if !response.headers().contains_key(name) {
            for value in shared.response_headers.get_all(name) {
                response.headers_mut().append(name, value.clone());
            }
        }
    }
    if is_head {
        remove_body(&mut response);
    }
    Ok(response)
}

/// Leaves only the body's length. Over HTTP/2, hyper would send a body even in answer to HEAD.
fn remove_body(response: &mut Response<Body>) {
    let length = std::mem::take(response.body_mut()).size_hint().exact();
    if let Some(length) = length.filter(|length| *length > 0) {
        let headers = response.headers_mut();
        headers.entry(CONTENT_LENGTH).or_insert(length.into());
    }
}

/// Puts a panic's message in the log, under the request's id.
fn panicked(payload: &(dyn Any + Send)) -> Problem {
    let owned = payload.downcast_ref::<String>().map(String::as_str);
    let message = owned.or(payload.downcast_ref().copied());
    let message = message.unwrap_or("no message");
    Problem::internal(format!("the service panicked: {message}"))
}
