//! Times the generator beside `openapi-to-rust`, and on documents ten times the size of others.
//!
//! Each run is a whole process that reads a document and writes into an empty folder.

mod growth;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use astra_codegen::{Options, Runtime, Version};
use astra_tests::{SPEC, output_of, root};
use clap::Parser;
use serde_json::{Map, Value};

const ROUNDS: usize = 15;

#[derive(Parser)]
struct Arguments {
    /// The document for the comparison; by default, ours ten times over
    #[arg(long, value_name = "FILE")]
    spec: Option<PathBuf>,
    /// The program to compare with: `cargo install openapi-to-rust`
    #[arg(long, value_name = "PROGRAM", default_value = "openapi-to-rust")]
    rival: PathBuf,
    /// Be one run: generate `--spec` into this folder, and print the peak memory in KiB
    #[arg(long, hide = true, requires = "spec")]
    out: Option<PathBuf>,
    /// In that run, apply this overlay
    #[arg(long, hide = true, requires = "out")]
    overlay: Option<PathBuf>,
    /// Be one run: compare `--spec` with this document
    #[arg(long, hide = true, requires = "spec")]
    diff: Option<PathBuf>,
    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

/// As in the program `astra-codegen`.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() {
    let Arguments {
        spec,
        rival,
        out,
        overlay,
        diff,
        ..
    } = Arguments::parse();
    if let Some((spec, out)) = spec.as_ref().zip(out) {
        return generate(spec, overlay, &out);
    }
    if let Some((old, new)) = spec.as_ref().zip(diff) {
        let [old, new] = [old, &new].map(|path| Version::read(path).unwrap());
        return println!("{}", astra_codegen::diff(old, new).unwrap());
    }
    let folder = tempfile::tempdir().unwrap();
    let [once, tenfold] = [1, 10].map(|copies| {
        let path = folder.path().join(format!("{copies}.json"));
        std::fs::write(&path, repeated(copies).to_string()).unwrap();
        path
    });
    let ours = |spec: &Path, out: &Path| output_of(one_run(spec).arg("--out").arg(out));
    let [small, large] = race([&|out| ours(&once, out), &|out| ours(&tenfold, out)]);
    let kibibytes = |run: &Run| {
        run.output
            .trim()
            .parse::<f64>()
            .expect("peak memory, which only Linux reports")
    };
    let (small_peak, large_peak) = (kibibytes(&small) / 1024.0, kibibytes(&large) / 1024.0);
    println!(
        "| Generator, median of {ROUNDS} | Measured | Against | Ratio | Target |\n|---|--:|--:|--:|--:|"
    );
    println!(
        "{}",
        row(
            "Time: our document ten times over, against once",
            &large,
            &small,
            12
        )
    );
    println!(
        "| Peak memory, the same | {large_peak:.1} MiB | {small_peak:.1} MiB | {:.2} | 12 |",
        large_peak / small_peak
    );

    for case in &growth::CASES {
        time_growth(case, &folder.path().join(case.name));
    }

    if Command::new(&rival).arg("--version").output().is_err() {
        eprintln!(
            "{} cannot be run, so there is no comparison; `cargo install openapi-to-rust`",
            rival.display()
        );
        std::process::exit(1);
    }
    let spec = spec.map_or(tenfold, |spec| root().join(spec));
    let theirs = |out: &Path| {
        output_of(
            Command::new(&rival)
                .arg("generate")
                .arg(&spec)
                .arg("--output-dir")
                .arg(out),
        )
    };
    let [own, other] = race([&|out| ours(&spec, out), &theirs]);
    let name = spec.file_name().unwrap().display();
    println!(
        "{}",
        row(
            &format!("Time: {name}, against openapi-to-rust"),
            &own,
            &other,
            1
        )
    );
}

/// This program, to be started for one run on a document.
fn one_run(spec: &Path) -> Command {
    let mut command = Command::new(std::env::current_exe().unwrap());
    command.arg("--spec").arg(spec);
    command
}

fn time_growth(case: &growth::Case, folder: &Path) {
    let counts = [case.count, 10 * case.count];
    let [small, large] = counts.map(|count| {
        let folder = folder.join(count.to_string());
        case.write(count, &folder);
        folder
    });
    let generate = |folder: &Path, out: &Path| {
        let mut command = one_run(&folder.join(growth::DOCUMENT));
        let overlay = folder.join(growth::OVERLAY);
        if overlay.exists() {
            command.arg("--overlay").arg(overlay);
        }
        output_of(command.arg("--out").arg(out))
    };
    let diff = |folder: &Path| {
        let mut command = one_run(&folder.join(growth::DOCUMENT));
        output_of(command.arg("--diff").arg(folder.join(growth::EDITED)))
    };
    for (command, [small, large]) in [
        (
            "generate",
            race([&|out| generate(&small, out), &|out| generate(&large, out)]),
        ),
        ("diff", race([&|_| diff(&small), &|_| diff(&large)])),
    ] {
        let what = format!(
            "`{command}`: {} {}, against {}",
            counts[1], case.name, counts[0]
        );
        println!("{}", row(&what, &large, &small, 15));
    }
}

fn generate(spec: &Path, overlay: Option<PathBuf>, out: &Path) {
    let options = Options::new("bench").standalone(Runtime::read(root()).unwrap());
    let options = overlay.into_iter().fold(options, Options::overlay);
    let generated =
        astra_codegen::generate(spec, &options).unwrap_or_else(|faults| panic!("{faults}"));
    generated.output.write(out).unwrap();
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    println!(
        "{}",
        status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"))
            .unwrap_or_default()
    );
}

/// Our document with its paths, tags and components copied under new names.
fn repeated(copies: usize) -> Value {
    let mut document = SPEC.clone();
    for copy in 1..copies {
        let text = SPEC
            .to_string()
            .replace("\"operationId\":\"", &format!("\"operationId\":\"c{copy}"));
        let mut text = text.replace("\"tags\":[\"", &format!("\"tags\":[\"c{copy}"));
        let kinds = [
            "schemas",
            "parameters",
            "requestBodies",
            "responses",
            "headers",
        ];
        for kind in kinds {
            text = text.replace(
                &format!("#/components/{kind}/"),
                &format!("#/components/{kind}/C{copy}"),
            );
        }
        let renamed: Value = serde_json::from_str(&text).unwrap();
        let sections = kinds.map(|kind| (format!("/components/{kind}"), format!("C{copy}")));
        for (pointer, prefix) in sections
            .into_iter()
            .chain([("/paths".to_owned(), format!("/c{copy}"))])
        {
            let members = renamed
                .pointer(&pointer)
                .and_then(Value::as_object)
                .unwrap();
            let members: Map<_, _> = members
                .iter()
                .map(|(key, value)| (format!("{prefix}{key}"), value.clone()))
                .collect();
            document
                .pointer_mut(&pointer)
                .and_then(Value::as_object_mut)
                .unwrap()
                .extend(members);
        }
    }
    document
}

struct Run {
    time: Duration,
    output: String,
}

/// The median run of each. They take turns, so that a busy moment hits both.
fn race(contenders: [&dyn Fn(&Path) -> String; 2]) -> [Run; 2] {
    let mut runs = [Vec::new(), Vec::new()];
    for _ in 0..ROUNDS {
        for (contender, runs) in contenders.iter().zip(&mut runs) {
            let (folder, start) = (tempfile::tempdir().unwrap(), Instant::now());
            let output = contender(&folder.path().join("out"));
            runs.push(Run {
                time: start.elapsed(),
                output,
            });
        }
    }
    runs.map(|mut runs| {
        runs.sort_by_key(|run| run.time);
        runs.swap_remove(ROUNDS / 2)
    })
}

fn row(what: &str, measured: &Run, against: &Run, target: u8) -> String {
    let (measured, against) = (measured.time.as_secs_f64(), against.time.as_secs_f64());
    format!(
        "| {what} | {measured:.3} s | {against:.3} s | {:.2} | {target} |",
        measured / against
    )
}
