//! The operator's commands. Each prints one JSON value, and works beside running servers.

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, ensure};
use serde::Serialize;
use serde_json::json;
use tokio::signal::unix::{SignalKind, signal};
use uuid::Uuid;

use crate::cli::{AccountCommand, Admin, TokenCommand, UserCommand};
use crate::import::{Import, Input, Progress, Summary};
use crate::resources;
use crate::store::{self, Account, Administration, Location, NewToken, Options, Role, Store};

/// The lock timeout is longer than that of `serve`: an operator would rather wait than try again.
const OPTIONS: Options = Options {
    create: false,
    write_ahead_log: false,
    lock_timeout: Duration::from_secs(30),
    pool_size: 2,
};

pub(crate) async fn run(database: &Location, command: Admin) -> Result<()> {
    // Only `account create` turns on the write-ahead log. A backup is recognised by having none
    // (see `wal::refuse_foreign_log`), and a command such as `user list` must not change that.
    let create = matches!(command, Admin::Account(AccountCommand::Create { .. }));
    let options = Options {
        create,
        write_ahead_log: create,
        ..OPTIONS
    };
    let store = Store::open(database, options).await?;
    let outcome = dispatch(&store, command).await;
    store.close();
    outcome
}

pub(crate) async fn copy(from: &Location, to: &Location) -> Result<()> {
    let kinds = Vec::from_iter(resources::kinds());
    let mut terminate = signal(SignalKind::terminate())?;
    let mut interrupt = signal(SignalKind::interrupt())?;
    // The signals are caught so that the copy is dropped, which removes its unfinished file.
    let rows = tokio::select! {
        rows = store::copy(from, to, &kinds, OPTIONS) => rows,
        _ = terminate.recv() => Err(anyhow!("the command was stopped")),
        _ = interrupt.recv() => Err(anyhow!("the command was interrupted")),
    };
    let rows = rows.with_context(|| format!("nothing was copied to {to}"))?;
    show(&json!({ "rows": rows }))
}

async fn dispatch(store: &Store, command: Admin) -> Result<()> {
    match command {
        Admin::Account(AccountCommand::Create { name }) => {
            let account = in_transaction(store, async |changes| {
                Ok(changes.create_account(&name).await?)
            })
            .await?;
            show(&json!({ "accountID": account.id() }))
        }
        Admin::Account(AccountCommand::List) => show(&store.accounts().await?),
        Admin::User(UserCommand::Create {
            account,
            name,
            role,
        }) => {
            let account = find_account(store, account).await?;
            show(
                &in_transaction(store, async |changes| {
                    create_user(changes, account, &name, role).await
                })
                .await?,
            )
        }
        Admin::User(UserCommand::List { account }) => {
            show(&store.users(find_account(store, account).await?).await?)
        }
        Admin::User(UserCommand::Delete { user_id }) => {
            let account = account_of_user(store, user_id).await?;
            in_transaction(store, async |changes| {
                Ok(changes.writer(account).await?.delete_user(user_id).await?)
            })
            .await
        }
        Admin::Token(TokenCommand::Create { user }) => {
            account_of_user(store, user).await?;
            show(
                &in_transaction(store, async |changes| {
                    Ok(changes.create_token(user).await?)
                })
                .await?,
            )
        }
        Admin::Token(TokenCommand::List { user }) => {
            account_of_user(store, user).await?;
            show(&store.tokens(user).await?)
        }
        Admin::Token(TokenCommand::Revoke { token_id }) => {
            let revoked = in_transaction(store, async |changes| {
                Ok(changes.revoke_token(token_id).await?)
            })
            .await?;
            ensure!(
                revoked,
                "there is no token {token_id}; `token list --user ID` shows the ids"
            );
            Ok(())
        }
        Admin::Import { account, file } => {
            let account = find_account(store, account).await?;
            let input = Input::from(file);
            let summary = import(store, account, &input).await;
            show(&summary.with_context(|| format!("nothing was imported from {input}"))?)
        }
    }
}

async fn import(store: &Store, account: Account, input: &Input) -> Result<Summary> {
    let mut progress = Progress::on_terminal();
    let import = Import::read(input, &resources::importers(), &mut progress).await?;
    progress.clear();
    for warning in import.warnings() {
        let _ = writeln!(std::io::stderr(), "warning: {warning}");
    }
    in_transaction(store, async |changes| {
        import
            .apply(&mut changes.writer(account).await?, &mut progress)
            .await
    })
    .await
}

#[derive(Serialize)]
pub(crate) struct NewUser {
    #[serde(rename = "userID")]
    pub(crate) id: Uuid,
    #[serde(flatten)]
    pub(crate) token: NewToken,
}

pub(crate) async fn create_user(
    changes: &mut Administration,
    account: Account,
    name: &str,
    role: Role,
) -> Result<NewUser> {
    let id = changes
        .writer(account)
        .await?
        .create_user(name, role)
        .await?;
    Ok(NewUser {
        id,
        token: changes.create_token(id).await?,
    })
}

/// Commits what `work` did, if it succeeds.
async fn in_transaction<T>(
    store: &Store,
    work: impl AsyncFnOnce(&mut Administration) -> Result<T>,
) -> Result<T> {
    let mut changes = store.administer().await?;
    let outcome = work(&mut changes).await?;
    changes.commit().await?;
    Ok(outcome)
}

async fn find_account(store: &Store, id: Uuid) -> Result<Account> {
    store
        .find_account(id)
        .await?
        .with_context(|| format!("there is no account {id}; `account list` shows the ids"))
}

async fn account_of_user(store: &Store, id: Uuid) -> Result<Account> {
    let account = store.account_of_user(id).await?;
    account
        .with_context(|| format!("there is no user {id}; `user list --account ID` shows the ids"))
}

fn show(value: &impl Serialize) -> Result<()> {
    crate::print(&(serde_json::to_string(value)? + "\n"))
}
