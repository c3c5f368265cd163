//! Writes a reply that is a stream of bytes, events or items.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{Stream, StreamExt, TryStreamExt, stream};
use serde_json::Value;
use serde_json::value::RawValue;
use sse_stream::Sse;

use super::check;
use crate::Event;
use crate::codec::{Codec, CodecError, Payload};
use crate::operation::{Format, Framing, Repeats, Sequence};
use crate::server::body::{ApiBody, BoxError};
use crate::server::log::Entry;
use crate::server::request::context::CallContext;
use crate::server::settings::Settings;

pub(crate) type Chunks = BoxStream<'static, Result<Bytes, BoxError>>;
pub(crate) type Items = BoxStream<'static, Result<Event<UnencodedItem>, BoxError>>;

/// An item behind a closure, so that a `Reply<T>` need not name its type. It is written once the
/// sequence is chosen, which says whether it is JSON or text.
pub(crate) struct UnencodedItem {
    /// Which of the sequence's kinds of item it is.
    variant: usize,
    encode: Box<dyn FnOnce(Format) -> Result<Payload, CodecError> + Send>,
}

pub(crate) fn items<C: Codec + 'static, E: Into<BoxError> + 'static>(
    events: impl Stream<Item = Result<Event<C::Value>, E>> + Send + 'static,
) -> Items {
    let erase_type = |Event { data, event, id }| Event {
        data: UnencodedItem {
            variant: C::variant(&data),
            encode: Box::new(|format| C::encode(data, format)),
        },
        event,
        id,
    };
    events.map_ok(erase_type).map_err(Into::into).boxed()
}

/// The items of a JSON body: the body itself, or those of its array.
pub(crate) fn items_of_json(json: Bytes, repeats: Repeats) -> serde_json::Result<Items> {
    let texts = match repeats {
        Repeats::Item => vec![json],
        Repeats::Array => serde_json::from_slice::<Vec<&RawValue>>(&json)?
            .into_iter()
            .map(|raw| json.slice_ref(raw.get().as_bytes()))
            .collect(),
    };
    let item = |text| {
        let encode = Box::new(|_| Ok(Payload::Bytes(text)));
        Ok(Event::new(UnencodedItem { variant: 0, encode }))
    };
    Ok(stream::iter(texts).map(item).boxed())
}

/// The body of a sequence, with keep-alives while no item comes.
pub(crate) fn sequence(
    sequence: &'static Sequence,
    items: Items,
    request: &CallContext,
) -> ApiBody {
    // A space before a JSON value is harmless to every parser, where an empty line is not.
    let keep_alive = match sequence.framing {
        Framing::Events => ":\n\n",
        Framing::Lines => " ",
        Framing::Records => "\n",
    };
    let settings = Arc::clone(&request.0.settings);
    let pause = settings.limits.keep_alive;
    let chunks = items
        .map(move |item| write(sequence, item?, &settings))
        .boxed();
    bytes(with_keep_alives(chunks, keep_alive, pause), request)
}

fn write(
    sequence: &Sequence,
    item: Event<UnencodedItem>,
    settings: &Settings,
) -> Result<Bytes, BoxError> {
    let kind = sequence.items.get(item.data.variant);
    let kind = kind.ok_or("the spec declares no such item")?;
    let format = if kind.is_json {
        Format::Json
    } else {
        Format::Text
    };
    let data = match (item.data.encode)(format)? {
        // JSON that a method stored may be indented. Its line breaks are never inside a string.
        Payload::Bytes(json) => {
            let json = without_write_only(json, kind.schema, settings)?;
            if let (Some(schemas), Some(schema)) = (&settings.reply_schemas, kind.schema) {
                check::body(schemas, schema, &serde_json::from_slice(&json)?)?;
            }
            str::from_utf8(&json)?.replace(['\r', '\n'], "")
        }
        Payload::Value(Value::String(text)) => text,
        Payload::Value(value) => value.to_string(),
    };
    Ok(match sequence.framing {
        Framing::Lines => format!("{data}\n").into(),
        Framing::Records => format!("{}{data}\n", char::from(Framing::RECORD_SEPARATOR)).into(),
        Framing::Events => Sse {
            // A client picks the data's type by the event's name, so a variant that has a name sets it.
            event: kind.event.map(str::to_owned).or(item.event),
            data: Some(data),
            id: item.id,
            retry: None,
        }
        .encode()?,
    })
}

/// JSON of the schema of this name, less its `writeOnly` fields.
pub(super) fn without_write_only(
    json: Bytes,
    schema: Option<&'static str>,
    settings: &Settings,
) -> serde_json::Result<Bytes> {
    let Some(schema) = schema.filter(|schema| settings.write_only.are_in(schema)) else {
        return Ok(json);
    };
    let mut value = serde_json::from_slice(&json)?;
    settings.write_only.remove(schema, &mut value);
    Ok(value.to_string().into())
}

/// The body of JSON that comes in pieces. If it can have `writeOnly` fields, it is gathered first.
pub(super) fn json_pieces(
    pieces: Chunks,
    schema: Option<&'static str>,
    request: &CallContext,
) -> ApiBody {
    let settings = Arc::clone(&request.0.settings);
    if !schema.is_some_and(|schema| settings.write_only.are_in(schema)) {
        return body(pieces);
    }
    let whole = async move {
        let json = pieces.try_collect::<Vec<_>>().await?.concat();
        Ok(without_write_only(json.into(), schema, &settings)?)
    };
    bytes(stream::once(whole).boxed(), request)
}

fn with_keep_alives(chunks: Chunks, keep_alive: &'static str, pause: Duration) -> Chunks {
    let next = move |mut chunks: Chunks| async move {
        let chunk = tokio::time::timeout(pause, chunks.next()).await;
        Some((chunk.unwrap_or(Some(Ok(keep_alive.into())))?, chunks))
    };
    stream::unfold(chunks, next).boxed()
}

/// The body of a stream of bytes. An error goes to the log and aborts the connection, so that the
/// client cannot mistake a partial body for a complete one.
pub(crate) fn bytes(chunks: Chunks, request: &CallContext) -> ApiBody {
    let request = request.clone();
    let failed = move |error: BoxError| {
        request.0.log(&Entry {
            title: "The reply's stream failed",
            status: http::StatusCode::INTERNAL_SERVER_ERROR,
            detail: "The connection is aborted.",
            cause: Some(&error.to_string()),
        });
        async {
            // hyper flushes only when the body makes it wait. Without this pause, the abort would
            // lose the chunks before the error.
            tokio::task::yield_now().await;
            Err(error)
        }
    };
    body(chunks.or_else(failed).boxed())
}

/// The body of a stream of bytes, whose error aborts the connection but is not logged.
fn body(chunks: Chunks) -> ApiBody {
    ApiBody::new(http_body_util::StreamBody::new(
        chunks.map_ok(http_body::Frame::data),
    ))
}
