//! `cargo xtask bench`: runs the benchmarks in `tests/benches`, in release builds.

use std::process::ExitCode;

use anyhow::{Result, ensure};

use crate::cargo;

#[derive(clap::Args)]
pub(crate) struct Bench {
    /// The benchmark to run; all of them by default
    #[arg(value_parser = clap::builder::PossibleValuesParser::new(BENCHMARKS))]
    benchmark: Option<String>,
    /// Options for that benchmark; `--help` lists them
    #[arg(last = true, requires = "benchmark")]
    options: Vec<String>,
}

const BENCHMARKS: &[&str] = &["generator", "server", "stubs", "client"];

impl Bench {
    pub(crate) fn run(self) -> Result<ExitCode> {
        let Self { benchmark, options } = self;
        for name in BENCHMARKS
            .iter()
            .filter(|name| benchmark.as_ref().is_none_or(|chosen| chosen == *name))
        {
            let status = cargo()
                .args(["bench", "--workspace", "--bench", name, "--"])
                .args(&options)
                .status()?;
            ensure!(status.success(), "the {name} benchmark failed");
        }
        Ok(ExitCode::SUCCESS)
    }
}
