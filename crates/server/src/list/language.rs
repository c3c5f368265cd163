//! The parsers of `filter`, `orderBy` and `include`. Each error becomes the `reason` of an entry
//! in the problem's `invalidParams`.

use chrono::{DateTime, Datelike, SecondsFormat, SubsecRound, Utc};

use crate::fields::{Scalar, ScalarType};
use crate::store::{Clause, Kind, Operator, Order, Value};

const MAX_CLAUSES: usize = 32;
const SYNTAX: &str = "write `field op 'value'`, with commas between clauses and '' for a quote";

/// Reports every faulty clause. It stops early at one whose end it cannot find, such as one with an
/// unclosed quote.
pub(super) fn filter(kind: &Kind, text: &str) -> Result<Vec<Clause>, Vec<String>> {
    let (mut clauses, mut faults) = (Vec::new(), Vec::new());
    let mut rest = Some(text);
    for number in 1.. {
        let Some(text) = rest.take() else { break };
        if number > MAX_CLAUSES {
            faults.push(format!("has more than {MAX_CLAUSES} clauses"));
            break;
        }
        match split_clause(text) {
            Ok((raw, after)) => {
                rest = after;
                match raw.resolve(kind) {
                    Ok(clause) => clauses.push(clause),
                    Err(reason) => faults.push(format!("{reason} (clause {number})")),
                }
            }
            Err(reason) => faults.push(format!("{reason} in clause {number}; {SYNTAX}")),
        }
    }
    if faults.is_empty() {
        Ok(clauses)
    } else {
        Err(faults)
    }
}

struct RawClause<'a> {
    field: &'a str,
    operator: &'a str,
    value: String,
}

/// Returns the first clause, and what follows its comma.
fn split_clause(text: &str) -> Result<(RawClause<'_>, Option<&str>), &'static str> {
    let (head, mut rest) = text
        .split_once('\'')
        .ok_or("has no value in single quotes")?;
    let mut head = head.split_ascii_whitespace();
    let (Some(field), Some(operator), None) = (head.next(), head.next(), head.next()) else {
        return Err("needs one field and one operator before the value");
    };
    let mut value = String::new();
    loop {
        let (piece, after) = rest.split_once('\'').ok_or("has no closing quote")?;
        value.push_str(piece);
        let Some(after) = after.strip_prefix('\'') else {
            let raw = RawClause {
                field,
                operator,
                value,
            };
            return match after.trim_ascii_start() {
                "" => Ok((raw, None)),
                after => Ok((
                    raw,
                    Some(
                        after
                            .strip_prefix(',')
                            .ok_or("has more text after the value")?,
                    ),
                )),
            };
        };
        value.push('\'');
        rest = after;
    }
}

impl RawClause<'_> {
    fn resolve(self, kind: &Kind) -> Result<Clause, String> {
        let field = scalar(kind, self.field)?;
        let operator = match self.operator {
            "eq" => Operator::Equal,
            "lt" => Operator::Less,
            "gt" => Operator::Greater,
            "lte" => Operator::LessOrEqual,
            "gte" => Operator::GreaterOrEqual,
            "in" => Operator::In,
            other => {
                return Err(format!(
                    "has the unknown operator `{other}`; use eq, lt, gt, lte, gte or in"
                ));
            }
        };
        // The filter's value may be one that the field cannot hold, such as 1.5 for an integer.
        // Then `eq` and `in` match nothing, `lt 1.5` means `lte 1`, and `gte 1.5` means `gt 1`.
        if operator == Operator::In {
            let values = self.value.split(',').map(|text| {
                stored_form(&field, text)
                    .map(|(value, exact)| if exact { value } else { Value::Null })
            });
            return Ok(Clause {
                values: values.collect::<Result<_, _>>()?,
                field,
                operator,
            });
        }
        let (value, exact) = stored_form(&field, &self.value)?;
        let (operator, value) = match operator {
            _ if exact => (operator, value),
            Operator::Equal | Operator::In => (operator, Value::Null),
            Operator::Less | Operator::LessOrEqual => (Operator::LessOrEqual, value),
            Operator::Greater | Operator::GreaterOrEqual => (Operator::Greater, value),
        };
        Ok(Clause {
            field,
            operator,
            values: vec![value],
        })
    }
}

fn stored_form(field: &Scalar, text: &str) -> Result<(Value<'static>, bool), String> {
    let (value, wanted) = match field.type_ {
        ScalarType::Text => (
            (!text.contains('\0')).then(|| (text.into(), true)),
            "text that holds no NUL",
        ),
        ScalarType::Integer => (round_number_down(text), "a number"),
        ScalarType::Timestamp { digits } => (
            round_instant_down(text, digits),
            "a timestamp such as 2024-03-05T09:14:07Z; in a URL, + is written %2B",
        ),
    };
    value.ok_or_else(|| format!("must compare `{}` with {wanted}", field.path()))
}

/// Rounds the filter's value down to one that the field can hold, and tells whether it was exact.
type RoundedDown = Option<(Value<'static>, bool)>;

fn round_number_down(text: &str) -> RoundedDown {
    if let Ok(integer) = text.parse::<i64>() {
        return Some((integer.into(), true));
    }
    let number = text
        .parse::<f64>()
        .ok()
        .filter(|number| number.is_finite())?;
    let floor = number.floor() as i64;
    Some((floor.into(), floor as f64 == number))
}

fn round_instant_down(text: &str, digits: u8) -> RoundedDown {
    let instant = DateTime::parse_from_rfc3339(text).ok()?.with_timezone(&Utc);
    let (floor, format) = match digits {
        0 => (instant.trunc_subsecs(0), SecondsFormat::Secs),
        _ => (instant.trunc_subsecs(6), SecondsFormat::Micros),
    };
    // Timestamps are compared as text, which works only for years of four digits.
    (0..=9999)
        .contains(&instant.year())
        .then(|| (floor.to_rfc3339_opts(format, true).into(), floor == instant))
}

pub(super) fn order(kind: &Kind, text: &str) -> Result<Order, String> {
    let mut words = text.split_ascii_whitespace();
    match (words.next(), words.next(), words.next()) {
        (Some(field), direction @ (None | Some("asc" | "desc")), None) => {
            let field = scalar(kind, field)?;
            if field.is_in_array() {
                return Err("cannot use `[*]`, as an item has no single value there".to_owned());
            }
            Ok(Order {
                field,
                descending: direction == Some("desc"),
            })
        }
        _ => Err("must be `field`, `field asc` or `field desc`".to_owned()),
    }
}

/// The spec's limit, which keeps the answer small.
pub(super) const MAX_INCLUDED: usize = 64;

pub(super) fn include(kind: &Kind, names: &[String]) -> Result<Vec<&'static str>, Vec<String>> {
    // Many clients escape the commas between the names, which the stubs then take for one item.
    let names = names.iter().flat_map(|item| item.split(','));
    if names.clone().count() > MAX_INCLUDED {
        return Err(vec![format!("has more than {MAX_INCLUDED} items")]);
    }
    let (mut fields, mut faults) = (Vec::new(), Vec::new());
    for name in names.map(str::trim_ascii) {
        match kind.schema.field(name) {
            // Only a small field may be repeated: `include=source,source,…` would let a short
            // request ask for a huge response.
            Some(field) if fields.contains(&field.name) && scalar(kind, name).is_err() => {
                faults.push(format!("names `{name}` more than once"));
            }
            Some(field) => fields.push(field.name),
            None => {
                let known =
                    Vec::from_iter(kind.schema.fields.iter().map(|field| field.name)).join(", ");
                faults.push(format!(
                    "names `{name}`, which is none of the top-level fields {known}"
                ));
            }
        }
    }
    if faults.is_empty() {
        Ok(fields)
    } else {
        Err(faults)
    }
}

fn scalar(kind: &Kind, path: &str) -> Result<Scalar, String> {
    let refusal = |path: &str| {
        kind.incomparable
            .iter()
            .find(|(name, _)| path.split(['.', '[']).next() == Some(name))
    };
    if let Some((name, reason)) = refusal(path) {
        return Err(format!("cannot use `{name}`, as {reason}"));
    }
    Scalar::find(kind.schema, path).ok_or_else(|| {
        let scalars = Scalar::all(kind.schema);
        let known: Vec<_> = scalars
            .iter()
            .map(Scalar::path)
            .filter(|path| refusal(path).is_none())
            .collect();
        format!(
            "names `{path}`, which is none of the scalar fields {}",
            known.join(", ")
        )
    })
}

#[cfg(test)]
mod tests {
    use astra_models::{App, HookSource, Notification};
    use proptest::prelude::*;

    use super::*;
    use crate::store::Stored;
    use crate::testing::{matching, seeded};

    fn parsed(text: &str) -> Vec<(String, Operator, Value<'static>)> {
        let clauses = filter(Notification::KIND, text).unwrap();
        clauses
            .into_iter()
            .map(|mut clause| {
                (
                    clause.field.path().to_owned(),
                    clause.operator,
                    clause.values.remove(0),
                )
            })
            .collect()
    }

    #[test]
    fn values_take_the_stored_form_of_their_field() {
        use Operator::*;
        for (text, operator, value) in [
            ("summary eq 'it''s, ''ok'''", Equal, "it's, 'ok'".into()),
            ("summary gte ''", GreaterOrEqual, "".into()),
            ("sequenceCount lt '10'", Less, 10.into()),
            ("sequenceCount lt '-1.5'", LessOrEqual, (-2).into()),
            ("sequenceCount eq '2.0'", Equal, 2.into()),
            ("sequenceCount eq '2.5'", Equal, Value::Null),
            (
                "eventTime eq '2024-03-05T10:00:00.000+01:00'",
                Equal,
                "2024-03-05T09:00:00Z".into(),
            ),
            (
                "eventTime gte '2024-03-05T09:00:00.5Z'",
                Greater,
                "2024-03-05T09:00:00Z".into(),
            ),
            (
                "metadata.creationTimestamp lt '2024-03-05T09:00:00Z'",
                Less,
                "2024-03-05T09:00:00.000000Z".into(),
            ),
        ] {
            assert_eq!(
                parsed(text),
                [(text.split(' ').next().unwrap().to_owned(), operator, value)],
                "{text}"
            );
        }
    }

    #[test]
    fn faults_name_their_cause() {
        for (text, cause) in [
            ("", "has no value in single quotes in clause 1"),
            ("name eq 'a',", "has no value in single quotes in clause 2"),
            ("name 'a'", "needs one field and one operator"),
            ("name eq 'a", "has no closing quote"),
            (
                "name eq 'a' or name eq 'b'",
                "has more text after the value",
            ),
            ("name like 'a'", "has the unknown operator `like`"),
            ("metadata.labels eq 'a'", "names `metadata.labels`"),
            ("source gt 'a'", "cannot use `source`"),
            (
                "name eq '\0'",
                "must compare `name` with text that holds no NUL",
            ),
            (
                "metadata.creationTimestamp gt '0000-01-01T00:00:00+01:00'",
                "must compare",
            ),
            (&["name eq 'a'"; 33].join(","), "has more than 32 clauses"),
        ] {
            let faults = filter(HookSource::KIND, text).unwrap_err();
            assert!(
                faults.len() == 1 && faults[0].starts_with(cause),
                "{text}: {faults:?}"
            );
        }
        assert_eq!(
            filter(App::KIND, "a eq '', name eq '', b eq ''")
                .unwrap_err()
                .len(),
            2
        );
    }

    #[test]
    fn an_order_is_one_field_and_a_direction() {
        assert!(order(App::KIND, " name  desc ").unwrap().descending);
        assert!(
            !order(App::KIND, "metadata.createdBy asc")
                .unwrap()
                .descending
        );
        for text in [
            "",
            "name up",
            "name desc id",
            "name,id",
            "source",
            "metadata.labels[*].name",
        ] {
            assert!(order(HookSource::KIND, text).is_err(), "{text}");
        }
    }

    #[test]
    fn only_small_fields_may_be_included_twice() {
        let included = |names: [&str; 3]| include(HookSource::KIND, &names.map(str::to_owned));
        assert_eq!(
            included(["name", " source", "name"]).unwrap(),
            ["name", "source", "name"]
        );
        assert_eq!(
            included(["source", "source", "metadata.labels"])
                .unwrap_err()
                .len(),
            2
        );
    }

    const PIECES: &str =
        "(name|eventTime|sequenceCount|eq|lt|desc| |'|''|,|1e9|2024-03-05T09:14:60Z|\\PC){0,16}";

    proptest! {
        #![proptest_config(seeded())]

        #[test]
        fn quoted_values_come_back_unchanged(
            values in prop::collection::vec(matching("[', %_\\\\]{0,6}|[^\0]{0,12}"), 1..5),
        ) {
            let clauses: Vec<_> =
                values.iter().map(|value| format!(" name eq '{}' ", value.replace('\'', "''"))).collect();
            let expected: Vec<_> =
                values.into_iter().map(|value| ("name".to_owned(), Operator::Equal, value.into())).collect();
            prop_assert_eq!(parsed(&clauses.join(",")), expected);
        }

        #[test]
        fn any_text_gives_clauses_or_faults(text in matching(PIECES)) {
            match filter(Notification::KIND, &text) {
                Ok(clauses) => prop_assert!(!clauses.is_empty() && text.matches('\'').count() % 2 == 0),
                Err(faults) => prop_assert!(!faults.is_empty()),
            }
            if let Ok(order) = order(Notification::KIND, &text) {
                prop_assert!(text.trim_start().starts_with(order.field.path()));
            }
        }

        #[test]
        fn rounding_keeps_the_meaning_of_a_comparison(
            stored in -3..3_i64, quarters in -12..12_i32, choice in 0..6_usize,
        ) {
            let holds = |operator, left: f64, right: f64| match operator {
                Operator::Equal | Operator::In => left == right,
                Operator::Less => left < right,
                Operator::Greater => left > right,
                Operator::LessOrEqual => left <= right,
                Operator::GreaterOrEqual => left >= right,
            };
            let (word, given) = (["eq", "lt", "gt", "lte", "gte", "in"][choice], f64::from(quarters) / 4.0);
            let asked = parsed(&format!("sequenceCount {word} '0'"))[0].1;
            let outcome = match parsed(&format!("sequenceCount {word} '{given}'")).remove(0) {
                (_, operator, Value::Integer(bound)) => holds(operator, stored as f64, bound as f64),
                _ => false,
            };
            prop_assert_eq!(outcome, holds(asked, stored as f64, given));
        }
    }
}
