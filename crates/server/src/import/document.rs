//! Finds the items in a JSON or YAML file.

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::Value;

/// Takes resources, arrays of them and saved list responses, one after another.
pub(super) fn items(text: &str, named_yaml: bool) -> Result<Vec<Value>> {
    let documents = if text.trim_start().starts_with(['{', '[']) {
        // YAML can start like this too, but its parser would explain a slip in JSON badly.
        match serde_json::Deserializer::from_str(text)
            .into_iter()
            .collect()
        {
            Err(_) if named_yaml => yaml(text)?,
            documents => documents.context("it is not valid JSON")?,
        }
    } else {
        yaml(text)?
    };
    ensure!(!documents.is_empty(), "it is empty");
    let mut items = Vec::new();
    for document in documents {
        match document {
            Value::Array(array) => items.extend(array),
            Value::Object(mut object) => match object.remove("items") {
                Some(Value::Array(array)) => items.extend(array),
                Some(_) => bail!("`items` must be an array"),
                None => items.push(object.into()),
            },
            _ => bail!(
                "it must hold a resource, an array of them or a saved list response, in JSON or YAML"
            ),
        }
    }
    Ok(items)
}

fn yaml(text: &str) -> Result<Vec<Value>> {
    // Only aliases can make a document larger than its text, and their own limits stay.
    let max = text.len().saturating_mul(4).max(1 << 20);
    let options = serde_saphyr::options! {
        // `no` and `on` are names and arguments here.
        strict_booleans: true,
        // An excerpt could show a private script.
        with_snippet: false,
        budget: serde_saphyr::budget! {
            max_events: max,
            max_nodes: max,
            max_documents: max,
            max_total_scalar_bytes: max.max(64 << 20),
            enforce_alias_anchor_ratio: false,
        },
    };
    serde_saphyr::from_multiple_with_options(text, options).map_err(|error| {
        // For a tab, the parser gives the place of the value before it.
        let blames_tab = error.to_string().contains(" tab");
        let lines_before = error
            .location()
            .map_or(0, |location| location.line().saturating_sub(1) as usize);
        let mut later_lines = text.lines().zip(1..).skip(lines_before);
        match later_lines
            .find(|(line, _)| blames_tab && line.trim_start_matches(' ').starts_with('\t'))
        {
            Some((_, number)) => {
                anyhow!("it is not valid YAML: line {number} is indented with a tab; use spaces")
            }
            None => anyhow!("it is not valid YAML: {error}"),
        }
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn every_layout_gives_the_same_items() {
        for text in [
            r#"[{"name": "no"}, {"name": "b"}]"#,
            r#"{"items": [{"name": "no"}, {"name": "b"}], "metadata": {}}"#,
            "{\"name\": \"no\"}\n{\"items\": [{\"name\": \"b\"}]}",
            "- name: no\n- name: b",
            "name: no\n---\nname: b\n---\n",
            "[{name: no}, {name: b}]",
        ] {
            assert_eq!(
                items(text, true).unwrap(),
                [json!({"name": "no"}), json!({"name": "b"})],
                "{text}"
            );
        }
    }

    #[test]
    fn a_bad_file_gets_its_line() {
        for (text, cause) in [
            ("[\n{},\n{,}]", "line 3"),
            ("name: a\nname: b", "line 2"),
            ("- a: 1\n\tb: [\n", "line 2 is indented with a tab"),
            (" \n", "it is empty"),
            ("some words", "it must hold a resource"),
        ] {
            let error = format!("{:#}", items(text, false).unwrap_err());
            assert!(error.contains(cause), "{error}");
        }
    }
}
