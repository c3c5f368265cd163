//! An imported item whose fields are still JSON, with the faults found in it so far.

use astra_server_stub::{Fault, check};
use serde::de::DeserializeOwned;
use serde_json::{Map, Value, json};
use uuid::Uuid;

use super::tidy::NearMiss;
use crate::rules::{Create, Findings, New, SYSTEM, new_metadata};
use crate::store::Stored;

pub(crate) type Checked<T> = Result<T, Vec<Fault>>;

/// The kind's `from_draft` first takes out the fields that a POST cannot have, such as `preloaded`.
/// The rest is then checked as the body of a POST.
pub(crate) struct Draft {
    /// The known fields, less `id` and `metadata`.
    pub(crate) fields: Map<String, Value>,
    pub(super) id: Uuid,
    /// The ways in which the item breaks the spec's schemas.
    pub(super) faults: Vec<Fault>,
    /// The ways in which it breaks the server's own rules, such as a pattern that does not compile.
    pub(super) findings: Findings,
    /// The paths of the fields that were left out, for a warning.
    pub(super) dropped: Vec<String>,
    pub(super) near_misses: Vec<NearMiss>,
}

impl Draft {
    /// Removes fields that the server works out again.
    pub(crate) fn ignore_computed(&mut self, names: &[&str]) {
        for name in names {
            self.remove_unstored(name);
        }
    }

    /// Removes a field that is never stored.
    pub(crate) fn drop_with_warning(&mut self, name: &str) {
        if self.remove_unstored(name).is_some() {
            self.dropped.push(name.to_owned());
        }
    }

    /// Removes a field that the server always sets to `constant`, with a warning if it held something else.
    pub(crate) fn replace_constant(&mut self, name: &str, constant: Value) {
        if self.remove_unstored(name).is_some_and(|it| it != constant) {
            self.dropped.push(name.to_owned());
        }
    }

    /// Removes a field that is not stored. A near miss of it, such as `clustername` for
    /// `clusterName`, loses no data, so it becomes a warning instead of a fault.
    fn remove_unstored(&mut self, name: &str) -> Option<Value> {
        let is_within = |miss: &mut NearMiss| miss.meant.split(['.', '[']).next() == Some(name);
        let harmless = self.near_misses.extract_if(.., is_within);
        self.dropped.extend(harmless.map(|miss| miss.written));
        self.fields.remove(name)
    }

    /// Removes a field, and returns it if it fits the spec's schema of this name.
    pub(crate) fn take<T: DeserializeOwned>(&mut self, name: &str, schema: &str) -> Option<T> {
        let faults = match checked(schema, self.fields.remove(name)?) {
            Ok(value) => return Some(value),
            Err(faults) => faults,
        };
        let path = |inner: &str| {
            if inner.is_empty() {
                name.to_owned()
            } else {
                format!("{name}.{inner}")
            }
        };
        self.faults.extend(
            faults
                .into_iter()
                .map(|fault| Fault::new(path(&fault.name), fault.reason)),
        );
        None
    }

    /// Reads the remaining fields as the body of a POST, which has the spec's schema of this name.
    pub(crate) async fn create<T: Create>(&mut self, schema: &str) -> Checked<T> {
        let body = self.finish(schema)?;
        self.findings = T::check(&body).await;
        Ok(T::from_body(
            body,
            New {
                id: self.id,
                author: SYSTEM,
                parent: None,
            },
        ))
    }

    /// Reads the remaining fields as the resource itself, for a kind that has no POST.
    pub(crate) fn whole<T: Stored>(&mut self) -> Checked<T> {
        self.fields.insert("id".to_owned(), json!(self.id));
        self.fields
            .insert("metadata".to_owned(), json!(new_metadata(None, SYSTEM)));
        self.finish(T::KIND.schema.name)
    }

    fn finish<T: DeserializeOwned>(&mut self, schema: &str) -> Checked<T> {
        let mut faults = Vec::from_iter(self.near_misses.drain(..).map(|miss| {
            let reason = format!("is not a known field; did you mean `{}`?", miss.meant);
            Fault::new(miss.written, reason)
        }));
        faults.append(&mut self.faults);
        match checked(schema, std::mem::take(&mut self.fields).into()) {
            Ok(value) if faults.is_empty() => return Ok(value),
            Ok(_) => {}
            Err(more) => faults.extend(more),
        }
        Err(faults)
    }
}

fn checked<T: DeserializeOwned>(schema: &str, value: Value) -> Checked<T> {
    let faults = check(schema, &value);
    if !faults.is_empty() {
        return Err(faults);
    }
    serde_json::from_value(value)
        .map_err(|error| vec![Fault::new("", format!("cannot be read: {error}"))])
}
