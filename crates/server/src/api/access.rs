//! Finds the user of a bearer token, and checks that they may make the request.

use std::collections::HashMap;
use std::sync::{Arc, RwLock};
use std::time::{Duration, Instant};

use astra_server_stub::{AuthRequest, Authenticate, Problem, problems};
use http::header::{CACHE_CONTROL, HeaderMap, HeaderValue, VARY};
use uuid::Uuid;

use super::Service;
use crate::store::{Caller, Role, Store, StoreError, TokenHash};
use crate::unpoisoned;

/// How long a revoked token may go on working.
const TOKEN_CACHE_TIME: Duration = Duration::from_millis(500);

/// The one write that a viewer may make.
const MARK_READ: &str = "deleteUnreadNotification";

impl Authenticate for Service {
    type Caller = Caller;

    async fn authenticate(&self, request: AuthRequest<'_>) -> Result<Caller, Problem> {
        let token = TokenHash::of(request.bearer_token().unwrap_or_default());
        let found = self.callers.find(&self.store, token).await;
        let id = request.request_id().parse().unwrap_or_default();
        let user = found.iter().flatten().next();
        let user = user.map(|(caller, name)| (caller.user, Arc::clone(name)));
        self.requests.note(id, request.operation_id(), user);
        let (caller, _) = found?.ok_or_else(|| {
            problems::INVALID_BEARER_TOKEN
                .detail("The token is unknown or was revoked. Ask an operator for a new one.")
        })?;

        let forbidden = |detail: &str| Err(problems::OPERATION_NOT_PERMITTED.detail(detail));
        let id_in_path = |name| {
            request
                .path_parameter(name)
                .map(|text| text.parse::<Uuid>().ok())
        };
        if id_in_path("account_id") != Some(Some(caller.account.id())) {
            return forbidden("The token does not belong to the account in the path.");
        }
        if caller.role == Role::Viewer
            && !request.method().is_safe()
            && request.operation_id() != MARK_READ
        {
            return forbidden("A viewer cannot write. Use a member's token.");
        }
        // The stubs refuse a user id that is no UUID.
        if let Some(user) = id_in_path("user_id")
            .flatten()
            .filter(|user| *user != caller.user)
        {
            return if self.store.account_of_user(user).await? == Some(caller.account) {
                forbidden("Users reach only their own unread notifications.")
            } else {
                Err(problems::COLLECTION_NOT_FOUND
                    .detail("The account has no user with the id in the path."))
            };
        }
        Ok(Caller {
            request: id,
            ..caller
        })
    }

    /// A response depends on the token and on `Accept`. A cache must check with the server before it
    /// reuses one.
    fn response_headers(&self) -> HeaderMap {
        HeaderMap::from_iter([
            (CACHE_CONTROL, HeaderValue::from_static("private, no-cache")),
            (VARY, HeaderValue::from_static("Accept, Authorization")),
        ])
    }
}

/// A cache of the valid tokens that were seen a moment ago. Invalid ones are not kept, so that a
/// stranger cannot fill it.
#[derive(Default)]
pub(super) struct RecentCallers(RwLock<HashMap<TokenHash, (NamedCaller, Instant)>>);

type NamedCaller = (Caller, Arc<str>);

impl RecentCallers {
    async fn find(
        &self,
        store: &Store,
        token: TokenHash,
    ) -> Result<Option<NamedCaller>, StoreError> {
        let now = Instant::now();
        let recent = unpoisoned(self.0.read()).get(&token).cloned();
        if let Some((caller, _)) = recent.filter(|(_, expiry)| now < *expiry) {
            return Ok(Some(caller));
        }
        let Some(caller) = store.authenticate(token).await? else {
            return Ok(None);
        };
        let mut callers = unpoisoned(self.0.write());
        if callers.len() == callers.capacity() {
            callers.retain(|_, (_, expiry)| now < *expiry);
        }
        callers.insert(token, (caller.clone(), now + TOKEN_CACHE_TIME));
        Ok(Some(caller))
    }
}
