//! Compares the parts of requests and responses: parameters, headers, statuses and media types.

use astra_runtime::operation::specificity;

use super::changes::Direction::{self, Request, Response};
use super::changes::Verdict::{self, Breaking, Compatible, Unjudged};
use super::comparison::Comparison;
use super::fields::judge_presence;
use super::pair::{Notation, Pair};
use super::pairing::by_name;
use super::shape::Shape;
use super::side::Side;
use super::text::is_any_string;
use crate::document::Node;
use crate::lower::essence;
use crate::schema::{Keyword, TypeSet};

const PARAMETER_KEYS: &[&str] = &[
    "name",
    "in",
    "required",
    "schema",
    "content",
    "style",
    "explode",
    "x-collectionFormat",
    "allowEmptyValue",
    "allowReserved",
];

const PLAIN_TEXT: &str = "plain text";
const EXPLODED_FORM: &str = "exploded `form`";

impl<'d> Side<'d> {
    /// A parameter's or header's schema, and how a value is written as text.
    fn encoding(&self, parameter: &'d Node) -> (Shape<'d>, String) {
        if let Some((media_type, content)) = self.reader.members(parameter, "content").first() {
            return (
                self.shape(content.get("schema")),
                format!("`{}`", media_type.to_lowercase()),
            );
        }
        let schema = self.shape(parameter.get("schema"));
        let is_form = matches!(parameter.text("in"), Some("query" | "cookie"));
        let style = parameter
            .text("style")
            .unwrap_or(if is_form { "form" } else { "simple" });
        let exploded = parameter
            .text("explode")
            .map_or(style == "form", |explode| explode == "true");
        let may_be = |types| {
            self.forms(&schema)
                .is_none_or(|forms| forms.each.iter().any(|it| it.types.meets(types)))
        };
        let separator = parameter.text("x-collectionFormat");
        let separator = separator.filter(|it| !exploded && ["ssv", "tsv", "pipes"].contains(it));
        let encoding = match style {
            _ if let Some(separator) = separator => format!("`{separator}`"),
            _ if may_be(TypeSet::OBJECT) || (may_be(TypeSet::ARRAY) && style != "simple") => {
                match style {
                    "deepObject" => "`deepObject`".to_owned(),
                    "spaceDelimited" | "pipeDelimited" if exploded => EXPLODED_FORM.to_owned(),
                    _ => format!("{}`{style}`", if exploded { "exploded " } else { "" }),
                }
            }
            "label" | "matrix" => format!("`{style}`"),
            _ => PLAIN_TEXT.to_owned(),
        };
        (schema, encoding)
    }
}

impl<'d> Comparison<'d> {
    /// Compares a parameter, or a header of a response.
    pub(super) fn compare_parameter(
        &mut self,
        place: &str,
        direction: Direction,
        old: Option<&'d Node>,
        new: Option<&'d Node>,
    ) {
        let required = |node: &Node| node.flag("required") || node.text("in") == Some("path");
        self.compare_presence(place, direction, old.map(required), new.map(required));
        let Some((old, new)) = old.zip(new) else {
            return;
        };
        let ((old_schema, old_encoding), (new_schema, new_encoding)) =
            (self.old.encoding(old), self.new.encoding(new));
        if old_encoding != new_encoding {
            let verdict = match (direction, old_encoding.as_str()) {
                (Request, PLAIN_TEXT) => as_list_of_one(&old_schema, &new_schema, &new_encoding),
                _ => Breaking,
            };
            self.note(
                verdict,
                place,
                format!("the style changed from {old_encoding} to {new_encoding}"),
            );
        }
        for permission in ["allowEmptyValue", "allowReserved"] {
            match (old.flag(permission), new.flag(permission)) {
                (true, false) => {
                    self.note(Breaking, place, format!("no longer has `{permission}`"))
                }
                (false, true) => self.note(Compatible, place, format!("now has `{permission}`")),
                _ => {}
            }
        }
        let notation = if new.has("content") {
            Notation::Json
        } else {
            Notation::Fields
        };
        self.enqueue(Pair::new(
            [old_schema, new_schema],
            direction,
            notation,
            place,
        ));
        self.compare_other_keys(place, old, new, PARAMETER_KEYS);
    }

    fn compare_presence(
        &mut self,
        place: &str,
        direction: Direction,
        old: Option<bool>,
        new: Option<bool>,
    ) {
        if let Some(((in_request, in_response), what)) = judge_presence(old, new) {
            self.note(direction.pick(in_request, in_response), place, what);
        }
    }

    pub(super) fn compare_request_bodies(&mut self, old: &'d Node, new: &'d Node) {
        let place = "request body";
        let [old, new] = [(&self.old, old), (&self.new, new)]
            .map(|(side, operation)| side.reader.resolve(operation.get("requestBody")?));
        let required = |body: &Node| body.flag("required");
        self.compare_presence(place, Request, old.map(required), new.map(required));
        if let Some((old, new)) = old.zip(new) {
            self.compare_contents(place, Request, old, new);
            self.compare_other_keys(place, old, new, &["required", "content"]);
        }
    }

    pub(super) fn compare_responses(&mut self, old: &'d Node, new: &'d Node) {
        let (old_all, new_all) = (
            self.old.resolved(old, "responses"),
            self.new.resolved(new, "responses"),
        );
        for (status, old, new) in by_name(&old_all, &new_all, str::to_uppercase) {
            let place = format!("response {status}");
            if let Some((old, new)) = old.zip(new) {
                self.compare_response(&place, old, new);
                self.compare_other_keys(&place, old, new, &["headers", "content"]);
                continue;
            }
            // A status with no response of its own is read as that of its class, or as `default`.
            let (old, new) = (
                old.ok_or_else(|| covering(status, &old_all)),
                new.ok_or_else(|| covering(status, &new_all)),
            );
            let is_uncovered = matches!((old, new), (Err(None), _) | (_, Err(None)));
            let verdict = if is_success(status) && is_uncovered {
                Breaking
            } else {
                Compatible
            };
            self.note(
                verdict,
                &place,
                if old.is_err() {
                    "is new"
                } else {
                    "was removed"
                },
            );
            if let (Ok(old) | Err(Some(old)), Ok(new) | Err(Some(new))) = (old, new) {
                self.compare_response(&place, old, new);
            }
        }
    }

    fn compare_response(&mut self, place: &str, old: &'d Node, new: &'d Node) {
        let (old_headers, new_headers) = (
            self.old.resolved(old, "headers"),
            self.new.resolved(new, "headers"),
        );
        for (name, old, new) in by_name(&old_headers, &new_headers, str::to_lowercase) {
            self.compare_parameter(&format!("{place} header `{name}`"), Response, old, new);
        }
        self.compare_contents(&format!("{place} body"), Response, old, new);
    }

    fn compare_contents(
        &mut self,
        place: &str,
        direction: Direction,
        old: &'d Node,
        new: &'d Node,
    ) {
        let (old_all, new_all) = (
            self.old.resolved(old, "content"),
            self.new.resolved(new, "content"),
        );
        for (media_type, old, new) in by_name(&old_all, &new_all, essence) {
            let Some(old) = old else {
                self.note(
                    Compatible,
                    place,
                    format!("the media type `{media_type}` is new"),
                );
                continue;
            };
            let in_range = || {
                let ranges = new_all
                    .iter()
                    .filter_map(|(range, node)| Some((specificity(range, media_type)?, *node)));
                ranges
                    .max_by_key(|(specificity, _)| *specificity)
                    .map(|(_, node)| node)
            };
            // A response may keep to a part of its range. Where the range has a schema of more than a
            // string, clients read it as JSON.
            let narrowed = || {
                let is_json = old.has("schema")
                    && self.old.shape(old.get("schema")).types() != TypeSet::STRING;
                let is_read = |name: &str| !is_json || essence(name).ends_with("json");
                let mut all = new_all.iter().filter(|_| direction == Response);
                all.find(|(name, _)| specificity(media_type, name).is_some() && is_read(name))
            };
            let Some(new) = new.or_else(in_range).or_else(|| Some(narrowed()?.1)) else {
                self.note(
                    Breaking,
                    place,
                    format!("the media type `{media_type}` was removed"),
                );
                continue;
            };
            self.compare_other_keys(place, old, new, &["schema", "itemSchema"]);
            for (key, place) in [
                ("schema", place.to_owned()),
                ("itemSchema", format!("{place}[]")),
            ] {
                let shapes = [self.old.shape(old.get(key)), self.new.shape(new.get(key))];
                self.enqueue(Pair::new(shapes, direction, notation_of(media_type), place));
            }
        }
    }
}

/// How the value of a body is written.
fn notation_of(media_type: &str) -> Notation {
    match essence(media_type).as_str() {
        "application/x-www-form-urlencoded" | "multipart/form-data" => Notation::Fields,
        _ => Notation::Json,
    }
}

/// Whether the text of a single value is also a list of it in a new style.
fn as_list_of_one(single: &Shape<'_>, list: &Shape<'_>, style: &str) -> Verdict {
    // A string may hold the separator, and is then read as several items.
    let may_be_split =
        single.types().meets(TypeSet::STRING) && !is_any_string(&list.inner(Keyword::Items));
    match style {
        _ if list.types() != TypeSet::ARRAY => Breaking,
        EXPLODED_FORM => Compatible,
        "`form`" | "`spaceDelimited`" | "`pipeDelimited`" if may_be_split => Unjudged,
        "`form`" | "`spaceDelimited`" | "`pipeDelimited`" => Compatible,
        _ => Breaking,
    }
}

fn is_success(status: &str) -> bool {
    status.starts_with(['1', '2', '3'])
}

/// The response that applies to a status which has none of its own: its class (`4XX`), or `default`.
fn covering<'d>(status: &str, responses: &[(&str, &'d Node)]) -> Option<&'d Node> {
    let named = |wanted: &str| {
        responses
            .iter()
            .find(|(key, _)| key.eq_ignore_ascii_case(wanted))
    };
    // `default` stands for a success only where no other is declared.
    let has_default = !is_success(status) || !responses.iter().any(|(key, _)| is_success(key));
    let class = format!("{}XX", status.get(..1)?);
    named(&class)
        .or(named("default").filter(|_| has_default))
        .map(|(_, node)| *node)
}
