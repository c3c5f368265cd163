//! Runs the hooks of one stage: one hook after another, each in its containers side by side.

use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::rc::Rc;
use std::time::{Duration, Instant};

use astra_client::models::{HookRunOutcome, Stage};
use futures::channel::mpsc;
use futures::{StreamExt, future, stream};
use tokio::sync::{Mutex, Semaphore};
use tokio::time::sleep;

use super::Run;
use super::kubectl::{Ending, Job, Kubectl, Retries, is_gone};
use super::notices::{MAX_TEXT_LENGTH, end_of, start_of};
use super::plan::{Container, Hook};

/// A post hook is tried until `--timeout`. When it has not started after this long, the hooks behind
/// it go ahead in other containers, so that one dead pod does not keep the others frozen.
const MAX_HOLD_UP: Duration = Duration::from_secs(30);

/// One hook in one container.
struct Step<'a> {
    hook: &'a Hook,
    container: Container,
    /// Which of the hook's containers this is, from 1.
    number: usize,
    total: usize,
}

fn steps_of(hook: &Hook, containers: Vec<Container>) -> impl Iterator<Item = Step<'_>> {
    let total = containers.len();
    (containers.into_iter().zip(1..)).map(move |(container, number)| Step {
        hook,
        container,
        number,
        total,
    })
}

impl Run<'_> {
    /// Starts no further hook once `should_stop` says so.
    pub(super) async fn run_pre_hooks(&self, hooks: &[Hook], should_stop: impl Fn() -> bool) {
        self.is_surely_unfrozen.set(hooks.iter().any(Hook::may_run));
        let run_step = async |step: Step<'_>| {
            if should_stop() {
                let (hook, container) = (step.hook, Some(&step.container));
                let skipped = HookRunOutcome::Skipped;
                return (self.record).update_step(hook, container, |it| it.outcome = skipped);
            }
            self.run_step(&step, ()).await;
        };
        for hook in hooks {
            stream::iter(steps_of(hook, hook.containers.clone()))
                .for_each_concurrent(self.options.parallel.get(), &run_step)
                .await;
        }
    }

    /// Runs the post hooks, which no signal stops.
    ///
    /// Each step holds a `hold_up`, and the next hook is queued once all of those are dropped. A step
    /// drops its own when it ends, or early if it cannot start. `turns` then keeps the next hook out
    /// of that step's container.
    pub(super) async fn run_post_hooks(&self, hooks: &[Hook]) {
        let command_ended = Instant::now();
        let slots = Semaphore::new(self.options.parallel.get().min(Semaphore::MAX_PERMITS));
        let (queue, queued) = mpsc::unbounded();
        let queue_each_hook = async move {
            for hook in hooks {
                let containers = match hook.is_matched_afterwards {
                    true => self.rematch(hook, hooks, command_ended).await,
                    false => hook.containers.clone(),
                };
                // Nothing is sent on this channel. It closes when each step has dropped its sender.
                let (hold_up, mut released) = mpsc::unbounded::<()>();
                for step in steps_of(hook, containers) {
                    queue.unbounded_send((step, hold_up.clone())).ok();
                }
                drop(hold_up);
                released.next().await;
            }
        };
        // Within one container the hooks keep their order, however long one of them is tried.
        let turns = RefCell::new(HashMap::<Container, Rc<Mutex<()>>>::new());
        let run_each_step = queued.for_each_concurrent(None, async |(step, hold_up)| {
            let turn = Rc::clone(
                turns
                    .borrow_mut()
                    .entry(step.container.clone())
                    .or_default(),
            );
            let (_turn, hold_up) = match turn.try_lock() {
                Ok(turn) => (turn, Some(hold_up)),
                Err(_) => {
                    drop(hold_up);
                    (turn.lock().await, None)
                }
            };
            let slot = slots.acquire().await;
            self.run_step(&step, (hold_up, slot)).await;
        });
        tokio::select! {
            _ = future::join(queue_each_hook, run_each_step) => {}
            () = self.decline_signals() => {}
        }
    }

    /// Answers each signal by saying that the post hooks come first. Never ends.
    async fn decline_signals(&self) {
        loop {
            self.signals.after(self.signals.count()).await;
            self.progress
                .say("the post hooks must run first; only SIGKILL stops them");
        }
    }

    /// Other steps wait for `hold_up` to be dropped: when this one ends, or after [`MAX_HOLD_UP`].
    async fn run_step<T>(&self, step: &Step<'_>, hold_up: T) {
        let Step {
            hook,
            container,
            number,
            total,
        } = step;
        let program = match &hook.program {
            Ok(program) => program,
            Err(error) => {
                let cause = format!("could not be run: {error:#}");
                return self.fail_step(hook, Some(container), HookRunOutcome::Failed, &cause, "");
            }
        };
        let label = format!("[{} {} {container}]", hook.stage, hook.name);
        let say = |line: &str| self.progress.say(&format!("{label} {line}"));
        say(&format!("started, {number} of {total}"));
        let running = HookRunOutcome::Running;
        (self.record).update_step(hook, Some(container), |it| it.outcome = running);

        let is_post = hook.stage == Stage::Post;
        let job = Job {
            container,
            program,
            retries: match self.may_be_thaw(hook) && !hook.unlisted.contains(container) {
                true => Retries::UntilCancelled,
                false => Retries::FourTimes,
            },
            outlives_connection: is_post,
            greeting: Cell::new(None),
            say: &say,
        };
        let cancel = async {
            tokio::select! {
                () = sleep(self.options.timeout) => Ending::TimedOut(self.options.timeout),
                _ = self.signals.after(0), if !is_post => Ending::Interrupted,
            }
        };
        let make_way_if_late = async {
            sleep(MAX_HOLD_UP).await;
            if !job.is_sent() {
                drop(hold_up);
            }
            future::pending().await
        };
        let kubectl = Kubectl {
            context: hook.context.as_deref(),
        };
        let started = Instant::now();
        let (ending, output) = tokio::select! {
            result = kubectl.run(&job, cancel) => result,
            never = make_way_if_late => never,
        };
        if !is_post && job.is_sent() {
            self.is_surely_unfrozen.set(false);
        }
        if let Some(start) = job.greeting.get().and_then(|it| it.container_start) {
            self.watch_for_restart(step, start);
        }
        self.end_step(step, &ending, &output, started.elapsed(), &say);
    }

    /// A restart undoes most freezes, and the thaw may well succeed in the new container. It is only
    /// a warning, because some commands restart the app on purpose.
    fn watch_for_restart(&self, step: &Step<'_>, container_start: u64) {
        let (hook, container) = (step.hook, &step.container);
        let mut starts = self.container_starts.borrow_mut();
        if hook.stage == Stage::Pre {
            starts.entry(container.clone()).or_insert(container_start);
        } else if starts
            .remove(container)
            .is_some_and(|it| it != container_start)
            && !hook.is_matched_afterwards
        {
            let what =
                format!("{container} restarted after its pre hook, which may have thawed it");
            self.progress.say(&format!("warning: {what}"));
            let summary = format!("Restarted: {}", container.pod);
            self.notify("hook.run.restarted", &summary, &what, "", None);
        }
    }

    /// Whether the hook may have a freeze to undo. If so, it is tried until `--timeout`, and stays owed if it never starts.
    fn may_be_thaw(&self, hook: &Hook) -> bool {
        hook.stage == Stage::Post && !self.is_surely_unfrozen.get()
    }

    fn end_step(
        &self,
        step: &Step<'_>,
        ending: &Ending,
        output: &str,
        took: Duration,
        say: &dyn Fn(&str),
    ) {
        let (hook, container) = (step.hook, Some(&step.container));
        self.record.update_step(hook, container, |it| {
            it.milliseconds = took.as_millis().try_into().ok();
            it.output = Some(end_of(output, MAX_TEXT_LENGTH)).filter(|text| !text.is_empty());
            if let Ending::Exited(code) = ending {
                it.exit_code = Some(i64::from(*code));
            }
        });
        match ending {
            Ending::Exited(0) => {
                say(&format!("done in {:.1}s", took.as_secs_f64()));
                let succeeded = HookRunOutcome::Succeeded;
                (self.record).update_step(hook, container, |it| it.outcome = succeeded);
            }
            // A cluster that cannot be reached does not show that a container is gone.
            Ending::NotStarted(_) if hook.unlisted.contains(&step.container) && is_gone(output) => {
                let detail = "skipped, as the container is gone";
                say(detail);
                self.record.update_step(hook, container, |it| {
                    (it.outcome, it.detail) = (HookRunOutcome::Skipped, Some(detail.to_owned()));
                });
            }
            Ending::NotStarted(_) | Ending::CutOffAtStart
                if hook.stage == Stage::Pre || self.may_be_thaw(hook) =>
            {
                let mut cause = ending.to_string();
                if hook.stage == Stage::Post && self.record.is_on_server() {
                    cause += "; `astra recover` tries it again";
                }
                self.fail_step(hook, container, HookRunOutcome::NotStarted, &cause, output);
            }
            _ => {
                let cause = ending.to_string();
                self.fail_step(hook, container, HookRunOutcome::Failed, &cause, output);
            }
        }
    }

    /// Records and reports a failure. `cause` is such as "failed with exit code 3".
    pub(super) fn fail_step(
        &self,
        hook: &Hook,
        container: Option<&Container>,
        outcome: HookRunOutcome,
        cause: &str,
        output: &str,
    ) {
        self.record.update_step(hook, container, |it| {
            (it.outcome, it.detail) = (outcome, Some(start_of(cause, MAX_TEXT_LENGTH)));
        });
        let place: String = container.iter().map(|it| format!(" in {it}")).collect();
        self.fail_hook(hook, &format!("{hook}{place} {cause}"), output);
    }

    pub(super) fn fail_unmatched(&self, hook: &Hook) {
        let cause = "matches no container; if that is expected, give --allow-unmatched";
        self.fail_step(hook, None, HookRunOutcome::Unmatched, cause, "");
    }
}
