/// One server-sent event.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Event<T> {
    /// What the event carries.
    pub data: T,
    /// The event's name. Browsers call an event without one `message`.
    pub event: Option<String>,
    /// The place in the stream, which a client sends back as `Last-Event-ID` to resume. An event that
    /// arrives without an id has the id of the event before it.
    pub id: Option<String>,
}

impl<T> Event<T> {
    /// An event with no name or id.
    pub fn new(data: T) -> Self {
        Self {
            data,
            event: None,
            id: None,
        }
    }

    /// Sets the event's name.
    #[must_use]
    pub fn with_event(self, event: impl Into<String>) -> Self {
        Self {
            event: Some(event.into()),
            ..self
        }
    }

    /// Sets the event's id.
    #[must_use]
    pub fn with_id(self, id: impl Into<String>) -> Self {
        Self {
            id: Some(id.into()),
            ..self
        }
    }
}
