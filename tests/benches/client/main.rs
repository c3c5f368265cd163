//! What a generated client costs: the time to build it, to decode with it, and the memory of a transfer.

mod build;
mod decode;
mod transfer;

use std::path::{Path, PathBuf};
use std::process::Command;

use astra_tests::{cargo, root};
use clap::{Parser, ValueEnum};

#[derive(Parser)]
struct Arguments {
    /// The document whose client is built; by default, ours
    #[arg(long, value_name = "FILE", default_value = "spec/openapi.yaml")]
    spec: PathBuf,
    /// The generator to compare with: `cargo install openapi-to-rust`
    #[arg(long, value_name = "PROGRAM", default_value = "openapi-to-rust")]
    rival: PathBuf,
    /// Measure only this
    #[arg(long)]
    only: Option<Cost>,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Cost {
    Decode,
    Transfer,
    Build,
}

fn main() {
    let arguments = Arguments::parse();
    let wants = |cost| arguments.only.is_none_or(|only| only == cost);
    println!("| Client | Measured | Against | Ratio | Target |\n|---|--:|--:|--:|--:|");
    if wants(Cost::Decode) {
        decode::measure();
    }
    if wants(Cost::Transfer) {
        transfer::measure();
    }
    if wants(Cost::Build) {
        build::measure(&root().join(&arguments.spec), &arguments.rival);
    }
}

fn print_row(what: &str, [measured, against]: [f64; 2], unit: &str, target: f64) {
    let ratio = measured / against;
    println!("| {what} | {measured:.1} {unit} | {against:.1} {unit} | {ratio:.2} | {target} |");
}

/// The median seconds of each. They take turns, so that a busy moment hits both.
fn race(rounds: usize, contenders: [&dyn Fn(); 2]) -> [f64; 2] {
    let mut times = [Vec::new(), Vec::new()];
    for _ in 0..rounds {
        for (contender, times) in contenders.iter().zip(&mut times) {
            let start = std::time::Instant::now();
            contender();
            times.push(start.elapsed());
        }
    }
    times.map(|mut times| {
        times.sort();
        times[rounds / 2].as_secs_f64()
    })
}

/// An empty folder for generated code. What is built from it stays for the next run.
fn scratch(name: &str) -> PathBuf {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR"))
        .join("client-costs")
        .join(name);
    if folder.exists() {
        std::fs::remove_dir_all(&folder).unwrap();
    }
    std::fs::create_dir_all(&folder).unwrap();
    folder
}

/// Cargo in such a folder, making debug builds that are not incremental.
fn cargo_in(folder: &Path) -> Command {
    let mut cargo = cargo();
    cargo
        .current_dir(folder)
        .env("CARGO_TARGET_DIR", folder.with_file_name("target"))
        .env("CARGO_INCREMENTAL", "0");
    cargo
}
