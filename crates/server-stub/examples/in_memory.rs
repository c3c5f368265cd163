//! Keeps hook sources in memory, and calls them with the generated client.

use std::collections::HashMap;
use std::sync::Mutex;

use astra_server_stub::models::chrono::Utc;
use astra_server_stub::models::uuid::Uuid;
use astra_server_stub::models::{Flag, HookSource, HookSourceCreate, Metadata, required};
use astra_server_stub::{
    Api, AuthRequest, Authenticate, CreateHookSource, GetHookSource, HookSources, Problem, Reply,
    dropshot, problems,
};
use md5::{Digest, Md5};

const ACCOUNT: Uuid = Uuid::from_u128(1);
const TOKEN: &str = "example-token";

#[derive(Default)]
struct Scripts(Mutex<HashMap<Uuid, HookSource>>);

struct User(Uuid);

impl Authenticate for Scripts {
    type Caller = User;

    async fn authenticate(&self, request: AuthRequest<'_>) -> Result<User, Problem> {
        if request.bearer_token() != Some(TOKEN) {
            return Err(problems::INVALID_BEARER_TOKEN.detail("The token is unknown."));
        }
        if request
            .path_parameter("account_id")
            .and_then(|id| id.parse().ok())
            != Some(ACCOUNT)
        {
            return Err(
                problems::OPERATION_NOT_PERMITTED.detail("The token is for another account.")
            );
        }
        Ok(User(Uuid::nil()))
    }
}

impl HookSources for Scripts {
    async fn create_hook_source(
        &self,
        user: User,
        request: CreateHookSource,
    ) -> Result<Reply<HookSource>, Problem> {
        let HookSourceCreate { name, source, .. } = request.body;
        let (id, now) = (Uuid::new_v4(), Utc::now());
        let checksum: String = Md5::digest(&source)
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect();
        let metadata = Metadata::from(required::Metadata {
            labels: vec![],
            creation_timestamp: now,
            modification_timestamp: now,
            created_by: user.0,
        });
        let script = HookSource::from(required::HookSource {
            id,
            name,
            private: Flag::False,
            metadata,
            source_md5_checksum: checksum,
            preloaded: Flag::False,
        })
        .with_source(source);
        self.0
            .lock()
            .map_err(Problem::internal)?
            .insert(id, script.clone());
        Ok(Reply::new(script).created(id))
    }

    async fn get_hook_source(
        &self,
        _: User,
        request: GetHookSource,
    ) -> Result<Reply<HookSource>, Problem> {
        let script = self
            .0
            .lock()
            .map_err(Problem::internal)?
            .get(&request.hook_source_id)
            .cloned();
        script
            .map(Reply::new)
            .ok_or_else(|| problems::RESOURCE_NOT_FOUND.detail("No hook source has this id."))
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let api = Api::new(Scripts::default()).hook_sources().into_dropshot();
    let log = dropshot::ConfigLogging::StderrTerminal {
        level: dropshot::ConfigLoggingLevel::Critical,
    };
    let server = dropshot::ServerBuilder::new(api, (), log.to_logger("example")?).start()?;

    let client = astra_client::Client::builder(format!("http://{}", server.local_addr()))
        .bearer_token(TOKEN)
        .build()?;
    let body = HookSourceCreate::from(required::HookSourceCreate {
        name: "flush".into(),
        source: "c3luYwo=".into(),
    });
    let created = client
        .create_hook_source()
        .account_id(ACCOUNT)
        .body(body)
        .send()
        .await?;
    let script = client
        .get_hook_source()
        .account_id(ACCOUNT)
        .hook_source_id(created.id)
        .send()
        .await?;
    println!(
        "stored {} with checksum {}",
        script.name, script.source_md5_checksum
    );

    if let Err(error) = client.list_hook_sources().account_id(ACCOUNT).send().await {
        println!("listing: {error}");
    }
    Ok(server.close().await?)
}
