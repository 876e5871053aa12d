//! Ledgers that a test sets up itself.

use std::cell::RefCell;
use std::path::Path;

use gradefleet_testkit::{service, unique};
use sqlx::any::AnyRow;
use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{AnyConnection, AssertSqlSafe, Connection, Row, SqlSafeStr};

/// The URL of a new, empty database. Nothing, after a notice, if there is no server.
pub fn fresh_database() -> Option<String> {
    let (server, name) = (service("GRADEFLEET_TEST_POSTGRES_URL")?, unique("ledger"));
    run_sql(&server, &format!("CREATE DATABASE {name}"));
    Some(format!("{}/{name}", server.rsplit_once('/').unwrap().0))
}

thread_local! {
    /// `sqlite`, `postgres`, or empty for the usual one.
    static LEDGER: RefCell<String> = RefCell::new(std::env::var("GRADEFLEET_TEST_LEDGER").unwrap_or_default());
}

/// For a test of queries that only real grading reaches.
pub fn on_both_ledgers(test: impl Fn()) {
    for ledger in ["sqlite", "postgres"] {
        if ledger == "sqlite" || service("GRADEFLEET_TEST_POSTGRES_URL").is_some() {
            eprintln!("on {ledger}");
            LEDGER.set(ledger.to_owned());
            test();
        }
    }
}

/// A fresh database if PostgreSQL is asked for. Otherwise the service keeps its own SQLite file, as on a laptop.
pub fn chosen_database() -> Option<String> {
    LEDGER.with_borrow(|ledger| match ledger.as_str() {
        "" | "sqlite" => None,
        "postgres" => fresh_database(),
        other => panic!("GRADEFLEET_TEST_LEDGER is `{other}`, but must be `sqlite` or `postgres`"),
    })
}

/// A fleet has PostgreSQL, unless SQLite is asked for.
pub fn fleets_database() -> Option<String> {
    if LEDGER.with_borrow(String::is_empty) { fresh_database() } else { chosen_database() }
}

/// Runs the statements on SQLite or PostgreSQL.
pub fn run_sql(url: &str, statements: &str) {
    sqlx::any::install_default_drivers();
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut connection = AnyConnection::connect(url).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(statements.to_owned())).execute(&mut connection).await.unwrap();
        connection.close().await.unwrap();
    });
}

/// Gives the bytes in the one cell that the query selects.
pub fn select_bytes(url: &str, query: &str) -> Vec<u8> {
    select_row(url, query).get(0)
}

pub fn select_number(url: &str, query: &str) -> i64 {
    select_row(url, query).get(0)
}

fn select_row(url: &str, query: &str) -> AnyRow {
    sqlx::any::install_default_drivers();
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut connection = AnyConnection::connect(url).await.unwrap();
        let row = sqlx::query(AssertSqlSafe(query.to_owned())).fetch_one(&mut connection).await.unwrap();
        connection.close().await.unwrap();
        row
    })
}

/// Makes a ledger as the first release did, runs the statements in it, and gives its URL. SQLite's file goes in `folder`.
pub fn released_ledger(folder: &Path, statements: &str) -> String {
    let schema = include_str!("../release/7aed47b/0001_ledger.sql");
    let (url, schema) = match chosen_database() {
        Some(url) => {
            (url, schema.replace("KEYTEXT", "TEXT COLLATE \"C\"").replace("BYTES", "BYTEA").replace("CLUSTERED", ""))
        }
        None => (
            format!("sqlite:{}?mode=rwc", folder.join("ledger.sqlite").display()),
            schema.replace("KEYTEXT", "TEXT").replace("BYTES", "BLOB").replace("CLUSTERED", "WITHOUT ROWID"),
        ),
    };
    let migration =
        Migration::new(1, "ledger".into(), MigrationType::Simple, AssertSqlSafe(schema).into_sql_str(), false);
    sqlx::any::install_default_drivers();
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut connection = AnyConnection::connect(&url).await.unwrap();
        Migrator::with_migrations(vec![migration]).run(&mut connection).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(statements.to_owned())).execute(&mut connection).await.unwrap();
        connection.close().await.unwrap();
    });
    url
}
