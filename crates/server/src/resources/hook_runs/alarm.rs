//! Tells people when an app is owed post hooks, and when that is over. However often a recovery is
//! tried in between, there is one notification of each.

use astra_models::{App, HookRun, HookRunOutcome, HookRunState, Severity};

use super::owing::{self, Alarm, is_running, outstanding_steps};
use super::turns::describe;
use crate::resources::notifications::Event;
use crate::rules::{Result, quote_names};
use crate::store::{Scope, Stored, Writer};

/// Raises the notification, if any, that this change to a run calls for.
pub(super) async fn follow(
    writer: &mut Writer<'_>,
    previous: &HookRun,
    run: &HookRun,
) -> Result<()> {
    let Some(alarm) = owing::alarm(previous, run) else {
        return Ok(());
    };
    let Some(app) = writer.get(Scope::<App>::ALL.rows, run.app_id).await? else {
        return Ok(());
    };
    let app = app.decode()?;
    if let Alarm::Raised = alarm {
        return raised(run, &app).raise(writer, HookRun::KIND, run.id).await;
    }
    let owed = outstanding_steps(previous);
    let first_to_owe = owed.iter().find_map(|step| step.owed_by_run_id);
    let subject = first_to_owe.unwrap_or(run.id);
    cleared(run, &app)
        .raise(writer, HookRun::KIND, subject)
        .await
}

fn raised(run: &HookRun, app: &App) -> Event {
    let steps = outstanding_steps(run).into_iter();
    let mut hooks: Vec<_> = steps.map(|step| step.hook_name.clone()).collect();
    hooks.dedup();
    // People paste the suggested command into a shell, so it gives the id of an app whose name
    // would need quotes.
    let is_plain = app.name.starts_with(char::is_alphanumeric)
        && (app.name.chars()).all(|c| c.is_alphanumeric() || "-_.".contains(c));
    let argument = match is_plain {
        true => app.name.clone(),
        false => app.id.to_string(),
    };
    let (name, how) = match run.state {
        HookRunState::Abandoned => ("hook.run.abandoned", "stopped"),
        _ => ("hook.run.owed", "ended"),
    };
    Event {
        name,
        summary: format!("Not thawed: {}", app.name),
        description: format!(
            "A run of the app \"{}\" {how} before these post hooks had succeeded: {}. The app may \
             still be frozen. Run them with `astra recover --app {argument}`.",
            app.name,
            quote_names(&hooks)
        ),
        severity: Severity::Critical,
    }
}

fn cleared(run: &HookRun, app: &App) -> Event {
    let mut inherited = run.steps.iter().filter(|it| it.owed_by_run_id.is_some());
    let how = if inherited.clone().next().is_none() && is_running(run) {
        "They are back in the hands of"
    } else if inherited.any(|step| step.outcome == HookRunOutcome::Skipped) {
        "Some were skipped or dismissed by"
    } else {
        "They were run by"
    };
    Event {
        name: "hook.run.cleared",
        summary: format!("Nothing owed: {}", app.name),
        description: format!(
            "The app \"{}\" is no longer owed post hooks. {how} {}.",
            app.name,
            describe(run)
        ),
        severity: Severity::Cleared,
    }
}
