//! `astra run`: pre hooks, a command, post hooks.
//!
//! All that can be refused is refused while the [`Plan`] is made. From the first pre hook on, nothing
//! returns early, needs the server or waits on the terminal, so the post hooks are always reached.

mod command;
mod duration;
mod failure;
mod kubectl;
mod launcher;
mod plan;
mod progress;
mod rematch;
mod signals;
mod transcript;

use std::cell::RefCell;
use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use astra_client::models::{Action, Stage};
use clap::{Args, ValueEnum};
use futures::{StreamExt, future, stream};

use self::failure::Failure;
use self::kubectl::{Ending, Kubectl};
use self::plan::{Container, Hook, Plan};
use self::progress::Progress;
use self::signals::Signals;
use crate::commands::action;
use crate::output::{self, Format};
use crate::session::Session;

#[derive(Args)]
#[command(after_help = "\
Once pre hooks have started, post hooks always run: after a failure, a timeout or a signal.
The exit status is 128+N after signal N, or else COMMAND's if it failed, or else 1 if a hook failed.")]
pub(crate) struct Options {
    /// The app whose hooks run
    #[arg(long)]
    app: String,
    /// What COMMAND does, which selects the hooks
    #[arg(long, value_parser = action())]
    action: Action,
    /// The kubeconfig context for kubectl
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    context: Option<String>,
    /// Print the plan, and run nothing
    #[arg(long)]
    dry_run: bool,
    /// Whether other pre hooks and COMMAND run after a pre hook fails
    #[arg(long, default_value = "continue", value_name = "POLICY")]
    on_failure: OnFailure,
    /// How long one hook may take in a container, such as 90s, 10m or 1h30m
    #[arg(long, default_value = "25m", value_name = "DURATION", value_parser = duration::parse)]
    timeout: Duration,
    /// How long to wait for containers to match after a restore or failover
    #[arg(long, default_value = "5m", value_name = "DURATION", value_parser = duration::parse)]
    match_timeout: Duration,
    /// In how many containers a hook runs at once
    #[arg(long, default_value = "8", value_name = "N")]
    parallel: NonZeroUsize,
    /// The command that does the action, with its arguments
    #[arg(last = true, required_unless_present = "dry_run")]
    command: Vec<OsString>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum OnFailure {
    Continue,
    Abort,
}

pub(crate) async fn run(session: &Session, options: &Options, format: Format) -> Result<ExitCode> {
    let plan = Plan::make(session, options).await?;
    plan.warnings()
        .iter()
        .for_each(|warning| output::note(&format!("warning: {warning}")));
    if options.dry_run {
        format.show(&plan, || plan.describe())?;
        return Ok(ExitCode::SUCCESS);
    }
    if plan.has_hooks() {
        kubectl::ensure_installed()?;
    }
    let run = Run {
        session,
        options,
        plan: &plan,
        kubectl: Kubectl {
            context: options.context.as_deref(),
        },
        signals: Signals::catch().context("cannot catch signals")?,
        progress: Progress::start().context("cannot start a thread")?,
        failures: RefCell::default(),
    };
    Ok(run.all().await.into())
}

struct Run<'a> {
    session: &'a Session,
    options: &'a Options,
    plan: &'a Plan,
    kubectl: Kubectl<'a>,
    signals: Signals,
    progress: Progress,
    failures: RefCell<Vec<Failure<'a>>>,
}

impl<'a> Run<'a> {
    /// Gives the exit status.
    async fn all(&self) -> u8 {
        for hook in &self.plan.pre {
            self.hook(hook, &hook.containers).await;
        }
        let command_status = if self.is_cut_short() {
            self.progress
                .say("skipping the command and any other pre hooks");
            0
        } else {
            command::run(&self.options.command, &self.signals, &self.progress).await
        };
        tokio::select! {
            () = self.post_hooks() => {}
            () = self.decline_signals() => {}
        }

        // Only now, so that a slow server never keeps an application frozen.
        let failures = self.failures.take();
        if !failures.is_empty() {
            self.progress.say(&format!(
                "error: the run had {} hook failure(s)",
                failures.len()
            ));
        }
        tokio::select! {
            () = failure::report(self.session, self.plan, &failures, &self.progress) => {}
            _ = self.signals.after(self.signals.count()) => {
                self.progress.say("warning: interrupted before every notification was raised");
            }
        }
        match self.signals.first() {
            Some(signal) => signals::exit_status(signal),
            None if command_status != 0 => command_status,
            None => u8::from(!failures.is_empty()),
        }
    }

    fn is_cut_short(&self) -> bool {
        let aborts =
            self.options.on_failure == OnFailure::Abort && !self.failures.borrow().is_empty();
        aborts || self.signals.first().is_some()
    }

    async fn post_hooks(&self) {
        let command_ended = Instant::now();
        for hook in &self.plan.post {
            if !self.plan.replaces_pods() {
                self.hook(hook, &hook.containers).await;
                continue;
            }
            match self.rematch(hook, command_ended).await {
                Ok(containers) => self.hook(hook, &containers).await,
                Err(error) => self.fail(
                    hook,
                    None,
                    format!("could not be matched: {error:#}"),
                    String::new(),
                ),
            }
        }
    }

    /// Never ends.
    async fn decline_signals(&self) {
        loop {
            self.signals.after(self.signals.count()).await;
            self.progress
                .say("the post hooks must run first; only SIGKILL stops them");
        }
    }

    async fn hook(&self, hook: &'a Hook, containers: &[Container]) {
        let each =
            |(index, container)| self.hook_in(hook, container, (index + 1, containers.len()));
        stream::iter(containers.iter().enumerate())
            .for_each_concurrent(self.options.parallel.get(), each)
            .await;
    }

    async fn hook_in(
        &self,
        hook: &'a Hook,
        container: &Container,
        (number, total): (usize, usize),
    ) {
        let is_pre = hook.stage == Stage::Pre;
        if is_pre && self.is_cut_short() {
            return;
        }
        let label = format!("[{} {} {container}]", hook.stage, hook.name);
        self.progress
            .say(&format!("{label} started, {number} of {total}"));
        let started = Instant::now();
        let interrupted = async {
            if is_pre {
                self.signals.after(0).await
            } else {
                future::pending().await
            }
        };
        let cancel = async {
            tokio::select! {
                () = tokio::time::sleep(self.options.timeout) => Ending::TimedOut(self.options.timeout),
                _ = interrupted => Ending::Interrupted,
            }
        };
        let say = |line: &str| self.progress.say(&format!("{label} {line}"));
        match self.kubectl.run(container, hook, cancel, &say).await {
            (Ending::Exited(0), _) => {
                self.progress.say(&format!(
                    "{label} done in {:.1}s",
                    started.elapsed().as_secs_f64()
                ));
            }
            (ending, output) => {
                self.fail(hook, Some(container.clone()), ending.to_string(), output)
            }
        }
    }

    fn fail(&self, hook: &'a Hook, container: Option<Container>, cause: String, output: String) {
        let failure = Failure {
            hook,
            container,
            cause,
            output,
        };
        self.progress.say(&format!("error: {failure}"));
        self.failures.borrow_mut().push(failure);
    }
}
