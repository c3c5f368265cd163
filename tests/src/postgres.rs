//! A throwaway PostgreSQL cluster on loopback, from the programs of an installed PostgreSQL 15 or later.

use std::fs;
use std::net::TcpListener;
use std::os::unix::fs::{PermissionsExt, chown};
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

use crate::{Database, isolate, output_of};

/// PostgreSQL refuses to run as root, so root runs it as this user.
const NOBODY: u32 = 65534;

/// A running cluster that offers TLS and sorts text as English does, not by code point.
pub struct Postgres {
    /// With a user and password, and no database.
    pub url: String,
    /// On 127.0.0.1.
    pub port: u16,
    /// Of the user `astra`.
    pub password: String,
    folder: TempDir,
}

impl Postgres {
    /// With no data folder yet.
    fn new(password: String) -> Self {
        let (port, folder) = (free_port(), TempDir::new().unwrap());
        hand_over(folder.path());
        let url = format!("postgres://astra:{password}@127.0.0.1:{port}");
        Self {
            url,
            port,
            password,
            folder,
        }
    }

    /// Fails the test if the cluster cannot start.
    pub fn start() -> Self {
        let cluster = Self::new(uuid::Uuid::new_v4().simple().to_string());
        cluster.write("password", &cluster.password);
        let mut initdb = cluster.command("initdb");
        initdb.args([
            "--username=astra",
            "--pwfile=password",
            "--auth=password",
            "--no-sync",
            "--encoding=UTF8",
        ]);
        output_of(initdb.args(["--locale=C", "--locale-provider=icu", "--icu-locale=en-US"]));

        let identity = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        cluster.write("data/server.crt", &identity.cert.pem());
        cluster.write("data/server.key", &identity.signing_key.serialize_pem());
        let settings = "listen_addresses = '127.0.0.1'\nunix_socket_directories = ''\nssl = on\nmax_connections = 400";
        cluster.write(
            "data/postgresql.auto.conf",
            &format!("port = {}\n{settings}\n", cluster.port),
        );
        cluster.resume();
        cluster
    }

    /// Starts a read-only cluster that follows this one.
    pub fn standby(&self) -> Self {
        let standby = Self::new(self.password.clone());
        let mut backup = standby.command("pg_basebackup");
        backup.args([
            "--pgdata=data",
            "--write-recovery-conf",
            "--checkpoint=fast",
            "--no-sync",
        ]);
        output_of(backup.args(["--dbname", &self.url]));
        standby.configure(&format!("port = {}", standby.port));
        standby.resume();
        standby
    }

    /// Where the cluster keeps its files.
    pub fn data_folder(&self) -> PathBuf {
        self.folder.path().join("data")
    }

    /// Starts another cluster, on another port, from a copy of [`Self::data_folder`].
    pub fn start_copy(&self, data: &Path) -> Self {
        let copy = Self::new(self.password.clone());
        output_of(
            Command::new("cp")
                .arg("-a")
                .arg(data)
                .arg(copy.data_folder()),
        );
        fs::remove_file(copy.data_folder().join("postmaster.pid")).unwrap();
        copy.configure(&format!("port = {}", copy.port));
        copy.resume();
        copy
    }

    /// Starts again with further lines of `postgresql.conf`, and with the files as they are now.
    pub fn restart_with(&self, settings: &str) {
        output_of(
            self.command("pg_ctl")
                .args(["stop", "--wait", "--mode=fast"]),
        );
        self.configure(settings);
        self.resume();
    }

    fn configure(&self, settings: &str) {
        let name = "data/postgresql.auto.conf";
        let earlier = fs::read_to_string(self.folder.path().join(name)).unwrap();
        self.write(name, &format!("{earlier}{settings}\n"));
    }

    /// A new, empty database.
    pub fn database(&self) -> Database {
        Database::postgres(&self.url)
    }

    /// The self-signed certificate that the cluster presents.
    pub fn certificate(&self) -> PathBuf {
        self.folder.path().join("data/server.crt")
    }

    /// Stops as a crash would, without a checkpoint or a word to the clients.
    pub fn crash(&self) {
        output_of(&mut self.stop_command());
    }

    /// Starts again after [`Self::crash`].
    pub fn resume(&self) {
        let started = self
            .command("pg_ctl")
            .args(["start", "--wait", "--log=log"])
            .output()
            .unwrap();
        let log = fs::read_to_string(self.folder.path().join("log")).unwrap_or_default();
        assert!(
            started.status.success(),
            "PostgreSQL did not start: {started:?}\n{log}"
        );
    }

    fn stop_command(&self) -> Command {
        let mut command = self.command("pg_ctl");
        command.args(["stop", "--wait", "--mode=immediate"]);
        command
    }

    fn command(&self, name: &str) -> Command {
        let mut command = program(name);
        command
            .current_dir(self.folder.path())
            .env("PGDATA", self.folder.path().join("data"));
        if rustix::process::geteuid().is_root() {
            command.uid(NOBODY).gid(NOBODY);
        }
        command
    }

    /// Writes one of the cluster's files, such as `data/pg_hba.conf`.
    pub fn write(&self, name: &str, content: &str) {
        let path = self.folder.path().join(name);
        fs::write(&path, content).unwrap();
        fs::set_permissions(&path, fs::Permissions::from_mode(0o600)).unwrap();
        hand_over(&path);
    }
}

impl Drop for Postgres {
    fn drop(&mut self) {
        // It may be stopped already.
        self.stop_command().output().ok();
    }
}

/// Runs SQL in the database at `url`, and gives the rows, one a line.
#[track_caller]
pub fn sql(url: &str, statement: &str) -> String {
    output_of(psql(url).args(["--command", statement]))
        .trim()
        .to_owned()
}

/// `psql` on the database at `url`, stopping at the first error.
pub fn psql(url: &str) -> Command {
    let mut command = program("psql");
    command.args([
        "--no-psqlrc",
        "--quiet",
        "--no-align",
        "--tuples-only",
        "--set=ON_ERROR_STOP=1",
        url,
    ]);
    command
}

/// One of PostgreSQL's programs: from the newest version in Debian's layout, or else from `PATH`.
pub fn program(name: &str) -> Command {
    let versions = fs::read_dir("/usr/lib/postgresql")
        .into_iter()
        .flatten()
        .flatten();
    let newest = versions
        .map(|version| version.path().join("bin").join(name))
        .filter(|path| path.exists())
        .max();
    let mut command = Command::new(newest.unwrap_or_else(|| name.into()));
    isolate(&mut command);
    command
}

fn hand_over(path: &Path) {
    if rustix::process::geteuid().is_root() {
        chown(path, Some(NOBODY), Some(NOBODY)).unwrap();
    }
}

/// Below the ports that the system hands out, so that nothing takes it while the cluster is down.
fn free_port() -> u16 {
    let ports = (0..100).map(|_| 20_000 + (uuid::Uuid::new_v4().as_u128() % 10_000) as u16);
    ports
        .into_iter()
        .find(|&port| TcpListener::bind(("127.0.0.1", port)).is_ok())
        .expect("no free port")
}
