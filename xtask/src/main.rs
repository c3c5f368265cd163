//! Development tasks of this workspace: `cargo xtask --help`.

mod bench;
mod ci;
mod corpus;
mod dev;
mod generate;
mod install;
mod process;

use std::fmt::Display;
use std::io::Write;
use std::path::Path;
use std::process::{Command, ExitCode};

use clap::Parser;

/// Development tasks of this workspace
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Write models, client and server stubs from an OpenAPI document
    Generate(generate::Generate),
    /// List what changed between two versions of a spec, and exit with 1 if that breaks clients
    Diff(generate::Diff),
    /// Write a crate that implements the stubs, for you to edit
    Scaffold(generate::Scaffold),
    /// Generate, build and serve every document in a folder, and print a table of the results
    Corpus(corpus::Corpus),
    /// Regenerate, build and serve the demo
    Dev(dev::Dev),
    /// Run the tests that need PostgreSQL, Python or Chromium
    Ci,
    /// Start a real Kubernetes cluster, as root, and run the server and hooks against it
    ClusterCheck,
    /// Install and depend on the crates from a git URL and from their packages, and try them
    InstallCheck,
    /// Run the benchmarks, in release builds
    Bench(bench::Bench),
}

/// Exits with 1 when a check finds something, and with 2 when a task cannot be done.
fn main() -> ExitCode {
    let outcome = match Task::parse() {
        Task::Generate(task) => task.run(),
        Task::Diff(task) => Ok(task.run()),
        Task::Scaffold(task) => Ok(task.run()),
        Task::Corpus(task) => task.run(),
        Task::Dev(task) => task.run(),
        Task::Ci => ci::run(),
        Task::ClusterCheck => ci::run_on_cluster(),
        Task::InstallCheck => install::run(),
        Task::Bench(task) => task.run(),
    };
    outcome.unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(2)
    })
}

/// The workspace's root.
fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .parent()
        .expect("xtask is a folder of the workspace")
}

/// The cargo that runs this task, in the workspace's root.
fn cargo() -> Command {
    let mut command = Command::new(std::env::var_os("CARGO").unwrap_or_else(|| "cargo".into()));
    command.current_dir(root());
    command
}

/// Prints a line. Unlike `println!`, it does not panic when the pipe is closed.
fn say(line: impl Display) {
    let _ = writeln!(std::io::stdout(), "{line}");
}
