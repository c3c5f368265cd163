//! Finds the parameter that each key of a query belongs to.

use std::collections::{BTreeSet, HashMap};

use super::context::Head;
use super::expected_type::Expected;
use super::key_tree::{self, Piece, Received};
use crate::operation::{Location, Parameter, Scheme, Style};
use crate::schemas::Schemas;

/// A query, sorted by parameter.
pub(crate) struct Query<'a> {
    /// What arrived for each of the operation's parameters, in the order of its table.
    pub(crate) received: Vec<Received>,
    /// The keys that no parameter takes, less those that the server was told to ignore.
    pub(crate) unknown: BTreeSet<&'a str>,
}

pub(crate) fn sort<'a>(head: &'a Head, schemas: &Schemas) -> Query<'a> {
    let parameters = head.operation.parameters;
    let mut query = Query {
        received: parameters.iter().map(|_| Received::default()).collect(),
        unknown: BTreeSet::new(),
    };
    let is_api_key = |key: &str| {
        let mut schemes = head.operation.requirements().map(|wanted| wanted.scheme);
        schemes.any(|scheme| matches!(scheme, Scheme::ApiKey(Location::Query, name) if name == key))
    };
    // Finding what an empty value means reads the whole query, so it is done once for each parameter.
    let mut empty_values = HashMap::new();
    for (key, text) in &head.query {
        let in_query = parameters.iter().enumerate();
        let mut claims: Vec<_> = in_query
            .filter(|(_, parameter)| parameter.location == Location::Query)
            .filter_map(|(index, parameter)| Some((index, claim(parameter, key, schemas)?)))
            .collect();
        // A map takes any key, so it gets only those that no API key, parameter or property names.
        if is_api_key(key) || claims.iter().any(|(_, claim)| claim.is_by_name) {
            claims.retain(|(_, claim)| claim.is_by_name);
        } else if claims.is_empty() {
            if !head.settings.ignores_unknown_query || starts_with_known_name(head, key, schemas) {
                query.unknown.insert(key);
            }
        } else {
            claims.truncate(1);
        }
        for (index, Claim { path, .. }) in claims {
            let text = match text.is_empty() && parameters[index].may_be_empty {
                true => *empty_values
                    .entry(index)
                    .or_insert_with(|| empty_value(head, &parameters[index], schemas)),
                false => Some(text.as_str()),
            };
            if let Some(text) = text {
                query.received[index].add(&path, Piece::Text(text.to_owned()));
            }
        }
    }
    query
}

/// Whether an unknown key was meant for a known parameter, as `filter[colour]` is for `filter[color]`. To
/// ignore it would drop a part of the filter in silence.
fn starts_with_known_name(head: &Head, key: &str, schemas: &Schemas) -> bool {
    let name = key.split('[').next().unwrap_or_default();
    let has_field = |object: &Parameter| {
        let field = || Expected::named(schemas, object.schema).property(name);
        object.style == Style::Spread && field().is_some()
    };
    let mut parameters = head.operation.parameters.iter();
    parameters.any(|own| own.location == Location::Query && (own.name == name || has_field(own)))
}

/// A parameter's claim on a key of the query.
struct Claim<'k> {
    /// Where the value goes within the parameter: `["age", "gt"]` for `filter[age][gt]`.
    path: Vec<&'k str>,
    /// Whether the spec names this key. It is false for a map, which takes any key.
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
            // An object's fields go under their own names, but a union may also be a scalar or an array.
            if key == parameter.name && expected.types().any(|name| name != "object") {
                return Some(named(Vec::new()));
            }
            let path = key_tree::path_in(&expected, key)?;
            let is_by_name = expected.property(path.first()?).is_some();
            Some(Claim { path, is_by_name })
        }
        _ if key == parameter.name => Some(named(Vec::new())),
        Style::Deep => {
            let path = key_tree::bracketed(key.strip_prefix(parameter.name)?)?;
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
