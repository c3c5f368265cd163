//! Compares the generated crates' names and types, which Rust code depends on and the wire does not.

use std::collections::HashMap;

use super::changes::{Change, Changes, Verdict};
use super::operations::Site;
use super::pairing::{Key, pair_up};
use crate::ir::{
    Api, ChoiceVariant, EnumValue, Field, Kind, Operation, Parameter, Payload, Type, TypeId,
    Variant,
};

pub(super) fn compare(
    old: &Api,
    new: &Api,
    operations: &[(Site<'_>, Site<'_>)],
    changes: &mut Changes,
) {
    let mut surface = Surface::new(old, new, changes);
    for (old, new) in operations {
        surface.operation(old, new);
    }
    while let Some((old, new)) = surface.pending.pop() {
        surface.definition(old, new);
    }
    for (index, definition) in old.definitions.0.iter().enumerate() {
        if !surface.successors.contains_key(&TypeId(index)) {
            surface.note(format!("type `{}`", definition.name), "was removed");
        }
    }
    for old in &old.problems.types {
        if new
            .problems
            .types
            .iter()
            .all(|new| new.constant != old.constant)
        {
            let renamed = new.problems.types.iter().find(|new| new.uri == old.uri);
            surface.name(
                "constant ",
                &old.constant,
                renamed.map(|new| new.constant.as_str()),
            );
        }
    }
}

struct Surface<'a> {
    old: &'a Api,
    new: &'a Api,
    changes: &'a mut Changes,
    /// What each old type has become.
    successors: HashMap<TypeId, TypeId>,
    pending: Vec<(TypeId, TypeId)>,
}

/// A field, parameter or variant, as far as Rust code sees it.
struct Member<'a> {
    name: &'a str,
    /// What stays the same when it is renamed.
    identity: String,
    payload: Payload,
    optional: bool,
    boxed: bool,
    /// Whether `new` takes it.
    is_argument: bool,
}

impl<'a> Surface<'a> {
    fn new(old: &'a Api, new: &'a Api, changes: &'a mut Changes) -> Self {
        let ids = |api: &'a Api| {
            api.definitions
                .0
                .iter()
                .enumerate()
                .map(|(index, it)| (&it.name, TypeId(index)))
        };
        let by_name: HashMap<_, _> = ids(new).collect();
        // An alias under the old name keeps code compiling.
        let behind_alias =
            |old_id, id| match (&old.definitions[old_id].kind, &new.definitions[id].kind) {
                (Kind::Alias(_), _) => id,
                (_, Kind::Alias(Type::Named(target))) => *target,
                _ => id,
            };
        let pending: Vec<_> = ids(old)
            .filter_map(|(name, id)| Some((id, behind_alias(id, *by_name.get(name)?))))
            .collect();
        Self {
            old,
            new,
            changes,
            successors: pending.iter().copied().collect(),
            pending,
        }
    }

    fn note(&mut self, place: String, what: impl Into<String>) {
        self.changes.add_general(Verdict::Rust, place, what);
    }

    /// Notes a change that many items may share, as they do a parameter or a scalar component.
    fn note_in(&mut self, item: &str, place: String, what: String) {
        self.changes.add(
            Change {
                verdict: Verdict::Rust,
                place,
                what,
                direction: None,
            },
            &[item],
        );
    }

    fn name(&mut self, kind: &str, old: &str, new: Option<&str>) {
        match new {
            Some(new) if new == old => {}
            Some(new) => self.note(format!("{kind}`{old}`"), format!("is now `{new}`")),
            None => self.note(format!("{kind}`{old}`"), "was removed"),
        }
    }

    fn operation(&mut self, old_site: &Site<'a>, new_site: &Site<'a>) {
        let (old, new) = (old_site.operation, new_site.operation);

        self.name("method ", &old.name, Some(&new.name));
        let (old_trait, new_trait) = (&old_site.tag.trait_name, &new_site.tag.trait_name);
        if self.new.tags.iter().all(|tag| tag.trait_name != *old_trait) {
            self.name("trait ", old_trait, Some(new_trait));
        } else if old_trait != new_trait {
            self.note(
                format!("method `{}`", old.name),
                format!("moved from the trait `{old_trait}` to `{new_trait}`"),
            );
        }
        if caller(old) != caller(new) {
            self.note_in(
                &old.name,
                "stub method".to_owned(),
                format!("took {}, and now takes {}", caller(old), caller(new)),
            );
        }
        if old.paging.is_some() && new.paging.is_none() {
            self.note_in(
                &old.name,
                "method `stream`".to_owned(),
                "was removed".to_owned(),
            );
        }
        self.members(&old.name, "parameter", &inputs(old_site), &inputs(new_site));
        for (kind, before, after) in [
            ("success", &old.successes, &new.successes),
            ("error", &old.failures, &new.failures),
        ] {
            if !self.same_payload(&before.payload, &after.payload) {
                let place = format!(
                    "{kind} of type `{}`",
                    spell_payload(self.old, &before.payload)
                );
                self.note_in(
                    &old.name,
                    place,
                    format!("is now `{}`", spell_payload(self.new, &after.payload)),
                );
            }
        }
    }

    fn definition(&mut self, old: TypeId, new: TypeId) {
        let (old, new) = (&self.old.definitions[old], &self.new.definitions[new]);
        let place = || format!("type `{}`", old.name);
        match (&old.kind, &new.kind) {
            (Kind::Alias(old), Kind::Alias(new)) if !self.same_type(old, new) => {
                self.note(
                    place(),
                    format!(
                        "changed from `{}` to `{}`",
                        spell(self.old, old),
                        spell(self.new, new)
                    ),
                );
            }
            (old_kind, new_kind) if noun(old_kind) != noun(new_kind) => {
                self.note(
                    place(),
                    format!("was {}, and is now {}", noun(old_kind), noun(new_kind)),
                );
            }
            (old_kind, new_kind) => {
                let kind = if matches!(old_kind, Kind::Struct { .. }) {
                    "field"
                } else {
                    "variant"
                };
                self.members(
                    &old.name,
                    kind,
                    &members(self.old, old_kind),
                    &members(self.new, new_kind),
                );
            }
        }
    }

    fn members(&mut self, owner: &str, kind: &str, old: &[Member<'_>], new: &[Member<'_>]) {
        let keys: [Key<'_, Member<'_>>; 2] = [&|it| Some(it.identity.clone()), &|it| {
            Some(it.name.to_owned())
        }];
        for (old, new) in pair_up(old, new, &keys) {
            let Some(old) = old else { continue };
            let place = || format!("{kind} `{}`", old.name);
            let Some(new) = new else {
                self.note_in(owner, place(), "was removed".to_owned());
                continue;
            };
            if old.name != new.name {
                self.note_in(owner, place(), format!("is now `{}`", new.name));
            }
            if !self.same_payload(&old.payload, &new.payload)
                || (old.optional, old.boxed) != (new.optional, new.boxed)
            {
                let (place, what) = (
                    format!("{kind} of type `{}`", old.spell(self.old)),
                    format!("is now `{}`", new.spell(self.new)),
                );
                self.note_in(&format!("{owner}::{}", old.name), place, what);
            }
        }
        let arguments = |members: &[Member<'_>], label: fn(&Member<'_>) -> String| {
            Vec::from_iter(
                members
                    .iter()
                    .filter(|member| member.is_argument)
                    .map(label),
            )
        };
        let [old_names, new_names] =
            [old, new].map(|members| arguments(members, |it| it.name.to_owned()));
        let [old_order, new_order] =
            [old, new].map(|members| arguments(members, |it| it.identity.clone()));
        if old_order != new_order && old_names != new_names {
            let what = format!(
                "took ({}), and now takes ({})",
                old_names.join(", "),
                new_names.join(", ")
            );
            let owner = if kind == "parameter" {
                crate::names::type_name(owner)
            } else {
                owner.to_owned()
            };
            self.note_in(&owner, "constructor `new`".to_owned(), what);
        }
    }

    fn same_payload(&mut self, old: &Payload, new: &Payload) -> bool {
        match (old, new) {
            (Payload::Data(old), Payload::Data(new)) => self.same_type(old, new),
            (Payload::Choice(old), Payload::Choice(new)) => {
                self.same_type(&Type::Named(*old), &Type::Named(*new))
            }
            _ => old == new,
        }
    }

    /// A type whose name is gone counts as renamed to the first that is found in its place.
    fn same_type(&mut self, old: &Type, new: &Type) -> bool {
        match (old, new) {
            (Type::List(old), Type::List(new))
            | (Type::Map(old), Type::Map(new))
            | (Type::Nullable(old), Type::Nullable(new)) => self.same_type(old, new),
            (Type::Named(old), Type::Named(new)) => {
                if !self.successors.contains_key(old) {
                    self.successors.insert(*old, *new);
                    self.pending.push((*old, *new));
                    self.name(
                        "type ",
                        &self.old.definitions[*old].name,
                        Some(&self.new.definitions[*new].name),
                    );
                }
                self.successors[old] == *new
            }
            (Type::DateTime(_), Type::DateTime(_)) => true,
            _ => old == new,
        }
    }
}

impl<'a> Member<'a> {
    fn new(name: &'a str, identity: &str, payload: Payload) -> Self {
        Self {
            name,
            identity: identity.to_owned(),
            payload,
            optional: false,
            boxed: false,
            is_argument: false,
        }
    }

    fn spell(&self, api: &Api) -> String {
        let wrappers = [(self.boxed, "Box"), (self.optional, "Option")]
            .into_iter()
            .filter(|(applies, _)| *applies);
        wrappers.fold(spell_payload(api, &self.payload), |inner, (_, outer)| {
            format!("{outer}<{inner}>")
        })
    }
}

/// The parameters and the body.
fn inputs<'a>(site: &Site<'a>) -> Vec<Member<'a>> {
    let input = |member, required: bool| Member {
        optional: !required,
        is_argument: required,
        ..member
    };
    let parameter = |Parameter {
                         name,
                         wire_name,
                         location,
                         ty,
                         required,
                         ..
                     }: &'a Parameter| {
        let identity = site.parameter_key(&format!("{location:?}").to_lowercase(), wire_name);
        input(
            Member::new(name, &identity, Payload::Data(ty.clone())),
            *required,
        )
    };
    let body = site.operation.body.iter();
    let body = body.map(|body| {
        input(
            Member::new("body", "body", body.bodies.payload.clone()),
            body.required,
        )
    });
    site.operation
        .parameters
        .iter()
        .map(parameter)
        .chain(body)
        .collect()
}

fn members<'a>(api: &Api, kind: &'a Kind) -> Vec<Member<'a>> {
    let field = |Field {
                     name,
                     wire_name,
                     ty,
                     required,
                     preset,
                     boxed,
                     ..
                 }: &'a Field| Member {
        optional: !required,
        boxed: *boxed,
        is_argument: *required && preset.is_none(),
        ..Member::new(name, wire_name, Payload::Data(ty.clone()))
    };
    let value = |EnumValue {
                     name, wire_name, ..
                 }: &'a EnumValue| Member::new(name, wire_name, Payload::Empty);
    // A variant has no name on the wire, so it is known by its tags and the fields that it holds.
    let variant = |Variant {
                       name,
                       ty,
                       boxed,
                       tags,
                       ..
                   }: &'a Variant| {
        let identity = match api.definitions.fields_of(ty) {
            Some(fields) => format!(
                "{:?} {:?}",
                Vec::from_iter(tags.iter().map(|it| (&it.field, &it.values))),
                Vec::from_iter(fields.iter().map(|it| &it.wire_name))
            ),
            None => spell(api, ty),
        };
        Member {
            boxed: *boxed,
            ..Member::new(name, &identity, Payload::Data(ty.clone()))
        }
    };
    let choice = |ChoiceVariant { name, payload, .. }: &'a ChoiceVariant| {
        Member::new(name, name, payload.clone())
    };
    match kind {
        Kind::Struct { fields, others } => {
            let map = others
                .iter()
                .map(|ty| Payload::Data(Type::Map(Box::new(ty.clone()))));
            fields
                .iter()
                .map(field)
                .chain(map.map(|map| Member::new(crate::lower::OTHERS_FIELD, "", map)))
                .collect()
        }
        Kind::Enum(values) | Kind::IntegerEnum(_, values) => values.iter().map(value).collect(),
        Kind::Union(variants) => variants.iter().map(variant).collect(),
        Kind::Choice(variants) => variants.iter().map(choice).collect(),
        Kind::Alias(_) => Vec::new(),
    }
}

fn noun(kind: &Kind) -> &'static str {
    match kind {
        Kind::Struct { .. } => "a struct",
        Kind::Enum(_) => "an enum of strings",
        Kind::IntegerEnum(..) => "an enum of integers",
        Kind::Union(_) | Kind::Choice(_) => "an enum of alternatives",
        Kind::Alias(_) => "an alias",
    }
}

fn caller(operation: &Operation) -> &'static str {
    match &operation.security[..] {
        [] => "no caller",
        alternatives if alternatives.iter().any(Vec::is_empty) => "an optional caller",
        _ => "a caller",
    }
}

fn spell_payload(api: &Api, payload: &Payload) -> String {
    match payload {
        Payload::Empty => "()".to_owned(),
        Payload::Bytes => "Bytes".to_owned(),
        Payload::Data(ty) => spell(api, ty),
        Payload::Choice(id) => api.definitions[*id].name.clone(),
    }
}

fn spell(api: &Api, ty: &Type) -> String {
    match ty {
        Type::List(item) => return format!("Vec<{}>", spell(api, item)),
        Type::Map(value) => return format!("BTreeMap<String, {}>", spell(api, value)),
        Type::Nullable(inner) => return format!("Option<{}>", spell(api, inner)),
        Type::Named(id) => api.definitions[*id].name.as_str(),
        Type::Integer(name) => name,
        Type::Any => "Value",
        Type::Boolean => "bool",
        Type::Number => "f64",
        Type::String => "String",
        Type::Uuid => "Uuid",
        Type::Date => "NaiveDate",
        Type::DateTime(_) => "DateTime<Utc>",
        Type::File => "File",
    }
    .to_owned()
}
