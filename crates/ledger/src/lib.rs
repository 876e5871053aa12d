//! The ledger, on SQLite or PostgreSQL. It is the truth: the broker may lose everything.
//!
//! All SQL is in this crate. Writers take turns, also across dispatchers, so a transaction sees no concurrent change.

pub mod attempts;
pub mod audit;
pub mod demand;
pub mod distrusted;
pub mod erasure;
pub mod extensions;
pub mod failure;
pub mod jobs;
pub mod notices;
pub mod people;
pub mod regrades;
pub mod revisions;
pub mod runs;
pub mod sessions;
mod sql;
pub mod submissions;
pub mod summaries;
pub mod tokens;
pub mod wakeups;
pub mod webhooks;

use std::time::Duration;

use anyhow::Context;
use gradefleet_transport::redact_url;
use sqlx::any::AnyPoolOptions;
use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyPool, AssertSqlSafe, Executor, SqlSafeStr, Transaction};
pub use sqlx::{Error, Result};

/// The version, name and text of each. Never change one that has been released: add another.
const MIGRATIONS: &[(i64, &str, &str)] = &[
    (1, "ledger", include_str!("../migrations/0001_ledger.sql")),
    (2, "solver", include_str!("../migrations/0002_solver.sql")),
    (3, "rejected_by_score", include_str!("../migrations/0003_rejected_by_score.sql")),
    (4, "regrade_progress", include_str!("../migrations/0004_regrade_progress.sql")),
    (5, "audit", include_str!("../migrations/0005_audit.sql")),
    (6, "unconfirmed_jobs", include_str!("../migrations/0006_unconfirmed_jobs.sql")),
];

const SQLITE_SETUP: &str = "PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; \
    PRAGMA cache_size = -4000;  PRAGMA wal_autocheckpoint = 4000; PRAGMA secure_delete = FAST";
/// Each learner who is submitting keeps one page of an index busy. This holds those of 10,000.
const SQLITE_WRITER_CACHE: &str = "PRAGMA cache_size = -48000";
/// A dispatcher that is paused in a transaction must not hold up the others.
const POSTGRES_SETUP: &str = "SET idle_in_transaction_session_timeout = '15s'; SET lock_timeout = '20s'";
const POSTGRES_BEGIN: &str = "BEGIN; SELECT pg_advisory_xact_lock(7454962117)::text";
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(5);

/// Lets an enum with strum's names be bound to a statement, and read from a row by `#[sqlx(try_from = "String")]`.
macro_rules! stored_as_text {
    ($name:ty) => {
        impl TryFrom<String> for $name {
            type Error = strum::ParseError;

            fn try_from(text: String) -> std::result::Result<Self, Self::Error> {
                text.parse()
            }
        }

        impl From<$name> for $crate::sql::Param {
            fn from(value: $name) -> Self {
                <&str>::from(value).into()
            }
        }
    };
}
use stored_as_text;

pub type Connection = sqlx::AnyConnection;

#[derive(Clone)]
pub struct Ledger {
    readers: AnyPool,
    /// One connection, so that this process's writers queue here and not in the database.
    writer: AnyPool,
    postgres: bool,
    url: String,
}

impl Ledger {
    /// Connects to nothing yet.
    pub fn new(url: &str) -> anyhow::Result<Self> {
        sqlx::any::install_default_drivers();
        let postgres = url.starts_with("postgres://") || url.starts_with("postgresql://");
        anyhow::ensure!(
            postgres || url.starts_with("sqlite:"),
            "the database URL must start with sqlite: or postgres://"
        );
        let creating = if postgres || url.contains('?') { url.to_owned() } else { format!("{url}?mode=rwc") };
        let pool = |connections| {
            let cache = if connections == 1 && !postgres { SQLITE_WRITER_CACHE } else { "SELECT 1" };
            let setup = if postgres { POSTGRES_SETUP } else { SQLITE_SETUP };
            AnyPoolOptions::new()
                .max_connections(connections)
                .acquire_timeout(CONNECTION_TIMEOUT)
                .test_before_acquire(postgres)
                .after_connect(move |connection, _| {
                    Box::pin(async move {
                        connection.execute(setup).await?;
                        connection.execute(cache).await.map(drop)
                    })
                })
                .after_release(move |connection, _| Box::pin(is_reusable(connection, postgres)))
                .connect_lazy(&creating)
                .map_err(|_| anyhow::anyhow!("the database URL {} is malformed", redact_url(url)))
        };
        Ok(Self { readers: pool(if postgres { 8 } else { 4 })?, writer: pool(1)?, postgres, url: url.to_owned() })
    }

    /// Creates the tables, or brings them up to date.
    pub async fn migrate(&self) -> anyhow::Result<()> {
        let (key, bytes, clustered) =
            if self.postgres { ("TEXT COLLATE \"C\"", "BYTEA", "") } else { ("TEXT", "BLOB", "WITHOUT ROWID") };
        let migration = |&(version, name, text): &(i64, &'static str, &str)| {
            let text =
                AssertSqlSafe(text.replace("KEYTEXT", key).replace("BYTES", bytes).replace("CLUSTERED", clustered))
                    .into_sql_str();
            Migration::new(version, name.into(), MigrationType::Simple, text, false)
        };
        let mut migrator = Migrator::with_migrations(MIGRATIONS.iter().map(migration).collect());
        // Migrations only add, so an older dispatcher can run beside a newer one.
        migrator.set_ignore_missing(true);
        migrator.run(&self.writer).await.context("cannot prepare the ledger")
    }

    pub async fn read(&self) -> sqlx::Result<PoolConnection<Any>> {
        self.readers.acquire().await
    }

    pub async fn write(&self) -> sqlx::Result<Transaction<'static, Any>> {
        self.writer.begin_with(if self.postgres { POSTGRES_BEGIN } else { "BEGIN IMMEDIATE" }).await
    }

    /// Whether the database answers. It needs no table.
    pub async fn ping(&self) -> sqlx::Result<()> {
        self.read().await.map(drop)
    }

    pub async fn check(&self) -> sqlx::Result<()> {
        sql::sql!("SELECT id FROM courses LIMIT 1").rows(&mut *self.read().await?).await.map(drop)
    }
}

/// The pool would wait without limit for a connection that the network dropped in silence, and open no other in its
/// place. An error makes it close the connection without a word to the server.
async fn is_reusable(connection: &mut Connection, postgres: bool) -> sqlx::Result<bool> {
    if postgres {
        let answer = tokio::time::timeout(CONNECTION_TIMEOUT, sqlx::Connection::ping(connection)).await;
        answer.unwrap_or(Err(sqlx::Error::PoolTimedOut))?;
    }
    Ok(true)
}

pub fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

pub fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("our own types serialise")
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> sqlx::Result<T> {
    serde_json::from_str(text).map_err(|error| sqlx::Error::Decode(error.into()))
}
