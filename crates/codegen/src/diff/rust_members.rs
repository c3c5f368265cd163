//! The fields, parameters and variants of generated types in one form, and how messages spell types.

use super::operations::Site;
use crate::ir::{Api, ChoiceVariant, EnumValue, Field, Kind, Parameter, Payload, Type, Variant};

/// A field, parameter or variant, as Rust code sees it.
pub(super) struct Member<'a> {
    pub(super) name: &'a str,
    /// What stays the same when its Rust name changes, such as its name on the wire.
    pub(super) identity: String,
    pub(super) payload: Payload,
    pub(super) optional: bool,
    pub(super) boxed: bool,
    /// Whether `new` takes it.
    pub(super) is_argument: bool,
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

    pub(super) fn spell(&self, api: &Api) -> String {
        let wrappers = [(self.boxed, "Box"), (self.optional, "Option")]
            .into_iter()
            .filter(|(applies, _)| *applies);
        wrappers.fold(spell_payload(api, &self.payload), |inner, (_, outer)| {
            format!("{outer}<{inner}>")
        })
    }
}

/// An operation's parameters and its body, which are the fields of its request.
pub(super) fn inputs<'a>(site: &Site<'a>) -> Vec<Member<'a>> {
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

/// The fields of a struct, or the variants of an enum.
pub(super) fn members<'a>(api: &Api, kind: &'a Kind) -> Vec<Member<'a>> {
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
    // A variant has no name on the wire, so it is identified by its tags and the fields that it holds.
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

pub(super) fn spell_payload(api: &Api, payload: &Payload) -> String {
    match payload {
        Payload::Empty => "()".to_owned(),
        Payload::Bytes => "Bytes".to_owned(),
        Payload::Data(ty) => spell(api, ty),
        Payload::Choice(id) => api.definitions[*id].name.clone(),
    }
}

pub(super) fn spell(api: &Api, ty: &Type) -> String {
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
