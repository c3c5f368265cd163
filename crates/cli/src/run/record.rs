//! The run's record: kept in memory as the run goes, and sent to the server in the background.

use std::cell::{Cell, RefCell};
use std::time::{Duration, Instant};

use astra_client::models::chrono::Utc;
use astra_client::models::{
    Flag, HookRun, HookRunCreate, HookRunOutcome, HookRunState, HookRunStep, HookRunUpdate,
    Metadata, Stage, required,
};
use tokio::sync::Notify;
use uuid::Uuid;

use super::plan::{Container, Hook};

/// The most JSON that the steps may take. The server accepts a body of 1 MiB, and the other fields
/// need the rest.
const MAX_STEPS_BYTES: usize = 900_000;

pub(super) struct Record {
    run: RefCell<HookRun>,
    is_on_server: Cell<bool>,
    /// Wakes the task that sends the record.
    pub(super) changed: Notify,
    /// When the last attempt to send the record ended, whether or not it succeeded.
    last_send_attempt: Cell<Instant>,
}

impl Record {
    /// A local record, for `--report`. If the server records the run, [`Self::adopt`] replaces this
    /// with the server's.
    pub(super) fn new(app: Uuid, request: &HookRunCreate) -> Self {
        let metadata = Metadata::from(required::Metadata {
            labels: Vec::new(),
            creation_timestamp: Utc::now(),
            modification_timestamp: Utc::now(),
            created_by: Uuid::nil(),
        });
        let mut run = HookRun::from(required::HookRun {
            id: Uuid::nil(),
            app_id: app,
            lease_seconds: 0,
            metadata,
            steps: Vec::new(),
            state: HookRunState::Running,
            post_hooks_owed: Flag::False,
        });
        run.action = request.action.clone();
        run.command = request.command.clone();
        run.host = request.host.clone();
        Self {
            run: RefCell::new(run),
            is_on_server: Cell::new(false),
            changed: Notify::new(),
            last_send_attempt: Cell::new(Instant::now()),
        }
    }

    /// Takes the record that the server has just created.
    pub(super) fn adopt(&self, run: HookRun) {
        self.run.replace(run);
        self.is_on_server.set(true);
        self.note_send_attempt();
    }

    /// Takes the server's copy of the record, but keeps the fields that this process writes, as
    /// they may have changed since they were sent.
    pub(super) fn merge(&self, mut stored: HookRun) {
        let mut run = self.run.borrow_mut();
        stored.steps = std::mem::take(&mut run.steps);
        stored.command_status = run.command_status;
        stored.exit_status = run.exit_status;
        stored.detail = run.detail.take();
        *run = stored;
    }

    pub(super) fn is_on_server(&self) -> bool {
        self.is_on_server.get()
    }

    pub(super) fn note_send_attempt(&self) {
        self.last_send_attempt.set(Instant::now());
    }

    pub(super) fn since_last_send_attempt(&self) -> Duration {
        self.last_send_attempt.get().elapsed()
    }

    pub(super) fn current(&self) -> HookRun {
        self.run.borrow().clone()
    }

    pub(super) fn read<T>(&self, read: impl FnOnce(&HookRun) -> T) -> T {
        read(&self.run.borrow())
    }

    pub(super) fn update(&self, change: impl FnOnce(&mut HookRun)) {
        change(&mut self.run.borrow_mut());
        self.changed.notify_one();
    }

    /// Adds a hook's steps, all yet to run.
    pub(super) fn add(&self, hook: &Hook) {
        let steps = match hook.is_matched_afterwards {
            true => vec![new_step(hook, None, HookRunOutcome::Pending)],
            false => new_steps(hook, &hook.containers),
        };
        self.update(|run| run.steps.extend(steps));
    }

    /// Replaces the one step of a hook whose containers were not known.
    pub(super) fn set_containers(&self, hook: &Hook, containers: &[Container]) {
        self.update(|run| {
            if let Some(index) = run.steps.iter().position(|it| is_step_of(it, hook, None)) {
                run.steps.splice(index..=index, new_steps(hook, containers));
            }
        });
    }

    pub(super) fn update_step(
        &self,
        hook: &Hook,
        container: Option<&Container>,
        change: impl FnOnce(&mut HookRunStep),
    ) {
        self.update(|run| {
            let mut steps = run.steps.iter_mut();
            if let Some(step) = steps.find(|it| is_step_of(it, hook, container)) {
                change(step);
            }
        });
    }

    /// Marks this run's pending steps as skipped, so that the server does not count them as owed.
    /// Steps taken over from an earlier run stay pending, as they are still owed.
    pub(super) fn skip_pending_steps(&self) {
        self.update(|run| {
            for step in &mut run.steps {
                if step.outcome == HookRunOutcome::Pending && step.owed_by_run_id.is_none() {
                    step.outcome = HookRunOutcome::Skipped;
                }
            }
        });
    }

    pub(super) fn end(&self, status: u8) {
        self.update(|run| {
            run.exit_status = Some(status.into());
            run.state = match status {
                0 => HookRunState::Succeeded,
                _ => HookRunState::Failed,
            };
            run.lease_expiry_timestamp = None;
            run.end_timestamp = Some(Utc::now());
        });
    }

    /// The body of a PUT with all that the run knows.
    pub(super) fn to_update(&self) -> HookRunUpdate {
        let (run, mut body) = (self.current(), HookRunUpdate::new());
        body.steps = Some(shrink_to_fit(run.steps));
        body.command_status = run.command_status;
        body.exit_status = run.exit_status;
        body.detail = run.detail;
        body
    }
}

fn new_steps(hook: &Hook, containers: &[Container]) -> Vec<HookRunStep> {
    if containers.is_empty() {
        return vec![new_step(hook, None, HookRunOutcome::Unmatched)];
    }
    let pending = |container| new_step(hook, Some(container), HookRunOutcome::Pending);
    containers.iter().map(pending).collect()
}

fn new_step(hook: &Hook, container: Option<&Container>, outcome: HookRunOutcome) -> HookRunStep {
    let mut step = HookRunStep::from(required::HookRunStep {
        execution_hook_id: hook.id,
        hook_name: hook.name.clone(),
        stage: hook.stage.clone(),
        hook_source_id: hook.script_id,
        outcome,
    });
    step.arguments = Some(hook.arguments.clone()).filter(|it| !it.is_empty());
    step.kube_context = hook.context.clone();
    step.namespace_name = container.map(|it| it.namespace.clone());
    step.pod_name = container.map(|it| it.pod.clone());
    step.container_name = container.map(|it| it.name.clone());
    step.owed_by_run_id = hook.owed_by;
    step
}

pub(super) fn are_of_one_hook(one: &HookRunStep, other: &HookRunStep) -> bool {
    (one.execution_hook_id, one.owed_by_run_id) == (other.execution_hook_id, other.owed_by_run_id)
}

fn is_step_of(step: &HookRunStep, hook: &Hook, container: Option<&Container>) -> bool {
    (step.execution_hook_id, step.owed_by_run_id) == (hook.id, hook.owed_by)
        && step.namespace_name.as_ref() == container.map(|it| &it.namespace)
        && step.pod_name.as_ref() == container.map(|it| &it.pod)
        && step.container_name.as_ref() == container.map(|it| &it.name)
}

/// A run in hundreds of containers may not fit in a request. Then the output of the steps that
/// succeeded is left out, then all output, and at last all but one step of each hook.
fn shrink_to_fit(mut steps: Vec<HookRunStep>) -> Vec<HookRunStep> {
    use HookRunOutcome::{Failed, NotStarted, Pending, Running, Succeeded};
    let fits = |steps: &[HookRunStep]| {
        serde_json::to_vec(steps).is_ok_and(|json| json.len() <= MAX_STEPS_BYTES)
    };
    for keeps_failures in [true, false] {
        if fits(&steps) {
            return steps;
        }
        for step in &mut steps {
            step.output
                .take_if(|_| step.outcome == Succeeded || !keeps_failures);
        }
    }
    if fits(&steps) {
        return steps;
    }
    // Each hook keeps its most important step, without the container's name. An unfinished post
    // step ranks first, so that the hook stays owed. A run that takes it over finds the containers
    // again.
    let importance = |step: &&HookRunStep| match step.outcome {
        Pending | Running | NotStarted if step.stage == Stage::Post => 3,
        Failed | NotStarted => 2,
        Pending | Running => 1,
        _ => 0,
    };
    let hooks = steps.chunk_by(are_of_one_hook);
    let one_each = hooks.filter_map(|steps| steps.iter().max_by_key(importance).cloned());
    let without_container = |mut step: HookRunStep| {
        (step.namespace_name, step.pod_name, step.container_name) = (None, None, None);
        step
    };
    one_each.map(without_container).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn steps(count: usize) -> Vec<HookRunStep> {
        let step = |outcome| {
            HookRunStep::from(required::HookRunStep {
                execution_hook_id: Uuid::nil(),
                hook_name: "thaw".to_owned(),
                stage: Stage::Post,
                hook_source_id: Uuid::nil(),
                outcome,
            })
            .with_pod_name("db")
            .with_output("x".repeat(1000))
        };
        let mut steps = vec![step(HookRunOutcome::Succeeded); count];
        steps[1] = step(HookRunOutcome::Failed);
        steps[2] = step(HookRunOutcome::Pending);
        steps
    }

    #[test]
    fn a_large_record_keeps_its_failures_and_then_what_is_owed() {
        assert_eq!(shrink_to_fit(steps(500)), steps(500));

        let shrunk = shrink_to_fit(steps(2000));
        assert_eq!(shrunk.len(), 2000);
        assert!(shrunk[0].output.is_none() && shrunk[1].output.is_some());

        let [only] = &shrink_to_fit(steps(9000))[..] else {
            panic!("expected one step")
        };
        assert_eq!(
            (&only.outcome, &only.pod_name),
            (&HookRunOutcome::Pending, &None)
        );
    }
}
