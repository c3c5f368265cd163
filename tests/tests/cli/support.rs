use std::fs::File;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::thread;

use astra_tests::bodies::{
    APPS, HOOKS, NOTIFICATIONS, SOURCES, app, encoded, hook, pod, runs_of, source, with,
};
use astra_tests::{Deployment, binary, eventually, isolate, output_of};
use rustix::process::{Pid, Signal, kill_process, kill_process_group, test_kill_process};
use serde_json::{Value, json};

use crate::cluster::{Cluster, Image};

/// Appends the script's arguments and its container to the events.
pub(crate) const RECORD: &str = "echo \"$* $WHERE\" >>events\n";

/// What [`RECORD`] appends for the hooks `freeze` and `thaw`.
pub(crate) const FROZEN: &str = "freeze shop/db-0/main";
pub(crate) const THAWED: &str = "thaw shop/db-0/main";
/// A command that is the event `command`, and lasts until there is a file `go`.
pub(crate) const UNTIL_GO: &str =
    "echo command >>events; for _ in $(seq 1200); do [ -e go ] && break; sleep 0.1; done";

/// Runs tests that mostly wait at the same time, each in a thread with its name.
macro_rules! side_by_side {
    ($($test:ident),* $(,)?) => {
        std::thread::scope(|scope| {
            $(let thread = std::thread::Builder::new().name(stringify!($test).to_owned());
            thread.spawn_scoped(scope, $test).unwrap();)*
        })
    };
}
pub(crate) use side_by_side;

/// Runs `test` twice at once: with dash as the containers' shell, and with busybox.
pub(crate) fn in_each_shell(pod_names: &[&str], test: impl Fn(Shop) + Sync) {
    let name = thread::current().name().unwrap_or_default().to_owned();
    thread::scope(|scope| {
        for shell in ["dash", "busybox"] {
            let test = &test;
            let thread = thread::Builder::new().name(format!("{name} in {shell}"));
            let run = move || {
                let shop = Shop::new(pod_names);
                shop.cluster.set_image(Image::with(shell));
                test(shop);
            };
            thread.spawn_scoped(scope, run).unwrap();
        }
    });
}

pub(crate) fn only_pod(pattern: &str) -> Value {
    json!({"matchingCriteria": [{"type": "podName", "value": pattern}]})
}

/// Requires this exit status, and these texts in standard error.
#[track_caller]
pub(crate) fn assert_ended((status, log): (i32, String), expected: i32, texts: &[&str]) -> String {
    assert!(
        status == expected && texts.iter().all(|text| log.contains(text)),
        "expected {expected} and {texts:?}, but got {status} and:\n{log}"
    );
    log
}

/// `astra ARGUMENTS`, with no settings.
pub(crate) fn astra(arguments: &[&str]) -> Command {
    let mut command = Command::new(binary("astra"));
    isolate(&mut command).args(arguments).stdin(Stdio::null());
    command
}

/// A server with the app `shop`, its cluster, and a folder in which commands and hooks run.
pub(crate) struct Shop {
    pub(crate) server: Deployment,
    pub(crate) cluster: Cluster,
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
            cluster: Cluster::start(server.database.folder()),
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

    /// Adds the hooks `freeze` and `thaw`, which are events.
    pub(crate) fn freeze_and_thaw(&self) {
        self.hook("pre", "freeze", RECORD);
        self.hook("post", "thaw", RECORD);
    }

    /// The app's runs, the oldest first.
    pub(crate) fn runs(&self) -> Vec<Value> {
        self.server.items(&runs_of(&self.app))
    }

    /// Each notification as `SEVERITY NAME`.
    pub(crate) fn notifications(&self) -> Vec<String> {
        let line = |it: &Value| format!("{} {}", it["severity"], it["name"]).replace('"', "");
        self.server.items(NOTIFICATIONS).iter().map(line).collect()
    }

    /// Gives any command the settings, the programs and the folder of a user of this server.
    pub(crate) fn prepare(&self, mut command: Command) -> Command {
        let user = &self.server.user;
        let folders = [binary("astra").with_file_name("")];
        let path = std::env::var_os("PATH").unwrap();
        let path =
            std::env::join_paths(folders.into_iter().chain(std::env::split_paths(&path))).unwrap();
        isolate(&mut command)
            .current_dir(self.server.database.folder())
            .env("PATH", path);
        // kubectl must find the stand-in and no other cluster, and keep its caches in the folder.
        command
            .env("KUBECONFIG", self.path("kubeconfig"))
            .env("HOME", self.path("home"));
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
        self.start_logging_to("stderr", command)
    }

    pub(crate) fn start_logging_to(&self, file: &str, command: &mut Command) -> Running {
        let log = self.path(file);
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
            (r"(Host: +)\S+", "${1}HOST"),
            (r"(Took: +)\S+", "${1}Ns"),
            (r"(  (true|false) +)\d\S*s +", "${1}Ns    "),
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
