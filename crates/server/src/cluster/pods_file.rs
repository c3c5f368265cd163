//! Pods from a saved `kubectl get pods -A -o json`.

use std::fs;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::{Duration, SystemTime};

use anyhow::{Context, Result};

use super::pod::{PodList, Pods};

/// File times are coarse, so a file this young could change again and keep its time.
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

pub(super) fn parse(json: &str) -> Result<Pods> {
    let list: PodList = serde_json::from_str(json)
        .context("it is not the output of `kubectl get pods -A -o json`")?;
    Ok(list.items.into())
}
