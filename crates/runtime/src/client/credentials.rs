use std::collections::BTreeMap;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::{AUTHORIZATION, COOKIE, HeaderName, HeaderValue};

use crate::operation::{Location, Operation, Scheme};

/// The secrets of a client. It has no `Debug`, so that none can be printed by accident.
#[derive(Default)]
pub(super) struct Credentials {
    authorization: Option<(&'static str, String)>,
    api_keys: BTreeMap<String, String>,
}

impl Credentials {
    pub(super) fn set_bearer(&mut self, token: &str) {
        // A token read from a file comes with its line ending.
        self.authorization = Some(("Bearer", token.trim().to_owned()));
    }

    pub(super) fn set_basic(&mut self, user: &str, password: &str) {
        self.authorization = Some((
            "Basic",
            BASE64_STANDARD.encode(format!("{user}:{password}")),
        ));
    }

    pub(super) fn set_api_key(&mut self, scheme: String, key: String) {
        self.api_keys.insert(scheme, key);
    }

    pub(super) fn can_be_sent(&self) -> bool {
        let mut secrets = self
            .authorization
            .iter()
            .map(|(_, secret)| secret)
            .chain(self.api_keys.values());
        secrets.all(|secret| !secret.is_empty() && HeaderValue::from_str(secret).is_ok())
    }

    pub(super) fn apply(
        &self,
        operation: &Operation,
        request: &mut reqwest::Request,
    ) -> Result<(), http::Error> {
        // Sent whatever the operation says, as many documents leave their security undeclared.
        if let Some((scheme, secret)) = &self.authorization {
            request
                .headers_mut()
                .insert(AUTHORIZATION, sensitive(&format!("{scheme} {secret}"))?);
        }
        for (name, key) in &self.api_keys {
            let mut requirements = operation.security.iter().copied().flatten();
            match requirements
                .find(|requirement| requirement.name == name)
                .map(|found| found.scheme)
            {
                Some(Scheme::ApiKey(Location::Query, name)) => {
                    request.url_mut().query_pairs_mut().append_pair(name, key);
                }
                Some(Scheme::ApiKey(Location::Cookie, name)) => {
                    request
                        .headers_mut()
                        .append(COOKIE, sensitive(&format!("{name}={key}"))?);
                }
                Some(Scheme::ApiKey(_, name)) => {
                    request
                        .headers_mut()
                        .insert(HeaderName::try_from(name)?, sensitive(key)?);
                }
                _ => {}
            }
        }
        // HTTP/1.1 allows one Cookie header.
        let cookies: Vec<_> = request
            .headers()
            .get_all(COOKIE)
            .iter()
            .flat_map(HeaderValue::to_str)
            .collect();
        if cookies.len() > 1 {
            let joined = sensitive(&cookies.join("; "))?;
            request.headers_mut().insert(COOKIE, joined);
        }
        Ok(())
    }
}

fn sensitive(text: &str) -> Result<HeaderValue, http::Error> {
    let mut value = HeaderValue::from_str(text)?;
    value.set_sensitive(true);
    Ok(value)
}
