//! The ledger, on SQLite or PostgreSQL. It is the truth: the broker may lose everything.
//!
//! All SQL is in this crate. [`locks`] says how the transactions of several dispatchers keep out of each other's way.

pub mod attempts;
pub mod audit;
mod builder;
pub mod case_results;
mod clock;
mod columns;
mod connection;
pub mod contents;
pub mod courses;
pub mod demand;
pub mod distrusted;
pub mod extensions;
pub mod failure;
pub mod ids;
pub mod jobs;
pub mod kept_runs;
pub mod loads;
pub mod locks;
pub mod lti;
pub mod marks;
mod migrations;
pub mod notices;
pub mod outline;
pub mod outside_models;
pub mod overrides;
pub mod people;
pub mod positions;
mod postgres;
pub mod regrade_items;
pub mod regrades;
pub mod revisions;
pub mod runs;
pub mod sessions;
pub mod shares;
pub mod signing_keys;
mod sqlite;
pub mod standings;
pub mod submissions;
pub mod tallies;
pub mod tickets;
pub mod tokens;
pub mod undelivered;
pub mod unused_files;
pub mod uploads;
pub mod wakeups;
pub mod webhooks;
pub mod workers;

use std::time::Duration;

pub use clock::Clock;
pub use connection::{Connection, Reader, Transaction};
use gradefleet_transport::redact_url;
pub use migrations::NewerLedger;
use postgres::PostgresPools;
use sqlite::SqlitePools;
use sqlx::Executor;
pub use sqlx::{Error, Result};

const CONNECTION_TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Clone)]
pub struct Ledger {
    pools: Pools,
    clock: Clock,
}

/// This process's writers queue here, and not in the database.
#[derive(Clone)]
enum Pools {
    Postgres(PostgresPools),
    Sqlite(SqlitePools),
}

impl Ledger {
    /// Connects to nothing yet.
    pub fn new(url: &str) -> anyhow::Result<Self> {
        let pools = if url.starts_with("postgres://") || url.starts_with("postgresql://") {
            PostgresPools::new(url).map(Pools::Postgres)
        } else if url.starts_with("sqlite:") {
            SqlitePools::new(url).map(Pools::Sqlite)
        } else {
            anyhow::bail!("the database URL must start with sqlite: or postgres://")
        };
        let pools = pools.map_err(|_| anyhow::anyhow!("the database URL {} is malformed", redact_url(url)))?;
        Ok(Self { pools, clock: Clock::default() })
    }

    /// All that uses this ledger goes by its clock.
    pub fn with_clock(self, clock: Clock) -> Self {
        Self { clock, ..self }
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn now(&self) -> i64 {
        self.clock.now()
    }

    pub async fn read(&self) -> Result<Reader> {
        let connection = match &self.pools {
            Pools::Postgres(pools) => pools.read().await?,
            Pools::Sqlite(pools) => pools.read().await?,
        };
        Ok(Reader(connection.with_clock(&self.clock)))
    }

    pub async fn write(&self) -> Result<Transaction> {
        let connection = match &self.pools {
            Pools::Postgres(pools) => pools.write().await?,
            Pools::Sqlite(pools) => pools.write().await?,
        };
        Ok(Transaction(connection.with_clock(&self.clock)))
    }

    /// For a transaction that may be slow. On PostgreSQL it keeps no other waiting, unless they need the same rows.
    pub async fn write_bulk(&self) -> Result<Transaction> {
        match &self.pools {
            Pools::Postgres(pools) => Ok(Transaction(pools.write_bulk().await?.with_clock(&self.clock))),
            Pools::Sqlite(_) => self.write().await,
        }
    }

    /// Its file, if it is on SQLite.
    pub fn file(&self) -> Option<std::path::PathBuf> {
        let Pools::Sqlite(pools) = &self.pools else { return None };
        Some(pools.writer.connect_options().get_filename().to_owned())
    }

    /// Writes a SQLite ledger, as it is at one moment, to a new file. Its writer goes on meanwhile.
    pub async fn copy_to(&self, file: &str) -> Result<()> {
        sqlx::query("VACUUM INTO $1").bind(file).execute(&mut *self.read().await?).await.map(drop)
    }

    /// Whether the database answers. It needs no table.
    pub async fn ping(&self) -> Result<()> {
        self.read().await.map(drop)
    }

    pub async fn check(&self) -> Result<()> {
        self.read().await?.execute("SELECT id FROM courses LIMIT 1").await.map(drop)
    }
}

fn is_postgres(connection: &Connection) -> bool {
    connection.is_postgres()
}

pub fn to_json(value: &impl serde::Serialize) -> String {
    serde_json::to_string(value).expect("our own types serialise")
}

pub fn from_json<T: serde::de::DeserializeOwned>(text: &str) -> Result<T> {
    serde_json::from_str(text).map_err(|error| Error::Decode(error.into()))
}
