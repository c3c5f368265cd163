//! Measures what the stubs cost under axum, and prints a Markdown table: `cargo xtask bench stubs`.
//!
//! Each server is this program again, in a process of its own and with the system's allocator.

#[expect(dead_code, reason = "the server's benchmark uses the rest")]
#[path = "../server/load.rs"]
mod load;
mod servers;

use std::fs;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::Duration;

use astra_tests::block_on;
use astra_tests::bodies::{SOURCES, encoded, source, with};
use clap::Parser;
use serde_json::{Map, Value, json};

use crate::load::{Timings, Until};
use crate::servers::{Kind, LINKED_OPERATIONS};

const CONNECTIONS: usize = 32;
const FILE_MIB: usize = 90;
const MAX_LINKED_MIB: f64 = 200.0;

#[derive(Parser)]
#[command(bin_name = "cargo xtask bench stubs --")]
struct Options {
    /// How many turns of 250 ms each server gets.
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u32).range(1..=100))]
    rounds: u32,
    /// Be a server of this kind.
    #[arg(long, hide = true)]
    serve: Option<Kind>,
    /// Cargo passes this to every benchmark.
    #[arg(long, hide = true)]
    bench: bool,
}

fn main() {
    let options = Options::parse();
    if let Some(kind) = options.serve {
        return servers::serve(kind);
    }
    println!("| Stubs under axum | Measured | Against | Ratio | Target |\n|---|--:|--:|--:|--:|");
    checked_post(options.rounds);
    linked_schemas();
    multipart_file();
}

fn print_row(what: &str, [measured, against]: [f64; 2], unit: &str, target: &str) {
    let ratio = measured / against;
    println!("| {what} | {measured:.0}{unit} | {against:.0}{unit} | {ratio:.2} | {target} |");
}

/// A server's process, which ends with this value.
struct Server {
    process: Child,
    address: String,
}

impl Server {
    fn start(kind: &str, folder: &Path) -> Self {
        let mut command = Command::new(std::env::current_exe().unwrap());
        command
            .args(["--serve", kind])
            .current_dir(folder)
            .stdout(Stdio::piped());
        let (mut process, mut address) = (command.spawn().unwrap(), String::new());
        _ = BufReader::new(process.stdout.take().unwrap()).read_line(&mut address);
        Self {
            process,
            address: address.trim().to_owned(),
        }
    }

    fn post(&self, path: &str) -> reqwest::RequestBuilder {
        let client = reqwest::Client::builder()
            .no_proxy()
            .tls_certs_only([])
            .build()
            .unwrap();
        client.post(format!("http://{}{path}", self.address))
    }

    fn peak_mib(&self) -> f64 {
        let status = fs::read_to_string(format!("/proc/{}/status", self.process.id()));
        let status = status.expect("only Linux reports peak memory");
        let peak = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"));
        peak.unwrap().trim().parse::<f64>().unwrap() / 1024.0
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

fn checked_post(rounds: u32) {
    let label = |index| json!({ "name": format!("label-{index}"), "value": "some value" });
    let fields = json!({
        "source": encoded("echo flushing the database\n".repeat(18)),
        "description": "Flushes the database before a snapshot is taken.",
        "metadata": { "labels": [label(1), label(2), label(3), label(4)] },
    });
    let body = with(source("flush"), fields).to_string();
    let request = format!(
        "POST /accounts/{}/{SOURCES} HTTP/1.1\r\nHost: stubs\r\nAuthorization: Bearer token\r\n\
         Content-Type: application/json\r\nContent-Length: {}\r\n\r\n{body}",
        uuid::Uuid::new_v4(),
        body.len(),
    );
    let servers = ["checked", "hand-written"].map(|kind| Server::start(kind, Path::new(".")));
    let turn = |server: &Server| {
        let until = Until::Time(Duration::from_millis(250));
        load::run(&server.address, CONNECTIONS, until, &|text| {
            text.push_str(&request)
        })
    };
    // The first turn compiles the schemas, and is not counted.
    _ = servers.each_ref().map(turn);
    let mut timings = [Timings::default(), Timings::default()];
    for _ in 0..rounds {
        for (server, timings) in servers.iter().zip(&mut timings) {
            timings.add(turn(server));
        }
    }
    let what = format!(
        "A checked POST of {} bytes, against a handler that only decodes it",
        body.len()
    );
    print_row(&what, timings.map(|all| all.rate()), "/s", "0.8 or more");
}

fn linked_schemas() {
    let reference = |index: usize| json!({ "$ref": format!("#/components/schemas/Thing{}", index % LINKED_OPERATIONS) });
    let (mut paths, mut schemas) = (Map::new(), Map::new());
    for index in 0..LINKED_OPERATIONS {
        let content = json!({ "application/json": { "schema": reference(index) } });
        let operation = json!({ "requestBody": { "content": content }, "responses": {} });
        paths.insert(format!("/things{index}"), json!({ "post": operation }));
        let properties = json!({
            "name": { "type": "string", "maxLength": 80 },
            "count": { "type": "integer", "minimum": 0 },
            "next": reference(index + 1),
            "related": { "type": "array", "items": reference(index * 7 + 3) },
        });
        schemas.insert(
            format!("Thing{index}"),
            json!({ "type": "object", "properties": properties }),
        );
    }
    let info = json!({ "title": "Linked", "version": "1" });
    let document = json!({ "openapi": "3.1.0", "info": info, "paths": paths, "components": { "schemas": schemas } });
    let folder = tempfile::tempdir().unwrap();
    let spec = folder.path().join("openapi.json");
    fs::write(&spec, document.to_string()).unwrap();
    let generated = astra_codegen::generate(&spec, &astra_codegen::Options::new("linked")).unwrap();
    let (_, checks) = generated
        .output
        .files()
        .find(|(path, _)| path.ends_with("schemas.json"))
        .unwrap();
    fs::write(folder.path().join("schemas.json"), checks).unwrap();

    let (server, mut called) = (Server::start("linked", folder.path()), 0);
    // It stops well past the limit, so that a fault cannot take all the machine's memory.
    for index in (0..LINKED_OPERATIONS).take_while(|_| server.peak_mib() < 2.0 * MAX_LINKED_MIB) {
        called += 1;
        // The answer to a request that passes its checks is 501, as no method is written.
        for (count, status) in [(1, 501), (-1, 400)] {
            let body: Value = json!({ "name": "a", "next": { "count": count } });
            let request = server.post(&format!("/things{index}")).json(&body);
            assert_eq!(
                block_on(async { request.send().await }).unwrap().status(),
                status
            );
        }
    }
    let what = format!(
        "Peak memory once {called} of 1,000 operations over 1,000 linked schemas are called, against the limit"
    );
    print_row(
        &what,
        [server.peak_mib(), MAX_LINKED_MIB],
        " MiB",
        "under 1",
    );
}

fn multipart_file() {
    let server = Server::start("upload", Path::new("."));
    let mut body =
        b"--edge\r\nContent-Disposition: form-data; name=\"file\"; filename=\"a\"\r\n\r\n".to_vec();
    body.extend((0..FILE_MIB << 20).map(|index| (index % 251) as u8));
    body.extend(b"\r\n--edge--\r\n");
    let request = server
        .post("/upload")
        .header("content-type", "multipart/form-data; boundary=edge");
    let received = block_on(async { request.body(body).send().await?.text().await });
    assert_eq!(received.unwrap(), (FILE_MIB << 20).to_string());
    let what = "Peak memory for a multipart file, against the file";
    print_row(
        what,
        [server.peak_mib(), FILE_MIB as f64],
        " MiB",
        "under 1.5",
    );
}
