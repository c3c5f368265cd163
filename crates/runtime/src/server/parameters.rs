//! Reads and checks path, query, header and cookie parameters.

use serde_json::Value;

use super::exchange::Head;
use super::problem::{Problem, Refusal};
use super::text_values;
use crate::operation::{Location, Parameter, Scheme, Shape};
use crate::schemas::{Fault, Schemas};

/// The value of each of the operation's parameters, in its order; `Null` for an absent one.
///
/// Path, query and headers are refused in that order, each with all its faults.
pub(super) fn read(head: &Head, schemas: &Schemas) -> Result<Vec<Value>, Problem> {
    let mut values = Vec::with_capacity(head.operation.parameters.len());
    let mut faulty: Vec<(&Parameter, Vec<Fault>)> = Vec::new();
    for parameter in head.operation.parameters {
        match checked_value(head, parameter, schemas) {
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
    let unknown = unknown_query_parameters(head);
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

fn checked_value(
    head: &Head,
    parameter: &Parameter,
    schemas: &Schemas,
) -> Result<Value, Vec<Fault>> {
    let value = match value(head, parameter).map_err(|fault| vec![fault])? {
        Some(value) => value,
        None if parameter.required => return Err(vec![Fault::new(parameter.name, "is required")]),
        None => return Ok(Value::Null),
    };
    let faults = schemas.check(parameter.schema, &value);
    if faults.is_empty() {
        return Ok(value);
    }
    // A client knows a parameter by its name alone, so the place within it goes into the reason.
    Err(faults
        .iter()
        .map(|fault| Fault::new(parameter.name, fault.to_string()))
        .collect())
}

fn value(head: &Head, parameter: &Parameter) -> Result<Option<Value>, Fault> {
    let Parameter {
        location,
        name,
        shape,
        ..
    } = *parameter;
    if let Shape::Exploded(fields) | Shape::Deep(fields) = shape {
        let own = head
            .query
            .iter()
            .filter_map(|(key, text)| Some((field_of(parameter, key)?, text)));
        let entries: Vec<_> = own
            .map(|(field, text)| text_values::entry(fields, field, text))
            .collect();
        return (!entries.is_empty())
            .then(|| text_values::object(fields, entries))
            .transpose();
    }
    let parse = |text: &str| match (location, shape) {
        // HTTP allows white space around the commas of a header.
        (Location::Header, Shape::Joined(..)) => text_values::parse(
            shape,
            &text.split(',').map(str::trim).collect::<Vec<_>>().join(","),
        ),
        _ => text_values::parse(shape, text),
    };
    text_values::combine(
        name,
        shape,
        head.texts(location, name)
            .iter()
            .map(|text| parse(text))
            .collect(),
    )
}

/// What a query key names in this parameter, if it belongs to it.
fn field_of<'a>(parameter: &Parameter, key: &'a str) -> Option<&'a str> {
    match parameter.shape {
        Shape::Deep(_) => key
            .strip_prefix(parameter.name)?
            .strip_prefix('[')?
            .strip_suffix(']'),
        Shape::Exploded(fields) => fields.iter().any(|(field, _)| *field == key).then_some(key),
        _ => (parameter.name == key).then_some(key),
    }
}

fn unknown_query_parameters(head: &Head) -> Vec<Fault> {
    let is_known = |key: &str| {
        let mut parameters = head.operation.parameters.iter();
        let mut requirements = head.operation.security.iter().copied().flatten();
        parameters.any(|parameter| {
            parameter.location == Location::Query && field_of(parameter, key).is_some()
        }) || requirements.any(
            |wanted| matches!(wanted.scheme, Scheme::ApiKey(Location::Query, name) if name == key),
        )
    };
    let unknown: std::collections::BTreeSet<_> = head
        .query
        .iter()
        .map(|(key, _)| key)
        .filter(|key| !is_known(key))
        .collect();
    unknown
        .into_iter()
        .map(|key| Fault::new(key, "is not a parameter of this operation"))
        .collect()
}
