//! The commands for accounts, users and tokens, beside a running server.

use std::os::unix::fs::PermissionsExt;

use astra_tests::User;

use crate::support::*;

fn column(rows: &Value, field: &str) -> Vec<String> {
    rows.as_array()
        .unwrap()
        .iter()
        .map(|row| row[field].as_str().unwrap().to_owned())
        .collect()
}

/// Waits until every replica refuses the user's token.
fn assert_locked_out(astra: &Deployment, user: &User) {
    for server in &astra.servers {
        let api = server.api(user);
        eventually("the token is refused", || api.get(SOURCES).status != 200);
        api.get(SOURCES).problem(4);
    }
}

#[test]
fn accounts_and_users_are_listed() {
    let astra = Deployment::start();
    let (database, stranger, viewer) = (
        &astra.database,
        astra.stranger(),
        astra.colleague(AWKWARD[1], "viewer"),
    );
    let accounts = database.admin(&["account", "list"]);
    assert_eq!(
        column(&accounts, "accountID"),
        [&*astra.user.account, &stranger.user.account]
    );
    let users = database.admin(&["user", "list", "--account", &astra.user.account]);
    assert_eq!(column(&users, "userID"), [&*astra.user.id, &viewer.user.id]);
    assert_eq!(column(&users, "name"), ["first", AWKWARD[1]]);
    assert_eq!(column(&users, "role"), ["member", "viewer"]);
}

#[test]
fn a_revoked_token_stops_working_and_the_others_go_on() {
    let astra = Deployment::start();
    let created = astra
        .database
        .admin(&["token", "create", "--user", &astra.user.id]);
    let (id, token) = (
        created["tokenID"].as_str().unwrap(),
        created["token"].as_str().unwrap(),
    );
    let second = User {
        token: token.to_owned(),
        ..astra.user.clone()
    };
    for server in &astra.servers {
        server.api(&second).get(SOURCES).expect(200);
    }
    let listed = astra
        .database
        .admin(&["token", "list", "--user", &astra.user.id]);
    assert_eq!(column(&listed, "tokenID")[1], id);
    assert!(token.len() >= 32 && !listed.to_string().contains(token));

    astra.database.admin(&["token", "revoke", id]);
    assert_locked_out(&astra, &second);
    astra.get(SOURCES).expect(200);
}

#[test]
fn a_deleted_user_is_locked_out_and_their_work_stays() {
    let astra = Deployment::start();
    let leaver = astra.colleague("leaver", "member");
    source_and_app(&leaver);
    leaver.create(NOTIFICATIONS, &notification("Goodbye"));
    let before = everything(&astra);
    astra.database.admin(&["user", "delete", &leaver.user.id]);
    assert_locked_out(&astra, &leaver.user);
    assert_eq!(everything(&astra), before);
    astra.get(&unread_of(&leaver.user.id)).problem(2);
    astra.create(NOTIFICATIONS, &notification("Later"));
}

#[test]
fn a_command_names_what_it_cannot_find() {
    let database = Database::empty();
    let account = database.account("tests").account;
    database.file("empty.json", "[]");
    for (arguments, cause) in [
        (
            &[
                "user",
                "create",
                "--account",
                UNUSED,
                "--name",
                "a",
                "--role",
                "member",
            ][..],
            UNUSED,
        ),
        (
            &[
                "user",
                "create",
                "--account",
                &account,
                "--name",
                "a",
                "--role",
                "owner",
            ],
            "owner",
        ),
        (&["user", "list", "--account", UNUSED], UNUSED),
        (&["user", "delete", UNUSED], UNUSED),
        (&["token", "create", "--user", UNUSED], UNUSED),
        (&["token", "list", "--user", UNUSED], UNUSED),
        (&["token", "revoke", UNUSED], UNUSED),
        (&["token", "revoke", "no-uuid"], "no-uuid"),
        (&["import", "--account", UNUSED, "empty.json"], UNUSED),
        (
            &["import", "--account", &account, "missing.json"],
            "missing.json",
        ),
    ] {
        let refusal = refusal_of(&mut database.command(arguments));
        assert!(refusal.contains(cause), "{arguments:?}: {refusal}");
    }
}

#[test]
fn sqlite_files_are_private_and_neither_they_nor_the_log_hold_a_token() {
    let mut astra = Deployment::on(Database::sqlite(), &["--log-level", "debug"]);
    source_and_app(&astra);
    let mistyped = format!("Bearer {}x", astra.user.token);
    let refused = astra
        .request("GET", SOURCES)
        .header("authorization", &mistyped)
        .send()
        .problem(4);
    eventually("the refusal is logged", || {
        astra.log().contains(&refused.text_of("correlationID"))
    });
    astra.servers[0].kill();

    let files: Vec<_> = astra
        .database
        .folder()
        .read_dir()
        .unwrap()
        .map(|file| file.unwrap().path())
        .collect();
    assert!(
        files.iter().any(|file| file.ends_with("astra.db-wal")),
        "{files:?}"
    );
    for file in files {
        assert_eq!(
            file.metadata().unwrap().permissions().mode() & 0o077,
            0,
            "{file:?}"
        );
        assert!(
            !String::from_utf8_lossy(&std::fs::read(&file).unwrap()).contains(&astra.user.token),
            "{file:?}"
        );
    }
    assert!(!astra.log().contains(&astra.user.token) && !refused.text.contains(&astra.user.token));
}

#[test]
fn an_empty_sqlite_file_becomes_private() {
    let database = Database::sqlite();
    std::fs::write(&database.location, "").unwrap();
    std::fs::set_permissions(&database.location, PermissionsExt::from_mode(0o644)).unwrap();
    astra_tests::output_of(&mut database.command(&["account", "create", "--name", "first"]));
    assert_eq!(
        std::fs::metadata(&database.location)
            .unwrap()
            .permissions()
            .mode()
            & 0o777,
        0o600
    );
}
