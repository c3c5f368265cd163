//! Gathers the keys and texts of a query or form, and turns them into JSON that a schema can check.

use std::borrow::Cow;
use std::collections::BTreeMap;

use serde_json::Value;

use super::expected_type::Expected;
use crate::operation::Style;
use crate::schemas::Fault;

/// How many pairs of brackets a key may have.
const MAX_DEPTH: usize = 32;

/// One value as it arrived.
pub(crate) enum Piece {
    Text(String),
    /// A multipart part whose `Content-Type` or `encoding` is JSON.
    Json(String),
    /// A file, by its index among the form's.
    File(usize),
}

/// Gives the JSON that stands for the file of this index. The schema's check needs a string, and the
/// model needs a reference to the file.
pub(crate) type FileAsJson<'f> = &'f dyn Fn(usize, &Expected<'_>) -> Value;

/// All that arrived for one parameter or field, as a tree. For `f`, the query `f=1&f=2` gives two `pieces`,
/// and `f[age][gt]=1` gives the member `age`, whose member `gt` has one piece.
#[derive(Default)]
pub(crate) struct Received {
    pieces: Vec<Piece>,
    /// Whether its key ended in `[]`, which makes even one piece an array.
    is_list: bool,
    /// For each comma in its text, whether it came as `%2C`. Empty where nothing is escaped.
    escaped_commas: Vec<bool>,
    members: BTreeMap<String, Received>,
}

impl Received {
    pub(crate) fn is_empty(&self) -> bool {
        self.pieces.is_empty() && self.members.is_empty()
    }

    /// The text, if the whole value came as one.
    pub(crate) fn text(&self) -> Option<&str> {
        match &self.pieces[..] {
            [Piece::Text(text)] if !self.is_list && self.members.is_empty() => Some(text),
            _ => None,
        }
    }

    /// Adds a piece under these keys: `["age", "gt"]` for `f[age][gt]`, and none for `f` itself.
    pub(crate) fn add(&mut self, path: &[&str], piece: Piece) {
        let (path, is_list) = match path {
            [path @ .., ""] => (path, true),
            _ => (path, false),
        };
        let place = path.iter().fold(self, |place, key| {
            place.members.entry((*key).to_owned()).or_default()
        });
        place.is_list |= is_list;
        place.pieces.push(piece);
    }

    /// Notes which commas were escaped in the text as it came. One that was not stands between items.
    pub(crate) fn note_commas(&mut self, raw: &[u8]) {
        let escape_at = |at: usize| match raw[at..] {
            [b',', ..] => Some(false),
            [b'%', b'2', b'C' | b'c', ..] => Some(true),
            _ => None,
        };
        self.escaped_commas = (0..raw.len()).filter_map(escape_at).collect();
    }

    /// As [`Self::note_commas`], for each field of a form.
    pub(crate) fn note_commas_of_fields(&mut self, form: &[u8]) {
        for (name, raw) in raw_pairs(form) {
            if let Some(field) = self.members.get_mut(&*name) {
                field.note_commas(raw);
            }
        }
    }

    /// A text's parts between separators.
    fn parts<'t>(&self, text: &'t str, separator: char, expected: &Expected<'_>) -> Vec<&'t str> {
        // Many clients escape the commas between items too. That shows where no comma is left bare, and
        // the whole text is neither a value nor an item.
        let is_meant = || {
            let item = expected.item();
            let is_item = expected.allows("array") && (item.is_untyped() || item.admits(text));
            is_item || expected.admits(text)
        };
        let escapes_count = separator == ','
            && self.escaped_commas.contains(&true)
            && (self.escaped_commas.contains(&false) || is_meant());
        let mut is_escaped = self.escaped_commas.iter().map(|it| *it && escapes_count);
        let parts = text.split(|it| it == separator && is_escaped.next() != Some(true));
        parts.filter(|_| !text.is_empty()).collect()
    }

    /// The JSON of a whole form, whose fields each have a style.
    pub(crate) fn to_form(
        &self,
        expected: &Expected<'_>,
        style_of: impl Fn(&str) -> Style,
        files: FileAsJson<'_>,
    ) -> Result<Value, Fault> {
        let field = |(name, received): (&String, &Self)| {
            let value = received.to_json(name, &expected.member(name), style_of(name), files)?;
            Ok((name.clone(), value))
        };
        let fields = self.members.iter().map(field);
        fields.collect::<Result<_, _>>().map(Value::Object)
    }

    /// The value as JSON. `name` is its key in the request, for a fault to name.
    pub(crate) fn to_json(
        &self,
        name: &str,
        expected: &Expected<'_>,
        style: Style,
        files: FileAsJson<'_>,
    ) -> Result<Value, Fault> {
        let is_single = !self.is_list && self.members.is_empty();
        match (&self.pieces[..], style) {
            ([], _) => self.members_to_json(name, expected, files),
            ([Piece::Text(text)], Style::Json) if is_single => Ok(read_json(text, expected)),
            ([Piece::Text(text)], Style::Joined(separator)) if is_single => {
                from_parts(name, text, &self.parts(text, separator, expected), expected)
            }
            ([piece], _) if is_single => Ok(single(piece, expected, files)),
            (pieces, Style::Plain | Style::Spread | Style::Deep | Style::File)
                if self.members.is_empty()
                    && (self.is_list || expected.allows("array") || expected.is_untyped()) =>
            {
                let item = expected.item();
                Ok(pieces.iter().map(|one| read(one, &item, files)).collect())
            }
            _ => Err(Fault::new(name, "is given more than once")),
        }
    }

    /// An array if the keys are indexes and the schema allows one, or else an object.
    fn members_to_json(
        &self,
        name: &str,
        expected: &Expected<'_>,
        files: FileAsJson<'_>,
    ) -> Result<Value, Fault> {
        let inner = |key: &str, received: &Self, expected: &Expected<'_>| {
            received.to_json(&format!("{name}[{key}]"), expected, Style::Plain, files)
        };
        let indexed = |(key, received)| Some((String::as_str(key).parse().ok()?, (key, received)));
        let items: Option<BTreeMap<usize, _>> = self.members.iter().map(indexed).collect();
        let is_array = |items: &BTreeMap<_, _>| {
            let counts_from_zero = items.keys().copied().eq(0..items.len());
            match (expected.allows("array"), expected.allows("object")) {
                // `01` and `1` are two keys, but one index.
                _ if items.is_empty() || items.len() != self.members.len() => false,
                (true, false) => true,
                (true, true) => counts_from_zero,
                (false, _) => counts_from_zero && expected.is_untyped(),
            }
        };
        if let Some(items) = items.filter(is_array) {
            let item = expected.item();
            let values = items
                .values()
                .map(|(key, received)| inner(key, received, &item));
            return values.collect();
        }
        let member = |(key, received): (&String, &Self)| {
            Ok((key.clone(), inner(key, received, &expected.member(key))?))
        };
        let members = self.members.iter().map(member);
        members.collect::<Result<_, _>>().map(Value::Object)
    }
}

fn read(piece: &Piece, expected: &Expected<'_>, files: FileAsJson<'_>) -> Value {
    match piece {
        Piece::Text(text) => expected.read(text),
        Piece::File(index) => files(*index, expected),
        Piece::Json(text) => read_json(text, expected),
    }
}

/// Text that is labelled as JSON. Where the schema wants a string, `{"a":1}` is that string: a string
/// that holds JSON is usually sent without quotes of its own.
fn read_json(text: &str, expected: &Expected<'_>) -> Value {
    match serde_json::from_str(text) {
        Ok(value) if expected.fits(&value) || !expected.allows("string") => value,
        _ => text.into(),
    }
}

/// A value that came in one piece. Where the schema wants an array, `a=1` is the array `[1]`.
fn single(piece: &Piece, expected: &Expected<'_>, files: FileAsJson<'_>) -> Value {
    let value = read(piece, expected, files);
    if !expected.allows("array") {
        return value;
    }
    let item = expected.item();
    let is_whole = match (piece, &value) {
        // In an array of strings, the text `["a"]` is one item that happens to look like JSON.
        (Piece::Text(_), Value::Array(_)) if item.allows("string") || item.is_untyped() => false,
        (_, Value::Array(_)) => !item.allows("array"),
        (Piece::File(_), _) => expected.allows("string"),
        _ => expected.fits(&value),
    };
    match is_whole {
        true => value,
        false => Value::Array(vec![read(piece, &item, files)]),
    }
}

/// The items of an array, or the keys and values of an object, between separators.
fn from_parts(
    name: &str,
    text: &str,
    parts: &[&str],
    expected: &Expected<'_>,
) -> Result<Value, Fault> {
    let unsplit = expected.read(text);
    // An object may come as JSON text, which has commas of its own.
    if unsplit.is_object() || (parts.len() < 2 && !unsplit.is_array() && expected.fits(&unsplit)) {
        return Ok(unsplit);
    }
    if expected.allows("array") {
        let item = expected.item();
        return Ok(parts.iter().map(|part| item.read(part)).collect());
    }
    let (true, (pairs, [])) = (expected.allows("object"), parts.as_chunks()) else {
        return Ok(unsplit);
    };
    let mut object = serde_json::Map::new();
    for [key, text] in pairs {
        let fault = |reason| Fault::new(format!("{name}[{key}]"), reason);
        if !expected.has_place(&[key]) {
            return Err(fault("is not a known field"));
        }
        let value = expected.member(key).read(text);
        if object.insert(key.to_string(), value).is_some() {
            return Err(fault("is given more than once"));
        }
    }
    Ok(Value::Object(object))
}

/// The keys in `[a][b]`. Only the last may be empty, as in `[a][]`.
pub(crate) fn bracketed(text: &str) -> Option<Vec<&str>> {
    let inner = text.strip_prefix('[')?.strip_suffix(']')?;
    let keys: Vec<_> = inner.split("][").collect();
    let is_usable = keys.len() <= MAX_DEPTH && !keys[..keys.len() - 1].contains(&"");
    is_usable.then_some(keys)
}

/// The path in an object that a key names: `["owner", "name"]` for `owner[name]`. `None` if the object's
/// type has no such field. In a map, a key with brackets that fit nothing is a key like any other.
pub(crate) fn path_in<'k>(object: &Expected<'_>, key: &'k str) -> Option<Vec<&'k str>> {
    if object.property(key).is_some() {
        return Some(vec![key]);
    }
    let (name, brackets) = key.split_at(key.find('[').unwrap_or(key.len()));
    let nested = bracketed(brackets).map(|keys| [vec![name], keys].concat());
    match nested.filter(|path| !name.is_empty() && object.has_place(path)) {
        Some(path) => Some(path),
        None if name != key && object.property(name).is_some() => None,
        None => object
            .others()
            .filter(|_| !key.is_empty())
            .map(|_| vec![key]),
    }
}

/// Splits a query or form into names and values, or gives the name of one that is not UTF-8.
pub(crate) fn pairs(encoded: &[u8]) -> impl Iterator<Item = Result<(String, String), Fault>> {
    encoded.split(|byte| *byte == b'&').flat_map(|pair| {
        let is_text = percent_encoding::percent_decode(pair).decode_utf8().is_ok();
        let decoded = form_urlencoded::parse(pair).into_owned();
        decoded.map(move |(name, value)| match is_text {
            true => Ok((name, value)),
            false => Err(Fault::new(name, "is not UTF-8 once percent-decoded")),
        })
    })
}

/// The names in a query or form, each with its value as it came.
pub(crate) fn raw_pairs(encoded: &[u8]) -> impl Iterator<Item = (Cow<'_, str>, &[u8])> {
    encoded.split(|byte| *byte == b'&').filter_map(|pair| {
        let (name, value) = pair.split_at(pair.iter().position(|byte| *byte == b'=')?);
        Some((form_urlencoded::parse(name).next()?.0, &value[1..]))
    })
}
