//! `bundle`: shows a project's document as the generator sees it.

use std::io::{self, Write};
use std::path::Path;
use std::process::ExitCode;

use super::{Failure, warn};
use crate::diagnostics::{Diagnostics, Report};
use crate::document::{Document, Reader, read_from_disk};
use crate::output::{replace_file, with_path};
use crate::project::Project;
use crate::stack::on_large_stack_thread;

pub(super) fn bundle(project: &Project, out: Option<&Path>) -> Result<ExitCode, Failure> {
    let (text, diagnostics) = on_large_stack_thread(|| {
        let report = Report::new(project.options.settings_file.clone());
        let overlays = &project.options.overlays;
        let document = Document::load(project.spec(), &read_from_disk, overlays, report);
        if let Some(out) = out
            && out
                .canonicalize()
                .is_ok_and(|it| document.was_read_from(&it))
        {
            let out = out.display();
            let message = format!("{out} is a part of the document; give `--out` another file");
            return Err(Diagnostics::general(message));
        }
        let text = Reader::new(&document).map(|(_, root)| document.checked_bundle(root));
        let diagnostics = document.finish(false);
        match text {
            Some(text) if diagnostics.errors() == 0 => Ok((text, diagnostics)),
            _ => Err(diagnostics),
        }
    })?;
    warn(&diagnostics);
    match out {
        // A device or a pipe, such as `/dev/stdout`, cannot be replaced.
        Some(out) if out.exists() && !out.is_file() => {
            std::fs::write(out, text).map_err(|error| with_path(out, &error))?;
        }
        Some(out) => replace_file(out, &text)?,
        None => match io::stdout().write_all(text.as_bytes()) {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => return Err(error.into()),
            _ => {}
        },
    }
    Ok(ExitCode::SUCCESS)
}
