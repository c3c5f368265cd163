//! Gathers a service's methods and settings.

use std::collections::HashMap;
use std::sync::Arc;

use ::dropshot::{ApiDescription, ServerContext};
use futures::future::BoxFuture;
use http::{HeaderMap, StatusCode};
use tokio::sync::Semaphore;

use super::host::dropshot::{self, Handler, Target};
use super::limits::Limits;
use super::problem::Problem;
use super::request::auth::{Authenticate, missing_credentials};
use super::request::check::Exchange;
use super::request::context::{QueryRules, Shared};
use super::request::decode::Request;
use super::response::reply::{Failure, Reply};
use super::service::template::Template;
use super::spec::Spec;
use crate::codec::Codec;

/// Authenticates a request. `C` is what the method takes: `()` for an open operation, the caller for a
/// secured one, and an `Option` where credentials are optional.
type FindCaller<S, C> = for<'a> fn(&'a S, &'a mut Exchange) -> BoxFuture<'a, Result<C, Problem>>;
type Success<R> = Reply<<<R as Request>::Success as Codec>::Value>;
type Declared<R> = Failure<<<R as Request>::Failure as Codec>::Value>;

/// The handlers of a service. An operation that has none is checked like any other, and answers 501.
pub struct Router<S> {
    service: Arc<S>,
    handlers: HashMap<&'static str, Handler>,
    unimplemented: Handler,
    base_path: String,
    shared: Shared,
}

impl<S: Authenticate> Router<S> {
    /// For a spec with secured operations.
    pub fn authenticating(spec: &'static Spec, service: S) -> Self {
        let response_headers = service.response_headers();
        let mut router = Self::new(spec, service, Self::optional_caller);
        router.shared.response_headers = response_headers;
        router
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

    fn new<C: 'static>(spec: &'static Spec, service: S, find_caller: FindCaller<S, C>) -> Self {
        let service = Arc::new(service);
        let own = Arc::clone(&service);
        let unimplemented: Handler = Arc::new(move |exchange| {
            let service = Arc::clone(&own);
            Box::pin(async move {
                find_caller(&service, exchange).await?;
                exchange.read(false).await?;
                Err(Problem::not_implemented())
            })
        });
        Self {
            service,
            handlers: HashMap::new(),
            unimplemented,
            base_path: String::new(),
            shared: Shared {
                spec,
                limits: Limits::default(),
                public_url: None,
                query_rules: |_, _| Vec::new(),
                in_flight: Arc::new(Semaphore::new(0)),
                response_headers: HeaderMap::new(),
                ignores_unknown_query: false,
                max_body_bytes: HashMap::new(),
            },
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
        find_caller: FindCaller<S, C>,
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
                let caller = find_caller(&service, exchange).await?;
                let request = R::decode(&mut exchange.read(R::STREAMS_BODY).await?)?;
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
    pub fn limits(mut self, limits: Limits) -> Self {
        self.shared.limits = limits;
        self
    }

    /// Sets the size limit of one operation's body.
    #[must_use]
    pub fn max_body_bytes<R: Request>(mut self, bytes: usize) -> Self {
        self.shared.max_body_bytes.insert(R::OPERATION.id, bytes);
        self
    }

    /// Sets the URL that `Location` headers start with.
    #[must_use]
    pub fn public_url(mut self, url: &str) -> Self {
        self.shared.public_url = Some(url.trim_end_matches('/').to_owned());
        self
    }

    /// Serves every path below this one, or below the path of this URL.
    #[must_use]
    pub fn base_path(mut self, path_or_url: &str) -> Self {
        let path = match path_or_url.split_once("://") {
            Some((_, after_scheme)) => after_scheme.split_once('/').unwrap_or_default().1,
            None => path_or_url,
        };
        let path = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
        self.base_path = path.into_owned();
        self
    }

    /// Lets a query have parameters that the spec does not know.
    #[must_use]
    pub fn ignore_unknown_query_parameters(mut self) -> Self {
        self.shared.ignores_unknown_query = true;
        self
    }

    /// Sets the function that adds the service's own faults to the refusal of a query.
    #[must_use]
    pub fn query_rules(mut self, query_rules: QueryRules) -> Self {
        self.shared.query_rules = query_rules;
        self
    }

    /// Registers every operation of the spec.
    pub fn into_dropshot<C: ServerContext>(self) -> ApiDescription<C> {
        let shared = self.shared;
        let slots = shared.limits.in_flight.min(Semaphore::MAX_PERMITS);
        shared.in_flight.add_permits(slots);
        // A template needs `&'static str`. The leak is small, since a program builds few routers.
        let base_path = &*self.base_path.leak();
        let endpoints = shared.spec.endpoints.iter().copied().flatten();
        let targets = endpoints.map(|endpoint| {
            let handler = self.handlers.get(endpoint.operation.id);
            Target {
                endpoint,
                template: Template::new(base_path, endpoint.operation.path),
                handler: Arc::clone(handler.unwrap_or(&self.unimplemented)),
            }
        });
        let targets = targets.collect();
        dropshot::register(&Arc::new(shared), targets)
    }
}
