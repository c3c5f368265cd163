//! `astra script`: what the API calls hook sources.

use std::fs::File;
use std::io::{self, IsTerminal, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use astra_client::models::{HookSource, HookSourceCreate, HookSourceUpdate, Label, required};
use astra_client::text::{self, Encoding};
use base64::prelude::{BASE64_STANDARD, Engine};
use clap::{Args, Subcommand};

use super::{label, metadata, switch};
use crate::output::{self, Details, Format, cell};
use crate::resource::{Query, Resource};
use crate::session::Session;

/// What fits the API's `source` field once in base64.
const MAX_SCRIPT_BYTES: usize = 96 * 1024;
/// No script is this large in any encoding, so reading stops here.
const MAX_FILE_BYTES: usize = 8 * MAX_SCRIPT_BYTES;

#[derive(Subcommand)]
pub(crate) enum Command {
    /// List scripts
    List(Query),
    /// Show a script and its text
    Show {
        /// The script's name or id
        script: String,
        /// Print the text alone, to save it to a file
        #[arg(long)]
        text: bool,
    },
    /// Store a script
    Create {
        /// A name that no other script has
        name: String,
        /// The file to read, or - for standard input
        #[arg(short, long)]
        file: PathBuf,
        /// What it is for
        #[arg(long, value_name = "TEXT")]
        description: Option<String>,
        /// Never give the text out again, not even to `astra run`
        #[arg(long)]
        private: bool,
        /// A label of your choosing; repeatable
        #[arg(long = "label", value_name = "NAME=VALUE", value_parser = label)]
        labels: Vec<Label>,
    },
    /// Change a script; what is left out stays as it is
    Update {
        /// The script's name or id
        script: String,
        #[command(flatten)]
        changes: Changes,
    },
    /// Delete a script that no hook uses
    Delete {
        /// The script's name or id
        script: String,
    },
}

#[derive(Args)]
#[group(required = true)]
pub(crate) struct Changes {
    /// A new name
    #[arg(long)]
    name: Option<String>,
    /// The file to read the new text from, or - for standard input
    #[arg(short, long)]
    file: Option<PathBuf>,
    /// What it is for; "" removes it
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// Never give the text out again, not even to `astra run`
    #[arg(long)]
    private: bool,
    /// Make a private script readable, with a new text
    #[arg(long, conflicts_with = "private", requires = "file")]
    public: bool,
    /// Replaces all the labels; repeatable
    #[arg(long = "label", value_name = "NAME=VALUE", value_parser = label)]
    labels: Vec<Label>,
    /// Remove all the labels
    #[arg(long, conflicts_with = "labels")]
    clear_labels: bool,
}

impl Command {
    pub(crate) async fn run(self, session: &Session, format: Format) -> Result<()> {
        let Session { client, account } = session;
        let confirm = |done: &str, script: &HookSource| {
            format.confirm(
                script,
                &format!("{done} script {} ({})", script.name, script.id),
            )
        };
        match self {
            Self::List(query) => {
                let headings = ["NAME", "ID", "PRIVATE", "DESCRIPTION"];
                format.list(
                    &HookSource::list(session, &query).await?,
                    headings,
                    |script| {
                        let HookSource {
                            name,
                            id,
                            private,
                            description,
                            ..
                        } = script;
                        [
                            name.clone(),
                            id.to_string(),
                            private.to_string(),
                            cell(description.as_ref()),
                        ]
                    },
                )
            }
            Self::Show {
                script,
                text: false,
            } => {
                let script = HookSource::find(session, &script).await?;
                format.show(&script, || describe(&script))
            }
            Self::Show { script, text: true } => {
                let text = text_of(&HookSource::find(session, &script).await?)?;
                output::print(&if io::stdout().is_terminal() {
                    output::paragraph(&text)
                } else {
                    text
                })
            }
            Self::Create {
                name,
                file,
                description,
                private,
                labels,
            } => {
                let source = read_source(&file)?;
                let mut body = HookSourceCreate::from(required::HookSourceCreate { name, source });
                body.description = description;
                body.private = switch(private, false);
                body.metadata = metadata(labels, false);
                confirm(
                    "created",
                    &*client
                        .create_hook_source()
                        .account_id(*account)
                        .body(body)
                        .send()
                        .await?,
                )
            }
            Self::Update { script, changes } => {
                let mut body = HookSourceUpdate::new();
                body.name = changes.name;
                body.source = changes.file.as_deref().map(read_source).transpose()?;
                body.description = changes.description;
                body.private = switch(changes.private, changes.public);
                body.metadata = metadata(changes.labels, changes.clear_labels);
                let id = HookSource::find(session, &script).await?.id;
                client
                    .update_hook_source()
                    .account_id(*account)
                    .hook_source_id(id)
                    .body(body)
                    .send()
                    .await?;
                confirm("updated", &HookSource::get(session, id).await?)
            }
            Self::Delete { script } => {
                let script = HookSource::find(session, &script).await?;
                client
                    .delete_hook_source()
                    .account_id(*account)
                    .hook_source_id(script.id)
                    .send()
                    .await?;
                confirm("deleted", &script)
            }
        }
    }
}

fn describe(script: &HookSource) -> String {
    let details = Details::default()
        .field("Name", &script.name)
        .field("ID", script.id)
        .each("Description", &script.description)
        .field("Private", &script.private)
        .field("Preloaded", &script.preloaded)
        .metadata(&script.metadata);
    let text = text_of(script).unwrap_or_else(|error| format!("({error})"));
    format!("{}\n{}", details.render(), output::paragraph(&text))
}

pub(crate) fn text_of(script: &HookSource) -> Result<String> {
    let name = &script.name;
    let source = script.source.as_ref();
    let source = source.with_context(|| {
        format!("script {name:?} is private: the server does not give out its text")
    })?;
    let bytes = BASE64_STANDARD
        .decode(source)
        .with_context(|| format!("script {name:?} is not base64"))?;
    Ok(text::decode(&bytes)
        .with_context(|| format!("script {name:?} is not text"))?
        .text)
}

/// Reads a script in any usual encoding and line ending, and returns it as base64 of UTF-8 with LF.
fn read_source(path: &Path) -> Result<String> {
    let is_stdin = path == Path::new("-");
    let name = if is_stdin {
        "standard input".to_owned()
    } else {
        path.display().to_string()
    };
    let read = || {
        let input: Box<dyn Read> = if is_stdin {
            Box::new(io::stdin())
        } else {
            Box::new(File::open(path)?)
        };
        let mut bytes = Vec::new();
        input
            .take(MAX_FILE_BYTES as u64)
            .read_to_end(&mut bytes)
            .map(|_| bytes)
    };
    let bytes = read().with_context(|| format!("cannot read {name}"))?;
    let too_large = || {
        format!(
            "{name} is too large: a script holds at most {} KiB",
            MAX_SCRIPT_BYTES / 1024
        )
    };
    ensure!(bytes.len() < MAX_FILE_BYTES, too_large());
    let decoded = text::decode(&bytes).with_context(|| name.clone())?;
    ensure!(decoded.text.len() <= MAX_SCRIPT_BYTES, too_large());
    // A failed download leaves an empty file, which would replace a script with one that always succeeds.
    ensure!(
        !decoded.text.is_empty(),
        "{name} is empty; a script that is to do nothing can say `true`"
    );

    if decoded.encoding != Encoding::Utf8 {
        output::note(&format!(
            "notice: converted {name} from {} to plain UTF-8",
            decoded.encoding
        ));
    }
    if decoded.converted_line_endings {
        output::note(&format!(
            "notice: converted the line endings of {name} from CRLF or CR to LF"
        ));
    }
    Ok(BASE64_STANDARD.encode(decoded.text))
}
