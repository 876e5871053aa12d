//! Connections to a PostgreSQL ledger, which follow a failover and pass through a pooler such as PgBouncer.
//!
//! A pooler may give each transaction another session. So behind one, every statement is inside a transaction, and
//! nothing is left in a session: no setting, prepared statement, lock or `LISTEN`.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::{AssertSqlSafe, Connection as _, Error, Executor, PgConnection, PgPool, Result, Row, SqlStr, Transaction};

use crate::CONNECTION_TIMEOUT;
use crate::connection::{Connection, Link};
use crate::ids::new_id;

/// It leaves the pool time to open another connection for the same caller.
const CHECK_TIMEOUT: Duration = Duration::from_secs(2);

/// sqlx sends these three as it connects. A pooler takes them itself, and passes them on with `SET` if at all.
const IS_BEHIND_POOLER: &str = "SELECT bool_or(source <> 'client') FROM pg_settings
    WHERE name IN ('client_encoding', 'DateStyle', 'TimeZone')";
const SESSION_SETUP: &str = "SET lock_timeout = '20s'";

pub(crate) const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; \
    SET LOCAL idle_in_transaction_session_timeout = '15s'; SET LOCAL lock_timeout = '20s'";

#[derive(Clone)]
pub(crate) struct PostgresPools {
    readers: PgPool,
    writer: PgPool,
    bulk_writer: PgPool,
    /// How the names of this process's transactions start. It lets another dispatcher end one that stalls.
    pub writer_name: Arc<str>,
    connector: Connector,
}

#[derive(Clone)]
struct Connector {
    options: Arc<PgConnectOptions>,
    has_met_pooler: Arc<AtomicBool>,
}

impl PostgresPools {
    pub fn new(url: &str) -> Result<Self> {
        // PgBouncer refuses this parameter, and since PostgreSQL 12 floats are exact without it.
        let options = url.parse::<PgConnectOptions>()?.extra_float_digits(None);
        let connector = Connector { options: Arc::new(options), has_met_pooler: Arc::default() };
        let id: String = new_id();
        Ok(Self {
            readers: connector.pool(7),
            writer: connector.pool(1),
            bulk_writer: connector.pool(1),
            writer_name: format!("gradefleet writer {} ", &id[id.len() - 8..]).into(),
            connector,
        })
    }

    pub async fn read(&self) -> Result<Connection> {
        let connection = self.readers.acquire().await?;
        if !self.is_behind_pooler() {
            return Ok(Connection::new(Link::Postgres(connection)));
        }
        let begin = Transaction::begin(connection, Some(SqlStr::from_static(BEGIN)));
        Ok(Connection::without_statement_cache(Link::PostgresTransaction(within(CONNECTION_TIMEOUT, begin).await?)))
    }

    pub async fn write(&self) -> Result<Connection> {
        self.begin_writing(&self.writer).await
    }

    pub async fn write_bulk(&self) -> Result<Connection> {
        self.begin_writing(&self.bulk_writer).await
    }

    async fn begin_writing(&self, pool: &PgPool) -> Result<Connection> {
        let name = format!("'{}' || current_setting('application_name')", self.writer_name);
        let begin = format!("{BEGIN}; SELECT set_config('application_name', {name}, true)");
        let link = Link::PostgresTransaction(pool.begin_with(AssertSqlSafe(begin)).await?);
        Ok(if self.is_behind_pooler() { Connection::without_statement_cache(link) } else { Connection::new(link) })
    }

    pub fn is_writing(&self) -> bool {
        [&self.writer, &self.bulk_writer].iter().any(|pool| pool.size() as usize > pool.num_idle())
    }

    /// This is known once any pool has connected.
    pub fn is_behind_pooler(&self) -> bool {
        self.connector.has_met_pooler.load(Relaxed)
    }

    /// Makes a pool of one more connection.
    pub fn separate_pool(&self) -> PgPool {
        self.connector.pool(1)
    }

    /// Opens a connection that belongs to no pool, and keeps no prepared statement.
    pub async fn connect_once(&self) -> Result<PgConnection> {
        let options = PgConnectOptions::clone(&self.connector.options).statement_cache_capacity(0);
        within(CONNECTION_TIMEOUT, PgConnection::connect_with(&options)).await
    }
}

impl Connector {
    fn pool(&self, connections: u32) -> PgPool {
        let has_met_pooler = self.has_met_pooler.clone();
        PgPoolOptions::new()
            .max_connections(connections)
            .acquire_timeout(CONNECTION_TIMEOUT)
            .after_connect(move |connection, _| Box::pin(set_up(connection, has_met_pooler.clone())))
            .test_before_acquire(false)
            .before_acquire(|connection, _| Box::pin(is_on_primary(connection)))
            .after_release(|connection, _| Box::pin(answers(connection)))
            .connect_lazy_with(PgConnectOptions::clone(&self.options))
    }
}

async fn set_up(connection: &mut PgConnection, has_met_pooler: Arc<AtomicBool>) -> Result<()> {
    if connection.fetch_one(IS_BEHIND_POOLER).await?.try_get(0)? {
        has_met_pooler.store(true, Relaxed);
    } else {
        connection.execute(SESSION_SETUP).await?;
    }
    Ok(())
}

/// A demoted primary still answers a ping, but it stores nothing, and what it holds grows stale. So a read-only session
/// is used only once, and the next connection goes wherever the server's address then leads.
pub(crate) async fn is_on_primary(connection: &mut PgConnection) -> Result<bool> {
    let read_only = within(CHECK_TIMEOUT, connection.fetch_one("SHOW transaction_read_only")).await?;
    Ok(read_only.try_get::<&str, _>(0)? == "off")
}

/// The pool would wait without limit for a connection that the network dropped in silence, and open no other in its
/// place. An error makes it close the connection without a word to the server.
async fn answers(connection: &mut PgConnection) -> Result<bool> {
    // Otherwise each connection would keep buffers for the largest content that it has ever carried.
    connection.shrink_buffers();
    within(CONNECTION_TIMEOUT, connection.ping()).await.map(|()| true)
}

pub(crate) async fn within<T>(limit: Duration, work: impl Future<Output = Result<T>>) -> Result<T> {
    let silence = || std::io::Error::new(std::io::ErrorKind::TimedOut, format!("no answer in {} s", limit.as_secs()));
    tokio::time::timeout(limit, work).await.unwrap_or_else(|_| Err(Error::Io(silence())))
}
