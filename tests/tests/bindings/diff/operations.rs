//! Each edit of an operation, or of the document around it.

use super::Wire::{self, Breaks, Safe, Same, Unsure};
use super::{Cases, ON_THE_WIRE};

/// Puts each case where `template` has `CASE`.
#[track_caller]
fn judge(template: &str, table: &[(&str, Wire)]) -> String {
    let mut cases = Cases::default();
    for (case, expected) in table {
        let changes = cases.check(case, &template.replace("CASE", case), *expected);
        cases.keep(case, &changes, ON_THE_WIRE);
    }
    cases.wording()
}

#[test]
fn routes_and_the_document() {
    #[rustfmt::skip]
    let table = [
        ("paths: { /a: { get: {}«|, put: {}» } }", Safe),
        ("paths: { /a: { get: {}«, put: {}|» } }", Breaks),
        ("paths: { «/a|/b»: { get: { operationId: find } } }", Breaks),
        ("paths: { /a: { «get|post»: { operationId: find } } }", Breaks),
        ("paths: { /a: { get: { operationId: «find|search» } } }", Safe),
        ("paths: { /a: { get: { summary: «Find|Search»«|, deprecated: true» } } }", Safe),
        ("paths: { '/a/{«x|y»}': { get: { parameters: [{ name: «x|y», in: path, schema: {} }] } } }", Safe),
        ("paths: { '/{«x|y»}/{«y|x»}': { get: { parameters: [{ name: x, in: path, schema: { type: string } }, { name: y, in: path, schema: { type: integer } }] } } }", Breaks),
        ("paths: { /a: { «parameters: [{ name: q, in: query }], get: {}|get: { parameters: [{ name: q, in: query }] }» } }", Same),
        ("paths: { /a: { get: { callbacks: { done: { «a|b»: {} } } } } }", Unsure),
        ("paths: {}\nservers: [{ url: /«v1|v2» }]", Unsure),
        ("paths: {}\nservers: [{ url: /v1 }«|, { url: /v2 }»]", Safe),
        ("paths: {}\nx-max-body-bytes: «2000|1000»", Breaks),
        ("paths: {}\nx-audience: «staff|all»", Safe),
        ("paths: {}\nx-problems: { types: { gone: { type: 'urn:gone', title: Gone, status: «404|410» } } }", Breaks),
        ("components: { parameters: { spare: { name: «a|b», in: query } } }", Safe),
    ];
    insta::assert_snapshot!(judge("CASE", &table));
}

#[test]
fn parameters() {
    #[rustfmt::skip]
    let table = [
        ("«|{ name: q, in: query }»", Safe),
        ("«|{ name: q, in: query, required: true }»", Breaks),
        ("«{ name: q, in: query }|»", Breaks),
        ("{ name: q, in: cookie«|, required: true» }", Breaks),
        ("{ name: q, in: query«, required: true|» }", Safe),
        ("{ name: q, in: «query|header» }", Breaks),
        ("{ name: «q|Q», in: query }", Breaks),
        ("{ name: «x-trace|X-Trace», in: header }", Safe),
        ("{ name: q, in: query, schema: { type: integer, maximum: «100|50» } }", Breaks),
        ("{ name: q, in: query, schema: { type: integer, default: «10|20» } }", Unsure),
        ("{ name: q, in: query, schema: { items: { type: string } }«|, explode: false» }", Breaks),
        ("{ name: q, in: query, schema: { items: { type: string } }«|, explode: true, style: form» }", Same),
        ("{ name: q, in: query, schema: { type: string }«|, explode: false» }", Same),
        ("{ name: q, in: query, schema: { items: {} }, explode: false«|, style: pipeDelimited» }", Breaks),
        ("{ name: q, in: query, schema: { properties: { a: {} } }«|, style: deepObject» }", Breaks),
        ("{ name: q, in: query, «schema: { type: string }|content: { application/json: { schema: { type: string } } }» }", Breaks),
        ("{ name: q, in: query«, allowEmptyValue: true|» }", Breaks),
    ];
    insta::assert_snapshot!(judge(
        "paths: { /a: { get: { parameters: [CASE] } } }",
        &table
    ));
}

#[test]
fn bodies_statuses_and_headers() {
    #[rustfmt::skip]
    let table = [
        ("«|requestBody: { content: { text/plain: {} } }»", Safe),
        ("«|requestBody: { content: { text/plain: {} }, required: true }»", Breaks),
        ("«requestBody: { content: { text/plain: {} } }|»", Breaks),
        ("requestBody: { content: { text/plain: {} }«|, required: true» }", Breaks),
        ("requestBody: { content: { text/plain: {}«|, text/csv: {}» } }", Safe),
        ("requestBody: { content: { text/plain: {}«, text/csv: {}|» } }", Breaks),
        ("requestBody: { content: { «image/png|image/*»: {} } }", Safe),
        ("requestBody: { content: { «image/*|image/png»: {} } }", Breaks),
        ("requestBody: { content: { «text/plain|Text/Plain; charset=utf-8»: {} } }", Same),
        ("requestBody: { content: { multipart/form-data: { encoding: { a: { contentType: «a/b|c/d» } } } } }", Unsure),
        ("responses: { «200|201»: {} }", Breaks),
        ("responses: { 200: {}«|, 202: {}» }", Breaks),
        ("responses: { 200: {}, default: {}«|, 202: {}» }", Breaks),
        ("responses: { 2XX: {}«|, 202: {}» }", Safe),
        ("responses: { 200: {}«|, 429: {}» }", Safe),
        ("responses: { 200: {}«, 404: {}|» }", Safe),
        ("responses: { default: { content: { application/json: {} } }«|, 404: { content: { text/plain: {} } }» }", Breaks),
        ("responses: { 404: { content: { application/json: { schema: { type: «object|string» } } } } }", Breaks),
        ("responses: { 200: { «|content: { text/plain: {} }» } }", Safe),
        ("responses: { 200: { content: { text/plain: {}«, text/csv: {}|» } } }", Breaks),
        ("responses: { 200: { headers: { «|x-left: {}» } } }", Safe),
        ("responses: { 200: { headers: { «x-left: {}|» } } }", Breaks),
        ("responses: { 200: { headers: { «ETag|etag»: {} } } }", Same),
        ("responses: { 200: { headers: { ETag: { «required: true|» } } } }", Breaks),
        ("responses: { 200: { headers: { Age: { schema: { type: «integer|string» } } } } }", Breaks),
    ];
    insta::assert_snapshot!(judge("paths: { /a: { post: { CASE } } }", &table));
}

#[test]
fn security() {
    let template = "
paths: { /a: { get: {} } }
components:
  securitySchemes:
    token: { type: http, scheme: bearer }
    basic: { type: http, scheme: basic }
    oauth: { type: oauth2, flows: {} }
    CASE";
    #[rustfmt::skip]
    let table = [
        ("\nsecurity: [«|token: []»]", Breaks),
        ("\nsecurity: [«token: []|»]", Safe),
        ("\nsecurity: [«token|basic»: []]", Breaks),
        ("\nsecurity: [token: []«|, basic: []»]", Safe),
        ("\nsecurity: [token: []«, basic: []|»]", Breaks),
        ("\nsecurity: [token: []«, {}|»]", Breaks),
        ("\nsecurity: [«token: [], basic: []|basic: [], token: []»]", Same),
        ("\nsecurity: [{ token: []«|, basic: []» }]", Breaks),
        ("\nsecurity: [oauth: [read«|, write»]]", Breaks),
        ("\nsecurity: [oauth: [read«, write|»]]", Safe),
        ("key: { type: apiKey, in: «header|query», name: key }\nsecurity: [key: []]", Breaks),
        ("«key|pass»: { type: apiKey, in: header, name: key }\nsecurity: [«key|pass»: []]", Safe),
        ("sso: { type: openIdConnect, openIdConnectUrl: /«a|b» }\nsecurity: [sso: []]", Unsure),
    ];
    insta::assert_snapshot!(judge(template, &table));
}

#[test]
fn a_new_type_that_is_the_same_text() {
    #[rustfmt::skip]
    let table = [
        ("parameters: [{ name: a, in: query, schema: { type: «integer|string» } }]", Safe),
        ("parameters: [{ name: a, in: query, schema: { type: «string|integer» } }]", Breaks),
        ("parameters: [{ name: a, in: header, schema: { type: «boolean|string, maxLength: 1» } }]", Unsure),
        ("parameters: [{ name: a, in: query, schema: { «type: integer, enum: [1]|type: string, enum: ['1', all]» } }]", Safe),
        ("parameters: [{ name: a, in: query, schema: { «type: integer|type: string, enum: [all]» } }]", Breaks),
        ("parameters: [{ name: a, in: query, schema: { type: string«, nullable: true|» } }]", Safe),
        ("parameters: [{ name: a, in: query, schema: { «type: string|items: { type: string }» } }]", Safe),
        ("parameters: [{ name: a, in: query, schema: { «type: string|items: { type: integer }» } }]", Breaks),
        ("parameters: [{ name: a, in: query, schema: { «type: string|items: { type: string }, minItems: 2» } }]", Breaks),
        ("parameters: [{ name: a, in: query, explode: false, schema: { «type: integer|items: { type: integer }» } }]", Safe),
        ("parameters: [{ name: a, in: query, explode: false, schema: { «minLength: 3|items: { minLength: 3 }» } }]", Unsure),
        ("parameters: [{ name: a, in: query, content: { application/json: { schema: { type: «integer|string» } } } }]", Breaks),
        ("requestBody: { content: { application/x-www-form-urlencoded: { schema: { properties: { a: { type: «integer|string» } } } } } }", Safe),
        ("requestBody: { content: { «'*/*'|application/json»: { schema: { type: object } } } }", Breaks),
        ("responses: { 200: { headers: { A: { schema: { type: «string|integer» } } } } }", Safe),
        ("responses: { 200: { headers: { A: { schema: { type: «integer|string» } } } } }", Breaks),
        ("responses: { 200: { content: { «'*/*'|application/json»: { schema: { type: object } } } } }", Safe),
        ("responses: { 200: { content: { «'*/*'|application/xml»: { schema: { type: object } } } } }", Breaks),
        ("responses: { 200: { content: { «image/*|image/png»: {} } } }", Safe),
        ("x-max-body-bytes: «2000|1000»", Breaks),
    ];
    insta::assert_snapshot!(judge("paths: { /a: { post: { CASE } } }", &table));
}
