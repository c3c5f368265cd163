//! Durations as kubectl's options take them.

use std::time::Duration;

/// Reads `90s`, `1h30m` or `500ms`. A bare number is seconds.
pub(super) fn parse(text: &str) -> Result<Duration, &'static str> {
    const EXPECTED: &str = "expected a duration above zero, such as 90s, 10m or 1h30m";
    let with_unit = text
        .parse::<u32>()
        .map_or_else(|_| text.to_owned(), |seconds| format!("{seconds}s"));
    let mut rest = with_unit.as_str();
    let mut total = Duration::ZERO;
    while !rest.is_empty() {
        let (number, tail) = rest.split_at(
            rest.find(|c: char| c.is_ascii_alphabetic())
                .ok_or(EXPECTED)?,
        );
        let (unit, tail) = tail.split_at(
            tail.find(|c: char| !c.is_ascii_alphabetic())
                .unwrap_or(tail.len()),
        );
        let unit = match unit {
            "ms" => Duration::from_millis(1),
            "s" => Duration::from_secs(1),
            "m" => Duration::from_mins(1),
            "h" => Duration::from_hours(1),
            _ => return Err(EXPECTED),
        };
        total = total.saturating_add(unit * number.parse::<u32>().map_err(|_| EXPECTED)?);
        rest = tail;
    }
    if total.is_zero() {
        Err(EXPECTED)
    } else {
        Ok(total)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_add_up_and_the_rest_is_refused() {
        for (text, millis) in [
            ("25m", 1_500_000),
            ("1h30m5s", 5_405_000),
            ("90", 90_000),
            ("250ms", 250),
        ] {
            assert_eq!(parse(text), Ok(Duration::from_millis(millis)), "{text}");
        }
        for text in [
            "",
            "0",
            "0s",
            "-1s",
            "m",
            "1h30",
            "1.5h",
            "2d",
            "５s",
            "99999999999999999999h",
        ] {
            assert!(parse(text).is_err(), "{text}");
        }
    }
}
