//! What the database guarantees by itself, whatever the rules above it do.

use astra_tests::postgres::psql;

use crate::support::*;

/// Runs SQL beside the server, and gives the database's own message if it refuses.
fn execute(database: &Database, statements: &str) -> Result<(), String> {
    if database.is_postgres() {
        let output = psql(&database.location)
            .args(["--command", statements])
            .output()
            .unwrap();
        return output
            .status
            .success()
            .then_some(())
            .ok_or(String::from_utf8_lossy(&output.stderr).into());
    }
    let connection = rusqlite::Connection::open(&database.location).unwrap();
    connection.busy_timeout(astra_tests::PATIENCE).unwrap();
    connection
        .execute_batch(&format!("PRAGMA foreign_keys = ON; {statements}"))
        .map_err(|it| it.to_string())
}

#[test]
fn names_stay_unique_and_references_whole() {
    let astra = Deployment::start();
    let stock = Stock::new(&astra);
    astra.create(SOURCES, &source("second"));
    astra.create(APPS, &app("second"));
    astra.create(HOOKS, &hook("second", &stock.source, &stock.app));
    astra.create(NOTIFICATIONS, &notification("Second"));
    for name in ["first provided", "second provided"] {
        let provided = provided_hook(&astra, name, &stock.source);
        astra.create(&overrides_of(&stock.app), &hook_override(&provided, false));
    }
    let (foreign_source, foreign_app) = source_and_app(&astra.stranger());
    let before = everything(&astra);
    for (statement, constraint) in [
        ("UPDATE hook_sources SET name = 'same'", "unique"),
        ("UPDATE apps SET name = 'same'", "unique"),
        ("UPDATE execution_hooks SET name = 'same'", "unique"),
        ("UPDATE notifications SET sequence_count = 7", "unique"),
        ("DELETE FROM hook_sources", "foreign key"),
        ("DELETE FROM notifications", "foreign key"),
        (
            &format!("UPDATE execution_hooks SET hook_source_id = '{foreign_source}'"),
            "foreign key",
        ),
        (
            &format!("UPDATE execution_hooks SET app_id = '{foreign_app}'"),
            "foreign key",
        ),
        (
            "UPDATE execution_hook_overrides
             SET execution_hook_id = (SELECT min(execution_hook_id) FROM execution_hook_overrides)",
            "unique",
        ),
        (
            &format!("UPDATE execution_hook_overrides SET app_id = '{foreign_app}'"),
            "foreign key",
        ),
        (
            "UPDATE execution_hook_overrides SET enabled = 'yes'",
            "check constraint",
        ),
        ("UPDATE users SET role = 'owner'", "check constraint"),
    ] {
        let refusal = execute(&astra.database, statement).expect_err(statement);
        assert!(
            refusal.to_lowercase().contains(constraint),
            "{statement}: {refusal}"
        );
    }
    assert_eq!(everything(&astra), before);
}

#[test]
fn a_write_that_fails_in_a_shared_commit_fails_alone() {
    let astra = Deployment::start();
    // The unread row is the second that a notification writes, so the first has to be undone.
    let fail_if_critical = match astra.database.is_postgres() {
        true => "ALTER TABLE unread_notifications ADD CHECK (body NOT LIKE '%critical%')",
        false => {
            "CREATE TRIGGER refuse BEFORE INSERT ON unread_notifications WHEN new.body LIKE '%critical%'
             BEGIN SELECT RAISE(ABORT, 'as the test asks'); END"
        }
    };
    execute(&astra.database, fail_if_critical).unwrap();
    at_once(24, |n| {
        let (severity, status) = if n % 3 == 0 {
            ("critical", 500)
        } else {
            ("warning", 201)
        };
        for _ in 0..4 {
            astra
                .post(
                    NOTIFICATIONS,
                    &with(notification("Shared"), json!({"severity": severity})),
                )
                .expect(status);
        }
    });
    assert_eq!(astra.get(NOTIFICATIONS).column("severity"), ["warning"; 64]);
}
