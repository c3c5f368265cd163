//! Reads and checks path, query, header and cookie parameters.

use serde_json::Value;

use super::context::Head;
use super::expected_type::Expected;
use super::key_tree::{Piece, Received, raw_pairs};
use super::query;
use crate::operation::{Location, Parameter, Style};
use crate::schemas::{Fault, Schemas};
use crate::server::problem::{Problem, ProblemKind};

/// A parameter that fits its schema.
pub(crate) struct Checked {
    /// `Null` for an absent one.
    pub(crate) value: Value,
    /// The text that the value was read from, if it came as one.
    pub(crate) text: Option<String>,
}

/// Each of the operation's parameters, in the order of its table.
///
/// Path, query and headers are refused in that order, each with all its faults.
pub(crate) fn read(head: &Head, schemas: &Schemas) -> Result<Vec<Checked>, Problem> {
    let mut values = Vec::with_capacity(head.operation.parameters.len());
    let mut faulty: Vec<(&Parameter, Vec<Fault>)> = Vec::new();
    let query = query::sort(head, schemas);
    for (parameter, mut received) in head.operation.parameters.iter().zip(query.received) {
        if parameter.location != Location::Query {
            gather(head, parameter, &mut received);
        }
        if parameter.style == Style::Joined(',') && !received.is_empty() {
            received.note_commas(raw_text(head, parameter).unwrap_or_default());
        }
        match checked_value(parameter, &received, schemas) {
            Ok(mut value) => {
                if value.is_object() || value.is_array() {
                    head.settings.read_only.remove(parameter.schema, &mut value);
                }
                let text = received.text().map(str::to_owned);
                values.push(Checked { value, text });
            }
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
        .map(|key| Fault::new(key, "is not a parameter of this operation"))
        .collect();
    let mut query_faults = [faults_in(&[Location::Query]), head.query_faults.clone()].concat();
    if !query_faults.is_empty() || !unknown.is_empty() {
        let mut more = (head.settings.query_rules)(head.operation.id, &head.query);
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
        return Err(ProblemKind::UnknownQuery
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
        _ if !query_faults.is_empty() => Err(ProblemKind::InvalidQuery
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
pub(crate) fn refusal(parameter: &Parameter, faults: Vec<Fault>) -> Problem {
    let (refusal, detail) = match parameter.location {
        Location::Path => (
            ProblemKind::InvalidPath,
            "Correct the listed parts of the path.",
        ),
        Location::Query => (ProblemKind::InvalidQuery, CORRECT_QUERY),
        Location::Header | Location::Cookie => {
            (ProblemKind::InvalidHeader, "Correct the listed headers.")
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

/// Adds what came for a path, header or cookie parameter.
fn gather(head: &Head, parameter: &Parameter, received: &mut Received) {
    for text in head.texts(parameter.location, parameter.name) {
        let text = match (parameter.location, parameter.style) {
            // HTTP allows white space around the commas of a header.
            (Location::Header, Style::Joined(_)) => {
                text.split(',').map(str::trim).collect::<Vec<_>>().join(",")
            }
            _ => text.into_owned(),
        };
        received.add(&[], Piece::Text(text));
    }
}

/// A parameter's text with its escapes. For a path parameter that is its whole segment.
fn raw_text<'h>(head: &'h Head, parameter: &Parameter) -> Option<&'h [u8]> {
    let (uri, name) = (&head.parts.uri, parameter.name);
    match parameter.location {
        Location::Query => {
            raw_pairs(uri.query()?.as_bytes()).find_map(|(key, raw)| (key == name).then_some(raw))
        }
        Location::Path => {
            // A base path may come first, so segments are counted from the end.
            let mut segments = head.operation.path.rsplit('/').zip(uri.path().rsplit('/'));
            let variable = format!("{{{name}}}");
            segments.find_map(|(own, raw)| own.contains(&variable).then_some(raw.as_bytes()))
        }
        Location::Cookie => head.cookies(name).pop(),
        Location::Header => None,
    }
}

fn checked_value(
    parameter: &Parameter,
    received: &Received,
    schemas: &Schemas,
) -> Result<Value, Vec<Fault>> {
    let Parameter { name, schema, .. } = *parameter;
    if received.is_empty() {
        // An object with no field set adds no key to a query, so a required one is `{}` if that fits.
        let empty = Value::Object(serde_json::Map::new());
        let is_object_style = matches!(parameter.style, Style::Spread | Style::Deep);
        return match parameter.required {
            false => Ok(Value::Null),
            true if is_object_style && schemas.check(schema, &empty).is_empty() => Ok(empty),
            true => Err(vec![Fault::new(name, "is required")]),
        };
    }
    let expected = || Expected::named(schemas, schema);
    // Most parameters are strings, and searching their schemas took a twentieth of a short request.
    let is_text = parameter.style == Style::Plain
        && schemas.is_text(schema, || expected().types().eq(["string"]));
    let value = match received.text().filter(|_| is_text) {
        Some(text) => text.into(),
        None => (received.to_json(name, &expected(), parameter.style, &|_, _| Value::Null))
            .map_err(|fault| vec![fault])?,
    };
    let faults = schemas.check(schema, &value);
    if faults.is_empty() {
        return Ok(value);
    }
    // A client knows a parameter by its name alone, so the place within it goes into the reason.
    let by_name = |fault: &Fault| Fault::new(name, fault.to_string());
    Err(faults.iter().map(by_name).collect())
}
