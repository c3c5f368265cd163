//! One fault in one place is a warning, where the rest of the document can be generated safely.

use astra_codegen::Options;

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
