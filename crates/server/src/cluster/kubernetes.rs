//! Pods from a Kubernetes API server. Listing pods in the apps' namespaces is the only right it needs.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use futures::future::{BoxFuture, Shared};
use futures::{FutureExt, StreamExt, TryStreamExt, stream};
use kube::Resource;
use kube::api::ListParams;
use kube::config::{KubeConfigOptions, Kubeconfig};
use tokio::time::timeout;

use super::credentials::Clients;
use super::pod::{PodList, Pods};

/// How long a request waits for all its pods, over every namespace and page.
const TIMEOUT: Duration = Duration::from_secs(5);
/// How long an answer is reused. Failures are too, which spares a cluster that is in trouble.
const CACHE_TIME: Duration = Duration::from_secs(2);
const PAGE_SIZE: u32 = 500;
const MAX_NAMESPACES_AT_ONCE: usize = 8;

pub(super) struct Kubernetes {
    clients: Clients,
    /// By namespace. Requests that arrive while a listing is under way share it.
    listings: Mutex<HashMap<String, Shared<BoxFuture<'static, Listing>>>>,
}

#[derive(Clone)]
struct Listing {
    pods: Result<Pods, Arc<anyhow::Error>>,
    finished: Instant,
}

impl Listing {
    fn new(pods: Result<Pods>) -> Self {
        Self {
            pods: pods.map_err(Arc::new),
            finished: Instant::now(),
        }
    }
}

impl Kubernetes {
    pub(super) async fn from_kubeconfig(path: &Path) -> Result<Self> {
        let load = async {
            let file = Kubeconfig::read_from(path)?;
            Self::new(
                kube::Config::from_custom_kubeconfig(file, &KubeConfigOptions::default()).await?,
            )
            .await
        };
        load.await
            .with_context(|| format!("cannot use the kubeconfig {}", path.display()))
    }

    pub(super) async fn in_cluster() -> Result<Self> {
        let config = kube::Config::incluster().context(
            "--in-cluster works only in a pod with a service account; elsewhere use --kubeconfig",
        )?;
        Self::new(config).await
    }

    async fn new(config: kube::Config) -> Result<Self> {
        Ok(Self {
            clients: Clients::new(config).await?,
            listings: Mutex::default(),
        })
    }

    pub(super) async fn pods(&self, namespaces: BTreeSet<String>) -> Result<Vec<Pods>> {
        let listings = stream::iter(namespaces).map(|namespace| self.pods_in(namespace));
        with_timeout(
            listings
                .buffer_unordered(MAX_NAMESPACES_AT_ONCE)
                .try_collect(),
        )
        .await
    }

    async fn pods_in(&self, namespace: String) -> Result<Pods> {
        let listing = self.listing(&namespace).await;
        listing
            .pods
            .map_err(|error| anyhow!("cannot list the pods of namespace {namespace}: {error:#}"))
    }

    fn listing(&self, namespace: &str) -> Shared<BoxFuture<'static, Listing>> {
        let mut listings = crate::unpoisoned(self.listings.lock());
        listings.retain(|_, listing| {
            listing
                .peek()
                .is_none_or(|done| done.finished.elapsed() < CACHE_TIME)
        });
        let listing = listings.entry(namespace.to_owned()).or_insert_with(|| {
            let listing = with_timeout(list(self.clients.clone(), namespace.to_owned()));
            let listing = listing.map(Listing::new).boxed().shared();
            // Driven by a task, so that it ends and expires even if every request for it has gone.
            tokio::spawn(listing.clone());
            listing
        });
        listing.clone()
    }
}

async fn with_timeout<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    timeout(TIMEOUT, work)
        .await
        .map_err(|_| anyhow!("the cluster did not answer within {TIMEOUT:?}"))?
}

/// Lists a namespace's pods. After a 401 it renews the credentials, and tries once more if they
/// have changed.
async fn list(clients: Clients, namespace: String) -> Result<Pods> {
    let is_unauthorized = |error: &anyhow::Error| matches!(error.downcast_ref(), Some(kube::Error::Api(status)) if status.code == 401);
    let client = clients.get(None).await?;
    let outcome = list_pages(&client, &namespace).await;
    if outcome.as_ref().is_err_and(is_unauthorized) {
        let renewed = clients.get(Some(client.clone())).await?;
        if !Arc::ptr_eq(&renewed, &client) {
            return list_pages(&renewed, &namespace).await;
        }
    }
    outcome
}

async fn list_pages(client: &kube::Client, namespace: &str) -> Result<Pods> {
    let requests = kube::core::Request::new(k8s_openapi::api::core::v1::Pod::url_path(
        &(),
        Some(namespace),
    ));
    // Pending pods are listed too, as a run waits for them after a restore.
    let mut params = ListParams::default()
        .fields("status.phase!=Succeeded,status.phase!=Failed")
        .limit(PAGE_SIZE);
    let mut pods = Vec::new();
    loop {
        let page: PodList = client.request(requests.list(&params)?).await?;
        pods.extend(page.items);
        // With a field selector, a short or empty page need not be the last.
        if page.metadata.next_page.is_empty() {
            return Ok(pods.into());
        }
        params = params.continue_token(&page.metadata.next_page);
    }
}
