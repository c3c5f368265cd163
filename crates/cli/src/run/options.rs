//! The command lines of `astra run`, `astra recover` and `astra hook run`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use astra_client::models::Action;
use clap::{Args, ValueEnum};

use crate::commands::action;
use crate::duration;

#[derive(Args)]
#[command(after_help = "\
Once pre hooks have started, post hooks always run: after a failure, a timeout or a signal.
The exit status is 128+N after signal N, or else COMMAND's if it failed (124 if it timed out), or else 1
if a hook failed, the run was refused or another run may have thawed the app too early.")]
pub(crate) struct Options {
    /// What COMMAND does, which selects the hooks
    #[arg(long, value_parser = action())]
    pub(super) action: Action,
    /// The app whose hooks run
    #[arg(long)]
    pub(super) app: String,
    #[command(flatten)]
    pub(super) shared: SharedOptions,
    /// Print the plan, and run nothing
    #[arg(long, conflicts_with = "report")]
    pub(super) dry_run: bool,
    /// Whether the run goes on after a pre hook fails, or when a hook is missing or matches nothing
    #[arg(long, default_value = "continue", value_name = "POLICY")]
    pub(super) on_failure: OnFailure,
    /// End COMMAND after this long, and run the post hooks [default: no limit]
    #[arg(long, value_name = "DURATION", value_parser = duration::above_zero)]
    pub(super) command_timeout: Option<Duration>,
    /// The command that does the action, with its arguments
    #[arg(last = true, required_unless_present = "dry_run")]
    pub(super) command: Vec<OsString>,
}

#[derive(Args)]
pub(crate) struct RecoverOptions {
    /// The app whose hooks run
    #[arg(long, required_unless_present = "all")]
    pub(super) app: Option<String>,
    /// Every app of the account
    #[arg(long, conflicts_with_all = ["app", "report"])]
    all: bool,
    /// Keep running, and recover an app whenever it is owed post hooks
    #[arg(long, conflicts_with_all = ["report", "wait"])]
    pub(super) watch: bool,
    /// Give the owed post hooks up without running them, on the record
    #[arg(long, conflicts_with = "watch")]
    pub(super) dismiss: bool,
    #[command(flatten)]
    pub(super) shared: SharedOptions,
}

#[derive(Args)]
#[command(after_help = "\
A pre hook leaves the post hooks of its action owed, until `astra recover` or the app's next run.")]
pub(crate) struct TrialOptions {
    /// The hook's name or id
    pub(super) hook: String,
    /// The app to run it for, which a netapp hook needs, as it applies to every app
    #[arg(long)]
    pub(super) app: Option<String>,
    /// Only in this pod
    #[arg(long, value_name = "NAME")]
    pub(super) pod: Option<String>,
    #[command(flatten)]
    pub(super) shared: SharedOptions,
}

#[derive(Args)]
pub(super) struct SharedOptions {
    /// The kubeconfig context for kubectl
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub(super) context: Option<String>,
    /// Take it as normal that a hook is missing, is disabled or matches no container
    #[arg(long)]
    pub(super) allow_unmatched: bool,
    /// How long to wait for another run of the app to end
    #[arg(long, default_value = "10m", value_name = "DURATION", value_parser = duration::zero_or_more)]
    pub(super) wait: Duration,
    /// How long one hook may take in a container, such as 90s or 1h30m, unless it has its own limit
    #[arg(long, default_value = "25m", value_name = "DURATION", value_parser = duration::above_zero)]
    pub(super) timeout: Duration,
    /// How long to wait for ready containers after a restore or failover
    #[arg(long, default_value = "5m", value_name = "DURATION", value_parser = duration::above_zero)]
    pub(super) match_timeout: Duration,
    /// In how many containers a hook runs at once
    #[arg(long, default_value = "8", value_name = "N")]
    pub(super) parallel: NonZeroUsize,
    /// Write the run's record to this file, as JSON
    #[arg(long, value_name = "FILE")]
    pub(super) report: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(super) enum OnFailure {
    Continue,
    Abort,
}
