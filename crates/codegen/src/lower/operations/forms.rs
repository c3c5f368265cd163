//! Lowers the fields of a URL-encoded or multipart form, with their `encoding`.

use indexmap::IndexMap;

use super::lowering::Lowering;
use super::styles::{alternatives, is_scalar, written_style};
use crate::document::Node;
use crate::ir::{Definitions, Encoding, Kind, Style, Type};
use crate::schema::{Keyword, Schema};

impl<'d> Lowering<'d> {
    /// The fields that are not written in the default way. `None` if the type cannot be a form.
    pub(super) fn encodings(
        &self,
        media_type: &'d Node,
        ty: &Type,
        is_multipart: bool,
    ) -> Option<Vec<Encoding>> {
        let definitions = self.types.definitions();
        let (fields, others) = members(definitions, ty)?;
        let written = self.reader.members(media_type, "encoding");
        for (name, node) in &written {
            self.check_encoding(name, node, &fields, others.is_some());
        }
        let is_file =
            |ty: Option<&Type>| is_multipart && ty.is_some_and(|ty| holds_files(definitions, ty));
        let other_files = is_file(others);
        let unlisted = written
            .iter()
            .filter(|(name, _)| !fields.contains_key(name));
        let names = fields.keys().chain(unlisted.map(|(name, _)| name));
        let mut encodings = Vec::new();
        for name in names {
            let node = written.iter().find(|(key, _)| key == name);
            let node = node.and_then(|(_, node)| self.reader.resolve(node));
            let own_type = node.and_then(|node| node.text("contentType"));
            let own_type = own_type.filter(|name| is_one_media_type(name));
            let is_json = own_type.is_some_and(|name| name.contains("json"));
            // OpenAPI 3.0 has styles only in URL-encoded forms. Servers follow them in multipart all the
            // same, so there only a JSON `contentType` overrides one.
            let ignores_style = is_json && is_multipart && !self.reader.is_3_1;
            let styled = node.filter(|node| node.has("style") || node.has("explode"));
            let styled = styled.filter(|_| !ignores_style);
            let ty = fields.get(name).copied().or(others);
            let (style, own_type) = match styled.and_then(|node| written_style(node, "form")) {
                _ if is_file(ty) => (Style::File, own_type.or(self.file_type(media_type, name))),
                // OpenAPI says to ignore `contentType` beside a style.
                Some(style) => (style, None),
                None if is_json => (Style::Json, own_type),
                None if is_multipart => (
                    Style::Plain,
                    node.and_then(|node| self.part_type(node, own_type?, ty)),
                ),
                None => (Style::Plain, None),
            };
            let own_type = own_type.filter(|_| is_multipart);
            if style != Style::Plain || own_type.is_some() || other_files {
                encodings.push(Encoding {
                    field: Some((*name).to_owned()),
                    style,
                    media_type: own_type.map(str::to_owned),
                });
            }
        }
        encodings.extend(other_files.then_some(Encoding {
            field: None,
            style: Style::File,
            media_type: None,
        }));
        Some(encodings)
    }

    /// The `Content-Type` of a part whose `contentType` is `name`, which is not JSON. An object is
    /// always written as JSON, so for an object a name such as `application/xml` gives a warning
    /// and `None`.
    fn part_type(&self, encoding: &Node, name: &'d str, ty: Option<&Type>) -> Option<&'d str> {
        let definitions = self.types.definitions();
        let item = ty.map(|ty| match ty.non_null() {
            Type::List(item) => item,
            single => single,
        });
        if name.starts_with("text/plain") || item.is_none_or(|item| is_scalar(definitions, item)) {
            return Some(name);
        }
        let message = format!("an object cannot be written as `{name}`, so this part is JSON");
        let remedy = "give the field a `string` schema, and write its text yourself";
        self.reader.warn(encoding, message, remedy);
        None
    }

    /// The `contentMediaType` in the schema of a file, or of an array's files.
    fn file_type(&self, media_type: &'d Node, field: &str) -> Option<&'d str> {
        let property = self.merged(media_type.get("schema")?).property(field);
        let own = property.schemas.last()?.merged();
        let items = own.inner(Keyword::Items).map(Schema::merged);
        let name = items.unwrap_or(own).text(Keyword::ContentMediaType);
        name.filter(|name| is_one_media_type(name))
    }

    fn check_encoding(&self, name: &str, node: &'d Node, fields: &Fields<'_>, has_others: bool) {
        let Some(node) = self.reader.mapping(node, "an encoding") else {
            return;
        };
        let keys = [
            "contentType",
            "headers",
            "style",
            "explode",
            "allowReserved",
        ];
        self.reader.expect_keys(node, "an encoding", &keys);
        if !has_others && !fields.contains_key(name) {
            let message = format!("the form has no field `{name}`, so its encoding is ignored");
            self.reader
                .warn(node, message, "name a property of the schema");
        }
        if let Some(headers) = node.get("headers") {
            let message = "the headers of a part are left out";
            self.reader
                .warn(headers, message, "send their values as fields");
        }
        if let (Some(style), None) = (node.get("style"), written_style(node, "form")) {
            let remedy = "use `form`, `spaceDelimited`, `pipeDelimited` or `deepObject`";
            self.reader
                .warn(style, "a form has no such style, so it is ignored", remedy);
        }
    }
}

type Fields<'a> = IndexMap<&'a str, &'a Type>;

/// A form's fields by their names on the wire, and the type of any further members.
fn members<'a>(
    definitions: &'a Definitions,
    ty: &'a Type,
) -> Option<(Fields<'a>, Option<&'a Type>)> {
    // A form that is a map gets a Rust type only if its values are text. Version 0.1.0 took any
    // other map as a body of bytes, and programs rely on that.
    if let Type::Map(value) = definitions.on_wire(ty).non_null() {
        let is_text = !matches!(
            value.non_null(),
            Type::Boolean | Type::Integer(_) | Type::Number
        );
        return (is_text && is_scalar(definitions, value)).then(|| (Fields::new(), Some(&**value)));
    }
    let (mut all, mut others) = (Fields::new(), None);
    for alternative in alternatives(definitions, ty) {
        for field in definitions.fields_of(alternative)? {
            all.entry(&field.wire_name).or_insert(&field.ty);
        }
        if let Some(Kind::Struct { others: own, .. }) = definitions.kind_of(alternative) {
            others = others.or(own.as_ref());
        }
    }
    Some((all, others))
}

/// Whether a field is a file, an array of files, or a union of the two.
fn holds_files(definitions: &Definitions, ty: &Type) -> bool {
    let mut all = alternatives(definitions, ty).into_iter();
    all.all(|ty| match ty.non_null() {
        Type::List(item) => *item.non_null() == Type::File,
        single => *single == Type::File,
    })
}

/// Whether a `contentType` names one media type. From a list or a range we would have to guess.
fn is_one_media_type(name: &str) -> bool {
    name.contains('/') && !name.contains(['*', ',']) && http::HeaderValue::from_str(name).is_ok()
}
