//! Bearer tokens that change: asks their source, and lets many calls share one answer.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use futures::future::BoxFuture;
use http::HeaderValue;
use tokio::sync::Mutex;
use tokio::time::Instant;

use crate::client::error::BoxError;

/// A token is replaced after nine tenths of its lifetime, but never earlier than this before its end.
const MAX_RENEWAL_MARGIN: Duration = Duration::from_secs(60);

/// A bearer token, as a token source gives it. `Debug` never shows it.
#[derive(Clone)]
pub struct Token {
    secret: String,
    lifetime: Option<Duration>,
}

impl Token {
    /// A token for one request: the source is asked again for the next.
    pub fn new(secret: impl Into<String>) -> Self {
        Self {
            secret: secret.into(),
            lifetime: None,
        }
    }

    /// Lets the client keep the token until shortly before this time is over, or a server refuses it.
    #[must_use]
    pub fn with_lifetime(self, lifetime: Duration) -> Self {
        Self {
            lifetime: Some(lifetime),
            ..self
        }
    }
}

impl From<String> for Token {
    fn from(secret: String) -> Self {
        Self::new(secret)
    }
}

impl From<&str> for Token {
    fn from(secret: &str) -> Self {
        Self::new(secret)
    }
}

impl fmt::Debug for Token {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Token")
            .field("lifetime", &self.lifetime)
            .finish_non_exhaustive()
    }
}

/// Why a token source is asked.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TokenRequest {
    /// The `operationId` of the call that asks first. Other calls may share the answer.
    pub operation_id: &'static str,
    /// Whether the server answered 401 to the last token, so that a source must not give it again.
    pub after_refusal: bool,
}

type Source =
    Box<dyn Fn(TokenRequest) -> BoxFuture<'static, Result<Token, BoxError>> + Send + Sync>;

/// A source of tokens, with its last answer.
pub(crate) struct TokenCache {
    source: Source,
    /// Locked while the source is asked, so that other calls wait for that answer.
    last: Arc<Mutex<Option<Answer>>>,
    /// `answers` counts the source's answers, and `renewals` those that followed a 401. A call
    /// reads a count before it waits for `last`. If the count has changed afterwards, another call
    /// has just asked the source, and this call shares that answer.
    answers: AtomicU64,
    renewals: AtomicU64,
}

struct Answer {
    header: Result<HeaderValue, SharedError>,
    given_at: Instant,
    usable_for: Duration,
    /// False while every call that waited for it has given up.
    is_used: bool,
}

/// The token that one attempt carries, with what is needed to renew it after a 401.
pub(crate) struct HeldToken {
    tokens: Arc<TokenCache>,
    header: HeaderValue,
    /// The count of renewals when the token was handed out.
    renewals: u64,
}

impl TokenCache {
    pub(crate) fn new(source: Source) -> Arc<Self> {
        Arc::new(Self {
            source,
            last: Arc::default(),
            answers: AtomicU64::new(0),
            renewals: AtomicU64::new(0),
        })
    }

    /// The token for a new attempt.
    pub(crate) async fn token(
        self: Arc<Self>,
        operation_id: &'static str,
        timeout: Duration,
    ) -> Result<HeldToken, BoxError> {
        let answers = self.answers.load(Ordering::SeqCst);
        let request = TokenRequest {
            operation_id,
            after_refusal: false,
        };
        // An answer that came while this call waited for the lock is shared, even if it has no lifetime.
        self.answer(request, timeout, |last| {
            let age = last.given_at.elapsed();
            let is_for_one_request = last.header.is_ok() && last.usable_for.is_zero();
            self.answers.load(Ordering::SeqCst) != answers
                || age < last.usable_for
                || (is_for_one_request && !last.is_used && age < timeout)
        })
        .await
    }

    /// The source's last answer if `can_reuse` says so, or else a new one.
    async fn answer(
        self: &Arc<Self>,
        request: TokenRequest,
        timeout: Duration,
        can_reuse: impl FnOnce(&Answer) -> bool,
    ) -> Result<HeldToken, BoxError> {
        let mut last = Arc::clone(&self.last).lock_owned().await;
        let answer = match last.take().filter(can_reuse) {
            Some(answer) => last.insert(answer),
            None => {
                // A task of its own keeps the answer for the next call, should this one give up.
                let tokens = Arc::clone(self);
                let asking = tokio::spawn(async move {
                    *last = Some(tokens.ask(request, timeout).await);
                    last
                });
                last = asking.await?;
                last.as_mut().expect("the task has left its answer")
            }
        };
        answer.is_used = true;
        Ok(HeldToken {
            tokens: Arc::clone(self),
            header: answer.header.clone()?,
            renewals: self.renewals.load(Ordering::SeqCst),
        })
    }

    async fn ask(&self, request: TokenRequest, timeout: Duration) -> Answer {
        let given_at = Instant::now();
        let token = tokio::time::timeout(timeout, (self.source)(request))
            .await
            .unwrap_or_else(|_| Err(format!("none came within {timeout:?}").into()));
        self.answers.fetch_add(1, Ordering::SeqCst);
        self.renewals
            .fetch_add(request.after_refusal.into(), Ordering::SeqCst);
        let lifetime = token.as_ref().ok().and_then(|token| token.lifetime);
        let header = token.and_then(|token| header(&token));
        let lifetime = lifetime.filter(|_| header.is_ok()).unwrap_or_default();
        Answer {
            header: header.map_err(|error| SharedError(error.into())),
            given_at,
            usable_for: lifetime - (lifetime / 10).min(MAX_RENEWAL_MARGIN),
            is_used: false,
        }
    }
}

impl HeldToken {
    pub(crate) fn header(&self) -> HeaderValue {
        self.header.clone()
    }

    /// A token in place of this one, which the server refused. Of many calls that were refused the same
    /// token, only the first asks the source.
    pub(crate) async fn renew(
        self,
        operation_id: &'static str,
        timeout: Duration,
    ) -> Result<Self, BoxError> {
        let request = TokenRequest {
            operation_id,
            after_refusal: true,
        };
        let renewed_since =
            |_: &Answer| self.tokens.renewals.load(Ordering::SeqCst) != self.renewals;
        self.tokens.answer(request, timeout, renewed_since).await
    }
}

fn header(token: &Token) -> Result<HeaderValue, BoxError> {
    // A token read from a file comes with its line ending.
    let secret = token.secret.trim();
    let mut header = HeaderValue::try_from(format!("Bearer {secret}"))
        .ok()
        .filter(|_| !secret.is_empty())
        .ok_or("the token is empty, or holds a character that no header can carry")?;
    header.set_sensitive(true);
    Ok(header)
}

/// A source's failure, which every call that waited for it gets.
#[derive(Clone, Debug, thiserror::Error)]
#[error(transparent)]
struct SharedError(Arc<dyn std::error::Error + Send + Sync>);
