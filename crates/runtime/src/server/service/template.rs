//! Matches a request's path against one of the spec's path templates.

use std::borrow::Cow;

use crate::server::request::context::PathValues;

/// A parsed path template.
#[derive(Debug)]
pub(crate) struct Template {
    pub(crate) segments: Vec<Segment>,
    /// The name and the pattern of each variable such as `{name=shelves/*}`. In `segments` the pattern is
    /// spelled out, with a variable of that name for each star.
    patterns: Vec<(&'static str, &'static str)>,
    /// The index of the segment that stands for `**`, and so for one or more of a request's.
    spanning: Option<usize>,
}

/// What a template has between two slashes.
#[derive(Debug)]
pub(crate) enum Segment {
    Literal(&'static str),
    /// Such as `{name}.json`.
    Mixed(Vec<Piece>),
    Variable(&'static str),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Piece {
    Literal(&'static str),
    Variable(&'static str),
}

/// The segments of a path. Slashes at its start and one at its end do not count, but an empty segment
/// between others does: `/items//parts` is a call with an empty id, and not the item `parts`.
pub(crate) fn segments(path: &str) -> impl Iterator<Item = &str> + Clone {
    path.trim_start_matches('/').split_terminator('/')
}

/// A segment's text, unless it is not UTF-8.
pub(super) fn decode(segment: &str) -> Option<Cow<'_, str>> {
    match segment.contains('%') {
        true => percent_encoding::percent_decode_str(segment)
            .decode_utf8()
            .ok(),
        false => Some(segment.into()),
    }
}

impl Template {
    /// The spec's path after a base path, which has no variables.
    pub(crate) fn new(base_path: &'static str, path: &'static str) -> Self {
        let base = base_path.split('/').filter(|segment| !segment.is_empty());
        let mut segments: Vec<_> = base.map(Segment::Literal).collect();
        let variables = path
            .split('{')
            .skip(1)
            .filter_map(|rest| rest.split_once('}'));
        let patterns: Vec<_> = variables
            .filter_map(|(inner, _)| inner.split_once('='))
            .collect();
        let (mut spelled, mut spanning) = (path, None);
        for (name, pattern) in &patterns {
            let Some((before, after)) = spelled.split_once(&format!("{{{name}={pattern}}}")) else {
                continue;
            };
            let own = pattern
                .replace("**", "*")
                .replace('*', &format!("{{{name}}}"));
            let so_far = format!("{before}{own}");
            if pattern.ends_with("**") {
                spanning.get_or_insert(segments.len() + self::segments(&so_far).count() - 1);
            }
            // The leak is small, since a program builds few routers.
            spelled = (so_far + after).leak();
        }
        segments.extend(self::segments(spelled).map(Segment::parse));
        Self {
            segments,
            patterns,
            spanning,
        }
    }

    pub(crate) fn spans_segments(&self) -> bool {
        self.spanning.is_some()
    }

    /// The values of the variables, if a request's path fits.
    pub(super) fn capture(&self, path: &str) -> Option<PathValues> {
        // Where the path starts with a variable, a second slash means that its value is empty.
        if path.starts_with("//") && matches!(self.segments[..], [Segment::Variable(_), ..]) {
            return None;
        }
        let (mut given, mut values) = (segments(path), Vec::new());
        for (index, segment) in self.segments.iter().enumerate() {
            let text = match self.spanning == Some(index) {
                false => decode(given.next()?)?,
                true => {
                    let count =
                        (given.clone().count() + index + 1).checked_sub(self.segments.len())?;
                    let joined = given.by_ref().take(count).collect::<Vec<_>>().join("/");
                    decode(&joined)?.into_owned().into()
                }
            };
            match segment {
                Segment::Literal(literal) => (text == *literal).then_some(())?,
                Segment::Mixed(pieces) => capture(pieces, &text, &mut values)?,
                Segment::Variable(name) => capture(&[Piece::Variable(name)], &text, &mut values)?,
            }
        }
        for &(name, pattern) in &self.patterns {
            let mut stars = values
                .extract_if(.., |(own, _)| *own == name)
                .map(|(_, text)| text);
            let mut whole = String::new();
            for literal in pattern.replace("**", "*").split('*') {
                whole.extend([literal, &stars.next().unwrap_or_default()]);
            }
            drop(stars);
            values.push((name, whole));
        }
        given.next().is_none().then_some(values)
    }

    /// Orders templates that may fit the same request: the more literal, the earlier.
    pub(super) fn generality(&self) -> Vec<u8> {
        let of_segment = |segment: &Segment| match segment {
            Segment::Literal(_) => 0,
            Segment::Mixed(_) => 1,
            Segment::Variable(_) => 2,
        };
        self.segments.iter().map(of_segment).collect()
    }
}

impl Segment {
    fn parse(whole: &'static str) -> Self {
        let (mut pieces, mut rest) = (Vec::new(), whole);
        while let Some((before, (name, after))) = rest
            .split_once('{')
            .and_then(|(before, rest)| Some((before, rest.split_once('}')?)))
        {
            pieces.extend([Piece::Literal(before), Piece::Variable(name)]);
            rest = after;
        }
        pieces.push(Piece::Literal(rest));
        pieces.retain(|piece| *piece != Piece::Literal(""));
        match pieces[..] {
            [] | [Piece::Literal(_)] => Self::Literal(whole),
            [Piece::Variable(name)] => Self::Variable(name),
            _ => Self::Mixed(pieces),
        }
    }

    pub(crate) fn first_variable(&self) -> Option<&'static str> {
        match self {
            Self::Literal(_) => None,
            Self::Variable(name) => Some(name),
            Self::Mixed(pieces) => pieces.iter().find_map(|piece| match piece {
                Piece::Variable(name) => Some(*name),
                Piece::Literal(_) => None,
            }),
        }
    }
}

fn capture(pieces: &[Piece], text: &str, values: &mut PathValues) -> Option<()> {
    let (name, length, rest) = match pieces {
        [] => return text.is_empty().then_some(()),
        [Piece::Literal(literal), rest @ ..] => {
            return capture(rest, text.strip_prefix(literal)?, values);
        }
        [Piece::Variable(name), rest @ ..] => match rest {
            [Piece::Literal(last)] => (name, text.strip_suffix(last)?.len(), rest),
            [Piece::Literal(next), ..] => (name, text.find(next)?, rest),
            _ => (name, text.len(), rest),
        },
    };
    let (value, text) = text.split_at(length);
    values.push((
        name,
        Some(value).filter(|value| !value.is_empty())?.to_owned(),
    ));
    capture(rest, text, values)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn variables_are_captured_only_where_the_path_fits() {
        for (template, path, expected) in [
            ("/f/{name}.json", "/f/a%2Fb.json.json", Some("a/b.json")),
            ("/v{major}.{minor}", "/v1.20", Some("1 20")),
            ("/f/{name}.json", "/f/.json", None),
            ("/pets/mine", "/pets/7", None),
            ("/pets", "/pets/7", None),
            ("/", "/", Some("")),
            ("/items/{id}", "//items/7/", Some("7")),
            ("/items/{id}", "/items//parts/", None),
            ("/items/{id}", "/items/7//", None),
            ("/items/{id}/parts", "/items//parts", None),
            ("/{tenant}", "//items", None),
            ("/a//b", "/a//b", Some("")),
            ("/v1/{name=**}:stop", "/v1/jobs/7:stop", Some("jobs/7")),
            (
                "/v1/{parent=shelves/*}/books/{id}",
                "/v1/shelves/1/books/2",
                Some("2 shelves/1"),
            ),
            (
                "/v1/{name=shelves/*/books/*}:move",
                "/v1/shelves/1/books/2:move",
                Some("shelves/1/books/2"),
            ),
            ("/v1/{name=shelves/*}", "/v1/shelves/1/books/2", None),
            ("/v1/{name=files/**}", "/v1/files/a/b", Some("files/a/b")),
            ("/v1/{parent=**}/books", "/v1/books", None),
        ] {
            let values = Template::new("", template).capture(path);
            let texts =
                values.map(|all| Vec::from_iter(all.into_iter().map(|(_, text)| text)).join(" "));
            assert_eq!(texts.as_deref(), expected, "{template} {path}");
        }
    }
}
