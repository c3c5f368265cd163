//! A server for Astra Control hooks, entitlements and notifications, on SQLite or PostgreSQL.
//!
//! A request goes one way: the generated stubs, its kind's file in `resources`, `api`, `rules` or `list`,
//! `store`.

mod admin;
mod api;
mod cli;
mod cluster;
mod demo;
mod fields;
mod import;
mod list;
mod resources;
mod rules;
mod serve;
mod store;
#[cfg(test)]
mod testing;

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::{LockResult, PoisonError};

use anyhow::Context;
use clap::{CommandFactory, Parser};

use crate::cli::{Cli, Command};

fn main() -> ExitCode {
    let cli = Cli::parse();
    if let Command::Serve(options) = &cli.command
        && let Some(conflict) = options.conflict()
    {
        Cli::command()
            .error(clap::error::ErrorKind::ArgumentConflict, conflict)
            .exit();
    }
    match run(cli) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            let _nowhere_left_to_report = writeln!(std::io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    let outcome = match cli.command {
        Command::Serve(options) => runtime.block_on(serve::run(&cli.database, *options)),
        Command::Admin(command) => runtime.block_on(admin::run(&cli.database, command)),
    };
    // Nothing that is left has been acknowledged, so nothing is worth waiting for.
    runtime.shutdown_background();
    outcome
}

/// Writes to standard output. A reader that has left is no error.
fn print(text: &str) -> anyhow::Result<()> {
    match std::io::stdout().write_all(text.as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(error).context("cannot write to standard output")
        }
        _ => Ok(()),
    }
}

/// Reads a file in any of the ways that people save text.
fn read_text(path: &Path) -> anyhow::Result<String> {
    let read = || anyhow::Ok(astra_runtime::text::decode(&std::fs::read(path)?)?.text);
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// For locks around data that is whole between any two statements.
fn unpoisoned<T>(lock: LockResult<T>) -> T {
    lock.unwrap_or_else(PoisonError::into_inner)
}
