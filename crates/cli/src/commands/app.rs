//! `astra app`

use std::io::{self, IsTerminal};

use anyhow::{Result, ensure};
use astra_client::Filter;
use astra_client::models::{
    App, AppCreate, AppUpdate, ExecutionHook, Flag, HookRun, Label, NamespaceScope, required,
};
use astra_client::reqwest::StatusCode;
use clap::{Args, Subcommand};

use super::{label, metadata, replacement};
use crate::output::{self, Details, Format};
use crate::resource::{Query, Resource};
use crate::session::{ApiError, Session};

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List apps
    List(Query),
    /// Show an app
    Show {
        /// The app's name or id
        app: String,
    },
    /// Define an app
    Create {
        /// A name that no other app has
        name: String,
        /// A namespace, or its pods that pass a label selector, such as shop:tier=db; repeatable
        #[arg(short, long = "namespace", required = true, value_name = SCOPE, value_parser = scope)]
        namespaces: Vec<NamespaceScope>,
        /// A label of your choosing; repeatable
        #[arg(long = "label", value_name = "NAME=VALUE", value_parser = label)]
        labels: Vec<Label>,
    },
    /// Change an app; what is left out stays as it is
    Update {
        /// The app's name or id
        app: String,
        #[command(flatten)]
        changes: Changes,
    },
    /// Delete an app with its hooks and its runs; on a terminal, ask first
    Delete {
        /// The app's name or id
        app: String,
        /// Do not ask
        #[arg(short, long)]
        yes: bool,
    },
}

#[derive(Args)]
#[group(required = true)]
pub(crate) struct Changes {
    /// A new name
    #[arg(long)]
    name: Option<String>,
    /// Replaces all the namespaces; repeatable
    #[arg(short, long = "namespace", value_name = SCOPE, value_parser = scope)]
    namespaces: Vec<NamespaceScope>,
    /// Replaces all the labels; repeatable
    #[arg(long = "label", value_name = "NAME=VALUE", value_parser = label)]
    labels: Vec<Label>,
    /// Remove all the labels
    #[arg(long, conflicts_with = "labels")]
    clear_labels: bool,
}

const SCOPE: &str = "NAMESPACE[:SELECTOR]";

fn scope(text: &str) -> Result<NamespaceScope, &'static str> {
    match text.split_once(':') {
        None => Ok(NamespaceScope::new(text)),
        // An unset shell variable must not widen the app to the whole namespace.
        Some((_, "")) => Err("a label selector must follow the colon"),
        Some((name, selector)) => {
            Ok(NamespaceScope::new(name).with_label_selectors(vec![selector.into()]))
        }
    }
}

impl Command {
    pub(crate) async fn run(self, session: &Session, format: Format) -> Result<()> {
        let Session { client, account } = session;
        let confirm = |done: &str, app: &App| {
            format.confirm(app, &format!("{done} app {} ({})", app.name, app.id))
        };
        match self {
            Self::List(query) => format.list(
                &App::list(session, &query).await?,
                ["NAME", "ID", "NAMESPACES"],
                |app| {
                    [
                        app.name.clone(),
                        app.id.to_string(),
                        app.namespaces.join(","),
                    ]
                },
            ),
            Self::Show { app } => {
                let app = App::find(session, &app).await?;
                let freeze = match format {
                    Format::Table => freeze_of(session, &app).await?,
                    Format::Json => None,
                };
                format.show(&app, || describe(&app, freeze))
            }
            Self::Create {
                name,
                namespaces,
                labels,
            } => {
                let mut body = AppCreate::from(required::AppCreate {
                    name,
                    namespace_scoped_resources: namespaces,
                });
                body.metadata = metadata(labels, false);
                confirm(
                    "created",
                    &*client
                        .create_app()
                        .account_id(*account)
                        .body(body)
                        .send()
                        .await?,
                )
            }
            Self::Update { app, changes } => {
                let mut body = AppUpdate::new();
                body.name = changes.name;
                body.metadata = metadata(changes.labels, changes.clear_labels);
                body.namespace_scoped_resources = replacement(changes.namespaces, false);
                let id = App::find(session, &app).await?.id;
                client
                    .update_app()
                    .account_id(*account)
                    .app_id(id)
                    .body(body)
                    .send()
                    .await?;
                confirm("updated", &App::get(session, id).await?)
            }
            Self::Delete { app, yes } => {
                let app = App::find(session, &app).await?;
                announce_deletion(session, &app, !yes).await?;
                client
                    .delete_app()
                    .account_id(*account)
                    .app_id(app.id)
                    .send()
                    .await?;
                confirm("deleted", &app)
            }
        }
    }
}

/// Names the hooks that go with the app. On a terminal, fails unless the user agrees.
async fn announce_deletion(session: &Session, app: &App, may_ask: bool) -> Result<()> {
    let own = Filter::eq("appID", app.id);
    let hooks = ExecutionHook::list(session, &own.into()).await?;
    let names: Vec<_> = hooks
        .iter()
        .map(|hook| format!("{:?}", hook.name))
        .collect();
    if !names.is_empty() {
        let (app, names) = (&app.name, names.join(", "));
        output::note(&format!("these hooks go with app {app:?}: {names}"));
    }
    if let Ok(Some(freeze)) = freeze_of(session, app).await {
        output::note(&format!(
            "warning: app {:?} {freeze}. Once the app is deleted, `astra recover` cannot thaw it",
            app.name
        ));
    }
    if may_ask && io::stdin().is_terminal() && io::stderr().is_terminal() {
        output::note(&format!("delete app {:?}? [y/N]", app.name));
        let mut answer = String::new();
        io::stdin().read_line(&mut answer)?;
        let agrees = ["y", "yes"].contains(&answer.trim().to_lowercase().as_str());
        ensure!(agrees, "nothing was deleted");
    }
    Ok(())
}

/// If the app may be frozen, says since when and why.
async fn freeze_of(session: &Session, app: &App) -> Result<Option<String>> {
    let runs = match session.run_summaries(app.id, &Query::default()).await {
        // A server that keeps no runs knows of no freeze.
        Err(error)
            if error.downcast_ref().and_then(ApiError::status) == Some(StatusCode::NOT_FOUND) =>
        {
            Vec::new()
        }
        runs => runs?,
    };
    let freeze = |run: &HookRun| {
        let (id, since) = (run.id, run.frozen_since_timestamp);
        if run.post_hooks_owed != Flag::True {
            return Some((since?, format!("run {id} has yet to run its post hooks")));
        }
        let since = since.unwrap_or(run.metadata.creation_timestamp);
        Some((
            since,
            format!("run {id} owes post hooks, which `astra recover` runs"),
        ))
    };
    let earliest = runs.iter().filter_map(freeze).min();
    Ok(earliest.map(|(since, why)| format!("may be frozen since {}: {why}", output::time(since))))
}

fn describe(app: &App, freeze: Option<String>) -> String {
    let scopes = app.namespace_scoped_resources.iter().flat_map(|scope| {
        match scope.label_selectors.as_deref().unwrap_or_default() {
            [] => vec![scope.namespace.clone()],
            selectors => selectors
                .iter()
                .map(|selector| format!("{}:{selector}", scope.namespace))
                .collect(),
        }
    });
    Details::default()
        .field("Name", &app.name)
        .field("ID", app.id)
        .each("Namespaces", scopes)
        .field("Cluster", &app.cluster_name)
        .field("State", &app.state)
        .each("Warning", freeze)
        .metadata(&app.metadata)
        .render()
}
