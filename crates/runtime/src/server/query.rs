//! Finds the parameter that each key of a query belongs to.

use std::collections::BTreeSet;

use super::expected::Expected;
use super::given::{self, Given, Piece};
use super::head::Head;
use crate::operation::{Location, Parameter, Scheme, Style};
use crate::schemas::Schemas;

/// A query, sorted by parameter.
pub(super) struct Query<'a> {
    /// What arrived for each of the operation's parameters, in the order of its table.
    pub(super) given: Vec<Given>,
    /// The keys that no parameter has a place for.
    pub(super) unknown: BTreeSet<&'a str>,
}

pub(super) fn sort<'a>(head: &'a Head, schemas: &Schemas) -> Query<'a> {
    let parameters = head.operation.parameters;
    let mut query = Query {
        given: parameters.iter().map(|_| Given::default()).collect(),
        unknown: BTreeSet::new(),
    };
    let is_api_key = |key: &str| {
        let mut schemes = head.operation.requirements().map(|wanted| wanted.scheme);
        schemes.any(|scheme| matches!(scheme, Scheme::ApiKey(Location::Query, name) if name == key))
    };
    for (key, text) in &head.query {
        let in_query = parameters.iter().enumerate();
        let mut claims: Vec<_> = in_query
            .filter(|(_, parameter)| parameter.location == Location::Query)
            .filter_map(|(index, parameter)| Some((index, claim(parameter, key, schemas)?)))
            .collect();
        // A free-form object gets only what nothing else asks for.
        if is_api_key(key) || claims.iter().any(|(_, claim)| claim.is_by_name) {
            claims.retain(|(_, claim)| claim.is_by_name);
        } else if claims.is_empty() {
            query.unknown.insert(key);
        } else {
            claims.truncate(1);
        }
        for (index, Claim { path, .. }) in claims {
            let text = match text.is_empty() && parameters[index].may_be_empty {
                true => empty_value(head, &parameters[index], schemas),
                false => Some(text.as_str()),
            };
            if let Some(text) = text {
                query.given[index].add(&path, Piece::Text(text.to_owned()));
            }
        }
    }
    query
}

/// The place that a parameter has for a key.
struct Claim<'k> {
    path: Vec<&'k str>,
    /// Whether the spec names the key, rather than allowing any.
    is_by_name: bool,
}

fn claim<'k>(parameter: &Parameter, key: &'k str, schemas: &Schemas) -> Option<Claim<'k>> {
    let named = |path| Claim {
        path,
        is_by_name: true,
    };
    let expected = || Expected::named(schemas, parameter.schema);
    match parameter.style {
        Style::Spread => {
            let expected = expected();
            let may_be_plain = ["string", "integer", "number", "boolean", "array"]
                .iter()
                .any(|name| expected.allows(name));
            if key == parameter.name && may_be_plain {
                return Some(named(Vec::new()));
            }
            let path = given::path_in(&expected, key)?;
            let is_by_name = expected.property(path.first()?).is_some();
            Some(Claim { path, is_by_name })
        }
        _ if key == parameter.name => Some(named(Vec::new())),
        Style::Deep => {
            let path = given::bracketed(key.strip_prefix(parameter.name)?)?;
            expected().has_place(&path).then(|| named(path))
        }
        _ => None,
    }
}

/// What an empty value means where `allowEmptyValue` allows one. `None` leaves the parameter out.
fn empty_value(head: &Head, parameter: &Parameter, schemas: &Schemas) -> Option<&'static str> {
    let expected = Expected::named(schemas, parameter.schema);
    // `?verbose` switches a flag on. `?verbose=` is what a form sends for a field that was left blank.
    let mut written = head.parts.uri.query().unwrap_or_default().split('&');
    let is_bare = written.any(|pair| {
        let mut decoded = form_urlencoded::parse(pair.as_bytes());
        !pair.contains('=') && decoded.any(|(key, _)| key == parameter.name)
    });
    if is_bare && expected.allows("boolean") {
        Some("true")
    } else {
        schemas
            .check(parameter.schema, &"".into())
            .is_empty()
            .then_some("")
    }
}
