//! Reads a URL-encoded or multipart form.

use bytes::Bytes;
use serde_json::Value;

use super::expected_type::Expected;
use super::key_tree::{self, Piece, Received};
use crate::codec::without_mark;
use crate::operation::{Encoding, Style};
use crate::schemas::Fault;
use crate::server::problem::{Problem, Refusal, invalid_body};
use crate::{File, charset, file};

/// A form's fields as they arrived.
pub(crate) struct Form<'s> {
    expected: Expected<'s>,
    encodings: &'static [Encoding],
    received: Received,
    is_multipart: bool,
}

impl<'s> Form<'s> {
    pub(crate) fn new(expected: Expected<'s>, encodings: &'static [Encoding]) -> Self {
        Self {
            expected,
            encodings,
            received: Received::default(),
            is_multipart: false,
        }
    }

    pub(crate) fn read_url_encoded(&mut self, bytes: &[u8]) -> Result<(), Problem> {
        for pair in key_tree::pairs(bytes) {
            let (key, text) = pair.map_err(invalid)?;
            self.add(&key, Piece::Text(text))?;
        }
        Ok(())
    }

    pub(crate) async fn read_multipart(
        &mut self,
        content_type: &str,
        bytes: Bytes,
    ) -> Result<(), Problem> {
        let malformed = |error| {
            Refusal::MalformedBody.detail(format!("The body is not multipart form data: {error}."))
        };
        self.is_multipart = true;
        let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
        let stream = futures::stream::iter([Ok::<_, std::convert::Infallible>(bytes)]);
        let mut parts = multer::Multipart::new(stream, boundary);
        while let Some(part) = parts.next_field().await.map_err(malformed)? {
            let key = unquoted(part.name().unwrap_or_default());
            let mut file = File::new([]);
            file.name = part.file_name().map(unquoted);
            file.media_type = part.content_type().map(ToString::to_string);
            file.content = part.bytes().await.map_err(malformed)?.into();
            let piece = self.piece(&key, file)?;
            self.add(&key, piece)?;
        }
        Ok(())
    }

    /// The path in the form's JSON that a key names. If the object `range` has `explode: true`, its fields
    /// stand among the form's own, and the key `gt` names `["range", "gt"]`.
    fn path<'k>(&self, key: &'k str) -> Option<Vec<&'k str>> {
        let own = key_tree::path_in(&self.expected, key);
        let is_listed = |path: &Vec<&str>| self.expected.property(path[0]).is_some();
        if own.as_ref().is_some_and(is_listed) {
            return own;
        }
        let mut spread = self
            .encodings
            .iter()
            .filter(|one| one.style == Style::Spread);
        let within = spread.find_map(|encoding| {
            let object = self.expected.property(encoding.field?)?;
            Some([vec![encoding.field?], key_tree::path_in(&object, key)?].concat())
        });
        within.or(own)
    }

    /// A part as a file, as JSON or as text, whichever its field is.
    fn piece(&self, key: &str, part: File) -> Result<Piece, Problem> {
        let path = self.path(key).unwrap_or_default();
        let field = path.first().copied().unwrap_or(key);
        let style = Encoding::of(self.encodings, field).style;
        let is_unlisted = self.expected.property(field).is_none();
        let media_type = part.media_type.as_deref().unwrap_or_default();
        let text = charset::decode(media_type, without_mark(&part.content));
        let essence = media_type.split(';').next().unwrap_or_default();
        match text {
            _ if style == Style::File => Ok(Piece::File(part)),
            Ok(text)
                if style == Style::Json || (essence.ends_with("json") && part.name.is_none()) =>
            {
                Ok(Piece::Json(text.into_owned()))
            }
            Ok(text) => Ok(Piece::Text(text.into_owned())),
            Err(_) if is_unlisted && self.expected.others().is_none() => Ok(Piece::File(part)),
            Err(reason) => Err(invalid(Fault::new(key, reason))),
        }
    }

    fn add(&mut self, key: &str, piece: Piece) -> Result<(), Problem> {
        let field = key.split('[').next().unwrap_or_default();
        match self.path(key) {
            Some(path) => self.received.add(&path, piece),
            None if self.expected.property(field).is_some() => {
                return Err(invalid(Fault::new(key, "is not a known field")));
            }
            // As in a JSON body, the schema decides whether a field that it does not list is a fault.
            None if !key.is_empty() => self.received.add(&[key], piece),
            None => {}
        }
        Ok(())
    }

    /// The form as its schema describes it, in which a file is a string with a character for each byte.
    pub(crate) fn to_checkable(&self) -> Result<Value, Problem> {
        self.to_json(|file| {
            let characters = file.content.iter().copied().map(char::from);
            Value::String(characters.collect())
        })
    }

    /// The form as its model reads it.
    pub(crate) fn to_decodable(&self) -> Result<Value, Problem> {
        self.to_json(|file| file::as_parts(|| serde_json::to_value(file)).unwrap_or_default())
    }

    fn to_json(&self, files: key_tree::FileAsJson) -> Result<Value, Problem> {
        let style_of = |field: &str| match Encoding::of(self.encodings, field).style {
            // Each part is JSON by itself, and an array may have a part for each item.
            Style::Json if self.is_multipart => Style::Plain,
            style => style,
        };
        let form = self.received.to_form(&self.expected, style_of, files);
        form.map_err(invalid)
    }
}

fn invalid(fault: Fault) -> Problem {
    invalid_body(vec![fault])
}

/// A part's name without the few escapes that browsers and our client write. Any other `%` is itself.
fn unquoted(name: &str) -> String {
    let escapes = [("%22", "\""), ("%0D", "\r"), ("%0A", "\n"), ("%5C", "\\")];
    let unescape = |name: String, (escape, character)| name.replace::<&str>(escape, character);
    escapes.into_iter().fold(name.to_owned(), unescape)
}
