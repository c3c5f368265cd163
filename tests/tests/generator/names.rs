//! The settings under `[names]`, and `bare-object-as-any`.

use astra_codegen::{Diagnostics, Generated, NameStyle, Options};

use crate::checks::document;
use crate::text_of;

fn generate(options: Options, text: &str) -> Result<Generated, Diagnostics> {
    let spec = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&spec, text).unwrap();
    astra_codegen::generate(spec.path(), &options.parts([]))
}

fn numbered() -> Options {
    Options::new("it")
}

fn plain() -> Options {
    numbered().name_style(NameStyle::Plain)
}

/// The models on one line.
fn models(options: Options, text: &str) -> String {
    let text = text_of(&generate(options, text).unwrap());
    Vec::from_iter(text.split_whitespace()).join(" ")
}

#[track_caller]
fn assert_has(models: &str, items: &[&str]) {
    for item in items {
        assert!(models.contains(item), "no `{item}` in:\n{models}");
    }
}

/// The schema `It` has these items in place of `ITEMS`, in either order, with the same names.
#[track_caller]
fn assert_plain_in_any_order(template: &str, items: &[&str], expected: &[&str]) {
    let reversed = Vec::from_iter(items.iter().rev().copied());
    for items in [items, &reversed] {
        let schema = template.replace("ITEMS", &items.join(", "));
        assert_has(
            &models(plain(), &document(&format!("    It: {schema}"))),
            expected,
        );
    }
}

#[test]
fn a_plain_variant_has_the_name_that_spells_its_value() {
    assert_plain_in_any_order(
        "{ enum: [ITEMS] }",
        &[
            "-name", "name", "mW", "MW", "C", "C++", "a-b", "a_b", "ACTIVE", "unknown",
        ],
        &[
            r#""-name" => Self::MinusName,"#,
            r#""name" => Self::Name,"#,
            r#""MW" => Self::MW,"#,
            r#""mW" => Self::MWCamel,"#,
            r#""C++" => Self::CPlusPlus,"#,
            r#""a-b" => Self::AMinusB,"#,
            r#""a_b" => Self::AUnderscoreB,"#,
            r#""ACTIVE" => Self::Active,"#,
            r#""unknown" => Self::UnknownValue,"#,
        ],
    );
}

#[test]
fn a_plain_field_has_the_name_that_spells_it() {
    assert_plain_in_any_order(
        "{ properties: { ITEMS } }",
        &[
            "'$type': { type: boolean }",
            "type: { type: string }",
            "'from>': { type: integer }",
        ],
        &[
            "dollar_type: Option<bool>",
            "pub type_: Option<String>",
            "from_greater: Option<i64>",
        ],
    );
}

#[test]
fn a_plain_alternative_is_named_by_what_sets_it_apart() {
    assert_plain_in_any_order(
        "{ format: int-or-string, oneOf: [ITEMS] }",
        &[
            "type: integer",
            "type: string",
            "items: { type: string }",
            "items: { type: boolean }",
            "{ required: [a], properties: { a: {}, b: {} } }",
            "{ required: [b, c], properties: { b: {}, c: {} } }",
        ],
        &[
            "Integer(i64)",
            "String(String)",
            "StringList(Vec<String>)",
            "BooleanList(Vec<bool>)",
            "A(crate::ItA)",
            "BAndC(crate::ItBAndC)",
        ],
    );
}

#[test]
fn a_numbered_variant_that_spells_another_value_is_a_warning() {
    let warnings = |values| {
        let text = document(&format!("    It: {{ enum: [{values}] }}"));
        generate(numbered(), &text).unwrap().warnings.to_string()
    };
    assert!(warnings("-name, name").contains("`Name` means `-name`, and not `name`"));
    assert!(warnings("mW, MW").contains("`MW` means `mW`, and not `MW`"));
    assert!(warnings("name, -name, a-b, a_b, self, Self").ends_with("0 warnings"));
}

const KITCHEN: &str = "
openapi: 3.1.0
paths:
  /a:
    post:
      operationId: make
      requestBody:
        content:
          application/json:
            schema:
              title: Recipe
              properties:
                inner: { title: Inner, properties: { size: { enum: [big] } } }
                first: { title: Step, properties: { a: {} } }
                last: { title: Step, properties: { b: {} } }
                note: { title: What the cook should know., properties: { c: {} } }
      responses: { 200: { $ref: '#/components/responses/MealResponse' } }
components:
  responses:
    MealResponse: { content: { application/json: { schema: { properties: { a: {} } } } } }
  schemas:
    io.lab.v1.Pan: { properties: { lid: { properties: { a: {} } }, pan: { enum: [a] } } }
    io.lab.v1.Pot: { properties: { a: {} } }
    io.lab.v2.Pot: { properties: { a: {} } }";

#[test]
fn a_plain_type_has_its_title_if_nothing_else_does_and_no_word_twice() {
    let options = plain()
        .strip_prefix("io.lab.v1.")
        .strip_prefix("io.lab.v2.");
    let types = [
        "struct Recipe {",
        "struct Inner {",
        "enum InnerSize {",
        "struct RecipeFirst {",
        "struct RecipeLast {",
        "struct RecipeNote {",
        "struct MealResponse {",
        "struct PanLid {",
        "enum PanContent {",
        "struct IoLabV1Pot {",
        "struct IoLabV2Pot {",
    ];
    assert_has(&models(options, KITCHEN), &types);
}

#[test]
fn a_type_is_renamed_by_its_key_or_its_name_and_those_inside_it_follow() {
    let options = (numbered().rename("io.lab.v1.Pan", "Wok"))
        .rename("IoLabV1Pot", "Pot")
        .rename("MakeBody", "Dish")
        .rename("MakeBodyInner", "Ingredient")
        .rename("DishFirst", "Start");
    let types = [
        "struct WokLid {",
        "struct Pot {",
        "struct DishLast {",
        "enum IngredientSize {",
        "struct Start {",
    ];
    assert_has(&models(options, KITCHEN), &types);
}

#[test]
fn a_name_that_cannot_be_given_is_an_error() {
    for (key, name, words) in [
        ("MakeBodyIner", "Part", "did you mean `MakeBodyInner`?"),
        (
            "MakeBody",
            "IoLabV1Pot",
            "another type is called `IoLabV1Pot`",
        ),
        ("MakeBody", "a dish", "is not a name for a Rust type"),
        ("MakeBody", "Option", "is a name that the models need"),
    ] {
        let error = generate(numbered().rename(key, name), KITCHEN).unwrap_err();
        assert!(error.to_string().contains(words), "{error}");
    }
    let unused = generate(numbered().strip_prefix("io.labs."), KITCHEN).unwrap();
    assert!(
        unused
            .warnings
            .to_string()
            .contains("starts with `io.labs.`")
    );
}

#[test]
fn a_bare_object_reads_any_value_if_the_settings_say_so() {
    let text = document(
        "    It: { required: [map, nick, sized], properties: { map: { additionalProperties: { type: object } }, \
         nick: { type: object, nullable: true }, sized: { type: object, maxProperties: 1 } } }",
    );
    let fields = [
        "map: std::collections::BTreeMap<String, serde_json::Value>",
        "nick: serde_json::Value",
        "sized: std::collections::BTreeMap<String, serde_json::Value>",
    ];
    assert_has(&models(numbered().bare_object_as_any(true), &text), &fields);
    assert!(!models(numbered(), &text).contains(fields[1]));
}

#[test]
fn a_plain_parameter_has_the_name_that_spells_it() {
    let signed = "{ name: $top, in: query, schema: { type: boolean } }";
    let bare = "{ name: top, in: query, schema: { type: string } }";
    for [first, second] in [[signed, bare], [bare, signed]] {
        let document = format!(
            "openapi: 3.0.3\npaths: {{ /a: {{ get: {{ parameters: [{first}, {second}] }} }} }}"
        );
        let spec = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&spec, document).unwrap();
        let text = text_of(&astra_codegen::generate(spec.path(), &plain()).unwrap());
        assert_has(
            &text,
            &["pub dollar_top: Option<bool>", "pub top: Option<String>"],
        );
    }
}
