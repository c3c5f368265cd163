//! Opens one connection, trying each host in turn as libpq does.
//!
//! The driver can take several hosts too, but its timeout covers only the TCP handshake, so a host
//! that accepts and then says nothing would hide the hosts after it.

use std::collections::HashMap;
use std::error::Error;
use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use deadpool_postgres::ClientWrapper;
use tokio::time::error::Elapsed;
use tokio::time::timeout;
use tokio_postgres::config::SslMode;
use tokio_postgres::error::SqlState;
use tokio_postgres::{Config, SimpleQueryMessage};
use tokio_postgres_rustls::MakeRustlsConnect;
use uuid::Uuid;

use super::settings::{Host, Settings};
use super::{describe, password_file, tls};
use crate::unpoisoned;

/// How long a host gets when no `connect_timeout` is set and there is another host to try.
const TIMEOUT_WITH_SEVERAL_HOSTS: Duration = Duration::from_secs(4);
/// For this long, an address that timed out is tried last. Otherwise every new connection of the
/// pool would wait for it again.
const TRY_LAST_FOR: Duration = Duration::from_secs(30);

pub(super) struct Connector {
    hosts: Vec<Host>,
    /// All settings but the host, the port and whether to use TLS.
    config: Config,
    ssl_mode: SslMode,
    tls: MakeRustlsConnect,
    password_file: Option<PathBuf>,
    /// For one address, from the TCP handshake to the answer to the first query.
    timeout: Duration,
    /// What `target_session_attrs` asks for, best first.
    wanted: &'static [Session],
    random_order: bool,
    /// When each address last timed out, by the index of its host.
    timed_out: Mutex<HashMap<(usize, Option<IpAddr>), Instant>>,
}

/// A kind of server that `target_session_attrs` can ask for.
#[derive(Clone, Copy)]
enum Session {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

impl Connector {
    /// `default_timeout` is for a single host, when no `connect_timeout` is set.
    pub(super) fn new(url: &str, default_timeout: Duration) -> Result<Self> {
        let mut settings = Settings::new(url, |name| std::env::var(name).ok())?;
        let hosts = settings.take_hosts()?;
        let (ssl_mode, tls) = if hosts.iter().all(Host::is_socket) {
            tls::Tls::ignore(&mut settings)
        } else {
            tls::Tls::take_from(&mut settings)?
        }
        .into_connector()?;
        let password_file = settings.take_file("passfile", ".pgpass");
        let wanted: &[_] = match settings.take("target_session_attrs").as_deref() {
            None | Some("any") => &[Session::Any],
            Some("read-write") => &[Session::ReadWrite],
            Some("read-only") => &[Session::ReadOnly],
            Some("primary") => &[Session::Primary],
            Some("standby") => &[Session::Standby],
            Some("prefer-standby") => &[Session::Standby, Session::Any],
            Some(other) => bail!(
                "target_session_attrs is any, read-write, read-only, primary, standby or \
                 prefer-standby, not {other:?}"
            ),
        };
        let random_order = match settings.take("load_balance_hosts").as_deref() {
            None | Some("disable") => false,
            Some("random") => true,
            Some(other) => bail!("load_balance_hosts is disable or random, not {other:?}"),
        };
        let seconds = settings.take("connect_timeout").map(|it| it.parse::<i32>());
        let timeout = match seconds.transpose() {
            Ok(Some(seconds @ 1..)) => Duration::from_secs(seconds as u64),
            Ok(_) if hosts.len() > 1 => TIMEOUT_WITH_SEVERAL_HOSTS,
            Ok(_) => default_timeout,
            Err(_) => bail!("connect_timeout is a whole number of seconds"),
        };
        let mut config = settings.into_driver_config()?;
        if config.get_application_name().is_none() {
            config.application_name(env!("CARGO_PKG_NAME"));
        }
        Ok(Self {
            hosts,
            config,
            ssl_mode,
            tls,
            password_file,
            timeout,
            wanted,
            random_order,
            timed_out: Mutex::default(),
        })
    }

    /// Connects to the first host that answers and is of the wanted kind, and runs `setup` there.
    /// The error tells what went wrong with each host.
    pub(super) async fn connect(&self, setup: &str) -> Result<ClientWrapper> {
        let mut failures = Vec::new();
        for wanted in self.wanted {
            failures.clear();
            let mut postponed = Vec::new();
            for index in self.ordered((0..self.hosts.len()).collect()) {
                let addresses = self.addresses(&self.hosts[index]).await;
                let addresses = addresses.map_err(|error| failures.push((index, error)));
                for address in addresses.unwrap_or_default() {
                    if self.timed_out_lately(index, address) {
                        postponed.push((index, address));
                        continue;
                    }
                    match self.try_address(index, address, *wanted, setup).await {
                        Ok(client) => return Ok(client),
                        Err(error) => failures.push((index, error)),
                    }
                }
            }
            for (index, address) in postponed {
                match self.try_address(index, address, *wanted, setup).await {
                    Ok(client) => return Ok(client),
                    Err(error) => failures.push((index, error)),
                }
            }
        }
        let explain = |(index, error): (usize, anyhow::Error)| match &self.hosts[index] {
            _ if self.hosts.len() == 1 => format!("{error:#}"),
            Host { name, port, .. } => format!("{name} port {port}: {error:#}"),
        };
        let mut causes = Vec::from_iter(failures.into_iter().map(explain));
        causes.dedup();
        bail!(causes.join("; "))
    }

    fn ordered<T>(&self, mut items: Vec<T>) -> Vec<T> {
        if self.random_order {
            items.sort_by_cached_key(|_| Uuid::new_v4());
        }
        items
    }

    /// A Unix socket has the one address `None`.
    async fn addresses(&self, host: &Host) -> Result<Vec<Option<IpAddr>>> {
        if host.is_socket() || host.address.is_some() {
            return Ok(vec![host.address]);
        }
        let look_up = tokio::net::lookup_host((host.name.as_str(), host.port));
        let found = async { anyhow::Ok(timeout(self.timeout, look_up).await??) }.await;
        let found = found.context("cannot look up the host's name")?;
        Ok(self.ordered(found.map(|address| Some(address.ip())).collect()))
    }

    fn timed_out_lately(&self, index: usize, address: Option<IpAddr>) -> bool {
        let mut timed_out = unpoisoned(self.timed_out.lock());
        timed_out.retain(|_, time| time.elapsed() < TRY_LAST_FOR);
        timed_out.contains_key(&(index, address))
    }

    async fn try_address(
        &self,
        index: usize,
        address: Option<IpAddr>,
        wanted: Session,
        setup: &str,
    ) -> Result<ClientWrapper> {
        let attempt = async {
            let client = self.log_in(&self.hosts[index], address).await?;
            wanted.check(&client).await?;
            client.batch_execute(setup).await.map_err(explained)?;
            Ok(client)
        };
        let on_timeout = |_: Elapsed| {
            unpoisoned(self.timed_out.lock()).insert((index, address), Instant::now());
            anyhow!("PostgreSQL did not answer in {} s", self.timeout.as_secs())
        };
        timeout(self.timeout, attempt).await.map_err(on_timeout)?
    }

    async fn log_in(&self, host: &Host, address: Option<IpAddr>) -> Result<ClientWrapper> {
        let mut config = self.config.clone();
        config.host(&host.name).port(host.port);
        match address {
            Some(address) => config.hostaddr(address).ssl_mode(self.ssl_mode),
            None => config.ssl_mode(SslMode::Disable),
        };
        // PostgreSQL may not ask for a password, so an unusable password file is reported only if
        // logging in fails.
        let password = self.password_from_file(host);
        if let Ok(Some(password)) = &password {
            config.password(password);
        }
        let mut outcome = config.connect(self.tls.clone()).await;
        if config.get_ssl_mode() == SslMode::Prefer
            && outcome.as_ref().is_err_and(may_work_without_tls)
        {
            config.ssl_mode(SslMode::Disable);
            outcome = config.connect(self.tls.clone()).await.or(outcome);
        }
        let (client, connection) = outcome.map_err(|error| match password {
            Ok(_) => explained(error),
            Err(unused_file) => anyhow!("{}; {unused_file:#}", describe(&error)),
        })?;
        // The client's next query reports whatever ends the connection.
        let task = tokio::spawn(async { drop(connection.await) });
        Ok(ClientWrapper::new(client, task))
    }

    /// The file is read for each connection, so a password can change while a server runs.
    fn password_from_file(&self, host: &Host) -> Result<Option<String>> {
        let (Some(path), None) = (&self.password_file, self.config.get_password()) else {
            return Ok(None);
        };
        let user = self.config.get_user().map(str::to_owned);
        let user = user.or_else(|| whoami::username().ok()).unwrap_or_default();
        let database = self.config.get_dbname().unwrap_or(&user);
        password_file::look_up(path, host, database, &user)
    }
}

impl Session {
    async fn check(self, client: &ClientWrapper) -> Result<()> {
        const IS_STANDBY: &str = "SELECT pg_catalog.pg_is_in_recovery()";
        const IS_READ_ONLY: &str = "SHOW transaction_read_only";
        let (question, right_answer, otherwise) = match self {
            Self::Any => return Ok(()),
            Self::ReadWrite => (IS_READ_ONLY, "off", "read-only"),
            Self::ReadOnly => (IS_READ_ONLY, "on", "not read-only"),
            Self::Primary => (IS_STANDBY, "f", "a standby"),
            Self::Standby => (IS_STANDBY, "t", "not a standby"),
        };
        let messages = client.simple_query(question).await.map_err(explained)?;
        let is_right = messages.iter().any(|message| {
            matches!(message, SimpleQueryMessage::Row(row) if row.get(0) == Some(right_answer))
        });
        ensure!(
            is_right,
            "the server is {otherwise}, which target_session_attrs rules out"
        );
        Ok(())
    }
}

/// Whether the handshake failed, or `pg_hba.conf` has no line for this encrypted connection.
fn may_work_without_tls(error: &tokio_postgres::Error) -> bool {
    tls_error(error).is_some()
        || error.code() == Some(&SqlState::INVALID_AUTHORIZATION_SPECIFICATION)
}

fn tls_error(error: &tokio_postgres::Error) -> Option<&rustls::Error> {
    let cause = error.source()?.downcast_ref::<std::io::Error>()?;
    cause.get_ref()?.downcast_ref()
}

fn explained(error: tokio_postgres::Error) -> anyhow::Error {
    anyhow::Error::msg(tls_error(&error).map_or_else(|| describe(&error), tls::explain))
}
