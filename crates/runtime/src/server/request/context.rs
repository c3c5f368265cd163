//! A request without its body, and the settings of the server that it came to.

use std::borrow::Cow;
use std::collections::HashMap;
use std::net::SocketAddr;
use std::sync::Arc;

use dropshot::{RequestContext, ServerContext};
use http::header::{ACCEPT, COOKIE, HOST};
use http::uri::Authority;
use tokio::sync::Semaphore;

use super::key_tree;
use crate::operation::{Location, Operation};
use crate::schemas::Fault;
use crate::server::limits::Limits;
use crate::server::spec::Spec;

/// Finds the faults of a query that no schema can express. It is given the operation's id, and the
/// query's names and values.
pub type QueryRules = fn(&str, &[(String, String)]) -> Vec<Fault>;

/// What all requests of a server share.
pub(crate) struct Shared {
    pub(crate) spec: &'static Spec,
    pub(crate) limits: Limits,
    pub(crate) public_url: Option<String>,
    pub(crate) query_rules: QueryRules,
    pub(crate) in_flight: Arc<Semaphore>,
    pub(crate) response_headers: http::HeaderMap,
    pub(crate) ignores_unknown_query: bool,
    /// The body limits that the service set for single operations, by operation id.
    pub(crate) max_body_bytes: HashMap<&'static str, usize>,
}

/// A request without its body.
pub(crate) struct Head {
    pub(crate) shared: Arc<Shared>,
    pub(crate) operation: &'static Operation,
    pub(crate) request_id: String,
    pub(crate) log: slog::Logger,
    pub(crate) parts: http::request::Parts,
    pub(crate) query: Vec<(String, String)>,
    pub(crate) query_faults: Vec<Fault>,
    path: Vec<(&'static str, String)>,
    listener: Listener,
}

/// Where a request arrived.
struct Listener {
    address: SocketAddr,
    tls: bool,
}

impl Head {
    pub(crate) fn new<C: ServerContext>(
        shared: Arc<Shared>,
        operation: &'static Operation,
        path: Vec<(&'static str, String)>,
        context: &RequestContext<C>,
        parts: http::request::Parts,
    ) -> Self {
        let (mut query, mut query_faults) = (Vec::new(), Vec::new());
        for pair in key_tree::pairs(parts.uri.query().unwrap_or_default().as_bytes()) {
            match pair {
                Ok(pair) => query.push(pair),
                Err(fault) => query_faults.push(fault),
            }
        }
        Self {
            shared,
            operation,
            request_id: context.request_id.clone(),
            log: context.log.clone(),
            parts,
            query,
            query_faults,
            path,
            listener: Listener {
                address: context.server.local_addr,
                tls: context.server.using_tls(),
            },
        }
    }

    pub(crate) fn path_parameter(&self, name: &str) -> Option<&str> {
        self.path
            .iter()
            .find(|(variable, _)| *variable == name)
            .map(|(_, text)| text.as_str())
    }

    /// Each text that came under this name. The lines of a header count as one.
    pub(crate) fn texts(&self, location: Location, name: &str) -> Vec<Cow<'_, str>> {
        match location {
            Location::Path => self
                .path_parameter(name)
                .into_iter()
                .map(Cow::from)
                .collect(),
            Location::Query => self
                .query
                .iter()
                .filter(|(key, _)| key == name)
                .map(|(_, text)| text.into())
                .collect(),
            Location::Header => self.header(name).into_iter().collect(),
            Location::Cookie => {
                let lines = self
                    .parts
                    .headers
                    .get_all(COOKIE)
                    .iter()
                    .flat_map(|line| line.to_str());
                let cookies = lines
                    .flat_map(|line| line.split(';'))
                    .filter_map(|cookie| cookie.trim().split_once('='));
                let named = cookies.filter(|(key, _)| *key == name);
                named
                    .map(|(_, text)| percent_encoding::percent_decode_str(text).decode_utf8_lossy())
                    .collect()
            }
        }
    }

    pub(crate) fn header(&self, name: impl http::header::AsHeaderName) -> Option<Cow<'_, str>> {
        let lines = self
            .parts
            .headers
            .get_all(name)
            .into_iter()
            .map(|line| String::from_utf8_lossy(line.as_bytes()));
        lines.reduce(|all, line| format!("{all}, {line}").into())
    }

    pub(crate) fn accept(&self) -> Cow<'_, str> {
        self.header(ACCEPT).unwrap_or_default()
    }

    /// The URL under which the client reached this server.
    pub(crate) fn origin(&self) -> Cow<'_, str> {
        if let Some(url) = &self.shared.public_url {
            return url.into();
        }
        let host = || Authority::try_from(self.parts.headers.get(HOST)?.as_bytes()).ok();
        let host = self
            .parts
            .uri
            .authority()
            .cloned()
            .or_else(host)
            .filter(|host| !host.as_str().contains('@'));
        let host = host.map_or_else(
            || self.listener.address.to_string(),
            |host| host.to_string(),
        );
        format!(
            "{}://{host}",
            if self.listener.tls { "https" } else { "http" }
        )
        .into()
    }

    /// The size limit of this operation's body. The first of these that is set counts:
    /// `Api::max_body_bytes`, the operation's `x-max-body-bytes`, `Limits::with_body_bytes`, and
    /// the spec's limit for all operations.
    pub(crate) fn max_body_bytes(&self) -> usize {
        let shared = &self.shared;
        (shared.max_body_bytes.get(self.operation.id).copied())
            .or(self.operation.max_body_bytes)
            .or(shared.limits.body_bytes)
            .unwrap_or(shared.spec.body_bytes)
    }
}
