//! The command lines of `astra run` and `astra recover`.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::time::Duration;

use astra_client::models::Action;
use clap::{Args, ValueEnum};

use super::duration;
use crate::commands::action;

#[derive(Args)]
#[command(after_help = "\
Once pre hooks have started, post hooks always run: after a failure, a timeout or a signal.
The exit status is 128+N after signal N, or else COMMAND's if it failed, or else 1 if a hook failed,
the run was refused or another run thawed the app too early.")]
pub(crate) struct Options {
    /// What COMMAND does, which selects the hooks
    #[arg(long, value_parser = action())]
    pub(super) action: Action,
    #[command(flatten)]
    pub(super) shared: SharedOptions,
    /// Print the plan, and run nothing
    #[arg(long, conflicts_with = "report")]
    pub(super) dry_run: bool,
    /// Whether the run goes on after a pre hook fails, or when a hook matches no container
    #[arg(long, default_value = "continue", value_name = "POLICY")]
    pub(super) on_failure: OnFailure,
    /// The command that does the action, with its arguments
    #[arg(last = true, required_unless_present = "dry_run")]
    pub(super) command: Vec<OsString>,
}

/// The options that `astra recover` has too.
#[derive(Args)]
pub(crate) struct SharedOptions {
    /// The app whose hooks run
    #[arg(long)]
    pub(super) app: String,
    /// The kubeconfig context for kubectl
    #[arg(long, value_name = "NAME", value_parser = clap::builder::NonEmptyStringValueParser::new())]
    pub(super) context: Option<String>,
    /// Take it as normal that a hook matches no container
    #[arg(long)]
    pub(super) allow_unmatched: bool,
    /// How long to wait for another run of the app to end
    #[arg(long, default_value = "10m", value_name = "DURATION", value_parser = duration::zero_or_more)]
    pub(super) wait: Duration,
    /// How long one hook may take in a container, such as 90s, 10m or 1h30m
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
