//! A client for the Astra Control hook, entitlement and notification API.
//!
//! ```no_run
//! use astra_client::{Client, TryStreamExt};
//!
//! # #[tokio::main(flavor = "current_thread")]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let token = std::env::var("ASTRA_TOKEN")?;
//! let account = std::env::var("ASTRA_ACCOUNT")?;
//! let client = Client::builder("http://127.0.0.1:8080").bearer_token(token).build()?;
//!
//! let mut hooks = client.list_execution_hooks().account_id(account.as_str()).stream();
//! while let Some(hook) = hooks.try_next().await? {
//!     println!("{} runs {} {}", hook.name, hook.stage, hook.action);
//! }
//! # Ok(())
//! # }
//! ```
//!
//! Each operation is a method of [`Client`] that gives a [builder]. [`ClientBuilder`] sets
//! certificates, timeouts and [`Retry`]. Lists take a [`Filter`] and an [`OrderBy`].

#[rustfmt::skip]
mod generated;
mod lists;

pub use astra_runtime::text;
/// Adds `try_next` and `try_collect` to the stream that a list's `stream` method gives.
#[doc(no_inline)]
pub use futures::TryStreamExt;
pub use generated::*;
pub use lists::{Filter, OrderBy, read_row};
