//! Accounts, their users and the users' tokens.

use std::sync::Arc;

use chrono::{DateTime, SecondsFormat, Utc};
use clap::ValueEnum;
use serde::Serialize;
use sha2::{Digest, Sha256};
use uuid::Uuid;

use super::db::{Query, Row, Sql, Value};
use super::{Administration, Result, Store, StoreError, Writer};

/// The right to read and write one account. Only this module makes one, from a row of the database.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Account(Uuid);

impl Account {
    pub(crate) fn id(self) -> Uuid {
        self.0
    }
}

impl From<Account> for Value<'static> {
    fn from(account: Account) -> Self {
        account.0.into()
    }
}

/// What a user may do.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, ValueEnum)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Role {
    /// Reads and writes.
    Member,
    /// Reads, and marks their own notifications as read.
    Viewer,
}

impl Role {
    fn as_str(self) -> &'static str {
        match self {
            Self::Member => "member",
            Self::Viewer => "viewer",
        }
    }

    fn read(row: &dyn Row, column: usize) -> Result<Self> {
        Self::from_str(&row.text(column)?, false).map_err(StoreError::Broken)
    }
}

/// The user who made a request, as found from its token.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Caller {
    pub(crate) account: Account,
    pub(crate) user: Uuid,
    pub(crate) role: Role,
    /// The request's `correlationID`.
    pub(crate) request: Uuid,
}

/// A token that was just made. Its text is not stored, and cannot be shown again.
#[derive(Serialize)]
pub(crate) struct NewToken {
    #[serde(rename = "tokenID")]
    pub(crate) id: Uuid,
    pub(crate) token: String,
}

/// All that is kept of a token. Tokens are 256 random bits, so they need no salt or slow hash.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct TokenHash([u8; 32]);

impl TokenHash {
    pub(crate) fn of(token: &str) -> Self {
        Self(Sha256::digest(token).into())
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct AccountEntry {
    #[serde(rename = "accountID")]
    id: Uuid,
    name: String,
    creation_timestamp: String,
}

impl AccountEntry {
    pub(crate) fn account(&self) -> Account {
        Account(self.id)
    }
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct UserEntry {
    #[serde(rename = "userID")]
    pub(crate) id: Uuid,
    name: String,
    role: Role,
    creation_timestamp: String,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) struct TokenEntry {
    #[serde(rename = "tokenID")]
    id: Uuid,
    creation_timestamp: String,
}

fn timestamp(row: &dyn Row, column: usize) -> Result<String> {
    let time = DateTime::from_timestamp_micros(row.integer(column)?).unwrap_or_default();
    Ok(time.to_rfc3339_opts(SecondsFormat::Micros, true))
}

fn now() -> Value<'static> {
    Utc::now().timestamp_micros().into()
}

async fn accounts(database: impl Query) -> Result<Vec<AccountEntry>> {
    let decode = |row: &dyn Row| {
        Ok(AccountEntry {
            id: row.id(0)?,
            name: row.string(1)?,
            creation_timestamp: timestamp(row, 2)?,
        })
    };
    database
        .all(
            Sql::new("SELECT id, name, created FROM accounts ORDER BY seq"),
            decode,
        )
        .await
}

async fn users(database: impl Query, account: Account) -> Result<Vec<UserEntry>> {
    let sql = Sql::new("SELECT id, name, role, created FROM users WHERE account_id = ")
        .bind(account)
        .then(" ORDER BY seq");
    let decode = |row: &dyn Row| {
        Ok(UserEntry {
            id: row.id(0)?,
            name: row.string(1)?,
            role: Role::read(row, 2)?,
            creation_timestamp: timestamp(row, 3)?,
        })
    };
    database.all(sql, decode).await
}

impl Store {
    /// Finds the user of a token, and their name. The caller's `request` is nil, for the API to
    /// fill in.
    pub(crate) async fn authenticate(
        &self,
        token: TokenHash,
    ) -> Result<Option<(Caller, Arc<str>)>> {
        let sql = Sql::new(
            "SELECT u.account_id, u.id, u.role, u.name FROM tokens t JOIN users u ON u.id = t.user_id",
        )
        .then(" WHERE t.sha256 = ")
        .bind(hex::encode(token.0));
        let decode = |row: &dyn Row| {
            let caller = Caller {
                account: Account(row.id(0)?),
                user: row.id(1)?,
                role: Role::read(row, 2)?,
                request: Uuid::nil(),
            };
            Ok((caller, row.text(3)?.into()))
        };
        self.database.optional(sql, decode).await
    }

    /// Oldest first.
    pub(crate) async fn accounts(&self) -> Result<Vec<AccountEntry>> {
        accounts(&self.database).await
    }

    pub(crate) async fn has_accounts(&self) -> Result<bool> {
        Ok(self
            .database
            .integer(Sql::new("SELECT seq FROM accounts LIMIT 1"))
            .await?
            > 0)
    }

    /// For an operator's command, which has the database and so needs no token.
    pub(crate) async fn find_account(&self, id: Uuid) -> Result<Option<Account>> {
        let sql = Sql::new("SELECT id FROM accounts WHERE id = ").bind(id);
        self.database
            .optional(sql, |row| row.id(0).map(Account))
            .await
    }

    pub(crate) async fn account_of_user(&self, user: Uuid) -> Result<Option<Account>> {
        let sql = Sql::new("SELECT account_id FROM users WHERE id = ").bind(user);
        self.database
            .optional(sql, |row| row.id(0).map(Account))
            .await
    }

    pub(crate) async fn users(&self, account: Account) -> Result<Vec<UserEntry>> {
        users(&self.database, account).await
    }

    pub(crate) async fn tokens(&self, user: Uuid) -> Result<Vec<TokenEntry>> {
        let sql = Sql::new("SELECT id, created FROM tokens WHERE user_id = ")
            .bind(user)
            .then(" ORDER BY seq");
        self.database
            .all(sql, |row| {
                Ok(TokenEntry {
                    id: row.id(0)?,
                    creation_timestamp: timestamp(row, 1)?,
                })
            })
            .await
    }
}

impl Administration {
    /// Oldest first.
    pub(crate) async fn accounts(&mut self) -> Result<Vec<AccountEntry>> {
        accounts(&mut self.transaction).await
    }

    pub(crate) async fn create_account(&mut self, name: &str) -> Result<Account> {
        let id = Uuid::new_v4();
        let sql = Sql::new("INSERT INTO accounts (id, name, created) VALUES ").bind_row([
            id.into(),
            name.into(),
            now(),
        ]);
        self.transaction.execute(sql).await.map(|_| Account(id))
    }

    pub(crate) async fn create_token(&mut self, user: Uuid) -> Result<NewToken> {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret).map_err(StoreError::broken)?;
        // The prefix lets people and secret scanners tell what it is.
        let new = NewToken {
            id: Uuid::new_v4(),
            token: format!("astra_{}", hex::encode(secret)),
        };
        let values = [
            user.into(),
            new.id.into(),
            hex::encode(TokenHash::of(&new.token).0).into(),
            now(),
        ];
        let sql =
            Sql::new("INSERT INTO tokens (user_id, id, sha256, created) VALUES ").bind_row(values);
        self.transaction.execute(sql).await.map(|_| new)
    }

    /// Returns whether there was such a token.
    pub(crate) async fn revoke_token(&mut self, id: Uuid) -> Result<bool> {
        Ok(self
            .transaction
            .execute(Sql::new("DELETE FROM tokens WHERE id = ").bind(id))
            .await?
            > 0)
    }
}

impl Writer<'_> {
    pub(crate) async fn users(&mut self) -> Result<Vec<UserEntry>> {
        users(&mut *self.transaction, self.account).await
    }

    pub(crate) async fn create_user(&mut self, name: &str, role: Role) -> Result<Uuid> {
        let id = Uuid::new_v4();
        let values = [
            self.account.into(),
            id.into(),
            name.into(),
            role.as_str().into(),
            now(),
        ];
        let sql = Sql::new("INSERT INTO users (account_id, id, name, role, created) VALUES ")
            .bind_row(values);
        self.transaction.execute(sql).await.map(|_| id)
    }

    /// The user's tokens and unread notifications go too.
    pub(crate) async fn delete_user(&mut self, id: Uuid) -> Result<()> {
        let sql = Sql::new("DELETE FROM users WHERE account_id = ")
            .bind(self.account)
            .then(" AND id = ")
            .bind(id);
        self.transaction.execute(sql).await.map(drop)
    }
}
