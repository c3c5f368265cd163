//! What a host knows of a request that the request itself does not say.

use std::net::SocketAddr;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};

use http::Extensions;
use uuid::Uuid;

use crate::server::log::Log;

/// How a request arrived. It passes through layers among the request's extensions.
#[derive(Clone)]
pub(crate) struct Arrival {
    pub(crate) request_id: String,
    pub(crate) peer: Option<SocketAddr>,
    pub(crate) listener: Option<SocketAddr>,
    pub(crate) is_tls: bool,
    pub(crate) log: Log,
}

impl Arrival {
    /// For a host that tells nothing but what it put in the request's extensions.
    pub(crate) fn from_extensions(extensions: &Extensions) -> Self {
        Self {
            request_id: new_request_id(),
            peer: extensions.get().copied(),
            listener: None,
            is_tls: false,
            log: Log::new(None),
        }
    }
}

/// A UUID, as dropshot gives. Only the first is random, which saves a system call for each request.
fn new_request_id() -> String {
    /// Being odd, it takes the last bits through all their values. Being large, it changes each digit.
    const STEP: u64 = 0x9E37_79B9_7F4A_7C15;
    static FIRST: LazyLock<(u64, u64)> = LazyLock::new(|| Uuid::new_v4().as_u64_pair());
    static OFFSET: AtomicU64 = AtomicU64::new(0);
    // The two highest bits of this half say which kind of UUID it is.
    let offset = OFFSET.fetch_add(STEP, Ordering::Relaxed) & (u64::MAX >> 2);
    let id = Uuid::from_u64_pair(FIRST.0, FIRST.1 ^ offset).hyphenated();
    id.encode_lower(&mut Uuid::encode_buffer()).to_owned()
}
