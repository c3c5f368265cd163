//! Strikes a run, and the watcher that recovers it, with a fault at every step. Each night is
//! the same for the same seed, and must keep these promises:
//!
//! - Exit status 0 means that the app was frozen throughout the command, and is thawed.
//! - A frozen app always has a thaw that is running or owed.
//! - The app ends up thawed with no person's help, every alarm is cleared, and the next run succeeds.

use std::cell::Cell;
use std::time::Duration;

use futures::future;
use tokio::time::{Instant, sleep};

use super::pass;
use super::process::Fault::{self, *};
use super::process::Process;
use super::shop::Shop;

const BRIEF: [Fault; 4] = [Crash, Loss, FailingHook, Signal];
const LASTING: [Fault; 4] = [Partition, Suspension, ServerOutage, ClusterOutage];
const WATCH: &str = "recover --watch";

#[derive(Debug, Default)]
struct Night {
    seed: u64,
    of_run: Vec<(usize, Fault)>,
    /// Counted from when the watcher starts, which is when something is owed.
    of_watcher: Vec<(usize, Fault)>,
}

struct Morning {
    status: Option<u8>,
    run_steps: usize,
    command_step: usize,
    /// The first watcher's, until nothing was owed.
    watcher_steps: usize,
}

impl Night {
    async fn play(&self) -> Morning {
        let shop = &Shop::with_hooks(&["db-0", "db-1"]);
        shop.state().random.seed(self.seed);
        fastrand::seed(self.seed);
        let check = |holds: bool, promise: &str| {
            assert!(
                holds,
                "{promise}, but not in {self:?}:\n{}",
                shop.state().log
            );
        };
        let run = Process::new(shop).with_faults(&self.of_run);
        let watcher = Process::new(shop).with_faults(&self.of_watcher);
        let (status, watcher_steps) = (Cell::new(None), Cell::new(0));

        let snapshot = async {
            let line = "run --action snapshot --on-failure abort --timeout 1m -- 12";
            status.set(Some(run.astra(line).await));
            if status.get() == Some(Some(0)) {
                let is_whole = shop.events().contains("command") && !shop.state().was_copy_torn;
                check(is_whole, "exit 0 means frozen throughout");
                let is_thawed = shop.state().frozen.is_empty();
                check(is_thawed, "exit 0 means thawed after");
            }
        };
        // Kubernetes starts a watcher again when it has ended.
        let watch = async {
            while !shop.is_owed() {
                pass(1).await;
            }
            watcher.astra(WATCH).await;
            shop.astra(WATCH).await;
        };
        let oversee = async {
            let (started, mut calm_seconds) = (Instant::now(), 0);
            while calm_seconds < 3 {
                pass(1).await;
                let frozen = shop.state().frozen.clone();
                let is_expected = frozen.iter().all(|pod| shop.state().expects_thaw_of(pod));
                // A run that has lost its lease is the only one to know of a freeze that it made
                // after that.
                let is_cut_off =
                    |it: &(_, Fault)| matches!(it.1, Partition | Suspension | Failover);
                let is_attended = status.get().is_none() && self.of_run.iter().any(is_cut_off);
                check(
                    is_expected || is_attended,
                    "a frozen app has a thaw running or owed",
                );
                let is_open = ["db-0", "db-1"].map(|pod| shop.state().expects_thaw_of(pod));
                if is_open.contains(&true) || status.get().is_none() {
                    watcher_steps.set(watcher.steps.get());
                } else {
                    calm_seconds += 1;
                }
                let is_in_time = started.elapsed() < Duration::from_secs(600);
                check(is_in_time, "the app is recovered");
            }
        };
        tokio::select! {
            biased;
            () = oversee => {}
            _ = future::join(snapshot, watch) => unreachable!("the last watcher has no fault"),
        }

        let notifications = shop.notifications();
        let count = |wanted| notifications.iter().filter(|it| *it == wanted).count();
        check(
            count("critical") == count("cleared"),
            "every alarm is cleared",
        );
        let cluster_back_at = shop.state().cluster_back_at;
        sleep(cluster_back_at - Instant::now()).await;
        check(shop.snapshot("").await == 0, "the next run succeeds");
        Morning {
            status: status.get().flatten(),
            run_steps: run.steps.get(),
            command_step: run.command_step.get(),
            watcher_steps: watcher_steps.get(),
        }
    }
}

async fn steps_of_a_good_run() -> usize {
    let morning = Night::default().play().await;
    assert_eq!(morning.status, Some(0));
    morning.run_steps
}

#[tokio::test(start_paused = true)]
async fn a_run_survives_every_fault_at_every_step() {
    let steps = steps_of_a_good_run().await;
    for fault in BRIEF.into_iter().chain(LASTING).chain([Failover]) {
        let mut has_spoiled_a_run = false;
        for step in 0..steps {
            let of_run = vec![(step, fault)];
            let night = Night {
                of_run,
                ..Night::default()
            };
            has_spoiled_a_run |= night.play().await.status != Some(0);
        }
        assert!(has_spoiled_a_run, "{fault:?} does nothing");
    }
}

#[tokio::test(start_paused = true)]
async fn a_recovery_survives_every_brief_fault_at_every_step() {
    let during_command = Night::default().play().await.command_step;
    for cause in [Crash, FailingHook] {
        let mut night = Night {
            of_run: vec![(during_command, cause)],
            ..Night::default()
        };
        let steps = night.play().await.watcher_steps;
        assert!(steps > 10, "{cause:?} needs no recovery");
        for fault in BRIEF {
            for step in 0..steps {
                night.of_watcher = vec![(step, fault)];
                night.play().await;
            }
        }
    }
}

/// `ASTRA_TEST_NIGHTS` asks for more.
#[tokio::test(start_paused = true)]
async fn several_faults_in_one_night() {
    let nights = std::env::var("ASTRA_TEST_NIGHTS").map_or(100, |it| it.parse().unwrap());
    let steps = steps_of_a_good_run().await;
    for seed in 0..nights {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut faults = |kinds: &[Fault]| {
            let count = random.usize(1..=3);
            let fault = |_| (random.usize(..steps), kinds[random.usize(..kinds.len())]);
            (0..count).map(fault).collect()
        };
        let night = Night {
            seed,
            of_run: faults(&[&BRIEF[..], &[ServerOutage, ClusterOutage]].concat()),
            of_watcher: faults(&[BRIEF, LASTING].concat()),
        };
        night.play().await;
    }
}
