//! Removes `readOnly` fields from requests, and `writeOnly` ones from replies.
//!
//! One Rust type serves both directions, so this works on the JSON, by its schema. Each value is
//! visited once, with all the schemas that apply to it.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, PoisonError, RwLock};

use serde_json::{Map, Value};

use crate::schemas::Schemas;

/// The keyword under which the generator gives a reply's `required`, where a request's differs.
pub(crate) const REPLY_REQUIRED: &str = "replyRequired";

/// The fields that must not travel in one direction.
pub(crate) struct OneWayFields {
    schemas: Arc<Schemas>,
    keyword: &'static str,
    is_reply: bool,
    /// Whether the schema of each name reaches such a field, for the names that were asked about.
    reaches: RwLock<HashMap<&'static str, bool>>,
}

/// The schemas that apply to one value.
#[derive(Default)]
struct Applying<'s> {
    parts: Vec<&'s Value>,
    /// The members that tell which alternative of a union the value is.
    tags: Vec<&'s str>,
}

/// Why a value is not one alternative of a union.
enum Misfit<'s> {
    Tag(&'s str),
    Shape,
}

impl OneWayFields {
    pub(crate) fn read_only(schemas: &Arc<Schemas>) -> Self {
        Self::new(schemas, "readOnly", false)
    }

    pub(crate) fn write_only(schemas: &Arc<Schemas>) -> Self {
        Self::new(schemas, "writeOnly", true)
    }

    fn new(schemas: &Arc<Schemas>, keyword: &'static str, is_reply: bool) -> Self {
        Self {
            schemas: Arc::clone(schemas),
            keyword,
            is_reply,
            reaches: RwLock::default(),
        }
    }

    /// Whether a value of the schema of this name can have such a field.
    pub(crate) fn are_in(&self, name: &'static str) -> bool {
        let known = self
            .reaches
            .read()
            .ok()
            .and_then(|all| all.get(name).copied());
        known.unwrap_or_else(|| {
            let found = self.search(name);
            let mut all = self.reaches.write().unwrap_or_else(PoisonError::into_inner);
            *all.entry(name).or_insert(found)
        })
    }

    fn search(&self, name: &str) -> bool {
        let mut pending = Vec::from_iter(self.schemas.get(name));
        let mut seen = HashSet::new();
        while let Some(value) = pending.pop() {
            match value {
                _ if value[self.keyword] == true => return true,
                Value::Array(items) => pending.extend(items),
                Value::Object(members) => pending.extend(members.values()),
                _ => {}
            }
            let target = self.target(value);
            pending.extend(target.filter(|target| seen.insert(std::ptr::from_ref(*target))));
        }
        false
    }

    /// Removes the fields, at any depth, from a value of the schema of this name.
    pub(crate) fn remove(&self, name: &'static str, value: &mut Value) {
        if self.are_in(name) {
            self.remove_within(&self.applying(self.schemas.get(name), value), value);
        }
    }

    fn remove_within(&self, applying: &Applying<'_>, value: &mut Value) {
        let parts = || applying.parts.iter();
        match value {
            _ if applying.parts.is_empty() => {}
            Value::Array(items) => {
                let items = items.iter_mut().enumerate();
                for (index, item) in items.filter(|(_, item)| item.is_object() || item.is_array()) {
                    let own = parts()
                        .filter_map(|part| part["prefixItems"].get(index).or(part.get("items")));
                    self.remove_within(&self.applying(own, item), item);
                }
            }
            Value::Object(members) => members.retain(|name, member| {
                let own = || parts().flat_map(|part| of_member(part, name));
                let says = |flag: bool| own().any(|schema| schema[self.keyword] == flag);
                // Without its tag, a request would be decoded as another alternative.
                let is_needed = !self.is_reply && applying.tags.contains(&name.as_str());
                // A subtype says `false` to take back what its base says.
                let stays = is_needed || !says(true) || says(false);
                if stays && (member.is_object() || member.is_array()) {
                    self.remove_within(&self.applying(own(), member), member);
                }
                stays
            }),
            _ => {}
        }
    }

    /// These schemas, all that they include, and the alternatives that the value may be.
    fn applying<'s>(
        &'s self,
        roots: impl IntoIterator<Item = &'s Value>,
        value: &Value,
    ) -> Applying<'s> {
        let mut tags = Vec::new();
        let parts = self.included(roots, |part, pending| {
            for alternatives in [list(&part["oneOf"]), list(&part["anyOf"])] {
                let before = pending.len();
                for alternative in alternatives {
                    match self.misfit(alternative, value) {
                        None => pending.push(alternative),
                        Some(Misfit::Tag(tag)) => tags.push(tag),
                        Some(Misfit::Shape) => {}
                    }
                }
                // A reply that fits no alternative must not give a secret away.
                if self.is_reply && pending.len() == before {
                    pending.extend(alternatives);
                }
            }
            if let Some(condition) = part.get("if") {
                // The generator writes a discriminator as one condition for each of its values.
                if self.misfit(condition, value).is_none() {
                    tags.extend(members(&condition["properties"]).map(|(tag, _)| tag.as_str()));
                    pending.extend(part.get("then"));
                }
                pending.extend(part.get("else"));
            }
        });
        Applying { parts, tags }
    }

    /// These schemas with those that they refer to or list under `allOf`, each once. `add_more` may
    /// add others for each.
    fn included<'s>(
        &'s self,
        roots: impl IntoIterator<Item = &'s Value>,
        mut add_more: impl FnMut(&'s Value, &mut Vec<&'s Value>),
    ) -> Vec<&'s Value> {
        let (mut parts, mut pending) = (Vec::new(), Vec::from_iter(roots));
        let mut seen = HashSet::new();
        while let Some(part) = pending.pop() {
            parts.push(part);
            let target = self.target(part);
            pending.extend(target.filter(|target| seen.insert(std::ptr::from_ref(*target))));
            pending.extend(list(&part["allOf"]));
            add_more(part, &mut pending);
        }
        parts
    }

    /// What rules a schema out for an object, judging by the object's own members alone. To look deeper
    /// would visit a value once for each union above it.
    fn misfit<'s>(&'s self, schema: &'s Value, value: &Value) -> Option<Misfit<'s>> {
        let object = value.as_object()?;
        let parts = self.included([schema], |_, _| {});
        let refuses = |schema, given| {
            self.included([schema], |_, _| {}).iter().any(|part| {
                part.get("const").is_some_and(|only| only != given)
                    || part["enum"]
                        .as_array()
                        .is_some_and(|all| !all.contains(given))
            })
        };
        let mut properties = parts.iter().flat_map(|part| members(&part["properties"]));
        let tag = properties.find(|(name, schema)| {
            object
                .get(*name)
                .is_some_and(|given| refuses(schema, given))
        });
        let has_other_shape = |part: &&Value| {
            let for_reply = part.get(REPLY_REQUIRED).filter(|_| self.is_reply);
            let mut required = list(for_reply.unwrap_or(&part["required"])).iter();
            let is_unlisted = |name| part["properties"].get(name).is_none();
            required.any(|name| name.as_str().is_some_and(|name| !object.contains_key(name)))
                || (part["additionalProperties"] == false
                    && part.get("patternProperties").is_none()
                    && object.keys().any(is_unlisted))
        };
        match tag {
            Some((name, _)) => Some(Misfit::Tag(name)),
            None => parts.iter().any(has_other_shape).then_some(Misfit::Shape),
        }
    }

    fn target(&self, schema: &Value) -> Option<&Value> {
        self.schemas
            .get(schema["$ref"].as_str()?.strip_prefix("#/$defs/")?)
    }
}

/// The schemas that an object's schema has for the member of this name.
fn of_member<'s>(object: &'s Value, name: &str) -> impl Iterator<Item = &'s Value> + use<'s> {
    let listed = object["properties"].get(name);
    let others = ["additionalProperties", "unevaluatedProperties"].into_iter();
    let others = (others.filter_map(|keyword| object.get(keyword)))
        .chain(members(&object["patternProperties"]).map(|(_, schema)| schema));
    listed
        .into_iter()
        .chain(others.filter(move |_| listed.is_none()))
}

fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

fn members(value: &Value) -> impl Iterator<Item = (&String, &Value)> {
    value.as_object().into_iter().flat_map(Map::iter)
}
