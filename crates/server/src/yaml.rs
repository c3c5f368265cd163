//! Reads the YAML files that operators give: imports and pod lists.

use anyhow::{Result, anyhow};
use serde::de::DeserializeOwned;

/// Every document of `text`. An error names the line, and never quotes the text.
pub(crate) fn documents<T: DeserializeOwned>(text: &str) -> Result<Vec<T>> {
    // The parser's default limits would refuse a large file, so they grow with the text. Its limits
    // on aliases stay, as only aliases can make a document larger than its text.
    let max = text.len().saturating_mul(4).max(1 << 20);
    let options = serde_saphyr::options! {
        // `name: no` and `arguments: [on]` are text, not booleans.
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
        // For a line that is indented with a tab, the parser names the line of the value before it.
        // So the line with the tab is searched for from there on.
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
