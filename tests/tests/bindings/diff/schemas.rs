//! Each edit of a schema, in a request and in a response.

use std::fmt::Write;

use astra_codegen::Verdict;

use super::Wire::{self, Breaks, Safe, Same, Unsure};
use super::{Cases, ON_THE_WIRE, changes_in};

const COMPONENTS: &str = "
    Cat: { type: object, required: [kind], properties: { kind: { enum: [cat] }, lives: { type: integer } } }
    Dog: { type: object, required: [kind], properties: { kind: { enum: [dog] }, breed: { type: string } } }
    Eel: { type: object, required: [kind], properties: { kind: { enum: [eel] }, volts: { type: number } } }
    Name: { type: string, maxLength: 9 }";

/// A document whose one operation sends or receives `Pet`. `@Cat` is a reference.
fn document(version: &str, is_request: bool, schemas: &str) -> String {
    let body = "{ description: A pet., content: { application/json: { schema: @Pet } } }";
    let messages = match is_request {
        true => format!("requestBody: {body}, responses: {{}}"),
        false => format!("responses: {{ '200': {body} }}"),
    };
    let text = format!(
        "openapi: {version}\npaths: {{ /pets: {{ post: {{ operationId: addPet, {messages} }} }} }}\n\
         components:\n  schemas:\n    Pet: {schemas}{COMPONENTS}"
    );
    let mut pieces = text.split('@');
    let start = pieces.next().unwrap().to_owned();
    pieces.fold(start, |all, piece| {
        let (name, rest) =
            piece.split_at(piece.find(|c: char| !c.is_ascii_alphanumeric()).unwrap());
        format!("{all}{{ $ref: '#/components/schemas/{name}' }}{rest}")
    })
}

/// Each case is a schema with its verdicts in a request and in a response.
#[track_caller]
fn judge(version: &str, table: &[(&str, Wire, Wire)]) -> String {
    let mut cases = Cases::default();
    for (schema, in_request, in_response) in table {
        let changes = cases.check(
            &format!("request {schema}"),
            &document(version, true, schema),
            *in_request,
        );
        cases.check(
            &format!("response {schema}"),
            &document(version, false, schema),
            *in_response,
        );
        cases.keep(schema, &changes, ON_THE_WIRE);
    }
    cases.wording()
}

#[test]
fn types_values_and_limits() {
    #[rustfmt::skip]
    let table = [
        ("{ type: «string|integer» }", Breaks, Breaks),
        ("{ type: «integer|number» }", Safe, Breaks),
        ("{ type: «number|integer» }", Breaks, Safe),
        ("{ «|type: string» }", Breaks, Safe),
        ("{ «type: string|» }", Safe, Breaks),
        ("{ type: string«|, nullable: true» }", Safe, Breaks),
        ("{ type: string«, nullable: true|» }", Breaks, Safe),
        ("{ type: string«|, format: uuid» }", Breaks, Safe),
        ("{ type: string«, format: uuid|» }", Safe, Breaks),
        ("{ type: string, format: «date|date-time» }", Breaks, Breaks),
        ("{ type: string, format: «isbn|issn» }", Unsure, Unsure),
        ("{ type: integer, format: «int32|int64» }", Safe, Breaks),
        ("{ type: integer«|, format: uint8» }", Breaks, Safe),
        ("{ type: string, enum: [a«, b|»] }", Breaks, Safe),
        ("{ type: string, enum: [a«|, b»] }", Safe, Safe),
        ("{ type: string«|, enum: [a]» }", Breaks, Safe),
        ("{ type: string«, enum: [a]|» }", Safe, Safe),
        ("{ type: string, maxLength: «9|8» }", Breaks, Safe),
        ("{ type: string, maxLength: «8|9» }", Safe, Safe),
        ("{ type: string«|, minLength: 1» }", Breaks, Safe),
        ("{ type: integer«, minimum: 1|» }", Safe, Safe),
        ("{ type: number, minimum: «-2|-1.5» }", Breaks, Safe),
        ("{ type: number, maximum: 1«|, exclusiveMaximum: true» }", Breaks, Safe),
        ("{ type: integer, multipleOf: «4|2» }", Safe, Safe),
        ("{ type: integer, multipleOf: «2|3» }", Breaks, Safe),
        ("{ type: string«|, pattern: '^a'» }", Breaks, Safe),
        ("{ type: string«, pattern: '^a'|» }", Safe, Safe),
        ("{ type: string, pattern: '^«a|b»' }", Unsure, Unsure),
        ("{ type: string, default: «a|b» }", Unsure, Safe),
        ("{ type: string, description: «Old.|New.» }", Safe, Safe),
        ("{ type: string«|, deprecated: true» }", Safe, Safe),
        ("{ type: string, not: { enum: [«a|b»] } }", Unsure, Unsure),
        ("{ type: string, not: @No }\n    No: { enum: [«a|b»] }", Unsure, Unsure),
        ("{ type: array, items: { type: «string|boolean» } }", Breaks, Breaks),
        ("{ type: array, items: {}, maxItems: «3|2» }", Breaks, Safe),
        ("{ type: array, items: {}«|, uniqueItems: true» }", Breaks, Safe),
        ("{ allOf: [@Name, { maxLength: «20|5» }] }", Breaks, Safe),
    ];
    insta::assert_snapshot!(judge("3.0.3", &table));
}

#[test]
fn fields() {
    #[rustfmt::skip]
    let table = [
        ("{ properties: { a: {}«|, b: {}» } }", Safe, Safe),
        ("{ properties: { a: {}«|, b: {}» }«|, required: [b]» }", Breaks, Safe),
        ("{ properties: { a: {}«, b: {}|» } }", Breaks, Breaks),
        ("{ properties: { a: {} }«|, required: [a]» }", Breaks, Safe),
        ("{ properties: { a: {} }«, required: [a]|» }", Safe, Breaks),
        ("{ type: object«, required: [a]|» }", Safe, Breaks),
        ("{ properties: { description: { type: «string|integer» } } }", Breaks, Breaks),
        ("{ properties: { a: { type: string«|, readOnly: true» } } }", Breaks, Safe),
        ("{ properties: { a: { type: string«, readOnly: true|» } }, required: [a] }", Breaks, Safe),
        ("{ properties: { a: { type: string«|, writeOnly: true» } } }", Safe, Breaks),
        ("{ properties: { a: {}«|, b: { readOnly: true }» }«|, required: [b]» }", Safe, Safe),
        ("{ properties: { a: { readOnly: true, type: «string|integer» } } }", Safe, Breaks),
        ("{ properties: { a: {} }«|, additionalProperties: false» }", Breaks, Safe),
        ("{ properties: { a: {} }«, additionalProperties: false|» }", Safe, Safe),
        ("{ additionalProperties: { type: «integer|number» } }", Safe, Breaks),
        ("{ additionalProperties: @Name«|, properties: { a: { type: integer } }» }", Breaks, Breaks),
        ("{ allOf: [@Cat«|, { required: [lives] }»] }", Breaks, Safe),
        ("{ properties: { friend: «@Cat|@Dog» } }", Breaks, Breaks),
        ("{ properties: { a: { items: { properties: { b: { maximum: «2|1» } } } } } }", Breaks, Safe),
        ("{ properties: { young: { items: @Pet }, age: { type: «integer|number» } } }", Safe, Breaks),
        ("{ properties: { den: @Den } }\n    Den: { properties: { pet: @Pet }«|, required: [pet]» }", Breaks, Safe),
        ("@Name \n    Spare: { type: «string|integer» }", Safe, Safe),
    ];
    insta::assert_snapshot!(judge("3.0.3", &table));
}

#[test]
fn alternatives() {
    #[rustfmt::skip]
    let table = [
        ("{ oneOf: [@Cat, @Dog«, @Eel|»] }", Breaks, Safe),
        ("{ oneOf: [@Cat, @Dog«|, @Eel»] }", Safe, Safe),
        ("{ oneOf: [@Cat«, @Dog|»] }", Breaks, Safe),
        ("{ oneOf: [@Cat, «@Dog|@Eel»] }", Breaks, Safe),
        ("«@Cat|{ oneOf: [@Dog, @Cat] }» ", Safe, Breaks),
        ("{ anyOf: [@Cat, @Dog«|, @Name»] }", Safe, Safe),
        ("{ anyOf: [{ type: string }, { enum: [a] }«|, @Cat»] }", Safe, Breaks),
        ("{ oneOf: [@Cat, @Name«|, @Dog»] }", Safe, Breaks),
        ("{ oneOf: [{ required: [a], properties: { a: {} } }, { required: [b], properties: { b: {} } }«|, { required: [c], properties: { c: {} } }»] }", Safe, Breaks),
        ("{ oneOf: [{ required: [a], properties: { a: {} } }, { «required: [b], |»properties: { b: {} } }] }", Unsure, Breaks),
        ("{ oneOf: [{ required: [a], properties: { a: {} } }, { required: [b], properties: { b: { maximum: «1|2» } } }] }", Safe, Safe),
        ("{ oneOf: [{ type: string, maxLength: «1|5» }, { type: string, minLength: 3 }] }", Unsure, Safe),
        ("{ oneOf: [@Name, { type: boolean }«|, { properties: { a: {} } }»] }", Unsure, Safe),
        ("{ oneOf: [@Name, { «type: object, |»properties: { a: {} } }] }", Unsure, Same),
        ("{ oneOf: [@Cat, { «anyOf|oneOf»: [@Ox, @Hen] }], discriminator: { propertyName: kind, mapping: { ox: Ox, hen: Hen } } }\n    Ox: { type: object }\n    Hen: { type: object }", Unsure, Same),
        ("{ type: [string, 'null'], enum: [a«, null|»] }", Breaks, Same),
        ("{ oneOf: [@Cat, { properties: { kind: { enum: [ox] }, horns: { maximum: «4|2» } } }] }", Breaks, Safe),
        ("{ oneOf: [@Cat, @Dog«|, { properties: { lives: {} } }»] }", Unsure, Breaks),
        ("{ «anyOf|oneOf»: [{ type: integer }, { type: number }] }", Unsure, Safe),
        ("{ «anyOf|oneOf»: [@Cat, @Dog] }", Safe, Safe),
        ("{ properties: { a: {}, b: {} }«|, anyOf: [{ required: [a] }, { required: [b] }]» }", Breaks, Safe),
        ("{ properties: { a: {}, b: {} }«, anyOf: [{ required: [a] }, { required: [b] }]|» }", Safe, Breaks),
        ("«{ anyOf: [{ pattern: a }, { pattern: b }] }|{ type: string }»", Safe, Safe),
        ("{ oneOf: [@Cat, @Dog], discriminator: { propertyName: «kind|sort» } }", Breaks, Safe),
        ("{ oneOf: [@Cat, «@Ox|@Bull» ], discriminator: { propertyName: kind } }\n    «Ox|Bull»: { properties: { kind: {} } }", Breaks, Breaks),
        ("{ type: object, discriminator: { propertyName: kind } }\n    Ox: { allOf: [@Pet, { «|required: [age]» }] }", Breaks, Safe),
        ("{ type: object, discriminator: { propertyName: kind } }«\n    Ox: { allOf: [@Pet, @Cat] }|»", Breaks, Safe),
        ("{ type: [string«, integer|»] }", Breaks, Safe),
        ("{ type: [string«|, 'null'»] }", Safe, Breaks),
        ("{ const: «a|b» }", Breaks, Safe),
        ("{ prefixItems: [{ type: «string|integer» }] }", Unsure, Unsure),
        ("{ $ref: '#/components/schemas/Name'«|, minLength: 2» }", Breaks, Safe),
    ];
    insta::assert_snapshot!(judge("3.1.0", &table));
}

#[test]
fn tags_and_subtypes() {
    let union = |discriminator: &str| {
        format!(
            "{{ oneOf: [@Ox, @Hen], {discriminator} }}\n    Ox: {{ properties: {{ horns: {{}} }} }}\n    Hen: {{ properties: {{ eggs: {{}} }} }}"
        )
    };
    let mapped = |entries| {
        union(&format!(
            "discriminator: {{ propertyName: kind, mapping: {{ {entries} }} }}"
        ))
    };
    let base = |mapping, subtypes| {
        format!(
            "{{ properties: {{ kind: {{ type: string }} }}, discriminator: {{ propertyName: kind{mapping} }} }}\n    {subtypes}"
        )
    };
    #[rustfmt::skip]
    let table = [
        (mapped("hen: Hen«|, ox: Ox»"), Breaks, Breaks),
        (mapped("hen: Hen«|, Ox: Ox»"), Same, Same),
        (mapped("hen: Hen, «ox|bull»: Ox"), Breaks, Breaks),
        (mapped("hen: Hen, ox: Ox«|, bull: Ox»"), Safe, Safe),
        (mapped("hen: Hen, ox: Ox«, bull: Ox|»"), Breaks, Safe),
        (mapped("hen: «Hen|Ox», ox: «Ox|Hen»"), Breaks, Breaks),
        (union("«|discriminator: { propertyName: kind }»"), Breaks, Safe),
        (union("«discriminator: { propertyName: kind }|»"), Unsure, Breaks),
        ("{ oneOf: [@Cat, @Dog]«|, discriminator: { propertyName: kind }» }".into(), Same, Same),
        (base(", mapping: { ox: Ox }", "Ox: { properties: { name: { maxLength: «9|3» } } }"), Breaks, Safe),
        (base("", "Ox: { allOf: [@Pet], discriminator: { propertyName: kind }, properties: { name: { maxLength: «9|3» } } }"), Breaks, Safe),
        (base("", "«Ox|Bull»: { allOf: [@Pet], required: [kind] }"), Breaks, Breaks),
        (base("", "Ox: { allOf: [@Pet], required: [kind] }«|\n    Hen: { allOf: [@Pet], properties: { eggs: {} } }»"), Safe, Safe),
    ];
    let table = table
        .iter()
        .map(|(schema, request, response)| (schema.as_str(), *request, *response));
    insta::assert_snapshot!(judge("3.0.3", &Vec::from_iter(table)));
}

#[test]
fn a_variant_that_now_means_another_value_breaks() {
    let changes = changes_in(&document("3.0.3", true, "{ enum: [«|-name, »name] }"));
    assert_eq!(changes.count(Verdict::Breaking), 1, "{changes}");
    assert!(
        changes
            .to_string()
            .contains("variant `Name`: meant `name`, and now means `-name`")
    );
}

#[test]
fn another_spelling_is_no_change() {
    let table = [
        "«{ type: string, maxLength: 9 }|@Name» ",
        "«@Cat|{ allOf: [@Cat] }» ",
        "«{ type: string, nullable: true }|{ type: [string, 'null'] }»",
        "«{ allOf: [@Cat], nullable: true }|{ oneOf: [{ type: 'null' }, @Cat] }»",
        "{ type: number, «minimum: 0, exclusiveMinimum: true|exclusiveMinimum: 0» }",
        "{ type: integer, «minimum: 1|exclusiveMinimum: 0» }",
        "{ type: string«|, minLength: 0» }",
        "{ «enum: [a]|const: a» }",
        "«{ enum: [a, b] }|{ oneOf: [{ const: b }, { const: a }] }»",
        "«{ oneOf: [{ type: string }, { type: integer }] }|{ type: [integer, string] }»",
        "{ oneOf: [«@Cat, @Dog, @Eel|@Eel, { oneOf: [@Dog, @Cat] }»] }",
        "«{ properties: { a: {}, b: {} } }|{ allOf: [{ properties: { b: {} } }, { properties: { a: {} } }] }»",
        "{ properties: { a: {} }«|, additionalProperties: true» }",
        "{ allOf: [@Name, { maxLength: «20|30» }] }",
        "{ properties: { next: «@Pet|{ properties: { next: @Pet } }» } }",
    ];
    judge("«3.0.3|3.1.0»", &table.map(|schema| (schema, Same, Same)));
}

#[test]
fn alternatives_that_multiply_past_counting_are_not_judged() {
    let lists = "{ anyOf: [{ required: [a] }, { required: [b] }] }, ".repeat(40);
    let schema = format!("{{ type: object, allOf: [{lists} {{ maxProperties: «9|8» }}] }}");
    assert_eq!(
        changes_in(&document("3.0.3", true, &schema)).count(Verdict::Unjudged),
        1
    );
}

#[test]
fn a_change_deep_in_a_web_of_schemas_is_told_once() {
    // Each refers twice to the next and once to the first, so there are 2^500 ways to the last.
    let mut schemas = "@S0 ".to_owned();
    for (this, next) in (0..500).zip(1..) {
        write!(
            schemas,
            "\n    S{this}: {{ properties: {{ a: @S{next}, b: {{ items: @S{next} }}, c: @S0 }} }}"
        )
        .unwrap();
    }
    let changes = changes_in(&document(
        "3.0.3",
        true,
        &(schemas + "\n    S500: { maximum: «2|1» }"),
    ));
    assert_eq!(
        (
            changes.count(Verdict::Breaking),
            changes.count(Verdict::Compatible)
        ),
        (1, 0),
        "{changes}"
    );
}
