//! A throwaway database, and the commands that administer it.

use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

use crate::{binary, isolate, output_of, postgres};

/// Names a PostgreSQL cluster, as a URL with no database, to run the tests on instead of SQLite.
pub const POSTGRES_VARIABLE: &str = "ASTRA_TEST_POSTGRES";

/// An empty database, with a folder for the test's files.
pub struct Database {
    /// What `--database` takes.
    pub location: String,
    folder: TempDir,
}

/// A user with a token.
#[derive(Clone, Debug)]
pub struct User {
    /// The id of the user's account.
    pub account: String,
    /// The user's id.
    pub id: String,
    /// The bearer token.
    pub token: String,
}

impl Database {
    /// On the cluster that [`POSTGRES_VARIABLE`] names, or else on SQLite.
    pub fn empty() -> Self {
        std::env::var(POSTGRES_VARIABLE).map_or_else(|_| Self::sqlite(), |url| Self::postgres(&url))
    }

    /// A SQLite file that does not exist yet.
    pub fn sqlite() -> Self {
        let folder = TempDir::new().unwrap();
        Self {
            location: folder.path().join("astra.db").display().to_string(),
            folder,
        }
    }

    /// A new database on the cluster at `url`.
    pub fn postgres(url: &str) -> Self {
        let name = format!("astra_{}", uuid::Uuid::new_v4().simple());
        postgres::sql(
            &format!("{url}/postgres"),
            &format!("CREATE DATABASE {name}"),
        );
        Self {
            location: format!("{url}/{name}"),
            folder: TempDir::new().unwrap(),
        }
    }

    /// Whether this is PostgreSQL.
    pub fn is_postgres(&self) -> bool {
        self.location.starts_with("postgres")
    }

    /// Where commands run. It is deleted with this value.
    pub fn folder(&self) -> &Path {
        self.folder.path()
    }

    /// Writes a file in [`Self::folder`].
    pub fn file(&self, name: &str, content: impl AsRef<[u8]>) -> PathBuf {
        let path = self.folder().join(name);
        std::fs::write(&path, content).unwrap();
        path
    }

    /// `astra-server ARGUMENTS --database …`
    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(binary("astra-server"));
        isolate(&mut command)
            .current_dir(self.folder())
            // Keeps the developer's own `.pgpass` and `.postgresql` out.
            .env("HOME", self.folder())
            .args(arguments)
            .args(["--database", &self.location]);
        command
    }

    /// Runs a command that must succeed, and gives the JSON that it prints, if any.
    #[track_caller]
    pub fn admin(&self, arguments: &[&str]) -> Value {
        let output = output_of(&mut self.command(arguments));
        if output.is_empty() {
            Value::Null
        } else {
            serde_json::from_str(&output).expect(&output)
        }
    }

    /// Creates an account, and gives its first member.
    pub fn account(&self, name: &str) -> User {
        let account = self.admin(&["account", "create", "--name", name]);
        self.user(account["accountID"].as_str().unwrap(), "first", "member")
    }

    /// Creates a `member` or a `viewer`.
    pub fn user(&self, account: &str, name: &str, role: &str) -> User {
        let user = self.admin(&[
            "user",
            "create",
            "--account",
            account,
            "--name",
            name,
            "--role",
            role,
        ]);
        let text = |field: &str| user[field].as_str().unwrap().to_owned();
        User {
            account: account.to_owned(),
            id: text("userID"),
            token: text("token"),
        }
    }

    /// The command that imports a file with this content.
    pub fn import_command(&self, account: &str, content: impl AsRef<[u8]>) -> Command {
        self.file("resources", content);
        self.command(&["import", "--account", account, "resources"])
    }
}
