//! Makes an empty database usable, and tells the operator how to begin.

use std::path::Path;

use anyhow::Result;
use uuid::Uuid;

use crate::admin::{NewUser, create_user};
use crate::demo;
use crate::store::{Role, Store};

/// The account and member that this start made.
pub(super) struct FirstRun {
    account: Uuid,
    user: NewUser,
}

/// Of several replicas that start on one empty database, only one makes the account.
pub(super) async fn prepare(store: &Store, add_samples: bool) -> Result<Option<FirstRun>> {
    if !add_samples && store.has_accounts().await? {
        return Ok(None);
    }
    let mut changes = store.administer().await?;
    let (account, first_run) = match changes.accounts().await?.first() {
        Some(oldest) => (oldest.account(), None),
        None => {
            let account = changes.create_account("default").await?;
            let user = create_user(&mut changes, account, "admin", Role::Member).await?;
            (
                account,
                Some(FirstRun {
                    account: account.id(),
                    user,
                }),
            )
        }
    };
    if add_samples {
        demo::add_samples(&mut changes.writer(account).await?).await?;
    }
    changes.commit().await?;
    Ok(first_run)
}

impl FirstRun {
    pub(super) fn instructions(&self, url: &str, trusted_certificate: Option<&Path>) -> String {
        let Self {
            account,
            user: NewUser { id: user, token },
        } = self;
        let token = &token.token;
        let trust = trusted_certificate
            .map(|path| format!(" --cacert {}", quoted(&path.to_string_lossy())));
        let url = quoted(&format!("{url}/accounts/{account}/core/v1/hookSources"));
        format!(
            "\nThe database was empty, so it now has an account and a member. \
             The token is shown only this once.\n\n\
             account: {account}\nuser: {user}\ntoken: {token}\n\n\
             curl{} -H 'Authorization: Bearer {token}' {url}\n",
            trust.unwrap_or_default(),
        )
    }
}

/// Quotes `text`, if a shell would not read it as one plain word.
fn quoted(text: &str) -> String {
    if text
        .chars()
        .all(|character| character.is_ascii_alphanumeric() || "/:._-".contains(character))
    {
        return text.to_owned();
    }
    format!("'{}'", text.replace('\'', r"'\''"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_stays_one_word() {
        assert_eq!(
            quoted("/var/lib/astra-server-cert.pem"),
            "/var/lib/astra-server-cert.pem"
        );
        assert_eq!(quoted("/home/o'neil/$(a b)"), r"'/home/o'\''neil/$(a b)'");
    }
}
