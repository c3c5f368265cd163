//! Reads text files as people save them.

use std::fmt;

/// How a file's text was stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Encoding {
    /// Plain UTF-8.
    Utf8,
    /// UTF-8 after a byte-order mark.
    Utf8WithMark,
    /// UTF-16 of either byte order, as a PowerShell redirect writes it.
    Utf16,
}

impl fmt::Display for Encoding {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Utf8 => "UTF-8",
            Self::Utf8WithMark => "UTF-8 with a byte-order mark",
            Self::Utf16 => "UTF-16",
        })
    }
}

/// A file's text, and what was converted to get it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Decoded {
    /// The text, with no byte-order mark and `\n` line endings.
    pub text: String,
    /// How it was stored.
    pub encoding: Encoding,
    /// Whether lines ended in CRLF or CR.
    pub converted_line_endings: bool,
}

/// A file that is not Unicode text. Code pages are never guessed, as a wrong guess alters the text.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {cause}; save the file as UTF-8")]
#[non_exhaustive]
pub struct DecodeError {
    /// The first line that could not be read, counted from 1.
    pub line: usize,
    /// What is there in place of text.
    pub cause: String,
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, and unifies line endings.
pub fn decode(bytes: &[u8]) -> Result<Decoded, DecodeError> {
    let (text, encoding) = match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => {
            return Err(error("", "the text is UTF-32"));
        }
        [0xEF, 0xBB, 0xBF, rest @ ..] => (utf8(rest)?, Encoding::Utf8WithMark),
        [0xFF, 0xFE, rest @ ..] => (utf16(rest, u16::from_le_bytes)?, Encoding::Utf16),
        [0xFE, 0xFF, rest @ ..] => (utf16(rest, u16::from_be_bytes)?, Encoding::Utf16),
        // Without a mark, UTF-16 shows as the zero halves of its first two characters.
        [1..=0x7F, 0, 1..=0x7F, 0, ..] => (utf16(bytes, u16::from_le_bytes)?, Encoding::Utf16),
        [0, 1..=0x7F, 0, 1..=0x7F, ..] => (utf16(bytes, u16::from_be_bytes)?, Encoding::Utf16),
        _ => (utf8(bytes)?, Encoding::Utf8),
    };
    let converted_line_endings = text.contains('\r');
    let text = if converted_line_endings {
        unify_line_endings(&text)
    } else {
        text
    };
    match text.find('\0') {
        Some(offset) => Err(error(
            &text[..offset],
            "there is a NUL byte, so this is not text",
        )),
        None => Ok(Decoded {
            text,
            encoding,
            converted_line_endings,
        }),
    }
}

fn unify_line_endings(text: &str) -> String {
    // CR CR LF is what a second conversion to Windows line endings leaves.
    text.replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn utf8(bytes: &[u8]) -> Result<String, DecodeError> {
    str::from_utf8(bytes).map(str::to_owned).map_err(|fault| {
        let (valid, rest) = bytes.split_at(fault.valid_up_to());
        let cause = format!(
            "byte 0x{:02X} is not UTF-8 (a legacy code page such as Windows-1252?)",
            rest[0]
        );
        error(&String::from_utf8_lossy(valid), &cause)
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, DecodeError> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    let mut text = String::with_capacity(pairs.len());
    for character in char::decode_utf16(pairs.iter().copied().map(unit)) {
        text.push(
            character.map_err(|_| error(&text, "the UTF-16 text has half a surrogate pair"))?,
        );
    }
    if rest.is_empty() {
        Ok(text)
    } else {
        Err(error(&text, "the UTF-16 text ends in half a character"))
    }
}

fn error(read_so_far: &str, cause: &str) -> DecodeError {
    DecodeError {
        line: unify_line_endings(read_so_far).matches('\n').count() + 1,
        cause: cause.to_owned(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_way_of_saving_gives_the_same_text() {
        let windows = "a: é\r\nb: 🦀\r\n";
        let little: Vec<u8> = windows.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = windows.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for (bytes, encoding) in [
            (windows.replace("\r\n", "\r").into_bytes(), Encoding::Utf8),
            (
                format!("\u{feff}{windows}").into_bytes(),
                Encoding::Utf8WithMark,
            ),
            ([&[0xFF, 0xFE], &little[..]].concat(), Encoding::Utf16),
            ([&[0xFE, 0xFF], &big[..]].concat(), Encoding::Utf16),
            (little, Encoding::Utf16),
            (big, Encoding::Utf16),
        ] {
            let expected = Decoded {
                text: "a: é\nb: 🦀\n".into(),
                encoding,
                converted_line_endings: true,
            };
            assert_eq!(decode(&bytes), Ok(expected));
        }
    }

    #[test]
    fn what_is_not_unicode_text_is_named_with_its_line() {
        for (bytes, message) in [
            (&b"a\r\ncaf\xE9"[..], "line 2: byte 0xE9 is not UTF-8"),
            (b"ab\n\n\0", "line 3: there is a NUL byte"),
            (
                b"\xFF\xFEa\0\n\0b",
                "line 2: the UTF-16 text ends in half a character",
            ),
            (
                b"\xFF\xFE\0\xD8a\0",
                "line 1: the UTF-16 text has half a surrogate pair",
            ),
            (b"\xFF\xFE\0\0a\0\0\0", "line 1: the text is UTF-32"),
        ] {
            let error = decode(bytes).unwrap_err().to_string();
            assert!(error.starts_with(message), "{error}");
        }
    }
}
