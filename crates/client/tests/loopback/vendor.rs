//! The ways in which the vendor's service answers more loosely than ours.

use astra_client::TryStreamExt;
use astra_client::models::serde_json::{self, Value, json};
use astra_client::models::{HookSource, SourceType};

use crate::stand_in::*;

/// Reads the body both on its own and as an item of a list, which must agree.
async fn read(body: &Value) -> HookSource {
    let list = json!({"items": [body], "metadata": {}, "facets": []});
    let client = StandIn::new([json_reply(200, body), json_reply(200, &list)]).client();
    let alone = get(&client).await.unwrap().into_inner();
    let listed = client
        .list_hook_sources()
        .account_id(ID)
        .stream()
        .try_next()
        .await
        .unwrap();
    assert_eq!(listed.as_ref(), Some(&alone));
    alone
}

#[tokio::test]
async fn a_problem_without_detail() {
    let problem = json!({"type": "https://astra.netapp.io/problems/1", "title": "Resource not found", "status": "404"});
    for media_type in [
        "application/problem+json",
        "application/json; charset=utf-8",
    ] {
        let server = StandIn::new([reply(
            404,
            &[&format!("content-type: {media_type}")],
            &problem.to_string(),
        )]);
        let error = get(&server.client()).await.unwrap_err();
        assert_eq!(error.to_string(), "404 Resource not found");
        assert_eq!(error.body().unwrap().detail, None);
    }
}

#[tokio::test]
async fn a_list_without_type_and_version_whose_metadata_is_empty_or_a_resources() {
    for (metadata, creator) in [
        (json!({}), None),
        (source("a")["metadata"].take(), Some(ID)),
    ] {
        let server = StandIn::new([json_reply(
            200,
            &json!({"items": [source("a")], "metadata": metadata}),
        )]);
        let list = server
            .client()
            .list_hook_sources()
            .account_id(ID)
            .send()
            .await
            .unwrap()
            .into_inner();
        assert_eq!(
            (list.type_, list.version, list.items.len()),
            (None, None, 1)
        );
        assert_eq!(
            (list.metadata.created_by, list.metadata.continue_),
            (creator, None)
        );
    }
}

#[tokio::test]
async fn no_etag() {
    let response = get(&StandIn::new([json_reply(200, &source("a"))]).client())
        .await
        .unwrap();
    assert_eq!((response.etag(), response.name.as_str()), (None, "a"));
}

#[tokio::test]
async fn timestamps_with_no_fraction_or_nine_digits() {
    let mut body = source("a");
    body["metadata"]["creationTimestamp"] = json!("1970-01-01T00:00:07Z");
    body["metadata"]["modificationTimestamp"] = json!("1970-01-01T00:00:08.123456789Z");
    let metadata = read(&body).await.metadata;
    assert_eq!(
        metadata.creation_timestamp.timestamp_nanos_opt(),
        Some(7_000_000_000)
    );
    assert_eq!(
        metadata.modification_timestamp.timestamp_nanos_opt(),
        Some(8_123_456_789)
    );
}

#[tokio::test]
async fn unknown_fields_are_skipped_and_unknown_values_kept() {
    let mut body = source("a");
    body["links"] = json!([{"rel": "self"}]);
    body["metadata"]["annotations"] = json!(null);
    body["sourceType"] = json!("wasm");
    body["version"] = json!("1.7");
    body["type"] = json!("application/astra-hooksource");
    let source = read(&body).await;
    assert_eq!(source.source_type, SourceType::Unknown("wasm".into()));
    assert_eq!(serde_json::to_value(source).unwrap()["version"], "1.7");
}
