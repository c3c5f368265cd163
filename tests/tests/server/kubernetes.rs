//! Pods from a stand-in for the Kubernetes API server, on loopback.

use std::io::{BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

use crate::pods::matches;
use crate::support::*;

/// The head of each request so far.
type Requests = Arc<Mutex<Vec<String>>>;

/// A namespace's name says how the stand-in treats it.
fn answer(mut stream: TcpStream, requests: &Requests) {
    let head = read_head(BufReader::new(&stream)).join("\n");
    requests.lock().unwrap().push(head.clone());
    let namespace = head
        .strip_prefix("GET /api/v1/namespaces/")
        .and_then(|rest| rest.split_once("/pods?"));
    let page = |names: &[&str], next: &str| {
        let pods: Vec<_> = names
            .iter()
            .map(|name| pod("paged", name, json!({}), &[("db", "postgres")]))
            .collect();
        (
            200,
            json!({"kind": "PodList", "items": pods, "metadata": {"continue": next}}),
        )
    };
    let failure = |code: u16, reason| {
        (
            code,
            json!({"kind": "Status", "status": "Failure", "code": code, "message": reason}),
        )
    };
    let (status, body) = match namespace.map_or("", |(namespace, _)| namespace) {
        "paged" if head.contains("continue=third") => page(&["c"], ""),
        "paged" if head.contains("continue=second") => page(&[], "third"),
        "expired" if head.contains("continue=") => failure(410, "the token has expired"),
        "paged" | "expired" => page(&["a", "b"], "second"),
        // `only-a` takes the token `a` and no other.
        name if name.starts_with("only-") => match head
            .lines()
            .any(|it| it.ends_with(&name.replace("only-", "Bearer ")))
        {
            true => page(&[], ""),
            false => failure(401, "Unauthorized"),
        },
        "forbidden" => failure(403, "pods is forbidden"),
        "garbled" => (200, json!("a proxy's page")),
        "stalled" => return drop(stream.read(&mut [0])),
        _ => return,
    };
    let body = body.to_string();
    write!(
        stream,
        "HTTP/1.1 {status} X\r\nConnection: close\r\nContent-Length: {}\r\n\r\n{body}",
        body.len()
    )
    .ok();
}

/// Starts a stand-in, and writes `kubeconfig` for it.
fn stand_in(database: &Database) -> Requests {
    stand_in_for(database, json!({"token": "cluster-token"}))
}

fn stand_in_for(database: &Database, user: Value) -> Requests {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let kubeconfig = json!({
        "apiVersion": "v1", "kind": "Config", "current-context": "test",
        "contexts": [{"name": "test", "context": {"cluster": "test", "user": "test"}}],
        "clusters": [{"name": "test", "cluster": {"server": format!("http://{}", listener.local_addr().unwrap())}}],
        "users": [{"name": "test", "user": user}],
    });
    database.file("kubeconfig", kubeconfig.to_string());
    let requests = Requests::default();
    let recorded = Arc::clone(&requests);
    std::thread::spawn(move || {
        for stream in listener.incoming().flatten() {
            let requests = Arc::clone(&recorded);
            std::thread::spawn(move || answer(stream, &requests));
        }
    });
    requests
}

fn start(arguments: &[&str]) -> (Deployment, Requests) {
    let database = Database::sqlite();
    let requests = stand_in(&database);
    (
        Deployment::on(
            database,
            &[&["--kubeconfig", "kubeconfig"], arguments].concat(),
        ),
        requests,
    )
}

/// Creates a hook of an app in these namespaces, and gives its path.
fn hook_in(api: &Api, namespaces: &[&str]) -> String {
    let name = namespaces.join("-");
    let scopes = scoped(
        namespaces
            .iter()
            .map(|namespace| json!({"namespace": namespace}))
            .collect(),
    );
    let (script, app) = (
        api.create(SOURCES, &source(&name)),
        api.create(APPS, &with(app(&name), scopes)),
    );
    at(HOOKS, &api.create(HOOKS, &hook(&name, &script, &app)))
}

#[test]
fn pods_are_listed_by_namespace_in_pages_and_kept_for_a_moment() {
    let (astra, requests) = start(&[]);
    let path = hook_in(&astra, &["paged", "paged"]);
    astra.items(HOOKS);
    assert!(requests.lock().unwrap().is_empty());

    at_once(16, |_| {
        assert_eq!(matches(&astra, &path).unwrap(), "a/db b/db c/db")
    });
    let heads = requests.lock().unwrap().clone();
    assert!(
        (3..=9).contains(&heads.len()),
        "sixteen readers should share a listing: {heads:?}"
    );
    assert!(
        heads
            .iter()
            .all(|head| head.contains("limit=") && head.contains("Bearer cluster-token")),
        "{heads:?}"
    );
    eventually("the pods are listed again", || {
        matches(&astra, &path).is_some() && requests.lock().unwrap().len() > heads.len()
    });
}

#[test]
fn a_cluster_that_fails_gives_no_matches_rather_than_some() {
    let (astra, _) = start(&[]);
    for namespaces in [
        &["forbidden"][..],
        &["paged", "forbidden"],
        &["expired"],
        &["garbled"],
        &["hangs-up"],
    ] {
        assert_eq!(
            matches(&astra, &hook_in(&astra, namespaces)),
            None,
            "{namespaces:?}"
        );
    }
    eventually("the cause is logged", || {
        astra.log().contains("pods is forbidden")
    });
}

#[test]
fn a_cluster_that_stalls_holds_up_nothing_else() {
    let (astra, requests) = start(&[]);
    let (stalled, paged) = (hook_in(&astra, &["stalled"]), hook_in(&astra, &["paged"]));
    std::thread::scope(|scope| {
        let waiting = scope.spawn(|| matches(&astra, &stalled));
        eventually("the cluster is asked", || {
            !requests.lock().unwrap().is_empty()
        });
        assert!(matches(&astra, &paged).is_some());
        astra.create(SOURCES, &source("meanwhile"));
        assert!(!waiting.is_finished());
        assert_eq!(waiting.join().unwrap(), None);
    });
}

#[test]
fn requests_in_flight_are_bounded() {
    let (astra, requests) = start(&["--max-requests", "1"]);
    let stalled = hook_in(&astra, &["stalled"]);
    let mut waiting = Wire::connect(&astra);
    waiting.begin("GET", &stalled, &[]);
    eventually("the cluster is asked", || {
        !requests.lock().unwrap().is_empty()
    });
    astra.get(SOURCES).problem(41);
    astra.get("/healthz").expect(200);
    assert_eq!(waiting.status(), 200);
    eventually("there is room again", || astra.get(SOURCES).status == 200);
}

#[test]
fn no_cluster_is_contacted_unless_a_flag_names_one() {
    let database = Database::sqlite();
    let requests = stand_in(&database);
    let server = Server::spawn(
        database
            .command(&["serve", "--listen", "127.0.0.1:0"])
            .env("KUBECONFIG", "kubeconfig")
            .stderr(std::process::Stdio::piped()),
    );
    let api = server.api(&server.first_user());
    assert_eq!(matches(&api, &hook_in(&api, &["paged"])), None);
    assert!(requests.lock().unwrap().is_empty());
}

#[test]
fn a_proxy_for_other_hosts_is_no_obstacle() {
    let database = Database::sqlite();
    stand_in(&database);
    let mut serve = database.command(&[
        "serve",
        "--listen",
        "127.0.0.1:0",
        "--kubeconfig",
        "kubeconfig",
    ]);
    let proxy = TcpListener::bind("127.0.0.1:0").unwrap();
    serve
        .env(
            "HTTPS_PROXY",
            format!("http://{}", proxy.local_addr().unwrap()),
        )
        .env("NO_PROXY", "127.0.0.1");
    let server = Server::spawn(serve.stderr(std::process::Stdio::piped()));
    let api = server.api(&server.first_user());
    assert!(matches(&api, &hook_in(&api, &["paged"])).is_some());
}

fn is_seen(api: &Api, namespace: &str) -> bool {
    matches(api, &hook_in(api, &[namespace])).is_some()
}

#[test]
fn a_token_file_is_trimmed_and_read_again() {
    let database = Database::sqlite();
    stand_in_for(&database, json!({"tokenFile": "token", "token": "stale"}));
    let file = database.file("token", "first\n");
    let astra = Deployment::on(database, &["--kubeconfig", "kubeconfig"]);
    assert!(is_seen(&astra, "only-first"));
    std::fs::write(&file, " second\r\n").unwrap();
    assert!(is_seen(&astra, "only-second"));
    std::fs::remove_file(&file).unwrap();
    assert!(is_seen(&astra, "paged") && !is_seen(&astra, "only-stale"));
}

/// A plugin whose tokens are 1, 2, 3 and so on. `more` goes into the `status` that it prints.
fn counting_plugin(more: &str) -> Value {
    let script = format!(
        r#"echo "$KUBERNETES_EXEC_INFO" >> "$RUNS"
        printf '{{"apiVersion": "client.authentication.k8s.io/v1", "kind": "ExecCredential",
            "status": {{"token": "%d"{more}}}}}' $(wc -l < "$RUNS")"#
    );
    json!({"exec": {
        "apiVersion": "client.authentication.k8s.io/v1", "interactiveMode": "Never",
        "command": "sh", "args": ["-c", script], "env": [{"name": "RUNS", "value": "runs"}],
    }})
}

#[test]
fn a_plugins_token_is_kept_until_it_is_refused() {
    for more in ["", r#", "expirationTimestamp": "2999-01-01T00:00:00Z""#] {
        let database = Database::sqlite();
        stand_in_for(&database, counting_plugin(more));
        let astra = Deployment::on(database, &["--kubeconfig", "kubeconfig"]);
        for namespace in ["only-1", "paged", "only-2", "only-3"] {
            assert!(is_seen(&astra, namespace), "{namespace}");
        }
        assert!(!is_seen(&astra, "forbidden") && !is_seen(&astra, "only-never"));
        let runs = std::fs::read_to_string(astra.database.folder().join("runs")).unwrap();
        let request = json!({
            "apiVersion": "client.authentication.k8s.io/v1", "kind": "ExecCredential",
            "spec": {"interactive": false},
        });
        let requests = runs
            .lines()
            .map(|line| serde_json::from_str::<Value>(line).unwrap());
        assert_eq!(Vec::from_iter(requests), vec![request; 4]);
    }
}

#[test]
fn a_plugins_token_is_not_sent_once_it_has_expired() {
    let database = Database::sqlite();
    let plugin = counting_plugin(r#", "expirationTimestamp": "2001-01-01T00:00:00Z""#);
    let requests = stand_in_for(&database, plugin);
    let astra = Deployment::on(database, &["--kubeconfig", "kubeconfig"]);
    assert!(is_seen(&astra, "only-2"));
    assert_eq!(requests.lock().unwrap().len(), 1);
}

#[test]
fn credentials_that_cannot_be_had_stop_the_start() {
    let plugin = |script: &str| json!({"exec": {"command": "sh", "args": ["-c", script]}});
    for (user, cause) in [
        (json!({"tokenFile": "missing"}), "missing"),
        (plugin("echo 'log in first' >&2; exit 1"), "log in first"),
        (plugin("echo secret"), "printed no token"),
        (
            json!({"exec": {"command": "./absent", "installHint": "Install it."}}),
            "Install it.",
        ),
    ] {
        let database = Database::sqlite();
        stand_in_for(&database, user);
        let serve = [
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--kubeconfig",
            "kubeconfig",
        ];
        let refusal = refusal_of(&mut database.command(&serve));
        assert!(
            refusal.contains(cause) && !refusal.contains("secret"),
            "{refusal}"
        );
    }
}

#[test]
fn sigterm_stops_a_start_that_waits_for_its_plugin() {
    let database = Database::sqlite();
    // The plugin ends when the server does, or after two minutes.
    let script = "kill $PPID; for _ in $(seq 120); do kill -0 $PPID || exit; sleep 1; done";
    stand_in_for(
        &database,
        json!({"exec": {"command": "sh", "args": ["-c", script]}}),
    );
    let serve = ["serve", "--listen=127.0.0.1:0", "--kubeconfig=kubeconfig"];
    assert_eq!(astra_tests::output_of(&mut database.command(&serve)), "");
}
