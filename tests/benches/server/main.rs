//! Measures `astra-server` beside bare dropshot, and prints Markdown tables: `cargo xtask bench server`.
//!
//! What is compared takes turns in short rounds, so that a change in the machine's load falls on both sides.

mod bare;
mod import;
mod load;
mod subject;

use std::process::Command;
use std::time::{Duration, Instant};

use astra_tests::bodies::SOURCES;
use astra_tests::postgres::Postgres;
use astra_tests::{Database, Server, block_on};
use clap::{Parser, ValueEnum};

use crate::load::{Timings, Until};
use crate::subject::{Stored, Subject, serve};

const CONNECTIONS: usize = 32;
const SMALL: usize = 1000;
const PAGE: usize = 100;

#[derive(Parser)]
#[command(bin_name = "cargo xtask bench server --")]
struct Options {
    /// Measure only these.
    #[arg(
        long,
        value_delimiter = ',',
        default_value = "sqlite,postgres,scale,tls,import"
    )]
    parts: Vec<Part>,
    /// How many turns each kind of request gets.
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// The length of a turn, in milliseconds.
    #[arg(long, default_value_t = 250, value_parser = clap::value_parser!(u64).range(10..=60_000))]
    turn: u64,
    /// How many resources the large account and the import have.
    #[arg(long, default_value_t = 100_000, value_parser = clap::value_parser!(u32).range(1000..=1_000_000))]
    large: u32,
    /// Be the bare server, with this body.
    #[arg(long, hide = true)]
    bare: Option<String>,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Sqlite,
    Postgres,
    Scale,
    Tls,
    Import,
}

impl Options {
    fn take_turns<const N: usize>(&self, runs: [&dyn Fn(Until) -> Timings; N]) -> [Timings; N] {
        let turn = Duration::from_millis(self.turn);
        let mut totals = runs.map(|run| {
            // Warms caches and pools.
            run(Until::Time(turn / 5));
            Timings::default()
        });
        for _ in 0..self.rounds {
            runs.iter()
                .zip(&mut totals)
                .for_each(|(run, total)| total.add(run(Until::Time(turn))));
        }
        totals
    }
}

fn main() {
    let options = Options::parse();
    if let Some(body) = options.bare {
        return bare::serve(body.leak());
    }
    if cfg!(debug_assertions) {
        println!("This is a debug build: the figures say nothing about a release.");
    }
    for part in &options.parts {
        match part {
            Part::Sqlite => throughput("SQLite", Database::sqlite(), &options),
            Part::Postgres => throughput("PostgreSQL", Postgres::start().database(), &options),
            Part::Scale => scale(&options),
            Part::Tls => tls(&options),
            Part::Import => import::compare(options.large as usize),
        }
    }
}

fn one(stored: &Stored) -> String {
    format!("/{}", stored.id)
}

fn memory(subject: &Subject) -> String {
    subject
        .peak_memory()
        .map_or("unknown".to_owned(), |mib| format!("{mib:.0} MiB"))
}

fn throughput(title: &str, mut database: Database, options: &Options) {
    if database.is_postgres() {
        database.location += "?sslmode=disable";
    }
    let subject = Subject::new(database, SMALL);
    let resource = subject
        .api
        .get(&format!("{SOURCES}{}", one(&subject.sample[0])))
        .expect(200)
        .text;
    let bare =
        Server::spawn(Command::new(std::env::current_exe().unwrap()).args(["--bare", &resource]));
    let get_fixed = |text: &mut String| *text += "GET / HTTP/1.1\r\nHost: localhost\r\n\r\n";
    let get_bare = |until| load::run(bare.address(), CONNECTIONS, until, &get_fixed);
    // Reads go first, while the account still has its stated size.
    let [beside_reads, get, list] = options.take_turns([
        &get_bare,
        &|until| subject.get(CONNECTIONS, until, one),
        &|until| subject.get(CONNECTIONS, until, |_| format!("?limit={PAGE}")),
    ]);
    let [beside_writes, create] = options.take_turns([&get_bare, &|until| subject.create(until)]);

    println!(
        "\n| {title}, {CONNECTIONS} connections | Requests/s | Share of bare | Target | p50 | p99 |"
    );
    println!("|---|--:|--:|--:|--:|--:|");
    let (reading, writing) = (beside_reads.rate(), beside_writes.rate());
    for (work, mut timings, bare_rate, target) in [
        ("Bare dropshot", beside_reads, reading, ""),
        ("GET one", get, reading, "0.5"),
        ("List 100", list, reading, "0.05"),
        ("Create", create, writing, "0.13"),
    ] {
        let target = if subject.database.is_postgres() {
            ""
        } else {
            target
        };
        let (rate, p50, p99) = (
            timings.rate(),
            timings.percentile(50),
            timings.percentile(99),
        );
        println!(
            "| {work} | {rate:.0} | {:.3} | {target} | {p50:.2} ms | {p99:.2} ms |",
            rate / bare_rate
        );
    }
    println!(
        "\nA hook source has {} bytes. Peak memory: {}.",
        resource.len(),
        memory(&subject)
    );
}

fn scale(options: &Options) {
    let sizes = [SMALL, options.large as usize];
    let subjects = sizes.map(|size| Subject::new(Database::sqlite(), size));
    println!(
        "\n| SQLite, one request at a time, p50 | {} resources | {} resources | Ratio |",
        sizes[0], sizes[1]
    );
    println!("|---|--:|--:|--:|");
    let compare = |work: &str, suffix: &dyn Fn(usize, &Stored) -> String| {
        let run =
            |which: usize, until| subjects[which].get(1, until, |stored| suffix(which, stored));
        let timings = options.take_turns([&|until| run(0, until), &|until| run(1, until)]);
        let [small, large] = timings.map(|mut timings| timings.percentile(50));
        println!(
            "| {work} | {small:.3} ms | {large:.3} ms | {:.2} |",
            large / small
        );
    };
    compare("GET one", &|_, stored| one(stored));
    compare("Lookup by name", &|_, stored| {
        format!("?filter=name%20eq%20%27{}%27", stored.name)
    });
    for (work, order) in [
        ("Last page, in creation order", ""),
        ("Last page, in name order", "&orderBy=name"),
    ] {
        let last_pages = [0, 1].map(|which| {
            let (api, query) = (&subjects[which].api, format!("?limit={PAGE}{order}"));
            let before_last = api.get(&format!(
                "{SOURCES}{query}&skip={}",
                sizes[which] - 2 * PAGE
            ));
            format!("{query}&continue={}", before_last.next_page().unwrap())
        });
        compare(work, &|which, _| last_pages[which].clone());
    }

    let [_, large] = subjects;
    let whole = large
        .get(1, Until::Requests(3), |_| String::new())
        .percentile(50);
    println!(
        "\nA list of all {} takes {whole:.0} ms. Peak memory through it all: {}.",
        sizes[1],
        memory(&large)
    );
    drop(large.server);
    let start = |_| {
        let began = Instant::now();
        let _server = serve(&large.database, &[]);
        began.elapsed()
    };
    let ready = (0..9).map(start).collect::<Timings>().percentile(50);
    println!("On that database the server is ready {ready:.0} ms after its start (median of 9).");
}

fn tls(options: &Options) {
    let subject = Subject::new(Database::sqlite(), SMALL);
    let server = serve(&subject.database, &["--tls-self-signed"]);
    let certificate = std::fs::read(
        subject
            .database
            .folder()
            .join(server.printed("certificate: ")),
    )
    .unwrap();
    let roots = [reqwest::Certificate::from_pem(&certificate).unwrap()];
    let client = reqwest::Client::builder()
        .no_proxy()
        .http1_only()
        .tls_certs_only(roots)
        .build()
        .unwrap();

    println!("\n| TLS, one request at a time | p50 | p99 |\n|---|--:|--:|");
    for (work, suffix) in [
        ("GET one", one(&subject.sample[0])),
        ("List 100", format!("?limit={PAGE}")),
    ] {
        let url = format!("{}{}{suffix}", server.url, subject.api.full_path(SOURCES));
        let get = |_| {
            let request = client.get(&url).bearer_auth(&subject.api.user.token);
            block_on(async move {
                let began = Instant::now();
                request
                    .send()
                    .await
                    .unwrap()
                    .error_for_status()
                    .unwrap()
                    .bytes()
                    .await
                    .unwrap();
                began.elapsed()
            })
        };
        // The first request also pays for the handshake.
        let mut timings: Timings = (0..=options.rounds * 25).map(get).skip(1).collect();
        println!(
            "| {work} | {:.2} ms | {:.2} ms |",
            timings.percentile(50),
            timings.percentile(99)
        );
    }
}
