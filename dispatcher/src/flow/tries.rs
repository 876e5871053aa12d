//! A job's life between its sending and its result: who has it, and how many tries it has used.
//!
//! A try is used when a worker reports a fault, or starts the job and then falls silent. A worker that outlives an
//! outage is heard again and delivers its result, so an outage uses none.

use std::collections::BTreeMap;
use std::sync::atomic::Ordering::Relaxed;

use gradefleet_course::ContentHash;
use gradefleet_transport::messages::{Lane, Outcome, Release, Report, Ticket};

use super::sweeper::Sweep;
use crate::Shared;
use crate::ledger::jobs::{self, DONE, JobRow, READY, SENT};
use crate::ledger::{Connection, now};

const NOT_NOW_DELAY_MS: i64 = 2000;
const FIRST_FAULT_DELAY_MS: i64 = 500;

/// A job whose row has changed but is not stored yet. It has an outcome once it is done.
pub(super) struct Changed {
    pub job: JobRow,
    pub outcome: Option<Outcome>,
}

/// Also gives the jobs that must be left to a newer dispatcher, since this one cannot read their revision.
pub(super) async fn apply(
    shared: &Shared,
    connection: &mut Connection,
    reports: &[Report],
    distrusted: &[ContentHash],
    unsent: &[String],
    sweep: Option<Sweep>,
) -> sqlx::Result<(Vec<Changed>, Vec<String>)> {
    let (mut heard, mut named) = (Vec::new(), unsent.to_vec());
    for report in reports {
        match report {
            Report::Holding(held) => heard.extend(held.iter().cloned()),
            Report::Started(ticket) | Report::Released { ticket, .. } | Report::Finished { ticket, .. } => {
                named.push(ticket.job.clone())
            }
        }
    }
    jobs::mark_heard(connection, &heard).await?;
    // A repeated or late report finds its job done or gone, and changes nothing.
    let open = jobs::by_ids(connection, &named).await?.into_iter().filter(|job| job.state != DONE);
    let mut changes: BTreeMap<String, Changed> =
        open.map(|job| (job.id.clone(), Changed { job, outcome: None })).collect();
    for id in unsent {
        if let Some(change) = changes.get_mut(id).filter(|change| change.job.state == SENT && change.job.started == 0) {
            change.job.state = READY.to_owned();
        }
    }
    reports.iter().for_each(|report| hear(shared, &mut changes, report, distrusted));
    if let Some(sweep) = sweep {
        for lane in Lane::ALL {
            for job in
                jobs::silent(connection, lane, sweep.left_if_sent_before[lane as usize], sweep.heard_before).await?
            {
                changes.entry(job.id.clone()).or_insert_with(|| Changed { job, outcome: None }.lost(shared));
            }
        }
    }
    let (mut changed, mut left) = (Vec::new(), Vec::new());
    for change in changes.into_values() {
        match shared.revisions.is_readable(connection, &change.job.course, &change.job.revision).await? {
            true => changed.push(change),
            false => left.push(change.job.id),
        }
    }
    Ok((changed, left))
}

fn hear(shared: &Shared, changes: &mut BTreeMap<String, Changed>, report: &Report, distrusted: &[ContentHash]) {
    let (Report::Started(ticket) | Report::Released { ticket, .. } | Report::Finished { ticket, .. }) = report else {
        return;
    };
    let Some(change) = changes.get_mut(&ticket.job).filter(|change| change.outcome.is_none()) else { return };
    let is_latest = change.is_latest(ticket);
    if is_latest {
        shared.conditions.overtaken_at[change.job.lane() as usize].fetch_max(change.job.due_at, Relaxed);
    }
    let job = &mut change.job;
    match report {
        Report::Finished { outcome: Outcome::Graded { result }, .. }
            if result.fast_checker.is_some_and(|it| distrusted.contains(&it)) =>
        {
            if is_latest {
                job.tries -= job.started;
                change.send_again(shared, "distrusted", 0);
            }
        }
        // A result is good from whichever attempt it comes.
        Report::Finished { outcome: outcome @ (Outcome::Graded { .. } | Outcome::Inspected { .. }), .. } => {
            change.outcome = Some(outcome.clone());
        }
        _ if !is_latest => {}
        Report::Started(_) => (job.tries, job.started) = (job.tries + 1 - job.started, 1),
        // Whether the worker that started it is dead, or only cut off, its heartbeats will show.
        Report::Released { reason: Release::Redelivered, .. } if job.started == 1 => {}
        Report::Released { reason, .. } => {
            job.tries -= job.started;
            change.send_again(shared, "released", if *reason == Release::NotNow { NOT_NOW_DELAY_MS } else { 0 });
        }
        Report::Finished { outcome: Outcome::Fault { message }, .. } => {
            job.tries += 1 - job.started;
            let delay = FIRST_FAULT_DELAY_MS << (job.tries - 1).clamp(0, 6);
            change.retry_or_fail(shared, "fault", delay, message);
        }
        Report::Holding(_) => {}
    }
}

impl Changed {
    fn is_latest(&self, ticket: &Ticket) -> bool {
        self.job.attempt == ticket.attempt && self.job.state == SENT
    }

    fn lost(mut self, shared: &Shared) -> Self {
        // A broker that failed since the job was sent may have lost its result, so the silence proves no death.
        if self.job.started == 0 || self.job.due_at <= shared.conditions.broker_failed_at.load(Relaxed) {
            self.job.tries -= self.job.started;
            self.send_again(shared, "lost", 0);
        } else {
            self.retry_or_fail(shared, "worker_died", 0, "the worker that ran it died");
        }
        self
    }

    fn retry_or_fail(&mut self, shared: &Shared, reason: &'static str, delay_ms: i64, cause: &str) {
        if self.job.tries < shared.tuning.tries.get().into() {
            return self.send_again(shared, reason, delay_ms);
        }
        let message = format!("gave up after {} tries; on the last, {cause}", self.job.tries);
        tracing::error!(submission = self.job.submission, "{message}");
        self.outcome = Some(Outcome::Fault { message });
    }

    fn send_again(&mut self, shared: &Shared, reason: &'static str, delay_ms: i64) {
        let job = &mut self.job;
        tracing::info!(submission = job.submission, reason, tries = job.tries, "sending a job again");
        shared.metrics.retries.with_label_values(&[reason]).inc();
        (job.state, job.due_at, job.attempt, job.started) = (READY.to_owned(), now() + delay_ms, job.attempt + 1, 0);
    }
}
