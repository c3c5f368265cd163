//! Compares the credentials that operations ask for.

use super::changes::Verdict::{Breaking, Compatible, Rust};
use super::comparison::Comparison;
use super::pairing::by_name;
use crate::ir::{Location, Operation, Requirement, Scheme};

impl Comparison<'_> {
    /// A change is compatible if all credentials that the old operation accepted are still accepted.
    pub(super) fn compare_security(&mut self, old: &Operation, new: &Operation) {
        let (old, new) = (alternatives(old), alternatives(new));
        let admits = |wanted: &[&[Requirement]], held: &[Requirement]| {
            wanted.iter().any(|all| {
                all.iter()
                    .all(|wanted| held.iter().any(|held| satisfies(held, wanted)))
            })
        };
        let verdict = if old.iter().all(|held| admits(&new, held)) {
            Compatible
        } else {
            Breaking
        };
        if verdict == Breaking
            || !new.iter().all(|held| admits(&old, held))
            || old.len() != new.len()
        {
            self.note(
                verdict,
                "security",
                format!("changed from {} to {}", describe(&old), describe(&new)),
            );
        }
        // Clients and stubs name an API key by its scheme, so renaming the scheme breaks Rust code.
        for key in old
            .iter()
            .copied()
            .flatten()
            .filter(|old| matches!(old.scheme, Scheme::ApiKey(..)))
        {
            let mut same_place = new
                .iter()
                .copied()
                .flatten()
                .filter(|new| new.scheme == key.scheme);
            if same_place.clone().all(|new| new.name != key.name)
                && let Some(renamed) = same_place.next()
            {
                self.note(
                    Rust,
                    format!("security scheme `{}`", key.name),
                    format!("is now `{}`", renamed.name),
                );
            }
        }
    }

    /// Compares the parts of schemes that `compare_security` does not see, such as OAuth's URLs.
    pub(super) fn compare_security_schemes(&mut self) {
        let [old, new] = [&self.old, &self.new].map(|side| {
            let schemes = side.components("securitySchemes").into_iter();
            Vec::from_iter(
                schemes.filter_map(|(name, node)| Some((name, side.reader.resolve(node)?))),
            )
        });
        for (name, old, new) in by_name(&old, &new, str::to_owned) {
            let place = format!("security scheme `{name}`");
            match (old, new) {
                (Some(old), Some(new)) => {
                    self.compare_other_keys(&place, old, new, &["scheme", "in", "name"])
                }
                (None, _) => self.note(Compatible, place, "is new"),
                (_, None) => self.note(Compatible, place, "is no longer defined"),
            }
        }
    }
}

/// The sets of credentials that an operation accepts. One that needs none accepts the empty set.
fn alternatives(operation: &Operation) -> Vec<&[Requirement]> {
    if operation.security.is_empty() {
        vec![&[]]
    } else {
        operation.security.iter().map(Vec::as_slice).collect()
    }
}

fn satisfies(held: &Requirement, wanted: &Requirement) -> bool {
    let is_same_scheme = match (&held.scheme, &wanted.scheme) {
        (Scheme::ApiKey(Location::Header, held), Scheme::ApiKey(Location::Header, wanted)) => {
            held.eq_ignore_ascii_case(wanted)
        }
        (held, wanted) => held == wanted,
    };
    is_same_scheme
        && wanted
            .scopes
            .iter()
            .all(|scope| held.scopes.contains(scope))
}

fn describe(alternatives: &[&[Requirement]]) -> String {
    let one = |requirement: &Requirement| {
        let credential = match &requirement.scheme {
            Scheme::Http(word) => word.clone(),
            Scheme::ApiKey(Location::Header, name) => format!("a key in the header `{name}`"),
            Scheme::ApiKey(Location::Cookie, name) => format!("a key in the cookie `{name}`"),
            Scheme::ApiKey(_, name) => format!("a key in the query parameter `{name}`"),
            Scheme::Transport => "a client certificate".to_owned(),
        };
        match &requirement.scopes[..] {
            [] => credential,
            scopes => format!("{credential} ({})", scopes.join(", ")),
        }
    };
    let all = |requirements: &&[Requirement]| match requirements {
        [] => "none".to_owned(),
        _ => requirements
            .iter()
            .map(one)
            .collect::<Vec<_>>()
            .join(" and "),
    };
    alternatives
        .iter()
        .map(all)
        .collect::<Vec<_>>()
        .join(" or ")
}
