//! Writes a `discriminator` as JSON Schema: an object must have a known tag, and the tag decides which
//! schema it is checked against.

use indexmap::IndexMap;
use serde_json::{Map, Value, json};

use super::{JsonSchemas, reference_to};
use crate::document::Node;
use crate::ir::VariantTag;
use crate::lower::subtypes::Family;
use crate::lower::tags::Discriminator;
use crate::lower::types::referred_name;
use crate::lower::view::{View, definition};

/// A base schema `Pet` is stored twice. `Pet$own` has its own rules, and `Pet` has those and the
/// check of the subtype that the tag names. A subtype's `allOf` refers to `Pet$own`, because `Pet`
/// would check the subtype again, without end.
const OWN_RULES: &str = "$own";

/// A copy of a named schema that also admits a tag which the schema does not declare.
pub(super) struct CopyWithTag {
    name: String,
    original: String,
    field: String,
}

impl<'d> JsonSchemas<'d> {
    /// The name of the stored schema that a `$ref` to `target` leads to. `whole` is the schema that
    /// has the `$ref`, directly or in its `allOf`. A subtype gets its base's [`OWN_RULES`].
    pub(super) fn name_of_target(
        &mut self,
        target: &'d Node,
        wanted: &str,
        whole: &Node,
    ) -> String {
        if self.families.has_part(whole) {
            let defined = definition(self.reader, target);
            if self.families.by_base.contains_key(&defined.id()) {
                return self.name_of(defined, wanted) + OWN_RULES;
            }
        }
        self.name_of(target, wanted)
    }

    /// Stores the rules of a named schema. Those of a base schema gain the check of its subtypes.
    pub(super) fn store(&mut self, name: String, schema: &'d Node, rules: Value) {
        let Some(family) = self.families.by_base.get(&schema.id()) else {
            self.translated.insert(name, rules);
            return;
        };
        let own_name = name.clone() + OWN_RULES;
        let by_tag = self.subtype_rules(family);
        let whole = json!({ "allOf": [reference_to(&own_name), by_tag] });
        self.translated.insert(own_name, rules);
        self.translated.insert(name, whole);
    }

    fn subtype_rules(&mut self, family: &Family<'d>) -> Value {
        let mut cases = Vec::new();
        for subtype in &family.subtypes {
            let defined = definition(self.reader, subtype.schema);
            let mut name = self.name_of(defined, subtype.name);
            // A subtype that tells its own subtypes apart by another property goes on to check them.
            let own_family = self.families.by_base.get(&defined.id());
            if own_family.is_some_and(|own| own.property == family.property) {
                name += OWN_RULES;
            }
            cases.push((subtype.tag.clone(), reference_to(&name)));
        }
        if let Some((first, _)) = cases.first() {
            let values = family.other_tags.clone();
            cases.push((
                VariantTag {
                    values,
                    ..first.clone()
                },
                true.into(),
            ));
        }
        rules_by_tag(family.property, &cases, true)
    }

    /// Replaces the translated `oneOf` and `anyOf` of a schema that has a discriminator.
    pub(super) fn apply_discriminator(&mut self, schema: &'d Node, rules: &mut Map<String, Value>) {
        if !schema.has("discriminator") {
            return;
        }
        let view = View::new(self.reader, schema);
        for keyword in ["oneOf", "anyOf"] {
            let Some(list) = schema.get(keyword) else {
                continue;
            };
            let Some(discriminator) = Discriminator::of_list(self.reader, &view, list) else {
                continue;
            };
            let Some(Value::Array(translated)) = rules.remove(keyword) else {
                continue;
            };
            let decided = self.alternative_rules(&discriminator, list, translated);
            if let Value::Array(all) = rules.entry("allOf").or_insert(json!([])) {
                all.extend(decided);
            }
        }
    }

    fn alternative_rules(
        &mut self,
        discriminator: &Discriminator<'d>,
        list: &'d Node,
        translated: Vec<Value>,
    ) -> Vec<Value> {
        let tags = discriminator.tags_of_list(self.reader, list);
        // `others` are for the values that no tag decides: scalars, and objects of untagged alternatives.
        let (mut cases, mut others, mut all_tagged) = (Vec::new(), Vec::new(), true);
        for ((alternative, rules), tag) in list.items().iter().zip(translated).zip(tags) {
            let view = View::new(self.reader, alternative);
            let types = view.types();
            if tag.is_none() || types != ["object"] || view.is_nullable() {
                others.push(rules.clone());
            }
            match tag {
                Some(tag) => {
                    let copy = self.copy_with_tag(alternative, &view, &tag);
                    cases.push((tag, copy.unwrap_or(rules)));
                }
                None if view.is_only_null() => {}
                None => all_tagged &= !types.is_empty() && !types.contains(&"object"),
            }
        }
        if cases.is_empty() {
            return vec![json!({ "anyOf": others })];
        }
        let is_decided = match all_tagged {
            true => json!({ "type": "object" }),
            false => has_tag(
                discriminator.property,
                cases.iter().flat_map(|(tag, _)| tag.json_values()),
            ),
        };
        let rest = match others.is_empty() {
            true => is_decided,
            false => json!({ "if": is_decided, "else": { "anyOf": others } }),
        };
        vec![
            rules_by_tag(discriminator.property, &cases, all_tagged),
            rest,
        ]
    }

    /// The rules for an alternative whose `additionalProperties` would refuse its undeclared tag.
    fn copy_with_tag(
        &mut self,
        alternative: &'d Node,
        view: &View<'d>,
        tag: &VariantTag,
    ) -> Option<Value> {
        let defined = definition(self.reader, alternative);
        let is_closed = defined.has("additionalProperties") || defined.has("unevaluatedProperties");
        if !is_closed || view.properties().contains_key(tag.field.as_str()) {
            return None;
        }
        let original = self.name_of(defined, referred_name(alternative));
        let name = format!("{original}$tagged{}", self.copies.len());
        let reference = reference_to(&name);
        self.copies.push(CopyWithTag {
            name,
            original,
            field: tag.field.clone(),
        });
        Some(reference)
    }

    /// Makes the copies that were asked for, once their originals are translated.
    pub(super) fn store_copies(&mut self) {
        for copy in std::mem::take(&mut self.copies) {
            let mut rules = self.translated[&copy.original].clone();
            // A `nullable` schema has its rules as the first alternative of an `anyOf`.
            let is_wrapped = rules
                .as_object()
                .is_some_and(|all| all.keys().eq(["anyOf"]));
            let own = rules.pointer_mut(if is_wrapped { "/anyOf/0" } else { "" });
            if let Some(own) = own.filter(|own| own.is_object()) {
                own["properties"][copy.field] = true.into();
            }
            self.translated.insert(copy.name, rules);
        }
    }
}

fn has_tag(property: &str, values: impl IntoIterator<Item = Value>) -> Value {
    let values = Vec::from_iter(values);
    json!({ "type": "object", "required": [property], "properties": { property: { "enum": values } } })
}

/// Checks an object against the rules for its tag. With `is_required`, it must have one of the tags.
fn rules_by_tag(property: &str, cases: &[(VariantTag, Value)], is_required: bool) -> Value {
    // Several cases may share a value, and one case may have several values.
    let mut cases_by_value = IndexMap::<Value, Vec<usize>>::new();
    for (index, (tag, _)) in cases.iter().enumerate() {
        for value in tag.json_values() {
            cases_by_value.entry(value).or_default().push(index);
        }
    }
    let mut values_by_cases = IndexMap::<&[usize], Vec<Value>>::new();
    for (value, indexes) in &cases_by_value {
        values_by_cases
            .entry(indexes)
            .or_default()
            .push(value.clone());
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
