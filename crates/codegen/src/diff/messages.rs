//! Compares the parts of requests and responses: parameters, headers, statuses and media types.

use astra_runtime::operation::specificity;

use super::changes::Direction::{self, Request, Response};
use super::changes::Verdict::{Breaking, Compatible};
use super::comparison::{Comparison, Pair};
use super::fields::judge_presence;
use super::pairing::by_name;
use super::schema::{Schema, Types};
use super::side::Side;
use crate::document::Node;
use crate::lower::essence;

const PARAMETER_KEYS: &[&str] = &[
    "name",
    "in",
    "required",
    "schema",
    "content",
    "style",
    "explode",
    "allowEmptyValue",
    "allowReserved",
];

impl<'d> Side<'d> {
    /// A parameter's or header's schema, and how a value is written as text.
    fn encoding(&self, parameter: &'d Node) -> (Schema<'d>, String) {
        if let Some((media_type, content)) = self.reader.members(parameter, "content").first() {
            return (
                Schema::new(self.reader, content.get("schema")),
                format!("`{}`", media_type.to_lowercase()),
            );
        }
        let schema = Schema::new(self.reader, parameter.get("schema"));
        let is_form = matches!(parameter.text("in"), Some("query" | "cookie"));
        let style = parameter
            .text("style")
            .unwrap_or(if is_form { "form" } else { "simple" });
        let exploded = parameter
            .text("explode")
            .map_or(style == "form", |explode| explode == "true");
        let may_be = |types| {
            schema
                .forms()
                .is_none_or(|forms| forms.each.iter().any(|form| form.types().meets(types)))
        };
        let encoding = match style {
            _ if may_be(Types::OBJECT) || (may_be(Types::ARRAY) && style != "simple") => {
                match style {
                    "deepObject" => "`deepObject`".to_owned(),
                    "spaceDelimited" | "pipeDelimited" if exploded => "exploded `form`".to_owned(),
                    _ => format!("{}`{style}`", if exploded { "exploded " } else { "" }),
                }
            }
            "label" | "matrix" => format!("`{style}`"),
            _ => "plain text".to_owned(),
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
        if let Some((verdict, what)) =
            judge_presence(direction, old.map(required), new.map(required))
        {
            self.note(verdict, place, what);
        }
        let Some((old, new)) = old.zip(new) else {
            return;
        };
        let ((old_schema, old_encoding), (new_schema, new_encoding)) =
            (self.old.encoding(old), self.new.encoding(new));
        if old_encoding != new_encoding {
            self.note(
                Breaking,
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
        self.enqueue(Pair {
            old: old_schema,
            new: new_schema,
            direction,
            place: place.to_owned(),
        });
        self.compare_other_keys(place, old, new, PARAMETER_KEYS);
    }

    pub(super) fn compare_request_bodies(&mut self, old: &'d Node, new: &'d Node) {
        let place = "request body";
        let [old, new] = [(&self.old, old), (&self.new, new)]
            .map(|(side, operation)| side.reader.resolve(operation.get("requestBody")?));
        let required = |body: &Node| body.flag("required");
        if let Some((verdict, what)) = judge_presence(Request, old.map(required), new.map(required))
        {
            self.note(verdict, place, what);
        }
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
            let Some(new) = new.or_else(in_range) else {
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
                self.enqueue(Pair {
                    old: Schema::new(self.old.reader, old.get(key)),
                    new: Schema::new(self.new.reader, new.get(key)),
                    direction,
                    place,
                });
            }
        }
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
