//! One type of connection for both databases, so that each query is written once.
//!
//! It stands in for sqlx's `AnyConnection`, which takes only a URL, and so cannot be set up to pass through PgBouncer.

use std::ops::{Deref, DerefMut};

use futures::future::{self, BoxFuture};
use futures::stream::BoxStream;
use futures::{FutureExt, StreamExt};
use sqlx::any::{AnyQueryResult, AnyRow, AnyStatement, AnyTypeInfo};
use sqlx::pool::PoolConnection;
use sqlx::{Any, Either, Error, Execute, Executor, Postgres, Result, SqlStr, Sqlite, SqliteConnection};
use sqlx_core::any::AnyConnectionBackend;

use crate::Clock;

#[derive(Debug)]
pub struct Connection {
    link: Link,
    keeps_statements: bool,
    clock: Clock,
}

#[derive(Debug)]
pub(crate) enum Link {
    Postgres(PoolConnection<Postgres>),
    PostgresTransaction(sqlx::Transaction<'static, Postgres>),
    Sqlite(PoolConnection<Sqlite>),
    SqliteTransaction(sqlx::Transaction<'static, Sqlite>),
}

/// Only for reading: what is written through it may be rolled back.
pub struct Reader(pub(crate) Connection);

/// It is rolled back if it is dropped.
pub struct Transaction(pub(crate) Connection);

impl Connection {
    pub(crate) fn new(link: Link) -> Self {
        Self { link, keeps_statements: true, clock: Clock::default() }
    }

    /// Makes one that prepares each statement anew.
    pub(crate) fn without_statement_cache(link: Link) -> Self {
        Self { keeps_statements: false, ..Self::new(link) }
    }

    pub(crate) fn with_clock(self, clock: &Clock) -> Self {
        Self { clock: clock.clone(), ..self }
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn now(&self) -> i64 {
        self.clock.now()
    }

    pub(crate) fn is_postgres(&self) -> bool {
        matches!(self.link, Link::Postgres(_) | Link::PostgresTransaction(_))
    }

    pub(crate) fn as_sqlite(&mut self) -> Option<&mut SqliteConnection> {
        if let Link::Sqlite(connection) = &mut self.link { Some(&mut **connection) } else { None }
    }

    fn backend(&mut self) -> &mut dyn AnyConnectionBackend {
        match &mut self.link {
            Link::Postgres(connection) => &mut **connection,
            Link::PostgresTransaction(transaction) => &mut **transaction,
            Link::Sqlite(connection) => &mut **connection,
            Link::SqliteTransaction(transaction) => &mut **transaction,
        }
    }
}

impl Deref for Reader {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl DerefMut for Reader {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.0
    }
}

impl Deref for Transaction {
    type Target = Connection;

    fn deref(&self) -> &Connection {
        &self.0
    }
}

impl DerefMut for Transaction {
    fn deref_mut(&mut self) -> &mut Connection {
        &mut self.0
    }
}

impl Transaction {
    pub async fn commit(self) -> Result<()> {
        match self.0.link {
            Link::PostgresTransaction(transaction) => transaction.commit().await,
            Link::SqliteTransaction(transaction) => transaction.commit().await,
            Link::Postgres(_) | Link::Sqlite(_) => unreachable!("a transaction has begun"),
        }
    }

    pub async fn rollback(self) -> Result<()> {
        match self.0.link {
            Link::PostgresTransaction(transaction) => transaction.rollback().await,
            Link::SqliteTransaction(transaction) => transaction.rollback().await,
            Link::Postgres(_) | Link::Sqlite(_) => unreachable!("a transaction has begun"),
        }
    }
}

impl<'c> Executor<'c> for &'c mut Connection {
    type Database = Any;

    fn fetch_many<'e, 'q: 'e, E>(self, mut query: E) -> BoxStream<'e, Result<Either<AnyQueryResult, AnyRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        let is_kept = self.keeps_statements && query.persistent();
        match query.take_arguments() {
            Ok(arguments) => self.backend().fetch_many(query.sql(), is_kept, arguments),
            Err(error) => future::err(Error::Encode(error)).into_stream().boxed(),
        }
    }

    fn fetch_optional<'e, 'q: 'e, E>(self, mut query: E) -> BoxFuture<'e, Result<Option<AnyRow>>>
    where
        'c: 'e,
        E: 'q + Execute<'q, Any>,
    {
        let is_kept = self.keeps_statements && query.persistent();
        match query.take_arguments() {
            Ok(arguments) => self.backend().fetch_optional(query.sql(), is_kept, arguments),
            Err(error) => future::err(Error::Encode(error)).boxed(),
        }
    }

    fn prepare_with<'e>(self, sql: SqlStr, parameters: &[AnyTypeInfo]) -> BoxFuture<'e, Result<AnyStatement>>
    where
        'c: 'e,
    {
        self.backend().prepare_with(sql, parameters)
    }
}
