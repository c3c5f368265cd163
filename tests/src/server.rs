//! A running `astra-server`.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::{Arc, Mutex, mpsc};

use rustix::process::{Pid, Signal, kill_process};
use serde_json::Value;

use crate::{Api, Database, PATIENCE, User, eventually, output_of};

/// A server on a free loopback port. It is killed when dropped.
pub struct Server {
    /// Such as `http://127.0.0.1:41234`.
    pub url: String,
    child: Child,
    stdout: Lines,
    log: Lines,
}

type Lines = Arc<Mutex<Vec<String>>>;

impl Server {
    /// Runs `serve` with these further arguments, and returns once it is ready.
    pub fn start(database: &Database, arguments: &[&str]) -> Self {
        Self::spawn(
            database
                .command(&["serve", "--listen", "127.0.0.1:0"])
                .args(arguments)
                .stderr(Stdio::piped()),
        )
    }

    /// Runs any `serve` command. The log is kept if standard error is piped.
    pub fn spawn(command: &mut Command) -> Self {
        let mut child = command
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (stdout, first_line) = collect(child.stdout.take().unwrap());
        let log = child
            .stderr
            .take()
            .map(|stderr| collect(stderr).0)
            .unwrap_or_default();
        let mut server = Self {
            url: String::new(),
            child,
            stdout,
            log,
        };
        first_line
            .recv_timeout(PATIENCE)
            .expect("the server did not start");
        server.url = server.printed("listening on ");
        server
    }

    /// The host and port.
    pub fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }

    /// The API as `user` sees it.
    pub fn api(&self, user: &User) -> Api {
        Api::new(vec![self.url.clone()], user.clone())
    }

    /// Waits for a line of standard output that starts with `prefix`, and gives the rest of it.
    #[track_caller]
    pub fn printed(&self, prefix: &str) -> String {
        let find = || {
            self.stdout()
                .lines()
                .find_map(|line| Some(line.trim().strip_prefix(prefix)?.to_owned()))
        };
        eventually(&format!("the server prints `{prefix}`"), || {
            find().is_some()
        });
        find().unwrap()
    }

    /// The member that a first run made.
    pub fn first_user(&self) -> User {
        User {
            account: self.printed("account: "),
            id: self.printed("user: "),
            token: self.printed("token: "),
        }
    }

    /// Standard output so far.
    pub fn stdout(&self) -> String {
        self.stdout.lock().unwrap().join("\n")
    }

    /// Standard error so far.
    pub fn log(&self) -> String {
        self.log.lock().unwrap().join("\n")
    }

    /// The process's id.
    pub fn pid(&self) -> Pid {
        Pid::from_child(&self.child)
    }

    /// Sends a signal, and does not wait.
    pub fn signal(&self, signal: Signal) {
        kill_process(self.pid(), signal).unwrap();
    }

    /// Waits until the process has ended, and all its output is read.
    pub fn wait(&mut self) -> ExitStatus {
        eventually("the server ends", || {
            self.child.try_wait().unwrap().is_some() && self.is_output_closed()
        });
        self.child.wait().unwrap()
    }

    /// Ends the process at once with SIGKILL.
    pub fn kill(&mut self) {
        self.child.kill().unwrap();
        self.wait();
    }

    fn is_output_closed(&self) -> bool {
        Arc::strong_count(&self.stdout) == 1 && Arc::strong_count(&self.log) == 1
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.kill();
        if std::thread::panicking() {
            let log = self.log.lock().unwrap();
            eprintln!(
                "the server's log ends with:\n{}",
                log[log.len().saturating_sub(5)..].join("\n")
            );
        }
    }
}

/// Gathers lines in the background. The receiver is told of the first.
fn collect(output: impl Read + Send + 'static) -> (Lines, mpsc::Receiver<()>) {
    let lines = Lines::default();
    let (sender, receiver) = mpsc::sync_channel(1);
    let gathered = Arc::clone(&lines);
    std::thread::spawn(move || {
        for line in BufReader::new(output).lines().map_while(Result::ok) {
            gathered.lock().unwrap().push(line);
            sender.try_send(()).ok();
        }
    });
    (lines, receiver)
}

/// All that most tests need: a new database with one account, served. It stands for its member's [`Api`].
///
/// On PostgreSQL there are two replicas, and requests go to each in turn.
pub struct Deployment {
    /// One server, or two.
    pub servers: Vec<Server>,
    /// What they serve.
    pub database: Database,
    member: Api,
}

impl Deployment {
    /// With no cluster.
    pub fn start() -> Self {
        Self::on(Database::empty(), &[])
    }

    /// With these [pods](crate::bodies::pod) in a pods file.
    pub fn with_pods(pods: &[Value]) -> Self {
        let database = Database::empty();
        database.file("pods.json", crate::bodies::pod_list(pods).to_string());
        Self::on(database, &["--pods-file", "pods.json"])
    }

    /// On `database`, with further arguments for `serve`.
    pub fn on(database: Database, arguments: &[&str]) -> Self {
        let member = Api::new(Vec::new(), database.account("tests"));
        let mut deployment = Self {
            servers: Vec::new(),
            database,
            member,
        };
        deployment.restart(arguments);
        deployment
    }

    /// Kills the servers and starts new ones, on new ports.
    pub fn restart(&mut self, arguments: &[&str]) {
        self.servers.clear();
        let replicas = if self.database.is_postgres() { 2 } else { 1 };
        self.servers
            .extend((0..replicas).map(|_| Server::start(&self.database, arguments)));
        self.member = self.api(self.member.user.clone());
    }

    /// The API as another user sees it.
    pub fn api(&self, user: User) -> Api {
        Api::new(
            self.servers
                .iter()
                .map(|server| server.url.clone())
                .collect(),
            user,
        )
    }

    /// Adds a `member` or a `viewer` to the account.
    pub fn colleague(&self, name: &str, role: &str) -> Api {
        self.api(self.database.user(&self.user.account, name, role))
    }

    /// Adds another account, and gives its member.
    pub fn stranger(&self) -> Api {
        self.api(self.database.account("strangers"))
    }

    /// Replaces the pods of [`Self::with_pods`] in one step.
    pub fn set_pods(&self, pods: &[Value]) {
        let new = self
            .database
            .file("pods.new", crate::bodies::pod_list(pods).to_string());
        std::fs::rename(&new, new.with_extension("json")).unwrap();
    }

    /// Imports one resource or an array of them into the account.
    #[track_caller]
    pub fn import(&self, resources: &Value) {
        output_of(
            &mut self
                .database
                .import_command(&self.user.account, resources.to_string()),
        );
    }

    /// The logs of all servers so far.
    pub fn log(&self) -> String {
        self.servers
            .iter()
            .map(Server::log)
            .collect::<Vec<_>>()
            .join("\n")
    }
}

impl std::ops::Deref for Deployment {
    type Target = Api;

    fn deref(&self) -> &Api {
        &self.member
    }
}
