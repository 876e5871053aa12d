//! Where a waiting submission stands.

use gradefleet_api::{QueuePlace, QueueState, QueuedJob, Status, Submission};
use gradefleet_course::Purpose;
use gradefleet_ledger::jobs::{self, JobRow, JobState};
use gradefleet_ledger::positions::{self, Ahead};
use gradefleet_ledger::shares::Shares;
use gradefleet_ledger::{Ledger, Result};

use crate::scheduler::Scheduler;
use crate::service::{Caller, Permission};

pub(crate) struct Places {
    pub(in crate::service) ledger: Ledger,
    pub(in crate::service) scheduler: Scheduler,
}

impl Places {
    /// Adds the place to a submission that the caller was given. If the ledger fails, the submission is still of use.
    pub(crate) async fn with_place(&self, caller: &Caller, course: &str, mut submission: Submission) -> Submission {
        if submission.status == Status::Queued {
            let is_staff = caller.may(course, Permission::ReadStaffRecords);
            submission.queue = self.place(&submission, is_staff).await.ok().flatten();
        }
        submission
    }

    async fn place(&self, submission: &Submission, is_staff: bool) -> Result<Option<QueuePlace>> {
        let connection = &mut *self.ledger.read().await?;
        let mut own = jobs::of_submission(connection, &(&submission.id).into()).await?;
        // How far the runs have come would tell of a withheld result.
        if submission.withheld && !is_staff {
            own.retain(is_screening);
        }
        let for_staff = if is_staff { own.iter().map(queued_job).collect() } else { Vec::new() };
        own.retain(|job| job.state != JobState::Done);
        let is_running = |job: &JobRow| job.worker.is_some() && job.state != JobState::Ready;
        let place = |state, ahead| Ok(Some(QueuePlace { state, ahead, jobs: for_staff }));
        // With none left, it has only just been graded.
        let Some(next) = own.iter().min_by_key(|job| (is_in_ledger(job), job.state == JobState::Held)) else {
            return place(QueueState::Running, 0);
        };
        if own.iter().any(is_running) {
            return place(QueueState::Running, 0);
        }
        let shares = Shares::read(connection).await?;
        let Ahead { in_broker, of_course } = positions::ahead_of(connection, next).await?;
        if !is_in_ledger(next) {
            return place(QueueState::Waiting, in_broker);
        }
        let census = self.scheduler.census();
        let others = census.active.iter().filter(|other| other.lane == next.lane && other.course != next.course);
        let turns_of_others = others.map(|other| {
            let turns = of_course as f64 * shares.of(&other.course).weight / shares.of(&next.course).weight;
            (turns as i64).min(other.jobs - other.running)
        });
        let state = if shares.is_paused(&next.course) { QueueState::Paused } else { QueueState::Waiting };
        place(state, in_broker + of_course + turns_of_others.sum::<i64>())
    }
}

fn is_screening(job: &JobRow) -> bool {
    job.grading().is_some_and(|grading| grading.purpose == Purpose::Screening)
}

fn is_in_ledger(job: &JobRow) -> bool {
    matches!(job.state, JobState::Held | JobState::Ready)
}

fn queued_job(job: &JobRow) -> QueuedJob {
    QueuedJob {
        instance: job.grading().filter(|_| !is_screening(job)).map(|grading| grading.instance + 1),
        state: job.state.as_ref().to_owned(),
        tries: job.tries_used,
        worker: job.worker.clone(),
    }
}
