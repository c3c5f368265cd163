//! Requests that schemathesis derives from `/openapi.json`.

use std::process::Command;

use astra_tests::isolate;

use crate::support::*;

/// A request that fits the schema may still break a rule, so `positive_data_acceptance` is left out.
const CHECKS: &str = "not_a_server_error,status_code_conformance,content_type_conformance,\
    response_headers_conformance,response_schema_conformance,negative_data_rejection,ignored_auth";

#[test]
#[ignore = "needs schemathesis"]
fn finds_no_fault() {
    let astra = Deployment::start();
    let Stock { source, app, hook, entitlement, notification, unread } = Stock::new(&astra);
    let astra_tests::User { account, id: user, .. } = &astra.user;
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
        entitlement_id = "{entitlement}"
        notification_id = "{notification}"
        unreadNotification_id = "{unread}"
        "body.hookSourceID" = "{source}"
        "body.appID" = "{app}"
        "#
    );
    astra.database.file("schemathesis.toml", config);
    astra.database.file("hooks.py", include_str!("schemathesis_hooks.py"));

    // Deleting comes last, or it would take those resources from the other operations.
    run(&astra, "--exclude-method=DELETE");
    for collection in [SOURCES, HOOKS, APPS, NOTIFICATIONS] {
        assert!(astra.items(collection).len() > 1, "no request reached the rules of {collection}");
    }
    run(&astra, "--include-method=DELETE");
}

/// `SCHEMATHESIS_EXAMPLES` makes the run longer.
fn run(astra: &Deployment, selection: &str) {
    let examples = std::env::var("SCHEMATHESIS_EXAMPLES").unwrap_or_else(|_| "20".to_owned());
    let mut command = Command::new("schemathesis");
    isolate(&mut command).current_dir(astra.database.folder());
    command.args(["run", &format!("{}/openapi.json", astra.url()), selection, "--checks", CHECKS]);
    command.args(["--header", &format!("Authorization: Bearer {}", astra.user.token), "--max-redirects=0"]);
    command.args(["--seed=7", "--max-examples", &examples, "--phases=examples,coverage,fuzzing"]);
    command.args(["--suppress-health-check=all", "--generation-database=none", "--no-shrink", "--no-color"]);
    println!("{}", output_of(&mut command));
}
