//! How a URL and the `PG*` variables lead to a server. Where psql can tell what is right, it does.

use std::net::TcpListener;
use std::os::unix::fs::PermissionsExt;
use std::process::{Command, Stdio};

use astra_tests::postgres::{Postgres, psql, sql};

use crate::support::*;

type Variables<'a> = &'a [(&'a str, &'a str)];

/// Runs astra-server and psql with the same settings, in a home folder of their own.
struct Clients(Database);

impl Clients {
    fn new() -> Self {
        Self(Database::sqlite())
    }

    /// astra-server's message, if it cannot connect. Fails unless psql fares the same.
    #[track_caller]
    fn connect(&mut self, url: &str, variables: Variables) -> Result<(), String> {
        let ours = self.connect_alone(url, variables);
        let theirs = psql(url)
            .args(["--no-password", "--command", "SELECT"])
            .current_dir(self.0.folder())
            .env("HOME", self.0.folder())
            .envs(variables.iter().copied())
            .output()
            .unwrap();
        assert_eq!(
            ours.is_ok(),
            theirs.status.success(),
            "{url} {variables:?}\n{ours:?}\n{theirs:?}"
        );
        ours
    }

    fn connect_alone(&mut self, url: &str, variables: Variables) -> Result<(), String> {
        url.clone_into(&mut self.0.location);
        let mut command = self.0.command(&["account", "list"]);
        let output = command.envs(variables.iter().copied()).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr).into_owned();
        output.status.success().then_some(()).ok_or(message)
    }

    fn shell(&self, script: &str) {
        output_of(
            Command::new("sh")
                .args(["-ec", script])
                .current_dir(self.0.folder()),
        );
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.0.folder().join(name)).unwrap()
    }
}

#[track_caller]
fn assert_refused(outcome: Result<(), String>, cause: &str) {
    let message = outcome.expect_err(cause);
    assert!(message.contains(cause), "{message}");
}

#[test]
#[ignore = "needs PostgreSQL"]
fn variables_fill_in_what_the_url_leaves_out() {
    let (cluster, mut clients) = (Postgres::start(), Clients::new());
    let (port, password) = (&cluster.port.to_string(), cluster.password.as_str());
    let all = [
        ("PGHOST", "127.0.0.1"),
        ("PGPORT", port),
        ("PGUSER", "astra"),
        ("PGDATABASE", "postgres"),
        ("PGPASSWORD", password),
    ];
    clients.connect("postgres://", &all).unwrap();
    clients
        .connect("postgres://127.0.0.1/postgres", &all)
        .unwrap();
    let wrong_password = clients.connect("postgres://astra:wrong@/postgres", &all);
    assert_refused(wrong_password, "password authentication failed");

    let url = &format!("{}/postgres", cluster.url);
    let wrong = [
        ("PGHOST", "/nowhere"),
        ("PGUSER", "nobody"),
        ("PGPASSWORD", "wrong"),
    ];
    clients.connect(url, &wrong).unwrap();
    clients.connect(url, &[("PGSSLCERT", "missing")]).unwrap();

    let no_password = &format!("postgres://astra@127.0.0.1:{port}/postgres");
    let lines = format!("*:1:*:*:wrong\n127.0.0.1:{port}:*:astra:{password}\n");
    for (name, variables) in [
        ("passwords", &[("PGPASSFILE", "passwords")][..]),
        (".pgpass", &[]),
    ] {
        let file = clients.0.file(name, &lines);
        let set_mode = |mode| std::fs::set_permissions(&file, PermissionsExt::from_mode(mode));
        set_mode(0o644).unwrap();
        assert_refused(clients.connect(no_password, variables), "chmod 600");
        set_mode(0o600).unwrap();
        clients.connect(no_password, variables).unwrap();
    }

    let stranger = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    clients.0.file("wrong.pem", stranger.cert.pem());
    clients
        .0
        .file("right.pem", std::fs::read(cluster.certificate()).unwrap());
    let verify_by = |file| [("PGSSLMODE", "verify-full"), ("PGSSLROOTCERT", file)];
    clients.connect(url, &verify_by("right.pem")).unwrap();
    assert_refused(
        clients.connect(url, &verify_by("wrong.pem")),
        "not signed by a trusted",
    );
    for winner in ["sslrootcert=right.pem", "sslmode=disable"] {
        clients
            .connect(&format!("{url}?{winner}"), &verify_by("wrong.pem"))
            .unwrap();
    }
    clients.shell("mkdir .postgresql; cp wrong.pem .postgresql/root.crt");
    assert_refused(
        clients.connect(url, &[("PGSSLMODE", "require")]),
        "not signed by a trusted",
    );
}

#[test]
#[ignore = "needs PostgreSQL"]
fn each_host_gets_its_own_time_and_must_be_of_the_wanted_kind() {
    let primary = Postgres::start();
    let mut database = primary.database();
    let user = database.account("tests");
    let standby = primary.standby();
    // The system accepts connections for a listener, which then never speaks.
    let silent = TcpListener::bind("127.0.0.1:0").unwrap();
    let silent_port = silent.local_addr().unwrap().port();
    let name = database.location.rsplit('/').next().unwrap().to_owned();
    let url = |ports: &[u16], query: &str| {
        let hosts = Vec::from_iter(ports.iter().map(|port| format!("127.0.0.1:{port}")));
        format!(
            "postgres://astra:{}@{}/{name}?{query}",
            primary.password,
            hosts.join(",")
        )
    };

    let mut clients = Clients::new();
    for (port, wanted, otherwise) in [
        (standby.port, "primary", "a standby"),
        (standby.port, "read-write", "read-only"),
        (primary.port, "standby", "not a standby"),
        (primary.port, "read-only", "not read-only"),
    ] {
        let query = &format!("target_session_attrs={wanted}");
        assert_refused(clients.connect(&url(&[port], query), &[]), otherwise);
        clients
            .connect(&url(&[standby.port, primary.port], query), &[])
            .unwrap();
    }
    let or_else = url(&[primary.port], "target_session_attrs=prefer-standby");
    clients.connect(&or_else, &[]).unwrap();
    let neither = url(&[silent_port, standby.port], "target_session_attrs=primary");
    assert_refused(
        clients.connect(&neither, &[("PGCONNECT_TIMEOUT", "3")]),
        &format!("port {silent_port}: PostgreSQL did not answer in 3 s; 127.0.0.1 port"),
    );

    database.location = url(
        &[silent_port, standby.port, primary.port],
        "target_session_attrs=primary",
    );
    database.admin(&["account", "create", "--name", "second"]);
    let mut serve = database.command(&["serve", "--listen", "127.0.0.1:0"]);
    let server = Server::spawn(serve.stderr(Stdio::piped()));
    let api = server.api(&user);
    at_once(8, |n| api.create(SOURCES, &source(&format!("s{n}"))));
    silent.set_nonblocking(true).unwrap();
    let attempts = silent.incoming().map_while(Result::ok).count();
    assert_eq!(
        attempts, 4,
        "each process should wait for the silent host once"
    );

    primary.crash();
    sql(&format!("{}/postgres", standby.url), "SELECT pg_promote()");
    crate::faults::assert_recovers(&api);
}

/// The commands of "Creating Certificates" in PostgreSQL's manual, less the configuration file.
/// Before OpenSSL 3.2 they give the server a certificate of version 1.
const MAKE_CERTIFICATES: &str = "
    echo 'basicConstraints = critical, CA:true' > authority.cnf
    request() { openssl req -new -nodes -out $1.csr -keyout $1.key -subj /CN=$2; chmod 600 $1.key; }
    sign() { name=$1; shift; openssl x509 -req -in $name.csr -days 30 -out $name.crt \"$@\"; }
    by() { echo -CA $1.crt -CAkey $1.key -CAcreateserial; }
    for name in root impostor; do
        request $name root.invalid; sign $name -signkey $name.key -extfile authority.cnf
    done
    request middle middle.invalid; sign middle $(by root) -extfile authority.cnf
    for name in direct chained expired; do request $name db.invalid; done
    sign direct $(by root); sign chained $(by middle); sign expired $(by root) -days -1
    request forged db.invalid; sign forged $(by direct)
    request client astra; sign client $(by root)
    openssl req -new -x509 -nodes -days 30 -out own.crt -keyout own.key -subj /CN=db.invalid
    cat middle.crt >> chained.crt
    cat root.crt middle.crt > both.crt
    cat root.crt direct.crt > root-and-direct.crt";

#[test]
#[ignore = "needs PostgreSQL and openssl"]
fn certificates_made_as_postgresqls_manual_says_work_as_in_psql() {
    let (cluster, mut clients) = (Postgres::start(), Clients::new());
    clients.shell(MAKE_CERTIFICATES);
    let is_version_1 = {
        let mut describe = Command::new("openssl");
        describe.args(["x509", "-text", "-in", "direct.crt"]);
        output_of(describe.current_dir(clients.0.folder())).contains("Version: 1")
    };
    let url = |host: &str, query: &str| {
        let Postgres { password, port, .. } = &cluster;
        format!("postgres://astra:{password}@{host}:{port}/postgres?hostaddr=127.0.0.1&{query}")
    };
    let verify_by = |file: &str| {
        url(
            "db.invalid",
            &format!("sslmode=verify-full&sslrootcert={file}.crt"),
        )
    };
    let present = |clients: &Clients, name: &str, settings: &str| {
        cluster.write("data/server.crt", &clients.read(&format!("{name}.crt")));
        cluster.write("data/server.key", &clients.read(&format!("{name}.key")));
        cluster.restart_with(settings);
    };

    cluster.write(
        "data/pg_hba.conf",
        "hostssl all all 127.0.0.1/32 scram-sha-256\n",
    );
    for version in ["TLSv1.2", "TLSv1.3"] {
        present(
            &clients,
            "direct",
            &format!("ssl_max_protocol_version = '{version}'"),
        );
        for query in [
            "sslmode=prefer",
            "sslmode=require",
            "sslmode=verify-ca&sslrootcert=root.crt",
        ] {
            clients.connect(&url("other.invalid", query), &[]).unwrap();
        }
        clients.connect(&verify_by("root"), &[]).unwrap();
    }
    let other_name = url("other.invalid", "sslmode=verify-full&sslrootcert=root.crt");
    assert_refused(
        clients.connect(&other_name, &[]),
        "is not for other.invalid",
    );
    assert_refused(clients.connect(&verify_by("impostor"), &[]), "sslrootcert");

    present(&clients, "chained", "");
    clients.connect(&verify_by("both"), &[]).unwrap();
    if is_version_1 {
        // psql follows this chain. The message gives the remedy that the line above shows to work.
        let outcome = clients.connect_alone(&verify_by("root"), &[]);
        assert_refused(
            outcome,
            "(CN=middle.invalid) is a valid authority in sslrootcert",
        );
    }
    present(&clients, "expired", "");
    assert_refused(
        clients
            .connect(&verify_by("root"), &[])
            .map_err(|it| it.to_lowercase()),
        "expired",
    );
    // A server's certificate cannot vouch for another, even from inside the trusted file.
    present(&clients, "forged", "");
    clients
        .connect(&verify_by("root-and-direct"), &[])
        .unwrap_err();
    present(&clients, "own", "");
    clients.connect(&verify_by("own"), &[]).unwrap();

    cluster.write("data/root.crt", &clients.read("root.crt"));
    cluster.write("data/pg_hba.conf", "hostssl all all 127.0.0.1/32 cert\n");
    cluster.restart_with("ssl_ca_file = 'root.crt'");
    assert_refused(
        clients.connect(&verify_by("own"), &[]),
        "client certificate",
    );
    let identity = [("PGSSLCERT", "client.crt"), ("PGSSLKEY", "client.key")];
    clients.connect(&verify_by("own"), &identity).unwrap();

    cluster.write(
        "data/pg_hba.conf",
        "hostnossl all all 127.0.0.1/32 scram-sha-256\n",
    );
    cluster.restart_with("");
    clients
        .connect(&url("db.invalid", "sslmode=prefer"), &[])
        .unwrap();
    assert_refused(
        clients.connect(&url("db.invalid", "sslmode=require"), &[]),
        "pg_hba.conf",
    );
}
