//! The few fields of a Kubernetes pod list that matching needs. The rest is skipped while decoding.

use std::collections::BTreeMap;
use std::sync::Arc;

use astra_models::UnreadyReason;
use serde::de::IgnoredAny;
use serde::{Deserialize, Deserializer};

pub(super) type Pods = Arc<[Pod]>;
pub(super) type Labels = BTreeMap<String, String>;

#[derive(Deserialize)]
#[serde(expecting = "a list of pods")]
pub(super) struct PodList {
    #[serde(deserialize_with = "null_as_empty")]
    pub(super) items: Vec<Pod>,
    #[serde(default, deserialize_with = "null_as_empty")]
    pub(super) metadata: ListMetadata,
}

#[derive(Default, Deserialize)]
pub(super) struct ListMetadata {
    /// Empty on the last page.
    #[serde(default, rename = "continue", deserialize_with = "null_as_empty")]
    pub(super) next_page: String,
}

#[derive(Deserialize)]
#[serde(expecting = "a pod")]
pub(super) struct Pod {
    /// Read only to refuse a list of anything else, in which nothing would ever match.
    #[serde(rename = "kind")]
    _kind: Option<PodKind>,
    pub(super) metadata: PodMetadata,
    #[serde(default, deserialize_with = "null_as_empty")]
    pub(super) spec: PodSpec,
    #[serde(default, deserialize_with = "null_as_empty")]
    status: PodStatus,
}

#[derive(Deserialize)]
enum PodKind {
    Pod,
}

impl Pod {
    pub(super) fn is_running(&self) -> bool {
        self.status.phase.as_deref() == Some("Running")
    }

    /// `None` for a pod that is ready, and for one that has ended and never will be.
    pub(super) fn why_unready(&self) -> Option<UnreadyReason> {
        let is_pending = self.status.phase.as_deref() == Some("Pending");
        let fails_check = |it: &Condition| it.name == "Ready" && it.status != "True";
        if !is_pending && !self.is_running() {
            None
        } else if self.metadata.deletion_timestamp.is_some() {
            Some(UnreadyReason::Terminating)
        } else if is_pending || self.status.conditions.iter().any(fails_check) {
            Some(UnreadyReason::Starting)
        } else {
            None
        }
    }

    /// The init containers that go on running beside the others.
    pub(super) fn sidecars(&self) -> impl Iterator<Item = &Container> {
        let containers = self.spec.init_containers.iter();
        containers.filter(|it| it.restart_policy.as_deref() == Some("Always"))
    }
}

#[derive(Deserialize)]
pub(super) struct PodMetadata {
    pub(super) namespace: String,
    pub(super) name: String,
    #[serde(default, deserialize_with = "null_as_empty")]
    pub(super) labels: Labels,
    #[serde(rename = "deletionTimestamp")]
    deletion_timestamp: Option<IgnoredAny>,
}

#[derive(Default, Deserialize)]
pub(super) struct PodSpec {
    #[serde(default, deserialize_with = "null_as_empty")]
    pub(super) containers: Vec<Container>,
    #[serde(default, rename = "initContainers", deserialize_with = "null_as_empty")]
    init_containers: Vec<Container>,
}

#[derive(Deserialize)]
pub(super) struct Container {
    pub(super) name: String,
    pub(super) image: Option<String>,
    #[serde(rename = "restartPolicy")]
    restart_policy: Option<String>,
}

#[derive(Default, Deserialize)]
struct PodStatus {
    phase: Option<String>,
    #[serde(default, deserialize_with = "null_as_empty")]
    conditions: Vec<Condition>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Condition {
    #[serde(rename = "type")]
    name: String,
    status: String,
}

/// Go writes an empty list or map as `null`.
fn null_as_empty<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    input: D,
) -> Result<T, D::Error> {
    Option::deserialize(input).map(Option::unwrap_or_default)
}
