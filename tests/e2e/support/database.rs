//! Ledgers on PostgreSQL.

use gradefleet_testkit::{service, unique};
use sqlx::{AssertSqlSafe, Connection, PgConnection};

/// The URL of a new, empty database. Nothing, after a notice, if there is no server.
pub fn fresh_database() -> Option<String> {
    let (server, name) = (service("GRADEFLEET_TEST_POSTGRES_URL")?, unique("ledger"));
    run_sql(&server, &format!("CREATE DATABASE {name}"));
    Some(format!("{}/{name}", server.rsplit_once('/').unwrap().0))
}

/// A fresh database if `GRADEFLEET_TEST_LEDGER` asks for one. Otherwise the service keeps its own SQLite file.
pub(super) fn chosen_database() -> Option<String> {
    match std::env::var("GRADEFLEET_TEST_LEDGER").unwrap_or_default().as_str() {
        "" | "sqlite" => None,
        "postgres" => fresh_database(),
        other => panic!("GRADEFLEET_TEST_LEDGER is `{other}`, but must be `sqlite` or `postgres`"),
    }
}

pub fn run_sql(url: &str, statements: &str) {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap().block_on(async {
        let mut connection = PgConnection::connect(url).await.unwrap();
        sqlx::raw_sql(AssertSqlSafe(statements.to_owned())).execute(&mut connection).await.unwrap();
    });
}
