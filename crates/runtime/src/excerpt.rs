//! Keeps a message short when it quotes what the other side sent.

use std::borrow::Cow;

/// The text, or about `max_bytes` of its start and its end.
pub(crate) fn shortened(text: &str, max_bytes: usize) -> Cow<'_, str> {
    if text.len() <= max_bytes {
        return text.into();
    }
    let start = &text[..text.floor_char_boundary(max_bytes / 2)];
    let end = &text[text.ceil_char_boundary(text.len() - max_bytes / 2)..];
    format!("{start}…{end}").into()
}
