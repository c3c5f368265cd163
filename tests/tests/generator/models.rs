//! The generated models: unions, numbers, constructors and the settings that shape them.
//!
//! Most assertions are in `tests/generated`, where they run against the generated code.

use std::fs;
use std::path::{Path, PathBuf};

use astra_codegen::{Options, Part};
use astra_tests::cargo;

use crate::workspace::{Workspace, scratch, target};
use crate::{fixture, generate, generate_from};

fn spec() -> PathBuf {
    fixture("models/openapi.yaml")
}

/// Writes a crate of one file, which is a copy of `source`. `rest` ends its manifest.
fn write_crate(folder: &Path, name: &str, rest: &str, (file, source): (&str, &str)) {
    let manifest = format!("[package]\nname = '{name}'\nedition = '2024'\n{rest}");
    fs::create_dir_all(folder.join(file).parent().unwrap()).unwrap();
    fs::write(folder.join("Cargo.toml"), manifest).unwrap();
    fs::copy(source, folder.join(file)).unwrap();
}

/// Beside the stubs, a dependency turns on serde_json's exact reading of doubles for the client too.
/// So this needs a workspace of its own.
#[test]
fn a_client_alone_keeps_doubles_takes_a_users_crates_and_needs_no_schemars() {
    let own = scratch("alone-own-crates");
    let (shop, derive) = (own.join("shop"), own.join("derive"));
    let uses_serde =
        "[workspace]\n[dependencies]\nserde = { version = '1', features = ['derive'] }";
    let source = ("src/lib.rs", "generated/src/shop.rs");
    write_crate(&shop, "shop", uses_serde, source);
    let is_macro = "[workspace]\n[lib]\nproc-macro = true";
    let source = ("src/lib.rs", "fixtures/specs/models/shop_derive.rs");
    write_crate(&derive, "shop-derive", is_macro, source);
    let settings = format!(
        "parts = ['client']\n\
         [types]\n\
         derives = ['shop_derive::Marked']\n\
         replace = {{ Money = 'shop::Price' }}\n\
         [dependencies]\n\
         shop.path = {shop:?}\n\
         shop-derive.path = {derive:?}\n"
    );
    let workspace = Workspace::configured("alone", spec(), &settings);
    let uses = format!("[dependencies]\nalone-client.path = '../client'\nshop.path = {shop:?}");
    let source = ("src/main.rs", "fixtures/specs/models/client_alone.rs");
    let user = workspace.folder.join("crates/user");
    write_crate(&user, "alone-user", &uses, source);
    workspace.cargo(&["run", "--package", "alone-user"]);
    let tree = workspace.cargo(&["tree", "--workspace"]);
    assert!(tree.contains("reqwest") && !tree.contains("schemars") && !tree.contains("dropshot"));
}

#[test]
fn what_does_not_fit_is_a_compile_error_that_names_it() {
    let settings =
        "parts = []\n[types]\nderives = ['Eq']\nreplace = { Money = 'std::time::Instant' }";
    let workspace = Workspace::configured("misfit", spec(), settings);
    let mut check = cargo();
    check
        .args(["check", "--workspace"])
        .current_dir(&workspace.folder);
    check
        .env("CARGO_TARGET_DIR", target())
        .env("CARGO_PROFILE_DEV_DEBUG", "false");
    let errors = String::from_utf8(check.output().unwrap().stderr).unwrap();
    for words in [
        "required by this bound in `a_replacement_must_implement`",
        "`Instant: serde::Serialize` is not satisfied",
        "`f64: Eq` is not satisfied",
    ] {
        assert!(errors.contains(words), "{words}: {errors}");
    }
}

#[test]
fn a_setting_that_names_nothing_is_told_the_nearest_name() {
    let with = |options| astra_codegen::generate(&spec(), &options);
    let options = || Options::new("sample").format("int64", "i64");
    let error = with(options().replace("Monei", "shop::Price")).unwrap_err();
    let error = error.to_string();
    assert!(error.contains("no component `Monei`") && error.contains("did you mean `Money`?"));
    let warnings = with(options().format("ipv5", "u8")).unwrap().warnings;
    assert!(warnings.to_string().contains("did you mean `ipv4`?"));
    assert_eq!(with(options()).unwrap().warnings.warnings(), 0);
    let unfit = with(Options::new("sample").format("int64", "String")).unwrap();
    let warnings = unfit.warnings.to_string();
    assert!(warnings.contains("can have this type") && warnings.contains("only 15 digits"));
}

#[test]
fn a_replaced_component_gets_no_warning_about_its_type() {
    let warnings = |options| astra_codegen::generate(&spec(), &options).unwrap().warnings;
    assert_eq!(warnings(Options::new("sample")).warnings(), 1);
    let replaced = Options::new("sample").replace("Numbers", "shop::Numbers");
    assert_eq!(warnings(replaced).warnings(), 0);
}

#[test]
fn schemars_is_derived_only_for_the_stubs_or_when_asked_for() {
    let mentions_schemars = |options| {
        let generated = astra_codegen::generate(&spec(), &options).unwrap();
        crate::text_of(&generated).contains("schemars")
    };
    let client = || Options::new("sample").parts([Part::Client]);
    assert!(!mentions_schemars(client().replace("Money", "shop::Price")));
    assert!(mentions_schemars(client().derive("schemars::JsonSchema")));
    assert!(!mentions_schemars(client().derive("other::JsonSchema")));
}

#[test]
fn what_a_model_cannot_carry_is_a_warning() {
    let warnings = generate(&spec()).unwrap().warnings.to_string();
    assert!(
        warnings.contains("formats = { int64 = \"i64\" }"),
        "{warnings}"
    );
    for (schema, words) in [
        ("{ type: number, format: decimal }", "keeps only 15 digits"),
        ("{ type: string, pattern: 'a\\Z' }", "does not compile"),
        (
            "{ properties: { a: {} }, discriminator: { propertyName: a } }",
            "no component extends this schema",
        ),
        (
            "{ oneOf: [{ properties: { a: {} } }, { properties: { b: {} } }], discriminator: { propertyName: c } }",
            "its variant sets no tag",
        ),
        (
            "{ properties: { a: {} }, discriminator: { propertyName: a, mapping: { b: It, c: Gone } } }",
            "names no schema",
        ),
        (
            "{ allOf: [$ref: '#/components/schemas/A'], discriminator: { propertyName: a } }, \
             A: { properties: { a: {} } }, \
             B: { allOf: [$ref: '#/components/schemas/It', { properties: { b: {} } }] }",
            "drops the fields of subtypes",
        ),
        (
            "{ type: integer, maximum: 18446744073709551615 }",
            "cannot reach its `maximum`",
        ),
        (
            "{ allOf: [$ref: '#/components/schemas/A'], additionalProperties: true }, A: { properties: { a: {} } }",
            "no map for these members",
        ),
        (
            "{ oneOf: &pets [$ref: '#/components/schemas/Pet', type: string], discriminator: { propertyName: k, mapping: { a: A, b: B } } }, \
             Loud: { oneOf: *pets, discriminator: { propertyName: k, mapping: { AA: A, BB: B } } }, \
             Pet: { oneOf: [$ref: '#/components/schemas/A', $ref: '#/components/schemas/B'] }, \
             A: { properties: { a: {} } }, B: { properties: { b: {} } }",
            "has other tags elsewhere",
        ),
    ] {
        let document = format!("openapi: 3.0.3\ncomponents: {{ schemas: {{ It: {schema} }} }}");
        let warnings = generate_from(document).unwrap().warnings.to_string();
        assert!(warnings.contains(words), "{schema}: {warnings}");
    }
}

#[test]
fn a_property_that_only_a_combination_declares_gets_a_field() {
    for (schema, field) in [
        (
            "{ allOf: [@A, { if: {}, then: { properties: { zip: {} } } }] }",
            "zip",
        ),
        ("{ properties: { c: {} }, if: {}, then: @A }", "a"),
        (
            "{ allOf: [properties: { m: @A }, properties: { m: @B }] }",
            "a",
        ),
        (
            "{ properties: { m: @A }, oneOf: [properties: { m: { properties: { c: {} } } }, required: [m]] }",
            "c",
        ),
    ] {
        let schema = (schema.replace("@A", "{ $ref: '#/components/schemas/A' }"))
            .replace("@B", "{ $ref: '#/components/schemas/B' }");
        let others = "A: { properties: { a: { type: string } } }, B: { properties: { b: {} } }";
        let document =
            format!("openapi: 3.0.3\ncomponents: {{ schemas: {{ It: {schema}, {others} }} }}");
        let generated = generate_from(document).unwrap();
        let field = format!("pub {field}: Option<serde_json::Value>");
        assert!(crate::text_of(&generated).contains(&field), "{schema}");
        assert_eq!(generated.warnings.warnings(), 0, "{schema}");
    }
}

#[test]
fn the_bounds_of_an_i64_as_javascript_rounds_them_change_nothing() {
    let schema = "{ type: integer, minimum: -9223372036854776000, maximum: 9223372036854776000 }";
    let generated = generate_from(format!(
        "openapi: 3.0.3\ncomponents: {{ schemas: {{ It: {schema} }} }}"
    ))
    .unwrap();
    assert!(crate::text_of(&generated).contains("pub type It = i64;"));
    assert_eq!(generated.warnings.warnings(), 0);
}

#[test]
fn a_new_name_yields_to_the_names_that_a_document_had() {
    let document = "openapi: 3.0.3
components:
  schemas:
    Base: { properties: { kind: { type: string } }, discriminator: { propertyName: kind } }
    Several: { allOf: [$ref: '#/components/schemas/Base'], required: [a], properties: { a: {} } }
    Required: { required: [b], properties: { b: {} } }
    Either: { anyOf: [$ref: '#/components/schemas/Several', $ref: '#/components/schemas/Required'] }
    BaseSubtype: { type: string }
    Level: { type: integer, enum: [1, 2] }
paths:
  /a:
    get:
      operationId: levelValue
      parameters: [{ name: a, in: query, schema: { $ref: '#/components/schemas/BaseSubtype' } }]
      responses: { 204: { description: Fine. } }";
    let text = crate::text_of(&generate_from(document).unwrap());
    for item in [
        "pub type BaseSubtype = String;",
        "pub enum BaseSubtype2 {",
        "pub enum LevelValue2 {",
        "Several2(Vec<crate::Either>)",
        "mod required_model;",
    ] {
        assert!(text.contains(item), "{item}");
    }
}
