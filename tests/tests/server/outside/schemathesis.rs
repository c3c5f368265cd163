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
    let stock = Stock::new(&astra);
    let config = format!(
        "[parameters]\naccount_id = '{}'\nuser_id = '{}'\n\
         [[operations]]\ninclude-tag = 'appExecutionHooks'\nparameters = {{ app_id = '{}' }}\n",
        astra.user.account, astra.user.id, stock.app
    );
    astra.database.file("schemathesis.toml", config);

    let examples = std::env::var("SCHEMATHESIS_EXAMPLES").unwrap_or_else(|_| "10".to_owned());
    let mut command = Command::new("schemathesis");
    isolate(&mut command).current_dir(astra.database.folder());
    command.args(["run", &format!("{}/openapi.json", astra.url()), "--checks", CHECKS, "--seed", "7"]);
    command.args([
        "--header",
        &format!("Authorization: Bearer {}", astra.user.token),
        "--max-examples",
        &examples,
    ]);
    command.args([
        "--phases",
        "examples,coverage,fuzzing",
        "--suppress-health-check",
        "all",
        "--no-shrink",
        "--no-color",
    ]);
    let report = output_of(command.args(["--generation-database", "none", "--max-redirects", "0"]));
    println!("{report}");
    assert!(astra.items(NOTIFICATIONS).len() > 1, "no request got past authentication");
}
