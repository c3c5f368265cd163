//! `astra run`, which runs pre hooks, a command and post hooks; `astra recover`; `astra hook run`.
//!
//! The comments here call what pre hooks do a freeze, and what post hooks do a thaw. A run owes a
//! post hook that it planned and that has not succeeded, for example because the run was killed.
//!
//! The files of this folder are the core, and [`flow`] is the place to start. The core reaches the
//! server, the cluster and this process only through the traits of [`world`]. [`outside`] has the
//! real ones, and the tests have a simulated one.

mod flow;
mod freeze;
mod lease;
mod nesting;
mod options;
mod outside;
mod owed;
mod plan;
mod record;
mod recovery;
mod rematch;
mod signals;
mod steps;
#[cfg(test)]
mod tests;
mod world;

use std::process::ExitCode;

use anyhow::{Context, Result};
use astra_client::models::{self, ExecutionHook, HookRun};

use self::flow::Purpose;
use self::options::SharedOptions;
pub(crate) use self::options::{Options, RecoverOptions, TrialOptions};
use self::outside::Outside;
use self::plan::Plan;
use self::world::App;
use crate::output::{self, Format};
use crate::resource::Resource;
use crate::session::Session;

pub(crate) async fn run(session: &Session, options: &Options, format: Format) -> Result<ExitCode> {
    write_report(&options.shared, "")?;
    let app = models::App::find(session, &options.app).await?.into();
    if !options.dry_run {
        return perform(session, &options.shared, &app, Purpose::Command(options)).await;
    }
    let plan = Plan::make(session, &app, options).await?;
    let unmatched = plan.unmatched();
    let unmatched = unmatched.map(|hook| format!("{hook} matches no container"));
    for warning in plan.gaps.iter().cloned().chain(unmatched) {
        output::note(&format!("warning: {warning}"));
    }
    format.show(&plan, || plan.describe())?;
    Ok(ExitCode::SUCCESS)
}

pub(crate) async fn try_hook(session: &Session, options: &TrialOptions) -> Result<ExitCode> {
    write_report(&options.shared, "")?;
    let hook = ExecutionHook::find(session, &options.hook).await?;
    let app = options.app.clone().or(hook.app_id.map(|id| id.to_string()));
    let app = app.with_context(|| {
        let name = &hook.name;
        format!("the netapp hook {name:?} applies to every app; give --app to say for which")
    })?;
    let app = models::App::find(session, &app).await?.into();
    let purpose = Purpose::Trial {
        hook: &hook,
        pod: options.pod.as_deref(),
    };
    perform(session, &options.shared, &app, purpose).await
}

pub(crate) async fn recover(session: &Session, options: &RecoverOptions) -> Result<ExitCode> {
    write_report(&options.shared, "")?;
    let outside = Outside::new(session)?;
    if options.watch {
        recovery::watch(outside.world(), options).await?;
        return Ok(ExitCode::SUCCESS);
    }
    let (status, runs) = recovery::recover(outside.world(), options).await?;
    // `--report` excludes `--all`, so there is at most one run to report.
    Ok(conclude(&outside, &options.shared, status, runs.first()))
}

async fn perform(
    session: &Session,
    options: &SharedOptions,
    app: &App,
    purpose: Purpose<'_>,
) -> Result<ExitCode> {
    let outside = Outside::new(session)?;
    let (status, run) = flow::perform(outside.world(), options, app, purpose).await;
    Ok(conclude(&outside, options, status, Some(&run)))
}

/// Writes the report, without which the run has failed.
fn conclude(
    outside: &Outside<'_>,
    options: &SharedOptions,
    status: u8,
    run: Option<&HookRun>,
) -> ExitCode {
    match run.map(|run| write_report(options, &output::json(run)?)) {
        Some(Err(error)) => {
            outside.world().say(&format!("error: {error:#}"));
            status.max(1).into()
        }
        _ => status.into(),
    }
}

/// A run first writes an empty report. That finds a wrong path before anything is frozen, and keeps
/// an earlier run's report from being taken for this one's.
fn write_report(options: &SharedOptions, text: &str) -> Result<()> {
    let Some(path) = &options.report else {
        return Ok(());
    };
    std::fs::write(path, text)
        .with_context(|| format!("cannot write the report {}", path.display()))
}
