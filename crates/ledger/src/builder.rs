//! Runs what sqlx's query builder has built, on either database. A fixed statement needs no builder: both take `$1`.

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::query::Query;
use sqlx::{Any, Arguments, AssertSqlSafe, Encode, Execute, FromRow, QueryBuilder, Result, Type};

use crate::{Connection, is_postgres};

pub(crate) type Builder = QueryBuilder<Any>;

/// Keeps a statement under both databases' limits on bound values.
pub(crate) const ROWS_PER_STATEMENT: usize = 1000;
/// A statement with more values than this is seldom seen twice, so it is not kept prepared.
const MAX_VALUES_PREPARED: usize = 120;

pub(crate) trait BuilderExt {
    /// Adds the values in brackets, for an `IN`. There must be at least one.
    fn push_list<'t, T: Encode<'t, Any> + Type<Any>>(&mut self, values: impl IntoIterator<Item = T>) -> &mut Self;

    /// Adds the text and the value, if there is a value.
    fn push_if<'t, T: Encode<'t, Any> + Type<Any>>(&mut self, text: &'static str, value: Option<T>) -> &mut Self;

    /// Adds a clause that locks rows. SQLite has none, and needs none.
    fn push_lock(&mut self, connection: &Connection, clause: &'static str) -> &mut Self;

    /// Gives the number of rows changed.
    async fn execute(&mut self, connection: &mut Connection) -> Result<u64>;

    async fn fetch_all<T: for<'r> FromRow<'r, AnyRow>>(&mut self, connection: &mut Connection) -> Result<Vec<T>>;
}

impl BuilderExt for Builder {
    fn push_list<'t, T: Encode<'t, Any> + Type<Any>>(&mut self, values: impl IntoIterator<Item = T>) -> &mut Self {
        let mut list = self.push("(").separated(", ");
        for value in values {
            list.push_bind(value);
        }
        self.push(")")
    }

    fn push_if<'t, T: Encode<'t, Any> + Type<Any>>(&mut self, text: &'static str, value: Option<T>) -> &mut Self {
        match value {
            Some(value) => self.push(text).push_bind(value),
            None => self,
        }
    }

    fn push_lock(&mut self, connection: &Connection, clause: &'static str) -> &mut Self {
        if is_postgres(connection) { self.push(clause) } else { self }
    }

    async fn execute(&mut self, connection: &mut Connection) -> Result<u64> {
        Ok(finish(self, connection)?.execute(connection).await?.rows_affected())
    }

    async fn fetch_all<T: for<'r> FromRow<'r, AnyRow>>(&mut self, connection: &mut Connection) -> Result<Vec<T>> {
        finish(self, connection)?.fetch_all(connection).await?.iter().map(T::from_row).collect()
    }
}

/// The builder writes each placeholder as `?`, which PostgreSQL needs numbered.
fn finish(builder: &mut Builder, connection: &Connection) -> Result<Query<'static, Any, AnyArguments>> {
    let mut text = builder.sql().as_str().to_owned();
    if is_postgres(connection) {
        let numbered =
            |(number, piece): (usize, &str)| if number == 0 { piece.into() } else { format!("${number}{piece}") };
        text = text.split('?').enumerate().map(numbered).collect();
    }
    let values = builder.build().take_arguments().map_err(sqlx::Error::Encode)?.unwrap_or_default();
    let is_kept = values.len() <= MAX_VALUES_PREPARED;
    Ok(sqlx::query_with(AssertSqlSafe(text), values).persistent(is_kept))
}
