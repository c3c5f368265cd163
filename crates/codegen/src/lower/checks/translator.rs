//! Translates a schema's rules, and adds what OpenAPI means by its own keywords.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::by_tag::{self, Alternative};
use super::patterns::Patterns;
use super::store::{Store, reference_to};
use crate::document::Node;
use crate::schema::{
    Families, Family, IntegerFormat, Keyword, Rule, Schema, Tag, Tagging, is_checked_format,
    report_faults,
};

/// A base schema `Pet` is stored twice. `Pet$own` has its own rules, and `Pet` has those and the
/// check of the subtype that the tag names. A subtype's `allOf` refers to `Pet$own`, because `Pet`
/// would check the subtype again, without end.
const OWN_RULES: &str = "$own";

/// A copy of a named schema that also admits a tag which the schema does not declare.
struct CopyWithTag<'d> {
    name: String,
    original: String,
    property: &'d str,
}

pub(super) struct Translator<'d> {
    pub(super) store: Store<'d>,
    /// Each `default`, with the translation of its schema.
    pub(super) defaults: Vec<(&'d Node, Value)>,
    families: &'d Families<'d>,
    patterns: Patterns<'d>,
    copies: Vec<CopyWithTag<'d>>,
}

impl<'d> Translator<'d> {
    pub(super) fn new(families: &'d Families<'d>) -> Self {
        Self {
            store: Store::default(),
            defaults: Vec::new(),
            families,
            patterns: Patterns::default(),
            copies: Vec::new(),
        }
    }

    /// Translates each schema that has a name. The rules of a base gain the check of its subtypes.
    pub(super) fn translate_named(&mut self) {
        while let Some((name, schema)) = self.store.pending.pop() {
            let mut rules = self.translate(schema);
            if let Some(family) = self.families.of_base(schema) {
                let own_name = name.clone() + OWN_RULES;
                let whole = json!({ "allOf": [reference_to(&own_name), self.subtypes(family)] });
                let own = std::mem::replace(&mut rules, whole);
                self.store.translated.insert(own_name, own);
            }
            self.store.translated.insert(name, rules);
        }
        for copy in std::mem::take(&mut self.copies) {
            let mut rules = self.store.translated[&copy.original].clone();
            // A `nullable` schema has its rules as the first alternative of an `anyOf`.
            let is_wrapped = (rules.as_object()).is_some_and(|all| all.keys().eq(["anyOf"]));
            let own = rules.pointer_mut(if is_wrapped { "/anyOf/0" } else { "" });
            if let Some(own) = own.filter(|own| own.is_object()) {
                own["properties"][copy.property] = true.into();
            }
            self.store.translated.insert(copy.name, rules);
        }
    }

    /// Also reports the faults of the schema, and of those that are written inside it.
    pub(super) fn translate(&mut self, schema: &'d Schema<'d>) -> Value {
        self.translate_part(schema, schema)
    }

    /// Translates a schema that may be a member of an `allOf`, `oneOf` or `anyOf`. `whole` is the
    /// outermost schema around such lists, or else `schema` itself.
    fn translate_part(&mut self, schema: &'d Schema<'d>, whole: &'d Schema<'d>) -> Value {
        report_faults(schema);
        if !schema.node.is_object() {
            return (!schema.is_false()).into();
        }
        let mut rules = Map::new();
        if let Some(target) = schema.target() {
            let name = self.name_of_target(target, schema.target_name(), whole);
            rules.insert("$ref".to_owned(), format!("#/$defs/{name}").into());
        }
        for (keyword, written, rule) in schema.rules() {
            let translated = match (keyword, rule) {
                (Keyword::Pattern, Rule::Text(pattern)) => {
                    let runnable = self.patterns.of_values(schema.reader(), written, pattern);
                    runnable.map(|(keyword, pattern)| (keyword, pattern.into()))
                }
                _ => (self.rule(schema, whole, keyword, rule)).map(|it| (keyword.name(), it)),
            };
            rules.extend(translated.map(|(keyword, value)| (keyword.to_owned(), value)));
        }
        if schema.own_keywords_count() {
            let limits = schema.limits();
            rules.extend(limits.map(|(it, limit)| (it.name().to_owned(), limit.clone().into())));
        }
        self.apply_discriminator(schema, &mut rules);
        let rules = with_formats_and_null(schema, rules);
        if let Some(default) = schema.written(Keyword::Default) {
            self.defaults.push((default, rules.clone()));
        }
        rules
    }

    /// A rule's value in JSON Schema, if it has one there.
    fn rule(
        &mut self,
        schema: &'d Schema<'d>,
        whole: &'d Schema<'d>,
        keyword: Keyword,
        rule: &Rule<'d>,
    ) -> Option<Value> {
        Some(match rule {
            Rule::Types(types) if !types.is_empty() => {
                json!(BTreeSet::from_iter(types.iter().map(|it| it.name())))
            }
            Rule::Values(values) => {
                let mut values = values.nodes.iter().map(|value| schema.json_of(value));
                match keyword {
                    Keyword::Const => values.next()?,
                    _ => values.collect(),
                }
            }
            Rule::Names(required) => {
                // A request need not have a `readOnly` property.
                let object = whole.merged().and(schema);
                let names = required.iter().copied();
                (names.filter(|name| !object.property(name).is_read_only())).collect()
            }
            Rule::Dependencies(names) => json!(names),
            Rule::Text(format) if is_checked_format(format) => json!(format),
            Rule::Flag(flag) => json!(flag),
            Rule::Schema(tuple) if keyword == Keyword::Items && tuple.is_array() => return None,
            Rule::Schema(inner) => self.translate(schema.read(inner)),
            Rule::Schemas(members) => {
                let members = members.iter().map(|member| schema.read(member));
                let translate = |member| match keyword {
                    Keyword::PrefixItems => self.translate(member),
                    _ => self.translate_part(member, whole),
                };
                members.map(translate).collect()
            }
            Rule::NamedSchemas => {
                let translate = |(name, member): (&'d str, &'d Schema<'d>)| {
                    let rules = self.translate(member);
                    let name = match keyword {
                        Keyword::PatternProperties => {
                            (self.patterns).of_names(schema.reader(), member.node, name)?
                        }
                        _ => name.to_owned(),
                    };
                    Some((name, rules))
                };
                Value::Object(schema.named(keyword).filter_map(translate).collect())
            }
            _ => return None,
        })
    }

    /// The name of the stored schema that a `$ref` to `target` leads to. `whole` is the schema that
    /// has the `$ref`, directly or in its `allOf`. A subtype gets its base's [`OWN_RULES`].
    fn name_of_target(
        &mut self,
        target: &'d Schema<'d>,
        wanted: &str,
        whole: &Schema<'d>,
    ) -> String {
        if self.families.has_part(whole) && self.families.of_base(target.definition()).is_some() {
            return self.store.name_of(target.definition(), wanted) + OWN_RULES;
        }
        self.store.name_of(target, wanted)
    }

    /// The check of the subtype that an object's tag names.
    fn subtypes(&mut self, family: &Family<'d>) -> Value {
        let mut cases = Vec::new();
        for subtype in &family.subtypes {
            let defined = subtype.schema.definition();
            let mut name = self.store.name_of(defined, subtype.name);
            // A subtype that tells its own subtypes apart by another property goes on to check them.
            let own_family = self.families.of_base(defined);
            if own_family.is_some_and(|own| own.property() == family.property()) {
                name += OWN_RULES;
            }
            cases.push((subtype.tag.clone(), reference_to(&name)));
        }
        cases.push((family.other_tags.clone(), true.into()));
        by_tag::of_cases(family.property(), &cases, true)
    }

    /// Replaces the translated `oneOf` and `anyOf` of a schema that has a discriminator.
    fn apply_discriminator(&mut self, schema: &'d Schema<'d>, rules: &mut Map<String, Value>) {
        for keyword in [Keyword::OneOf, Keyword::AnyOf] {
            if schema.has(Keyword::Discriminator)
                && let Some(list) = schema.alternatives(keyword)
                && let Some(tagging) = Tagging::of_list(&schema.merged(), list)
                && let Some(Value::Array(translated)) = rules.remove(keyword.name())
            {
                let tagged = list.each().zip(tagging.tags_of_list(list));
                let alternatives = tagged.zip(translated).map(|((alternative, tag), rules)| {
                    let case = tag.map(|tag| {
                        let copy = self.copy_with_tag(alternative, &tag);
                        (tag, copy.unwrap_or_else(|| rules.clone()))
                    });
                    let merged = alternative.merged();
                    Alternative {
                        merged,
                        rules,
                        case,
                    }
                });
                let decided = by_tag::of_alternatives(tagging.property, alternatives.collect());
                if let Value::Array(all) = rules.entry("allOf").or_insert(json!([])) {
                    all.extend(decided);
                }
            }
        }
    }

    /// The rules for an alternative whose `additionalProperties` would refuse its undeclared tag.
    fn copy_with_tag(&mut self, alternative: &'d Schema<'d>, tag: &Tag<'d>) -> Option<Value> {
        let (defined, property) = (alternative.definition(), tag.property);
        let closing = [
            Keyword::AdditionalProperties,
            Keyword::UnevaluatedProperties,
        ];
        let is_declared = !alternative.merged().property(property).schemas.is_empty();
        if !defined.has_any(&closing) || is_declared {
            return None;
        }
        let original = self.store.name_of(defined, alternative.target_name());
        let name = format!("{original}$tagged{}", self.copies.len());
        let reference = reference_to(&name);
        self.copies.push(CopyWithTag {
            name,
            original,
            property,
        });
        Some(reference)
    }
}

/// Adds the range of an integer's format, base64, and `nullable`.
fn with_formats_and_null(schema: &Schema<'_>, mut rules: Map<String, Value>) -> Value {
    let format = schema.text(Keyword::Format).and_then(IntegerFormat::named);
    if let Some(format) = format.filter(|_| rules.contains_key("type")) {
        rules.entry("minimum").or_insert(format.least().into());
        rules.entry("maximum").or_insert(format.greatest().into());
    }
    if schema.is_standard_base64() {
        rules.insert("format".to_owned(), "byte".into());
    }
    if schema.flag(Keyword::Nullable) && !rules.is_empty() {
        return json!({ "anyOf": [rules, { "type": "null" }] });
    }
    Value::Object(rules)
}
