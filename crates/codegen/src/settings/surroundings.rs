//! Checks `layout` against what is in `out` already.

use std::path::Path;

use super::{Layout, Options};
use crate::cargo::Manifest;
use crate::diagnostics::{Finding, Report, Span};

/// Leaving the layout `workspace` removes its root manifest, which the user's own members need.
pub(crate) fn check_layout(options: &Options, out: &Path, report: &Report) {
    let is_removed = |root: &Manifest| {
        options.layout == Some(Layout::Crates)
            && root.generated_api().as_ref() == Some(&options.name)
    };
    let Some(root) = Manifest::read(out).filter(is_removed) else {
        return;
    };
    if let Some(own) = root.member_crates().iter().find(|it| !it.is_generated) {
        let (root, own) = (root.folder.join("Cargo.toml"), own.folder.display());
        report.add(Finding::error(
            Span::SETTINGS,
            format!("the layout `crates` would remove {}, which your crate {own} needs", root.display()),
            "delete that file's `@generated` line to make it yours, and mend its `members` afterwards",
        ));
    }
}
