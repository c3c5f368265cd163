//! The server and `astra run` against a real API server, kubelet and containerd, which
//! `cargo xtask cluster-check` starts. These show that the stand-in in `cluster.rs` hides nothing.

mod databases;
mod pods;

use std::process::Command;
use std::{env, fs};

use astra_tests::bodies::{APPS, HOOKS, of_kind, with};
use astra_tests::{Database, Deployment, isolate, output_of};
use serde_json::{Value, json};

use crate::support::Shop;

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
        // To validate, kubectl asks for a document that keeps the API server busy for many seconds.
        output_of(kubectl(self.name, "create --validate=false --filename").arg(file));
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
