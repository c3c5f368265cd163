//! Applies an OpenAPI Overlay: a list of actions, each of which updates or removes what its JSONPath
//! target selects.
//!
//! What an overlay writes keeps its place in the overlay's file, so a fault in it is shown there.

mod actions;
mod edits;
mod mirror;
mod no_match;
mod whole;

use std::path::Path;

use actions::{Action, Effect, Query};
use edits::Plan;
use mirror::Mirror;

use super::file::File;
use super::parse::{MAX_COPIED_BYTES, MAX_LEVELS, measure};
use super::references::{Broken, Faults};
use super::{Document, MAIN_FILE, Node, ReadFile, references};
use crate::diagnostics::{Finding, Span};

impl Document {
    /// Whether the overlay could be applied in full. If not, its faults are reported.
    pub(super) fn apply_overlay(
        &mut self,
        path: &Path,
        named_at: Span,
        read: ReadFile<'_>,
    ) -> bool {
        let index = self.files.len();
        let mut file = File::load(path.to_owned(), index, read, &mut self.bytes_left);
        let root = std::mem::replace(&mut file.root, Ok(None));
        let mut faults = std::mem::take(&mut file.faults);
        self.files.push(file);
        match root {
            Ok(Some(mut root)) if faults.is_empty() => {
                root.edit_all(&mut |node| node.home = MAIN_FILE);
                let mut named = Vec::new();
                references::add_named_files(&root, &self.files[MAIN_FILE].path, &mut named);
                self.load_files(named, read);
                let actions = actions::read(&root, &mut faults);
                if faults.is_empty() {
                    let is_1_0 = root.text("overlay").is_some_and(|it| it.starts_with("1.0"));
                    faults = self.apply_actions(&actions, is_1_0);
                }
            }
            Ok(_) => {}
            Err(error) => {
                let message = format!("the overlay {} cannot be read: {error}", path.display());
                faults.push(Finding::error(named_at, message, "check the path"));
            }
        }
        let applied = faults.is_empty();
        faults.into_iter().for_each(|fault| self.report.add(fault));
        applied
    }

    fn apply_actions(&mut self, actions: &[Action<'_>], is_1_0: bool) -> Vec<Finding> {
        let mut run = Run {
            mirror: Mirror::new(self),
            document: self,
            is_1_0,
            copied_bytes: 0,
        };
        let faults: Vec<_> = actions
            .iter()
            .filter_map(|it| run.apply(it).err())
            .collect();
        if !faults.is_empty() {
            self.report_broken_files();
        }
        faults
    }

    /// Reports each YAML or JSON file that is missing or cannot be parsed, since that may be why a
    /// target selects nothing.
    fn report_broken_files(&self) {
        let mut pending = Vec::from_iter(self.files.iter().filter_map(|file| file.tree()));
        while let Some(node) = pending.pop() {
            pending.extend(node.children());
            let is_data = |text: &str| {
                [".yaml", ".yml", ".json"]
                    .iter()
                    .any(|it| text.contains(it))
            };
            if let Some(reference) = node
                .reference()
                .filter(|it| it.as_str().is_some_and(is_data))
                && let Err(broken @ Broken::Unreadable(_)) = self.follow(reference, Faults::Report)
            {
                self.report_broken(reference, broken, Finding::warning);
            }
        }
    }
}

/// The application of one overlay.
struct Run<'d> {
    document: &'d mut Document,
    mirror: Mirror,
    is_1_0: bool,
    copied_bytes: usize,
}

impl Run<'_> {
    fn apply(&mut self, action: &Action<'_>) -> Result<(), Finding> {
        let routes = self.mirror.select(&action.target.path);
        if routes.is_empty() {
            return match action.is_optional {
                true => Ok(()),
                false => Err(no_match::explain(&action.target, self.mirror.json())),
            };
        }
        let copy;
        let update = match &action.effect {
            Effect::Remove => None,
            Effect::Update(update) => Some(*update),
            Effect::Copy(source) => {
                copy = self.copy(source, &routes)?;
                Some(&copy)
            }
        };
        let whole = self.mirror.whole(self.document);
        let mut plan = Plan::new(whole);
        for target in routes.iter().filter_map(|route| whole.at(route)) {
            match update {
                Some(update) => plan.update(target, update)?,
                None => plan.remove(target, action.target.written)?,
            }
        }
        let (edits, clashes) = plan.finish();
        for clash in clashes {
            // Overlay 1.1 forbids what 1.0 left open, and what people use to widen a `type`.
            let finding = if self.is_1_0 {
                Finding::note
            } else {
                Finding::warning
            };
            let message = format!(
                "{} cannot be merged into {}, so it replaces it",
                clash.new, clash.old
            );
            let remedy = "to replace a value, remove it in an action before this one";
            let span = match &action.effect {
                Effect::Copy(source) => source.written.span,
                _ => clash.span,
            };
            self.document.report.add(finding(span, message, remedy));
        }
        let changed = edits.apply(self.document);
        self.mirror.refresh(self.document, &changed);
        Ok(())
    }

    /// A copy of the one node that `source` selects, to be merged at each of the `targets`.
    fn copy(&mut self, source: &Query<'_>, targets: &[Vec<String>]) -> Result<Node, Finding> {
        let fault = |message: String, remedy| Finding::error(source.written.span, message, remedy);
        let routes = self.mirror.select(&source.path);
        let whole = self.mirror.whole(self.document);
        let found = match &routes[..] {
            [] => None,
            [route] => whole.at(route),
            all => {
                let message = format!("`copy` must select one node, but selects {}", all.len());
                return Err(fault(
                    message,
                    "narrow it, or copy each in an action of its own",
                ));
            }
        };
        let found = found.ok_or_else(|| no_match::explain(source, self.mirror.json()))?;
        let copy = whole.copy_of(found);
        let (bytes, levels) = measure(&copy);
        self.copied_bytes += bytes * targets.len();
        let is_too_deep = targets.iter().any(|it| it.len() + levels > MAX_LEVELS);
        if is_too_deep || self.copied_bytes > MAX_COPIED_BYTES {
            let mebibytes = MAX_COPIED_BYTES >> 20;
            let message = format!("copies grow past {mebibytes} MiB or {MAX_LEVELS} levels");
            return Err(fault(
                message,
                "share large parts with `$ref`, which copies nothing",
            ));
        }
        Ok(Node {
            span: source.written.span,
            ..copy
        })
    }
}
