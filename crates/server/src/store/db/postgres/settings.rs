//! Connection settings as libpq reads them: from the URL, and then from the `PG*` variables.
//!
//! The driver has a parser too, but it fills in defaults, so it cannot tell what the URL left out.

use std::collections::BTreeMap;
use std::net::IpAddr;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};

/// libpq's keywords, each with the variable that stands in when the URL lacks it.
const VARIABLES: [(&str, &str); 25] = [
    ("host", "PGHOST"),
    ("hostaddr", "PGHOSTADDR"),
    ("port", "PGPORT"),
    ("dbname", "PGDATABASE"),
    ("user", "PGUSER"),
    ("password", "PGPASSWORD"),
    ("passfile", "PGPASSFILE"),
    ("options", "PGOPTIONS"),
    ("application_name", "PGAPPNAME"),
    ("connect_timeout", "PGCONNECT_TIMEOUT"),
    ("target_session_attrs", "PGTARGETSESSIONATTRS"),
    ("load_balance_hosts", "PGLOADBALANCEHOSTS"),
    ("channel_binding", "PGCHANNELBINDING"),
    ("sslmode", "PGSSLMODE"),
    ("sslnegotiation", "PGSSLNEGOTIATION"),
    ("sslrootcert", "PGSSLROOTCERT"),
    ("sslcert", "PGSSLCERT"),
    ("sslkey", "PGSSLKEY"),
    ("ssl_min_protocol_version", "PGSSLMINPROTOCOLVERSION"),
    ("gssencmode", "PGGSSENCMODE"),
    ("service", "PGSERVICE"),
    ("sslcrl", "PGSSLCRL"),
    ("sslcrldir", "PGSSLCRLDIR"),
    ("require_auth", "PGREQUIREAUTH"),
    ("requirepeer", "PGREQUIREPEER"),
];

/// These settings ask for security checks that this client cannot make, and `service` names a file
/// that may ask for them. They are refused, because ignoring them would make the connection less
/// safe than the operator asked for.
const UNSUPPORTED: [&str; 6] = [
    "gssencmode",
    "service",
    "sslcrl",
    "sslcrldir",
    "require_auth",
    "requirepeer",
];

const DEFAULT_PORT: u16 = 5432;

/// Values by libpq's keyword. Each part of the client takes out the ones that it understands.
pub(super) struct Settings {
    values: BTreeMap<String, String>,
    home: Option<PathBuf>,
}

/// One of the servers that the settings name.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Host {
    /// A host name, an IP address, or the folder of a Unix socket.
    pub(super) name: String,
    /// Where to connect instead of looking `name` up.
    pub(super) address: Option<IpAddr>,
    pub(super) port: u16,
}

impl Host {
    pub(super) fn is_socket(&self) -> bool {
        self.address.is_none() && self.name.starts_with('/')
    }
}

impl Settings {
    /// `variable` gives the value of an environment variable.
    pub(super) fn new(url: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let variable = |name| variable(name).filter(|value| !value.is_empty());
        let mut values = parse_url(url)?;
        // `?sslmode=$UNSET` would otherwise hide PGSSLMODE, and fall back to no checks at all.
        ensure!(
            values.get("sslmode").is_none_or(|mode| !mode.is_empty()),
            "the URL's sslmode is empty"
        );
        for (keyword, name) in VARIABLES {
            if let Some(value) = variable(name) {
                values.entry(keyword.to_owned()).or_insert(value);
            }
            let Some(value) = values
                .get(keyword)
                .filter(|_| UNSUPPORTED.contains(&keyword))
            else {
                continue;
            };
            ensure!(
                value.is_empty() || keyword == "gssencmode" && value != "require",
                "astra-server does not support `{keyword}`; take it out of the URL, or unset {name}"
            );
            values.remove(keyword);
        }
        if variable("PGREQUIRESSL").is_some_and(|value| value.starts_with('1')) {
            let mode = values.entry("sslmode".to_owned());
            mode.or_insert_with(|| "require".to_owned());
        }
        let home = variable("HOME").map(PathBuf::from);
        Ok(Self { values, home })
    }

    pub(super) fn take(&mut self, keyword: &str) -> Option<String> {
        self.values.remove(keyword).filter(|it| !it.is_empty())
    }

    /// The file that `keyword` names, or else the file `default` in the home folder if it exists.
    pub(super) fn take_file(&mut self, keyword: &str, default: &str) -> Option<PathBuf> {
        let given = self.take(keyword).map(PathBuf::from);
        given.or_else(|| Some(self.home.as_ref()?.join(default)).filter(|path| path.exists()))
    }

    /// There is always at least one. An empty name means the local socket, as in libpq.
    pub(super) fn take_hosts(&mut self) -> Result<Vec<Host>> {
        let [names, addresses, ports] = ["host", "hostaddr", "port"].map(|keyword| {
            let list = self.take(keyword);
            let items = list.iter().flat_map(|list| list.split(','));
            Vec::from_iter(items.map(|item| item.trim().to_owned()))
        });
        let count = names.len().max(addresses.len()).max(1);
        ensure!(
            [&names, &addresses]
                .iter()
                .all(|list| list.is_empty() || list.len() == count),
            "give one hostaddr for each host"
        );
        ensure!(
            ports.len() <= 1 || ports.len() == count,
            "give one port for all hosts, or one for each"
        );
        let item = |list: &[String], index: usize| {
            let item = list.get(index).or(list.first());
            item.filter(|item| !item.is_empty()).cloned()
        };
        let host = |index| {
            let address = item(&addresses, index);
            let port = item(&ports, index).map_or(Ok(DEFAULT_PORT), |port| port.parse());
            let port = port.context("a port is not a number up to 65535")?;
            Ok(Host {
                name: item(&names, index)
                    .or(address.clone())
                    .unwrap_or_else(|| local_socket_folder(port).to_owned()),
                address: address
                    .map(|address| address.parse())
                    .transpose()
                    .context("a hostaddr is not an IP address")?,
                port,
            })
        };
        (0..count).map(host).collect()
    }

    /// Hands the remaining settings to tokio-postgres, which refuses a keyword that it does not
    /// know.
    pub(super) fn into_driver_config(self) -> Result<tokio_postgres::Config> {
        let mut pairs = String::new();
        for (keyword, value) in &self.values {
            ensure!(
                keyword.chars().all(|c| c.is_ascii_alphabetic() || c == '_'),
                "the URL has a parameter that is not known"
            );
            let keyword = keyword.replace("keepalives_count", "keepalives_retries");
            let value = value.replace('\\', r"\\").replace('\'', r"\'");
            pairs += &format!("{keyword}='{value}' ");
        }
        Ok(pairs.parse()?)
    }
}

/// Debian and Red Hat keep the socket in the first folder, and PostgreSQL's own build in `/tmp`.
fn local_socket_folder(port: u16) -> &'static str {
    let (packaged, socket) = ("/var/run/postgresql", format!(".s.PGSQL.{port}"));
    let exists_in = |folder| Path::new(folder).join(&socket).exists();
    if exists_in("/tmp") && !exists_in(packaged) {
        "/tmp"
    } else {
        packaged
    }
}

/// Reads `postgres://user:password@host:port,host:port/dbname?keyword=value`, in which every part
/// may be missing. No message quotes the URL, as it may hold a password.
fn parse_url(url: &str) -> Result<BTreeMap<String, String>> {
    let Some(("postgres" | "postgresql", rest)) = url.split_once("://") else {
        bail!("it is neither a file path nor a URL such as postgres://user@host/database");
    };
    let (credentials, rest) = split_credentials(rest);
    let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));
    let (rest, query) = rest.split_once('?').unwrap_or((rest, ""));
    let (hosts, dbname) = rest.split_once('/').unwrap_or((rest, ""));
    let (names, ports): (Vec<_>, Vec<_>) = hosts.split(',').map(split_port).unzip();
    let (names, ports) = (names.join(","), ports.join(","));

    let mut values = BTreeMap::new();
    for (keyword, value) in [
        ("user", user),
        ("password", password),
        ("host", &names),
        ("port", &ports),
        ("dbname", dbname),
    ] {
        if !value.is_empty() {
            values.insert(keyword.to_owned(), decode(value)?);
        }
    }
    for parameter in query.split('&').filter(|it| !it.is_empty()) {
        let (keyword, value) = parameter
            .split_once('=')
            .context("a parameter of the URL has no `=`")?;
        let (keyword, value) = (decode(keyword)?, decode(value)?);
        match (keyword.as_str(), values.get_mut(&keyword)) {
            // libpq would replace the host. Release 0.1.0 added to it, and deployments rely on that.
            ("host" | "hostaddr" | "port", Some(list)) => *list += &format!(",{value}"),
            _ => drop(values.insert(keyword, value)),
        }
    }
    Ok(values)
}

/// Splits at the `@` before the hosts. People forget to escape passwords, so one may hold a `/`, a
/// `?` or an `@`. The `@` in `host/db?user=me@example.com` is part of a parameter.
fn split_credentials(rest: &str) -> (&str, &str) {
    let is_in_query = |at: &usize| {
        let before_and_query = rest[..*at].split_once('?');
        before_and_query.is_some_and(|(before, query)| before.contains('/') && query.contains('='))
    };
    let Some(first) = rest.find('@').filter(|at| !is_in_query(at)) else {
        return ("", rest);
    };
    let up_to_path = rest[first..].split(['/', '?']).next().unwrap_or_default();
    let last = first + up_to_path.rfind('@').unwrap_or(0);
    (&rest[..last], &rest[last + 1..])
}

fn split_port(host: &str) -> (&str, &str) {
    match host.strip_prefix('[').and_then(|it| it.split_once(']')) {
        Some((ipv6, port)) => (ipv6, port.strip_prefix(':').unwrap_or(port)),
        None => host.split_once(':').unwrap_or((host, "")),
    }
}

fn decode(text: &str) -> Result<String> {
    let decoded = percent_encoding::percent_decode_str(text).decode_utf8();
    Ok(decoded.context("the URL's %-escapes are not UTF-8")?.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn settings(url: &str, variables: &[(&str, &str)]) -> Result<Settings> {
        Settings::new(&format!("postgres://{url}"), |name| {
            let variable = variables.iter().find(|(known, _)| *known == name);
            variable.map(|(_, value)| (*value).to_owned())
        })
    }

    #[test]
    fn the_url_wins_and_variables_fill_its_gaps() {
        let variables = [("PGHOST", "other"), ("PGPORT", "6")];
        for (url, expected) in [
            ("", "other:6"),
            ("me@/astra", "other:6"),
            ("db/astra", "db:6"),
            (":7", "other:7"),
            ("a:1,[::1]:2,c/astra", "a:1 ::1:2 c:5432"),
            ("/astra?host=a,b&port=1", "a:1 b:1"),
            ("/astra?host=a&port=1&host=b&port=2", "a:1 b:2"),
            ("%2Frun%2Fpg/astra", "/run/pg:6"),
        ] {
            let hosts = settings(url, &variables).unwrap().take_hosts().unwrap();
            let hosts = Vec::from_iter(hosts.iter().map(|it| format!("{}:{}", it.name, it.port)));
            assert_eq!(hosts.join(" "), expected, "{url}");
        }
    }

    #[test]
    fn any_password_reaches_the_driver_unchanged() {
        for (url, password) in [
            ("me@db/astra", "from the variable"),
            ("me:a%40b%27%5C%20=@db/astra", r"a@b'\ ="),
            ("me:a/b?c@d@db/astra", "a/b?c@d"),
            ("db/astra?user=me&password=a@b+c", "a@b+c"),
        ] {
            let mut settings = settings(url, &[("PGPASSWORD", "from the variable")]).unwrap();
            assert_eq!(settings.take_hosts().unwrap()[0].name, "db");
            let config = settings.into_driver_config().unwrap();
            assert_eq!(config.get_password(), Some(password.as_bytes()));
            assert_eq!(config.get_user(), Some("me"));
        }
    }

    #[test]
    fn a_check_that_cannot_be_made_is_not_skipped() {
        for variable in [("PGSSLCRL", "revoked.pem"), ("PGGSSENCMODE", "require")] {
            let error = settings("db", &[variable]).err().unwrap();
            assert!(error.to_string().contains(variable.0), "{error}");
        }
        let harmless = settings("db?gssencmode=disable", &[("PGSERVICE", "")]);
        harmless.unwrap().into_driver_config().unwrap();
    }
}
