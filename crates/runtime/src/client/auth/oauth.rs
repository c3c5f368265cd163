//! The OAuth 2 client-credentials flow (RFC 6749, section 4.4).

use std::collections::HashMap;
use std::fmt;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use futures::FutureExt;
use http::Method;
use http::header::{ACCEPT, CONTENT_TYPE};
use reqwest::Url;
use serde_json::Value;

use super::tokens::{Token, TokenCache};
use crate::client::error::{BoxError, without_query};
use crate::client::response::connection::{Connection, MAX_UNWANTED_BYTES};
use crate::client::retry::{self, Retry};
use crate::operation::Operation;

/// A client's id and secret for an OAuth 2 server. `Debug` shows only the id.
#[derive(Clone)]
#[must_use]
pub struct ClientCredentials {
    id: String,
    secret: String,
    token_url: Option<String>,
    scope: Option<String>,
    parameters: Vec<(String, String)>,
    secret_in_body: bool,
}

impl ClientCredentials {
    /// Credentials for the token URL that the spec names, with the scopes that each operation asks for.
    pub fn new(id: impl Into<String>, secret: impl Into<String>) -> Self {
        Self {
            id: id.into(),
            secret: secret.into(),
            token_url: None,
            scope: None,
            parameters: Vec::new(),
            secret_in_body: false,
        }
    }

    /// Gets tokens from this URL in place of the spec's. If the spec has no such flow, every operation
    /// then gets a token.
    pub fn with_token_url(mut self, url: impl Into<String>) -> Self {
        self.token_url = Some(url.into());
        self
    }

    /// Asks for these scopes for every operation, so that one token serves all.
    pub fn with_scopes(mut self, scopes: impl IntoIterator<Item = impl Into<String>>) -> Self {
        let scopes: Vec<String> = scopes.into_iter().map(Into::into).collect();
        self.scope = Some(scopes.join(" "));
        self
    }

    /// Adds a parameter, such as `audience`, to each request for a token.
    pub fn with_parameter(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.parameters.push((name.into(), value.into()));
        self
    }

    /// Sends the id and secret in the body, for a server that does not take basic authentication.
    pub fn with_secret_in_body(mut self) -> Self {
        self.secret_in_body = true;
        self
    }
}

impl fmt::Debug for ClientCredentials {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("ClientCredentials")
            .field("id", &self.id)
            .finish_non_exhaustive()
    }
}

/// The flow of one client, with a token for each token URL and list of scopes.
pub(crate) struct Flow {
    issuer: Arc<Issuer>,
    spec_has_flow: bool,
    tokens: Mutex<HashMap<(String, String), Arc<TokenCache>>>,
}

/// What every request for a token needs.
struct Issuer {
    credentials: ClientCredentials,
    /// What a relative token URL is relative to.
    base_url: String,
    client: reqwest::Client,
    retry: Retry,
}

impl Flow {
    /// Fails if there is no usable token URL. The error completes a sentence that starts with "the
    /// token URL".
    pub(crate) fn new(
        credentials: ClientCredentials,
        base_url: &str,
        spec_has_flow: bool,
        client: &reqwest::Client,
        retry: Retry,
    ) -> Result<Self, String> {
        let issuer = Issuer {
            credentials,
            base_url: format!("{base_url}/"),
            client: client.clone(),
            retry,
        };
        match &issuer.credentials.token_url {
            Some(url) => drop(issuer.resolve(url)?),
            None if spec_has_flow => {}
            None => return Err("is not in the spec; give one with `with_token_url`".to_owned()),
        }
        Ok(Self {
            issuer: Arc::new(issuer),
            spec_has_flow,
            tokens: Mutex::default(),
        })
    }

    /// The tokens that an operation needs, if it needs any.
    pub(crate) fn tokens_for(&self, operation: &Operation) -> Option<Arc<TokenCache>> {
        let given = &self.issuer.credentials;
        let wanted = operation
            .requirements()
            .find(|wanted| wanted.token_url.is_some());
        if wanted.is_none() && self.spec_has_flow {
            return None;
        }
        let of_spec = wanted.and_then(|wanted| wanted.token_url);
        let url = given.token_url.as_deref().or(of_spec)?.to_owned();
        let scope = (given.scope.clone())
            .or(wanted.map(|wanted| wanted.scopes.join(" ")))
            .unwrap_or_default();
        let mut all = self.tokens.lock().unwrap_or_else(PoisonError::into_inner);
        let tokens = all.entry((url, scope)).or_insert_with_key(|key| {
            let (issuer, key) = (Arc::clone(&self.issuer), key.clone());
            TokenCache::new(Box::new(move |_| {
                let (issuer, (url, scope)) = (Arc::clone(&issuer), key.clone());
                async move { issuer.token(&url, &scope).await }.boxed()
            }))
        });
        Some(Arc::clone(tokens))
    }
}

impl Issuer {
    fn resolve(&self, token_url: &str) -> Result<Url, String> {
        let url = Url::parse(&self.base_url).and_then(|base| base.join(token_url));
        match url.map_err(|error| format!("does not parse ({error})"))? {
            url if url.scheme() == "https" => Ok(url),
            url if url.scheme() == "http" && self.base_url.starts_with("http:") => Ok(url),
            _ => Err("is not https, so the secret is not sent there".to_owned()),
        }
    }

    async fn token(&self, url: &str, scope: &str) -> Result<Token, BoxError> {
        let url = self.resolve(url);
        let url = url.map_err(|reason| format!("the token URL {reason}"))?;
        let mut next_delay = self.retry.start();
        let response = loop {
            let outcome = self.request(url.clone(), scope).send().await;
            // Asking twice does no harm, so the POST is repeated as a GET would be.
            let least_delay = match &outcome {
                Ok(answer) => {
                    retry::after_response(&Method::GET, answer.status(), answer.headers())
                }
                Err(error) => retry::after_error(&Method::GET, error),
            };
            match least_delay.and_then(&mut next_delay) {
                Some(delay) => tokio::time::sleep(delay).await,
                None => break outcome.map_err(without_query)?,
            }
        };
        let status = response.status();
        let body = Connection::new(response, Duration::MAX).read_up_to(MAX_UNWANTED_BYTES);
        let (body, _) = body.await.map_err(without_query)?;
        let answer: Value = serde_json::from_slice(&body).unwrap_or_default();
        match answer["access_token"].as_str() {
            Some(secret) if status.is_success() => {
                // Some servers give the number as a string. With none or 0, a token lasts until it is refused.
                let seconds = &answer["expires_in"];
                let seconds = seconds.as_f64().or_else(|| seconds.as_str()?.parse().ok());
                let seconds = seconds.filter(|seconds| *seconds > 0.0);
                let lifetime =
                    seconds.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
                Ok(Token::new(secret).with_lifetime(lifetime.unwrap_or(Duration::MAX)))
            }
            _ => Err(format!(
                "the token server answered {status}: {}",
                self.reason(&answer)
            )
            .into()),
        }
    }

    fn request(&self, url: Url, scope: &str) -> reqwest::RequestBuilder {
        let ClientCredentials { id, secret, .. } = &self.credentials;
        let mut form = form_urlencoded::Serializer::new(String::new());
        form.append_pair("grant_type", "client_credentials");
        form.extend_pairs((!scope.is_empty()).then_some(("scope", scope)));
        form.extend_pairs(&self.credentials.parameters);
        let mut request = self.client.post(url);
        if self.credentials.secret_in_body {
            form.extend_pairs([("client_id", id), ("client_secret", secret)]);
        } else {
            // RFC 6749, section 2.3.1, wants the id and the secret form-encoded before they are
            // joined.
            request = request.basic_auth(form_encoded(id), Some(form_encoded(secret)));
        }
        request
            .header(ACCEPT, "application/json")
            .header(CONTENT_TYPE, "application/x-www-form-urlencoded")
            .body(form.finish())
    }

    /// The `error` and `error_description` of a refusal. If the server repeats the client's secret
    /// there, it is removed.
    fn reason(&self, answer: &Value) -> String {
        let words = ["error", "error_description"].map(|key| answer[key].as_str());
        let mut reason = words.into_iter().flatten().collect::<Vec<_>>().join(": ");
        let secret = &self.credentials.secret;
        if reason.is_empty() {
            reason.push_str("it has no `access_token`");
        } else if !secret.is_empty() {
            reason = reason.replace(secret, "…");
            reason = reason.replace(&form_encoded(secret), "…");
        }
        reason.replace(char::is_control, " ")
    }
}

fn form_encoded(text: &str) -> String {
    form_urlencoded::byte_serialize(text.as_bytes()).collect()
}
