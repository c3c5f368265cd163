//! What the stubs refuse on their own, before any method runs.

use astra_server_stub::models::ProblemDetails;
use astra_server_stub::{CreateHookSource, Fault};
use astra_tests::bodies::with;
use reqwest::RequestBuilder;
use serde_json::{Value, json};

use crate::stubs::{PANICKING_TOKEN, Served, TOKEN};
use crate::support::examples_of;

pub(crate) const ID: &str = "8d3e51a7-60c4-4b1f-9e27-5a0c9f4d2b36";
pub(crate) const SOURCES: &str =
    "/accounts/8d3e51a7-60c4-4b1f-9e27-5a0c9f4d2b36/core/v1/hookSources";

pub(crate) fn source() -> Value {
    examples_of("create_hook_source").0.clone()
}

/// A complete problem as its status, number and faulty names, such as `400 #5 params: limit skip`.
pub(crate) async fn refusal(request: RequestBuilder) -> String {
    explained_refusal(request).await.0
}

/// The same, with the problem's `detail`.
pub(crate) async fn explained_refusal(request: RequestBuilder) -> (String, String) {
    let response = request.send().await.unwrap();
    let (status, headers) = (response.status(), response.headers().clone());
    assert_eq!(
        headers["content-type"], "application/problem+json",
        "{status}"
    );
    assert_eq!(headers.contains_key("www-authenticate"), status == 401);
    assert_eq!(headers.contains_key("retry-after"), status == 503);
    let problem: ProblemDetails = response.json().await.unwrap();
    assert_eq!(problem.status, status.as_str());
    assert_eq!(
        problem.correlation_id.unwrap().to_string(),
        headers["x-request-id"]
    );

    let mut summary = format!(
        "{} {}",
        problem.status,
        problem
            .type_
            .replace("https://astra.netapp.io/problems/", "#")
    );
    for (label, faults) in [
        ("params", problem.invalid_params),
        ("fields", problem.invalid_fields),
    ] {
        if let Some(faults) = faults {
            let mut names: Vec<_> = faults.into_iter().map(|fault| fault.name).collect();
            names.sort();
            summary = format!("{summary} {label}: {}", names.join(" "));
        }
    }
    (summary, problem.detail.unwrap())
}

#[tokio::test]
async fn credentials_are_checked_before_anything_else() {
    let served = Served::start();
    let all_wrong = || {
        let request = served.anonymous("POST /accounts/me/core/v1/hookSources?what=1");
        request
            .header("accept", "text/html")
            .header("content-type", "text/html")
            .body("{")
    };
    assert_eq!(refusal(all_wrong()).await, "401 #3");
    for (header, expected) in [
        ("Bearer", "401 #3"),
        ("Basic YTpi", "401 #3"),
        (TOKEN, "401 #3"),
        ("Bearer x", "401 #4"),
    ] {
        assert_eq!(
            refusal(all_wrong().header("authorization", header)).await,
            expected,
            "{header}"
        );
    }
    served.assert_no_method_ran();

    let any_case = served
        .anonymous(&format!("GET {SOURCES}"))
        .header("authorization", format!("bEARER  {TOKEN}"));
    assert_eq!(any_case.send().await.unwrap().status(), 200);
}

#[tokio::test]
async fn every_faulty_parameter_is_named() {
    let served = Served::start();
    for (path, expected) in [
        ("/accounts/me/core/v1/hookSources".into(), "403 #11"),
        (format!("{SOURCES}/7"), "404 #1"),
        (format!("{SOURCES}/{}", ID.replace('-', "")), "404 #1"),
        (
            format!("/accounts/{ID}/k8s/v1/apps/shop/executionHooks/7"),
            "404 #2",
        ),
        (
            format!("{SOURCES}?limit=0&skip=-1&count=yes&continue=abc&include="),
            "400 #5 params: continue count include limit skip",
        ),
        (
            format!("{SOURCES}?limit=1.5&skip=9223372036854775808"),
            "400 #5 params: limit skip",
        ),
        (
            format!("{SOURCES}?limit=&skip=%201"),
            "400 #5 params: limit skip",
        ),
        (
            format!("{SOURCES}?limit=1&limit=2&filter=%FF"),
            "400 #5 params: filter limit",
        ),
        (
            format!("{SOURCES}?page=2&page=3&Limit=1&limit=0"),
            "400 #6 params: Limit limit page",
        ),
        (format!("{SOURCES}/{ID}?limit=1"), "400 #6 params: limit"),
    ] {
        assert_eq!(
            refusal(served.request(&format!("GET {path}"))).await,
            expected,
            "{path}"
        );
    }
    served.assert_no_method_ran();
}

#[tokio::test]
async fn the_service_can_add_to_the_faults_of_a_query() {
    let all_faulty = |_: &str, query: &[(String, String)]| {
        query
            .iter()
            .map(|(name, _)| Fault::new(name, "is odd"))
            .collect()
    };
    let served = Served::with(|api| api.query_rules(all_faulty));
    let request = served.request(&format!("GET {SOURCES}?limit=0&orderBy=x"));
    assert_eq!(refusal(request).await, "400 #5 params: limit orderBy");
}

#[tokio::test]
async fn every_faulty_field_is_named_once_by_its_path() {
    let served = Served::start();
    let hook = |fields| with(examples_of("create_execution_hook").0.clone(), fields);
    let criteria =
        json!([{ "type": "podName", "value": "a" }, { "type": "nodeName", "weight": 1 }]);
    for (body, expected) in [
        (
            json!({}),
            "action appID hookSourceID hookType name stage type version",
        ),
        (json!([]), "body"),
        (
            hook(json!({ "stage": "during", "colour": "red", "version": "9" })),
            "colour stage version",
        ),
        (
            hook(json!({ "name": "é".repeat(64), "appID": "shop", "enabled": true })),
            "appID enabled name",
        ),
        (
            hook(json!({ "arguments": ["a", 1, "x".repeat(128)] })),
            "arguments[1] arguments[2]",
        ),
        (hook(json!({ "arguments": vec![""; 17] })), "arguments"),
        (
            hook(json!({ "metadata": { "labels": [{ "name": "a" }], "createdBy": null } })),
            "metadata.createdBy metadata.labels[0].value",
        ),
        (
            hook(json!({ "matchingCriteria": criteria })),
            "matchingCriteria[1].type matchingCriteria[1].value matchingCriteria[1].weight",
        ),
    ] {
        let request = served
            .request(&format!("POST /accounts/{ID}/core/v1/executionHooks"))
            .json(&body);
        assert_eq!(
            refusal(request).await,
            format!("400 #8 fields: {expected}"),
            "{body}"
        );
    }
    served.assert_no_method_ran();
}

#[tokio::test]
async fn reasons_say_what_is_wanted_and_never_repeat_a_value() {
    let served = Served::start();
    let fields = json!({
        "name": "", "source": "secret!", "sourceType": "secret", "private": true, "description": ["secret"], "extra": 1,
        "metadata": { "createdBy": "secret", "creationTimestamp": "secret", "labels": [{ "name": "secret" }] },
    });
    let response = served
        .request(&format!("POST {SOURCES}"))
        .json(&with(source(), fields))
        .send()
        .await
        .unwrap();
    let faults = response
        .json::<ProblemDetails>()
        .await
        .unwrap()
        .invalid_fields
        .unwrap();
    let mut lines: Vec<_> = faults
        .iter()
        .map(|fault| format!("{} {}", fault.name, fault.reason))
        .collect();
    lines.sort();
    insta::assert_snapshot!("reasons", lines.join("\n"));
}

#[tokio::test]
async fn a_body_that_is_not_json_is_explained() {
    let served = Served::start();
    let utf16 = "\u{feff}{}"
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    for (body, cause) in [
        (b"{\n  \"name\": }".to_vec(), "line 2 column 11"),
        (b"{} {}".to_vec(), "line 1 column 4"),
        (Vec::new(), "empty"),
        (utf16, "UTF-16"),
        (b"{\"name\": \"caf\xe9\"}".to_vec(), "not UTF-8"),
        (vec![b'['; 100_000], "127 deep"),
    ] {
        let (summary, detail) =
            explained_refusal(served.request(&format!("POST {SOURCES}")).body(body)).await;
        assert!(
            summary == "400 #7" && detail.contains(cause),
            "{summary}: {detail}"
        );
    }
    let deepest = "[".repeat(127) + &"]".repeat(127);
    assert_eq!(
        refusal(served.request(&format!("POST {SOURCES}")).body(deepest)).await,
        "400 #8 fields: body"
    );
    served.assert_no_method_ran();
}

#[tokio::test]
async fn a_body_may_have_any_of_its_media_types_or_none_and_a_byte_order_mark() {
    let served = Served::start();
    let post = || {
        served
            .request(&format!("POST {SOURCES}"))
            .body(format!("\u{feff}{}", source()))
    };
    for media_type in [
        "application/x-www-form-urlencoded",
        "application/astra-app+json",
        "*/*",
        "json",
    ] {
        let request = post().header("content-type", media_type);
        assert_eq!(
            refusal(request).await,
            "400 #12 params: Content-Type",
            "{media_type}"
        );
    }
    served.assert_no_method_ran();

    let accepted = [
        "application/json; charset=utf-8",
        "Application/Astra-HookSource",
        "application/astra-hookSource+json;a=b",
    ];
    for request in accepted
        .map(|media_type| post().header("content-type", media_type))
        .into_iter()
        .chain([post()])
    {
        assert_eq!(request.send().await.unwrap().status(), 201);
        assert_eq!(json!(served.received::<CreateHookSource>().body), source());
    }
}

#[tokio::test]
async fn accept_is_honoured_where_there_is_a_body() {
    let served = Served::start();
    let (list, item) = (format!("GET {SOURCES}"), format!("GET {SOURCES}/{ID}"));
    for (line, accept) in [
        (&list, "application/astra-app"),
        (&item, "application/astra-hookSources"),
        (&item, "text/html"),
        (&item, "application/json;q=0"),
    ] {
        assert_eq!(
            refusal(served.request(line).header("accept", accept)).await,
            "406 #32",
            "{accept}"
        );
    }
    let create = served.request(&format!("POST {SOURCES}")).json(&source());
    assert_eq!(
        refusal(create.header("accept", "text/html")).await,
        "406 #32"
    );
    served.assert_no_method_ran();

    for (line, accept, expected) in [
        (&item, "*/*", "application/json"),
        (
            &item,
            "APPLICATION/ASTRA-HOOKSOURCE",
            "application/astra-hookSource",
        ),
        (
            &item,
            "application/json;q=0.2, application/astra-hookSource+json",
            "application/astra-hookSource+json",
        ),
        (
            &list,
            "text/html, application/astra-hookSources;q=0.1",
            "application/astra-hookSources",
        ),
    ] {
        let response = served
            .request(line)
            .header("accept", accept)
            .send()
            .await
            .unwrap();
        assert_eq!(response.headers()["content-type"], expected, "{accept}");
    }
    let delete = served
        .request(&format!("DELETE {SOURCES}/{ID}"))
        .header("accept", "text/html");
    assert_eq!(delete.send().await.unwrap().status(), 204);
}

#[tokio::test]
async fn a_panic_in_a_method_is_a_500_that_tells_nothing() {
    let served = Served::start();
    let line = format!("GET {SOURCES}");
    let (summary, detail) =
        explained_refusal(served.anonymous(&line).bearer_auth(PANICKING_TOKEN)).await;
    assert!(
        summary == "500 #34" && !detail.contains("secret"),
        "{summary}: {detail}"
    );
    assert_eq!(served.request(&line).send().await.unwrap().status(), 200);
}
