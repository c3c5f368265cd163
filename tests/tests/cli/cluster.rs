//! A loopback stand-in for the Kubernetes API server, with just what the real `kubectl exec` asks for.
//!
//! An exec is a WebSocket with the protocol `v5.channel.k8s.io`. The first byte of each message names
//! its channel. The command runs on this machine, in the test's folder, and finds its
//! `NAMESPACE/POD/CONTAINER` in `$WHERE`. As with containerd, it leads a process group of its own and
//! outlives its connection, and the exec stays open until nothing holds its output any more.
//!
//! Tests and their scripts cause faults through files in the folder, or by what they print:
//!
//! | Cause | Fault |
//! |---|---|
//! | the file `away` | every connection is dropped |
//! | the file `unrouted` | every request gets a plain 404, as from a gateway |
//! | a number in the file `outages` | that many execs are refused |
//! | a number in the file `hangs` | that many execs are accepted, and nothing runs |
//! | a number in the file `cuts` | that many execs break once the shell has first answered |
//! | printing [`BREAK`] | the connection breaks |
//! | printing [`CLOSE`] | the WebSocket is closed cleanly, with no exit status |

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::os::unix::fs::symlink;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::{Path, PathBuf};
use std::process::{ChildStdin, Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::{env, fs, thread};

use astra_tests::isolate;
use reqwest::Url;
use serde_json::{Value, json};
use tungstenite::handshake::derive_accept_key;
use tungstenite::protocol::frame::coding::CloseCode;
use tungstenite::protocol::{CloseFrame, Role, WebSocket};
use tungstenite::{Bytes, Message};

pub(crate) const BREAK: &str = "<break>";
pub(crate) const CLOSE: &str = "<close>";

const PROTOCOL: &str = "v5.channel.k8s.io";
const STDIN: u8 = 0;
const STDOUT: u8 = 1;
const STDERR: u8 = 2;
const STATUS: u8 = 3;
/// A message on this channel closes the channel that its next byte names.
const HALF_CLOSE: u8 = 255;

/// What the containers hold.
#[derive(Clone)]
pub(crate) struct Image {
    /// The program that is their `sh`, such as `dash` or `busybox`.
    pub(crate) shell: &'static str,
    /// Whether `sh` is their only program.
    pub(crate) is_bare: bool,
    /// Whether nothing can be written to a file.
    pub(crate) is_read_only: bool,
    pub(crate) environment: Vec<(&'static str, String)>,
}

impl Image {
    pub(crate) fn with(shell: &'static str) -> Self {
        Self {
            shell,
            is_bare: false,
            is_read_only: false,
            environment: Vec::new(),
        }
    }
}

/// It stops listening when dropped.
pub(crate) struct Cluster {
    address: SocketAddr,
    state: Arc<State>,
}

struct State {
    folder: PathBuf,
    image: Mutex<Image>,
    /// The target of each request, which a real API server would log.
    requests: Mutex<Vec<String>>,
    is_stopped: AtomicBool,
}

impl Cluster {
    /// Serves the pods in `folder/pods.json`, and writes `folder/kubeconfig`.
    pub(crate) fn start(folder: &Path) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap();
        let context = |name, cluster| json!({"name": name, "context": {"cluster": cluster}});
        let cluster = |name, path| json!({"name": name, "cluster": {"server": format!("http://{address}{path}")}});
        let kubeconfig = json!({
            "apiVersion": "v1",
            "kind": "Config",
            "current-context": "main",
            "clusters": [cluster("main", ""), cluster("east", "/east")],
            "contexts": [context("main", "main"), context("east 1", "east")],
        });
        fs::write(folder.join("kubeconfig"), kubeconfig.to_string()).unwrap();

        let state = Arc::new(State {
            folder: folder.to_owned(),
            image: Mutex::new(Image::with("dash")),
            requests: Mutex::default(),
            is_stopped: AtomicBool::new(false),
        });
        let shared = Arc::clone(&state);
        thread::spawn(move || {
            let is_running = |_: &TcpStream| !shared.is_stopped.load(Ordering::SeqCst);
            for stream in listener.incoming().flatten().take_while(is_running) {
                let state = Arc::clone(&shared);
                thread::spawn(move || state.serve(stream).ok());
            }
        });
        Self { address, state }
    }

    pub(crate) fn set_image(&self, image: Image) {
        *self.state.image.lock().unwrap() = image;
    }

    pub(crate) fn requests(&self) -> Vec<String> {
        self.state.requests.lock().unwrap().clone()
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        self.state.is_stopped.store(true, Ordering::SeqCst);
        TcpStream::connect(self.address).ok();
    }
}

/// The path of a program on `PATH`. A test that lacks it fails, and says so.
pub(crate) fn installed(program: &str) -> PathBuf {
    env::split_paths(&env::var_os("PATH").unwrap())
        .map(|folder| folder.join(program))
        .find(|path| path.is_file())
        .unwrap_or_else(|| panic!("{program} is not on PATH; `.ci/run` installs it"))
}

impl State {
    /// Answers one request, and closes the connection.
    fn serve(&self, mut stream: TcpStream) -> io::Result<()> {
        stream.set_nodelay(true)?;
        // kubectl sends nothing after the head until it is answered, so the buffer keeps nothing back.
        let lines = BufReader::new(&stream).lines().map_while(Result::ok);
        let head: Vec<_> = lines.take_while(|line| !line.is_empty()).collect();
        let target = head.first().and_then(|line| line.split(' ').nth(1));
        let Some(target) = target.filter(|_| !self.folder.join("away").exists()) else {
            return Ok(());
        };
        self.requests.lock().unwrap().push(target.to_owned());
        if self.folder.join("unrouted").exists() {
            let headers = "Content-Type: text/plain\r\nContent-Length: 9\r\nConnection: close";
            return write!(
                stream,
                "HTTP/1.1 404 Not Found\r\n{headers}\r\n\r\nno route\n"
            );
        }
        let header = |wanted: &str| {
            let mut headers = head.iter().filter_map(|line| line.split_once(": "));
            headers.find_map(|(name, value)| name.eq_ignore_ascii_case(wanted).then_some(value))
        };
        let url = Url::parse(&format!("http://localhost{target}")).unwrap();
        let path = url.path().trim_start_matches("/east");
        let (code, body) = match path.split('/').skip(1).collect::<Vec<_>>()[..] {
            ["version"] => (
                200,
                json!({"major": "1", "minor": "32", "gitVersion": "v1.32.0"}),
            ),
            ["api"] => (200, json!({"kind": "APIVersions", "versions": ["v1"]})),
            ["apis"] => (
                200,
                json!({"kind": "APIGroupList", "apiVersion": "v1", "groups": []}),
            ),
            ["api", "v1"] => {
                let pods = json!({"name": "pods", "singularName": "pod", "namespaced": true, "kind": "Pod", "verbs": ["get"]});
                (
                    200,
                    json!({"kind": "APIResourceList", "groupVersion": "v1", "resources": [pods]}),
                )
            }
            ["api", "v1", "namespaces", _] => {
                (200, json!({"kind": "Namespace", "apiVersion": "v1"}))
            }
            ["api", "v1", "namespaces", namespace, "pods", name] => self.pod(namespace, name),
            ["api", "v1", "namespaces", namespace, "pods", pod, "exec"] => {
                // After a refusal kubectl tries SPDY, which has no such header and is refused too.
                let offers = header("sec-websocket-protocol").unwrap_or_default();
                match header("sec-websocket-key").filter(|_| offers.contains(PROTOCOL)) {
                    Some(key) if !self.count_down("outages") => {
                        return self.exec(stream, key, &format!("{namespace}/{pod}"), &url);
                    }
                    _ => failure(500, "InternalError", "error dialing backend: EOF"),
                }
            }
            _ => failure(
                404,
                "NotFound",
                "the server could not find the requested resource",
            ),
        };
        let body = body.to_string();
        let headers = "Content-Type: application/json\r\nConnection: close";
        let length = body.len();
        let answer =
            format!("HTTP/1.1 {code} -\r\n{headers}\r\nContent-Length: {length}\r\n\r\n{body}");
        stream.write_all(answer.as_bytes())
    }

    fn pod(&self, namespace: &str, name: &str) -> (u16, Value) {
        let list = fs::read(self.folder.join("pods.json")).unwrap_or_default();
        let list: Value = serde_json::from_slice(&list).unwrap_or_default();
        let mut pods = list["items"].as_array().into_iter().flatten();
        let is_it = |it: &&Value| {
            it["metadata"]["namespace"] == namespace && it["metadata"]["name"] == name
        };
        match pods.find(is_it) {
            Some(pod) => (200, pod.clone()),
            None => failure(404, "NotFound", &format!("pods \"{name}\" not found")),
        }
    }

    /// Takes one from the number in a file, and returns whether there was one to take.
    fn count_down(&self, name: &str) -> bool {
        let _alone = self.requests.lock().unwrap();
        let path = self.folder.join(name);
        let text = fs::read_to_string(&path).unwrap_or_default();
        let left = text
            .trim()
            .parse::<u32>()
            .ok()
            .and_then(|it| it.checked_sub(1));
        left.is_some_and(|left| fs::write(path, left.to_string()).is_ok())
    }

    fn exec(&self, mut stream: TcpStream, key: &str, pod: &str, url: &Url) -> io::Result<()> {
        let accept = derive_accept_key(key.as_bytes());
        let answer = format!(
            "HTTP/1.1 101 Switching Protocols\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n\
             Sec-WebSocket-Accept: {accept}\r\nSec-WebSocket-Protocol: {PROTOCOL}\r\n\r\n"
        );
        stream.write_all(answer.as_bytes())?;
        let connection = Connection {
            stream,
            writing: Mutex::default(),
            breaks_early: self.count_down("cuts"),
        };
        if self.count_down("hangs") {
            connection.receive(None);
            return Ok(());
        }
        let mut child = self.command(pod, url).spawn()?;
        let pipes = (child.stdin.take(), child.stdout.take(), child.stderr.take());
        let (stdin, Some(stdout), Some(stderr)) = pipes else {
            unreachable!("all three are piped")
        };
        thread::scope(|scope| {
            scope.spawn(|| connection.receive(stdin));
            thread::scope(|scope| {
                scope.spawn(|| connection.forward(STDERR, stderr));
                connection.forward(STDOUT, stdout);
            });
            let status = child.wait()?;
            let status = match status.code().or(status.signal().map(|it| 128 + it)) {
                Some(0) | None => json!({"status": "Success"}),
                Some(code) => {
                    let causes = json!([{"reason": "ExitCode", "message": code.to_string()}]);
                    json!({"status": "Failure", "reason": "NonZeroExitCode", "details": {"causes": causes}})
                }
            };
            connection.send(STATUS, status.to_string().as_bytes());
            connection.close();
            Ok(())
        })
    }

    fn command(&self, pod: &str, url: &Url) -> Command {
        let values = |wanted| {
            let pairs = url.query_pairs().filter(move |(name, _)| name == wanted);
            pairs.map(|(_, value)| value.into_owned())
        };
        let image = self.image.lock().unwrap().clone();
        let programs = self.folder.join(image.shell);
        fs::create_dir_all(&programs).unwrap();
        symlink(installed(image.shell), programs.join("sh")).ok();
        let mut path = vec![programs];
        if !image.is_bare {
            path.extend(env::split_paths(&env::var_os("PATH").unwrap()));
        }
        let limit = if image.is_read_only {
            "ulimit -f 0"
        } else {
            "true"
        };
        let mut command = Command::new("/bin/sh");
        isolate(&mut command)
            .args(["-c", &format!("{limit}; exec \"$@\""), "runtime"])
            .args(values("command"))
            .current_dir(&self.folder)
            .process_group(0)
            .env("PATH", env::join_paths(path).unwrap())
            .env(
                "WHERE",
                format!("{pod}/{}", values("container").collect::<String>()),
            )
            .env(
                "CLUSTER",
                if url.path().starts_with("/east") {
                    "east"
                } else {
                    "main"
                },
            )
            .envs(image.environment)
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }
}

fn failure(code: u16, reason: &str, message: &str) -> (u16, Value) {
    let status = json!({"kind": "Status", "apiVersion": "v1", "status": "Failure", "code": code, "reason": reason, "message": message});
    (code, status)
}

/// An exec's connection, which one thread reads while others write.
struct Connection {
    stream: TcpStream,
    writing: Mutex<()>,
    breaks_early: bool,
}

impl Connection {
    fn socket(&self) -> WebSocket<&Self> {
        WebSocket::from_raw_socket(self, Role::Server, None)
    }

    fn send(&self, channel: u8, bytes: &[u8]) -> bool {
        let message = Bytes::from([&[channel], bytes].concat());
        self.socket().send(Message::Binary(message)).is_ok()
    }

    fn close(&self) {
        let (code, reason) = (CloseCode::Normal, "".into());
        self.socket().close(Some(CloseFrame { code, reason })).ok();
    }

    /// Passes on the standard input and answers pings, until kubectl has gone.
    fn receive(&self, mut stdin: Option<ChildStdin>) {
        let mut socket = self.socket();
        while let Ok(message) = socket.read() {
            match (message.is_binary(), &message.into_data()[..], &mut stdin) {
                (true, [STDIN, bytes @ ..], Some(stdin)) => drop(stdin.write_all(bytes)),
                (true, [HALF_CLOSE, STDIN], _) => stdin = None,
                _ => {}
            }
        }
        self.stream.shutdown(Shutdown::Both).ok();
    }

    /// Once the connection is gone the pipe is closed, so that whoever writes to it gets SIGPIPE.
    fn forward(&self, channel: u8, mut output: impl Read) {
        let mut buffer = vec![0; 32 * 1024];
        while let Ok(length @ 1..) = output.read(&mut buffer) {
            let is_sent = self.send(channel, &buffer[..length]);
            let text = String::from_utf8_lossy(&buffer[..length]);
            if text.contains(CLOSE) {
                self.close();
            }
            if !is_sent || self.breaks_early || text.contains(BREAK) || text.contains(CLOSE) {
                self.stream.shutdown(Shutdown::Both).ok();
                return;
            }
        }
    }
}

impl Read for &Connection {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        (&self.stream).read(buffer)
    }
}

impl Write for &Connection {
    /// tungstenite passes whole frames, which must not be mixed with another thread's.
    fn write(&mut self, frames: &[u8]) -> io::Result<usize> {
        let _alone = self.writing.lock().unwrap();
        (&self.stream).write_all(frames).map(|()| frames.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
