//! Writes a `discriminator` as JSON Schema: an object must have a known tag, and the tag decides which
//! schema it is checked against.

use indexmap::IndexMap;
use serde_json::{Value, json};

use crate::schema::{Alternatives, JsonType, Tag, Tagging};

/// The rules that take the place of a `oneOf` or an `anyOf`, whose alternatives are `translated`.
pub(super) fn of_alternatives<'d>(
    tagging: &Tagging<'d>,
    list: Alternatives<'d>,
    translated: Vec<Value>,
) -> Vec<Value> {
    let (property, tags) = (tagging.property, tagging.tags_of_list(list));
    // `others` are for the values that no tag decides: scalars, and objects of untagged alternatives.
    let (mut cases, mut others, mut are_all_tagged) = (Vec::new(), Vec::new(), true);
    for ((alternative, tag), rules) in list.each().zip(tags).zip(translated) {
        let merged = alternative.merged();
        let types = merged.types();
        if tag.is_none() || types != [JsonType::Object] || merged.is_nullable() {
            others.push(rules.clone());
        }
        match tag {
            Some(tag) => cases.push((tag, rules)),
            None if merged.is_only_null() => {}
            None => are_all_tagged &= !types.is_empty() && !types.contains(&JsonType::Object),
        }
    }
    if cases.is_empty() {
        return vec![json!({ "anyOf": others })];
    }
    let all_values = cases.iter().flat_map(|(tag, _)| tag.json_values());
    let is_decided = match are_all_tagged {
        true => json!({ "type": "object" }),
        false => has_tag(property, all_values.collect()),
    };
    let rest = match others.is_empty() {
        true => is_decided,
        false => json!({ "if": is_decided, "else": { "anyOf": others } }),
    };
    vec![of_cases(property, &cases, are_all_tagged), rest]
}

/// Checks an object against the rules for its tag. With `is_required`, it must have one of the tags.
pub(super) fn of_cases(property: &str, cases: &[(Tag<'_>, Value)], is_required: bool) -> Value {
    // Several cases may share a value, and one case may have several values.
    let mut cases_by_value = IndexMap::<Value, Vec<usize>>::new();
    for (index, (tag, _)) in cases.iter().enumerate() {
        for value in tag.json_values() {
            cases_by_value.entry(value).or_default().push(index);
        }
    }
    let mut values_by_cases = IndexMap::<&[usize], Vec<Value>>::new();
    for (value, indexes) in &cases_by_value {
        let values = values_by_cases.entry(indexes).or_default();
        values.push(value.clone());
    }
    let conditions = values_by_cases.into_iter().map(|(indexes, values)| {
        let rules = match indexes {
            [only] => cases[*only].1.clone(),
            _ => json!({ "anyOf": Vec::from_iter(indexes.iter().map(|index| &cases[*index].1)) }),
        };
        json!({ "if": has_tag(property, values), "then": rules })
    });
    let mut rules = json!({ "allOf": Vec::from_iter(conditions) });
    if is_required {
        rules["required"] = json!([property]);
        rules["properties"] =
            json!({ property: { "enum": Vec::from_iter(cases_by_value.keys()) } });
    }
    rules
}

fn has_tag(property: &str, values: Vec<Value>) -> Value {
    json!({ "type": "object", "required": [property], "properties": { property: { "enum": values } } })
}
