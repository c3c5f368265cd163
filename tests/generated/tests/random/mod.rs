//! Random recursive schemas and values. These tests count work, not time.

mod checks;
mod document;

use generated::random::models::Sample;
use generated::shop::Probe;
use serde_json::{Value, json};

use document::{Random, UNIONS, document};

fn cases() -> usize {
    std::env::var("PROPTEST_CASES").map_or(60, |cases| cases.parse().unwrap())
}

/// A value of the union at `reference`, one of whose branches has `depth` more unions.
fn value(document: &Value, reference: &Value, depth: usize, random: &mut Random) -> Value {
    let resolve = |it: &Value| {
        document
            .pointer(&it["$ref"].as_str().unwrap()[1..])
            .unwrap()
    };
    let union = resolve(reference).as_object().unwrap();
    let variants = union.values().next().unwrap().as_array().unwrap();
    let properties = &resolve(&variants[random.below(variants.len())])["properties"];
    let which = &properties["which"];
    let which = match which["type"].as_str() {
        None => which["const"].clone(),
        Some("string") => json!("text"),
        Some("integer") => json!(1),
        Some("boolean") => json!(true),
        _ => json!({ which["properties"].as_object().unwrap().keys().next().unwrap(): 1 }),
    };
    let mut made = json!({ "probe": "", "which": which });
    let deep = random.below(3);
    for (index, name) in ["first", "list", "map"].into_iter().enumerate() {
        if depth == 0 || (index != deep && random.below(3) > 0) {
            continue;
        }
        let depth = if index == deep { depth - 1 } else { 0 };
        let mut inner = |schema| value(document, schema, depth, random);
        made[name] = match (name, &properties[name]) {
            ("first", schema) => inner(schema),
            ("list", schema) => json!([inner(&schema["items"])]),
            (_, schema) => json!({ "key": inner(&schema["additionalProperties"]) }),
        };
    }
    made
}

#[test]
fn decoding_loses_nothing_and_reads_each_part_a_few_times() {
    let (document, mut random) = (document(), Random(1));
    for _ in 0..cases() {
        let (union, depth) = (random.below(UNIONS), random.below(50));
        let reference = json!({ "$ref": format!("#/components/schemas/U{union}") });
        let sent = json!({ format!("u{union}"): value(&document, &reference, depth, &mut random) });
        let text = sent.to_string();
        // A field that no variant knows makes every candidate worth a trial.
        let newer = text.replace(r#""probe":"#, r#""new":{"a":1},"probe":"#);
        // The innermost union of some branch is no variant.
        let broken = text.replacen(r#""probe":"""#, r#""probe":0"#, 1);
        // A part is tried as each variant of each union that its holder's variants give it.
        let limit = text.matches("probe").count() * 3 * UNIONS;
        for (text, is_valid) in [(&text, true), (&newer, true), (&broken, false)] {
            let (read, reads) = Probe::count_reads(|| serde_json::from_str::<Sample>(text));
            assert!((1..=limit).contains(&reads), "{reads} reads of {text}");
            match read {
                Ok(read) if is_valid => assert!(holds(&json!(read), &sent), "{read:?}\n{text}"),
                // A value that passes no guard of another variant's union is kept there as unknown.
                Ok(read) => assert!(format!("{read:?}").contains("Unknown("), "{text}"),
                Err(error) => assert!(!is_valid, "{error}: {text}"),
            }
        }
    }
}

/// Whether `whole` has all that `part` has.
fn holds(whole: &Value, part: &Value) -> bool {
    match part {
        Value::Object(members) => members.iter().all(|(name, it)| holds(&whole[name], it)),
        Value::Array(items) => (items.iter().enumerate()).all(|(at, it)| holds(&whole[at], it)),
        scalar => whole == scalar,
    }
}
