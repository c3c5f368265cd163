use std::time::{Duration, SystemTime};

use astra_client::models::HookSourceUpdate;
use astra_client::{Client, Error, Retry};

use crate::stand_in::*;

fn success() -> Reply {
    json_reply(200, &source("found"))
}

fn broken_replies() -> [Reply; 2] {
    ["", "HTTP/1.1 200 OK\r\ncontent-length: 99\r\n\r\n{"].map(|text| Reply::Text(text.into()))
}

fn transient_failures() -> impl Iterator<Item = Reply> {
    [429, 502, 503, 504]
        .map(|status| reply(status, &[], ""))
        .into_iter()
        .chain(broken_replies())
}

#[tokio::test]
async fn a_get_is_repeated_after_each_transient_failure() {
    for failure in transient_failures() {
        let server = StandIn::new([failure, success()]);
        assert_eq!(get(&server.client()).await.unwrap().name, "found");
        assert_eq!(
            server.requests()[1].header("authorization"),
            Some(&*format!("Bearer {TOKEN}"))
        );
    }
}

#[tokio::test]
async fn a_put_is_repeated_with_its_body_and_condition() {
    let server = StandIn::new([reply(503, &[], ""), reply(204, &[], "")]);
    let client = server.client();
    let request = client
        .update_hook_source()
        .account_id(ID)
        .hook_source_id(ID)
        .if_match("\"1\"");
    request.body(HookSourceUpdate::new()).send().await.unwrap();
    let [first, second] = &server.requests()[..] else {
        panic!("expected two requests")
    };
    assert_eq!(second.header("if-match"), Some("\"1\""));
    assert_eq!(
        second.header("content-length").unwrap(),
        first.header("content-length").unwrap()
    );
}

#[tokio::test]
async fn a_post_that_may_have_arrived_is_sent_once() {
    for failure in transient_failures() {
        let server = StandIn::new([failure, success()]);
        post(&server.client()).await.unwrap_err();
        assert_eq!(server.connections(), 1);
    }
}

#[tokio::test]
async fn a_post_that_could_not_connect_is_repeated() {
    // Bound but not listening: connections are refused, and no other test can take the port.
    let socket = tokio::net::TcpSocket::new_v4().unwrap();
    socket.bind(([127, 0, 0, 1], 0).into()).unwrap();
    let client = Client::builder(format!("http://{}", socket.local_addr().unwrap()));
    let client = client
        .http_client(direct().build().unwrap())
        .build()
        .unwrap();
    let start_late = async {
        tokio::time::sleep(Duration::from_millis(100)).await;
        let listener = socket.listen(1).unwrap().into_std().unwrap();
        listener.set_nonblocking(false).unwrap();
        StandIn::on(listener, None, [json_reply(201, &source("new"))])
    };
    let (created, server) = tokio::join!(post(&client), start_late);
    assert_eq!(
        (created.unwrap().name.as_str(), server.connections()),
        ("new", 1)
    );
}

#[tokio::test]
async fn a_timeout_repeats_a_get_but_not_a_post() {
    let server = StandIn::new([Reply::Stall, Reply::Stall, success()]);
    let client = server
        .builder()
        .http_client(direct().build().unwrap())
        .timeout(Duration::from_secs(1));
    let client = client.build().unwrap();
    assert!(matches!(post(&client).await, Err(Error::Transport(error)) if error.is_timeout()));
    assert_eq!(get(&client).await.unwrap().name, "found");
}

#[tokio::test]
async fn other_failures_are_final() {
    for status in [400, 401, 404, 409, 412, 500, 501] {
        let server = StandIn::new([reply(status, &[], ""), success()]);
        assert_eq!(
            get(&server.client()).await.unwrap_err().status().unwrap(),
            status
        );
    }
}

#[tokio::test]
async fn delays_double_and_the_count_is_bounded() {
    let first = Duration::from_millis(20);
    for (retry, attempts) in [
        (Retry::default().with_first_delay(first), 5),
        (Retry::never(), 1),
    ] {
        let server = StandIn::new((0..9).map(|_| reply(503, &[], "")));
        let client = server
            .builder()
            .retry(retry)
            .http_client(direct().build().unwrap())
            .build()
            .unwrap();
        assert_eq!(get(&client).await.unwrap_err().status().unwrap(), 503);
        assert_eq!(server.connections(), attempts);
        for (index, pair) in server.requests().windows(2).enumerate() {
            assert!(pair[1].arrived - pair[0].arrived >= first * (1 << index) * 9 / 10);
        }
    }
}

#[tokio::test]
async fn retry_after_is_waited_for() {
    let server = StandIn::new([reply(429, &["retry-after: 1"], ""), success()]);
    get(&server.client()).await.unwrap();
    let requests = server.requests();
    assert!(requests[1].arrived - requests[0].arrived >= Duration::from_secs(1));
}

#[tokio::test]
async fn a_wait_beyond_the_time_limit_gives_up_at_once() {
    let in_an_hour = httpdate::fmt_http_date(SystemTime::now() + Duration::from_secs(3600));
    for (wait, is_repeated) in [
        ("3600", false),
        (&*in_an_hour, false),
        ("18446744073709551615", false),
        ("Sun, 06 Nov 1994 08:49:37 GMT", true),
        ("soon", true),
    ] {
        let server = StandIn::new([
            reply(503, &[&format!("retry-after: {wait}")], ""),
            success(),
        ]);
        assert_eq!(get(&server.client()).await.is_ok(), is_repeated, "{wait}");
    }
}
