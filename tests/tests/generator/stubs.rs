//! What the generator says and writes for the stubs alone.

use astra_codegen::{Options, Part};

use crate::{fixture, generate_from, text_of};

#[test]
fn a_problem_schema_that_the_stubs_cannot_fill_is_noted() {
    for (schema, reason) in [
        (
            "{ required: [title, status], properties: { status: { type: integer } } }",
            None,
        ),
        ("{ properties: { status: { type: string } } }", None),
        (
            "{ required: [errors], properties: { errors: {} } }",
            Some("it requires `errors`"),
        ),
        (
            "{ properties: { detail: { type: array } } }",
            Some("its `detail` has another type"),
        ),
        (
            "{ additionalProperties: false, properties: { type: {} } }",
            Some("it forbids `title`"),
        ),
        ("{ type: string }", Some("it is not an object")),
    ] {
        let head = "openapi: 3.1.0\ninfo: { title: A, version: '1' }\npaths: {}";
        let generated =
            generate_from(format!("{head}\nx-problems: {{ schema: {schema} }}")).unwrap();
        let said = generated.warnings.to_string();
        assert_eq!(
            generated.warnings.notes(),
            usize::from(reason.is_some()),
            "{said}"
        );
        assert!(said.contains(reason.unwrap_or_default()), "{said}");
    }
}

#[test]
fn required_methods_have_no_default_bodies() {
    let has_defaults = |required| {
        let options = Options::new("sample").required_methods(required);
        let generated = astra_codegen::generate(&fixture("small/notes.yaml"), &options);
        text_of(&generated.unwrap()).contains("not_implemented()")
    };
    assert_eq!([false, true].map(has_defaults), [true, false]);
}

#[test]
fn a_client_alone_gets_no_table_of_what_replies_must_hold() {
    let names_schemas = |parts: &[Part]| {
        let options = Options::new("sample").parts(parts.iter().copied());
        let generated = astra_codegen::generate(&fixture("small/notes.yaml"), &options);
        text_of(&generated.unwrap()).matches(".schema(").count()
    };
    assert!(names_schemas(&[Part::Client]) < names_schemas(&[Part::Client, Part::Server]));
}

#[test]
fn a_default_that_breaks_its_schema_gets_no_accessor() {
    let has_accessor = |default| {
        let spec = format!(
            "openapi: 3.1.0\ninfo: {{ title: A, version: '1' }}\npaths:\n  /:\n    get:\n      parameters:\n      \
             - {{ name: n, in: query, schema: {{ type: integer, minimum: 1, default: {default} }} }}\n"
        );
        text_of(&generate_from(spec).unwrap()).contains("n_or_default")
    };
    assert_eq!(
        ["1", "0", "one", "null"].map(has_accessor),
        [true, false, false, false]
    );
}
