//! The root manifest of a generated workspace: the one file that the generator shares with its user.

use std::path::Path;
use std::{fs, io};

use astra_runtime::text;
use toml_edit::{Array, DocumentMut, Item, TableLike, Value};

use super::{MARKER, is_generated, with_path};

/// Its path under the output folder.
pub(crate) const PATH: &str = "Cargo.toml";
const EXCEPTION: &str = "# In this file alone, the keys and comments that you add are kept.";

pub(crate) fn with_header(body: &str) -> String {
    format!("# {MARKER}\n{EXCEPTION}\n\n{}", body.trim_start())
}

/// The text of the manifest at `path`, with each key of `fresh` brought up to date and all else as
/// the user left it. `None` if there is no generated manifest.
pub(super) fn update(path: &Path, fresh: &str) -> io::Result<Option<String>> {
    let bytes = fs::read(path).unwrap_or_default();
    if !is_generated(&String::from_utf8_lossy(&bytes)) {
        return Ok(None);
    }
    let refusal = |cause: String| {
        let message =
            format!("mend this file first, so that what you added to it is kept: {cause}");
        with_path(path, &io::Error::new(io::ErrorKind::InvalidData, message))
    };
    let parse = |text: &str| {
        let parsed = text.parse::<DocumentMut>();
        parsed.map_err(|error| refusal(error.to_string()))
    };
    let old = text::decode(&bytes).map_err(|error| refusal(error.to_string()))?;
    let mut manifest = parse(&old.text)?;
    merge(manifest.as_table_mut(), parse(fresh)?.as_table());
    let text = manifest.to_string();
    let is_header = |line: &str| is_generated(line) || line.starts_with(EXCEPTION);
    let body = text.split_inclusive('\n').filter(|line| !is_header(line));
    Ok(Some(with_header(&body.collect::<String>())))
}

fn merge(table: &mut dyn TableLike, fresh: &dyn TableLike) {
    let was_sorted = table.iter().map(|(key, _)| key).is_sorted();
    let mut has_grown = false;
    for (key, new) in fresh.iter() {
        let Some(old) = table.get_mut(key) else {
            remove_earlier_name(table, new);
            table.insert(key, new.clone());
            has_grown = true;
            continue;
        };
        if let (Some(old), Some(new)) = (old.as_table_like_mut(), new.as_table()) {
            merge(old, new);
        } else if let (Some(members), Some(new)) = (old.as_array_mut(), new.as_array()) {
            add_missing(members, new);
        } else {
            replace(old, new.clone());
        }
    }
    if was_sorted && has_grown {
        table.sort_values();
    }
}

/// When an API's `name` changes, its crates keep their folders, and get new keys as dependencies.
fn remove_earlier_name(dependencies: &mut dyn TableLike, new: &Item) {
    let path_of = |entry: &Item| meaning(entry.get("path")?);
    let earlier = (dependencies.iter())
        .find(|(_, entry)| path_of(new).is_some() && path_of(entry) == path_of(new))
        .map(|(key, _)| key.to_owned());
    if let Some(key) = earlier {
        dependencies.remove(&key);
    }
}

/// Gives a key the generator's value, but keeps the comment after it, and the features that the
/// user has added to this version of a dependency.
fn replace(old: &mut Item, mut new: Item) {
    let version = |entry: &Item| meaning(entry.get("version").unwrap_or(entry));
    if let Some(mut features) = old.get("features").and_then(Item::as_array).cloned()
        && version(old) == version(&new)
    {
        if new.is_str() {
            new = Item::Value(Value::from_iter(new.as_value().map(|it| ("version", it))));
        }
        if let Some(entry) = new.as_inline_table_mut() {
            if let Some(needed) = entry.get("features").and_then(Value::as_array) {
                add_missing(&mut features, needed);
            }
            entry.insert("features", features.into());
            entry.fmt();
        }
    }
    if meaning(old) != meaning(&new) {
        if let Some((old, new)) = old.as_value().zip(new.as_value_mut()) {
            new.decor_mut().clone_from(old.decor());
        }
        *old = new;
    }
}

fn add_missing(list: &mut Array, needed: &Array) {
    for entry in needed.iter().filter_map(Value::as_str) {
        if !list.iter().any(|it| it.as_str() == Some(entry)) {
            list.push(entry);
        }
    }
}

/// What an item says, however it is spelled.
fn meaning(item: &Item) -> Option<toml::Value> {
    let value = item.clone().into_value().ok()?;
    value.decorated("", "").to_string().parse().ok()
}
