//! Builds the tree of one file. JSON is a subset of YAML, so one parser reads both.

use std::borrow::Cow;
use std::collections::HashMap;

use granit_parser::{Event, Marker, Parser, ScalarStyle, StrInput};
use indexmap::IndexMap;

use super::node::{Node, Value};
use crate::diagnostics::{Finding, Span};

pub(super) const MAX_LEVELS: usize = 128;
/// The most that YAML aliases may copy in one file. A node counts as `NODE_BYTES` plus its text.
pub(super) const MAX_COPIED_BYTES: usize = 64 << 20;
const NODE_BYTES: usize = 64;

/// Gives the file's tree and its faults. There is no tree if a fault stopped the parser.
pub(super) fn parse(text: &str, file: usize) -> (Option<Node>, Vec<Finding>) {
    let text = escaped_for_yaml(text);
    let parser = Parser::new_from_str(&text);
    let mut builder = Builder {
        parser,
        file,
        anchors: HashMap::new(),
        copied_bytes: 0,
        faults: Vec::new(),
    };
    let root = builder
        .document()
        .map_err(|fault| builder.faults.push(*fault))
        .ok();
    (root, builder.faults)
}

/// JSON allows a few characters in its strings that YAML allows only as escapes.
fn escaped_for_yaml(text: &str) -> Cow<'_, str> {
    let is_barred = |c: char| {
        matches!(
            c,
            '\u{7f}'..='\u{9f}' | '\u{feff}' | '\u{fffe}' | '\u{ffff}'
        )
    };
    if !text.trim_start().starts_with('{') || !text.contains(is_barred) {
        return text.into();
    }
    let escape = |c: char| {
        if is_barred(c) {
            format!("\\u{:04x}", u32::from(c))
        } else {
            c.to_string()
        }
    };
    text.chars().map(escape).collect()
}

struct Builder<'a> {
    parser: Parser<'a, StrInput<'a>>,
    file: usize,
    anchors: HashMap<usize, Node>,
    copied_bytes: usize,
    faults: Vec<Finding>,
}

type Parsed<T> = Result<T, Box<Finding>>;

fn stop<T>(span: Span, message: &str, remedy: &str) -> Parsed<T> {
    Err(Box::new(Finding::error(span, message, remedy)))
}

fn too_deep<T>(span: Span) -> Parsed<T> {
    let message = format!("the document nests deeper than {MAX_LEVELS} levels");
    stop(
        span,
        &message,
        "move the inner schemas to `components` and refer to them with `$ref`",
    )
}

impl<'a> Builder<'a> {
    fn span(&self, marker: &Marker) -> Span {
        Span {
            file: self.file,
            line: marker.line(),
            column: marker.col(),
        }
    }

    /// The next value, alias or end of a collection. Comments and document markers are skipped.
    fn next(&mut self) -> Parsed<(Event<'a>, Span)> {
        loop {
            return match self.parser.next_event() {
                None => Ok((
                    Event::StreamEnd,
                    Span {
                        file: self.file,
                        ..Span::default()
                    },
                )),
                Some(Ok((event, span))) if event.is_node() || event.is_alias() => {
                    Ok((event, self.span(&span.start)))
                }
                Some(Ok((event @ (Event::SequenceEnd | Event::MappingEnd), span))) => {
                    Ok((event, self.span(&span.start)))
                }
                Some(Ok(_)) => continue,
                Some(Err(error)) if error.info().contains("recursion") => {
                    too_deep(self.span(error.marker()))
                }
                Some(Err(error)) => stop(
                    self.span(error.marker()),
                    &format!("this is not valid YAML or JSON: {}", error.info()),
                    "check the indentation, quotes and brackets here and on the lines above",
                ),
            };
        }
    }

    fn document(&mut self) -> Parsed<Node> {
        let root = match self.next()? {
            (Event::StreamEnd, span) => {
                return stop(
                    span,
                    "the file is empty",
                    "check the path, and that the file was saved",
                );
            }
            (event, span) => self.node(event, span, 0)?,
        };
        loop {
            match self.next()? {
                (Event::StreamEnd, _) => return Ok(root),
                // A closing `---` starts an empty document.
                (Event::Scalar(text, ScalarStyle::Plain, ..), _) if matches!(&*text, "" | "~") => {}
                (_, span) => {
                    return stop(
                        span,
                        "the file holds a second document",
                        "keep one document in each file",
                    );
                }
            }
        }
    }

    fn node(&mut self, event: Event<'a>, span: Span, level: usize) -> Parsed<Node> {
        let anchor = event.anchor_id().filter(|anchor| *anchor != 0);
        let value = match event {
            Event::Alias(anchor) => return self.alias(anchor, span, level),
            Event::Scalar(text, ScalarStyle::Plain, _, tag)
                if tag.as_ref().is_none_or(|tag| tag.suffix() != "str") =>
            {
                plain_scalar(text)
            }
            Event::Scalar(text, ..) => Value::String(text.into_owned()),
            _ if level == MAX_LEVELS => return too_deep(span),
            Event::SequenceStart(..) => self.array(level + 1)?,
            _ => self.object(level + 1)?,
        };
        let node = Node {
            span,
            home: self.file,
            value,
        };
        if let Some(anchor) = anchor {
            self.count_copy(measure(&node).0, span)?;
            self.anchors.insert(anchor, node.clone());
        }
        Ok(node)
    }

    /// Copies what an alias names, so that the output is the same as if it were written out.
    fn alias(&mut self, anchor: usize, span: Span, level: usize) -> Parsed<Node> {
        let Some((bytes, levels)) = self.anchors.get(&anchor).map(measure) else {
            return stop(
                span,
                "this alias is inside its own anchor",
                "write a recursive schema with `$ref`",
            );
        };
        self.count_copy(bytes, span)?;
        if level + levels > MAX_LEVELS {
            return too_deep(span);
        }
        Ok(self.anchors[&anchor].clone())
    }

    fn count_copy(&mut self, bytes: usize, span: Span) -> Parsed<()> {
        self.copied_bytes += bytes;
        if self.copied_bytes > MAX_COPIED_BYTES {
            let message = format!("aliases expand to more than {} MiB", MAX_COPIED_BYTES >> 20);
            return stop(
                span,
                &message,
                "share large parts with `$ref`, which copies nothing",
            );
        }
        Ok(())
    }

    fn array(&mut self, level: usize) -> Parsed<Value> {
        let mut items = Vec::new();
        loop {
            match self.next()? {
                (Event::SequenceEnd | Event::StreamEnd, _) => return Ok(Value::Array(items)),
                (event, span) => items.push(self.node(event, span, level)?),
            }
        }
    }

    fn object(&mut self, level: usize) -> Parsed<Value> {
        let mut members = IndexMap::<String, Node>::new();
        // The keys that `<<` brought in. The mapping may give each again, which is no duplicate.
        let mut merged = std::collections::HashSet::new();
        loop {
            let (key, span, is_merge) = match self.next()? {
                (Event::MappingEnd | Event::StreamEnd, _) => {
                    return Ok(Value::Object(Box::new(members)));
                }
                (Event::Scalar(text, style, 0, _), span) => {
                    let is_merge = text == "<<" && style == ScalarStyle::Plain;
                    (text.into_owned(), span, is_merge)
                }
                (event, span) => match self.node(event, span, level)?.as_text() {
                    Some(text) => (text.to_owned(), span, false),
                    None => return stop(span, "this key is not text", "put quotes around it"),
                },
            };
            let (event, value_span) = self.next()?;
            let node = Node {
                span,
                ..self.node(event, value_span, level)?
            };
            if is_merge {
                for (key, member) in self.merge_sources(node) {
                    if !members.contains_key(&key) {
                        merged.insert(key.clone());
                        members.insert(key, member);
                    }
                }
            } else if let Some(first) = members.get(&key).filter(|_| !merged.remove(&key)) {
                let fault = Finding::error(
                    span,
                    format!("the key `{key}` appears twice"),
                    "remove or rename one of them",
                );
                self.faults.push(fault.first_at(first.span));
            } else {
                members.insert(key, node);
            }
        }
    }

    fn merge_sources(&mut self, node: Node) -> Vec<(String, Node)> {
        match node.value {
            Value::Object(members) => members.into_iter().collect(),
            Value::Array(sources) => sources
                .into_iter()
                .flat_map(|source| self.merge_sources(source))
                .collect(),
            _ => {
                let message = format!("`<<` merges mappings, but this is {}", node.kind());
                self.faults.push(Finding::error(
                    node.span,
                    message,
                    "name a mapping, as in `<<: *shared`",
                ));
                Vec::new()
            }
        }
    }
}

/// A tree's size in bytes, and how many levels it has.
pub(super) fn measure(node: &Node) -> (usize, usize) {
    let children = node
        .members()
        .chain(node.items().iter().map(|item| ("", item)));
    let own = NODE_BYTES + node.as_text().map_or(0, str::len);
    let (bytes, levels) = children.fold((own, 0), |(bytes, levels), (key, child)| {
        let (child_bytes, child_levels) = measure(child);
        (bytes + key.len() + child_bytes, child_levels.max(levels))
    });
    (
        bytes,
        levels + usize::from(node.is_object() || node.is_array()),
    )
}

/// Resolves an unquoted scalar by the core schema of YAML 1.2, under which `no` and `on` are text.
fn plain_scalar(text: Cow<'_, str>) -> Value {
    match &*text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "True" | "TRUE" => Value::Bool(true),
        "false" | "False" | "FALSE" => Value::Bool(false),
        _ => match number(&text) {
            Some(number) => Value::Number(number, text.into()),
            None => Value::String(text.into_owned()),
        },
    }
}

fn number(text: &str) -> Option<serde_json::Number> {
    if let Some((digits, radix)) = text
        .strip_prefix("0x")
        .zip(Some(16))
        .or(text.strip_prefix("0o").zip(Some(8)))
    {
        return u64::from_str_radix(digits, radix).ok().map(Into::into);
    }
    let whole = text
        .parse::<i64>()
        .map(Into::into)
        .or_else(|_| text.parse::<u64>().map(Into::into));
    whole
        .ok()
        .or_else(|| serde_json::Number::from_f64(text.parse().ok()?))
}
