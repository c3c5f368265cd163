//! Which pods a hook reaches, and how its script fares in them.

use astra_tests::bodies::{HOOKS, pod_list};
use astra_tests::{eventually, output_of};
use serde_json::{Value, json};

use super::{Namespace, container, kubectl, on_node, only_container};
use crate::support::assert_ended;

#[test]
#[ignore = "needs a real cluster"]
fn the_server_selects_the_pods_that_kubectl_does() {
    let mut namespace = Namespace::new("selectors");
    let pod = |name: &str, labels: Value, spec: Value| json!({"apiVersion": "v1", "kind": "Pod", "metadata": {"name": name, "labels": labels}, "spec": spec});
    let spec = json!({"containers": [container("main", "busybox", json!({}))]});
    // These are on no node and so never run. They push the others onto the second page.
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
fn after_a_restore_the_run_waits_for_a_pod_that_is_pending() {
    let namespace = Namespace::new("pending");
    let main = container("main", "busybox", json!({}));
    namespace.deploy("StatefulSet", json!({"containers": [main]}));
    // A pod is `Pending` until its init containers have ended.
    let wait = json!({"command": ["sh", "-c", "until [ -e /dev/shm/go ]; do sleep 0.2; done"]});
    let spec =
        json!({"initContainers": [container("wait", "busybox", wait)], "containers": [main]});
    namespace.create(&json!({
        "apiVersion": "v1", "kind": "Pod", "metadata": {"name": "late"}, "spec": on_node(spec),
    }));
    let shop = &namespace.shop;
    shop.hook_with("post", "warm", "true", json!({"action": "restore"}));
    let run = &mut shop.run("restore", &["--match-timeout=10s"], "true");
    assert_ended(shop.finish(run), 1, &["in pending/late/main was not run"]);

    let running = shop.start(&mut shop.run("restore", &[], "true"));
    shop.await_text("stderr", "waiting for containers");
    eventually("the init container runs", || {
        let mut go = kubectl("pending", "exec late -c wait -- touch /dev/shm/go");
        go.output().unwrap();
        namespace.kubectl("get pod late --output=jsonpath={.status.phase}") == "Running"
    });
    assert_ended(
        running.finish(),
        0,
        &["pending/db-0/main] done", "pending/late/main] done"],
    );
}
