//! Unions that lie inside themselves, at the greatest depth that serde_json reads.

use generated::recursive::client::Client;
use generated::recursive::models::*;
use generated::recursive::server_stub::*;
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, from_str, json};

struct Mirror;

impl Service for Mirror {
    async fn store(&self, request: Store) -> Result<Reply<Node>, Problem> {
        Ok(request.body.into())
    }
}

fn serve() -> String {
    format!("http://{}", astra_tests::host!(Api::new(Mirror).service()))
}

fn nested(depth: usize, leaf: Value, wrap: impl Fn(Value) -> Value) -> Value {
    (0..depth).fold(leaf, |inner, _| wrap(inner))
}

/// Reads a value, and asserts that it is written back as it was.
#[track_caller]
fn kept<T: Serialize + DeserializeOwned>(value: &Value) -> T {
    let read = from_str(&value.to_string()).unwrap();
    assert_eq!(json!(read), *value);
    read
}

#[tokio::test]
async fn a_refusal_names_the_one_bad_leaf() {
    let leaf = json!({ "op": "equal", "value": 1 });
    let body = nested(60, leaf, |inner| json!({ "op": "any", "args": [inner] }));
    let http = generated::recursive::client::reqwest::Client::new();
    let answer = http.post(serve() + "/expression").json(&body).send();
    let answer = answer.await.unwrap();
    assert_eq!(answer.status(), 400);
    let text = answer.text().await.unwrap();
    let name = "args[0].".repeat(60) + "value";
    assert!(
        text.contains(&name) && text.contains("not of type"),
        "{text}"
    );
}

#[tokio::test]
async fn the_last_candidate_is_found_at_every_level_on_both_sides() {
    let wrap = |inner| json!({ "children": [inner], "id": 1 });
    let node: Node = kept(&nested(60, json!({ "id": "leaf" }), wrap));
    assert_eq!(format!("{node:?}").matches("Group(").count(), 60);
    let client = Client::builder(serve()).build().unwrap();
    let answer = client.store().body(node.clone()).send().await.unwrap();
    assert_eq!(*answer, node);

    let leaf = json!({ "id": "a", "children": "long ".repeat(100_000) });
    let error = from_str::<Node>(&nested(60, leaf, wrap).to_string()).unwrap_err();
    let error = error.to_string();
    assert!(
        error.len() < 2100 && error.contains("expected a sequence"),
        "{error}"
    );
}

#[test]
fn variants_that_differ_inside_a_member_are_told_apart_at_any_depth() {
    let wrap = |inner| json!({ "size": { "side": 7 }, "inner": inner });
    let shape: Shape = kept(&nested(120, json!({ "size": { "radius": 1 } }), wrap));
    assert_eq!(format!("{shape:?}").matches("Square(").count(), 120);
}

#[test]
fn several_matches_at_every_level_end_in_unknown_and_lose_nothing() {
    let wrap = |inner| json!({ "name": "a", "age": 1, "parent": inner });
    let shown = |value| format!("{:?}", kept::<Person>(&value));
    assert!(!shown(nested(4, json!({}), wrap)).contains("Unknown("));
    let deep = shown(nested(100, json!({}), wrap));
    assert_eq!(deep.matches("Unknown(").count(), 16);

    // One match for each level needs no copies, so it has no limit.
    let wrap = |inner| json!({ "age": 1, "parent": inner });
    let deep = shown(nested(100, json!({ "name": "a", "age": 1 }), wrap));
    assert!(!deep.contains("Unknown(") && deep.matches("Several(").count() == 1);
}

#[test]
fn a_tag_is_not_read_as_a_branch() {
    let wrap = |inner| json!({ "kind": "Fork", "left": inner });
    let tree: Tree = kept(&nested(100, json!({ "kind": "Leaf", "size": 1 }), wrap));
    assert!(!format!("{tree:?}").contains("Unknown("));
}

#[test]
fn unions_that_contain_each_other_hold_what_any_of_them_holds() {
    let hands = nested(40, json!(5), |inner| json!({ "next": inner }));
    for value in [json!("text"), json!(5), hands] {
        let (rock, paper) = (kept::<Rock>(&value), kept::<Paper>(&value));
        let shown = format!("{rock:?} {paper:?} {:?}", kept::<Scissors>(&value));
        assert!(!shown.contains("Unknown("), "{shown}");
    }
    assert_eq!(kept::<Rock>(&json!(true)), Rock::Unknown(json!(true)));
    assert!(from_str::<Rock>(r#"{"other":1}"#).is_err());
}
