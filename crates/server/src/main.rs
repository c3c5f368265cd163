//! A server for Astra Control hooks, entitlements and notifications, on SQLite or PostgreSQL.
//!
//! A request passes through these in order: the generated stubs, the file of its kind of resource in
//! `resources`, `api`, then `rules` for a write or `list` for a list, and last `store`.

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
mod yaml;

use std::io::{ErrorKind, Write};
use std::path::Path;
use std::process::ExitCode;
use std::sync::{LockResult, PoisonError};

use anyhow::Context;
use clap::{CommandFactory, Parser};
use rustix::process::Signal;
use tokio::signal::unix::{SignalKind, signal};

use crate::cli::{Cli, Command};

/// A request makes many small allocations, and the server answers more of them with this allocator.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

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
            // If standard error is closed, there is nowhere left to report to.
            let _ = writeln!(std::io::stderr(), "error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn run(cli: Cli) -> anyhow::Result<()> {
    let runtime = tokio::runtime::Runtime::new()?;
    // With this signal caught, a limit on file size fails a write as a full disk does, and does
    // not kill the process.
    let file_too_large = SignalKind::from_raw(Signal::XFSZ.as_raw());
    let _caught = runtime.block_on(async { signal(file_too_large) })?;
    let outcome = match cli.command {
        Command::Serve(options) => runtime.block_on(serve::run(&cli.database, *options)),
        Command::Admin(command) => runtime.block_on(admin::run(&cli.database, command)),
        Command::Copy { to } => runtime.block_on(admin::copy(&cli.database, &to)),
    };
    // The tasks that still run belong to requests that got no answer, so they need not finish.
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

/// Reads a text file in UTF-8 or UTF-16, with or without a byte-order mark or CRLF.
fn read_text(path: &Path) -> anyhow::Result<String> {
    let read = || anyhow::Ok(astra_runtime::text::decode(&std::fs::read(path)?)?.text);
    read().with_context(|| format!("cannot read {}", path.display()))
}

/// Takes a lock even if a thread panicked while holding it. Use it only where a panic cannot leave
/// the data half changed.
fn unpoisoned<T>(lock: LockResult<T>) -> T {
    lock.unwrap_or_else(PoisonError::into_inner)
}
