//! Where pods come from, and which of their containers a hook matches.

mod credentials;
mod kubernetes;
mod matching;
mod pattern;
mod pod;
mod pods_file;
mod selector;

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Result, ensure};
use astra_models::{MatchingCriterion, NamespaceScope};
use slog::{Logger, warn};

use self::kubernetes::Kubernetes;
pub(crate) use self::matching::images;
use self::matching::{Matcher, Matches};
use self::pattern::{Pattern, PatternError};
use self::pod::Pods;
use self::pods_file::PodsFile;
use self::selector::{Selector, SelectorError};

/// The pods that the server can see.
pub(crate) struct Cluster {
    source: Source,
    /// The only namespaces whose pods may be shown. With none, all may be.
    namespaces: Vec<String>,
}

enum Source {
    Kubernetes(Kubernetes),
    File(Arc<PodsFile>),
    Fixed(Pods),
}

impl Cluster {
    fn new(source: Source) -> Self {
        Self {
            source,
            namespaces: Vec::new(),
        }
    }

    /// Hides the pods of all other namespaces, unless the list is empty.
    pub(crate) fn limited_to(self, namespaces: Vec<String>) -> Self {
        Self { namespaces, ..self }
    }

    /// The cluster of the file's current context. It is not contacted before a hook is read.
    pub(crate) async fn from_kubeconfig(path: &Path) -> Result<Self> {
        Ok(Self::new(Source::Kubernetes(
            Kubernetes::from_kubeconfig(path).await?,
        )))
    }

    /// The cluster that this process runs in, with its service account's rights.
    pub(crate) async fn in_cluster() -> Result<Self> {
        Ok(Self::new(Source::Kubernetes(
            Kubernetes::in_cluster().await?,
        )))
    }

    /// The pods in a file, which must be readable now and is read again when it changes.
    pub(crate) fn from_pods_file(path: PathBuf) -> Result<Self> {
        Ok(Self::new(Source::File(Arc::new(PodsFile::open(path)?))))
    }

    /// Pods that never change, in the format of a pods file.
    pub(crate) fn from_pods_json(json: &str) -> Result<Self> {
        Ok(Self::new(Source::Fixed(pods_file::parse(json)?)))
    }

    /// The containers within `scopes` that pass every criterion, by namespace and pod name.
    ///
    /// `None` means that the pods could not be seen. A part of the answer is never given, because a
    /// caller would take it for the whole and skip containers.
    pub(crate) async fn matching_containers(
        &self,
        scopes: &[NamespaceScope],
        criteria: &[MatchingCriterion],
        log: &Logger,
    ) -> Option<Matches> {
        let found = async {
            for NamespaceScope { namespace, .. } in scopes {
                ensure!(
                    self.namespaces.is_empty() || self.namespaces.contains(namespace),
                    "--namespace does not allow the namespace {namespace}"
                );
            }
            self.source
                .matching_containers(scopes.to_vec(), criteria.to_vec())
                .await
        };
        found
            .await
            .inspect_err(
                |error| warn!(log, "cannot see the app's pods"; "error" => format!("{error:#}")),
            )
            .ok()
    }
}

impl Source {
    async fn matching_containers(
        &self,
        scopes: Vec<NamespaceScope>,
        criteria: Vec<MatchingCriterion>,
    ) -> Result<Matches> {
        let pods = match self {
            Self::Kubernetes(cluster) => {
                let namespaces: BTreeSet<_> =
                    scopes.iter().map(|scope| scope.namespace.clone()).collect();
                cluster.pods(namespaces).await?
            }
            Self::File(file) => {
                let file = Arc::clone(file);
                vec![tokio::task::spawn_blocking(move || file.pods()).await??]
            }
            Self::Fixed(pods) => vec![Arc::clone(pods)],
        };
        // Compiling patterns and trying them on thousands of pods would hold up other requests.
        tokio::task::spawn_blocking(move || {
            Ok(Matcher::new(&scopes, &criteria)?
                .containers(pods.iter().flat_map(|pods| pods.iter())))
        })
        .await?
    }
}

/// Says why `text` cannot be a criterion's pattern.
pub(crate) fn check_pattern(text: &str) -> Result<(), PatternError> {
    Pattern::new(text).map(drop)
}

/// Says why `text` is not a Kubernetes label selector.
pub(crate) fn check_selector(text: &str) -> Result<(), SelectorError> {
    Selector::parse(text).map(drop)
}
