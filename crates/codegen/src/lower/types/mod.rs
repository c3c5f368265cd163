//! The Rust type of each schema.

mod combined;
mod enums;
mod naming;
mod replacements;
mod resolver;
mod scalars;
mod structs;
mod table;
mod unions;
mod variant_names;

use std::collections::{HashSet, VecDeque};

pub(super) use naming::Hint;
use naming::Naming;
use replacements::Replacements;
use resolver::{Pending, Resolver};
pub(super) use scalars::integer_name;
pub(crate) use structs::OTHERS_FIELD;
use structs::Structs;
use table::Table;

use super::{docs, passes};
use crate::document::Node;
use crate::ir::{Definitions, Kind, Tag, Type, TypeId, Variant};
use crate::names::type_name;
use crate::schema::{Alternatives, Families, Family, Keyword, Schema, Schemas};
use crate::settings::{ModelSettings, NameStyle};

pub(super) struct Types<'d> {
    schemas: &'d Schemas<'d>,
    resolver: Resolver<'d>,
    structs: Structs<'d>,
    /// The components in the document's order, until `define_components` takes them.
    undefined: Vec<(&'d Schema<'d>, Hint)>,
    /// The unions that come from a `oneOf` or an `anyOf`.
    unions: Vec<(TypeId, Alternatives<'d>)>,
}

impl<'d> Types<'d> {
    /// Reserves the names of the components, so that no other type takes one.
    pub(super) fn new(
        schemas: &'d Schemas<'d>,
        root: &'d Node,
        components: &[(&'d str, &'d Node)],
        settings: &'d ModelSettings,
    ) -> Self {
        let read = |&(key, node): &(&'d str, &'d Node)| (key, schemas.read(node));
        let components: Vec<_> = components.iter().map(read).collect();
        let mut naming = Naming::new(schemas.reader, root, &settings.names);
        let keys = Vec::from_iter(components.iter().map(|(key, _)| *key));
        naming.warn_of_unused_prefixes(schemas.reader, &keys);
        let hints = naming.reserve(&keys);
        let mut table = Table::new(schemas.reader, naming);
        let replacements = Replacements::new(&mut table, &components, settings);
        let mut resolver = Resolver::new(table, replacements, settings);
        let mut undefined = Vec::new();
        for ((_, schema), hint) in components.into_iter().zip(hints) {
            // With `Pet: { $ref: pet.yaml }`, the schema in `pet.yaml` is named `Pet` too.
            for named in schema.in_another_file().into_iter().chain([schema]) {
                let reserved = resolver.components.entry(named.id());
                reserved.or_insert_with(|| hint.clone());
            }
            undefined.push((schema, hint));
        }
        Self {
            schemas,
            resolver,
            structs: Structs::default(),
            undefined,
            unions: Vec::new(),
        }
    }

    pub(super) fn definitions(&self) -> &Definitions {
        &self.resolver.table.definitions
    }

    pub(super) fn name_style(&self) -> NameStyle {
        self.resolver.table.naming.style()
    }

    pub(super) fn define(&mut self, hint: &Hint, docs: String, kind: Kind) -> TypeId {
        self.resolver.table.define(hint, docs, kind)
    }

    /// A schema's type, with everything that it reaches defined.
    pub(super) fn type_of(&mut self, schema: &'d Node, hint: &Hint) -> Type {
        let ty = self.resolver.type_of(self.schemas.read(schema), hint);
        self.complete_queued();
        ty
    }

    /// Gives each component a type or an alias of its own name: all of them, or `only_reached` ones.
    pub(super) fn define_components(&mut self, only_reached: bool) {
        for (schema, hint) in std::mem::take(&mut self.undefined) {
            if only_reached && !self.resolver.lowered.contains_key(&schema.id()) {
                continue;
            }
            let ty = self.resolver.type_of(schema, &hint);
            let has_its_name = |id| self.definitions()[id].name == hint.name();
            if !ty.held().is_some_and(has_its_name) {
                self.define(&hint, docs::of_schema(schema), Kind::Alias(ty));
            }
        }
        self.complete_queued();
    }

    /// Keeps the types that are defined from now on from taking the name of a stubs' trait or request,
    /// which programs import beside the models.
    pub(super) fn avoid_names_of(&mut self, tags: &[Tag]) {
        let names = &mut self.resolver.table.naming.scope;
        for tag in tags {
            names.take(tag.trait_name.clone());
            for operation in &tag.operations {
                names.take(type_name(&operation.name));
            }
        }
    }

    /// Completes the definitions, once every operation is lowered.
    ///
    /// The enums of subtypes and of integers get their names last, so they never take a model's.
    pub(super) fn finish(mut self, families: &Families<'d>) -> Definitions {
        self.define_subtype_enums(families);
        self.define_components(true);
        let mut table = self.resolver.table;
        for listed in &self.resolver.listed_integers {
            listed.define(&mut table);
        }
        (self.resolver.replacements).warn_of_unused_formats(table.reader);
        table.naming.report_faults(table.reader, &table.definitions);
        combined::keep_properties(&mut table, &self.resolver.combined);
        let clashes = passes::complete_tags(&mut table.definitions);
        for (union, list) in self.unions {
            if clashes.contains(&union) {
                let message =
                    "a union in this list has other tags elsewhere, and sends and reads only those";
                let remedy = "list that union's alternatives here in its place";
                table.warn(list.node, message, remedy);
            }
            if list.keyword == Keyword::AnyOf {
                passes::add_variant_for_overlaps(&mut table.definitions, union);
            }
        }
        if table.naming.style() == NameStyle::Plain {
            passes::share_choices(&mut table.definitions);
        }
        passes::box_cycles(&mut table.definitions);
        table.definitions
    }

    /// Gives its fields or variants to each struct and union that has only a name.
    fn complete_queued(&mut self) {
        let resolver = &mut self.resolver;
        while let Some((id, merged, pending)) = resolver.queue.pop_front() {
            let hint = resolver.table.hint_of(id);
            resolver.table.definitions[id].kind = match pending {
                Pending::Struct => self.structs.lower(resolver, &merged, &hint),
                Pending::Types => Kind::Union(unions::of_types(resolver, &merged, &hint)),
                Pending::Alternatives(list) => {
                    self.unions.push((id, list));
                    Kind::Union(unions::of_alternatives(resolver, &merged, list, &hint))
                }
            };
        }
    }

    /// Defines, beside the struct of each base schema, the enum of its subtypes.
    fn define_subtype_enums(&mut self, families: &Families<'d>) {
        // When the settings choose operations, only a base that they reach gets an enum. Lowering
        // its subtypes may reach further bases, so the search starts again after each.
        let mut waiting = VecDeque::from_iter(families.all());
        while let Some((index, family, hint)) = (waiting.iter().enumerate())
            .find_map(|(index, family)| Some((index, *family, self.hint_of(family.base)?)))
        {
            waiting.remove(index);
            self.define_subtype_enum(family, &hint);
        }
        let known: HashSet<_> = families.all().map(|it| it.discriminator.id()).collect();
        for discriminator in &self.structs.discriminators {
            if !known.contains(&discriminator.id()) {
                self.resolver.table.warn(
                    discriminator,
                    "no component extends this schema, so its subtypes' fields are `serde_json::Value`s in it",
                    "list the subtypes under `components.schemas`, or in a `oneOf`",
                );
            }
        }
    }

    /// The name of a schema that is lowered, if it is a component or has a struct or enum of its own.
    fn hint_of(&self, schema: &Schema<'d>) -> Option<Hint> {
        let ty = self.resolver.lowered.get(&schema.id())?.as_ref()?;
        let reserved = self.resolver.components.get(&schema.id()).cloned();
        reserved.or_else(|| Some(self.resolver.table.hint_of(ty.held()?)))
    }

    fn define_subtype_enum(&mut self, family: &Family<'d>, hint: &Hint) {
        let base = self.type_of(family.base.node, hint);
        let texts = Vec::from_iter(family.subtypes.iter().map(|it| it.name));
        let names = variant_names::scope().pascal_each(&texts, self.name_style());
        let mut variants = Vec::new();
        for (subtype, name) in family.subtypes.iter().zip(names) {
            let schema = subtype.schema;
            let ty = self.type_of(schema.node, &Hint::new(subtype.name));
            variants.push(Variant {
                docs: docs::of_schema(schema),
                ..unions::variant(name, &ty, &schema.merged(), Some(&subtype.tag))
            });
        }
        let (name, property) = (hint.name(), family.property());
        let docs = format!("The subtypes of `{name}`, told apart by `{property}`.");
        let id = self.define(&hint.and("subtype"), docs, Kind::Union(variants));
        let table = &mut self.resolver.table;
        match table.definitions.kind_of(&base) {
            Some(Kind::Struct { others, .. }) if *others == Some(Type::Any) => {
                table.definitions[id].base = base.held();
            }
            Some(Kind::Struct { .. }) if !table.definitions.is_replaced(&base) => table.warn(
                family.discriminator,
                "this schema has the struct of the one that it refers to, which drops the fields of subtypes",
                "declare the discriminator's property under this schema's own `properties`",
            ),
            _ => {}
        }
        if family.has_unknown_targets {
            table.warn(
                family.discriminator,
                "an entry of this `mapping` names no schema, so that subtype has no variant and is not checked",
                "list the subtype under `components.schemas`, and name it here",
            );
        }
    }
}
