//! Nested runs, as in `astra run --action backup -- astra run --action snapshot -- COMMAND`. The
//! outer run names itself in an environment variable, so that the inner one can join its lease.

use astra_client::models::Action;
use uuid::Uuid;

/// Holds `APP_ID/RUN_ID/ACTION` for each outer run, the outermost first, with spaces between.
const VARIABLE: &str = "ASTRA_OUTER_RUNS";

/// The ids and actions of this app's runs around this process, the outermost first.
pub(super) fn outer_runs(app: Uuid) -> Vec<(Uuid, Action)> {
    let parse = |entry: &str| {
        let (run, action) = entry.strip_prefix(&format!("{app}/"))?.split_once('/')?;
        Some((run.parse().ok()?, Action::from(action)))
    };
    let entries = std::env::var(VARIABLE).unwrap_or_default();
    entries.split(' ').filter_map(parse).collect()
}

pub(super) fn is_within(app: Uuid, action: &Action) -> bool {
    outer_runs(app).iter().any(|(_, outer)| outer == action)
}

/// The environment variable for this run's command.
pub(super) fn variable(app: Uuid, run: Uuid, action: &Action) -> (&'static str, String) {
    let outer = std::env::var(VARIABLE).unwrap_or_default();
    let entries = format!("{outer} {app}/{run}/{action}");
    (VARIABLE, entries.trim_start().to_owned())
}
