//! What the stubs do for a service: one-way fields, checked replies, failures, headers and defaults.

use std::convert::Infallible;
use std::sync::{Arc, Mutex};

use astra_tests::host;
use futures::stream;
use generated::accounts::client::{Client, reqwest};
use generated::accounts::server_stub::http::StatusCode;
use generated::accounts::server_stub::models::body::{Bytes, File};
use generated::accounts::server_stub::models::serde_json::{Value, json};
use generated::accounts::server_stub::models::{response_headers, *};
use generated::accounts::server_stub::*;

#[derive(Default)]
struct Accounts {
    created: Mutex<Vec<User>>,
}

impl Authenticate for Accounts {
    type Caller = String;

    async fn authenticate(&self, request: AuthRequest<'_>) -> Result<String, Problem> {
        let key = request.api_key("cookie").or(request.api_key("query"));
        Ok(key.unwrap().into_owned())
    }
}

fn user(name: &str) -> User {
    User::new(name).with_id(1).with_password("secret")
}

impl Service for Accounts {
    /// The query's `reply` says how to answer.
    async fn create_user(
        &self,
        request: CreateUser,
    ) -> Result<Reply<User>, Failure<ReasonResponse>> {
        self.created.lock().unwrap().push(request.body.clone());
        let (reason, json) = (
            ReasonResponse::new("why"),
            json!(user("stored")).to_string(),
        );
        let reply = match request.reply.as_deref().unwrap_or_default() {
            "404" => return Err(CreateUser::not_found(reason)),
            "409" => return Err(CreateUser::conflict(reason).cause("the index is unique")),
            "503" => {
                return Err(CreateUser::server_error(
                    StatusCode::SERVICE_UNAVAILABLE,
                    reason,
                ));
            }
            "no-status" => return Err(Reply::new(reason).into()),
            "teapot" => return Err(Problem::new(StatusCode::IM_A_TEAPOT, "No.").into()),
            "no-header" => return Ok(Reply::new(user("a"))),
            "no-id" => Reply::new(User::new("a")),
            "long-name" => Reply::new(user("far too long")),
            "json" => Reply::from_json(json),
            "pieces" => {
                Reply::from_json_stream(stream::iter([Ok::<_, Infallible>(Bytes::from(json))]))
            }
            "nested" => Reply::new(request.body),
            _ => Reply::new(request.body.with_id(1)),
        };
        Ok(reply
            .typed_header(response_headers::X_LEFT, 7)
            .typed_header(
                response_headers::X_ROLES,
                vec!["a".to_owned(), "1".to_owned()],
            )
            .typed_header(response_headers::X_UNTIL, chrono::DateTime::UNIX_EPOCH))
    }

    async fn watch_users(&self, _: WatchUsers) -> Result<Reply<Bytes>, Problem> {
        let users = [user("a"), user("far too long")];
        Ok(WatchUsers::reply_items(stream::iter(
            users.map(Ok::<_, Infallible>),
        )))
    }

    async fn echo_keys(&self, request: EchoKeys) -> Result<Reply<Keys>, Failure<EchoKeysFailure>> {
        match &request.body[..] {
            [] => Err(EchoKeys::gone()),
            [one, other] if one == other => Err(EchoKeys::conflict(ReasonResponse::new("twice"))),
            _ => Ok(Reply::new(request.body)),
        }
    }

    async fn get_session(
        &self,
        key: String,
        request: GetSession,
    ) -> Result<Reply<String>, Problem> {
        Ok(Reply::new(format!(
            "{key} {}",
            request.theme.unwrap_or_default()
        )))
    }

    async fn add_photos(&self, request: AddPhotos) -> Result<Reply<String>, Problem> {
        assert!(
            request.context().body().await.is_err(),
            "so large a body is not kept"
        );
        let describe = |file: &File| {
            format!(
                "{:?} {} {:?}",
                file.name,
                file.content.len(),
                file.content.last()
            )
        };
        Ok(Reply::new(
            Vec::from_iter(request.body.photos.iter().map(describe)).join(", "),
        ))
    }
}

struct Served {
    service: Arc<Accounts>,
    url: String,
}

impl Served {
    fn start(checks_replies: bool) -> Self {
        let service = Arc::new(Accounts::default());
        let api = Api::new(Arc::clone(&service)).all();
        let api = if checks_replies {
            api.check_replies()
        } else {
            api
        };
        Self {
            service,
            url: format!("http://{}", host!(api)),
        }
    }

    fn request(&self, method: &str, path: &str) -> reqwest::RequestBuilder {
        let http = reqwest::Client::builder().no_proxy().build().unwrap();
        http.request(method.parse().unwrap(), format!("{}{path}", self.url))
    }

    fn client(&self) -> Client {
        Client::builder(&self.url).build().unwrap()
    }

    async fn create(&self, reply: &str) -> String {
        let request = self.request("POST", &format!("/users?reply={reply}"));
        outcome(request.json(&json!({ "name": "a", "password": "p" }))).await
    }
}

async fn outcome(request: reqwest::RequestBuilder) -> String {
    let response = request.send().await.unwrap();
    format!(
        "{} {}",
        response.status().as_str(),
        response.text().await.unwrap()
    )
}

#[tokio::test]
async fn a_read_only_field_reaches_no_method_and_a_write_only_one_no_client() {
    let served = Served::start(false);
    let nested = |one: Value| {
        let mut all = one.clone();
        (all["friends"], all["byRole"]) = (json!([one]), json!({ "id": one, "password": one }));
        all
    };
    let sent = nested(json!({ "id": 9, "name": "a", "password": "p", "hint": "h" }));
    let response = served
        .request("POST", "/users?reply=nested")
        .json(&sent)
        .send()
        .await
        .unwrap();
    assert_eq!(
        response.json::<Value>().await.unwrap(),
        nested(json!({ "name": "a" }))
    );

    let form = served
        .request("POST", "/users")
        .header("content-type", "application/x-www-form-urlencoded");
    assert_eq!(
        outcome(form.body("id=9&name=b&password=p")).await,
        r#"201 {"id":1,"name":"b"}"#
    );
    let received = [
        nested(json!({ "name": "a", "password": "p", "hint": "h" })),
        json!({ "name": "b", "password": "p" }),
    ];
    assert_eq!(
        json!(*served.service.created.lock().unwrap()),
        json!(received)
    );
}

#[tokio::test]
async fn a_write_only_field_is_left_out_however_the_reply_is_made() {
    let served = Served::start(false);
    for reply in ["json", "pieces"] {
        assert_eq!(
            served.create(reply).await,
            r#"201 {"id":1,"name":"stored"}"#
        );
    }
    let lines = "200 {\"id\":1,\"name\":\"a\"}\n{\"id\":1,\"name\":\"far too long\"}\n";
    assert_eq!(outcome(served.request("GET", "/users")).await, lines);
}

#[tokio::test]
async fn a_field_is_one_way_only_in_the_alternative_that_says_so() {
    let key = |kind| json!({ "kind": kind, "value": "v", "owner": "o" });
    let request = Served::start(true)
        .request("POST", "/keys")
        .json(&[key("PrivateKey"), key("PublicKey")]);
    let expected =
        json!([{ "kind": "PrivateKey", "owner": "o" }, { "kind": "PublicKey", "value": "v" }]);
    assert_eq!(
        request.send().await.unwrap().json::<Value>().await.unwrap(),
        expected
    );
}

#[test]
fn debug_hides_secrets() {
    let user = user("ann").with_hint(Some("secret".to_owned()));
    let mut request = WatchUsers::new();
    request.pin = Some("secret".to_owned());
    let client = Client::builder("http://127.0.0.1:9").build().unwrap();
    let shown = format!(
        "{user:?} {request:?} {:?}",
        client.watch_users().pin("secret").limit(77)
    );
    assert!(!shown.contains("secret"), "{shown}");
    for part in [r#"name: "ann""#, r#"password: Some("<hidden>")"#, "77"] {
        assert!(shown.contains(part), "{shown}");
    }
}

#[tokio::test]
async fn each_failure_has_its_own_status() {
    let served = Served::start(true);
    for status in ["404", "409", "503"] {
        assert_eq!(
            served.create(status).await,
            format!(r#"{status} {{"reason":"why"}}"#)
        );
    }
    let echo = |count| {
        outcome(
            served
                .request("POST", "/keys")
                .json(&vec![json!({ "kind": "PublicKey" }); count]),
        )
    };
    assert_eq!(
        [echo(0).await, echo(2).await],
        ["410 ", r#"409 {"reason":"twice"}"#]
    );
}

#[tokio::test]
async fn a_reply_that_breaks_the_spec_is_a_500_only_where_replies_are_checked() {
    let (plain, checking) = (Served::start(false), Served::start(true));
    for (reply, unchecked, checked) in [
        ("right", "201", "201"),
        ("json", "201", "201"),
        ("no-header", "201", "500"),
        ("no-id", "201", "500"),
        ("long-name", "201", "500"),
        ("no-status", "404", "500"),
        ("teapot", "418", "500"),
    ] {
        let answers = [plain.create(reply).await, checking.create(reply).await];
        assert_eq!(
            answers.each_ref().map(|answer| &answer[..3]),
            [unchecked, checked],
            "{reply}"
        );
    }
    let mut stream = checking.request("GET", "/users").send().await.unwrap();
    assert_eq!(
        stream.chunk().await.unwrap().unwrap(),
        "{\"id\":1,\"name\":\"a\"}\n"
    );
    assert!(stream.chunk().await.is_err());
}

#[tokio::test]
async fn declared_headers_have_their_types_on_both_sides() {
    let served = Served::start(true);
    let response = served
        .client()
        .create_user()
        .body(user("a"))
        .send()
        .await
        .unwrap();
    let texts = ["x-left", "x-roles", "x-until"].map(|name| &response.headers()[name]);
    assert_eq!(texts, ["7", "a,1", "1970-01-01T00:00:00Z"]);
    assert_eq!(response.typed_header(response_headers::X_LEFT), Ok(Some(7)));
    assert_eq!(
        response
            .typed_header(response_headers::X_ROLES)
            .unwrap()
            .unwrap(),
        ["a", "1"]
    );

    let mut headers = http::HeaderMap::new();
    assert_eq!(response_headers::X_LEFT.read(&headers), Ok(None));
    headers.insert("x-left", 300.into());
    headers.insert("x-until", "Thu, 01 Jan 1970 00:00:00 GMT".parse().unwrap());
    assert_eq!(
        response_headers::X_LEFT.read(&headers).unwrap_err().text,
        "300"
    );
    assert_eq!(
        response_headers::X_UNTIL.read(&headers),
        Ok(Some(chrono::DateTime::UNIX_EPOCH))
    );
}

#[test]
fn a_default_applies_only_to_an_absent_parameter() {
    let mut request = WatchUsers::new();
    assert_eq!((request.limit, request.limit_or_default()), (None, 20));
    assert_eq!(request.type_or_default().to_string(), "guest");
    assert_eq!(request.tags_or_default(), [r#"a "b""#]);
    request.limit = Some(0);
    assert_eq!(request.limit_or_default(), 0);
}

#[tokio::test]
async fn a_method_can_be_called_and_its_answer_inspected() {
    let mut request = CreateUser::new(user("a"));
    assert!(request.context().headers().is_empty());
    let reply = Accounts::default()
        .create_user(request.clone())
        .await
        .unwrap();
    assert_eq!(
        (reply.status_code(), &reply.headers()["x-left"]),
        (None, &7.into())
    );
    assert_eq!(reply.into_body(), Some(user("a")));
    request.reply = Some("409".to_owned());
    let failure = Accounts::default().create_user(request).await.unwrap_err();
    assert_eq!(failure.status_code(), Some(StatusCode::CONFLICT));
    assert_eq!(failure.body(), Some(&ReasonResponse::new("why")));
}

#[tokio::test]
async fn one_odd_cookie_hides_no_other_and_a_key_arrives_as_it_was_sent() {
    let served = Served::start(true);
    for other in ["Zoë".as_bytes(), b"Zo\xEB"] {
        let line = [b"name=", other, b"; session=s%3Aab; theme=d%C3%BCster"].concat();
        let request = served.request("GET", "/session").header("cookie", line);
        assert_eq!(outcome(request).await, "200 s%3Aab düster");
    }
}

#[tokio::test]
async fn large_files_arrive_whole_and_within_their_limits() {
    let client = Served::start(true).client();
    let send = async |sizes: &[usize]| {
        let file = |size: &usize| {
            File::new(Vec::from_iter((0..*size).map(|index| (index % 251) as u8))).with_name("a")
        };
        let body = AddPhotosBody::new(sizes.iter().map(file).collect());
        let answer = client.add_photos().body(body).send().await;
        answer
            .map(|response| response.into_inner())
            .map_err(|error| error.status().unwrap().as_u16())
    };
    let expected = r#"Some("a") 3000000 Some(47), Some("a") 2 Some(1)"#;
    assert_eq!(send(&[3_000_000, 2]).await.unwrap(), expected);
    assert_eq!(send(&[3_000_001]).await, Err(400));
    assert_eq!(send(&[2, 0]).await, Err(400));
}

/// Collects each field of each line.
#[derive(Clone, Default)]
struct Lines(Arc<Mutex<String>>);

impl slog::Serializer for Lines {
    fn emit_arguments(&mut self, key: slog::Key, value: &std::fmt::Arguments<'_>) -> slog::Result {
        *self.0.lock().unwrap() += &format!("{key}={value} ");
        Ok(())
    }
}

impl slog::Drain for Lines {
    type Ok = ();
    type Err = slog::Never;

    fn log(
        &self,
        record: &slog::Record<'_>,
        fields: &slog::OwnedKVList,
    ) -> Result<(), slog::Never> {
        slog::KV::serialize(&(record.kv(), fields), record, &mut self.clone()).unwrap();
        *self.0.lock().unwrap() += &format!("{}\n", record.msg());
        Ok(())
    }
}

#[tokio::test]
async fn dropshots_log_has_a_failures_cause_and_no_key() {
    for hides_all in [false, true] {
        let lines = Lines::default();
        let log = slog::Logger::root(lines.clone(), slog::o!());
        let log = if hides_all { hide_queries(log) } else { log };
        let api = Api::new(Accounts::default())
            .all()
            .check_replies()
            .into_dropshot();
        let server = dropshot::ServerBuilder::new(api, (), log).start().unwrap();
        let served = Served {
            service: Arc::default(),
            url: format!("http://{}", server.local_addr()),
        };
        assert!(
            outcome(served.request("GET", "/session?key=secret&slip"))
                .await
                .starts_with("400")
        );
        served.create("409").await;
        served.create("no-id").await;

        let log = lines.0.lock().unwrap().clone();
        for part in [
            "uri=/session ",
            "cause=the index is unique",
            "the reply breaks the spec: id is required",
        ] {
            assert!(log.contains(part), "{log}");
        }
        let mut ours = log
            .lines()
            .filter(|line| hides_all || line.contains("operation="));
        assert!(!ours.any(|line| line.contains("secret")), "{log}");
    }
}
