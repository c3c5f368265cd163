//! Joins a service's methods to dropshot endpoints.

use std::any::Any;
use std::collections::{BTreeMap, HashMap};
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use dropshot::{
    ApiDescription, ApiEndpoint, ApiEndpointVersions, Body, HttpError, RawRequest, RequestContext,
    ServerContext,
};
use futures::FutureExt;
use futures::future::BoxFuture;
use http::{HeaderMap, Response, StatusCode};
use tokio::sync::Semaphore;

use super::auth::{Authenticate, missing_credentials};
use super::describe::Endpoint;
use super::exchange::{Exchange, Listener, QueryRules, Shared};
use super::input::Request;
use super::limits::Limits;
use super::problem::{Problem, Refusal};
use super::reply::{Failure, Reply};
use super::routes::{self, Template};
use super::spec::Spec;
use crate::codec::Codec;

type Outcome = Result<Response<Body>, Problem>;
type Handler = Arc<dyn for<'a> Fn(&'a mut Exchange) -> BoxFuture<'a, Outcome> + Send + Sync>;
/// Finds the caller as a method takes it: nothing, a caller, or perhaps one.
type Gate<S, C> = for<'a> fn(&'a S, &'a mut Exchange) -> BoxFuture<'a, Result<C, Problem>>;
type Success<R> = Reply<<<R as Request>::Success as Codec>::Value>;
type Declared<R> = Failure<<<R as Request>::Failure as Codec>::Value>;

/// The handlers of a service. An operation that has none is checked like any other, and answers 501.
pub struct Router<S> {
    spec: &'static Spec,
    service: Arc<S>,
    handlers: HashMap<&'static str, Handler>,
    unimplemented: Handler,
    limits: Limits,
    public_url: Option<String>,
    query_rules: QueryRules,
    response_headers: HeaderMap,
}

impl<S: Authenticate> Router<S> {
    /// For a spec with secured operations.
    pub fn authenticating(spec: &'static Spec, service: S) -> Self {
        Self {
            response_headers: service.response_headers(),
            ..Self::new(spec, service, Self::optional_caller)
        }
    }

    /// Serves an operation that needs a caller.
    #[must_use]
    pub fn secured<R: Request, F, E>(self, method: fn(Arc<S>, S::Caller, R) -> F) -> Self
    where
        F: Future<Output = Result<Success<R>, E>> + Send + 'static,
        E: Into<Declared<R>>,
    {
        self.handle(Self::caller, method)
    }

    /// Serves an operation that may be called without credentials.
    #[must_use]
    pub fn optionally_secured<R: Request, F, E>(
        self,
        method: fn(Arc<S>, Option<S::Caller>, R) -> F,
    ) -> Self
    where
        F: Future<Output = Result<Success<R>, E>> + Send + 'static,
        E: Into<Declared<R>>,
    {
        self.handle(Self::optional_caller, method)
    }

    fn caller<'a>(
        service: &'a S,
        exchange: &'a mut Exchange,
    ) -> BoxFuture<'a, Result<S::Caller, Problem>> {
        Box::pin(async {
            exchange
                .authenticate(service)
                .await?
                .ok_or_else(|| missing_credentials(&exchange.head))
        })
    }

    fn optional_caller<'a>(
        service: &'a S,
        exchange: &'a mut Exchange,
    ) -> BoxFuture<'a, Result<Option<S::Caller>, Problem>> {
        Box::pin(exchange.authenticate(service))
    }
}

impl<S: Send + Sync + 'static> Router<S> {
    /// For a spec with no security.
    pub fn anonymous(spec: &'static Spec, service: S) -> Self {
        Self::new(spec, service, Self::no_caller)
    }

    fn new<C: 'static>(spec: &'static Spec, service: S, gate: Gate<S, C>) -> Self {
        let service = Arc::new(service);
        let own = Arc::clone(&service);
        let unimplemented: Handler = Arc::new(move |exchange| {
            let service = Arc::clone(&own);
            Box::pin(async move {
                gate(&service, exchange).await?;
                exchange.read().await?;
                Err(Problem::not_implemented())
            })
        });
        Self {
            spec,
            service,
            handlers: HashMap::new(),
            unimplemented,
            limits: Limits::default(),
            public_url: None,
            query_rules: |_, _| Vec::new(),
            response_headers: HeaderMap::new(),
        }
    }

    /// Serves an operation that the spec leaves open.
    #[must_use]
    pub fn open<R: Request, F, E>(self, method: fn(Arc<S>, (), R) -> F) -> Self
    where
        F: Future<Output = Result<Success<R>, E>> + Send + 'static,
        E: Into<Declared<R>>,
    {
        self.handle(Self::no_caller, method)
    }

    fn no_caller<'a>(_: &'a S, exchange: &'a mut Exchange) -> BoxFuture<'a, Result<(), Problem>> {
        let open = exchange.head.operation.security.is_empty();
        let refusal =
            || Problem::internal("a secured operation was registered without authentication");
        Box::pin(std::future::ready(open.then_some(()).ok_or_else(refusal)))
    }

    fn handle<R: Request, C: Send + 'static, F, E>(
        mut self,
        gate: Gate<S, C>,
        method: fn(Arc<S>, C, R) -> F,
    ) -> Self
    where
        F: Future<Output = Result<Success<R>, E>> + Send + 'static,
        E: Into<Declared<R>>,
    {
        let service = Arc::clone(&self.service);
        let handler: Handler = Arc::new(move |exchange| {
            let service = Arc::clone(&service);
            Box::pin(async move {
                let caller = gate(&service, exchange).await?;
                let request = R::decode(&mut exchange.read().await?)?;
                match method(service, caller, request).await.map_err(Into::into) {
                    Ok(reply) => reply.into_response::<R::Success>(
                        R::OPERATION.successes,
                        StatusCode::OK,
                        &exchange.head,
                    ),
                    Err(Failure::Declared(reply)) => {
                        let fallback = StatusCode::INTERNAL_SERVER_ERROR;
                        reply.into_response::<R::Failure>(
                            R::OPERATION.failures,
                            fallback,
                            &exchange.head,
                        )
                    }
                    Err(Failure::Problem(problem)) => Err(problem),
                }
            })
        });
        self.handlers.insert(R::OPERATION.id, handler);
        self
    }

    /// Replaces the default limits.
    #[must_use]
    pub fn limits(self, limits: Limits) -> Self {
        Self { limits, ..self }
    }

    /// Sets the URL that `Location` headers start with.
    #[must_use]
    pub fn public_url(self, url: &str) -> Self {
        Self {
            public_url: Some(url.trim_end_matches('/').to_owned()),
            ..self
        }
    }

    /// Sets what completes the faults of a query that is refused.
    #[must_use]
    pub fn query_rules(self, query_rules: QueryRules) -> Self {
        Self {
            query_rules,
            ..self
        }
    }

    /// Registers every operation of the spec.
    pub fn into_dropshot<C: ServerContext>(self) -> ApiDescription<C> {
        let Self {
            spec,
            mut handlers,
            unimplemented,
            limits,
            public_url,
            query_rules,
            response_headers,
            ..
        } = self;
        let in_flight = Arc::new(Semaphore::new(limits.in_flight.min(Semaphore::MAX_PERMITS)));
        let targets = spec
            .endpoints
            .iter()
            .copied()
            .flatten()
            .map(|endpoint| Target {
                endpoint,
                template: Template::new(endpoint.operation.path),
                handler: handlers
                    .remove(endpoint.operation.id)
                    .unwrap_or_else(|| Arc::clone(&unimplemented)),
            });
        let shared = Shared {
            spec,
            limits,
            public_url,
            query_rules,
            in_flight,
            response_headers,
        };
        register(&Arc::new(shared), targets.collect())
    }
}

/// An operation as a route reaches it.
struct Target {
    endpoint: &'static Endpoint,
    template: Template,
    handler: Handler,
}

fn register<C: ServerContext>(shared: &Arc<Shared>, targets: Vec<Target>) -> ApiDescription<C> {
    let routes = routes::plan(
        &targets
            .iter()
            .map(|target| &target.template)
            .collect::<Vec<_>>(),
    );
    let mut by_route = BTreeMap::<_, Vec<Target>>::new();
    for (route, target) in routes.into_iter().zip(targets) {
        by_route
            .entry((route, target.endpoint.operation.method))
            .or_default()
            .push(target);
    }
    let mut api = ApiDescription::new();
    for ((route, method), mut targets) in by_route {
        targets.sort_by_cached_key(|target| target.template.generality());
        // dropshot has room for one description of a route: that of the most general path.
        let described = targets[targets.len() - 1].endpoint;
        let (shared, targets) = (Arc::clone(shared), Arc::<[Target]>::from(targets));
        let mut endpoint = ApiEndpoint::new(
            described.operation.id.to_owned(),
            move |context, request| {
                serve(Arc::clone(&shared), Arc::clone(&targets), context, request)
            },
            method
                .parse()
                .expect("the generator writes only the methods of OpenAPI"),
            dropshot::CONTENT_TYPE_JSON,
            &route.path,
            ApiEndpointVersions::All,
        );
        described.describe(&route, &mut endpoint);
        api.register(endpoint)
            .expect("routes are planned, and parameters described, as dropshot requires");
    }
    api
}

async fn serve<C: ServerContext>(
    shared: Arc<Shared>,
    targets: Arc<[Target]>,
    context: RequestContext<C>,
    request: RawRequest,
) -> Result<Response<Body>, HttpError> {
    let (request, spec) = (request.into_inner(), shared.spec);
    let found = targets
        .iter()
        .find_map(|target| Some((target, target.template.capture(request.uri().path())?)));
    let (operation, outcome) = match found {
        None => (
            targets[0].endpoint.operation,
            Err(Refusal::NotFound.detail("No operation has this method and path.")),
        ),
        Some((target, path)) => {
            let operation = target.endpoint.operation;
            let listener = Listener {
                address: context.server.local_addr,
                tls: context.server.using_tls(),
            };
            let (shared, id) = (Arc::clone(&shared), context.request_id.clone());
            let mut exchange = Exchange::new(shared, operation, path, listener, id, request);
            let outcome = AssertUnwindSafe((target.handler)(&mut exchange))
                .catch_unwind()
                .await;
            exchange.finish();
            (
                operation,
                outcome.unwrap_or_else(|payload| Err(panicked(&*payload))),
            )
        }
    };
    // Sent through `Ok`, since dropshot gives every `Err` the media type `application/json`.
    let mut response = outcome.unwrap_or_else(|problem| {
        problem.into_response(spec, operation, &context.request_id, &context.log)
    });
    for name in shared.response_headers.keys() {
        if !response.headers().contains_key(name) {
            for value in shared.response_headers.get_all(name) {
                response.headers_mut().append(name, value.clone());
            }
        }
    }
    Ok(response)
}

/// Puts a panic's message in the log, under the request's id.
fn panicked(payload: &(dyn Any + Send)) -> Problem {
    let message = payload
        .downcast_ref::<String>()
        .map(String::as_str)
        .or(payload.downcast_ref().copied());
    Problem::internal(format!(
        "the service panicked: {}",
        message.unwrap_or("no message")
    ))
}
