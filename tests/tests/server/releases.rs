//! Databases of other releases. `fixtures/databases` has one of each kind, in each storage format.
//!
//! A fixture is never edited. A new migration makes these tests write one, to be committed. The first
//! folder is named for its release, and the later ones for their number of migrations.

use std::fs;
use std::path::{Path, PathBuf};

use astra_tests::User;
use astra_tests::postgres::{Postgres, program, psql, sql};

use crate::copy::{assert_alive, fill};
use crate::metrics::{figure, scrape};
use crate::support::*;

/// Each user of a fixture, with what they must see.
fn views_of(fixture: &Path) -> Vec<Value> {
    serde_json::from_slice(&fs::read(fixture.with_extension("json")).unwrap()).unwrap()
}

fn api_of(server: &Server, view: &Value) -> Api {
    let text = |field: &str| view[field].as_str().unwrap().to_owned();
    server.api(&User {
        account: text("account"),
        id: text("id"),
        token: text("token"),
    })
}

/// Opens every release's file called `name`. Beside it is what its users must see.
fn check(
    name: &str,
    empty: impl Fn() -> Database,
    save: impl Fn(&Database, &Path),
    load: impl Fn(&Database, &Path),
) {
    let releases = PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("fixtures/databases");
    let migrations = astra_tests::root().join("crates/server/src/store/migrations");
    let format = format!("schema-{}", migrations.read_dir().unwrap().count());
    let current = releases.join(format).join(name);
    if !current.exists() {
        let astra = Deployment::on(empty(), &[]);
        let viewer = fill(&astra);
        let view = |api: &Api| json!({"account": api.user.account, "id": api.user.id, "token": api.user.token, "sees": everything(api)});
        fs::create_dir_all(current.parent().unwrap()).unwrap();
        fs::write(
            current.with_extension("json"),
            format!("{}\n", json!([view(&astra), view(&viewer)])),
        )
        .unwrap();
        save(&astra.database, &current);
        panic!("wrote {}: commit it", current.display());
    }
    for release in releases.read_dir().unwrap() {
        let (fixture, database) = (release.unwrap().path().join(name), empty());
        load(&database, &fixture);
        let server = Server::start(&database, &[]);
        let views = views_of(&fixture);
        let api = |view| api_of(&server, view);
        for view in &views {
            assert_eq!(
                everything(&api(view)),
                view["sees"],
                "{}",
                fixture.display()
            );
        }
        assert_alive(&api(&views[0]));
    }
}

#[test]
fn every_released_sqlite_database_opens() {
    let save = |database: &Database, fixture: &Path| {
        rusqlite::Connection::open(&database.location)
            .unwrap()
            .execute("VACUUM INTO ?1", [fixture.to_str()])
            .unwrap();
    };
    check("sqlite.db", Database::sqlite, save, |database, fixture| {
        fs::copy(fixture, &database.location).map(drop).unwrap()
    });
}

#[test]
#[ignore = "needs PostgreSQL"]
fn every_released_postgres_database_opens() {
    let cluster = Postgres::start();
    let save = |database: &Database, fixture: &Path| {
        let dump =
            output_of(program("pg_dump").args(["--no-owner", "--inserts", &database.location]));
        // Older versions of psql do not know these commands.
        let lines = dump
            .lines()
            .filter(|line| !line.starts_with("\\restrict") && !line.starts_with("\\unrestrict"));
        fs::write(
            fixture,
            lines.map(|line| format!("{line}\n")).collect::<String>(),
        )
        .unwrap();
    };
    let load = |database: &Database, fixture: &Path| {
        drop(output_of(
            psql(&database.location).arg("--file").arg(fixture),
        ))
    };
    check("postgres.sql", || cluster.database(), save, load);
}

#[test]
fn the_runs_of_an_earlier_release_are_counted_and_do_not_become_owed() {
    let fixture = astra_tests::root().join("tests/fixtures/databases/schema-2/sqlite.db");
    let database = Database::sqlite();
    fs::copy(&fixture, &database.location).unwrap();
    // Its last run becomes one that was killed after its thaw had failed, which owed nothing then.
    let killed = r#"UPDATE hook_runs SET body = json_set(json_remove(body, '$.exitStatus'),
        '$.state', 'abandoned', '$.postHooksOwed', 'false', '$.steps[0].outcome', 'failed') WHERE is_open"#;
    let connection = rusqlite::Connection::open(&database.location).unwrap();
    assert_eq!(connection.execute(killed, []), Ok(1));
    drop(connection);

    let server = Server::start(&database, &["--metrics-listen", "127.0.0.1:0"]);
    let metrics = scrape(&server);
    let count = |outcome| figure(&metrics, "astra_runs_total", &["snapshot", outcome]);
    assert_eq!(
        ["succeeded", "failed", "abandoned"].map(count),
        [1.0, 0.0, 1.0]
    );
    let api = api_of(&server, &views_of(&fixture)[0]);
    let runs = runs_of(&api.get(APPS).column("id")[0]);
    assert_eq!(
        api.post(&runs, &hook_run()).expect(201).body["steps"],
        json!([])
    );
}

#[test]
fn a_database_from_a_newer_release_is_refused_untouched() {
    let database = Database::empty();
    database.account("tests");
    let contents = || match database.is_postgres() {
        true => sql(&database.location, "TABLE schema_version").into_bytes(),
        false => fs::read(&database.location).unwrap(),
    };
    if database.is_postgres() {
        sql(
            &database.location,
            "UPDATE schema_version SET version = 999",
        );
    } else {
        rusqlite::Connection::open(&database.location)
            .unwrap()
            .pragma_update(None, "user_version", 999)
            .unwrap();
    }
    let before = contents();
    for arguments in [
        &["serve", "--listen", "127.0.0.1:0"][..],
        &["account", "create", "--name", "more"],
    ] {
        assert!(refusal_of(&mut database.command(arguments)).contains("newer"));
    }
    assert!(contents() == before);
}

#[test]
fn a_file_that_is_no_sqlite_database_is_refused_untouched() {
    let (database, notes) = (Database::sqlite(), "Someone's notes.\n".repeat(100));
    fs::write(&database.location, &notes).unwrap();
    assert!(
        refusal_of(&mut database.command(&["serve", "--listen", "127.0.0.1:0"]))
            .contains(&database.location)
    );
    assert_eq!(fs::read_to_string(&database.location).unwrap(), notes);
}
