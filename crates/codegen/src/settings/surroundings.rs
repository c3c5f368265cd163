//! Checks `layout` against what is in `out` already.

use std::path::Path;

use super::{Layout, Options};
use crate::cargo::Manifest;
use crate::diagnostics::{Finding, Report, Span};

/// Leaving the layout `workspace` removes its root manifest, which may hold what the user needs.
pub(crate) fn check_layout(options: &Options, out: &Path, report: &Report) {
    let is_removed = |root: &Manifest| {
        options.layout == Some(Layout::Crates)
            && root.generated_api().as_ref() == Some(&options.name)
    };
    let Some(root) = Manifest::read(out).filter(is_removed) else {
        return;
    };
    let own_crate = root.member_crates().into_iter().find(|it| !it.is_generated);
    let loss = match (own_crate, root.table_beside_workspace()) {
        (Some(own), _) => format!("which your crate {} needs", own.folder.display()),
        (None, Some(table)) => format!("with the `[{table}]` that you added"),
        (None, None) => return,
    };
    let path = root.folder.join("Cargo.toml");
    report.add(Finding::error(
        Span::SETTINGS,
        format!(
            "the layout `crates` would remove {}, {loss}",
            path.display()
        ),
        "delete that file's `@generated` line to make it yours, and mend its `members` afterwards",
    ));
}
