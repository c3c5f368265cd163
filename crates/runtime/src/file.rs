use std::borrow::Cow;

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

/// A nameless text file is a string, as JSON bodies expect. Any other takes the longer form, which
/// carries it between a model and the multipart encoder or decoder.
#[derive(Deserialize, Serialize)]
#[serde(untagged)]
enum Stored<'a> {
    Text(Cow<'a, str>),
    Part {
        name: Option<String>,
        media_type: Option<String>,
        base64: String,
    },
}

impl Serialize for File {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (&self.name, &self.media_type, str::from_utf8(&self.content)) {
            (None, None, Ok(text)) => Stored::Text(text.into()),
            (name, media_type, _) => Stored::Part {
                name: name.clone(),
                media_type: media_type.clone(),
                base64: BASE64_STANDARD.encode(&self.content),
            },
        }
        .serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for File {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Ok(match Stored::deserialize(deserializer)? {
            Stored::Text(text) => Self::new(text.into_owned()),
            Stored::Part {
                name,
                media_type,
                base64,
            } => {
                let content = BASE64_STANDARD
                    .decode(base64)
                    .map_err(serde::de::Error::custom)?;
                Self {
                    name,
                    media_type,
                    content,
                }
            }
        })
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
