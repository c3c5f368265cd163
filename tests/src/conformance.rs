//! Holds a reply against the spec, with a validator that the server does not use.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock, Mutex};

use jsonschema::{Draft, Validator};
use serde_json::{Value, json};

use crate::Reply;

/// The OpenAPI document.
pub static SPEC: LazyLock<Value> =
    LazyLock::new(|| serde_json::from_str(astra_server_stub::OPENAPI_JSON).unwrap());

/// Follows a `$ref`, if `node` is one.
pub fn resolve(node: &Value) -> &Value {
    node["$ref"].as_str().map_or(node, |target| {
        resolve(SPEC.pointer(&target[1..]).expect(target))
    })
}

/// Says how `reply` departs from what the spec promises. What is no operation of the spec passes.
pub(crate) fn check(method: &str, path: &str, reply: &Reply) -> Result<(), String> {
    let item = entries(&SPEC["paths"]).find(|(template, _)| fits(template, path));
    let Some(operation) = item.and_then(|(_, item)| item.get(method.to_lowercase())) else {
        return Ok(());
    };
    // The spec describes a 304 under the header that asks for it.
    let mut parameters = operation["parameters"].as_array().into_iter().flatten();
    if (method, reply.status) == ("GET", 304)
        && parameters.any(|it| resolve(it)["name"] == "If-None-Match")
    {
        return reply
            .headers
            .get("etag")
            .map(drop)
            .ok_or("no ETag header".into());
    }
    let responses = &operation["responses"];
    let response = responses
        .get(reply.status.to_string())
        .or((reply.status >= 400).then(|| &responses["default"]));
    let response = resolve(response.ok_or("the operation has no such status")?);

    for (name, header) in entries(&response["headers"]) {
        let text = reply
            .headers
            .get(name)
            .and_then(|it| it.to_str().ok())
            .ok_or(format!("no {name} header"))?;
        let schema = &resolve(header)["schema"];
        let value = if schema["type"] == "string" {
            json!(text)
        } else {
            text.parse().unwrap_or_default()
        };
        validate(schema, &value).map_err(|fault| format!("{name}: {fault}"))?;
    }
    let Some(content) = response.get("content") else {
        return if reply.text.is_empty() {
            Ok(())
        } else {
            Err("a body where none is promised".into())
        };
    };
    let media_type = reply
        .headers
        .get("content-type")
        .and_then(|it| it.to_str().ok())
        .unwrap_or_default();
    let body = content
        .get(media_type)
        .ok_or(format!("the media type is `{media_type}`"))?;
    validate(&body["schema"], &reply.body)?;
    if reply.status >= 400 {
        check_problem(reply)
    } else {
        Ok(())
    }
}

/// The schema allows for the vendor's looser problems; ours are always complete.
fn check_problem(reply: &Reply) -> Result<(), String> {
    let problem = &reply.body;
    let declared = entries(&SPEC["x-problems"]["types"])
        .map(|(_, it)| it)
        .find(|it| it["type"] == problem["type"]);
    let is_as_declared = declared.map_or(problem["type"] == "about:blank", |declared| {
        declared["title"] == problem["title"]
            && declared["status"] == reply.status
            && declared["faults"]
                .as_str()
                .is_none_or(|list| problem[list][0].is_object() || reply.status == 409)
    });
    let is_complete = problem["status"].as_str() == Some(&reply.status.to_string())
        && problem["detail"]
            .as_str()
            .is_some_and(|detail| !detail.is_empty())
        && problem["correlationID"].is_string();
    (is_as_declared && is_complete)
        .then_some(())
        .ok_or("the problem is incomplete or not as declared".into())
}

fn fits(template: &str, path: &str) -> bool {
    template.split('/').count() == path.split('/').count()
        && template
            .split('/')
            .zip(path.split('/'))
            .all(|(ours, given)| ours == given || ours.starts_with('{'))
}

fn entries(object: &Value) -> impl Iterator<Item = (&String, &Value)> {
    object.as_object().into_iter().flatten()
}

fn validate(schema: &Value, instance: &Value) -> Result<(), String> {
    static COMPILED: LazyLock<Mutex<HashMap<String, Arc<Validator>>>> =
        LazyLock::new(Mutex::default);
    let compile = || {
        let options = jsonschema::options()
            .with_draft(Draft::Draft7)
            .should_validate_formats(true);
        let options = options.with_format("uuid", |text: &str| {
            text.len() == 36 && text.parse::<uuid::Uuid>().is_ok()
        });
        Arc::new(options.build(&strict(schema)).unwrap())
    };
    let validator = Arc::clone(
        COMPILED
            .lock()
            .unwrap()
            .entry(schema.to_string())
            .or_insert_with(compile),
    );
    validator
        .validate(instance)
        .map_err(|error| format!("at `{}`: {:.500}", error.instance_path(), error.to_string()))
}

/// `schema` with its references inlined, closed to unknown fields, and exact about timestamps.
fn strict(schema: &Value) -> Value {
    let mut schema = match resolve(schema) {
        Value::Object(_) => entries(resolve(schema))
            .map(|(key, it)| (key.clone(), strict(it)))
            .collect::<Value>(),
        Value::Array(items) => return items.iter().map(strict).collect(),
        scalar => return scalar.clone(),
    };
    if schema["type"] == "object" {
        schema["additionalProperties"] = json!(false);
    }
    if let Some(digits) = schema["x-second-digits"].as_u64() {
        let fraction = if digits == 0 {
            String::new()
        } else {
            format!(r"\.[0-9]{{{digits}}}")
        };
        schema["pattern"] = json!(format!(":[0-9]{{2}}{fraction}Z$"));
    }
    schema
}
