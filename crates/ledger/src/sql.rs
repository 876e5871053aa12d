//! Statements that run on both databases. The text is always ours, and every value is bound.

use sqlx::any::{AnyArguments, AnyRow};
use sqlx::{Any, AnyConnection, Arguments, AssertSqlSafe, FromRow, Result};

/// `sql!("... WHERE a = ? AND b IN (?)", a, &list)`. A list fills one `?`, and so do [`Rows`].
macro_rules! sql {
    ($text:expr $(, $value:expr)* $(,)?) => {
        $crate::sql::Sql::default().and($text, vec![$($crate::sql::Param::from($value)),*])
    };
}

/// One of the [`Rows`] of a `VALUES ?`.
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$($crate::sql::Param::from($value)),*] };
}
pub(crate) use {row, sql};

pub(crate) struct Rows(pub Vec<Vec<Param>>);

#[derive(Debug, Clone)]
pub(crate) enum Param {
    Int(Option<i64>),
    Float(Option<f64>),
    Text(Option<String>),
    Bytes(Vec<u8>),
    List(Vec<Param>),
    Rows(Vec<Vec<Param>>),
}

macro_rules! params {
    ($($from:ty => $convert:expr;)*) => {
        $(impl From<$from> for Param {
            fn from(value: $from) -> Self {
                $convert(value)
            }
        })*
    };
}

params! {
    i64 => |value| Param::Int(Some(value));
    usize => |value| Param::Int(Some(i64::try_from(value).unwrap_or(i64::MAX)));
    bool => |value| Param::Int(Some(i64::from(value)));
    Option<i64> => Param::Int;
    Option<f64> => Param::Float;
    String => |value| Param::Text(Some(value));
    &str => |value: &str| Param::from(value.to_owned());
    &String => |value: &String| Param::from(value.clone());
    Option<String> => Param::Text;
    Vec<u8> => Param::Bytes;
    &Vec<String> => |values: &Vec<String>| Param::List(values.iter().map(Param::from).collect());
    Rows => |rows: Rows| Param::Rows(rows.0);
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Sql {
    text: String,
    params: Vec<Param>,
}

/// A statement with more values than this is seldom seen twice, so it is not kept prepared.
const MOST_VALUES_PREPARED: usize = 120;

impl Sql {
    pub fn and(mut self, text: &'static str, params: Vec<Param>) -> Self {
        self.text.push_str(text);
        self.params.extend(params);
        self
    }

    pub fn then(mut self, more: Self) -> Self {
        self.text.push_str(&more.text);
        self.params.extend(more.params);
        self
    }

    /// Adds a clause with one `?` if there is a value for it.
    pub fn and_if(self, text: &'static str, value: Option<impl Into<Param>>) -> Self {
        match value {
            Some(value) => self.and(text, vec![value.into()]),
            None => self,
        }
    }

    /// Gives the number of rows changed.
    pub async fn execute(self, connection: &mut AnyConnection) -> Result<u64> {
        let Some((text, values, keep)) = self.render(connection)? else { return Ok(0) };
        Ok(sqlx::query_with::<Any, _>(text, values).persistent(keep).execute(connection).await?.rows_affected())
    }

    pub async fn all<T: for<'r> FromRow<'r, AnyRow>>(self, connection: &mut AnyConnection) -> Result<Vec<T>> {
        self.rows(connection).await?.iter().map(T::from_row).collect()
    }

    pub async fn rows(self, connection: &mut AnyConnection) -> Result<Vec<AnyRow>> {
        let Some((text, values, keep)) = self.render(connection)? else { return Ok(Vec::new()) };
        sqlx::query_with::<Any, _>(text, values).persistent(keep).fetch_all(connection).await
    }

    pub async fn first<T: for<'r> FromRow<'r, AnyRow>>(self, connection: &mut AnyConnection) -> Result<Option<T>> {
        Ok(self.all(connection).await?.into_iter().next())
    }

    /// Nothing if a list is empty: such a statement matches and adds no row.
    fn render(self, connection: &AnyConnection) -> Result<Option<(AssertSqlSafe<String>, AnyArguments, bool)>> {
        let is_empty = |param: &Param| {
            matches!(param, Param::List(it) if it.is_empty()) || matches!(param, Param::Rows(it) if it.is_empty())
        };
        if self.params.iter().any(is_empty) {
            return Ok(None);
        }
        debug_assert_eq!(self.text.matches('?').count(), self.params.len(), "{}", self.text);
        let mut out =
            Rendered { text: String::new(), values: AnyArguments::default(), postgres: is_postgres(connection) };
        let mut params = self.params.into_iter();
        for piece in self.text.split('?') {
            out.text.push_str(piece);
            params.next().map(|param| out.push(param)).transpose().map_err(sqlx::Error::Encode)?;
        }
        let keep = out.values.len() <= MOST_VALUES_PREPARED;
        Ok(Some((AssertSqlSafe(out.text), out.values, keep)))
    }
}

pub(crate) fn is_postgres(connection: &AnyConnection) -> bool {
    connection.backend_name() == "PostgreSQL"
}

struct Rendered {
    text: String,
    values: AnyArguments,
    postgres: bool,
}

impl Rendered {
    fn push(&mut self, param: Param) -> Result<(), sqlx::error::BoxDynError> {
        match param {
            Param::Int(value) => self.values.add(value)?,
            // sqlx binds a null float with the wrong width, which spoils the prepared statement for later values.
            Param::Float(None) => {
                self.text.push_str("CAST(NULL AS DOUBLE PRECISION)");
                return Ok(());
            }
            Param::Float(Some(value)) => self.values.add(value)?,
            // PostgreSQL refuses a NUL in text, and one such value would fail a whole batch.
            Param::Text(Some(value)) if value.contains('\0') => self.values.add(value.replace('\0', "\u{fffd}"))?,
            Param::Text(value) => self.values.add(value)?,
            Param::Bytes(value) => self.values.add(value)?,
            Param::List(params) => return self.join(params, Self::push),
            Param::Rows(rows) => {
                return self.join(rows, |out, row| {
                    out.text.push('(');
                    out.join(row, Self::push).map(|()| out.text.push(')'))
                });
            }
        }
        self.text.push_str(&if self.postgres { format!("${}", self.values.len()) } else { "?".to_owned() });
        Ok(())
    }

    fn join<T, E>(&mut self, all: Vec<T>, push: impl Fn(&mut Self, T) -> Result<(), E>) -> Result<(), E> {
        for (position, one) in all.into_iter().enumerate() {
            self.text.push_str(if position == 0 { "" } else { "," });
            push(self, one)?;
        }
        Ok(())
    }
}
