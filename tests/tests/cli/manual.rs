//! The walk-through of `docs/hooks.md`, as written, and `hooks/postgres.sh`, on a real PostgreSQL.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use astra_tests::bodies::{APPS, pod};
use astra_tests::postgres::{Postgres, psql, sql};
use astra_tests::{Deployment, eventually};
use reqwest::Url;
use serde_json::json;

use crate::cluster::Image;
use crate::support::{Shop, assert_ended};

/// The shell blocks of the page's first task, as one script.
pub(crate) fn walk_through() -> String {
    let page = include_str!("../../../docs/hooks.md");
    let mut sections = page.split("\n## ");
    let section = sections
        .find(|it| it.starts_with("Freeze PostgreSQL"))
        .unwrap();
    let blocks = section.split("```sh\n").skip(1);
    let lines: String = blocks.map(|it| it.split_once("```").unwrap().0).collect();
    let hooks = astra_tests::root().join("hooks");
    format!("ln -s '{}' hooks\n{lines}", hooks.display())
}

/// Containers whose `psql` reaches `postgres` with this password.
fn image(shell: &'static str, postgres: &Postgres, password: &str) -> Image {
    let port = Url::parse(&postgres.url).unwrap().port().unwrap();
    let environment = vec![
        ("PGHOST", "127.0.0.1".to_owned()),
        ("PGPORT", port.to_string()),
        ("POSTGRES_USER", "astra".to_owned()),
        ("PGPASSWORD", password.to_owned()),
    ];
    Image {
        environment,
        ..Image::with(shell)
    }
}

#[test]
#[ignore = "needs kubectl and PostgreSQL"]
fn the_hook_makes_a_plain_copy_of_a_busy_database_whole() {
    for shell in ["dash", "busybox"] {
        let postgres = Postgres::start();
        let password = Url::parse(&postgres.url)
            .unwrap()
            .password()
            .unwrap()
            .to_owned();
        let url = postgres.database().location;
        sql(
            &url,
            "CREATE TABLE orders (id serial PRIMARY KEY, note text)",
        );
        let count = |url: &str| {
            sql(url, "SELECT count(*) FROM orders")
                .parse::<u32>()
                .unwrap()
        };

        let containers = [("postgres", "postgres:15"), ("metrics", "exporter:1")];
        let pods = [pod("shop", "db-0", json!({"tier": "db"}), &containers)];
        let shop = Shop::on(Deployment::with_pods(&pods));
        shop.server
            .delete(&format!("{APPS}/{}", shop.app))
            .expect(204);
        shop.cluster.set_image(image(shell, &postgres, &password));

        // The writer ends with its server, or else after two minutes.
        let insert = "DO $$ BEGIN FOR n IN 1..12000 LOOP
            INSERT INTO orders (note) SELECT md5(random()::text) FROM generate_series(1, 20);
            COMMIT; PERFORM pg_sleep(0.01); END LOOP; END $$";
        let mut writer = psql(&url);
        let writer = writer.args(["--command", insert]).stderr(Stdio::null());
        let mut writer = writer.spawn().unwrap();
        eventually("rows are being written", || count(&url) > 500);
        let before = count(&url);

        // The copy is slow, and takes the log before the tables.
        let rows = format!("psql -XAt '{url}' -c 'SELECT count(*) FROM orders' >>events");
        let data = postgres.data_folder().display().to_string();
        let tool = format!(
            "#!/bin/sh -e\n{rows}; mkdir copy; cp -a {data}/pg_wal copy/; sleep 1
             tar -C {data} --exclude=./pg_wal -cf - . | tar -C copy -xpf -; {rows}\n"
        );
        let tool = shop.server.database.file("take-snapshot", tool);
        fs::set_permissions(tool, fs::Permissions::from_mode(0o755)).unwrap();
        let script = format!("exec >&2; PATH=$PWD:$PATH\n{}", walk_through());
        let mut session = shop.prepare(Command::new("sh"));
        assert_ended(
            shop.finish(session.args(["-ec", &script])),
            0,
            &["succeeded"],
        );

        let frozen: Vec<u32> = shop.events().iter().map(|it| it.parse().unwrap()).collect();
        assert!(
            frozen[0] >= before && frozen[1] == frozen[0],
            "{before}, then {frozen:?}"
        );
        eventually("writes go on", || count(&url) > frozen[0]);
        let copy = postgres.start_copy(&shop.path("copy"));
        let copied = url.replace(&postgres.url, &copy.url);
        assert_eq!(count(&copied), frozen[0]);
        sql(
            &copied,
            "CREATE EXTENSION amcheck; SELECT bt_index_check('orders_pkey', true)",
        );

        // A lock that is lost during the command must not look like success either.
        let end_locks = "SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity \
                         WHERE application_name = 'astra-frozen'";
        let run = &mut shop.astra(&["run", "--app=shop", "--action=snapshot", "--"]);
        run.args(["psql", "-Xq", "--output=/dev/null", &url, "-c", end_locks]);
        assert_ended(shop.finish(run), 1, &["was not frozen"]);

        assert_ended(shop.finish(&mut shop.astra(&["recover", "--all"])), 0, &[]);

        let abort = || shop.run("snapshot", &["--on-failure=abort"], "echo ran >command");
        let name = "\"the shop's other\"";
        sql(&url, &format!("CREATE DATABASE {name}"));
        assert_ended(shop.finish(&mut abort()), 0, &[]);
        fs::remove_file(shop.path("command")).unwrap();

        // The session for the last database cannot start, and then no session can.
        sql(
            &url,
            &format!("ALTER DATABASE {name} SET session_preload_libraries = 'missing'"),
        );
        assert_ended(shop.finish(&mut abort()), 1, &["skipping the command"]);
        let after_failure = count(&url);
        eventually("writes go on", || count(&url) > after_failure);
        shop.cluster.set_image(image(shell, &postgres, "wrong"));
        assert_ended(
            shop.finish(&mut abort()),
            1,
            &["password authentication failed"],
        );
        assert!(!shop.path("command").exists());
        // A freeze that has failed by itself leaves nothing for a person to thaw.
        assert_eq!(shop.json("history show")["postHooksOwed"], "false");

        writer.kill().unwrap();
        writer.wait().unwrap();
    }
}
