//! Stage three: writes the IR as the files of the models, client and stub crates.

mod client;
mod docs;
mod fields;
pub(crate) mod first_call;
mod manifests;
mod models;
mod record;
pub(crate) mod scaffold;
mod server;
mod source;
mod spelling;
pub(crate) mod workspace;

use rayon::prelude::*;

use crate::ir::Api;
use crate::output::{Files, Output};
use crate::settings::{CLIENT, Crate, MODELS, Options, Part, SERVER_STUB};
use crate::stack::LARGE_STACK_BYTES;

/// What every emitter works from.
#[derive(Clone, Copy)]
struct Context<'a> {
    api: &'a Api,
    /// What the crates' names start with.
    name: &'a str,
}

/// A file yet to be written. Tokens cannot cross threads, so each job makes its own.
struct Job<'a> {
    krate: Crate,
    /// Its path under the crate's `src/generated`.
    file: String,
    write: Box<dyn FnOnce() -> syn::Result<String> + Send + 'a>,
}

impl<'a> Job<'a> {
    fn new(
        krate: Crate,
        file: &str,
        write: impl FnOnce() -> syn::Result<String> + Send + 'a,
    ) -> Self {
        Self {
            krate,
            file: file.to_owned(),
            write: Box::new(write),
        }
    }
}

/// Writes the `src/generated` folder of each crate that the options ask for, on every core.
pub(crate) fn emit(api: &Api, options: &Options) -> Result<Output, String> {
    let name = &options.name;
    let context = Context { api, name };
    let mut jobs = Vec::new();
    if options.parts.contains(&Part::Client) {
        jobs.extend(client::jobs(context));
    }
    if options.parts.contains(&Part::Server) {
        jobs.extend(server::jobs(context));
    }
    jobs.extend(models::jobs(context));

    let layout = options.folder_layout();
    let generated_folder = |krate: Crate| krate.folder(layout, name).join("src/generated");
    let run = |job: Job<'_>| {
        let path = generated_folder(job.krate).join(job.file);
        match (job.write)() {
            Ok(text) => Ok((path, text)),
            Err(error) => Err(format!("{}: {error}", path.display())),
        }
    };
    // The threads of rayon's global pool have too little stack for a deeply nested schema.
    let pool = rayon::ThreadPoolBuilder::new()
        .stack_size(LARGE_STACK_BYTES)
        .build()
        .map_err(|error| error.to_string())?;
    // Files differ greatly in size, so each is handed out on its own.
    let jobs = jobs.into_par_iter().with_max_len(1);
    let files: Result<Files, String> = pool.install(|| jobs.map(run).collect());
    Ok(Output {
        files: files?,
        owned: [MODELS, CLIENT, SERVER_STUB].map(generated_folder).into(),
    })
}
