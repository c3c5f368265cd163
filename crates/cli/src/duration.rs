//! The durations that options take.

use std::time::Duration;

/// Reads `90s`, `1h30m` or `500ms`. A bare number is seconds.
pub(crate) fn zero_or_more(text: &str) -> Result<Duration, &'static str> {
    if let Ok(seconds) = text.parse() {
        return Ok(Duration::from_secs(seconds));
    }
    // The options accept `+5m` and `1h+30m`, but humantime refuses a `+`.
    humantime::parse_duration(&text.replace('+', ""))
        .map_err(|_| "expected a duration, such as 90s, 10m or 1h30m")
}

pub(crate) fn above_zero(text: &str) -> Result<Duration, &'static str> {
    let duration = zero_or_more(text).ok().filter(|it| !it.is_zero());
    duration.ok_or("expected a duration above zero, such as 90s, 10m or 1h30m")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_add_up_and_the_rest_is_refused() {
        for (text, millis) in [
            ("25m", 1_500_000),
            ("1h30m5s", 5_405_000),
            ("5s1m5s", 70_000),
            ("90", 90_000),
            ("+90", 90_000),
            ("+01m", 60_000),
            ("250ms", 250),
            ("1.5h", 5_400_000),
            ("2 min", 120_000),
        ] {
            assert_eq!(
                above_zero(text),
                Ok(Duration::from_millis(millis)),
                "{text}"
            );
        }
        let huge = "99999999999999999999h";
        for text in ["", "0", "0s", "-1s", "m", "1h30", "５s", huge] {
            assert!(above_zero(text).is_err(), "{text}");
        }
        assert_eq!(zero_or_more("0"), Ok(Duration::ZERO));
    }
}
