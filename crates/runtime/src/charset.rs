//! Reads and writes text in the `charset` that its media type names.

use std::borrow::Cow;

use bytes::Bytes;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

/// The `charset` parameter in lower case, unless it is absent or names UTF-8 or ASCII.
fn label(media_type: &str) -> Option<String> {
    if !media_type.contains(';') {
        return None;
    }
    let media_type: mime::Mime = media_type.parse().ok()?;
    let label = media_type.get_param(mime::CHARSET)?.as_str().to_lowercase();
    (!matches!(label.as_str(), "utf-8" | "utf8" | "us-ascii" | "ascii")).then_some(label)
}

fn encoding(label: &str) -> Result<&'static Encoding, String> {
    Encoding::for_label_no_replacement(label.as_bytes())
        .ok_or_else(|| format!("is in the unknown charset {label:?}"))
}

/// ASCII in UTF-16 or UTF-32 is valid UTF-8 too, but has zero bytes.
fn looks_like_utf8(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_ok() && !bytes.contains(&0)
}

/// The text of a body. The error is worded to follow "the body".
pub(crate) fn decode<'a>(media_type: &str, bytes: &'a [u8]) -> Result<Cow<'a, str>, String> {
    let (encoding, bytes) = match label(media_type) {
        None => (UTF_8, bytes),
        // A byte-order mark overrides the label, and is no part of the text.
        Some(label) => match Encoding::for_bom(bytes) {
            Some((encoding, length)) => (encoding, &bytes[length..]),
            None => match encoding(&label) {
                Ok(encoding) => (encoding, bytes),
                // Servers make up labels, such as `utf8mb4` and `binary`, for what is UTF-8.
                Err(_) if looks_like_utf8(bytes) => (UTF_8, bytes),
                Err(reason) => return Err(reason),
            },
        },
    };
    encoding
        .decode_without_bom_handling_and_without_replacement(bytes)
        .ok_or_else(|| format!("is not {}", encoding.name()))
}

/// A JSON body as UTF-8, or unchanged if that fails. Some servers label all text ISO-8859-1 whatever it
/// is, so the label counts only for a body that cannot be JSON in UTF-8.
pub(crate) fn json_as_utf8(media_type: &str, bytes: Bytes) -> Bytes {
    if label(media_type).is_none() || looks_like_utf8(&bytes) {
        return bytes;
    }
    let text = decode(media_type, &bytes).map(Cow::into_owned);
    text.map_or(bytes, Bytes::from)
}

/// The bytes of a text body. The error is worded to follow "the body".
pub(crate) fn encode(media_type: &str, text: String) -> Result<Bytes, String> {
    let Some(label) = label(media_type) else {
        return Ok(text.into());
    };
    let encoding = encoding(&label)?;
    // encoding_rs reads UTF-16, but does not write it.
    let mark = (label == "utf-16").then_some(0xFEFF);
    let units = mark.into_iter().chain(text.encode_utf16());
    if encoding == UTF_16LE {
        return Ok(units.flat_map(u16::to_le_bytes).collect());
    } else if encoding == UTF_16BE {
        return Ok(units.flat_map(u16::to_be_bytes).collect());
    }
    match encoding.encode(&text) {
        (bytes, _, false) => Ok(bytes.into_owned().into()),
        _ => Err(format!("has a character that {label} lacks")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_is_written_and_read_in_its_charset() {
        for (charset, bytes) in [
            ("ISO-8859-1", &b"caf\xE9"[..]),
            ("\"utf-8\"", b"caf\xC3\xA9"),
            ("utf-16", b"\xFF\xFEc\0a\0f\0\xE9\0"),
            ("utf-16be", b"\0c\0a\0f\0\xE9"),
        ] {
            let media_type = format!("text/csv; charset={charset}");
            assert_eq!(encode(&media_type, "café".into()).unwrap(), bytes);
            assert_eq!(decode(&media_type, bytes).unwrap(), "café");
        }
        let latin = "text/plain; charset=latin1";
        assert!(encode(latin, "名".into()).unwrap_err().contains("latin1"));
        assert_eq!(decode("text/plain", b"\xE9").unwrap_err(), "is not UTF-8");
        let made_up = "text/plain; charset=utf8mb4";
        assert_eq!(decode(made_up, "é".as_bytes()).unwrap(), "é");
        assert!(decode(made_up, b"\xE9").unwrap_err().contains("utf8mb4"));
        assert!(decode("text/plain; charset=utf-32", b"a\0\0\0").is_err());
        for json in [&b"\"\xE9\""[..], "\"é\"".as_bytes()] {
            assert_eq!(json_as_utf8(latin, Bytes::from_static(json)), "\"é\"");
        }
    }
}
