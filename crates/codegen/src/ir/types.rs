use std::ops::{Index, IndexMut};

use super::Payload;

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

    /// The definition that a value of this type holds directly, rather than behind a pointer.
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
    /// What a type is defined as, if it is a named one.
    pub(crate) fn kind_of(&self, ty: &Type) -> Option<&Kind> {
        Some(&self[ty.held()?].kind)
    }

    pub(crate) fn fields_of(&self, ty: &Type) -> Option<&[Field]> {
        match self.kind_of(ty)? {
            Kind::Struct { fields, .. } => Some(fields),
            _ => None,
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
}

#[derive(Debug)]
pub(crate) enum Kind {
    /// `others` is the type of members that are not fields, where the schema invites them.
    Struct {
        fields: Vec<Field>,
        others: Option<Type>,
    },
    /// Of strings.
    Enum(Vec<EnumValue>),
    /// A `oneOf` or `anyOf`.
    Union(Vec<Variant>),
    /// A component that is a scalar, list or map. Other types name what it stands for.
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
    /// All that its `enum` or `const` allows, as text; empty if it has neither.
    pub(crate) values: Vec<String>,
    /// The enum value that `new` gives a required field: its default, or its only one.
    pub(crate) preset: Option<usize>,
    pub(crate) boxed: bool,
}

#[derive(Debug)]
pub(crate) struct EnumValue {
    pub(crate) name: String,
    pub(crate) wire_name: String,
    pub(crate) docs: String,
}

#[derive(Debug)]
pub(crate) struct Variant {
    pub(crate) name: String,
    pub(crate) docs: String,
    pub(crate) ty: Type,
    pub(crate) boxed: bool,
    /// Fields that tell this variant from the others, each with the values that mean this one.
    pub(crate) tags: Vec<(String, Vec<String>)>,
}

#[derive(Debug)]
pub(crate) struct ChoiceVariant {
    pub(crate) name: String,
    pub(crate) docs: String,
    pub(crate) payload: Payload,
}
