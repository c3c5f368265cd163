//! Checks an overlay's file, and reads its actions.

use serde_json_path::JsonPath;

use crate::diagnostics::{Finding, suggest};
use crate::document::{Node, Value};

/// The JSONPath parser recurses, and its time doubles with each bracket inside another.
const MAX_TARGET_BYTES: usize = 2048;
const MAX_TARGET_NESTING: usize = 6;

pub(super) struct Action<'o> {
    pub(super) target: Query<'o>,
    pub(super) effect: Effect<'o>,
    /// `x-optional: true`: whether the target may select nothing.
    pub(super) is_optional: bool,
}

pub(super) enum Effect<'o> {
    Update(&'o Node),
    /// An update with the one node of the document that this selects.
    Copy(Query<'o>),
    Remove,
}

/// The JSONPath under an action's `target` or `copy`.
pub(super) struct Query<'o> {
    /// What messages call it.
    pub(super) name: &'static str,
    pub(super) written: &'o Node,
    pub(super) path: JsonPath,
}

/// The overlay's sound actions. What is wrong with the rest is added to `faults`.
pub(super) fn read<'o>(root: &'o Node, faults: &mut Vec<Finding>) -> Vec<Action<'o>> {
    let Some(version) = root.get("overlay") else {
        let message = "this is not an OpenAPI Overlay: it has no `overlay` key";
        faults.push(Finding::error(
            root.span,
            message,
            "start the file with `overlay: 1.0.0`",
        ));
        return Vec::new();
    };
    let text = version.as_text().unwrap_or(version.kind());
    if !matches!(Vec::from_iter(text.split('.'))[..], ["1", "0" | "1", ..]) {
        let message = format!("Overlay version `{text}` is not supported");
        faults.push(Finding::error(
            version.span,
            message,
            "use `overlay: 1.0.0` or `1.1.0`",
        ));
    }
    faults.extend(unknown_keys(
        root,
        "an overlay",
        &["overlay", "info", "extends", "actions"],
    ));
    let actions = root.get("actions");
    if !actions.is_some_and(Node::is_array) {
        let message = "the overlay has no list of `actions`";
        let remedy = "list them under `actions`, each starting with `- target:`";
        faults.push(Finding::error(
            actions.unwrap_or(root).span,
            message,
            remedy,
        ));
    }
    let mut sound = Vec::new();
    for node in actions.into_iter().flat_map(Node::items) {
        let unknown = unknown_keys(
            node,
            "an action",
            &["target", "description", "update", "copy", "remove"],
        );
        match action(node) {
            _ if !unknown.is_empty() => faults.extend(unknown),
            Ok(action) => sound.push(action),
            Err(fault) => faults.push(fault),
        }
    }
    sound
}

/// In an overlay these are errors, since a misspelt `update` would leave the document unmended.
fn unknown_keys(node: &Node, what: &str, known: &[&str]) -> Vec<Finding> {
    let all = format!("use one of: {}", known.join(", "));
    node.members()
        .filter(|(key, _)| !known.contains(key) && !key.starts_with("x-"))
        .map(|(key, member)| {
            let remedy = suggest(key, known.iter().copied(), &all);
            Finding::error(
                member.span,
                format!("`{key}` is not a key of {what}"),
                remedy,
            )
        })
        .collect()
}

fn action(node: &Node) -> Result<Action<'_>, Finding> {
    let target = node.get("target").filter(|it| it.as_str().is_some());
    let target = target.ok_or_else(|| {
        let remedy = "add a JSONPath, such as `target: $.components.schemas.Pet`";
        Finding::error(node.span, "this action has no `target`", remedy)
    })?;
    let effect = match (flag(node, "remove")?, node.get("update"), node.get("copy")) {
        (true, ..) => Effect::Remove,
        (_, Some(update), None) => Effect::Update(update),
        (_, None, Some(source)) => Effect::Copy(query("source", source)?),
        (_, Some(_), Some(copy)) => {
            let message = "an action cannot have both `update` and `copy`";
            let remedy = "copy in one action, and update in the next";
            return Err(Finding::error(copy.span, message, remedy));
        }
        (_, None, None) => {
            let remedy =
                "add `update` with the new values, `copy` with a JSONPath, or `remove: true`";
            return Err(Finding::error(
                node.span,
                "this action does nothing",
                remedy,
            ));
        }
    };
    Ok(Action {
        target: query("target", target)?,
        effect,
        is_optional: flag(node, "x-optional")?,
    })
}

fn flag(action: &Node, key: &str) -> Result<bool, Finding> {
    let Some(node) = action.get(key) else {
        return Ok(false);
    };
    let Value::Bool(flag) = node.value else {
        let message = format!("`{key}` must be a boolean, but is {}", node.kind());
        return Err(Finding::error(
            node.span,
            message,
            format!("write `{key}: true`"),
        ));
    };
    Ok(flag)
}

fn query<'o>(name: &'static str, written: &'o Node) -> Result<Query<'o>, Finding> {
    let text = written.as_str().unwrap_or_default().trim();
    let depths = text.chars().scan(0_usize, |depth, character| {
        match character {
            '(' | '[' => *depth += 1,
            ')' | ']' => *depth = depth.saturating_sub(1),
            _ => {}
        }
        Some(*depth)
    });
    if text.len() > MAX_TARGET_BYTES || depths.max() > Some(MAX_TARGET_NESTING) {
        let message = format!(
            "this {name} is longer than {MAX_TARGET_BYTES} bytes, or nests more than {MAX_TARGET_NESTING} brackets"
        );
        return Err(Finding::error(
            written.span,
            message,
            "split it into several actions",
        ));
    }
    let path = JsonPath::parse(text).map_err(|error| {
        let message = format!("this {name} is not a JSONPath of RFC 9535: {error}");
        let remedy = "start with `$`, and quote a name that has `/`, `-`, `$` or a leading digit: \
                      `$.paths['/pets'].get.responses['200']`";
        Finding::error(written.span, message, remedy)
    })?;
    Ok(Query {
        name,
        written,
        path,
    })
}
