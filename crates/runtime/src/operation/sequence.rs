//! Responses that are a sequence of events or items.

use super::Status;

/// A success that can be read or written one event or item at a time.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Sequence {
    pub status: Status,
    pub media_type: &'static str,
    pub framing: Framing,
    /// The kinds of item. Where there are several, they are the variants of an enum, in this order.
    pub items: &'static [Item],
    pub repeats: Option<Repeats>,
}

impl Sequence {
    pub const fn new(
        status: Status,
        media_type: &'static str,
        framing: Framing,
        items: &'static [Item],
    ) -> Self {
        Self {
            status,
            media_type,
            framing,
            items,
            repeats: None,
        }
    }

    pub const fn repeats(self, repeats: Repeats) -> Self {
        Self {
            repeats: Some(repeats),
            ..self
        }
    }
}

/// What separates one item of a sequence from the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Framing {
    /// Server-sent events.
    Events,
    /// One JSON value on each line.
    Lines,
    /// A record separator before each JSON value (RFC 7464).
    Records,
}

impl Framing {
    /// The byte that starts each item of [`Framing::Records`].
    pub const RECORD_SEPARATOR: u8 = 0x1E;
}

/// One kind of item in a sequence.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Item {
    /// The name of the events that hold it. `None` stands for all names that no other kind has.
    pub event: Option<&'static str>,
    /// Whether it is JSON, rather than text.
    pub is_json: bool,
    /// The name of its schema, where there are stubs.
    pub schema: Option<&'static str>,
}

impl Item {
    pub const JSON: Self = Self {
        event: None,
        is_json: true,
        schema: None,
    };
    pub const TEXT: Self = Self {
        event: None,
        is_json: false,
        schema: None,
    };

    pub const fn schema(self, schema: &'static str) -> Self {
        Self {
            schema: Some(schema),
            ..self
        }
    }

    pub const fn event(self, event: &'static str) -> Self {
        Self {
            event: Some(event),
            ..self
        }
    }
}

/// How a sequence relates to the JSON body that is offered beside it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeats {
    /// The JSON body has the type of one item.
    Item,
    /// The JSON body is an array of items.
    Array,
}
