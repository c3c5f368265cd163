//! `/healthz`, `/readyz` and `/openapi.json`, which need no token.

use std::time::Duration;

use dropshot::{ApiDescription, RequestContext};
use http::header::{CACHE_CONTROL, CONTENT_TYPE, RETRY_AFTER};
use http::{Response, StatusCode};
use serde_json::json;
use tokio::sync::Mutex;

use super::endpoint::{Answer, add};
use crate::store::{Store, StoreError};

const READINESS_TIMEOUT: Duration = Duration::from_secs(5);

pub(super) struct Context {
    store: Store,
    /// Lets one check of the database run at a time, however many clients ask for `/readyz`.
    probing: Mutex<()>,
}

impl Context {
    pub(super) fn new(store: Store) -> Self {
        Self {
            store,
            probing: Mutex::new(()),
        }
    }
}

pub(super) fn register(api: &mut ApiDescription<Context>) -> anyhow::Result<()> {
    add(api, "/healthz", async |_| ok(r#"{"status":"ok"}"#))?;
    add(api, "/openapi.json", async |_| {
        ok(astra_server_stub::OPENAPI_JSON)
    })?;
    add(api, "/readyz", readiness)
}

fn ok(json: &'static str) -> Answer {
    Ok(Response::builder()
        .header(CONTENT_TYPE, "application/json")
        .header(CACHE_CONTROL, "no-cache")
        .body(json.into())?)
}

async fn readiness(request: RequestContext<Context>) -> Answer {
    let Context { store, probing } = request.context();
    let probe = tokio::time::timeout(READINESS_TIMEOUT, async {
        let _turn = probing.lock().await;
        store.check_health().await
    });
    let Err(cause) = probe
        .await
        .unwrap_or_else(|_| Err(StoreError::Unavailable("it does not answer".to_owned())))
    else {
        return ok(r#"{"status":"ready"}"#);
    };
    slog::warn!(request.log, "not ready"; "cause" => %cause);
    let kind = astra_server_stub::problems::SERVICE_NOT_READY;
    let problem = json!({
        "type": kind.uri,
        "title": kind.title,
        "status": kind.status.to_string(),
        "detail": "The database is away, locked or full.",
        "correlationID": request.request_id,
    });
    let response = Response::builder()
        .status(StatusCode::SERVICE_UNAVAILABLE)
        .header(RETRY_AFTER, 1);
    Ok(response
        .header(CONTENT_TYPE, "application/problem+json")
        .body(problem.to_string().into())?)
}
