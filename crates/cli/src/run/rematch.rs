//! Finds the containers of a post hook once a restore or failover has replaced the pods.

use std::time::Duration;

use anyhow::Result;
use astra_client::models::{HookRunOutcome, UnreadyReason};
use tokio::time::{Instant, timeout};

use super::plan::{self, Hook, IfUnmatched};
use super::steps::Steps;
use super::world::{Container, ServerError};

const POLL_INTERVAL: Duration = Duration::from_secs(1);
/// How long one request for matching containers may take, retries included.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(15);

// Kubernetes does not tell us when the last pod has been created. So a hook runs once its set of
// containers has stayed the same for one of these three times.
/// Long enough for the server's cache of pods to expire, and for a StatefulSet to add its next pod.
const SETTLE_TIME: Duration = Duration::from_secs(3);
/// For a pod with the same name as before the command: it may be the old pod, not yet deleted.
const SETTLE_TIME_FOR_OLD_NAMES: Duration = Duration::from_secs(5);
/// For fewer containers than before the command: more pods may be on their way.
const SETTLE_TIME_FOR_FEWER: Duration = Duration::from_secs(15);

/// The containers that pass a hook's criteria, by the state of their pods.
#[derive(Clone, Default, PartialEq)]
struct Matches {
    ready: Vec<Container>,
    starting: Vec<Container>,
    terminating: usize,
}

impl Matches {
    fn are_all_ready(&self) -> bool {
        !self.ready.is_empty() && self.starting.is_empty()
    }

    fn settle_time(&self, before: &[Container]) -> Duration {
        if self.ready.len() < before.len().max(self.terminating) {
            SETTLE_TIME_FOR_FEWER
        } else if self.ready.iter().any(|it| before.contains(it)) {
            SETTLE_TIME_FOR_OLD_NAMES
        } else {
            SETTLE_TIME
        }
    }
}

/// Returns the containers to run `hook` in, and reports it as failed for those that never got
/// ready. `all` are the run's post hooks.
pub(super) async fn containers(
    steps: Steps<'_>,
    hook: &Hook,
    all: &[Hook],
    command_ended: Instant,
) -> Vec<Container> {
    let Matches {
        ready, starting, ..
    } = match await_pods(steps, hook, all, command_ended).await {
        Ok(matches) => matches,
        // The pods of a StatefulSet come back under the same names.
        Err(error) if !hook.containers.is_empty() => {
            steps.world.say(&format!(
                "warning: trying {hook} where it matched before: {error:#}"
            ));
            let ready = hook.containers.clone();
            Matches {
                ready,
                ..Matches::default()
            }
        }
        Err(error) => {
            let cause = format!("could not be matched: {error:#}");
            steps
                .record
                .fail_step(hook, None, HookRunOutcome::NotStarted, &cause, "");
            return Vec::new();
        }
    };
    steps
        .record
        .set_containers(hook, &[&ready[..], &starting].concat());
    for container in &starting {
        let cause = "was not run, as the pod did not get ready";
        steps
            .record
            .fail_step(hook, Some(container), HookRunOutcome::Failed, cause, "");
    }
    if ready.is_empty() && starting.is_empty() && hook.if_unmatched == IfUnmatched::Fault {
        steps.record.fail_unmatched(hook);
    }
    ready
}

/// Waits until the hook's pods are ready, `--match-timeout` has passed or a signal has come.
async fn await_pods(
    steps: Steps<'_>,
    hook: &Hook,
    all: &[Hook],
    command_ended: Instant,
) -> Result<Matches> {
    let (mut previous, mut unchanged_since) = (None, Instant::now());
    let mut is_announced = false;
    loop {
        let is_last = command_ended.elapsed() >= steps.options.match_timeout
            || steps.world.signals.first().is_some();
        let found = matches_of(steps, hook).await;
        if is_last {
            return found;
        }
        let found = found.ok();
        if found != previous {
            (previous, unchanged_since) = (found.clone(), Instant::now());
        }
        if let Some(found) = found {
            let unchanged_for = unchanged_since.elapsed();
            if found.are_all_ready() && unchanged_for >= found.settle_time(&hook.containers) {
                return Ok(found);
            }
            // A hook for, say, MongoDB must not hold up the restore of an app that has none.
            let may_be_unused = hook.if_unmatched == IfUnmatched::Normal
                && hook.containers.is_empty()
                && found == Matches::default();
            if may_be_unused && hook.text.is_err() {
                return Ok(found);
            }
            if may_be_unused
                && unchanged_for >= SETTLE_TIME_FOR_FEWER
                && are_own_hooks_ready(steps, all).await
            {
                return matches_of(steps, hook).await;
            }
        }
        if !std::mem::replace(&mut is_announced, true) {
            steps.world.say(&format!(
                "waiting for containers that match hook {:?}",
                hook.name
            ));
        }
        timeout(POLL_INTERVAL, steps.world.signals.after(0))
            .await
            .ok();
    }
}

/// Whether the app has `custom` post hooks and their pods are all ready. That shows that the
/// app is back, so a `netapp` hook that still matches nothing can stop waiting.
async fn are_own_hooks_ready(steps: Steps<'_>, all: &[Hook]) -> bool {
    let mut are_ready = false;
    for hook in all
        .iter()
        .filter(|it| it.if_unmatched != IfUnmatched::Normal)
    {
        are_ready = matches_of(steps, hook)
            .await
            .is_ok_and(|it| it.are_all_ready());
        if !are_ready {
            break;
        }
    }
    are_ready
}

async fn matches_of(steps: Steps<'_>, hook: &Hook) -> Result<Matches> {
    let answer = steps.world.server.matches(steps.record.app.id, hook.id);
    let answer = ServerError::unless_within(ANSWER_TIMEOUT, answer).await?;
    let mut matches = Matches {
        ready: plan::matched_containers(&answer)?,
        ..Matches::default()
    };
    for unready in answer.unready_containers.into_iter().flatten() {
        let container = Container {
            namespace: unready.namespace_name,
            pod: unready.pod_name,
            name: unready.container_name,
        };
        matches.ready.retain(|it| *it != container);
        match unready.reason {
            UnreadyReason::Terminating => matches.terminating += 1,
            _ => matches.starting.push(container),
        }
    }
    Ok(matches)
}
