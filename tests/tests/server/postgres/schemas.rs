//! Finding the tables in a database that other schemas and programs share.

use astra_tests::postgres::{Postgres, program, sql};

use crate::support::*;

const SERVE: [&str; 3] = ["serve", "--listen", "127.0.0.1:0"];

#[test]
#[ignore = "needs PostgreSQL"]
fn the_data_is_found_or_missed_aloud_when_the_search_path_changes() {
    let cluster = Postgres::start();
    let mut astra = Deployment::on(cluster.database(), &[]);
    Stock::new(&astra);
    let (before, url) = (everything(&astra), astra.database.location.clone());

    // The role's own schema comes first on the default path, and even has a table of the same name.
    sql(
        &url,
        "CREATE SCHEMA astra; CREATE TABLE astra.users (other int)",
    );
    astra.restart(&[]);
    assert_eq!(everything(&astra), before);
    assert!(!astra.servers[0].stdout().contains("token"));

    sql(&url, r#"ALTER SCHEMA public RENAME TO "Old ""one""#);
    let refusal = refusal_of(&mut astra.database.command(&SERVE));
    assert!(
        refusal.contains("Old") && refusal.contains("search_path"),
        "{refusal}"
    );
    sql(
        &url,
        r#"ALTER ROLE astra SET search_path = astra, "Old ""one""#,
    );
    astra.restart(&[]);
    assert_eq!(everything(&astra), before);

    // A schema that the URL names is a deliberate new start.
    sql(&url, "CREATE SCHEMA second");
    astra.database.location += "?options=-csearch_path%3Dsecond";
    astra.database.account("second");
    assert_eq!(sql(&url, "SELECT name FROM second.accounts"), "second");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn another_programs_tables_are_refused_untouched() {
    let cluster = Postgres::start();
    for (tables, cause) in [
        (
            "schema_version AS SELECT 0::bigint AS version",
            "another program's",
        ),
        ("schema_version AS SELECT 1 AS version", "another program's"),
        (
            "schema_version AS SELECT 2::bigint AS version",
            "another program's",
        ),
        ("schema_version (version bigint)", "another program's"),
        (
            "schema_version AS SELECT 'V1__init' AS script",
            "another program's",
        ),
        (
            "users AS SELECT 'someone' AS name",
            "\"users\" already exists",
        ),
    ] {
        let database = cluster.database();
        sql(&database.location, &format!("CREATE TABLE {tables}"));
        // The lines that start with a backslash hold a random key.
        let dump = || {
            let dump = output_of(program("pg_dump").arg(&database.location));
            String::from_iter(dump.lines().filter(|line| !line.starts_with('\\')))
        };
        let before = dump();
        let refusal = refusal_of(&mut database.command(&SERVE));
        assert!(refusal.contains(cause), "{tables}: {refusal}");
        assert_eq!(dump(), before);
    }
}
