//! Tells the stubs which properties travel only one way.

use serde_json::{Map, Value};

use super::setting::Whole;
use crate::schema::{Keyword, Rule, Schema};

/// Marks the properties that travel one way, which the stubs remove from the other. Where a reply's
/// `required` differs from a request's, it goes under `replyRequired`.
pub(super) fn mark<'d>(schema: &'d Schema<'d>, whole: &Whole<'d>, rules: &mut Map<String, Value>) {
    if !rules.contains_key("properties") && !rules.contains_key("required") {
        return;
    }
    let object = &whole.merged;
    let properties = rules.get_mut("properties").and_then(Value::as_object_mut);
    for (name, rules) in properties
        .into_iter()
        .flatten()
        .filter(|(_, it)| it.is_object())
    {
        let property = object.property(name);
        for keyword in [Keyword::ReadOnly, Keyword::WriteOnly] {
            // `false` is written where a subtype takes back what its base says.
            let is_flagged = property.is_flagged(keyword);
            if is_flagged || (property.schemas.len() > 1 && property.merged().has(keyword)) {
                rules[keyword.name()] = is_flagged.into();
            }
        }
    }
    if let Some(in_requests) = rules.get("required") {
        let is_sent = |name: &&str| !object.property(name).is_flagged(Keyword::WriteOnly);
        let written = schema.rules().find_map(|(_, _, rule)| match rule {
            Rule::Names(names) => Some(names.iter().copied()),
            _ => None,
        });
        let in_replies: Value = written.into_iter().flatten().filter(is_sent).collect();
        if in_replies != *in_requests {
            rules.insert("replyRequired".to_owned(), in_replies);
        }
    }
}
