//! Makes seeded values from a document's schemas, using none of the generator's code.

use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};
use serde_json::{Map, Value, json};

/// Past this depth an object gets only its required members, so that a recursive schema ends.
const MAX_DEPTH: usize = 4;

/// Values of the schema `Sample`, each with one of its properties. `PROPTEST_CASES` sets how many there
/// are for each property.
pub(super) fn of(document: &Value) -> Vec<Value> {
    let cases = std::env::var("PROPTEST_CASES").map_or(60, |cases| cases.parse().unwrap());
    let mut maker = Maker {
        document,
        random: TestRng::from_seed(RngAlgorithm::ChaCha, &[7; 32]),
    };
    let mut samples = Vec::new();
    for (name, schema) in members(&document["components"]["schemas"]["Sample"]["properties"]) {
        samples.extend((0..cases.max(60)).map(|_| json!({ name: maker.value(schema, 0) })));
    }
    samples
}

fn members(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn items(array: &Value) -> &[Value] {
    array.as_array().map_or(&[], Vec::as_slice)
}

fn name_in(reference: &Value) -> Option<&str> {
    reference.as_str()?.rsplit('/').next()
}

/// Adds to an object what only `more` has, at any depth.
fn merge(into: &mut Value, more: Value) {
    if let (Value::Object(into), Value::Object(more)) = (into, more) {
        for (name, member) in more {
            merge(into.entry(name).or_insert(member.clone()), member);
        }
    }
}

struct Maker<'a> {
    document: &'a Value,
    random: TestRng,
}

impl<'a> Maker<'a> {
    fn pick<'b, T>(&mut self, options: &'b [T]) -> &'b T {
        &options[self.random.random_range(0..options.len())]
    }

    fn component(&self, name: &str) -> &'a Value {
        &self.document["components"]["schemas"][name]
    }

    fn value(&mut self, schema: &'a Value, depth: usize) -> Value {
        let Some(name) = name_in(&schema["$ref"]) else {
            return self.own_value(schema, depth).0;
        };
        let schema = self.component(name);
        let discriminator = &schema["discriminator"];
        if discriminator.is_null() || !schema["oneOf"].is_null() {
            return self.own_value(schema, depth).0;
        }
        // A base schema stands for the subtypes in its mapping.
        let subtypes = Vec::from_iter(members(&discriminator["mapping"]));
        let (tag, subtype) = *self.pick(&subtypes);
        let subtype = self.component(name_in(subtype).unwrap());
        let mut value = self.own_value(subtype, depth).0;
        value[discriminator["propertyName"].as_str().unwrap()] = json!(tag);
        value
    }

    /// A value that heeds no subtypes, and for a union the innermost component that was chosen.
    fn own_value(&mut self, schema: &'a Value, depth: usize) -> (Value, Option<&'a str>) {
        if let Some(name) = name_in(&schema["$ref"]) {
            let (value, inner) = self.own_value(self.component(name), depth);
            return (value, inner.or(Some(name)));
        }
        let alternatives = [items(&schema["oneOf"]), items(&schema["anyOf"])];
        if let Some(alternatives) = alternatives.into_iter().find(|list| !list.is_empty()) {
            return self.alternative(schema, alternatives, depth);
        }
        let mut value = self.plain_value(schema, depth);
        for part in items(&schema["allOf"]) {
            merge(&mut value, self.own_value(part, depth).0);
        }
        (value, None)
    }

    fn alternative(
        &mut self,
        union: &'a Value,
        alternatives: &'a [Value],
        depth: usize,
    ) -> (Value, Option<&'a str>) {
        let chosen = self.pick(alternatives);
        let (mut value, name) = self.own_value(chosen, depth);
        if !union["anyOf"].is_null() && self.random.random() {
            let second = self.pick(alternatives);
            merge(&mut value, self.own_value(second, depth).0);
        }
        let discriminator = &union["discriminator"];
        if let (Some(property), true) = (discriminator["propertyName"].as_str(), value.is_object())
        {
            let schema = name.map_or(chosen, |name| self.component(name));
            value[property] = self.tag(discriminator, &schema["properties"][property], name);
        }
        (value, name)
    }

    /// The tag that the mapping gives to a component, or else the one that its `property` allows, or
    /// else its name.
    fn tag(&self, discriminator: &Value, property: &Value, name: Option<&str>) -> Value {
        let mut mapping = members(&discriminator["mapping"]);
        if let Some((tag, _)) = mapping.find(|(_, target)| name_in(target) == name) {
            return json!(tag);
        }
        let property = name_in(&property["$ref"]).map_or(property, |name| self.component(name));
        let is_named = |tag: &&Value| {
            let letters = tag.as_str().unwrap().replace('_', "");
            letters.eq_ignore_ascii_case(name.unwrap())
        };
        match (property.get("const"), items(&property["enum"])) {
            (Some(only), _) | (_, [only]) => only.clone(),
            (_, shared) => shared.iter().find(is_named).cloned().unwrap_or(json!(name)),
        }
    }

    fn plain_value(&mut self, schema: &'a Value, depth: usize) -> Value {
        if let Some(only) = schema.get("const") {
            return only.clone();
        }
        if let Some(listed) = schema.get("enum").or(schema.get("examples")) {
            return self.pick(items(listed)).clone();
        }
        let json_type = match &schema["type"] {
            Value::Array(types) => self.pick(types),
            only => only,
        };
        let bits = self.random.next_u64();
        match (json_type.as_str(), schema["format"].as_str()) {
            (Some("null"), _) => Value::Null,
            (Some("boolean"), _) => json!(bits & 1 == 1),
            (Some("integer"), Some("uint8")) => json!(bits as u8),
            (Some("integer"), _) | (Some("number"), Some("int64")) => {
                json!(self.pick(&[0, -1, i64::MIN, i64::MAX, bits as i64]))
            }
            (Some("number"), _) => {
                let fraction = f64::from_bits(bits >> 2);
                self.pick(&[json!(fraction), json!(-1e300), json!(bits as i32)])
                    .clone()
            }
            (Some("string"), Some("date-time")) => {
                json!(chrono::DateTime::from_timestamp_nanos(bits as i64))
            }
            (Some("string"), _) => json!(self.pick(&["", "plain", "1", "\"\\\n\0", "é🦀", "null"])),
            (Some("array"), _) => {
                let length = bits % 4;
                (0..length)
                    .map(|_| self.value(&schema["items"], depth + 1))
                    .collect()
            }
            _ => self.object(schema, depth),
        }
    }

    fn object(&mut self, schema: &'a Value, depth: usize) -> Value {
        let mut object = Map::new();
        let others = schema
            .get("additionalProperties")
            .filter(|it| it.is_object());
        let others = ["one", "two words", ""]
            .into_iter()
            .filter_map(|name| Some((name, others?)));
        let declared = members(&schema["properties"]).map(|(name, schema)| (name.as_str(), schema));
        for (name, member) in declared.chain(others) {
            let is_required = items(&schema["required"]).iter().any(|it| it == name);
            if is_required || (depth < MAX_DEPTH && self.random.random()) {
                object.insert(name.to_owned(), self.value(member, depth + 1));
            }
        }
        object.into()
    }
}
