//! A response header that the spec declares, with the type of its value.

use std::fmt;
use std::marker::PhantomData;

#[cfg(any(feature = "client", feature = "server"))]
use serde_json::Value;

/// A header that responses declare. The stubs set it, and the client reads it, with `typed_header`.
pub struct ResponseHeader<T> {
    name: &'static str,
    value: PhantomData<fn() -> T>,
}

impl<T> ResponseHeader<T> {
    #[doc(hidden)]
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            value: PhantomData,
        }
    }

    /// The header's name, in lower case.
    pub const fn name(self) -> &'static str {
        self.name
    }

    /// A value as a header's text, in which the items of a list stand between commas.
    #[cfg(feature = "server")]
    pub(crate) fn write(self, value: &T) -> Option<String>
    where
        T: serde::Serialize,
    {
        let text = |value: &Value| match value {
            Value::String(text) => Some(text.clone()),
            // serde_json makes `null` of a number that is not finite.
            Value::Null => None,
            other => Some(other.to_string()),
        };
        match serde_json::to_value(value).ok()? {
            Value::Array(items) => Some(
                items
                    .iter()
                    .map(text)
                    .collect::<Option<Vec<_>>>()?
                    .join(","),
            ),
            single => text(&single),
        }
    }

    /// The value of this header among others; `None` if it is absent.
    #[cfg(feature = "client")]
    pub fn read(self, headers: &http::HeaderMap) -> Result<Option<T>, InvalidHeader>
    where
        T: serde::de::DeserializeOwned,
    {
        let lines = headers.get_all(self.name).into_iter();
        let lines: Vec<_> = lines
            .map(|line| String::from_utf8_lossy(line.as_bytes()))
            .collect();
        if lines.is_empty() {
            return Ok(None);
        }
        let text = lines.join(", ");
        // Text has no types, so each reading is offered to `T` in turn.
        let readings: [fn(&str) -> Option<Value>; 3] = [
            |text| Some(text.into()),
            |text| text.parse().ok(),
            // Documents say `date-time` for headers such as `Expires`, which hold an HTTP date.
            |text| {
                Some(
                    chrono::DateTime::parse_from_rfc2822(text)
                        .ok()?
                        .to_rfc3339()
                        .into(),
                )
            },
        ];
        let items = || {
            text.split(',')
                .map(str::trim)
                .filter(|item| !item.is_empty())
        };
        let singles = readings.iter().map(|read| read(text.trim()));
        let lists = readings.iter().map(|read| items().map(read).collect());
        let value = singles
            .chain(lists)
            .flatten()
            .find_map(|value| T::deserialize(value).ok());
        value.map(Some).ok_or(InvalidHeader {
            name: self.name,
            text,
        })
    }
}

impl<T> Clone for ResponseHeader<T> {
    fn clone(&self) -> Self {
        *self
    }
}

impl<T> Copy for ResponseHeader<T> {}

impl<T> fmt::Debug for ResponseHeader<T> {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(self.name)
    }
}

/// A response's header that is not of the type that the spec declares.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the header {name} is {text:?}, which is not of the type that the spec declares")]
#[non_exhaustive]
pub struct InvalidHeader {
    /// The header's name.
    pub name: &'static str,
    /// What the server sent.
    pub text: String,
}
