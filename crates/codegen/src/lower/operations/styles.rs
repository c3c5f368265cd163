//! Decides how a parameter is written as text, and which Rust type it has.

use super::lowering::Lowering;
use crate::document::Node;
use crate::ir::{Definitions, Kind, Location, Style, Type};
use crate::lower::types::Hint;
use crate::schema::{Keyword, Property};

/// A parameter's Rust type, and how it is written and checked.
pub(super) struct Typing {
    pub(super) ty: Type,
    /// The schema's own type, where `ty` is a `String` in its place.
    pub(super) exact: Option<Type>,
    pub(super) style: Style,
    /// The name of the schema that the stubs check it against.
    pub(super) schema: String,
    pub(super) is_secret: bool,
}

impl<'d> Lowering<'d> {
    /// For a parameter that is any string.
    pub(super) fn text_typing(&mut self) -> Typing {
        Typing {
            ty: Type::String,
            exact: None,
            style: Style::Plain,
            schema: self.checks.name_of_text(),
            is_secret: false,
        }
    }

    pub(super) fn typing(
        &mut self,
        node: &'d Node,
        location: Location,
        hint: &Hint,
        schema_name: &str,
    ) -> Typing {
        let content = self.reader.members(node, "content").first().copied();
        let in_content = content.and_then(|(_, content)| content.get("schema"));
        let Some(schema) = node.get("schema").or(in_content) else {
            let message = "this parameter has no `schema`, so it is a string";
            self.reader.warn(node, message, "add a `schema`");
            return self.text_typing();
        };
        let ty = self.types.type_of(schema, hint).non_null().clone();
        let definitions = self.types.definitions();
        let style = match content {
            Some((media_type, _)) if media_type.contains("json") => Some(Style::Json),
            _ if node.text("style") == Some("cookie") && !self.reader.is_3_2 => None,
            _ => parameter_style(definitions, node, location, &ty),
        };
        let Some(style) = style else {
            self.checks.report_faults(schema);
            let message = "this combination of `style` and `schema` is not supported, so the parameter is an unchecked string";
            let remedy = "use the default `style`, or `content` with `application/json`";
            self.reader.warn(node, message, remedy);
            return self.text_typing();
        };
        // JSON, scalars, arrays of scalars and exploded objects have their schema's type. Version 0.1.0
        // made any other parameter, such as "a string or an array", a `String`, and programs rely on
        // that. So it stays one, and gets a second field of the schema's type.
        let has_schemas_type = match (style, definitions.on_wire(&ty)) {
            (Style::Json, _) => true,
            (_, Type::List(item)) => is_scalar(definitions, item),
            (Style::Spread | Style::Deep, _) if is_object(definitions, &ty) => true,
            _ => is_scalar(definitions, &ty),
        };
        let (ty, exact) = match has_schemas_type {
            true => (ty, None),
            false => (Type::String, Some(ty)),
        };
        let name = self.checks.name_of_use(schema, schema_name);
        let value = Property {
            schemas: vec![self.schemas.read(schema)],
        };
        if let Some(default) = value.merged().written(Keyword::Default) {
            self.checks.add_parameter_default(name.clone(), default);
        }
        Typing {
            ty,
            exact,
            style,
            schema: name,
            is_secret: value.is_secret(),
        }
    }
}

/// How a parameter of this type is written, or `None` if that is not supported.
fn parameter_style(
    definitions: &Definitions,
    node: &Node,
    location: Location,
    ty: &Type,
) -> Option<Style> {
    let in_query = location == Location::Query;
    let written = written_style(node, if in_query { "form" } else { "simple" })?;
    let item = match definitions.on_wire(ty) {
        Type::List(item) => Some(&**item),
        _ => None,
    };
    match written {
        Style::Deep if in_query && (*ty == Type::Any || !is_scalar(definitions, ty)) => {
            // A name such as `ids[]` has its brackets already.
            let has_brackets = node.text("name").is_some_and(|name| name.ends_with("[]"));
            Some(if has_brackets { Style::Plain } else { written })
        }
        _ if is_scalar(definitions, ty) => Some(Style::Plain),
        Style::Spread if in_query && item.is_some() => Some(Style::Plain),
        Style::Spread if in_query => Some(written),
        // Outside a query, `explode` changes only how an object is written: as `a=1,b=2`.
        Style::Spread | Style::Deep => item
            .filter(|item| is_scalar(definitions, item))
            .map(|_| Style::Joined(separator(node.text("style")).unwrap_or(','))),
        _ => item
            .is_none_or(|item| is_scalar(definitions, item))
            .then_some(written),
    }
}

/// What `style` and `explode` say, in a parameter or in a form's `encoding`. `None` is unsupported.
pub(super) fn written_style(node: &Node, default: &str) -> Option<Style> {
    let style = node.text("style").unwrap_or(default);
    // OpenAPI 3 has no style for some of Swagger 2's separators.
    let separator = match (separator(Some(style))?, node.text("x-collectionFormat")) {
        (_, Some("ssv")) => ' ',
        (_, Some("tsv")) => '\t',
        (_, Some("pipes")) => '|',
        (own, _) => own,
    };
    let explode = node.text("explode");
    Some(match style {
        "deepObject" => Style::Deep,
        _ if explode.map_or(style == "form", |explode| explode == "true") => Style::Spread,
        _ => Style::Joined(separator),
    })
}

fn separator(style: Option<&str>) -> Option<char> {
    match style? {
        "form" | "simple" | "cookie" | "deepObject" => Some(','),
        "spaceDelimited" => Some(' '),
        "pipeDelimited" => Some('|'),
        _ => None,
    }
}

/// The variants of a union, or else the type itself.
pub(super) fn alternatives<'a>(definitions: &'a Definitions, ty: &'a Type) -> Vec<&'a Type> {
    match definitions.kind_of(ty) {
        Some(Kind::Union(variants)) => variants.iter().map(|variant| &variant.ty).collect(),
        _ => vec![ty],
    }
}

/// Whether every value of a type is one piece of text.
pub(super) fn is_scalar(definitions: &Definitions, ty: &Type) -> bool {
    let is_plain = |ty: &Type| match definitions.on_wire(ty).non_null() {
        Type::List(_) | Type::Map(_) => false,
        named @ Type::Named(_) => definitions.values_of(named).is_some(),
        _ => true,
    };
    alternatives(definitions, ty).into_iter().all(is_plain)
}

/// Whether every value of a type is an object.
fn is_object(definitions: &Definitions, ty: &Type) -> bool {
    alternatives(definitions, ty).into_iter().all(|ty| {
        definitions.fields_of(ty).is_some()
            || matches!(definitions.on_wire(ty).non_null(), Type::Map(_))
    })
}
