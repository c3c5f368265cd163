//! The samples of `serve --demo`: a shop with a database, a cache and a web server.

use anyhow::Result;
use astra_models::{
    App, Entitlement, ExecutionHook, HookSource, NotificationCreate, Severity, required,
};
use base64::prelude::{BASE64_STANDARD, Engine};
use serde_json::{Value, json};
use uuid::Uuid;

use crate::cluster::Cluster;
use crate::import::{Import, Progress};
use crate::resources::{importers, notifications};
use crate::store::{Kind, Stored, Writer};

/// Adds nothing to an account that has scripts, apps or entitlements: those are the samples from an
/// earlier start, or somebody's own work.
pub(crate) async fn add_samples(writer: &mut Writer<'_>) -> Result<()> {
    for kind in [HookSource::KIND, App::KIND, Entitlement::KIND] {
        if writer.has_any(kind).await? {
            return Ok(());
        }
    }
    let progress = &mut Progress::default();
    Import::from_items(resources(), &importers(), progress)
        .await
        .apply(writer, progress)
        .await?;
    for (name, summary, description, severity) in [
        (
            "demo.loaded",
            "The demo is ready",
            "The app shop has sample hooks. Get one to see the containers that it matches.",
            Severity::Informational,
        ),
        (
            "demo.hook.disabled",
            "Hook clear-cache-after-restore is disabled",
            "It will not run until an update sets `enabled` to \"true\".",
            Severity::Warning,
        ),
    ] {
        notifications::raise(
            writer,
            NotificationCreate::from(required::NotificationCreate {
                name: name.into(),
                summary: summary.into(),
                description: description.into(),
                severity,
            }),
        )
        .await?;
    }
    Ok(())
}

fn resource(kind: &Kind, mut fields: Value) -> Value {
    fields["type"] = kind.media_type().into();
    fields["version"] = kind.version().into();
    fields
}

fn resources() -> Vec<Value> {
    let [shop, flush, checkpoint, redis] = std::array::from_fn(|_| Uuid::new_v4());
    let script = |id: Uuid, name: &str, text: &str, description: &str| {
        let (source, preloaded) = (BASE64_STANDARD.encode(text), (id == flush).to_string());
        let fields = json!({
            "id": id, "name": name, "sourceType": "script", "source": source,
            "preloaded": preloaded, "description": description,
        });
        resource(HookSource::KIND, fields)
    };
    let hook = |fields| resource(ExecutionHook::KIND, fields);
    let entitlement = |what: &str, granted: &str, used: &str| {
        let fields = json!({
            "entitlementType": what, "entitlementValue": granted, "entitlementConsumption": used,
            "product": "Demo",
        });
        resource(Entitlement::KIND, fields)
    };
    vec![
        script(
            flush,
            "flush",
            include_str!("flush.sh"),
            "Writes dirty pages to disk.",
        ),
        script(
            checkpoint,
            "postgres-checkpoint",
            include_str!("postgres-checkpoint.sh"),
            "Forces a checkpoint.",
        ),
        script(
            redis,
            "redis",
            include_str!("redis.sh"),
            "Saves or clears Redis.",
        ),
        resource(
            App::KIND,
            json!({"id": shop, "name": "shop", "namespaceScopedResources": [{"namespace": "shop"}]}),
        ),
        hook(json!({
            "name": "checkpoint-before-snapshot", "hookType": "custom", "action": "snapshot", "stage": "pre",
            "hookSourceID": checkpoint, "appID": shop, "arguments": ["shop"],
            "matchingCriteria": [{"type": "containerImage", "value": "^postgres:"}],
        })),
        hook(json!({
            "name": "save-cache-before-backup", "hookType": "custom", "action": "backup", "stage": "pre",
            "hookSourceID": redis, "appID": shop, "arguments": ["save"],
            "matchingCriteria": [{"type": "podLabel", "value": "^tier=cache$"}],
        })),
        hook(json!({
            "name": "clear-cache-after-restore", "hookType": "custom", "action": "restore", "stage": "post",
            "hookSourceID": redis, "appID": shop, "arguments": ["clear"], "enabled": "false",
            "matchingCriteria": [{"type": "containerName", "value": "^redis$"}],
        })),
        hook(json!({
            "name": "flush-before-snapshot", "hookType": "netapp", "action": "snapshot", "stage": "pre",
            "hookSourceID": flush, "description": "Applies to every app.",
        })),
        entitlement("clusters", "3", "1"),
        entitlement("apps", "25", "1"),
    ]
}

pub(crate) fn pods() -> Result<Cluster> {
    let pod = |name: &str, tier: &str, container: &str, image: &str| {
        json!({
            "metadata": {"namespace": "shop", "name": name, "labels": {"app": "shop", "tier": tier}},
            "spec": {"containers": [{"name": container, "image": image}]},
            "status": {"phase": "Running"},
        })
    };
    let pods = [
        pod("db-0", "database", "postgres", "postgres:17"),
        pod("db-1", "database", "postgres", "postgres:17"),
        pod("cache-0", "cache", "redis", "redis:7"),
        pod("web-0", "web", "nginx", "nginx:1.27"),
    ];
    Cluster::from_pods_json(&json!({"apiVersion": "v1", "kind": "List", "items": pods}).to_string())
}
