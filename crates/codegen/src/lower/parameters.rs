//! Lowers an operation's parameters.

use indexmap::IndexMap;

use super::operations::{Site, variables};
use super::types::Hint;
use super::{Lowering, described, problems, shapes};
use crate::diagnostics::Finding;
use crate::document::Node;
use crate::ir::{Bodies, Content, Format, Location, Parameter, RequestBody, Shape, Type};
use crate::names::Scope;

/// Names that a request builder uses for itself.
const RESERVED: &[&str] = &[
    "body",
    "client",
    "clone",
    "encode_path",
    "gen_",
    "header_map",
    "new",
    "not_implemented",
    "parameter_pairs",
    "parameter_text",
    "send",
    "stream",
    "walk",
];
const KEYS: &[&str] = &[
    "name",
    "in",
    "description",
    "required",
    "deprecated",
    "allowEmptyValue",
    "style",
    "explode",
    "allowReserved",
    "schema",
    "example",
    "examples",
    "content",
];

impl<'d> Lowering<'d> {
    /// The path's parameters and the operation's own, each with its node.
    pub(super) fn parameters(
        &mut self,
        site: &Site<'d>,
        hint: &Hint,
    ) -> Vec<(Parameter, &'d Node)> {
        let mut declared = self.declared_parameters(site);
        let in_path: Vec<_> = variables(site.path).collect();
        for variable in in_path.iter().filter(|name| {
            !declared
                .iter()
                .any(|found| (found.0, found.1) == (Location::Path, name))
        }) {
            let message =
                format!("the path has the variable `{variable}`, but no parameter declares it");
            let remedy = format!(
                "add `{{ name: {variable}, in: path, required: true, schema: {{ type: string }} }}` to `parameters`"
            );
            self.reader.error(site.operation, message, remedy);
        }
        // The path's own order, so that reordering a list cannot swap two ids in a constructor.
        let position = |name| in_path.iter().position(|variable| *variable == name);
        declared.sort_by_key(|(location, name, ..)| {
            (*location == Location::Path)
                .then(|| position(*name))
                .flatten()
                .unwrap_or(usize::MAX)
        });
        let mut names = Scope::new(&[RESERVED], "parameter");
        let mut parameters = Vec::new();
        for (location, name, node, shared_as) in declared {
            if location == Location::Path && !in_path.contains(&name) {
                let message = format!("the path `{}` has no variable `{name}`", site.path);
                self.reader.error(
                    node,
                    message,
                    format!("add `{{{name}}}` to the path, or correct `name` or `in`"),
                );
            } else if location == Location::Header && is_managed_header(name) {
                let message = format!(
                    "OpenAPI ignores a parameter for the `{name}` header, so this one is left out"
                );
                self.reader.warn(
                    node,
                    message,
                    "use `content` for media types and `security` for credentials",
                );
            } else if location != Location::Header || self.check_header_name(node, name).is_some() {
                let hint = shared_as.map_or_else(|| hint.and(name), Hint::new);
                let schema_name = shared_as.map_or_else(
                    || format!("{}.{name}", site.name),
                    |key| format!("parameters.{key}"),
                );
                let (ty, shape, schema) = self.parameter_type(node, location, &hint, &schema_name);
                let parameter = Parameter {
                    name: names.snake(name),
                    wire_name: name.to_owned(),
                    location,
                    docs: described(node.text("description").unwrap_or_default(), node),
                    ty,
                    required: location == Location::Path || node.flag("required"),
                    shape,
                    schema,
                    problem: node
                        .get("x-problem")
                        .and_then(|key| problems::constant_named(self.reader, &self.problems, key)),
                };
                parameters.push((parameter, node));
            }
        }
        parameters
    }

    /// Adds `Accept` and `Content-Type` as parameters where the types alone leave the media type open.
    pub(super) fn add_media_type_parameters(
        &mut self,
        parameters: &mut Vec<Parameter>,
        body: Option<&RequestBody>,
        successes: &Bodies,
    ) {
        let is_open = |contents: &[Content]| {
            let is_untyped =
                |content: &&Content| matches!(content.format, Format::Text | Format::Binary);
            contents.iter().filter(is_untyped).any(|content| {
                let alike = contents.iter().filter(|other| {
                    (other.status, other.variant) == (content.status, content.variant)
                });
                alike.flat_map(|other| &other.media_types).count() > 1
                    || content.media_types[0].contains('*')
            })
        };
        let responses = &successes.contents;
        let accept = responses
            .iter()
            .any(|content| content.has_rival_in(responses))
            || is_open(responses);
        let content_type = body.is_some_and(|body| is_open(&body.bodies.contents));
        let mut names = Scope::new(&[], "");
        parameters
            .iter()
            .for_each(|parameter| drop(names.snake(&parameter.name)));
        for (needed, header, docs) in [
            (
                accept,
                "Accept",
                "The media types that the caller wants the response in.",
            ),
            (
                content_type,
                "Content-Type",
                "The media type of the body, among those that the spec allows.",
            ),
        ] {
            parameters.extend(needed.then(|| Parameter {
                name: names.snake(header),
                wire_name: header.to_owned(),
                location: Location::Header,
                docs: docs.to_owned(),
                ty: Type::String,
                required: false,
                shape: Shape::Text,
                schema: self.schemas.name_of_text(),
                problem: None,
            }));
        }
    }

    /// Each parameter's location, name and node, and the name of the component that it is, if any.
    fn declared_parameters(
        &self,
        site: &Site<'d>,
    ) -> Vec<(Location, &'d str, &'d Node, Option<&'d str>)> {
        let mut declared = IndexMap::new();
        for owner in [site.item, site.operation] {
            let mut own = IndexMap::<_, &Node>::new();
            for written in self.reader.items(owner, "parameters") {
                let Some(node) = self.reader.mapping(written, "a parameter") else {
                    continue;
                };
                self.reader.expect_keys(node, "a parameter", KEYS);
                if self.reader.leaves_out_3_2_parameter(node) {
                    continue;
                }
                if node.text("name") == Some("") {
                    self.reader.warn(
                        node,
                        "this parameter's `name` is empty, so it is left out",
                        "name it, or remove it",
                    );
                    continue;
                }
                let name = self.reader.required_text(node, "name", "this parameter");
                let Some((name, location)) = name.zip(self.location(node, "this parameter")) else {
                    continue;
                };
                let spelling = if location == Location::Header {
                    name.to_lowercase()
                } else {
                    name.to_owned()
                };
                let key = (location as u8, spelling);
                if let Some(first) = own.insert(key.clone(), written) {
                    let message = format!(
                        "the parameter `{name}` is declared twice, and the first is ignored"
                    );
                    self.reader.report(
                        Finding::warning(written.span, message, "remove one").first_at(first.span),
                    );
                }
                let shared_as = written
                    .has("$ref")
                    .then(|| super::types::referred_name(written));
                declared.insert(key, (location, name, node, shared_as));
            }
        }
        declared.into_values().collect()
    }

    pub(super) fn location(&self, node: &'d Node, what: &str) -> Option<Location> {
        let known = [
            ("path", Location::Path),
            ("query", Location::Query),
            ("header", Location::Header),
            ("cookie", Location::Cookie),
        ];
        let written = self.reader.required_text(node, "in", what)?;
        let found = known.iter().find(|(name, _)| *name == written);
        match (found, written) {
            (Some(_), _) => {}
            (None, "body" | "formData") => {
                self.reader.error(
                    node.get("in")?,
                    format!("`in: {written}` is Swagger 2"),
                    "describe the body under `requestBody`",
                );
            }
            (None, _) => self.reader.unknown(
                node.get("in")?,
                "a place for a parameter",
                written,
                known.iter().map(|(name, _)| *name),
            ),
        }
        found.map(|(_, location)| *location)
    }

    pub(super) fn check_header_name(&self, node: &Node, name: &str) -> Option<()> {
        let checked = http::HeaderName::try_from(name).map_err(|_| {
            self.reader.error(
                node,
                format!("`{name}` cannot be a name in an HTTP header"),
                "use ASCII letters, digits and `-`",
            );
        });
        checked.ok().map(drop)
    }

    /// A parameter's type, how it is written, and the name of its schema.
    fn parameter_type(
        &mut self,
        node: &'d Node,
        location: Location,
        hint: &Hint,
        name: &str,
    ) -> (Type, Shape, String) {
        let content = self.reader.members(node, "content").first().copied();
        let Some(schema) = node
            .get("schema")
            .or(content.and_then(|(_, content)| content.get("schema")))
        else {
            self.reader.warn(
                node,
                "this parameter has no `schema`, so it is a string",
                "add a `schema`",
            );
            return (Type::String, Shape::Text, self.schemas.name_of_text());
        };
        let ty = self.types.complete_type_of(schema, hint).non_null().clone();
        let shape = match content {
            Some((media_type, _)) if media_type.contains("json") => Some(Shape::Json),
            _ => self.parameter_shape(node, location, &ty),
        };
        match shape {
            Some(shape) => (ty, shape, self.schemas.name_of_use(schema, name)),
            None => {
                self.schemas.check(schema);
                let message = "this combination of `style` and `schema` is not supported, so the parameter is an unchecked string";
                self.reader.warn(
                    node,
                    message,
                    "use a scalar or an array of them, or in a query a flat object",
                );
                (Type::String, Shape::Text, self.schemas.name_of_text())
            }
        }
    }

    fn parameter_shape(&self, node: &Node, location: Location, ty: &Type) -> Option<Shape> {
        let definitions = &self.types.definitions;
        let in_query = location == Location::Query;
        let style = node
            .text("style")
            .unwrap_or(if in_query { "form" } else { "simple" });
        let exploded = in_query
            && node
                .text("explode")
                .map_or(style == "form", |explode| explode == "true");
        let separator = match style {
            "form" | "simple" | "deepObject" => ',',
            "cookie" if self.reader.is_3_2 => ',',
            "spaceDelimited" => ' ',
            "pipeDelimited" => '|',
            _ => return None,
        };
        if let Type::List(item) = ty {
            if style == "deepObject" {
                self.reader.warn(
                    node,
                    "`deepObject` says nothing of arrays, so this one is sent as `form`",
                    "put any brackets in the `name`",
                );
            }
            let item = Box::new(shapes::scalar(definitions, item)?);
            return Some(if exploded {
                Shape::Repeated(item)
            } else {
                Shape::Joined(separator, item)
            });
        }
        shapes::scalar(definitions, ty).or_else(|| {
            let mut fields = shapes::fields(definitions, ty, false).filter(|_| in_query)?;
            if fields.iter().any(|(_, shape)| matches!(shape, Shape::Json | Shape::Repeated(_))) {
                let message = "OpenAPI does not say how to nest in a query, so inner objects go as JSON and arrays with commas";
                self.reader.warn(node, message, "flatten the object, or use `content` with `application/json`");
            }
            for (_, shape) in &mut fields {
                if let Shape::Repeated(item) = shape {
                    *shape =
                        if **item == Shape::Json { Shape::Json } else { Shape::Joined(',', item.clone()) };
                }
            }
            match style {
                "deepObject" => Some(Shape::Deep(fields)),
                _ => (exploded && !fields.is_empty()).then_some(Shape::Exploded(fields)),
            }
        })
    }
}

fn is_managed_header(name: &str) -> bool {
    ["accept", "content-type", "authorization"]
        .iter()
        .any(|managed| managed.eq_ignore_ascii_case(name))
}
