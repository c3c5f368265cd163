//! Which containers a hook runs in.

use std::collections::BTreeSet;

use anyhow::{Result, bail};
use astra_models::{
    CriterionType, Label, MatchingContainer, MatchingCriterion, NamespaceScope, UnreadyContainer,
    required,
};

use super::pattern::Pattern;
use super::pod::{Container, Pod};
use super::selector::Selector;

/// The limits of `matchingImages` in the spec.
const MAX_IMAGES: usize = 4095;
const IMAGE_LENGTH: std::ops::RangeInclusive<usize> = 1..=255;

/// An app's scopes and a hook's criteria, compiled.
pub(super) struct Matcher<'a> {
    scopes: Vec<(&'a str, Vec<Selector>)>,
    criteria: Vec<(Test, Pattern)>,
    /// Whether a criterion tests a container's name or image. Only such a hook reaches sidecars, so
    /// that one for a whole pod does not also run in, say, a service mesh's proxy.
    names_a_container: bool,
}

/// The containers that pass a hook's criteria.
#[derive(Default)]
pub(crate) struct Matches {
    /// The containers of running pods.
    pub(crate) running: Vec<MatchingContainer>,
    /// The containers of pods that are starting or terminating. One can be in both lists: a
    /// terminating pod is still in the phase `Running`.
    pub(crate) unready: Vec<UnreadyContainer>,
}

type Test = fn(&Pattern, &Pod, &Container) -> bool;

impl<'a> Matcher<'a> {
    pub(super) fn new(
        scopes: &'a [NamespaceScope],
        criteria: &[MatchingCriterion],
    ) -> Result<Self> {
        let scopes = scopes.iter().map(|scope| {
            let selectors = scope
                .label_selectors
                .iter()
                .flatten()
                .map(|text| Selector::parse(text));
            Ok((
                scope.namespace.as_str(),
                selectors.collect::<Result<_, _>>()?,
            ))
        });
        let names_a_container = criteria.iter().any(|it| {
            matches!(
                it.type_,
                CriterionType::ContainerName | CriterionType::ContainerImage
            )
        });
        let criteria = criteria
            .iter()
            .map(|it| Ok((test_for(&it.type_)?, Pattern::new(&it.value)?)));
        Ok(Self {
            scopes: scopes.collect::<Result<_>>()?,
            criteria: criteria.collect::<Result<_>>()?,
            names_a_container,
        })
    }

    pub(super) fn containers<'p>(&self, pods: impl Iterator<Item = &'p Pod>) -> Matches {
        let mut pods: Vec<_> = pods.filter(|pod| self.is_in_scope(pod)).collect();
        pods.sort_by_key(|pod| (&pod.metadata.namespace, &pod.metadata.name));
        let mut matches = Matches::default();
        for pod in pods {
            let sidecars = pod.sidecars().filter(|_| self.names_a_container);
            for container in pod.spec.containers.iter().chain(sidecars) {
                let passes = |(test, pattern): &(Test, Pattern)| test(pattern, pod, container);
                if !self.criteria.iter().all(passes) {
                    continue;
                }
                if pod.is_running() {
                    matches.running.push(describe(pod, container));
                }
                matches.unready.extend(pod.why_unready().map(|reason| {
                    UnreadyContainer::from(required::UnreadyContainer {
                        namespace_name: pod.metadata.namespace.clone(),
                        pod_name: pod.metadata.name.clone(),
                        container_name: container.name.clone(),
                        reason,
                    })
                }));
            }
        }
        matches
    }

    fn is_in_scope(&self, pod: &Pod) -> bool {
        self.scopes.iter().any(|(namespace, selectors)| {
            *namespace == pod.metadata.namespace
                && (selectors.is_empty()
                    || selectors.iter().any(|it| it.selects(&pod.metadata.labels)))
        })
    }
}

fn test_for(subject: &CriterionType) -> Result<Test> {
    Ok(match subject {
        CriterionType::ContainerImage => {
            |pattern, _, container| pattern.is_match(container.image.as_deref().unwrap_or_default())
        }
        CriterionType::ContainerName => |pattern, _, container| pattern.is_match(&container.name),
        CriterionType::PodName => |pattern, pod, _| pattern.is_match(&pod.metadata.name),
        CriterionType::NamespaceName => |pattern, pod, _| pattern.is_match(&pod.metadata.namespace),
        CriterionType::PodLabel => |pattern, pod, _| {
            pod.metadata
                .labels
                .iter()
                .any(|(name, value)| pattern.is_match(&format!("{name}={value}")))
        },
        other => bail!("this version cannot match on {other:?}"),
    })
}

fn describe(pod: &Pod, container: &Container) -> MatchingContainer {
    let labels = pod.metadata.labels.iter().map(|(name, value)| {
        Label::from(required::Label {
            name: name.clone(),
            value: value.clone(),
        })
    });
    let mut described = MatchingContainer::new();
    described.namespace_name = Some(pod.metadata.namespace.clone());
    described.pod_name = Some(pod.metadata.name.clone());
    described.pod_labels = Some(labels.collect());
    described.container_name = Some(container.name.clone());
    described.container_image = container.image.clone();
    described
}

/// The distinct images of `containers`, sorted, less those that `matchingImages` cannot hold.
pub(crate) fn images(containers: &[MatchingContainer]) -> Vec<String> {
    let images = containers
        .iter()
        .filter_map(|container| container.container_image.as_deref());
    let distinct: BTreeSet<_> = images
        .filter(|image| IMAGE_LENGTH.contains(&image.chars().count()))
        .collect();
    distinct
        .into_iter()
        .take(MAX_IMAGES)
        .map(str::to_owned)
        .collect()
}

#[cfg(test)]
mod tests {
    use serde_json::Value;

    use super::*;

    #[test]
    fn images_stay_within_the_limits_of_the_spec() {
        let spec: Value = serde_json::from_str(astra_server_stub::OPENAPI_JSON).unwrap();
        let schema =
            &spec["components"]["schemas"]["ExecutionHook"]["properties"]["matchingImages"];
        let longest = schema["items"]["maxLength"].as_u64().unwrap() as usize;

        let odd = [
            String::new(),
            "0".repeat(longest + 1),
            "1".repeat(longest),
            "1".repeat(longest),
        ];
        let containers: Vec<_> = (0..5000)
            .rev()
            .map(|n| format!("image-{n:04}"))
            .chain(odd)
            .map(|image| MatchingContainer::new().with_container_image(image))
            .collect();
        let images = images(&containers);
        assert_eq!(images.len(), schema["maxItems"]);
        assert_eq!(
            images[..3],
            ["1".repeat(longest).as_str(), "image-0000", "image-0001"]
        );
    }
}
