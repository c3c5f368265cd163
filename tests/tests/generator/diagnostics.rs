//! What the generator says of bad and sloppy documents.

use std::process::Command;

use astra_codegen::Options;
use astra_tests::binary;

use crate::{fixture, generate, generate_from};

#[test]
fn each_bad_document_gets_exactly_these_messages() {
    let mut documents: Vec<_> = fixture("bad")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    documents.sort();
    let messages = documents.iter().map(|path| {
        format!(
            "==> {} <==\n{}\n\n",
            path.display(),
            generate(path).unwrap_err()
        )
    });
    insta::assert_snapshot!("bad", messages.collect::<String>());
}

#[test]
fn each_fallback_is_a_warning_that_strict_makes_an_error() {
    let sloppy = fixture("awkward/sloppy.yaml");
    let warnings = generate(&sloppy).unwrap().warnings;
    insta::assert_snapshot!("sloppy", warnings);
    let errors =
        astra_codegen::generate(&sloppy, &Options::new("sample").strict(true)).unwrap_err();
    assert_eq!(
        (errors.errors(), errors.warnings()),
        (warnings.warnings(), 0)
    );
}

#[test]
fn a_refusal_exits_with_2_and_touches_no_file() {
    for (spec, name, flags, message) in [
        ("bad/schemas.yaml", "sample", &[][..], "7 errors, 1 warning"),
        (
            "awkward/sloppy.yaml",
            "sample",
            &["--strict"],
            "error: links are left out",
        ),
        (
            "no-such-file.yaml",
            "sample",
            &[],
            "the spec cannot be read",
        ),
        (
            "small/notes.yaml",
            "My Crate",
            &[],
            "\"My Crate\" cannot start the name of a crate",
        ),
    ] {
        let folder = tempfile::tempdir().unwrap();
        let mut xtask = Command::new(binary("xtask"));
        xtask
            .args(["generate", "--name", name])
            .args(flags)
            .arg("--spec")
            .arg(fixture(spec));
        let output = xtask.arg("--out").arg(folder.path()).output().unwrap();
        let stderr = String::from_utf8_lossy(&output.stderr);
        assert!(stderr.contains(message), "{stderr}");
        assert_eq!(
            (
                output.status.code(),
                folder.path().read_dir().unwrap().count()
            ),
            (Some(2), 0)
        );
    }
}

#[test]
fn a_repeated_fault_is_one_warning_with_a_count_and_its_first_places() {
    let schema = |index| format!("    S{index}: {{ vendor: 1, key{index}: 1 }}\n");
    let schemas: String = (0..400).map(schema).collect();
    let document =
        format!("openapi: 3.0.3\ncomponents:\n  schemas:\n{schemas}    T: {{ requried: [] }}");
    let warnings = generate_from(document).unwrap().warnings;
    let text = warnings.to_string();
    for part in [
        "warning: `vendor` is not a key of a schema, and is ignored (400 times)\n",
        "warning: `key0` is not a key of a schema, and is ignored (the first of 400 like it)\n",
        "spec:4:11\n",
        "spec:6:11\n",
        "and 397 more places\n",
        "did you mean `required`?",
    ] {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
    assert_eq!(warnings.warnings(), 3);
}

#[test]
fn a_key_beside_a_reference_is_not_left_out_in_silence() {
    let document = "openapi: 3.1.0
paths: { /a: { get: { parameters: [{ $ref: '#/components/parameters/N', name: n, required: true, description: Mine. }] } } }
components: { parameters: { N: { name: n, in: query, schema: { type: string } } } }";
    let warnings = crate::generate_from(document).unwrap().warnings.to_string();
    assert_eq!(warnings.matches("beside a `$ref`").count(), 1, "{warnings}");
    assert!(warnings.contains("`required` beside"), "{warnings}");
}

#[test]
fn a_fault_in_minified_json_is_shown_with_its_column_and_a_short_excerpt() {
    let start = format!(r#"{{"openapi":"3.0.3","x-a":"{}","#, "\u{e9}".repeat(5000));
    let document = format!(
        r#"{start}"pathz":{{}},"paths":{{}},"x-b":"{}"}}"#,
        "b".repeat(5000)
    );
    let text = generate_from(document).unwrap().warnings.to_string();
    let column = start.chars().count() + 1;
    assert!(text.contains(&format!("spec:1:{column}\n")), "{text}");
    let mut lines = text.lines().skip_while(|line| !line.starts_with("1 | "));
    let (excerpt, mark) = (lines.next().unwrap(), lines.next().unwrap());
    let marked: String = excerpt.chars().skip(mark.find('^').unwrap()).collect();
    assert!(marked.starts_with("\"pathz") && text.len() < 1000, "{text}");
}
