//! Reads a URL-encoded or multipart form.

use std::task::Poll;

use futures::{Stream, StreamExt};
use serde_json::Value;

use super::expected_type::Expected;
use super::key_tree::{self, Piece, Received};
use super::receive::LimitedBody;
use crate::codec::without_mark;
use crate::operation::{Encoding, Style};
use crate::schemas::{ECMA_PATTERN, Fault};
use crate::server::problem::{Problem, ProblemKind, invalid_body};
use crate::{File, charset, file};

/// A part that has grown to this size is taken to be most of its body.
const LARGE_PART_BYTES: usize = 1 << 20;

/// A form's fields as they arrived.
pub(crate) struct Form<'s> {
    expected: Expected<'s>,
    encodings: &'static [Encoding],
    received: Received,
    files: Vec<File>,
    is_multipart: bool,
}

impl<'s> Form<'s> {
    pub(crate) fn new(expected: Expected<'s>, encodings: &'static [Encoding]) -> Self {
        Self {
            expected,
            encodings,
            received: Received::default(),
            files: Vec::new(),
            is_multipart: false,
        }
    }

    pub(crate) fn read_url_encoded(&mut self, bytes: &[u8]) -> Result<(), Problem> {
        for pair in key_tree::pairs(bytes) {
            let (key, text) = pair.map_err(invalid)?;
            self.add(&key, Piece::Text(text))?;
        }
        self.received.note_commas_of_fields(bytes);
        Ok(())
    }

    pub(crate) async fn read_multipart(
        &mut self,
        content_type: &str,
        chunks: &mut LimitedBody,
    ) -> Result<(), Problem> {
        self.is_multipart = true;
        let boundary = multer::parse_boundary(content_type).map_err(malformed)?;
        let mut announced = chunks.announced();
        let mut parts = multer::Multipart::new(one_at_a_time(chunks), boundary);
        while let Some(mut part) = parts.next_field().await.map_err(malformed)? {
            let key = unquoted(part.name().unwrap_or_default());
            let mut file = File::new([]);
            file.name = part.file_name().map(unquoted);
            file.media_type = part.content_type().map(ToString::to_string);
            while let Some(chunk) = part.chunk().await.map_err(malformed)? {
                // To grow step by step could copy a large file, and hold it twice meanwhile. If the
                // room is not to be had, that is left to happen.
                if file.content.len() >= LARGE_PART_BYTES {
                    _ = file.content.try_reserve_exact(announced);
                }
                file.content.extend_from_slice(&chunk);
                announced = announced.saturating_sub(chunk.len());
            }
            if file.content.capacity() > 2 * file.content.len() {
                file.content.shrink_to_fit();
            }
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
    fn piece(&mut self, key: &str, part: File) -> Result<Piece, Problem> {
        let path = self.path(key).unwrap_or_default();
        let field = path.first().copied().unwrap_or(key);
        let style = Encoding::of(self.encodings, field).style;
        let is_unlisted = self.expected.property(field).is_none();
        if style == Style::File {
            return Ok(self.keep(part));
        }
        let media_type = part.media_type.as_deref().unwrap_or_default();
        let text = charset::decode(media_type, without_mark(&part.content));
        let essence = media_type.split(';').next().unwrap_or_default();
        match text {
            Ok(text)
                if style == Style::Json || (essence.ends_with("json") && part.name.is_none()) =>
            {
                Ok(Piece::Json(text.into_owned()))
            }
            Ok(text) => Ok(Piece::Text(text.into_owned())),
            Err(_) if is_unlisted && self.expected.others().is_none() => Ok(self.keep(part)),
            Err(reason) => Err(invalid(Fault::new(key, reason))),
        }
    }

    fn keep(&mut self, file: File) -> Piece {
        self.files.push(file);
        Piece::File(self.files.len() - 1)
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

    /// The form as its schema describes it, in which a file is a string.
    pub(super) fn to_checkable(&self) -> Result<Value, Problem> {
        self.to_json(&|index, expected| as_checkable(&self.files[index].content, expected))
    }

    /// The form as its model reads it, and the files that it refers to.
    pub(super) fn into_decodable(self) -> Result<(Value, Vec<File>), Problem> {
        Ok((
            self.to_json(&|index, _| file::reference(index))?,
            self.files,
        ))
    }

    fn to_json(&self, files: key_tree::FileAsJson<'_>) -> Result<Value, Problem> {
        let style_of = |field: &str| match Encoding::of(self.encodings, field).style {
            // Each part is JSON by itself, and an array may have a part for each item.
            Style::Json if self.is_multipart => Style::Plain,
            style => style,
        };
        let form = self.received.to_form(&self.expected, style_of, files);
        form.map_err(invalid)
    }
}

/// A stream that makes its reader wait after each item. multer buffers for as long as chunks are ready,
/// and calls a body incomplete if the first boundary and the end reach it together.
fn one_at_a_time<S: Stream + Unpin>(mut items: S) -> impl Stream<Item = S::Item> {
    let mut has_given = false;
    futures::stream::poll_fn(move |context| {
        if std::mem::take(&mut has_given) {
            context.waker().wake_by_ref();
            return Poll::Pending;
        }
        let item = items.poll_next_unpin(context);
        has_given = item.is_ready();
        item
    })
}

/// A file as a string with a character for each byte. Where the schema asks only about its length, a
/// large file is cut to the shortest that passes and fails the same limits, so as not to be held twice.
fn as_checkable(content: &[u8], expected: &Expected<'_>) -> Value {
    let reads_content = [
        "pattern",
        ECMA_PATTERN,
        "format",
        "enum",
        "const",
        "not",
        "if",
    ];
    let limits = |keyword| expected.all(keyword).filter_map(Value::as_u64);
    let past_maximums = limits("maxLength").map(|most| most.saturating_add(1));
    let reached = limits("minLength")
        .chain(past_maximums)
        .filter(|length| *length <= content.len() as u64);
    let length = match reads_content.iter().any(|keyword| expected.has(keyword)) {
        true => content.len(),
        false => reached.fold(LARGE_PART_BYTES, |longest, length| {
            longest.max(length as usize)
        }),
    };
    Value::String(
        content
            .iter()
            .take(length)
            .copied()
            .map(char::from)
            .collect(),
    )
}

fn malformed(error: multer::Error) -> Problem {
    if let multer::Error::StreamReadFailed(cause) = &error
        && let Some(problem) = cause.downcast_ref::<Problem>()
    {
        return problem.clone();
    }
    ProblemKind::MalformedBody.detail(format!("The body is not multipart form data: {error}."))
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
