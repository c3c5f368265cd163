//! The scripts of `hooks/` on real servers under writes, and a bad night with them.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use astra_tests::bodies::APPS;
use astra_tests::{eventually, output_of, refusal_of};
use rustix::process::Signal;
use serde_json::json;

use super::{Namespace, container};
use crate::manual::walk_through;
use crate::support::{UNTIL_GO, assert_ended};

const POSTGRES: &str = include_str!("../../../../hooks/postgres.sh");
const REDIS: &str = include_str!("../../../../hooks/redis.sh");
const ABORT: [&str; 1] = ["--on-failure=abort"];
const INSERT: &str = "PGOPTIONS=-clock_timeout=1s psql -c 'INSERT INTO orders DEFAULT VALUES'";

fn number(mut command: Command) -> u32 {
    output_of(&mut command).trim().parse().unwrap()
}

impl Namespace {
    /// Runs this server as process 1 of the container `name`, as its official image does.
    fn with_server(namespace: &'static str, name: &str, start: &str, probe: &str) -> Self {
        let server = json!({
            "command": ["sh", "-c", start],
            "env": [{"name": "PGDATA", "value": "/data/live"}, {"name": "PGHOST", "value": "/data"}],
            "readinessProbe": {"exec": {"command": ["sh", "-c", probe]}, "periodSeconds": 1, "timeoutSeconds": 10},
            "volumeMounts": [{"name": "data", "mountPath": "/data"}],
        });
        let pod = json!({
            "containers": [container(name, name, server), container("metrics", "no-shell", json!({}))],
            "securityContext": {"runAsUser": 999},
            "volumes": [{"name": "data", "emptyDir": {}}],
        });
        let namespace = Self::new(namespace);
        namespace.deploy("StatefulSet", pod);
        namespace
    }

    fn with_postgres(name: &'static str) -> Self {
        let start = "initdb --auth=trust --no-sync && exec postgres -k /data -h '' -N 12";
        let namespace = Self::with_server(name, "postgres", start, "pg_isready");
        let tables = "CREATE TABLE lines (id serial); CREATE TABLE orders (id serial PRIMARY KEY)";
        output_of(&mut namespace.psql(tables));
        namespace
    }

    fn psql(&self, statement: &str) -> Command {
        self.exec("postgres", &format!("psql -XAtc \"{statement}\""))
    }

    fn add_hooks(&self, container: &str, script: &str) {
        for (stage, name) in [("pre", "freeze"), ("post", "thaw")] {
            (self.shop).hook_with(stage, name, script, super::only_container(container));
        }
    }

    /// A COMMAND that runs a shell script in a container of the pod.
    fn command_in(&self, container: &str, script: &str) -> String {
        self.shop.server.database.file("inside", script);
        let namespace = self.name;
        format!("kubectl -n {namespace} exec -i db-0 -c {container} -- sh -e <inside")
    }

    /// The two counts that a copy's COMMAND printed must be the same. Returns that count.
    fn frozen_count(&self) -> u32 {
        let counts = self.shop.events();
        assert_eq!(counts[0], counts[1]);
        counts[0].parse().unwrap()
    }
}

#[test]
#[ignore = "needs a real cluster"]
fn the_manuals_hook_makes_a_whole_copy_of_a_busy_postgresql() {
    let namespace = Namespace::with_postgres("shop");
    let (shop, exec) = (&namespace.shop, |it: &str| namespace.exec("postgres", it));
    // The app takes its tables in the other order than the catalog's, and stops at its first error.
    // It ends by itself after five minutes.
    let writes = "echo \"BEGIN; INSERT INTO orders DEFAULT VALUES; SELECT pg_sleep(0.1);
        INSERT INTO lines DEFAULT VALUES; SELECT lo_from_bytea(0, 'x'); COMMIT;\" >/data/order.sql
        (pgbench -n -c 3 -T 300 -f /data/order.sql || true) >/dev/null 2>&1 &";
    output_of(&mut exec(writes));
    let count = "SELECT (SELECT count(*) FROM orders) + (SELECT count(*) FROM lines) \
                 + (SELECT count(*) FROM pg_largeobject_metadata)";
    eventually("rows are being written", || {
        number(namespace.psql(count)) > 10
    });
    let before = number(namespace.psql(count));

    shop.server
        .delete(&format!("{APPS}/{}", shop.app))
        .expect(204);
    let count_rows = format!("psql -XAtc '{count}'");
    let copy = format!(
        "{count_rows}; cp -a /data/live /data/copy; sleep 1; {count_rows}
         PGOPTIONS=-clock_timeout=100 psql -c 'SELECT lo_create(0)' 2>&1 | grep -q 'lock timeout'"
    );
    let tool = format!(
        "#!/bin/sh\n{} >events\n",
        namespace.command_in("postgres", &copy)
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

    let frozen = namespace.frozen_count();
    assert!(frozen >= before && frozen.is_multiple_of(3), "{frozen}");
    let start_copy = "export PGDATA=/data/copy PGPORT=5433; rm $PGDATA/postmaster.pid
                      pg_ctl start -o \"-k /data -h ''\" >/dev/null 2>&1";
    assert_eq!(number(exec(&format!("{start_copy}; {count_rows}"))), frozen);

    for _ in 0..5 {
        assert_ended(
            shop.finish(&mut shop.run("snapshot", &ABORT, "true")),
            0,
            &[],
        );
    }
    eventually("writes go on", || number(namespace.psql(count)) > frozen);

    // An open transaction keeps the freeze waiting until it is stopped.
    let transaction = "BEGIN; LOCK orders; SELECT pg_sleep(60) AS holder";
    output_of(&mut exec(&format!(
        "(psql -c '{transaction}' || true) >/dev/null 2>&1 &"
    )));
    let holder = "FROM pg_stat_activity WHERE wait_event = 'PgSleep' AND query LIKE '%holder'";
    eventually("the table is locked", || {
        number(namespace.psql(&format!("SELECT count(*) {holder}"))) == 1
    });
    shop.json("hook update freeze --timeout 4s");
    assert_ended(
        shop.finish(&mut shop.snapshot(&ABORT)),
        1,
        &["timed out", "had 1 hook"],
    );
    output_of(&mut namespace.psql(&format!("SELECT pg_terminate_backend(pid, 10000) {holder}")));
    output_of(&mut exec(INSERT));

    // PostgreSQL is process 1, and so adopts what a hook leaves behind.
    let log = namespace.kubectl("logs db-0 -c postgres");
    for sign in ["terminating any other active", "deadlock detected"] {
        assert!(!log.contains(sign), "{log}");
    }
}

#[test]
#[ignore = "needs a real cluster"]
fn postgresql_stays_frozen_through_no_bad_night() {
    let namespace = Namespace::with_postgres("night");
    let (shop, exec) = (&namespace.shop, |it: &str| namespace.exec("postgres", it));
    let recover = || shop.finish(&mut shop.astra(&["recover", "--all"]));
    namespace.add_hooks("postgres", POSTGRES);

    // Writers wait until they have taken every connection.
    let crowd = "for _ in $(seq 40); do
            (psql -c 'INSERT INTO orders DEFAULT VALUES' || true) >/dev/null 2>>/data/refusals &
            sleep 0.2; if grep -q 'too many clients' /data/refusals; then exit; fi
        done; exit 1";
    let crowd = namespace.command_in("postgres", crowd);
    assert_ended(
        shop.finish(&mut shop.run("snapshot", &ABORT, &crowd)),
        0,
        &[],
    );
    eventually("writes go on", || {
        exec(INSERT).output().unwrap().status.success()
    });

    // A thaw that fails is owed until it has succeeded.
    let flaky = POSTGRES.replace("set -eu\n", "set -eu\n[ ! -e /data/broken ]\n");
    shop.server.database.file("flaky.sh", flaky);
    shop.json("script update thaw --file flaky.sh");
    let told_before = shop.notifications().len();
    let breakage = namespace.command_in("postgres", "touch /data/broken");
    assert_ended(
        shop.finish(&mut shop.run("snapshot", &ABORT, &breakage)),
        1,
        &[],
    );
    assert_ended(recover(), 1, &["may be frozen"]);
    assert!(refusal_of(&mut exec(INSERT)).contains("lock timeout"));
    output_of(&mut exec("rm /data/broken"));
    assert_ended(recover(), 0, &[]);
    output_of(&mut exec(INSERT));

    // Without its thaw, the app is not frozen.
    shop.json("hook disable thaw");
    assert_ended(
        shop.finish(&mut shop.snapshot(&ABORT)),
        1,
        &["\"thaw\" is disabled"],
    );
    output_of(&mut exec(INSERT));
    shop.json("hook enable thaw");

    // `eventually` allows the watcher a minute, with a lease of the real length.
    let _watcher =
        shop.start_logging_to("watcher", &mut shop.astra(&["recover", "--all", "--watch"]));
    let run = shop.start(shop.run("snapshot", &[], UNTIL_GO).stdout(Stdio::null()));
    shop.await_text("events", "command");
    run.signal_group(Signal::KILL);
    shop.server.database.file("go", "");
    assert!(refusal_of(&mut exec(INSERT)).contains("lock timeout"));
    eventually("the watcher has thawed it", || {
        exec(INSERT).output().unwrap().status.success()
    });

    let told = [
        "warning hook.run.failed",
        "critical hook.run.owed",
        "warning hook.run.failed",
        "cleared hook.run.cleared",
        "warning hook.post.disabled",
        "warning hook.run.failed",
        "critical hook.run.abandoned",
        "cleared hook.run.cleared",
    ];
    eventually("the alarm is over", || {
        shop.notifications().len() >= told_before + told.len()
    });
    assert_eq!(shop.notifications()[told_before..], told);
}

#[test]
#[ignore = "needs a real cluster"]
fn the_hook_makes_a_whole_copy_of_a_busy_redis() {
    let start = "mkdir /data/live && exec redis-server --dir /data/live --appendonly yes --port 0 \
                 --unixsocket /data/live.sock";
    let namespace = Namespace::with_server("cache", "redis", start, "test -e /data/live.sock");
    let (shop, exec) = (&namespace.shop, |it: &str| namespace.exec("redis", it));
    namespace.add_hooks("redis", REDIS);
    for hook in ["freeze", "thaw"] {
        shop.json(&format!(
            "hook update {hook} --arg {hook} --arg -s --arg /data/live.sock"
        ));
    }
    // The writer ends by itself after five minutes.
    let live = "redis-cli -s /data/live.sock";
    output_of(&mut exec(&format!(
        "{live} SET orders 0; {live} -r 30000 -i 0.01 INCR orders >/dev/null 2>&1 &"
    )));
    let count = format!("{live} GET orders");
    eventually("keys are being written", || number(exec(&count)) > 10);

    let copy = format!("{count}; cp -a /data/live /data/copy; sleep 1; {count}");
    let copy = namespace.command_in("redis", &copy) + " >events";
    assert_ended(
        shop.finish(&mut shop.run("snapshot", &ABORT, &copy)),
        0,
        &[],
    );
    let frozen = namespace.frozen_count();
    eventually("writes go on", || number(exec(&count)) > frozen);
    // Redis starts from the append-only file or from the dump, and each must be whole.
    for appends in ["yes", "no"] {
        let socket = format!("/data/{appends}.sock");
        output_of(&mut exec(&format!(
            "redis-server --dir /data/copy --appendonly {appends} --save '' --port 0 \
             --unixsocket {socket} >/dev/null 2>&1 &"
        )));
        eventually("the copy has every write", || {
            let answer = exec(&format!("redis-cli -s {socket} GET orders"))
                .output()
                .unwrap();
            answer.stdout == format!("{frozen}\n").as_bytes()
        });
    }

    let unpause = namespace.command_in(
        "redis",
        &format!("{live} CLIENT UNPAUSE; {live} INCR orders"),
    );
    let run = &mut shop.run("snapshot", &ABORT, &unpause);
    assert_ended(shop.finish(run), 1, &["was not frozen throughout"]);
    assert_ended(shop.finish(&mut shop.astra(&["recover", "--all"])), 0, &[]);
}
