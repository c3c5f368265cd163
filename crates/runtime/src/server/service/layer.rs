//! The stubs as a tower `Service`, and tower layers around them.

use std::convert::Infallible;
use std::fmt;
use std::future::poll_fn;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::task::{Context, Poll};

use bytes::Bytes;
use futures::FutureExt;
use futures::future::BoxFuture;
use http::{Request, Response};
use http_body::Body;
use tokio::sync::Mutex;
use tower_layer::Layer;
use tower_service::Service;

use super::answer::Operations;
use crate::server::body::{ApiBody, BoxError};
use crate::server::problem::Problem;
use crate::server::request::arrival::Arrival;

type Responding = BoxFuture<'static, Result<Response<ApiBody>, Infallible>>;

/// An API as a tower `Service` over an `http::Request` of any body. It is always ready, never fails, and
/// is cheap to clone.
#[derive(Clone)]
pub struct ApiService(Arc<dyn Fn(Request<ApiBody>) -> Responding + Send + Sync>);

impl ApiService {
    pub(super) fn new<F>(respond: impl Fn(Request<ApiBody>) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Response<ApiBody>> + Send + 'static,
    {
        Self(Arc::new(move |request| respond(request).map(Ok).boxed()))
    }

    /// The service that the first layer goes around.
    pub(super) fn under_layers(operations: &Arc<Operations>) -> Self {
        let operations = Arc::clone(operations);
        Self::new(move |mut request| {
            let operations = Arc::clone(&operations);
            async move {
                let arrival = take_arrival(&mut request);
                operations.answer(request, arrival, None).await
            }
        })
    }

    pub(super) fn respond(&self, request: Request<ApiBody>) -> Responding {
        self.0(request)
    }
}

/// A layer may have made a new request, which then gets a new id.
fn take_arrival(request: &mut Request<ApiBody>) -> Arrival {
    let extensions = request.extensions_mut();
    extensions
        .remove()
        .unwrap_or_else(|| Arrival::from_extensions(extensions))
}

impl<B> Service<Request<B>> for ApiService
where
    B: Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    type Response = Response<ApiBody>;
    type Error = Infallible;
    type Future = Responding;

    fn poll_ready(&mut self, _: &mut Context<'_>) -> Poll<Result<(), Infallible>> {
        Poll::Ready(Ok(()))
    }

    fn call(&mut self, request: Request<B>) -> Responding {
        self.respond(request.map(ApiBody::new))
    }
}

impl fmt::Debug for ApiService {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.debug_struct("ApiService").finish_non_exhaustive()
    }
}

/// Any tower `Layer` whose service takes an `http::Request` and gives an `http::Response`.
///
/// The service need not be `Clone`. If it fails, the answer is the [`Problem`] that it failed with, or
/// else a 500.
pub trait ApiLayer: Send + Sync + 'static {
    #[doc(hidden)]
    fn around(self, inner: ApiService) -> Fallible;
}

/// A layer's service, with its type erased.
pub struct Fallible(Box<dyn Fn(Request<ApiBody>) -> Attempt + Send + Sync>);

type Attempt = BoxFuture<'static, Result<Response<ApiBody>, BoxError>>;

impl<L, S, B> ApiLayer for L
where
    L: Layer<ApiService, Service = S> + Send + Sync + 'static,
    S: Service<Request<ApiBody>, Response = Response<B>> + Send + 'static,
    S::Error: Into<BoxError>,
    S::Future: Send,
    B: Body<Data = Bytes, Error: Into<BoxError>> + Send + 'static,
{
    fn around(self, inner: ApiService) -> Fallible {
        // All requests share one service, as a rate limit must count them all. Each waits for its turn
        // only until the service is ready and has been called.
        let service = Arc::new(Mutex::new(self.layer(inner)));
        Fallible(Box::new(move |request| {
            let service = Arc::clone(&service);
            Box::pin(async move {
                let mut service = service.lock().await;
                poll_fn(|context| service.poll_ready(context).map_err(Into::into)).await?;
                let responding = service.call(request);
                drop(service);
                Ok(responding.await.map_err(Into::into)?.map(ApiBody::new))
            })
        }))
    }
}

/// Puts a layer around a service, once the operations that answer its failures exist.
pub(crate) type AddLayer =
    Box<dyn FnOnce(ApiService, &Arc<Operations>) -> ApiService + Send + Sync>;

pub(crate) fn add(layer: impl ApiLayer) -> AddLayer {
    Box::new(|inner, operations| answering_failures(layer.around(inner), Arc::clone(operations)))
}

/// Turns a layer's error or panic into a response, which the layers around it see like any other.
fn answering_failures(service: Fallible, operations: Arc<Operations>) -> ApiService {
    ApiService::new(move |request| {
        let (parts, body) = request.into_parts();
        let mut copy = Request::from_parts(parts.clone(), ApiBody::default());
        let attempt = AssertUnwindSafe(service.0(Request::from_parts(parts, body)));
        let operations = Arc::clone(&operations);
        async move {
            let problem = match attempt.catch_unwind().await {
                Ok(Ok(response)) => return response,
                Ok(Err(error)) => match error.downcast::<Problem>() {
                    Ok(problem) => *problem,
                    Err(error) => Problem::internal(format!("a layer failed: {error}")),
                },
                Err(payload) => Problem::from_panic(&*payload),
            };
            let arrival = take_arrival(&mut copy);
            operations.refuse(problem, copy, arrival)
        }
    })
}
