//! What the tests of several areas share.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::sync::Barrier;

pub(crate) use astra_tests::bodies::*;
pub(crate) use astra_tests::{
    Api, Database, Deployment, Reply, Server, eventually, output_of, refusal_of,
};
use proptest::test_runner::{Config, RngSeed, TestRunner};
pub(crate) use serde_json::{Value, json};

pub(crate) const NIL: &str = "00000000-0000-0000-0000-000000000000";
/// A version 5 UUID that nothing has, unless a test imports it.
pub(crate) const UNUSED: &str = "5e0c7a1d-93b4-5f62-8a07-c41d2e6b9f38";
/// Text that SQL, JSON or a `LIKE` pattern would take for something else.
pub(crate) const AWKWARD: [&str; 7] = [
    "o'neil",
    "\"; DROP TABLE resources; --",
    "100%",
    "a_b",
    "back\\slash\\u0000",
    "$1 ?1, x eq 'y'",
    "é😀\n\t",
];

pub(crate) fn at(collection: &str, id: &str) -> String {
    format!("{collection}/{id}")
}

pub(crate) fn quoted(value: &str) -> String {
    format!("'{}'", value.replace('\'', "''"))
}

pub(crate) fn labelled(name: &str, value: &str) -> Value {
    json!({"metadata": {"labels": [{"name": name, "value": value}]}})
}

pub(crate) fn scoped(scopes: Value) -> Value {
    json!({"namespaceScopedResources": scopes})
}

/// The ids of one resource of each kind.
pub(crate) struct Stock {
    pub(crate) source: String,
    pub(crate) app: String,
    pub(crate) hook: String,
    pub(crate) entitlement: String,
    pub(crate) notification: String,
    pub(crate) unread: String,
}

impl Stock {
    pub(crate) fn new(astra: &Deployment) -> Self {
        let (source, app) = source_and_app(astra);
        let hook = astra.create(HOOKS, &hook("freeze", &source, &app));
        astra.import(&entitlement("clusters"));
        let notification = astra.create(NOTIFICATIONS, &notification("Stocked"));
        let first = |collection: &str| astra.get(collection).column("id").remove(0);
        let (entitlement, unread) = (first(ENTITLEMENTS), first(&unread_of(&astra.user.id)));
        Self {
            source,
            app,
            hook,
            entitlement,
            notification,
            unread,
        }
    }
}

/// Creates what a hook needs.
pub(crate) fn source_and_app(api: &Api) -> (String, String) {
    (
        api.create(SOURCES, &source("flush")),
        api.create(APPS, &app("shop")),
    )
}

/// Imports a `netapp` hook, and gives its id.
pub(crate) fn provided_hook(astra: &Deployment, name: &str, source: &str) -> String {
    let id = uuid::Uuid::new_v4().to_string();
    astra.import(&with(netapp_hook(name, source), json!({"id": id})));
    id
}

/// Every collection that a user can list.
pub(crate) fn collections(api: &Api) -> [String; 6] {
    [
        SOURCES,
        HOOKS,
        APPS,
        ENTITLEMENTS,
        NOTIFICATIONS,
        &unread_of(&api.user.id),
    ]
    .map(str::to_owned)
}

/// All that a user can see, in order, with each resource's `ETag`.
pub(crate) fn everything(api: &Api) -> Value {
    let tagged = |collection: &str, item: Value| json!({"etag": api.get(&at(collection, item["id"].as_str().unwrap())).header("etag"), "resource": item});
    let items = |collection: &str| {
        api.items(collection)
            .into_iter()
            .map(|it| tagged(collection, it))
            .collect::<Value>()
    };
    // The fixtures of releases that had no overrides or runs do not list them, so empty ones are left out.
    let apps = api.get(APPS).column("id");
    let of_apps = apps
        .iter()
        .flat_map(|app| [overrides_of(app), runs_of(app)]);
    collections(api)
        .into_iter()
        .chain(of_apps.filter(|collection| !api.items(collection).is_empty()))
        .map(|collection| (collection.clone(), items(&collection)))
        .collect()
}

/// Imports a list of about 12 MB, more than the sockets between client and server hold. Gives its length.
pub(crate) fn import_long_list(astra: &Deployment) -> usize {
    let script = json!({"source": encoded("#".repeat(90_000))});
    astra.import(
        &(0..100)
            .map(|n| with(source(&format!("long-{n}")), script.clone()))
            .collect(),
    );
    100
}

/// Starts `count` threads at the same moment, and gives their results.
pub(crate) fn at_once<T: Send>(count: usize, work: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let start = Barrier::new(count);
    let run = |n| {
        start.wait();
        work(n)
    };
    std::thread::scope(|scope| {
        let threads: Vec<_> = (0..count).map(|n| scope.spawn(move || run(n))).collect();
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap())
            .collect()
    })
}

/// Tries the same cases on every run: this many, unless `PROPTEST_CASES` says otherwise.
pub(crate) fn seeded(cases: u32) -> TestRunner {
    let cases = if std::env::var_os("PROPTEST_CASES").is_some() {
        Config::default().cases
    } else {
        cases
    };
    // Cases share a server, whose state a shrunken case would not find again.
    let (rng_seed, max_shrink_iters, failure_persistence) = (RngSeed::Fixed(7), 0, None);
    TestRunner::new(Config {
        cases,
        rng_seed,
        max_shrink_iters,
        failure_persistence,
        ..Config::default()
    })
}

/// The same text as other systems save it.
pub(crate) fn encodings(text: &str) -> [Vec<u8>; 5] {
    let windows = format!("\u{feff}{}", text.replace('\n', "\r\n"));
    let utf16 = |order: fn(u16) -> [u8; 2]| windows.encode_utf16().flat_map(order).collect();
    [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        windows.into(),
    ]
}

/// A bare connection, for what an HTTP library would not do.
pub(crate) struct Wire<'a> {
    stream: BufReader<TcpStream>,
    api: &'a Api,
}

impl<'a> Wire<'a> {
    pub(crate) fn connect(api: &'a Api) -> Self {
        let stream = TcpStream::connect(api.url().trim_start_matches("http://")).unwrap();
        stream
            .set_read_timeout(Some(astra_tests::PATIENCE))
            .unwrap();
        Self {
            stream: BufReader::new(stream),
            api,
        }
    }

    /// Sends a request's head, with the user's token and these further header lines.
    pub(crate) fn begin(&mut self, method: &str, path: &str, headers: &[&str]) -> &mut Self {
        let (path, token) = (self.api.full_path(path), &self.api.user.token);
        let headers: String = headers.iter().map(|line| format!("{line}\r\n")).collect();
        self.send(&format!(
            "{method} {path} HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer {token}\r\n{headers}\r\n"
        ))
    }

    /// Sends the head of a POST, and waits until the server asks for the body.
    pub(crate) fn begin_post(&mut self, path: &str, body: &str) -> &mut Self {
        self.begin(
            "POST",
            path,
            &[
                "Expect: 100-continue",
                &format!("Content-Length: {}", body.len()),
            ],
        );
        assert_eq!(self.status(), 100);
        self
    }

    pub(crate) fn send(&mut self, text: &str) -> &mut Self {
        self.stream.get_mut().write_all(text.as_bytes()).unwrap();
        self
    }

    /// Reads a response's head, and its body too if the head gives its length.
    pub(crate) fn status(&mut self) -> u16 {
        let head = read_head(&mut self.stream);
        let length = head.iter().find_map(|line| {
            line.to_lowercase()
                .strip_prefix("content-length: ")?
                .parse()
                .ok()
        });
        self.stream
            .read_exact(&mut vec![0; length.unwrap_or(0)])
            .unwrap();
        head.first().expect("the server hung up")[9..12]
            .parse()
            .unwrap()
    }

    /// What comes until the connection ends, cleanly or not.
    pub(crate) fn rest(&mut self) -> String {
        let mut bytes = Vec::new();
        self.stream.read_to_end(&mut bytes).ok();
        String::from_utf8_lossy(&bytes).into_owned()
    }
}

/// The lines of an HTTP message's head.
pub(crate) fn read_head(stream: impl BufRead) -> Vec<String> {
    stream
        .lines()
        .map_while(Result::ok)
        .take_while(|line| !line.is_empty())
        .collect()
}
