//! One schema as the document writes it.

use std::cell::{OnceCell, RefCell};
use std::collections::{HashMap, HashSet};

use serde_json::Number;
use typed_arena::Arena;

use super::json_type::JsonType;
use super::keyword::Keyword::{self, *};
use super::keyword::Takes;
use super::mapping::Mapping;
use super::rule::{Rule, Values};
use crate::document::{MAX_HOPS, Node, NodeId, Reader, Value};
use crate::names::name_in_reference;

/// Keywords that make a schema a type of its own, rather than a note on another.
const SHAPING: &[Keyword] = &[
    Properties,
    Required,
    Items,
    Enum,
    Const,
    OneOf,
    AnyOf,
    PrefixItems,
];

/// The schemas of one document. Each is read once, when it is first needed, so a fault in one that
/// no chosen operation reaches does no harm.
pub(crate) struct Schemas<'d> {
    pub(crate) reader: Reader<'d>,
    arena: Arena<Schema<'d>>,
    by_node: RefCell<HashMap<NodeId, &'d Schema<'d>>>,
}

impl<'d> Schemas<'d> {
    pub(crate) fn new(reader: Reader<'d>) -> Self {
        Self {
            reader,
            arena: Arena::new(),
            by_node: RefCell::default(),
        }
    }

    pub(crate) fn read(&'d self, node: &'d Node) -> &'d Schema<'d> {
        let mut by_node = self.by_node.borrow_mut();
        by_node.entry(node.id()).or_insert_with(|| {
            let member = |(key, written): (&str, &'d Node)| {
                let keyword = Keyword::named(key)?;
                let value = match takes_list(keyword) {
                    true => self.reader.resolve_quietly(written),
                    false => written,
                };
                let rule = Rule::read(keyword, value);
                Some(Member {
                    keyword,
                    written,
                    rule,
                    is_in_place: value.id() == written.id(),
                })
            };
            self.arena.alloc(Schema {
                node,
                schemas: self,
                members: node.members().filter_map(member).collect(),
                target: OnceCell::new(),
                listed: OnceCell::new(),
                mapping: OnceCell::new(),
            })
        })
    }
}

pub(super) fn takes_list(keyword: Keyword) -> bool {
    matches!(keyword, Enum | Required) || keyword.takes() == Takes::Schemas
}

pub(crate) struct Schema<'d> {
    pub(crate) node: &'d Node,
    pub(super) schemas: &'d Schemas<'d>,
    /// In the document's order.
    pub(super) members: Box<[Member<'d>]>,
    target: OnceCell<Option<&'d Schema<'d>>>,
    /// The schemas that its `oneOf` and `anyOf` refer to.
    listed: OnceCell<HashSet<(Keyword, NodeId)>>,
    mapping: OnceCell<Box<Mapping<'d>>>,
}

pub(super) struct Member<'d> {
    pub(super) keyword: Keyword,
    pub(super) written: &'d Node,
    pub(super) rule: Rule<'d>,
    /// False for a list that stands behind a `$ref`, as in `enum: { $ref: colours.yaml }`. Before
    /// OpenAPI 3.2 the stubs check such a list, but the released types do not follow it.
    is_in_place: bool,
}

impl<'d> Schema<'d> {
    pub(crate) fn id(&self) -> NodeId {
        self.node.id()
    }

    pub(crate) fn reader(&self) -> Reader<'d> {
        self.schemas.reader
    }

    /// Reads a schema that one of this schema's rules holds.
    pub(crate) fn read(&self, inner: &'d Node) -> &'d Schema<'d> {
        self.schemas.read(inner)
    }

    fn member(&self, keyword: Keyword) -> Option<&Member<'d>> {
        let found = self.members.iter().find(|it| it.keyword == keyword);
        found.filter(|it| !it.written.is_null())
    }

    /// A keyword's value as it is written.
    pub(crate) fn written(&self, keyword: Keyword) -> Option<&'d Node> {
        Some(self.member(keyword)?.written)
    }

    pub(crate) fn has(&self, keyword: Keyword) -> bool {
        self.member(keyword).is_some()
    }

    pub(crate) fn has_any(&self, keywords: &[Keyword]) -> bool {
        keywords.iter().any(|keyword| self.has(*keyword))
    }

    pub(crate) fn text(&self, keyword: Keyword) -> Option<&'d str> {
        self.written(keyword)?.as_text()
    }

    pub(crate) fn flag(&self, keyword: Keyword) -> bool {
        self.text(keyword) == Some("true")
    }

    pub(crate) fn rule(&self, keyword: Keyword) -> Option<&Rule<'d>> {
        Some(&self.member(keyword).filter(|it| it.is_in_place)?.rule)
    }

    /// Whether a keyword's list stands behind a `$ref`, and so is missing from [`Self::rule`].
    pub(crate) fn has_list_elsewhere(&self, keyword: Keyword) -> bool {
        self.member(keyword).is_some_and(|it| !it.is_in_place)
    }

    /// For the schemas `true` and `false`, whether they admit every value or none.
    pub(crate) fn as_bool(&self) -> Option<bool> {
        match self.node.value {
            Value::Bool(admits) => Some(admits),
            _ => None,
        }
    }

    pub(crate) fn is_false(&self) -> bool {
        self.as_bool() == Some(false)
    }

    /// What the `$ref` names. A broken one is reported.
    pub(crate) fn target(&self) -> Option<&'d Schema<'d>> {
        let follow = || Some(self.read(self.reader().target(self.node)?));
        *self.target.get_or_init(follow)
    }

    /// Like [`Self::target`], for a schema that no chosen operation may reach: it reports nothing.
    pub(super) fn target_quietly(&self) -> Option<&'d Schema<'d>> {
        Some(self.read(self.reader().named_by(self.written(Ref)?)?))
    }

    /// What the `$ref` calls its target, such as `Pet`.
    pub(crate) fn target_name(&self) -> &'d str {
        name_in_reference(self.text(Ref).unwrap_or_default())
    }

    /// In OpenAPI 3.0 the keywords beside a `$ref` are ignored.
    pub(crate) fn own_keywords_count(&self) -> bool {
        self.reader().is_3_1 || !self.has(Ref)
    }

    /// The schema under a keyword such as `items`.
    pub(crate) fn inner(&self, keyword: Keyword) -> Option<&'d Schema<'d>> {
        match self.rule(keyword)? {
            Rule::Schema(inner) => Some(self.read(inner)),
            _ => None,
        }
    }

    /// The schemas under a keyword such as `allOf`.
    pub(crate) fn list(
        &self,
        keyword: Keyword,
    ) -> impl DoubleEndedIterator<Item = &'d Schema<'d>> + ExactSizeIterator + Clone + use<'d> {
        let (schemas, items) = match self.rule(keyword) {
            Some(Rule::Schemas(items)) => (self.schemas, *items),
            _ => (self.schemas, &[][..]),
        };
        items.iter().map(move |item| schemas.read(item))
    }

    /// The schemas under a keyword such as `properties`, with their names.
    pub(crate) fn named(
        &self,
        keyword: Keyword,
    ) -> impl Iterator<Item = (&'d str, &'d Schema<'d>)> + use<'d> {
        let (schemas, members) = (self.schemas, self.written(keyword).into_iter());
        let members = members.flat_map(Node::members);
        members.map(move |(name, member)| (name, schemas.read(member)))
    }

    /// The schema that this one's own `properties` has for a name.
    pub(crate) fn property(&self, name: &str) -> Option<&'d Schema<'d>> {
        let properties = self.written(Properties).filter(|it| it.is_object())?;
        Some(self.read(properties.child(name)?))
    }

    pub(crate) fn declared_types(&self) -> Option<&[JsonType]> {
        match self.rule(Type)? {
            Rule::Types(types) => Some(types),
            _ => None,
        }
    }

    /// What `const` allows, and then what `enum` does.
    pub(crate) fn values(&self) -> impl Iterator<Item = &Values<'d>> {
        let rules = [Const, Enum].into_iter().filter_map(|it| self.rule(it));
        rules.filter_map(|rule| match rule {
            Rule::Values(values) => Some(values),
            _ => None,
        })
    }

    /// The text of a value of `enum` or `const` that is an unquoted `1` or `true` in a string's schema.
    pub(crate) fn unquoted<'v>(&self, value: &'v Node) -> Option<&'v str> {
        let is_unquoted = value.as_str().is_none() && self.text(Type) == Some("string");
        value.as_text().filter(|_| is_unquoted)
    }

    /// A value of `enum` or `const`, as it is sent.
    pub(crate) fn json_of(&self, value: &Node) -> serde_json::Value {
        let text = self.unquoted(value);
        text.map_or_else(|| value.to_json(), serde_json::Value::from)
    }

    pub(crate) fn required(&self) -> impl Iterator<Item = &'d str> {
        let names = match self.rule(Required) {
            Some(Rule::Names(names)) => Some(names),
            _ => None,
        };
        names.into_iter().flatten().copied()
    }

    pub(crate) fn requires(&self, name: &str) -> bool {
        matches!(self.rule(Required), Some(Rule::Names(names)) if names.contains(name))
    }

    /// Each bound, length, count and step. OpenAPI 3.0's `minimum: 1, exclusiveMinimum: true` comes as
    /// `exclusiveMinimum: 1`.
    pub(crate) fn limits(&self) -> impl Iterator<Item = (Keyword, &Number)> {
        self.members.iter().filter_map(|member| {
            let keyword = match member.keyword {
                Minimum if self.flag(ExclusiveMinimum) => ExclusiveMinimum,
                Maximum if self.flag(ExclusiveMaximum) => ExclusiveMaximum,
                other => other,
            };
            match &member.rule {
                Rule::Number(number) => Some((keyword, number)),
                _ => None,
            }
        })
    }

    /// Its `oneOf` or its `anyOf`, unless that is empty.
    pub(crate) fn alternatives(&'d self, keyword: Keyword) -> Option<Alternatives<'d>> {
        let Rule::Schemas(_) = self.rule(keyword)? else {
            return None;
        };
        Some(Alternatives {
            owner: self,
            keyword,
            node: self.written(keyword)?,
        })
    }

    /// The property that this schema's own discriminator names.
    pub(crate) fn tag_property(&self) -> Option<&'d str> {
        self.written(Discriminator)?.text("propertyName")
    }

    /// [`Self::tag_property`], and the discriminator's mapping.
    pub(super) fn discriminator(&'d self) -> Option<(&'d str, &'d Mapping<'d>)> {
        let node = self.written(Discriminator)?;
        let follow = |text: &Node| Some(self.read(self.reader().named_by(text)?).definition().node);
        let mapping = || Box::new(Mapping::new(node, follow));
        let mapping = self.mapping.get_or_init(mapping);
        Some((self.tag_property()?, mapping))
    }

    /// If this is a base schema, which has a discriminator and lists no alternatives: the schema that
    /// holds the discriminator. That is this one, or one of its own `allOf` members.
    pub(crate) fn as_base(&'d self) -> Option<&'d Schema<'d>> {
        let members = self.list(AllOf).filter(|member| !member.has(Ref));
        let mut own = std::iter::once(self).chain(members);
        if own.clone().any(|part| part.has_any(&[OneOf, AnyOf])) {
            return None;
        }
        own.find(|part| part.has(Discriminator))
    }

    /// The schema whose type this one shares: the target of its `$ref`, or the only member of its
    /// `allOf` that gives a type. `None` if this one has properties, values or alternatives of its own.
    pub(crate) fn sole_base(&self) -> Option<&'d Schema<'d>> {
        if !self.own_keywords_count() {
            return self.target();
        }
        let members = self.list(AllOf).filter(|member| member.is_shaping());
        let mut bases = self.target().into_iter().chain(members);
        let others = self.written(AdditionalProperties);
        let has_own_shape = self.has_any(SHAPING) || others.is_some_and(Node::is_object);
        let first = bases.next();
        first.filter(|_| !has_own_shape && bases.next().is_none())
    }

    /// The sole base, if it is in another file, as with `Pet: { $ref: pet.yaml }`.
    pub(crate) fn in_another_file(&self) -> Option<&'d Schema<'d>> {
        let base = self.sole_base();
        base.filter(|base| base.node.home != self.node.home)
    }

    /// This schema or its sole base, whichever is the first to have a `$ref`.
    pub(crate) fn referring(&'d self) -> Option<&'d Schema<'d>> {
        let mut both = [Some(self), self.sole_base()].into_iter().flatten();
        both.find(|schema| schema.has(Ref))
    }

    /// The schema itself, or for a mere reference the schema that it leads to. Reports no broken
    /// reference.
    pub(crate) fn definition(&'d self) -> &'d Schema<'d> {
        let next = |schema: &&'d Self| schema.target_quietly().and_then(|_| schema.sole_base());
        let chain = std::iter::successors(Some(self), next);
        chain.take(MAX_HOPS).last().unwrap_or(self)
    }

    /// Whether the schema says what type a value has.
    pub(crate) fn is_shaping(&self) -> bool {
        let declared = self.written(Type);
        declared.is_some_and(|declared| declared.as_str() != Some("object")) || self.has_structure()
    }

    /// Whether the schema only names a JSON type, perhaps with limits, as `{type: array, maxItems: 3}`
    /// does.
    pub(crate) fn only_restates(&self) -> bool {
        !self.has_structure() && !self.has(Format)
    }

    /// Whether the schema does more than lead to others through `$ref` and `allOf`.
    pub(crate) fn says_something(&self) -> bool {
        let leading = self.members.iter();
        let leading = leading.filter(|it| matches!(it.keyword, Ref | AllOf) && it.is_in_place);
        self.is_false() || self.node.members().count() > leading.count()
    }

    /// Whether other schemas can add properties to this one.
    pub(crate) fn is_combined(&self) -> bool {
        self.has_any(&[AllOf, OneOf, AnyOf, Then, Else, DependentSchemas])
    }

    fn has_structure(&self) -> bool {
        self.has_any(&[Ref, AllOf, AdditionalProperties]) || self.has_any(SHAPING)
    }

    /// Whether a string stands for bytes rather than text.
    pub(crate) fn is_file(&self) -> bool {
        let is_binary = |name: &str| !name.starts_with("text/") && !name.ends_with("json");
        self.text(Format) == Some("binary")
            || (self.text(ContentMediaType).is_some_and(is_binary) && !self.has(ContentEncoding))
    }

    /// Whether a string must be standard base64. A pattern says that another kind is meant, such as
    /// the URL-safe one.
    pub(crate) fn is_standard_base64(&self) -> bool {
        (self.text(Format) == Some("byte") || self.text(ContentEncoding) == Some("base64"))
            && !self.has_any(&[Pattern, Ref])
            && !self.is_file()
    }
}

/// A `oneOf` or an `anyOf`.
#[derive(Clone, Copy)]
pub(crate) struct Alternatives<'d> {
    pub(crate) owner: &'d Schema<'d>,
    pub(crate) keyword: Keyword,
    pub(crate) node: &'d Node,
}

impl<'d> Alternatives<'d> {
    pub(crate) fn each(
        self,
    ) -> impl DoubleEndedIterator<Item = &'d Schema<'d>> + ExactSizeIterator + Clone {
        self.owner.list(self.keyword)
    }

    /// Whether one of the alternatives is a reference to this schema.
    pub(super) fn refer_to(self, schema: &Schema<'d>) -> bool {
        let targets = |keyword| {
            let targets = self.owner.list(keyword).filter_map(Schema::target);
            targets.map(move |target| (keyword, target.id()))
        };
        let listed = || targets(OneOf).chain(targets(AnyOf)).collect();
        let listed = self.owner.listed.get_or_init(listed);
        listed.contains(&(self.keyword, schema.id()))
    }
}
