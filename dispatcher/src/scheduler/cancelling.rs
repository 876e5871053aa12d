//! Ends a waiting submission's jobs, as if each had met a fault for the last time.

use gradefleet_ledger::audit::{self, AuditRow};
use gradefleet_ledger::ids::{LearnerKey, SubmissionId};
use gradefleet_ledger::jobs::{self, JobState};
use gradefleet_ledger::locks::LockedLearners;
use gradefleet_ledger::runs::FIRST_RUN;
use gradefleet_ledger::{Result, submissions};
use gradefleet_transport::messages::Outcome;

use super::reports::Changed;

const CAUSE: &str = "staff cancelled it while it waited; a regrade of failed work grades it";

pub(crate) struct Cancellation {
    pub submission: SubmissionId,
    pub learner: LearnerKey,
    pub audit_entry: AuditRow,
}

/// It gives nothing if the submission has its grade already.
pub(super) async fn end_jobs(locked: &mut LockedLearners<'_>, cancellation: &Cancellation) -> Result<Vec<Changed>> {
    let ids = jobs::of_submission(locked, &cancellation.submission).await?.into_iter().map(|job| job.id).collect();
    let mut open = jobs::lock(locked, &ids).await?;
    open.retain(|job| job.state != JobState::Done);
    if !open.iter().any(|job| job.grading().is_some_and(|grading| grading.run == FIRST_RUN)) {
        return Ok(Vec::new());
    }
    // A job cannot be taken back from the broker, so it must go on counting against its course's share.
    let sent = open.iter().filter(|job| !matches!(job.state, JobState::Held | JobState::Ready));
    jobs::mark_cancelled(locked, &Vec::from_iter(sent.map(|job| job.id.clone()))).await?;
    submissions::mark_cancelled(locked, &cancellation.submission).await?;
    audit::insert(locked, &cancellation.learner.course, cancellation.audit_entry.clone()).await?;
    let ended = |job| Changed { job, outcome: Some(Outcome::Fault { message: CAUSE.to_owned() }) };
    Ok(open.into_iter().map(ended).collect())
}
