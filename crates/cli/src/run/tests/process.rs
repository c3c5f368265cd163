//! One `astra` process in a [`Shop`], and the faults that can strike it.

use std::cell::{Cell, RefCell};
use std::future::{pending, poll_fn};
use std::pin::pin;
use std::time::Duration;

use astra_client::models::{
    Action, ExecutionHook, Flag, HookRun, HookRunCreate, HookRunUpdate, HookSource,
    NotificationCreate,
};
use async_trait::async_trait;
use base64::prelude::{BASE64_STANDARD, Engine};
use clap::Parser;
use serde_json::json;
use tokio::sync::Notify;
use tokio::time::{Instant, sleep, sleep_until};
use uuid::Uuid;

use super::shop::{Pod, Shop, State};
use super::{owing, pass};
use crate::run::flow::{self, Purpose};
use crate::run::options::{Options, RecoverOptions, TrialOptions};
use crate::run::recovery;
use crate::run::signals::Signals;
use crate::run::world::*;

/// How long the faults last that end by themselves: longer than a lease, and a watcher's round.
const FAULT_TIME: Duration = Duration::from_secs(70);

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Fault {
    Crash,
    /// A request or an exec is lost, or its answer is.
    Loss,
    /// The next script exits with 1, before or after it has done its work.
    FailingHook,
    Signal,
    /// This process cannot reach the server, which others can.
    Partition,
    /// As by Ctrl-Z.
    Suspension,
    ServerOutage,
    ClusterOutage,
    /// The server loses every run, and so lets another thaw the app at once.
    Failover,
}

pub(super) struct Process<'a> {
    shop: &'a Shop,
    /// Each call to the outside is two steps: one before it has its effect, and one after.
    pub(super) steps: Cell<usize>,
    /// The step at which the command started.
    pub(super) command_step: Cell<usize>,
    faults: RefCell<Vec<(usize, Fault)>>,
    signals: Signals,
    crashed: Notify,
    loses_next: Cell<bool>,
    fails_next: Cell<bool>,
    reconnects_at: Cell<Instant>,
    resumes_at: Cell<Instant>,
}

#[derive(Parser)]
enum Line {
    Run(Options),
    Recover(RecoverOptions),
    Hook(TrialOptions),
}

fn app() -> App {
    let (id, name) = (Uuid::nil(), "shop".to_owned());
    App { id, name }
}

fn error(kind: ErrorKind) -> ServerError {
    let message = format!("{kind:?}");
    ServerError { kind, message }
}

impl<'a> Process<'a> {
    pub(super) fn new(shop: &'a Shop) -> Self {
        Self {
            shop,
            steps: Cell::new(0),
            command_step: Cell::new(0),
            faults: RefCell::default(),
            signals: Signals::default(),
            crashed: Notify::new(),
            loses_next: Cell::new(false),
            fails_next: Cell::new(false),
            reconnects_at: Cell::new(Instant::now()),
            resumes_at: Cell::new(Instant::now()),
        }
    }

    /// Has each fault strike at its step.
    pub(super) fn with_faults(self, faults: &[(usize, Fault)]) -> Self {
        self.faults.replace(faults.to_vec());
        self
    }

    /// Runs `astra LINE --app shop`, where COMMAND is its number of seconds. `None` is a crash.
    pub(super) async fn astra(&self, line: &str) -> Option<u8> {
        let mut words: Vec<_> = line.split_whitespace().collect();
        words.insert(1, "--app=shop");
        let line = Line::parse_from(["astra"].into_iter().chain(words));
        let mut work = pin!(self.dispatch(&line));
        let mut resumption = pin!(sleep_until(self.resumes_at.get()));
        let unless_suspended = poll_fn(|context| {
            if Instant::now() < self.resumes_at.get() {
                resumption.as_mut().reset(self.resumes_at.get());
                std::task::ready!(resumption.as_mut().poll(context));
            }
            work.as_mut().poll(context)
        });
        tokio::select! {
            biased;
            () = self.crashed.notified() => None,
            status = unless_suspended => Some(status),
        }
    }

    async fn dispatch(&self, line: &Line) -> u8 {
        let world = World {
            server: self,
            cluster: self,
            host: self,
            signals: &self.signals,
        };
        match line {
            Line::Run(options) => {
                flow::perform(world, &options.shared, &app(), Purpose::Command(options))
                    .await
                    .0
            }
            Line::Hook(options) => {
                let (hook, pod) = (
                    &self.shop.hook(&options.hook).clone(),
                    options.pod.as_deref(),
                );
                flow::perform(world, &options.shared, &app(), Purpose::Trial { hook, pod })
                    .await
                    .0
            }
            Line::Recover(options) if options.watch => {
                recovery::watch(world, options).await.map_or(1, |()| 0)
            }
            Line::Recover(options) => recovery::recover(world, options).await.map_or(1, |it| it.0),
        }
    }

    pub(super) fn strike(&self, fault: Fault) {
        let (mut shop, later) = (self.shop.state(), Instant::now() + FAULT_TIME);
        shop.log += &format!("--- {fault:?}\n");
        match fault {
            Fault::Crash => self.crashed.notify_one(),
            Fault::Loss => self.loses_next.set(true),
            Fault::FailingHook => self.fails_next.set(true),
            Fault::Signal => self.signals.add(15),
            Fault::Partition => self.reconnects_at.set(later),
            Fault::Suspension => self.resumes_at.set(later),
            Fault::ServerOutage => shop.server_back_at = later,
            Fault::ClusterOutage => shop.cluster_back_at = later,
            Fault::Failover => {
                shop.runs.clear();
                shop.frozen.clear();
            }
        }
    }

    /// Takes a little time, and lets the faults of this step strike.
    async fn step(&self) {
        let step = self.steps.replace(self.steps.get() + 1);
        let faults = self.faults.borrow().clone();
        for (_, fault) in faults.into_iter().filter(|(at, _)| *at == step) {
            self.strike(fault);
        }
        let milliseconds = self.shop.state().random.u64(1..100);
        sleep(Duration::from_millis(milliseconds)).await;
    }

    async fn request<T>(&self, effect: impl FnOnce(&mut State) -> Answer<T>) -> Answer<T> {
        let travel = async || {
            self.step().await;
            let back_at = self
                .reconnects_at
                .get()
                .max(self.shop.state().server_back_at);
            match self.loses_next.take() || Instant::now() < back_at {
                true => Err(error(ErrorKind::Away)),
                false => Ok(()),
            }
        };
        travel().await?;
        let answer = effect(&mut self.shop.state());
        travel().await?;
        answer
    }

    async fn run_script(&self, job: &Job<'_>) -> Ending {
        let pod = &job.container.pod;
        self.step().await;
        if self.loses_next.take() || Instant::now() < self.shop.state().cluster_back_at {
            return Ending::NotStarted("the cluster is away".to_owned());
        }
        let found = self
            .shop
            .state()
            .pods
            .iter()
            .find(|it| it.0 == pod)
            .copied();
        match found {
            None => return Ending::Gone,
            Some((_, Pod::Dead | Pod::Pending)) => {
                return Ending::NotStarted("it is down".to_owned());
            }
            Some(_) => job.sent.set(ContainerStart(None)).ok(),
        };
        pass(1).await;
        if self.fails_next.take() {
            return Ending::Exited(1);
        }
        match job.script {
            "freeze" => drop(self.shop.state().frozen.insert(pod.clone())),
            "thaw" => drop(self.shop.state().frozen.remove(pod)),
            "hang" => pending().await,
            _ => {}
        }
        let again = if job.is_recovery { " again" } else { "" };
        let event = format!("{} {pod}{again}", job.script);
        self.shop.state().events.push(event);
        self.step().await;
        match self.loses_next.take() {
            true => Ending::CutOff("the connection broke".to_owned()),
            false => Ending::Exited((self.fails_next.take() || job.script == "fail").into()),
        }
    }
}

#[async_trait(?Send)]
impl Server for Process<'_> {
    async fn apps(&self, _: Option<&str>) -> Answer<Vec<App>> {
        self.request(|_| Ok(vec![app()])).await
    }

    async fn hooks(&self, _: Uuid, action: &Action) -> Answer<Vec<ExecutionHook>> {
        let mut hooks = self.request(|shop| Ok(shop.hooks.clone())).await?;
        hooks.retain(|hook| hook.action == *action);
        Ok(hooks)
    }

    async fn matches(&self, _: Uuid, hook: Uuid) -> Answer<ExecutionHook> {
        self.request(|shop| shop.matches(hook).ok_or(error(ErrorKind::NotFound)))
            .await
    }

    /// The script of a deleted hook is `thaw`.
    async fn script(&self, id: Uuid) -> Answer<HookSource> {
        let hook = self.request(|shop| Ok(shop.matches(id))).await?;
        let name = hook.map_or("thaw".to_owned(), |hook| hook.name);
        let metadata = crate::run::record::new_run(id, &HookRunCreate::new()).metadata;
        let script = json!({
            "type": "application/astra-hookSource", "version": "1.0", "id": id, "name": name,
            "sourceType": "script", "source": BASE64_STANDARD.encode(&name), "private": "false",
            "preloaded": "false", "sourceMD5Checksum": "", "metadata": metadata,
        });
        Ok(serde_json::from_value(script).unwrap())
    }

    async fn has_run(&self, _: Uuid, that: RunThat) -> Answer<bool> {
        let is_one = |(run, _): &(HookRun, _)| match that {
            RunThat::IsRunning => owing::is_running(run),
            RunThat::OwesPostHooks => run.post_hooks_owed == Flag::True,
        };
        self.request(|shop| Ok(shop.runs.iter().any(is_one))).await
    }

    async fn start_run(&self, _: Uuid, run: &HookRunCreate) -> Answer<HookRun> {
        self.request(|shop| shop.start_run(run).ok_or(error(ErrorKind::Leased)))
            .await
    }

    async fn report(&self, _: Uuid, run: Uuid, report: HookRunUpdate) -> Answer<HookRun> {
        self.request(|shop| shop.report(run, report).ok_or(error(ErrorKind::NotFound)))
            .await
    }

    async fn notify(&self, notification: &NotificationCreate) -> Answer<()> {
        let line = format!("{} {}", notification.severity, notification.name);
        let raise = |shop: &mut State| {
            shop.notifications.push(line);
            Ok(())
        };
        self.request(raise).await
    }
}

#[async_trait(?Send)]
impl Cluster for Process<'_> {
    fn check(&self) -> anyhow::Result<()> {
        Ok(())
    }

    async fn attempt(&self, job: &Job<'_>, cancel: Cancel<'_>) -> (Ending, String) {
        let ending = tokio::select! {
            biased;
            ending = cancel => ending,
            ending = self.run_script(job) => ending,
        };
        (ending, String::new())
    }
}

#[async_trait(?Send)]
impl Host for Process<'_> {
    fn say(&self, line: &str) {
        self.shop.state().log += &format!("{line}\n");
    }

    async fn run_command(&self, command: UserCommand<'_>) -> Result<(), CommandFailure> {
        let seconds = command.words[0].to_str().unwrap().parse().unwrap();
        let is_thawed = |shop: &State| shop.frozen.len() < shop.pods.len();
        self.command_step.set(self.steps.get());
        let copy = async {
            self.step().await;
            let was_thawed = is_thawed(&self.shop.state());
            pass(seconds).await;
            let mut shop = self.shop.state();
            shop.was_copy_torn = was_thawed || is_thawed(&shop);
            shop.events.push("command".to_owned());
        };
        tokio::select! {
            biased;
            _ = self.signals.after(0) => {
                return Err(CommandFailure { status: 143, what: "it was ended".to_owned() });
            }
            () = copy => {}
        }
        self.step().await;
        Ok(())
    }
}
