use futures::{Stream, TryStreamExt, stream};

use super::error::Error;
use super::response::Response;

/// A page's items, unless one is not of the kind wanted, and the token of the next page.
type Opened<Item> = (Option<Vec<Item>>, Option<String>);

/// Streams the items of every page. `fetch` gets the page that a token names, or the first.
pub fn walk<'a, Page, Item, E, Fetch>(
    fetch: impl Fn(Option<String>) -> Fetch + Send + 'a,
    open: fn(Page) -> Opened<Item>,
) -> impl Stream<Item = Result<Item, Error<E>>> + Send + Unpin + 'a
where
    Fetch: Future<Output = Result<Response<Page>, Error<E>>> + Send + 'a,
    Page: 'a,
    Item: Send + 'a,
    E: Send + 'a,
{
    let pages = stream::try_unfold(Some(None), move |position: Option<Option<String>>| {
        let request = position.map(|token| (fetch(token.clone()), token));
        async move {
            let Some((request, token)) = request else {
                return Ok(None);
            };
            let page = request.await?;
            let status = page.status;
            let invalid = |reason: &str| Error::InvalidResponse {
                status,
                reason: reason.to_owned(),
            };
            let (items, next) = open(page.body);
            let items = items
                .ok_or_else(|| invalid("an item is not of the kind that this stream yields"))?;
            let next = next.filter(|next| !next.is_empty());
            if next.is_some() && next == token {
                return Err(invalid(
                    "the page token did not advance, so the list would never end",
                ));
            }
            Ok(Some((
                stream::iter(items.into_iter().map(Ok)),
                next.map(Some),
            )))
        }
    });
    Box::pin(pages.try_flatten())
}
