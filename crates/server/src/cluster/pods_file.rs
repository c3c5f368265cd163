//! Pods from the saved output of `kubectl get pods`, as JSON or YAML.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result, ensure};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::pod::{Pod, PodList, Pods};

/// A file younger than this is not cached. File times are coarse, so it could change again and keep
/// the same time.
const SETTLING_TIME: Duration = Duration::from_secs(2);

pub(super) struct PodsFile {
    path: PathBuf,
    last_read: Mutex<Option<(Stamp, Pods)>>,
}

#[derive(PartialEq)]
struct Stamp {
    modified: SystemTime,
    bytes: u64,
}

impl PodsFile {
    pub(super) fn open(path: PathBuf) -> Result<Self> {
        let file = Self {
            path,
            last_read: Mutex::default(),
        };
        file.pods()?;
        Ok(file)
    }

    /// The pods that the file holds now. Blocks.
    pub(super) fn pods(&self) -> Result<Pods> {
        self.read()
            .with_context(|| format!("cannot read the pods file {}", self.path.display()))
    }

    fn read(&self) -> Result<Pods> {
        let mut last_read = crate::unpoisoned(self.last_read.lock());
        let metadata = fs::metadata(&self.path)?;
        let stamp = Stamp {
            modified: metadata.modified()?,
            bytes: metadata.len(),
        };
        // A pipe, as in `--pods-file <(kubectl …)`, can be read only once.
        let is_pipe = !metadata.is_file();
        if let Some((_, pods)) = last_read
            .as_ref()
            .filter(|(known, _)| is_pipe || *known == stamp)
        {
            return Ok(Arc::clone(pods));
        }
        let settled = stamp
            .modified
            .elapsed()
            .is_ok_and(|age| age > SETTLING_TIME);
        let pods = parse(&astra_runtime::text::decode(&fs::read(&self.path)?)?.text)?;
        *last_read = (settled || is_pipe).then(|| (stamp, Arc::clone(&pods)));
        Ok(pods)
    }
}

/// Reads lists of pods or single pods, one after another.
pub(super) fn parse(text: &str) -> Result<Pods> {
    let pods = pods_in(text)
        .context("it is not the output of `kubectl get pods -A -o json` or `-o yaml`")?;
    // Lists that were joined may overlap, and a hook must not run twice in one container.
    let key = |pod: &Pod| (pod.metadata.namespace.clone(), pod.metadata.name.clone());
    let distinct = BTreeMap::from_iter(pods.into_iter().map(|pod| (key(&pod), pod)));
    Ok(distinct.into_values().collect())
}

fn pods_in(text: &str) -> Result<Vec<Pod>> {
    #[derive(Deserialize)]
    #[serde(expecting = "a pod or a list of pods")]
    struct Head {
        kind: Option<String>,
    }

    let heads: Vec<Head> = documents(text)?;
    let first = heads.first().context("it is empty")?;
    if first.kind.as_deref() == Some("Pod") {
        return documents(text);
    }
    // A YAML list that is cut short is still valid, but kubectl writes `kind` after the items.
    ensure!(
        is_json(text) || heads.iter().all(|head| head.kind.is_some()),
        "it has no `kind`, so it may be cut short"
    );
    let lists: Vec<PodList> = documents(text)?;
    Ok(lists.into_iter().flat_map(|list| list.items).collect())
}

fn is_json(text: &str) -> bool {
    text.trim_start().starts_with('{')
}

fn documents<T: DeserializeOwned>(text: &str) -> Result<Vec<T>> {
    if !is_json(text) {
        return crate::yaml::documents(text);
    }
    let documents = serde_json::Deserializer::from_str(text).into_iter();
    Ok(documents.collect::<Result<_, _>>()?)
}
