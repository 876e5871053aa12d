//! Tells the other dispatchers on a PostgreSQL ledger what has finished, so that their waiting requests wake.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use sqlx::postgres::PgListener;
use sqlx::{Acquire, Executor, Result};

use crate::builder::{Builder, BuilderExt, ROWS_PER_STATEMENT};
use crate::postgres::{PostgresPools, is_on_primary, within};
use crate::{CONNECTION_TIMEOUT, Connection, Ledger, Pools, is_postgres};

const CHANNEL: &str = "gradefleet";
/// A notification may have 8,000 bytes.
const KEYS_AT_ONCE: usize = 100;
const NAME_LISTENER: &str =
    "SELECT set_config('application_name', 'gradefleet listener ' || current_setting('application_name'), false)";
/// A listener would not otherwise notice that its server has been demoted, or has vanished.
const CHECK_INTERVAL: Duration = Duration::from_secs(1);
const POLL_INTERVAL: Duration = Duration::from_millis(50);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(1);

const SCREENING_SUFFIX: &str = ".screening";

/// What a request waits for if its caller may not see the grade.
pub fn screening_key(submission: &str) -> String {
    format!("{submission}{SCREENING_SUFFIX}")
}

/// They are heard when the transaction commits.
pub async fn notify_dispatchers(connection: &mut Connection, keys: &[&str]) -> Result<()> {
    if is_postgres(connection) {
        for chunk in keys.chunks(KEYS_AT_ONCE) {
            let notify = sqlx::query("SELECT CAST(pg_notify($1, $2) AS TEXT)").bind(CHANNEL).bind(chunk.join(" "));
            notify.execute(&mut *connection).await?;
        }
    }
    Ok(())
}

impl Ledger {
    /// Calls `hear` with each key, for ever. What is missed in an outage, requests find by looking again.
    ///
    /// No notification passes a pooler, so behind one it asks after the keys that `awaited` gives.
    pub async fn listen(&self, awaited: impl Fn() -> Vec<String>, hear: impl Fn(&str)) {
        let Pools::Postgres(pools) = &self.pools else { return std::future::pending().await };
        loop {
            let ended =
                if pools.is_behind_pooler() { poll(pools, &awaited, &hear).await } else { receive(pools, &hear).await };
            if let Err(error) = ended {
                tracing::debug!("cannot hear the other dispatchers: {error}");
            }
            tokio::time::sleep(PAUSE_AFTER_FAILURE).await;
        }
    }
}

/// Returns once its connection no longer leads straight to the primary.
async fn receive(pools: &PostgresPools, hear: &impl Fn(&str)) -> Result<()> {
    let pool = pools.separate_pool();
    drop(pool.acquire().await?);
    if pools.is_behind_pooler() {
        return Ok(());
    }
    let mut listener = PgListener::connect_with(&pool).await?;
    listener.eager_reconnect(false);
    within(CONNECTION_TIMEOUT, listener.listen(CHANNEL)).await?;
    within(CONNECTION_TIMEOUT, listener.execute(NAME_LISTENER)).await?;
    while is_on_primary(listener.acquire().await?).await? {
        let next_check = Instant::now() + CHECK_INTERVAL;
        while let Ok(received) = tokio::time::timeout_at(next_check.into(), listener.try_recv()).await {
            let Some(news) = received? else { return Ok(()) };
            news.payload().split(' ').for_each(hear);
        }
    }
    Ok(())
}

async fn poll(pools: &PostgresPools, awaited: &impl Fn() -> Vec<String>, hear: &impl Fn(&str)) -> Result<()> {
    loop {
        // A request starts to wait just before its jobs are committed, so its key is not asked after at once.
        let keys = awaited();
        tokio::time::sleep(POLL_INTERVAL).await;
        for chunk in keys.chunks(ROWS_PER_STATEMENT) {
            let unfinished = within(CONNECTION_TIMEOUT, keys_with_jobs(&mut pools.read().await?, chunk)).await?;
            chunk.iter().filter(|key| !unfinished.contains(*key)).for_each(|key| hear(key));
        }
    }
}

/// A key is the id of a submission or of a revision under inspection, or a [`screening_key`].
async fn keys_with_jobs(connection: &mut Connection, keys: &[String]) -> Result<HashSet<String>> {
    let screenings = keys.iter().map(|key| key.strip_suffix(SCREENING_SUFFIX).unwrap_or(key));
    let mut select = Builder::new(format!(
        "SELECT submission || CASE WHEN purpose = 'screening' THEN '{SCREENING_SUFFIX}' ELSE '' END FROM jobs WHERE submission IN "
    ));
    select.push_list(screenings).push(" UNION SELECT revision FROM jobs WHERE submission IS NULL");
    let found: Vec<(String,)> = select.fetch_all(connection).await?;
    Ok(found.into_iter().map(|(key,)| key).collect())
}
