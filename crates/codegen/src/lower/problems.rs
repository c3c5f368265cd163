//! Reads `x-problems`: the API's problem types, and which one the stubs send for each kind of request
//! that they refuse.

use super::types::{Hint, Types};
use crate::document::{Node, Reader};
use crate::ir::{ProblemType, Problems, Type};
use crate::names::{Scope, pascal};
use crate::schema::{JsonType, Schemas};

/// The keys of `x-problems.refusals`. In Pascal case, each is a variant of the runtime's `ProblemKind`.
const REFUSALS: [&str; 16] = [
    "missingCredentials",
    "notFound",
    "methodNotAllowed",
    "invalidPath",
    "invalidQuery",
    "unknownQuery",
    "invalidHeader",
    "unsupportedMediaType",
    "notAcceptable",
    "malformedBody",
    "invalidBody",
    "bodyTooLarge",
    "bodyTimeout",
    "overloaded",
    "notImplemented",
    "internal",
];

/// A document with no `x-problems` gets no problem types, and the stubs' default answers.
pub(super) fn lower<'d>(reader: Reader<'d>, root: &'d Node, types: &mut Types<'d>) -> Problems {
    let mut problems = Problems {
        body: None,
        status_as_string: false,
        correlation_field: "requestId".to_owned(),
        types: Vec::new(),
        refusals: Vec::new(),
    };
    let Some(node) = root
        .get("x-problems")
        .and_then(|node| reader.mapping(node, "`x-problems`"))
    else {
        return problems;
    };
    reader.expect_keys(
        node,
        "`x-problems`",
        &["schema", "correlationField", "refusals", "types"],
    );
    problems.body = node
        .get("schema")
        .map(|schema| types.type_of(schema, &Hint::new("problem details")));
    let fields = problems
        .body
        .as_ref()
        .and_then(|body| types.definitions().fields_of(body))
        .unwrap_or_default();
    problems.status_as_string = fields
        .iter()
        .any(|field| field.wire_name == "status" && field.ty == Type::String);
    if let Some(field) = node.text("correlationField") {
        field.clone_into(&mut problems.correlation_field);
    }

    let mut constants = Scope::new(&[], "");
    for (key, node) in reader.members(node, "types") {
        problems.types.push(problem_type(
            reader,
            key,
            node,
            constants.snake(key).to_uppercase(),
        ));
    }
    for (refusal, key) in reader.members(node, "refusals") {
        if !REFUSALS.contains(&refusal) {
            reader.unknown(
                key,
                "a refusal that the stubs make",
                refusal,
                REFUSALS.into_iter(),
            );
        } else if let Some(constant) = constant_named(reader, &problems, key) {
            problems.refusals.push((pascal(refusal), constant));
        }
    }
    problems
}

/// Says so if the stubs' built-in answer to a problem would break `x-problems.schema`. It is a note, since
/// a service that uses `answer_problems` is right all the same.
pub(super) fn note_unfillable_schema<'d>(
    schemas: &'d Schemas<'d>,
    root: &'d Node,
    problems: &Problems,
) {
    let Some(node) = root.get("x-problems").and_then(|own| own.get("schema")) else {
        return;
    };
    let body = schemas.read(node).merged();
    let sent = [
        "type",
        "title",
        "status",
        "detail",
        &problems.correlation_field,
    ];
    let has_other_type = |name: &&str| {
        let types = body.property(name).merged().types();
        let is_number = *name == "status" && !problems.status_as_string;
        let fits = |own: &JsonType| match own {
            JsonType::Integer | JsonType::Number => is_number,
            own => *own == JsonType::String && !is_number,
        };
        !types.is_empty() && !types.iter().any(fits)
    };
    let is_forbidden = |name: &&str| body.is_closed() && body.property(name).schemas.is_empty();
    let reason = if !body.types().is_empty() && !body.types().contains(&JsonType::Object) {
        "it is not an object".to_owned()
    } else if let Some(name) = body
        .required()
        .into_iter()
        .find(|name| !sent.contains(name))
    {
        format!("it requires `{name}`")
    } else if let Some(name) = sent.into_iter().find(has_other_type) {
        format!("its `{name}` has another type")
    } else if let Some(name) = sent.into_iter().find(is_forbidden) {
        format!("it forbids `{name}`")
    } else {
        return;
    };
    schemas.reader.note(
        node,
        format!("the stubs' own answer to a problem does not fit this schema: {reason}"),
        "write the body yourself, with `Api::answer_problems`",
    );
}

fn problem_type(reader: Reader<'_>, key: &str, node: &Node, constant: String) -> ProblemType {
    const WHAT: &str = "this problem type";
    reader.expect_keys(
        node,
        "a problem type",
        &["type", "status", "title", "description", "faults"],
    );
    let text = |key| {
        reader
            .required_text(node, key, WHAT)
            .unwrap_or_default()
            .to_owned()
    };
    let status = node
        .text("status")
        .and_then(|status| status.parse().ok())
        .filter(|status| (400..600).contains(status));
    if status.is_none() {
        reader.error(
            node.get("status").unwrap_or(node),
            format!("{WHAT} has no error `status`"),
            "give one from 400 to 599",
        );
    }
    ProblemType {
        key: key.to_owned(),
        constant,
        uri: text("type"),
        status: status.unwrap_or_default(),
        title: text("title"),
        docs: node.text("description").unwrap_or_default().to_owned(),
        faults_field: node.text("faults").map(str::to_owned),
    }
}

/// Looks up the problem type that `node` names by its key, and gives the name of its Rust constant.
/// Reports a key that `x-problems.types` lacks.
pub(super) fn constant_named(
    reader: Reader<'_>,
    problems: &Problems,
    node: &Node,
) -> Option<String> {
    let key = node.as_text().unwrap_or_default();
    let found = problems.types.iter().find(|known| known.key == key);
    if found.is_none() {
        let known = problems.types.iter().map(|known| known.key.as_str());
        reader.unknown(node, "a problem type under `x-problems`", key, known);
    }
    found.map(|found| found.constant.clone())
}
