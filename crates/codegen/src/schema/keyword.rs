//! The keywords of a schema, and the kind of value that each takes.

/// The kind of value that a keyword takes.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Takes {
    Count,
    Number,
    Schema,
    Schemas,
    NamedSchemas,
    /// A value that the keyword reads in its own way.
    Other,
    /// A value that describes and sets no rule.
    Note,
}

macro_rules! keywords {
    ($($takes:ident: $($keyword:ident $name:literal),+;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub(crate) enum Keyword { $($($keyword),+),+ }

        impl Keyword {
            pub(super) const NAMES: &[&str] = &[$($($name),+),+];

            pub(crate) fn named(name: &str) -> Option<Self> {
                match name {
                    $($($name => Some(Self::$keyword),)+)+
                    _ => None,
                }
            }

            pub(crate) fn name(self) -> &'static str {
                Self::NAMES[self as usize]
            }

            pub(super) fn takes(self) -> Takes {
                match self {
                    $($(Self::$keyword)|+ => Takes::$takes),+
                }
            }
        }
    };
}

keywords! {
    Count: MinLength "minLength", MaxLength "maxLength", MinItems "minItems", MaxItems "maxItems",
        MinProperties "minProperties", MaxProperties "maxProperties",
        MinContains "minContains", MaxContains "maxContains";
    Number: Minimum "minimum", Maximum "maximum", ExclusiveMinimum "exclusiveMinimum",
        ExclusiveMaximum "exclusiveMaximum", MultipleOf "multipleOf";
    Schema: Items "items", AdditionalProperties "additionalProperties", Not "not", If "if",
        Then "then", Else "else", Contains "contains", PropertyNames "propertyNames",
        UnevaluatedItems "unevaluatedItems", UnevaluatedProperties "unevaluatedProperties";
    Schemas: AllOf "allOf", AnyOf "anyOf", OneOf "oneOf", PrefixItems "prefixItems";
    NamedSchemas: Properties "properties", PatternProperties "patternProperties",
        DependentSchemas "dependentSchemas";
    Other: Ref "$ref", Type "type", Enum "enum", Const "const", Required "required",
        Pattern "pattern", Format "format", UniqueItems "uniqueItems",
        DependentRequired "dependentRequired";
    Note: Title "title", Description "description", Summary "summary", Default "default",
        Example "example", Examples "examples", Deprecated "deprecated", ReadOnly "readOnly",
        WriteOnly "writeOnly", Nullable "nullable", Discriminator "discriminator", Xml "xml",
        ExternalDocs "externalDocs", ContentMediaType "contentMediaType",
        ContentEncoding "contentEncoding", ContentSchema "contentSchema", Dialect "$schema",
        Id "$id", Anchor "$anchor", Comment "$comment", Defs "$defs", Definitions "definitions",
        EnumVarnames "x-enum-varnames", SecondDigits "x-second-digits";
}

impl Keyword {
    /// Whether the keyword only describes a value, and sets no rule by itself.
    pub(crate) fn is_note(self) -> bool {
        self.takes() == Takes::Note
    }
}
