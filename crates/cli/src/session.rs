//! The server and the account that commands work on.

use std::ffi::OsString;

use anyhow::{Context, Result};
use astra_client::Client;
use astra_client::models::ProblemDetails;
use astra_client::reqwest::Url;
use clap::error::ErrorKind;
use clap::{Args, ValueHint};
use uuid::Uuid;

pub(crate) type ApiError = astra_client::Error<ProblemDetails>;

// clap cannot require a global option, so `open` does. Without `hide_env_values`, `--help` would show
// the token.
#[derive(Args)]
#[command(next_help_heading = "Server")]
pub(crate) struct Connection {
    /// The server's URL, such as https://astra.example.com
    #[arg(long, global = true, env = "ASTRA_URL", hide_env_values = true)]
    #[allow(rustdoc::bare_urls, reason = "this is help text")]
    url: Option<String>,
    /// The account's id
    #[arg(
        long,
        global = true,
        env = "ASTRA_ACCOUNT",
        hide_env_values = true,
        value_name = "ID"
    )]
    account: Option<String>,
    /// An API token; prefer the variable, as other users can see a command line
    #[arg(
        long,
        global = true,
        env = "ASTRA_TOKEN",
        hide_env_values = true,
        allow_hyphen_values = true
    )]
    token: Option<String>,
    /// PEM certificates to trust beside the system's
    #[arg(
        long,
        global = true,
        env = "ASTRA_CA_CERTIFICATE",
        hide_env_values = true,
        value_name = "FILE"
    )]
    #[arg(value_hint = ValueHint::FilePath)]
    ca_certificate: Option<OsString>,
}

pub(crate) struct Session {
    pub(crate) client: Client,
    pub(crate) account: Uuid,
}

impl Connection {
    pub(crate) fn open(self) -> Result<Session> {
        let url = required("url", self.url)?;
        refuse_account_in(&url)?;
        let mut builder = Client::builder(url).bearer_token(required("token", self.token)?);
        let account = required_id("account", self.account)?;
        if let Some(path) = self.ca_certificate.filter(|path| !path.is_empty()) {
            let pem =
                std::fs::read(&path).with_context(|| format!("cannot read {}", path.display()))?;
            builder = builder.root_certificates(pem);
        }
        Ok(Session {
            client: builder.build()?,
            account,
        })
    }
}

/// The API's paths all start with `/accounts/ID`, which is easily copied along with the server's URL.
fn refuse_account_in(url: &str) -> Result<()> {
    let Ok(url) = Url::parse(url) else {
        return Ok(());
    };
    let path = format!("{}/", url.path().trim_end_matches('/'));
    let Some((base, rest)) = path.rsplit_once("/accounts/") else {
        return Ok(());
    };
    let id = rest
        .split('/')
        .next()
        .and_then(|id| id.parse::<Uuid>().ok());
    // A proxy may serve the API below a longer path, such as /accounts/astra/api.
    if id.is_none() && rest.matches('/').count() > 1 {
        return Ok(());
    }
    let account = id.map_or("the account's id".to_owned(), |id| id.to_string());
    Err(usage(&format!(
        "--url or ASTRA_URL must end before /accounts, which astra adds itself: set it to {}{base}, \
         and ASTRA_ACCOUNT to {account}",
        url.origin().ascii_serialization()
    )))
}

fn required(option: &str, value: Option<String>) -> Result<String> {
    let value = value
        .map(|value| value.trim().to_owned())
        .filter(|value| !value.is_empty());
    value.ok_or_else(|| {
        usage(&format!(
            "give --{option} or set ASTRA_{}",
            option.to_uppercase()
        ))
    })
}

/// The message leaves the value out, as a token is easily pasted in the wrong place.
pub(crate) fn required_id(option: &str, value: Option<String>) -> Result<Uuid> {
    required(option, value)?.parse().map_err(|_| {
        usage(&format!(
            "--{option} or ASTRA_{} must be the {option}'s id, a UUID",
            option.to_uppercase()
        ))
    })
}

/// An error in the command line, which exits with status 2 as clap's own errors do.
fn usage(message: &str) -> anyhow::Error {
    clap::Error::raw(ErrorKind::ValueValidation, format!("{message}\n")).into()
}
