//! Tells the other dispatchers on a PostgreSQL ledger what has finished, so that their waiting requests wake.

use std::time::Duration;

use sqlx::Result;
use sqlx::postgres::PgListener;

use crate::{Connection, Ledger, is_postgres};

const CHANNEL: &str = "gradefleet";
/// A notification may have 8,000 bytes.
const KEYS_AT_ONCE: usize = 100;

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
    pub async fn listen(&self, hear: impl Fn(&str)) {
        if !self.postgres {
            return std::future::pending().await;
        }
        loop {
            if let Ok(mut listener) = PgListener::connect(&self.url).await
                && listener.listen(CHANNEL).await.is_ok()
            {
                while let Ok(news) = listener.recv().await {
                    news.payload().split(' ').for_each(&hear);
                }
            }
            tokio::time::sleep(Duration::from_secs(1)).await;
        }
    }
}
