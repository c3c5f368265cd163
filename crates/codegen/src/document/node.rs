//! A YAML or JSON tree that remembers where each part was written.

use indexmap::IndexMap;
use serde::{Serialize, Serializer};

use crate::diagnostics::Span;

#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// For a member of an object, the place of its key.
    pub(crate) span: Span,
    /// The file that a `$ref` here starts from. That is the file of `span`, except for what an
    /// overlay wrote, which counts as part of the main file.
    pub(crate) home: usize,
    pub(crate) value: Value,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    Null,
    Bool(bool),
    /// A number keeps its spelling, since an unquoted `1.10` may have been meant as a string.
    Number(serde_json::Number, Box<str>),
    String(String),
    Array(Vec<Node>),
    Object(Box<IndexMap<String, Node>>),
}

/// A node's address, which tells it from an equal node elsewhere. It holds until the tree is edited.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct NodeId(usize);

impl PartialEq for Node {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

impl Node {
    pub(crate) fn id(&self) -> NodeId {
        NodeId(std::ptr::from_ref(self).addr())
    }

    /// A member of an object. A member whose value is `null` counts as absent.
    pub(crate) fn get(&self, key: &str) -> Option<&Node> {
        match &self.value {
            Value::Object(members) => members.get(key).filter(|member| !member.is_null()),
            _ => None,
        }
    }

    pub(crate) fn has(&self, key: &str) -> bool {
        self.get(key).is_some()
    }

    /// The members of an object; none for anything else.
    pub(crate) fn members(&self) -> impl Iterator<Item = (&str, &Node)> + Clone {
        let members = match &self.value {
            Value::Object(members) => Some(members.iter()),
            _ => None,
        };
        members
            .into_iter()
            .flatten()
            .map(|(key, member)| (key.as_str(), member))
    }

    /// The items of an array; none for anything else.
    pub(crate) fn items(&self) -> &[Node] {
        match &self.value {
            Value::Array(items) => items,
            _ => &[],
        }
    }

    /// The values of an object's members, or the items of an array.
    pub(crate) fn children(&self) -> impl Iterator<Item = &Node> {
        self.members().map(|(_, member)| member).chain(self.items())
    }

    /// The member or item that one step of a JSON pointer names, even if it is `null`.
    pub(crate) fn child(&self, step: &str) -> Option<&Node> {
        match &self.value {
            Value::Object(members) => members.get(step),
            _ => self.items().get(step.parse::<usize>().ok()?),
        }
    }

    pub(super) fn child_mut(&mut self, step: &str) -> Option<&mut Node> {
        match &mut self.value {
            Value::Object(members) => members.get_mut(step),
            Value::Array(items) => items.get_mut(step.parse::<usize>().ok()?),
            _ => None,
        }
    }

    /// This object's `$ref`, if it is a string. One that is a mapping is no reference, but the
    /// schema of a property called `$ref`.
    pub(crate) fn reference(&self) -> Option<&Node> {
        self.get("$ref").filter(|text| text.as_str().is_some())
    }

    /// Another value in this node's place.
    pub(crate) fn with_value(&self, value: Value) -> Node {
        Node { value, ..*self }
    }

    /// A string in this node's place.
    pub(super) fn with_text(&self, text: impl Into<String>) -> Node {
        self.with_value(Value::String(text.into()))
    }

    /// A mapping in this node's place.
    pub(super) fn with_members<K: Into<String>>(
        &self,
        members: impl IntoIterator<Item = (K, Node)>,
    ) -> Node {
        let members = members.into_iter().map(|(key, node)| (key.into(), node));
        self.with_value(Value::Object(Box::new(members.collect())))
    }

    /// A mapping of only a `$ref` in this node's place.
    pub(super) fn with_reference(&self, text: impl Into<String>) -> Node {
        self.with_members([("$ref", self.with_text(text))])
    }

    /// Adds or replaces a member, if this is a mapping.
    pub(super) fn set(&mut self, key: &str, member: Node) {
        if let Value::Object(members) = &mut self.value {
            members.insert(key.to_owned(), member);
        }
    }

    pub(super) fn remove(&mut self, key: &str) -> Option<Node> {
        match &mut self.value {
            Value::Object(members) => members.shift_remove(key),
            _ => None,
        }
    }

    /// A copy of this node, with `copy` called for each member or item. An item's key is empty.
    pub(crate) fn map<'n>(&'n self, mut copy: impl FnMut(&'n str, &'n Node) -> Node) -> Node {
        self.with_value(match &self.value {
            Value::Array(items) => Value::Array(items.iter().map(|item| copy("", item)).collect()),
            Value::Object(members) => {
                let members = members.iter();
                let copies = members.map(|(key, member)| (key.clone(), copy(key, member)));
                Value::Object(Box::new(copies.collect()))
            }
            scalar => scalar.clone(),
        })
    }

    /// Calls `edit` for every node of this tree. Children come before their parent, so each node
    /// still has the id that it had before the edits began.
    pub(crate) fn edit_all(&mut self, edit: &mut impl FnMut(&mut Node)) {
        match &mut self.value {
            Value::Array(items) => items.iter_mut().for_each(|item| item.edit_all(edit)),
            Value::Object(members) => members.values_mut().for_each(|it| it.edit_all(edit)),
            _ => {}
        }
        edit(self);
    }

    pub(crate) fn as_str(&self) -> Option<&str> {
        match &self.value {
            Value::String(text) => Some(text),
            _ => None,
        }
    }

    /// A scalar as it was written, whatever YAML took it for.
    pub(crate) fn as_text(&self) -> Option<&str> {
        match &self.value {
            Value::Bool(flag) => Some(if *flag { "true" } else { "false" }),
            Value::Number(_, text) => Some(text),
            _ => self.as_str(),
        }
    }

    pub(crate) fn as_number(&self) -> Option<&serde_json::Number> {
        match &self.value {
            Value::Number(number, _) => Some(number),
            _ => None,
        }
    }

    /// The text of a member.
    pub(crate) fn text(&self, key: &str) -> Option<&str> {
        self.get(key)?.as_text()
    }

    /// Whether a member is `true`.
    pub(crate) fn flag(&self, key: &str) -> bool {
        self.text(key) == Some("true")
    }

    pub(crate) fn is_null(&self) -> bool {
        matches!(self.value, Value::Null)
    }

    pub(crate) fn is_object(&self) -> bool {
        matches!(self.value, Value::Object(_))
    }

    pub(crate) fn is_array(&self) -> bool {
        matches!(self.value, Value::Array(_))
    }

    /// The kind of value, as a message names it.
    pub(crate) fn kind(&self) -> &'static str {
        match self.value {
            Value::Null => "empty",
            Value::Bool(_) => "a boolean",
            Value::Number(..) => "a number",
            Value::String(_) => "a string",
            Value::Array(_) => "a list",
            Value::Object(_) => "a mapping",
        }
    }

    pub(crate) fn to_json(&self) -> serde_json::Value {
        serde_json::to_value(self).unwrap_or_default()
    }
}

impl Serialize for Node {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match &self.value {
            Value::Null => serializer.serialize_unit(),
            Value::Bool(flag) => flag.serialize(serializer),
            Value::Number(number, _) => number.serialize(serializer),
            Value::String(text) => text.serialize(serializer),
            Value::Array(items) => items.serialize(serializer),
            Value::Object(members) => serializer.collect_map(members.iter()),
        }
    }
}
