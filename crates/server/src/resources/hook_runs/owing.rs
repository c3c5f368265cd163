//! What a run owes, and how that passes to the next run.
//!
//! These rules need nothing but the models, so the simulation in `astra-cli` runs this same file.

use std::collections::HashSet;

use astra_models::chrono::{DateTime, Utc};
use astra_models::{
    Action, Flag, HookRun, HookRunOutcome, HookRunState, HookRunStep, HookRunUpdate, Stage,
};
use uuid::Uuid;

pub(super) fn is_running(run: &HookRun) -> bool {
    run.state == HookRunState::Running
}

/// Whether the app's next run must wait for this one, or take over from it.
pub(super) fn is_open(run: &HookRun) -> bool {
    run.taken_over_by_run_id.is_none()
        && (run.exit_status.is_none() || run.post_hooks_owed == Flag::True)
}

/// Whether people should be worried about this run: it owes post hooks, or has taken some over
/// that have yet to succeed.
pub(crate) fn is_alarming(run: &HookRun) -> bool {
    run.post_hooks_owed == Flag::True || (is_open(run) && has_inherited_steps(run))
}

pub(super) enum Alarm {
    Raised,
    Cleared,
}

/// What people must be told of this change to a run.
pub(super) fn alarm(previous: &HookRun, run: &HookRun) -> Option<Alarm> {
    match (is_alarming(previous), is_alarming(run)) {
        (false, true) => Some(Alarm::Raised),
        // The alarm passes to a successor along with the post hooks.
        (true, false) if run.taken_over_by_run_id.is_none() => Some(Alarm::Cleared),
        _ => None,
    }
}

fn has_inherited_steps(run: &HookRun) -> bool {
    let steps = outstanding_steps(run);
    steps.iter().any(|step| step.owed_by_run_id.is_some())
}

fn hook_and_container(step: &HookRunStep) -> (Uuid, [&Option<String>; 3]) {
    let container = [&step.namespace_name, &step.pod_name, &step.container_name];
    (step.execution_hook_id, container)
}

/// The run's post steps that have yet to succeed, in order.
pub(super) fn outstanding_steps(run: &HookRun) -> Vec<&HookRunStep> {
    use HookRunOutcome::{Failed, NotStarted, Pending, Running, Succeeded};
    let may_have_frozen = may_have_frozen(run);
    let (mut outstanding, mut succeeded_later) = (Vec::new(), HashSet::new());
    for step in run.steps.iter().rev().filter(|it| it.stage == Stage::Post) {
        let is_undone = match step.outcome {
            Pending | Running | NotStarted => true,
            Failed => may_have_frozen || step.owed_by_run_id.is_some(),
            _ => false,
        };
        if step.outcome == Succeeded {
            succeeded_later.insert(hook_and_container(step));
        } else if is_undone && !succeeded_later.contains(&hook_and_container(step)) {
            outstanding.push(step);
        }
    }
    outstanding.reverse();
    outstanding
}

/// A post hook that failed is worth repeating only if it may have a freeze to undo. It has none
/// after a restore, or if no pre hook reached a container. With no pre hooks, the command itself
/// may have frozen the app.
fn may_have_frozen(run: &HookRun) -> bool {
    use HookRunOutcome::{NotStarted, Skipped, Unmatched};
    let is_pre = |step: &&HookRunStep| step.stage == Stage::Pre && step.outcome != Unmatched;
    let mut pre_steps = run.steps.iter().filter(is_pre).peekable();
    matches!(run.action, Some(Action::Snapshot | Action::Backup))
        && (pre_steps.peek().is_none()
            || pre_steps.any(|step| !matches!(step.outcome, NotStarted | Skipped)))
}

/// Takes what a run says of itself.
pub(super) fn apply_report(run: &mut HookRun, report: HookRunUpdate, now: DateTime<Utc>) {
    if let Some(steps) = report.steps {
        run.steps = steps;
    }
    run.command_status = report.command_status.or(run.command_status);
    run.exit_status = report.exit_status.or(run.exit_status);
    run.detail = report.detail.or(run.detail.take());
    run.state = match run.exit_status {
        Some(0) => HookRunState::Succeeded,
        Some(_) => HookRunState::Failed,
        None if run.taken_over_by_run_id.is_some() => HookRunState::Abandoned,
        // A run whose lease lapsed gets it back here, as no other run has taken over.
        None => HookRunState::Running,
    };
    if run.exit_status.is_some() {
        run.end_timestamp = Some(now);
        // A run that was cut off may have frozen the app after its successor's thaw. If its own
        // thaw then failed, that is owed anew.
        if (outstanding_steps(run).iter()).any(|step| step.owed_by_run_id.is_none()) {
            run.taken_over_by_run_id = None;
        }
    }
}

/// Fills in the fields that follow from a run's state and steps.
pub(super) fn derive_fields(run: &mut HookRun, previous: Option<&HookRun>, now: DateTime<Utc>) {
    if is_running(run) {
        run.end_timestamp = None;
    } else {
        run.lease_expiry_timestamp = None;
        run.end_timestamp.get_or_insert(now);
    }
    let has_steps_left = run.taken_over_by_run_id.is_none() && !outstanding_steps(run).is_empty();
    let owes = has_steps_left && !is_running(run);
    run.post_hooks_owed = if owes { Flag::True } else { Flag::False };

    let has_recovered = previous.is_some_and(has_inherited_steps) && !has_inherited_steps(run);
    let since = run.frozen_since_timestamp.filter(|_| !has_recovered);
    let may_freeze = !matches!(run.action, Some(Action::Restore | Action::Failover));
    let since = since.or(may_freeze.then_some(now));
    run.frozen_since_timestamp = since.filter(|_| has_steps_left);
}

/// Since when the app may be frozen because of this run. Releases before 0.1.2 stored no such time.
pub(crate) fn frozen_since(run: &HookRun) -> Option<DateTime<Utc>> {
    let owes = run.post_hooks_owed == Flag::True;
    (run.frozen_since_timestamp).or(owes.then_some(run.metadata.creation_timestamp))
}

/// Passes what the `earlier` run owes to the new `run`.
pub(super) fn hand_over(earlier: &mut HookRun, run: &mut HookRun) {
    earlier.taken_over_by_run_id = Some(run.id);
    // The stored flag decides, as earlier releases did not owe a post hook that failed.
    if earlier.post_hooks_owed != Flag::True {
        return;
    }
    if earlier.command_status.is_none() && earlier.exit_status.is_none() {
        earlier.thawed_by_run_id = Some(run.id);
    }
    let times = [run.frozen_since_timestamp, frozen_since(earlier)];
    run.frozen_since_timestamp = times.into_iter().flatten().min();

    // The same hook can be owed twice in one container: run A is killed, and run B takes over its
    // thaw, plans its own and is killed too. The hook needs to run only once.
    let mut taken: HashSet<_> = run.steps.iter().map(hook_and_container).collect();
    let mut owed = outstanding_steps(earlier);
    owed.retain(|step| taken.insert(hook_and_container(step)));
    for mut step in owed.into_iter().cloned() {
        step.owed_by_run_id.get_or_insert(earlier.id);
        step.outcome = HookRunOutcome::Pending;
        (step.exit_code, step.milliseconds) = (None, None);
        (step.detail, step.output) = (None, None);
        run.steps.push(step);
    }
}
