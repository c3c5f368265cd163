//! The command line. Scripts depend on these names.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{FalseyValueParser, RangedU64ValueParser};
use clap::{ArgGroup, Args, Parser, Subcommand, ValueEnum};
use http::Uri;
use uuid::Uuid;

use crate::store::{Location, Role};

/// A server for Astra Control hooks, entitlements and notifications. It never runs a script.
#[derive(Parser)]
#[command(version)]
pub(crate) struct Cli {
    /// A file path for SQLite, or a postgres:// URL
    #[arg(
        long,
        global = true,
        env = "ASTRA_DATABASE",
        hide_env_values = true,
        default_value = "astra.db"
    )]
    pub(crate) database: Location,
    #[command(subcommand)]
    pub(crate) command: Command,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Serve the API; on an empty database, make an account and print its token
    Serve(Box<Serve>),
    #[command(flatten)]
    Admin(Admin),
    /// Copy everything into an empty database of either kind, also while servers run
    Copy {
        /// A file path for SQLite, or a postgres:// URL
        #[arg(
            long,
            env = "ASTRA_TO",
            hide_env_values = true,
            value_name = "DATABASE"
        )]
        to: Location,
    },
}

#[derive(Subcommand)]
pub(crate) enum Admin {
    /// Create and list accounts
    #[command(subcommand)]
    Account(AccountCommand),
    /// Create, list and delete users
    #[command(subcommand)]
    User(UserCommand),
    /// Create, list and revoke tokens
    #[command(subcommand)]
    Token(TokenCommand),
    /// Load hook sources, hooks, apps and entitlements from JSON or YAML, all or nothing
    Import {
        /// The account to load them into
        #[arg(long, env = "ASTRA_ACCOUNT", value_name = "ID")]
        account: Uuid,
        /// One resource, an array of them, or a saved list response; - is standard input
        file: PathBuf,
    },
}

#[derive(Subcommand)]
pub(crate) enum AccountCommand {
    /// Create an account, and print its id
    Create {
        /// A name for people to know it by
        #[arg(long, env = "ASTRA_NAME", value_parser = name)]
        name: String,
    },
    /// List the accounts
    List,
}

#[derive(Subcommand)]
pub(crate) enum UserCommand {
    /// Create a user, and print their id and first token
    Create {
        /// The account that the user belongs to
        #[arg(long, env = "ASTRA_ACCOUNT", value_name = "ID")]
        account: Uuid,
        /// A name for people to know them by
        #[arg(long, env = "ASTRA_NAME", value_parser = name)]
        name: String,
        /// What the user may do
        #[arg(long, env = "ASTRA_ROLE")]
        role: Role,
    },
    /// List the users of an account
    List {
        /// The account
        #[arg(long, env = "ASTRA_ACCOUNT", value_name = "ID")]
        account: Uuid,
    },
    /// Delete a user, with their tokens and unread notifications
    Delete {
        /// The user, as `user list` shows them
        user_id: Uuid,
    },
}

#[derive(Subcommand)]
pub(crate) enum TokenCommand {
    /// Create a token, and print it this once
    Create {
        /// The user that it stands for
        #[arg(long, env = "ASTRA_USER", value_name = "ID")]
        user: Uuid,
    },
    /// List the ids of a user's tokens
    List {
        /// The user
        #[arg(long, env = "ASTRA_USER", value_name = "ID")]
        user: Uuid,
    },
    /// Revoke a token
    Revoke {
        /// The token's id, as `token list` shows it
        token_id: Uuid,
    },
}

#[derive(Args)]
#[command(group = ArgGroup::new("pods").args(["kubeconfig", "pods_file"]))]
pub(crate) struct Serve {
    /// The address to listen on; port 0 takes any free one
    #[arg(long, env = "ASTRA_LISTEN", default_value = "127.0.0.1:8080", value_name = "ADDRESS", value_parser = address)]
    pub(crate) listen: SocketAddr,
    /// Serve /metrics for Prometheus on this address, over HTTP and with no token
    #[arg(long, env = "ASTRA_METRICS_LISTEN", value_name = "ADDRESS", value_parser = address)]
    pub(crate) metrics_listen: Option<SocketAddr>,
    /// The URL that clients use, for Location headers [default: from each request's Host]
    #[arg(long, env = "ASTRA_PUBLIC_URL", value_name = "URL", value_parser = public_url)]
    pub(crate) public_url: Option<Uri>,
    /// Add samples to the first account if it is empty, and show sample pods unless told of others
    #[arg(long, env = "ASTRA_DEMO", value_parser = FalseyValueParser::new())]
    pub(crate) demo: bool,
    /// The clusterName of all apps, kept in the database [default: the last one given, or "default"]
    #[arg(long, env = "ASTRA_CLUSTER_NAME", value_name = "NAME", value_parser = name)]
    pub(crate) cluster_name: Option<String>,
    /// The least severe messages to log; `info` has a line for each request
    #[arg(
        long,
        env = "ASTRA_LOG_LEVEL",
        default_value = "info",
        value_name = "LEVEL"
    )]
    pub(crate) log_level: LogLevel,

    /// Serve HTTPS with this PEM certificate chain
    #[arg(
        long,
        env = "ASTRA_TLS_CERT",
        value_name = "FILE",
        requires = "tls_key",
        help_heading = "TLS"
    )]
    pub(crate) tls_cert: Option<PathBuf>,
    /// The certificate's PEM private key
    #[arg(
        long,
        env = "ASTRA_TLS_KEY",
        value_name = "FILE",
        requires = "tls_cert",
        help_heading = "TLS"
    )]
    pub(crate) tls_key: Option<PathBuf>,
    /// Serve HTTPS with a certificate that is made once and kept
    #[arg(long, env = "ASTRA_TLS_SELF_SIGNED", value_parser = FalseyValueParser::new(), help_heading = "TLS")]
    pub(crate) tls_self_signed: bool,
    /// Where to keep that certificate [default: beside a SQLite file, or the current folder]
    #[arg(long, env = "ASTRA_TLS_DIR", value_name = "DIR", help_heading = "TLS")]
    pub(crate) tls_dir: Option<PathBuf>,

    /// Read pods from the cluster of this file's current context
    #[arg(
        long,
        env = "ASTRA_KUBECONFIG",
        value_name = "FILE",
        help_heading = "Pods"
    )]
    pub(crate) kubeconfig: Option<PathBuf>,
    /// Read pods from the cluster that the server runs in
    #[arg(long, env = "ASTRA_IN_CLUSTER", value_parser = FalseyValueParser::new(), help_heading = "Pods")]
    pub(crate) in_cluster: bool,
    /// Read pods from the output of `kubectl get pods -A -o json` or `-o yaml`, again when it changes
    #[arg(
        long,
        env = "ASTRA_PODS_FILE",
        value_name = "FILE",
        help_heading = "Pods"
    )]
    pub(crate) pods_file: Option<PathBuf>,
    /// Show the pods of these namespaces only; repeat it or use commas [default: all]
    #[arg(
        long = "namespace",
        env = "ASTRA_NAMESPACE",
        value_name = "NAME",
        value_delimiter = ',',
        value_parser = namespace,
        help_heading = "Pods"
    )]
    pub(crate) namespaces: Vec<String>,

    /// Answer 503 while this many requests are being worked on
    #[arg(
        long,
        env = "ASTRA_MAX_REQUESTS",
        default_value_t = 1024,
        value_name = "N",
        help_heading = "Limits"
    )]
    #[arg(value_parser = from_one_to::<usize>(1_000_000))]
    pub(crate) max_requests: usize,
    /// Answer 408 to a body that takes longer to arrive
    #[arg(
        long,
        env = "ASTRA_BODY_TIMEOUT",
        default_value = "30s",
        value_name = "DURATION",
        help_heading = "Limits"
    )]
    #[arg(value_parser = duration)]
    pub(crate) body_timeout: Duration,
    /// How long SIGTERM waits for the requests in flight
    #[arg(
        long,
        env = "ASTRA_SHUTDOWN_TIMEOUT",
        default_value = "20s",
        value_name = "DURATION",
        help_heading = "Limits"
    )]
    #[arg(value_parser = duration)]
    pub(crate) shutdown_timeout: Duration,
    /// The most connections to PostgreSQL
    #[arg(
        long,
        env = "ASTRA_POOL_SIZE",
        default_value_t = 16,
        value_name = "N",
        help_heading = "Limits"
    )]
    #[arg(value_parser = from_one_to::<usize>(1000))]
    pub(crate) pool_size: usize,
}

impl Serve {
    /// Names two given options that exclude each other. clap's own check cannot be used, because it
    /// counts `ASTRA_IN_CLUSTER=false` as giving `--in-cluster`.
    pub(crate) fn conflict(&self) -> Option<&'static str> {
        if self.tls_self_signed && self.tls_cert.is_some() {
            return Some("--tls-self-signed cannot be used with --tls-cert");
        }
        (self.in_cluster && (self.kubeconfig.is_some() || self.pods_file.is_some()))
            .then_some("--in-cluster cannot be used with --kubeconfig or --pods-file")
    }
}

#[derive(Clone, Copy, ValueEnum)]
pub(crate) enum LogLevel {
    Error,
    Warning,
    Info,
    Debug,
}

fn from_one_to<T: TryFrom<u64> + Clone + Send + Sync>(max: u64) -> RangedU64ValueParser<T> {
    RangedU64ValueParser::new().range(1..=max)
}

/// A bare number is seconds.
fn duration(text: &str) -> Result<Duration, &'static str> {
    const MAX: Duration = Duration::from_secs(24 * 60 * 60);
    let seconds = text.parse().map(Duration::from_secs);
    let duration = seconds.or_else(|_| humantime::parse_duration(text)).ok();
    duration
        .filter(|duration| !duration.is_zero() && *duration <= MAX)
        .ok_or("give a time such as 30s or 2m, more than zero and at most 24h")
}

fn namespace(text: &str) -> Result<String, &'static str> {
    let is_allowed = |c: char| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '-';
    Some(text.trim().to_owned())
        .filter(|name| (1..=63).contains(&name.len()) && name.chars().all(is_allowed))
        .ok_or("a namespace has 1 to 63 lower-case letters, digits and dashes")
}

fn address(text: &str) -> Result<SocketAddr, &'static str> {
    text.parse()
        .map_err(|_| "give an IP address and a port, such as 127.0.0.1:8080 or [::]:8080")
}

fn name(text: &str) -> Result<String, &'static str> {
    if text.trim().is_empty() || text.chars().count() > 255 {
        return Err("a name has 1 to 255 characters, and is not blank");
    }
    Ok(text.to_owned())
}

fn public_url(text: &str) -> Result<Uri, &'static str> {
    let is_plain = |url: &Uri| {
        matches!(url.scheme_str(), Some("http" | "https")) && !text.contains(['?', '#', '@'])
    };
    text.parse()
        .ok()
        .filter(is_plain)
        .ok_or("give a URL such as https://astra.example.com, with no query or user")
}

#[cfg(test)]
mod tests {
    use clap::CommandFactory;

    use super::*;

    #[test]
    fn a_duration_is_seconds_or_has_a_unit() {
        for (text, milliseconds) in [
            ("30", 30_000),
            ("+1", 1000),
            ("1m 30s", 90_000),
            ("500ms", 500),
        ] {
            assert_eq!(duration(text), Ok(Duration::from_millis(milliseconds)));
        }
        for text in ["0", "86401", "2d", "soon", ""] {
            assert!(duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn every_option_has_its_environment_variable() {
        let mut commands = vec![Cli::command()];
        while let Some(command) = commands.pop() {
            for option in command.get_arguments() {
                let expected = option
                    .get_long()
                    .map(|long| format!("ASTRA_{}", long.to_uppercase().replace('-', "_")));
                assert_eq!(
                    option.get_env().and_then(|name| name.to_str()),
                    expected.as_deref()
                );
            }
            commands.extend(command.get_subcommands().cloned());
        }
    }
}
