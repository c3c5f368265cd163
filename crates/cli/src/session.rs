//! The server and the account that commands work on.

use std::ffi::OsString;

use anyhow::{Context, Result};
use astra_client::Client;
use astra_client::models::ProblemDetails;
use clap::error::ErrorKind;
use clap::{Args, ValueHint};
use uuid::Uuid;

pub(crate) type ApiError = astra_client::Error<ProblemDetails>;

// clap cannot require a global option, and would put the token from the environment in `--help`.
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
        let mut builder = Client::builder(required("url", self.url)?)
            .bearer_token(required("token", self.token)?);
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

/// An error that exits as clap's own do.
fn usage(message: &str) -> anyhow::Error {
    clap::Error::raw(ErrorKind::ValueValidation, format!("{message}\n")).into()
}
