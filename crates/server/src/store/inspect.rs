//! Finds this program's tables in a database, and refuses a database that is another program's.
//! Nothing here writes.

use anyhow::{Context, Result, bail, ensure};

use super::db::{Dialect, Query, Row, Sql, Transaction};

/// Marks a SQLite file as ours: "ASTR" in ASCII.
pub(super) const SQLITE_APPLICATION_ID: i64 = 0x4153_5452;

/// The `FROM` clause that finds the PostgreSQL schemas with our tables: `n` is the schema, and `v`
/// its table `schema_version`. Many programs have a table of that name, so a schema counts only if
/// it has `hook_sources` too.
///
/// This reads the catalog's tables, which show what another replica has just committed.
/// `to_regclass` may answer from a cache.
const OUR_SCHEMAS: &str = "
    FROM pg_namespace n
    JOIN pg_class v ON v.relnamespace = n.oid AND v.relname = 'schema_version'
    JOIN pg_class h ON h.relnamespace = n.oid AND h.relname = 'hook_sources'";

fn first_column(row: &dyn Row) -> super::Result<String> {
    row.string(0)
}

/// The PostgreSQL schema that holds the tables, or in which to create them.
///
/// That need not be the first of the search path. With the default path, `"$user", public`, tables
/// that were created in `public` come second once someone creates a schema named after the role.
pub(super) async fn postgres_schema(transaction: &mut Transaction) -> Result<String> {
    let on_the_path = format!(
        "SELECT n.nspname::text {OUR_SCHEMAS}
         WHERE n.nspname = ANY (current_schemas(false)) AND has_table_privilege(v.oid, 'SELECT')
         ORDER BY array_position(current_schemas(false), n.nspname) LIMIT 1"
    );
    if let Some(schema) = transaction
        .optional(Sql::new(&on_the_path), first_column)
        .await?
    {
        return Ok(schema);
    }
    // Our tables may be in a schema off the search path. If the URL set the path, the operator
    // chose that, and gets new tables. Otherwise someone may have changed the role's path for
    // another program, and new tables would hide the data, so the database is refused.
    let elsewhere = format!(
        "SELECT n.nspname::text {OUR_SCHEMAS}
         WHERE pg_get_userbyid(v.relowner) = current_user
         AND (SELECT source FROM pg_settings WHERE name = 'search_path') <> 'client' LIMIT 1"
    );
    if let Some(schema) = transaction
        .optional(Sql::new(&elsewhere), first_column)
        .await?
    {
        bail!(
            "its tables are in the schema {schema:?}, which is not on the search path; name that \
             schema, or another for a new start, in the URL: ?options=-csearch_path%3DNAME"
        );
    }
    let first = Sql::new("SELECT current_schema()::text WHERE current_schema() IS NOT NULL");
    let first = transaction.optional(first, first_column).await?;
    first.context("no schema on the search path exists; create one for this role")
}

/// How many migrations the database has had. An empty one has had none.
pub(super) async fn version(transaction: &mut Transaction) -> Result<i64> {
    match transaction.dialect() {
        Dialect::Sqlite => sqlite_version(transaction).await,
        Dialect::Postgres => postgres_version(transaction).await,
    }
}

async fn sqlite_version(transaction: &mut Transaction) -> Result<i64> {
    let application = transaction
        .integer(Sql::new("PRAGMA application_id"))
        .await?;
    let version = transaction.integer(Sql::new("PRAGMA user_version")).await?;
    let objects = Sql::new("SELECT count(*) FROM sqlite_schema");
    let objects = transaction.integer(objects).await?;
    ensure!(
        application == SQLITE_APPLICATION_ID || [application, version, objects] == [0; 3],
        "it is another program's database"
    );
    Ok(version)
}

async fn postgres_version(transaction: &mut Transaction) -> Result<i64> {
    let ours = format!("SELECT count(*) {OUR_SCHEMAS} WHERE n.nspname = current_schema()");
    if transaction.integer(Sql::new(&ours)).await? > 0 {
        let version = Sql::new("SELECT version FROM schema_version");
        let version = transaction.integer(version).await?;
        ensure!(
            version > 0,
            "its table schema_version has lost its row; restore a backup"
        );
        return Ok(version);
    }
    let any = "SELECT count(*) FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
               WHERE c.relname = 'schema_version' AND n.nspname = current_schema()";
    ensure!(
        transaction.integer(Sql::new(any)).await? == 0,
        "its table schema_version is another program's; give astra-server a database or a schema \
         of its own"
    );
    Ok(0)
}
