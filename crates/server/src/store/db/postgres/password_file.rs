//! libpq's password file, `~/.pgpass`, whose lines are `host:port:database:user:password`.

use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use anyhow::{Result, ensure};

use super::settings::Host;

/// The password on the first line that fits. Like libpq, this takes none from a file that others
/// can read.
pub(super) fn look_up(
    path: &Path,
    host: &Host,
    database: &str,
    user: &str,
) -> Result<Option<String>> {
    let text = crate::read_text(path)?;
    ensure!(
        path.metadata()?.permissions().mode() & 0o077 == 0,
        "the password file {} was not used, as others can read it; `chmod 600` it",
        path.display()
    );
    let port = host.port.to_string();
    let find_for = |name| find(&text, [name, &port, database, user]);
    Ok(find_for(&host.name).or_else(|| find_for("localhost").filter(|_| host.is_socket())))
}

fn find(text: &str, wanted: [&str; 4]) -> Option<String> {
    let fits = |fields: &Vec<String>| {
        let mut pairs = fields.iter().zip(wanted);
        fields.len() > wanted.len() && pairs.all(|(field, wanted)| field == "*" || field == wanted)
    };
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    Some(lines.map(fields).find(fits)?.swap_remove(wanted.len()))
}

/// Splits at colons. A backslash makes the next character ordinary.
fn fields(line: &str) -> Vec<String> {
    let (mut fields, mut field, mut characters) = (Vec::new(), String::new(), line.chars());
    while let Some(character) = characters.next() {
        match character {
            ':' => fields.push(std::mem::take(&mut field)),
            '\\' => field.push(characters.next().unwrap_or('\\')),
            other => field.push(other),
        }
    }
    fields.push(field);
    fields
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_line_that_fits_gives_the_password() {
        let text =
            "#db:*:*:*:comment\ndb:1:*:me\ndb:2:*:me:two\n\\:\\:1:*:*:me:a\\:b\\\\\n*:*:*:me:any";
        let password = |host, port, user| find(text, [host, port, "astra", user]);
        assert_eq!(password("db", "2", "me").unwrap(), "two");
        assert_eq!(password("db", "1", "me").unwrap(), "any");
        assert_eq!(password("::1", "1", "me").unwrap(), r"a:b\");
        assert_eq!(password("db", "2", "you"), None);
    }
}
