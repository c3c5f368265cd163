use std::fmt;
use std::time::Duration;

use super::credentials::Credentials;
use super::retry::Retry;
use super::transport::Transport;

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);
const ATTEMPT_TIMEOUT: Duration = Duration::from_secs(30);

/// Why a client could not be built.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BuildError {
    /// The base URL cannot be used.
    #[error("the server's URL {0}; give one such as https://api.example.com")]
    Url(String),
    /// A token or key cannot travel in a header.
    #[error(
        "the token or key is empty, or holds a line break or another character that no header can carry"
    )]
    Credential,
    /// The text given as root certificates holds none.
    #[error("no certificate was found; expected PEM text with a -----BEGIN CERTIFICATE----- line")]
    Certificate,
    /// Root certificates were given beside the caller's own HTTP client, which would ignore them.
    #[error(
        "root certificates cannot be added to an HTTP client that is already built; add them to its builder"
    )]
    CertificateUnused,
    /// The HTTP client could not be set up.
    #[error("the HTTP client could not be set up")]
    Http(#[source] reqwest::Error),
}

/// Sets up a client.
#[must_use]
pub struct ClientBuilder<C> {
    base_url: String,
    credentials: Credentials,
    root_certificates: Vec<Vec<u8>>,
    timeout: Option<Duration>,
    retry: Retry,
    http_client: Option<reqwest::Client>,
    assemble: fn(Transport) -> C,
}

impl<C> ClientBuilder<C> {
    #[doc(hidden)]
    pub fn new(base_url: String, assemble: fn(Transport) -> C) -> Self {
        Self {
            base_url,
            credentials: Credentials::default(),
            root_certificates: Vec::new(),
            timeout: None,
            retry: Retry::default(),
            http_client: None,
            assemble,
        }
    }

    /// Sends this bearer token with every request. `Debug` never shows it.
    pub fn bearer_token(mut self, token: impl AsRef<str>) -> Self {
        self.credentials.set_bearer(token.as_ref());
        self
    }

    /// Sends this user name and password with every request, in place of a bearer token.
    pub fn basic_auth(mut self, user: impl AsRef<str>, password: impl AsRef<str>) -> Self {
        self.credentials.set_basic(user.as_ref(), password.as_ref());
        self
    }

    /// Sends this key to the operations that ask for the security scheme of this name.
    pub fn api_key(mut self, scheme: impl Into<String>, key: impl Into<String>) -> Self {
        self.credentials.set_api_key(scheme.into(), key.into());
        self
    }

    /// Trusts the certificates in this PEM text beside the system's, as a private CA needs.
    pub fn root_certificates(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.root_certificates.push(pem.into());
        self
    }

    /// Bounds each attempt, from connecting to the last byte. The default is 30 seconds, of which
    /// connecting may take 10.
    pub fn timeout(self, timeout: Duration) -> Self {
        Self {
            timeout: Some(timeout),
            ..self
        }
    }

    /// Replaces the default [`Retry`] policy.
    pub fn retry(self, retry: Retry) -> Self {
        Self { retry, ..self }
    }

    /// Uses the caller's HTTP client, with its own TLS, proxy, redirect and timeout settings.
    pub fn http_client(self, client: reqwest::Client) -> Self {
        Self {
            http_client: Some(client),
            ..self
        }
    }

    /// Builds the client, without contacting the server.
    pub fn build(self) -> Result<C, BuildError> {
        let base_url = checked_url(&self.base_url)?;
        if !self.credentials.can_be_sent() {
            return Err(BuildError::Credential);
        }
        let client = match self.http_client {
            Some(_) if !self.root_certificates.is_empty() => {
                return Err(BuildError::CertificateUnused);
            }
            Some(client) => client,
            None => default_http_client(&base_url, &self.root_certificates)?,
        };
        Ok((self.assemble)(Transport::new(
            base_url,
            client,
            self.credentials,
            self.retry,
            self.timeout,
        )))
    }
}

impl<C> fmt::Debug for ClientBuilder<C> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ClientBuilder")
            .field("retry", &self.retry)
            .finish_non_exhaustive()
    }
}

fn checked_url(text: &str) -> Result<String, BuildError> {
    let refuse = |reason: &str| Err(BuildError::Url(reason.to_owned()));
    match reqwest::Url::parse(text) {
        Err(error) => refuse(&format!("does not parse ({error})")),
        Ok(url) if !matches!(url.scheme(), "http" | "https") => {
            refuse("starts with neither http:// nor https://")
        }
        Ok(url) if url.query().is_some() || url.fragment().is_some() => {
            refuse("has a query or a fragment")
        }
        // Errors and `Debug` show the URL.
        Ok(url) if url.password().is_some() || !url.username().is_empty() => {
            refuse("holds credentials")
        }
        Ok(url) => Ok(url.as_str().trim_end_matches('/').to_owned()),
    }
}

fn default_http_client(
    base_url: &str,
    root_certificates: &[Vec<u8>],
) -> Result<reqwest::Client, BuildError> {
    // Following a redirect could repeat a POST or carry an API key to another host.
    let builder = || {
        reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(ATTEMPT_TIMEOUT)
    };
    let mut roots = Vec::new();
    for pem in root_certificates {
        let pem = crate::text::decode(pem)
            .map_err(|_| BuildError::Certificate)?
            .text;
        match reqwest::Certificate::from_pem_bundle(pem.as_bytes()) {
            Ok(certificates) if !certificates.is_empty() => roots.extend(certificates),
            _ => return Err(BuildError::Certificate),
        }
    }
    let client = match builder().tls_certs_merge(roots.clone()).build() {
        // A slim container image has no system certificates, and plain HTTP needs none.
        Err(_) if base_url.starts_with("http:") => builder().tls_certs_only(roots).build(),
        client => client,
    };
    client.map_err(BuildError::Http)
}
