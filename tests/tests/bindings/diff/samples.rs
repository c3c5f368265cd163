//! Guesses values for a schema, with none of the generator's code. A guess may well break the schema.

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use serde_json::{Map, Value, json};

/// Past this depth an object gets only its required members, so that a recursive schema ends.
const MAX_DEPTH: usize = 3;

pub(super) fn pick<'a, T>(random: &mut TestRng, options: &'a [T]) -> &'a T {
    &options[random.random_range(0..options.len())]
}

pub(super) fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

pub(super) fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

/// The component that a `$ref` or an entry of a mapping names.
pub(super) fn name_in(reference: &Value) -> Option<&str> {
    reference.as_str()?.rsplit('/').next()
}

pub(super) struct Sampler<'a> {
    pub(super) components: &'a Value,
    pub(super) random: &'a mut TestRng,
}

impl<'a> Sampler<'a> {
    pub(super) fn value(&mut self, schemas: &[&'a Value], depth: usize) -> Value {
        let (mut parts, mut names) = (Vec::new(), Vec::new());
        for schema in schemas {
            self.choose(schema, &mut parts, &mut names);
        }
        let last = |keyword| parts.iter().rev().find_map(|part| part.get(keyword));
        if let Some(only) = last("const") {
            return only.clone();
        }
        if let Some(listed) = last("enum").map(items).filter(|it| !it.is_empty()) {
            return pick(self.random, listed).clone();
        }
        let json_type = match last("type") {
            Some(Value::Array(types)) => pick(self.random, types).as_str().unwrap(),
            Some(only) => only.as_str().unwrap(),
            None if last("properties")
                .or(last("additionalProperties"))
                .is_some() =>
            {
                "object"
            }
            None if last("items").is_some() => "array",
            None if ["pattern", "minLength", "maxLength"].map(last) != [None; 3] => "string",
            None => *pick(
                self.random,
                &["null", "boolean", "number", "string", "array"],
            ),
        };
        let all = |keyword| Vec::from_iter(parts.iter().filter_map(|part| part.get(keyword)));
        let options = match json_type {
            _ if last("nullable").is_some() && self.random.random_ratio(1, 4) => json!([null]),
            "null" => json!([null]),
            "boolean" => json!([true, false]),
            "integer" => json!([-1, 0, 1, 2, 3, 300, 1_i64 << 40]),
            "number" => json!([-1.5, 0, 1, 2, 2.5, 300]),
            "string" => json!(["", "a", "a-b.c", "aGk=", "a-_b", "2024-01-02T03:04:05Z"]),
            "array" => {
                let length = self.random.random_range(0..3_usize) * usize::from(depth < MAX_DEPTH);
                return (0..length)
                    .map(|_| self.value(&all("items"), depth + 1))
                    .collect();
            }
            _ => return self.object(&parts, &names, depth),
        };
        pick(self.random, items(&options)).clone()
    }

    /// Adds a schema to `parts`, with all that it builds on, one of its alternatives, and perhaps one of
    /// its subtypes. `names` gains the components among those.
    fn choose(&mut self, schema: &'a Value, parts: &mut Vec<&'a Value>, names: &mut Vec<&'a str>) {
        if let Some(name) = name_in(&schema["$ref"]).filter(|name| !names.contains(name)) {
            names.push(name);
            let is_base = self.components[name].get("discriminator").is_some();
            let extends = |other: &Value| {
                (items(&other["allOf"]).iter()).any(|it| name_in(&it["$ref"]) == Some(name))
            };
            let subtypes = members(self.components).filter(|(_, it)| is_base && extends(it));
            let subtypes = Vec::from_iter(subtypes.filter(|_| parts.is_empty()));
            self.choose(&self.components[name], parts, names);
            if !subtypes.is_empty() && self.random.random_ratio(3, 4) {
                let (name, subtype) = *pick(self.random, &subtypes);
                names.push(name);
                self.choose(subtype, parts, names);
            }
        }
        parts.push(schema);
        for part in items(&schema["allOf"]) {
            self.choose(part, parts, names);
        }
        for list in [items(&schema["oneOf"]), items(&schema["anyOf"])] {
            if !list.is_empty() {
                let alternative = pick(self.random, list);
                self.choose(alternative, parts, names);
            }
        }
    }

    fn object(&mut self, parts: &[&'a Value], names: &[&str], depth: usize) -> Value {
        let mut object = Map::new();
        let is_required = |name: &str| {
            parts
                .iter()
                .any(|it| items(&it["required"]).contains(&json!(name)))
        };
        for (name, _) in parts.iter().flat_map(|part| members(&part["properties"])) {
            let schemas = Vec::from_iter(parts.iter().filter_map(|it| it["properties"].get(name)));
            let is_sent = schemas
                .iter()
                .all(|schema| schema.get("readOnly").is_none());
            let is_wanted = is_required(name) || (depth < MAX_DEPTH && self.random.random());
            if is_sent && is_wanted && depth < 2 * MAX_DEPTH {
                object.insert(name.clone(), self.value(&schemas, depth + 1));
            }
        }
        let others = parts.iter().map(|part| &part["additionalProperties"]);
        let others = Vec::from_iter(others.filter(|others| others.is_object()));
        if !others.is_empty() && depth < MAX_DEPTH && self.random.random() {
            object.insert("further".to_owned(), self.value(&others, depth + 1));
        }
        // A tag is a key of the mapping, what the property lists, or the name of a component.
        for discriminator in parts.iter().filter_map(|part| part.get("discriminator")) {
            let is_chosen = |target| names.contains(&name_in(target).unwrap());
            let mapped = members(&discriminator["mapping"]).filter(|(_, it)| is_chosen(it));
            let mut tags = Vec::from_iter(mapped.map(|(tag, _)| json!(tag)));
            let property = discriminator["propertyName"].as_str().unwrap();
            tags.extend(object.get(property).cloned());
            tags.extend(names.last().map(|name| json!(name)));
            if !tags.is_empty() {
                object.insert(property.to_owned(), pick(self.random, &tags).clone());
            }
        }
        object.into()
    }
}
