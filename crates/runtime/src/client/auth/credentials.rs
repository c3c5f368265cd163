//! Puts a client's secrets into a request.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::HeaderMap;
use http::header::{AUTHORIZATION, COOKIE, HeaderName, HeaderValue};

use super::oauth::Flow;
use super::tokens::{HeldToken, TokenCache};
use crate::client::error::Error;
use crate::client::unsendable::{Unsendable, header_value};
use crate::operation::{Location, Operation, Requirement, Scheme};

/// The secrets of a client. It has no `Debug`, so that none can be printed by accident.
#[derive(Default)]
pub(crate) struct Credentials {
    pub(crate) authorization: Option<Authorization>,
    /// By the name of the security scheme.
    pub(crate) api_keys: BTreeMap<String, String>,
}

/// Where the `Authorization` header comes from.
pub(crate) enum Authorization {
    /// The header's first word, and the secret after it.
    Fixed(&'static str, String),
    Source(Arc<TokenCache>),
    Flow(Flow),
}

impl Authorization {
    pub(crate) fn bearer(token: &str) -> Self {
        // A token read from a file comes with its line ending.
        Self::Fixed("Bearer", token.trim().to_owned())
    }

    pub(crate) fn basic(user: &str, password: &str) -> Self {
        let secret = BASE64_STANDARD.encode(format!("{user}:{password}"));
        Self::Fixed("Basic", secret)
    }
}

impl Credentials {
    pub(crate) fn can_be_sent(&self) -> bool {
        let fixed = match &self.authorization {
            Some(Authorization::Fixed(_, secret)) => Some(secret),
            _ => None,
        };
        let mut secrets = fixed.into_iter().chain(self.api_keys.values());
        secrets.all(|secret| !secret.is_empty() && HeaderValue::from_str(secret).is_ok())
    }

    /// The requirements to meet: the first of the operation's alternatives for which the client has every
    /// secret. If there is none, a header or a hook may add the rest, so this gives those of them all.
    pub(crate) fn requirements(&self, operation: &Operation) -> Vec<&'static Requirement> {
        let has_secret = |wanted: &Requirement| match (wanted.scheme, &self.authorization) {
            (Scheme::ApiKey(..), _) => self.api_keys.contains_key(wanted.name),
            (_, Some(Authorization::Flow(flow))) if flow.tokens_for(operation).is_none() => false,
            _ => self.authorizes(wanted),
        };
        let is_met = |all: &&&[Requirement]| {
            // Only the HTTP client knows of a certificate.
            let mut sent = all
                .iter()
                .filter(|it| it.scheme != Scheme::Transport)
                .peekable();
            sent.peek().is_some() && sent.all(has_secret)
        };
        match operation.security.iter().find(is_met) {
            Some(alternative) => alternative.iter().collect(),
            None => operation.requirements().collect(),
        }
    }

    /// Whether a requirement is for the kind of `Authorization` header that the client has.
    pub(crate) fn authorizes(&self, wanted: &Requirement) -> bool {
        match &self.authorization {
            Some(Authorization::Fixed(word, _)) => wanted.scheme == Scheme::Http(word),
            Some(_) => wanted.scheme == Scheme::Http("Bearer"),
            None => false,
        }
    }

    /// Sets the `Authorization` header, and gives its token if that came from a source that can renew it.
    /// `renewed` is a token to use without asking the source.
    pub(crate) async fn add_authorization<E>(
        &self,
        operation: &Operation,
        request: &mut reqwest::Request,
        renewed: Option<HeldToken>,
        timeout: Duration,
    ) -> Result<Option<HeldToken>, Error<E>> {
        let tokens = match &self.authorization {
            // The call's own header wins.
            _ if request.headers().contains_key(AUTHORIZATION) => None,
            Some(Authorization::Fixed(scheme, secret)) => {
                let value = sensitive(&format!("{scheme} {secret}"))?;
                request.headers_mut().insert(AUTHORIZATION, value);
                None
            }
            Some(Authorization::Source(tokens)) => Some(Arc::clone(tokens)),
            Some(Authorization::Flow(flow)) => flow.tokens_for(operation),
            None => None,
        };
        let token = match (renewed, tokens) {
            (Some(token), _) => token,
            (None, Some(tokens)) => {
                let token = tokens.token(operation.id, timeout).await;
                token.map_err(Error::Credentials)?
            }
            (None, None) => return Ok(None),
        };
        request.headers_mut().insert(AUTHORIZATION, token.header());
        Ok(Some(token))
    }

    /// Adds the keys that these requirements ask for.
    pub(crate) fn add_api_keys(
        &self,
        requirements: &[&Requirement],
        request: &mut reqwest::Request,
    ) -> Result<(), Unsendable> {
        for (scheme, key) in &self.api_keys {
            let wanted = requirements.iter().find(|wanted| wanted.name == scheme);
            match wanted.map(|wanted| wanted.scheme) {
                // The URL of a next page may have the key already.
                Some(Scheme::ApiKey(Location::Query, name)) => {
                    let url = request.url_mut();
                    if !url.query_pairs().any(|(given, _)| given == name) {
                        url.query_pairs_mut().append_pair(name, key);
                    }
                }
                Some(Scheme::ApiKey(Location::Cookie, name)) => {
                    let cookie = sensitive(&format!("{name}={key}"))?;
                    request.headers_mut().append(COOKIE, cookie);
                }
                Some(Scheme::ApiKey(_, name)) => {
                    let name = HeaderName::try_from(name).map_err(Unsendable::new)?;
                    request.headers_mut().entry(name).or_insert(sensitive(key)?);
                }
                _ => {}
            }
        }
        Ok(())
    }
}

/// Puts all cookies into one header, since HTTP/1.1 allows no more.
pub(crate) fn join_cookies(headers: &mut HeaderMap) -> Result<(), Unsendable> {
    let lines = headers.get_all(COOKIE).iter();
    let cookies: Vec<_> = lines
        .map(|line| String::from_utf8_lossy(line.as_bytes()))
        .collect();
    if cookies.len() > 1 {
        let joined = sensitive(&cookies.join("; "))?;
        headers.insert(COOKIE, joined);
    }
    Ok(())
}

/// A header value that `Debug` does not show.
fn sensitive(text: &str) -> Result<HeaderValue, Unsendable> {
    let mut value = header_value("a credential", text)?;
    value.set_sensitive(true);
    Ok(value)
}
