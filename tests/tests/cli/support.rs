use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};

use astra_tests::bodies::{APPS, HOOKS, SOURCES, app, encoded, hook, pod, source, with};
use astra_tests::{Deployment, binary, eventually, isolate, output_of};
use rustix::process::{Pid, Signal, kill_process, kill_process_group, test_kill_process};
use serde_json::{Value, json};

/// Appends the script's arguments and its container to the events.
pub(crate) const RECORD: &str = "echo \"$* $WHERE\" >>events\n";

/// `astra ARGUMENTS`, with no settings.
pub(crate) fn astra(arguments: &[&str]) -> Command {
    let mut command = Command::new(binary("astra"));
    isolate(&mut command).args(arguments).stdin(Stdio::null());
    command
}

/// A server with the app `shop`, and a folder in which commands and hooks run.
pub(crate) struct Shop {
    pub(crate) server: Deployment,
    pub(crate) app: String,
}

pub(crate) fn pods(names: &[&str]) -> Vec<Value> {
    names
        .iter()
        .map(|name| {
            pod(
                "shop",
                name,
                json!({"tier": "db"}),
                &[("main", "postgres:16")],
            )
        })
        .collect()
}

impl Shop {
    pub(crate) fn new(pod_names: &[&str]) -> Self {
        Self::on(Deployment::with_pods(&pods(pod_names)))
    }

    pub(crate) fn on(server: Deployment) -> Self {
        Self {
            app: server.create(APPS, &app("shop")),
            server,
        }
    }

    /// Adds a snapshot hook, unless `fields` say otherwise. Its name is its argument.
    pub(crate) fn hook_with(&self, stage: &str, name: &str, script: &str, fields: Value) -> String {
        let script = self.server.create(
            SOURCES,
            &with(source(name), json!({"source": encoded(script)})),
        );
        let body = with(
            hook(name, &script, &self.app),
            json!({"stage": stage, "arguments": [name]}),
        );
        self.server.create(HOOKS, &with(body, fields))
    }

    pub(crate) fn hook(&self, stage: &str, name: &str, script: &str) -> String {
        self.hook_with(stage, name, script, json!({}))
    }

    /// Gives any command the settings, the programs and the folder of a user of this server.
    pub(crate) fn prepare(&self, mut command: Command) -> Command {
        let user = &self.server.user;
        let folders = [
            PathBuf::from(env!("CARGO_MANIFEST_DIR")).join("tests/cli/bin"),
            binary("astra").with_file_name(""),
        ];
        let path = std::env::var_os("PATH").unwrap();
        let path =
            std::env::join_paths(folders.into_iter().chain(std::env::split_paths(&path))).unwrap();
        isolate(&mut command)
            .current_dir(self.server.database.folder())
            .env("PATH", path);
        command
            .env("ASTRA_URL", self.server.url())
            .env("ASTRA_ACCOUNT", &user.account);
        command
            .env("ASTRA_TOKEN", &user.token)
            .env("ASTRA_USER", &user.id);
        command
    }

    pub(crate) fn astra(&self, arguments: &[&str]) -> Command {
        self.prepare(astra(arguments))
    }

    /// Runs a command line that must succeed, split at spaces, with `--output json`.
    #[track_caller]
    pub(crate) fn json(&self, line: &str) -> Value {
        serde_json::from_str(&output_of(
            self.astra(&["-o", "json"]).args(line.split(' ')),
        ))
        .unwrap()
    }

    /// `astra run` of the app with these options, around a shell command.
    pub(crate) fn run(&self, action: &str, options: &[&str], command: &str) -> Command {
        let mut run = self.astra(&["run", "--app", "shop", "--action", action]);
        run.args(options).args(["--", "sh", "-c", command]);
        run
    }

    /// A snapshot whose command is the event `command`.
    pub(crate) fn snapshot(&self, options: &[&str]) -> Command {
        self.run("snapshot", options, "echo command >>events")
    }

    /// Starts a command in a process group of its own, as a shell does.
    pub(crate) fn start(&self, command: &mut Command) -> Running {
        let log = self.path("stderr");
        Running {
            child: command
                .process_group(0)
                .stderr(File::create(&log).unwrap())
                .spawn()
                .unwrap(),
            log,
        }
    }

    /// Gives the exit status and standard error.
    pub(crate) fn finish(&self, command: &mut Command) -> (i32, String) {
        self.start(command).finish()
    }

    pub(crate) fn path(&self, name: &str) -> PathBuf {
        self.server.database.folder().join(name)
    }

    pub(crate) fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap_or_default()
    }

    pub(crate) fn events(&self) -> Vec<String> {
        self.read("events").lines().map(str::to_owned).collect()
    }

    #[track_caller]
    pub(crate) fn await_text(&self, file: &str, text: &str) {
        eventually(&format!("{file} has {text:?}"), || {
            self.read(file).contains(text)
        });
    }

    /// A shell session with these command lines, with what differs from run to run masked.
    pub(crate) fn transcript(&self, lines: &[&str]) -> String {
        let mut transcript = String::new();
        for line in lines {
            let mut shell = self.prepare(Command::new("sh"));
            let output = shell
                .args(["-c", &format!("exec 2>&1; {line}")])
                .output()
                .unwrap();
            transcript += &format!("$ {line}\n{}", String::from_utf8(output.stdout).unwrap());
            if !output.status.success() {
                transcript += &format!("({})\n", output.status);
            }
            transcript += "\n";
        }
        let masks = [
            (
                r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}",
                "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx",
            ),
            (
                r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d(\.\d+)?Z",
                "YYYY-MM-DDThh:mm:ssZ",
            ),
            (r"done in \d+\.\ds", "done in N.Ns"),
        ];
        masks.iter().fold(transcript, |text, (pattern, mask)| {
            regex::Regex::new(pattern)
                .unwrap()
                .replace_all(&text, *mask)
                .into_owned()
        })
    }
}

/// A command in the background. It is killed when dropped.
pub(crate) struct Running {
    pub(crate) child: Child,
    log: PathBuf,
}

impl Running {
    pub(crate) fn signal(&self, signal: Signal) {
        kill_process(Pid::from_child(&self.child), signal).unwrap();
    }

    /// As a terminal does.
    pub(crate) fn signal_group(&self, signal: Signal) {
        kill_process_group(Pid::from_child(&self.child), signal).unwrap();
    }

    pub(crate) fn finish(mut self) -> (i32, String) {
        eventually("astra ends", || self.child.try_wait().unwrap().is_some());
        let (status, log) = (
            self.child.wait().unwrap(),
            std::fs::read_to_string(&self.log).unwrap(),
        );
        (
            status
                .code()
                .unwrap_or_else(|| panic!("astra ended with {status}:\n{log}")),
            log,
        )
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.child.kill().ok();
        self.child.wait().ok();
    }
}

/// Waits until the process whose id is in this text has ended.
#[track_caller]
pub(crate) fn await_end_of(pid: &str) {
    let id = Pid::from_raw(pid.trim().parse().unwrap()).unwrap();
    // In a container, nothing may reap an orphan.
    let is_zombie = || {
        std::fs::read_to_string(format!("/proc/{}/stat", pid.trim()))
            .is_ok_and(|stat| stat.contains(") Z "))
    };
    eventually("the process ends", || {
        test_kill_process(id).is_err() || is_zombie()
    });
}
