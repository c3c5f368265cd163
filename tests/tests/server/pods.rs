//! Which containers a hook matches, with pods from a file.

use crate::support::*;

fn pods() -> Vec<Value> {
    let phase = |phase| json!({"status": {"phase": phase}});
    vec![
        pod(
            "shop",
            "web-1",
            json!({"tier": "web"}),
            &[("nginx", "nginx:1.27"), ("metrics", "exporter:2")],
        ),
        pod(
            "shop",
            "db-0",
            json!({"tier": "db", "zone": "a"}),
            &[("postgres", "postgres:16"), ("metrics", "exporter:2")],
        ),
        pod("shop", "bare", Value::Null, &[("sh", "busybox")]),
        with(
            pod(
                "shop",
                "db-1",
                json!({"tier": "db"}),
                &[("postgres", "postgres:16")],
            ),
            phase("Pending"),
        ),
        with(
            pod("shop", "job", json!({}), &[("postgres", "postgres:16")]),
            phase("Succeeded"),
        ),
        pod(
            "blog",
            "db-9",
            json!({"tier": "db"}),
            &[("mysql", "mysql:8")],
        ),
    ]
}

/// A hook's containers as `pod/container`, or `None` if the server could not look.
pub(crate) fn matches(api: &Api, path: &str) -> Option<String> {
    let hook = api.read(path);
    assert_eq!(
        hook.get("matchingContainers").is_some(),
        hook.get("matchingImages").is_some()
    );
    let name = |it: &Value| format!("{}/{}", it["podName"], it["containerName"]).replace('"', "");
    Some(
        hook["matchingContainers"]
            .as_array()?
            .iter()
            .map(name)
            .collect::<Vec<_>>()
            .join(" "),
    )
}

#[test]
fn criteria_pick_containers() {
    let astra = Deployment::with_pods(&pods());
    let path = at(HOOKS, &Stock::new(&astra).hook);
    let all = "bare/sh db-0/postgres db-0/metrics web-1/nginx web-1/metrics";
    let cases: [(&[(&str, &str)], &str); 9] = [
        (&[], all),
        (&[("containerImage", "gres")], "db-0/postgres"),
        (&[("containerImage", "^gres")], ""),
        (&[("containerImage", r"\Q:1.27\E$")], "web-1/nginx"),
        (
            &[("containerName", "metrics"), ("podName", r"^db-\d$")],
            "db-0/metrics",
        ),
        (&[("namespaceName", "shop|blog")], all),
        (
            &[("podLabel", "^tier=db$"), ("podLabel", "^zone=")],
            "db-0/postgres db-0/metrics",
        ),
        (&[("podLabel", "db.*zone")], ""),
        (&[("containerName", "init")], ""),
    ];
    for (criteria, expected) in cases {
        let criteria: Value = criteria
            .iter()
            .map(|(kind, value)| json!({"type": kind, "value": value}))
            .collect();
        astra
            .put(
                &path,
                &of_kind("executionHook", json!({"matchingCriteria": criteria})),
            )
            .expect(204);
        assert_eq!(matches(&astra, &path).unwrap(), expected, "{criteria}");
    }
}

#[test]
fn an_apps_namespaces_and_selectors_pick_pods() {
    let astra = Deployment::with_pods(&pods());
    let stock = Stock::new(&astra);
    let shop = |selectors: Value| json!({"namespace": "shop", "labelSelectors": selectors});
    for (scopes, expected) in [
        (json!([shop(json!(["tier=db,zone=b", "!tier"]))]), "bare/sh"),
        (
            json!([shop(json!(["zone"])), shop(json!(["tier in (db)"]))]),
            "db-0/postgres db-0/metrics",
        ),
        (
            json!([shop(json!(["tier notin (db,web)"])), {"namespace": "blog", "labelSelectors": []}]),
            "db-9/mysql bare/sh",
        ),
        (json!([{"namespace": "empty"}]), ""),
    ] {
        astra
            .put(
                &at(APPS, &stock.app),
                &of_kind("app", scoped(scopes.clone())),
            )
            .expect(204);
        assert_eq!(
            matches(&astra, &at(HOOKS, &stock.hook)).unwrap(),
            expected,
            "{scopes}"
        );
    }
}

#[test]
fn only_a_get_of_one_hook_has_matches() {
    let astra = Deployment::with_pods(&pods());
    let ((script, shop), blog) = (source_and_app(&astra), astra.create(APPS, &app("blog")));
    let created = astra
        .post(HOOKS, &hook("freeze", &script, &shop))
        .expect(201);
    let read = astra.get(&at(HOOKS, &created.text_of("id")));
    assert_eq!(
        read.body["matchingImages"],
        json!(["busybox", "exporter:2", "nginx:1.27", "postgres:16"])
    );
    let described = json!({
        "namespaceName": "shop", "podName": "db-0", "containerName": "postgres", "containerImage": "postgres:16",
        "podLabels": [{"name": "tier", "value": "db"}, {"name": "zone", "value": "a"}],
    });
    assert_eq!(read.body["matchingContainers"][1], described);
    assert_eq!(read.header("etag"), created.header("etag"));
    let stored = with(
        read.body,
        json!({"matchingContainers": null, "matchingImages": null}),
    );
    assert_eq!(
        [
            &created.body,
            &astra.items(HOOKS)[0],
            &astra.items(&hooks_of(&shop))[0]
        ],
        [&stored; 3]
    );

    astra.import(&with(
        netapp_hook("provided", &script),
        json!({"id": UNUSED}),
    ));
    assert_eq!(
        matches(&astra, &at(&hooks_of(&blog), UNUSED)).unwrap(),
        "db-9/mysql"
    );
}

#[test]
fn with_no_cluster_nothing_is_claimed() {
    let astra = Deployment::start();
    assert_eq!(matches(&astra, &at(HOOKS, &Stock::new(&astra).hook)), None);
}

#[test]
fn the_file_is_read_again_however_it_was_saved() {
    let astra = Deployment::with_pods(&[]);
    let path = at(HOOKS, &Stock::new(&astra).hook);
    assert_eq!(matches(&astra, &path).unwrap(), "");
    for n in 0..encodings("").len() {
        let text = format!(
            "{:#}\n",
            pod_list(&[pod(
                "shop",
                &format!("é{n}"),
                json!({}),
                &[("sh", "busybox")]
            )])
        );
        astra.database.file("pods.json", &encodings(&text)[n]);
        assert_eq!(matches(&astra, &path).unwrap(), format!("é{n}/sh"));
    }
    astra.database.file("pods.json", "{\"items\": [");
    assert_eq!(matches(&astra, &path), None);
    astra.set_pods(&[]);
    assert_eq!(matches(&astra, &path).unwrap(), "");
}

/// As `kubectl get pod db-0 -o yaml` lays it out.
const POD_IN_YAML: &str = "apiVersion: v1
kind: Pod
metadata:
  annotations:
    kubectl.kubernetes.io/last-applied-configuration: |
      {\"kind\":\"Pod\"}
  creationTimestamp: \"2026-01-05T09:14:07Z\"
  labels:
    canary: \"true\"
  managedFields:
  - fieldsV1:
      f:spec:
        k:{\"name\":\"postgres\"}:
          .: {}
  name: db-0
  namespace: shop
spec:
  containers:
  - image: postgres:16
    name: postgres
    resources: {}
status:
  phase: Running
";

#[test]
fn the_file_may_be_yaml_or_single_pods() {
    let astra = Deployment::with_pods(&[]);
    let path = at(HOOKS, &Stock::new(&astra).hook);
    let item = POD_IN_YAML.trim_end().replace('\n', "\n  ");
    let list = format!(
        "apiVersion: v1\nitems:\n- {item}\nkind: List\nmetadata:\n  resourceVersion: \"\"\n"
    );
    let second = POD_IN_YAML.replace("db-0", "db-1");
    for (content, expected) in [
        (list.clone(), "db-0/postgres"),
        (POD_IN_YAML.to_owned(), "db-0/postgres"),
        (
            format!("{POD_IN_YAML}---\n{second}"),
            "db-0/postgres db-1/postgres",
        ),
        (format!("{list}---\n{list}"), "db-0/postgres"),
        (format!("{:#}", pods()[2]), "bare/sh"),
        ("apiVersion: v1\nitems: []\nkind: List\n".to_owned(), ""),
    ] {
        astra.database.file("pods.json", &content);
        assert_eq!(
            matches(&astra, &path).as_deref(),
            Some(expected),
            "{content}\n{}",
            astra.log()
        );
    }
}

#[test]
fn namespaces_that_are_not_allowed_cannot_be_seen() {
    let mut astra = Deployment::with_pods(&pods());
    astra.restart(&[
        "--pods-file",
        "pods.json",
        "--namespace",
        "blog,empty",
        "--namespace",
        "other",
    ]);
    let stock = Stock::new(&astra);
    for (namespaces, expected) in [
        (&["blog", "other"][..], Some("db-9/mysql")),
        (&["empty"], Some("")),
        (&["shop"], None),
        (&["blog", "shop"], None),
    ] {
        let scopes = scoped(
            namespaces
                .iter()
                .map(|it| json!({"namespace": it}))
                .collect(),
        );
        astra
            .put(&at(APPS, &stock.app), &of_kind("app", scopes))
            .expect(204);
        assert_eq!(
            matches(&astra, &at(HOOKS, &stock.hook)).as_deref(),
            expected
        );
    }
    eventually("the cause is logged", || {
        astra
            .log()
            .contains("--namespace does not allow the namespace shop")
    });
}

#[test]
fn a_bad_file_stops_the_start_and_is_explained() {
    let database = Database::sqlite();
    let refusal = || {
        refusal_of(&mut database.command(&[
            "serve",
            "--listen",
            "127.0.0.1:0",
            "--pods-file",
            "pods.json",
        ]))
    };
    assert!(refusal().contains("pods.json"));
    for (content, cause) in [
        (
            &b"{\"items\": [\n{\"metadata\": {\"namespace\": \"a\"}}\n]}"[..],
            "`name` at line 2",
        ),
        (b"NAMESPACE   NAME   READY\n", "kubectl get pods -A -o json"),
        (b"{\"kind\": \"Service\"}", "`items`"),
        (b"apiVersion: v1\nitems: []\n", "cut short"),
        (b"", "it is empty"),
        (
            b"{\"items\": [{\"kind\": \"Deployment\"}]}",
            "`Deployment`, expected `Pod`",
        ),
        (b"{\"items\": [],\n\"note\": \"caf\xe9\"}", "line 2"),
    ] {
        database.file("pods.json", content);
        let refusal = refusal();
        assert!(
            refusal.contains("pods.json") && refusal.contains(cause),
            "{refusal}"
        );
    }
    assert!(
        !std::path::Path::new(&database.location).exists(),
        "a first run's token would have been lost"
    );
}

/// A server with these pods, and the path of a hook of the app `shop` with these criteria.
fn hook_over(pods: &[Value], criteria: Value) -> (Deployment, String) {
    let astra = Deployment::with_pods(pods);
    let (source, app) = source_and_app(&astra);
    let body = with(
        hook("freeze", &source, &app),
        json!({"matchingCriteria": criteria}),
    );
    let path = at(&hooks_of(&app), &astra.create(HOOKS, &body));
    (astra, path)
}

#[test]
fn a_native_sidecar_matches_only_a_hook_that_tests_names_or_images() {
    let mut db = pod("shop", "db-0", json!({}), &[("main", "postgres:16")]);
    db["spec"]["initContainers"] = json!([
        {"name": "setup", "image": "tools:1"},
        {"name": "sidecar", "image": "tools:1", "restartPolicy": "Always"},
    ]);
    let (astra, path) = hook_over(&[db], json!([]));
    assert_eq!(matches(&astra, &path).unwrap(), "db-0/main");
    for (subject, pattern, expected) in [
        ("podName", "db", "db-0/main"),
        ("containerName", "^s", "db-0/sidecar"),
        ("containerImage", "tools", "db-0/sidecar"),
        ("containerImage", "postgres", "db-0/main"),
    ] {
        let criteria = json!({"matchingCriteria": [{"type": subject, "value": pattern}]});
        astra
            .put(&path, &of_kind("executionHook", criteria))
            .expect(204);
        assert_eq!(matches(&astra, &path).unwrap(), expected, "{subject}");
    }
}

#[test]
fn pods_that_are_starting_or_terminating_are_listed_on_request() {
    let named = |name| pod("shop", name, json!({}), &[("main", "postgres:16")]);
    let status = |phase, ready| json!({"status": {"phase": phase, "conditions": [{"type": "Ready", "status": ready}]}});
    let mut dying = named("d");
    dying["metadata"]["deletionTimestamp"] = json!("2024-03-05T09:14:07Z");
    let pods = [
        with(named("a"), status("Running", "True")),
        with(named("b"), status("Running", "False")),
        with(named("c"), status("Pending", "False")),
        dying,
        with(named("e"), status("Failed", "False")),
    ];
    let (astra, path) = hook_over(&pods, json!([]));
    assert_eq!(matches(&astra, &path).unwrap(), "a/main b/main d/main");
    let unready = |(pod, reason)| json!({"namespaceName": "shop", "podName": pod, "containerName": "main", "reason": reason});
    let expected = [("b", "starting"), ("c", "starting"), ("d", "terminating")].map(unready);
    let hook = astra.list(&path, &[("withUnready", "true")]).body;
    assert_eq!(hook["unreadyContainers"], json!(expected));
    astra.put(&path, &hook).expect(204);
    assert!(astra.read(&path).get("unreadyContainers").is_none());
}
