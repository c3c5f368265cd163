//! Writes values as the text of parameters and form fields.

use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use crate::client::unsendable::Unsendable;
use crate::file::PART_KEY;
use crate::operation::Style;

const COOKIE_VALUE: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');
/// What a URL's path cannot hold, what would end a segment, and what would start an escape.
const MATRIX_SEGMENT: &AsciiSet = &CONTROLS
    .add(b'"')
    .add(b'\\')
    .add(b' ')
    .add(b'#')
    .add(b'%')
    .add(b'/')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'[')
    .add(b']')
    .add(b'^')
    .add(b'|')
    .add(b'`')
    .add(b'{')
    .add(b'}');
/// Many servers take a semicolon for the start of a segment's own parameters, and cut the value there.
const PATH_SEGMENT: &AsciiSet = &MATRIX_SEGMENT.add(b';');

/// A cookie's name and value.
pub(crate) fn cookie(name: &str, style: Style, value: &Value) -> Result<String, Unsendable> {
    let escape = |text: &str| utf8_percent_encode(text, COOKIE_VALUE).to_string();
    let text = escaped(name, style, value, escape)?;
    Ok(format!("{name}={text}"))
}

/// The path with one variable filled in. The value of `{name=shelves/*}` keeps its slashes. It must
/// have those segments, or the request would reach another operation.
pub(crate) fn fill_path(
    path: &str,
    name: &str,
    style: Style,
    value: &Value,
) -> Result<String, Unsendable> {
    let spelled = path.split_once(&format!("{{{name}="));
    let Some((before, (pattern, after))) =
        spelled.and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
    else {
        return Ok(path.replace(&format!("{{{name}}}"), &path_text(name, style, value)?));
    };
    let text = text(name, style, value)?;
    let [wanted, given] = [pattern, &text].map(|it| Vec::from_iter(it.split('/')));
    let fits = |(wanted, given): (&&str, &&str)| wanted.starts_with('*') || wanted == given;
    let has_room =
        given.len() == wanted.len() || (given.len() > wanted.len() && pattern.ends_with("**"));
    if !has_room || !wanted.iter().zip(&given).all(fits) {
        return Err(Unsendable(format!(
            "{name} must have the form {pattern}, but is {text:?}"
        )));
    }
    let label = format!("a segment of {name}");
    let segments = given
        .into_iter()
        .map(|it| path_text(&label, Style::Plain, &it.into()));
    let segments: Vec<_> = segments.collect::<Result<_, _>>()?;
    Ok(format!("{before}{}{after}", segments.join("/")))
}

/// What stands for a variable in a path.
fn path_text(name: &str, style: Style, value: &Value) -> Result<String, Unsendable> {
    let escape = |text: &str| {
        // A parameter in the `matrix` style is a string that its caller has spelled, as `;id=5`.
        let is_matrix = (text.strip_prefix(';')).is_some_and(|it| it == name || it.contains('='));
        let escapes = if is_matrix {
            MATRIX_SEGMENT
        } else {
            PATH_SEGMENT
        };
        utf8_percent_encode(text, escapes).to_string()
    };
    let text = escaped(name, style, value, escape)?;
    match text.as_str() {
        // URL parsing would resolve these, and the request would reach another resource.
        "" | "." | ".." => Err(Unsendable(format!("{name} cannot be {text:?} in a path"))),
        _ => Ok(text),
    }
}

/// A parameter or field as the escaped `key=text` pairs of a query or form.
pub(crate) fn pairs(name: &str, style: Style, value: &Value) -> Result<Vec<String>, Unsendable> {
    let escape = |text: &str| String::from_iter(form_urlencoded::byte_serialize(text.as_bytes()));
    let write = |(key, value): (String, &Value)| {
        let text = escaped(&key, style, value, escape)?;
        Ok(format!("{}={text}", escape(&key)))
    };
    let entries = entries(name, style, value)?;
    entries.into_iter().map(write).collect()
}

/// A value's text, escaped. A comma between items stays as it is, which tells it from a comma within an
/// item (RFC 6570, section 3.2.8).
fn escaped(
    name: &str,
    style: Style,
    value: &Value,
    escape: impl Fn(&str) -> String,
) -> Result<String, Unsendable> {
    if style != Style::Joined(',') {
        return Ok(escape(&text(name, style, value)?));
    }
    let items = match items(name, value) {
        Some(items) => items?,
        // A caller who gives one text has put the commas between its items.
        None => text(name, style, value)?
            .split(',')
            .map(String::from)
            .collect(),
    };
    let escaped = items.iter().map(|item| escape(item).replace(',', "%2C"));
    Ok(Vec::from_iter(escaped).join(","))
}

/// The texts that go between separators: an array's items, or an object's keys and values.
fn items(name: &str, value: &Value) -> Option<Result<Vec<String>, Unsendable>> {
    let item = |value| text(name, Style::Plain, value);
    match value {
        Value::Array(items) => Some(items.iter().map(item).collect()),
        Value::Object(fields) => {
            let given = fields.iter().filter(|(_, value)| !value.is_null());
            let texts = given.flat_map(|(key, value)| [Ok(key.clone()), item(value)]);
            Some(texts.collect())
        }
        _ => None,
    }
}

/// Splits a value into the parts that each get a key: in [`Style::Deep`], `f` with `{"a":[1]}` gives `f[a][0]`
/// with `1`. A field that is `null` gets no key.
pub(crate) fn entries<'a>(
    name: &str,
    style: Style,
    value: &'a Value,
) -> Result<Vec<(String, &'a Value)>, Unsendable> {
    let mut all = Vec::new();
    match (style, value) {
        (Style::Plain | Style::Spread | Style::File, Value::Array(items)) => {
            all.extend(items.iter().map(|item| (name.to_owned(), item)));
        }
        (Style::Deep, Value::Array(items)) => {
            for (index, item) in items.iter().enumerate() {
                all.extend(entries(&format!("{name}[{index}]"), style, item)?);
            }
        }
        (Style::Spread | Style::Deep, Value::Object(fields)) if !is_file(value) => {
            for (field, value) in fields.iter().filter(|(_, value)| !value.is_null()) {
                all.extend(match style {
                    Style::Spread if is_flat(value) => entries(field, Style::Plain, value)?,
                    Style::Spread => entries(field, Style::Deep, value)?,
                    _ if field.is_empty() || field.contains("][") => {
                        return Err(Unsendable(format!(
                            "{name} has the key {field:?}, which cannot stand between brackets"
                        )));
                    }
                    _ => entries(&format!("{name}[{field}]"), style, value)?,
                });
            }
        }
        _ => all.push((name.to_owned(), value)),
    }
    Ok(all)
}

/// Whether a value is a scalar or an array of scalars.
fn is_flat(value: &Value) -> bool {
    match value {
        Value::Array(items) => !items.iter().any(|item| item.is_array() || item.is_object()),
        _ => !value.is_object(),
    }
}

/// Whether a value is a file on its way into a multipart body.
pub(crate) fn is_file(value: &Value) -> bool {
    value.get(PART_KEY).is_some_and(Value::is_object)
}

/// A value as one piece of text.
pub(crate) fn text(name: &str, style: Style, value: &Value) -> Result<String, Unsendable> {
    if let Style::Joined(separator) = style
        && let Some(items) = items(name, value).transpose()?
    {
        if items.iter().any(|item| item.contains(separator)) {
            return Err(Unsendable(format!(
                "{name} has an item that holds {separator:?}, which separates its items"
            )));
        }
        return Ok(items.join(&separator.to_string()));
    }
    match (style, value) {
        (Style::Json, _) => json(value),
        (_, Value::String(text)) => Ok(text.clone()),
        // serde_json turns NaN and the infinities into `null` too.
        (_, Value::Null) => Err(Unsendable(format!(
            "{name} holds null or a number that is not finite, which have no text"
        ))),
        _ => json(value),
    }
}

/// JSON text, in which a whole number has no fraction and a file is a string.
fn json(value: &Value) -> Result<String, Unsendable> {
    fn normalize(value: &mut Value) -> serde_json::Result<()> {
        match value {
            _ if is_file(value) => {
                let file: crate::File = serde_json::from_value(value.take())?;
                *value = serde_json::to_value(file)?;
            }
            Value::Number(number) if number.is_f64() => {
                let digits = number.as_f64().map(|number| number.to_string());
                if let Some(whole) = digits.and_then(|digits| digits.parse::<i64>().ok()) {
                    *value = whole.into();
                }
            }
            Value::Array(items) => items.iter_mut().try_for_each(normalize)?,
            Value::Object(fields) => fields.values_mut().try_for_each(normalize)?,
            _ => {}
        }
        Ok(())
    }
    let mut value = value.clone();
    normalize(&mut value).map_err(Unsendable::new)?;
    Ok(value.to_string())
}
