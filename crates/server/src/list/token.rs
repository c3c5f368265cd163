//! Page tokens: a cursor and a checksum, in hex.
//!
//! The checksum ties a token to its list, and needs no secret. A token holds only a position in the
//! list, while the account, user and filter always come from the request. So a forged token shows
//! nothing that its sender could not list anyway.

use sha2::{Digest, Sha256};
use uuid::Uuid;

use crate::fields::ScalarType;
use crate::store::{Cursor, Selection, Value};

const FORMAT: u8 = 1;
const CHECKSUM_BYTES: usize = 8;

pub(super) fn encode(account: Uuid, selection: &Selection, cursor: &Cursor) -> String {
    let mut bytes = vec![FORMAT];
    bytes.extend(cursor.seq.to_be_bytes());
    push_value(
        &mut bytes,
        if selection.order.is_some() {
            &cursor.key
        } else {
            &Value::Null
        },
    );
    // A token's length must be a multiple of four hex digits, so pad to an even number of bytes.
    // The padding is a NUL, which no sort key can contain.
    bytes.resize(bytes.len().next_multiple_of(2), 0);
    bytes.extend(checksum(account, selection, &bytes));
    hex::encode(bytes)
}

/// `None` unless the token is from a list with this account and selection.
pub(super) fn decode(account: Uuid, selection: &Selection, token: &str) -> Option<Cursor> {
    let bytes = hex::decode(token).ok()?;
    let (payload, given) = bytes.split_last_chunk()?;
    if *given != checksum(account, selection, payload) {
        return None;
    }
    let (seq, key) = payload.strip_prefix(&[FORMAT])?.split_first_chunk()?;
    let key = match (key, selection.order.as_ref().map(|order| order.field.type_)) {
        (b"-", _) => Value::Null,
        ([b'i', number @ ..], Some(ScalarType::Integer)) => {
            i64::from_be_bytes(number.try_into().ok()?).into()
        }
        ([b't', text @ ..], Some(ScalarType::Text | ScalarType::Timestamp { .. })) => {
            let text = str::from_utf8(text.strip_suffix(&[0]).unwrap_or(text)).ok()?;
            Some(text).filter(|text| !text.contains('\0'))?.into()
        }
        _ => return None,
    };
    Some(Cursor {
        seq: i64::from_be_bytes(*seq),
        key,
    })
}

fn push_value(bytes: &mut Vec<u8>, value: &Value<'_>) {
    match value {
        Value::Null => bytes.push(b'-'),
        Value::Integer(number) => bytes.extend([b'i'].into_iter().chain(number.to_be_bytes())),
        Value::Text(text) => bytes.extend([b't'].into_iter().chain(text.bytes())),
    }
}

fn checksum(account: Uuid, selection: &Selection, payload: &[u8]) -> [u8; CHECKSUM_BYTES] {
    let parent = selection.rows.owner().unwrap_or(account);
    let mut list = [
        account.as_bytes(),
        parent.as_bytes(),
        selection.rows.kind.schema.name.as_bytes(),
    ]
    .concat();
    for clause in &selection.filter {
        list.extend(
            ["\0", clause.field.path(), clause.operator.symbol()]
                .concat()
                .bytes(),
        );
        for (index, value) in clause.values.iter().enumerate() {
            list.extend((index > 0).then_some(b','));
            push_value(&mut list, value);
        }
    }
    if let Some(order) = &selection.order {
        list.extend(
            [
                "\0",
                order.field.path(),
                if order.descending { " desc" } else { " asc" },
            ]
            .concat()
            .bytes(),
        );
    }
    let digest = Sha256::new()
        .chain_update(Sha256::digest(list))
        .chain_update(payload)
        .finalize();
    std::array::from_fn(|index| digest[index])
}

#[cfg(test)]
mod tests {
    use astra_models::{App, ExecutionHook, Notification};
    use proptest::prelude::*;

    use super::*;
    use crate::list::language;
    use crate::store::{Rows, Scope, Stored};
    use crate::testing::{matching, seeded};

    const ACCOUNT: Uuid = Uuid::from_u128(1);

    fn selection(rows: Rows, filter: Option<&str>, order: Option<&str>) -> Selection {
        let filter = filter
            .map(|text| language::filter(rows.kind, text).unwrap())
            .unwrap_or_default();
        Selection {
            rows,
            filter,
            order: order.map(|text| language::order(rows.kind, text).unwrap()),
        }
    }

    fn notifications_by(order: &str) -> Selection {
        selection(Rows::all(Notification::KIND), None, Some(order))
    }

    #[test]
    fn a_token_belongs_to_one_list() {
        let hooks = Rows::all(ExecutionHook::KIND);
        let lists = [
            (ACCOUNT, selection(hooks, None, None)),
            (Uuid::nil(), selection(hooks, None, None)),
            (ACCOUNT, selection(Rows::all(App::KIND), None, None)),
            (
                ACCOUNT,
                selection(
                    Scope::<ExecutionHook>::owned_by("app_id", Uuid::max()).rows,
                    None,
                    None,
                ),
            ),
            (ACCOUNT, selection(hooks, Some("name gt 'a'"), None)),
            (ACCOUNT, selection(hooks, Some("name gt 'b'"), None)),
            (ACCOUNT, selection(hooks, Some("name gte 'a'"), None)),
            (ACCOUNT, selection(hooks, Some("name in 'a,b'"), None)),
            (ACCOUNT, selection(hooks, Some("name in 'atb'"), None)),
            (ACCOUNT, selection(hooks, None, Some("name"))),
            (ACCOUNT, selection(hooks, None, Some("name desc"))),
        ];
        for (maker, (account, list)) in lists.iter().enumerate() {
            let token = encode(
                *account,
                list,
                &Cursor {
                    seq: 7,
                    key: Value::Null,
                },
            );
            for (reader, (account, list)) in lists.iter().enumerate() {
                assert_eq!(
                    decode(*account, list, &token).is_some(),
                    maker == reader,
                    "{maker} {reader}"
                );
            }
        }
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_cursor_survives_the_trip(
            seq: i64, text in prop::option::of(matching("[^\0]{0,20}")), number: i64,
        ) {
            for (order, key) in [("summary", text.into()), ("sequenceCount", number.into())] {
                let (list, cursor) = (notifications_by(order), Cursor { seq, key });
                let token = encode(ACCOUNT, &list, &cursor);
                prop_assert!(token.len().is_multiple_of(4));
                prop_assert!(token.bytes().all(|byte| byte.is_ascii_alphanumeric()));
                prop_assert_eq!(decode(ACCOUNT, &list, &token), Some(cursor));
            }
        }

        /// These tokens have a correct checksum, since anyone can compute one.
        #[test]
        fn a_forged_token_gives_the_database_only_a_key_of_the_right_type(
            tag in prop::sample::select(&b"-it?"[..]),
            rest in prop::collection::vec(prop_oneof![Just(0), 0x61..0x7b_u8, any::<u8>()], 0..10),
        ) {
            let list = notifications_by("summary");
            let mut bytes = [&[FORMAT][..], &[0; 8], &[tag], &rest].concat();
            bytes.extend(checksum(ACCOUNT, &list, &bytes));
            match decode(ACCOUNT, &list, &hex::encode(bytes)).map(|cursor| cursor.key) {
                Some(Value::Text(text)) => prop_assert!(!text.contains('\0')),
                key => prop_assert!(matches!(key, None | Some(Value::Null))),
            }
        }

        #[test]
        fn other_text_is_no_token(text in matching("[0-9a-f]{0,48}|\\PC{0,24}")) {
            prop_assert_eq!(decode(ACCOUNT, &notifications_by("summary"), &text), None);
        }
    }
}
