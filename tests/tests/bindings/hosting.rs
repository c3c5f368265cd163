//! Layers, the service's own answers to problems, and the context, under both hosts.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use astra_server_stub::http::{HeaderValue, Request, Response, StatusCode};
use astra_server_stub::*;
use astra_tests::hosts;
use reqwest::RequestBuilder;
use tower::util::{MapRequestLayer, MapResponseLayer};
use tower::{Layer, ServiceExt};

use crate::refusals::{ID, SOURCES, refusal, source};
use crate::stubs::{PANICKING_TOKEN, Recorder, Served, TOKEN, WAITING_TOKEN};

#[test]
fn the_stubs_behave_alike_under_axum() {
    hosts::repeat_under_axum(&["hosting::", "limits::", "operations::", "refusals::"]);
}

/// A response's status, these of its headers, and its body.
async fn outcome(request: RequestBuilder, headers: &[&str]) -> String {
    let response = request.send().await.unwrap();
    let mut words = vec![response.status().as_str().to_owned()];
    let values = headers
        .iter()
        .filter_map(|name| response.headers().get(*name));
    words.extend(values.map(|value| value.to_str().unwrap().to_owned()));
    words.push(response.text().await.unwrap());
    words.join(" ").trim_end().to_owned()
}

/// Answers with the problem's kind, its operation and the names of its faults.
fn own_answer(problem: &Problem, context: &CallContext) -> Response<String> {
    let mut words = vec![
        format!("{:?}", problem.kind()),
        context.operation_id().to_owned(),
    ];
    words.extend(problem.fault_list().iter().map(|fault| fault.name.clone()));
    let status = match problem.kind() {
        ProblemKind::InvalidBody => StatusCode::UNPROCESSABLE_ENTITY,
        _ => problem.status(),
    };
    Response::builder()
        .status(status)
        .body(words.join(" "))
        .unwrap()
}

/// A layer that adds this text to the `x-layers` header of each response.
fn marking(mark: &'static str) -> impl Layer<ApiService, Service = ApiServiceMarked> {
    tower::layer::layer_fn(move |inner: ApiService| {
        let marked = MapResponseLayer::new(move |mut response: Response<ApiBody>| {
            let before = response
                .headers()
                .get("x-layers")
                .map_or("", |it| it.to_str().unwrap());
            let marks = HeaderValue::try_from(format!("{before}{mark}")).unwrap();
            response.headers_mut().insert("x-layers", marks);
            response
        });
        // This service is neither `Clone` nor `Sync`, as a rate limit is not.
        tower::util::BoxService::new(marked.layer(inner))
    })
}

type ApiServiceMarked = tower::util::BoxService<Request<ApiBody>, Response<ApiBody>, Infallible>;

#[tokio::test]
async fn every_problem_gets_the_services_own_answer() {
    let served = Served::with(|api| api.base_path("/").answer_problems(own_answer));
    let (list, create) = (format!("GET {SOURCES}"), format!("POST {SOURCES}"));
    let nameless = astra_tests::bodies::with(source(), serde_json::json!({ "name": "" }));
    for (request, expected) in [
        (
            served.anonymous(&list),
            r#"401 Bearer realm="api" MissingCredentials listHookSources"#,
        ),
        (
            served.anonymous(&list).bearer_auth("x"),
            r#"401 Bearer realm="api" Service listHookSources"#,
        ),
        (
            served.anonymous(&list).bearer_auth(PANICKING_TOKEN),
            "500 Internal listHookSources",
        ),
        (
            served.request(&format!("{list}?limit=x")),
            "400 InvalidQuery listHookSources limit",
        ),
        (
            served.request(&create).json(&nameless),
            "422 InvalidBody createHookSource name",
        ),
        (
            served.request(&format!("PATCH {SOURCES}")),
            "405 GET, HEAD, POST MethodNotAllowed",
        ),
        (served.request("GET /nothing/here"), "404 NotFound"),
        (served.request("GET /"), "404 NotFound"),
    ] {
        assert_eq!(
            outcome(request, &["www-authenticate", "allow"]).await,
            expected
        );
    }
}

#[tokio::test]
async fn the_built_in_answer_is_kept_for_none_and_after_a_panic() {
    let served = Served::with(|api| {
        api.answer_problems(|problem, context| {
            assert_ne!(problem.kind(), ProblemKind::UnknownQuery);
            (problem.status() == 405).then(|| own_answer(problem, context))
        })
    });
    let list = format!("GET {SOURCES}");
    assert_eq!(refusal(served.anonymous(&list)).await, "401 #3");
    assert_eq!(
        refusal(served.request(&format!("{list}?x"))).await,
        "500 #34"
    );
    let wrong_method = served.request(&format!("OPTIONS {SOURCES}"));
    assert_eq!(outcome(wrong_method, &[]).await, "405 MethodNotAllowed");
}

#[tokio::test]
async fn layers_see_every_request_and_the_last_is_outermost() {
    let served = Served::with(|api| api.base_path("/v1").layer(marking("a")).layer(marking("b")));
    for (request, status) in [
        (served.request(&format!("GET /v1{SOURCES}")), 200),
        (served.request(&format!("HEAD /v1{SOURCES}")), 200),
        (served.anonymous(&format!("GET /v1{SOURCES}")), 401),
        (served.anonymous(&format!("OPTIONS /v1{SOURCES}")), 405),
        (served.anonymous("GET /v1/nothing"), 404),
    ] {
        let response = request.send().await.unwrap();
        assert_eq!(response.status(), status);
        assert_eq!(response.headers()["x-layers"], "ab", "{status}");
        assert!(response.headers().contains_key("x-request-id"));
    }
}

#[tokio::test]
async fn a_layers_failure_is_a_problem_and_frees_the_requests_place() {
    let refuse = |request: Request<ApiBody>| match request.headers().contains_key("x-greedy") {
        true => Err(Problem::new(StatusCode::TOO_MANY_REQUESTS, "Slow down.")),
        false => Ok(request),
    };
    let served = Served::with(|api| {
        api.limits(Limits::default().with_in_flight(1))
            .layer(tower::timeout::TimeoutLayer::new(Duration::from_secs(1)))
            .layer(tower::filter::FilterLayer::new(refuse))
            .layer(marking("a"))
    });
    let list = format!("GET {SOURCES}");
    let greedy = || served.request(&list).header("x-greedy", "1");
    assert_eq!(refusal(greedy()).await, "429 about:blank");
    assert!(outcome(greedy(), &["x-layers"]).await.starts_with("429 a "));
    assert_eq!(
        refusal(served.anonymous(&list).bearer_auth(WAITING_TOKEN)).await,
        "500 #34"
    );
    assert_eq!(
        refusal(served.request(&format!("POST {SOURCES}")).body("{")).await,
        "400 #7"
    );
}

#[derive(Clone, Debug, PartialEq)]
struct Tenant(&'static str);

#[tokio::test]
async fn a_method_sees_the_request_as_it_came() {
    let served = Served::with(|api| {
        api.layer(MapRequestLayer::new(|mut request: Request<ApiBody>| {
            request.extensions_mut().insert(Tenant("north"));
            request
        }))
    });
    let text = format!("  {}\n", source());
    let request = served
        .request(&format!("POST {SOURCES}"))
        .header("x-mine", "1");
    let response = request.body(text.clone()).send().await.unwrap();
    let received: CreateHookSource = served.received();
    let context = received.context();
    assert_eq!(context.headers()["x-mine"], "1");
    assert_eq!(context.extensions().get(), Some(&Tenant("north")));
    assert!(context.peer_address().unwrap().ip().is_loopback());
    assert_eq!(context.request_id(), response.headers()["x-request-id"]);
    assert_eq!(context.operation_id(), "createHookSource");
    assert_eq!(context.body().await.unwrap(), text);
    assert!(!format!("{received:?}").contains(TOKEN));
    assert_eq!(
        received,
        CreateHookSource::new(received.account_id, received.body.clone())
    );
}

/// Takes the body's length for its signature.
struct Signed(Mutex<Vec<String>>);

impl Authenticate for Signed {
    type Caller = ();

    async fn authenticate(&self, request: AuthRequest<'_>) -> Result<(), Problem> {
        let length = request.context().body().await?.len().to_string();
        let is_signed = request.bearer_token() == Some(&length);
        is_signed
            .then_some(())
            .ok_or_else(|| problems::INVALID_BEARER_TOKEN.detail("Not signed."))
    }
}

impl HookSources for Signed {
    async fn create_hook_source(
        &self,
        (): (),
        request: CreateHookSource,
    ) -> Result<Reply<models::HookSource>, Problem> {
        self.0.lock().unwrap().push(request.body.name);
        Err(Problem::not_implemented())
    }
}

#[tokio::test]
async fn authenticate_can_read_the_body_within_its_limit() {
    let service = Arc::new(Signed(Mutex::default()));
    let limits = Limits::default().with_body_bytes(2000);
    let served = Served::of(Api::new(Arc::clone(&service)).hook_sources().limits(limits));
    let text = source().to_string();
    let post = |body: &str, length: usize| {
        served
            .anonymous(&format!("POST {SOURCES}"))
            .bearer_auth(length)
            .body(body.to_owned())
    };
    assert!(refusal(post(&text, 1)).await.starts_with("401"));
    assert!(
        refusal(post(&" ".repeat(2001), 2001))
            .await
            .starts_with("413")
    );
    assert!(refusal(post(&text, text.len())).await.starts_with("501"));
    assert_eq!(
        *service.0.lock().unwrap(),
        [source()["name"].as_str().unwrap()]
    );
}

#[tokio::test]
async fn two_apis_are_served_side_by_side() {
    let api = |base| {
        Api::new(Recorder::default())
            .base_path(base)
            .layer(marking(base))
    };
    let (old, new) = (api("/v1").all(), api("/v2").serve_document("/openapi.json"));
    let address = if hosts::is_axum() {
        let router = axum::Router::new().route_service("/v1/{*rest}", old.into_service());
        hosts::serve_router(router.route_service("/v2/{*rest}", new.into_service()))
    } else {
        let mut both = old.into_dropshot();
        new.add_to_dropshot(&mut both);
        hosts::under_dropshot(both)
    };
    let http = reqwest::Client::builder().no_proxy().build().unwrap();
    let get = |path: String| {
        outcome(
            http.get(format!("http://{address}{path}"))
                .bearer_auth(TOKEN),
            &["x-layers"],
        )
    };
    assert!(get(format!("/v1{SOURCES}")).await.starts_with("200 /v1"));
    assert!(get(format!("/v2{SOURCES}")).await.starts_with("501 /v2"));
    assert_eq!(
        get("/v2/openapi.json".to_owned()).await,
        format!("200 /v2 {}", OPENAPI_JSON.trim_end())
    );
}

#[tokio::test]
async fn an_empty_segment_is_not_passed_over() {
    let served = Served::start();
    for path in [format!("{SOURCES}//{ID}"), format!("{SOURCES}//")] {
        assert!(
            refusal(served.request(&format!("GET {path}")))
                .await
                .starts_with("404")
        );
    }
    served.assert_no_method_ran();
    assert_eq!(
        served
            .request(&format!("GET /{SOURCES}/"))
            .send()
            .await
            .unwrap()
            .status(),
        200
    );
}

#[tokio::test]
async fn the_service_needs_no_socket_and_refuses_the_paths_that_dropshot_does() {
    let service = Api::new(Recorder::default()).all().into_service();
    for (path, status) in [("", 200), ("/..", 400), ("/%FF", 400)] {
        let request = Request::get(format!("{SOURCES}{path}"))
            .header("authorization", format!("Bearer {TOKEN}"));
        let response = service
            .clone()
            .oneshot(request.body(String::new()).unwrap())
            .await;
        assert_eq!(response.unwrap().status(), status, "{path}");
    }
}
