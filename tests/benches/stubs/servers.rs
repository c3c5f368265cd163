//! The servers under measurement.
//!
//! Two of them use tables that are written here as the generator would write them, which saves
//! building a crate of 1,000 operations.

use std::collections::BTreeMap;

use astra_runtime::File;
use astra_runtime::codec::{Data, Empty};
use astra_runtime::operation::{Content, Encoding, Format, Operation, Status, Style};
use astra_runtime::server::support::{Endpoint, Input, Request, Router, Spec};
use astra_server_stub::http::StatusCode;
use astra_server_stub::models::body::Bytes;
use astra_server_stub::models::{HookSource, HookSourceCreate};
use astra_server_stub::{
    Api, ApiService, AuthRequest, Authenticate, CreateHookSource, HookSources, Problem, Reply,
};
use astra_tests::bodies::SOURCES;
use astra_tests::hosts;

pub(crate) const LINKED_OPERATIONS: usize = 1000;
const CREATED: &str = r#"{"id":"8d3e51a7-60c4-4b1f-9e27-5a0c9f4d2b36"}"#;

#[derive(Clone, Copy, clap::ValueEnum)]
pub(crate) enum Kind {
    Checked,
    HandWritten,
    Linked,
    Upload,
}

/// Serves on a free loopback port, which it prints, until the process is killed.
#[tokio::main]
pub(crate) async fn serve(kind: Kind) {
    let address = match kind {
        Kind::Checked => hosts::under_axum(Api::new(Creator).hook_sources().into_service()),
        Kind::HandWritten => {
            let path = format!("/accounts/{{account_id}}/{SOURCES}");
            hosts::serve_router(axum::Router::new().route(&path, axum::routing::post(decode)))
        }
        Kind::Linked => hosts::under_axum(linked()),
        Kind::Upload => hosts::under_axum(upload()),
    };
    println!("{address}");
    std::future::pending().await
}

async fn decode(body: Bytes) -> impl axum::response::IntoResponse {
    std::hint::black_box(serde_json::from_slice::<HookSourceCreate>(&body).unwrap());
    (
        StatusCode::CREATED,
        [("content-type", "application/json")],
        CREATED,
    )
}

struct Creator;

impl Authenticate for Creator {
    type Caller = ();

    async fn authenticate(&self, _: AuthRequest<'_>) -> Result<(), Problem> {
        Ok(())
    }
}

impl HookSources for Creator {
    async fn create_hook_source(
        &self,
        (): (),
        request: CreateHookSource,
    ) -> Result<Reply<HookSource>, Problem> {
        std::hint::black_box(request);
        Ok(Reply::from_json(CREATED))
    }
}

/// The operations of the `schemas.json` in the current folder.
fn linked() -> ApiService {
    let endpoint = |index| {
        let body = Content::new(Format::Json, &["application/json"])
            .schema(format!("Thing{index}").leak());
        let path = &*format!("/things{index}").leak();
        let operation = Operation::new(path, "POST", path).bodies(true, vec![body].leak());
        let operation = operation.successes(&[(Status::Code(204), Content::EMPTY)]);
        Endpoint::new(Box::leak(Box::new(operation)), "things")
    };
    let endpoints = &*Vec::from_iter((0..LINKED_OPERATIONS).map(endpoint)).leak();
    let schemas = std::fs::read_to_string("schemas.json").unwrap().leak();
    let spec = Spec::new(vec![endpoints].leak(), schemas, 1 << 20);
    Router::anonymous(Box::leak(Box::new(spec)), ()).into_service()
}

struct Upload(BTreeMap<String, File>);

impl Request for Upload {
    const OPERATION: &'static Operation = &Operation::new("upload", "POST", "/upload")
        .bodies(
            true,
            &[Content::new(
                Format::Multipart(&[Encoding::new(None, Style::File, None)]),
                &["multipart/form-data"],
            )
            .schema("Form")],
        )
        .successes(&[(
            Status::Code(200),
            Content::new(Format::Json, &["application/json"]),
        )]);
    type Success = Data<usize>;
    type Failure = Empty;

    fn decode(input: &mut Input) -> Result<Self, Problem> {
        input.body::<Data<_>>().map(Self)
    }
}

fn upload() -> ApiService {
    const SCHEMAS: &str = r#"{ "$defs": { "Form": {
        "type": "object", "properties": { "file": { "type": "string", "minLength": 1, "maxLength": 100000000 } }
    } } }"#;
    static SPEC: Spec = Spec::new(
        &[&[Endpoint::new(Upload::OPERATION, "files")]],
        SCHEMAS,
        100 << 20,
    );
    let measure = |_, (), Upload(files)| async move {
        Ok::<_, Problem>(Reply::new(files["file"].content.len()))
    };
    Router::anonymous(&SPEC, ()).open(measure).into_service()
}
