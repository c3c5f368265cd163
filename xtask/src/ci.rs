//! `cargo xtask ci`: the tests that need PostgreSQL, Python or Chromium.
//!
//! They start what they need themselves, throwaway PostgreSQL clusters included, and fail if they cannot.

use std::env;
use std::process::ExitCode;

use anyhow::{Result, ensure};

use crate::{cargo, root};

pub(crate) fn run() -> Result<ExitCode> {
    let inherited = env::var_os("PATH").unwrap_or_default();
    let path: Vec<_> = [root().join("target/venv/bin")]
        .into_iter()
        .chain(env::split_paths(&inherited))
        .collect();
    let mut missing = vec![
        "actoolkit",
        "schemathesis",
        "chromedriver",
        "kubectl",
        "busybox",
    ];
    missing.retain(|program| !path.iter().any(|folder| folder.join(program).is_file()));
    ensure!(
        missing.is_empty(),
        "not on PATH: {}. `.ci/run` installs all that the tests need",
        missing.join(", ")
    );

    let mut tests = cargo();
    tests.args([
        "test",
        "--workspace",
        "--tests",
        "--no-fail-fast",
        "--",
        "--ignored",
    ]);
    let passed = tests
        .env("PATH", env::join_paths(path)?)
        .status()?
        .success();
    Ok(if passed {
        ExitCode::SUCCESS
    } else {
        ExitCode::FAILURE
    })
}
