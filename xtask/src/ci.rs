//! The tests that are marked `#[ignore]`, because they need more than Rust.
//!
//! They start what they need themselves, throwaway PostgreSQL clusters included, and fail if they cannot.

use std::env;
use std::path::PathBuf;
use std::process::{Command, ExitCode};

use anyhow::{Context, Result, ensure};

use crate::{cargo, root};

/// The module whose tests need a real Kubernetes cluster, and so root.
const REAL_CLUSTER: &str = "real_cluster::";

/// `cargo xtask ci`
pub(crate) fn run() -> Result<ExitCode> {
    let mut missing = vec![
        "actoolkit",
        "schemathesis",
        "chromedriver",
        "kubectl",
        "busybox",
        "gitea",
        "promtool",
    ];
    let path = search_path();
    missing.retain(|program| !path.iter().any(|folder| folder.join(program).is_file()));
    ensure!(
        missing.is_empty(),
        "not on PATH: {}. `.ci/run` installs all that the tests need",
        missing.join(", ")
    );
    let mut tests = cargo();
    tests.args(["test", "--workspace", "--tests", "--no-fail-fast"]);
    exit_code_of(tests.args(["--", "--ignored", "--skip", REAL_CLUSTER]))
}

/// `cargo xtask cluster-check`
pub(crate) fn run_on_cluster() -> Result<ExitCode> {
    // The cluster's network reaches no registry, so all is built before it starts.
    let build = ["test", "--workspace", "--test", "cli"];
    let is_built = cargo().args(build).arg("--no-run").status()?.success();
    ensure!(is_built, "cannot build the tests");
    let mut tests = Command::new(root().join("tests/cluster/with-cluster"));
    tests.current_dir(root());
    tests.arg(cargo().get_program()).args(build);
    // These tests mostly wait, so several run at once.
    exit_code_of(tests.args(["--", "--ignored", "--test-threads=5", REAL_CLUSTER]))
}

/// `PATH`, with the folders into which `.ci/run` installs.
fn search_path() -> Vec<PathBuf> {
    let inherited = env::var_os("PATH").unwrap_or_default();
    let installed = ["target/venv/bin", "target/kubernetes/bin"].map(|it| root().join(it));
    // Gitea comes with a git, a curl and a perl, which must not hide the system's own.
    let gitea = root().join("target/gitea/bin");
    let all = installed.into_iter().chain(env::split_paths(&inherited));
    all.chain([gitea]).collect()
}

fn exit_code_of(tests: &mut Command) -> Result<ExitCode> {
    let status = tests.env("PATH", env::join_paths(search_path())?).status();
    let status = status.with_context(|| format!("cannot run {:?}", tests.get_program()))?;
    Ok(u8::from(!status.success()).into())
}
