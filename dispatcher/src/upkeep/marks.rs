//! Works out again the marks whose rules have changed. Until it has, readers do so for themselves.

use std::collections::HashSet;
use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::courses::{self, CourseRow};
use gradefleet_ledger::ids::{LearnerId, MarkKey};
use gradefleet_ledger::locks::lock_learners;
use gradefleet_ledger::{Ledger, Result, marks};

use crate::records::edition::Editions;
use crate::records::marks::{Change, Scheme, refresh};

const UPDATED_AT_ONCE: usize = 200;
const LOOK_INTERVAL: Duration = Duration::from_secs(1);
const PAUSE_AFTER_FAILURE: Duration = Duration::from_secs(5);

pub(crate) async fn follow_changes_of_rules(ledger: Ledger, editions: Arc<Editions>) {
    let mut up_to_date: HashSet<CourseRow> = HashSet::new();
    let mut pause = LOOK_INTERVAL;
    loop {
        ledger.clock().sleep(pause).await;
        pause = LOOK_INTERVAL;
        // A ledger that fails is reported by the writer.
        let Ok(all) = async { courses::all(&mut *ledger.read().await?).await }.await else { continue };
        up_to_date.retain(|course| all.contains(course));
        for course in all {
            if up_to_date.contains(&course) {
                continue;
            }
            match update_course(&ledger, &editions, &course).await {
                Ok(()) => _ = up_to_date.insert(course),
                Err(error) => {
                    tracing::warn!(course = %course.id, "cannot update the marks yet: {error}");
                    pause = PAUSE_AFTER_FAILURE;
                }
            }
        }
    }
}

/// It stops early if the course gets another edition, which is then looked at in its turn.
async fn update_course(ledger: &Ledger, editions: &Editions, course: &CourseRow) -> Result<()> {
    let mut reached = LearnerId::default();
    loop {
        let mut connection = ledger.read().await?;
        let edition = match editions.current(&mut connection, &course.id).await? {
            Some(edition) if edition.id == course.edition => edition,
            _ => return Ok(()),
        };
        let stamps = Vec::from_iter(edition.all_parts().map(|part| (part.id(), Scheme::of(part).stamp)));
        let outdated = marks::find_outdated(&mut connection, &course.id, &stamps, &reached, UPDATED_AT_ONCE).await?;
        drop(connection);
        let Some(last) = outdated.last() else { return Ok(()) };
        reached = last.learner.clone();
        let mut transaction = ledger.write().await?;
        let mut locked = lock_learners(&mut transaction, &outdated.iter().map(MarkKey::learner_key).collect()).await?;
        refresh(editions, &mut locked, &outdated.into_iter().collect(), Change::Revised).await?;
        locked.finish().await?;
        transaction.commit().await?;
    }
}
