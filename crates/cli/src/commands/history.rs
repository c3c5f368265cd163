//! `astra history`: what the API calls hook runs.

use std::cmp::Reverse;
use std::num::NonZeroUsize;

use anyhow::{Result, bail};
use astra_client::Filter;
use astra_client::models::{App, Flag, HookRun, HookRunStep};
use clap::{Args, Subcommand};
use uuid::Uuid;

use crate::output::{self, Details, Format, cell, time};
use crate::resource::{Query, Resource};
use crate::session::Session;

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
            filter: self.filter,
            order_by: Some("metadata.creationTimestamp desc".to_owned()),
            limit: self.limit,
        };
        if let Some(View::Show { run }) = self.view {
            query.limit = Some(NonZeroUsize::MIN);
            query.filter = run.map(|id| Filter::eq("id", id).into()).or(query.filter);
        }
        let mut runs = Vec::new();
        for app in &apps {
            runs.extend(session.runs_of(app.id, &query).await?);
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
                    "STARTED", "ID", "APP", "ACTION", "USER", "STATE", "EXIT", "OWED",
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
                    ]
                })
            }
        }
    }
}

fn action_of(run: &HookRun) -> &str {
    run.action.as_ref().map_or("recover", |it| it.as_str())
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
