//! The yardstick: dropshot with one handler that returns a fixed body, and no log.

use dropshot::{ApiDescription, Body, HttpError, RequestContext, ServerBuilder, endpoint};
use http::Response;

#[endpoint { method = GET, path = "/" }]
async fn fixed(request: RequestContext<&'static str>) -> Result<Response<Body>, HttpError> {
    let body = Body::with_content(*request.context());
    Ok(Response::builder()
        .header("content-type", "application/json")
        .body(body)?)
}

/// Serves `body` on a free loopback port until the process is killed.
#[tokio::main]
pub(crate) async fn serve(body: &'static str) {
    let mut api = ApiDescription::new();
    api.register(fixed).unwrap();
    let server = ServerBuilder::new(api, body, slog::Logger::root(slog::Discard, slog::o!()))
        .start()
        .unwrap();
    println!("listening on http://{}", server.local_addr());
    server.await.unwrap();
}
