//! The server and `astra run` against a real API server, kubelet and containerd, which
//! `cargo xtask cluster-check` starts. These show that the stand-in in `cluster.rs` hides nothing.

use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};
use std::{env, fs};

use astra_tests::bodies::{APPS, HOOKS, of_kind, pod_list, with};
use astra_tests::{Database, Deployment, eventually, isolate, output_of, refusal_of};
use rustix::process::Signal;
use serde_json::{Value, json};

use crate::manual::walk_through;
use crate::support::{Shop, UNTIL_GO, assert_ended};

fn admin_kubeconfig() -> String {
    env::var("ASTRA_TEST_KUBECONFIG").expect("no cluster: run `cargo xtask cluster-check`")
}

/// One test's namespace, with a server that may list its pods and do nothing else.
struct Namespace {
    name: &'static str,
    shop: Shop,
}

/// `kubectl` as the cluster's administrator. The line is split at spaces.
fn kubectl(namespace: &str, line: &str) -> Command {
    let mut command = Command::new("kubectl");
    isolate(&mut command)
        .args(["--kubeconfig", &admin_kubeconfig()])
        .args(["--cache-dir=", "--namespace", namespace])
        .args(line.split(' '));
    command
}

impl Namespace {
    fn new(name: &'static str) -> Self {
        let run = |line: &str| output_of(&mut kubectl(name, line));
        run(&format!("create namespace {name}"));
        run("create serviceaccount astra");
        run("create role pods --verb=list --resource=pods");
        run(&format!(
            "create rolebinding astra --role=pods --serviceaccount={name}:astra"
        ));
        // A pod is refused until its service account exists.
        run("wait --for=create serviceaccount/default");

        let database = Database::empty();
        database.file("token", run("create token astra") + "\n");
        let admin = fs::read_to_string(admin_kubeconfig()).unwrap();
        let limited = admin.replace("token: admin-token", "tokenFile: token");
        assert_ne!(limited, admin);
        database.file("limited", limited);
        let shop = Shop::on(Deployment::on(database, &["--kubeconfig", "limited"]));
        fs::write(shop.path("kubeconfig"), admin).unwrap();
        let namespace = Self { name, shop };
        namespace.select(json!([{"namespace": name}]));
        namespace
    }

    /// Sets the app's `namespaceScopedResources`.
    fn select(&self, scopes: Value) {
        let update = of_kind("app", json!({"namespaceScopedResources": scopes}));
        let app = format!("{APPS}/{}", self.shop.app);
        self.shop.server.put(&app, &update).expect(204);
    }

    #[track_caller]
    fn kubectl(&self, line: &str) -> String {
        output_of(&mut kubectl(self.name, line))
    }

    fn create(&self, object: &Value) {
        let file = self.shop.server.database.file("object", object.to_string());
        output_of(kubectl(self.name, "create --filename").arg(file));
    }

    /// Creates a Deployment or a StatefulSet named `db`, and waits until its pod is ready.
    fn deploy(&self, kind: &str, pod: Value) {
        let labels = json!({"tier": "db"});
        let template = json!({"metadata": {"labels": labels}, "spec": on_node(pod)});
        self.create(&json!({
            "apiVersion": "apps/v1", "kind": kind, "metadata": {"name": "db"},
            "spec": {"selector": {"matchLabels": labels}, "template": template},
        }));
        self.kubectl(&format!("rollout status --timeout=2m {kind}/db"));
    }

    /// Runs a shell command in a container of the pod `db-0`.
    fn exec(&self, container: &str, script: &str) -> Command {
        let mut command = kubectl(self.name, &format!("exec db-0 -c {container} -- sh -ec"));
        command.arg(script);
        command
    }

    /// The names of the pods that a hook matches, or `None` if the server cannot tell.
    fn matched_pods(&self, hook: &str) -> Option<Vec<String>> {
        let hook = self.shop.server.read(&format!("{HOOKS}/{hook}"));
        let containers = hook["matchingContainers"].as_array()?.iter();
        let name = |it: &Value| it["podName"].as_str().unwrap().to_owned();
        Some(containers.map(name).collect())
    }
}

/// The cluster has neither a scheduler nor a network for pods.
fn on_node(pod: Value) -> Value {
    with(pod, json!({"nodeName": "localhost", "hostNetwork": true}))
}

fn container(name: &str, image: &str, fields: Value) -> Value {
    let image = format!("localhost/{image}:1");
    let security = json!({"readOnlyRootFilesystem": true});
    let container = json!({"name": name, "image": image, "imagePullPolicy": "Never", "securityContext": security});
    with(container, fields)
}

fn only_container(pattern: &str) -> Value {
    json!({"matchingCriteria": [{"type": "containerName", "value": pattern}]})
}

#[test]
#[ignore = "needs a real cluster"]
fn the_server_selects_the_pods_that_kubectl_does() {
    let mut namespace = Namespace::new("selectors");
    let pod = |name: &str, labels: Value, spec: Value| json!({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name, "labels": labels}, "spec": spec});
    let spec = json!({"containers": [container("main", "busybox", json!({}))]});
    // These are on no node and so never run, but they push the others onto the second page.
    let pending = (0..500).map(|n| pod(&format!("a-{n}"), json!({"tier": "db"}), spec.clone()));
    let running = [
        ("db", json!({"tier": "db", "example.com/zone": "a"})),
        ("empty", json!({"tier": ""})),
        ("plain", json!({})),
        ("web", json!({"tier": "web", "rank": "7"})),
    ];
    let running = running.map(|(name, labels)| pod(name, labels, on_node(spec.clone())));
    namespace.create(&pod_list(&pending.chain(running).collect::<Vec<_>>()));
    namespace.kubectl("wait --timeout=2m --for=condition=Ready pod db empty plain web");
    let hook = namespace.shop.hook("pre", "freeze", "true");

    let compare = |namespace: &Namespace| {
        for selector in [
            "tier=db",
            "tier==web,rank",
            "tier!=db",
            "tier=",
            "!tier",
            "tier in (db, web)",
            "tier notin (db,)",
            "example.com/zone = a",
        ] {
            namespace.select(json!([{"namespace": "selectors", "labelSelectors": [selector]}]));
            let line = "get pods --field-selector=status.phase=Running --output=name --selector";
            let expected = output_of(kubectl("selectors", line).arg(selector)).replace("pod/", "");
            assert!(!expected.is_empty(), "{selector}");
            let matched = namespace.matched_pods(&hook).expect(selector);
            assert_eq!(matched, expected.lines().collect::<Vec<_>>(), "{selector}");
        }
    };
    compare(&namespace);

    // Half an answer would leave the other namespace's database unfrozen.
    namespace.select(json!([{"namespace": "selectors"}, {"namespace": "default"}]));
    assert_eq!(namespace.matched_pods(&hook), None);
    eventually("the log says why", || {
        namespace.shop.server.log().contains("forbidden")
    });

    for format in ["json", "yaml"] {
        let pods = namespace.kubectl(&format!("get pods --output={format}"));
        namespace.shop.server.database.file("pods", pods);
        namespace.shop.server.restart(&["--pods-file", "pods"]);
        compare(&namespace);
    }
}

#[test]
#[ignore = "needs a real cluster"]
fn scripts_start_end_and_are_stopped_in_real_containers() {
    let namespace = Namespace::new("scripts");
    let sidecar = container("sidecar", "busybox", json!({"restartPolicy": "Always"}));
    let containers = [
        container("dash", "postgres", json!({})),
        container("bare", "no-shell", json!({})),
    ];
    namespace.deploy(
        "StatefulSet",
        json!({"initContainers": [sidecar], "containers": containers}),
    );
    let shop = &namespace.shop;
    let run_alone = |name: &str, containers: &str, script: &str, options: &[&str]| {
        let hook = shop.hook_with("pre", name, script, only_container(containers));
        let outcome = shop.finish(&mut shop.snapshot(options));
        shop.server.delete(&format!("{HOOKS}/{hook}")).expect(204);
        outcome
    };
    let count_in_each = |process: &str| {
        let script = format!("ps -o args | grep -c '^{process}$' || true");
        ["dash", "sidecar"].map(|it| output_of(&mut namespace.exec(it, &script)))
    };

    let holders = "hold() { sleep 600; }; hold >/dev/null 2>&1 3<&- &\n\
                   (sleep 3; echo late; exec sleep 601) &";
    assert_ended(run_alone("hold", "dash|sidecar", holders, &[]), 0, &[]);
    eventually("the holders have outlived their exec", || {
        count_in_each("sleep 601") == ["1\n"; 2]
    });

    let slow = run_alone("slow", "dash|sidecar", "sleep 602", &["--timeout=5s"]);
    let log = assert_ended(slow, 1, &["timed out"]);
    assert!(!log.contains("may still be running"), "{log}");
    assert_eq!(count_in_each("sleep 602"), ["0\n"; 2]);
    assert_eq!(count_in_each("sleep 600"), ["1\n"; 2]);

    let again = "[ -n \"$BASH_VERSION\" ] || exec bash \"$0\" \"$@\"\necho \"${1^^}\"; exit 3";
    let outcome = run_alone("in-bash", "dash", again, &[]);
    assert_ended(outcome, 1, &["IN-BASH", "code 3"]);
    assert_eq!(output_of(&mut namespace.exec("dash", "ls -A /dev/shm")), "");

    let outcome = run_alone("bare", "bare", "true", &["--on-failure=abort"]);
    assert_ended(outcome, 1, &["not found", "skipping the command"]);
}

#[test]
#[ignore = "needs a real cluster"]
fn a_container_that_restarts_while_frozen_is_reported() {
    let namespace = Namespace::new("restarts");
    let ends_on_sigterm = json!({"command": ["sh", "-c", "trap exit TERM; sleep 3600 & wait"]});
    let containers = [
        container("main", "busybox", ends_on_sigterm),
        container("steady", "busybox", json!({})),
    ];
    namespace.deploy("StatefulSet", json!({"containers": containers}));
    let shop = &namespace.shop;
    shop.hook("pre", "freeze", "true");
    shop.hook("post", "thaw", "true");
    assert_ended(shop.finish(&mut shop.snapshot(&[])), 0, &[]);
    assert!(shop.notifications().is_empty());

    let restart = "kubectl -n restarts exec db-0 -c main -- kill 1; sleep 1";
    let outcome = shop.finish(&mut shop.run("snapshot", &[], restart));
    assert_ended(outcome, 0, &["warning: restarts/db-0/main restarted"]);
    assert_eq!(shop.notifications(), ["warning hook.run.restarted"]);
}

#[test]
#[ignore = "needs a real cluster"]
fn after_a_restore_the_hook_runs_in_the_new_pod_once_it_is_ready() {
    for (name, kind) in [("stateful", "StatefulSet"), ("stateless", "Deployment")] {
        let namespace = Namespace::new(name);
        let uid = json!({"name": "POD", "valueFrom": {"fieldRef": {"fieldPath": "metadata.uid"}}});
        let slow_to_start = json!({
            "command": ["sh", "-c", "sleep 5; touch /dev/shm/ready; exec sleep 3600"],
            "readinessProbe": {"exec": {"command": ["ls", "/dev/shm/ready"]}, "periodSeconds": 1},
            "env": [uid],
        });
        // `sleep` as process 1 ignores SIGTERM, so the old pod lingers for its grace period.
        let containers = [container("main", "busybox", slow_to_start)];
        let pod = json!({"containers": containers, "terminationGracePeriodSeconds": 8});
        namespace.deploy(kind, pod);
        let uids = || namespace.kubectl("get pods --output=jsonpath={.items[*].metadata.uid}");
        let (shop, old) = (&namespace.shop, uids());

        let script = "ls /dev/shm/ready && echo \"warmed $POD\"";
        shop.hook_with("post", "warm", script, json!({"action": "restore"}));
        let restore = format!("kubectl --namespace {name} delete pods --all --wait=false");
        let outcome = shop.finish(&mut shop.run("restore", &[], &restore));
        eventually("the old pod is gone", || !uids().contains(&old));
        let log = assert_ended(outcome, 0, &[&format!("warmed {}", uids())]);
        assert!(!log.contains(&old), "{log}");
    }
}

#[test]
#[ignore = "needs a real cluster"]
fn the_manuals_hook_freezes_postgresql_and_recover_thaws_it() {
    let namespace = Namespace::new("shop");
    let postgres = json!({
        "command": ["sh", "-c", "initdb --auth=trust --no-sync && exec postgres -k /data -h ''"],
        "env": [{"name": "PGDATA", "value": "/data/live"}, {"name": "PGHOST", "value": "/data"}],
        "readinessProbe": {"exec": {"command": ["pg_isready"]}, "periodSeconds": 1},
        "volumeMounts": [{"name": "data", "mountPath": "/data"}],
    });
    let pod = json!({
        "containers": [container("postgres", "postgres", postgres), container("metrics", "no-shell", json!({}))],
        "securityContext": {"runAsUser": 999},
        "volumes": [{"name": "data", "emptyDir": {}}],
    });
    namespace.deploy("StatefulSet", pod);
    let exec = |script: &str| namespace.exec("postgres", script);
    let count_rows = "psql -XAtc 'SELECT count(*) FROM orders'";
    let count = |mut command: Command| output_of(&mut command).trim().parse::<u32>().unwrap();
    let insert = "PGOPTIONS=-clock_timeout=1s psql -c 'INSERT INTO orders DEFAULT VALUES'";
    output_of(&mut exec(
        "psql -c 'CREATE TABLE orders (id serial PRIMARY KEY)'",
    ));
    // The writer ends by itself after 1,000 rows.
    let writes = format!("for _ in $(seq 1000); do {insert} || true; sleep 0.02; done");
    output_of(&mut exec(&format!("({writes}) >/dev/null 2>&1 &")));
    eventually("rows are being written", || count(exec(count_rows)) > 10);
    let before = count(exec(count_rows));

    let shop = &namespace.shop;
    shop.server
        .delete(&format!("{APPS}/{}", shop.app))
        .expect(204);
    let tool = format!(
        "#!/bin/sh\nexec kubectl -n shop exec db-0 -c postgres -- sh -ec \
         \"{count_rows}; cp -a /data/live /data/copy; sleep 1; {count_rows}\" >events\n"
    );
    let tool = shop.server.database.file("take-snapshot", tool);
    fs::set_permissions(tool, fs::Permissions::from_mode(0o755)).unwrap();
    let script = format!("exec >&2; PATH=$PWD:$PATH\n{}", walk_through());
    let mut session = shop.prepare(Command::new("sh"));
    let outcome = shop.finish(session.args(["-ec", &script]));
    assert_ended(outcome, 0, &["succeeded"]);

    let frozen: Vec<u32> = shop.events().iter().map(|it| it.parse().unwrap()).collect();
    assert!(frozen[0] >= before && frozen[1] == frozen[0], "{frozen:?}");
    output_of(&mut exec(insert));
    let start_copy = "export PGDATA=/data/copy PGPORT=5433; rm $PGDATA/postmaster.pid
                      pg_ctl start -o \"-k /data -h ''\" >/dev/null 2>&1";
    assert_eq!(
        count(exec(&format!("{start_copy}; {count_rows}"))),
        frozen[0]
    );

    let run = shop.start(shop.run("snapshot", &[], UNTIL_GO).stdout(Stdio::null()));
    shop.await_text("events", "command");
    run.signal_group(Signal::KILL);
    assert!(refusal_of(&mut exec(insert)).contains("lock timeout"));
    let outcome = shop.finish(&mut shop.astra(&["recover", "--app=shop"]));
    assert_ended(outcome, 0, &[]);
    output_of(&mut exec(insert));
    assert_eq!(shop.notifications(), ["critical hook.run.abandoned"]);

    // An open transaction keeps the freeze waiting until it is stopped.
    let transaction = "psql -c 'BEGIN; LOCK orders; SELECT pg_sleep(12); COMMIT'";
    let mut transaction = exec(transaction).stdout(Stdio::null()).spawn().unwrap();
    let sleepers =
        "psql -XAtc \"SELECT count(*) FROM pg_stat_activity WHERE wait_event = 'PgSleep'\"";
    eventually("the table is locked", || count(exec(sleepers)) == 1);
    let outcome = shop.finish(&mut shop.snapshot(&["--timeout=4s", "--on-failure=abort"]));
    assert_ended(outcome, 1, &["timed out"]);
    assert!(transaction.wait().unwrap().success());
    output_of(&mut exec(insert));

    // As in the official image, PostgreSQL is process 1, and so adopts what a hook leaves behind.
    let log = namespace.kubectl("logs db-0 -c postgres");
    assert!(!log.contains("terminating any other active"), "{log}");
}
