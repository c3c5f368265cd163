//! A server under measurement, and the requests that it is sent.

use std::cell::Cell;
use std::fmt::Write;
use std::process::Stdio;

use astra_tests::bodies::{SOURCES, encoded, source, with};
use astra_tests::{Api, Database, Server};
use serde_json::json;

use crate::CONNECTIONS;
use crate::load::{self, Timings, Until};

/// With its default settings and log, and an account full of hook sources of about 600 bytes.
pub(crate) struct Subject {
    pub(crate) server: Server,
    pub(crate) api: Api,
    pub(crate) database: Database,
    /// Up to 1,000 hook sources from all over the collection.
    pub(crate) sample: Vec<Stored>,
    /// Rises with every request.
    serial: Cell<usize>,
}

pub(crate) struct Stored {
    pub(crate) id: String,
    pub(crate) name: String,
}

pub(crate) fn serve(database: &Database, arguments: &[&str]) -> Server {
    Server::spawn(
        database
            .command(&["serve", "--listen", "127.0.0.1:0"])
            .args(arguments)
            .stderr(Stdio::null()),
    )
}

impl Subject {
    pub(crate) fn new(database: Database, size: usize) -> Self {
        let user = database.account("benchmark");
        let server = serve(&database, &[]);
        let mut subject = Self {
            api: server.api(&user),
            server,
            database,
            sample: Vec::new(),
            serial: Cell::new(0),
        };
        subject.create(Until::Requests(size));
        let rows = subject.api.list(SOURCES, &[("include", "id,name")]).items();
        assert_eq!(rows.len(), size);
        let stored = |row: &serde_json::Value| {
            let [id, name] = [0, 1].map(|column| row[column].as_str().unwrap().to_owned());
            Stored { id, name }
        };
        subject.sample = rows
            .iter()
            .step_by(size.div_ceil(1000))
            .map(stored)
            .collect();
        subject
    }

    /// GETs what `suffix` adds to the collection's path, for each of the sample in turn.
    pub(crate) fn get(
        &self,
        connections: usize,
        until: Until,
        suffix: impl Fn(&Stored) -> String,
    ) -> Timings {
        let requests: Vec<_> = self
            .sample
            .iter()
            .map(|stored| self.head("GET", &suffix(stored)) + "\r\n")
            .collect();
        let request = |text: &mut String| *text += &requests[self.next_serial() % requests.len()];
        load::run(self.server.address(), connections, until, &request)
    }

    pub(crate) fn create(&self, until: Until) -> Timings {
        let (name, script) = ("0".repeat(16), encoded("echo 'flushing'\n".repeat(8)));
        let body = with(
            source(&name),
            json!({"source": script, "description": "Flushes."}),
        )
        .to_string();
        let length = body.len();
        let request = self.head("POST", "")
            + &format!("Content-Type: application/json\r\nContent-Length: {length}\r\n\r\n");
        let (before_name, after_name) = body.split_once(&name).unwrap();
        load::run(self.server.address(), CONNECTIONS, until, &|text| {
            // Distinct names, in an order that is not that of their creation.
            let name = (self.next_serial() as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
            write!(text, "{request}{before_name}{name:016x}{after_name}").unwrap();
        })
    }

    /// The most memory that the process has ever held, in MiB. Linux alone tells.
    pub(crate) fn peak_memory(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!(
            "/proc/{}/status",
            self.server.pid().as_raw_nonzero()
        ))
        .ok()?;
        let kib = status
            .lines()
            .find_map(|line| line.strip_prefix("VmHWM:")?.strip_suffix("kB"))?;
        Some(kib.trim().parse::<f64>().ok()? / 1024.0)
    }

    fn head(&self, method: &str, suffix: &str) -> String {
        let (path, host, token) = (
            self.api.full_path(SOURCES),
            self.server.address(),
            &self.api.user.token,
        );
        format!(
            "{method} {path}{suffix} HTTP/1.1\r\nHost: {host}\r\nAuthorization: Bearer {token}\r\n"
        )
    }

    fn next_serial(&self) -> usize {
        self.serial.replace(self.serial.get() + 1)
    }
}
