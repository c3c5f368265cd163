use astra_client::models::serde_json::json;

use crate::stand_in::*;

const PAGE: &str = "<!DOCTYPE html>\n<html><head><style>p { color: red }</style></head>\r\n\
                    <body><h1>Ask the proxy</h1>\x1b<p>Try later.</p></body></html>";

#[tokio::test]
async fn a_problem_shows_its_status_title_detail_and_fields() {
    let problem = json!({
        "type": "https://astra.netapp.io/problems/8", "status": "400", "title": "Invalid JSON resource",
        "detail": "Two fields\nare wrong",
        "invalidFields": [{"name": "name", "reason": "too long"}, {"name": "source", "reason": "missing"}],
    });
    let server = StandIn::new([reply(
        400,
        &["content-type: application/problem+json"],
        &problem.to_string(),
    )]);
    let error = post(&server.client()).await.unwrap_err();
    assert_eq!(
        error.to_string(),
        "400 Invalid JSON resource: Two fields are wrong (name: too long; source: missing)"
    );
    assert_eq!(
        error.body().unwrap().invalid_fields.as_ref().unwrap()[1].name,
        "source"
    );
}

#[tokio::test]
async fn a_field_that_the_detail_explains_is_not_repeated() {
    let fields = json!([{"name": "name", "reason": "is missing"}, {"name": "source", "reason": "is missing"}]);
    let problem =
        json!({"title": "Invalid", "detail": "`name` is missing", "invalidFields": fields});
    let error = post(&StandIn::new([json_reply(400, &problem)]).client())
        .await
        .unwrap_err();
    assert_eq!(
        error.to_string(),
        "400 Invalid: `name` is missing (source: is missing)"
    );
}

#[tokio::test]
async fn what_a_proxy_answers_keeps_its_status_and_shows_its_words() {
    let html = ["content-type: text/html"];
    for (reply, status, message) in [
        (
            reply(502, &html, PAGE),
            502,
            "502 Bad Gateway: Ask the proxy Try later.",
        ),
        (reply(403, &[], ""), 403, "403 Forbidden"),
        (
            reply(503, &[], "no healthy upstream\n"),
            503,
            "503 Service Unavailable: no healthy upstream",
        ),
        (
            json_reply(404, &json!({"message": "no route"})),
            404,
            "404 Not Found: no route",
        ),
        (
            reply(500, &[], &"x".repeat(9000)),
            500,
            &format!("500 Internal Server Error: {}", "x".repeat(200)),
        ),
        (
            reply(200, &html, PAGE),
            200,
            "the server's 200 OK answer cannot be read: it is a web page: Ask the proxy Try later.",
        ),
    ] {
        let error = post(&StandIn::new([reply]).client()).await.unwrap_err();
        assert_eq!(
            (error.status().unwrap().as_u16(), error.to_string().as_str()),
            (status, message)
        );
        assert!(error.body().is_none());
    }
}

#[tokio::test]
async fn a_sign_in_page_does_not_pass_for_a_deletion() {
    let server = StandIn::new([
        reply(200, &["content-type: text/html"], PAGE),
        reply(200, &[], "{}"),
    ]);
    let client = server.client();
    let delete = client
        .delete_hook_source()
        .account_id(ID)
        .hook_source_id(ID);
    assert!(
        delete
            .clone()
            .send()
            .await
            .unwrap_err()
            .to_string()
            .contains("it is a web page")
    );
    delete.send().await.unwrap();
}

#[tokio::test]
async fn a_redirect_is_reported_and_not_followed() {
    let server = StandIn::new([
        reply(307, &["location: /moved?key=1"], ""),
        json_reply(201, &source("a")),
    ]);
    let error = post(&server.builder().build().unwrap()).await.unwrap_err();
    assert_eq!(
        error.to_string(),
        "307 Temporary Redirect: redirected to /moved"
    );
}

#[tokio::test]
async fn an_answer_that_breaks_the_spec_names_the_field() {
    let mut body = source("a");
    body["metadata"]["createdBy"] = json!(7);
    let error = get(&StandIn::new([json_reply(200, &body)]).client())
        .await
        .unwrap_err();
    assert!(error.to_string().contains("metadata.createdBy"), "{error}");
}
