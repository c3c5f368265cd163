//! One fault in one place is a warning, where the rest of the document can be generated safely.

use astra_codegen::{Options, Part};

use super::{assert_contains, generate_files, strict};
use crate::{generate_from, text_of};

/// A document whose one operation answers with this schema.
fn answering(schema: &str) -> String {
    format!(
        "openapi: 3.1.0\ncomponents: {{ schemas: {{ Shared: {{ type: boolean }} }} }}\npaths:\n  /b: {{ get: {{}} }}\n  \
         /a: {{ get: {{ responses: {{ 200: {{ content: {{ application/json: {{ schema: {schema} }} }} }} }} }} }}"
    )
}

#[test]
fn a_pasted_schema_finds_its_own_definitions() {
    let tone = "properties: { tone: { $ref: '#/$defs/Tone' } }";
    let outer = "$defs: { Tone: { type: integer } }";
    for (schema, field) in [
        (format!("{{ {outer}, {tone} }}"), "tone: Option<i64>"),
        (
            format!("{{ {outer}, {tone} }}").replace("$defs", "definitions"),
            "tone: Option<i64>",
        ),
        (
            format!("{{ {outer}, {tone} }}").replace("#/$defs", "#/components/schemas"),
            "tone: Option<i64>",
        ),
        (
            format!(
                "{{ {outer}, type: array, items: {{ $defs: {{ Tone: {{ type: number }} }}, {tone} }} }}"
            ),
            "tone: Option<f64>",
        ),
        (
            format!(
                "{{ $ref: '#/$defs/Voice', $defs: {{ Voice: {{ {tone} }}, Tone: {{ type: integer }} }} }}"
            ),
            "tone: Option<i64>",
        ),
        (
            format!("{{ {tone} }}").replace("Tone", "Shared"),
            "tone: Option<bool>",
        ),
    ] {
        let document = answering(&schema);
        let generated = generate_from(&document).unwrap_or_else(|faults| panic!("{faults}"));
        assert_contains(&text_of(&generated), &[field]);
        assert_contains(
            &generated.warnings.to_string(),
            &["names nothing from the file's root", "spec:5:"],
        );
        generate_files(&[("api.yaml", &document)], strict().operations(["GET /b"])).unwrap();
    }
    let nowhere = generate_files(
        &[("api.yaml", &answering(&format!("{{ {tone} }}")))],
        Options::new("a"),
    );
    assert_contains(&nowhere.unwrap_err().to_string(), &["there is no `$defs`"]);
}

#[test]
fn a_faulty_security_scheme_stops_only_the_stubs() {
    for (schemes, fault) in [
        ("{}", "`ticket` is not a scheme"),
        (
            "{ ticket: { type: bearer } }",
            "`bearer` is not a type of security scheme",
        ),
        ("{ ticket: { type: apiKey, in: header } }", "has no `name`"),
    ] {
        let document = format!(
            "openapi: 3.0.3\npaths: {{ /me: {{ get: {{ security: [ticket: []] }} }} }}\n\
             components: {{ securitySchemes: {schemes} }}"
        );
        assert_contains(&generate_from(&document).unwrap_err().to_string(), &[fault]);
        let client = Options::new("sample").parts([Part::Client]);
        let generated = generate_files(&[("api.yaml", &document)], client).unwrap();
        assert_contains(
            &generated.warnings.to_string(),
            &[fault, "sends no credential"],
        );
        assert!(!text_of(&generated).contains("ticket"));
    }
}

#[test]
fn nothing_is_said_of_the_stubs_when_none_are_generated() {
    let document = "openapi: 3.1.0
paths: { '/a?b': { get: { security: [tls: []] } }, /c: { get: {} }, /c/: { get: {} } }
components:
  securitySchemes: { tls: { type: mutualTLS } }
  schemas: { Code: { type: string, pattern: '(' } }";
    assert_eq!(generate_from(document).unwrap().warnings.warnings(), 4);
    generate_files(&[("api.yaml", document)], strict().parts([Part::Client])).unwrap();
}

#[test]
fn a_variable_keeps_its_slashes_only_where_the_document_says_so() {
    let shelf = "schema: { type: string, pattern: '^shelves/[^/]+$' }";
    for (path, parameter, route, warning) in [
        ("{name}", shelf, "{name}", "add `allowReserved: true`"),
        (
            "{name}",
            &format!("{shelf}, allowReserved: false"),
            "{name}",
            "",
        ),
        (
            "{name}",
            &format!("{shelf}, allowReserved: true"),
            "{name=shelves/*}",
            "",
        ),
        (
            "{name}",
            "schema: { type: string }, allowReserved: true",
            "{name=**}",
            "",
        ),
        (
            "{name=shelves/*}:move",
            shelf,
            "{name=shelves/*}:move",
            "the pattern `^shelves/[^/]+$`",
        ),
        ("{+name}", shelf, "{name=**}", ""),
        // The field is a `String` whatever the schema says, as it was in version 0.1.1.
        ("{name=*}", "schema: { type: integer }", "{name=*}", ""),
    ] {
        let generated = generate_from(format!(
            "openapi: 3.0.3\npaths: {{ '/v1/{path}': {{ get: {{ parameters: [{{ name: name, in: path, {parameter} }}] }} }} }}"
        ));
        let generated = generated.unwrap();
        assert_contains(
            &text_of(&generated),
            &[&format!("\"/v1/{route}\""), "pub name: String"],
        );
        assert_contains(&generated.warnings.to_string(), &[warning]);
        assert_eq!(
            generated.warnings.warnings(),
            usize::from(!warning.is_empty()),
            "{path}"
        );
    }
}
