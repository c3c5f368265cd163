//! Development tasks of this workspace: `cargo xtask --help`.

use std::path::Path;
use std::process::{Command, ExitCode};

use clap::Parser;

/// Development tasks of this workspace.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {}

fn main() -> ExitCode {
    ExitCode::SUCCESS
}
