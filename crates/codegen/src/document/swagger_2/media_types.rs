//! Chooses, from `consumes` or `produces`, the media types that one body can have.
//!
//! Those lists hold for all the bodies of an operation, and often of a document. With `produces:
//! [application/json, text/plain]`, an object is JSON and never plain text.

use super::Converter;
use crate::document::Node;

const JSON: &str = "application/json";
const BYTES: &str = "application/octet-stream";
const FORM: &str = "application/x-www-form-urlencoded";
const MULTIPART: &str = "multipart/form-data";

#[derive(Clone, Default)]
pub(super) struct MediaTypes<'d>(Vec<&'d str>);

/// What a body's schema describes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Shape {
    File,
    Text,
    /// An object, an array, a number or a boolean.
    Data,
}

impl<'d> Converter<'d> {
    /// The list under `consumes` or `produces`. An empty one counts, as it clears the document's.
    pub(super) fn media_types(&self, owner: &'d Node, key: &str) -> Option<MediaTypes<'d>> {
        self.texts(owner, key).map(MediaTypes)
    }

    pub(super) fn shape(&self, schema: &'d Node) -> Shape {
        let schema = self.resolve(schema);
        match (schema.text("type"), schema.text("format")) {
            (_, Some("binary")) => Shape::File,
            (Some("string"), _) => Shape::Text,
            _ => Shape::Data,
        }
    }
}

impl<'d> MediaTypes<'d> {
    pub(super) fn for_body(&self, shape: Shape) -> Vec<&'d str> {
        let all = self.preferring(|it| it != FORM && it != MULTIPART);
        match shape {
            Shape::File => all.preferring(|it| !is_json(it)).or(BYTES),
            Shape::Data if all.has(is_json) => {
                all.only(|it| !["text/plain", "text/html", BYTES].contains(&it))
                    .0
            }
            _ => all.or(JSON),
        }
    }

    /// An operation that `produces` a download or plain text still describes its errors in JSON.
    pub(super) fn for_failure(&self, shape: Shape) -> Vec<&'d str> {
        let has_structure =
            |it: &str| is_json(it) || ["xml", "yaml", "*/*"].iter().any(|end| it.ends_with(end));
        match shape {
            Shape::Data => self.only(has_structure).or(JSON),
            _ => self.for_body(shape),
        }
    }

    pub(super) fn for_form(&self, has_file: bool) -> Vec<&'d str> {
        match has_file {
            true => self.only(|it| it == MULTIPART).or(MULTIPART),
            false => self.only(|it| it == FORM || it == MULTIPART).or(FORM),
        }
    }

    /// The media types of a download, or none if the operation may answer in JSON.
    pub(super) fn for_download(&self) -> Vec<&'d str> {
        match self.has(|it| is_json(it) || it == "*/*") {
            true => Vec::new(),
            false => self.0.clone(),
        }
    }

    /// `test` gets a media type in lower case, without its parameters.
    fn only(&self, test: impl Fn(&str) -> bool) -> Self {
        let essence = |name: &str| {
            name.split(';')
                .next()
                .unwrap_or_default()
                .trim()
                .to_lowercase()
        };
        Self(
            self.0
                .iter()
                .copied()
                .filter(|it| test(&essence(it)))
                .collect(),
        )
    }

    fn has(&self, test: impl Fn(&str) -> bool) -> bool {
        !self.only(test).0.is_empty()
    }

    /// Those that pass the test, or all if none does.
    fn preferring(&self, test: impl Fn(&str) -> bool) -> Self {
        Some(self.only(test))
            .filter(|it| !it.0.is_empty())
            .unwrap_or_else(|| self.clone())
    }

    fn or(mut self, default: &'d str) -> Vec<&'d str> {
        self.0.extend(self.0.is_empty().then_some(default));
        self.0
    }
}

fn is_json(media_type: &str) -> bool {
    media_type.ends_with("/json") || media_type.ends_with("+json")
}

/// A `content` that has the same `entry` under each of these media types.
pub(super) fn content(media_types: &[&str], entry: &Node) -> Node {
    entry.with_members(media_types.iter().map(|name| (*name, entry.clone())))
}
