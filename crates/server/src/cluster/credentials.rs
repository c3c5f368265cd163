//! Keeps the credentials for a cluster current, as client-go, the library behind kubectl, does.
//!
//! kube could read a token file and run an exec plugin by itself. But it keeps the newline at the
//! end of the file, runs the plugin three times for each client, and goes on sending a token that
//! the cluster has refused. So it is given only the outcome: a token or a certificate.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::{Command, Stdio};
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use base64::prelude::{BASE64_STANDARD, Engine};
use chrono::{DateTime, Utc};
use kube::config::{ExecConfig, ExecInteractiveMode};
use serde::Deserialize;
use serde_json::json;
use tokio::sync::Mutex;

/// Hands out clients with current credentials. Clones share them.
#[derive(Clone)]
pub(super) struct Clients(Arc<Mutex<State>>);

/// In an `Arc`, so that `Arc::ptr_eq` can tell whether a client has been replaced.
pub(super) type Client = Arc<kube::Client>;

struct State {
    /// Without the token file and the plugin, which are in `source`.
    config: kube::Config,
    source: Source,
    current: Option<(Credential, Client)>,
}

enum Source {
    /// The credentials are in the kubeconfig itself, and never change.
    Fixed,
    TokenFile(PathBuf),
    Plugin(Box<ExecConfig>),
}

/// The `status` of what an exec plugin prints.
#[derive(Clone, Default, Deserialize, PartialEq)]
#[serde(rename_all = "camelCase")]
struct Credential {
    token: Option<String>,
    client_certificate_data: Option<String>,
    client_key_data: Option<String>,
    expiration_timestamp: Option<DateTime<Utc>>,
}

impl Clients {
    /// Gets the first credentials at once, so that a bad token file or plugin fails the start.
    pub(super) async fn new(mut config: kube::Config) -> Result<Self> {
        let user = &mut config.auth_info;
        let has_own =
            user.token.is_some() || user.password.is_some() || user.auth_provider.is_some();
        let source = match (user.token_file.take(), user.exec.take()) {
            (Some(path), _) => Source::TokenFile(path.into()),
            (None, Some(plugin)) if !has_own => Source::Plugin(Box::new(plugin)),
            (None, _) => Source::Fixed,
        };
        let clients = Self(Arc::new(Mutex::new(State {
            config,
            source,
            current: None,
        })));
        clients.get(None).await?;
        Ok(clients)
    }

    /// `refused` is a client to which the cluster has just answered 401. Its credentials are
    /// renewed, unless another request has done that meanwhile.
    pub(super) async fn get(&self, refused: Option<Client>) -> Result<Client> {
        let mut state = self.0.clone().lock_owned().await;
        // A slow plugin runs to its end even if this request gives up, so the next request finds
        // its credentials ready.
        tokio::task::spawn_blocking(move || state.client(refused)).await?
    }
}

impl State {
    fn client(&mut self, refused: Option<Client>) -> Result<Client> {
        let still_good = self.current.as_ref().filter(|(credential, client)| {
            credential
                .expiration_timestamp
                .is_none_or(|end| Utc::now() < end)
                && refused.is_none_or(|refused| !Arc::ptr_eq(&refused, client))
        });
        let credential = match (&self.source, still_good) {
            (Source::Fixed, _) => Credential::default(),
            (Source::TokenFile(path), _) => match (read_token(path), &self.current) {
                (Ok(credential), _) => credential,
                // Some deployments delete the file once it has been read.
                (Err(_), Some((last, _))) => last.clone(),
                (Err(_), None) if self.config.auth_info.token.is_some() => Credential::default(),
                (Err(error), None) => return Err(error),
            },
            (Source::Plugin(_), Some((credential, _))) => credential.clone(),
            (Source::Plugin(plugin), None) => run(plugin)?,
        };
        match &self.current {
            Some((current, client)) if *current == credential => Ok(client.clone()),
            _ => {
                let client = Arc::new(credential.added_to(self.config.clone()).try_into()?);
                Ok(self.current.insert((credential, client)).1.clone())
            }
        }
    }
}

impl Credential {
    fn added_to(&self, mut config: kube::Config) -> kube::Config {
        let user = &mut config.auth_info;
        if let Some(token) = self.token.as_ref().filter(|token| !token.is_empty()) {
            user.token = Some(token.clone().into());
        }
        if let (Some(certificate), Some(key)) =
            (&self.client_certificate_data, &self.client_key_data)
        {
            user.client_certificate_data = Some(BASE64_STANDARD.encode(certificate));
            user.client_key_data = Some(BASE64_STANDARD.encode(key).into());
        }
        config
    }
}

fn read_token(path: &std::path::Path) -> Result<Credential> {
    let token = crate::read_text(path)?.trim().to_owned();
    ensure!(
        !token.is_empty(),
        "the token file {} is empty",
        path.display()
    );
    Ok(Credential {
        token: Some(token),
        ..Credential::default()
    })
}

/// Runs an exec plugin by the protocol of `client.authentication.k8s.io`. No error quotes its
/// arguments or its standard output, which may hold secrets.
fn run(plugin: &ExecConfig) -> Result<Credential> {
    #[derive(Deserialize)]
    struct Printed {
        status: Credential,
    }

    let program = plugin
        .command
        .as_deref()
        .context("the exec plugin has no `command`")?;
    let interactive = plugin.interactive_mode != Some(ExecInteractiveMode::Never)
        && std::io::stdin().is_terminal();
    let mut request = json!({
        "apiVersion": plugin.api_version, "kind": "ExecCredential", "spec": {"interactive": interactive},
    });
    if plugin.provide_cluster_info {
        request["spec"]["cluster"] = serde_json::to_value(&plugin.cluster)?;
    }
    let variables = plugin.env.iter().flatten();
    let mut command = Command::new(program);
    command
        .args(plugin.args.iter().flatten())
        .envs(variables.filter_map(|it| it.get("name").zip(it.get("value"))))
        .env("KUBERNETES_EXEC_INFO", request.to_string());
    if interactive {
        command.stdin(Stdio::inherit()).stderr(Stdio::inherit());
    }
    let output = command.output().with_context(|| {
        let hint = plugin
            .install_hint
            .iter()
            .map(|it| format!(" ({})", it.trim()));
        format!(
            "cannot run the exec plugin {program}{}",
            String::from_iter(hint)
        )
    })?;
    ensure!(
        output.status.success(),
        "the exec plugin {program} ended with {}: {}",
        output.status,
        String::from_utf8_lossy(&output.stderr).trim()
    );
    // YAML includes JSON, and client-go takes both.
    let printed = crate::yaml::documents::<Printed>(&String::from_utf8_lossy(&output.stdout));
    let credential = printed
        .ok()
        .and_then(|mut all| all.pop())
        .map(|it| it.status);
    credential
        .filter(|it| it.token.is_some() || it.client_key_data.is_some())
        .with_context(|| format!("the exec plugin {program} printed no token or certificate"))
}
