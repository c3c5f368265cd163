//! The fields of the items of lists, for a service that filters or sorts by them.

/// An object of the spec.
pub struct Schema {
    /// The name of its model.
    pub name: &'static str,
    /// In the spec's order.
    pub fields: &'static [Field],
}

impl Schema {
    /// The field that JSON calls `name`.
    pub fn field(&self, name: &str) -> Option<&'static Field> {
        self.fields.iter().find(|field| field.name == name)
    }
}

/// A property of an object.
pub struct Field {
    /// Its name in JSON.
    pub name: &'static str,
    /// What it holds when it is neither absent nor null.
    pub holds: Holds,
}

/// The type of a value in JSON.
#[derive(Clone, Copy)]
pub enum Holds {
    /// A string that is none of the kinds below.
    Text,
    /// One of these strings.
    OneOf(&'static [&'static str]),
    /// A `date-time`, with the digits of a second that it is written with if the spec fixes them.
    Timestamp(Option<u8>),
    /// A whole number.
    Integer,
    /// Any number.
    Number,
    /// `true` or `false`.
    Boolean,
    /// An array of these.
    Array(&'static Holds),
    /// An object with these fields.
    Object(&'static Schema),
    /// A map, a union or a value of any type.
    Other,
}
