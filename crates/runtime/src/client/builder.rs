use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use futures::{FutureExt, TryFutureExt};

use super::auth::credentials::{Authorization, Credentials};
use super::auth::oauth::{ClientCredentials, Flow};
use super::auth::tokens::{Token, TokenCache, TokenRequest};
use super::error::BoxError;
use super::hooks::{Attempt, Hooks, Outcome};
use super::request::options::header_map;
use super::retry::Retry;
use super::transport::{DEFAULT_TIMEOUT, Settings, Transport};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(10);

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
    /// A default header has a name or a value that HTTP does not allow.
    #[error("a default header cannot be sent: {0}")]
    Header(String),
    /// Client credentials were given, but there is no URL to get tokens from, or it cannot be used.
    #[error("the OAuth 2 token URL {0}")]
    TokenUrl(String),
}

/// Sets up a client.
#[must_use]
pub struct ClientBuilder<C> {
    base_url: String,
    user_agent: &'static str,
    /// Whether any operation has an OAuth 2 client-credentials flow.
    has_token_url: bool,
    credentials: Credentials,
    /// Kept apart from `credentials` until `build`, because the flow needs the HTTP client.
    client_credentials: Option<ClientCredentials>,
    default_headers: Vec<(String, String)>,
    hooks: Hooks,
    root_certificates: Vec<Vec<u8>>,
    timeout: Option<Duration>,
    retry: Retry,
    max_response_bytes: Option<usize>,
    reconnects_events: bool,
    http_client: Option<reqwest::Client>,
    assemble: fn(Transport) -> C,
}

impl<C> ClientBuilder<C> {
    #[doc(hidden)]
    pub fn new(
        base_url: String,
        user_agent: &'static str,
        has_token_url: bool,
        assemble: fn(Transport) -> C,
    ) -> Self {
        Self {
            base_url,
            user_agent,
            has_token_url,
            credentials: Credentials::default(),
            client_credentials: None,
            default_headers: Vec::new(),
            hooks: Hooks::default(),
            root_certificates: Vec::new(),
            timeout: None,
            retry: Retry::default(),
            max_response_bytes: None,
            reconnects_events: false,
            http_client: None,
            assemble,
        }
    }

    /// Sends this bearer token with every request. `Debug` never shows it.
    pub fn bearer_token(self, token: impl AsRef<str>) -> Self {
        self.authorization(Authorization::bearer(token.as_ref()))
    }

    /// Sends this user name and password with every request, in place of a bearer token.
    pub fn basic_auth(self, user: impl AsRef<str>, password: impl AsRef<str>) -> Self {
        self.authorization(Authorization::basic(user.as_ref(), password.as_ref()))
    }

    /// Asks `source` for the bearer token before each request, and once more after a 401.
    ///
    /// Calls that need a token while the source is being asked share its answer. A [`Token`] that has a
    /// lifetime is kept, and the source is not asked again until it expires or is refused.
    pub fn token_source<T: Into<Token> + 'static, F>(
        self,
        source: impl Fn(TokenRequest) -> F + Send + Sync + 'static,
    ) -> Self
    where
        F: Future<Output = Result<T, BoxError>> + Send + 'static,
    {
        let source = move |request| source(request).map_ok(Into::into).boxed();
        self.authorization(Authorization::Source(TokenCache::new(Box::new(source))))
    }

    /// Gets and renews tokens by the OAuth 2 client-credentials flow, for the operations that the spec
    /// secures with it.
    pub fn client_credentials(mut self, credentials: ClientCredentials) -> Self {
        self.client_credentials = Some(credentials);
        self
    }

    fn authorization(mut self, authorization: Authorization) -> Self {
        self.credentials.authorization = Some(authorization);
        self.client_credentials = None;
        self
    }

    /// Sends this key to the operations that ask for the security scheme of this name.
    pub fn api_key(mut self, scheme: impl Into<String>, key: impl Into<String>) -> Self {
        self.credentials.api_keys.insert(scheme.into(), key.into());
        self
    }

    /// Sends this header, such as `User-Agent`, with every request that does not set it itself. `Debug`
    /// never shows its value.
    pub fn default_header(mut self, name: impl AsRef<str>, value: impl AsRef<str>) -> Self {
        let header = (name.as_ref().to_owned(), value.as_ref().to_owned());
        self.default_headers.push(header);
        self
    }

    /// Runs `hook` before each attempt, retries included. It gives the attempt back, changed or not; an
    /// error ends the call as [`Error::Hook`](super::Error::Hook).
    pub fn before_attempt<F>(mut self, hook: impl Fn(Attempt) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = Result<Attempt, BoxError>> + Send + 'static,
    {
        let hook = move |attempt| hook(attempt).boxed();
        self.hooks.before.push(Box::new(hook));
        self
    }

    /// Runs `hook` after each attempt, also after one that got no answer.
    pub fn after_attempt<F>(mut self, hook: impl Fn(Outcome) -> F + Send + Sync + 'static) -> Self
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let hook = move |outcome| hook(outcome).boxed();
        self.hooks.after.push(Box::new(hook));
        self
    }

    /// Trusts the certificates in this PEM text beside the system's, as a private CA needs.
    pub fn root_certificates(mut self, pem: impl Into<Vec<u8>>) -> Self {
        self.root_certificates.push(pem.into());
        self
    }

    /// Bounds each attempt, from connecting to the last byte. The default is 30 seconds, of which
    /// connecting may take 10. A stream may last any time, and this bounds each silence in it.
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

    /// Bounds an answer that is read whole, after gzip. By default the bound is 512 MiB, and there is
    /// none for an uncompressed answer that states its length.
    pub fn max_response_bytes(mut self, bytes: usize) -> Self {
        self.max_response_bytes = Some(bytes);
        self
    }

    /// Asks for a stream of events again whenever the server closes it, as a browser does, until the
    /// server answers 204. A stream that a POST or PATCH opened is never asked for again.
    pub fn reconnect_events(mut self) -> Self {
        self.reconnects_events = true;
        self
    }

    /// Uses the caller's HTTP client, with its own TLS, proxy, redirect and timeout settings.
    pub fn http_client(self, client: reqwest::Client) -> Self {
        Self {
            http_client: Some(client),
            ..self
        }
    }

    /// Builds the client, without contacting the server.
    pub fn build(mut self) -> Result<C, BuildError> {
        let base_url = checked_url(&self.base_url)?;
        if !self.credentials.can_be_sent() {
            return Err(BuildError::Credential);
        }
        let default_headers =
            header_map(&self.default_headers).map_err(|fault| BuildError::Header(fault.0))?;
        let is_callers_client = self.http_client.is_some();
        let client = match self.http_client {
            Some(_) if !self.root_certificates.is_empty() => {
                return Err(BuildError::CertificateUnused);
            }
            Some(client) => client,
            None => default_http_client(&base_url, self.user_agent, &self.root_certificates)?,
        };
        if let Some(given) = self.client_credentials {
            let flow = Flow::new(given, &base_url, self.has_token_url, &client, self.retry);
            let flow = flow.map_err(BuildError::TokenUrl)?;
            self.credentials.authorization = Some(Authorization::Flow(flow));
        }
        Ok((self.assemble)(Transport(Arc::new(Settings {
            base_url,
            client,
            credentials: self.credentials,
            default_headers,
            hooks: self.hooks,
            retry: self.retry,
            timeout: self.timeout,
            max_response_bytes: self.max_response_bytes,
            reconnects_events: self.reconnects_events,
            is_callers_client,
        }))))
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
        // A password in the URL would leak, since errors and `Debug` show the URL.
        Ok(url) if url.password().is_some() || !url.username().is_empty() => {
            refuse("holds credentials")
        }
        Ok(url) => Ok(url.as_str().trim_end_matches('/').to_owned()),
    }
}

fn default_http_client(
    base_url: &str,
    user_agent: &str,
    root_certificates: &[Vec<u8>],
) -> Result<reqwest::Client, BuildError> {
    // Following a redirect could repeat a POST or carry an API key to another host.
    let builder = || {
        reqwest::Client::builder()
            .redirect(reqwest::redirect::Policy::none())
            .user_agent(user_agent)
            .connect_timeout(CONNECT_TIMEOUT)
            .timeout(DEFAULT_TIMEOUT)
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
