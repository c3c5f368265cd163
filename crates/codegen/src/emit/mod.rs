//! Stage three: writes the IR as the files of three crates.

mod client;
mod docs;
mod fields;
mod models;
mod record;
pub(crate) mod scaffold;
mod server;
mod source;
mod spelling;
pub(crate) mod workspace;

use std::path::PathBuf;
use std::sync::Mutex;

use crate::ir::Api;
use crate::output::Files;

/// Where each generated crate is, under the workspace's root.
pub(crate) const MODELS: &str = "crates/models";
pub(crate) const CLIENT: &str = "crates/client";
pub(crate) const SERVER_STUB: &str = "crates/server-stub";

/// What every emitter works from.
#[derive(Clone, Copy)]
struct Context<'a> {
    api: &'a Api,
    /// What the crates' names start with.
    name: &'a str,
}

/// A file yet to be written. Tokens cannot cross threads, so each job makes its own.
struct Job<'a> {
    path: PathBuf,
    write: Box<dyn FnOnce() -> syn::Result<String> + Send + 'a>,
}

impl<'a> Job<'a> {
    fn new(
        krate: &str,
        file: &str,
        write: impl FnOnce() -> syn::Result<String> + Send + 'a,
    ) -> Self {
        Self {
            path: generated_folder(krate).join(file),
            write: Box::new(write),
        }
    }
}

pub(crate) fn generated_folder(krate: &str) -> PathBuf {
    [krate, "src", "generated"].iter().collect()
}

/// The contents of the three `generated` folders, made on every core.
pub(crate) fn emit(api: &Api, name: &str) -> Result<Files, String> {
    let context = Context { api, name };
    let jobs = [
        client::jobs(context),
        server::jobs(context),
        models::jobs(context),
    ];
    let jobs = Mutex::new(jobs.into_iter().flatten());
    let work = || {
        let next = || jobs.lock().ok()?.next();
        let run = |Job { path, write }| match write() {
            Ok(text) => Ok((path, text)),
            Err(error) => Err(format!("{}: {error}", path.display())),
        };
        std::iter::from_fn(next)
            .map(run)
            .collect::<Result<Vec<_>, _>>()
    };
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        let helpers: Vec<_> = (1..cores)
            .flat_map(|_| crate::large_stack_thread().spawn_scoped(scope, work))
            .collect();
        let mut files = Files::from_iter(work()?);
        for helper in helpers {
            files.extend(helper.join().map_err(|_| "an emitter stopped")??);
        }
        Ok(files)
    })
}
