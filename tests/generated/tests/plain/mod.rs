//! The models of `fixtures/specs/models`, generated with no settings.

use generated::plain::models::serde_json::{self, from_str, json};
use generated::plain::models::*;

#[test]
fn what_departs_from_the_document_is_refused_with_its_cause() {
    let refusal = |field: &str, value| {
        let mut order = json!({ "buyer": "a", "seller": "b", "tags": [] });
        order[field] = value;
        let error = serde_json::from_value::<Order>(order).unwrap_err();
        error.to_string()
    };
    assert!(refusal("placed", json!("2024-01-02T03:04:05")).contains("date-time-without-zone"));
    assert!(refusal("tags", json!(null)).contains("invalid type: null"));
    assert!(refusal("price", json!([1])).contains("invalid type: sequence"));
    assert!(refusal("price", json!({})).contains("missing field `cents`"));
    let twice = from_str::<Money>(r#"{"cents":1,"cents":2}"#).unwrap_err();
    assert!(twice.to_string().contains("duplicate field `cents`"));
}

#[test]
fn base64_converts_beside_the_string() {
    let texts = Texts::new().with_blob(body::Base64(vec![0xFB, 0xFF]));
    assert_eq!(texts.blob.as_deref(), Some("+/8="));
    for text in ["+/8=", "-_8", "+/\r\n8="] {
        assert_eq!(text.parse(), Ok(body::Base64(vec![0xFB, 0xFF])));
    }
    assert!("!!".parse::<body::Base64>().is_err());
}

#[test]
fn alternatives_that_look_alike_are_told_apart() {
    let labels = |text| from_str::<Labels>(text).unwrap();
    assert!(labels(r#"{"preset":"a"}"#).into_preset().is_some());
    let map = labels(r#"{"preset":"a","x":"y"}"#).into_object();
    assert_eq!(map.unwrap()["x"], "y");
    // No alternative allows this, so `x` may be a field that a newer server has added.
    assert!(labels(r#"{"preset":"a","x":1}"#).into_preset().is_some());

    let storage = |text| from_str::<Storage>(text).unwrap();
    assert!(
        storage(r#"{"config":{"bucket":"b"}}"#)
            .into_bucket()
            .is_some()
    );
    assert!(storage(r#"{"config":{"host":"h"}}"#).into_host().is_some());

    let revision = from_str::<Revision>(r#"{"version":2.0}"#).unwrap();
    assert!(revision.into_second().is_some());
}
