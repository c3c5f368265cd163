//! The checks that every resource gets just before it is written, and the write itself.

use serde_json::Value;

use super::{Findings, Result};
use crate::fields::field_path;
use crate::store::{Cells, Record, StoreError, Stored, Writer};

/// Makes the checks that all kinds share, and writes only if neither they nor `findings` hold a fault.
pub(crate) async fn store<T: Stored>(
    writer: &mut Writer<'_>,
    resource: &mut T,
    previous: Option<&T>,
    findings: Findings,
) -> Result<Record> {
    store_with_hidden(writer, resource, previous, findings, Cells::new()).await
}

/// As [`store`], with values for the table's hidden columns. One that is left out keeps its value.
pub(crate) async fn store_with_hidden<T: Stored>(
    writer: &mut Writer<'_>,
    resource: &mut T,
    previous: Option<&T>,
    mut findings: Findings,
    hidden: Cells,
) -> Result<Record> {
    let (id, modified) = (
        (T::TABLE.id)(resource),
        (T::TABLE.metadata)(resource).modification_timestamp,
    );
    let json = serde_json::to_string(resource).map_err(StoreError::broken)?;
    // PostgreSQL can hold no NUL in text, nor search JSON that has one anywhere.
    if json.contains(r"\u0000") {
        find_nul(
            &serde_json::from_str(&json).map_err(StoreError::broken)?,
            "",
            &mut findings,
        );
    }
    // A response lists either conflicts (409) or broken rules (400), and conflicts win. A body with
    // both a bad pattern and a taken name should get the 400. So the name is not looked up when
    // that would turn a 400 into a 409.
    let name_matters = findings.invalid.is_empty() || !findings.conflicts.is_empty();
    let name = T::TABLE.unique_name.map(|name| name(resource));
    if let Some(name) = name.filter(|name| name_matters && !name.contains('\0'))
        && let Some(other) = writer
            .find_by_name(T::KIND, name)
            .await?
            .filter(|other| *other != id)
    {
        findings.conflict(
            "name",
            format!("is taken by the {} {other}; choose another", T::KIND.noun),
        );
    }
    findings.into_result()?;

    let record = Record::new(id, json, modified);
    let mut cells = record.cells(resource);
    cells.extend(hidden);
    match previous {
        Some(_) => writer.replace(T::KIND, id, cells).await?,
        None => writer.insert(T::KIND, id, cells).await?,
    }
    Ok(record)
}

fn find_nul(value: &Value, path: &str, findings: &mut Findings) {
    match value {
        Value::String(text) if text.contains('\0') => {
            findings.invalid(path, "must not hold a NUL character")
        }
        Value::Array(items) => {
            for (index, item) in items.iter().enumerate() {
                find_nul(item, &format!("{path}[{index}]"), findings);
            }
        }
        Value::Object(fields) => {
            for (name, field) in fields {
                find_nul(field, &field_path(path, name), findings);
            }
        }
        _ => {}
    }
}
