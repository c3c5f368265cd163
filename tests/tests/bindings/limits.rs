//! The stubs' bounds on size, time and load, and what becomes of the connection.

use std::time::Duration;

use astra_server_stub::Limits;
use astra_tests::PATIENCE;
use astra_tests::bodies::with;
use serde_json::json;
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;

use crate::refusals::{ID, SOURCES, refusal, source};
use crate::stubs::{PANICKING_TOKEN, Served, TOKEN, WAITING_TOKEN};

/// A request as it is written on the wire, with one header of the caller's.
fn raw(line: &str, header: &str, body: &str) -> String {
    format!(
        "{line} HTTP/1.1\r\nHost: stubs\r\nAuthorization: Bearer {TOKEN}\r\n{header}\r\n\r\n{body}"
    )
}

fn sized(line: &str, body: &str) -> String {
    raw(line, &format!("Content-Length: {}", body.len()), body)
}

fn chunked(line: &str, body: &str) -> String {
    raw(
        line,
        "Transfer-Encoding: chunked",
        &format!("{:x}\r\n{body}\r\n0\r\n\r\n", body.len()),
    )
}

async fn send(served: &Served, text: &str) -> TcpStream {
    let mut connection = TcpStream::connect(served.address()).await.unwrap();
    connection.write_all(text.as_bytes()).await.unwrap();
    connection
}

/// The status of each response, until the server closes the connection.
async fn statuses(mut connection: TcpStream) -> Vec<u16> {
    let mut text = String::new();
    tokio::time::timeout(PATIENCE, connection.read_to_string(&mut text))
        .await
        .unwrap()
        .unwrap();
    text.split("HTTP/1.1 ")
        .skip(1)
        .map(|response| response[..3].parse().unwrap())
        .collect()
}

#[tokio::test]
async fn an_unwanted_body_leaves_the_connection_usable() {
    let served = Served::start();
    let (list, create, large) = (
        format!("GET {SOURCES}"),
        format!("POST {SOURCES}"),
        "x".repeat(2 << 20),
    );
    let (requests, mut expected): (String, Vec<_>) = [
        (sized(&list, "{}"), 200),
        (chunked(&list, "not JSON"), 200),
        (sized(&format!("DELETE {SOURCES}/{ID}"), &large), 204),
        (sized(&create, &large), 413),
        (chunked(&create, &large), 413),
        (sized(&create, &large).replace(TOKEN, "wrong"), 401),
    ]
    .into_iter()
    .unzip();
    expected.push(200);
    let connection = send(&served, &(requests + &raw(&list, "Connection: close", ""))).await;
    assert_eq!(statuses(connection).await, expected);
}

#[tokio::test]
async fn a_body_may_be_as_large_as_the_limit_and_no_larger() {
    for (served, limit) in [
        (Served::start(), 1 << 20),
        (
            Served::with(|api| api.limits(Limits::default().with_body_bytes(500))),
            500,
        ),
    ] {
        let json = source().to_string();
        let post = |size: usize| {
            served
                .request(&format!("POST {SOURCES}"))
                .body(" ".repeat(size - json.len()) + &json)
        };
        assert_eq!(refusal(post(limit + 1)).await, "413 about:blank");
        served.assert_no_method_ran();
        assert_eq!(post(limit).send().await.unwrap().status(), 201);
    }
}

#[tokio::test]
async fn a_body_with_too_many_faults_to_list_says_so() {
    let served = Served::start();
    let body = with(
        source(),
        json!({ "name": "", "metadata": { "labels": vec![0; 100_000] } }),
    );
    let response = served
        .request(&format!("POST {SOURCES}"))
        .json(&body)
        .send()
        .await
        .unwrap();
    assert_eq!(response.status(), 400);
    let text = response.text().await.unwrap();
    assert!(
        text.len() < 10_000 && text.contains("may have more faults"),
        "{text}"
    );
}

#[tokio::test]
async fn a_body_that_stalls_is_refused_and_its_connection_closed() {
    let served = Served::with(|api| {
        api.limits(Limits::default().with_body_timeout(Duration::from_millis(50)))
    });
    for (method, status) in [("POST", 408), ("GET", 200)] {
        let connection = send(
            &served,
            &raw(&format!("{method} {SOURCES}"), "Content-Length: 100", "{"),
        )
        .await;
        assert_eq!(statuses(connection).await, [status]);
    }
}

#[tokio::test]
async fn requests_past_the_bound_get_503_until_a_place_is_free() {
    let served = Served::with(|api| api.limits(Limits::default().with_in_flight(1)));
    let list = format!("GET {SOURCES}");
    // Neither a sender that stalls nor a method that has panicked holds the place.
    let _stalled = send(
        &served,
        &raw(&format!("POST {SOURCES}"), "Content-Length: 100", "{"),
    )
    .await;
    assert_eq!(
        refusal(served.anonymous(&list).bearer_auth(PANICKING_TOKEN)).await,
        "500 #34"
    );

    let first = tokio::spawn(served.anonymous(&list).bearer_auth(WAITING_TOKEN).send());
    tokio::time::timeout(PATIENCE, served.service.0.waiting.notified())
        .await
        .unwrap();
    assert_eq!(refusal(served.request(&list)).await, "503 #41");
    assert_eq!(refusal(served.anonymous(&list)).await, "401 #3");

    served.service.0.release.add_permits(1);
    assert_eq!(first.await.unwrap().unwrap().status(), 200);
    assert_eq!(served.request(&list).send().await.unwrap().status(), 200);
}
