//! `/metrics` for Prometheus, on a listener of its own.
//!
//! The figures about runs are read from the database for each scrape, so all replicas give the same
//! ones, also after a restart. The figures about requests are this process's own.

use std::collections::HashMap;
use std::net::SocketAddr;
use std::time::Duration;

use anyhow::{Context, Result};
use astra_models::HookRunState;
use chrono::Utc;
use dropshot::{
    ApiDescription, ConfigDropshot, HttpError, HttpServer, RequestContext, ServerBuilder,
};
use http::header::CONTENT_TYPE;
use http::{Response, StatusCode};
use prometheus::core::Collector;
use prometheus::{
    HistogramOpts, HistogramVec, IntCounterVec, IntGaugeVec, Opts, Registry, TEXT_FORMAT,
    TextEncoder,
};
use slog::Logger;
use tokio::sync::Mutex;

use super::endpoint::{Answer, add};
use crate::resources::hook_runs::{frozen_since, is_alarming};
use crate::store::{AppName, Store};

/// In seconds. A stored GET takes well under a millisecond, and a list of pods up to five seconds.
const LATENCY_BUCKETS: [f64; 9] = [0.00025, 0.001, 0.0025, 0.01, 0.025, 0.1, 0.25, 1.0, 5.0];

#[derive(Clone)]
pub(super) struct RequestMetrics {
    counts: IntCounterVec,
    latencies: HistogramVec,
}

impl RequestMetrics {
    pub(super) fn new() -> Result<Self> {
        let counts = Opts::new("astra_requests_total", "Requests to this replica.");
        let latencies = HistogramOpts::new(
            "astra_request_duration_seconds",
            "The time until the head of the response.",
        );
        Ok(Self {
            counts: IntCounterVec::new(counts, &["operation", "status"])?,
            latencies: HistogramVec::new(
                latencies.buckets(LATENCY_BUCKETS.into()),
                &["operation"],
            )?,
        })
    }

    /// A request has no operation if it has no token or no path of the spec, and no status if its
    /// client left.
    pub(super) fn observe(&self, operation: Option<&str>, status: Option<u16>, latency: Duration) {
        let operation = operation.unwrap_or("none");
        let status = status.and_then(|status| StatusCode::from_u16(status).ok());
        let status = status.as_ref().map_or("none", StatusCode::as_str);
        self.counts.with_label_values(&[operation, status]).inc();
        let latencies = self.latencies.with_label_values(&[operation]);
        latencies.observe(latency.as_secs_f64());
    }
}

pub(super) struct Sources {
    store: Store,
    requests: RequestMetrics,
    /// A scrape needs no token, so only one at a time may read the database.
    scraping: Mutex<()>,
}

pub(super) fn listen(
    address: SocketAddr,
    store: Store,
    requests: RequestMetrics,
    log: Logger,
) -> Result<HttpServer<Sources>> {
    let mut api = ApiDescription::new();
    add(&mut api, "/metrics", scrape)?;
    let sources = Sources {
        store,
        requests,
        scraping: Mutex::new(()),
    };
    let config = ConfigDropshot {
        bind_address: address,
        default_handler_task_mode: dropshot::HandlerTaskMode::CancelOnDisconnect,
        ..Default::default()
    };
    let server = ServerBuilder::new(api, sources, log).config(config).start();
    server.context("cannot listen on --metrics-listen")
}

/// Fails while the database is away. To leave the runs out would look like an app that is thawed.
async fn scrape(request: RequestContext<Sources>) -> Answer {
    let text = request.context().render().await;
    let text = text.map_err(|error| HttpError::for_unavail(None, format!("{error:#}")))?;
    Ok(Response::builder()
        .header(CONTENT_TYPE, format!("{TEXT_FORMAT}; charset=utf-8"))
        .body(text.into())?)
}

impl Sources {
    async fn render(&self) -> Result<String> {
        let _turn = self.scraping.lock().await;
        let registry = Registry::new();
        register(&registry, self.requests.counts.clone())?;
        register(&registry, self.requests.latencies.clone())?;
        add_ended_runs(&self.store, &registry).await?;
        add_open_runs(&self.store, &registry).await?;
        Ok(TextEncoder::new().encode_to_string(&registry.gather())?)
    }
}

fn register<C: Collector + Clone + 'static>(registry: &Registry, metric: C) -> Result<C> {
    registry.register(Box::new(metric.clone()))?;
    Ok(metric)
}

fn gauge(registry: &Registry, name: &str, help: &str, labels: &[&str]) -> Result<IntGaugeVec> {
    register(registry, IntGaugeVec::new(Opts::new(name, help), labels)?)
}

async fn add_ended_runs(store: &Store, registry: &Registry) -> Result<()> {
    use HookRunState::{Abandoned, Failed, Succeeded};
    let labels = ["account", "app", "action", "outcome"];
    let runs = Opts::new("astra_runs_total", "Runs that have ended.");
    let runs = register(registry, IntCounterVec::new(runs, &labels)?)?;
    let last_success = gauge(
        registry,
        "astra_last_success_timestamp_seconds",
        "When a run last succeeded, or 0.",
        &labels[..3],
    )?;
    let last_failure = gauge(
        registry,
        "astra_last_failure_timestamp_seconds",
        "When a run last failed or was abandoned, or 0.",
        &labels[..3],
    )?;
    for count in store.run_counts().await? {
        let account = count.app.account.to_string();
        let (app, action) = (count.app.name.as_str(), count.purpose.as_str());
        // Every series of an action exists from its first run on, so that rules can compare them.
        for outcome in [Succeeded, Failed, Abandoned] {
            let runs = runs.with_label_values(&[&account, app, action, outcome.as_str()]);
            if outcome.as_str() == count.state {
                runs.inc_by(count.total.unsigned_abs());
            }
        }
        let success = last_success.with_label_values(&[&account, app, action]);
        let failure = last_failure.with_label_values(&[&account, app, action]);
        let last = match count.state == Succeeded.as_str() {
            true => success,
            false => failure,
        };
        last.set(last.get().max(count.last_end.timestamp()));
    }
    Ok(())
}

/// These have no `action`: a thaw passes from run to run, and an alert on it must not start anew.
async fn add_open_runs(store: &Store, registry: &Registry) -> Result<()> {
    let labels = ["account", "app"];
    let help = "Whether post hooks of an earlier run have yet to succeed.";
    let owed = gauge(registry, "astra_thaw_owed", help, &labels)?;
    let help = "For how long the app may have been frozen, or 0.";
    let frozen = gauge(registry, "astra_frozen_seconds", help, &labels)?;
    let mut runs_by_app = HashMap::<AppName, Vec<_>>::new();
    for (app, run) in store.apps_with_open_runs().await? {
        runs_by_app.entry(app).or_default().extend(run);
    }
    for (app, runs) in runs_by_app {
        let labels = [&app.account.to_string(), &app.name];
        let is_owed = runs.iter().any(is_alarming);
        owed.with_label_values(&labels).set(is_owed.into());
        let since = runs.iter().filter_map(frozen_since).min();
        // A freeze that has just begun must not look like none.
        let seconds = since.map_or(0, |since| (Utc::now() - since).num_seconds().max(1));
        frozen.with_label_values(&labels).set(seconds);
    }
    Ok(())
}
