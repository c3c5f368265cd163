//! A document means the same however it was saved, and no document brings the generator down.

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

use crate::{fixture, generate, generate_from, text_of};

const HEAD: &str = "openapi: 3.0.3\ninfo: { title: T, version: '1' }\n";

#[test]
fn the_way_a_file_was_saved_changes_nothing() {
    let clean = std::fs::read_to_string(fixture("small/notes.yaml")).unwrap();
    let windows = format!("\u{feff}{}", clean.replace('\n', "\r\n"));
    let note = "{ schema: { $ref: '#/components/schemas/Note' } }";
    let anchored = clean.replacen(note, &format!("&note {note}"), 1).replacen(
        &format!("/json: {note}"),
        "/json: *note",
        1,
    );
    let merged = clean.replace(
        "{ type: string, maxLength",
        "{ <<: [{ type: string }, { type: integer, maxLength: 1 }], maxLength",
    );
    let expected = text_of(&generate_from(&clean).unwrap());
    for (way, bytes) in [
        (
            "UTF-16 LE",
            windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        ),
        (
            "UTF-16 BE",
            windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        ),
        ("a mark and CRLF", windows.into_bytes()),
        (
            "bare status codes",
            clean.replace("'200'", "200").into_bytes(),
        ),
        (
            "document markers",
            format!("%YAML 1.2\n---\n{clean}---\n").into_bytes(),
        ),
        ("anchors", anchored.into_bytes()),
        ("merge keys", merged.into_bytes()),
    ] {
        assert_ne!(bytes, clean.as_bytes(), "{way}");
        assert!(
            text_of(&generate_from(bytes).unwrap()) == expected,
            "{way} changes the output"
        );
    }
}

#[test]
fn json_may_hold_characters_that_yaml_may_not() {
    let document = json!({ "openapi": "3.1.0", "components": { "schemas": { "Odd": { "enum": ["\u{80}\u{ffff}"] } } } });
    assert!(
        text_of(&generate_from(document.to_string()).unwrap())
            .contains(r#"rename = "\u{80}\u{ffff}""#)
    );
}

#[test]
fn what_is_past_a_limit_is_refused() {
    let nested = |levels: usize| {
        format!(
            "{HEAD}paths: {{}}\nx-deep: {}{}",
            "[".repeat(levels - 1),
            "]".repeat(levels - 1)
        )
    };
    assert!(generate_from(nested(128)).is_ok());
    let doubling = (1..40).map(|level| format!("x-{level}: &a{level} [*a{0}, *a{0}]\n", level - 1));
    let deepening = (1..200).map(|level| format!("x-{level}: &a{level} [*a{}]\n", level - 1));
    for (document, message) in [
        (nested(129), "deeper than 128 levels"),
        (nested(100_000), "deeper than 128 levels"),
        (
            format!("{HEAD}x-0: &a0 x\n{}", deepening.collect::<String>()),
            "deeper than 128 levels",
        ),
        (
            format!("{HEAD}x-0: &a0 x\n{}", doubling.collect::<String>()),
            "aliases expand to more than 64 MiB",
        ),
        (format!("{HEAD}x-0: &a [*a]"), "inside its own anchor"),
        (
            HEAD.to_owned() + &" ".repeat(64 << 20),
            "larger than 64 MiB",
        ),
    ] {
        let faults = generate_from(document).unwrap_err().to_string();
        assert!(faults.contains(message), "{faults}");
    }
}

#[test]
fn a_long_chain_of_schemas_needs_no_deep_stack() {
    let link = |index: usize| {
        format!(
            "    S{index}: {{ properties: {{ next: {{ $ref: '#/components/schemas/S{}' }} }} }}\n",
            (index + 1) % 1000
        )
    };
    let generated = generate_from(format!(
        "{HEAD}components:\n  schemas:\n{}",
        (0..1000).map(link).collect::<String>()
    ))
    .unwrap();
    assert_eq!(generated.warnings.warnings(), 0);
    assert!(text_of(&generated).contains("pub next: Option<Box<crate::S0>>"));
}

/// The pointer of every value in a tree.
fn pointers(value: &Value, at: &str) -> Vec<String> {
    let children: Vec<_> = match value {
        Value::Object(members) => members
            .iter()
            .map(|(key, child)| (key.replace('/', "~1"), child))
            .collect(),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, child)| (index.to_string(), child))
            .collect(),
        _ => Vec::new(),
    };
    children
        .into_iter()
        .flat_map(|(step, child)| pointers(child, &format!("{at}/{step}")))
        .chain([at.to_owned()])
        .collect()
}

/// Puts odd values, and copies of and references to other parts, in random places of a sound document.
#[test]
fn a_damaged_document_is_explained_or_generated() {
    let sound = generate(&fixture("kinds/openapi.yaml")).unwrap();
    let (_, json) = sound
        .output
        .files()
        .find(|(path, _)| path.ends_with("openapi.json"))
        .unwrap();
    let sound: Value = serde_json::from_str(json).unwrap();
    let places = prop::sample::select(pointers(&sound, ""));
    let odd = prop::sample::select(vec![
        json!(null),
        json!(true),
        json!(-1.5),
        json!(""),
        json!("{é}"),
        json!([]),
        json!([[]]),
        json!({}),
    ]);
    let copy = places.clone().prop_map({
        let sound = sound.clone();
        move |place| sound.pointer(&place).cloned().unwrap_or_default()
    });
    let reference = places
        .clone()
        .prop_map(|place| json!({ "$ref": format!("#{place}") }));
    let edits = prop::collection::vec((places, prop_oneof![odd, copy, reference]), 1..4);
    let cases = std::env::var("PROPTEST_CASES").map_or(24, |cases| cases.parse().unwrap());
    let config = Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    };
    proptest!(config, |(edits in edits)| {
        let mut document = sound.clone();
        for (place, value) in edits {
            document.pointer_mut(&place).into_iter().for_each(|old| old.clone_from(&value));
        }
        if let Err(faults) = generate_from(document.to_string()) {
            prop_assert!(!faults.to_string().contains("the generator failed"), "{faults}");
        }
    });
}
