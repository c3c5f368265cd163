//! Which characters are escaped, which credentials are sent, and which body an answer is read as.

use std::collections::BTreeMap;

use generated::escapes::client::{Client, ClientBuilder, Error, reqwest};
use generated::escapes::models::{self, ListsBody};
use generated::escapes::server_stub::*;
use serde_json::{Value, json};

use crate::script::{Answer, Script, Sent};

struct Mirror;

impl Authenticate for Mirror {
    type Caller = ();

    async fn authenticate(&self, _: AuthRequest<'_>) -> Result<(), Problem> {
        Ok(())
    }
}

impl Service for Mirror {
    async fn lists(&self, it: Lists) -> Result<Reply<Value>, Problem> {
        let in_form = it.body.and_then(|form| form.in_form);
        Ok(json!([
            it.in_path,
            it.in_query,
            it.in_cookie,
            in_form,
            it.numbers,
            it.words
        ])
        .into())
    }
}

fn serve() -> String {
    format!("http://{}", astra_tests::host!(Api::new(Mirror).service()))
}

fn client(url: &str) -> Client {
    Client::builder(url).build().unwrap()
}

fn raw_target(sent: &Sent) -> &str {
    sent.head.split(' ').nth(1).unwrap()
}

#[tokio::test]
async fn only_a_comma_within_an_item_is_escaped() {
    let (script, stubs) = (Script::new([Answer::json(0)]).await, serve());
    for (items, text) in [
        (vec!["a", "b"], "a,b"),
        (vec!["a,b", "c"], "a%2Cb,c"),
        (vec!["a,b"], "a%2Cb"),
        (vec!["%2C", ","], "%252C,%2C"),
    ] {
        let items = Vec::from_iter(items.into_iter().map(String::from));
        let send = async |url| {
            let client = client(url);
            let call = client.lists().in_path(items.clone());
            let call = call.in_query(items.clone()).in_cookie(items.clone());
            let form = ListsBody::new().with_in_form(items.clone());
            call.body(form).send().await.unwrap().into_inner()
        };
        send(&script.url).await;
        let sent = script.last();
        assert_eq!(
            raw_target(&sent),
            format!("/lists/{text}.json?inQuery={text}")
        );
        assert_eq!(sent.header("cookie").unwrap(), format!("inCookie={text}"));
        assert_eq!(sent.text(), format!("inForm={text}"));
        assert_eq!(
            send(&stubs).await,
            json!([items, items, items, items, null, null])
        );
    }
}

#[tokio::test]
async fn escaped_commas_still_separate_what_cannot_be_one_item() {
    let url = serve() + "/lists/a.json?numbers=1%2C2&words=a%2cb";
    let answer = reqwest::Client::new().post(url).send().await.unwrap();
    let expected = json!([["a"], null, null, null, [1, 2], ["a", "b"]]);
    assert_eq!(answer.json::<Value>().await.unwrap(), expected);
}

#[tokio::test]
async fn a_path_value_is_escaped_wherever_a_server_could_misread_it() {
    let script = Script::new([Answer::new(204, "", "")]).await;
    for (id, text) in [
        ("a|b;c[d]^", "a%7Cb%3Bc%5Bd%5D%5E"),
        ("a:b@c,d", "a:b@c,d"),
        (";id=1;id=[", ";id=1;id=%5B"),
    ] {
        client(&script.url).item().id(id).send().await.unwrap();
        assert_eq!(raw_target(&script.last()), format!("/items/{text}"));
    }
}

#[tokio::test]
async fn a_number_that_is_not_finite_is_refused_inside_a_parameter() {
    let script = Script::new([Answer::new(204, "", "")]).await;
    let client = client(&script.url);
    for number in [f64::NAN, f64::INFINITY] {
        let weights = BTreeMap::from([("a".to_owned(), number)]);
        let item = || client.item().id("a");
        for (name, call) in [
            ("weights", item().weights(weights)),
            ("point", item().point(vec![1.0, number])),
        ] {
            let error = call.send().await.unwrap_err();
            let is_named = |it: &str| it.starts_with(&format!("{name}: {number} is not"));
            assert!(
                matches!(&error, Error::InvalidRequest(it) if is_named(it)),
                "{error}"
            );
        }
    }
    assert!(script.sent().is_empty());
}

#[tokio::test]
async fn the_first_alternative_that_the_client_can_meet_is_sent_alone() {
    let script = Script::new([Answer::new(204, "", "")]).await;
    for (held, expected) in [
        ("header session bearer query", "header session"),
        ("header bearer query", "bearer"),
        ("session query", "query"),
        ("header", "header"),
    ] {
        let add = |builder: ClientBuilder, name: &str| match name {
            "bearer" => builder.bearer_token("S-bearer"),
            _ => builder.api_key(name, format!("S-{name}")),
        };
        let builder = held.split(' ').fold(Client::builder(&script.url), add);
        builder.build().unwrap().secret().send().await.unwrap();
        let head = script.last().head;
        let sent = held
            .split(' ')
            .filter(|name| head.contains(&format!("S-{name}")));
        assert_eq!(Vec::from_iter(sent).join(" "), expected);
    }
}

#[tokio::test]
async fn a_download_beside_json_is_bytes_unless_it_says_that_it_is_json() {
    for (media_type, is_json) in [
        ("image/png", false),
        ("text/plain; charset=utf-8", false),
        ("application/octet-stream", false),
        ("application/json", true),
        ("application/geo+json", true),
    ] {
        let header = format!("content-type: {media_type}\r\n");
        let script = Script::new([Answer::new(200, &header, "123")]).await;
        let answer = client(&script.url).download().send().await.unwrap();
        let expected = match is_json {
            true => models::DownloadSuccess::OkJson(json!(123)),
            false => models::DownloadSuccess::OkBytes("123".into()),
        };
        assert_eq!(*answer, expected, "{media_type}");
    }
}
