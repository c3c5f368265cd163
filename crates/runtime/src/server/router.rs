//! Gathers a service's methods and settings.

use std::collections::HashMap;
use std::sync::Arc;

use bytes::Bytes;
use futures::future::BoxFuture;
use http::StatusCode;

use super::host::dropshot::{ApiDescription, ServerContext, register};
use super::limits::Limits;
use super::problem::Problem;
use super::request::auth::{Authenticate, find_caller, missing_credentials};
use super::request::check::read;
use super::request::context::CallContext;
use super::request::decode::Request;
use super::response::check;
use super::response::problem::{OwnAnswer, ProblemAnswer};
use super::response::reply::{Failure, Reply};
use super::service::Service;
use super::service::answer::Operations;
use super::service::layer::{self, AddLayer, ApiLayer, ApiService};
use super::service::routes::{Handler, Target};
use super::service::template::Template;
use super::settings::{QueryRules, Settings};
use super::spec::Spec;
use crate::codec::{Codec, Empty};
use crate::operation::{Content, Format, Operation, Status};

/// Authenticates a request. `C` is what the method takes: `()` for an open operation, the caller for a
/// secured one, and an `Option` where credentials are optional.
type FindCaller<S, C> = for<'a> fn(&'a S, &'a CallContext) -> BoxFuture<'a, Result<C, Problem>>;
type Success<R> = Reply<<<R as Request>::Success as Codec>::Value>;
type Declared<R> = Failure<<<R as Request>::Failure as Codec>::Value>;

/// The handlers of a service. An operation that has none is checked like any other, and answers 501.
pub struct Router<S> {
    service: Arc<S>,
    handlers: HashMap<&'static str, Handler>,
    unimplemented: Handler,
    /// The path and the text of the document, if it is served.
    document: Option<(&'static str, &'static str)>,
    base_path: Option<&'static str>,
    spec: &'static Spec,
    settings: Settings,
    own_answer: Option<Box<OwnAnswer>>,
    layers: Vec<AddLayer>,
}

impl<S: Authenticate> Router<S> {
    /// For a spec with secured operations.
    pub fn authenticating(spec: &'static Spec, service: S) -> Self {
        let response_headers = service.response_headers();
        let mut router = Self::new(spec, service, Self::optional_caller);
        router.settings.response_headers = response_headers;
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
        context: &'a CallContext,
    ) -> BoxFuture<'a, Result<S::Caller, Problem>> {
        Box::pin(async {
            let caller = find_caller(service, context).await?;
            caller.ok_or_else(|| missing_credentials(&context.0))
        })
    }

    fn optional_caller<'a>(
        service: &'a S,
        context: &'a CallContext,
    ) -> BoxFuture<'a, Result<Option<S::Caller>, Problem>> {
        Box::pin(find_caller(service, context))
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
        let unimplemented: Handler = Arc::new(move |context| {
            let service = Arc::clone(&own);
            Box::pin(async move {
                find_caller(&service, context).await?;
                read(context, false).await?;
                Err(Problem::not_implemented())
            })
        });
        Self {
            service,
            handlers: HashMap::new(),
            unimplemented,
            document: None,
            base_path: None,
            spec,
            settings: Settings::new(Arc::clone(spec.schemas()), spec.problems, spec.body_bytes),
            own_answer: None,
            layers: Vec::new(),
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

    fn no_caller<'a>(_: &'a S, context: &'a CallContext) -> BoxFuture<'a, Result<(), Problem>> {
        let open = context.0.operation.security.is_empty();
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
        let handler: Handler = Arc::new(move |context| {
            let service = Arc::clone(&service);
            Box::pin(async move {
                let caller = find_caller(&service, context).await?;
                let request = R::decode(&mut read(context, R::STREAMS_BODY).await?)?;
                match method(service, caller, request).await.map_err(Into::into) {
                    Ok(reply) => reply.into_response::<R::Success>(
                        R::OPERATION.successes,
                        StatusCode::OK,
                        context,
                    ),
                    Err(Failure::Declared(reply)) => {
                        let fallback = StatusCode::INTERNAL_SERVER_ERROR;
                        reply.into_response::<R::Failure>(R::OPERATION.failures, fallback, context)
                    }
                    Err(Failure::Problem(problem)) => Err(check::problem(problem, &context.0)),
                }
            })
        });
        self.handlers.insert(R::OPERATION.id, handler);
        self
    }

    /// Replaces the default limits.
    #[must_use]
    pub fn limits(mut self, limits: Limits) -> Self {
        self.settings.limits = limits;
        self
    }

    /// Sets the size limit of one operation's body.
    #[must_use]
    pub fn max_body_bytes<R: Request>(mut self, bytes: usize) -> Self {
        self.settings.body_bytes.insert(R::OPERATION.id, bytes);
        self
    }

    /// Sets the URL that `Location` headers start with.
    #[must_use]
    pub fn public_url(mut self, url: &str) -> Self {
        self.settings.public_url = Some(url.trim_end_matches('/').to_owned());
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
        // A template needs `&'static str`. The leak is small, since a program builds few routers.
        self.base_path = Some(path.into_owned().leak());
        self
    }

    /// Lets a query have parameters that the spec does not know.
    #[must_use]
    pub fn ignore_unknown_query_parameters(mut self) -> Self {
        self.settings.ignores_unknown_query = true;
        self
    }

    /// Sets the function that adds the service's own faults to the refusal of a query.
    #[must_use]
    pub fn query_rules(mut self, query_rules: QueryRules) -> Self {
        self.settings.query_rules = query_rules;
        self
    }

    /// Sets the function that answers problems.
    #[must_use]
    pub fn answer_problems<A: ProblemAnswer>(
        mut self,
        answer: impl Fn(&Problem, &CallContext) -> A + Send + Sync + 'static,
    ) -> Self {
        self.own_answer = Some(Box::new(move |problem, context| {
            answer(problem, context).into_answer()
        }));
        self
    }

    /// Puts a layer around the API, and around the layers so far.
    #[must_use]
    pub fn layer(mut self, layer: impl ApiLayer) -> Self {
        self.layers.push(layer::add(layer));
        self
    }

    /// Makes a reply that breaks the spec a 500.
    #[must_use]
    pub fn check_replies(mut self) -> Self {
        self.settings.reply_schemas = Some(check::reply_schemas(self.spec.definitions()));
        self
    }

    /// Serves the document's JSON at this path, to anyone.
    #[must_use]
    pub fn serve_document(mut self, path: &str, json: &'static str) -> Self {
        self.document = Some((path.to_owned().leak(), json));
        self
    }

    /// The API as a tower service.
    pub fn into_service(self) -> ApiService {
        self.finish().into_tower()
    }

    /// The API as dropshot's endpoints.
    pub fn into_dropshot<C: ServerContext>(self) -> ApiDescription<C> {
        let mut api = ApiDescription::new();
        self.add_to_dropshot(&mut api);
        api
    }

    /// Adds the API's endpoints to others.
    pub fn add_to_dropshot<C: ServerContext>(self, api: &mut ApiDescription<C>) {
        let (endpoints, base_path) = (
            self.spec.endpoints.iter().copied().flatten(),
            self.base_path,
        );
        register(api, self.finish(), base_path, endpoints);
    }

    fn finish(self) -> Service {
        let declared = self
            .spec
            .endpoints
            .iter()
            .copied()
            .flatten()
            .map(|endpoint| {
                let handler = self.handlers.get(endpoint.operation.id);
                (
                    endpoint.operation,
                    Arc::clone(handler.unwrap_or(&self.unimplemented)),
                )
            });
        let targets = declared
            .chain(self.document.map(document))
            .map(|(operation, handler)| Target {
                operation,
                template: Template::new(self.base_path.unwrap_or_default(), operation.path),
                handler,
            });
        let operations = Operations::new(self.settings, targets.collect(), self.own_answer);
        Service::new(operations, self.layers)
    }
}

/// The operation that gives the document, and its handler.
fn document((path, json): (&'static str, &'static str)) -> (&'static Operation, Handler) {
    const JSON: &[(Status, Content)] = &[(
        Status::Code(200),
        Content::new(Format::Json, &["application/json"]),
    )];
    let operation = Box::leak(Box::new(
        Operation::new("$document", "GET", path).successes(JSON),
    ));
    let handler: Handler = Arc::new(move |context| {
        let reply = Reply::from_json(Bytes::from_static(json.as_bytes()));
        Box::pin(std::future::ready(reply.into_response::<Empty>(
            JSON,
            StatusCode::OK,
            context,
        )))
    });
    (operation, handler)
}
