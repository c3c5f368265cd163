//! What real servers do, beside or against the standards.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use futures::{StreamExt, TryStreamExt};
use generated::wire::client::transport::{ClientCredentials, Token};
use generated::wire::client::{Client, Error, Retry};
use serde_json::json;
use tokio::sync::Semaphore;

use crate::script::{Answer, Script};

const EVENTS: &str = "text/event-stream";

fn events(body: impl AsRef<[u8]>) -> Answer {
    Answer::open(200, "content-type: text/event-stream\r\n").then(body)
}

async fn ticks(client: &Client) -> Vec<i64> {
    let events = client.ticks().send_events().await.unwrap().into_inner();
    events.map(|it| it.unwrap().data.n).collect().await
}

#[tokio::test]
async fn an_answer_is_bounded_after_it_is_unpacked() {
    let gzip_head = [0x1F, 0x8B, 8, 0, 0, 0, 0, 0, 0, 0];
    let packed = miniz_oxide::deflate::compress_to_vec(&[b' '; 1 << 20], 1);
    let bomb = Answer::open(200, "content-encoding: gzip\r\n").then(gzip_head);
    let script = Script::new([bomb.then(packed), Answer::json(" ".repeat(99_999) + "1")]).await;
    let client = script
        .builder()
        .max_response_bytes(100_000)
        .build()
        .unwrap();
    let error = client.touch().send().await.unwrap_err();
    assert!(
        error.to_string().contains("over the limit of 100000 bytes"),
        "{error}"
    );
    assert_eq!(*client.touch().send().await.unwrap(), 1);
}

#[tokio::test]
async fn only_the_start_of_a_huge_error_page_is_kept() {
    let script = Script::new([Answer::open(500, "").then(vec![b'x'; 17 << 20])]).await;
    let error = script.client().touch().send().await.unwrap_err();
    assert!(matches!(error, Error::Status(page) if page.bytes.len() == 16 << 20));
}

#[tokio::test]
async fn the_fetch_of_a_token_outlives_the_calls_that_give_up() {
    let script = Script::new([Answer::json(1)]).await;
    for token in [
        Token::new("t"),
        Token::new("t").with_lifetime(Duration::MAX),
    ] {
        let (gate, asked) = (Arc::new(Semaphore::new(0)), Arc::new(AtomicUsize::new(0)));
        let shared = (Arc::clone(&gate), Arc::clone(&asked), token);
        let builder = script.builder().token_source(move |_| {
            let (gate, asked, token) = shared.clone();
            async move {
                asked.fetch_add(1, Ordering::SeqCst);
                gate.acquire().await?.forget();
                Ok(token)
            }
        });
        let client = builder.build().unwrap();
        for _ in 0..2 {
            let call = tokio::time::timeout(Duration::from_millis(5), client.touch().send());
            assert!(call.await.is_err());
        }
        gate.add_permits(1);
        tokio::time::sleep(Duration::from_millis(5)).await;
        client.touch().send().await.unwrap();
        assert_eq!(asked.load(Ordering::SeqCst), 1);
    }
}

#[tokio::test]
async fn a_token_that_expires_in_0_is_kept() {
    let issuer = Script::new([Answer::json(
        json!({ "access_token": "t", "expires_in": 0 }),
    )])
    .await;
    let api = Script::new([Answer::new(204, "", "")]).await;
    let credentials = ClientCredentials::new("id", "secret").with_token_url(&issuer.url);
    let client = api
        .builder()
        .client_credentials(credentials)
        .build()
        .unwrap();
    for _ in 0..2 {
        client.read_secret().send().await.unwrap();
    }
    assert_eq!(issuer.sent().len(), 1);
}

#[tokio::test]
async fn links_end_where_the_list_does() {
    let page = |n: i64, link| {
        Answer::new(
            200,
            &format!("link: {link}\r\n"),
            format!("[{{\"n\":{n}}}]"),
        )
    };
    let script = Script::new([
        page(
            1,
            r#"</b>; title="a<b \"; rel=prev"; rel="next"; results="true""#,
        ),
        page(2, r#"</a>; title="; rel=next"; rel=prev, </c>; rel=next"#),
        page(3, r#"</d>; rel="next"; results="false""#),
    ])
    .await;
    let client = script.client();
    let numbers = client.by_link().stream().map_ok(|tick| tick.n);
    assert_eq!(numbers.try_collect::<Vec<_>>().await.unwrap(), [1, 2, 3]);
    assert_eq!(script.targets(), ["/pages/link", "/b", "/c"]);
}

#[tokio::test]
async fn a_byte_that_is_not_utf_8_is_replaced_in_an_event() {
    let answer =
        events(b"event: note\ndata: \xFF \xC3").then(b"\xA9\n\nevent: note\ndata: more\n\n");
    let script = Script::new([answer.pausing(20)]).await;
    let news = script.client().news().send_events().await.unwrap();
    let shown = news
        .into_inner()
        .map(|it| format!("{:?}", it.unwrap().data));
    assert_eq!(
        shown.collect::<Vec<_>>().await,
        ["Note(\"\u{FFFD} é\")", "Note(\"more\")"]
    );
}

#[tokio::test]
async fn a_servers_own_delay_may_exceed_the_time_for_retries() {
    let first = Answer::cut(EVENTS, &["retry: 50\nid: a\ndata: {\"n\":1}\n\n"]);
    let script = Script::new([first, events("data: {\"n\":2}\n\n")]).await;
    let retry = Retry::default().with_max_elapsed(Duration::from_millis(10));
    let client = script.builder().retry(retry).build().unwrap();
    assert_eq!(ticks(&client).await, [1, 2]);
}

#[tokio::test]
async fn a_closed_stream_is_asked_for_again_only_by_choice_and_until_204() {
    let script = Script::with(|sent, _| match sent.header("last-event-id") {
        None => events("retry: 1\nid: a\ndata: {\"n\":1}\n\n"),
        Some("a") => events("id: b\ndata: {\"n\":2}\n\n"),
        _ => Answer::new(204, "", ""),
    })
    .await;
    assert_eq!(ticks(&script.client()).await, [1]);
    let client = script.builder().reconnect_events().build().unwrap();
    assert_eq!(ticks(&client).await, [1, 2]);
    assert_eq!(script.sent().len(), 4);
}

#[tokio::test]
async fn retry_after_may_have_a_fraction() {
    let busy = Answer::new(503, "retry-after: 0.2\r\n", "");
    let script = Script::new([busy, Answer::new(200, "", "")]).await;
    let started = Instant::now();
    script.client().download().send().await.unwrap();
    assert!(started.elapsed() >= Duration::from_millis(200));
}

#[tokio::test]
async fn a_range_is_not_asked_for_compressed() {
    let script = Script::new([Answer::new(200, "", "")]).await;
    let client = script.client();
    client.download().send().await.unwrap();
    assert_eq!(script.last().header("accept-encoding"), Some("gzip"));
    let call = client.download().header("Range", "bytes=5-");
    call.send().await.unwrap();
    assert_eq!(script.last().header("accept-encoding"), Some("identity"));
}
