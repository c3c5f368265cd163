//! Streams the items of a list, page after page.

mod link;
mod page;

use std::collections::HashSet;
use std::hash::{DefaultHasher, Hash, Hasher};

use bytes::Bytes;
use futures::{TryStreamExt, stream};
use http::StatusCode;
use serde_json::Value;

use crate::charset;
use crate::client::error::Untyped;
use crate::client::request::call::Call;
use crate::client::response::Response;
use crate::client::response::decode::{failure, is_success, unreadable};
use crate::client::stream::Streaming;
use crate::codec::{Codec, CodecError};
use crate::operation::{Location, NextPage, Paging};
use page::{Page, fault};

const REPEATS: &str = "a page repeats, so the list did not advance and would never end";

impl Call {
    /// Streams the items of every page. Each is decoded with `I`, and a failure with `F`. Where items are
    /// a union, `pick` takes out the variant that the stream yields.
    pub fn pages<I: Codec + 'static, T: Send + 'static, F: Codec + 'static>(
        self,
        pick: fn(I::Value) -> Option<T>,
    ) -> Streaming<T, F::Value> {
        let walk = Box::new(Walk {
            call: self,
            seen: HashSet::new(),
            item_count: 0,
            previous_page: Bytes::new(),
        });
        let pages = stream::try_unfold(Next::Page(walk), move |next| async move {
            let mut walk = match next {
                Next::Page(walk) => walk,
                Next::Refused(error) => return Err(error.typed()),
                Next::End => return Ok(None),
            };
            let operation = walk.call.operation;
            let answer = walk.call.fetch().await.map_err(Untyped::typed)?;
            let (Some(paging), true) = (&operation.paging, is_success(operation, answer.status))
            else {
                return Err(failure::<F>(operation, answer));
            };
            if answer.status == StatusCode::NO_CONTENT {
                return Ok(None);
            }
            let json = charset::json_as_utf8(answer.media_type(), answer.body.clone());
            let page = Page::read(paging, &json).and_then(|page| {
                let items = page.decode::<I, T>(paging, pick)?;
                Ok((items, walk.position_after(paging, &page, &answer)?))
            });
            match page {
                Ok((items, position)) => Ok(Some((items, walk.move_to(position, answer)))),
                Err(error) => Err(unreadable(operation, answer, &error).typed()),
            }
        });
        let items = pages.map_ok(|items| stream::iter(items.into_iter().map(Ok)));
        Streaming::new(items.try_flatten())
    }
}

/// What follows the items of a page.
enum Next {
    Page(Box<Walk>),
    /// The page leads to one that must not be asked for. Its items are yielded first.
    Refused(Untyped),
    End,
}

/// How to ask for the next page.
enum Position {
    /// Repeat the request with this value for the parameter at this index.
    Parameter(usize, Value),
    Url(String),
    /// The page leads to one that was asked for before.
    Circle,
}

/// The request for the next page, and what is known of the pages before it.
struct Walk {
    call: Call,
    /// A hash of each token or URL so far, to notice a circle. With offsets and page numbers, which never
    /// repeat, it has a hash of each page's items.
    seen: HashSet<u64>,
    item_count: u64,
    previous_page: Bytes,
}

impl Walk {
    /// Where the page after this one is, if there is one.
    fn position_after(
        &mut self,
        paging: &Paging,
        page: &Page<'_>,
        answer: &Response<Bytes>,
    ) -> Result<Option<Position>, CodecError> {
        let length = page.items.len() as u64;
        self.item_count += length;
        let given = |index: usize| self.call.values[index].as_ref();
        let count = |index| {
            given(index)
                .and_then(Value::as_f64)
                .map(|count| count as u64)
        };
        let more = paging
            .more
            .map_or(Ok(None), |path| page.get::<bool>(path))?;
        let is_past_end = length == 0 && more != Some(true);
        let position = match paging.next {
            NextPage::Token(index, path) | NextPage::DropshotToken(index, path) => {
                let token = page.get::<Value>(path)?.filter(|token| *token != "");
                if let Some(token) = given(index) {
                    self.seen.insert(hash(token.to_string()));
                }
                token.map(|token| Position::Parameter(index, token))
            }
            NextPage::Offset(index, first) => {
                let next = count(index).unwrap_or(first).saturating_add(length);
                let is_last = is_past_end
                    || page.is_total_reached(paging.total_items, next.saturating_sub(first))?;
                (!is_last).then(|| Position::Parameter(index, next.into()))
            }
            NextPage::Number(index, first) => {
                let next = count(index).unwrap_or(first).saturating_add(1);
                let is_last = is_past_end
                    || page.is_total_reached(paging.total_pages, next.saturating_sub(first))?
                    || page.is_total_reached(paging.total_items, self.item_count)?;
                (!is_last).then(|| Position::Parameter(index, next.into()))
            }
            NextPage::Url(path) => {
                let url = page.get::<String>(path)?;
                url.filter(|url| !url.is_empty()).map(Position::Url)
            }
            NextPage::Link => link::next(&answer.headers).map(Position::Url),
        };
        let position = position.filter(|_| more != Some(false));
        let is_repeat = match (paging.next, &position) {
            // A server that ignores the offset or number gives the same items again.
            (NextPage::Offset(..) | NextPage::Number(..), _) => {
                let items: Vec<_> = page.items.iter().map(|item| item.get()).collect();
                !self.seen.insert(hash(items))
            }
            (_, Some(Position::Parameter(_, token))) => {
                self.seen.contains(&hash(token.to_string()))
            }
            (_, Some(Position::Url(url))) => !self.seen.insert(hash(url)),
            _ => false,
        };
        let previous_page = std::mem::replace(&mut self.previous_page, answer.body.clone());
        if is_repeat {
            // Where only the token or URL repeats, the items are new.
            let counts = matches!(paging.next, NextPage::Offset(..) | NextPage::Number(..));
            return match counts || previous_page == answer.body {
                true => Err(CodecError::new(REPEATS)),
                false => Ok(Some(Position::Circle)),
            };
        }
        if let (None, Some(true), Some(path)) = (&position, more, paging.more) {
            return Err(fault(path, "is true, but the page leads to no other"));
        }
        Ok(position)
    }

    /// Prepares the request for the page at this position, which `answer` gave.
    fn move_to(mut self: Box<Self>, position: Option<Position>, answer: Response<Bytes>) -> Next {
        match position {
            None => return Next::End,
            Some(Position::Circle) => return Next::Refused(answer.invalid(REPEATS)),
            Some(Position::Parameter(index, value)) => {
                self.clear_query_that_token_holds();
                self.call.values[index] = Some(value);
            }
            Some(Position::Url(reference)) => {
                let url = match self.call.url() {
                    Ok(url) => url,
                    Err(fault) => return Next::Refused(fault.into()),
                };
                // The next request carries the client's credentials, so it must stay on this
                // origin.
                let reason = match url.join(&reference) {
                    Ok(next) if next.origin() == url.origin() => {
                        self.call.next_url = Some(next);
                        return Next::Page(self);
                    }
                    Ok(next) => format!(
                        "the next page is on another origin, {}",
                        next.origin().ascii_serialization()
                    ),
                    Err(error) => format!("the next page's URL does not parse ({error})"),
                };
                return Next::Refused(answer.invalid(&reason));
            }
        }
        Next::Page(self)
    }

    /// A dropshot token holds the filters and order of the first request, so later ones leave those out.
    fn clear_query_that_token_holds(&mut self) {
        let operation = self.call.operation;
        if let Some(NextPage::DropshotToken(..)) = operation.paging.map(|paging| paging.next) {
            for (parameter, value) in operation.parameters.iter().zip(&mut self.call.values) {
                let stays = parameter.required || parameter.name == "limit";
                value.take_if(|_| parameter.location == Location::Query && !stays);
            }
        }
    }
}

fn hash(value: impl Hash) -> u64 {
    let mut hasher = DefaultHasher::new();
    value.hash(&mut hasher);
    hasher.finish()
}
