//! `astra history`: what the API calls hook runs.

use std::cmp::Reverse;
use std::num::NonZeroUsize;
use std::time::{Duration, SystemTime};

use anyhow::{Result, bail};
use astra_client::Filter;
use astra_client::models::chrono::{DateTime, Utc};
use astra_client::models::{App, Flag, HookRun, HookRunState, HookRunStep};
use clap::{Args, Subcommand};
use uuid::Uuid;

use crate::duration;
use crate::output::{self, Details, Format, cell, time};
use crate::resource::{Query, Resource};
use crate::session::Session;

/// `history show` has the rest.
const MAX_REASON_LENGTH: usize = 100;

#[derive(Args)]
pub(crate) struct Command {
    #[command(subcommand)]
    view: Option<View>,
    /// Only the runs of this app
    #[arg(long, global = true)]
    app: Option<String>,
    /// Conditions on the API's fields, joined by commas, such as "state eq 'failed'"
    #[arg(long, global = true, value_name = "CONDITIONS")]
    filter: Option<String>,
    /// Only the runs that started within this time, such as 12h or 7d
    #[arg(long, global = true, value_name = "DURATION", value_parser = duration::above_zero)]
    since: Option<Duration>,
    /// Only the runs that failed or were abandoned
    #[arg(long, global = true)]
    failed: bool,
    /// The most runs to print
    #[arg(long, global = true, value_name = "N")]
    limit: Option<NonZeroUsize>,
}

#[derive(Subcommand)]
enum View {
    /// List runs, the newest first; this is the default
    List,
    /// Show a run, with each hook's outcome and the end of its output
    Show {
        /// The run's id; the newest run if left out
        run: Option<Uuid>,
    },
}

impl Command {
    pub(crate) async fn run(self, session: &Session, format: Format) -> Result<()> {
        let apps = match &self.app {
            Some(app) => vec![App::find(session, app).await?],
            None => App::list(session, &Query::default()).await?,
        };
        let mut query = Query {
            filter: self.conditions(),
            order_by: Some("metadata.creationTimestamp desc".to_owned()),
            limit: self.limit,
        };
        if let Some(View::Show { run }) = self.view {
            query.limit = Some(NonZeroUsize::MIN);
            query.filter = run.map(|id| Filter::eq("id", id).into()).or(query.filter);
        }
        let mut runs = Vec::new();
        for app in &apps {
            runs.extend(match (&self.view, format) {
                (None | Some(View::List), Format::Table) => {
                    session.run_summaries(app.id, &query).await?
                }
                _ => session.runs_of(app.id, &query).await?,
            });
        }
        runs.sort_by_key(|run| Reverse(run.metadata.creation_timestamp));
        runs.truncate(query.limit.map_or(usize::MAX, NonZeroUsize::get));

        let app_of = |run: &HookRun| {
            let app = apps.iter().find(|app| app.id == run.app_id);
            cell(app.map(|app| &app.name))
        };
        match (self.view, runs.first()) {
            (Some(View::Show { .. }), Some(run)) => format.show(run, || describe(run, app_of(run))),
            (Some(View::Show { .. }), None) => bail!("there is no such run; see `astra history`"),
            (Some(View::List) | None, _) => {
                let headings = [
                    "STARTED", "ID", "APP", "ACTION", "USER", "STATE", "EXIT", "OWED", "TOOK",
                    "REASON",
                ];
                format.list(&runs, headings, |run| {
                    [
                        time(run.metadata.creation_timestamp),
                        run.id.to_string(),
                        app_of(run),
                        action_of(run).to_owned(),
                        cell(run.user_name.as_ref()),
                        run.state.to_string(),
                        cell(run.exit_status),
                        run.post_hooks_owed.to_string(),
                        time_taken(run),
                        cell(reason(run)),
                    ]
                })
            }
        }
    }

    /// `--filter`, `--since` and `--failed` as one filter.
    fn conditions(&self) -> Option<String> {
        // No run is older than 1970, and the API takes no date before the year 0.
        let start = self.since.and_then(|it| SystemTime::now().checked_sub(it));
        let start = start
            .filter(|it| *it > SystemTime::UNIX_EPOCH)
            .map(DateTime::<Utc>::from);
        let since = start.map(|it| Filter::gte("metadata.creationTimestamp", it).into());
        let failed = self
            .failed
            .then(|| "state in 'failed,abandoned'".to_owned());
        let conditions = [self.filter.clone(), since, failed].into_iter().flatten();
        conditions.reduce(|all, next| format!("{all},{next}"))
    }
}

fn action_of(run: &HookRun) -> &str {
    match (&run.action, run.tried_hook_id) {
        (Some(action), _) => action.as_str(),
        (None, Some(_)) => "hook",
        (None, None) => "recover",
    }
}

/// Such as `1m5s`, with no space, for `awk`. For a run that is going, the time so far.
fn time_taken(run: &HookRun) -> String {
    let took = run.end_timestamp.unwrap_or_else(Utc::now) - run.metadata.creation_timestamp;
    let took = Duration::from_secs(took.num_seconds().try_into().unwrap_or(0));
    humantime::format_duration(took)
        .to_string()
        .replace(' ', "")
}

/// Why a run did not succeed. Runs of release 0.1.1 have a `detail` only if they were refused.
fn reason(run: &HookRun) -> Option<String> {
    let reason = match (&run.state, &run.detail, run.command_status) {
        (HookRunState::Abandoned, ..) => "its lease lapsed: it was killed or cut off".to_owned(),
        (_, Some(detail), _) => detail.clone(),
        (_, _, Some(status @ 1..)) => format!("the command ended with status {status}"),
        (HookRunState::Failed, ..) => "a hook failed, or a signal came".to_owned(),
        _ => return None,
    };
    Some(match reason.char_indices().nth(MAX_REASON_LENGTH) {
        Some((end, _)) => format!("{}…", &reason[..end]),
        None => reason,
    })
}

fn describe(run: &HookRun, app: String) -> String {
    let owed = (run.post_hooks_owed == Flag::True).then_some("owed; run `astra recover`");
    let details = Details::default()
        .field("ID", run.id)
        .field("App", app)
        .field("Action", action_of(run))
        .each("User", &run.user_name)
        .each("Host", &run.host)
        .each("Within run", run.parent_run_id)
        .field("Started", time(run.metadata.creation_timestamp))
        .each("Ended", run.end_timestamp.map(time))
        .field("Took", time_taken(run))
        .field("State", &run.state)
        .each("Detail", &run.detail)
        .each("Command", &run.command)
        .each("Command status", run.command_status)
        .each("Exit status", run.exit_status)
        .each("Post hooks", owed)
        .each("Taken over by run", run.taken_over_by_run_id);
    let steps: String = run.steps.iter().map(describe_step).collect();
    details.render() + &steps
}

/// A line such as `post thaw in shop/db-0/main: succeeded`, with the output indented below it.
fn describe_step(step: &HookRunStep) -> String {
    let mut text = format!("{} {}", step.stage, step.hook_name);
    if let (Some(namespace), Some(pod), Some(container)) =
        (&step.namespace_name, &step.pod_name, &step.container_name)
    {
        text += &format!(" in {namespace}/{pod}/{container}");
    }
    text.extend(step.owed_by_run_id.map(|id| format!(", owed by run {id}")));
    text += &format!(
        ": {}",
        step.detail.as_deref().unwrap_or(step.outcome.as_str())
    );
    let lines = step.output.iter().flat_map(|output| output.lines());
    text.extend(lines.map(|line| format!("\n  | {line}")));
    format!("\n{}", output::paragraph(&text))
}
