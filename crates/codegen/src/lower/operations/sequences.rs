//! Lowers the responses that are a sequence of events or items.

use super::lowering::Lowering;
use crate::document::Node;
use crate::ir::{
    ChoiceVariant, Format, Framing, Item, Kind, Operation, Payload, Repeats, Sequence, Status, Type,
};
use crate::lower::types::Hint;
use crate::names::{Scope, type_name};
use crate::schema::{JsonType, Keyword, Merged, Property};

/// The fields of a server-sent event.
const EVENT_FIELDS: [&str; 4] = ["data", "event", "id", "retry"];

/// A media type in lower case, without its parameters.
pub(crate) fn essence(media_type: &str) -> String {
    let name = media_type.split(';').next().unwrap_or_default();
    name.trim().to_lowercase()
}

/// How a media type separates its items, if it is a sequence.
pub(super) fn framing(media_type: &str) -> Option<Framing> {
    let essence = essence(media_type);
    match essence.strip_prefix("application/") {
        None => (essence == "text/event-stream").then_some(Framing::Events),
        Some("x-ndjson" | "ndjson" | "jsonl" | "x-jsonl" | "jsonlines" | "x-jsonlines") => {
            Some(Framing::Lines)
        }
        Some(name) => {
            (name == "json-seq" || name.ends_with("+json-seq")).then_some(Framing::Records)
        }
    }
}

/// Whether a key of `content` is a media type that a header can carry.
pub(super) fn is_media_type(name: &str) -> bool {
    name.contains('/') && name.bytes().all(|byte| matches!(byte, b' '..=b'~'))
}

/// What one kind of item holds: JSON of this type, or text for `None`.
type Data = Option<Json>;

#[derive(Clone)]
struct Json {
    ty: Type,
    /// The name of its schema.
    schema: Option<String>,
}

impl Json {
    const ANY: Self = Self {
        ty: Type::Any,
        schema: None,
    };
}

/// Items are of one kind if they have one Rust type.
impl PartialEq for Json {
    fn eq(&self, other: &Self) -> bool {
        self.ty == other.ty
    }
}

impl<'d> Lowering<'d> {
    /// Adds the sequences among an operation's successes.
    pub(super) fn add_sequences(
        &mut self,
        operation: &mut Operation,
        successes: &[(Status, &'d Node)],
    ) {
        for (status, response) in successes {
            let contents = self.reader.members(response, "content");
            for (media_type, node) in &contents {
                let Some(framing) = framing(media_type).filter(|_| is_media_type(media_type))
                else {
                    continue;
                };
                // Where the JSON beside it has an equal schema, both get one Rust type.
                let schema = node.get("schema").map(|own| {
                    let json = contents.iter().filter(|(name, _)| name.contains("json"));
                    let whole = json.filter(|(name, _)| self::framing(name).is_none());
                    let mut schemas = whole.filter_map(|(_, node)| node.get("schema"));
                    schemas.find(|other| *other == own).unwrap_or(own)
                });
                let hint = Hint::new(&type_name(&operation.name));
                let (payload, items) = match framing {
                    Framing::Events => {
                        self.events(node, schema, &hint.and("event"), &operation.name)
                    }
                    _ => self.items(node, schema, &hint.and("item")),
                };
                let is_alike =
                    |other: &&Sequence| other.is_events() == (framing == Framing::Events);
                let first = operation.sequences.iter().find(is_alike);
                if first.is_some_and(|first| first.payload != payload) {
                    let message = "an earlier stream of this operation has another type, so this one is not streamed";
                    self.reader
                        .warn(node, message, "give both one schema, by `$ref`");
                    continue;
                }
                operation.sequences.push(Sequence {
                    status: *status,
                    media_type: (*media_type).to_owned(),
                    framing,
                    repeats: repeats(operation, *status, &payload).filter(|_| items[0].is_json),
                    payload,
                    items,
                });
            }
        }
    }

    fn items(
        &mut self,
        node: &'d Node,
        schema: Option<&'d Node>,
        hint: &Hint,
    ) -> (Payload, Vec<Item>) {
        // A `schema` that is a string describes the whole body as text.
        let is_typed = |schema: &&'d Node| !self.merged(schema).is(JsonType::String);
        let schema = schema.filter(is_typed).map(|schema| self.one_item(schema));
        let ty = match node.get("itemSchema").or(schema) {
            Some(schema) => self.checked_type(schema, hint),
            None => Json::ANY,
        };
        single(Some(ty))
    }

    /// The schema of one item. A `schema` that is an array describes the whole sequence.
    fn one_item(&self, schema: &'d Node) -> &'d Node {
        let merged = self.merged(schema);
        let items = merged.written(Keyword::Items);
        let items = items.filter(|items| items.is_object() && merged.is(JsonType::Array));
        items.unwrap_or(schema)
    }

    fn checked_type(&mut self, node: &'d Node, hint: &Hint) -> Json {
        let schema = Some(self.checks.name_of_use(node, "stream.item"));
        Json {
            ty: self.types.type_of(node, hint),
            schema,
        }
    }

    fn events(
        &mut self,
        node: &'d Node,
        schema: Option<&'d Node>,
        hint: &Hint,
        operation: &str,
    ) -> (Payload, Vec<Item>) {
        let schema = schema.map(|schema| self.one_item(schema));
        let Some(schema) = node.get("itemSchema").or(schema) else {
            return single(None);
        };
        self.checks.report_faults(schema);
        let merged = self.merged(schema);
        let envelopes: Vec<_> = match merged.alternatives() {
            Some(list) => list.each().map(|it| merged.choosing(list, it)).collect(),
            None => vec![merged],
        };
        // A schema describes either a whole event (an envelope, with `data`, `event` and so on) or only
        // the data. `itemSchema` is meant for the first and `schema` usually for the second, so a `schema`
        // needs both `data` and `event` to count as an envelope.
        let needed: &[_] = match node.has("itemSchema") {
            true => &["data"],
            false => &["data", "event"],
        };
        let has_needed = |envelope: &Merged<'d>| {
            let properties = envelope.properties();
            needed.iter().all(|name| properties.contains_key(name))
        };
        let has_no_other = |envelope: &Merged<'d>| {
            envelope
                .properties()
                .keys()
                .all(|name| EVENT_FIELDS.contains(name))
        };
        if !envelopes.iter().any(has_needed) || !envelopes.iter().all(has_no_other) {
            let schemas = vec![self.schemas.read(schema)];
            return single(self.data(&Property { schemas }, hint));
        }
        let mut kinds = Vec::new();
        for envelope in &envelopes {
            let names = envelope.property("event").merged().value_nodes();
            let names: Vec<_> = names.iter().filter_map(Node::as_text).collect();
            let hint = match names[..] {
                [name] if envelopes.len() > 1 => hint.and(name),
                _ => hint.clone(),
            };
            let data = self.data(&envelope.property("data"), &hint);
            let names = if names.is_empty() {
                vec!["message"]
            } else {
                names
            };
            kinds.extend(names.into_iter().map(|name| (name, data.clone())));
        }
        self.event_kinds(schema, kinds, hint, operation)
    }

    /// The type of the data of these named events: the one that they share, or else an enum with a
    /// variant for each name.
    fn event_kinds(
        &mut self,
        schema: &Node,
        mut kinds: Vec<(&str, Data)>,
        hint: &Hint,
        operation: &str,
    ) -> (Payload, Vec<Item>) {
        if kinds.iter().all(|(_, data)| *data == kinds[0].1) {
            return single(kinds.pop().and_then(|(_, data)| data));
        }
        let is_ambiguous = |(name, data): &(&str, Data)| {
            kinds
                .iter()
                .any(|other| other.0 == *name && other.1 != *data)
        };
        if kinds.iter().any(is_ambiguous) {
            let message = "events of one name have different data, so the data of all is text";
            self.reader
                .warn(schema, message, "give each alternative its own `event`");
            return single(None);
        }
        let mut names = Scope::new(&[&["Other", "Self"]], "event");
        let (mut variants, mut items) = (Vec::new(), Vec::<Item>::new());
        let named = kinds.into_iter().map(|(name, data)| (Some(name), data));
        for (event, data) in named.chain([(None, None)]) {
            if items.iter().any(|item| item.event.as_deref() == event) {
                continue;
            }
            items.push(Item {
                event: event.map(str::to_owned),
                is_json: data.is_some(),
                schema: data.as_ref().and_then(|json| json.schema.clone()),
            });
            variants.push(ChoiceVariant {
                name: event.map_or("Other".to_owned(), |event| names.pascal(event)),
                docs: event.map_or(
                    "The text of an event of any other name.".to_owned(),
                    |event| format!("The data of a `{event}` event."),
                ),
                payload: Payload::Data(data.map_or(Type::String, |json| json.ty)),
            });
        }
        let docs = format!("The data of an event of `{operation}`.");
        let choice = self.types.define(hint, docs, Kind::Choice(variants));
        (Payload::Choice(choice), items)
    }

    /// What an event's data is, by all the schemas that describe it.
    fn data(&mut self, data: &Property<'d>, hint: &Hint) -> Data {
        let merged = data.merged();
        if let Some(inner) = merged.written(Keyword::ContentSchema) {
            return Some(self.checked_type(inner, hint));
        }
        if merged
            .text(Keyword::ContentMediaType)
            .is_some_and(|name| name.contains("json"))
        {
            return Some(Json::ANY);
        }
        let is_text = matches!(merged.types()[..], [] | [JsonType::String]);
        if is_text && merged.alternatives().is_none() {
            return None;
        }
        let ty = self.checked_type(data.schemas.last()?.node, hint);
        Some(ty).filter(|json| *json.ty.non_null() != Type::String)
    }
}

/// A sequence whose items are all of one kind.
fn single(data: Data) -> (Payload, Vec<Item>) {
    let item = Item {
        event: None,
        is_json: data.is_some(),
        schema: data.as_ref().and_then(|json| json.schema.clone()),
    };
    (
        Payload::Data(data.map_or(Type::String, |json| json.ty)),
        vec![item],
    )
}

/// Whether the JSON response of the same status is one such item, or an array of them. The stubs
/// can then send a JSON reply as a stream.
fn repeats(operation: &Operation, status: Status, item: &Payload) -> Option<Repeats> {
    let mut contents = operation.successes.contents.iter();
    let json = contents.find(|own| own.status == Some(status) && own.format == Format::Json)?;
    match (&json.payload, item) {
        (whole, _) if whole == item => Some(Repeats::Item),
        (Payload::Data(Type::List(own)), Payload::Data(item)) if **own == *item => {
            Some(Repeats::Array)
        }
        _ => None,
    }
}
