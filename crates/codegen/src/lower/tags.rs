//! Finds the tag of each variant of a union: the field, and its values, that tell it from the others.

use indexmap::IndexSet;

use super::types::referred_name;
use super::view::{View, definition, sole_base};
use crate::document::{Node, Reader};
use crate::ir::{Definitions, Field, Kind, Type, TypeId, Variant, VariantTag};

/// How many unions inside one another are searched for tags.
const MAX_LEVELS: usize = 6;

/// A schema that a discriminator chooses among.
#[derive(Clone, Copy)]
pub(super) struct Member<'d> {
    pub(super) schema: &'d Node,
    /// The name of its component, which is its tag if nothing gives another.
    pub(super) name: Option<&'d str>,
    pub(super) reference: Option<&'d str>,
}

impl<'d> Member<'d> {
    pub(super) fn of_alternative(reader: Reader<'d>, schema: &'d Node) -> Self {
        let mut wrappers = [Some(schema), sole_base(reader, schema)].into_iter();
        let referring = wrappers.find_map(|node| node.filter(|node| node.has("$ref")));
        Self {
            schema,
            name: referring.map(referred_name),
            reference: referring.and_then(|node| node.text("$ref")),
        }
    }

    pub(super) fn is_target(&self, reader: Reader<'d>, target: &Target<'d>) -> bool {
        match target.schema {
            _ if self.reference == Some(target.text) => true,
            Some(schema) => schema.id() == definition(reader, self.schema).id(),
            None => self.name == target.text.rsplit('/').next(),
        }
    }
}

/// One entry of a discriminator's `mapping`.
#[derive(Clone, Copy)]
pub(super) struct Target<'d> {
    pub(super) value: &'d str,
    /// A reference, or the bare name of a component.
    pub(super) text: &'d str,
    /// What the reference leads to.
    pub(super) schema: Option<&'d Node>,
}

#[derive(Clone)]
pub(super) struct Discriminator<'d> {
    pub(super) property: &'d str,
    pub(super) mapping: Vec<Target<'d>>,
    /// Whether a component's name is its tag when neither the mapping nor an `enum` gives one.
    pub(super) uses_names: bool,
    /// The property's schema in the object that has the `oneOf`, which may list all the tags.
    around: View<'d>,
}

impl<'d> Discriminator<'d> {
    pub(super) fn new(reader: Reader<'d>, node: &'d Node) -> Option<Self> {
        let mapping = node.get("mapping").into_iter().flat_map(Node::members);
        let target = |(value, text): (&'d str, &'d Node)| {
            Some(Target {
                value,
                text: text.as_str()?,
                schema: reader.named_by(text).map(|it| definition(reader, it)),
            })
        };
        Some(Self {
            property: node.text("propertyName")?,
            mapping: mapping.filter_map(target).collect(),
            uses_names: true,
            around: View::of_all(reader, &[]),
        })
    }

    /// The discriminator that applies to a `oneOf` or `anyOf` list of this view.
    pub(super) fn of_list(reader: Reader<'d>, view: &View<'d>, list: &'d Node) -> Option<Self> {
        let node = view.get("discriminator")?;
        let is =
            |found: Option<&Node>, wanted: &Node| found.is_some_and(|it| it.id() == wanted.id());
        let is_beside_list = view.parts.iter().any(|part| {
            is(part.get("discriminator"), node)
                && (is(part.get("oneOf"), list) || is(part.get("anyOf"), list))
        });
        // A Cat that is `oneOf: [Indoor, Outdoor]` inherits Pet's discriminator, yet its tag is "Cat".
        let inherits = |alternative| is(View::new(reader, alternative).get("discriminator"), node);
        Some(Self {
            uses_names: is_beside_list || list.items().iter().any(inherits),
            around: property_of(reader, view, node.text("propertyName")?),
            ..Self::new(reader, node)?
        })
    }

    /// The tag of each alternative in a list; `None` for one that has none.
    pub(super) fn tags_of_list(
        &self,
        reader: Reader<'d>,
        list: &'d Node,
    ) -> Vec<Option<VariantTag>> {
        self.tags(reader, &members_of(reader, list))
    }

    pub(super) fn tags(
        &self,
        reader: Reader<'d>,
        members: &[Member<'d>],
    ) -> Vec<Option<VariantTag>> {
        self.tags_at(reader, members, 0)
    }

    fn tags_at(
        &self,
        reader: Reader<'d>,
        members: &[Member<'d>],
        level: usize,
    ) -> Vec<Option<VariantTag>> {
        let mut tags: Vec<_> = members
            .iter()
            .map(|member| self.tag(reader, member, members, level))
            .collect();
        let is_shared = |tags: &[Option<VariantTag>], value: &String| {
            let with_value = |tag: &&VariantTag| tag.values.contains(value);
            tags.iter().flatten().filter(with_value).count() > 1
        };
        // Subtypes often inherit one `enum` of all their tags, such as `[cat, dog]`. Each then
        // keeps only the value that matches its name: `Cat` keeps `cat`.
        let before = tags.clone();
        for (tag, member) in tags.iter_mut().zip(members) {
            let (Some(tag), Some(name)) =
                (tag.as_mut().filter(|it| it.nested.is_empty()), member.name)
            else {
                continue;
            };
            let mut values = tag.values.iter();
            let named =
                values.find(|value| crate::names::pascal(value) == crate::names::pascal(name));
            if let Some(named) =
                named.filter(|_| tag.values.iter().any(|it| is_shared(&before, it)))
            {
                tag.values = vec![named.clone()];
            }
        }
        let before = tags.clone();
        for tag in tags.iter_mut().flatten() {
            let mut values = tag.values.iter();
            tag.sent = match &tag.values[..] {
                [only] => Some(only.clone()),
                // The variants of the nested union send their own.
                _ if tag.nested.iter().any(Option::is_some) => None,
                _ => values.find(|value| !is_shared(&before, value)).cloned(),
            };
        }
        tags
    }

    fn tag(
        &self,
        reader: Reader<'d>,
        member: &Member<'d>,
        siblings: &[Member<'d>],
        level: usize,
    ) -> Option<VariantTag> {
        let view = View::new(reader, member.schema);
        let types = view.types();
        if view.is_only_null() || !(types.is_empty() || types.contains(&"object")) {
            return None;
        }
        let property = property_of(reader, &view, self.property);
        let mut allowed = allowed_values(&property);
        let nested = self.nested_tags(reader, &view, level);

        let mut values = self.mapped(reader, member, siblings);
        let has_no_tag =
            values.is_empty() && allowed.is_empty() && nested.iter().all(Option::is_none);
        if has_no_tag && self.uses_names {
            allowed = allowed_values(&self.around);
        }
        // If the members share `enum: [cat, dog]` and the mapping gives `dog` to another member,
        // only `cat` is left for this one.
        let is_for_another = |value: &&str| {
            !values.contains(value) && self.mapping.iter().any(|target| target.value == *value)
        };
        if nested.is_empty() && !allowed.iter().all(is_for_another) {
            allowed.retain(|value| !is_for_another(value));
        }
        values.sort_by_key(|value| !allowed.contains(value));
        // The first value is the one that is sent. If the member's `enum` allows none of the mapped
        // values, a server would refuse them, so the values of the `enum` go first.
        if !values.iter().any(|value| allowed.contains(value)) {
            values.splice(..0, allowed);
        }
        let of_nested = nested.iter().flatten().flat_map(|tag| &tag.values);
        let mut values: IndexSet<_> = of_nested.map(String::as_str).chain(values).collect();
        if values.is_empty() {
            values.insert(member.name.filter(|_| self.uses_names)?);
        }
        let is_literal =
            |view: &View<'d>| matches!(view.types()[..], ["integer" | "number" | "boolean"]);
        let is_text = nested.iter().flatten().all(|tag| tag.is_text)
            && !is_literal(&property)
            && !is_literal(&self.around);
        Some(VariantTag {
            field: self.property.to_owned(),
            values: values.into_iter().map(str::to_owned).collect(),
            is_discriminator: true,
            is_text,
            sent: None,
            nested,
        })
    }

    /// The values that the mapping gives to a member. Where two members are aliases of one schema, the
    /// one that spells its reference as the mapping does gets the value.
    fn mapped(
        &self,
        reader: Reader<'d>,
        member: &Member<'d>,
        siblings: &[Member<'d>],
    ) -> Vec<&'d str> {
        let is_own = |target: &&Target<'d>| {
            let spells_it = |it: &Member<'d>| it.reference == Some(target.text);
            match siblings.iter().any(spells_it) {
                true => spells_it(member),
                false => member.is_target(reader, target),
            }
        };
        self.mapping
            .iter()
            .filter(is_own)
            .map(|it| it.value)
            .collect()
    }

    /// The tags of the variants of a member that is a union itself.
    fn nested_tags(
        &self,
        reader: Reader<'d>,
        view: &View<'d>,
        level: usize,
    ) -> Vec<Option<VariantTag>> {
        let Some(list) = view.alternatives(reader).filter(|_| level < MAX_LEVELS) else {
            return Vec::new();
        };
        let own = Self::of_list(reader, view, list).filter(|own| own.property == self.property);
        let mut combined = own.unwrap_or(Self {
            property: self.property,
            mapping: Vec::new(),
            uses_names: false,
            around: View::of_all(reader, &[]),
        });
        combined.mapping.extend(&self.mapping);
        let mut members = members_of(reader, list);
        members.retain(|member| !View::new(reader, member.schema).is_only_null());
        combined.tags_at(reader, &members, level + 1)
    }
}

pub(super) fn property_of<'d>(reader: Reader<'d>, object: &View<'d>, name: &str) -> View<'d> {
    let schemas = object.properties().swap_remove(name);
    View::of_all(reader, &schemas.unwrap_or_default())
}

/// What a schema's `enum` or `const` allows, as text; empty if it has neither.
pub(super) fn allowed_values<'d>(view: &View<'d>) -> Vec<&'d str> {
    let values = view.values().into_iter().flatten();
    values.filter_map(Node::as_text).collect()
}

fn members_of<'d>(reader: Reader<'d>, list: &'d Node) -> Vec<Member<'d>> {
    let member = |schema| Member::of_alternative(reader, schema);
    list.items().iter().map(member).collect()
}

/// Completes the tags of every union, once all types are lowered. Gives the unions whose
/// discriminator clashes with the tags that a union inside them already had.
pub(super) fn complete(definitions: &mut Definitions) -> IndexSet<TypeId> {
    let ids = || (0..definitions.0.len()).map(TypeId);
    let unions: Vec<_> = ids()
        .filter(|id| !variants(definitions, *id).is_empty())
        .collect();
    let mut clashes = IndexSet::new();
    for &union in &unions {
        for variant in variants(definitions, union).to_vec() {
            for tag in &variant.tags {
                if !copy_tags_to_nested(definitions, tag, &variant.ty) {
                    clashes.insert(union);
                }
            }
        }
    }
    for &union in &unions {
        infer(definitions, union);
    }
    fill_tag_fields(definitions, &unions);
    clashes
}

fn variants(definitions: &Definitions, id: TypeId) -> &[Variant] {
    match &definitions[id].kind {
        Kind::Union(variants) => variants,
        _ => &[],
    }
}

/// Adds a tag to a variant, unless the variant has one on the same field.
fn add_tag(definitions: &mut Definitions, (union, index): (TypeId, usize), tag: VariantTag) {
    if let Kind::Union(variants) = &mut definitions[union].kind {
        let tags = &mut variants[index].tags;
        if tags.iter().all(|own| own.field != tag.field) {
            tags.push(tag);
        }
    }
}

/// Copies tags from a discriminator to the variants of a union inside it. With
/// `Animal: oneOf [Pet, Cow]` and `Pet: oneOf [Cat, Dog]`, `Pet::Cat` gets the tag that `Animal`'s
/// discriminator has for `Cat`. Gives false if a variant sends a value that the discriminator lacks.
fn copy_tags_to_nested(definitions: &mut Definitions, outer: &VariantTag, ty: &Type) -> bool {
    let is_that_union = |id: &TypeId| variants(definitions, *id).len() == outer.nested.len();
    let Some(union) = ty.held().filter(is_that_union) else {
        return true;
    };
    let mut agrees = true;
    for (index, tag) in outer.nested.iter().enumerate() {
        if let Some(tag) = tag {
            add_tag(definitions, (union, index), tag.clone());
            let inner = variants(definitions, union)[index].clone();
            let own = inner.tags.iter().find(|own| own.field == tag.field);
            let sent = own.and_then(|own| own.sent.as_ref());
            agrees &= sent.is_none_or(|sent| tag.values.contains(sent));
            agrees &= copy_tags_to_nested(definitions, tag, &inner.ty);
        }
    }
    agrees
}

/// Finds tags for variants that no discriminator tells apart. A field is a tag if two structs of
/// the union, or of unions inside it, allow no common value for it, as with `type: { const: text }`
/// and `type: { const: image }`.
fn infer(definitions: &mut Definitions, union: TypeId) {
    let mut structs = Vec::new();
    let mut unions = IndexSet::from([union]);
    let mut next = 0;
    while let Some(&id) = unions.get_index(next) {
        next += 1;
        for (index, variant) in variants(definitions, id).iter().enumerate() {
            let is_decided = has_own_discriminator(variant, variants(definitions, id));
            match definitions.fields_of(&variant.ty) {
                Some(fields) => structs.push(((id, index), fields, is_decided)),
                None if is_decided => {}
                None => unions.extend(variant.ty.held()),
            }
        }
    }
    let all_fields = structs.iter().flat_map(|(_, fields, _)| *fields);
    let enum_fields: Vec<_> = all_fields.filter(|it| !it.values.is_empty()).collect();
    let tells_apart = |field: &&Field| {
        !field.values.is_empty()
            && enum_fields.iter().any(|other| {
                other.wire_name == field.wire_name
                    && !other.values.iter().any(|it| field.values.contains(it))
            })
    };
    let mut found = Vec::new();
    for (place, fields, _) in structs.iter().filter(|(.., is_decided)| !is_decided) {
        let telling = fields.iter().filter(tells_apart);
        found.extend(telling.map(|field| (*place, inferred_tag(field))));
    }
    for (place, tag) in found {
        add_tag(definitions, place, tag);
    }
}

/// Whether a discriminator tells a variant from all the others. Variants can share a value, as when
/// every kind of message has `type: message` and only `role` differs.
fn has_own_discriminator(variant: &Variant, all: &[Variant]) -> bool {
    let is_own = |tag: &VariantTag| {
        let shares = |other: &&VariantTag| {
            other.field == tag.field && other.values.iter().any(|it| tag.values.contains(it))
        };
        all.iter().flat_map(|it| &it.tags).filter(shares).count() == 1
    };
    variant
        .tags
        .iter()
        .any(|tag| tag.is_discriminator && is_own(tag))
}

fn inferred_tag(field: &Field) -> VariantTag {
    use Type::{Boolean, Integer, Number};
    VariantTag {
        field: field.wire_name.clone(),
        values: field.values.clone(),
        is_discriminator: false,
        is_text: !matches!(field.ty.non_null(), Boolean | Integer(_) | Number),
        sent: (field.values.len() == 1).then(|| field.values[0].clone()),
        nested: Vec::new(),
    }
}

/// Sets `Field::tag` on each struct's discriminator field, if every union that holds the struct
/// gives it the same single value. `required::Name` then leaves that field out.
fn fill_tag_fields(definitions: &mut Definitions, unions: &[TypeId]) {
    let mut values = std::collections::HashMap::new();
    for variant in unions.iter().flat_map(|id| variants(definitions, *id)) {
        let discriminators = variant.tags.iter().filter(|tag| tag.is_discriminator);
        for (tag, id) in discriminators.zip(variant.ty.held()) {
            let sole = tag.sent.clone().filter(|_| tag.values.len() == 1);
            let agreed = values.entry((id, tag.field.clone()));
            let agreed = agreed.or_insert_with(|| sole.clone());
            agreed.take_if(|agreed| Some(&*agreed) != sole.as_ref());
        }
    }
    // A base struct may hold a value of any subtype, so its tag is never fixed, even if the mapping
    // names the base too.
    let bases: Vec<_> = definitions.0.iter().filter_map(|it| it.base).collect();
    for ((id, name), value) in values {
        if let (Kind::Struct { fields, .. }, false) =
            (&mut definitions[id].kind, bases.contains(&id))
            && let Some(field) = fields.iter_mut().find(|field| field.wire_name == name)
        {
            field.tag = value;
        }
    }
}
