//! What a writer does in one transaction. Its steps take their locks in the order that `gradefleet_ledger::locks` gives.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;
use std::time::Duration;

use gradefleet_ledger::failure::is_lost_race;
use gradefleet_ledger::ids::{CourseId, EditionId, MarkKey};
use gradefleet_ledger::locks::{LockedLearners, lock_course, lock_learners};
use gradefleet_ledger::shares::Usage;
use gradefleet_ledger::tallies::TallyChanges;
use gradefleet_ledger::{
    Connection, Error, Ledger, Result, contents, courses, distrusted, jobs, notices, shares, workers,
};
use gradefleet_transport::messages::Lane;

use super::admission::{self, Gate};
use super::finishing::{self, Finished};
use super::outbox::{Outbox, Shipment};
use super::reports::{self, JobEvents, Tracker};
use super::{Admitted, Conditions, PendingSubmission, Refusal, cancelling, fast_path_audit};
use crate::Tuning;
use crate::metrics::Metrics;
use crate::records::edition::Editions;
use crate::records::marks::{self, Change};

/// A connection that the network dropped in silence would otherwise hold up everything.
const TIMEOUT: Duration = Duration::from_secs(30);
const RETRIES_AFTER_LOST_RACE: usize = 3;

type Admission = std::result::Result<Admitted, Refusal>;

pub(super) struct Recorder {
    pub ledger: Ledger,
    pub editions: Arc<Editions>,
    pub tuning: Arc<Tuning>,
    pub metrics: Arc<Metrics>,
    pub conditions: Arc<Conditions>,
    /// With none, it leaves it to the other writer to send the jobs that it stores.
    pub outboxes: Vec<Outbox>,
}

/// What to act on, now that it is stored.
pub(super) struct Committed {
    pub admissions: Vec<Admission>,
    pub finished: Finished,
    /// That of each course with a new submission or a new grade.
    pub editions: HashMap<CourseId, EditionId>,
    /// One for each outbox.
    pub shipments: Vec<Shipment>,
    pub has_notices: bool,
    pub is_cancellation: bool,
    pub usage: BTreeMap<(CourseId, Lane), Usage>,
}

impl Recorder {
    pub async fn commit(&self, events: JobEvents<'_>, arrivals: &[PendingSubmission]) -> Result<Committed> {
        let mut retries = 0;
        loop {
            match in_time(self.transact(events, arrivals)).await {
                Err(error) if is_lost_race(&error) && retries < RETRIES_AFTER_LOST_RACE => retries += 1,
                outcome => return outcome,
            }
        }
    }

    /// Fails if the ledger refuses every write.
    pub async fn prove_storing(&self) -> Result<()> {
        in_time(async {
            let mut transaction = self.ledger.write().await?;
            contents::prove_storing(&mut transaction).await?;
            transaction.commit().await
        })
        .await
    }

    async fn transact(&self, events: JobEvents<'_>, arrivals: &[PendingSubmission]) -> Result<Committed> {
        fast_path_audit::record_disagreements(&self.ledger, events.reports).await?;
        let is_bulky = arrivals.iter().any(PendingSubmission::is_bulky);
        let mut transaction = if is_bulky { self.ledger.write_bulk().await? } else { self.ledger.write().await? };
        let connection: &mut Connection = &mut transaction;
        // A transaction that writes nothing commits on a full or read-only ledger too, and would pass for a recovery.
        if self.conditions.ledger_failing() {
            contents::prove_storing(connection).await?;
        }
        let gate = Gate { tuning: &self.tuning, backlog: &self.conditions.backlog };
        let stored_contents = admission::store_large_contents(gate, connection, arrivals).await?;
        let distrusted = distrusted::all(connection).await?;
        self.metrics.distrusted.set(distrusted.len() as i64);

        let concerned = reports::jobs_concerned(connection, events).await?;
        for course in jobs::courses_to_lock(connection, &concerned).await? {
            lock_course(connection, &course).await?;
        }
        let mut learners = jobs::learners_to_lock(connection, &concerned).await?;
        learners.extend(arrivals.iter().map(|pending| pending.submission.key.learner_key()));
        learners.extend(events.cancellation.map(|cancellation| cancellation.learner.clone()));
        let mut locked = lock_learners(connection, &learners).await?;

        let tracker = Tracker {
            allowed_tries: self.tuning.tries.get().into(),
            conditions: &self.conditions,
            retries: &self.metrics.retries,
        };
        let changed = match events.cancellation {
            Some(cancellation) => cancelling::end_jobs(&mut locked, cancellation).await?,
            None => reports::apply(tracker, &mut locked, events, &concerned, &distrusted).await?,
        };
        let usage = events.usage(&changed);
        let mut lanes = BTreeSet::from_iter(changed.iter().map(|change| change.job.lane));
        lanes.extend(arrivals.iter().flat_map(PendingSubmission::lanes));
        let finished = finishing::store(&self.editions, &self.tuning, &mut locked, changed).await?;
        let editions = current_editions(&mut locked, arrivals, &finished).await?;
        let admissions = admission::admit(gate, &mut locked, arrivals, &editions, stored_contents).await?;
        let has_notices = self.record_consequences(&mut locked, arrivals, &admissions, &finished).await?;
        locked.finish().await?;

        let mut shipments = Vec::new();
        for outbox in &self.outboxes {
            let mut shipment = Shipment::default();
            if events.may_have_due_jobs || lanes.contains(&outbox.lane) {
                shipment = outbox.claim(connection, &distrusted).await?;
                shipment.take_contents_from(arrivals);
            }
            shipments.push(shipment);
        }
        workers::mark_heard(connection, &events.workers()).await?;
        shares::add_usage(connection, &usage).await?;
        TallyChanges::between(&[], &finished.summaries).store(connection).await?;
        transaction.commit().await?;
        Ok(Committed {
            admissions,
            finished,
            editions,
            shipments,
            has_notices,
            is_cancellation: events.cancellation.is_some(),
            usage,
        })
    }

    /// Brings the marks up to date, and notes what others are owed. It gives whether a notice may be due.
    async fn record_consequences(
        &self,
        locked: &mut LockedLearners<'_>,
        arrivals: &[PendingSubmission],
        admissions: &[Admission],
        finished: &Finished,
    ) -> Result<bool> {
        let mut changed_marks: BTreeSet<MarkKey> =
            finished.summaries.iter().map(|summary| summary.key.clone()).collect();
        let change = if changed_marks.is_empty() { Change::HandedIn } else { Change::Revised };
        let mut requests = Vec::new();
        for (pending, admission) in arrivals.iter().zip(admissions) {
            let id = match admission {
                Ok(Admitted::New) => {
                    changed_marks.insert(pending.submission.key.clone());
                    &pending.submission.id
                }
                Ok(Admitted::Repeat(earlier)) => earlier,
                Ok(Admitted::Outdated) | Err(_) => continue,
            };
            if let Some(address) = &pending.reply {
                requests.push((id, address));
            }
        }
        let mut has_notices = !finished.revisions.is_empty();
        has_notices |= marks::refresh(&self.editions, locked, &changed_marks, change).await?;
        has_notices |= notices::record_grades(locked, &[finished.graded(), finished.screened.clone()].concat()).await?;
        has_notices |= notices::record_requests(locked, &requests).await?;
        Ok(has_notices)
    }
}

async fn in_time<T>(work: impl Future<Output = Result<T>>) -> Result<T> {
    tokio::time::timeout(TIMEOUT, work).await.unwrap_or(Err(Error::PoolTimedOut))
}

async fn current_editions(
    locked: &mut LockedLearners<'_>,
    arrivals: &[PendingSubmission],
    finished: &Finished,
) -> Result<HashMap<CourseId, EditionId>> {
    let mut concerned = BTreeSet::from_iter(arrivals.iter().map(|pending| &pending.submission.key.course));
    concerned.extend(finished.runs.iter().map(|run| &run.course));
    let mut editions = HashMap::new();
    for course in concerned {
        if let Some(edition) = courses::edition(locked, course).await? {
            editions.insert(course.clone(), edition);
        }
    }
    Ok(editions)
}
