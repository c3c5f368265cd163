//! One run, from its lease to its exit status.
//!
//! Every check that can refuse the run comes before the first pre hook, and so does recording the
//! post hooks. From then on, nothing returns early or waits long for the server or the terminal. So
//! the post hooks are either reached, or owed.

use std::time::Duration;

use anyhow::{Context, Result, bail, ensure};
use astra_client::models::{ExecutionHook, HookRun, HookRunCreate, Severity, Stage};
use tokio::time::Instant;

use super::freeze::Freeze;
use super::lease::Lease;
use super::options::{OnFailure, Options, SharedOptions};
use super::plan::{self, Hook, Plan};
use super::record::{Notice, Record, start_of};
use super::steps::Steps;
use super::world::{App, ErrorKind, ServerError, UserCommand, World};
use super::{nesting, owed, signals};

/// The API's limit on a run's `command` and `host`, in characters.
const MAX_NAME_LENGTH: usize = 255;

/// What a run is for. All but a dismissal first run the post hooks that earlier runs owe.
#[derive(Clone, Copy)]
pub(super) enum Purpose<'a> {
    Command(&'a Options),
    /// One hook alone, perhaps in one pod only.
    Trial {
        hook: &'a ExecutionHook,
        pod: Option<&'a str>,
    },
    Recovery,
    /// A watcher's recovery. It leaves a busy app to the run that has it. It raises no notification,
    /// as the server's `critical` one stands and the recovery may be repeated all night.
    Watch,
    Dismissal,
}

impl Purpose<'_> {
    fn request(self, app: &App) -> HookRunCreate {
        let name = |text: &std::ffi::OsStr| start_of(&text.to_string_lossy(), MAX_NAME_LENGTH);
        let mut request = HookRunCreate::new();
        request.host = hostname::get().ok().as_deref().map(name);
        request.parent_run_id = nesting::outer_runs(app.id).pop().map(|(id, _)| id);
        match self {
            Self::Command(options) => {
                request.action = Some(options.action.clone());
                request.command = options.command.first().map(|program| name(program));
            }
            Self::Trial { hook, .. } => request.tried_hook_id = Some(hook.id),
            Self::Recovery | Self::Watch | Self::Dismissal => {}
        }
        request
    }
}

/// Returns the run's exit status and its record.
pub(super) async fn perform(
    world: World<'_>,
    options: &SharedOptions,
    app: &App,
    purpose: Purpose<'_>,
) -> (u8, HookRun) {
    let request = purpose.request(app);
    let record = &Record::new(world.host, app, &request);
    let run = Run {
        world,
        purpose,
        record,
        lease: Lease::new(world, record),
        steps: Steps {
            world,
            options,
            record,
        },
    };
    let is_watch = matches!(purpose, Purpose::Watch);
    let wait = if is_watch {
        Duration::ZERO
    } else {
        options.wait
    };
    match run.unless_signalled(run.lease.take(&request, wait)).await {
        Ok(()) => tokio::select! {
            biased;
            () = run.with_lease() => {}
            never = run.lease.keep() => never,
        },
        Err(refusal) => {
            let kind = refusal.downcast_ref::<ServerError>().map(|it| it.kind);
            if !is_watch || kind != Some(ErrorKind::Leased) {
                record.fail(&format!("{refusal:#}"));
            }
        }
    }
    let status = run.exit_status();
    record.end(status);
    (status, record.current())
}

struct Run<'a> {
    world: World<'a>,
    purpose: Purpose<'a>,
    record: &'a Record<'a>,
    lease: Lease<'a>,
    steps: Steps<'a>,
}

impl Run<'_> {
    async fn with_lease(&self) {
        let needed_until = self.work().await.unwrap_or_else(|refusal| {
            self.record.skip_own_pending_steps();
            self.record.fail(&format!("{refusal:#}"));
            None
        });
        let signals = self.world.signals;
        tokio::select! {
            biased;
            _ = signals.after(signals.count()) => {
                self.world.say("warning: interrupted before the server was told everything");
                self.judge_lease(needed_until);
            }
            () = self.report_end(needed_until) => {}
        }
    }

    /// Returns until when a command relied on the freeze, if one did. An error means that the run
    /// was refused, with nothing frozen.
    async fn work(&self) -> Result<Option<Instant>> {
        if let Purpose::Dismissal = self.purpose {
            self.record.dismiss_owed_steps();
            return Ok(None);
        }
        // The name of a context differs from machine to machine. So the recorded one is only for a
        // recovery that was given none, and not for a run, whose own hooks show the right one.
        let is_recovery = matches!(self.purpose, Purpose::Recovery | Purpose::Watch);
        let owed = owed::hooks(self.steps, is_recovery).await?;
        if !owed.is_empty() {
            self.world.cluster.check()?;
            let app = &self.record.app.name;
            self.world.say(&format!(
                "running the post hooks that an earlier run of app {app:?} left undone"
            ));
            self.steps.thaw(&owed, &Freeze::Inherited).await;
        }
        match self.purpose {
            Purpose::Command(options) => self.around_command(options).await,
            Purpose::Trial { hook, pod } => self.try_alone(hook, pod, &owed).await.map(|()| None),
            _ => Ok(None),
        }
    }

    async fn around_command(&self, options: &Options) -> Result<Option<Instant>> {
        let (app, action) = (self.record.app, &options.action);
        // To run the post hooks here would thaw the app while the outer command goes on.
        if self.record.has_parent() && nesting::is_within(app.id, action) {
            self.world.say(&format!(
                "leaving the {action} hooks to the {action} run around this one"
            ));
            self.run_command(options).await;
            return Ok(Some(Instant::now()));
        }
        let plan = self.unless_signalled(self.prepare(options)).await?;

        let earlier_failures = self.record.hook_failures();
        let should_stop = || {
            let has_failed = self.record.hook_failures() > earlier_failures;
            (has_failed && options.on_failure == OnFailure::Abort)
                || self.world.signals.first().is_some()
                || self.lease.is_lost()
        };
        let freeze = self.steps.freeze(&plan.pre, should_stop).await;
        if should_stop() {
            self.world
                .say("skipping the command and any other pre hooks");
            if self.lease.is_lost() {
                self.record
                    .fail("the command was not run, as the run had lost its lease");
            }
        } else {
            self.run_command(options).await;
        }
        let has_thaw = plan.post.iter().any(Hook::may_run);
        let needed_until = (has_thaw && self.record.command_status().is_some()).then(Instant::now);

        self.lease.catch_up().await;
        match freeze.when_due(&self.lease) {
            Freeze::LeftTo(successor) => {
                self.record.skip_own_pending_steps();
                self.world
                    .say(&format!("leaving the post hooks to run {successor}"));
            }
            freeze => self.steps.thaw(&plan.post, &freeze).await,
        }
        for hook in plan.unmatched().filter(|it| it.stage == Stage::Post) {
            self.record.fail_unmatched(hook);
        }
        Ok(needed_until)
    }

    /// Makes the plan, checks it and records it.
    async fn prepare(&self, options: &Options) -> Result<Plan> {
        let plan = Plan::make(self.world.server, self.record.app, options).await?;
        if plan.hooks().any(Hook::may_run) {
            self.world.cluster.check()?;
        }
        plan.hooks().for_each(|hook| self.record.add(hook));
        if options.on_failure == OnFailure::Abort && !options.shared.allow_unmatched {
            const REFUSAL: &str = "nothing was run, because of --on-failure abort";
            for hook in plan.unmatched() {
                self.record.fail_unmatched(hook);
            }
            let gaps = plan.gaps.join("; ");
            ensure!(
                gaps.is_empty(),
                "{REFUSAL} without --allow-unmatched: {gaps}"
            );
            ensure!(plan.unmatched().next().is_none(), REFUSAL);
        }
        for gap in &plan.gaps {
            self.world.say(&format!("warning: {gap}"));
        }
        for hook in plan.unmatched() {
            let what = format!("{hook} matches no container");
            self.world.say(&format!("warning: {what}"));
            if hook.stage == Stage::Pre {
                let notice = Notice::new("hook.run.unmatched", "Not run", &what);
                self.record.notify(notice.about(hook));
            }
        }
        self.record_plan().await?;
        Ok(plan)
    }

    /// If the run were killed with its post hooks unrecorded, nobody would know to run them.
    async fn record_plan(&self) -> Result<()> {
        let sent = self.lease.renew_patiently().await;
        sent.context("nothing was run, because its hooks cannot be recorded")?;
        let refusal = "nothing was run, because the run has lost its lease";
        ensure!(!self.lease.is_lost(), refusal);
        Ok(())
    }

    async fn run_command(&self, options: &Options) {
        let (app, run) = (self.record.app.id, self.record.id());
        let command = UserCommand {
            words: &options.command,
            variable: (self.lease.is_recorded())
                .then(|| nesting::variable(app, run, &options.action)),
            timeout: options.command_timeout,
        };
        let outcome = self.world.host.run_command(command).await;
        self.record.end_command(outcome);
    }

    /// After a pre hook, the post hooks of its action are left owed, so that its freeze is not
    /// forgotten. `recovered` are the owed hooks that this run has just run.
    async fn try_alone(
        &self,
        hook: &ExecutionHook,
        pod: Option<&str>,
        recovered: &[Hook],
    ) -> Result<()> {
        let (server, app) = (self.world.server, self.record.app);
        let planned = plan::trial(server, app, hook, pod, self.steps.options);
        let (mut hook, thaws) = self.unless_signalled(planned).await?;
        for done in recovered.iter().filter(|it| it.id == hook.id) {
            hook.containers.retain(|it| !done.containers.contains(it));
        }
        if hook.containers.is_empty() {
            return Ok(());
        }
        self.world.cluster.check()?;
        self.record.add(&hook);
        thaws.iter().for_each(|hook| self.record.add(hook));
        self.unless_signalled(self.record_plan()).await?;
        if hook.stage == Stage::Post {
            self.steps.thaw(&[hook], &Freeze::Unreached).await;
            return Ok(());
        }
        let is_signalled = || self.world.signals.first().is_some();
        if !self.steps.freeze(&[hook], is_signalled).await.may_hold() {
            self.record.skip_own_pending_steps();
        }
        Ok(())
    }

    /// Raises the notifications and ends the record. This comes last, so that a slow server keeps
    /// nothing frozen.
    async fn report_end(&self, needed_until: Option<Instant>) {
        let failures = self.record.hook_failures();
        if failures > 0 {
            self.world
                .say(&format!("error: the run had {failures} hook failure(s)"));
        }
        if let Some(signal) = self.world.signals.first() {
            self.record
                .fail(&format!("the run was interrupted by signal {signal}"));
        }
        let mut sent = self.lease.renew_patiently().await;
        self.judge_lease(needed_until);
        self.raise_notifications().await;
        if sent.is_ok() {
            self.record.end(self.exit_status());
            sent = self.lease.renew_patiently().await;
            if self.lease.is_forgotten() && self.exit_status() == 0 {
                self.judge_lease(needed_until);
                self.raise_notifications().await;
            }
        }
        match sent {
            Err(error) if matches!(self.purpose, Purpose::Dismissal) => self
                .record
                .fail(&format!("the dismissal may not be recorded: {error}")),
            Err(error) => self.world.say(&format!(
                "warning: the end of the run is not recorded, so a recovery may repeat its post \
                 hooks: {error}"
            )),
            Ok(()) if self.record.owes_post_hooks() => self.world.say(&format!(
                "warning: app {:?} may be frozen, as a post hook is owed; `astra recover` tries it \
                 again",
                self.record.app.name
            )),
            Ok(()) => {}
        }
    }

    /// Fails the run unless it is certain that no other run thawed the app too soon.
    fn judge_lease(&self, needed_until: Option<Instant>) {
        let Some(doubt) = self.lease.doubt(needed_until) else {
            return;
        };
        let mut notice = Notice::new("hook.run.thawed", "Thawed early", &doubt);
        // A server that has lost the run will raise no alarm for it.
        if self.lease.is_forgotten() && self.record.has_failed_post_hook() {
            notice.severity = Severity::Critical;
        }
        self.record.fail_with(notice);
    }

    /// Stops at the first that the server does not take.
    async fn raise_notifications(&self) {
        let notifications = self.record.take_notifications();
        if let Purpose::Watch = self.purpose {
            return;
        }
        for (index, notification) in notifications.iter().enumerate() {
            if let Err(error) = self.world.server.notify(notification).await {
                let left = notifications.len() - index;
                return self.world.say(&format!(
                    "warning: no notification was raised for {left} failure(s): {error}"
                ));
            }
        }
    }

    fn exit_status(&self) -> u8 {
        match (self.world.signals.first(), self.record.command_status()) {
            (Some(signal), _) => signals::exit_status(signal),
            (None, Some(status @ 1..)) => status,
            (None, _) => u8::from(self.record.has_failed()),
        }
    }

    async fn unless_signalled<T>(&self, work: impl Future<Output = Result<T>>) -> Result<T> {
        tokio::select! {
            biased;
            _ = self.world.signals.after(0) => bail!("nothing was run, because of a signal"),
            result = work => result,
        }
    }
}
