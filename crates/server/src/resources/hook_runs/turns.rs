//! Which run of an app may go, and what it inherits from the runs before it.
//!
//! The writes of one account happen one after another on all replicas, so two runs cannot both find
//! the lease free, or both take over the same post hooks.

use astra_models::{HookRun, HookRunOutcome, Stage};
use chrono::SecondsFormat;

use super::owing::{hand_over, is_running};
use super::{amend, load, purpose};
use crate::rules::{Findings, Result};
use crate::store::Writer;

/// Gives a new run the post hooks that its app is owed, or finds that another run has the lease.
pub(super) async fn take_turn(
    writer: &mut Writer<'_>,
    run: &mut HookRun,
    findings: &mut Findings,
) -> Result<()> {
    if let Some(id) = run.parent_run_id {
        let parent = load(writer, id).await?;
        let can_join = parent.is_some_and(|it| it.app_id == run.app_id && is_running(&it));
        run.parent_run_id = can_join.then_some(id);
    }
    let others = other_open_runs(writer, run).await?;
    if let Some(holder) = others.iter().find(|other| is_running(other)) {
        findings.conflict("appID", format!("is leased to {}", describe(holder)));
        return Ok(());
    }

    for other in &others {
        let mut taken_over = other.clone();
        hand_over(&mut taken_over, run);
        amend(writer, other, taken_over).await?;
    }
    Ok(())
}

/// When `run` reports that it has started post hooks, sets `thawedByRunID` on the runs whose command
/// is still going, as they must not exit with 0. There are two kinds:
///
/// - The run that took the lease from `run`. `astra run` never waits for the server before a thaw,
///   so a run that was cut off can thaw the app during the next run's command.
/// - A run of the same action that `run`'s command started and did not wait for. It has no hooks of
///   its own, and relies on `run`'s freeze.
pub(super) async fn note_late_thaw(
    writer: &mut Writer<'_>,
    run: &HookRun,
    previous: &HookRun,
) -> Result<()> {
    use HookRunOutcome::{Failed, Running, Succeeded};
    let post_steps_begun = |run: &HookRun| {
        let steps = run.steps.iter().filter(|step| step.stage == Stage::Post);
        steps
            .filter(|step| matches!(step.outcome, Running | Succeeded | Failed))
            .count()
    };
    if post_steps_begun(run) <= post_steps_begun(previous) {
        return Ok(());
    }
    for other in other_open_runs(writer, run).await? {
        let is_nested = other.parent_run_id.is_some() && other.action == run.action;
        let is_in_command = other.action.is_some() && other.command_status.is_none();
        if is_in_command && (is_nested || run.taken_over_by_run_id.is_some()) {
            amend(writer, &other, other.clone().with_thawed_by_run_id(run.id)).await?;
        }
    }
    Ok(())
}

/// The app's open runs, less this one and the runs that it is nested in.
async fn other_open_runs(writer: &mut Writer<'_>, run: &HookRun) -> Result<Vec<HookRun>> {
    let (mut own, mut parent) = (vec![run.id], run.parent_run_id);
    while let Some(id) = parent {
        own.push(id);
        parent = load(writer, id).await?.and_then(|it| it.parent_run_id);
    }
    let open = vec![("app_id", run.app_id.into()), ("is_open", 1.into())];
    let mut runs = writer.find::<HookRun>(open).await?;
    runs.retain(|other| !own.contains(&other.id));
    Ok(runs)
}

/// Such as "the snapshot run 3e6b…, which nightly started on backup-1 at 2024-03-05T09:14:07Z".
pub(super) fn describe(run: &HookRun) -> String {
    let kind = purpose(run);
    let user = run.user_name.as_deref().unwrap_or("a user");
    let host = run.host.iter().map(|host| format!(" on {host}"));
    let time = run.metadata.creation_timestamp;
    format!(
        "the {kind} run {}, which {user} started{} at {}",
        run.id,
        host.collect::<String>(),
        time.to_rfc3339_opts(SecondsFormat::Secs, true)
    )
}
