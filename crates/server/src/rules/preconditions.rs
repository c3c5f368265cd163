//! The conditional headers of GET, PUT and DELETE, in the order of RFC 9110, section 13.2.2.

use chrono::{DateTime, Utc};

use super::{Error, Result};
use crate::store::Record;

#[derive(Default)]
pub(crate) struct Preconditions {
    pub(crate) if_match: Option<String>,
    pub(crate) if_none_match: Option<String>,
    pub(crate) if_unmodified_since: Option<String>,
    pub(crate) if_modified_since: Option<String>,
}

impl Preconditions {
    pub(super) fn check(&self, record: &Record) -> Result<()> {
        // HTTP dates have whole seconds. Without this rounding, a client that sends our own
        // `Last-Modified` back as `If-Unmodified-Since` would get 412.
        let modified = record.modified.timestamp();
        let failure = match (&self.if_match, &self.if_none_match) {
            // `If-Match` compares strongly, so a weak tag (`W/"…"`) never matches.
            (Some(header), _) if !tags(header).any(|tag| matches(tag, record)) => {
                "The resource's `ETag` is not in `If-Match`. Read it again, and repeat the change."
            }
            (None, _) if seconds(&self.if_unmodified_since).is_some_and(|date| modified > date) => {
                "The resource has changed since the date in `If-Unmodified-Since`. Read it again."
            }
            (_, Some(header)) if is_unmodified(header, record) => {
                "The resource matches `If-None-Match`."
            }
            (None, None)
                if seconds(&self.if_modified_since).is_some_and(|date| modified <= date) =>
            {
                "The resource has not changed since the date in `If-Modified-Since`."
            }
            _ => return Ok(()),
        };
        Err(Error::Precondition(failure))
    }
}

/// Whether `If-None-Match` names the record as it is now. The comparison is weak.
pub(crate) fn is_unmodified(if_none_match: &str, record: &Record) -> bool {
    tags(if_none_match).any(|tag| matches(tag.strip_prefix("W/").unwrap_or(tag), record))
}

fn tags(header: &str) -> impl Iterator<Item = &str> {
    // A comma between quotes is part of a tag.
    let mut quoted = false;
    let tags = header.split(move |character| {
        quoted ^= character == '"';
        character == ',' && !quoted
    });
    tags.map(str::trim)
}

fn matches(tag: &str, record: &Record) -> bool {
    tag == "*"
        || tag
            .strip_prefix('"')
            .and_then(|tag| tag.strip_suffix('"'))
            .unwrap_or(tag)
            == record.etag
}

fn seconds(date: &Option<String>) -> Option<i64> {
    let date = date.as_deref()?.trim();
    // The second parser is for dates before 1970, which the first refuses.
    match httpdate::parse_http_date(date) {
        Ok(time) => Some(DateTime::<Utc>::from(time).timestamp()),
        Err(_) => DateTime::parse_from_rfc2822(date)
            .ok()
            .filter(|_| date.ends_with("GMT"))
            .map(|t| t.timestamp()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use uuid::Uuid;

    use super::*;
    use crate::testing::{matching, seeded};

    const BEFORE: &str = "Thu, 06 Oct 2022 20:58:15 GMT";
    const SAME_SECOND: &str = "Thu, 06 Oct 2022 20:58:16 GMT";
    const ETAG: &str = "99914b932bd37a50b983c5e7c90ae93b";

    fn passes(if_match: Option<&str>, unmodified: Option<&str>, modified: Option<&str>) -> bool {
        let record = Record::new(
            Uuid::nil(),
            "{}".to_owned(),
            "2022-10-06T20:58:16.305662Z".parse().unwrap(),
        );
        let [if_match, if_unmodified_since, if_modified_since] =
            [if_match, unmodified, modified].map(|header| header.map(str::to_owned));
        Preconditions {
            if_match,
            if_none_match: None,
            if_unmodified_since,
            if_modified_since,
        }
        .check(&record)
        .is_ok()
    }

    #[test]
    fn tags_match_strongly_with_or_without_quotes() {
        for (tags, expected) in [
            ("*", true),
            ("TAG", true),
            (r#""other", "TAG""#, true),
            (r#"W/"TAG""#, false),
            (r#""a,TAG,b""#, false),
            (r#""*""#, false),
            ("", false),
        ] {
            assert_eq!(
                passes(Some(&tags.replace("TAG", ETAG)), None, None),
                expected,
                "{tags}"
            );
        }
    }

    #[test]
    fn dates_compare_in_whole_seconds_and_yield_to_if_match() {
        assert!(passes(None, Some(SAME_SECOND), Some(BEFORE)));
        assert!(!passes(None, Some(BEFORE), None));
        assert!(!passes(None, Some("Mon, 01 Jan 1900 00:00:00 GMT"), None));
        assert!(!passes(None, None, Some(SAME_SECOND)));
        assert!(passes(Some("*"), Some(BEFORE), Some(SAME_SECOND)));
    }

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn a_list_matches_only_with_the_tag(
            mut tags in prop::collection::vec(matching("\"[^\"]{0,12}\""), 0..4), at: usize,
        ) {
            prop_assert!(!passes(Some(&tags.join(",")), None, None));
            tags.insert(at % (tags.len() + 1), format!(" \"{ETAG}\"\t"));
            prop_assert!(passes(Some(&tags.join(",")), None, None));
        }

        #[test]
        fn text_that_is_no_date_is_ignored(
            text in matching("\\PC{0,40}|[A-Z][a-z]{2}, [4-9][0-9] Oct [0-9]{4} [0-9:]{8} GMT"),
        ) {
            prop_assert!(passes(None, Some(&text), Some(&text)));
        }
    }
}
