//! Endpoints that are not in the spec, and need no token.

use dropshot::{
    ApiDescription, ApiEndpoint, ApiEndpointVersions, Body, HttpError, RequestContext,
    ServerContext,
};
use http::{Method, Response};

pub(super) type Answer = Result<Response<Body>, HttpError>;

/// Serves GET, and HEAD for the probes that use it.
pub(super) fn add<C: ServerContext, F: Future<Output = Answer> + Send + 'static>(
    api: &mut ApiDescription<C>,
    path: &str,
    handler: impl Fn(RequestContext<C>) -> F + Clone + Send + Sync + 'static,
) -> anyhow::Result<()> {
    [Method::GET, Method::HEAD]
        .into_iter()
        .try_for_each(|method| {
            let (id, versions) = (format!("{method} {path}"), ApiEndpointVersions::All);
            let endpoint = ApiEndpoint::new(
                id,
                handler.clone(),
                method,
                "application/json",
                path,
                versions,
            );
            Ok(api.register(endpoint.visible(false))?)
        })
}
