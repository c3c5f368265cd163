//! Finds a request's credentials, and asks the service whose they are.

use std::borrow::Cow;
use std::sync::Arc;

use base64::prelude::{BASE64_STANDARD, Engine};
use http::header::AUTHORIZATION;
use http::{HeaderMap, Method};

use super::context::{CallContext, Head};
use crate::operation::{Location, Requirement, Scheme};
use crate::server::problem::{Problem, ProblemKind};

/// Tells who is calling. The stubs ask before they check anything else in a secured request, and a
/// secured method cannot be called without the [`Caller`](Self::Caller) that this gives.
pub trait Authenticate: Send + Sync + 'static {
    /// What the service's methods learn of the caller.
    type Caller: Send + 'static;

    /// Accepts or refuses a request that has credentials; the stubs refuse one that has none.
    ///
    /// Rules that need only the caller, the operation and the path belong here too, so that a caller
    /// who may not do something learns nothing from the checks that follow.
    fn authenticate(
        &self,
        request: AuthRequest<'_>,
    ) -> impl Future<Output = Result<Self::Caller, Problem>> + Send;

    /// Headers for every response that does not set them itself, the stubs' refusals included, such as
    /// a `Cache-Control` that keeps one caller's answers from another. It is asked once, at the start.
    fn response_headers(&self) -> HeaderMap {
        HeaderMap::new()
    }
}

impl<S: Authenticate> Authenticate for Arc<S> {
    type Caller = S::Caller;

    fn authenticate(
        &self,
        request: AuthRequest<'_>,
    ) -> impl Future<Output = Result<S::Caller, Problem>> + Send {
        S::authenticate(self, request)
    }

    fn response_headers(&self) -> HeaderMap {
        S::response_headers(self)
    }
}

/// The caller; `None` only where the spec lets a request have no credentials.
pub(crate) async fn find_caller<S: Authenticate>(
    service: &S,
    context: &CallContext,
) -> Result<Option<S::Caller>, Problem> {
    let security = context.0.operation.security;
    match AuthRequest::new(context) {
        Some(request) => service.authenticate(request).await.map(Some),
        None if security.is_empty() || security.iter().any(|all| all.is_empty()) => Ok(None),
        None => Err(missing_credentials(&context.0)),
    }
}

/// A request before its body is read, with the credentials of one of its operation's security
/// alternatives. It has no `Debug`, so that they cannot be logged by accident.
pub struct AuthRequest<'a> {
    context: &'a CallContext,
    head: &'a Head,
    requirements: &'static [Requirement],
}

impl<'a> AuthRequest<'a> {
    /// Finds the first alternative whose credentials are all present.
    fn new(context: &'a CallContext) -> Option<Self> {
        let head = &*context.0;
        let complete = |requirements: &&[Requirement]| {
            !requirements.is_empty()
                && requirements
                    .iter()
                    .all(|wanted| credential(head, wanted.scheme).is_some())
        };
        head.operation
            .security
            .iter()
            .copied()
            .find(complete)
            .map(|requirements| Self {
                context,
                head,
                requirements,
            })
    }

    /// The request's extensions, its peer, its body and more.
    pub fn context(&self) -> &'a CallContext {
        self.context
    }

    /// The bearer, OAuth 2 or OpenID Connect token.
    pub fn bearer_token(&self) -> Option<&'a str> {
        self.authorization("Bearer")
    }

    /// The user name and password of basic authentication, if they decode.
    pub fn basic_auth(&self) -> Option<(String, String)> {
        let text =
            String::from_utf8(BASE64_STANDARD.decode(self.authorization("Basic")?).ok()?).ok()?;
        text.split_once(':')
            .map(|(user, password)| (user.to_owned(), password.to_owned()))
    }

    /// The key of the API-key security scheme of this name.
    pub fn api_key(&self, scheme: &str) -> Option<Cow<'a, str>> {
        credential(
            self.head,
            self.requirements
                .iter()
                .find(|requirement| requirement.name == scheme)?
                .scheme,
        )
    }

    /// Whether credentials that have these scopes are enough. The spec may list the same schemes
    /// several times with other scopes, and then any one of those lists will do.
    pub fn scopes_suffice(&self, has_scope: impl Fn(&str) -> bool) -> bool {
        let names = |requirements: &'static [Requirement]| {
            requirements.iter().map(|requirement| requirement.name)
        };
        let mut alike = self
            .head
            .operation
            .security
            .iter()
            .filter(|other| names(other).eq(names(self.requirements)));
        alike.any(|other| {
            other
                .iter()
                .flat_map(|requirement| requirement.scopes)
                .all(|scope| has_scope(scope))
        })
    }

    /// The spec's `operationId`.
    pub fn operation_id(&self) -> &'static str {
        self.head.operation.id
    }

    /// The id that the log, a problem and the `x-request-id` header give this request.
    pub fn request_id(&self) -> &'a str {
        self.context.request_id()
    }

    /// The request's method. A HEAD that a GET operation serves is told as GET.
    pub fn method(&self) -> &'a Method {
        &self.head.parts.method
    }

    /// The request's headers.
    pub fn headers(&self) -> &'a HeaderMap {
        &self.head.parts.headers
    }

    /// A path parameter by its name in the spec, percent-decoded but not yet checked.
    pub fn path_parameter(&self, name: &str) -> Option<&'a str> {
        self.head.path_parameter(name)
    }

    fn authorization(&self, scheme: &'static str) -> Option<&'a str> {
        let wanted = self
            .requirements
            .iter()
            .any(|requirement| requirement.scheme == Scheme::Http(scheme));
        authorization(self.head, scheme).filter(|_| wanted)
    }
}

/// The refusal of a request that meets none of its operation's alternatives.
pub(crate) fn missing_credentials(head: &Head) -> Problem {
    let describe = |requirement: &Requirement| match requirement.scheme {
        Scheme::Http(scheme) => format!("the header `Authorization: {scheme} <credentials>`"),
        Scheme::ApiKey(Location::Header, name) => format!("an API key in the header `{name}`"),
        Scheme::ApiKey(Location::Cookie, name) => format!("an API key in the cookie `{name}`"),
        Scheme::ApiKey(_, name) => format!("an API key in the query parameter `{name}`"),
        Scheme::Transport => "a client certificate".to_owned(),
    };
    let all = |requirements: &&[Requirement]| {
        requirements
            .iter()
            .map(describe)
            .collect::<Vec<_>>()
            .join(" and ")
    };
    let alternatives: Vec<_> = head.operation.security.iter().map(all).collect();
    ProblemKind::MissingCredentials.detail(format!("Send {}.", alternatives.join(", or ")))
}

fn credential(head: &Head, scheme: Scheme) -> Option<Cow<'_, str>> {
    match scheme {
        Scheme::Http(scheme) => authorization(head, scheme).map(Cow::Borrowed),
        // A key is opaque, so unlike a cookie parameter it is not percent-decoded.
        Scheme::ApiKey(Location::Cookie, name) => {
            let mut keys = head.cookies(name).into_iter();
            keys.find(|key| !key.is_empty())
                .map(String::from_utf8_lossy)
        }
        Scheme::ApiKey(location, name) => head
            .texts(location, name)
            .into_iter()
            .find(|key| !key.is_empty()),
        // Only the implementer can tell, from what the proxy that ends TLS passes on.
        Scheme::Transport => Some(Cow::Borrowed("")),
    }
}

fn authorization<'a>(head: &'a Head, scheme: &str) -> Option<&'a str> {
    let value = str::from_utf8(head.parts.headers.get(AUTHORIZATION)?.as_bytes()).ok()?;
    let (given, secret) = value.trim().split_once([' ', '\t'])?;
    given.eq_ignore_ascii_case(scheme).then(|| secret.trim())
}
