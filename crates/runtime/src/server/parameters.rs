//! Reads and checks path, query, header and cookie parameters.

use serde_json::Value;

use super::expected::Expected;
use super::given::{Given, Piece};
use super::head::Head;
use super::problem::{Problem, Refusal};
use super::query;
use crate::operation::{Location, Parameter, Style};
use crate::schemas::{Fault, Schemas};

/// The value of each of the operation's parameters, in its order; `Null` for an absent one.
///
/// Path, query and headers are refused in that order, each with all its faults.
pub(super) fn read(head: &Head, schemas: &Schemas) -> Result<Vec<Value>, Problem> {
    let mut values = Vec::with_capacity(head.operation.parameters.len());
    let mut faulty: Vec<(&Parameter, Vec<Fault>)> = Vec::new();
    let query = query::sort(head, schemas);
    for (parameter, mut given) in head.operation.parameters.iter().zip(query.given) {
        if parameter.location != Location::Query {
            gather(head, parameter, &mut given);
        }
        match checked_value(parameter, &given, schemas) {
            Ok(value) => values.push(value),
            Err(faults) => faulty.push((parameter, faults)),
        }
    }
    let faults_in = |locations: &[Location]| -> Vec<Fault> {
        let there = faulty
            .iter()
            .filter(|(parameter, _)| locations.contains(&parameter.location));
        there.flat_map(|(_, faults)| faults.clone()).collect()
    };

    if let Some((parameter, _)) = faulty
        .iter()
        .find(|(parameter, _)| parameter.location == Location::Path)
    {
        return Err(refusal(parameter, faults_in(&[Location::Path])));
    }
    let unknown: Vec<_> = (query.unknown.into_iter())
        .filter(|key| !head.shared.ignores_unknown_query || is_within_parameter(head, key))
        .map(|key| Fault::new(key, "is not a parameter of this operation"))
        .collect();
    let mut query_faults = [faults_in(&[Location::Query]), head.query_faults.clone()].concat();
    if !query_faults.is_empty() || !unknown.is_empty() {
        let mut more = (head.shared.query_rules)(head.operation.id, &head.query);
        more.retain(|fault| query_faults.iter().all(|known| known.name != fault.name));
        query_faults.extend(more);
    }
    if !unknown.is_empty() {
        let known = head
            .operation
            .parameters
            .iter()
            .filter(|parameter| parameter.location == Location::Query);
        let known: Vec<_> = known.map(|parameter| parameter.name).collect();
        let detail = match known[..] {
            [] => "This operation takes no query parameters.".to_owned(),
            _ => format!(
                "This operation takes only these query parameters: {}.",
                known.join(", ")
            ),
        };
        return Err(Refusal::UnknownQuery
            .detail(detail)
            .faults(unknown)
            .faults(query_faults));
    }
    match faulty
        .iter()
        .min_by_key(|(parameter, _)| parameter.location != Location::Query)
    {
        Some((parameter, _)) if parameter.location == Location::Query => {
            Err(refusal(parameter, query_faults))
        }
        _ if !query_faults.is_empty() => Err(Refusal::InvalidQuery
            .detail(CORRECT_QUERY)
            .faults(query_faults)),
        Some((parameter, _)) => Err(refusal(
            parameter,
            faults_in(&[Location::Header, Location::Cookie]),
        )),
        None => Ok(values),
    }
}

const CORRECT_QUERY: &str = "Correct the listed query parameters.";

/// The problem that a bad value of this parameter is answered with.
pub(super) fn refusal(parameter: &Parameter, faults: Vec<Fault>) -> Problem {
    let (refusal, detail) = match parameter.location {
        Location::Path => (
            Refusal::InvalidPath,
            "Correct the listed parts of the path.",
        ),
        Location::Query => (Refusal::InvalidQuery, CORRECT_QUERY),
        Location::Header | Location::Cookie => {
            (Refusal::InvalidHeader, "Correct the listed headers.")
        }
    };
    match parameter.problem {
        Some(declared) if declared.faults_field.is_some() => declared.detail(detail).faults(faults),
        Some(declared) => {
            let faults: Vec<_> = faults.iter().map(Fault::to_string).collect();
            declared.detail(format!("{}.", faults.join("; ")))
        }
        None => refusal.detail(detail).faults(faults),
    }
}

/// Whether an unknown key is a slip inside a known parameter, such as `filter[colour]` for
/// `filter[color]`. To ignore that would drop a part of the filter in silence.
fn is_within_parameter(head: &Head, key: &str) -> bool {
    let name = key.split('[').next();
    let mut parameters = head.operation.parameters.iter();
    parameters
        .any(|own| own.location == Location::Query && Some(own.name) == name && key != own.name)
}

/// Adds what came for a path, header or cookie parameter.
fn gather(head: &Head, parameter: &Parameter, given: &mut Given) {
    for text in head.texts(parameter.location, parameter.name) {
        let text = match (parameter.location, parameter.style) {
            // HTTP allows white space around the commas of a header.
            (Location::Header, Style::Joined(_)) => {
                text.split(',').map(str::trim).collect::<Vec<_>>().join(",")
            }
            _ => text.into_owned(),
        };
        given.add(&[], Piece::Text(text));
    }
}

fn checked_value(
    parameter: &Parameter,
    given: &Given,
    schemas: &Schemas,
) -> Result<Value, Vec<Fault>> {
    let Parameter { name, schema, .. } = *parameter;
    if given.is_empty() {
        // An object with no field set leaves no trace in a query.
        let empty = Value::Object(serde_json::Map::new());
        let may_be_traceless = matches!(parameter.style, Style::Spread | Style::Deep);
        return match parameter.required {
            false => Ok(Value::Null),
            true if may_be_traceless && schemas.check(schema, &empty).is_empty() => Ok(empty),
            true => Err(vec![Fault::new(name, "is required")]),
        };
    }
    let expected = Expected::named(schemas, schema);
    let value = given.to_json(name, &expected, parameter.style, |_| Value::Null);
    let value = value.map_err(|fault| vec![fault])?;
    let faults = schemas.check(schema, &value);
    if faults.is_empty() {
        return Ok(value);
    }
    // A client knows a parameter by its name alone, so the place within it goes into the reason.
    let by_name = |fault: &Fault| Fault::new(name, fault.to_string());
    Err(faults.iter().map(by_name).collect())
}
