//! Serves the notes under axum, with the service's own error body and CORS.

mod notes;

use std::env;
use std::net::SocketAddr;

use axum::extract::{ConnectInfo, Request};
use axum::routing::get;
use notes_server_stub::http::header::{AUTHORIZATION, CONTENT_TYPE, LOCATION};
use notes_server_stub::http::{HeaderValue, Method, Response, StatusCode};
use notes_server_stub::models::{Errors, response_headers, serde_json};
use notes_server_stub::{Api, CallContext, Fault, Problem};
use tower_http::cors::CorsLayer;

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    tracing_subscriber::fmt()
        .with_writer(std::io::stderr)
        .init();
    let address = env::args().nth(1).unwrap_or("127.0.0.1:8080".to_owned());
    let token = env::var("NOTES_TOKEN").map_err(|_| "set NOTES_TOKEN to the token to accept")?;
    let origin = env::var("NOTES_ORIGIN").unwrap_or("http://localhost:5173".to_owned());

    let cors = CorsLayer::new()
        .allow_origin([HeaderValue::try_from(origin)?])
        .allow_methods([Method::GET, Method::POST, Method::DELETE])
        .allow_headers([AUTHORIZATION, CONTENT_TYPE])
        .expose_headers([LOCATION, response_headers::X_TOTAL_COUNT.name().parse()?]);
    let api = Api::new(notes::Service::new(token))
        .all()
        .base_path("/api")
        .serve_document("/openapi.json")
        .answer_problems(answer_problem)
        .layer(cors)
        .check_replies();
    let app = axum::Router::new()
        .route("/health", get(async || "ok"))
        .fallback_service(api.into_service())
        .layer(axum::middleware::map_request(tell_peer));

    let listener = tokio::net::TcpListener::bind(address).await?;
    println!("listening on http://{}", listener.local_addr()?);
    let app = app.into_make_service_with_connect_info::<SocketAddr>();
    Ok(axum::serve(listener, app).await?)
}

/// Gives each problem the document's `Errors` body, and a faulty request the status 422.
fn answer_problem(problem: &Problem, _: &CallContext) -> Response<String> {
    let errors = match problem.fault_list() {
        [] => vec![problem.message().to_owned()],
        faults => faults.iter().map(Fault::to_string).collect(),
    };
    let status = match problem.status() {
        StatusCode::BAD_REQUEST => StatusCode::UNPROCESSABLE_ENTITY,
        other => other,
    };
    Response::builder()
        .status(status)
        .header(CONTENT_TYPE, "application/json")
        .body(serde_json::json!(Errors::new(errors)).to_string())
        .expect("the status and the header are valid")
}

/// Puts the peer's address where `peer_address()` looks for it.
async fn tell_peer(ConnectInfo(peer): ConnectInfo<SocketAddr>, mut request: Request) -> Request {
    request.extensions_mut().insert(peer);
    request
}
