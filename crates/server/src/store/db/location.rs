//! The value of `--database`.

use std::convert::Infallible;
use std::fmt;
use std::path::PathBuf;
use std::str::FromStr;

/// Where a database is. Its `Display` leaves out any password.
#[derive(Clone)]
pub(crate) enum Location {
    Sqlite(PathBuf),
    Postgres(String),
}

impl FromStr for Location {
    type Err = Infallible;

    fn from_str(text: &str) -> Result<Self, Infallible> {
        // A mistyped URL or libpq's `key=value` form must not become a file name, password and all.
        let remote = ["://", "postgres:", "postgresql:", "host=", "password="]
            .iter()
            .any(|sign| text.contains(sign));
        Ok(if remote {
            Self::Postgres(text.to_owned())
        } else {
            Self::Sqlite(text.into())
        })
    }
}

impl fmt::Display for Location {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Sqlite(path) => path.display().fmt(formatter),
            Self::Postgres(url) => {
                let Some((scheme, rest)) = url
                    .split_once("://")
                    .filter(|(scheme, _)| !scheme.contains([':', '=']))
                else {
                    return formatter.write_str("that was given");
                };
                // The order of the cuts matters. `?password=a@b` must go before the search for the
                // `@`, and `user:a?b@` must go before the search for the `?`.
                let rest = rest
                    .split_once("password=")
                    .map_or(rest, |(before, _)| before);
                let place = rest
                    .rsplit('@')
                    .next()
                    .and_then(|place| place.split('?').next());
                write!(formatter, "{scheme}://{}", place.unwrap_or_default())
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;
    use crate::store::db::{Database, Options};

    #[test]
    fn a_location_never_shows_a_password() {
        for url in [
            "postgres://db.example/astra",
            "postgres://me:secret@db.example/astra?sslmode=require",
            "postgres://me:se?c@ret@db.example/astra",
            "postgres://me@db.example/astra?password=sec@ret",
        ] {
            assert_eq!(
                url.parse::<Location>().unwrap().to_string(),
                "postgres://db.example/astra"
            );
        }
    }

    #[test]
    fn a_mistyped_url_is_refused_and_not_shown() {
        let options = Options {
            create: true,
            write_ahead_log: true,
            lock_timeout: Duration::ZERO,
            pool_size: 1,
        };
        for text in [
            "postgres:/me:secret@db.example/astra",
            "host=db.example password=secret",
        ] {
            let location: Location = text.parse().unwrap();
            let error = Database::open(&location, options).err().unwrap();
            assert_eq!(location.to_string(), "that was given");
            assert!(
                error
                    .to_string()
                    .starts_with("it is neither a file path nor a URL"),
                "{error}"
            );
        }
    }
}
