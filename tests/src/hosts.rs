//! Serves stubs on a loopback port, under dropshot or under axum.

use std::net::SocketAddr;
use std::process::Command;

use astra_server_stub::{ApiService, dropshot, http};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use hyper_util::service::TowerToHyperService;
use tower::ServiceExt;

const HOST_VARIABLE: &str = "ASTRA_TEST_HOST";

/// Serves an `Api` under this run's host until the test ends, and gives its address.
#[macro_export]
macro_rules! host {
    ($api:expr) => {
        match $crate::hosts::is_axum() {
            true => $crate::hosts::under_axum($api.into_service()),
            false => $crate::hosts::under_dropshot($api.into_dropshot()),
        }
    };
}

/// Whether this run's host is axum, as it is with `ASTRA_TEST_HOST=axum`.
pub fn is_axum() -> bool {
    std::env::var(HOST_VARIABLE).is_ok_and(|host| host == "axum")
}

/// Runs those tests of this binary that `filters` choose once more, under axum.
pub fn repeat_under_axum(filters: &[&str]) {
    if is_axum() {
        return;
    }
    let mut tests = Command::new(std::env::current_exe().unwrap());
    let output = tests
        .env(HOST_VARIABLE, "axum")
        .args(filters)
        .output()
        .unwrap();
    let report = String::from_utf8_lossy(&output.stdout);
    assert!(
        output.status.success() && !report.contains("running 0 tests"),
        "{report}"
    );
}

/// Serves dropshot's endpoints, with no log.
pub fn under_dropshot(api: dropshot::ApiDescription<()>) -> SocketAddr {
    let log = slog::Logger::root(slog::Discard, slog::o!());
    let server = dropshot::ServerBuilder::new(api, (), log).start().unwrap();
    let address = server.local_addr();
    tokio::spawn(server);
    address
}

/// Serves the stubs as the fallback of an axum router.
pub fn under_axum(service: ApiService) -> SocketAddr {
    serve_router(axum::Router::new().fallback_service(service))
}

/// Does what `axum::serve` does, which would need features that make others build tower twice.
pub fn serve_router(router: axum::Router) -> SocketAddr {
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    listener.set_nonblocking(true).unwrap();
    let listener = tokio::net::TcpListener::from_std(listener).unwrap();
    let address = listener.local_addr().unwrap();
    tokio::spawn(async move {
        while let Ok((stream, peer)) = listener.accept().await {
            stream.set_nodelay(true).unwrap();
            let service = router
                .clone()
                .map_request(move |mut request: http::Request<_>| {
                    request.extensions_mut().insert(peer);
                    request
                });
            tokio::spawn(async move {
                let (server, service) = (
                    Builder::new(TokioExecutor::new()),
                    TowerToHyperService::new(service),
                );
                // A client that goes away is no fault of the server's.
                _ = server.serve_connection(TokioIo::new(stream), service).await;
            });
        }
    });
    address
}
