//! Models read what a newer or looser server sends, and lose no distinction that the API makes.

use astra_server_stub::models::*;
use serde_json::{Value, from_value, json};

use crate::support::examples_of;

/// The spec's example of an execution hook, with these fields set.
fn hook_with(fields: Value) -> Value {
    astra_tests::bodies::with(examples_of("get_execution_hook").1.clone(), fields)
}

#[test]
fn absent_differs_from_empty() {
    let (kept, cleared) = (
        ExecutionHookUpdate::new(),
        ExecutionHookUpdate::new().with_arguments(vec![]),
    );
    assert_eq!(json!(kept).get("arguments"), None);
    assert_eq!(json!(cleared)["arguments"], json!([]));

    let matching = |fields| {
        from_value::<ExecutionHook>(hook_with(fields))
            .unwrap()
            .matching_containers
    };
    assert_eq!(matching(json!({})), None);
    assert_eq!(matching(json!({ "matchingContainers": [] })), Some(vec![]));
}

#[test]
fn no_default_is_filled_into_an_update() {
    let sent = json!({ "type": "application/astra-executionHook", "version": "1.0" });
    let update: ExecutionHookUpdate = from_value(sent.clone()).unwrap();
    assert_eq!((&update.hook_type, &update.enabled), (&None, &None));
    assert_eq!(json!(update), sent);
}

#[test]
fn unknown_fields_are_skipped_and_unknown_values_kept() {
    let criterion = json!({ "type": "nodeName", "value": "a", "weight": 2 });
    let sent =
        hook_with(json!({ "action": "clone", "timeout": 5, "matchingCriteria": [criterion] }));
    let hook: ExecutionHook = from_value(sent.clone()).unwrap();
    assert_eq!(hook.action, Action::Unknown("clone".into()));
    assert_eq!(hook.matching_criteria[0].type_.as_str(), "nodeName");
    assert_eq!(json!(hook)["action"], "clone");
    assert_eq!(
        from_value::<ExecutionHookItem>(sent).unwrap(),
        ExecutionHookItem::ExecutionHook(hook)
    );
}

#[test]
fn a_row_is_never_taken_for_a_resource() {
    // serde would read this row as the struct: it has every field, in the order of their declaration.
    let resource = examples_of("get_unread_notification").1;
    let names = [
        "type",
        "version",
        "id",
        "notificationID",
        "sequenceCount",
        "severity",
        "metadata",
    ];
    let row = names.map(|name| resource[name].clone()).to_vec();

    let text = json!({ "items": [row, resource, [], [null]], "metadata": {} }).to_string();
    let list: UnreadNotificationList = serde_json::from_str(&text).unwrap();
    let whole = UnreadNotificationItem::UnreadNotification(from_value(resource.clone()).unwrap());
    let row_of = UnreadNotificationItem::Row;
    assert_eq!(
        list.items,
        [
            row_of(row),
            whole,
            row_of(vec![]),
            row_of(vec![Value::Null])
        ]
    );
}

#[test]
fn timestamps_are_written_with_the_digits_that_the_spec_fixes() {
    let mut notification: Notification =
        from_value(examples_of("get_notification").1.clone()).unwrap();
    notification.event_time = "2024-03-05T10:14:07.123456789+01:00".parse().unwrap();
    notification.metadata.creation_timestamp = "2024-03-05T09:14:07Z".parse().unwrap();
    let written = json!(notification);
    assert_eq!(written["eventTime"], "2024-03-05T09:14:07Z");
    assert_eq!(
        written["metadata"]["creationTimestamp"],
        "2024-03-05T09:14:07.000000Z"
    );
}
