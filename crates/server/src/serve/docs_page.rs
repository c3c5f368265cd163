//! `/docs`: Swagger UI on this server's `/openapi.json`, served wholly from the binary.

use dropshot::{ApiDescription, Body, HttpError, RequestContext, ServerContext};
use http::Response;
use http::header::{CACHE_CONTROL, CONTENT_SECURITY_POLICY, CONTENT_TYPE, X_CONTENT_TYPE_OPTIONS};

use super::endpoint::add;

/// People type tokens into this page, so the browser lets it load from and talk to this server alone.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; \
    img-src 'self' data:; connect-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";

const PAGE: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>API reference</title>
<link rel="icon" href="data:,">
<link rel="stylesheet" href="/docs/swagger-ui.css">
<div id="reference"></div>
<noscript>This page needs JavaScript. It shows <a href="/openapi.json">/openapi.json</a>.</noscript>
<script src="/docs/swagger-ui-bundle.js"></script>
<script src="/docs/start.js"></script>
</html>
"#;

const START: &str = r##"SwaggerUIBundle({
  url: "/openapi.json",
  dom_id: "#reference",
  deepLinking: true,
  tryItOutEnabled: true,
  validatorUrl: null,
});
"##;

const SCRIPT: &str = "text/javascript; charset=utf-8";

/// Path, media type and content. `build.rs` unpacks the last two.
const FILES: [(&str, &str, &str); 4] = [
    ("/docs", "text/html; charset=utf-8", PAGE),
    ("/docs/start.js", SCRIPT, START),
    (
        "/docs/swagger-ui-bundle.js",
        SCRIPT,
        include_str!(concat!(env!("OUT_DIR"), "/swagger-ui-bundle.js")),
    ),
    (
        "/docs/swagger-ui.css",
        "text/css; charset=utf-8",
        include_str!(concat!(env!("OUT_DIR"), "/swagger-ui.css")),
    ),
];

/// Adds the page and its files to `api`. They need no token.
pub(super) fn register<C: ServerContext>(api: &mut ApiDescription<C>) -> anyhow::Result<()> {
    for (path, media_type, content) in FILES {
        let serve = move |_: RequestContext<C>| async move {
            Response::builder()
                .header(CONTENT_TYPE, media_type)
                .header(CONTENT_SECURITY_POLICY, POLICY)
                .header(X_CONTENT_TYPE_OPTIONS, "nosniff")
                .header(CACHE_CONTROL, "max-age=300")
                .body(Body::with_content(content))
                .map_err(HttpError::from)
        };
        add(api, path, serve)?;
    }
    Ok(())
}
