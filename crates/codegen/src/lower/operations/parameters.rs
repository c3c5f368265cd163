//! Lowers an operation's parameters.

use indexmap::IndexMap;

use super::lowering::{Lowering, component_name};
use super::paths::variables;
use super::site::Site;
use super::styles::Typing;
use crate::diagnostics::Finding;
use crate::document::Node;
use crate::ir::{Content, Format, Location, Operation, Parameter};
use crate::lower::docs::described;
use crate::lower::problems;
use crate::lower::types::Hint;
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

/// A parameter as the document has it.
struct Declared<'d> {
    location: Location,
    name: &'d str,
    /// What its Rust name is made of. That is `name`, except for a variable such as `{+name}`.
    spelling: &'d str,
    /// `None` for a variable of the path that no parameter declares.
    node: Option<&'d Node>,
    /// The name of the component that it is, if any.
    component: Option<&'d str>,
}

impl<'d> Lowering<'d> {
    /// The path's parameters and the operation's own, and the node of each that has one.
    pub(super) fn parameters(
        &mut self,
        site: &Site<'d>,
        hint: &Hint,
    ) -> (Vec<Parameter>, Vec<Option<&'d Node>>) {
        let mut declared = self.declared_parameters(site);
        self.match_path_variables(site, &mut declared);
        declared.retain(|parameter| self.is_usable(parameter));
        let mut names = Scope::new(&[RESERVED], "parameter");
        let spellings = Vec::from_iter(declared.iter().map(|it| it.spelling));
        let rust_names = names.snake_each(&spellings, self.types.name_style());
        let mut parameters: Vec<_> = (declared.iter().zip(rust_names))
            .map(|(parameter, name)| self.parameter(site, parameter, hint, name))
            .collect();
        // `NAME_typed` is named last, so that a parameter which really has that name keeps it.
        for parameter in &mut parameters {
            if let Some((name, _)) = &mut parameter.typed {
                *name = names.snake(&format!("{} typed", parameter.name));
            }
        }
        (parameters, declared.iter().map(|one| one.node).collect())
    }

    fn parameter(
        &mut self,
        site: &Site<'d>,
        declared: &Declared<'d>,
        hint: &Hint,
        rust_name: String,
    ) -> Parameter {
        let Declared {
            location,
            name,
            spelling,
            ..
        } = *declared;
        let Some(node) = declared.node else {
            return plain(rust_name, name, location, self.text_typing());
        };
        let (hint, schema_name) = match declared.component {
            Some(key) => (Hint::new(key), format!("parameters.{key}")),
            None => (hint.and(spelling), format!("{}.{spelling}", site.name)),
        };
        let typing = self.typing(node, location, &hint, &schema_name);
        let problem = node.get("x-problem");
        Parameter {
            docs: described(node.text("description").unwrap_or_default(), node),
            required: location == Location::Path || node.flag("required"),
            may_be_empty: location == Location::Query && node.flag("allowEmptyValue"),
            problem: problem
                .and_then(|key| problems::constant_named(self.reader, &self.problems, key)),
            ..plain(rust_name, name, location, typing)
        }
    }

    /// Makes the path parameters match the path's variables, and puts them first. A variable with
    /// no parameter becomes a string, and a parameter with no variable is left out. Frameworks
    /// write such mismatches when one function serves two routes.
    fn match_path_variables(&self, site: &Site<'d>, declared: &mut Vec<Declared<'d>>) {
        let all = std::mem::take(declared).into_iter();
        let (mut of_path, others): (Vec<_>, Vec<_>) =
            all.partition(|one| one.location == Location::Path);
        // The parameters follow the order of the path, so that reordering the `parameters` list
        // cannot swap two ids in a constructor.
        for variable in variables(site.path) {
            let name = variable.name;
            // Version 0.1.1 made `{name=**}` a `String` unless a parameter had that very name, and
            // programs rely on that.
            let spelling = if variable.was_a_name() {
                variable.spelling
            } else {
                name
            };
            let mut take = |name| {
                let index = of_path
                    .iter()
                    .position(|parameter| parameter.name == name)?;
                Some(of_path.remove(index))
            };
            let own = take(spelling);
            if own.is_none() && take(name).is_none() {
                let message = format!(
                    "no parameter declares the path's variable `{name}`, so it is a string"
                );
                let remedy = format!(
                    "add `{{ name: {name}, in: path, required: true, schema: {{ type: string }} }}` to `parameters`"
                );
                self.reader.warn(site.operation, message, remedy);
            }
            declared.push(Declared {
                location: Location::Path,
                name,
                spelling,
                node: own.as_ref().and_then(|it| it.node),
                component: own.and_then(|it| it.component),
            });
        }
        declared.extend(others);
        for Declared { name, node, .. } in of_path {
            let message = format!(
                "the path `{}` has no variable `{name}`, so the parameter is left out",
                site.path
            );
            let remedy = format!("add `{{{name}}}` to the path, or correct `name` or `in`");
            self.reader
                .warn(node.unwrap_or(site.operation), message, remedy);
        }
    }

    /// Whether a parameter is kept. A header that OpenAPI ignores, or whose name HTTP does not
    /// allow, is reported and left out.
    fn is_usable(&self, parameter: &Declared<'d>) -> bool {
        let (Location::Header, Some(node), name) =
            (parameter.location, parameter.node, parameter.name)
        else {
            return true;
        };
        // Swagger 2 has no bearer scheme, so its documents often declare this header.
        let is_credential =
            self.reader.is_swagger_2() && name.eq_ignore_ascii_case("authorization");
        if is_managed_header(name) && !is_credential {
            let message = format!(
                "OpenAPI ignores a parameter for the `{name}` header, so this one is left out"
            );
            let remedy = "use `content` for media types and `security` for credentials";
            self.reader.warn(node, message, remedy);
            return false;
        }
        self.check_header_name(node, name).is_some()
    }

    /// Adds headers that documents do not declare as parameters, where a caller or a stub needs them:
    /// `Accept` and `Content-Type` where the types leave the media type open, and `Last-Event-ID`.
    pub(super) fn add_implied_parameters(&mut self, operation: &mut Operation) {
        let responses = &operation.successes.contents;
        let has_several_types = responses.iter().any(|own| own.has_other_type_in(responses));
        let body = operation.body.as_ref();
        let implied = [
            (
                has_several_types
                    || leaves_media_type_open(responses)
                    || operation.has_optional_sequence(),
                "Accept",
                "The media types that the caller wants the response in.",
            ),
            (
                body.is_some_and(|body| leaves_media_type_open(&body.bodies.contents)),
                "Content-Type",
                "The media type of the body, among those that the spec allows.",
            ),
            (
                operation.event_data().is_some(),
                "Last-Event-ID",
                "The id of the last event that the caller has. The stream goes on after it.",
            ),
        ];
        let mut names = Scope::new(&[], "");
        for parameter in &operation.parameters {
            names.snake(&parameter.name);
        }
        for (is_needed, header, docs) in implied {
            let is_same = |own: &Parameter| {
                own.location == Location::Header && own.wire_name.eq_ignore_ascii_case(header)
            };
            if is_needed && !operation.parameters.iter().any(is_same) {
                let typing = self.text_typing();
                operation.parameters.push(Parameter {
                    docs: docs.to_owned(),
                    ..plain(names.snake(header), header, Location::Header, typing)
                });
            }
        }
    }

    /// The parameters of the path item, and then those of the operation, which replace any of the same name.
    fn declared_parameters(&self, site: &Site<'d>) -> Vec<Declared<'d>> {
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
                let component = component_name(written);
                declared.insert(
                    key,
                    Declared {
                        location,
                        name,
                        spelling: name,
                        node: Some(node),
                        component,
                    },
                );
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
}

/// A parameter of which the document says nothing but its type.
fn plain(name: String, wire_name: &str, location: Location, typing: Typing) -> Parameter {
    Parameter {
        name,
        wire_name: wire_name.to_owned(),
        location,
        docs: String::new(),
        ty: typing.ty,
        typed: typing.exact.map(|ty| (String::new(), ty)),
        required: location == Location::Path,
        may_be_empty: false,
        style: typing.style,
        schema: typing.schema,
        problem: None,
        default: None,
        is_secret: typing.is_secret,
    }
}

/// Whether one Rust value of text or bytes stands for several media types, as it does for `image/*`.
fn leaves_media_type_open(contents: &[Content]) -> bool {
    let is_untyped = |content: &&Content| matches!(content.format, Format::Text | Format::Binary);
    contents.iter().filter(is_untyped).any(|content| {
        let alike = contents
            .iter()
            .filter(|other| (other.status, other.variant) == (content.status, content.variant));
        alike.flat_map(|other| &other.media_types).count() > 1
            || content.media_types[0].contains('*')
    })
}

fn is_managed_header(name: &str) -> bool {
    ["accept", "content-type", "authorization"]
        .iter()
        .any(|managed| managed.eq_ignore_ascii_case(name))
}
