//! Maps the spec's path templates onto routes that dropshot accepts.
//!
//! dropshot panics on a literal beside a variable (`/pets/mine`, `/pets/{id}`), on two names for one
//! variable, and on a variable that is only part of a segment. Such paths share a route with a plain
//! variable there, and the service tells them apart.

use std::borrow::Cow;
use std::collections::BTreeMap;

use crate::server::service::template::{Segment, Template};

/// A path as dropshot is told it.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Route {
    pub(super) path: String,
    pub(super) variables: Vec<String>,
}

/// The route of each template, in order.
pub(super) fn plan(templates: &[&Template]) -> Vec<Route> {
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
    // dropshot passes over empty segments, in routes and in requests.
    let segment_of = |index: usize| {
        let all = templates[index].segments.iter();
        let mut filled = all.filter(|segment| !matches!(segment, Segment::Literal("")));
        Some((index, filled.nth(depth)?))
    };
    let longer: Vec<_> = group.iter().copied().filter_map(segment_of).collect();
    let variable = longer.iter().find_map(|(index, segment)| {
        let name = match segment {
            // dropshot would take these braces of a base path for a variable, or panic.
            Segment::Literal(text) if text.contains(['{', '}']) => "base",
            _ => segment.first_variable()?,
        };
        Some(unused_name(name, &routes[*index].variables))
    });
    let mut branches = BTreeMap::<Cow<'_, str>, Vec<usize>>::new();
    for (index, segment) in longer {
        let segment = match (&variable, segment) {
            (None, Segment::Literal(literal)) => Cow::Borrowed(*literal),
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
}
