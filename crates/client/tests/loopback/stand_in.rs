//! A server that plays a script of replies, and records the requests.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use astra_client::models::serde_json::{Value, json};
use astra_client::models::uuid::{Uuid, uuid};
use astra_client::models::{HookSource, HookSourceCreate, ProblemDetails, required};
use astra_client::{Client, ClientBuilder, Error, Response, Retry, reqwest};

pub(crate) const ID: Uuid = uuid!("0b1f5c7e-3d52-5a09-8c44-6f2e9a71d3b8");
pub(crate) const TOKEN: &str = "sesame-4417";

pub(crate) enum Reply {
    /// Writes this, and closes.
    Text(String),
    /// Says nothing until the client leaves.
    Stall,
}

pub(crate) fn reply(status: u16, headers: &[&str], body: &str) -> Reply {
    let headers: String = headers.iter().flat_map(|header| [header, "\r\n"]).collect();
    let length = body.len();
    Reply::Text(format!(
        "HTTP/1.1 {status} -\r\nconnection: close\r\ncontent-length: {length}\r\n{headers}\r\n{body}"
    ))
}

pub(crate) fn json_reply(status: u16, body: &Value) -> Reply {
    reply(
        status,
        &["content-type: application/json"],
        &body.to_string(),
    )
}

pub(crate) fn source(name: &str) -> Value {
    json!({
        "type": "application/astra-hookSource", "version": "1.0", "id": ID, "name": name,
        "sourceType": "script", "source": "", "sourceMD5Checksum": "d41d8cd98f00b204e9800998ecf8427e",
        "private": "false", "preloaded": "false",
        "metadata": {
            "labels": [], "createdBy": ID,
            "creationTimestamp": "2024-05-06T07:08:09.000001Z",
            "modificationTimestamp": "2024-05-06T07:08:09.000001Z",
        },
    })
}

#[derive(Clone)]
pub(crate) struct Request {
    pub(crate) arrived: Instant,
    head: String,
}

impl Request {
    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    pub(crate) fn url(&self) -> reqwest::Url {
        format!("http://localhost{}", self.head.split(' ').nth(1).unwrap())
            .parse()
            .unwrap()
    }

    pub(crate) fn parameter(&self, name: &str) -> Option<String> {
        self.url()
            .query_pairs()
            .find(|(key, _)| key == name)
            .map(|(_, value)| value.into_owned())
    }
}

pub(crate) struct StandIn {
    pub(crate) url: String,
    /// One entry for each connection; `None` if it carried no request.
    connections: Arc<Mutex<Vec<Option<Request>>>>,
}

impl StandIn {
    /// Takes one connection for each reply.
    pub(crate) fn new(replies: impl IntoIterator<Item = Reply>) -> Self {
        Self::on(TcpListener::bind("127.0.0.1:0").unwrap(), None, replies)
    }

    pub(crate) fn on(
        listener: TcpListener,
        tls: Option<Arc<rustls::ServerConfig>>,
        replies: impl IntoIterator<Item = Reply>,
    ) -> Self {
        let scheme = if tls.is_some() { "https" } else { "http" };
        let url = format!("{scheme}://{}", listener.local_addr().unwrap());
        let connections = Arc::<Mutex<Vec<_>>>::default();
        let (replies, log) = (Vec::from_iter(replies), Arc::clone(&connections));
        std::thread::spawn(move || {
            for (reply, socket) in replies.iter().zip(listener.incoming().flatten()) {
                log.lock().unwrap().push(None);
                let record = |request| *log.lock().unwrap().last_mut().unwrap() = Some(request);
                let tls = tls
                    .clone()
                    .map(|config| rustls::ServerConnection::new(config).unwrap());
                match tls {
                    Some(tls) => answer(rustls::StreamOwned::new(tls, socket), reply, record).ok(),
                    None => answer(socket, reply, record).ok(),
                };
            }
        });
        Self { url, connections }
    }

    pub(crate) fn builder(&self) -> ClientBuilder {
        let retry = Retry::default().with_first_delay(Duration::from_millis(1));
        Client::builder(&self.url).bearer_token(TOKEN).retry(retry)
    }

    /// A client that ignores the developer's proxy settings.
    pub(crate) fn client(&self) -> Client {
        self.builder()
            .http_client(direct().build().unwrap())
            .build()
            .unwrap()
    }

    pub(crate) fn connections(&self) -> usize {
        self.connections.lock().unwrap().len()
    }

    pub(crate) fn requests(&self) -> Vec<Request> {
        self.connections
            .lock()
            .unwrap()
            .iter()
            .flatten()
            .cloned()
            .collect()
    }
}

pub(crate) fn direct() -> reqwest::ClientBuilder {
    reqwest::Client::builder().no_proxy().tls_certs_only([])
}

fn answer(stream: impl Read + Write, reply: &Reply, record: impl Fn(Request)) -> io::Result<()> {
    let mut stream = BufReader::new(stream);
    let mut head = String::new();
    while !head.ends_with("\r\n\r\n") {
        if stream.read_line(&mut head)? == 0 {
            return Ok(());
        }
    }
    let request = Request {
        arrived: Instant::now(),
        head,
    };
    stream.read_exact(&mut vec![
        0;
        request
            .header("content-length")
            .map_or(0, |n| n.parse().unwrap())
    ])?;
    record(request);
    match reply {
        Reply::Text(text) => stream
            .get_mut()
            .write_all(text.as_bytes())
            .and_then(|()| stream.get_mut().flush()),
        Reply::Stall => stream.read_to_end(&mut Vec::new()).map(drop),
    }
}

type Outcome = Result<Response<HookSource>, Error<ProblemDetails>>;

pub(crate) async fn get(client: &Client) -> Outcome {
    client
        .get_hook_source()
        .account_id(ID)
        .hook_source_id(ID)
        .send()
        .await
}

pub(crate) async fn post(client: &Client) -> Outcome {
    client
        .create_hook_source()
        .account_id(ID)
        .body(HookSourceCreate::from(required::HookSourceCreate {
            name: "new".into(),
            source: "".into(),
        }))
        .send()
        .await
}
