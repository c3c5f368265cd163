//! A load generator. It shares the cores with the server, so it is one thread that parses next to nothing.

use std::cell::Cell;
use std::time::{Duration, Instant};

use astra_tests::PATIENCE;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

const LAST_CHUNK: &[u8] = b"\r\n0\r\n\r\n";

#[derive(Clone, Copy)]
pub(crate) enum Until {
    Time(Duration),
    Requests(usize),
}

/// The outcome of one run, or of several added up.
#[derive(Default)]
pub(crate) struct Timings {
    latencies: Vec<Duration>,
    elapsed: Duration,
}

impl Timings {
    pub(crate) fn add(&mut self, other: Self) {
        self.latencies.extend(other.latencies);
        self.elapsed += other.elapsed;
    }

    /// Requests a second.
    pub(crate) fn rate(&self) -> f64 {
        self.latencies.len() as f64 / self.elapsed.as_secs_f64()
    }

    /// The latency in milliseconds that this percentage of the requests stayed within.
    pub(crate) fn percentile(&mut self, percent: usize) -> f64 {
        let rank = (self.latencies.len() * percent).div_ceil(100) - 1;
        self.latencies.select_nth_unstable(rank).1.as_secs_f64() * 1e3
    }
}

impl FromIterator<Duration> for Timings {
    fn from_iter<I: IntoIterator<Item = Duration>>(one_after_another: I) -> Self {
        let latencies = Vec::from_iter(one_after_another);
        Self {
            elapsed: latencies.iter().sum(),
            latencies,
        }
    }
}

/// Keeps one request in flight on each connection. `request` appends the text of the next one.
/// Any status but 2xx ends the benchmark, so a refusal is never counted as work.
#[tokio::main(flavor = "current_thread")]
pub(crate) async fn run(
    address: &str,
    connections: usize,
    until: Until,
    request: &dyn Fn(&mut String),
) -> Timings {
    let mut streams = Vec::new();
    for _ in 0..connections {
        streams.push(TcpStream::connect(address).await.unwrap());
    }
    let (start, sent) = (Instant::now(), Cell::new(0));
    let has_more = || match until {
        Until::Time(time) => start.elapsed() < time,
        Until::Requests(count) => sent.replace(sent.get() + 1) < count,
    };
    let clients = streams.into_iter().map(async |mut stream| {
        stream.set_nodelay(true).unwrap();
        let (mut text, mut buffer, mut latencies) =
            (String::new(), Vec::with_capacity(128 << 10), Vec::new());
        while has_more() {
            text.clear();
            request(&mut text);
            let began = Instant::now();
            stream.write_all(text.as_bytes()).await.unwrap();
            read_response(&mut stream, &mut buffer).await;
            latencies.push(began.elapsed());
        }
        latencies
    });
    let finished = tokio::time::timeout(10 * PATIENCE, futures::future::join_all(clients)).await;
    Timings {
        elapsed: start.elapsed(),
        latencies: finished.expect("the server hangs").concat(),
    }
}

async fn read_response(stream: &mut TcpStream, buffer: &mut Vec<u8>) {
    buffer.clear();
    let head_length = loop {
        read_more(stream, buffer).await;
        if let Some(end) = buffer.windows(4).position(|bytes| bytes == b"\r\n\r\n") {
            break end + 4;
        }
    };
    assert!(
        buffer.starts_with(b"HTTP/1.1 2"),
        "{}",
        String::from_utf8_lossy(buffer)
    );
    let head = str::from_utf8(&buffer[..head_length]).unwrap();
    let body_length = head
        .lines()
        .find_map(|line| line.strip_prefix("content-length: ")?.parse::<usize>().ok());
    // JSON holds no bare carriage return, so the last chunk can be found without parsing the others.
    while !body_length.map_or(buffer.ends_with(LAST_CHUNK), |length| {
        buffer.len() == head_length + length
    }) {
        read_more(stream, buffer).await;
    }
}

async fn read_more(stream: &mut TcpStream, buffer: &mut Vec<u8>) {
    assert!(
        stream.read_buf(buffer).await.unwrap() > 0,
        "the server hung up"
    );
}
