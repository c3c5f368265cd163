//! Requests that schemathesis derives from `/openapi.json`.

use std::process::Command;

use astra_tests::{SPEC, isolate};

use crate::support::*;

/// A request that fits the schema may still break a rule, so `positive_data_acceptance` is left out.
const CHECKS: &str = "not_a_server_error,status_code_conformance,content_type_conformance,\
    response_headers_conformance,response_schema_conformance,negative_data_rejection,ignored_auth";

#[test]
#[ignore = "needs schemathesis"]
fn finds_no_fault() {
    let astra = Deployment::start();
    let Stock {
        source,
        app,
        hook,
        entitlement,
        notification,
        unread,
    } = Stock::new(&astra);
    make_room_for_the_examples(&astra, &source, &app);
    let provided = provided_hook(&astra, "provided", &source);
    let switch = astra.create(&overrides_of(&app), &hook_override(&provided, false));
    let (overrides, runs) = (overrides_of(&app), runs_of(&app));
    let hook_run = astra.create(&runs, &with(hook_run(), json!({"leaseSeconds": 1})));
    eventually("the app is free for other runs", || {
        astra.read(&at(&runs, &hook_run))["state"] == "abandoned"
    });
    let written = || {
        [SOURCES, HOOKS, APPS, NOTIFICATIONS, &overrides, &runs]
            .map(|collection| astra.items(collection).len())
    };
    let before = written();
    let astra_tests::User {
        account, id: user, ..
    } = &astra.user;
    // Real ids take requests past the 404s.
    let config = format!(
        r#"
        hooks = "hooks.py"
        [parameters]
        account_id = "{account}"
        user_id = "{user}"
        app_id = "{app}"
        hookSource_id = "{source}"
        executionHook_id = "{hook}"
        executionHookOverride_id = "{switch}"
        hookRun_id = "{hook_run}"
        entitlement_id = "{entitlement}"
        notification_id = "{notification}"
        unreadNotification_id = "{unread}"
        "body.hookSourceID" = "{source}"
        "body.appID" = "{app}"
        "#
    );
    astra.database.file("schemathesis.toml", config);
    astra.database.file("spec.json", SPEC.to_string());
    astra
        .database
        .file("hooks.py", include_str!("schemathesis_hooks.py"));

    // Deleting comes last, or it would take those resources from the other operations.
    run(&astra, "--exclude-method=DELETE");
    let after = written();
    assert!(
        before
            .iter()
            .zip(after)
            .all(|(before, after)| after > *before),
        "a POST never got past the rules: {before:?}, {after:?}"
    );
    run(&astra, "--include-method=DELETE");
}

/// Frees the names that the spec's examples use, and adds what they refer to.
fn make_room_for_the_examples(astra: &Deployment, stocked_source: &str, stocked_app: &str) {
    let example = |name: &str| {
        &SPEC["components"]["requestBodies"][name]["content"]["application/json"]["example"]
    };
    let (hook, switch) = (
        example("ExecutionHookCreate"),
        example("ExecutionHookOverrideCreate"),
    );
    astra.import(&json!([
        with(source("stocked"), json!({"id": stocked_source})),
        with(app("stocked"), json!({"id": stocked_app})),
        with(source("referred-to"), json!({"id": hook["hookSourceID"]})),
        with(app("referred-to"), json!({"id": hook["appID"]})),
        with(
            netapp_hook("referred-to", stocked_source),
            json!({"id": switch["executionHookID"]})
        ),
    ]));
}

/// `SCHEMATHESIS_EXAMPLES` makes the run longer.
fn run(astra: &Deployment, selection: &str) {
    let examples = std::env::var("SCHEMATHESIS_EXAMPLES").unwrap_or_else(|_| "20".to_owned());
    let mut command = Command::new("schemathesis");
    isolate(&mut command).current_dir(astra.database.folder());
    command.args([
        "run",
        &format!("{}/openapi.json", astra.url()),
        selection,
        "--checks",
        CHECKS,
    ]);
    command.args([
        "--header",
        &format!("Authorization: Bearer {}", astra.user.token),
        "--max-redirects=0",
    ]);
    command.args([
        "--seed=7",
        "--max-examples",
        &examples,
        "--phases=examples,coverage,fuzzing",
    ]);
    command.args([
        "--suppress-health-check=all",
        "--generation-database=none",
        "--no-shrink",
        "--no-color",
    ]);
    println!("{}", output_of(&mut command));
}
