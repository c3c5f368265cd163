//! Converts responses, which get their media types from the operation that gives them.

use super::media_types::{MediaTypes, content};
use super::{Converter, is_sound, pick};
use crate::document::Node;

impl<'d> Converter<'d> {
    pub(super) fn share_responses(&mut self) {
        for (name, old) in self.entries("responses") {
            let media_types = self.response_types("200", old, None);
            let new = self.response_in(&media_types, old);
            (self.components).add("responses", name, old, &media_types, new);
        }
    }

    /// `produces` is the operation's own list, if it has one.
    pub(super) fn response(
        &mut self,
        status: &str,
        written: &'d Node,
        produces: Option<&MediaTypes<'d>>,
    ) -> Node {
        let old = self.resolve(written);
        if !is_sound(old) {
            return written.clone();
        }
        let media_types = self.response_types(status, old, produces);
        let convert = |own: &mut Self| own.response_in(&media_types, old);
        self.shared("responses", written, &media_types, convert)
    }

    fn response_types(
        &self,
        status: &str,
        old: &'d Node,
        produces: Option<&MediaTypes<'d>>,
    ) -> Vec<&'d str> {
        let offered = produces.unwrap_or(&self.produces);
        let is_failure = status.starts_with(['4', '5']) || status == "default";
        match (old.get("schema").map(|it| self.shape(it)), produces) {
            (Some(shape), _) if is_failure => offered.for_failure(shape),
            (Some(shape), _) => offered.for_body(shape),
            // A response with no schema has no body, says Swagger 2. But an operation that itself
            // `produces` only a tar file, say, must mean this one.
            (None, Some(own)) if status == "200" => own.for_download(),
            (None, _) => Vec::new(),
        }
    }

    fn response_in(&mut self, media_types: &[&str], old: &'d Node) -> Node {
        if !is_sound(old) {
            return old.clone();
        }
        let mut new = pick(old, |key| !["schema", "examples"].contains(&key));
        if let Some(headers) = old.get("headers").and_then(|it| self.members(it)) {
            let headers = headers
                .into_iter()
                .map(|(name, it)| match self.resolve(it) {
                    header if is_sound(header) => (name, self.parameter(header)),
                    other => (name, other.clone()),
                });
            new.set("headers", old.with_members(headers));
        }
        if !media_types.is_empty() {
            let schema = old.get("schema");
            let entry = schema
                .unwrap_or(old)
                .with_members(schema.map(|it| ("schema", it.clone())));
            let mut content = content(media_types, &entry);
            for (media_type, example) in old.get("examples").into_iter().flat_map(Node::members) {
                if let Some(entry) = content.child_mut(media_type) {
                    entry.set("example", example.clone());
                }
            }
            new.set("content", content);
        }
        new
    }
}
