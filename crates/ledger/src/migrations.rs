//! Creates the tables, or brings them up to date. Each migration is one transaction, so it can be killed at any moment.

use anyhow::Context;
use gradefleet_course::ContentHash;
use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{AssertSqlSafe, Connection as _, Executor, Result, SqlSafeStr};

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::connection::Link;
use crate::ids::SubmissionId;
use crate::postgres::{BEGIN, PostgresPools};
use crate::sqlite::SqlitePools;
use crate::{Connection, Ledger, Pools};

/// The name and text of each, from version 1 on. Never change one that has been released: add another.
const MIGRATIONS: &[(&str, &str)] = &[
    ("ledger", include_str!("../migrations/0001_ledger.sql")),
    ("solver", include_str!("../migrations/0002_solver.sql")),
    ("rejected_by_score", include_str!("../migrations/0003_rejected_by_score.sql")),
    ("regrade_progress", include_str!("../migrations/0004_regrade_progress.sql")),
    ("audit", include_str!("../migrations/0005_audit.sql")),
    ("unconfirmed_jobs", include_str!("../migrations/0006_unconfirmed_jobs.sql")),
    ("people_marks_contents", include_str!("../migrations/0007_people_marks_contents.sql")),
    ("held_jobs_stored_bytes", include_str!("../migrations/0008_held_jobs_stored_bytes.sql")),
    ("kept_runs", include_str!("../migrations/0009_kept_runs.sql")),
    ("credit", include_str!("../migrations/0010_credit.sql")),
    ("lti", include_str!("../migrations/0011_lti.sql")),
    ("outside_models", include_str!("../migrations/0012_outside_models.sql")),
    ("job_purpose", include_str!("../migrations/0013_job_purpose.sql")),
    ("unreadable_solutions", include_str!("../migrations/0014_unreadable_solutions.sql")),
];
/// The version that needs the table `content_hashes`.
const NEEDS_HASHES: usize = 7;
/// The migrator's own lock belongs to a session, which a pooler would hand on to others with the lock still held.
const LOCK_MIGRATIONS: &str = "SELECT pg_advisory_xact_lock(hashtextextended('gradefleet migrations', 0))";

/// What the words of a migration's text stand for. A line that starts with a database's name is only for that one.
const POSTGRES_WORDS: [(&str, &str); 4] =
    [("KEYTEXT", "TEXT COLLATE \"C\""), ("BYTES", "BYTEA"), ("CLUSTERED", ""), ("-- postgres: ", "")];
const SQLITE_WORDS: [(&str, &str); 4] =
    [("KEYTEXT", "TEXT"), ("BYTES", "BLOB"), ("CLUSTERED", "WITHOUT ROWID"), ("-- sqlite: ", "")];

impl Ledger {
    pub async fn migrate(&self) -> anyhow::Result<()> {
        let migrated = match &self.pools {
            Pools::Postgres(pools) => migrate_postgres(pools).await,
            Pools::Sqlite(pools) => migrate_sqlite(pools).await,
        };
        migrated.context("cannot prepare the ledger")
    }
}

async fn migrate_postgres(pools: &PostgresPools) -> anyhow::Result<()> {
    let mut connection = pools.connect_once().await?;
    // One transaction for all would hold each migration's locks through the next, and deadlock with a running dispatcher.
    for count in 1..=MIGRATIONS.len() {
        let mut transaction = connection.begin_with(BEGIN).await?;
        transaction.execute(LOCK_MIGRATIONS).await?;
        migrator(&MIGRATIONS[..count], POSTGRES_WORDS).set_locking(false).run(&mut *transaction).await?;
        transaction.commit().await?;
    }
    Ok(connection.close().await?)
}

async fn migrate_sqlite(pools: &SqlitePools) -> anyhow::Result<()> {
    let mut writer = pools.writer.acquire().await?;
    // The settings that follow are only for migrating.
    writer.close_on_drop();
    // Otherwise the pages of a dropped table would keep the work of learners who are deleted later.
    writer.execute("PRAGMA secure_delete = ON").await?;
    writer.execute("PRAGMA temp_store = FILE").await?;
    migrator(&MIGRATIONS[..NEEDS_HASHES - 1], SQLITE_WORDS).run(&mut *writer).await?;
    let latest: i64 = sqlx::query_scalar("SELECT MAX(version) FROM _sqlx_migrations").fetch_one(&mut *writer).await?;
    let connection = &mut Connection::new(Link::Sqlite(writer));
    if latest < NEEDS_HASHES as i64 {
        hash_contents(connection).await?;
    }
    migrator(MIGRATIONS, SQLITE_WORDS).run(connection.as_sqlite().expect("it is SQLite's")).await?;
    // The log has grown to the size of all that was migrated, and never shrinks by itself.
    connection.execute("PRAGMA wal_checkpoint(TRUNCATE)").await?;
    Ok(())
}

fn migrator(migrations: &[(&'static str, &str)], words: [(&str, &str); 4]) -> Migrator {
    let migration = |(&(name, text), version): (&(&'static str, &str), i64)| {
        let text = words.iter().fold(text.to_owned(), |text, (word, meaning)| text.replace(word, meaning));
        Migration::new(version, name.into(), MigrationType::Simple, AssertSqlSafe(text).into_sql_str(), false)
    };
    let mut migrator = Migrator::with_migrations(migrations.iter().zip(1..).map(migration).collect());
    // An older dispatcher may be restarted during an upgrade.
    migrator.set_ignore_missing(true);
    migrator
}

/// Fills a temporary table with the hash of each submission's content, which SQLite cannot work out.
async fn hash_contents(connection: &mut Connection) -> Result<()> {
    const BYTES_AT_ONCE: i64 = 16 << 20;
    connection.execute("CREATE TEMPORARY TABLE content_hashes (submission TEXT PRIMARY KEY, hash BLOB)").await?;
    let mut reached = SubmissionId::default();
    loop {
        let next = sqlx::query_as(
            "SELECT next.id, COALESCE(c.content, x'') FROM (
                 SELECT id, SUM(bytes) OVER (ORDER BY id) - bytes AS bytes_before FROM (
                     SELECT s.id, COALESCE(LENGTH(c.content), 0) AS bytes
                     FROM submissions s LEFT JOIN contents c ON c.submission = s.id WHERE s.id > $1 ORDER BY s.id LIMIT $2)
             ) AS next LEFT JOIN contents c ON c.submission = next.id WHERE bytes_before < $3",
        );
        let next = next.bind(&reached).bind(ROWS_PER_STATEMENT as i64).bind(BYTES_AT_ONCE);
        let contents: Vec<(SubmissionId, Vec<u8>)> = next.fetch_all(&mut *connection).await?;
        let Some(last) = contents.iter().map(|(submission, _)| submission).max() else { return Ok(()) };
        reached = last.clone();
        let mut insert = Builder::new("INSERT INTO content_hashes ");
        insert.push_values(contents, |mut row, (submission, content)| {
            row.push_bind(submission).push_bind(ContentHash::of(&content).to_bytes().to_vec());
        });
        insert.execute(connection).await?;
    }
}
