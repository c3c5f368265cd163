//! Writes the JSON of a list in pieces, so that a long list takes no more memory than a short one.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::value::RawValue;
use uuid::Uuid;

use super::{Query, token};
use crate::store::{Account, Sink, Store, StoreError, Walk};

/// A piece ends with the item that takes it past this size.
const PIECE_BYTES: usize = 128 << 10;

pub(crate) struct Body {
    walk: Walk,
    account: Uuid,
    count: Option<i64>,
    /// `None` once the last piece is out.
    piece: Option<Piece>,
}

impl Body {
    pub(crate) async fn start(
        store: &Store,
        account: Account,
        query: Query,
    ) -> Result<Self, StoreError> {
        let count = if query.count {
            Some(store.count(account, &query.selection).await?)
        } else {
            None
        };
        let kind = query.selection.rows.kind;
        let json = format!(
            r#"{{"type":"{}s","version":"{}","items":["#,
            kind.media_type(),
            kind.version()
        );
        let piece = Piece {
            json,
            has_items: false,
            include: query.include.map(Arc::from),
        };

        let limit = query
            .limit
            .and_then(|limit| limit.try_into().ok())
            .unwrap_or(usize::MAX);
        let walk = Walk::new(store.clone(), account, query.selection).limit(limit);
        let walk = match query.after {
            Some(cursor) => walk.after(cursor),
            None => walk.skip(query.skip),
        };
        Ok(Self {
            walk,
            account: account.id(),
            count,
            piece: Some(piece),
        })
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.piece.is_none()
    }

    /// After an error there are no more pieces, and those so far are not valid JSON.
    pub(crate) async fn next_piece(&mut self) -> Result<Option<String>, StoreError> {
        let Some(mut piece) = self.piece.take() else {
            return Ok(None);
        };
        loop {
            piece = self.walk.step(piece).await?;
            if self.walk.is_finished() {
                return Ok(Some(piece.json + &self.ending()));
            }
            // On SQLite a step never yields by itself, so let other requests use this thread.
            tokio::task::yield_now().await;
            if piece.is_full() {
                let json = std::mem::take(&mut piece.json);
                self.piece = Some(piece);
                return Ok(Some(json));
            }
        }
    }

    fn ending(&self) -> String {
        let token = self
            .walk
            .next_page()
            .map(|cursor| token::encode(self.account, self.walk.selection(), cursor));
        let count = self.count.map(|count| format!(r#""count":{count}"#));
        let fields: Vec<_> = count
            .into_iter()
            .chain(token.map(|token| format!(r#""continue":"{token}""#)))
            .collect();
        format!(r#"],"metadata":{{{}}}}}"#, fields.join(","))
    }
}

struct Piece {
    json: String,
    /// Whether this piece or an earlier one has an item.
    has_items: bool,
    include: Option<Arc<[&'static str]>>,
}

impl Sink for Piece {
    fn push(&mut self, item: &str) -> Result<(), StoreError> {
        if std::mem::replace(&mut self.has_items, true) {
            self.json.push(',');
        }
        let Some(include) = &self.include else {
            self.json.push_str(item);
            return Ok(());
        };
        let fields: BTreeMap<&str, &RawValue> =
            serde_json::from_str(item).map_err(StoreError::broken)?;
        self.json.push('[');
        for (index, name) in include.iter().enumerate() {
            self.json.push_str(if index == 0 { "" } else { "," });
            self.json
                .push_str(fields.get(name).map_or("null", |value| value.get()));
        }
        self.json.push(']');
        Ok(())
    }

    fn is_full(&self) -> bool {
        self.json.len() >= PIECE_BYTES
    }
}
