//! A page of a list, whose items are a union, beside the same items as a plain `Vec`.

use std::hint::black_box;

use astra_client::models::{HookSource, HookSourceList};
use serde_json::json;

use crate::{print_row, race};

const ROUNDS: usize = 2001;

pub(crate) fn measure() {
    let id = |number: u128| uuid::Uuid::from_u128(number + (1 << 100));
    let source = |number| {
        let time = "2026-01-02T03:04:05.678901Z";
        json!({
            "type": "application/astra-hookSource", "version": "1.0", "id": id(number),
            "name": format!("script-{number}"), "description": "Flushes the database to disk.",
            "private": "false", "preloaded": "false", "sourceType": "script",
            "source": "ZWNobyBmbHVzaGluZwo=".repeat(5), "sourceMD5Checksum": "0123456789abcdef".repeat(2),
            "metadata": {
                "labels": [{ "name": "team", "value": "storage" }],
                "creationTimestamp": time, "modificationTimestamp": time, "createdBy": id(0),
            },
        })
    };
    let items = serde_json::Value::from_iter((1..=100).map(source)).to_string();
    let page = format!(r#"{{"items":{items},"metadata":{{}}}}"#);
    let as_list = || {
        let list: HookSourceList = serde_json::from_str(black_box(&page)).unwrap();
        assert!(
            list.items
                .into_iter()
                .all(|item| item.into_hook_source().is_some())
        );
    };
    let as_vec = || {
        let plain: Vec<HookSource> = serde_json::from_str(black_box(&items)).unwrap();
        assert_eq!(black_box(plain).len(), 100);
    };
    let times = race(ROUNDS, [&as_list, &as_vec]).map(|seconds| seconds * 1e6);
    print_row(
        "Decoding 100 hook sources as a list, against a `Vec`",
        times,
        "µs",
        1.25,
    );
}
