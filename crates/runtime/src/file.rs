use std::cell::Cell;

use base64::prelude::{BASE64_STANDARD, Engine};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

/// A field of `format: binary`, usually one part of a multipart body.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct File {
    /// The file's name, as its sender gave it. Never use it as a path unchecked.
    pub name: Option<String>,
    /// The file's media type.
    pub media_type: Option<String>,
    /// The file's bytes.
    pub content: Vec<u8>,
}

impl File {
    /// A file with no name or media type.
    pub fn new(content: impl Into<Vec<u8>>) -> Self {
        Self {
            content: content.into(),
            ..Self::default()
        }
    }

    /// Sets the file's name.
    #[must_use]
    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self {
            name: Some(name.into()),
            ..self
        }
    }

    /// Sets the file's media type.
    #[must_use]
    pub fn with_media_type(self, media_type: impl Into<String>) -> Self {
        Self {
            media_type: Some(media_type.into()),
            ..self
        }
    }
}

/// The only key of the object that carries a file between a model and a multipart body.
pub(crate) const PART_KEY: &str = "$file";

thread_local! {
    /// Whether a multipart body is being serialized. serde gives `File::serialize` no way to know
    /// that, so [`as_parts`] sets this flag.
    static IN_MULTIPART: Cell<bool> = const { Cell::new(false) };
}

/// While `serialize` runs, files are written as objects that keep their names and bytes.
pub(crate) fn as_parts<T>(serialize: impl FnOnce() -> T) -> T {
    struct Restore(bool);
    impl Drop for Restore {
        fn drop(&mut self) {
            IN_MULTIPART.set(self.0);
        }
    }
    let _restore = Restore(IN_MULTIPART.replace(true));
    serialize()
}

#[derive(Deserialize, Serialize)]
struct Part {
    name: Option<String>,
    media_type: Option<String>,
    base64: String,
}

/// Outside a multipart body a file is the string that its schema says, and so must be UTF-8.
impl Serialize for File {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if IN_MULTIPART.get() {
            let part = Part {
                name: self.name.clone(),
                media_type: self.media_type.clone(),
                base64: BASE64_STANDARD.encode(&self.content),
            };
            return serializer.collect_map([(PART_KEY, part)]);
        }
        let text = str::from_utf8(&self.content).map_err(|_| {
            serde::ser::Error::custom("a file that is not UTF-8 can be sent only as multipart")
        })?;
        serializer.serialize_str(text)
    }
}

impl<'de> Deserialize<'de> for File {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a string")]
        enum Written {
            Text(String),
            Marked {
                #[serde(rename = "$file")]
                part: Part,
            },
            /// Version 0.1.0 wrote this into JSON, which its users may have stored.
            Bare(Part),
        }
        match Written::deserialize(deserializer)? {
            Written::Text(text) => Ok(Self::new(text)),
            Written::Marked { part } | Written::Bare(part) => Ok(Self {
                name: part.name,
                media_type: part.media_type,
                content: BASE64_STANDARD
                    .decode(part.base64)
                    .map_err(serde::de::Error::custom)?,
            }),
        }
    }
}

#[cfg(feature = "schemars")]
impl schemars::JsonSchema for File {
    fn is_referenceable() -> bool {
        false
    }

    fn schema_name() -> String {
        "Binary".to_owned()
    }

    fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::schema::Schema {
        use schemars::schema::{InstanceType, SchemaObject};

        let instance_type = Some(InstanceType::String.into());
        SchemaObject {
            instance_type,
            format: Some("binary".to_owned()),
            ..SchemaObject::default()
        }
        .into()
    }
}
