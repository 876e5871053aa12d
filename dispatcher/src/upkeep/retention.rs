//! Deletes the old submissions of archived courses. In a running course that would lower marks and give attempts back.

use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::ids::CourseId;
use gradefleet_ledger::locks::lock_course;
use gradefleet_ledger::{Ledger, Result, courses, submissions};

use crate::records::edition::Editions;
use crate::records::revising::{REVISED_AT_ONCE, delete_submissions};

pub(crate) async fn enforce(ledger: Ledger, editions: Arc<Editions>, retention: Duration) {
    let interval = (retention / 10).clamp(Duration::from_secs(1), Duration::from_secs(600));
    loop {
        // A ledger that fails is reported by the writer.
        let archived = async { courses::archived(&mut *ledger.read().await?).await };
        for course in archived.await.unwrap_or_default() {
            while let Ok(deleted @ 1..) = delete_some(&ledger, &editions, &course, retention).await {
                tracing::info!(course = &*course, deleted, "deleted submissions that are past their retention");
            }
        }
        ledger.clock().sleep(interval).await;
    }
}

async fn delete_some(ledger: &Ledger, editions: &Editions, course: &CourseId, retention: Duration) -> Result<usize> {
    let mut transaction = ledger.write().await?;
    let locked = &mut lock_course(&mut transaction, course).await?;
    let Some(edition) = editions.current(locked, course).await?.filter(|edition| edition.state.is_archived) else {
        return Ok(0);
    };
    let oldest_kept = ledger.now().saturating_sub(retention.as_millis() as i64);
    let expired = submissions::ids_older_than(locked, course, oldest_kept, REVISED_AT_ONCE).await?;
    if !expired.is_empty() && !edition.state.outline.has_expired_work {
        let mut state = edition.state.clone();
        state.outline.has_expired_work = true;
        courses::save(locked, &state).await?;
    }
    let deleted = delete_submissions(editions, locked, &expired).await?;
    transaction.commit().await.map(|()| deleted)
}
