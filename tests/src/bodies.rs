//! The collections' paths, and the smallest valid body of each kind. [`with`] makes the rest.

use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};

/// The hook sources.
pub const SOURCES: &str = "core/v1/hookSources";
/// The execution hooks of every app.
pub const HOOKS: &str = "core/v1/executionHooks";
/// The apps.
pub const APPS: &str = "k8s/v2/apps";
/// The entitlements.
pub const ENTITLEMENTS: &str = "core/v1/entitlements";
/// The notifications.
pub const NOTIFICATIONS: &str = "core/v1/notifications";

/// The execution hooks of one app.
pub fn hooks_of(app: &str) -> String {
    format!("k8s/v1/apps/{app}/executionHooks")
}

/// The hook overrides of one app.
pub fn overrides_of(app: &str) -> String {
    format!("k8s/v1/apps/{app}/executionHookOverrides")
}

/// The hook runs of one app.
pub fn runs_of(app: &str) -> String {
    format!("k8s/v1/apps/{app}/hookRuns")
}

/// The unread notifications of one user.
pub fn unread_of(user: &str) -> String {
    format!("core/v1/users/{user}/unreadNotifications")
}

/// `body` with these fields set. A null removes a field.
pub fn with(mut body: Value, fields: Value) -> Value {
    let object = body.as_object_mut().unwrap();
    object.extend(fields.as_object().unwrap().clone());
    object.retain(|_, value| !value.is_null());
    body
}

/// A body of one kind, such as `hookSource`, with these fields alone: what a PUT takes.
pub fn of_kind(kind: &str, fields: Value) -> Value {
    let version = match kind {
        "executionHook" | "notification" => "1.3",
        "app" => "2.2",
        _ => "1.0",
    };
    with(
        json!({"type": format!("application/astra-{kind}"), "version": version}),
        fields,
    )
}

/// A script as the `source` field holds it.
pub fn encoded(script: impl AsRef<[u8]>) -> String {
    BASE64_STANDARD.encode(script)
}

/// A hook source.
pub fn source(name: &str) -> Value {
    of_kind(
        "hookSource",
        json!({"name": name, "sourceType": "script", "source": encoded("sync\n")}),
    )
}

/// A pre-snapshot hook, from the ids of its source and its app.
pub fn hook(name: &str, source: &str, app: &str) -> Value {
    let fields = json!({
        "name": name, "hookType": "custom", "action": "snapshot", "stage": "pre", "hookSourceID": source, "appID": app,
    });
    of_kind("executionHook", fields)
}

/// A hook that applies to every app, for import.
pub fn netapp_hook(name: &str, source: &str) -> Value {
    with(
        hook(name, source, ""),
        json!({"hookType": "netapp", "appID": null}),
    )
}

/// An override of the `netapp` hook with this id.
pub fn hook_override(hook: &str, enabled: bool) -> Value {
    let fields = json!({"executionHookID": hook, "enabled": enabled.to_string()});
    of_kind("executionHookOverride", fields)
}

/// The start of a snapshot run.
pub fn hook_run() -> Value {
    of_kind("hookRun", json!({"action": "snapshot"}))
}

/// An app with every pod of the namespace that has its name.
pub fn app(name: &str) -> Value {
    of_kind(
        "app",
        json!({"name": name, "namespaceScopedResources": [{"namespace": name}]}),
    )
}

/// A warning.
pub fn notification(summary: &str) -> Value {
    let fields = json!({"name": "test.event", "summary": summary, "description": "In full.", "severity": "warning"});
    of_kind("notification", fields)
}

/// An entitlement, for import.
pub fn entitlement(granted: &str) -> Value {
    of_kind(
        "entitlement",
        json!({"entitlementType": granted, "entitlementValue": "10"}),
    )
}

/// A running pod, with the name and image of each container.
pub fn pod(namespace: &str, name: &str, labels: Value, containers: &[(&str, &str)]) -> Value {
    let containers: Vec<_> = containers
        .iter()
        .map(|(name, image)| json!({"name": name, "image": image}))
        .collect();
    json!({
        "apiVersion": "v1",
        "kind": "Pod",
        "metadata": {"namespace": namespace, "name": name, "labels": labels},
        "spec": {"containers": containers, "initContainers": [{"name": "init", "image": "busybox"}]},
        "status": {"phase": "Running"},
    })
}

/// What `kubectl get pods -A -o json` prints.
pub fn pod_list(pods: &[Value]) -> Value {
    json!({"apiVersion": "v1", "kind": "List", "items": pods, "metadata": {"resourceVersion": ""}})
}
