//! Whole services: the one in `examples/notes`, called by schemathesis and Chromium, and a scaffold.

use std::fs;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use astra_tests::{isolate, output_of, root};

use crate::workspace::{Workspace, cargo_in, codegen, scratch, target};

const TOKEN: &str = "the-token";

/// A page that calls the service at `API`, and shows what a script could read of each answer.
const PAGE: &str = r#"<!doctype html><body><script type="module">
const signedIn = { authorization: "Bearer the-token", "content-type": "application/json" };
const post = (note) => ["/api/notes", { method: "POST", headers: signedIn, body: JSON.stringify(note) }];
const lines = [];
for (const [path, options] of [
  post({ id: 9, title: "Milk", public: true }),
  post({ title: "Gift" }),
  post({ title: "Milk" }),
  post({ title: "" }),
  ["/api/notes"],
  ["/api/notes/2", { headers: signedIn }],
  ["/api/notes", { headers: { authorization: "Bearer wrong" } }],
  ["/api/nothing"],
]) {
  lines.push(await fetch("API" + path, options).then(
    async (it) => `${it.status} ${it.headers.get("x-total-count") ?? "-"} ${await it.text()}`,
    () => "blocked",
  ));
}
document.body.textContent = lines.join("\n");
</script>"#;

const SHOWN: &str = r#"201 - {"id":1,"title":"Milk","public":true}
201 - {"id":2,"title":"Gift"}
409 - {"errors":["A note has this title already."]}
422 - {"errors":["title is shorter than 1 character"]}
200 1 [{"id":1,"title":"Milk","public":true}]
200 - {"id":2,"title":"Gift"}
401 - {"errors":["The token is not valid."]}
404 - {"errors":["No operation has this method and path."]}"#;

/// The running example, which ends with this value.
struct Example {
    process: Child,
    folder: PathBuf,
    url: String,
}

impl Example {
    fn start(origin: &str) -> Self {
        let (source, folder) = (root().join("examples/notes"), scratch("notes-example"));
        fs::create_dir(folder.join("src")).unwrap();
        for file in [
            "Cargo.toml",
            "codegen.toml",
            "openapi.yaml",
            "src/main.rs",
            "src/notes.rs",
        ] {
            fs::copy(source.join(file), folder.join(file)).unwrap();
        }
        // With the same versions, it shares one build of its dependencies with the other tests.
        fs::copy(root().join("Cargo.lock"), folder.join("Cargo.lock")).unwrap();
        output_of(&mut codegen(&folder, "generate"));
        cargo_in(&folder, &["fmt", "--check"]);
        cargo_in(&folder, &["build"]);

        let mut command = Command::new(target().join("debug/notes-example"));
        command
            .arg("127.0.0.1:0")
            .env("NOTES_TOKEN", TOKEN)
            .env("NOTES_ORIGIN", origin);
        command
            .stdout(Stdio::piped())
            .stderr(fs::File::create(folder.join("log")).unwrap());
        let (mut process, mut line) = (command.spawn().unwrap(), String::new());
        _ = BufReader::new(process.stdout.take().unwrap()).read_line(&mut line);
        let url = line.trim().trim_start_matches("listening on ").to_owned();
        Self {
            process,
            folder,
            url,
        }
    }

    /// Serves the page from this listener, and gives the text that Chromium shows for it.
    fn page_from(&self, listener: TcpListener) -> String {
        let (address, page) = (
            listener.local_addr().unwrap(),
            PAGE.replace("API", &self.url),
        );
        std::thread::spawn(move || {
            for mut stream in listener.incoming().flatten() {
                _ = stream.read(&mut [0; 8192]);
                let head = format!("Content-Type: text/html\r\nContent-Length: {}", page.len());
                _ = write!(stream, "HTTP/1.0 200 OK\r\n{head}\r\n\r\n{page}");
            }
        });
        let mut chromium = Command::new("chromium");
        isolate(&mut chromium).args([
            "--headless",
            "--disable-gpu",
            "--disable-dev-shm-usage",
            "--disable-background-networking",
            "--disable-component-update",
            "--no-first-run",
            "--no-proxy-server",
            "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1",
            "--virtual-time-budget=30000",
            "--dump-dom",
        ]);
        // Chromium does not start as root with its sandbox on.
        chromium.args(
            rustix::process::geteuid()
                .is_root()
                .then_some("--no-sandbox"),
        );
        chromium.arg(format!(
            "--user-data-dir={}",
            self.folder.join("profile").display()
        ));
        let html = output_of(chromium.arg(format!("http://{address}/")));
        let body = html
            .split_once("<body>")
            .and_then(|(_, rest)| rest.split_once("</body>"));
        body.expect(&html).0.to_owned()
    }

    fn run_schemathesis(&self) {
        let examples = std::env::var("SCHEMATHESIS_EXAMPLES").unwrap_or_else(|_| "30".to_owned());
        let mut command = Command::new("schemathesis");
        isolate(&mut command).current_dir(&self.folder);
        command.args([
            "run",
            &format!("{}/api/openapi.json", self.url),
            "--checks=all",
            "--seed=7",
        ]);
        command.args([
            "--header",
            &format!("Authorization: Bearer {TOKEN}"),
            "--max-examples",
            &examples,
        ]);
        command.args([
            "--suppress-health-check=all",
            "--generation-database=none",
            "--no-color",
        ]);
        println!("{}", output_of(command.arg("--max-redirects=0")));
    }
}

impl Drop for Example {
    fn drop(&mut self) {
        self.process.kill().and_then(|()| self.process.wait()).ok();
    }
}

#[test]
#[ignore = "needs Chromium and schemathesis"]
fn the_example_serves_a_browser_and_keeps_to_its_document() {
    let [allowed, other] = [(); 2].map(|()| TcpListener::bind("127.0.0.1:0").unwrap());
    let example = Example::start(&format!("http://{}", allowed.local_addr().unwrap()));
    assert_eq!(example.page_from(other), ["blocked"; 8].join("\n"));
    assert_eq!(example.page_from(allowed), SHOWN);
    let health = format!("{}/health", example.url);
    assert_eq!(
        output_of(Command::new("curl").args(["--silent", "--noproxy", "*", &health])),
        "ok"
    );

    let log = fs::read_to_string(example.folder.join("log")).unwrap();
    for (operation, cause) in [
        ("createNote", "note 1 has it"),
        ("listNotes", "from Some(127.0.0.1:"),
    ] {
        let line = log.lines().find(|line| line.contains(cause)).expect(&log);
        let span = [&format!("operation_id=\"{operation}\""), "request_id=\""];
        assert!(span.iter().all(|field| line.contains(field)), "{line}");
    }
    example.run_schemathesis();
}

#[test]
#[ignore = "builds a workspace twice"]
fn the_scaffold_of_schemas_in_a_long_ring_builds_and_passes_its_test() {
    let mut document = "openapi: 3.1.0
info: { title: Ring, version: '1' }
servers: [url: 'https://example.com/ring/v1/']
security: [key: []]
paths:
  /{id}:
    post:
      parameters: [{ name: id, in: path, required: true, schema: { type: string } }]
      requestBody: { content: { application/json: { schema: { $ref: '#/components/schemas/Link0' } } } }
      responses: { '204': { description: Fine. } }
components:
  securitySchemes: { key: { type: apiKey, in: query, name: key } }
  schemas:
"
    .to_owned();
    for (index, next) in (0..50).zip((1..50).chain([0])) {
        let reference = format!("{{ $ref: '#/components/schemas/Link{next}' }}");
        document += &format!("    Link{index}: {{ properties: {{ next: {reference} }} }}\n");
    }
    let spec = scratch("ring-spec").join("openapi.yaml");
    fs::write(&spec, document).unwrap();
    let workspace = Workspace::configured("ring", spec, "parts = ['server']");
    let requests = [
        "POST /ring/v1/7?key=secret HTTP/1.1",
        "GET /ring/v1/openapi.json HTTP/1.1",
    ];
    assert_eq!(workspace.scaffold_answers(&requests), ["501", "200"]);
    let report = workspace.cargo(&["test", "--package", "ring-scaffold"]);
    assert!(report.contains("the_document_is_served ... ok"), "{report}");
}
