//! Connections to a SQLite ledger.

use sqlx::sqlite::SqlitePoolOptions;
use sqlx::{Executor, Result, SqlitePool};

use crate::CONNECTION_TIMEOUT;
use crate::connection::{Connection, Link};

const SETUP: &str = "PRAGMA busy_timeout = 5000; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; \
    PRAGMA cache_size = -4000;  PRAGMA wal_autocheckpoint = 4000; PRAGMA secure_delete = FAST; PRAGMA foreign_keys = ON";
/// Each learner who is submitting keeps one page of an index busy. The cache holds those of 10,000. A statement that
/// can fail half-way keeps a copy of each page that it changes, which would otherwise go to a file.
const WRITER_SETUP: &str = "PRAGMA cache_size = -48000; PRAGMA temp_store = MEMORY";

#[derive(Clone)]
pub(crate) struct SqlitePools {
    readers: SqlitePool,
    pub writer: SqlitePool,
}

impl SqlitePools {
    pub fn new(url: &str) -> Result<Self> {
        let creating = if url.contains('?') { url.to_owned() } else { format!("{url}?mode=rwc") };
        Ok(Self { readers: pool(&creating, 4, &[SETUP])?, writer: pool(&creating, 1, &[SETUP, WRITER_SETUP])? })
    }

    pub async fn read(&self) -> Result<Connection> {
        Ok(Connection::new(Link::Sqlite(self.readers.acquire().await?)))
    }

    pub async fn write(&self) -> Result<Connection> {
        Ok(Connection::new(Link::SqliteTransaction(self.writer.begin_with("BEGIN IMMEDIATE").await?)))
    }
}

fn pool(url: &str, connections: u32, setup: &'static [&'static str]) -> Result<SqlitePool> {
    SqlitePoolOptions::new()
        .max_connections(connections)
        .acquire_timeout(CONNECTION_TIMEOUT)
        .test_before_acquire(false)
        .after_connect(move |connection, _| {
            Box::pin(async move {
                for statements in setup {
                    connection.execute(*statements).await?;
                }
                Ok(())
            })
        })
        .connect_lazy(url)
}
