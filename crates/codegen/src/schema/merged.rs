//! A schema seen whole: with all that its `$ref` and `allOf` bring in.

use std::collections::HashSet;

use indexmap::{IndexMap, IndexSet};

use super::format::{StringKind, type_of_numeric_format};
use super::json_type::JsonType;
use super::keyword::Keyword::{self, *};
use super::rule::{Rule, Values};
use super::written::{Alternatives, Schema};
use crate::document::{Node, NodeId};

/// All the schemas that apply to one value. With `Cat: allOf [Pet, …]`, `Pet` comes before `Cat`.
#[derive(Clone, Default)]
pub(crate) struct Merged<'d> {
    pub(crate) parts: Vec<&'d Schema<'d>>,
    /// The lists from which an alternative has been chosen, or that are set aside.
    decided: Vec<NodeId>,
}

impl<'d> Schema<'d> {
    pub(crate) fn merged(&'d self) -> Merged<'d> {
        Merged::default().and(self)
    }

    /// The rules that the schema's own keywords set for a value, in the document's order.
    pub(crate) fn rules(&self) -> impl Iterator<Item = (Keyword, &'d Node, &Rule<'d>)> {
        let binding =
            (self.members.iter()).filter(|it| !it.keyword.is_note() && !self.ignores(it.keyword));
        binding.map(|it| (it.keyword, it.written, &it.rule))
    }

    /// Whether a keyword has no effect beside this schema's `$ref`. In OpenAPI 3.0 none has, and later
    /// a `type` has none if it contradicts the target.
    pub(crate) fn ignores(&self, keyword: Keyword) -> bool {
        match self.target() {
            Some(_) if !self.own_keywords_count() => true,
            Some(target) if keyword == Type => {
                let (own, theirs) = (self.declared_types(), target.merged().types());
                !theirs.is_empty() && !own.unwrap_or_default().iter().any(|it| theirs.contains(it))
            }
            _ => false,
        }
    }
}

impl<'d> Merged<'d> {
    /// Several schemas of one value, such as those of a property that a subtype narrows.
    pub(crate) fn of_all(schemas: impl IntoIterator<Item = &'d Schema<'d>>) -> Self {
        schemas.into_iter().fold(Self::default(), Self::and)
    }

    /// These schemas with one more on top.
    pub(crate) fn and(mut self, schema: &'d Schema<'d>) -> Self {
        if self.parts.is_empty() && schema.target().is_none() && !schema.has_any(&[Ref, AllOf]) {
            self.parts.push(schema);
            return self;
        }
        let mut seen: HashSet<_> = self.parts.iter().map(|part| part.id()).collect();
        let mut pending = vec![(schema, false)];
        while let Some((schema, are_bases_done)) = pending.pop() {
            if are_bases_done {
                self.parts.push(schema);
            } else if seen.insert(schema.id()) {
                if schema.own_keywords_count() {
                    pending.push((schema, true));
                    pending.extend(schema.list(AllOf).rev().map(|base| (base, false)));
                }
                pending.extend(schema.target().map(|target| (target, false)));
            }
        }
        self
    }

    /// These schemas for one of the alternatives in a list.
    pub(crate) fn choosing(&self, list: Alternatives<'d>, alternative: &'d Schema<'d>) -> Self {
        self.without(list).and(alternative)
    }

    /// These schemas as if a list were not there.
    pub(crate) fn without(&self, list: Alternatives<'d>) -> Self {
        let mut rest = self.clone();
        rest.decided.push(list.node.id());
        rest
    }

    pub(crate) fn contains(&self, schema: &Schema<'d>) -> bool {
        self.parts.iter().any(|part| part.id() == schema.id())
    }

    /// The most specific schema that has a keyword.
    pub(crate) fn having(&self, keyword: Keyword) -> Option<&'d Schema<'d>> {
        self.parts.iter().rev().copied().find(|it| it.has(keyword))
    }

    pub(crate) fn has(&self, keyword: Keyword) -> bool {
        self.having(keyword).is_some()
    }

    pub(crate) fn written(&self, keyword: Keyword) -> Option<&'d Node> {
        self.having(keyword)?.written(keyword)
    }

    pub(crate) fn text(&self, keyword: Keyword) -> Option<&'d str> {
        self.written(keyword)?.as_text()
    }

    pub(crate) fn flag(&self, keyword: Keyword) -> bool {
        self.text(keyword) == Some("true")
    }

    pub(crate) fn inner(&self, keyword: Keyword) -> Option<&'d Schema<'d>> {
        self.having(keyword)?.inner(keyword)
    }

    /// The schema under a keyword such as `items`, in each part that has one.
    pub(crate) fn each_inner(&self, keyword: Keyword) -> impl Iterator<Item = &'d Schema<'d>> {
        self.parts.iter().filter_map(move |it| it.inner(keyword))
    }

    /// The types that `type` names, but for `null`; or else the one that other keywords imply.
    pub(crate) fn types(&self) -> Vec<JsonType> {
        // Each `type` narrows the one before it; one that contradicts it is ignored.
        let narrows = |own: &[JsonType], base: &[JsonType]| {
            own.iter().any(|it| base.contains(it))
                || (own.contains(&JsonType::Integer) && base.contains(&JsonType::Number))
        };
        let declared = self.parts.iter().filter_map(|part| part.declared_types());
        let declared = declared.reduce(|base, own| if narrows(own, base) { own } else { base });
        let is_not_null = |it: &JsonType| *it != JsonType::Null;
        if let Some(types) = declared {
            return types.iter().copied().filter(is_not_null).collect();
        }
        let values = self.value_nodes().iter();
        let mut types: Vec<_> = values.map(JsonType::of).filter(is_not_null).collect();
        types.sort_unstable();
        types.dedup();
        let has = |keywords: &[Keyword]| self.parts.iter().any(|part| part.has_any(keywords));
        match () {
            () if !types.is_empty() => types,
            () if has(&[Properties, AdditionalProperties]) => vec![JsonType::Object],
            () if has(&[Items, PrefixItems]) => vec![JsonType::Array],
            // A pattern binds only strings. ASP.NET Core gives one to each number, and no `type`.
            () if has(&[Pattern, MinLength, MaxLength]) => {
                let numeric = self.text(Format).and_then(type_of_numeric_format);
                vec![numeric.unwrap_or(JsonType::String)]
            }
            () => Vec::new(),
        }
    }

    /// Whether every value but `null` is of this type.
    pub(crate) fn is(&self, json_type: JsonType) -> bool {
        self.types() == [json_type]
    }

    /// Whether the schemas have no rule but their `type`.
    pub(crate) fn is_bare(&self) -> bool {
        let mut rules = self.parts.iter().flat_map(|part| part.rules());
        rules.all(|(keyword, ..)| matches!(keyword, Type | Ref | AllOf))
    }

    /// Whether `nullable`, `type`, `enum` or `const` says that the value may be `null`.
    pub(crate) fn is_nullable(&self) -> bool {
        let declared = self.having(Type).and_then(Schema::declared_types);
        self.flag(Nullable)
            || declared.is_some_and(|types| types.contains(&JsonType::Null))
            || self.value_nodes().iter().any(Node::is_null)
    }

    /// Whether `null` is the only value that the schema admits.
    pub(crate) fn is_only_null(&self) -> bool {
        match self.values() {
            Some(values) => values.nodes.iter().all(Node::is_null),
            None => self.having(Type).and_then(Schema::declared_types) == Some(&[JsonType::Null]),
        }
    }

    /// What the most specific `const` or `enum` allows.
    pub(crate) fn values(&self) -> Option<&'d Values<'d>> {
        self.parts
            .iter()
            .rev()
            .find_map(|part| part.values().next())
    }

    pub(crate) fn value_nodes(&self) -> &'d [Node] {
        self.values().map_or(&[], |values| values.nodes)
    }

    /// What the schema's strings stand for. A faulty `x-second-digits` is reported.
    pub(crate) fn string_kind(&self) -> StringKind {
        let second_digits = || {
            let part = self.having(SecondDigits)?;
            let count = part.text(SecondDigits).and_then(|text| text.parse().ok());
            let count = count.filter(|count| [0, 3, 6, 9].contains(count));
            if count.is_none() {
                let message = "`x-second-digits` is not 0, 3, 6 or 9";
                (part.reader()).error(part.written(SecondDigits)?, message, "use one of those");
            }
            count
        };
        match self.text(Format) {
            Some("uuid") => StringKind::Uuid,
            Some("date") => StringKind::Date,
            _ if self.parts.iter().any(|part| part.is_file()) => StringKind::File,
            Some("date-time") => StringKind::DateTime(second_digits()),
            _ => StringKind::Text,
        }
    }

    /// Where an array gives each of its places a schema of its own, if it does.
    pub(crate) fn tuple(&self) -> Option<&'d Node> {
        let listed_items = self.written(Items).filter(|items| items.is_array());
        self.written(PrefixItems).or(listed_items)
    }

    /// Whether `additionalProperties` forbids the members that are not properties.
    pub(crate) fn is_closed(&self) -> bool {
        let others = self.inner(AdditionalProperties);
        others.is_some_and(Schema::is_false)
    }

    pub(crate) fn properties(&self) -> IndexMap<&'d str, Property<'d>> {
        let mut properties = IndexMap::<_, Property<'d>>::new();
        for (name, schema) in self.parts.iter().flat_map(|part| part.named(Properties)) {
            properties.entry(name).or_default().schemas.push(schema);
        }
        // A property that only `then`, `else` or `dependentSchemas` declares belongs to the object too.
        for (name, schema) in (self.conditional_branches()).flat_map(|it| it.named(Properties)) {
            let schemas = vec![schema];
            properties.entry(name).or_insert(Property { schemas });
        }
        properties
    }

    /// One of [`Self::properties`]. It has no schemas if the object does not declare it.
    pub(crate) fn property(&self, name: &str) -> Property<'d> {
        let mut schemas = Vec::from_iter(self.parts.iter().filter_map(|it| it.property(name)));
        if schemas.is_empty() {
            schemas.extend(self.conditional_branches().find_map(|it| it.property(name)));
        }
        Property { schemas }
    }

    pub(crate) fn declares(&self, name: &str) -> bool {
        !self.property(name).schemas.is_empty()
    }

    /// The schemas under `then`, `else` and `dependentSchemas`.
    pub(crate) fn conditional_branches(&self) -> impl Iterator<Item = &'d Schema<'d>> {
        self.parts.iter().flat_map(|part| {
            let dependent = part.named(DependentSchemas).map(|(_, schema)| schema);
            let branches = [part.inner(Then), part.inner(Else)];
            branches.into_iter().flatten().chain(dependent)
        })
    }

    pub(crate) fn required(&self) -> IndexSet<&'d str> {
        self.parts.iter().flat_map(|part| part.required()).collect()
    }

    /// The required members that travel in both directions.
    pub(crate) fn always_present(&self) -> impl Iterator<Item = &'d str> {
        let required = self.required().into_iter();
        required.filter(|name| !self.property(name).is_one_way())
    }

    /// A list that is not yet decided. A list that names one of these schemas is decided: Cat
    /// extends Pet, and Pet is `oneOf: [Cat, Dog]`, but a Cat has no choice left.
    pub(crate) fn alternatives(&self) -> Option<Alternatives<'d>> {
        let parts = self.parts.iter().rev();
        let lists = parts.flat_map(|part| [OneOf, AnyOf].map(|it| part.alternatives(it)));
        lists
            .flatten()
            .filter(|list| !self.decided.contains(&list.node.id()))
            .find(|list| !self.parts.iter().any(|part| list.refer_to(part)))
    }
}

/// A property of an object.
#[derive(Default)]
pub(crate) struct Property<'d> {
    /// Each schema that the object's parts have for it, the inherited one first.
    pub(crate) schemas: Vec<&'d Schema<'d>>,
}

impl<'d> Property<'d> {
    pub(crate) fn merged(&self) -> Merged<'d> {
        Merged::of_all(self.schemas.iter().copied())
    }

    /// The last schema that says anything of the type, or else the first.
    pub(crate) fn main(&self) -> Option<&'d Schema<'d>> {
        let shaping = self.schemas.iter().rfind(|schema| schema.is_shaping());
        shaping.or(self.schemas.first()).copied()
    }

    /// Whether only responses have it.
    pub(crate) fn is_read_only(&self) -> bool {
        self.says(ReadOnly)
    }

    /// Whether only requests have it.
    pub(crate) fn is_write_only(&self) -> bool {
        self.says(WriteOnly)
    }

    pub(crate) fn is_one_way(&self) -> bool {
        self.is_read_only() || self.is_write_only()
    }

    /// Whether it is `writeOnly` or a password, or holds passwords as a list or a map does.
    pub(crate) fn is_secret(&self) -> bool {
        let mut pending = self.schemas.clone();
        let mut seen = HashSet::new();
        while let Some(schema) = pending.pop() {
            let merged = schema.merged();
            if merged.text(Format) == Some("password") {
                return true;
            }
            let alternatives = merged
                .alternatives()
                .into_iter()
                .flat_map(Alternatives::each);
            let held = merged
                .each_inner(Items)
                .chain(merged.each_inner(AdditionalProperties));
            // An object hides its own fields.
            let inner = alternatives
                .chain(held)
                .filter(|it| !it.definition().has(Properties));
            pending.extend(inner.filter(|it| seen.insert(it.id())));
        }
        self.is_flagged(WriteOnly)
    }

    /// Whether it has `readOnly` or `writeOnly`. Unlike [`Self::is_one_way`], this
    /// also sees the flag in `anyOf: [{ writeOnly: true }, { type: 'null' }]`, as FastAPI writes it.
    pub(crate) fn is_flagged(&self, keyword: Keyword) -> bool {
        let list = self
            .main()
            .and_then(|main| main.alternatives(AnyOf).or(main.alternatives(OneOf)));
        let alternatives = list
            .filter(|list| list.each().len() == 2)
            .into_iter()
            .flat_map(Alternatives::each);
        let alternatives: Vec<_> = alternatives.map(Schema::merged).collect();
        self.says(keyword)
            || (alternatives.iter().any(Merged::is_only_null)
                && alternatives.iter().any(|it| it.flag(keyword)))
    }

    /// Such a flag counts even beside a 3.0 `$ref`, where many documents put it.
    fn says(&self, keyword: Keyword) -> bool {
        self.main().is_some_and(|main| main.flag(keyword)) || self.merged().flag(keyword)
    }
}
