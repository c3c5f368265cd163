use std::fmt;
use std::ops::Deref;
use std::sync::Arc;
use std::time::Duration;

use http::HeaderMap;

use super::auth::credentials::Credentials;
use super::hooks::Hooks;
use super::retry::Retry;

/// How long an attempt may take, or a stream be silent, unless the caller says otherwise.
pub(super) const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

/// What all calls of a generated client share.
#[derive(Clone)]
pub struct Transport(pub(super) Arc<Settings>);

pub struct Settings {
    /// With no slash at its end.
    pub(super) base_url: String,
    pub(super) client: reqwest::Client,
    pub(super) credentials: Credentials,
    pub(super) default_headers: HeaderMap,
    pub(super) hooks: Hooks,
    pub(super) retry: Retry,
    pub(super) timeout: Option<Duration>,
    pub(super) max_response_bytes: Option<usize>,
    pub(super) reconnects_events: bool,
    /// Whether the caller supplied `client`. If so, its timeout applies in place of [`DEFAULT_TIMEOUT`].
    pub(super) is_callers_client: bool,
}

impl Deref for Transport {
    type Target = Settings;

    fn deref(&self) -> &Settings {
        &self.0
    }
}

/// Leaves out an HTTP client of the caller's, whose `Debug` shows the values of its default headers.
impl fmt::Debug for Transport {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = formatter.debug_struct("Transport");
        fields.field("base_url", &self.base_url);
        if !self.is_callers_client {
            fields.field("client", &self.client);
        }
        fields.field("retry", &self.retry).finish_non_exhaustive()
    }
}
