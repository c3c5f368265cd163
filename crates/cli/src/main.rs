//! The `astra` command: manages Astra Control hooks, and runs them around a snapshot.

mod commands;
mod duration;
mod output;
mod resource;
mod run;
mod session;

use std::process::ExitCode;

use anyhow::Result;
use clap::{CommandFactory, Parser, Subcommand};

use crate::commands::{app, entitlement, history, hook, notification, script};
use crate::output::Format;
use crate::session::{ApiError, Connection};

/// Manages Astra Control hooks, and runs them around a snapshot.
#[derive(Parser)]
#[command(
    name = "astra",
    version,
    after_help = "Scripts, hooks and apps are given by name or by id."
)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    /// How to print results
    #[arg(
        short,
        long,
        global = true,
        default_value = "table",
        value_name = "FORMAT",
        display_order = 100
    )]
    output: Format,
    #[command(flatten)]
    connection: Connection,
}

#[derive(Subcommand)]
enum Command {
    /// Manage the scripts that hooks run
    #[command(subcommand)]
    Script(script::Command),
    /// Manage hooks, which say when and where a script runs
    #[command(subcommand)]
    Hook(hook::Command),
    /// Manage apps, which say what pods hooks apply to
    #[command(subcommand)]
    App(app::Command),
    /// See what licences and subscriptions enable
    #[command(subcommand)]
    Entitlement(entitlement::Command),
    /// Read notifications
    #[command(subcommand)]
    Notification(notification::Command),
    /// Run an app's pre hooks, then a command, then its post hooks
    Run(run::Options),
    /// Run the post hooks that a run left undone, or that failed
    Recover(run::RecoverOptions),
    /// List and show an app's runs, the newest first
    History(history::Command),
    /// Print a completion script for a shell
    Completions {
        /// The shell that will load it
        shell: clap_complete::Shell,
    },
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> ExitCode {
    match dispatch(Cli::parse()).await {
        Ok(code) => code,
        Err(error) => match error.downcast_ref::<clap::Error>() {
            Some(usage) => usage.exit(),
            None => {
                output::note(&format!(
                    "error: {error:#}{}",
                    log_reference(&error).unwrap_or_default()
                ));
                ExitCode::FAILURE
            }
        },
    }
}

async fn dispatch(
    Cli {
        command,
        output,
        connection,
    }: Cli,
) -> Result<ExitCode> {
    match command {
        Command::Script(command) => command.run(&connection.open()?, output).await?,
        Command::Hook(command) => return command.run(&connection.open()?, output).await,
        Command::App(command) => command.run(&connection.open()?, output).await?,
        Command::Entitlement(command) => command.run(&connection.open()?, output).await?,
        Command::Notification(command) => command.run(&connection.open()?, output).await?,
        Command::Run(options) => return run::run(&connection.open()?, &options, output).await,
        Command::Recover(options) => return run::recover(&connection.open()?, &options).await,
        Command::History(command) => command.run(&connection.open()?, output).await?,
        Command::Completions { shell } => {
            // clap_complete panics when it cannot write, as to a closed pipe, so it gets a buffer.
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "astra", &mut script);
            output::print(&String::from_utf8_lossy(&script))?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// Says where to find the cause of a 5xx, which the server logs and keeps out of its answer.
fn log_reference(error: &anyhow::Error) -> Option<String> {
    let error = error.downcast_ref::<ApiError>()?;
    let id = error.body()?.correlation_id?;
    error
        .status()?
        .is_server_error()
        .then(|| format!(" (see {id} in the server's log)"))
}
