//! Writes values as the text of parameters and form fields.

use http::HeaderValue;
use percent_encoding::{AsciiSet, CONTROLS, NON_ALPHANUMERIC, utf8_percent_encode};
use serde_json::Value;

use super::error::Error;
use crate::file::PART_KEY;
use crate::operation::Style;

const COOKIE_VALUE: &AsciiSet = &NON_ALPHANUMERIC
    .remove(b'-')
    .remove(b'_')
    .remove(b'.')
    .remove(b'~');
/// What would end a path segment or start an escape. URL parsing takes a backslash for a slash.
const PATH_SEGMENT: &AsciiSet = &CONTROLS
    .add(b'"')
    .add(b'\\')
    .add(b' ')
    .add(b'#')
    .add(b'%')
    .add(b'/')
    .add(b'<')
    .add(b'>')
    .add(b'?')
    .add(b'`')
    .add(b'{')
    .add(b'}');

/// Why a parameter or body cannot be written.
#[derive(Clone)]
pub(super) struct Unsendable(pub(super) String);

impl Unsendable {
    pub(super) fn new(reason: impl ToString) -> Self {
        Self(reason.to_string())
    }
}

impl<E> From<Unsendable> for Error<E> {
    fn from(Unsendable(reason): Unsendable) -> Self {
        Self::InvalidRequest(reason)
    }
}

/// A header's value, unless it has a character that would end the header.
pub(super) fn header_value(name: &str, text: &str) -> Result<HeaderValue, Unsendable> {
    HeaderValue::from_str(text).map_err(|_| {
        Unsendable(format!(
            "{name} holds a line break or another control character"
        ))
    })
}

/// A cookie's name and value.
pub(super) fn cookie(name: &str, style: Style, value: &Value) -> Result<String, Unsendable> {
    let text = text(name, style, value)?;
    let text = utf8_percent_encode(&text, COOKIE_VALUE);
    Ok(format!("{name}={text}"))
}

/// The path with one variable filled in. The value of `{name=shelves/*}` keeps its slashes. It must
/// have those segments, or the request would reach another operation.
pub(super) fn fill_path(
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
    match text(name, style, value)?.as_str() {
        // URL parsing would resolve these, and the request would reach another resource.
        text @ ("" | "." | "..") => Err(Unsendable(format!("{name} cannot be {text:?} in a path"))),
        text => Ok(utf8_percent_encode(text, PATH_SEGMENT).to_string()),
    }
}

/// A parameter or field as the keys and texts of a query or form.
pub(super) fn pairs(
    name: &str,
    style: Style,
    value: &Value,
) -> Result<Vec<(String, String)>, Unsendable> {
    let write = |(key, value): (String, &Value)| {
        let text = text(&key, style, value)?;
        Ok((key, text))
    };
    let entries = entries(name, style, value)?;
    entries.into_iter().map(write).collect()
}

/// Splits a value into the parts that each get a key: in [`Style::Deep`], `f` with `{"a":[1]}` gives `f[a][0]`
/// with `1`. A field that is `null` gets no key.
pub(super) fn entries<'a>(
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
pub(super) fn is_file(value: &Value) -> bool {
    value.get(PART_KEY).is_some_and(Value::is_object)
}

/// A value as one piece of text.
pub(super) fn text(name: &str, style: Style, value: &Value) -> Result<String, Unsendable> {
    let joined = |separator: char, items: Vec<Result<String, Unsendable>>| {
        let items = items.into_iter().collect::<Result<Vec<_>, _>>()?;
        if items.iter().any(|item| item.contains(separator)) {
            return Err(Unsendable(format!(
                "{name} has an item that holds {separator:?}, which separates its items"
            )));
        }
        Ok(items.join(&separator.to_string()))
    };
    let item = |value| text(name, Style::Plain, value);
    match (style, value) {
        (Style::Json, _) => json(value),
        (Style::Joined(separator), Value::Array(items)) => {
            joined(separator, items.iter().map(item).collect())
        }
        (Style::Joined(separator), Value::Object(fields)) => {
            let given = fields.iter().filter(|(_, value)| !value.is_null());
            let texts = given.flat_map(|(key, value)| [Ok(key.clone()), item(value)]);
            joined(separator, texts.collect())
        }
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
