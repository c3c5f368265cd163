//! Says where a target that selects nothing goes wrong, and what was probably meant.

use serde_json::Value;
use serde_json_path::JsonPath;

use super::actions::Query;
use crate::diagnostics::{Finding, suggest_nearest};

pub(super) fn explain(query: &Query<'_>, document: &Value) -> Finding {
    let text = query.written.as_str().unwrap_or_default().trim();
    // A segment ends before a `.` or `[`, if the text up to there is a whole JSONPath.
    let ends = text.match_indices(['.', '[']).map(|(index, _)| index);
    let (mut matched, mut found, mut segment) = ("$", vec![document], "");
    for end in ends.chain([text.len()]) {
        let Ok(path) = JsonPath::parse(&text[..end]) else {
            continue;
        };
        let nodes = path.query(document).all();
        if nodes.is_empty() {
            segment = text[matched.len()..end].trim();
            break;
        }
        (matched, found) = (&text[..end], nodes);
    }
    let message = format!(
        "this {} selects nothing: `{matched}` has no `{}`",
        query.name,
        segment.trim_start_matches('.')
    );
    Finding::error(query.written.span, message, remedy(segment, &found))
}

/// `found` is what the target selects up to the `segment` that selects nothing.
fn remedy(segment: &str, found: &[&Value]) -> String {
    const OTHERWISE: &str = "correct the target, or remove the action";
    if let Some(reference) = found.iter().find_map(|node| node.get("$ref")?.as_str()) {
        return format!("a target does not follow the `$ref` to `{reference}`: select that itself");
    }
    let index = segment.trim_matches(['[', ']']);
    if found.iter().any(|node| node.get(index).is_some()) {
        return format!("a number selects an item of a list; did you mean `['{index}']`?");
    }
    let is_filter = segment.trim_start_matches(['.', '[', ' ']).starts_with('?');
    let mut known = Vec::new();
    for node in found {
        add_words(
            node,
            is_filter,
            is_filter || segment.starts_with(".."),
            &mut known,
        );
    }
    known.sort_unstable();
    known.dedup();
    // The names in a segment: those in quotes, and those after a dot.
    let parts = segment.split(['\'', '"']).enumerate();
    let mut names = parts.flat_map(|(index, part)| match index % 2 {
        1 => vec![part],
        _ => part.split('.').skip(1).map(leading_name).collect(),
    });
    match names.find(|name| !name.is_empty() && !known.contains(name)) {
        Some(name) => suggest_nearest(name, known.into_iter(), OTHERWISE),
        None => OTHERWISE.to_owned(),
    }
}

fn leading_name(text: &str) -> &str {
    let is_end = |c: char| !c.is_alphanumeric() && c != '_';
    text.split(is_end).next().unwrap_or_default()
}

/// Adds a node's keys. A filter compares values too, and it and `..` look at every depth.
fn add_words<'v>(node: &'v Value, with_values: bool, at_any_depth: bool, words: &mut Vec<&'v str>) {
    let members = node.as_object().into_iter().flatten();
    words.extend(members.clone().map(|(key, _)| key.as_str()));
    words.extend(node.as_str().filter(|_| with_values));
    let children = members
        .map(|(_, member)| member)
        .chain(node.as_array().into_iter().flatten());
    for child in children.filter(|_| at_any_depth) {
        add_words(child, with_values, at_any_depth, words);
    }
}
