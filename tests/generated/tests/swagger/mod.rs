//! What a Swagger 2 document, and a gateway's resource names, come to on the wire.

use generated::swagger::client::{Client, Error};
use generated::swagger::models::body::File;
use generated::swagger::models::{ListsBody, UploadBody};
use generated::swagger::server_stub::*;

use crate::script::{Answer, Script};

struct Mirror;

type Report = Result<Reply<String>, Problem>;

impl Service for Mirror {
    async fn lists(&self, r: Lists) -> Report {
        let optional = [r.csv, r.ssv, r.tsv, r.pipes, r.multi, r.in_header];
        let all = optional
            .into_iter()
            .flatten()
            .chain([r.in_path, r.body.in_form]);
        let lists = Vec::from_iter(all.map(|list| list.join("+"))).join(" ");
        Ok(Reply::new(format!("{lists} {}", r.authorization.unwrap())))
    }

    async fn upload(&self, Upload { body, .. }: Upload) -> Report {
        Ok(Reply::new(format!(
            "{:?} {:?}",
            &body.cover.content[..],
            body.sizes
        )))
    }

    async fn get_shelf(&self, request: GetShelf) -> Report {
        Ok(Reply::new(format!("shelf {}", request.name)))
    }

    async fn get_book(&self, request: GetBook) -> Report {
        Ok(Reply::new(format!("book {}", request.name)))
    }

    async fn stat(&self, request: Stat) -> Report {
        Ok(Reply::new(format!("file {}", request.name)))
    }
}

fn client_of_the_stubs() -> Client {
    let api = Api::new(Mirror).service().into_dropshot();
    let log = dropshot::ConfigLogging::StderrTerminal {
        level: dropshot::ConfigLoggingLevel::Error,
    };
    let server = dropshot::ServerBuilder::new(api, (), log.to_logger("test").unwrap());
    let server = server.start().unwrap();
    let address = server.local_addr();
    tokio::spawn(server);
    Client::builder(format!("http://{address}"))
        .build()
        .unwrap()
}

async fn scripted() -> (Script, Client) {
    let script = Script::new([Answer::new(200, "content-type: text/plain\r\n", "")]).await;
    let client = Client::builder(&script.url).build().unwrap();
    (script, client)
}

#[tokio::test]
async fn each_collection_format_has_its_separator() {
    let send = async |client: Client| {
        let list = || vec!["a".to_owned(), "b".to_owned()];
        let request = client.lists().in_path(list()).in_header(list());
        let request = request.csv(list()).ssv(list()).tsv(list()).pipes(list());
        let request = request.multi(list()).authorization("token 1");
        request
            .body(ListsBody::new(list()))
            .send()
            .await
            .unwrap()
            .into_inner()
    };
    let (script, client) = scripted().await;
    send(client).await;
    let sent = &script.sent()[0];
    assert_eq!(
        sent.target().replace("%20", "+"),
        "/lists/a+b?csv=a,b&ssv=a+b&tsv=a%09b&pipes=a%7Cb&multi=a&multi=b"
    );
    assert_eq!(sent.header("in-header"), Some("a\tb"));
    assert_eq!(sent.text(), "in_form=a%09b");
    assert_eq!(
        send(client_of_the_stubs()).await,
        "a+b ".repeat(8) + "token 1"
    );
}

#[tokio::test]
async fn a_form_with_a_file_is_multipart() {
    let body = UploadBody::new(File::new([0, 255]), vec![1, 2]);
    let client = client_of_the_stubs();
    let seen = client.upload().body(body).send().await.unwrap();
    assert_eq!(*seen, "[0, 255] [1, 2]");
}

#[tokio::test]
async fn a_resource_name_keeps_its_slashes_and_reaches_its_own_operation() {
    let (script, client) = scripted().await;
    let book = "shelves/1/books/a b?";
    client.get_book().name(book).send().await.unwrap();
    assert_eq!(script.sent()[0].target(), "/v1/shelves/1/books/a%20b%3F");

    let client = client_of_the_stubs();
    let seen = [
        client.get_shelf().name("shelves/1").send().await,
        client.get_book().name(book).send().await,
        client.stat().name("files/a/b/c").send().await,
    ];
    assert_eq!(
        seen.map(|it| it.unwrap().into_inner()),
        [
            "shelf shelves/1",
            "book shelves/1/books/a b?",
            "file files/a/b/c"
        ]
    );
}

#[tokio::test]
async fn a_name_that_would_reach_another_operation_is_not_sent() {
    let (script, client) = scripted().await;
    for name in [
        "shelves/1/books/2",
        "shelves",
        "books/1",
        "shelves/",
        "shelves/..",
    ] {
        let error = client.get_shelf().name(name).send().await.unwrap_err();
        assert!(matches!(error, Error::InvalidRequest(_)), "{name}: {error}");
    }
    client.stat().name("files/../x").send().await.unwrap_err();
    assert!(script.sent().is_empty());
}
