use std::ops::{Index, IndexMut};
use std::sync::Arc;

use super::Payload;
use crate::settings::RustCode;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Type {
    /// `serde_json::Value`.
    Any,
    Boolean,
    /// By the name of the Rust type, such as `i64`.
    Integer(&'static str),
    Number,
    String,
    Uuid,
    Date,
    /// With the digits of a second that it is written with, where the spec fixes them.
    DateTime(Option<u8>),
    File,
    List(Box<Type>),
    Map(Box<Type>),
    Nullable(Box<Type>),
    Named(TypeId),
}

impl Type {
    pub(crate) fn nullable_if(self, nullable: bool) -> Self {
        match self {
            Self::Any | Self::Nullable(_) => self,
            _ if nullable => Self::Nullable(Box::new(self)),
            _ => self,
        }
    }

    pub(crate) fn non_null(&self) -> &Self {
        match self {
            Self::Nullable(inner) => inner,
            _ => self,
        }
    }

    /// The named type that this is, with or without `Nullable`. `None` for a list or map of it.
    pub(crate) fn held(&self) -> Option<TypeId> {
        match self.non_null() {
            Self::Named(id) => Some(*id),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct TypeId(pub(crate) usize);

#[derive(Debug, Default)]
pub(crate) struct Definitions(pub(crate) Vec<Definition>);

impl Definitions {
    /// The definition of a named type. For a type that the settings replace, it is the definition
    /// that the document gives.
    pub(crate) fn kind_of(&self, ty: &Type) -> Option<&Kind> {
        Some(&self[self.on_wire(ty).held()?].kind)
    }

    /// The type that describes a value's JSON, without `Nullable`. If the settings replace the
    /// string schema `Money` with a type of the user's, this gives `Type::String` for it.
    pub(crate) fn on_wire<'a>(&'a self, ty: &'a Type) -> &'a Type {
        match ty.held().map(|id| &self[id].kind) {
            Some(Kind::Alias(original)) => self.on_wire(original),
            _ => ty.non_null(),
        }
    }

    /// Whether this is a type of the user's, which has none of the generated fields and variants.
    pub(crate) fn is_replaced(&self, ty: &Type) -> bool {
        ty.held().is_some_and(|id| self[id].replacement.is_some())
    }

    pub(crate) fn fields_of(&self, ty: &Type) -> Option<&[Field]> {
        match self.kind_of(ty)? {
            Kind::Struct { fields, .. } => Some(fields),
            _ => None,
        }
    }

    /// The variants of a union; none for any other type.
    pub(crate) fn variants_of(&self, id: TypeId) -> &[Variant] {
        match &self[id].kind {
            Kind::Union(variants) => variants,
            _ => &[],
        }
    }

    pub(crate) fn values_of(&self, ty: &Type) -> Option<&[EnumValue]> {
        match self.kind_of(ty)? {
            Kind::Enum(values) => Some(values),
            _ => None,
        }
    }
}

impl Index<TypeId> for Definitions {
    type Output = Definition;

    fn index(&self, id: TypeId) -> &Definition {
        &self.0[id.0]
    }
}

impl IndexMut<TypeId> for Definitions {
    fn index_mut(&mut self, id: TypeId) -> &mut Definition {
        &mut self.0[id.0]
    }
}

/// A named type of the models crate.
#[derive(Debug)]
pub(crate) struct Definition {
    pub(crate) name: String,
    /// The component or operation that it was written in, which names its file.
    pub(crate) owner: String,
    pub(crate) docs: String,
    pub(crate) kind: Kind,
    /// The user's type, if the settings replace this one. It is then only an alias.
    pub(crate) replacement: Option<RustCode>,
    /// For an `anyOf` whose alternatives overlap, the name of the variant that holds several matches.
    pub(crate) several: Option<String>,
    /// For an enum of subtypes, the struct of their base schema.
    pub(crate) base: Option<TypeId>,
    /// For an enum of bodies, another that has the same variants. This one is then only an alias.
    pub(crate) same_as: Option<TypeId>,
}

#[derive(Debug)]
pub(crate) enum Kind {
    /// `others` is the type of the values in `additional_properties`, if the struct has that field.
    Struct {
        fields: Vec<Field>,
        others: Option<Type>,
    },
    /// Of strings.
    Enum(Vec<EnumValue>),
    /// Names the values of an integer of this Rust type. No field or parameter has it as its type.
    IntegerEnum(&'static str, Vec<EnumValue>),
    /// A `oneOf` or `anyOf`, or the subtypes of a base schema.
    Union(Vec<Variant>),
    /// A component that is a scalar, list or map, such as `type Tags = Vec<String>`. Unless the
    /// settings replace it, fields that refer to it are written with the aliased type.
    Alias(Type),
    /// The several bodies of one request or response.
    Choice(Vec<ChoiceVariant>),
}

#[derive(Debug)]
pub(crate) struct Field {
    pub(crate) name: String,
    pub(crate) wire_name: String,
    pub(crate) docs: String,
    pub(crate) ty: Type,
    pub(crate) required: bool,
    /// All that its `enum` or `const` allows, as text; empty if it has neither. The structs that
    /// inherit the field share the list.
    pub(crate) values: Arc<[String]>,
    /// The enum value that `new` gives a required field: its default, or its only one.
    pub(crate) preset: Option<usize>,
    /// For a discriminator, the value that means this struct.
    pub(crate) tag: Option<String>,
    /// Whether `Debug` hides its value.
    pub(crate) is_secret: bool,
    pub(crate) boxed: bool,
}

impl Field {
    /// An optional field that holds any value.
    pub(crate) fn untyped(name: String, wire_name: &str) -> Self {
        Self {
            name,
            wire_name: wire_name.to_owned(),
            docs: String::new(),
            ty: Type::Any,
            required: false,
            values: Arc::default(),
            preset: None,
            tag: None,
            is_secret: false,
            boxed: false,
        }
    }
}

#[derive(Debug)]
pub(crate) struct EnumValue {
    pub(crate) name: String,
    pub(crate) wire_name: String,
    pub(crate) docs: String,
}

#[derive(Clone, Debug)]
pub(crate) struct Variant {
    pub(crate) name: String,
    pub(crate) docs: String,
    pub(crate) ty: Type,
    pub(crate) boxed: bool,
    pub(crate) tags: Vec<VariantTag>,
    /// The members without which an object is not this variant.
    pub(crate) required: Vec<String>,
    /// Whether the schema forbids members that are not its fields.
    pub(crate) is_closed: bool,
}

/// A field that tells a variant from the others.
#[derive(Clone, Debug)]
pub(crate) struct VariantTag {
    pub(crate) field: String,
    /// The values that mean this variant, as text.
    pub(crate) values: Vec<String>,
    /// Whether a `discriminator` names the field. Otherwise its `enum` or `const` makes it a tag.
    pub(crate) is_discriminator: bool,
    /// Whether the values are strings, rather than numbers or booleans.
    pub(crate) is_text: bool,
    /// The value that the variant sends when its content has none of `values`.
    pub(crate) sent: Option<String>,
    /// If the variant is a union itself, the tag of each of its variants.
    pub(crate) nested: Vec<Option<VariantTag>>,
}

impl VariantTag {
    pub(crate) fn json_of(&self, value: &str) -> serde_json::Value {
        let literal = value.parse().ok().filter(|_| !self.is_text);
        literal.unwrap_or_else(|| value.into())
    }
}

#[derive(Debug)]
pub(crate) struct ChoiceVariant {
    pub(crate) name: String,
    pub(crate) docs: String,
    pub(crate) payload: Payload,
}
