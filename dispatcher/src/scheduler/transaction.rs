//! What the writer does in one transaction. Its steps take their locks in the order that `gradefleet_ledger::locks` gives.

use std::collections::BTreeSet;
use std::time::Duration;

use gradefleet_ledger::failure::is_lost_race;
use gradefleet_ledger::ids::{JobId, MarkKey};
use gradefleet_ledger::tallies::TallyChanges;
use gradefleet_ledger::{Connection, Error, Result, contents, distrusted, jobs, notices, people};

use super::finishing::Finished;
use super::outbox::{Outbox, Parcel};
use super::reports::News;
use super::{Admitted, Application, Refusal, Scheduler, admission, fast_path_audit, finishing, marks, reports};

/// A connection that the network dropped in silence would otherwise hold up everything.
const TIMEOUT: Duration = Duration::from_secs(30);
const RETRIES_AFTER_LOST_RACE: usize = 3;

type Admission = std::result::Result<Admitted, Refusal>;

/// What to act on, now that it is stored.
pub(super) struct Committed {
    pub admissions: Vec<Admission>,
    pub finished: Finished,
    pub parcels: [Parcel; 2],
    pub has_notices: bool,
    /// Jobs whose reports go back into the queue.
    pub left_for_newer: Vec<JobId>,
}

pub(super) async fn commit(
    scheduler: &Scheduler,
    news: News<'_>,
    applications: &[Application],
    outboxes: &[Outbox],
) -> Result<Committed> {
    let mut retries = 0;
    loop {
        match in_time(transact(scheduler, news, applications, outboxes)).await {
            Err(error) if is_lost_race(&error) && retries < RETRIES_AFTER_LOST_RACE => retries += 1,
            outcome => return outcome,
        }
    }
}

/// Fails if the ledger refuses every write.
pub(super) async fn prove_storing(scheduler: &Scheduler) -> Result<()> {
    in_time(async {
        let mut transaction = scheduler.ledger.write().await?;
        contents::prove_storing(&mut transaction).await?;
        transaction.commit().await
    })
    .await
}

async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(TIMEOUT, work).await.unwrap_or(Err(Error::PoolTimedOut))
}

async fn transact(
    scheduler: &Scheduler,
    news: News<'_>,
    applications: &[Application],
    outboxes: &[Outbox],
) -> Result<Committed> {
    fast_path_audit::record_disagreements(scheduler, news.reports).await?;
    let mut transaction = match applications.iter().any(Application::is_bulky) {
        true => scheduler.ledger.write_bulk().await?,
        false => scheduler.ledger.write().await?,
    };
    let connection: &mut Connection = &mut transaction;
    // A transaction that writes nothing commits on a full or read-only ledger too, and would pass for a recovery.
    if scheduler.conditions.ledger_failing() {
        contents::prove_storing(connection).await?;
    }
    let stored_contents = admission::store_large_contents(scheduler, connection, applications).await?;
    let distrusted = distrusted::all(connection).await?;
    scheduler.metrics.distrusted.set(distrusted.len() as i64);

    let concerned = reports::jobs_concerned(connection, news).await?;
    let mut learners = jobs::learners_to_lock(connection, &concerned).await?;
    learners.extend(applications.iter().map(|application| application.submission.key.learner_key()));
    let mut new_learners = people::lock_learners(connection, &learners).await?;

    let (changed, left_for_newer) = reports::apply(scheduler, connection, news, &concerned, &distrusted).await?;
    let mut lanes = BTreeSet::from_iter(changed.iter().map(|change| change.job.lane));
    lanes.extend(applications.iter().map(|application| application.lane));
    let finished = finishing::store(scheduler, connection, changed).await?;
    let admissions = admission::admit(scheduler, connection, applications, stored_contents).await?;

    let admitted = applications.iter().zip(&admissions).filter(|(_, admission)| matches!(admission, Ok(Admitted::New)));
    let mut changed_marks: BTreeSet<MarkKey> =
        admitted.map(|(application, _)| application.submission.key.clone()).collect();
    let with_work = BTreeSet::from_iter(changed_marks.iter().map(MarkKey::learner_key));
    new_learners.retain(|learner| !with_work.contains(learner));
    people::forget_unused(connection, &new_learners).await?;
    let graded = finished.graded();
    changed_marks.extend(finished.summaries.iter().map(|summary| summary.key.clone()));
    marks::recompute(&scheduler.revisions, connection, &changed_marks).await?;

    let has_notices = notices::record_grades(connection, &graded).await?
        | record_replies(connection, applications, &admissions).await?;
    let mut parcels = <[Parcel; 2]>::default();
    for (outbox, parcel) in outboxes.iter().zip(&mut parcels) {
        if news.may_have_due_jobs || lanes.contains(&outbox.lane) {
            *parcel = outbox.claim(scheduler, connection, &distrusted).await?;
            parcel.take_contents_from(applications);
        }
    }
    TallyChanges::between(&[], &finished.summaries).store(connection).await?;
    transaction.commit().await?;
    Ok(Committed { admissions, finished, parcels, has_notices, left_for_newer })
}

async fn record_replies(
    connection: &mut Connection,
    applications: &[Application],
    admissions: &[Admission],
) -> Result<bool> {
    let mut requests = Vec::new();
    for (application, admission) in applications.iter().zip(admissions) {
        match (&application.reply, admission) {
            (Some(address), Ok(Admitted::New)) => requests.push((&application.submission.id, address)),
            (Some(address), Ok(Admitted::Repeat(id))) => requests.push((id, address)),
            _ => {}
        }
    }
    notices::record_requests(connection, &requests).await
}
