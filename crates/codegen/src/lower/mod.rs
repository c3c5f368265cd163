//! Stage two: checks a document and lowers it to the plain data of [`crate::ir`].

mod checks;
mod docs;
mod operations;
mod passes;
mod problems;
mod servers;
mod types;
mod unreached;

use checks::Checks;
pub(crate) use operations::essence;
use operations::{Chosen, Lowering, max_body_bytes};
pub(crate) use types::OTHERS_FIELD;
use types::Types;

use crate::document::{Document, Node, Reader};
use crate::ir::Api;
use crate::schema::{Families, Schemas};
use crate::settings::{ModelSettings, Options, Part};

const DEFAULT_MAX_BODY_BYTES: usize = 1 << 20;

/// The API, as far as it can be understood. Faults and warnings go to the document's report.
pub(crate) fn lower(document: &Document, options: &Options) -> Option<Api> {
    let settings = &ModelSettings::new(options, &document.report);
    let (reader, root) = Reader::new(document)?;
    let reader = reader.with_stubs(options.parts.contains(&Part::Server));
    let keys = [
        "openapi",
        "info",
        "jsonSchemaDialect",
        "servers",
        "paths",
        "webhooks",
        "components",
        "security",
        "tags",
        "externalDocs",
    ];
    reader.expect_keys(root, "an OpenAPI document", &keys);
    if !root.has("paths") && !root.has("components") && !root.has("webhooks") {
        reader.error(
            root,
            "the document has no `paths`",
            "add `paths` with the API's operations",
        );
    }
    let chosen = Chosen::new(reader, root, options.operations.as_ref());
    let is_whole = chosen.is_all();
    if let Some(webhooks) = root.get("webhooks").filter(|_| is_whole) {
        reader.warn(
            webhooks,
            "webhooks are left out",
            "describe the receiver in a document of its own, and generate that",
        );
    }

    let components = components(reader, root, is_whole);
    let schemas = Schemas::new(reader);
    let families = Families::new(&schemas, root, &components);
    let mut checks = Checks::new(&schemas, &families);
    let mut types = Types::new(&schemas, root, &components, settings);
    // With operations chosen, a component is lowered only when one of them reaches it.
    if is_whole {
        for (key, schema) in &components {
            checks.name_of(schema, key);
        }
        types.define_components(false);
    }
    let problems = problems::lower(reader, root, &mut types);
    if settings.has_stubs {
        problems::note_unfillable_schema(&schemas, root, &problems);
    }
    let mut lowering = Lowering {
        reader,
        root,
        schemas: &schemas,
        types,
        checks,
        problems,
    };
    let mut tags = lowering.tags(&chosen);

    let shared = ["responses", "parameters", "requestBodies", "headers"]
        .map(|kind| root.get("components")?.get(kind));
    shared
        .into_iter()
        .chain([root.get("paths")])
        .flatten()
        .filter(|_| is_whole)
        .for_each(|part| lowering.checks.report_faults_below(part));

    let definitions = lowering.types.finish(&families);
    let (checked_schemas, defaults) = lowering.checks.finish();
    let operations = tags.iter_mut().flat_map(|tag| &mut tag.operations);
    for parameter in operations.flat_map(|operation| &mut operation.parameters) {
        parameter.default = defaults.get(&parameter.schema).cloned();
    }
    let info = |key| root.get("info").and_then(|info| info.text(key));
    let api = Api {
        title: info("title").unwrap_or("the API").to_owned(),
        description: info("description").unwrap_or_default().to_owned(),
        first_server: servers::first_url(reader, root),
        definitions,
        tags,
        problems: lowering.problems,
        max_body_bytes: max_body_bytes(reader, root).unwrap_or(DEFAULT_MAX_BODY_BYTES),
        schemas: checked_schemas,
        document_json: document.bundle(),
        settings: settings.clone(),
    };
    if is_whole {
        unreached::note(reader, root, &api);
    }
    Some(api)
}

/// Gives the entries of `components.schemas`. With `check_all`, it also reports broken references in
/// the other kinds of component, even those that no operation uses.
fn components<'d>(reader: Reader<'d>, root: &'d Node, check_all: bool) -> Vec<(&'d str, &'d Node)> {
    let Some(components) = root
        .get("components")
        .and_then(|node| reader.mapping(node, "`components`"))
    else {
        return Vec::new();
    };
    let kinds = [
        "schemas",
        "responses",
        "parameters",
        "examples",
        "requestBodies",
        "headers",
        "securitySchemes",
        "links",
        "callbacks",
        "pathItems",
    ];
    reader.expect_keys(components, "`components`", &kinds);
    for (_, component) in kinds[1..]
        .iter()
        .filter(|_| check_all)
        .flat_map(|kind| reader.members(components, kind))
    {
        reader.resolve(component);
    }
    for (_, scheme) in reader.members(components, "securitySchemes") {
        if let Some(flows) = reader.resolve_quietly(scheme).get("flows") {
            reader.warn_of_3_2_keys(flows, "OAuth flows", &[]);
        }
    }
    reader.members(components, "schemas")
}
