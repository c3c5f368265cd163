//! A schema, compiled to the rules that a value must all pass.

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use serde_json::{Map, Value};

use super::assertion::{self, Assertion, Assertions};

type Rules = Vec<Rule>;

pub(super) enum Rule {
    /// The schema `false`.
    Never,
    Assert(Arc<Assertion>),
    /// The members that an object must have. With `when`, only an object that has that member.
    Required {
        when: Option<String>,
        names: Vec<String>,
    },
    /// The named schema at this index.
    Reference(usize),
    AllOf(Vec<Rules>),
    AnyOf(Vec<Rules>),
    OneOf(Vec<Rules>),
    Not(Rules),
    If {
        condition: Rules,
        then: Rules,
        otherwise: Rules,
    },
    /// `dependentSchemas`: rules for an object that has this member.
    Dependent(String, Rules),
    Members {
        listed: BTreeMap<String, Rules>,
        by_pattern: Vec<(Arc<Assertion>, Rules)>,
        others: Option<Rules>,
    },
    /// `propertyNames`.
    Names(Rules),
    Items {
        first: Vec<Rules>,
        rest: Option<Rules>,
    },
    Contains {
        rules: Rules,
        least: u64,
        most: u64,
    },
    /// Rules for the members that no other rule of the schema looks at.
    UnevaluatedMembers(Rules),
    /// Rules for the items that no other rule of the schema looks at.
    UnevaluatedItems(Rules),
}

pub(super) struct Compiler<'s> {
    /// The index of each named schema.
    pub(super) indexes: &'s HashMap<String, usize>,
    pub(super) assertions: &'s Assertions,
}

impl Compiler<'_> {
    /// Compiles a schema, but none of those that it refers to.
    pub(super) fn compile(&self, schema: &Value) -> Result<Rules, String> {
        let keywords = match schema {
            Value::Bool(true) => return Ok(Vec::new()),
            Value::Bool(false) => return Ok(vec![Rule::Never]),
            Value::Object(keywords) => Keywords(keywords, self),
            _ => return Err("a schema is neither an object nor a boolean".to_owned()),
        };
        let mut rules = Vec::new();
        for keyword in assertion::KEYWORDS {
            if let Some(argument) = schema.get(keyword) {
                rules.push(Rule::Assert(self.assertions.get(keyword, argument)?));
            }
        }
        keywords.add_for_objects(&mut rules)?;
        keywords.add_for_arrays(&mut rules)?;
        keywords.add_for_same_value(&mut rules)?;
        rules.extend((keywords.schema("unevaluatedProperties")?).map(Rule::UnevaluatedMembers));
        rules.extend((keywords.schema("unevaluatedItems")?).map(Rule::UnevaluatedItems));
        // An `allOf` of one schema, with nothing beside it, is that schema.
        if let [Rule::AllOf(parts)] = &mut rules[..]
            && parts.len() == 1
        {
            return Ok(parts.remove(0));
        }
        rules.shrink_to_fit();
        Ok(rules)
    }
}

/// The keywords of the schema that is being compiled.
struct Keywords<'a>(&'a Map<String, Value>, &'a Compiler<'a>);

impl Keywords<'_> {
    fn add_for_objects(&self, rules: &mut Rules) -> Result<(), String> {
        let required = |when: Option<&String>, names: &Value| {
            let names = names.as_array().into_iter().flatten();
            Rule::Required {
                when: when.cloned(),
                names: names.filter_map(Value::as_str).map(String::from).collect(),
            }
        };
        rules.extend(self.0.get("required").map(|names| required(None, names)));
        let dependent = self.entries("dependentRequired");
        rules.extend(dependent.map(|(when, names)| required(Some(when), names)));

        let listed = BTreeMap::from_iter(self.by_name("properties")?);
        let mut by_pattern = Vec::new();
        for (pattern, inner) in self.by_name("patternProperties")? {
            by_pattern.push((self.1.assertions.get("pattern", &pattern.into())?, inner));
        }
        let others = self.schema("additionalProperties")?;
        if !listed.is_empty() || !by_pattern.is_empty() || others.is_some() {
            rules.push(Rule::Members {
                listed,
                by_pattern,
                others,
            });
        }
        rules.extend(self.schema("propertyNames")?.map(Rule::Names));
        let dependent = self.by_name("dependentSchemas")?.into_iter();
        rules.extend(dependent.map(|(when, inner)| Rule::Dependent(when, inner)));
        Ok(())
    }

    fn add_for_arrays(&self, rules: &mut Rules) -> Result<(), String> {
        let (first, rest) = (self.list("prefixItems")?, self.schema("items")?);
        if first.is_some() || rest.is_some() {
            let first = first.unwrap_or_default();
            rules.push(Rule::Items { first, rest });
        }
        let count = |keyword| Some(self.0.get(keyword)?.as_f64()? as u64);
        rules.extend(self.schema("contains")?.map(|rules| Rule::Contains {
            rules,
            least: count("minContains").unwrap_or(1),
            most: count("maxContains").unwrap_or(u64::MAX),
        }));
        Ok(())
    }

    fn add_for_same_value(&self, rules: &mut Rules) -> Result<(), String> {
        if let Some(reference) = self.0.get("$ref") {
            let name = reference
                .as_str()
                .and_then(|it| it.strip_prefix("#/$defs/"));
            let index = name.and_then(|name| self.1.indexes.get(name));
            let index = index.ok_or_else(|| format!("{reference} names no schema"))?;
            rules.push(Rule::Reference(*index));
        }
        rules.extend(self.list("allOf")?.map(Rule::AllOf));
        rules.extend(self.list("anyOf")?.map(Rule::AnyOf));
        rules.extend(self.list("oneOf")?.map(Rule::OneOf));
        rules.extend(self.schema("not")?.map(Rule::Not));
        if let Some(condition) = self.schema("if")? {
            rules.push(Rule::If {
                condition,
                then: self.schema("then")?.unwrap_or_default(),
                otherwise: self.schema("else")?.unwrap_or_default(),
            });
        }
        Ok(())
    }

    fn schema(&self, keyword: &str) -> Result<Option<Rules>, String> {
        self.0.get(keyword).map(|it| self.1.compile(it)).transpose()
    }

    fn list(&self, keyword: &str) -> Result<Option<Vec<Rules>>, String> {
        let compile = |list: &Value| match list {
            Value::Array(all) => all.iter().map(|it| self.1.compile(it)).collect(),
            _ => Err(format!("`{keyword}` is no list")),
        };
        self.0.get(keyword).map(compile).transpose()
    }

    fn by_name(&self, keyword: &str) -> Result<Vec<(String, Rules)>, String> {
        let compile = |(name, schema): (&String, _)| Ok((name.clone(), self.1.compile(schema)?));
        self.entries(keyword).map(compile).collect()
    }

    fn entries(&self, keyword: &str) -> impl Iterator<Item = (&String, &Value)> {
        let object = self.0.get(keyword).and_then(Value::as_object);
        object.into_iter().flatten()
    }
}
