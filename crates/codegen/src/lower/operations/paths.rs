//! Reads path templates, and says which of their variables hold several segments.
//!
//! OpenAPI escapes a slash in a path's variable. But Google-style APIs name a resource
//! `shelves/1/books/2`, and route on those slashes. The route of such an operation spells the
//! variable as they do: `{name=shelves/*/books/*}`, where `*` is one segment and `**` is several.

use std::collections::HashMap;

use super::Lowering;
use super::site::Site;
use crate::diagnostics::Finding;
use crate::document::Node;
use crate::ir::{Location, Parameter};
use crate::schema::Keyword;

const ANY_SEGMENTS: &str = "**";

#[derive(Clone, Copy)]
pub(super) struct Variable<'a> {
    /// All that stands between the braces.
    pub(super) spelling: &'a str,
    pub(super) name: &'a str,
    /// The segments of its values, if the spelling gives them.
    pub(super) segments: Option<&'a str>,
}

impl<'a> Variable<'a> {
    fn new(spelling: &'a str) -> Self {
        // `{+name}` is from RFC 6570, `{name+}` from API gateways, and `{*name}` from routers.
        let greedy = (spelling.strip_prefix(['+', '*'])).or(spelling.strip_suffix('+'));
        let (name, segments) = match (spelling.split_once('='), greedy) {
            (Some((name, segments)), _) if are_segments(segments) => (name, Some(segments)),
            (None, Some(name)) => (name, Some(ANY_SEGMENTS)),
            _ => (spelling, None),
        };
        let is_named = !name.is_empty();
        Self {
            spelling,
            name: if is_named { name } else { spelling },
            segments: segments.filter(|_| is_named),
        }
    }

    /// Whether version 0.1.1 took its whole spelling for a name. It refused one with a slash.
    pub(super) fn was_a_name(self) -> bool {
        !self.spelling.contains('/')
    }
}

pub(super) fn variables(path: &str) -> impl Iterator<Item = Variable<'_>> {
    let starts = path.split('{').skip(1);
    starts.filter_map(|rest| Some(Variable::new(rest.split_once('}')?.0)))
}

fn are_segments(text: &str) -> bool {
    let fixed = text.strip_suffix("/**").unwrap_or(text);
    let is_fixed = |segment| segment == "*" || is_literal(segment);
    text == ANY_SEGMENTS || (text.contains(['/', '*']) && fixed.split('/').all(is_fixed))
}

fn is_literal(segment: &str) -> bool {
    !segment.is_empty()
        && segment
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "-_.~".contains(c))
}

/// The segments of the values of a regular expression: `shelves/*` for `^shelves/[^/]+$`. `None`
/// unless each of its values has a slash.
fn segments_of(pattern: &str) -> Option<String> {
    let pattern = pattern.trim_start_matches('^').trim_end_matches('$');
    let pattern = pattern.replace("\\/", "/");
    let (mut pieces, mut start) = (Vec::new(), 0);
    let (mut depth, mut in_class, mut is_escaped) = (0_usize, false, false);
    for (index, character) in pattern.char_indices() {
        match character {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '[' | ']' => in_class = character == '[',
            _ if in_class => {}
            '(' => depth += 1,
            ')' => depth = depth.saturating_sub(1),
            '|' if depth == 0 => return None,
            '/' if depth == 0 && !pattern[index + 1..].starts_with(['?', '*', '{', '+']) => {
                pieces.push(&pattern[start..index]);
                start = index + 1;
            }
            _ => {}
        }
    }
    pieces.first()?;
    pieces.push(&pattern[start..]);
    let mut segments = Vec::new();
    for piece in pieces {
        match piece {
            "[^/]+" | "[^/]*" => segments.push("*"),
            _ if is_literal(piece) && !piece.contains('.') => segments.push(piece),
            // Anything else may match a slash too, so nothing is known of what follows.
            _ => {
                segments.push(ANY_SEGMENTS);
                break;
            }
        }
    }
    Some(segments.join("/"))
}

impl<'d> Lowering<'d> {
    pub(super) fn is_usable_path(&self, path: &str, node: &Node) -> bool {
        let all: Vec<_> = variables(path).collect();
        let is_plain = |it: &Variable<'_>| !it.name.is_empty() && !it.name.contains('/');
        let is_repeated = |index: usize| all[..index].iter().any(|it| it.name == all[index].name);
        let fault = if !path.starts_with('/') {
            Some(("does not start with `/`", "add the slash"))
        } else if path.matches(['{', '}']).count() != 2 * all.len() || !all.iter().all(is_plain) {
            Some((
                "has braces that do not enclose a name",
                "write each variable as `{name}`",
            ))
        } else if (0..all.len()).any(is_repeated) {
            Some(("has one variable twice", "rename one of them"))
        } else {
            None
        };
        if let Some((fault, remedy)) = fault {
            self.reader
                .error(node, format!("the path `{path}` {fault}"), remedy);
            return false;
        }
        for Variable {
            spelling,
            name,
            segments,
        } in all.into_iter().filter(|it| !it.was_a_name())
        {
            let message = format!(
                "`{{{spelling}}}` is not OpenAPI, and is read as the variable `{name}` with its slashes kept"
            );
            let pattern = segments
                .unwrap_or_default()
                .replace("**", ".+")
                .replace('*', "[^/]+");
            let remedy = format!(
                "write `{{{name}}}`, and give its parameter `allowReserved: true` and the pattern `^{pattern}$`"
            );
            self.reader.warn(node, message, remedy);
        }
        true
    }

    /// The path as the client and the stubs follow it. `nodes` has the node of each parameter.
    pub(super) fn route(
        &self,
        site: &Site<'d>,
        parameters: &[Parameter],
        nodes: &[Option<&'d Node>],
    ) -> String {
        let of_path = parameters
            .iter()
            .zip(nodes)
            .filter(|(it, _)| it.location == Location::Path);
        let mut route = site.path.to_owned();
        for (variable, (_, node)) in variables(site.path).zip(of_path) {
            let Variable { spelling, name, .. } = variable;
            let segments = variable.segments.map(str::to_owned);
            if let Some(segments) = segments.or_else(|| self.declared_segments((*node)?)) {
                route = route.replace(
                    &format!("{{{spelling}}}"),
                    &format!("{{{name}={segments}}}"),
                );
            }
        }
        route
    }

    /// The segments of a parameter that says `allowReserved`. Warns of one that needs to say so.
    fn declared_segments(&self, parameter: &'d Node) -> Option<String> {
        let schema = parameter.get("schema").map(|it| self.merged(it));
        let segments = schema.and_then(|it| segments_of(it.text(Keyword::Pattern)?));
        if parameter.flag("allowReserved") {
            return segments.or_else(|| Some(ANY_SEGMENTS.to_owned()));
        }
        // `allowReserved: false` says that the server does expect `%2F`.
        if segments.is_some() && !parameter.has("allowReserved") {
            self.reader.warn(
                parameter,
                "each value of this parameter's `pattern` has a slash, which a path carries as `%2F`",
                "add `allowReserved: true` to keep the slashes, or `allowReserved: false` to escape them",
            );
        }
        None
    }

    /// Whether a server can tell this route's requests from those of the operations before it.
    pub(super) fn claim_route(
        &self,
        site: &Site<'d>,
        route: &str,
        routes: &mut HashMap<String, &'d Node>,
    ) -> bool {
        if let Some(obstacle) = ["?", "#", "%", "}{"]
            .into_iter()
            .find(|it| route.contains(it))
        {
            let message = format!(
                "a server cannot route on the `{obstacle}` in this path, so the operation is left out of the stubs"
            );
            let remedy = "describe a query with parameters, write characters unescaped, and keep variables apart";
            (self.reader).report_of_stubs(Finding::warning(site.operation.span, message, remedy));
            return false;
        }
        let unnamed = variables(route).fold(route.to_owned(), |path, variable| {
            let segments = variable.segments.unwrap_or("*").replace('*', "{}");
            path.replace(&format!("{{{}}}", variable.spelling), &segments)
        });
        let segments: Vec<_> = unnamed.split('/').filter(|it| !it.is_empty()).collect();
        let key = format!("{} {}", site.method, segments.join("/"));
        let first = *routes.entry(key).or_insert(site.operation);
        let is_first = first.id() == site.operation.id();
        if !is_first {
            let message = "a server cannot tell this operation's path from an earlier one, so it is left out of the stubs";
            let remedy = "make the paths differ in more than variable names and slashes";
            let warning = Finding::warning(site.operation.span, message, remedy);
            self.reader.report_of_stubs(warning.first_at(first.span));
        }
        is_first
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_pattern_gives_the_segments_that_all_its_values_have() {
        for (pattern, expected) in [
            ("shelves/[^/]+/books/[^/]+", Some("shelves/*/books/*")),
            (r"^files\/.+$", Some("files/**")),
            ("^projects/[a-z/]+/keys/[^/]+$", Some("projects/**")),
            ("^(users|teams)/[^/]+$", Some("**")),
            ("^[^/]+$", None),
            ("^[a-z]+(/[a-z]+)?$", None),
            ("^a/?$", None),
            ("^me$|^users/[^/]+$", None),
        ] {
            assert_eq!(segments_of(pattern).as_deref(), expected, "{pattern}");
        }
    }
}
