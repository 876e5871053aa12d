//! The ledger, on SQLite or PostgreSQL. It is the truth: the broker may lose everything.
//!
//! All SQL is in this crate. [`locks`] says how the transactions of several dispatchers keep out of each other's way.

pub mod attempts;
pub mod audit;
mod builder;
mod columns;
pub mod contents;
pub mod demand;
pub mod distrusted;
pub mod extensions;
pub mod failure;
pub mod ids;
pub mod jobs;
pub mod loads;
pub mod locks;
pub mod marks;
mod migrations;
pub mod notices;
pub mod people;
pub mod regrade_items;
pub mod regrades;
pub mod revisions;
pub mod runs;
pub mod sessions;
pub mod standings;
pub mod submissions;
pub mod tallies;
pub mod tokens;
pub mod uploads;
pub mod wakeups;
pub mod webhooks;

use std::time::Duration;

use gradefleet_transport::redact_url;
use sqlx::any::AnyPoolOptions;
use sqlx::pool::PoolConnection;
use sqlx::{Any, AnyPool, Executor, Transaction};
pub use sqlx::{Error, Result};

const SQLITE_SETUP: &str = "PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; \
    PRAGMA cache_size = -4000;  PRAGMA wal_autocheckpoint = 4000; PRAGMA secure_delete = FAST; PRAGMA foreign_keys = ON";
/// Each learner who is submitting keeps one page of an index busy. The cache holds those of 10,000. A statement that
/// can fail half-way keeps a copy of each page that it changes, which would otherwise go to a file.
const SQLITE_WRITER_SETUP: &str = "PRAGMA cache_size = -48000; PRAGMA temp_store = MEMORY";
const POSTGRES_SETUP: &str = "SET idle_in_transaction_session_timeout = '15s'; SET lock_timeout = '20s'";
/// The name lets another dispatcher end the transaction if it stalls.
const POSTGRES_BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; \
    SELECT set_config('application_name', 'gradefleet writer ' || current_setting('application_name'), true)";
const CONNECTION_TIMEOUT: Duration = Duration::from_secs(5);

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
            let more_setup = if connections == 1 && !postgres { SQLITE_WRITER_SETUP } else { "SELECT 1" };
            let setup = if postgres { POSTGRES_SETUP } else { SQLITE_SETUP };
            AnyPoolOptions::new()
                .max_connections(connections)
                .acquire_timeout(CONNECTION_TIMEOUT)
                .test_before_acquire(postgres)
                .after_connect(move |connection, _| {
                    Box::pin(async move {
                        connection.execute(setup).await?;
                        connection.execute(more_setup).await.map(drop)
                    })
                })
                .after_release(move |connection, _| Box::pin(is_reusable(connection, postgres)))
                .connect_lazy(&creating)
                .map_err(|_| anyhow::anyhow!("the database URL {} is malformed", redact_url(url)))
        };
        Ok(Self { readers: pool(if postgres { 8 } else { 4 })?, writer: pool(1)?, postgres, url: url.to_owned() })
    }

    pub async fn read(&self) -> Result<PoolConnection<Any>> {
        self.readers.acquire().await
    }

    pub async fn write(&self) -> Result<Transaction<'static, Any>> {
        self.writer.begin_with(if self.postgres { POSTGRES_BEGIN } else { "BEGIN IMMEDIATE" }).await
    }

    /// Whether the database answers. It needs no table.
    pub async fn ping(&self) -> Result<()> {
        self.read().await.map(drop)
    }

    pub async fn check(&self) -> Result<()> {
        self.readers.fetch_optional("SELECT id FROM courses LIMIT 1").await.map(drop)
    }
}

/// The pool would wait without limit for a connection that the network dropped in silence, and open no other in its
/// place. An error makes it close the connection without a word to the server.
async fn is_reusable(connection: &mut Connection, postgres: bool) -> Result<bool> {
    if postgres {
        let answer = tokio::time::timeout(CONNECTION_TIMEOUT, sqlx::Connection::ping(connection)).await;
        answer.unwrap_or(Err(Error::PoolTimedOut))?;
    }
    Ok(true)
}

fn is_postgres(connection: &Connection) -> bool {
    connection.backend_name() == "PostgreSQL"
}

pub fn now() -> i64 {
    jiff::Timestamp::now().as_millisecond()
}

pub fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("our own types serialise")
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Decode(error.into()))
}
