//! Creates the tables, or brings them up to date. Each migration is one transaction, so it can be killed at any moment.
//!
//! A migration must rename something that an earlier dispatcher needs, if that one could otherwise store something wrong.

mod content_hashes;
mod outlines;

use anyhow::Context;
use content_hashes::hash_contents;
use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::{AssertSqlSafe, Connection as _, Executor, Result, SqlSafeStr};

use crate::connection::Link;
use crate::postgres::{BEGIN, PostgresPools};
use crate::sqlite::SqlitePools;
use crate::{Connection, Ledger, Pools};

/// The name and text of each, from version 1 on. Never change one that has been released: add another.
const MIGRATIONS: &[(&str, &str)] = &[
    ("ledger", include_str!("../../migrations/0001_ledger.sql")),
    ("solver", include_str!("../../migrations/0002_solver.sql")),
    ("rejected_by_score", include_str!("../../migrations/0003_rejected_by_score.sql")),
    ("regrade_progress", include_str!("../../migrations/0004_regrade_progress.sql")),
    ("audit", include_str!("../../migrations/0005_audit.sql")),
    ("unconfirmed_jobs", include_str!("../../migrations/0006_unconfirmed_jobs.sql")),
    ("people_marks_contents", include_str!("../../migrations/0007_people_marks_contents.sql")),
    ("held_jobs_stored_bytes", include_str!("../../migrations/0008_held_jobs_stored_bytes.sql")),
    ("kept_runs", include_str!("../../migrations/0009_kept_runs.sql")),
    ("credit", include_str!("../../migrations/0010_credit.sql")),
    ("lti", include_str!("../../migrations/0011_lti.sql")),
    ("outside_models", include_str!("../../migrations/0012_outside_models.sql")),
    ("job_purpose", include_str!("../../migrations/0013_job_purpose.sql")),
    ("unreadable_solutions", include_str!("../../migrations/0014_unreadable_solutions.sql")),
    ("stable_ids", include_str!("../../migrations/0015_stable_ids.sql")),
    ("case_results", include_str!("../../migrations/0016_case_results.sql")),
    ("programs", include_str!("../../migrations/0017_programs.sql")),
    ("fleet", include_str!("../../migrations/0018_fleet.sql")),
];
/// The version that needs the table `content_hashes`.
const NEEDS_HASHES: usize = 7;
/// The version after which each course gets its outline.
const NEEDS_OUTLINES: usize = 15;
/// The migrator's own lock belongs to a session, which a pooler would hand on to others with the lock still held.
const LOCK_MIGRATIONS: &str = "SELECT pg_advisory_xact_lock(hashtextextended('gradefleet migrations', 0))";

/// What the words of a migration's text stand for. A line that starts with a database's name is only for that one.
const POSTGRES_WORDS: [(&str, &str); 4] =
    [("KEYTEXT", "TEXT COLLATE \"C\""), ("BYTES", "BYTEA"), ("CLUSTERED", ""), ("-- postgres: ", "")];
const SQLITE_WORDS: [(&str, &str); 4] =
    [("KEYTEXT", "TEXT"), ("BYTES", "BLOB"), ("CLUSTERED", "WITHOUT ROWID"), ("-- sqlite: ", "")];

#[derive(Debug, derive_more::Display)]
#[display(
    "a newer gradefleet has migrated the ledger to version {_0}, and this one knows only {}; upgrade all processes together",
    MIGRATIONS.len()
)]
pub struct NewerLedger(i64);

impl std::error::Error for NewerLedger {}

impl Ledger {
    /// It fails with [`NewerLedger`] if this version is too old for the ledger.
    pub async fn migrate(&self) -> anyhow::Result<()> {
        let migrate = async {
            self.migrate_to(NEEDS_OUTLINES).await?;
            if let Some(newer) = self.newer_version().await? {
                return Err(newer.into());
            }
            outlines::fill_in(self).await?;
            self.migrate_to(MIGRATIONS.len()).await
        };
        migrate.await.context("cannot prepare the ledger")
    }

    pub async fn newer_version(&self) -> Result<Option<NewerLedger>> {
        let version = latest_version(&mut *self.read().await?).await?;
        Ok((version > MIGRATIONS.len() as i64).then_some(NewerLedger(version)))
    }

    async fn migrate_to(&self, version: usize) -> anyhow::Result<()> {
        match &self.pools {
            Pools::Postgres(pools) => migrate_postgres(pools, version).await,
            Pools::Sqlite(pools) => migrate_sqlite(pools, version).await,
        }
    }
}

async fn latest_version(connection: &mut Connection) -> Result<i64> {
    sqlx::query_scalar("SELECT MAX(version) FROM _sqlx_migrations").fetch_one(connection).await
}

async fn migrate_postgres(pools: &PostgresPools, version: usize) -> anyhow::Result<()> {
    let mut connection = pools.connect_once().await?;
    // One transaction for all would hold each migration's locks through the next, and deadlock with a running dispatcher.
    for count in 1..=version {
        let mut transaction = connection.begin_with(BEGIN).await?;
        transaction.execute(LOCK_MIGRATIONS).await?;
        migrator(&MIGRATIONS[..count], POSTGRES_WORDS).set_locking(false).run(&mut *transaction).await?;
        transaction.commit().await?;
    }
    Ok(connection.close().await?)
}

async fn migrate_sqlite(pools: &SqlitePools, version: usize) -> anyhow::Result<()> {
    let mut writer = pools.writer.acquire().await?;
    // The settings that follow are only for migrating.
    writer.close_on_drop();
    // Otherwise the pages of a dropped table would keep the work of learners who are deleted later.
    writer.execute("PRAGMA secure_delete = ON").await?;
    writer.execute("PRAGMA temp_store = FILE").await?;
    migrator(&MIGRATIONS[..NEEDS_HASHES - 1], SQLITE_WORDS).run(&mut *writer).await?;
    let connection = &mut Connection::new(Link::Sqlite(writer));
    if latest_version(connection).await? < NEEDS_HASHES as i64 {
        hash_contents(connection).await?;
    }
    migrator(&MIGRATIONS[..version], SQLITE_WORDS).run(connection.as_sqlite().expect("it is SQLite's")).await?;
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
    // It is given only the first few, and the ledger may be further on.
    migrator.set_ignore_missing(true);
    migrator
}
