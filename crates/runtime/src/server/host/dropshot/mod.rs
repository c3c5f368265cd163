//! Registers an API with dropshot, and takes each request from there to the service.

mod describe;
mod log;
mod plan;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

pub(crate) use dropshot::{ApiDescription, ServerContext};
use dropshot::{ApiEndpoint, ApiEndpointVersions, Body, HttpError, RawRequest, RequestContext};
use http::Response;

pub use self::describe::Endpoint;
pub use self::log::hide_queries;
use self::plan::Route;
use crate::operation::{Location, Scheme};
use crate::server::body::ApiBody;
use crate::server::log::Log;
use crate::server::request::arrival::Arrival;
use crate::server::service::Service;
use crate::server::service::routes::Target;
use crate::server::service::template::Template;

/// dropshot routes by method, and has no route for all of them.
const METHODS: [&str; 8] = [
    "DELETE", "GET", "HEAD", "OPTIONS", "PATCH", "POST", "PUT", "TRACE",
];

/// What one of dropshot's endpoints hands its requests to.
#[derive(Clone)]
struct Entrance {
    service: Arc<Service>,
    /// The targets of the endpoint's route and method. With `None`, the service does the routing.
    candidates: Option<Vec<Arc<Target>>>,
    has_query_keys: bool,
}

/// Adds an API's routes to `api`.
///
/// dropshot answers an unknown path or method itself. If the service wants those requests, each route
/// takes every method; and if the API has a `base_path`, one route takes all that is below it.
pub(crate) fn register<C: ServerContext>(
    api: &mut ApiDescription<C>,
    service: Service,
    base_path: Option<&'static str>,
    endpoints: impl Iterator<Item = &'static Endpoint>,
) {
    let service = Arc::new(service);
    let (targets, wants_all) = (
        &service.operations.routes.targets,
        service.wants_every_request(),
    );
    let mut requirements = targets
        .iter()
        .flat_map(|target| target.operation.requirements());
    let any_target = Entrance {
        service: Arc::clone(&service),
        candidates: None,
        has_query_keys: requirements
            .any(|own| matches!(own.scheme, Scheme::ApiKey(Location::Query, _))),
    };
    let declared = targets.iter().map(|target| target.operation.method);
    let all_methods: BTreeSet<_> = declared.chain(METHODS).collect();
    let mut add = |endpoint: ApiEndpoint<C>| {
        let registered = api.register(endpoint);
        registered.expect("routes are planned, and parameters described, as dropshot requires");
    };

    let spans = targets
        .iter()
        .any(|target| target.template.spans_segments());
    if spans || (wants_all && base_path.is_some()) {
        let base = plan::plan(&[&Template::new(base_path.unwrap_or_default(), "")]).remove(0);
        let path = format!(
            "{}/{{{}:.*}}",
            base.path.trim_end_matches('/'),
            describe::REST
        );
        for method in all_methods {
            let mut endpoint = any_target.clone().into_endpoint("", method, &path);
            endpoint.parameters = describe::rest_of_path(&base);
            add(endpoint.visible(false));
        }
        return;
    }

    let endpoints: HashMap<_, _> = endpoints.map(|own| (own.operation.id, own)).collect();
    for (route, targets) in by_route(targets) {
        for &method in &all_methods {
            let serves = |target: &&Arc<Target>| target.methods().any(|own| own == method);
            let candidates: Vec<_> = targets.iter().filter(serves).cloned().collect();
            if candidates.is_empty() && !wants_all {
                continue;
            }
            // dropshot has room for one description of a route: that of the most general path.
            let declared = candidates
                .iter()
                .rfind(|own| own.operation.method == method);
            let operation = declared
                .or(candidates.first())
                .unwrap_or(&targets[0])
                .operation;
            let described = endpoints.get(operation.id);
            let is_visible = declared.is_some() && described.is_some();
            let entrance = Entrance {
                candidates: (!wants_all).then_some(candidates),
                ..any_target.clone()
            };
            let mut endpoint = entrance.into_endpoint(operation.id, method, &route.path);
            let (bare, schemas) = (
                Endpoint::new(operation, ""),
                &service.operations.settings.schemas,
            );
            described
                .copied()
                .unwrap_or(&bare)
                .describe(&route, schemas, &mut endpoint);
            add(endpoint.visible(is_visible));
        }
    }
}

/// The targets of each of dropshot's routes, in the order in which they are tried.
fn by_route(targets: &[Arc<Target>]) -> BTreeMap<Route, Vec<Arc<Target>>> {
    let templates: Vec<_> = targets.iter().map(|target| &target.template).collect();
    let mut by_route = BTreeMap::<_, Vec<_>>::new();
    for (route, target) in plan::plan(&templates).into_iter().zip(targets) {
        by_route.entry(route).or_default().push(Arc::clone(target));
    }
    for alike in by_route.values_mut() {
        alike.sort_by_cached_key(|target| target.precedence());
    }
    by_route
}

impl Entrance {
    fn into_endpoint<C: ServerContext>(self, id: &str, method: &str, path: &str) -> ApiEndpoint<C> {
        let entrance = Arc::new(self);
        ApiEndpoint::new(
            id.to_owned(),
            move |context, request| Arc::clone(&entrance).serve(context, request),
            method
                .parse()
                .expect("the generator writes only the methods of OpenAPI"),
            dropshot::CONTENT_TYPE_JSON,
            path,
            ApiEndpointVersions::All,
        )
    }

    /// Never an `Err`, which dropshot would give the media type `application/json`.
    async fn serve<C: ServerContext>(
        self: Arc<Self>,
        context: RequestContext<C>,
        request: RawRequest,
    ) -> Result<Response<Body>, HttpError> {
        let request = request.into_inner().map(ApiBody::new);
        let log = match self.has_query_keys && request.uri().query().is_some() {
            // The logger that dropshot made for the request has the whole URI in each line.
            true => context.server.log.new(slog::o!(
                "remote_addr" => context.request.remote_addr(),
                "req_id" => context.request_id.clone(),
                "method" => request.method().to_string(),
                "uri" => request.uri().path().to_owned(),
            )),
            false => context.log,
        };
        let arrival = Arrival {
            request_id: context.request_id,
            peer: Some(context.request.remote_addr()),
            listener: Some(context.server.local_addr),
            is_tls: context.server.using_tls(),
            log: Log::new(Some(log)),
        };
        let response = self
            .service
            .serve(request, arrival, self.candidates.as_deref())
            .await;
        Ok(response.map(Body::wrap))
    }
}
