//! Finds the items in a JSON or YAML file.

use std::ffi::OsStr;
use std::fmt;
use std::io::Read;
use std::path::PathBuf;

use anyhow::{Context, Result, bail, ensure};
use serde_json::Value;

use crate::yaml;

/// Where the items come from.
pub(crate) enum Input {
    File(PathBuf),
    StandardInput,
}

impl From<PathBuf> for Input {
    fn from(path: PathBuf) -> Self {
        if path.as_os_str() == "-" {
            Self::StandardInput
        } else {
            Self::File(path)
        }
    }
}

impl fmt::Display for Input {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::File(path) => path.display().fmt(formatter),
            Self::StandardInput => formatter.write_str("standard input"),
        }
    }
}

impl Input {
    pub(super) fn items(&self) -> Result<Vec<Value>> {
        match self {
            Self::File(path) => {
                let is_yaml = |end: &OsStr| {
                    end.eq_ignore_ascii_case("yaml") || end.eq_ignore_ascii_case("yml")
                };
                items(
                    &crate::read_text(path)?,
                    path.extension().is_some_and(is_yaml),
                )
            }
            Self::StandardInput => {
                let mut bytes = Vec::new();
                std::io::stdin().read_to_end(&mut bytes)?;
                items(&astra_runtime::text::decode(&bytes)?.text, false)
            }
        }
    }
}

/// Takes resources, arrays of them and saved list responses, one after another.
fn items(text: &str, named_yaml: bool) -> Result<Vec<Value>> {
    let documents = if text.trim_start().starts_with(['{', '[']) {
        // YAML can start like this too, but its parser would explain a slip in JSON badly.
        match serde_json::Deserializer::from_str(text)
            .into_iter()
            .collect()
        {
            Err(_) if named_yaml => yaml::documents(text)?,
            documents => documents.context("it is not valid JSON")?,
        }
    } else {
        yaml::documents(text)?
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
