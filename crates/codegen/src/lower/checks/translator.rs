//! Translates a schema's rules, and adds what OpenAPI means by its own keywords.

use std::collections::BTreeSet;

use serde_json::{Map, Value, json};

use super::by_tag;
use super::directions;
use super::patterns::Patterns;
use super::setting::{Setting, Settings, Whole};
use super::store::Store;
use crate::document::Node;
use crate::schema::{
    Families, Family, IntegerFormat, JsonType, Keyword, Rule, Schema, Tagging, is_checked_format,
    report_faults,
};

/// How many schemas are written inside one another. A deeper one gets a name of its own, because each
/// takes up to nine levels of JSON, and the stubs parse no more than [`MAX_JSON_LEVELS`].
const MAX_NESTING: usize = 12;
const MAX_JSON_LEVELS: usize = 127;

pub(super) struct Translator<'d> {
    pub(super) store: Store<'d>,
    /// Each `default`, with the translation of its schema.
    pub(super) defaults: Vec<(&'d Node, Value)>,
    settings: Settings<'d>,
    patterns: Patterns<'d>,
    nesting: usize,
}

impl<'d> Translator<'d> {
    pub(super) fn new(families: &'d Families<'d>) -> Self {
        Self {
            store: Store::default(),
            defaults: Vec::new(),
            settings: Settings::new(families),
            patterns: Patterns::default(),
            nesting: 0,
        }
    }

    /// Translates each schema that has a name.
    pub(super) fn translate_named(&mut self) {
        while let Some((name, schema, setting)) = self.store.pending.pop() {
            let whole = Whole::new(schema, setting);
            let rules = match self.settings.families.of_base(schema) {
                Some(family) if !whole.setting.is_own_rules => self.family(family, &whole, &name),
                _ => self.translate_part(schema, &whole),
            };
            if levels(&rules) >= MAX_JSON_LEVELS {
                let message =
                    "a value of `enum` or `const` in this schema nests too deep for the stubs";
                (schema.reader()).error(schema.node, message, "describe it with `properties`");
            }
            self.store.translated.insert(name, rules);
        }
    }

    /// Also reports the faults of the schema, and of those that are written inside it.
    pub(super) fn translate(&mut self, schema: &'d Schema<'d>) -> Value {
        self.translate_part(schema, &Whole::new(schema, Setting::default()))
    }

    fn translate_part(&mut self, schema: &'d Schema<'d>, whole: &Whole<'d>) -> Value {
        if self.nesting >= MAX_NESTING && (schema.says_something() || schema.has(Keyword::AllOf)) {
            return self.reference_to(schema, whole, "nested");
        }
        report_faults(schema);
        if !schema.node.is_object() {
            return (!schema.is_false()).into();
        }
        let target = schema.target();
        let mut rules = match target.map(|it| self.reference_to(it, whole, schema.target_name())) {
            Some(Value::Object(reference)) => reference,
            _ => Map::new(),
        };
        self.nesting += 1;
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
        self.nesting -= 1;
        if schema.own_keywords_count() {
            let limits = schema.limits();
            rules.extend(limits.map(|(it, limit)| (it.name().to_owned(), limit.clone().into())));
            add_formats(schema, whole, &mut rules);
        }
        directions::mark(schema, whole, &mut rules);
        whole.admit_members(schema, &mut rules);
        apply_discriminator(schema, &mut rules);
        let rules = match schema.flag(Keyword::Nullable) && !rules.is_empty() {
            true => json!({ "anyOf": [rules, { "type": "null" }] }),
            false => Value::Object(rules),
        };
        if let Some(default) = schema.written(Keyword::Default) {
            self.defaults.push((default, rules.clone()));
        }
        rules
    }

    /// A rule's value in JSON Schema, if it has one there.
    fn rule(
        &mut self,
        schema: &'d Schema<'d>,
        whole: &Whole<'d>,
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
                let names = required.iter().copied();
                (names.filter(|name| !whole.is_read_only(name))).collect()
            }
            Rule::Dependencies(names) => json!(names),
            Rule::Text(format) if is_checked_format(format) => json!(format),
            Rule::Flag(flag) => json!(flag),
            Rule::Schema(tuple) if keyword == Keyword::Items && tuple.is_array() => return None,
            Rule::Schema(inner) => self.translate(schema.read(inner)),
            Rule::Schemas(members) => {
                let members = members.iter().map(|member| schema.read(member));
                let tag = schema.tag_property();
                let translate = |member: &'d Schema<'d>| match keyword {
                    Keyword::PrefixItems => self.translate(member),
                    Keyword::AllOf => self.translate_part(member, whole),
                    // An alternative that extends this schema brings its own setting to it.
                    _ if member.merged().contains(schema) => self.translate(member),
                    _ => self.translate_part(member, &whole.choosing(member, tag)),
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

    /// A reference to a schema that is a part of `whole`. A subtype gets its base's own rules.
    fn reference_to(&mut self, part: &'d Schema<'d>, whole: &Whole<'d>, name: &str) -> Value {
        let families = self.settings.families;
        let is_own_rules =
            families.has_part(whole.outermost) && families.of_base(part.definition()).is_some();
        let part = if is_own_rules {
            part.definition()
        } else {
            part
        };
        let setting = Setting {
            is_own_rules,
            ..self.settings.of(part, whole)
        };
        self.store.reference_to(part, setting, name)
    }

    /// The rules of a base schema: its own, and those of the subtype that an object's tag names.
    fn family(&mut self, family: &Family<'d>, whole: &Whole<'d>, name: &str) -> Value {
        let families = self.settings.families;
        let name = name.split('$').next().unwrap_or_default();
        let mut refer = |part, whole: &Whole<'d>, name, is_own_rules| {
            let setting = Setting {
                is_own_rules,
                ..self.settings.of(part, whole)
            };
            self.store.reference_to(part, setting, name)
        };
        let (base, tag) = (family.base, Some(family.property()));
        let mut cases = Vec::new();
        for subtype in &family.subtypes {
            let (defined, whole) = (
                subtype.schema.definition(),
                whole.choosing(subtype.schema, tag),
            );
            // A subtype that tells its own subtypes apart by another property goes on to check them.
            let own_family = families.of_base(defined);
            let is_own_rules = own_family.is_some_and(|own| own.property() == family.property());
            let mut rules = refer(defined, &whole, subtype.name, is_own_rules);
            // A mapping may name a schema that does not extend the base.
            if !defined.merged().contains(base) {
                rules = json!({ "allOf": [refer(base, &whole, name, true), rules] });
            }
            cases.push((subtype.tag.clone(), rules));
        }
        let own = refer(base, &whole.choosing(base, tag), name, true);
        cases.push((family.other_tags.clone(), own.clone()));
        let mut rules = by_tag::of_cases(family.property(), &cases, true);
        // A value that is no object has no tag.
        (rules["if"], rules["else"]) = (json!({ "type": "object" }), own);
        rules
    }
}

/// Replaces the translated `oneOf` and `anyOf` of a schema that has a discriminator.
fn apply_discriminator<'d>(schema: &'d Schema<'d>, rules: &mut Map<String, Value>) {
    for keyword in [Keyword::OneOf, Keyword::AnyOf] {
        if schema.has(Keyword::Discriminator)
            && let Some(list) = schema.alternatives(keyword)
            && let Some(tagging) = Tagging::of_list(&schema.merged(), list)
            && let Some(Value::Array(translated)) = rules.remove(keyword.name())
            && let Value::Array(all) = rules.entry("allOf").or_insert(json!([]))
        {
            all.extend(by_tag::of_alternatives(&tagging, list, translated));
        }
    }
}

/// Adds what a format means: the type and the range of a number, and base64.
fn add_formats(schema: &Schema<'_>, whole: &Whole<'_>, rules: &mut Map<String, Value>) {
    let format = schema.text(Keyword::Format);
    if format.is_some()
        && !whole.merged.has(Keyword::Type)
        && whole.merged.values().is_none()
        && let [implied @ (JsonType::Integer | JsonType::Number)] = whole.merged.types()[..]
    {
        rules.insert("type".to_owned(), implied.name().into());
    }
    if let Some(format) = format.and_then(IntegerFormat::named)
        && rules.contains_key("type")
    {
        rules.entry("minimum").or_insert(format.least().into());
        rules.entry("maximum").or_insert(format.greatest().into());
    }
    if schema.is_standard_base64() {
        rules.insert("format".to_owned(), "byte".into());
    }
}

/// How many arrays and objects lie inside one another.
fn levels(value: &Value) -> usize {
    let inside = match value {
        Value::Array(items) => items.iter().map(levels).max(),
        Value::Object(members) => members.values().map(levels).max(),
        _ => return 0,
    };
    1 + inside.unwrap_or(0)
}
