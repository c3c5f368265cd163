use std::cell::{Cell, RefCell};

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
    /// The files of the multipart body that is being decoded. serde gives `File::deserialize` no other way
    /// to reach them.
    static LENT: RefCell<Lent> = RefCell::default();
}

#[derive(Default)]
struct Lent {
    /// Each file, or `None` once it is given away, with how many more times it will be asked for.
    files: Vec<(Option<File>, usize)>,
    is_rehearsal: bool,
}

impl Lent {
    fn give(&mut self, index: usize) -> Option<File> {
        let (file, wanted) = self.files.get_mut(index)?;
        if self.is_rehearsal {
            *wanted += 1;
            return Some(File::default());
        }
        match std::mem::replace(wanted, wanted.saturating_sub(1)) {
            1 => file.take(),
            _ => file.clone(),
        }
    }
}

/// The JSON that stands for the file at this index of those given to [`lend`].
#[cfg(feature = "server")]
pub(crate) fn reference(index: usize) -> serde_json::Value {
    serde_json::json!({ PART_KEY: index.to_string() })
}

/// Runs `decode` with files that travel beside its JSON, and moves them into the model without a copy.
///
/// A union may decode one file for several of its variants, and only the last may take it. So a rehearsal
/// with empty files counts how often each is asked for.
#[cfg(feature = "server")]
pub(crate) fn lend<T>(files: Vec<File>, decode: impl Fn() -> T) -> T {
    struct Clear;
    impl Drop for Clear {
        fn drop(&mut self) {
            LENT.take();
        }
    }
    let (_clear, files) = (
        Clear,
        files.into_iter().map(|file| (Some(file), 0)).collect(),
    );
    LENT.set(Lent {
        files,
        is_rehearsal: true,
    });
    decode();
    LENT.with_borrow_mut(|lent| lent.is_rehearsal = false);
    decode()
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
            Reference {
                #[serde(rename = "$file")]
                index: String,
            },
            Marked {
                #[serde(rename = "$file")]
                part: Part,
            },
            /// Version 0.1.0 wrote this into JSON, which its users may have stored.
            Bare(Part),
        }
        match Written::deserialize(deserializer)? {
            Written::Text(text) => Ok(Self::new(text)),
            Written::Reference { index } => LENT
                .with_borrow_mut(|lent| lent.give(index.parse().ok()?))
                .ok_or_else(|| serde::de::Error::custom("expected a string")),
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
