//! What a run has done and what went wrong: kept in memory as the run goes, and sent to the server
//! by its lease.

mod notice;
mod steps;

use std::cell::RefCell;

use astra_client::models::chrono::Utc;
use astra_client::models::{
    Flag, HookRun, HookRunCreate, HookRunOutcome, HookRunState, HookRunStep, HookRunUpdate,
    Metadata, NotificationCreate, Stage, required,
};
use tokio::sync::Notify;
use uuid::Uuid;

pub(super) use self::notice::{MAX_TEXT_LENGTH, Notice, end_of, start_of};
pub(super) use self::steps::are_of_one_hook;
use self::steps::{is_step_of, new_step, new_steps, shrink_to_fit};
use super::plan::Hook;
use super::world::{App, CommandFailure, Container, Host};

const FAILED: &str = "hook.run.failed";

pub(super) struct Record<'a> {
    host: &'a dyn Host,
    pub(super) app: &'a App,
    contents: RefCell<Contents>,
    changed: Notify,
}

struct Contents {
    run: HookRun,
    has_failed: bool,
    hook_failures: usize,
    /// Whether a notification about a failure has been made.
    has_told_of_failure: bool,
    unsent: Vec<NotificationCreate>,
}

impl<'a> Record<'a> {
    /// A local record, for `--report`. If the server records the run, [`Self::adopt`] replaces this
    /// with the server's.
    pub(super) fn new(host: &'a dyn Host, app: &'a App, request: &HookRunCreate) -> Self {
        let contents = Contents {
            run: new_run(app.id, request),
            has_failed: false,
            hook_failures: 0,
            has_told_of_failure: false,
            unsent: Vec::new(),
        };
        Self {
            host,
            app,
            contents: RefCell::new(contents),
            changed: Notify::new(),
        }
    }

    fn read<T>(&self, read: impl FnOnce(&HookRun) -> T) -> T {
        read(&self.contents.borrow().run)
    }

    fn update(&self, change: impl FnOnce(&mut HookRun)) {
        change(&mut self.contents.borrow_mut().run);
        self.changed.notify_one();
    }

    /// Waits until there is something new to send.
    pub(super) async fn changed(&self) {
        self.changed.notified().await;
    }

    /// Takes the record that the server has just created.
    pub(super) fn adopt(&self, run: HookRun) {
        self.contents.borrow_mut().run = run;
    }

    /// Takes the server's copy of the record, but keeps the fields that this process writes, as
    /// they may have changed since they were sent.
    pub(super) fn merge(&self, mut stored: HookRun) {
        let run = &mut self.contents.borrow_mut().run;
        stored.steps = std::mem::take(&mut run.steps);
        stored.command_status = run.command_status;
        stored.exit_status = run.exit_status;
        stored.detail = run.detail.take();
        *run = stored;
    }

    /// The body of a PUT with all that the run knows.
    pub(super) fn to_report(&self) -> HookRunUpdate {
        let (run, mut body) = (self.current(), HookRunUpdate::new());
        body.steps = Some(shrink_to_fit(run.steps));
        body.command_status = run.command_status;
        body.exit_status = run.exit_status;
        body.detail = run.detail;
        body
    }

    pub(super) fn current(&self) -> HookRun {
        self.read(HookRun::clone)
    }

    pub(super) fn id(&self) -> Uuid {
        self.read(|run| run.id)
    }

    pub(super) fn has_parent(&self) -> bool {
        self.read(|run| run.parent_run_id.is_some())
    }

    pub(super) fn thawed_by(&self) -> Option<Uuid> {
        self.read(|run| run.thawed_by_run_id)
    }

    pub(super) fn owes_post_hooks(&self) -> bool {
        self.read(|run| run.post_hooks_owed == Flag::True)
    }

    pub(super) fn command_status(&self) -> Option<u8> {
        self.read(|run| run.command_status?.try_into().ok())
    }

    pub(super) fn has_failed(&self) -> bool {
        self.contents.borrow().has_failed
    }

    pub(super) fn hook_failures(&self) -> usize {
        self.contents.borrow().hook_failures
    }

    pub(super) fn has_failed_post_hook(&self) -> bool {
        use HookRunOutcome::{Failed, NotStarted};
        let is_one =
            |it: &HookRunStep| it.stage == Stage::Post && matches!(it.outcome, Failed | NotStarted);
        self.read(|run| run.steps.iter().any(is_one))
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

    /// The server then does not count them as owed. Steps taken over from an earlier run stay
    /// pending, as they are still owed.
    pub(super) fn skip_own_pending_steps(&self) {
        self.update(|run| {
            for step in &mut run.steps {
                if step.outcome == HookRunOutcome::Pending && step.owed_by_run_id.is_none() {
                    step.outcome = HookRunOutcome::Skipped;
                }
            }
        });
    }

    /// Gives up the steps that the server handed to this run, and says who did.
    pub(super) fn dismiss_owed_steps(&self) {
        let run = self.current();
        let user = run.user_name.as_deref().unwrap_or("a user");
        let hooks = run.steps.chunk_by(are_of_one_hook);
        let hooks: Vec<_> = hooks.map(|it| format!("{:?}", it[0].hook_name)).collect();
        if hooks.is_empty() {
            return;
        }
        let what = format!("{user} dismissed the owed post hooks {}", hooks.join(", "));
        self.update(|run| {
            run.detail = Some(start_of(&what, MAX_TEXT_LENGTH));
            for step in &mut run.steps {
                step.outcome = HookRunOutcome::Skipped;
                step.detail = Some(format!("dismissed by {user}"));
            }
        });
        self.host.say(&what);
        self.notify(Notice::new("hook.run.dismissed", "Dismissed", &what));
    }

    pub(super) fn end_command(&self, outcome: Result<(), CommandFailure>) {
        let status = outcome.as_ref().err().map_or(0, |failure| failure.status);
        self.update(|run| run.command_status = Some(status.into()));
        if let Err(failure) = outcome {
            self.fail_with(Notice::new(FAILED, "Command failed", &failure.what));
        }
    }

    pub(super) fn end(&self, status: u8) {
        if self.read(|run| run.exit_status) == Some(status.into()) {
            return;
        }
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

    /// Fails the run as a whole, as a refusal does. `what` is a whole clause. It becomes a
    /// notification unless an earlier failure, which is likely its cause, has made one.
    pub(super) fn fail(&self, what: &str) {
        if self.contents.borrow().has_told_of_failure {
            self.note_failure(what);
        } else {
            self.fail_with(Notice::new(FAILED, "Run failed", what));
        }
    }

    pub(super) fn fail_with(&self, notice: Notice<'_>) {
        self.note_failure(notice.what);
        self.contents.borrow_mut().has_told_of_failure = true;
        self.notify(notice);
    }

    fn note_failure(&self, what: &str) {
        self.host.say(&format!("error: {what}"));
        self.contents.borrow_mut().has_failed = true;
        self.update(|run| {
            let earlier: String = run.detail.iter().map(|it| format!("{it}; ")).collect();
            run.detail = Some(start_of(&(earlier + what), MAX_TEXT_LENGTH));
        });
    }

    /// `cause` is such as "failed with exit code 3".
    pub(super) fn fail_step(
        &self,
        hook: &Hook,
        container: Option<&Container>,
        outcome: HookRunOutcome,
        cause: &str,
        output: &str,
    ) {
        self.update_step(hook, container, |it| {
            (it.outcome, it.detail) = (outcome, Some(start_of(cause, MAX_TEXT_LENGTH)));
        });
        self.contents.borrow_mut().hook_failures += 1;
        let place: String = container.iter().map(|it| format!(" in {it}")).collect();
        let what = format!("{hook}{place} {cause}");
        let mut notice = Notice::new(FAILED, "Hook failed", &what).about(hook);
        notice.output = output;
        self.fail_with(notice);
    }

    pub(super) fn fail_unmatched(&self, hook: &Hook) {
        let cause = "matches no container; if that is expected, give --allow-unmatched";
        self.fail_step(hook, None, HookRunOutcome::Unmatched, cause, "");
    }

    /// Keeps a notification until the post hooks are done.
    pub(super) fn notify(&self, notice: Notice<'_>) {
        let notification = self.read(|run| notice.into_notification(self.app, run));
        self.contents.borrow_mut().unsent.push(notification);
    }

    pub(super) fn take_notifications(&self) -> Vec<NotificationCreate> {
        std::mem::take(&mut self.contents.borrow_mut().unsent)
    }
}

/// A run that has just started, with no id.
pub(super) fn new_run(app: Uuid, request: &HookRunCreate) -> HookRun {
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
    run.tried_hook_id = request.tried_hook_id;
    run.host = request.host.clone();
    run
}
