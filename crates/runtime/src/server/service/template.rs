//! Maps the spec's path templates onto routes that dropshot accepts.
//!
//! dropshot panics on a literal beside a variable (`/pets/mine`, `/pets/{id}`), on two names for one
//! variable, and on a variable that is only part of a segment. Such paths share a route with a plain
//! variable there, and are told apart here.

use std::borrow::Cow;
use std::collections::BTreeMap;

/// Part of a path segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Piece {
    Literal(&'static str),
    Variable(&'static str),
}

/// A parsed path template.
#[derive(Debug)]
pub(crate) struct Template(Vec<Vec<Piece>>);

impl Template {
    /// The spec's path after a base path, which has no variables.
    pub(crate) fn new(base_path: &'static str, path: &'static str) -> Self {
        let segments = |path: &'static str| path.split('/').filter(|segment| !segment.is_empty());
        let base = segments(base_path).map(|segment| vec![Piece::Literal(segment)]);
        Self(base.chain(segments(path).map(pieces)).collect())
    }

    /// The values of the variables, if a request's path fits.
    pub(crate) fn capture(&self, path: &str) -> Option<Vec<(&'static str, String)>> {
        let mut segments = path.split('/').filter(|segment| !segment.is_empty());
        let mut values = Vec::new();
        for pieces in &self.0 {
            let segment = match segments.next()? {
                escaped if escaped.contains('%') => {
                    percent_encoding::percent_decode_str(escaped).decode_utf8_lossy()
                }
                plain => Cow::Borrowed(plain),
            };
            capture(pieces, &segment, &mut values)?;
        }
        segments.next().is_none().then_some(values)
    }

    /// Orders templates that may fit the same request: the more literal, the earlier.
    pub(crate) fn generality(&self) -> Vec<u8> {
        let of_segment = |pieces: &Vec<Piece>| match pieces[..] {
            [Piece::Literal(_)] => 0,
            [Piece::Variable(_)] => 2,
            _ => 1,
        };
        self.0.iter().map(of_segment).collect()
    }
}

fn pieces(mut segment: &'static str) -> Vec<Piece> {
    let mut pieces = Vec::new();
    while let Some((before, (name, after))) = segment
        .split_once('{')
        .and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    {
        pieces.extend([Piece::Literal(before), Piece::Variable(name)]);
        segment = after;
    }
    pieces.push(Piece::Literal(segment));
    pieces.retain(|piece| *piece != Piece::Literal(""));
    pieces
}

fn capture(pieces: &[Piece], text: &str, values: &mut Vec<(&'static str, String)>) -> Option<()> {
    let (name, length, rest) = match pieces {
        [] => return text.is_empty().then_some(()),
        [Piece::Literal(literal), rest @ ..] => {
            return capture(rest, text.strip_prefix(literal)?, values);
        }
        [Piece::Variable(name), rest @ ..] => match rest {
            [Piece::Literal(last)] => (name, text.strip_suffix(last)?.len(), rest),
            [Piece::Literal(next), ..] => (name, text.find(next)?, rest),
            _ => (name, text.len(), rest),
        },
    };
    let (value, text) = text.split_at(length);
    values.push((
        name,
        Some(value).filter(|value| !value.is_empty())?.to_owned(),
    ));
    capture(rest, text, values)
}

/// A path as dropshot is told it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Route {
    pub(crate) path: String,
    pub(crate) variables: Vec<String>,
}

/// The route of each template, in order.
pub(crate) fn plan(templates: &[&Template]) -> Vec<Route> {
    let mut routes = vec![Route::default(); templates.len()];
    extend(
        templates,
        &(0..templates.len()).collect::<Vec<_>>(),
        0,
        &mut routes,
    );
    for route in routes.iter_mut().filter(|route| route.path.is_empty()) {
        route.path.push('/');
    }
    routes
}

/// Adds the segment at `depth`, and those after it, to routes that are the same so far.
fn extend(templates: &[&Template], group: &[usize], depth: usize, routes: &mut [Route]) {
    let longer: Vec<_> = group
        .iter()
        .filter_map(|&index| Some((index, templates[index].0.get(depth)?)))
        .collect();
    let variable = longer
        .iter()
        .flat_map(|(index, pieces)| pieces.iter().map(move |piece| (*index, piece)))
        .find_map(|(index, piece)| match piece {
            Piece::Variable(name) => Some(unused_name(name, &routes[index].variables)),
            // dropshot would take these braces of a base path for a variable, or panic.
            Piece::Literal(text) if text.contains(['{', '}']) => {
                Some(unused_name("base", &routes[index].variables))
            }
            Piece::Literal(_) => None,
        });
    let mut branches = BTreeMap::<Cow<'_, str>, Vec<usize>>::new();
    for (index, pieces) in longer {
        let segment = match (&variable, &pieces[..]) {
            (None, [Piece::Literal(literal)]) => Cow::Borrowed(*literal),
            _ => Cow::Owned(format!("{{{}}}", variable.as_deref().unwrap_or_default())),
        };
        routes[index].path.extend(["/", &segment]);
        routes[index].variables.extend(variable.clone());
        branches.entry(segment).or_default().push(index);
    }
    for branch in branches.values() {
        extend(templates, branch, depth + 1, routes);
    }
}

fn unused_name(name: &str, used: &[String]) -> String {
    // To dropshot a colon starts a pattern.
    let mut name = name.replace(':', "_");
    while used.contains(&name) {
        name.push('_');
    }
    name
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn paths_that_dropshot_refuses_share_a_route() {
        let cases = [
            ("/", "/"),
            ("/pets/mine", "/pets/{id}"),
            ("/pets/{id}", "/pets/{id}"),
            ("/pets/{petId}/toys/{id}", "/pets/{id}/toys/{id_}"),
            ("/files/{name}.{extension}/", "/files/{name}"),
            ("/shops/near", "/shops/near"),
        ];
        let templates = cases.map(|(path, _)| Template::new("", path));
        let routes: Vec<_> = plan(&templates.each_ref())
            .into_iter()
            .map(|route| route.path)
            .collect();
        assert_eq!(routes, cases.map(|(_, route)| route));
    }

    #[test]
    fn variables_are_captured_within_segments() {
        let capture = |template, path| {
            Template::new("", template)
                .capture(path)
                .map(|values| values.into_iter().map(|(_, value)| value).collect())
        };
        assert_eq!(
            capture("/f/{name}.json", "/f/a%2Fb.json.json"),
            Some(vec!["a/b.json".to_owned()])
        );
        assert_eq!(
            capture("/v{major}.{minor}", "/v1.20"),
            Some(vec!["1".to_owned(), "20".to_owned()])
        );
        assert_eq!(capture("/f/{name}.json", "/f/.json"), None);
        assert_eq!(capture("/pets/mine", "/pets/7"), None);
        assert_eq!(capture("/pets", "/pets/7"), None);
    }
}
