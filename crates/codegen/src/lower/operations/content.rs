//! Lowers the `content` of a request or response: its media types, formats and Rust types.

use super::lowering::Lowering;
use super::lowering::component_name;
use super::sequences::{essence, framing, is_media_type};
use crate::document::Node;
use crate::ir::{
    Bodies, ChoiceVariant, Content, Format, Kind, Payload, RequestBody, Status, Style, Type,
};
use crate::lower::types::Hint;
use crate::names::Scope;
use crate::schema::{JsonType, Keyword};

/// What a media type says of the bytes.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Syntax {
    Json,
    Form,
    Multipart,
    Text,
    Other,
}

/// The media types of one `content` that share a syntax and a schema.
struct Group<'d> {
    syntax: Syntax,
    media_types: Vec<String>,
    node: &'d Node,
    schema: Option<&'d Node>,
}

impl<'d> Lowering<'d> {
    pub(super) fn request_body(
        &mut self,
        written: &'d Node,
        operation: &str,
        hint: &Hint,
    ) -> Option<RequestBody> {
        let node = self.reader.mapping(written, "`requestBody`")?;
        self.reader.expect_keys(
            node,
            "a request body",
            &["description", "content", "required"],
        );
        let shared = component_name(written).map(Hint::new);
        let hint = shared.as_ref().unwrap_or(hint).and("body");
        let mut contents = self.contents(node, None, false, &hint, &format!("{operation}.body"));
        // Where one schema is offered in several formats, the client sends the first. A multipart form
        // with files goes first, as only that can carry them.
        contents.sort_by_key(|content| match &content.format {
            Format::Multipart(fields) => fields.iter().all(|field| field.style != Style::File),
            _ => true,
        });
        // Some frameworks list `application/json-patch+json` first for every JSON body.
        for content in &mut contents {
            content
                .media_types
                .sort_by_key(|name| name != "application/json");
        }
        if contents.is_empty() {
            self.reader.warn(
                node,
                "this request body has no `content`, and is left out",
                "add a media type with a schema",
            );
            return None;
        }
        Some(RequestBody {
            docs: node.text("description").unwrap_or_default().to_owned(),
            required: node.flag("required"),
            bodies: self.bodies(
                contents,
                &hint,
                &format!("A request body of `{operation}`."),
            ),
        })
    }

    /// Lowers the `content` of a response with this `status`, or of a request if that is `None`.
    pub(super) fn contents(
        &mut self,
        owner: &'d Node,
        status: Option<Status>,
        is_success: bool,
        hint: &Hint,
        name: &str,
    ) -> Vec<Content> {
        let mut contents = Vec::new();
        let mut typed: Vec<(&Node, Type)> = Vec::new();
        for group in self.groups(owner, is_success) {
            let same_schema = group
                .schema
                .and_then(|schema| typed.iter().find(|(other, _)| *other == schema));
            let known = same_schema.map(|(_, ty)| ty.clone());
            // The streaming methods type a success's sequences, so those need no warning here.
            let mut unstreamed = group.media_types.clone();
            unstreamed.retain(|name| !is_success || framing(name).is_none());
            let is_typed = group.syntax == Syntax::Json
                || (group.syntax <= Syntax::Multipart && status.is_none());
            if known
                .as_ref()
                .is_some_and(|ty| !is_typed && *ty != Type::String)
            {
                if !unstreamed.is_empty() {
                    let message = format!(
                        "`{}` cannot be typed and repeats a body that can, so it is left out",
                        unstreamed.join("`, `")
                    );
                    let remedy = "remove it, or give it a `string` schema to get it as bytes";
                    self.reader.warn(group.node, message, remedy);
                }
                continue;
            }
            let (format, payload) = match is_typed {
                true => self.typed_body(&group, known, hint),
                false => self.untyped_body(&group, unstreamed.first()),
            };
            let is_patch = |name: &String| essence(name) == "application/merge-patch+json";
            if let (None, Some(schema)) = (status, group.schema)
                && group.media_types.iter().any(is_patch)
            {
                self.check_merge_patch(schema);
            }
            let is_checked =
                matches!(payload, Payload::Data(_)) && (is_typed || self.is_string(group.schema));
            let schema = group.schema.and_then(|schema| match is_checked {
                true => Some(self.checks.name_of_use(schema, name)),
                false => {
                    self.checks.report_faults(schema);
                    None
                }
            });
            if let (true, Some(schema), Payload::Data(ty)) = (is_typed, group.schema, &payload) {
                typed.push((schema, ty.clone()));
            }
            let docs = owner.text("description").unwrap_or_default().to_owned();
            contents.push(Content {
                status,
                format,
                media_types: group.media_types,
                payload,
                schema,
                variant: 0,
                docs,
            });
        }
        contents
    }

    /// The groups in the order of preference, JSON first.
    fn groups(&self, owner: &'d Node, is_success: bool) -> Vec<Group<'d>> {
        let media_types = self.reader.members(owner, "content");
        let mut groups = Vec::<Group<'d>>::new();
        for (media_type, node) in &media_types {
            if !is_media_type(media_type) {
                let message = format!("`{media_type}` is not a media type, and is left out");
                self.reader
                    .warn(node, message, "write one such as `application/json`");
                continue;
            }
            self.reader.expect_keys(
                node,
                "a media type",
                &["schema", "itemSchema", "example", "examples", "encoding"],
            );
            if let Some(unused) = node
                .get("itemSchema")
                .filter(|_| !is_success || framing(media_type).is_none())
            {
                let message = "`itemSchema` is ignored: only a success that is events or JSON values is streamed item by item";
                self.reader
                    .warn(unused, message, "read or write this body as bytes");
            }
            let schema = node.get("schema");
            let syntax = self.syntax(
                media_type,
                schema,
                media_types.iter().map(|(other, _)| *other),
            );
            // Bodies that stay bytes have one Rust type, so they share a group whatever their
            // schemas are.
            match groups.iter_mut().find(|group| {
                group.syntax == syntax && (group.schema == schema || syntax == Syntax::Other)
            }) {
                Some(group) => group.media_types.push((*media_type).to_owned()),
                None => groups.push(Group {
                    syntax,
                    media_types: vec![(*media_type).to_owned()],
                    node,
                    schema,
                }),
            }
        }
        groups.sort_by_key(|group| group.syntax);
        groups
    }

    fn syntax<'a>(
        &self,
        media_type: &str,
        schema: Option<&'d Node>,
        mut siblings: impl Iterator<Item = &'a str>,
    ) -> Syntax {
        let is_binary = schema
            .is_some_and(|schema| self.merged(schema).text(Keyword::Format) == Some("binary"));
        match essence(media_type).as_str() {
            _ if is_binary => Syntax::Other,
            "application/json" | "text/json" => Syntax::Json,
            "application/x-www-form-urlencoded" => Syntax::Form,
            "multipart/form-data" => Syntax::Multipart,
            // Some tools write `*/*` for whatever they serve as JSON.
            "*/*" if schema.is_some() && !self.is_string(schema) => Syntax::Json,
            name if name.ends_with("+json") => Syntax::Json,
            name if siblings
                .any(|sibling| essence(sibling).strip_suffix("+json") == Some(name)) =>
            {
                Syntax::Json
            }
            name if name.starts_with("text/") => Syntax::Text,
            _ => Syntax::Other,
        }
    }

    fn is_string(&self, schema: Option<&'d Node>) -> bool {
        schema.is_some_and(|schema| self.merged(schema).is(JsonType::String))
    }

    fn typed_body(
        &mut self,
        group: &Group<'d>,
        known: Option<Type>,
        hint: &Hint,
    ) -> (Format, Payload) {
        let ty = known.or_else(|| Some(self.types.type_of(group.schema?, hint)));
        if group.syntax == Syntax::Json {
            if ty.is_none() {
                self.reader.warn(
                    group.node,
                    "this body has no `schema`, so it is `serde_json::Value`",
                    "add a `schema`",
                );
            }
            return (Format::Json, Payload::Data(ty.unwrap_or(Type::Any)));
        }
        let is_multipart = group.syntax == Syntax::Multipart;
        let encodings = |ty: &Type| self.encodings(group.node, ty, is_multipart);
        match (ty.as_ref().and_then(encodings), ty) {
            (Some(all), Some(ty)) if is_multipart => (Format::Multipart(all), Payload::Data(ty)),
            (Some(all), Some(ty)) => (Format::Form(all), Payload::Data(ty)),
            _ => {
                let message = "this form is not an object, so it is bytes";
                self.reader
                    .warn(group.node, message, "give it a schema with `properties`");
                (Format::Binary, Payload::Bytes)
            }
        }
    }

    /// The format and type of a body that stays text or bytes. `unstreamed` is a media type of the
    /// group that `send_events` and `send_items` do not read; a warning names it if the schema
    /// describes more than a string.
    fn untyped_body(&self, group: &Group<'d>, unstreamed: Option<&String>) -> (Format, Payload) {
        let (format, payload, what) = match group.syntax {
            Syntax::Text => (Format::Text, Payload::Data(Type::String), "a string"),
            _ => (Format::Binary, Payload::Bytes, "bytes"),
        };
        let says_more = |schema| {
            self.merged(schema)
                .types()
                .iter()
                .any(|it| *it != JsonType::String)
        };
        if let Some(media_type) = unstreamed.filter(|_| group.schema.is_some_and(says_more)) {
            let message = format!("a body of `{media_type}` cannot be typed, so it is {what}");
            self.reader
                .warn(group.node, message, "offer the body as JSON too");
        }
        (format, payload)
    }

    /// One Rust type for all the contents: their own if they share it, or else an enum.
    pub(super) fn bodies(&mut self, mut contents: Vec<Content>, hint: &Hint, docs: &str) -> Bodies {
        let first = contents
            .first()
            .map_or(Payload::Empty, |first| first.payload.clone());
        if contents.iter().all(|content| content.payload == first) {
            return Bodies {
                contents,
                payload: first,
            };
        }
        let mut names = Scope::new(&[], "");
        let mut variants = Vec::new();
        let mut keys = Vec::new();
        for index in 0..contents.len() {
            let content = &contents[index];
            let key = (content.status, content.payload.clone());
            let variant = keys
                .iter()
                .position(|known| *known == key)
                .unwrap_or_else(|| {
                    let has_other_type = content.has_other_type_in(&contents);
                    let name = [
                        content.status.map(status_name),
                        has_other_type.then(|| format_name(&content.format).to_owned()),
                    ];
                    let name =
                        names.pascal(&name.into_iter().flatten().collect::<Vec<_>>().join(" "));
                    variants.push(ChoiceVariant {
                        name,
                        docs: content.docs.clone(),
                        payload: key.1.clone(),
                    });
                    keys.push(key);
                    keys.len() - 1
                });
            contents[index].variant = variant;
        }
        Bodies {
            contents,
            payload: Payload::Choice(self.types.define(
                hint,
                docs.to_owned(),
                Kind::Choice(variants),
            )),
        }
    }
}

pub(super) fn status_name(status: Status) -> String {
    match status {
        Status::Code(code) => {
            let reason = http::StatusCode::from_u16(code)
                .ok()
                .and_then(|code| code.canonical_reason());
            reason.map_or_else(|| format!("status {code}"), str::to_owned)
        }
        Status::Class(class) => format!("status {class}xx"),
        Status::Default => "other".to_owned(),
    }
}

fn format_name(format: &Format) -> &'static str {
    match format {
        Format::Empty => "empty",
        Format::Json => "json",
        Format::Text => "text",
        Format::Binary => "bytes",
        Format::Form(_) => "form",
        Format::Multipart(_) => "multipart",
    }
}
