//! Finds the items of one page of a list, and the fields that lead to the next page.

use std::collections::HashMap;

use bytes::Bytes;
use serde::Deserialize;
use serde_json::value::RawValue;

use crate::codec::{Codec, CodecError, Payload, without_mark};
use crate::operation::Paging;

/// A page's JSON, split only as far as paging needs. Nothing else in it is decoded.
pub(crate) struct Page<'a> {
    json: &'a Bytes,
    /// The page's fields; none if the page is an array.
    fields: HashMap<String, &'a RawValue>,
    pub(crate) items: Vec<&'a RawValue>,
}

impl<'a> Page<'a> {
    pub(crate) fn read(paging: &Paging, json: &'a Bytes) -> Result<Self, CodecError> {
        let mut page = Self {
            json,
            fields: HashMap::new(),
            items: Vec::new(),
        };
        let text = without_mark(json);
        let items = if paging.items.is_empty() {
            Some(serde_json::from_slice(text).map_err(CodecError::new)?)
        } else {
            page.fields = serde_json::from_slice(text).map_err(CodecError::new)?;
            page.raw_at(paging.items)?
        };
        match items {
            // Go servers write an empty list as `null`.
            Some(items) => page.items = parse(paging.items, items)?.unwrap_or_default(),
            None if paging.items_optional => {}
            None => return Err(fault(paging.items, "is missing")),
        }
        Ok(page)
    }

    /// The JSON text at a path, unless that is absent, or an object on the way there is absent or `null`.
    fn raw_at(&self, path: &[&str]) -> Result<Option<&'a RawValue>, CodecError> {
        let first = path.first().and_then(|name| self.fields.get(*name));
        let mut found = first.copied();
        for name in path.iter().skip(1) {
            let Some(object) = found else { break };
            let fields: Option<HashMap<String, &RawValue>> = parse(path, object)?;
            found = fields.and_then(|mut fields| fields.remove(*name));
        }
        Ok(found)
    }

    /// The value at a path, unless it is absent or `null`.
    pub(crate) fn get<T: Deserialize<'a>>(&self, path: &[&str]) -> Result<Option<T>, CodecError> {
        self.raw_at(path)?.map_or(Ok(None), |raw| parse(path, raw))
    }

    /// Whether `count` has reached the total at this path. Servers that did not count give 0 or -1.
    pub(crate) fn is_total_reached(
        &self,
        path: Option<&[&str]>,
        count: u64,
    ) -> Result<bool, CodecError> {
        let total = path.map_or(Ok(None), |path| self.get::<f64>(path))?;
        Ok(total.is_some_and(|total| total > 0.0 && count as f64 >= total))
    }

    /// Decodes each item with `I`, and fails on one for which `pick` gives `None`.
    pub(crate) fn decode<I: Codec, T>(
        &self,
        paging: &Paging,
        pick: fn(I::Value) -> Option<T>,
    ) -> Result<Vec<T>, CodecError> {
        let decode = |(index, raw): (usize, &&RawValue)| {
            let bytes = self.json.slice_ref(raw.get().as_bytes());
            let other_kind = || CodecError::new("is not of the kind that this stream yields");
            I::decode(0, Payload::Bytes(bytes))
                .and_then(|item| pick(item).ok_or_else(other_kind))
                .map_err(|error| within_item(paging, index, error))
        };
        self.items.iter().enumerate().map(decode).collect()
    }
}

/// The value of the JSON text at a path, unless it is `null`.
fn parse<'a, T: Deserialize<'a>>(
    path: &[&str],
    raw: &'a RawValue,
) -> Result<Option<T>, CodecError> {
    serde_json::from_str(raw.get()).map_err(|error| fault(path, error))
}

pub(crate) fn fault(path: &[&str], reason: impl ToString) -> CodecError {
    CodecError {
        path: path.join("."),
        reason: reason.to_string(),
    }
}

/// Makes the path of a fault start at the page, as in `items[3].name`.
fn within_item(paging: &Paging, index: usize, mut error: CodecError) -> CodecError {
    let is_field = !error.path.is_empty() && !error.path.starts_with('[');
    let dot = if is_field { "." } else { "" };
    error.path = format!("{}[{index}]{dot}{}", paging.items.join("."), error.path);
    error
}
